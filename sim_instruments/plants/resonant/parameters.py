"""The resonating burner's dimensions and habits. The defaults are Zartman's, with holder S-2."""

from __future__ import annotations

from dataclasses import dataclass

from sim_instruments.plants.burner import BurnerParameters, parameter

INCH = 0.0254
#: Of the wall stations, in inches above the exhaust.
LEVELS = (17, 15, 13, 10, 4)
DEPTHS = {"inner": 2.480 * INCH, "middle": 2.690 * INCH, "outer": 2.909 * INCH}
JUNCTIONS = {f"wall_{level}_{depth}": (level, depth) for level in LEVELS for depth in DEPTHS}
#: An equivalence ratio that no flame reaches, for a tone that never starts.
NEVER = 10.0


@dataclass(frozen=True)
class ResonantParameters(BurnerParameters):
    """What a rig file can set in the resonant burner.

    `position_error` is the standard deviation of the junctions' radii from their drawing.

    Onsets are equivalence ratios. `dead_junctions` lists outputs, such as "wall_10_middle".
    """

    flashback_flow: float = parameter(1.94, "mol/s")
    leak_flow: float = parameter(5e-3, "mol/s")
    cooling_water_flow: float = parameter(7.19e-4, "m^3/s", 1e-5)
    flameholder_water_flow: float = parameter(2.4e-5, "m^3/s", 1e-6)
    water_temperature: float = parameter(295.0, "K", 274.0, 350.0)
    burning_length: float = parameter(17.5 * INCH, "m", 5 * INCH, 20 * INCH)
    conductivity: float = parameter(22.1, "W/(m K)", 1.0)
    water_coefficient: float = parameter(3100.0, "W/(m^2 K)", 100.0)
    wall_lag: float = parameter(25.0, "s", 1.0)
    position_error: float = parameter(0.0, "m", 0.0, 5e-4)
    burnt_share: float = parameter(0.77, "1", 0.3, 1.0)
    flameholder_share: float = parameter(0.008, "1", 0.0, 0.05)
    loss_coefficient: float = parameter(108.0, "1", 0.0, 300.0)
    cold_ratio_near: float = parameter(2.2, "1", 1.0, 5.0)
    cold_ratio_far: float = parameter(1.7, "1", 1.0, 5.0)
    lean_screech_onset: float = parameter(NEVER, "1")
    lean_screech_end: float = parameter(0.68, "1")
    screech_onset: float = parameter(NEVER, "1")
    longitudinal_onset: float = parameter(NEVER, "1")
    open_exit: float = parameter(0.0, "1", 0.0, 1.0)
    dead_junctions: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        if unknown := self.dead - JUNCTIONS.keys():
            raise ValueError(
                f"dead_junctions names '{min(unknown):.40}'; write names such as wall_10_middle, "
                "with commas between"
            )

    @property
    def dead(self) -> set[str]:
        return set(str(self.dead_junctions).replace(",", " ").split())
