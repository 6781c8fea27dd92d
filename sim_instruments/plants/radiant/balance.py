"""Where the heat goes: heater, housing, base, support layer, exhaust.

Everything is per square metre of face, and temperatures are rises above the room. Each flow leaves
one place and enters another, so the balance closes whatever the parameters.
"""

from __future__ import annotations

from math import exp, pi, sqrt

from sim_instruments.plants.radiant.parameters import RadiantParameters

STEFAN_BOLTZMANN = 5.670374419e-8

# Sensible enthalpy is a·ΔT + b·ΔT² in J/mol, through tabulated values at 1200 and 2000 K.
_AIR_A = 29.3
_AIR_B = 2.3e-3
_PRODUCTS_A = 31.33
_PRODUCTS_B = 3.225e-3

_REFERENCE_FLUX = 2.0  # mol/(m² s), at which `transfer_units` is stated
_ROD_TRANSFER_UNITS = 4.0  # of a closed layer of 1 mm rods at that flux
_ROD_HEAT_CAPACITY = 3.9e6  # J/(m³ K), steel
_ENTRAINMENT_LENGTH = 0.1  # a gap of this many metres draws in as much air again
_HOUSING_EFFECTIVENESS = 0.3
_GREATEST_LIFT = 0.6
_GAS_EMISSION = 0.02  # of the heat in the products
_FLASHBACK_TO_HOUSING = 0.5

Temperatures = tuple[float, float, float, float]
"""Base, support layer, housing and heater."""


class Balance:
    """The heat balance of the burner's four solids.

    `rates` also leaves the flows that it found, in W/m², as attributes.
    """

    def __init__(self, p: RadiantParameters) -> None:
        self._p = p
        closed = p.closed_fraction
        self._room = p.ambient_temperature
        self._room_fourth = self._room**4
        self._base_to_room = STEFAN_BOLTZMANN * (1 - closed) * p.emittance
        self._rods_to_room = STEFAN_BOLTZMANN * closed * p.rod_emittance
        self._base_to_rods = STEFAN_BOLTZMANN * closed / (1 / p.emittance + 1 / p.rod_emittance - 1)
        self._rod_transfer = _ROD_TRANSFER_UNITS * closed * sqrt(1e-3 / p.rod_diameter)
        self._dilution = 1 + p.rod_gap / _ENTRAINMENT_LENGTH
        self._mounts = closed * p.mount_conductance
        self._heater_power = p.heater_power / p.area
        self._heater_conductance = p.heater_conductance / p.area
        rods = _ROD_HEAT_CAPACITY * closed * p.rod_diameter * pi / 4
        self.capacities = (
            p.heat_capacity,
            rods or 1.0,
            p.housing_heat_capacity,
            p.heater_heat_capacity / p.area,
        )
        self.solid_radiation = self.gas_radiation = self.exhaust = self.lost = 0.0
        self.lift = self.preheat = self._leaving_base = self._a = self._b = 0.0

    def rates(
        self,
        rises: Temperatures,
        gas: float,
        air: float,
        burnt_share: float,
        at_face: float,
        in_housing: float,
        heater: float,
    ) -> Temperatures:
        """Net heat into each solid, from flows in mol/(m² s) and heat released in W/m²."""
        p = self._p
        base, rods, housing, element = rises
        flow = gas + air + 1e-9

        heated_air = air * _AIR_A * element
        cold_capacity = flow * _AIR_A
        from_housing = _HOUSING_EFFECTIVENESS * (cold_capacity * housing - heated_air)
        stream = heated_air + from_housing
        self.preheat = stream / cold_capacity
        kept = _FLASHBACK_TO_HOUSING * in_housing
        stream += at_face + in_housing - kept

        ratio = at_face / (p.lift_flux + 1e-9)
        ratio *= ratio
        self.lift = lift = _GREATEST_LIFT / (1.0 + ratio * ratio)
        self._a = a = flow * (_AIR_A + (_PRODUCTS_A - _AIR_A) * burnt_share)
        self._b = b = flow * (_AIR_B + (_PRODUCTS_B - _AIR_B) * burnt_share)
        slowness = (_REFERENCE_FLUX / flow) ** p.transfer_exponent
        # What a lifted flame releases comes too late for the base.
        to_base = stream - lift * at_face - (a + b * base) * base
        to_base *= 1.0 - exp(-p.transfer_units * slowness)
        self._leaving_base = stream = stream - to_base
        to_rods = stream - lift * at_face - self._dilution * (a + b * rods) * rods
        to_rods *= 1.0 - exp(-self._rod_transfer * slowness)
        stream -= to_rods
        self.gas_radiation = glow = _GAS_EMISSION * stream if at_face else 0.0
        self.exhaust = stream - glow

        square = (self._room + base) * (self._room + base)
        base_fourth = square * square - self._room_fourth
        square = (self._room + rods) * (self._room + rods)
        rods_fourth = square * square - self._room_fourth
        base_out = self._base_to_room * base_fourth
        rods_out = self._rods_to_room * rods_fourth
        across = self._base_to_rods * (base_fourth - rods_fourth)
        self.solid_radiation = base_out + rods_out

        back = p.back_conductance * (base - housing)
        mounts = self._mounts * (rods - housing)
        housing_loss = p.housing_conductance * housing
        heater_loss = self._heater_conductance * element
        self.lost = housing_loss + heater_loss
        return (
            to_base - base_out - across - back,
            to_rods + across - rods_out - mounts,
            back + mounts + kept - from_housing - housing_loss,
            heater * self._heater_power - heated_air - heater_loss,
        )

    def product_rise(self) -> float:
        """How far above the room the products are once they have passed the base."""
        if not self._a:
            return 0.0
        root = sqrt(self._a**2 + 4 * self._b * max(self._leaving_base, 0.0))
        return (root - self._a) / (2 * self._b)

    def settle(self, gas: float, air: float, burnt_share: float, heat: float) -> Temperatures:
        """The steady rises with the flame at the face and the heater off."""
        from scipy.optimize import root

        has_rods = self._p.closed_fraction > 0

        def residual(x: list[float]) -> list[float]:
            rates = self.rates((x[0], x[1], x[2], 0.0), gas, air, burnt_share, heat, 0.0, 0.0)
            return [rates[0], rates[1] if has_rods else x[1], rates[2]]

        solution = root(residual, [1200.0, 1000.0, 50.0])
        if max(map(abs, residual(solution.x))) > 0.1:
            raise ValueError("the burner has no steady state at these flows")
        base, rods, housing = map(float, solution.x)
        return base, rods, housing, 0.0
