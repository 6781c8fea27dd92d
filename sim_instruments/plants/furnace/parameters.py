"""What a rig file can set in the simulated furnace."""

from __future__ import annotations

from dataclasses import dataclass

from sim_instruments.plants.burner import BurnerParameters, parameter

BURNERS = ("short", "long", "high-velocity")
ARRANGEMENTS = ("impingement", "parallel", "inclined")


@dataclass(frozen=True)
class FurnaceParameters(BurnerParameters):
    """The furnace's burner, hearth, walls and sensors.

    The high-velocity burner gives the envelope flame when its gas is injected apart.

    `start_temperature` is that of the walls' inner face, for a furnace that is already hot.
    `plate_share` is the part of the incident flux that gets through a plate's insulation.
    """

    burner: str = "high-velocity"
    arrangement: str = "impingement"
    start_temperature: float = parameter(298.15, "K", 230.0, 1500.0)
    wall_lag: float = parameter(4 * 3600.0, "s", 60.0)
    junction_cover: float = parameter(0.005, "m", 0.002, 0.05)
    water_temperature: float = parameter(288.15, "K", 274.0, 330.0)
    cooling_water_flow: float = parameter(1e-4, "m^3/s", 1e-5)
    plate_share: float = parameter(0.25, "1", 0.0, 1.0)
    sensor_lag: float = parameter(10.0, "s", 0.1)
    black_emittance: float = parameter(0.95, "1", 0.0, 1.0)
    gold_emittance: float = parameter(0.10, "1", 0.0, 1.0)
    gauge_absorptance: float = parameter(0.95, "1", 0.1, 1.0)
    probe_spacing: float = parameter(0.04, "m")
    pyrometer_lag: float = parameter(3.0, "s", 0.1)
    calibrator_lag: float = parameter(40.0, "s", 0.1)
    black_body_view: float = parameter(0.8, "1", 0.0, 1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, known in (("burner", BURNERS), ("arrangement", ARRANGEMENTS)):
            if getattr(self, name) not in known:
                raise ValueError(f"{name} must be one of {', '.join(known)}")
