"""The contract of a plant: the true state of a simulated rig."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Plant(ABC):
    """Physics with named inputs and outputs, all true values in SI.

    Every name in `inputs` is an attribute that is set from outside, and every name in `outputs`
    an attribute or property. Sensor errors and noise belong to the wiring, not to the plant.
    """

    parameters_type: ClassVar[type[Any]]
    """A frozen dataclass whose fields state their SI unit as `metadata={"unit": ...}`."""
    inputs: ClassVar[Mapping[str, str]]
    outputs: ClassVar[Mapping[str, str]]
    faults: ClassVar[frozenset[str]] = frozenset()

    @abstractmethod
    def __init__(self, parameters: Any, fuel: Mapping[str, float], seed: int) -> None:
        """Build the plant. `fuel` holds mole fractions by formula, such as {"CH4": 1.0}."""

    @abstractmethod
    def advance(self, seconds: float) -> None:
        """Let time pass, 0.1 s at most. Runs ten times per simulated second, so keep it lean."""

    def set_fault(self, kind: str, active: bool) -> None:
        """Start or end one of `faults`. Any other kind raises ValueError."""
        raise ValueError(f"this plant cannot have the fault '{kind}'")

    def waveform(self, name: str) -> Callable[[float, float, int], NDArray[np.float64]] | None:
        """The sampler of an output that varies faster than a step, or None for any other.

        It takes (start, rate, count) to samples.
        """
        return None


def lag(value: float, target: float, seconds: float, time_constant: float) -> float:
    """One exact step of a first-order lag."""
    return target + (value - target) * math.exp(-seconds / time_constant)
