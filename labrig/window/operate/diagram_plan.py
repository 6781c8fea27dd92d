"""Which of a rig's signals the flow diagram shows, and where."""

from __future__ import annotations

from dataclasses import dataclass

from labrig.errors import suggest
from labrig.rig import Rig

#: Each place beside the pipework, and the words in a channel's name that put it there unasked.
PLACES = {
    "fuel": (),
    "air": (),
    "mixture": ("preheat", "plenum", "mixture", "inlet"),
    "burner": ("housing", "burner", "body"),
    "load": ("radiosity", "flux", "wall", "load"),
    "exhaust": ("stack", "flue", "exhaust"),
}
MOST_AT_A_PLACE = 3
MOST_LARGE = 6


@dataclass(frozen=True)
class DiagramPlan:
    """Where each of a rig's signals is shown on the Overview page.

    `large` are the big readouts and `others` all that is shown nowhere else.
    """

    large: tuple[str, ...]
    places: dict[str, list[str]]
    air_heater: str | None
    others: tuple[str, ...]
    problems: tuple[str, ...]


def plan_diagram(rig: Rig) -> DiagramPlan:
    """Place the rig's signals, going by the burner's roles and duties.

    The `[diagram]` table may name a place's readouts.
    """
    problems: list[str] = []
    asked = _read_table(rig, problems)
    large = (rig.spec.readouts or tuple(rig.channels)[:4])[:MOST_LARGE]
    taken = {*large, *(name for names in asked.values() for name in names)}
    drawn = {*large, *asked.pop("hide", ())}
    # A contact that only feeds an interlock is shown as that interlock.
    drawn |= {interlock.spec.require for interlock in rig.interlocks.values()}
    places: dict[str, list[str]] = {}
    heater = None
    if burner := rig.burner:
        spec = burner.spec
        # A heater that may run only with air flowing is taken to be in the air line.
        permits = {
            o.name: o.permit for o in rig.outputs.values() if o.duty == "heater" and o.permit
        }
        heater = next((n for n, permit in permits.items() if spec.air_flow in permit.names), None)
        roles = (burner.valve, burner.gas, burner.air, burner.igniter, heater)
        drawn |= {spec.flame, spec.gas_flow, spec.air_flow, *filter(None, roles)}
        heated = [loop.measure for loop in rig.loops.values() if heater and loop.output == heater]
        for place, words in PLACES.items():
            named = [name for name in rig.channels if name.split("_")[0] in words]
            guessed = [n for n in (heated if place == "air" else named) if n not in taken | drawn]
            # More than that are a series, from which no few stand out.
            guessed = guessed if len(guessed) <= MOST_AT_A_PLACE else []
            places[place] = asked.get(place, guessed)[:MOST_AT_A_PLACE]
            drawn.update(places[place])
    others = tuple(name for name in (*rig.channels, *rig.outputs) if name not in drawn)
    return DiagramPlan(large, places, heater, others, tuple(problems))


def _read_table(rig: Rig, problems: list[str]) -> dict[str, list[str]]:
    """The readouts that the `[diagram]` table names for each place.

    A slip in it is reported and left out. It keeps nobody from running the rig.
    """
    keys = [*PLACES, "hide"]
    signals = [*rig.channels, *rig.outputs]
    asked: dict[str, list[str]] = {}
    for key, names in rig.spec.diagram.items():
        if key not in keys:
            problems.append(f"diagram.{key} is no place in the diagram. {suggest(key, keys)}")
        elif not isinstance(names, list):
            problems.append(f'diagram.{key} lists channels, as in ["{signals[0]}"].')
        else:
            asked[key] = [name for name in names if name in signals]
            problems += [
                f"diagram.{key}: there is no channel '{name}'. {suggest(str(name), signals)}"
                for name in names
                if name not in signals
            ]
    return asked
