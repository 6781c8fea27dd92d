"""The furnace's recipes, from ignition to results, against the plant's true state."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from labrig.analysis.methods.binding import run_method
from labrig.analysis.methods.calls import calls_of
from labrig.control.commands import RunRecipe
from labrig.data.recording import load
from labrig.errors import InputError
from labrig.recipes.dry_run import dry_run
from labrig.recipes.recipe import load_recipe, recipes_of
from labrig.rig import load_rig
from labrig.runs.launch import Launch
from sim_instruments.plants.furnace.flames import PORTS
from tests.labrig.analysis.furnace.helpers import reduce
from tests.labrig.rigs.witness import scores

FLAMES = ("high-velocity", "short", "long", "envelope")
ARRANGEMENTS = ("impingement", "parallel", "inclined")


def plant_settings(**parameters):
    return {f"simulation.parameters.{name}": value for name, value in parameters.items()}


HOT = plant_settings(start_temperature="900 degC", sensor_lag="1 s")


def truth_of(plant):
    return SimpleNamespace(
        fixed=np.array([plant.fluxes(x) for x in PORTS]),
        scan={x: plant.fluxes(x) for x in (0.23, 0.56, 0.7, 0.775, 0.92, 1.08, 1.25, 1.4)},
        plates=[
            plant.plate_heat(n) for n in range(4 + (plant.parameters.arrangement == "impingement"))
        ],
        walls=plant.wall_radiation,
        gas=plant.gas_at(plant.port, plant.target_y),
        place=(round(plant.port, 3), round(plant.target_y, 3)),
        power=plant.heat_release,
        flame=plant.flame_name,
        cold_envelope_time=plant.cold_envelope_time,
        radiant_fraction=plant.flame_type.radiant_fraction,
    )


def run(folder, recipe, settings, seed=0, **parameters):
    """The recording, the truth at each point, and the results that its report shows."""
    rig = load_rig("furnace", settings)
    command = RunRecipe(recipe, recipes_of(rig)[recipe].read_text(encoding="utf-8"), parameters)
    out, truths = folder / f"{recipe}.h5", []
    options = {
        "out": str(out),
        "simulated": True,
        "unattended": True,
        "seed": seed,
        "recipe": command,
    }
    with Launch(documents=rig.documents, settings=rig.settings, **options).engine() as engine:
        plant = engine.world.plant
        for step in range(50_000):
            # Taken just before a point ends, since the next instruction acts in the same step.
            if (point := engine.control.meter.measurement) and engine.now > point.end - 0.25:
                latest = truth_of(plant)
            engine.step(step * rig.step)
            if len(engine.control.points) > len(truths):
                truths.append(latest)
            if engine.phase == "closed":
                break
        outcome = engine.finish()
    assert outcome.status == "complete", outcome
    recording = load(out)
    assert not [event.text for event in recording.events if event.kind in ("alarm", "warning")]
    results = [run_method(c.method, [recording], c.settings) for c in calls_of(recording)]
    assert all(result.simulated for result in results)
    return SimpleNamespace(recording=recording, truths=truths, results=results)


def column(result, title, index):
    return [row[index] for row in next(t for t in result.tables if t.title == title).rows]


def assert_covers(value, truth, tightest):
    """Within two standard uncertainties, which are themselves under this share of the truth."""
    assert max(scores(value, truth)) < 2
    assert np.all(np.array(value.u) < tightest * np.abs(truth))


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """The twelve-hour recipe with the envelope flame, in hours of a minute."""
    settings = HOT | plant_settings(wall_lag="2 h") | {"flame": "envelope"}
    folder = tmp_path_factory.mktemp("day")
    return run(folder, "twelve-hours", settings, hour="1 min", reading="6 s", per_hole="15 s")


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    settings = HOT | {"flame": "short", "arrangement": "parallel"}
    return run(
        tmp_path_factory.mktemp("short"), "heat-flux", settings, interval="100 s", readings=1
    )


@pytest.mark.parametrize(
    ("flame", "arrangement"), list(zip(FLAMES, ARRANGEMENTS * 2, strict=False))
)
def test_every_recipe_is_within_the_limits(flame, arrangement):
    rig = load_rig("furnace", {"flame": flame, "arrangement": arrangement})
    assert (tuple(rig.options["flame"]), tuple(rig.options["arrangement"])) == (
        FLAMES,
        ARRANGEMENTS,
    )
    plans = {name: dry_run(rig, load_recipe(rig, name)) for name in recipes_of(rig)}
    assert len(plans) == 5
    assert 12 < plans["twelve-hours"].duration / 3600 < 12.5


def test_the_short_recipe_recovers_fluxes_and_load(short):
    state, truth = short.results[0], short.truths[-1]
    convective, radiative = truth.fixed.mean(axis=0)
    assert_covers(state["mean_convective"], convective, 0.08)
    assert_covers(state["mean_radiative"], radiative, 0.03)
    assert_covers(state["mean_total"], convective + radiative, 0.015)
    assert_covers(state["gauge_convective"], truth.fixed[2, 0], 0.15)
    assert_covers(state["gauge_radiative"], truth.fixed[2, 1], 0.02)
    assert_covers(state["load"], sum(truth.plates), 0.015)
    assert_covers(state["power"], truth.power, 0.01)
    for found, true in zip(column(state, "Plates", 1), truth.plates, strict=True):
        assert abs(found.n - true) < 2 * found.s
    assert column(state, "Uncertainty of the mean convective flux", 0)[0] == "gold_emittance"
    assert not state.warnings


def test_random_instruments_err_as_the_budget_says(tmp_path):
    found = []
    for seed in range(3):
        (folder := tmp_path / str(seed)).mkdir()
        settings = HOT | {"simulation.errors": "random"}
        done = run(folder, "heat-flux", settings, seed, interval="35 s", readings=1)
        true = done.truths[-1].fixed
        for index, part in ((1, true[:, 0]), (2, true[:, 1]), (3, true.sum(axis=1))):
            fluxes = column(done.results[0], "Fixed pairs", index)
            found += [(flux.n - t) / flux.s for flux, t in zip(fluxes, part, strict=True)]
    assert 0.5 < math.sqrt(np.mean(np.square(found))) < 1.4


def test_the_long_run_marks_its_phases_and_switches_flame(day):
    marks = [event.text for event in day.recording.events if event.kind == "mark"]
    assert marks == ["Heat-up", "Envelope flame", "Flux scan", "Last hour", "Burner off"]
    assert [truth.flame for truth in day.truths[6:8]] == ["high-velocity", "envelope"]
    assert (day.truths[-1].flame, day.truths[-1].cold_envelope_time) == ("high-velocity", 0)


def test_the_scan_is_recovered_as_it_was_at_the_first_visit(day):
    scan, first = day.results[1], day.truths[9].scan
    true = np.array(list(first.values()))
    assert scan["position"].value == approx(list(first))
    assert_covers(scan["convective"], true[:, 0], 0.03)
    assert_covers(scan["radiative"], true[:, 1], 0.06)
    assert_covers(scan["total"], true.sum(axis=1), 0.025)
    assert day.truths[20].scan[0.775][1] > true[3, 1] + 1500, "there was a drift to take out"


def test_the_walls_radiation_is_told_from_the_flames(day):
    walls, truth = day.results[2], day.truths[21]
    assert_covers(walls["indirect"], [truth.walls] * 4, 0.08)
    assert_covers(walls["direct"], truth.fixed[:, 1] - truth.walls, 0.15)


def test_column_methods_take_a_recordings_points_unasked(day):
    signals = {f"{face}_signal": f"{face}_scan.raw" for face in ("black", "gold")}
    sensors = {"black_sensitivity": 7.4e-9, "gold_sensitivity": 7e-9}
    sensors |= {"black_emittance": 0.95, "gold_emittance": 0.1}
    scan = reduce("flux-scan", day.recording, position="scan_position", **signals, **sensors)
    assert len(scan["total"].value) == 8
    drift = reduce("drift", day.recording, reading="total_1", reference="flame")
    assert len(drift["factor"].value) == len(day.recording.points)


def test_flames_are_compared_at_one_time_with_their_calibrations(day, short):
    both = reduce("compare-flames", day.recording, short.recording, channels="total_3", window=10)
    assert both["time_since_ignition"].value == approx(150, abs=15)
    assert_covers(
        both["total_3"], [t.fixed[2].sum() for t in (day.truths[1], short.truths[0])], 0.02
    )
    assert min(both["total_3"].u) > 1000
    assert column(both, "Relative to twelve-hours", 1)[0].s < 0.002


def test_a_state_is_chosen_by_time_since_ignition(day):
    early = reduce("furnace-state", day.recording, at="135 s")
    assert_covers(early["mean_total"], day.truths[1].fixed.sum(axis=1).mean(), 0.015)
    assert "nearest point" in reduce("furnace-state", day.recording, at="9 h").warnings[0]


@pytest.mark.parametrize(
    ("method", "settings", "complaint"),
    [
        ("furnace-traverse", {}, "no points in a series 'pitot'"),
        ("furnace-state", {"series": "burner off"}, "no point with the burner lit"),
        ("furnace-scan", {"line": "120 mm"}, "No row has an offset"),
    ],
)
def test_a_recording_without_the_points_is_refused(day, method, settings, complaint):
    with pytest.raises(InputError, match=complaint):
        reduce(method, day.recording, **settings)


def test_the_traverse_recovers_velocity_temperature_and_the_jet(tmp_path):
    settings = HOT | plant_settings(pyrometer_lag="0.1 s") | {"flame": "envelope"}
    times = {"heat_up": "1 s", "settle": "3 s", "reading": "3 s"}
    done = run(tmp_path, "traverse", settings, reach="30 mm", positions=5, **times)
    true = np.array([gas for _, gas in sorted({t.place: t.gas for t in done.truths}.items())])
    field, jet = done.results
    assert field["z"].value == approx([0] * 20, abs=1e-4)
    # Of twenty points with their own scatter, one may well lie beyond two.
    assert max(scores(field["velocity"], true[:, 0])) < 3
    assert max(scores(field["temperature"], true[:, 1])) < 3
    assert max(field["velocity"].u) < 0.3
    assert sum(figure.field is not None for figure in field.figures) == 2
    assert jet["peak_velocity"].u[0] == approx(field["velocity"].u[2])
    assert jet["virtual_origin"].value == approx(-0.076, abs=0.02)
    assert jet["half_width"].value[0] == approx(0.095 * (0.23 + 0.076), rel=0.02)


def test_the_survey_recovers_the_radiant_fraction(tmp_path):
    done = run(tmp_path, "flux-survey", {"flame": "long"}, reading="2 s")
    assert_covers(done.results[0]["radiant_fraction"], done.truths[0].radiant_fraction, 0.05)


def test_calibration_finds_the_sensors_and_a_fouled_gold_face(tmp_path):
    settings = plant_settings(gold_emittance=0.2, sensor_lag="1 s", calibrator_lag="1 s")
    times = {"settle": "12 s", "gap_settle": "10 s", "reading": "10 s"}
    cavity, black, gold = run(tmp_path, "sensor-calibration", settings, **times).results
    # The rig file gives the black sensor 1 % more signal than its record, the gold 0.8 % less.
    assert_covers(cavity["radiative_response"], 7.4e-9 * 1.01 * 0.945, 0.015)
    assert_covers(black["sensitivity"], 7.4e-9 * 1.01, 0.02)
    assert_covers(black["emittance"], 0.945, 0.02)
    assert_covers(gold["sensitivity"], 7e-9 * 0.992, 0.02)
    assert_covers(gold["emittance"], 0.2, 0.05)
    assert "fouled" in gold.warnings[0]
    assert not black.warnings

    files = {f"{face}_record": tmp_path / f"{face}.toml" for face in ("black", "gold")}
    for path, result in zip(files.values(), (black, gold), strict=True):
        path.write_text(result.record.to_toml(), encoding="utf-8")
    signals = {
        "black_signal": 7.4e-9 * 1.01 * (100e3 + 0.945 * 120e3),
        "gold_signal": 7e-9 * 0.992 * (100e3 + 0.2 * 120e3),
    }
    split = reduce("two-radiometer", **signals, **{name: str(path) for name, path in files.items()})
    assert_covers(split["convective"], 100e3, 0.025)
    assert_covers(split["radiative"], 120e3, 0.025)
    assert split.simulated
