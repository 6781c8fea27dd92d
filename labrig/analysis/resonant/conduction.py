"""Steady conduction through a tube's wall, from junctions buried in it (eq. 6)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from labrig.analysis.methods import Array, Uncertain
from labrig.analysis.resonant.inputs import JUNCTION_UNCERTAINTY, RADIUS_UNCERTAINTY, lookup
from labrig.errors import InputError
from labrig.physics.least_squares import fit_linear, line_through
from labrig.physics.uncertain import log, nominal, std_uncertainty, with_uncertainty

MOST_JUNCTIONS = 50
#: K. A reading outside this is a logger's code for a broken junction.
_CREDIBLE = (70.0, 2100.0)
#: Misfit, in standard uncertainties, beyond which junctions contradict one another.
_CONTRADICTION = 3.0


class DeadStation(InputError):
    """Too few junctions work to give a flux."""


@dataclass(frozen=True)
class Station:
    """The heat flux and bore temperature that one station's junctions give.

    `radii` and `temperatures` are of the junctions used, from the bore outwards.
    """

    heat_flux: Uncertain
    surface_temperature: Uncertain
    radii: Sequence[Uncertain] = ()
    temperatures: Sequence[Uncertain] = ()
    residuals: Sequence[float] = ()
    pair_fluxes: Sequence[tuple[float, float, Uncertain]] = ()
    warnings: Sequence[str] = ()


def hole_effect(width: float, mapped_width: float, length: float, mapped_length: float) -> float:
    """Flux with a junction's hole over flux without, from a block's conformal image (eq. 35)."""
    return mapped_width / width * length / mapped_length


THESIS_HOLE_EFFECT = hole_effect(23.80, 23.76, 22.30 + 1.90, 22.34 + 2.17)


@dataclass(frozen=True)
class Wall:
    """A tube's wall, and how well the junctions in it are known.

    Give `conductivity`, or a table of it against temperature.
    """

    bore_radius: Uncertain
    conductivity: Uncertain | None = None
    table_temperatures: Sequence[float] | None = None
    table_values: Sequence[float] | None = None
    radius_uncertainty: float = RADIUS_UNCERTAINTY
    temperature_uncertainty: float = JUNCTION_UNCERTAINTY

    def __post_init__(self) -> None:
        if (self.conductivity is None) == (self.table_values is None):
            raise InputError(
                "give the wall's conductivity, or else conductivity_temperatures and "
                "conductivity_values"
            )

    def station(self, radii: Array, temperatures: Array, exclude: Collection[int] = ()) -> Station:
        """Reduce one station. `exclude` holds indices to leave out. Raises DeadStation."""
        r = [with_uncertainty(float(each), self.radius_uncertainty) for each in radii]
        t = [with_uncertainty(float(each), self.temperature_uncertainty) for each in temperatures]
        return self.uncertain_station(r, t, exclude)

    def uncertain_station(
        self, places: Sequence[Uncertain], readings: Sequence[Uncertain], exclude: Collection[int]
    ) -> Station:
        """The same, from radii and temperatures that carry their own uncertainties."""
        radii, temperatures = (np.array([*map(nominal, some)]) for some in (places, readings))
        kept, warnings = self._working(radii, temperatures, exclude)
        r, t = [places[i] for i in kept], [readings[i] for i in kept]
        logs = [log(each / self.bore_radius) for each in r]
        surface, slope = line_through(logs, t)
        residuals = [nominal(y - surface - slope * x) for x, y in zip(logs, t, strict=True)]
        if len(kept) == 3:  # the thesis's result is the outer pair, with the middle as a check
            slope = (t[-1] - t[0]) / (logs[-1] - logs[0])

        conductivity = self.conductivity
        if conductivity is None:
            table = self.table_temperatures or (), self.table_values or ()
            names = "conductivity_temperatures and conductivity_values"
            conductivity, beyond = lookup((t[0] + t[-1]) / 2, *table, names)
            if beyond:
                warnings.append("The wall's temperature is outside the table of conductivity.")
        flux = -conductivity * slope / self.bore_radius
        pairs = [
            (nominal(r[i]), nominal(r[j]), conductivity * gradient / self.bore_radius)
            for i, j in itertools.combinations(range(len(kept)), 2)
            if radii[kept[i]] != radii[kept[j]] and (len(kept) <= 5 or j == i + 1)
            for gradient in [(t[i] - t[j]) / (logs[j] - logs[i])]
        ]
        if self._misfit(radii[kept], temperatures[kept]) > _CONTRADICTION:
            warnings.append(
                f"The junctions miss one conduction profile by up to {max(map(abs, residuals)):.2g}"
                " K, so one is faulty or the wall is not steady. Compare the pairs, and leave the "
                "faulty one out."
            )
            fluxes = [nominal(each) for *_, each in pairs]
            flux = with_uncertainty(flux, (max(fluxes) - min(fluxes)) / 2)
            surface = with_uncertainty(surface, 2 * max(map(abs, residuals)))
        if nominal(flux) < 0:
            warnings.append("The flux is negative: the wall is hotter outside than inside.")
        elif std_uncertainty(flux) > 0.1 * nominal(flux):
            warnings.append("The flux is uncertain by more than 10 %.")
        return Station(flux, surface, r, t, residuals, pairs, warnings)

    def _working(
        self, radii: Array, temperatures: Array, exclude: Collection[int]
    ) -> tuple[list[int], list[str]]:
        if len(radii) > MOST_JUNCTIONS:
            raise InputError(
                f"a station may have at most {MOST_JUNCTIONS} junctions, one to a row. Tell "
                "stations apart by a column named level."
            )
        if (radii < nominal(self.bore_radius) * (1 - 1e-9)).any():
            raise InputError(
                f"a junction at {np.nanmin(radii) * 1e3:.5g} mm is inside the bore of radius "
                f"{nominal(self.bore_radius) * 1e3:.5g} mm. Check the units, and that bore_radius "
                "is not the diameter."
            )
        kept, warnings = [], []
        for i in np.argsort(radii).tolist():
            if math.isnan(radii[i]):
                warnings.append("A junction has no radius and is left out.")
            elif i in exclude:
                warnings.append(f"The junction at {radii[i] * 1e3:.4g} mm is left out as asked.")
            elif not _CREDIBLE[0] < temperatures[i] < _CREDIBLE[1]:
                warnings.append(f"The junction at {radii[i] * 1e3:.4g} mm is dead and left out.")
            else:
                kept.append(i)
        if len(set(radii[kept])) < 2:
            raise DeadStation("a flux needs working junctions at two different radii")
        # With four or more, the rest can outvote one that reads a believable but wrong value.
        if len(kept) > 3 and self._misfit(radii[kept], temperatures[kept]) > _CONTRADICTION:
            rests = {i: [other for other in kept if other != i] for i in kept}
            agreed = [
                i
                for i, rest in rests.items()
                if len(set(radii[rest])) > 2
                and self._misfit(radii[rest], temperatures[rest]) < _CONTRADICTION
            ]
            if len(agreed) == 1:
                kept = rests[agreed[0]]
                warnings.append(
                    f"The junction at {radii[agreed[0]] * 1e3:.4g} mm contradicts the others and "
                    "is left out."
                )
        if len(kept) == 2:
            warnings.append("With two junctions, nothing checks the flux.")
        return kept, warnings

    def _misfit(self, radii: Array, temperatures: Array) -> float:
        """The scatter about the fitted profile, over what the uncertainties explain."""
        if len(radii) < 3:
            return 0.0
        fit = fit_linear([np.ones(len(radii)), np.log(radii)], temperatures)
        slope = fit.coefficients[1]
        expected = np.hypot(self.temperature_uncertainty, slope * self.radius_uncertainty / radii)
        scores = fit.residuals / np.maximum(expected, 0.05)
        return math.sqrt(scores @ scores / (len(radii) - 2))
