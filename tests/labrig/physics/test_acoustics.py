import math

import numpy as np
import pytest
from pytest import approx
from scipy import signal

from labrig.physics import acoustics

RATE = 51200
TIME = np.arange(RATE) / RATE


def sine(frequency, level):
    return math.sqrt(2) * 20e-6 * 10 ** (level / 20) * np.sin(2 * np.pi * frequency * TIME)


def noise(level, seed=0):
    return np.random.default_rng(seed).normal(0, 20e-6 * 10 ** (level / 20), RATE)


def tones(samples):
    return acoustics.tones(acoustics.spectrum(samples, RATE))


def test_levels_and_pressures():
    assert acoustics.pressure_of(130) == approx(63.25, rel=1e-3)
    assert acoustics.pressure_of(160) == approx(2000)
    assert acoustics.sound_level(101325 + 2828.43 * np.sin(2 * np.pi * 350 * TIME)) == approx(160)
    assert acoustics.sound_level(np.ones(9)) == -math.inf
    assert math.isnan(acoustics.sound_level([math.nan, 1.0]))


def test_the_spectrum_is_scipys():
    samples = noise(130) + sine(4150, 150) + 500
    bands = acoustics.spectrum(samples, RATE, resolution=12.5)
    frequency, density = signal.welch(samples, RATE, nperseg=4096)
    assert np.allclose(bands.frequency, frequency)
    assert np.allclose(bands.power, 12.5 * density)
    assert bands.power.sum() == approx(samples.var(), rel=0.01)


def test_two_tones_in_noise():
    found = tones(noise(130) + sine(347.3, 139) + sine(4175, 127) + sine(1500, 112))
    assert [tone.frequency for tone in found] == approx([347.3, 4175], abs=1)
    assert [tone.level for tone in found] == approx([139, 127], abs=0.2)


def test_a_wide_tone_is_one_tone():
    band = signal.butter(2, [4150 * 0.9815, 4150 * 1.0185], "bandpass", fs=RATE, output="sos")
    screech = signal.sosfilt(band, noise(170, seed=1))
    (tone,) = tones(screech + noise(130))
    assert tone.frequency == approx(4150, rel=0.005)
    assert tone.level == approx(acoustics.sound_level(screech), abs=0.5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("length", [300, 5120, RATE])
def test_noise_has_no_tones(seed, length):
    white = noise(130, seed)[:length]
    assert not tones(white)
    assert not tones(np.cumsum(white))
    assert not tones(signal.lfilter([1], [1, -0.9], white))


def test_bad_samples_cost_resolution_and_nothing_else():
    samples = sine(4150, 150)
    samples[::2000] = np.nan
    assert acoustics.sound_level(samples) == approx(150, abs=0.01)
    (tone,) = tones(samples)
    assert (tone.frequency, tone.level) == approx((4150, 150), rel=1e-3)
    samples[::50] = np.nan
    assert acoustics.spectrum(samples, RATE) is None
    assert acoustics.spectrum([], RATE) is None
    assert not tones(np.zeros(1000))


def test_a_band_of_one_block_ignores_a_far_louder_tone_outside_it():
    block = (sine(343, 160) + sine(4153, 120))[:5120]
    high = 1500.0, 1e6
    assert acoustics.band_statistic(block, RATE, high, "rms") == approx(20.0, rel=1e-3)
    assert acoustics.band_statistic(block, RATE, high, "frequency") == approx(4153, abs=0.1)
    assert acoustics.band_statistic(block, RATE, (1.0, 1e6), "frequency") == approx(343, abs=0.1)
    assert math.isnan(acoustics.band_statistic(block[:4], RATE, (100.0, 200.0), "rms"))
    assert math.isnan(acoustics.band_statistic(0 * block, RATE, high, "frequency"))
