import numpy as np
import pytest

import labrig
from benchmarks.simulated_runs import simulate
from labrig.control.commands import Perform, Set
from labrig.recipes.dry_run import dry_run
from labrig.recipes.recipe import load_recipe, recipes_of
from labrig.rig import load_rig
from tests.labrig.harness import SteppedRig, edited_rig
from tests.labrig.rigs.radiant.runs import NO_ERRORS, command, quick_rig, run, within_2u


@pytest.mark.parametrize("burner", ["solaronics", "marsden"])
def test_every_recipe_is_within_the_rigs_limits(burner):
    rig = load_rig("radiant", {"burner": burner})
    for name in recipes_of(rig):
        recipe = load_recipe(rig, name)
        assert "reduce = [" in recipe.text
        dry_run(rig, recipe)


def test_a_recipe_says_at_once_that_its_instrument_is_absent(tmp_path):
    rig = edited_rig('instruments.analyzer.timeout = "0.2 s"')
    done = simulate(rig, "emissions", tmp_path / "run.h5", faults=("unplug:analyzer@0s",))
    assert done.outcome.status == "aborted"
    refusals = [event for event in labrig.load(done.path).events if event.kind == "refused"]
    assert "It needs Stack analyzer" in refusals[0].text
    assert done.plant.fuel_admissions == 0


def test_emissions_and_the_true_mixture(tmp_path):
    settings = {"lean": "-12 %", "rich": "4 %", "mixture_step": "8 %", "sampling": "10 s"}
    done = run(tmp_path, "emissions", {**settings, "mixture_soak": "5 s", "mixture_hold": "20 s"})
    found = done.result("emissions")
    nox, o2 = np.add(done.true("no"), done.true("no2")), np.array(done.true("o2"))
    assert found["nox_at_reference"].value == pytest.approx(nox * 0.179 / (0.209 - o2), rel=0.02)
    assert within_2u(found["co_dry"], done.true("co"))
    # The rig file's ±0.15 % O2, and not the default for a table.
    assert found["o2_dry"].u[0] == pytest.approx(0.0015 / 3**0.5, rel=0.01)
    assert done.result("flue-mixture")["phi"].value == pytest.approx(done.true("phi"), abs=0.003)


def test_the_lean_limit(tmp_path):
    settings = {"richest": "-29 %", "mixture_soak": "2 s", "mixture_hold": "3 s"}
    done = run(tmp_path, "lean-limit", settings, NO_ERRORS)
    found, true = done.result("lean-limit"), done.plant.parameters.lean_limit
    assert found["phi"].value == pytest.approx(true, abs=0.005)
    assert found["indicated_limit"].u < 0.003 < 0.05 < found["lean_limit"].u
    assert done.plant.gas_flow == 0


def test_preheat(tmp_path):
    settings = {"levels": 2, "preheat_soak": "70 s", "rebalance": "5 s", "sampling": "10 s"}
    done = run(tmp_path, "preheat", settings, NO_ERRORS)
    found = done.result("preheat-gain")
    true = np.divide(done.true("radiosity"), 361e3)
    assert found["gain"].value == pytest.approx(true[-1] - true[0], abs=0.002)
    rise = np.ptp(done.true("preheat_temperature"))
    assert found["temperature_rise"].value == pytest.approx(rise, abs=1.5)
    assert 0.02 < found["gain"].value < 0.04


def test_spectra_give_the_surface_and_the_efficiency_by_both_radiometers(tmp_path):
    scan = {"shortest": "2100 nm", "longest": "5000 nm", "wavelength_step": "200 nm"}
    holds = {"flow_soak": "20 s", "scan_hold": "30 s", "lowest": "300 kW/m^2", "levels": 2}
    done = run(tmp_path, "spectra", {**scan, **holds}, NO_ERRORS)
    found, ends = done.result("greybody"), [done.truths[10], done.truths[-5]]
    temperature = np.array([true["surface_temperature"] for true in ends])
    assert found["temperature"].value == pytest.approx(temperature, abs=4)
    assert found["emittance"].value == pytest.approx([0.9, 0.9], abs=0.008)
    fired = np.array([508.5e3, 300e3])
    grey, total = 0.9 * 5.670374e-8 * temperature**4, [true["radiosity"] for true in ends]
    assert found["efficiency_spectral"].value == pytest.approx(grey / fired, abs=0.003)
    assert found["efficiency_total"].value == pytest.approx(total / fired, abs=0.003)
    # The record's ±3 % is common to all wavelengths, so it reaches the emittance alone.
    assert found["emittance"].u[0] == pytest.approx(0.9 * 0.03 / 3**0.5, rel=0.1)
    assert found["temperature"].u[0] < 2


def test_the_probe_finds_a_lifted_flame(tmp_path):
    flows = {"highest": "130 kW/m^2", "levels": 2, "flow_soak": "20 s"}
    probe = {"farthest": "6 mm", "probe_hold": "1 s", "sampling": "5 s"}
    done = run(tmp_path, "probe-profile", {**flows, **probe})
    position = done.result("flame-position")["flame_position"]
    assert within_2u(position, done.true("flame_height")[6::7])
    gas = done.result("bead-radiation")["gas_temperature"]
    assert abs(gas.value[6] - done.truths[6]["probe_gas_temperature"]) < 2 * gas.u[6]


def test_the_face_is_diffuse_while_it_fills_the_view(tmp_path):
    settings = {"widest": "80 deg", "angle_step": "20 deg", "angle_hold": "16 s", "flow_soak": 40}
    found = run(tmp_path, "angle", settings).result("diffuse-emitter")
    assert np.degrees(found["diffuse_up_to"].value) == pytest.approx(60)
    filled = np.cos(np.radians(80)) / np.cos(np.radians(75))
    assert found["largest_deviation"].value == pytest.approx(filled - 1, abs=0.01)


def test_tune_recovers_the_heater_and_supports_the_bundled_gains(tmp_path):
    done = run(tmp_path, "heater-step", {"before": "10 s", "after": "120 s"})
    found = {k: v["value"] for k, v in command("tune", done.path, "--json")["results"].items()}
    heater, air = done.plant.parameters, done.rig.constants["study_air"] * (1 + 6.066 / 56.9)
    conductance = 29.2 * air + heater.heater_conductance
    assert found["gain"] == pytest.approx(heater.heater_power / conductance, rel=0.03)
    assert found["time_constant"] == pytest.approx(heater.heater_heat_capacity / conductance, 0.03)
    bundled = done.rig.loops["preheat"].spec
    assert bundled.gain == pytest.approx(found["pid_gain"], rel=0.2)
    assert bundled.integral_time == pytest.approx(found["integral_time"], rel=0.2)
    assert labrig.load(done.path).simulated


def test_a_trip_stops_the_probe():
    rig = SteppedRig(quick_rig())
    rig.send(Perform("stage", "home"))
    rig.until(lambda: rig.value("probe_position") > 0)
    rig.send(Set({"probe_setpoint": 0.0}))
    rig.run(1)
    rig.fault("gas-alarm")
    rig.run(10)
    assert 0.03 < rig.plant.probe_height < 0.045
