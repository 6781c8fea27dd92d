"""One steady flame: Newton's method, and the first solution from which all others continue."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np

from labrig.analysis.methods import Array
from labrig.analysis.porous import air
from labrig.analysis.porous.design import Burner
from labrig.analysis.porous.equations import (
    FUEL,
    GAS,
    LOWER_BANDS,
    SOLID,
    UPPER_BANDS,
    Balances,
    Conditions,
    Grid,
)
from labrig.errors import LabrigError
from labrig.physics.units.conversion import GAS_CONSTANT

_SCALE = np.array([1000.0, 1.0, 1000.0])
_LARGEST_STEP = 0.2
_TOLERANCE = 1e-6
_HALVINGS = 6
_EASY_TEMPERATURE, _EASY_INLET = 1500.0, 700.0


class NoFlame(LabrigError):
    """The model has no steady flame here. The message says why."""


@dataclass(frozen=True)
class Flame:
    """A state of the burner: a solution, or a guess at one."""

    grid: Grid
    conditions: Conditions
    state: Array
    mass_flux: float

    @property
    def velocity(self) -> float:
        """The superficial velocity, at ambient density."""
        return self.mass_flux / air.AMBIENT_DENSITY

    @cached_property
    def position(self) -> float:
        """The distance from the inlet face at which half the fuel is burnt."""
        return float(np.interp(-0.5, -self.state[:, FUEL], self.grid.x))

    @cached_property
    def balances(self) -> Balances:
        return Balances(self.grid, self.conditions, self.state, self.mass_flux)

    @property
    def firing_rate(self) -> float:
        return self.mass_flux * self.balances.heat_release

    @property
    def exit_radiation(self) -> float:
        return float(self.balances.solid_flux.value[-1])

    @property
    def inlet_terms(self) -> tuple[float, float, float]:
        """The inlet's heat: lost by radiation, lost by gas conduction, gained as diffusing fuel."""
        b = self.balances
        fuel = b.heat_release * b.fuel_diffusion.value[0]
        return -float(b.solid_flux.value[0]), -float(b.gas_conduction.value[0]), float(fuel)

    @property
    def inlet_loss(self) -> float:
        radiation, conduction, fuel = self.inlet_terms
        return radiation + conduction - fuel

    @property
    def unburnt(self) -> float:
        return float(self.state[-1, FUEL])

    @property
    def imbalance(self) -> float:
        """The share of the firing rate that the terms at the two faces leave unexplained."""
        heated = air.enthalpy(float(self.state[-1, GAS]))
        heated -= air.enthalpy(self.conditions.inlet_temperature)
        leaving = self.mass_flux * heated + self.exit_radiation + self.inlet_loss
        return 1 - self.unburnt - leaving / self.firing_rate

    def gas_temperature_at(self, x: float) -> float:
        return float(np.interp(x, self.grid.x, self.state[:, GAS]))


def solve(guess: Flame, position: float | None, iterations: int = 12) -> Flame | None:
    """The flame pinned at `position`, whose mass flux is then the unknown, or else a free flame.

    None if Newton's method does not converge from `guess`.
    """
    from scipy.linalg.lapack import dgbsv

    grid, state, mass_flux = guess.grid, guess.state.copy(), guess.mass_flux
    for _ in range(iterations):
        balances = Balances(grid, guess.conditions, state, mass_flux)
        sides = [balances.residual()]
        if position is not None:
            sides.append(balances.residual_by_log_flow())
        right = -np.array(sides).reshape(len(sides), -1).T
        _, _, answer, singular = dgbsv(
            LOWER_BANDS, UPPER_BANDS, balances.jacobian(), right, overwrite_ab=1, overwrite_b=1
        )
        if singular or not np.isfinite(answer).all():
            return None
        step, log_step = answer[:, 0].reshape(-1, 3), 0.0
        if position is not None:
            by_flow = answer[:, 1].reshape(-1, 3)
            miss = 0.5 - float(np.interp(position, grid.x, state[:, FUEL] + step[:, FUEL]))
            lever = float(np.interp(position, grid.x, by_flow[:, FUEL]))
            if abs(lever) < 1e-100:
                return None
            log_step = miss / lever
            step = step + log_step * by_flow
        size = max(float(np.abs(step / _SCALE).max()), abs(log_step))
        damping = _LARGEST_STEP / max(size, _LARGEST_STEP)
        state += damping * step
        mass_flux *= math.exp(damping * log_step)
        temperatures = state[:, GAS :: SOLID - GAS]
        np.clip(temperatures, 250.0, 3200.0, out=temperatures)
        if size < _TOLERANCE:
            # The cold, unburnt state solves the equations too.
            burning = state[-1, FUEL] < 0.5
            return Flame(grid, guess.conditions, state, mass_flux) if burning else None
    return None


def follow(
    start: Flame, attempt: Callable[[Flame, float], Flame | None], steps: int = 1
) -> Flame | None:
    """Continuation: `attempt(flame, share)` for shares rising to 1, halving steps that fail.

    None where the solution folds or ends on the way.
    """
    flame, done, step, halvings = start, 0.0, 1 / max(steps, 1), 0
    while done < 1:
        share = 1.0 if done + step > 1 - 1e-9 else done + step
        if (found := attempt(flame, share)) is not None:
            flame, done = found, share
        elif (halvings := halvings + 1) > _HALVINGS:
            return None
        else:
            step /= 2
    return flame


def change(
    start: Flame, conditions: Conditions, *, mass_flux: float | None = None, steps: int = 1
) -> Flame | None:
    """The flame `start` under other conditions: pinned where it is, or free at `mass_flux`."""
    old, new = np.array(astuple(start.conditions)), np.array(astuple(conditions))

    def attempt(flame: Flame, share: float) -> Flame | None:
        guess = replace(flame, conditions=Conditions(*((1 - share) * old + share * new).tolist()))
        if mass_flux is None:
            return solve(guess, start.position)
        flow = start.mass_flux * (mass_flux / start.mass_flux) ** share
        return solve(replace(guess, mass_flux=flow), None)

    return follow(start, attempt, steps)


def plateau_flame(burner: Burner, conditions: Conditions) -> Flame:
    """The flame in the middle of the upstream foam, where its speed does not depend on position.

    It is first solved for a mild mixture, where a rough guess is enough.
    """
    given = conditions.inlet_temperature
    middle, grid = burner.upstream_length / 2, Grid(burner)
    starts = [(min(given, _EASY_INLET), _EASY_TEMPERATURE), (air.AMBIENT, _EASY_TEMPERATURE + 400)]
    for inlet, hot in starts:
        heat = air.enthalpy(hot) - air.enthalpy(inlet)
        phi = heat * air.MIXTURE_PER_FUEL / burner.heating_value
        mild = replace(conditions, phi=phi, inlet_temperature=inlet)
        if (first := solve(_guess(grid, mild, middle), middle, iterations=40)) is None:
            continue
        steps = math.ceil(max(abs(conditions.phi - phi) / 0.05, abs(given - inlet) / 100))
        if (flame := change(first, conditions, steps=steps)) is not None:
            return flame
    adiabatic = conditions.adiabatic_temperature(burner)
    raise NoFlame(
        f"No steady flame was found in the upstream foam at φ = {conditions.phi:.3g} "
        f"(adiabatic temperature {adiabatic:.0f} K)."
    )


def free_flame_speed(burner: Burner, conditions: Conditions) -> float | None:
    """The speed that this chemistry gives without foam or dispersion, at ambient density."""
    gas_only = replace(
        burner,
        upstream_porosity=1.0,
        downstream_porosity=1.0,
        upstream_nusselt_factor=0.0,
        downstream_nusselt_factor=0.0,
        upstream_extinction=1.0,
        downstream_extinction=1.0,
        dispersion=0.0,
        cells=1200,
    )
    _, thickness = _asymptotic_flame(gas_only, conditions)
    grid = Grid(replace(gas_only, upstream_length=5 * thickness, downstream_length=5 * thickness))
    guess = _guess(grid, conditions, 5 * thickness)
    guess.state[:, SOLID] = conditions.inlet_temperature
    flame = solve(guess, 5 * thickness, iterations=60)
    return flame.velocity if flame else None


def _asymptotic_flame(burner: Burner, conditions: Conditions) -> tuple[float, float]:
    """Mass flux and thickness in the limit of a large activation energy."""
    hot = conditions.adiabatic_temperature(burner)
    arrhenius = burner.activation_energy / (GAS_CONSTANT * hot)
    zeldovich = arrhenius * (hot - conditions.inlet_temperature) / hot
    porosity = burner.upstream_porosity
    rate = porosity * air.density(hot) * burner.rate_factor * math.exp(-arrhenius)
    molecular = porosity * air.conductivity(hot) / air.heat_capacity(hot)
    mixing = burner.dispersion * burner.upstream_pore_size
    # G² = 2 (molecular + mixing G) rate / Ze²
    pull = max(rate / zeldovich**2, 1e-30)
    mass_flux = pull * mixing + math.sqrt((pull * mixing) ** 2 + 2 * pull * molecular)
    return mass_flux, molecular / mass_flux + mixing


def _guess(grid: Grid, conditions: Conditions, position: float) -> Flame:
    mass_flux, thickness = _asymptotic_flame(grid.burner, conditions)
    burnt = (1 + np.tanh(1.5 * (grid.x - position) / thickness)) / 2
    inlet = conditions.inlet_temperature
    temperature = inlet + (conditions.adiabatic_temperature(grid.burner) - inlet) * burnt
    return Flame(
        grid, conditions, np.column_stack([temperature, 1 - burnt, temperature]), mass_flux
    )
