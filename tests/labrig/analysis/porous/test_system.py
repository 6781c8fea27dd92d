"""Expected values were recomputed independently from Vandadi et al. (2013)."""

import functools

import pytest
from pytest import approx

from labrig.analysis.porous.design import Burner, Recuperator
from labrig.analysis.porous.system import held_system, resolved_system
from labrig.analysis.porous.system_models import porous_rods, superadiabatic, superadiabatic_map
from labrig.errors import InputError, LabrigError


@functools.cache
def solved(flame, phi=0.5, air_velocity=0.06, **design):
    result = superadiabatic(flame=flame, phi=phi, air_velocity=air_velocity, **design)
    values = {name: value.value for name, value in result.values.items()}
    assert values["efficiency"] + values["inlet_loss"] + values["flue_loss"] == approx(1, abs=1e-4)
    return values


def test_rods_and_preheater_alone():
    result = porous_rods(phi=0.5, air_velocity=0.06, gas_temperature=1500.0)
    found = [result[name].value for name in ("radiated_heat", "fin_heat", "air_temperature")]
    assert found == approx([303.3, 215.3, 724.8], rel=0.01)


@pytest.mark.parametrize(
    ("flame", "expected", "lead", "slow_lead"),
    [
        ("held", [0.428, 0.286, 806, 1551, 1044, 1114, 0.351, 848], -70, 60),
        ("resolved", [0.240, 0.380, 671, 1161, 904, 939, 0.337, 848], -34, 52),
    ],
)
def test_base_case(flame, expected, lead, slow_lead):
    values = solved(flame)
    temperatures = [f"{place}_temperature" for place in ("inlet", "interface", "disk", "flue")]
    names = ["efficiency", "reduced_phi", *temperatures, "effectiveness", "firing_rate"]
    assert [values[name] for name in names] == approx(expected, rel=0.01)
    assert values["disk_above_flue"] == approx(lead, abs=5)
    assert solved(flame, air_velocity=0.03)["disk_above_flue"] == approx(slow_lead, abs=5)


def test_the_resolved_flame_sits_on_the_inlet_face():
    design = Burner(), Recuperator()
    system = resolved_system(*design, 0.5, held_system(*design, 0.5, 0.06))
    assert system.flame.position == approx(0.80e-3, rel=0.05)
    shares = [term * 0.0254 * 0.30 / system.firing_rate for term in system.flame.inlet_terms]
    assert shares == approx([0.239, 0.305, 0.225], rel=0.01)


@pytest.mark.parametrize(
    ("inputs", "name", "held", "resolved"),
    [
        ({"phi": 0.4}, "efficiency", 0.395, 0.272),
        ({"phi": 0.6}, "efficiency", 0.455, 0.233),
        ({"phi": 0.7}, "efficiency", 0.479, 0.240),
        ({"phi": 0.4}, "effectiveness", 0.346, 0.336),
        ({"phi": 0.7}, "effectiveness", 0.361, 0.343),
        ({"air_velocity": 0.03}, "efficiency", 0.593, 0.317),
        ({"air_velocity": 0.04}, "efficiency", 0.526, 0.280),
        ({"air_velocity": 0.10}, "efficiency", 0.312, 0.199),
    ],
)
def test_other_operating_points(inputs, name, held, resolved):
    assert solved("held", **inputs)[name] == approx(held, rel=0.01)
    assert solved("resolved", **inputs)[name] == approx(resolved, rel=0.01)


@pytest.mark.parametrize(
    ("design", "efficiency"),
    [
        ({"rods": 11}, 0.413),
        ({"tube_nusselt": 4.36}, 0.445),
        ({"heating_value": 50e6}, 0.412),
        ({"fin_base_radius": 0.007}, 0.428 - 0.016),
    ],
)
def test_other_designs(design, efficiency):
    assert solved("held", **design)["efficiency"] == approx(efficiency, rel=0.01)


@pytest.mark.parametrize(
    ("design", "drop"), [({"fin_root_radius": 0.002}, 0.007), ({"fin_base_radius": 0.007}, 0.016)]
)
def test_one_radius_throughout_the_fin(design, drop):
    lower = solved("held")["efficiency"] - solved("held", **design)["efficiency"]
    assert lower == approx(drop, abs=0.0005)


def test_flux_conditions_at_the_inlet_admit_no_extra_fuel():
    assert solved("resolved", inlet="flux")["efficiency"] == approx(0.228, rel=0.01)


def test_cooling_the_flue_gas_twice_gives_the_printed_lead_but_loses_heat():
    system = held_system(Burner(), Recuperator(), 0.5, 0.06, cooled_twice=True)
    assert system.recovery.disk_temperature - system.recovery.flue_outlet == approx(90, abs=5)
    assert system.efficiency == approx(0.305, rel=0.01)
    assert system.imbalance == approx(0.30, abs=0.005)


def test_refining_the_grid_leaves_the_efficiency():
    grids = solved("resolved", cells=600), solved("resolved"), solved("resolved", cells=2400)
    coarse, default, fine = (values["efficiency"] for values in grids)
    assert abs(default - fine) < min(abs(coarse - default) / 3, 1e-3)


def test_a_strongly_preheated_mixture_still_has_its_flame():
    hot = {"phi": 0.7, "air_velocity": 0.03}
    assert solved("held", **hot)["inlet_temperature"] > 1100
    assert (
        solved("resolved", air_velocity=0.03)["efficiency"]
        < solved("resolved", **hot)["efficiency"]
        < 0.4
    )


def test_only_a_slow_held_flame_reaches_the_papers_45_percent():
    slower, faster = (solved("held", air_velocity=u)["efficiency"] for u in (0.054, 0.056))
    assert faster < 0.45 < slower


def test_a_lean_mixture_has_no_flame():
    result = superadiabatic(phi=0.3, air_velocity=0.06, flame="resolved")
    assert (result.status, result.values) == ("no flame", {})


def test_the_printed_values_and_caveats_come_with_the_result():
    result = superadiabatic(flame="held")
    printed, ours = result.tables[0].rows
    assert (printed[1], ours[1]) == approx((0.36, 0.428), rel=0.01)
    assert "no operating or safety limit" in result.warnings[0]
    assert "upper bound" in result.notes[0]


def test_map():
    steps = []
    result = superadiabatic_map(
        phi=[0.5, 0.4], air_velocity=[0.06, 0.03], flame="held", progress=lambda *s: steps.append(s)
    )
    assert steps == [(done, 4) for done in range(5)]
    assert result.figures[0].field.z[1] == approx([0.395, 0.428], rel=0.01)
    best = [result[f"best_{name}"].value for name in ("efficiency", "phi", "air_velocity")]
    assert best == approx([0.593, 0.5, 0.03], rel=0.01)


def test_a_map_leaves_a_gap_where_there_is_no_flame():
    result = superadiabatic_map(phi=[0.3, 0.4], air_velocity=[0.06])
    assert result.as_json()["results"]["efficiency"]["value"] == [None, approx(0.272, rel=0.01)]
    assert result.tables[0].rows[0][2:4] == [None, "no flame"]


def test_designs_outside_the_model():
    assert "fin model" in " ".join(porous_rods(fin_radius=0.012).warnings)
    with pytest.raises(LabrigError, match="smaller fins"):
        porous_rods(fin_radius=0.03)
    with pytest.raises(InputError, match="fin_radius"):
        porous_rods(fin_radius=0.001)
    with pytest.raises(InputError, match="held"):
        superadiabatic(flame="fixed")
    with pytest.raises(InputError, match="2500"):
        superadiabatic_map(phi=range(60), air_velocity=range(60))
