"""The four flames at 70 kW, nine hours after ignition.

Nozzle speeds, the impingement fluxes and NO are those of Walter (2006). The shapes between his
figures, the parallel fluxes, the temperatures along the axis and the
radiant fractions are assumed.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

PORTS = (0.23, 0.56, 0.92, 1.25)
STAGNATION = 0.775
#: The centreline holes of the stepped hearth, over which the published means are taken.
_STEP_HOLES = (0.23, 0.56, 0.7, STAGNATION, 0.92, 1.08, 1.25, 1.4)
_OPEN_FLAME = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6)


def _bell(distance: float, half_width: float) -> float:
    return math.pow(0.5, (distance / half_width) ** 2)


_MEAN_PEAK = sum(_bell(x - STAGNATION, 0.1) for x in _STEP_HOLES) / len(_STEP_HOLES)


@dataclass(frozen=True)
class Flame:
    """One flame's jet, heat fluxes and emissions.

    Pairs of fluxes are (convective, radiative), in W/m². `core` counts from `origin`.
    """

    nozzle_radius: float
    speed: float
    core: float
    origin: float
    axis_temperatures: tuple[float, ...]
    stagnation: tuple[float, float]
    step_mean: tuple[float, float]
    parallel: tuple[float, float]
    nitric_oxide: Mapping[str, float]
    radiant_fraction: float

    def fluxes(self, arrangement: str, x: float, y: float = 0.0) -> tuple[float, float]:
        """The pair of fluxes on the hearth, `x` from the nozzle and `y` from the centreline."""
        if arrangement == "impingement":
            peak = (_bell(x - STAGNATION, 0.1) - _MEAN_PEAK) / (1 - _MEAN_PEAK)
            convective, radiative = (
                mean + (top - mean) * peak
                for top, mean in zip(self.stagnation, self.step_mean, strict=True)
            )
        else:
            shape = 0.93 + 0.12 * _bell(x - 0.8, 0.45)
            convective, radiative = (shape * mean for mean in self.parallel)
        if arrangement == "inclined" and self.speed > 50:
            convective *= 1 + _bell(x - 0.7, 0.3)
            radiative *= 1 + 0.42 * _bell(x - 0.56, 0.25)
        elif arrangement == "inclined":
            gain = 1 + 0.2 * _bell(x - 0.4, 0.3)
            convective = convective * gain
            radiative = radiative * gain
        return convective * _bell(y, 0.2), radiative * _bell(y, 0.4)

    def gas(self, x: float, radius: float, surroundings: float) -> tuple[float, float]:
        """Speed and temperature in the jet."""
        reach = max(x - self.origin, 1e-3)
        half_width = max(self.nozzle_radius, 0.095 * reach)
        speed = self.speed * min(1.0, self.core / reach) * _bell(radius, half_width)
        on_axis = float(np.interp(x, PORTS, self.axis_temperatures))
        return speed, surroundings + (on_axis - surroundings) * _bell(radius, 1.4 * half_width)

    def open_air_view(self, radius: float, height: float, *, upward: bool) -> float:
        """W/m² per watt fired, on a gauge that faces up or in, from points along the axis."""
        seen = 0.0
        for source in _OPEN_FLAME:
            towards = max(source - height, 0.0) if upward else radius
            seen += towards / max(math.hypot(radius, source - height), 0.01) ** 3
        return self.radiant_fraction * seen / (4 * math.pi * len(_OPEN_FLAME))


def _ppm(parallel: float, inclined: float, impingement: float) -> dict[str, float]:
    named = {"parallel": parallel, "inclined": inclined, "impingement": impingement}
    return {name: value * 1e-6 for name, value in named.items()}


FLAMES = {
    "short": Flame(0.059, 17.0, 0.28, 0.0, (1750, 1600, 1450, 1370),
                   (77e3, 88e3), (61e3, 56e3), (18e3, 80e3), _ppm(141, 134, 131), 0.10),
    "long": Flame(0.059, 13.5, 0.40, 0.0, (1600, 1560, 1450, 1380),
                  (74e3, 109e3), (56e3, 78e3), (15e3, 86e3), _ppm(173, 172, 149), 0.18),
    "high-velocity": Flame(0.019, 90.0, 0.25, 0.0, (1790, 1640, 1480, 1400),
                           (104e3, 122e3), (72e3, 65e3), (20e3, 80e3), _ppm(45, 63, 68), 0.07),
    "envelope": Flame(0.019, 39.0, 0.39, -0.076, (470, 1150, 1450, 1480),
                      (71e3, 115e3), (64e3, 73e3), (19e3, 90e3), _ppm(8, 4, 16), 0.07),
}  # fmt: skip
