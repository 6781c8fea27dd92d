"""The burner's three balances in finite volumes, with their exact Jacobian.

    G y′    = (k_g/c_p y′)′ − w                       fuel, as a fraction of the inlet's
    G h(T)′ = (k_g T′)′ − h_v (T − T_s) + w Y Δh      gas
    0       = (k_s T_s′)′ + h_v (T − T_s)             solid, with Rosseland radiation in k_s

A state is an array [cell, (T, y, T_s)]. That order gives the narrowest band.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from labrig.analysis.methods import Array
from labrig.analysis.porous import air
from labrig.analysis.porous.design import Burner
from labrig.physics.thermo.planck import STEFAN_BOLTZMANN
from labrig.physics.units.conversion import GAS_CONSTANT

GAS, FUEL, SOLID = 0, 1, 2
LOWER_BANDS, UPPER_BANDS = 4, 3
# The fuel balance times this is of the size of the energy balances, which keeps pivoting sound.
_FUEL_WEIGHT = 1e6


@dataclass(frozen=True)
class Conditions:
    """What the burner is fed with, and the temperature that its exit face radiates to."""

    phi: float
    inlet_temperature: float = air.AMBIENT
    surroundings: float = air.AMBIENT

    def heat_release(self, burner: Burner) -> float:
        """The heat that a kilogram of the mixture releases."""
        return self.phi / air.MIXTURE_PER_FUEL * burner.heating_value

    def adiabatic_temperature(self, burner: Burner) -> float:
        return air.temperature_at(air.enthalpy(self.inlet_temperature) + self.heat_release(burner))


class Grid:
    """The foams' properties cell by cell. A face lies on the interface."""

    def __init__(self, burner: Burner) -> None:
        b = self.burner = burner
        upstream = min(max(round(b.cells * b.upstream_length / b.length), 10), b.cells - 10)
        downstream = b.cells - upstream

        def layers(first: float, second: float) -> Array:
            return np.repeat([float(first), second], [upstream, downstream])

        self.width = layers(b.upstream_length / upstream, b.downstream_length / downstream)
        self.faces = np.concatenate([[0.0], np.cumsum(self.width)])
        self.x = self.faces[1:] - self.width / 2
        self.porosity = layers(b.upstream_porosity, b.downstream_porosity)
        self.pore_size = layers(b.upstream_pore_size, b.downstream_pore_size)
        self.exponent = layers(b.upstream_nusselt_exponent, b.downstream_nusselt_exponent)
        factor = layers(b.upstream_nusselt_factor, b.downstream_nusselt_factor)
        self.exchange_factor = self.porosity * factor / self.pore_size**2
        solid = layers(b.upstream_conductivity, b.downstream_conductivity)
        self.solid_conductivity = (1 - self.porosity) * solid
        extinction = layers(
            b.upstream_extinction or 3 * (1 - b.upstream_porosity) / b.upstream_pore_size,
            b.downstream_extinction or 3 * (1 - b.downstream_porosity) / b.downstream_pore_size,
        )
        self.radiation_factor = 16 * self.porosity * STEFAN_BOLTZMANN / (3 * extinction)


class Flux(NamedTuple):
    """Diffusion through each face, downstream positive, and its derivatives.

    `left` and `right` are by the diffusing quantity in the cell on that side, `left_t` and
    `right_t` by the temperature that sets that cell's conductivity, and `log_flow` by ln G.
    """

    value: Array
    left: Array
    right: Array
    left_t: Array
    right_t: Array
    log_flow: Array


def _diffusion(
    grid: Grid, values: Array, inlet: float, k: Array, k_by_t: Array, k_by_log_flow: Array | float
) -> Flux:
    """The diffusive flux through each face.

    Harmonic face conductances, a closed exit, and a closed inlet or one half a cell away.
    """
    resistance = grid.width / (2 * k)
    relative = resistance / k
    flux = Flux(*np.zeros((6, len(values) + 1)))
    conductance = flux.left
    conductance[0] = 1 / resistance[0] if grid.burner.inlet == "fixed" else 0.0
    conductance[1:-1] = 1 / (resistance[:-1] + resistance[1:])
    flux.right[:] = -conductance
    flux.value[0] = conductance[0] * (inlet - values[0])
    flux.value[1:-1] = conductance[1:-1] * (values[:-1] - values[1:])
    gain = flux.value * conductance
    by_t, by_flow = relative * k_by_t, relative * k_by_log_flow
    flux.left_t[1:] = gain[1:] * by_t
    flux.right_t[:-1] = gain[:-1] * by_t
    flux.log_flow[1:] = gain[1:] * by_flow
    flux.log_flow[:-1] += gain[:-1] * by_flow
    return flux


def _radiating_face(
    cell: float, k: float, k_by_t: float, width: float, surroundings: float
) -> tuple[float, float, float]:
    """A black face half a cell away: its loss, the loss's derivative, and its temperature."""
    conductance, face = 2 * k / width, max(cell, surroundings)
    for _ in range(50):
        loss = STEFAN_BOLTZMANN * (face**4 - surroundings**4)
        slope = 4 * STEFAN_BOLTZMANN * face**3
        step = (conductance * (cell - face) - loss) / (conductance + slope)
        face += step
        if abs(step) < 1e-9:
            break
    drive = conductance * (1 + k_by_t / k * (cell - face))
    return loss, slope * drive / (conductance + slope), face


def _carried(values: Array, inlet: float) -> Array:
    """Face values for central convection."""
    return np.concatenate([[inlet], (values[:-1] + values[1:]) / 2, values[-1:]])


class Balances:
    """Every term of the balances for one state, in W/m² or kg/(m² s) of burner face."""

    def __init__(self, grid: Grid, conditions: Conditions, state: Array, mass_flux: float) -> None:
        burner = grid.burner
        gas, fuel, solid = np.ascontiguousarray(state.T)
        self.grid, self.mass_flux = grid, mass_flux
        self.heat_release = conditions.heat_release(burner)
        cp, cp_by_t = air.heat_capacity(gas), air.heat_capacity_slope(gas)
        k, k_by_t = air.conductivity(gas), air.conductivity_slope(gas)
        self._cp = cp

        mixing = burner.dispersion * mass_flux * grid.pore_size
        molecular, molecular_by_t = grid.porosity * k, grid.porosity * k_by_t
        self.gas_conduction = _diffusion(
            grid,
            gas,
            conditions.inlet_temperature,
            molecular + mixing * cp,
            molecular_by_t + mixing * cp_by_t,
            mixing * cp,
        )
        diffusivity = molecular / cp
        diffusivity_by_t = (molecular_by_t - diffusivity * cp_by_t) / cp
        self.fuel_diffusion = _diffusion(
            grid, fuel, 1.0, diffusivity + mixing, diffusivity_by_t, mixing
        )
        inlet_enthalpy = air.enthalpy(conditions.inlet_temperature)
        self.enthalpy_flow = mass_flux * _carried(air.enthalpy(gas), inlet_enthalpy)
        self.fuel_flow = mass_flux * _carried(fuel, 1.0)

        radiative_by_t = 3 * grid.radiation_factor * solid * solid
        self.radiative_conductivity = radiative_by_t * solid / 3
        k_solid = grid.solid_conductivity + self.radiative_conductivity
        flux = self.solid_flux = _diffusion(grid, solid, solid[0], k_solid, radiative_by_t, 0.0)

        def face(cell: int, surroundings: float) -> tuple[float, float, float]:
            columns = (solid, k_solid, radiative_by_t, grid.width)
            t, conductivity, by_t, width = (float(column[cell]) for column in columns)
            return _radiating_face(t, conductivity, by_t, width, surroundings)

        loss, loss_by_t, _ = face(0, conditions.inlet_temperature)
        flux.value[0], flux.right[0] = -loss, -loss_by_t
        flux.value[-1], flux.left[-1], self.exit_face = face(-1, conditions.surroundings)

        reynolds = mass_flux * grid.pore_size / air.viscosity(gas)
        self._coupling = grid.exchange_factor * grid.width * k * reynolds**grid.exponent
        self.exchange = self._coupling * (gas - solid)
        log_slope = k_by_t / k - grid.exponent * air.viscosity_log_slope(gas)
        self._exchange_by_gas = self._coupling + self.exchange * log_slope

        arrhenius = burner.activation_energy / GAS_CONSTANT / gas
        self._rate = burner.rate_factor * grid.porosity * grid.width * air.density(gas)
        self._rate *= np.exp(-arrhenius)
        self.burning = self._rate * fuel
        self._burning_by_gas = self.burning * (arrhenius - 1) / gas

    def residual(self) -> Array:
        """What leaves each cell less what is made in it, shaped like a state."""
        gas = _net(self.enthalpy_flow + self.gas_conduction.value) + self.exchange
        fuel = _net(self.fuel_flow + self.fuel_diffusion.value) + self.burning
        solid = _net(self.solid_flux.value) - self.exchange
        return np.column_stack([gas - self.heat_release * self.burning, _FUEL_WEIGHT * fuel, solid])

    def residual_by_log_flow(self) -> Array:
        """The derivative of `residual` by ln G, for a flame whose mass flux is the unknown."""
        exchange = self.exchange * self.grid.exponent
        gas = _net(self.enthalpy_flow + self.gas_conduction.log_flow) + exchange
        fuel = _net(self.fuel_flow + self.fuel_diffusion.log_flow)
        return np.column_stack([gas, _FUEL_WEIGHT * fuel, -exchange])

    def jacobian(self) -> Array:
        """The residual's Jacobian, in LAPACK's banded form with the rows for pivoting on top."""
        cells = len(self.burning)
        bands = np.zeros((3 * cells, 2 * LOWER_BANDS + UPPER_BANDS + 1)).T

        def couple(row: int, column: int, local: Array, *by_side: Array) -> None:
            """Enter a cell's own term and, given (left, right), the flux through its faces."""
            band = LOWER_BANDS + UPPER_BANDS + row - column
            weight = _FUEL_WEIGHT if row == FUEL else 1.0
            if by_side:
                left, right = by_side
                local = local + left[1:] - right[:-1]
                bands[band + 3, column:-3:3] = -weight * left[1:-1]
                bands[band - 3, column + 3 :: 3] = weight * right[1:-1]
            bands[band, column::3] = weight * local

        def convection(slope: Array) -> tuple[Array, Array]:
            half = self.mass_flux / 2 * slope
            left = np.concatenate([[0.0], half[:-1], 2 * half[-1:]])
            return left, np.concatenate([[0.0], half[1:], [0.0]])

        heat, fuel, solid = self.gas_conduction, self.fuel_diffusion, self.solid_flux
        left, right = convection(self._cp)
        source = self._exchange_by_gas - self.heat_release * self._burning_by_gas
        couple(GAS, GAS, source, left + heat.left + heat.left_t, right + heat.right + heat.right_t)
        couple(GAS, FUEL, -self.heat_release * self._rate)
        couple(GAS, SOLID, -self._coupling)
        left, right = convection(np.ones(cells))
        couple(FUEL, FUEL, self._rate, left + fuel.left, right + fuel.right)
        couple(FUEL, GAS, self._burning_by_gas, fuel.left_t, fuel.right_t)
        couple(SOLID, SOLID, self._coupling, solid.left + solid.left_t, solid.right + solid.right_t)
        couple(SOLID, GAS, -self._exchange_by_gas)
        return bands


def _net(through_faces: Array) -> Array:
    return through_faces[1:] - through_faces[:-1]
