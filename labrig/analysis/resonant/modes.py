"""Acoustic modes of a tube closed at the flameholder and open at the exhaust (eq. 3)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from labrig.analysis.methods import Axis, Quantity, Result, ResultTable, Value, method
from labrig.analysis.resonant import inputs
from labrig.errors import InputError
from labrig.physics.thermo import gas
from labrig.physics.thermo.species import mass
from labrig.physics.uncertain import Uncertain, nominal
from labrig.physics.units.conversion import GAS_CONSTANT

#: Zeros of J′_m over π, by (nodal diameters m, nodal circles n).
_TRANSVERSE = {
    (0, 0): 0.0,
    (1, 0): 0.58607,
    (2, 0): 0.97219,
    (0, 1): 1.21967,
    (3, 0): 1.33728,
    (1, 1): 1.69705,
}
#: Propane at φ = 0.9, three quarters burnt, in moles.
_PRODUCTS = {"N2": 18.75, "O2": 1.62, "C3H8": 0.22, "CO2": 2.03, "H2O": 2.82}
GAS_TEMPERATURE = 3000 / 1.8
#: A tone may imply a sound speed this far from the hot gas's. Cool gas near the flameholder slows
#: the longitudinal modes, and a hotter core speeds the transverse ones.
_CREDIBLE_SPEEDS = (0.6, 1.25)

GasTemperature = Annotated[float, inputs.kelvin("Of the burnt gas, for its sound speed")]
SoundSpeed = Annotated[
    float | None, Quantity("m/s", "In the burnt gas, in place of gas_temperature", minimum=1)
]


class Mode(NamedTuple):
    """An acoustic mode, by its nodal diameters, nodal circles and nodal planes along the tube."""

    tangential: int
    radial: int
    axial: int

    @property
    def is_transverse(self) -> bool:
        return bool(self.tangential or self.radial)

    def __str__(self) -> str:
        kind = "transverse" if self.is_transverse else "longitudinal"
        return f"{kind} ({self.tangential},{self.radial},{self.axial})"


LOWEST_MODES = (Mode(0, 0, 0), Mode(1, 0, 0), Mode(2, 0, 0), Mode(0, 1, 0))
_MODES = tuple(Mode(m, n, axial) for m, n in _TRANSVERSE for axial in range(1 if m or n else 8))


class Match(NamedTuple):
    """The mode that best fits a tone, and the next best.

    `sound_speed` is that which would put the mode at the tone. No mode fits if it is None.
    """

    mode: Mode | None
    sound_speed: float | None
    alternatives: Sequence[Mode]


def _sound_speed(temperature: float) -> float:
    specific = GAS_CONSTANT * sum(_PRODUCTS.values()) / mass(_PRODUCTS)
    capacity = gas.heat_capacity(_PRODUCTS, temperature) / mass(_PRODUCTS)
    return math.sqrt(capacity / (capacity - specific) * specific * temperature)


@dataclass(frozen=True)
class Cavity:
    """A tube of uniformly hot gas, closed at one end."""

    length: float
    radius: float
    sound_speed: float

    @classmethod
    def of(
        cls, length: float, radius: Uncertain, gas_temperature: float, sound_speed: float | None
    ) -> Cavity:
        return cls(length, nominal(radius), sound_speed or _sound_speed(gas_temperature))

    def frequency(self, mode: Mode) -> float:
        across = _TRANSVERSE[mode.tangential, mode.radial] / self.radius
        return self.sound_speed / 2 * math.hypot((mode.axial + 0.5) / self.length, across)

    def match(self, tone: float) -> Match:
        """The nearest of the lowest modes, or of the rest if that one is not credible.

        The nearest of all would mislabel screech, since high longitudinal overtones crowd it.
        """

        def distance(mode: Mode) -> float:
            return abs(math.log(tone / self.frequency(mode)))

        low, high = _CREDIBLE_SPEEDS
        credible = [mode for mode in _MODES if low <= tone / self.frequency(mode) <= high]
        # Cool gas lies along the tube and not across it.
        credible = [m for m in credible if not m.is_transverse or tone > 0.8 * self.frequency(m)]
        if not credible:
            return Match(None, None, ())
        best = min([mode for mode in credible if mode in LOWEST_MODES] or credible, key=distance)
        others = sorted((mode for mode in credible if mode != best), key=distance)
        return Match(best, self.sound_speed * tone / self.frequency(best), others[:3])


def _fundamental(tone: float, stronger: Sequence[float]) -> float | None:
    """The first of the stronger tones of which this one is a harmonic."""
    for other in stronger:
        if any(abs(tone / other / multiple - 1) < 0.005 for multiple in (2, 3, 4)):
            return other
    return None


def identify(
    cavity: Cavity, frequencies: Sequence[float]
) -> tuple[dict[str, Value], list[str], list[str], ResultTable]:
    """Values, warnings, notes and a table for tones given strongest first."""
    rows, warnings, notes = [], [], []
    values = {"sound_speed": Value.of(cavity.sound_speed, "m/s", "Sound speed of the hot gas")}
    for number, tone in enumerate(frequencies):
        mode, speed, alternatives = cavity.match(tone)
        fundamental = _fundamental(tone, frequencies[:number])
        if fundamental is not None:
            name = f"harmonic of {fundamental:.0f} Hz"
            alternatives = [mode, *alternatives] if mode else ()
            mode = speed = None
        elif mode:
            name = str(mode)
            screech = ": screech" if mode.is_transverse else ""
            notes.append(f"{tone:.0f} Hz is the {mode} mode{screech}.")
        else:
            name = "none"
            warnings.append(f"No mode lies near {tone:.0f} Hz. Check the tube's dimensions.")
        if mode and speed and number == 0:
            values["mode"] = Value.of(mode, "1", "Strongest tone's mode: m, n, axial")
            values["implied_sound_speed"] = Value.of(speed, "m/s", "Sound speed that it implies")
        predicted = cavity.frequency(mode) if mode else None
        rows.append([tone, name, predicted, speed, "; ".join(map(str, alternatives))])
    if rows:
        notes.append(
            "One sound speed does not fit every mode, since the gas near the flameholder is cool. "
            "A transverse tone's axial order cannot be told from its frequency."
        )
    columns = [
        Axis("Tone", "Hz"),
        Axis("Mode"),
        Axis("In hot gas", "Hz"),
        Axis("Implied sound speed", "m/s"),
        Axis("Alternatives"),
    ]
    return values, warnings, notes, ResultTable("Modes", columns, rows)


@method("reduce", "acoustic-modes")
def acoustic_modes(
    frequency: Annotated[Sequence[float], Quantity("Hz", "Tones, strongest first", above=0)] = (),
    burning_length: inputs.BurningLength = inputs.BURNING_LENGTH,
    bore_radius: inputs.BoreRadius = inputs.BORE_RADIUS,
    gas_temperature: GasTemperature = GAS_TEMPERATURE,
    sound_speed: SoundSpeed = None,
) -> Result:
    """Acoustic modes of a burner tube, and which of them a tone is.

    The tube is closed at the flameholder and open at the exhaust. A mode is (m, n, axial): its
    nodal diameters, circles and planes.
    """
    if len(frequency) > 100:
        raise InputError("give at most 100 tones")
    cavity = Cavity.of(burning_length, bore_radius, gas_temperature, sound_speed)
    values, warnings, notes, matches = identify(cavity, frequency)
    lowest = [cavity.frequency(mode) for mode in LOWEST_MODES]
    values["longitudinal_frequency"] = Value.of(lowest[0], "Hz", "Lowest longitudinal mode")
    values["transverse_frequency"] = Value.of(lowest[1], "Hz", "Lowest transverse mode")
    rows = [[str(mode), cavity.frequency(mode)] for mode in sorted(_MODES, key=cavity.frequency)]
    every = ResultTable("In uniformly hot gas", [Axis("Mode"), Axis("Frequency", "Hz")], rows)
    return Result(values, warnings, notes, [matches, every] if matches.rows else [every])
