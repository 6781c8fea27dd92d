"""The temperature field round one cooling tube (the paper's eq. 9).

Central differences, with arms shortened where they meet the tube (Shortley and Weller).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from labrig.analysis.flat_flame.temperature import surface_rise
from labrig.analysis.flat_flame.velocity import velocity
from labrig.analysis.methods import Array
from labrig.errors import InputError

MOST_NODES = 400_000


@dataclass(frozen=True)
class Coil:
    """A coil's pitch, depth below the surface and distance to the inlet face, in tube diameters."""

    pitch_ratio: float
    depth_ratio: float
    inlet_ratio: float = 2.0

    def __post_init__(self) -> None:
        if not self.pitch_ratio > 1:
            raise InputError("the pitch, from centre to centre, must exceed the tube's diameter")
        if not (self.depth_ratio > 0.5 and self.inlet_ratio > 0.5):
            raise InputError(
                "the tube sticks out of the disk: depths are measured from its axis, so each must "
                "exceed half its diameter"
            )


@dataclass(frozen=True)
class CoilField:
    """The temperature round a tube, θ[y, x] = λ(T − T_water)/(qL), as two parts that add.

    It is NaN inside the tube.

    `from_flame` has the inlet face at the water's temperature. `from_inlet` is what each unit of θ
    at the inlet face adds.
    """

    x: Array
    y: Array
    from_flame: Array
    from_inlet: Array
    peclet: float

    def _surface_mean(self, field: Array) -> float:
        return float(np.trapezoid(field[:, -1], self.y) / self.y[-1])

    @property
    def correction(self) -> float:
        """The correction R: the mean surface θ over that of the 1-D solution."""
        return self._surface_mean(self.from_flame) / surface_rise(self.peclet)

    @property
    def inlet_influence(self) -> float:
        """How far the mean surface temperature follows that of the inlet face."""
        return self._surface_mean(self.from_inlet)

    @property
    def ripple(self) -> float:
        """The range of the surface's θ across a pitch, over its mean."""
        return float(np.ptp(self.from_flame[:, -1])) / self._surface_mean(self.from_flame)


def coil_field(coil: Coil, peclet: float, resolution: int = 20) -> CoilField:
    """Solve half a pitch with about `resolution` nodes to a diameter."""
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import splu

    spans = (coil.inlet_ratio + coil.depth_ratio, coil.pitch_ratio / 2)
    if spans[0] * spans[1] * resolution**2 > MOST_NODES:
        raise InputError(
            f"this coil needs more than {MOST_NODES} nodes. Check the units of its dimensions, "
            "or lower resolution."
        )
    columns, rows = (math.ceil(span * resolution - 1e-9) + 1 for span in spans)
    axes = np.linspace(-coil.inlet_ratio, coil.depth_ratio, columns), np.linspace(0, spans[1], rows)
    x, y = np.meshgrid(*axes)
    in_tube = x**2 + y**2 <= 0.25 + 1e-9
    free = ~in_tube
    free[:, 0] = False
    j, i = np.nonzero(free)
    node = j * columns + i
    flow = peclet / coil.depth_ratio * velocity(x[free], y[free], coil.pitch_ratio)

    fixed = np.flatnonzero(~free)
    entries = [(fixed, fixed, np.ones(len(fixed)))]
    loads = np.zeros((rows * columns, 2))
    loads[::columns, 1] = 1.0
    for axis, index, stride, along, across, drift, edge_gradient in (
        (axes[0], i, 1, x[free], y[free], flow.real, 1 / coil.depth_ratio),
        (axes[1], j, columns, y[free], x[free], flow.imag, 0.0),
    ):
        # Beyond an edge, the neighbour is the mirror image of the one inside.
        last = index == len(axis) - 1
        behind = np.where(index == 0, node + stride, node - stride)
        ahead = np.where(last, node - stride, node + stride)
        to_tube = np.abs(along) - np.sqrt(np.maximum(0.25 - across**2, 0))
        back, forth = (
            np.where(in_tube.ravel()[neighbour], to_tube, axis[1] - axis[0])
            for neighbour in (behind, ahead)
        )
        from_behind = (2 + drift * forth) / (back * (back + forth))
        from_ahead = (2 - drift * back) / (forth * (back + forth))
        entries += [
            (node, behind, -from_behind),
            (node, ahead, -from_ahead),
            (node, node, from_behind + from_ahead),
        ]
        loads[node[last], 0] += (2 * forth * from_ahead)[last] * edge_gradient

    row, column, weight = (np.concatenate(part) for part in zip(*entries, strict=True))
    matrix = coo_array((weight, (row, column)), shape=(len(loads),) * 2).tocsc()
    from_flame, from_inlet = splu(matrix).solve(loads).T.reshape(2, rows, columns)
    from_flame[in_tube] = from_inlet[in_tube] = np.nan
    return CoilField(*axes, from_flame, from_inlet, peclet)
