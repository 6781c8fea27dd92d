"""Rules 4 and 5: trips and their latch, limits, heaters and cooling."""

import pytest

from labrig.control import commands as c
from labrig.control.states import State
from labrig.errors import Refused
from tests.labrig.control.safety.watched import COOLING, SLPM


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("emergency-stop", "emergency stop is pressed"),
        ("extraction-loss", "extraction has stopped"),
        ("gas-alarm", "gas alarm"),
        ("water-loss", "cooling water"),
    ],
)
def test_a_switch_closes_the_fuel_within_two_steps_and_latches(lit, fault, cause):
    lit.fault(fault).until(lambda: not lit.plant.fuel_valve, within=0.2)
    with pytest.raises(Refused, match="cause stands"):
        lit.send(c.Reset())
    lit.fault(fault, active=False).run(3)
    with pytest.raises(Refused, match="locked out"):
        lit.send(c.Light())
    assert cause in lit.cause
    lit.send(c.Reset()).run(12)
    assert lit.plant.fuel_admissions == 1
    assert lit.light().plant.ignitions == 2


def test_the_first_cause_is_kept_and_later_ones_are_recorded(lit):
    lit.fault("flame-out").run(1).fault("gas-alarm").run(1).send(c.EmergencyStop())
    assert lit.cause == "Flame lost (flame-out)"
    assert len(lit.texts("trip")) == 1
    assert [text[:19] for text in lit.texts("alarm")] == [
        "Also: The gas alarm",
        "Also: Emergency sto",
    ]
    assert lit.shut_down().status == "tripped"


def test_a_standing_cause_lets_the_post_purge_end_without_a_flicker(lit):
    lit.fault("emergency-stop").run(50)
    assert [round(signal / SLPM) for _, signal in lit.writes.of("air_setpoint")[-3:]] == [
        57,
        150,
        0,
    ]


def test_a_temperature_over_its_limit_trips(make):
    rig = make("interlocks.housing.require = \"housing_temperature < '27 degC'\"").light()
    rig.until(lambda: rig.plant.housing_temperature > 300.15 + 0.2, within=300)
    rig.until(lambda: not rig.plant.fuel_valve, within=2.5)
    assert "housing is hot" in rig.cause


def test_an_expected_flame_out_locks_out_but_is_a_result(lit):
    lit.send(c.ExpectFlameOut()).set(phi=0.41).reach(State.LOCKOUT)
    assert lit.cause == "Flame lost (flame-out)"
    assert not lit.run(0.2).plant.fuel_valve
    assert lit.shut_down().status == "complete"


def test_an_expected_flame_out_hides_no_real_trip(lit):
    lit.send(c.ExpectFlameOut()).set(phi=0.41).reach(State.LOCKOUT)
    outcome = lit.fault("gas-alarm").run(1).shut_down()
    assert (outcome.status, outcome.reason[:13]) == ("tripped", "The gas alarm")


def test_the_lean_limit_acts_again_after_a_lean_study(lit):
    lit.send(c.ExpectFlameOut()).set(phi=0.55).run(8).set(phi=0.72).send(c.ExpectFlameOut(False))
    assert lit.run(10).state is State.RUNNING
    lit.fault("stuck-gas-controller").set(air="72 slpm").reach(State.LOCKOUT, within=5)
    assert "too lean" in lit.cause


@pytest.mark.parametrize(
    "values",
    [
        {"phi": 0.69},
        {"phi": 1.31},
        {"air": "20 slpm"},
        {"air": "751 slpm"},
        {"power": float("nan")},
        {"gas_setpoint": "5 slpm"},
        {"air_setpoint": 0},
        {"fuel_valve": 0},
        {"igniter": 1},
        {"heater": 1.01},
        {"preheat": "301 degC"},
        {"heater": 0.5, "phi": 2},
    ],
    ids=str,
)
def test_a_setpoint_beyond_a_limit_is_refused_and_moves_nothing(rig, values):
    rig.send(c.Light()).reach(State.RUNNING)
    rig.run(1.7)
    before = rig.now
    with pytest.raises(Refused):
        rig.set(**values)
    assert rig.run(0.6).written_since(before) == []


def test_gas_and_air_ramp_together(lit):
    lit.set(air="150 slpm")
    seen = [lit.run(0.1).plant.phi for _ in range(200)]
    assert lit.plant.air_flow > 145 * SLPM
    assert 0.7 < min(seen) < max(seen) < 0.9


def test_stopping_closes_the_valve_at_once_even_in_a_ramp(lit):
    lit.set(air="150 slpm").run(2).send(c.Stop())
    assert not lit.plant.fuel_valve


def test_a_heater_needs_proven_air(rig):
    with pytest.raises(Refused, match="permit"):
        rig.set(heater=0.2)
    rig.send(c.Checkout()).set(air_setpoint="50 slpm").run(2).set(heater=0.2).run(1)
    assert rig.plant.heater == pytest.approx(0.2)
    with pytest.raises(Refused, match="heater is on"):
        rig.set(air_setpoint=0)
    rig.fault("air-loss").until(lambda: not rig.plant.heater, within=1)
    assert rig.state is State.LOCKOUT


def test_a_loop_does_not_switch_its_heater_back_on_after_a_stop(lit):
    lit.set(preheat="100 degC").run(5)
    assert lit.plant.heater > 0.1
    stopped = lit.send(c.Stop()).now
    assert "heater" not in dict(lit.run(1).send(c.Purge()).run(5).written_since(stopped + 0.1))
    assert lit.plant.heater == 0


def test_the_air_stays_on_until_the_heater_has_cooled(lit):
    lit.set(heater=1).until(lambda: lit.plant.heater_temperature > 273.15 + 110, within=200)
    lit.send(c.Stop()).until(lambda: not lit.plant.air_demand, within=600)
    assert lit.plant.heater_temperature < 273.15 + 60.5


def test_cooling_water_stays_on_while_anything_is_hot(make):
    rig = make(COOLING).set(water=0).run(0.3)
    assert rig.texts("alarm") == []
    with pytest.raises(Refused, match="Turn it on"):
        rig.send(c.Light())
    on_since = rig.set(water=1).now
    with pytest.raises(Refused, match="Cooling stays on"):
        rig.light().set(water=0)
    rig.fault("timeout", "daq").run(5).fault("timeout", "daq", active=False).run(10).shut_down()
    assert "water" not in dict(rig.written_since(on_since))
    assert rig.writes.of("water")[-1][1] == 0  # volts


def test_one_command_cannot_swap_cooling_for_heat(make):
    rig = make(COOLING).send(c.Checkout()).set(air_setpoint="50 slpm").run(2)
    rig.set(water=0, heater=0.5).run(0.2)
    assert (rig.plant.heater, rig.writes.of("water")[-1][1]) == (0, 0)
    assert "without cooling" in rig.cause
