import math

import pytest
from pytest import approx
from uncertainties import ufloat

from labrig.analysis.furnace.models.correlations import HEARTH_FITS, IMPINGEMENT
from labrig.analysis.furnace.models.flow import Flow
from labrig.analysis.furnace.models.gases import GASES, composition
from labrig.analysis.furnace.models.impingement import flat_plate, impingement, recovery_temperature
from labrig.errors import InputError
from tests.labrig.analysis.furnace.models.tables import rows

NAMES = {c.equation: c.name for c in IMPINGEMENT}
CASE = {
    "velocity": 30,
    "gas_temperature": 1500,
    "wall_temperature": 300,
    "body_diameter": 0.02,
    "turbulence": 0.3,
    "nozzle_diameter": 0.038,
    "distance": 0.775,
    "core_length_ratio": 5.87,
    "half_width": 0.07,
    "thermal_radius": 0.1,
    "radius": 0.02,
    "firing_rate": 70e3,
}


def fluxes(**changes):
    result = impingement(**CASE | changes)
    return {equation: result[n].value for equation, n in NAMES.items() if n in result.values}


def test_properties_of_the_worked_case():
    flow = Flow(GASES["burnt"], CASE | {"pressure": 101325})
    edge = flow.edge
    found = edge.density, edge.viscosity, edge.conductivity, flow.excess_enthalpy
    assert found == approx((0.22554, 5.433e-5, 0.10881, 1.5176e6), rel=0.02)


def test_every_worked_value(reference_data):
    expected = {
        r["equation"]: float(r["q_W_m2"]) for r in rows(reference_data, "correlation_checks")
    }
    found = fluxes()
    assert len(expected) == 29
    assert {equation: found[equation] for equation in expected} == approx(expected, rel=0.02)


def test_walters_printed_predictions(reference_data):
    equations = {("1.17", "cylinder in cross flow"): "1.17+1.30", ("1.17", "disk"): "1.17+1.32"}
    reproducible = {"1.17+1.30", "1.17+1.32", "1.66"} | {
        f"1.{n}" for n in (50, 51, 52, 56, 57, 58, 59, 60, 61)
    }
    checked = 0
    for state in rows(reference_data, "effective_states"):
        found = fluxes(
            velocity=float(state["v_e_m_s"]),
            gas_temperature=float(state["T_e_K"]),
            body_diameter=float(state["d_b_m"]),
            turbulence=float(state["Tu_fraction"]),
            nozzle_diameter=float(state["d_n_m"]),
        )
        for row in rows(reference_data, "predictions_printed"):
            equation = equations.get((row["equation"], row["target"]), row["equation"])
            if equation in reproducible:
                printed = 1e3 * float(row[f"{state['flame']}_kW_m2"])
                assert found[equation] == approx(printed, rel=0.05), (equation, state["flame"])
                checked += 1
    assert checked == 48


@pytest.mark.parametrize(("diameter", "ratio"), [(0.038, 4.612), (0.118, 1.395)])
def test_ratio_of_two_plate_correlations(diameter, ratio):
    found = fluxes(nozzle_diameter=diameter)
    assert found["1.39"] / found["1.41"] == approx(ratio, rel=1e-3)


def test_hustads_radiation_and_peak():
    found = fluxes()
    assert [found[e] for e in ("1.53", "1.54", "1.55")] == approx([8020, 25050, 35770], rel=1e-3)


def test_martin_by_hand():
    # Air at 300 K from Incropera's table: Re = 25170, G = 0.156, F = 479, Pr^0.42 = 0.865.
    found = fluxes(
        gas="air", nozzle_velocity=40, nozzle_temperature=300, nozzle_diameter=0.01,
        distance=0.06, radius=0.05,
    )  # fmt: skip
    assert found["1.20"] == approx(64.6 * 0.0263 / 0.01 * 1200, rel=0.02)


def test_every_value_has_a_range_flag_and_a_ratio():
    result = impingement(**CASE, measured=ufloat(104e3, 5e3))
    table = {row[1]: row for row in result.tables[0].rows}
    assert set(table) == set(result.values)
    assert table["hustad_stagnation"][-1] == "inside"
    assert table["matsuo"][-1] == "outside: L = 20.39"
    assert table["horsley"][-1] == "unchecked: needs nozzle_temperature"
    assert table["davies_stagnation"][-1] == "unknown"
    assert table["hustad_stagnation"][6].n == approx(214727 / 104e3, rel=0.02)
    assert table["hustad_methane"][6] is None
    assert "matsuo" in result.warnings[0] and "hustad_stagnation" not in " ".join(result.warnings)


def test_singular_and_negative_formulas_give_no_number():
    found = fluxes(radius=0, turbulence=1, velocity=200, core_length_ratio=30)
    assert all(math.isnan(found[e]) for e in ("1.43", "1.46", "1.48", "1.56"))


def test_missing_inputs_leave_correlations_out_and_say_so():
    result = impingement(ufloat(30, 3), 1500, 300, "cylinder", body_diameter=0.02)
    assert "hemeson_cylinder" not in result.values and "thermal_radius" in " ".join(result.notes)
    assert result["davies_stagnation"].u == approx(0.05 * 363862, rel=0.02)
    with pytest.raises(InputError, match="body_diameter"):
        impingement(30, 1500, 300, "disk")
    with pytest.raises(InputError, match="above wall_temperature"):
        impingement(30, 300, 1500, body_diameter=0.02)


def test_along_a_plate(reference_data):
    result = flat_plate(20, 1500, 300, 0.2)
    found = [result[name].value for name in ("walter_all", "eckert", "beer_chigier")]
    assert found == approx([170.6e3, 51.6e3, 201.8e3], rel=0.02)
    assert result.warnings[0] == "Used outside their range: eckert."
    for row in rows(reference_data, "fitted_correlations"):
        assert HEARTH_FITS[row["data_set"]] == tuple(map(float, list(row.values())[1:]))


def test_fay_and_riddell_with_dissociation():
    hot = CASE | {"gas_temperature": 2200, "wall_temperature": 298.15, "target": "disk"}
    hot |= {"nozzle_velocity": 1, "nozzle_temperature": 1500}
    frozen = impingement(**hot)
    heat = Flow(composition("burnt"), hot).excess_enthalpy
    # With as much chemical as sensible heat, the drive doubles and half of it diffuses faster.
    found = impingement(**hot, dissociation_enthalpy=heat, lewis_number=1.4)
    ratio = found["fay_riddell"].value / frozen["fay_riddell"].value
    assert ratio == approx(2 * (1 + (1.4**0.52 - 1) / 2))
    verdicts = [
        {row[1]: row[-1] for row in r.tables[0].rows}["fay_riddell"] for r in (frozen, found)
    ]
    assert verdicts == ["outside: T/K = 2200", "inside"]


def test_recovery_temperature_of_air():
    # Air at 300 K: Pr 0.707 and 1007 J/(kg K) (Incropera and DeWitt, table A.4).
    found = recovery_temperature(100, 300, "air")
    assert found["rise"].value == approx(100**2 * 0.707**0.5 / 2014, rel=0.01)
    assert recovery_temperature(300, 300, "air").warnings
