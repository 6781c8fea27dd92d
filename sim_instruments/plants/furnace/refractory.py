"""Heat soaking into a refractory wall from its inner face."""

from __future__ import annotations

_THICKNESS = 0.25
_DIFFUSIVITY = 5e-7
_LAYERS = 8


class Refractory:
    """A wall as a row of nodes, ever further apart. The first inside is the buried junction."""

    def __init__(self, face: float, outside: float, cover: float) -> None:
        growth = (_THICKNESS / cover) ** (1 / (_LAYERS - 1))
        depths = [0.0, *(cover * growth**n for n in range(_LAYERS))]
        self._nodes = [face + (outside - face) * depth / _THICKNESS for depth in depths]
        self._rates = []
        for before, here, after in zip(depths, depths[1:], depths[2:], strict=False):
            storage = (after - before) / (2 * _DIFFUSIVITY)
            self._rates.append((1 / (storage * (here - before)), 1 / (storage * (after - here))))

    @property
    def junction(self) -> float:
        return self._nodes[1]

    def advance(self, face: float, seconds: float) -> None:
        nodes = self._nodes
        nodes[0] = face
        for i, (inward, outward) in enumerate(self._rates, 1):
            here = nodes[i]
            nodes[i] += seconds * (inward * (nodes[i - 1] - here) + outward * (nodes[i + 1] - here))
