"""Sound level, spectrum and tones of a pressure signal in pascals. NaN marks a bad sample."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labrig.physics.uncertain import Number

REFERENCE_PRESSURE = 20e-6
#: A flame's tone is some 3.5 % wide, so its power is summed over this much on either side.
_TONE_HALF_WIDTH = 0.06
_MAIN_LOBE = 3
_SEGMENTS_AT_ONCE = 64


def level_of(rms_pressure: float) -> float:
    """The level of an rms pressure, in dB re 20 µPa. Silence is −inf."""
    return 20 * math.log10(rms_pressure / REFERENCE_PRESSURE) if rms_pressure else -math.inf


def pressure_of(level: Number) -> Number:
    """The rms pressure at this level."""
    return REFERENCE_PRESSURE * 10 ** (level / 20)


def sound_level(samples: ArrayLike) -> float:
    """The unweighted level of a pressure less its mean. NaN without two valid samples."""
    pressure = np.asarray(samples, dtype=float)
    pressure = pressure[np.isfinite(pressure)]
    return level_of(float(pressure.std())) if pressure.size > 1 else math.nan


@dataclass(frozen=True)
class Spectrum:
    """Mean-square pressure in each band, so that the bands add up to the signal's variance."""

    frequency: NDArray[np.float64]
    power: NDArray[np.float64]
    averages: int

    @property
    def resolution(self) -> float:
        return float(self.frequency[1])

    @property
    def levels(self) -> NDArray[np.float64]:
        """The level of each band in dB, with silence at −100 so that it can be drawn."""
        return 10 * np.log10(np.maximum(self.power / REFERENCE_PRESSURE**2, 1e-10))


@dataclass(frozen=True)
class Tone:
    """A tone in a spectrum. `pressure` is its rms above the noise round it."""

    frequency: float
    pressure: float

    @property
    def level(self) -> float:
        return level_of(self.pressure)


def spectrum(samples: ArrayLike, rate: float, resolution: float = 5.0) -> Spectrum | None:
    """Welch's average of half-overlapping Hann segments, leaving out any with a bad sample.

    The bands are about `resolution` wide, or wider if the signal is short or often broken. None
    without 64 good samples in a row.
    """
    pressure = np.asarray(samples, dtype=float)
    breaks = np.concatenate([[-1], np.flatnonzero(~np.isfinite(pressure)), [pressure.size]])
    unbroken = np.diff(breaks) - 1
    if unbroken.max() < 64:
        return None
    size = max(64, int(min(rate / resolution, unbroken.max())) // 2 * 2)
    runs = np.flatnonzero(unbroken >= size)
    starts = np.concatenate(
        [np.arange(breaks[run] + 1, breaks[run + 1] - size + 1, size // 2) for run in runs]
    )
    window = np.hanning(size + 1)[:-1]
    views = np.lib.stride_tricks.sliding_window_view(pressure, size)
    power = np.zeros(size // 2 + 1)
    for first in range(0, len(starts), _SEGMENTS_AT_ONCE):
        segments = views[starts[first : first + _SEGMENTS_AT_ONCE]]
        segments = (segments - segments.mean(axis=1, keepdims=True)) * window
        power += (np.abs(np.fft.rfft(segments)) ** 2).sum(axis=0)
    power[1:-1] *= 2
    power /= len(starts) * size * (window @ window)
    return Spectrum(np.fft.rfftfreq(size, 1 / rate).astype(np.float64), power, len(starts))


def tones(bands: Spectrum, least_share: float = 0.1, lowest: float = 25.0) -> list[Tone]:
    """Peaks that stand clear of the noise on both sides, strongest first.

    One whose pressure is below `least_share` of the strongest is left out.
    """
    power = bands.power
    # Noise alone passes this ratio to its median about once in a million bands.
    clear = max(4.0, 1 + 8 / math.sqrt(bands.averages) + 30 / bands.averages)
    peaks = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])) + 1
    peaks = peaks[(bands.frequency[peaks] >= lowest) & (peaks > _MAIN_LOBE + 1)]
    taken = np.zeros(len(power), dtype=bool)
    found: list[Tone] = []
    trials = 0
    for peak in peaks[np.argsort(-power[peaks])]:
        half = max(_MAIN_LOBE, round(_TONE_HALF_WIDTH * peak))
        band = slice(peak - half, peak + half + 1)
        if taken[peak] or power[peak] < power[band].max():
            continue
        reach = max(4 * half, 24)
        sides = power[max(band.start - reach, 1) : band.start], power[band.stop :][:reach]
        floors = [float(np.median(side)) for side in sides if side.size]
        if floors and power[peak] > clear * max(floors):
            excess = np.where(taken[band], 0.0, power[band] - np.mean(floors))
            crest = np.where(excess > 0.02 * excess.max(), excess, 0.0)
            centre = float(bands.frequency[band] @ crest / crest.sum())
            found.append(Tone(centre, math.sqrt(max(excess.sum(), excess.max()))))
            taken[band] = True
        if (trials := trials + 1) == 200:
            break
    found.sort(key=lambda tone: -tone.pressure)
    return [tone for tone in found if tone.pressure >= least_share * found[0].pressure]


def band_statistic(
    block: NDArray[np.float64], rate: float, band: tuple[float, float], gives: str
) -> float:
    """One block's `rms` within a band, or the `frequency` of the band's strongest line.

    NaN where the band holds none of the block's lines, or there is no strongest.
    """
    size = len(block)
    first = max(math.ceil(band[0] * size / rate), 1)
    last = int(min(band[1] / rate, 0.5) * size)
    if last < first:
        return math.nan
    lines = np.fft.rfft(block - block.mean())
    # A Hann window, applied to the lines, keeps a loud tone from leaking into another band.
    lines = np.concatenate([lines, lines[-2:-1].conj()])
    windowed = lines[first : last + 1] - (lines[first - 1 : last] + lines[first + 1 : last + 2]) / 2
    power = windowed.real**2 + windowed.imag**2
    if gives == "rms":
        return math.sqrt(power.sum() * 4 / 3) / size
    peak = int(power.argmax())
    if not power[peak] > 0:
        return math.nan
    near = np.arange(max(peak - 2, 0), min(peak + 3, len(power)))
    return float((first + near @ power[near] / power[near].sum()) * rate / size)
