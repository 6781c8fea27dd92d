"""The flat-flame rig from ignition to report."""

import numpy as np
import pytest
from pytest import approx

from labrig.analysis.methods.binding import run_method
from labrig.analysis.methods.calls import reductions_of
from labrig.analysis.reports import write_report
from labrig.analysis.resonant.survey import resonant_recording
from labrig.errors import InputError
from tests.labrig.rigs.witness import scores, witnessed


def swept(out, **settings):
    recording, truths = witnessed("flat-flame", "flow-sweep", out, settings, {"velocities": 3})
    return recording, [truth["heat_flux"] for truth in truths]


def reduced(recording, **settings):
    ((method, stated),) = reductions_of(recording)
    return run_method(method, [recording], stated | settings)


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    return swept(tmp_path_factory.mktemp("flat") / "run.h5")


def test_surface_and_water_both_recover_the_flames_flux(sweep):
    recording, true = sweep
    result = reduced(recording)
    assert result["velocity"].value == approx([0.10, 0.21, 0.32], rel=0.002)
    assert max(scores(result["heat_flux"], true) + scores(result["water_heat_flux"], true)) < 2
    assert max(np.divide(result["heat_flux"].u, true)) < 0.04
    assert not result.warnings


def test_with_true_instruments_only_the_models_differ(tmp_path):
    recording, true = swept(tmp_path / "run.h5", **{"simulation.errors": "off"})
    result = reduced(recording)
    assert result["heat_flux"].value == approx(true, rel=0.01)
    assert result["water_heat_flux"].value == approx(true, rel=0.005)


def test_uncertainties_are_the_rig_files(sweep):
    recording, _ = sweep
    exact = {"conductivity": 12.1, "depth": "0.4375 in", "pitch": "0.3125 in"}
    flux = reduced(recording, **exact, water_coefficient=7500, disk_radius=0.035)["heat_flux"]
    means = {name: mean.value for name, mean in recording.points[0].means.items()}
    water = (means["water_inlet_temperature"] + means["water_outlet_temperature"]) / 2
    limits = np.hypot(1.1, 0.15 / np.sqrt(2))
    expected = limits / np.sqrt(3) / (means["surface_temperature"] - water)
    assert flux.u[0] / flux.value[0] == approx(expected, rel=0.03)


def test_the_water_exposes_a_wrong_conductivity(sweep):
    assert "the water disagrees" in reduced(sweep[0], conductivity=16).warnings[0]


def test_the_report_needs_no_settings(sweep, tmp_path):
    page = write_report(sweep[0], tmp_path / "report.html").read_text(encoding="utf-8")
    assert "From the cooling water" in page and "Not computed" not in page


def test_another_rigs_reduction_says_what_it_lacks(sweep):
    with pytest.raises(InputError, match="lacks bore_radius"):
        resonant_recording(sweep[0])
