import re

import numpy as np
import pytest

import labrig
from benchmarks.coverage import trial
from labrig.analysis.methods.display import value_text
from labrig.runs.simulation.simulated_rig import SimulatedRig
from tests.labrig.harness import edited_rig
from tests.labrig.rigs.radiant.runs import (
    NO_ERRORS,
    ONE_FLOW,
    QUICK_PLANT,
    quick_rig,
    run,
    within_2u,
)

SLPM = 101325e-3 / 60 / (8.314462618 * 298)
#: A stretch of the flow sweep around each burner's peak, in kW/m².
AROUND_THE_PEAK = {
    "solaronics": (228, 168),
    "krieger": (260, 200),
    "hi-tech": (370, 310),
    "acotech": (200, 140),
    "marsden": (260, 200),
}


def short_sweep(burner="solaronics"):
    highest, lowest = AROUND_THE_PEAK[burner]
    return {
        "highest": highest * 1e3,
        "lowest": lowest * 1e3,
        "intensity_step": 30e3,
        "flow_soak": "40 s",
        "flow_hold": "20 s",
    }


@pytest.mark.parametrize("burner", AROUND_THE_PEAK)
def test_without_errors_the_peak_is_the_plants(tmp_path, burner):
    settings = {**short_sweep(burner), "excess_gas": 0}
    done = run(tmp_path, "flow-sweep", settings, {"burner": burner, **NO_ERRORS})
    peak = done.result("efficiency")["peak_efficiency"]
    assert peak.value == pytest.approx(done.true_peak_efficiency(), abs=0.003)


@pytest.mark.parametrize("burner", list(AROUND_THE_PEAK)[1:])
def test_with_errors_the_peak_is_within_twice_its_uncertainty(tmp_path, burner):
    done = run(tmp_path, "flow-sweep", short_sweep(burner), {"burner": burner})
    assert within_2u(done.result("efficiency")["peak_efficiency"], done.true_peak_efficiency())


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    mixtures = {"lean": "0 %", "rich": "12 %", "mixture_step": "2 %", "mixture_hold": "26 s"}
    settings = {**short_sweep(), **mixtures, "mixture_soak": "20 s"}
    done = run(tmp_path_factory.mktemp("study"), "study", settings)
    return done, done.result("efficiency")


def test_solaronics_indicates_what_the_paper_did(study):
    done, result = study
    assert result["peak_efficiency"].value == pytest.approx(0.539, abs=0.015)
    assert result["best_excess_gas"].value == pytest.approx(6, abs=1.5)
    assert within_2u(result["peak_efficiency"], done.true_peak_efficiency())
    assert result.tables[0].rows[0][0] == "gas_flow accuracy"


def test_the_optimum_is_sharp_as_indicated_and_truly_stoichiometric(study):
    done, result = study
    assert result["indicated_best_excess_gas"].u < 1 < 10 < result["best_excess_gas"].u
    assert within_2u(result["true_excess_gas"], 0.0)
    indicated = labrig.load(done.path).points[3].means["excess_gas"].value
    true_error = done.truths[3]["phi"] / (1 + indicated) - 1
    assert result["ratio_error"].value == pytest.approx(true_error, abs=0.003)


def test_the_interval_is_narrower_than_2u_where_one_limit_dominates(study):
    peak, interval = study[1]["peak_efficiency"], study[1]["peak_efficiency_interval"].value
    # A rectangular error alone would give 0.95 √3 = 1.65.
    assert 1.65 < np.ptp(interval) / 2 / peak.u < 1.8
    assert re.fullmatch(r"4\d\.\d to 6\d\.\d %", value_text(study[1]["peak_efficiency_interval"]))
    assert interval[1] - peak.value > peak.value - interval[0]


def test_a_rig_with_random_errors_misses_the_truth_by_about_its_uncertainty(tmp_path):
    assert 0.01 < abs(trial(1, tmp_path)[1]) < 2.5


@pytest.fixture(scope="module")
def one_point(tmp_path_factory):
    return run(tmp_path_factory.mktemp("point"), "flow-sweep", ONE_FLOW)


def test_the_papers_solaronics_row(one_point):
    means = labrig.load(one_point.path).points[0].means
    assert means["gas_flow"].value / SLPM == pytest.approx(6.218, rel=1e-3)
    assert means["air_flow"].value / SLPM == pytest.approx(56.95, rel=1e-3)
    rig = one_point.rig
    known = {**rig.constants, "radiosity": 101.60e3, "gas_flow": 6.218 * SLPM}
    for name in ("power", "intensity", "efficiency"):
        known[name] = rig.channels[name].formula.evaluate(known)
    assert known["efficiency"] == pytest.approx(0.539, rel=1e-3)


def test_the_result_follows_the_plants_emittance(tmp_path, one_point):
    done = run(tmp_path, "flow-sweep", ONE_FLOW, {"simulation.parameters.emittance": 0.5})
    measured = [r.result("efficiency")["peak_efficiency"].value for r in (one_point, done)]
    true = [r.true_peak_efficiency() for r in (one_point, done)]
    assert measured[1] < measured[0] - 0.02
    assert measured[1] / measured[0] == pytest.approx(true[1] / true[0], abs=0.01)


def test_support_layers_follow_the_papers_trends():
    def radiosity(support):
        return SimulatedRig(quick_rig({"support": support})).plant.steady_radiosity(
            6 * SLPM, 59 * SLPM
        )

    rods = radiosity("rods")
    assert radiosity("none") < rods > radiosity("bright-rods")
    assert all(radiosity(f"{kind}-rods") > rods for kind in ("dense", "thin", "close", "insulated"))


def test_the_same_seed_gives_the_same_data(tmp_path, one_point):
    first = labrig.load(one_point.path)
    again, other = (
        labrig.load(run(tmp_path, "flow-sweep", ONE_FLOW, name=str(seed), seed=seed).path)
        for seed in (0, 1)
    )
    for name in first:
        for column in ("time", "values", "raw", "flags"):
            np.testing.assert_array_equal(
                getattr(again[name], column), getattr(first[name], column)
            )
    assert (again.points, again.events) == (first.points, first.events)
    assert other.points[0].means["radiosity"] != first.points[0].means["radiosity"]


BRONKHORST = """
instruments.gas = { driver = "bronkhorst", port = "COM11", full_scale = "80 slpm" }
instruments.air = { driver = "bronkhorst", port = "COM12", full_scale = "750 slpm" }
"""
ANALOG = """
[instruments.air]
driver = "ni-daqmx"
chassis = "cDAQ2"
modules = { cDAQ2Mod1 = "9205", cDAQ2Mod2 = "9263" }

[channels.gas_flow]
input = { instrument = "daq", signal = "cDAQ1Mod3/ai1", type = "voltage" }
calibration = { law = "analog-flow", full_scale = "80 slpm" }

[outputs.gas_setpoint]
output = { instrument = "daq", signal = "cDAQ1Mod6/ao1" }
calibration = { law = "analog-flow", full_scale = "80 slpm" }

[channels.air_flow]
input = { instrument = "air", signal = "cDAQ2Mod1/ai0", type = "voltage" }
calibration = { law = "analog-flow", full_scale = "750 slpm" }

[outputs.air_setpoint]
output = { instrument = "air", signal = "cDAQ2Mod2/ao0" }
calibration = { law = "analog-flow", full_scale = "750 slpm" }
"""


@pytest.mark.parametrize("edit", [BRONKHORST, ANALOG], ids=["bronkhorst", "analog"])
def test_another_make_of_controller_gives_the_same_molar_flows(tmp_path, one_point, edit):
    rig = edited_rig(edit, settings=QUICK_PLANT, without=["instruments.gas", "instruments.air"])
    done = run(tmp_path, "flow-sweep", ONE_FLOW, rig=rig)
    ours, alicats = (labrig.load(r.path).points[0].means for r in (done, one_point))
    for flow in ("gas_flow", "air_flow"):
        assert done.true(flow) == pytest.approx(one_point.true(flow), rel=2e-3)
        assert ours[flow].value == pytest.approx(alicats[flow].value, rel=2e-3)


OPTIONAL = ("monochromator", "lockin", "analyzer", "spectrometer", "stage", "blackbody")


def test_the_efficiency_study_needs_no_optional_instrument(tmp_path, one_point):
    done = run(tmp_path, "flow-sweep", ONE_FLOW, faults=tuple(f"unplug:{n}@0s" for n in OPTIONAL))
    result, usual = (r.result("efficiency") for r in (done, one_point))
    assert result["peak_efficiency"].value == pytest.approx(usual["peak_efficiency"].value, 2e-3)
    assert "ratio_error" in usual.values
    assert "ratio_error" not in result.values
