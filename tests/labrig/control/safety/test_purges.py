"""What the purge and the post-purge take as proof, and what a trip does to the air."""

import pytest

from benchmarks.failsafe.rigs import burner_rig
from labrig.control import commands as c
from labrig.control.safety.purge import Purge
from labrig.control.states import State
from labrig.errors import Refused
from tests.labrig.harness import SteppedRig
from tests.labrig.rig.samples import SLPM, burner


def in_post_purge(description):
    rig = SteppedRig(description)
    rig.send(c.Purge())
    rig.run(2)
    rig.send(c.Stop())
    return rig


def test_gas_that_leaks_in_starts_the_purge_again():
    # For five seconds after the valve shuts, a leak does not trip.
    rig = SteppedRig(burner_rig()).light()
    rig.send(c.Stop())
    rig.run(1)
    rig.send(c.Light())
    rig.run(2.5)
    rig.fault("leaking-valve")
    rig.run(0.5)
    rig.fault("leaking-valve", active=False)
    rig.until(lambda: rig.state is State.RUNNING)
    assert rig.plant.purge_before_fuel >= 5 * 4e-3


def test_two_readings_a_minute_apart_prove_only_a_second_of_air():
    purge = Purge(burner().burner, 0.0)
    for time in (0.0, 60.0):
        purge.count(120 * SLPM, time, True, time)
    # A second of 120 slpm fills the 2 L once, less 8 % since the air is counted at 0 °C.
    assert purge.changes == pytest.approx(273.15 / 298.15, rel=1e-4)


def test_fuel_waits_until_the_air_has_come_down_to_its_lighting_flow():
    rig = SteppedRig(burner('burner.purge_air = "240 slpm"'))
    rig.send(c.Light())
    rig.until(lambda: rig.plant.fuel_valve)
    assert rig.plant.air_demand < 70 * SLPM
    assert rig.plant.air_flow == pytest.approx(rig.plant.air_demand, rel=0.2)


def test_the_valve_never_opens_on_a_gas_controller_that_someone_has_turned_up():
    rig = SteppedRig(burner())
    rig.run(3)
    rig.send(c.Light())
    rig.run(4)
    # No gas flows behind the shut valve, so only the next read-back shows it. The purge ends
    # within the 3 s that the controller then has to follow.
    rig.simulation.devices["gas"]._setpoint = 5.0
    rig.fault("ignored-setpoint", "gas")
    rig.until(lambda: rig.state is not State.PURGE)
    assert rig.state is State.LOCKOUT
    assert "does not follow its command" in rig.texts("trip")[0]


def test_a_break_in_the_air_starts_the_post_purge_again():
    rig = in_post_purge(burner())
    rig.run(5)
    rig.fault("air-loss")
    rig.run(2)
    rig.fault("air-loss", active=False)
    rig.run(10)
    assert rig.plant.air_demand
    rig.until(lambda: not rig.plant.air_demand, within=2)


def test_a_temperature_that_cannot_be_read_is_not_cool():
    rig = in_post_purge(burner_rig())
    rig.fault("open", "heater_temperature")
    rig.run(17)
    assert rig.plant.air_demand
    rig.fault("open", "heater_temperature", active=False)
    rig.until(lambda: not rig.plant.air_demand, within=3)


def test_a_shutdown_gives_up_on_a_rig_that_never_cools_and_leaves_the_air_on():
    never = """burner = { cool_down = "heater_temperature < '0 degC'", cool_down_limit = "2 s" }"""
    rig = in_post_purge(burner_rig(never))
    rig.send(c.Shutdown())
    rig.until(lambda: rig.engine.phase == "closed", within=15 + 2 + 1)
    assert rig.plant.air_demand
    assert "air is left on" in rig.texts("warning")[0]


def test_no_heater_starts_in_the_post_purge():
    rig = in_post_purge(burner_rig())
    with pytest.raises(Refused, match="needs a purge"):
        rig.send(c.Set({"heater": 0.1}))


def test_every_trip_in_a_lockout_has_a_post_purge_of_its_own():
    rig = SteppedRig(burner())
    for _ in range(2):
        rig.send(c.EmergencyStop())
        rig.run(9.5)
        assert rig.plant.air_demand
        rig.until(lambda: not rig.plant.air_demand, within=2.5)


def test_a_trip_never_turns_the_air_down():
    rig = SteppedRig(burner())
    rig.send(c.Checkout())
    rig.send(c.Set({"air_setpoint": "200 slpm"}))
    rig.send(c.EmergencyStop())
    rig.run(2)
    assert rig.plant.air_demand == pytest.approx(200 * SLPM, rel=0.01)


def test_a_reset_leaves_the_post_purge_to_run_its_course():
    rig = SteppedRig(burner())
    rig.send(c.EmergencyStop())
    rig.run(2)
    rig.send(c.Reset())
    rig.run(7)
    assert rig.state is State.POST_PURGE
    assert rig.plant.air_demand
    rig.until(lambda: not rig.plant.air_demand, within=3)
