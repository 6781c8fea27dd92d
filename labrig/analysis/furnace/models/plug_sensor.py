"""Steady conduction in a plug heat-flux sensor, by axisymmetric finite volumes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from labrig.analysis.methods import (
    Array,
    Axis,
    Curve,
    Field,
    Figure,
    Option,
    Quantity,
    Result,
    Uncertain,
    Value,
    method,
)
from labrig.errors import InputError, LabrigError
from labrig.physics.thermo.planck import STEFAN_BOLTZMANN
from labrig.physics.uncertain import apply, nominal, propagate

PTFE_LIMIT = 533.15
LAYERS = 30


@dataclass(frozen=True)
class Plug:
    """A metal core, an insulating ring, and a metal sleeve whose outside is held at `coolant`."""

    core_radius: float
    ring_radius: float
    face_radius: float
    height: float
    ring_conductivity: float
    metal_conductivity: float
    coolant: float
    flux: float
    coefficient: float
    gas: float
    emittance: float
    surroundings: float
    ring_exposed: bool
    ring_cells: int

    def absorbed(self, surface: Array) -> tuple[Array, Array]:
        """The flux into a face at these temperatures, and how fast it falls as they rise."""
        grey = self.emittance * STEFAN_BOLTZMANN
        flux = self.flux + self.coefficient * (self.gas - surface)
        flux += grey * (self.surroundings**4 - surface**4)
        return flux, self.coefficient + 4 * grey * surface**3


@dataclass(frozen=True)
class Solution:
    """The sensor's `temperature[layer, ring]`, with layer 0 under the heated face."""

    radius: Array
    depth: Array
    temperature: Array
    summary: dict[str, float]


def conductance(near: Array, k_near: Array, far: Array, k_far: Array) -> Array:
    """The conductance per unit area between two cell centres: their resistances in series."""
    return 1 / (near / k_near + far / k_far)


def solve(plug: Plug) -> Solution:
    """The steady temperatures, iterating on the face's radiation if it has any."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    n = plug.ring_cells
    core, ring, sleeve = slice(0, 6 * n), slice(6 * n, 7 * n), slice(7 * n, None)
    edges = np.concatenate([
        np.linspace(0, plug.core_radius, 6 * n, endpoint=False),
        np.linspace(plug.core_radius, plug.ring_radius, n, endpoint=False),
        np.linspace(plug.ring_radius, 2 * plug.ring_radius - plug.core_radius, n + 1),
    ])  # fmt: skip
    radius, half, dz = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2, plug.height / LAYERS
    annulus = math.pi * np.diff(edges**2)
    k = np.full(radius.size, plug.metal_conductivity)
    k[ring] = plug.ring_conductivity

    side = 2 * math.pi * edges[1:] * dz
    radial = side[:-1] * conductance(half[:-1], k[:-1], half[1:], k[1:])
    cooled = np.zeros(radius.size)
    cooled[-1] = side[-1] * k[-1] / half[-1]

    def chain(links: Array) -> sparse.spmatrix:
        return sparse.diags([-links, np.r_[links, 0] + np.r_[0, links], -links], [-1, 0, 1])

    matrix = sparse.kron(sparse.eye(LAYERS), chain(radial) + sparse.diags(cooled))
    matrix += sparse.kron(chain(np.ones(LAYERS - 1)), sparse.diags(k * annulus / dz))

    # A widened face hands all that it gathers to the core.
    heated = np.zeros(radius.size)
    heated[core] = annulus[core] * (plug.face_radius / plug.core_radius) ** 2
    if plug.ring_exposed:
        heated[ring] = annulus[ring]
    skin = heated / annulus * dz / (2 * k)
    below = np.zeros(radius.size * (LAYERS - 1))
    surface = np.full(radius.size, plug.coolant)
    for _ in range(100):
        # Linear about the last surface temperature: flux = source - slope × the cell's rise.
        flux, slope = plug.absorbed(surface)
        source = (flux + slope * (surface - plug.coolant)) / (1 + slope * skin)
        slope = slope / (1 + slope * skin)
        system = matrix + sparse.diags(np.r_[slope * heated, below])
        rise = spsolve(system.tocsc(), np.r_[source * heated, below]).reshape(LAYERS, -1)
        flux = source - slope * rise[0]
        previous, surface = surface, plug.coolant + rise[0] + flux * skin
        if not plug.emittance or np.abs(surface - previous).max() < 1e-6:
            break
    else:
        raise LabrigError("The sensor's temperatures did not settle. Check the inputs' units.")

    def mean(values: Array, part: slice) -> float:
        return float(np.average(values[part], weights=annulus[part]))

    summary = {
        "difference": mean(rise.mean(axis=0), core) - mean(rise.mean(axis=0), sleeve),
        "face": mean(surface, core),
        "hottest_ring": max(float(surface[ring].max()), float(surface[core][-1])),
        "absorbed": float(flux @ heated),
    }
    return Solution(radius, (np.arange(LAYERS) + 0.5) * dz, plug.coolant + rise, summary)


@method("model", "plug-sensor")
def plug_sensor(
    core_radius: Annotated[Uncertain, Quantity("m", "Of the metal core", "mm", above=0)] = 3e-3,
    ring_radius: Annotated[Uncertain, Quantity("m", "Outside the ring", "mm", above=0)] = 3.5e-3,
    height: Annotated[Uncertain, Quantity("m", "Of core and ring", "mm", above=0)] = 15e-3,
    flux: Annotated[Uncertain, Quantity("W/m^2", "Absorbed, fixed", "kW/m^2", minimum=0)] = 1e5,
    ring_conductivity: Annotated[Uncertain, Quantity("W/(m K)", "PTFE's", above=0)] = 0.25,
    metal_conductivity: Annotated[Uncertain, Quantity("W/(m K)", "Copper's", above=0)] = 398.0,
    core_heat_capacity: Annotated[
        Uncertain, Quantity("J/(m^3 K)", "Per volume; copper's", above=0)
    ] = 3.439e6,
    coolant_temperature: Annotated[
        Uncertain, Quantity("K", "Of the outer wall", "degC", above=0)
    ] = 293.15,
    face_radius: Annotated[
        Uncertain | None, Quantity("m", "Of a T-type's widened face", "mm", above=0)
    ] = None,
    ring_exposed: Annotated[bool, Option("The ring's end is heated too")] = False,
    heat_transfer_coefficient: Annotated[
        Uncertain, Quantity("W/(m^2 K)", "Adds convection from the gas", minimum=0)
    ] = 0.0,
    gas_temperature: Annotated[Uncertain, Quantity("K", "For convection", above=0)] = 293.15,
    emittance: Annotated[
        Uncertain, Quantity("1", "Adds exchange with the surroundings", minimum=0, maximum=1)
    ] = 0.0,
    surroundings_temperature: Annotated[
        Uncertain, Quantity("K", "For radiation", above=0, maximum=3500)
    ] = 293.15,
    ring_cells: Annotated[int, Option("Cells across the ring", minimum=2, maximum=40)] = 5,
) -> Result:
    """Signal, time constant and temperature field of a plug heat-flux sensor.

    Heat enters the core's face and crosses an insulating ring to a cooled sleeve. The signal is
    the mean temperature of the core less that of the sleeve. The default sizes are an example.
    """
    face = core_radius if face_radius is None else face_radius
    if nominal(ring_radius) <= nominal(core_radius) or nominal(face) < nominal(core_radius):
        raise InputError("ring_radius must exceed core_radius, and face_radius be no less than it.")
    if ring_exposed and nominal(face) > nominal(core_radius):
        raise InputError("A widened face covers the ring. Leave out face_radius or ring_exposed.")
    inputs = {
        "core_radius": core_radius,
        "ring_radius": ring_radius,
        "face_radius": face,
        "height": height,
        "ring_conductivity": ring_conductivity,
        "metal_conductivity": metal_conductivity,
        "coolant": coolant_temperature,
        "flux": flux,
        "coefficient": heat_transfer_coefficient,
        "gas": gas_temperature,
        "emittance": emittance,
        "surroundings": surroundings_temperature,
    }
    solutions: list[Solution] = []

    def summary(**numbers: float) -> dict[str, float]:
        solutions.append(solve(Plug(ring_exposed=ring_exposed, ring_cells=ring_cells, **numbers)))
        return solutions[-1].summary

    found = propagate(summary, **inputs)
    logarithm = apply(math.log, ring_radius / core_radius)
    resistance = logarithm / (2 * math.pi * ring_conductivity * height)
    capacity = core_heat_capacity * math.pi * core_radius**2 * height
    values = {
        "temperature_difference": Value.of(found["difference"], "K", "Signal", difference=True),
        "radial_estimate": Value.of(
            found["absorbed"] * resistance, "K", "Signal if all heat crossed the ring",
            difference=True,
        ),
        "time_constant": Value.of(capacity * resistance, "s"),
        "resistance": Value.of(resistance, "K/W", "Resistance of the ring"),
        "face_temperature": Value.of(found["face"], "K", display="degC"),
        "heat_flow": Value.of(found["absorbed"], "W", "Heat absorbed"),
    }  # fmt: skip
    warnings = []
    if (hottest := nominal(found["hottest_ring"])) > PTFE_LIMIT:
        warnings.append(f"The ring reaches {hottest - 273.15:.0f} °C; PTFE serves up to 260 °C.")
    return Result(values, warnings, figures=_figures(solutions[0]))


def _figures(solution: Solution) -> list[Figure]:
    r, temperature = Axis("Radius", "m", "mm"), Axis("Temperature", "K", "degC")
    field = Field(temperature, solution.radius, -solution.depth, solution.temperature)
    layers = {"Under the face": 0, "Half way": LAYERS // 2, "At the back": -1}
    curves = [Curve(name, solution.radius, solution.temperature[i]) for name, i in layers.items()]
    return [
        Figure("Temperature in the sensor", r, Axis("Height", "m", "mm"), field=field),
        Figure("Radial profiles", r, temperature, curves),
    ]
