"""Expected values were recomputed from Vandadi et al. (2013) by collocation and by shooting."""

import functools
import inspect

import numpy as np
import pytest
from pytest import approx

from labrig.analysis.porous import air
from labrig.analysis.porous.burner_models import porous_flame, porous_limits, porous_stability
from labrig.analysis.porous.design import Burner
from labrig.analysis.porous.equations import LOWER_BANDS, UPPER_BANDS, Balances, Conditions, Grid
from labrig.analysis.porous.flame import free_flame_speed
from labrig.analysis.porous.free_flame import porous_free_flame
from labrig.errors import InputError

stability = functools.cache(porous_stability)


def limits(result):
    return [100 * result[f"{name}_velocity"].value for name in ("minimum", "maximum")]


def test_gas():
    assert approx(1.17682, rel=1e-5) == air.AMBIENT_DENSITY
    adiabatic = [Conditions(phi).adiabatic_temperature(Burner()) for phi in (0.6, 0.8)]
    assert adiabatic == approx([1895, 2338], abs=0.5)


def test_the_jacobian_agrees_with_differences():
    grid, conditions = Grid(Burner(cells=24)), Conditions(0.6, 400, 600)
    state = np.random.default_rng(1).uniform([500, 0.1, 500], [1500, 0.9, 1500], (24, 3))

    def residual(state, flow=0.9):
        return Balances(grid, conditions, state, flow).residual().ravel()

    balances = Balances(grid, conditions, state, 0.9)
    bands = balances.jacobian()
    for column in range(state.size):
        step = np.zeros(state.size)
        step[column] = 1e-5 * state.flat[column]
        ahead, behind = (residual(state + sign * step.reshape(-1, 3)) for sign in (1, -1))
        exact = np.zeros(state.size)
        rows = np.arange(max(column - UPPER_BANDS, 0), min(column + LOWER_BANDS + 1, state.size))
        exact[rows] = bands[LOWER_BANDS + UPPER_BANDS + rows - column, column]
        assert np.allclose(exact, (ahead - behind) / (2 * step[column]), rtol=1e-5, atol=1e-4)
    by_flow = (residual(state, 0.9 * 1.0001) - residual(state, 0.9 * 0.9999)) / 2e-4
    assert balances.residual_by_log_flow().ravel() == approx(by_flow, rel=1e-5)


@pytest.mark.parametrize(("phi", "speed"), [(0.6, 0.25694), (0.8, 0.66738)])
def test_free_flame(phi, speed):
    assert free_flame_speed(Burner(), Conditions(phi)) == approx(speed, rel=0.005)


def test_each_reading_of_the_rate_law():
    result = porous_free_flame(0.6)
    assert result["first_order"].value == approx(0.25694, rel=0.005)
    assert result["zeroth_order"].value == approx(8.5, abs=0.05)
    assert result["zeroth_order_with_density"].value == approx(3.9, abs=0.05)


def test_flame_in_the_fine_foam():
    result = porous_flame(phi=0.6, position=0.018)
    names = ("peak_temperature", "exit_gas_temperature", "exit_solid_temperature", "radiant_flux")
    assert [result[name].value for name in names] == approx([2018, 1692, 1433, 238.9e3], rel=0.005)
    assert abs(result["energy_imbalance"].value) < 1e-4
    assert ["no operating or safety limit" in text for text in result.warnings] == [True]
    gains = np.array([curve.y for curve in result.figures[-1].curves])
    assert np.abs(gains.sum(axis=0)).max() < 1e-6 * np.abs(gains).max()


def test_flame_at_a_given_velocity_and_back():
    result = porous_flame(phi=0.6, velocity=1.2)
    assert result["position"].value == approx(35.92e-3, rel=0.005)
    assert result["radiant_flux"].value == approx(280.2e3, rel=0.005)
    assert abs(result["energy_imbalance"].value) < 1e-4
    pinned = porous_flame(phi=0.6, position=result["position"].value)
    assert pinned["velocity"].value == approx(1.2, rel=1e-4)


@pytest.mark.parametrize(
    ("phi", "expected", "plateau", "with_lower_heating_value"),
    [
        (0.60, (72.2, 170.4), 78.3, (47.8, 104.2)),
        (0.65, (98.4, 249.4), 103.8, (65.8, 151.3)),
        (0.70, (130.2, 353.4), 134.6, (87.7, 215.4)),
        (0.75, (168.1, 485.8), 171.0, (113.9, 298.5)),
        (0.80, (211.9, 649.9), 213.4, (145.0, 403.5)),
    ],
)
def test_stability_limits(phi, expected, plateau, with_lower_heating_value):
    result = stability(phi=phi)
    assert limits(result) == approx(expected, rel=0.01)
    assert 100 * result["plateau_velocity"].value == approx(plateau, rel=0.01)
    lower = porous_stability(phi=phi, heating_value=50e6)
    assert limits(lower) == approx(with_lower_heating_value, rel=0.01)


def test_doubling_the_extinction_lowers_the_limits():
    opaque = porous_stability(phi=0.6, upstream_extinction=3414, downstream_extinction=513.2)
    drops = 1 - np.divide(limits(opaque), limits(stability(phi=0.6)))
    assert drops == approx([0.17, 0.17], abs=0.025)


def test_refining_the_grid_converges_at_second_order():
    coarse, default, fine = (porous_flame(cells=n)["velocity"].value for n in (600, 1200, 2400))
    assert (coarse - default) / (default - fine) == approx(4, rel=0.25)
    assert default == approx(fine, rel=6e-4)
    assert limits(stability(phi=0.6)) == approx(limits(porous_stability(cells=2400)), rel=6e-4)


@pytest.mark.parametrize(
    ("model", "inputs", "reason"),
    [
        (porous_flame, {"velocity": 0.5}, "flashes back"),
        (porous_flame, {"velocity": 2.0}, "blows off"),
        (porous_flame, {"phi": 0.1, "cells": 300}, "No steady flame"),
        (porous_stability, {"phi": 0.33}, "before it passes the interface"),
    ],
)
def test_no_flame_is_a_status_without_numbers(model, inputs, reason):
    result = model(**inputs)
    assert (result.status, result.values) == ("no flame", {})
    assert reason in result.warnings[0]


def test_warnings():
    assert "properties hold" in " ".join(porous_flame(phi=0.95).warnings)
    assert "reacts before" in " ".join(porous_flame(phi=0.25, inlet_temperature=1000).warnings)
    assert "few cells" in " ".join(porous_flame(cells=200).warnings)


def test_limits_against_phi_stand_beside_the_printed_ones():
    steps = []
    result = porous_limits(phi=[0.6, 0.3], progress=lambda *step: steps.append(step))
    assert steps[-1] == (2, 2)
    assert result.as_json()["results"]["maximum_velocity"]["value"] == [approx(1.704, 0.01), None]
    none, row = result.tables[0].rows[:2]
    assert none == [0.3, *[None] * 6]
    assert row == approx([0.6, 0.722, 1.704, 0.15, 0.33, 0.11, 0.36], rel=0.01)


def test_a_design_is_given_whole_or_by_field():
    assert inspect.signature(porous_flame).parameters["upstream_porosity"].default == 0.835
    whole = porous_flame(burner=Burner(upstream_length=0.02), cells=600)
    assert whole["position"].value == approx(0.01)
    assert len(whole.figures[0].curves[0].x) == 600


@pytest.mark.parametrize("inputs", [{"velocity": 1, "position": 0.02}, {"position": 0.07}])
def test_bad_requests(inputs):
    with pytest.raises(InputError, match="position"):
        porous_flame(**inputs)
