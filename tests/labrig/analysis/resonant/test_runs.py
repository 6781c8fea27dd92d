"""Zartman's run 48 from its raw readings, and his table of runs."""

import csv

import numpy as np
import pytest
from pytest import approx
from uncertainties import ufloat

from labrig.analysis.methods.binding import run_method
from labrig.analysis.methods.catalog import find_method
from labrig.analysis.resonant.coefficient import wall_coefficient
from labrig.analysis.resonant.efficiency import combustion_efficiency
from labrig.analysis.resonant.enhancement import sound_enhancement
from labrig.analysis.resonant.line_reversal import line_reversal
from labrig.analysis.resonant.stream import Stream
from labrig.errors import InputError
from labrig.physics.thermo import Fuel
from tests.labrig.analysis.resonant.thesis import (
    BTU_PER_HOUR,
    BTU_PER_POUND,
    COEFFICIENT,
    FLUX,
    HEAT_CAPACITY,
    INCH,
    INCH_OF_WATER,
    SCFM,
    fahrenheit,
    kelvin,
)

FLOWS = {"air_flow": 131 * SCFM, "fuel_flow": 4.97 * SCFM}
AS_IN_THE_THESIS = {
    "gas_emissivity": 0.022,
    "gas_absorptivity": 0.086,
    "heat_capacity": "0.293 Btu/(lb degR)",
}


@pytest.fixture(scope="module")
def read(reference_data):
    def rows(name):
        with (reference_data / "resonant-burner" / f"{name}.csv").open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    return rows


@pytest.fixture
def run_48(read, tmp_path):
    """Only level 13 has its junctions printed; the other stations come reduced."""
    lines = [
        "level [in],radius [in],temperature [degF],"
        "heat_flux [Btu/(hr ft^2)],surface_temperature [degF],cold_ratio"
    ]
    for row in read("run48_stations"):
        reduced = "," if row["level_in"] == "13" else f"{row['q_Btu_hr_ft2']},{row['T_surface_F']}"
        lines.append(f"{row['level_in']},,,{reduced},{row['cold_ratio']}")
    lines += [",".join(row.values()) + ",,," for row in read("run48_wall_thermocouples")]
    file = tmp_path / "run48.csv"
    file.write_text("\n".join(lines), encoding="utf-8")
    raw = {row["quantity"]: row["value"] for row in read("run48_readings")}
    templates = {
        "air_flow": "{air_flow} scfm @ 60 degF",
        "fuel_flow": "{propane_flow} scfm @ 60 degF",
        "inlet_temperature": "{T_inlet} degF",
        "water_flow": "{jacket_water_flow} gpm",
        "water_rise": "{jacket_water_rise} degF",
        "no_flame_rise": "{jacket_water_rise_no_flame} degF",
        "flameholder_flow": "{flameholder_water_flow} cm^3/s",
        "flameholder_rise": "{flameholder_water_rise} degF",
        "reversal_levels": "4, 10 in",
        "reversal_temperatures": "{T_slr_L4}, {T_slr_L10} degF",
        "pressure_drop": "{dp_L25_to_L2} inH2O",
        "cold_pressure_drop": "{dp_cold_flow} inH2O",
        "sound_level": "{SPL} dB",
        "burning_length": "{burning_length} in",
        "conductivity": "153 Btu in/(hr ft^2 degR)",
    }
    settings = {name: text.format(**raw) for name, text in templates.items()}
    return lambda **more: run_method(find_method("reduce", "resonant-run"), [file], settings | more)


def test_run_48_with_the_thesiss_gas_properties(run_48):
    result = run_48(**AS_IN_THE_THESIS)
    ours = {name: value.value for name, value in result.values.items()}
    assert not result.warnings
    assert ours["heat_flux"][2] / FLUX == approx(27326, rel=1e-3)
    assert fahrenheit(ours["surface_temperature"][2]) == approx(207, abs=0.5)
    assert ours["water_heat"] / BTU_PER_HOUR == approx(56400, rel=0.003)
    assert ours["flameholder_heat"] / BTU_PER_HOUR == approx(5160, rel=0.003)
    assert ours["wall_heat"] / BTU_PER_HOUR == approx(53400, rel=0.03)
    # The thesis's air holds 21 % of oxygen, and its mass ratio of 15.7 is rounded up.
    assert ours["phi"] * 0.20946 / 0.21 == approx(0.901, rel=1e-3)
    assert ours["heat_release"] / BTU_PER_POUND == approx(1082, rel=0.006)
    assert fahrenheit(ours["bulk_temperature"]) == approx(2600, abs=3)
    assert ours["radiant_flux"] / FLUX == approx(5000, rel=0.015)
    assert ours["coefficient"] / COEFFICIENT == approx(11.2, rel=0.005)
    assert result.tables[1].rows[0][2].n / COEFFICIENT == approx(14.6, rel=0.005)
    assert ours["efficiency"] == approx(0.75, abs=0.006)
    assert ours["efficiency_by_pressure"] == approx(0.80, abs=0.005)
    # The thesis ends one segment at 5.5 in and not midway, at 6 in, which adds 0.00047.
    assert ours["wall_pressure_drop"] / INCH_OF_WATER == approx(0.03016 - 0.00047, rel=0.01)


def test_run_48_with_computed_gas_properties(run_48):
    result = run_48()
    assert result["efficiency"].value == approx(0.75, abs=0.03)
    assert result["efficiency"].value == approx(0.772, abs=0.005)
    assert result["reynolds"].value == approx(46900, rel=0.02)
    for name, printed in (("coefficient", 11.2 * COEFFICIENT), ("normalised_coefficient", 0.929)):
        assert result[name].value == approx(printed, abs=result[name].u)
    flux_errors = np.hypot(0.028 * 31800 * FLUX, 0.25 * result["radiant_flux"].value)
    assert result["coefficient"].u == approx(flux_errors / (2395 / 1.8), rel=0.1)
    # Near the flameholder radiation is slight, so the gas's lead on the wall goes with 1/h.
    leads = [1.8 * (gas - wall) for *_, wall, gas in result.tables[0].rows[:2]]
    scale = 11.2 * COEFFICIENT / result["coefficient"].value
    assert leads == approx([168 * scale, 646 * scale], rel=0.02)


def test_the_pressure_drop_method_is_flagged_in_resonance_and_never_clipped(run_48):
    result = run_48(sound_level=150, pressure_drop="16.6 inH2O")
    assert result["efficiency_by_pressure"].value > 1
    assert "no flame can have" in result.warnings[0] and "reads high" in result.warnings[1]


def test_a_shorter_flame_moves_every_station(run_48):
    result = run_48(burning_length="13.5 in")
    assert np.divide(result["level"].value, INCH) == approx([13, 10, 4])
    assert result["position"].value == approx(9.5 * INCH)
    assert sum("upstream of the flameholder" in text for text in result.warnings) == 2


def test_a_run_without_line_reversal(run_48):
    unread = {"reversal_levels": "", "reversal_temperatures": ""}
    assert "coefficient" not in run_48(**unread).values
    result = run_48(**unread, **AS_IN_THE_THESIS, assumed_efficiency=0.8)
    assert fahrenheit(result["bulk_temperature"].value) == approx(2790.1, rel=0.006)
    assert result["efficiency"].value == approx(0.8)


def test_products(read):
    stream = Stream(Fuel.parse("propane"), 5 / 0.20946, 0.901, 0.005)
    printed = {r["species"]: float(r["mole_fraction"]) for r in read("run48_products")[:5]}
    # The thesis's air holds 21 % of oxygen and ours 20.946 %.
    assert stream.composition(0.75) == approx(printed, abs=0.0015)
    capacity = stream.mean_heat_capacity(0.75, kelvin(85), kelvin(2600))
    assert capacity / HEAT_CAPACITY == approx(0.303, abs=0.001)


def test_efficiency_alone_shows_how_delicate_the_pressure_drop_is():
    feed = FLOWS | {"inlet_temperature": kelvin(85), "heat_loss": 46260 * BTU_PER_HOUR}
    result = combustion_efficiency(
        **feed,
        bulk_temperature=kelvin(2600),
        pressure_drop=ufloat(16.30, 0.05) * INCH_OF_WATER,
        cold_pressure_drop=15.55 * INCH_OF_WATER,
        manometer_uncertainty=0.0,
    )
    assert result["efficiency"].value == approx(0.772, abs=0.005)
    assert result["temperature_by_pressure"].u == approx(100, rel=0.1)
    assert "quiet burner" in result.warnings[0]
    with pytest.raises(InputError, match="implies gas at"):
        combustion_efficiency(**feed, pressure_drop=3000.0, cold_pressure_drop=3800.0)
    with pytest.raises(InputError, match="give bulk_temperature"):
        combustion_efficiency(**feed)


def test_coefficient_alone():
    readings = 31800 * FLUX, kelvin(205), kelvin(3125)
    result = wall_coefficient(*readings, **FLOWS, gas_emissivity=0.022, gas_absorptivity=0.086)
    assert result["coefficient"].value / COEFFICIENT == approx(11.2, rel=0.005)
    assert not result.warnings
    slow = wall_coefficient(*readings, 0.3, 0.01, fuel="butane")
    assert "baseline holds" in slow.warnings[0]
    with pytest.raises(InputError, match="hotter than the wall"):
        wall_coefficient(1e5, 400.0, 390.0, **FLOWS)


def test_line_reversal_against_plancks_law():
    lamp = {"lamp_currents": [8, 12, 16], "lamp_temperatures": [1400, 1900, 2300]}
    result = line_reversal([12.9, 13.1], **lamp, transmittance=0.9, surface_temperature=400.0)
    assert result["lamp_temperature"].value == approx(2000)
    assert result["lamp_temperature"].u == approx(np.hypot(10, 22.5))
    flame = result["temperature"].value
    radiance = 1 / np.expm1(0.014388 / 589e-9 / np.array([flame, 2000]))
    assert radiance[0] / radiance[1] == approx(0.9, rel=1e-5)
    assert result["bulk_temperature"].value == approx(400 + 0.82 * (flame - 400))
    assert not result.warnings
    assert "outside the lamp's" in line_reversal([17], **lamp).warnings[0]
    with pytest.raises(InputError, match="must rise"):
        line_reversal([10], [8, 12], [1900, 1400])


@pytest.fixture
def across_runs(reference_data):
    file = reference_data / "resonant-burner" / "runs.csv"
    return lambda level, **limits: run_method(
        find_method("reduce", "sound-enhancement"),
        [file],
        limits if level == 4 else limits | {"normalised_coefficient": f"h_norm_L{level}"},
    )


@pytest.mark.parametrize(
    ("level", "limits", "runs", "recomputed", "printed"),
    [
        (4, {"shortest": "17.5 in"}, 40, (0.04847, 1.0099), (0.044, 1.08)),
        (4, {"shortest": "13.5 in", "longest": "13.5 in"}, 14, (0.04543, 1.0270), (0.050, 1.02)),
        (10, {}, 40, (0.06361, 1.0215), (0.069, 0.93)),
    ],
)
def test_fit_across_runs(across_runs, level, limits, runs, recomputed, printed):
    result = across_runs(level, **limits)
    slope, intercept = result["slope"].value, result["intercept"].value
    assert result["runs"].value == len(result.tables[0].rows) == runs
    assert (slope, intercept) == approx(recomputed, rel=1e-3)
    assert slope == approx(printed[0], rel=0.15) and intercept == approx(printed[1], abs=0.1)


def test_the_printed_line_misses_many_runs(across_runs):
    *_, within, rms = across_runs(4, shortest="17.5 in").tables[1].rows[0]
    assert (within, rms) == (24, approx(0.12, abs=0.005))


def test_mean_heat_balance(across_runs):
    result = across_runs(4, shortest="9 in")
    assert result["balance_ratio"].value == approx(1.0444, rel=1e-3)
    assert "52 runs" in result["balance_ratio"].label
    assert any("Set shortest or longest" in text for text in result.warnings)


def test_the_fit_is_scipys_at_any_reference_level():
    from scipy.stats import linregress

    levels, h = np.array([124.0, 140, 150, 156, 165]), np.array([1.0, 1.2, 1.5, 2.1, 3.4])
    result = sound_enhancement(levels, h, reference_level=124)
    line = linregress(10 ** ((levels - 124) / 20), h)
    assert (result["slope"].value, result["slope"].u) == approx((line.slope, line.stderr))
    assert result["intercept"].u == approx(line.intercept_stderr)
    assert "130 to 160 dB" in result.warnings[0]
    with pytest.raises(InputError, match="three runs"):
        sound_enhancement(levels[:2], h[:2])
