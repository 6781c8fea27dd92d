"""Which tone the flame sings, and the pressure at the microphone."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from sim_instruments.plants.plant import lag
from sim_instruments.plants.resonant.parameters import ResonantParameters

if TYPE_CHECKING:
    from numpy.typing import NDArray

#: Pa rms, of the stable flame at 130 dB.
ROAR = 63.25
#: Unlit, 2.6 mol/s of air make 124 dB.
_HISS_PER_FLOW = 31.7 / 2.6
_ROOM = 0.2
_GROWTH_TIME = 0.3
#: Once started, the longitudinal tone lasts down to this share of its onset.
_PERSISTENCE = 0.85
#: A tone's pitch wanders by this share of itself, so many times a second.
_WANDER = 0.012
_WANDER_RATE = 7.3
_NOISE_SAMPLES = 2**17
_NOISE_CORNER = 800.0


class Sound:
    """The sound in the tube: broadband noise, and at most one tone.

    `noise` and `tone` are rms pressures, and `frequency` is the last tone's.
    """

    def __init__(self, parameters: ResonantParameters, seed: int) -> None:
        self._parameters = parameters
        self._seed = seed
        self._noises: dict[float, NDArray[np.float64]] = {}
        self._singing = False
        self.noise = _ROOM
        self.tone = 0.0
        self.frequency = 0.0

    @property
    def pressure(self) -> float:
        return math.hypot(self.noise, self.tone)

    def advance(self, seconds: float, flow: float, phi: float) -> None:
        """Let the tone grow or fade as the mixture has it. `phi` is zero without a flame."""
        p = self._parameters
        self.noise = ROAR if phi else max(_HISS_PER_FLOW * flow, _ROOM)
        onset = p.longitudinal_onset * (_PERSISTENCE if self._singing else 1.0)
        self._singing = p.open_exit > 0.5 and phi > onset
        gain = -math.inf  # dB above the roar
        if self._singing:
            gain = 25.5
            self.frequency = 345.0 * 0.4445 / p.burning_length
        elif phi > p.screech_onset:
            gain = min(18.0 + 55.0 * (phi - p.screech_onset), 25.0)
            self.frequency = 4150.0
        elif p.lean_screech_onset < phi < p.lean_screech_end:
            gain = 18.0
            self.frequency = 3850.0
        self.tone = lag(self.tone, ROAR * 10 ** (gain / 20), seconds, _GROWTH_TIME)

    def samples(self, start: float, rate: float, count: int) -> NDArray[np.float64]:
        """The pressure at the microphone, `count` samples from time `start`.

        A function of time alone while the flame is steady, however it is cut into blocks.
        """
        ticks = round(start * rate) + np.arange(count)
        pressure = self.noise * self._noise(rate)[ticks % _NOISE_SAMPLES]
        # The module's filter takes out what it could not sample.
        if self.tone > 0.01 and self.frequency < 0.45 * rate:
            time = ticks / rate
            wander = 2 * math.pi * _WANDER_RATE
            time += _WANDER / wander * np.sin(wander * time)
            pressure += math.sqrt(2) * self.tone * np.sin(2 * math.pi * self.frequency * time)
        return pressure

    def _noise(self, rate: float) -> NDArray[np.float64]:
        """A loop of unit rms that falls off above its corner."""
        if rate not in self._noises:
            frequency = np.fft.rfftfreq(_NOISE_SAMPLES, 1 / rate)
            turns = np.random.default_rng(abs(self._seed)).random(len(frequency))
            shape = (frequency > 20.0) / np.hypot(1.0, frequency / _NOISE_CORNER)
            loop = np.fft.irfft(shape * np.exp(2j * math.pi * turns))
            self._noises[rate] = loop / loop.std()
        return self._noises[rate]
