"""The `[instruments]` tables: finds each driver and has it plan what the channels ask of it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from drivers.catalog import driver_names, find_driver
from drivers.errors import SetupError
from drivers.instrument import Instrument, Request
from drivers.roles import Watchdog
from drivers.settings import Settings
from labrig.errors import suggest
from labrig.rig.model import OPERATOR, RigInstrument
from labrig.rig.schema import InstrumentSpec, WiringSpec
from labrig.rig.validation import Problems

_SERVED_ADDRESS = re.compile(
    r"(socket://)?127\.0\.0\.1:\d+|TCPIP::127\.0\.0\.1::\d+::SOCKET"
    r"|(ASRL)?/dev/(pts/|ttys)\d+(::INSTR)?"
)


@dataclass
class _Draft:
    """An instrument whose settings are valid, with its requests so far by their keys."""

    spec: InstrumentSpec
    driver_type: type[Instrument]
    settings: Settings
    requests: dict[str, Request] = field(default_factory=dict)


class InstrumentBuilder:
    """Takes a request from each channel and output, then plans every instrument."""

    def __init__(self, tables: Mapping[str, Any], problems: Problems) -> None:
        self._declared = [*tables, OPERATOR]
        self._problems = problems
        self._drafts: dict[str, _Draft] = {}
        for name, table in tables.items():
            self._draft(name, table)

    def request(self, key: str, wiring: WiringSpec, **wanted: Any) -> None:
        """Ask an instrument for the signal in `wiring`. `wanted` are fields of `Request`."""
        name = wiring.instrument
        problems = self._problems
        if name not in self._declared:
            problems.add(key, f"there is no instrument '{name}'. {suggest(name, self._declared)}")
        draft = self._drafts.get(name)
        if draft is None:
            return
        options = problems.validate(draft.driver_type.signal_options, wiring.model_extra or {}, key)
        if options is None:
            return
        request = Request(wiring.signal, options, **wanted)
        for other_key, other in draft.requests.items():
            if (other.signal, other.output) == (request.signal, request.output):
                problems.add(key, f"'{wiring.signal}' is already used by {other_key}")
                return
        draft.requests[key] = request

    def plan(self) -> dict[str, RigInstrument]:
        """Have each driver plan its requests. An instrument whose driver refuses is left out."""
        planned = (self._plan(name, draft) for name, draft in self._drafts.items())
        return {instrument.name: instrument for instrument in planned if instrument}

    def _draft(self, name: str, table: Any) -> None:
        key = f"instruments.{name}"
        problems = self._problems
        if name == OPERATOR:
            problems.add(key, "this name stands for readings taken by hand; choose another")
            return
        spec = problems.validate(InstrumentSpec, table, key)
        if spec is None:
            return
        driver_type = find_driver(spec.driver)
        if driver_type is None:
            remedy = suggest(spec.driver, driver_names())
            problems.add(f"{key}.driver", f"there is no driver '{spec.driver}'. {remedy}")
            return
        if spec.on_trip and spec.on_trip not in driver_type.actions:
            remedy = suggest(spec.on_trip, driver_type.actions)
            problems.add(f"{key}.on_trip", f"there is no action '{spec.on_trip}'. {remedy}")
        settings = problems.validate(driver_type.settings_type, spec.model_extra or {}, key)
        if settings is not None:
            self._drafts[name] = _Draft(spec, driver_type, settings)

    def _plan(self, name: str, draft: _Draft) -> RigInstrument | None:
        requests = tuple(draft.requests.values())
        try:
            driver = draft.driver_type(draft.settings, requests)
        except SetupError as error:
            keys = {request.signal: key for key, request in draft.requests.items()}
            for where, message in error.problems:
                self._problems.add(keys.get(where, f"instruments.{name}.{where}"), message)
            return None
        return RigInstrument(
            name=name,
            label=draft.spec.label or name,
            driver=draft.spec.driver,
            driver_type=draft.driver_type,
            settings=draft.settings,
            requests=requests,
            plan=driver.plan,
            watchdog=driver.watchdog_timeout if isinstance(driver, Watchdog) else None,
            optional=draft.spec.optional,
            on_trip=draft.spec.on_trip,
        )


def check_served(instruments: Mapping[str, RigInstrument], problems: Problems) -> None:
    """Note each instrument whose address is not that of a served simulator.

    A served rig's prompts answer themselves, so it must not reach real hardware.
    """
    for name, instrument in instruments.items():
        if not _SERVED_ADDRESS.fullmatch(instrument.address):
            problems.add(
                f"instruments.{name}",
                f"'{instrument.address}' is not a served simulator. "
                "Remove 'served = true' to run real instruments.",
            )
