import pytest

from labrig.analysis.methods.binding import run_method
from labrig.analysis.methods.catalog import find_method
from labrig.data.recording import (
    ChannelInfo,
    Event,
    Header,
    Mean,
    Point,
    SampleGroup,
    write_recording,
)

HYDROGEN_RIG = 'format = 1\nname = "bench"\n[fuel]\ncomposition = { H2 = 1 }\n'


def reduce(folder, name, columns, events=(), **header):
    stream = SampleGroup("all", tuple(ChannelInfo(channel, "1") for channel in columns))
    points = [
        Point(
            str(i),
            "",
            i,
            i + 1,
            {c: Mean(v, 0, 0, 1, v) for c, v in zip(columns, row, strict=True)},
        )
        for i, row in enumerate(zip(*columns.values(), strict=True))
    ]
    header = Header("2025-03-31T12:00:00+00:00", True, (stream,), **header)
    file = write_recording(folder / "run.h5", header, [], events, points, "complete")
    return run_method(find_method("reduce", name), [file])


def test_flue_gas_is_read_with_the_recorded_rigs_fuel(tmp_path):
    # H2 + O2 + 3.7742 N2 leaves half a mole of oxygen in 4.2742 of dry gas.
    columns = {"o2": [0.5 / 4.2742]}
    result = reduce(tmp_path, "flue-mixture", columns, documents={"rig.toml": HYDROGEN_RIG})
    assert result["phi"].value == pytest.approx(0.5, abs=1e-5)
    assert result.simulated


@pytest.mark.parametrize("expected", [True, False])
def test_only_an_expected_flame_out_marks_the_lean_limit(tmp_path, expected):
    columns = {"excess_gas": [-0.48, -0.49, -0.5], "flame": [1, 1, 1]}
    trip = Event(3.5, "trip", "", {"expected": expected})
    result = reduce(tmp_path, "lean-limit", columns, [trip])
    if expected:
        assert result["lean_limit"].value == pytest.approx(-0.505)
    else:
        assert result.status == "limit not reached"


@pytest.mark.parametrize("flame", [0, 0.5])
def test_a_point_that_was_not_lit_throughout_has_no_efficiency(tmp_path, flame):
    # The face still glows after the flame has gone, and would make the last point the best.
    columns = {
        "intensity": [200e3, 300e3, 400e3, 100e3],
        "radiosity": [60e3, 120e3, 120e3, 90e3],
        "flame": [1, 1, 1, flame],
    }
    result = reduce(tmp_path, "efficiency", columns)
    assert result["peak_efficiency"].value == pytest.approx(0.4)
    assert result["peak_intensity"].value == pytest.approx(300e3)
