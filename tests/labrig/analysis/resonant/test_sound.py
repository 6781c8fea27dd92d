import numpy as np
import pytest
from pytest import approx

from labrig.analysis.methods.binding import run_method
from labrig.analysis.methods.catalog import find_method
from labrig.analysis.resonant.modes import acoustic_modes
from labrig.analysis.resonant.sound import sound
from labrig.data.recording import ChannelInfo, Header, Point, SampleGroup, Samples, write_recording
from labrig.errors import InputError

RATE = 51200
TIME = np.arange(RATE) / RATE
NOISE = np.random.default_rng(0).normal(0, 63.25, RATE)  # 130 dB


def tone(frequency, rms=2000.0):
    return rms * np.sqrt(2) * np.sin(2 * np.pi * frequency * TIME)


@pytest.mark.parametrize("sound_speed", [None, 818.4])
@pytest.mark.parametrize(
    ("frequency", "mode"),
    [
        (335, [0, 0, 0]),
        (350, [0, 0, 0]),
        (3850, [1, 0, 0]),
        (4143, [1, 0, 0]),
        (4250, [1, 0, 0]),
        (6300, [2, 0, 0]),
        (1300, [0, 0, 1]),
    ],
)
def test_tones_are_matched_to_modes(frequency, mode, sound_speed):
    assert acoustic_modes([frequency], sound_speed=sound_speed)["mode"].value == mode


def test_the_sound_speed_is_that_of_the_products():
    assert acoustic_modes()["sound_speed"].value == approx(781, rel=0.002)


def test_alternatives_harmonics_and_strays():
    result = acoustic_modes([4143, 350, 700, 100], sound_speed=818.4)
    screech, _, harmonic, stray = result.tables[0].rows
    assert "longitudinal (0,0,4)" in screech[-1]
    assert (harmonic[1], stray[1]) == ("harmonic of 350 Hz", "none")
    assert ["100 Hz" in text for text in result.warnings] == [True]


def test_screech_with_a_second_tone():
    result = sound(NOISE + tone(4175) + tone(340, 600), TIME, level_uncertainty=1.0)
    rms = np.linalg.norm([2000, 600, 63.25])
    assert result["sound_pressure"].value == approx(rms, rel=1e-3)
    assert result["pressure_ratio"].value == approx(rms / 63.25, rel=1e-3)
    assert result["sound_pressure"].u == approx(0.1151 * rms, rel=0.01)
    assert result["tone_frequencies"].value == approx([4175, 340], abs=0.5)
    assert "screech" in result.notes[0] and "longitudinal" in result.notes[1]
    assert not result.warnings


def test_a_stable_burner_has_no_tone():
    result = sound(NOISE, rate=RATE)
    assert result["sound_level"].value == approx(130, abs=0.1)
    assert "frequency" not in result.values


def test_rounded_times_with_a_gap():
    kept = np.r_[:20000, 23333:RATE]
    result = sound(tone(4175)[kept], TIME[kept].round(6))
    assert result["tone_frequencies"].value == approx([4175], abs=0.5)
    assert "1 gaps" in result.warnings[0]


@pytest.mark.parametrize(
    ("samples", "rate", "phrase"),
    [
        (tone(350).clip(-2500, 2500), RATE, "clipped"),
        (tone(350)[::10], RATE / 10, "aliased"),
        (NOISE + tone(350) * (TIME > 0.5), RATE, "steady part"),
        (tone(4175)[:500], RATE, "resolves only"),
    ],
)
def test_poor_signals_are_named(samples, rate, phrase):
    assert phrase in sound(samples, rate=rate).warnings[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((NOISE,), "give rate"),
        ((NOISE, TIME.round(3)), "do not rise"),
        ((0 * NOISE, TIME), "not all equal"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        sound(*arguments)


def test_a_recording_gives_its_samples_and_not_its_points(tmp_path):
    fast = SampleGroup("fast", (ChannelInfo("microphone", "Pa"),))
    samples = Samples(0, TIME, np.where(TIME < 0.5, NOISE, tone(4150))[:, None])
    header = Header("2026-01-01T00:00:00+00:00", True, (fast,))
    loud = Point("1", "loud", 0.5, 1.0, {})
    file = write_recording(tmp_path / "run.h5", header, [samples], points=[loud])
    method = find_method("reduce", "sound")
    result = run_method(method, [file], {"start": "0.5 s"})
    assert (result["sound_level"].value, result["frequency"].value) == approx((160, 4150), rel=1e-4)
    assert result.simulated
    by_series = run_method(method, [file], {"series": "loud", "rows": "samples"})
    assert by_series["sound_level"].value == approx(160, rel=1e-4)
