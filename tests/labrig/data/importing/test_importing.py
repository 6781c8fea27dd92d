import datetime

import numpy as np
import pytest
from pytest import approx

from calibration.laws import Linear
from calibration.records import Record
from labrig.data.importing import import_log, summary
from labrig.errors import InputError, InvalidFile

LOG = """time [s],AI0 [mV],gas [slpm],setting,specimen,wall [degC]
0,1.0,60,1,A,20
1,3.0,60,1,A,OPEN
2,9.9E37,120,2,A,30
3,5.0,120,2,B,40
"""
CHANNELS = """format = 1
standard = {temperature = "0 degC"}
[channels.flux]
column = "ai0"
calibration = {law = "linear", signal = ["0 mV", "1 mV"], quantity = ["0 kW/m2", "10 kW/m2"]}
[channels.fuel]
column = "gas"
[channels.ratio]
formula = "flux / '10 kW/m2'"
unit = "1"
"""


@pytest.fixture
def imported(save, tmp_path):
    def imported(log=LOG, mapping=None, **options):
        if mapping:
            options["mapping"] = save(mapping, "mapping.toml", "utf-16")
        return import_log(save(log), tmp_path / "out.h5", options, overwrite=True)

    return imported


def test_values_become_si_and_guesses_become_warnings(imported):
    recording = imported()
    assert (recording.status, recording.simulated) == ("imported", False)
    assert recording["wall"].values[[0, 2]] == approx([293.15, 303.15])
    assert (recording["wall"].flags[1], recording["wall"].info.display) == (2, "degC")
    assert (recording["gas"].info.unit, recording["gas"].values[0]) == ("slpm", 60)
    texts = [event.text for event in recording.events]
    assert any("at what temperature" in text for text in texts)
    assert texts[-2:] == ["specimen: A", "specimen: B"]


def test_a_loggers_word_is_not_taken_for_a_rare_unit(imported):
    assert imported("t,RECORD\ns,RN\n0,5\n")["RECORD"].values[0] == 5
    assert imported("t [s],a [g]\n0,1\n", units="a:g_0")["a"].values[0] == approx(9.80665)


def test_a_list_of_events(imported):
    events = imported("Time,Event\n12:00:00,Ignition\n12:10:00,Off again\n").events
    assert [(e.time, e.text) for e in events] == [(0, "Event: Ignition"), (600, "Event: Off again")]


def test_times(imported):
    assert imported("t [s],x\n2,7\n1,8\n0,9\n")["x"].values.tolist() == [9, 8, 7]
    assert imported("x,y\n5,1\n3,2\n", row_interval="1 min")["x"].time.tolist() == [0, 60]
    with pytest.raises(InputError, match="goes back from 2 s to 0 s at data row 3"):
        imported("t [s],x\n1,7\n2,8\n0,9\n")


def test_progress_rises_to_its_total_and_can_stop_the_import(save, tmp_path):
    steps = []
    import_log(save(LOG), tmp_path / "a.h5", {}, lambda done, total: steps.append(done / total))
    assert steps == sorted(steps) and steps[0] < steps[-1] == 1

    def cancel(done, total):
        if done / total > 0.9:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        import_log(save(LOG), tmp_path / "b.h5", {}, cancel)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.h5", "log.csv"]


def test_the_log_is_never_overwritten(save):
    with pytest.raises(InputError, match="the log itself"):
        import_log(save(LOG), save(LOG), overwrite=True)


def test_a_mapping_calibrates_and_keeps_raw_readings(imported):
    recording = imported(mapping=CHANNELS)
    flux = recording["flux"]
    assert (flux.info.unit, flux.info.raw_unit) == ("W/m^2", "V")
    assert flux.values == approx([1e4, 3e4, np.nan, 5e4], nan_ok=True)
    assert flux.raw[[0, 1, 3]] == approx([1e-3, 3e-3, 5e-3])
    assert recording["fuel"].values[0] == approx(1 / 22.41397)
    assert recording["ratio"].values == approx([1, 3, np.nan, 5], nan_ok=True)
    assert list(recording) == ["flux", "fuel", "ratio", "setting", "wall"]
    assert recording.header.documents["mapping.toml"] == CHANNELS


def test_a_record_file_is_embedded(imported, save):
    record = Record(Linear(2e6), "V", "W/m^2", datetime.date(2024, 1, 1), simulated=True)
    save(record.to_toml(), "gauge.toml", "utf-8-sig")
    recording = imported(mapping="[channels.flux]\ncolumn = 2\ncalibration = 'gauge.toml'")
    assert recording["flux"].values[0] == approx(2000)
    assert recording.simulated
    assert recording.header.documents["mapping/gauge.toml"] == record.to_toml()


@pytest.mark.parametrize(
    ("points", "means", "series"),
    [
        ("windows = [{start = 0, end = '1 s', series = 'x'}]", [2e4], ["x"]),
        ("by = 'setting'\nseries = 'x'", [2e4, 5e4], ["x", "x"]),
        ("by = 'specimen'\nseries_by = 'specimen'", [2e4, 5e4], ["A", "B"]),
        ("by = 'setting'\nlast = '0.5 s'", [3e4, 5e4], ["", ""]),
        ("per_row = true\nseries_by = 'setting'", [1e4, 3e4, 5e4], ["1", "1", "2", "2"]),
    ],
)
def test_points(imported, tmp_path, points, means, series):
    found = imported(mapping=f"{CHANNELS}[points]\n{points}").points
    assert [point.means["flux"].value for point in found if "flux" in point.means] == approx(means)
    assert [point.series for point in found] == series
    assert found[0].means["flux"].raw == approx(means[0] * 1e-7)
    options = {"mapping": tmp_path / "mapping.toml"}
    assert summary(tmp_path / "log.csv", options)["points"] == len(series)


def test_all_faults_are_reported_together(imported):
    mapping = """
    [channels.a]
    column = "wal"
    [channels.setting]
    [channels.c]
    column = "AI0"
    calibration = {law = "thermocouple", type = "K"}
    [channels.d]
    column = "wall"
    calibration = {law = "rtd"}
    """
    with pytest.raises(InvalidFile) as raised:
        imported(mapping=mapping)
    expected = ["Did you mean 'wall'", "no unit", "cold junction", "cannot be converted"]
    for problem, words in zip(raised.value.problems, expected, strict=True):
        assert words in problem.message
    with pytest.raises(InvalidFile, match="Upgrade"):
        imported(mapping="format = 2")


RIG = """name = "bench"
standard = {temperature = "25 degC"}
[channels.flux]
input = {instrument = "operator"}
calibration = {law = "linear", signal = ["0 mV", "1 mV"], quantity = ["0 kW/m2", "20 kW/m2"]}
[channels.fuel]
input = {instrument = "operator"}
unit = "mol/s"
[channels.wall]
input = {instrument = "operator"}
unit = "K"
[channels.per_mole]
formula = "flux * '1 m^2' / fuel"
unit = "J/mol"
"""


def test_a_log_becomes_a_recording_of_a_rig(imported, save):
    save(RIG, "bench.toml", "utf-8-sig")
    mapping = "rig = 'bench.toml'\n[channels]\nfuel.column = 'gas'\nflux.column = 'AI0'\n"
    recording = imported(mapping=mapping + "flux.calibration = 'rig'")
    assert (recording.header.rig, recording.header.documents["rig.toml"]) == ("bench", RIG)
    # A mole takes 24.4654 L at 25 °C and 1 atm.
    assert recording["per_mole"].values[0] == approx(2e4 * 24.4654, rel=1e-5)
    assert recording["per_mole"].info.kind == "derived"
    assert recording["wall"].values[0] == approx(293.15)
    misfit = imported(LOG.replace("degC", "V"), mapping + "flux.calibration = 'rig'")
    assert "wall" not in misfit and "wall (2)" in misfit

    own = imported(mapping=mapping + "flux." + CHANNELS.splitlines()[4])
    assert (own["flux"].values[0], own["flux"].raw[0]) == approx((1e4, 0.5e-3))
    assert own["flux_signal"].values[0] == approx(1e-3)
    with pytest.raises(InvalidFile, match="cannot be converted to 'W/m"):
        imported(mapping=mapping)
