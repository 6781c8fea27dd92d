"""The radiation rods and the air preheater.

Each rod has its own column of flue gas. The gas heats the rod's fins inside the coarse foam, then
passes each row of the preheater: first the rod's insulating sleeve, then the air tube.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from labrig.analysis.methods import Array
from labrig.analysis.porous import air
from labrig.analysis.porous.design import Burner, Recuperator
from labrig.errors import LabrigError
from labrig.physics.thermo.planck import STEFAN_BOLTZMANN


@dataclass(frozen=True)
class Flows:
    """The mass flows through the burner, in kg/s, and the fuel's share of the total."""

    air: float
    total: float
    fuel_fraction: float

    @classmethod
    def of(cls, design: Recuperator, phi: float, air_velocity: float) -> Flows:
        """The flows at this mixture. `air_velocity` is at the burner's face, at ambient density."""
        air_flow = air.AMBIENT_DENSITY * air_velocity * design.face_area
        fuel_fraction = phi / air.MIXTURE_PER_FUEL
        return cls(air_flow, air_flow / (1 - fuel_fraction), fuel_fraction)


@dataclass(frozen=True)
class Recovery:
    """The solved rods and preheater.

    Temperatures as [rod, node] or [row, rod], and heat flows in W.
    """

    node_positions: Array
    rod_temperatures: Array
    air_temperatures: Array
    radiated: float
    through_fins: float
    flue_inlet: float
    flue_outlet: float
    air_outlet: float
    fin_transfer_units: float

    @property
    def disk_temperature(self) -> float:
        return float(self.rod_temperatures[:, -1].mean())

    @property
    def effectiveness(self) -> float:
        """The air's temperature rise over the flue gas's lead on the cold air."""
        return (self.air_outlet - air.AMBIENT) / (self.flue_inlet - air.AMBIENT)


def fin_conductance(burner: Burner, design: Recuperator, mass_flux: float, gas: float) -> float:
    """The conductance of one annular fin with an insulated tip, in W/K."""
    from scipy.special import i0e, i1e, k0e, k1e

    pore = burner.downstream_pore_size
    reynolds = mass_flux * pore / air.viscosity(gas)
    nusselt = burner.downstream_nusselt_factor * reynolds**burner.downstream_nusselt_exponent
    coefficient = nusselt * air.conductivity(gas) / (burner.downstream_porosity * pore)
    section = design.rod_conductivity * design.fin_half_thickness
    n = math.sqrt(coefficient / section)
    base, tip = n * design.fin_base_radius, n * design.fin_radius
    decay = math.exp(2 * (base - tip))  # left over from the scaled Bessel functions
    gradient = n * (k1e(base) * i1e(tip) - decay * k1e(tip) * i1e(base))
    gradient /= k0e(base) * i1e(tip) + decay * k1e(tip) * i0e(base)
    root = design.fin_root_radius or design.rod_radius
    return float(4 * math.pi * root * section * gradient)


class _Preheater:
    """One pass of the flue gas and air through every cell, for given sleeve temperatures."""

    def __init__(self, design: Recuperator, flows: Flows, flue_inlet: float, rods: Array) -> None:
        self._design = design
        self._core_flux = flows.total / design.face_area / design.free_flow_fraction
        column_flow, tube_flow = flows.total / design.rods, flows.air / design.tubes
        row_length = design.preheater_length / design.tubes
        fin_area = design.surface_density * design.face_area * row_length / design.rods
        tube_shape = design.tube_nusselt * math.pi * design.face_width / design.rods
        insulation = math.log(design.sleeve_radius / design.rod_radius) / design.sleeve_conductivity

        flue = [flue_inlet] * design.rods
        cells = []
        for row in rods.T.tolist():
            tube = air.AMBIENT
            for column, rod in enumerate(row):
                entering = flue[column]
                film = 1 / (design.sleeve_radius * self._coefficient(entering))
                sleeve = 2 * math.pi * row_length / (insulation + film)
                gas = _heated(entering, -sleeve * (entering - rod) / column_flow)

                resistance = 1 / (self._coefficient(gas) * fin_area)
                resistance += 1 / (tube_shape * air.conductivity(tube))
                rates = column_flow * air.heat_capacity(gas), tube_flow * air.heat_capacity(tube)
                least, most = min(rates), max(rates)
                unmixed = -math.expm1(-1 / (resistance * least))
                heat = -most * math.expm1(-least / most * unmixed) * (gas - tube)
                flue[column] = _heated(gas, -heat / column_flow)
                tube = _heated(tube, heat / tube_flow)
                cells.append((sleeve, entering, tube))
        by_cell = np.array(cells).T.reshape(3, design.tubes, design.rods)
        self.sleeve_conductance, self.sleeve_gas, self.air = by_cell
        self.flue_outlets = np.array(flue)

    def _coefficient(self, gas: float) -> float:
        viscosity, cp = air.viscosity(gas), air.heat_capacity(gas)
        reynolds = self._core_flux * self._design.hydraulic_diameter / viscosity
        prandtl = viscosity * cp / air.conductivity(gas)
        return float(0.1566 * reynolds**-0.389 * self._core_flux * cp * prandtl ** (-2 / 3))


def _heated(temperature: float, specific_heat_added: float) -> float:
    heated = air.temperature_at(air.enthalpy(temperature) + specific_heat_added, temperature)
    if not 100 < heated < 6000:
        raise LabrigError(
            "The preheater's cells are too coarse for this design: one of them takes more heat "
            "than its gas holds. Use more tubes, better insulation or a faster flow."
        )
    return heated


def _mixed(temperatures: Array) -> float:
    return air.temperature_at(float(air.enthalpy(temperatures).mean()))


def recover(
    burner: Burner,
    design: Recuperator,
    flows: Flows,
    fin_gas: float,
    flue_inlet: float,
    start: Recovery | None = None,
) -> Recovery:
    """Solve rods and preheater for gas that reaches the fins and the preheater this hot."""
    fins, tubes = design.fins, design.tubes
    foam, preheater = burner.downstream_length, design.preheater_length
    positions = np.concatenate(
        [
            foam * (np.arange(fins) + 0.5) / fins,
            foam + preheater * (np.arange(tubes) + 0.5) / tubes,
            [foam + preheater],
        ]
    )
    links = design.rod_conductivity * math.pi * design.rod_radius**2 / np.diff(positions)
    gradient = np.diff(np.eye(len(positions)), axis=0)
    conduction = gradient.T @ (links[:, None] * gradient)

    # Each fin cools the gas for the next, so the fins' heat is `uptake @ (fin_gas - rod)`.
    fin = fin_conductance(burner, design, flows.total / design.face_area, fin_gas)
    transfer_units = fin / (flows.total / design.rods * air.heat_capacity(fin_gas))
    if transfer_units >= 2:
        raise LabrigError(
            f"Each fin would cool the gas by {transfer_units:.1f} times its lead over the rod, "
            "which the paper's fin model cannot describe. Use smaller fins or fewer rods."
        )
    uptake = fin * np.linalg.inv(np.eye(fins) + transfer_units * np.tri(fins, k=-1))
    conduction[:fins, :fins] += uptake

    disk = STEFAN_BOLTZMANN * math.pi * design.disk_radius**2
    target = design.target_temperature**4
    sleeves = np.arange(fins, fins + tubes)
    rods = start.rod_temperatures if start else np.full((design.rods, len(positions)), fin_gas)
    for _ in range(200):
        sweep = _Preheater(design, flows, flue_inlet, rods[:, sleeves])
        matrix = np.tile(conduction, (design.rods, 1, 1))
        load = np.zeros_like(rods)
        load[:, :fins] = uptake.sum(axis=1) * fin_gas
        matrix[:, sleeves, sleeves] += sweep.sleeve_conductance.T
        load[:, sleeves] = (sweep.sleeve_conductance * sweep.sleeve_gas).T
        matrix[:, -1, -1] += 4 * disk * rods[:, -1] ** 3
        load[:, -1] = disk * (3 * rods[:, -1] ** 4 + target)
        rods, before = np.asarray(np.linalg.solve(matrix, load[..., None]), float)[..., 0], rods
        if np.abs(rods - before).max() < 1e-4:
            return Recovery(
                node_positions=positions,
                rod_temperatures=rods,
                air_temperatures=sweep.air,
                radiated=float(disk * (rods[:, -1] ** 4 - target).sum()),
                through_fins=float((uptake @ (fin_gas - rods[:, :fins].T)).sum()),
                flue_inlet=flue_inlet,
                flue_outlet=_mixed(sweep.flue_outlets),
                air_outlet=_mixed(sweep.air[:, -1]),
                fin_transfer_units=transfer_units,
            )
    raise LabrigError("The rod temperatures did not converge. Try a design nearer the defaults.")
