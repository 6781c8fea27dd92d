"""What distinguishes one radiant burner from another. docs/radiant-plant.md explains each."""

from dataclasses import dataclass

from sim_instruments.plants.burner import BurnerParameters, parameter


@dataclass(frozen=True)
class RadiantParameters(BurnerParameters):
    """What a rig file can set in the radiant burner.

    Conductances and heat capacities are per square metre of hot face, except the heater's.

    The lower limits of the heat capacities keep a step of 0.1 s stable.
    """

    area: float = parameter(0.021, "m^2", 1e-4)
    emittance: float = parameter(0.9, "1", 0.05, 1.0)
    heat_capacity: float = parameter(12e3, "J/(m^2*K)", 1e3)
    transfer_units: float = parameter(2.0, "1")
    transfer_exponent: float = parameter(0.5, "1", 0.0, 1.0)
    lift_flux: float = parameter(80e3, "W/m^2")
    co_onset: float = parameter(1.0, "1", 0.5, 1.0)

    closed_fraction: float = parameter(0.56, "1", 0.0, 0.95)
    rod_diameter: float = parameter(1e-3, "m", 3e-4, 0.02)
    rod_emittance: float = parameter(0.9, "1", 0.05, 1.0)
    rod_gap: float = parameter(3e-3, "m", 0.0, 0.1)
    mount_conductance: float = parameter(1.0, "W/(m^2*K)", 0.0, 200.0)

    back_conductance: float = parameter(1.5, "W/(m^2*K)", 0.0, 200.0)
    housing_conductance: float = parameter(15.0, "W/(m^2*K)", 1.0, 1e3)
    housing_heat_capacity: float = parameter(8e3, "J/(m^2*K)", 1e3)

    heater_power: float = parameter(500.0, "W")
    heater_heat_capacity: float = parameter(60.0, "J/K", 10.0)
    heater_conductance: float = parameter(0.5, "W/K", 0.01, 20.0)

    radiometer_loss: float = parameter(0.0, "1", 0.0, 0.5)
    blackbody_lag: float = parameter(600.0, "s", 1e-3)
    lockin_dark: float = parameter(2e-6, "V")
    bead_diameter: float = parameter(3e-4, "m", 1e-5)
    bead_emittance: float = parameter(0.2, "1", 0.0, 1.0)
    catalytic_rise: float = parameter(225.0, "K")
