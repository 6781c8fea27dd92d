"""Applies a mapping to a table: names, SI units, calibrations and derived channels."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from calibration.thermocouples import Thermocouple
from drivers.quality import Quality
from labrig.data.headings import distinct
from labrig.data.importing.mapping import RIGS_OWN, ChannelSpec, LogMapping
from labrig.data.importing.si import converted
from labrig.data.importing.table import Column, Floats, Table
from labrig.errors import InputError, suggest
from labrig.physics.formula import Formula
from labrig.physics.units import conversion, parse_si, si_conversion
from labrig.rig.model import Calibration, Signal
from labrig.rig.validation import Problems

_FORMULA_ROWS = 50_000


def apply_mapping(table: Table, mapping: LogMapping) -> Table:
    """The table with the mapping's channels, in SI, in place of the columns they come from."""
    mapper = _Mapper(table, mapping)
    problems = Problems(mapping.file)
    for name, spec in mapping.spec.channels.items():
        with problems.at(f"channels.{name}"):
            mapper.add(name, spec)
    problems.raise_any()
    mapper.adopt_namesakes()
    mapper.derive_rig_channels()
    keep = mapping.spec.other_columns == "keep"
    others = [c for c in table.columns if c.is_time or (keep and c.name not in mapper.used)]
    columns = [*mapper.channels.values(), *others]
    # A column that was not adopted must not pass for the rig's channel of the same name.
    reserved = [name for name in mapper.signals if name not in mapper.channels]
    names = distinct([*reserved, *(column.name for column in columns)])[len(reserved) :]
    named = [replace(column, name=name) for column, name in zip(columns, names, strict=True)]
    records = [c.record for c in mapping.calibrations.values() if c.record]
    return replace(
        table,
        columns=tuple(sorted(named, key=lambda column: not column.is_time)),
        warnings=(*table.warnings, *mapper.warnings),
        simulated=table.simulated or mapping.spec.simulated or any(r.simulated for r in records),
    )


def values_at(column: Column, base: Column) -> Floats:
    """The column's latest sample at each row of `base`."""
    aligned = column.time is base.time and len(column.values) == len(base.values)
    if aligned and (column.sampled is None or column.time is None):
        return column.values
    if column.time is None or base.time is None:
        raise InputError(f"'{column.name}' and '{base.name}' have no times in common")
    rows = column.rows_by_time()
    latest = np.searchsorted(column.time[rows], base.time, side="right")
    return np.concatenate([[math.nan], column.values[rows]])[latest]


class _Mapper:
    """Builds the channels of a mapping one by one, so that each may use those above it."""

    def __init__(self, table: Table, mapping: LogMapping) -> None:
        self.table = table
        self.mapping = mapping
        rig = mapping.rig
        self.signals: dict[str, Signal] = {**rig.channels, **rig.outputs} if rig else {}
        self.constants = dict(rig.constants) if rig else {}
        self.channels: dict[str, Column] = {}
        self.used: set[str] = set()
        self.warnings: list[str] = []

    def add(self, name: str, spec: ChannelSpec) -> None:
        """Make a channel of a column or formula: into SI, calibrated, then fitted to the rig."""
        standard = self.mapping.standard
        signal = self.signals.get(name)
        calibration = self.mapping.calibrations.get(name)
        if spec.formula:
            column = self._evaluate(Formula(spec.formula, standard))
        else:
            column = self.table.column(name if spec.column is None else str(spec.column))
            self.used.add(column.name)
        unit = column.unit if spec.unit is None else spec.unit
        target = calibration.signal_unit if calibration else signal.unit if signal else None
        if not unit and target != "1":
            raise InputError(
                f"the log states no unit for '{column.name}'. Give unit, or unit = \"1\" for none."
            )
        target = target or si_conversion(unit, standard).target
        if spec.formula and conversion(unit, target, standard).scale != 1:
            raise InputError(f"a formula works in SI, so its unit should be {target}")
        column = replace(column, name=name, unit=unit, is_time=False, label=spec.label)
        column = converted(column, conversion(unit, target, standard, spec.difference))
        if calibration:
            column = self._calibrated(column, calibration, self._companion(name, spec, column))
        if signal:
            column = self._as_the_rigs(column, signal, spec)
        elif self.signals:
            self.warnings.append(f"The rig has no channel '{name}'. {suggest(name, self.signals)}")
        if spec.display:
            conversion(column.unit, spec.display, standard)
        self.channels[name] = replace(column, display=spec.display or column.display)

    def adopt_namesakes(self) -> None:
        """Take each column that has the name of one of the rig's channels as that channel."""
        for name in self.table.names if self.mapping.spec.other_columns == "keep" else ():
            if name in self.signals and name not in self.channels and name not in self.used:
                try:
                    self.add(name, ChannelSpec())
                except InputError as error:
                    self.used.discard(name)
                    self.warnings.append(f"Column '{name}' is not taken as the rig's: {error}")

    def derive_rig_channels(self) -> None:
        """Evaluate each of the rig's formulas for which the log has the inputs.

        Those of a fast channel work on its blocks, which a log does not have.
        """
        channels = self.mapping.rig.channels if self.mapping.rig else {}
        fast = {name for name, channel in channels.items() if channel.is_fast}
        for name, channel in channels.items():
            if channel.formula is None or name in self.channels:
                continue
            needs = set(channel.formula.names) - set(self.constants)
            if needs and needs <= self.channels.keys() - fast:
                self.channels[name] = replace(
                    self._evaluate(channel.formula),
                    name=name,
                    unit=channel.unit,
                    label=channel.label,
                    display=channel.display,
                )

    def _evaluate(self, formula: Formula) -> Column:
        """The formula as a column, at the times of whichever input has the most samples."""
        formula.check({**dict.fromkeys(self.constants), **dict.fromkeys(self.channels)})
        inputs = [self.channels[name] for name in formula.names if name in self.channels]
        if not inputs:
            raise InputError("its formula names no channel above it")
        base = max(inputs, key=lambda column: column.samples)
        arrays = [values_at(column, base) for column in inputs]
        function = formula.bind({c.name: i for i, c in enumerate(inputs)}, self.constants)
        values = np.empty(len(base.values))
        for start in range(0, len(values), _FORMULA_ROWS):
            part = slice(start, start + _FORMULA_ROWS)
            rows = zip(*(array[part].tolist() for array in arrays), strict=True)
            values[part] = [function(row) for row in rows]
        bad = ~np.all(np.isfinite([values, *arrays]), axis=0)
        values[bad] = math.nan
        flags = np.where(bad, Quality.INVALID.value, 0).astype(np.uint8)
        return Column(formula.text, "", values, flags, base.time, base.sampled, derived=True)

    def _companion(self, name: str, spec: ChannelSpec, column: Column) -> Floats | float | None:
        """The second input of a channel's calibration: another channel, a constant or none."""
        stated = spec.companion
        if stated is None and spec.calibration == RIGS_OWN:
            stated = getattr(self.signals[name], "companion", None)
        thermocouple = isinstance(self.mapping.calibrations[name].law, Thermocouple)
        value: Floats | float
        if stated is None:
            if thermocouple:
                raise InputError(
                    "a thermocouple needs its cold junction: give companion, as a channel above "
                    'this one or a temperature such as "0 degC"'
                )
            return None
        if isinstance(stated, str) and stated in self.channels:
            value, unit = values_at(self.channels[stated], column), self.channels[stated].unit
        elif isinstance(stated, str) and stated[:1].isalpha():
            raise InputError(
                f"its companion '{stated}' is no channel above it. {suggest(stated, self.channels)}"
            )
        else:
            value, typed = parse_si(stated, self.mapping.standard)
            unit = typed or "1"
        if thermocouple and unit != "K":
            raise InputError(f"its cold junction, {stated}, should be a temperature with a unit")
        return value

    def _calibrated(
        self, signal: Column, calibration: Calibration, companion: Floats | float | None
    ) -> Column:
        values = calibration.law.to_quantity(signal.values, companion)
        flags = signal.flags.copy()
        if companion is not None:
            flags[(flags == 0) & np.isnan(companion)] = Quality.INVALID
        flags[(flags == 0) & ~np.isfinite(values)] = Quality.OVER_RANGE
        if (record := calibration.record) and record.valid_range:
            low, high = record.valid_range
            if beyond := np.count_nonzero((signal.values < low) | (signal.values > high)):
                self.warnings.append(
                    f"{beyond} readings of '{signal.name}' are beyond its calibrated range."
                )
        return replace(
            signal,
            unit=calibration.unit,
            values=np.where(flags == 0, values, math.nan),
            flags=flags,
            raw=signal.values if signal.raw is None or signal.raw_unit else signal.raw,
            raw_unit=calibration.signal_unit,
            display=None,
        )

    def _as_the_rigs(self, column: Column, signal: Signal, spec: ChannelSpec) -> Column:
        """The column as the rig's channel of its name, with the rig's label and raw readings.

        Reductions apply the rig's calibration to raw readings, so those must be the rig's.
        """
        conversion(column.unit, signal.unit)
        signal_unit = signal.calibration.signal_unit if signal.calibration else None
        as_exported = spec.calibration is None and column.raw_unit == signal_unit
        if spec.calibration != RIGS_OWN and not as_exported:
            if column.raw is not None and column.raw_unit:
                name = f"{column.name}_signal"
                flags = column.flags
                values = np.where(flags, math.nan, column.raw)
                self.channels[name] = Column(
                    name, column.raw_unit, values, flags, column.time, column.sampled, label=""
                )
            column = replace(column, raw=None, raw_unit=None)
            if calibration := signal.calibration:
                other = self.channels.get(getattr(signal, "companion", None) or "")
                companion = values_at(other, column) if other else None
                raw = calibration.law.to_signal(column.values, companion)
                column = replace(column, raw=raw, raw_unit=calibration.signal_unit)
                self.warnings.append(
                    f"The raw readings of '{column.name}' are worked back through the rig's "
                    'calibration. If the log holds the signal, give calibration = "rig".'
                )
        return replace(column, label=spec.label or signal.label, display=signal.display)
