import numpy as np
import pytest
from scipy.constants import c, h, k, pi

from labrig.analysis.radiant.spectra import band_power, greybody
from labrig.errors import InputError
from labrig.physics.thermo.planck import planck

METRES = np.arange(1000, 5001, 100) * 1e-9


def grey(kelvin=1222.15, emittance=0.8):
    return emittance * 2 * pi * h * c**2 / METRES**5 / np.expm1(h * c / (METRES * k * kelvin))


def test_the_reference_greybody():
    assert 0.8 * planck(2300e-9, 1222.15) == pytest.approx(28.003e9, rel=1e-3)
    assert band_power(METRES, grey())["band_power"].value == pytest.approx(41.18e3, rel=1e-3)
    result = greybody(METRES, grey())
    assert result["radiosity"].value == pytest.approx(101.20e3, rel=1e-3)
    assert (result["temperature"].value, result["emittance"].value) == pytest.approx((1222.15, 0.8))
    assert not result.warnings


def test_a_gas_band_is_left_out_of_the_fit_and_measured():
    band = 9e3 * np.exp(-0.5 * ((METRES - 4.5e-6) / 1e-7) ** 2) / (1e-7 * np.sqrt(2 * pi))
    result = greybody(METRES, grey() + band)
    assert result["temperature"].value == pytest.approx(1222.15, abs=0.01)
    assert result["gas_radiosity"].value == pytest.approx(9e3, rel=1e-3)


@pytest.mark.parametrize("noise", [0.01 * grey(), 2e8])
def test_stated_uncertainties_match_the_spread_of_noisy_scans(noise):
    scans = grey() + noise * np.random.default_rng(0).normal(size=(100, METRES.size))
    result = greybody(np.tile(METRES, 100), scans.ravel())
    for name in ("temperature", "emittance", "radiosity"):
        assert np.mean(result[name].u) == pytest.approx(np.std(result[name].value), rel=0.25)
    assert np.mean(result["correlation"].value) < -0.95


def test_both_radiometers_side_by_side():
    intensity, total = np.repeat([[300e3, 200e3], [140e3, 104e3]], METRES.size, axis=1)
    spectra = np.append(grey(1300), grey())
    result = greybody(np.tile(METRES, 2), spectra, intensity, total, u_scale=0.02)
    assert result["efficiency_spectral"].value[1] == pytest.approx(0.506, abs=1e-4)
    assert result["efficiency_spectral"].u[1] == pytest.approx(0.02 * 0.506, rel=1e-3)
    assert result["efficiency_total"].value == pytest.approx([140 / 300, 0.52])


def test_a_real_standard_lamp(reference_data):
    table = np.loadtxt(reference_data / "logs/spectra/lamp_2972K.csv", delimiter=",", skiprows=1)
    lamp = table[:, 0] * 1e-9, table[:, 2] * 1e6
    for windows, kelvin, misfit in [((400e-9, 700e-9), 3040.8, 0.009), (None, 3047.2, 0.033)]:
        result = greybody(*lamp, windows=windows, weighting="relative")
        assert result["temperature"].value == pytest.approx(kelvin, abs=0.05)
        assert result["largest_misfit"].value == pytest.approx(misfit, abs=1e-3)
    assert greybody(*lamp)["temperature"].value == pytest.approx(2972, rel=0.03)


def test_a_band_may_end_between_points():
    result = band_power(METRES[::-1], METRES[::-1] * 1e15, shortest=1.25e-6, longest=2.03e-6)
    assert result["band_power"].value == pytest.approx(500 * (2.03**2 - 1.25**2))


def test_bad_spectra():
    assert "above 1" in greybody(METRES, 2 * grey()).warnings[0]
    with pytest.raises(InputError, match="unit"):
        greybody(METRES * 1e9, grey())
    with pytest.raises(InputError, match="above zero"):
        greybody(METRES, 0 * METRES)
    with pytest.raises(InputError, match="pairs"):
        greybody(METRES, grey(), windows=[2e-6])
    with pytest.raises(InputError, match="covers only 1000 to 5000 nm"):
        band_power(METRES, grey(), longest=6e-6)
