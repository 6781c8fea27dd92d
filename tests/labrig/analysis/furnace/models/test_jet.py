import pytest
from pytest import approx
from uncertainties import ufloat

from labrig.analysis.furnace.models.gases import GASES
from labrig.analysis.furnace.models.jet import free_jet
from labrig.errors import InputError
from tests.labrig.analysis.furnace.models.tables import rows


def test_high_velocity_flame():
    result = free_jet(0.038, 981, 1033.15, velocity=90)
    assert result["reynolds"].value == approx(28664, rel=0.02)
    assert result["core_length_ratio"].value == approx(5.874, rel=0.002)
    assert not result.warnings
    from_flow = free_jet(0.038, 981, 1033.15, mass_flow=0.0278)
    assert from_flow["nozzle_velocity"].value == approx(88.8, rel=0.01)


@pytest.mark.parametrize(
    ("nozzle", "velocity", "around", "core"), [(488, 39, 1143, 7.667), (474, 37.9, 1343, 8.114)]
)
def test_envelope_flame(nozzle, velocity, around, core):
    result = free_jet(0.038, nozzle, around, velocity, gas="air")
    assert result["core_length_ratio"].value == approx(core, rel=0.002)


def test_short_flame_is_too_wide_for_its_duct():
    result = free_jet(0.118, 1705, 873, 17, gas="burnt", duct_width=0.5)
    assert result["reynolds"].value == approx(6713, rel=0.02)
    assert "not free" in result.warnings[0]


def test_equivalent_diameter():
    result = free_jet(0.038, 430.15, 1143.15, 39, gas="air")
    names = "nozzle_density", "surroundings_density", "equivalent_diameter"
    assert [result[n].value for n in names] == approx([0.81735, 0.29594, 0.06315], rel=1e-3)


def test_printed_sweep_and_gases(reference_data):
    for row in rows(reference_data, "nozzle_high_velocity_sweep"):
        jet = free_jet(0.038, float(row["T_nozzle_K"]), 1033.15, float(row["u_centreline_m_s"]))
        assert jet["reynolds"].value == approx(float(row["Re"]), rel=0.02)
        printed = float(row["core_length_diameters"])
        assert jet["core_length_ratio"].value == approx(printed, rel=0.002)
    for row in rows(reference_data, "gas_composition"):
        for gas in ("burnt", "unburnt"):
            assert GASES[gas].get(row["species"], 0) == float(row[f"{gas}_mol_per_mol_fuel"])


def test_far_field_subtracts_the_virtual_origin():
    air = {"gas": "air", "surroundings": "N2:79, O2:21"}
    result = free_jet(0.05, 300, 300, ufloat(50, 1), distance=0.6, virtual_origin=0.1, **air)
    assert result["axis_velocity"].value == approx(50 * 0.05 / (0.16 * 0.5))
    assert result["axis_velocity"].u == approx(0.625, rel=1e-6)
    assert result["half_width"].value == approx(0.093 * 0.5, rel=1e-4)
    assert free_jet(0.05, 300, 300, 50, distance=0.1, **air)["axis_velocity"].value == 50


def test_coflow_and_ranges():
    assert free_jet(0.038, 981, 1033, 90, coflow_velocity=27)["core_length_ratio"].value == 7.6
    assert len(free_jet(0.01, 2000, 220, 5, coflow_velocity=4, distance=1).warnings) == 4


@pytest.mark.parametrize(
    "inputs", [{}, {"velocity": 1, "mass_flow": 1}, {"velocity": 1, "gas": "smoke"}]
)
def test_bad_inputs(inputs):
    with pytest.raises(InputError):
        free_jet(0.038, 981, 1033, **inputs)
