import numpy as np
import pytest

from labrig.analysis.methods import Series
from labrig.analysis.radiant.probes import bead_radiation, diffuse_emitter, flame_position
from labrig.errors import InputError

HEIGHTS = np.arange(16) * 1e-3


def profile(front):
    noise = np.random.default_rng(0).normal(0, 0.005, HEIGHTS.size)
    return 1e-9 * (0.02 + noise + 1 / (1 + np.exp((HEIGHTS - front) / 0.4e-3)))


def test_the_flame_lifts_at_low_intensity():
    signal = Series("mass 16", "A", np.concatenate([profile(z) for z in (-1e-3, 2.3e-3, 6.8e-3)]))
    result = flame_position(np.tile(HEIGHTS, 3), signal, np.repeat([3e5, 1.5e5, 1e5], 16))
    expected = [np.nan, 2.3e-3, 6.8e-3]
    assert result["flame_position"].value == pytest.approx(expected, abs=1e-4, nan_ok=True)
    assert "300 kW/m²" in result.notes[0]


@pytest.mark.parametrize("front", [-1e-2, 0.1])
def test_a_flat_profile_has_no_flame(front):
    assert "no flame" in flame_position(HEIGHTS, Series("mass 16", "", profile(front))).status


def test_a_bead_in_still_gas_has_a_nusselt_number_of_two():
    result = bead_radiation(np.array([1000.0]), 1e-4, 0.0, emittance=0.2)
    # Burnt gas at 1000 K conducts about 0.075 W/(m K).
    expected = 0.2 * 5.67e-8 * (1000**4 - 298**4) * 1e-4 / (2 * 0.075)
    assert result["correction"].value == pytest.approx(expected, rel=0.03)
    assert result["correction"].u == pytest.approx(0.2 * result["correction"].value)
    enclosed = bead_radiation(np.array([1000.0]), 1e-4, 1.0, None, None, 1000, 1000, "wire")
    assert enclosed["correction"].value == 0


def test_a_real_bead_is_corrected_about_as_its_authors_did(reference_data):
    file = reference_data / "logs/flame_profiles/methane_37cm_tc.csv"
    table = np.loadtxt(file, delimiter=",", skiprows=1)
    bead, flicker, gas = table[table[:, 0] == 20][0, 2:5]
    # They corrected each instant of a flickering flame, here taken as normally distributed.
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    instants = bead_radiation(bead + flicker * nodes, 52e-6, 2.63)["correction"]
    ours, u = (np.average(numbers, weights=weights) for numbers in (instants.value, instants.u))
    assert ours == pytest.approx(gas - bead, abs=2 * u)


def test_diffuse_emitters_and_others():
    angles = np.radians(np.arange(0, 91, 5.0))
    flat = diffuse_emitter(angles, np.full(angles.size, 1e5))
    assert (flat["hemispherical_factor"].value, flat["diffuse_up_to"].value) == (1, angles[-1])
    beam = diffuse_emitter(angles, 1e5 * np.cos(angles))
    assert beam["hemispherical_factor"].value == pytest.approx(2 / 3, abs=1e-3)
    assert beam["diffuse_up_to"].value == pytest.approx(np.radians(15))
    assert beam.notes == ["Not diffuse within 5% at 20°."]
    with pytest.raises(InputError, match="deg"):
        diffuse_emitter(np.degrees(angles), angles)
