"""Flame speed against flame position, the limits that follow, and the flame at a given flow.

The speed is flat through the fine foam, dips before the interface, jumps across it and peaks in
the coarse foam. A flame is taken as stable where the speed rises with position.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from labrig.analysis.porous import air
from labrig.analysis.porous.design import Burner
from labrig.analysis.porous.equations import FUEL, GAS, SOLID, Conditions
from labrig.analysis.porous.flame import Flame, NoFlame, change, follow, plateau_flame, solve

#: Distances from the interface at which the curve is sampled.
_OFFSETS = 1e-3 * np.concatenate(
    [
        [-96, -48, -24, -12, -8, -5, -3, -2],
        [-1.5, -1.25, -1, -0.75, -0.6, -0.5, -0.4],
        np.arange(-0.25, 2.1, 0.25),
        [2.5, 3, 3.5, 4, 5, 6, 8, 11, 15, 21, 30, 42, 60, 90],
    ]
)
#: Near a face there is a false solution with almost no flow; a larger jump in ln G is refused.
_LARGEST_JUMP = 0.35
_NEAR_INTERFACE = 3e-3


@dataclass(frozen=True)
class StabilityCurve:
    """Flames from the middle of the fine foam onwards, with the dip and peak among them."""

    flames: list[Flame]
    dip: Flame
    peak: Flame


def move(start: Flame, position: float) -> Flame | None:
    """The flame pinned at another position, or None if the curve folds on the way."""
    x = start.grid.x
    interface = start.grid.burner.upstream_length

    def attempt(flame: Flame, share: float) -> Flame | None:
        target = start.position + share * (position - start.position)
        guess = flame.state.copy()
        # The solid's profile is tied to the interface once the flame is near it.
        tied = target > interface - _NEAR_INTERFACE * 0.999
        for column in (GAS, FUEL) if tied else (GAS, FUEL, SOLID):
            guess[:, column] = np.interp(x - (target - flame.position), x, flame.state[:, column])
        found = solve(replace(flame, state=guess), target)
        if found is None or abs(math.log(found.mass_flux / flame.mass_flux)) > _LARGEST_JUMP:
            return None
        return found

    return follow(start, attempt)


def _downstream(plateau: Flame) -> Iterator[Flame]:
    burner, flame = plateau.grid.burner, plateau
    yield plateau
    for offset in _OFFSETS:
        if -0.49 * burner.upstream_length < offset < 0.9 * burner.downstream_length:
            if (moved := move(flame, burner.upstream_length + float(offset))) is None:
                return
            yield (flame := moved)


def _rising_branch(flames: list[Flame]) -> list[Flame]:
    """The flames from the dip to the peak.

    The peak is the fastest flame in the coarse foam, and the dip the slowest before it.
    """
    interface = flames[0].grid.burner.upstream_length
    beyond = [i for i, flame in enumerate(flames) if flame.position > interface]
    if not beyond:
        raise NoFlame(
            f"The flame goes out {flames[-1].position * 1e3:.1f} mm into the burner, before it "
            "passes the interface, so there is no stable range."
        )
    peak = max(beyond, key=lambda i: flames[i].mass_flux)
    dip = min(range(peak + 1), key=lambda i: flames[i].mass_flux)
    if flames[peak].mass_flux < 1.01 * flames[dip].mass_flux:
        raise NoFlame("The flame is no faster in the downstream foam, so nothing holds it.")
    return flames[dip : peak + 1]


def stability_curve(burner: Burner, conditions: Conditions) -> StabilityCurve:
    """The flame at each position along the burner. Raises `NoFlame` if none is stable."""
    flames = list(_downstream(plateau_flame(burner, conditions)))
    branch = _rising_branch(flames)
    return StabilityCurve(flames, branch[0], branch[-1])


def flame_at_position(burner: Burner, conditions: Conditions, position: float) -> Flame:
    """The flame pinned at this distance from the inlet face. Raises `NoFlame`."""
    flame = plateau_flame(burner, conditions)
    if position > flame.position:
        for ahead in _downstream(flame):
            flame = ahead
            if flame.position >= position:
                break
    else:
        for behind in _upstream(flame):
            flame = behind
            if flame.position <= position:
                break
    if (found := move(flame, position)) is None:
        raise NoFlame(f"No steady flame stands {position * 1e3:.3g} mm into the burner.")
    return found


def interface_flame(plateau: Flame, mass_flux: float) -> Flame:
    """The stable flame at this flow, between the dip and the peak."""
    from scipy.optimize import brentq

    interface = plateau.grid.burner.upstream_length
    flames = []
    for flame in _downstream(plateau):
        flames.append(flame)
        if flame.position > interface and flame.mass_flux > max(mass_flux, 1.1 * plateau.mass_flux):
            break
    branch = _rising_branch(flames)
    asked = f"At {mass_flux / air.AMBIENT_DENSITY:.3g} m/s the flame"
    if mass_flux < branch[0].mass_flux:
        raise NoFlame(f"{asked} flashes back; the model's limit is {branch[0].velocity:.3g} m/s.")
    if mass_flux > branch[-1].mass_flux:
        raise NoFlame(f"{asked} blows off; the model's limit is {branch[-1].velocity:.3g} m/s.")
    after = next(i for i in range(1, len(branch)) if branch[i].mass_flux >= mass_flux)
    known = {flame.position: flame for flame in branch[after - 1 : after + 1]}

    def at(position: float) -> Flame:
        if position not in known:
            nearest = known[min(known, key=lambda other: abs(other - position))]
            if (found := move(nearest, position)) is None:
                raise NoFlame(f"{asked} has no steady position.")
            known[position] = found
        return known[position]

    close = at(brentq(lambda x: math.log(at(x).mass_flux / mass_flux), *known, xtol=1e-6))
    return solve(replace(close, mass_flux=mass_flux), None) or close


def _upstream(plateau: Flame) -> Iterator[Flame]:
    flame = plateau
    while flame.position > 2 * flame.grid.width[0]:
        if (moved := move(flame, 0.95 * flame.position)) is None:
            return
        yield (flame := moved)


def settled_flame(burner: Burner, conditions: Conditions, mass_flux: float) -> Flame:
    """Where the flame comes to rest: at the interface, or on the inlet face if the flow is slow."""
    flame = plateau = plateau_flame(burner, conditions)
    if mass_flux >= plateau.mass_flux:
        return interface_flame(plateau, mass_flux)
    for behind in _upstream(plateau):
        flame = behind
        if flame.mass_flux <= max(mass_flux, 0.8 * plateau.mass_flux):
            break
    steps = math.ceil(abs(math.log(mass_flux / flame.mass_flux)) / 0.2)
    if (found := change(flame, conditions, mass_flux=mass_flux, steps=steps)) is None:
        raise NoFlame(
            "The flame runs back to the inlet face, and no steady one was found there. A very hot "
            "flame may only need more cells."
        )
    return found
