"""Dates and clock times, as loggers and locales write them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta

import numpy as np

from labrig.data.importing.options import Reading
from labrig.data.importing.table import Floats
from labrig.errors import InputError

DAY = 86400.0

_MONTH_NAMES = (
    "jan", "feb", "mar mär mrz", "apr", "may mai", "jun", "jul", "aug", "sep", "oct okt", "nov",
    "dec dez",
)  # fmt: skip
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_YEAR = r"(?:\d{4}|\d\d)"
_DATE = (
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]{_YEAR}|\d{{8}}(?=[T _]\d\d:)"
    rf"|\d\d?\.?[-/ ]?{_MONTH}[-/ ,]*{_YEAR}|{_MONTH}[-/ ]\d\d?[-/ ,]+{_YEAR}"
    rf"|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?"
)
STAMP = re.compile(
    rf"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?({_DATE})(?:$|[-T_, ]+(?=\d)))?"
    r"(?:(-?\d{1,5}):(\d\d?)(?::(\d\d?))?(?:([.,:])(\d+))?"
    r" ?(?:([ap])\.?m\.?)? ?(Z|UTC|GMT|(?:UTC|GMT)?[-+][01]\d(?::?(?:00|30|45))?)?)?",
    re.IGNORECASE,
)


class Stamps:
    """Collects a column of times. Only the whole column can tell day from month."""

    def __init__(self, name: str, reading: Reading, clock: str | None = None) -> None:
        self.name = name
        self.reading = reading
        self.clock = reading.options.clock or clock
        self.zoned = False
        self.has_clock = False
        self._dates: dict[str, int] = {}
        self._parts: list[Floats] = []

    def add(self, cells: Sequence[str]) -> Floats:
        """Take in a block of cells. Returns their seconds into their days, NaN for no time."""
        part = np.array([self._split(cell) for cell in cells], dtype=np.float64).reshape(-1, 2)
        self._parts.append(part)
        return part[:, 1]

    def finish(self, clock: Floats | None = None) -> tuple[Floats, datetime | None]:
        """Seconds from the first time, and that time if it has a date.

        `clock` is the time of day, where that has a column of its own.
        """
        index, seconds = np.concatenate(self._parts).T
        if clock is not None:
            seconds = seconds + clock
        known = np.flatnonzero(np.isfinite(seconds))
        if not known.size:
            return seconds, None
        if not self._dates:
            return _past_midnight(seconds, known), None
        days = self._days(index, seconds)
        known = np.flatnonzero(np.isfinite(days + seconds))
        if not known.size:
            return days + seconds, None
        first = known[0]
        started = datetime.fromordinal(int(days[first])) + timedelta(seconds=seconds[first])
        elapsed = np.round((days - days[first]) * DAY + (seconds - seconds[first]), 9)
        return elapsed, started.replace(tzinfo=UTC) if self.zoned else started

    def time_of_day(self) -> Floats | None:
        """The clock readings, if the column has no dates."""
        return None if self._dates else np.concatenate(self._parts)[:, 1]

    def _split(self, cell: str) -> tuple[float, float]:
        """A cell's date, as an index into `_dates` or -1, and its seconds into that day."""
        match = STAMP.fullmatch(cell.strip())
        if not match or not match[0]:
            return -1, math.nan
        day, hours, minutes, seconds, mark, fraction, half, zone = match.groups()
        index = self._dates.setdefault(day, len(self._dates)) if day else -1
        if hours is None:
            return index, 0.0
        self.has_clock = True
        if int(minutes) > 59 or int(seconds or 0) > 60:
            return -1, math.nan
        sign = -1 if hours[0] == "-" else 1
        if seconds is None and not (day or half) and (fraction or self._minutes_first(cell)):
            hours, minutes, seconds = "0", hours, minutes
        hour = int(hours) % 12 + 12 * (half in "pP") if half else abs(int(hours))
        total: float = hour * 3600 + abs(int(minutes)) * 60 + int(seconds or 0)
        if fraction:
            # BenchLink counts milliseconds after a colon.
            counted = mark == ":" and len(fraction) <= 3
            total += int(fraction) / 1000 if counted else float("." + fraction)
        if zone:
            self.zoned = True
            digits = re.sub(r"\D", "", zone).ljust(4, "0")
            total -= (int(digits[:2]) * 3600 + int(digits[2:]) * 60) * (-1 if "-" in zone else 1)
        return index, sign * total

    def _minutes_first(self, cell: str) -> bool:
        if self.clock is None:
            raise InputError(
                f"'{cell.strip()}' in column '{self.name}' could be hours and minutes, or minutes "
                "and seconds. Say which with --set clock=hh:mm or --set clock=mm:ss."
            )
        return self.clock == "mm:ss"

    def _days(self, index: Floats, seconds: Floats) -> Floats:
        """Each row's day number, in the order of day and month that fits all the dates."""
        texts = list(self._dates)
        chosen = self.reading.options.dates
        readings: dict[str, list[float]] = {}
        for order in [chosen] if chosen else _likely_orders(texts[0]):
            ordinals = [_ordinal(text, order) for text in texts]
            if not any(map(math.isnan, ordinals)) and ordinals not in readings.values():
                readings[order] = ordinals
        if not readings:
            order = chosen or _likely_orders(texts[0])[0]
            bad = next(text for text in texts if math.isnan(_ordinal(text, order)))
            raise InputError(
                f"'{bad}' in column '{self.name}' is no date in the order {order}, and no one "
                "order fits all its dates. Correct the date, or the option --set dates=."
            )
        rows = index.astype(np.intp)
        days = {order: np.array([*found, math.nan])[rows] for order, found in readings.items()}
        if len(days) == 1:
            return next(iter(days.values()))
        ambiguity = (
            f"'{texts[0]}' in column '{self.name}' does not show whether day or month is first"
        )
        remedy = "Say which with " + " or ".join(f"--set dates={order}" for order in days) + "."
        # One date, or a log that runs through midnight, has the same elapsed times either way.
        usable = [o for o in days if len(texts) == 1 or _unbroken(days[o] * DAY + seconds)]
        if not usable or (len(texts) > 1 and len(usable) > 1):
            raise InputError(f"{ambiguity}. {remedy}")
        start = date.fromordinal(int(readings[usable[0]][0]))
        self.reading.warn(f"{ambiguity}; the start is taken as {start.isoformat()}. {remedy}")
        return days[usable[0]]


def _likely_orders(text: str) -> list[str]:
    if re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", text):
        return ["dmy"]
    if re.fullmatch(r"\d\d-\d\d-\d\d", text):
        return ["ymd", "dmy", "mdy"]
    # Month-first locales pad both numbers or neither.
    return ["dmy", "mdy"] if re.match(r"\d/0\d|\d+[-.]", text) else ["mdy", "dmy"]


def _ordinal(text: str, order: str) -> float:
    numbers = re.findall(r"\d+", text)
    if word := re.search(r"[^\W\d]{3}", text):
        numbers.insert(1, str(_MONTHS.get(word[0].lower(), 0)))
        order = "dmy"
    if len(numbers) == 1:
        numbers = [text[:4], text[4:6], text[6:]]
    parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, map(int, numbers), strict=True))
    year = parts["y"] + (0 if parts["y"] > 99 else 2000 if parts["y"] < 70 else 1900)
    try:
        return date(year, parts["m"], parts["d"]).toordinal() if 1 < year < 9000 else math.nan
    except ValueError:
        return math.nan


def _unbroken(times: Floats) -> bool:
    return bool(np.all(np.abs(np.diff(times[np.isfinite(times)])) <= DAY / 2))


def _past_midnight(seconds: Floats, known: np.ndarray) -> Floats:
    """Clock times without dates as seconds from the first, counting on through midnight."""
    times = seconds[known]
    wraps = np.concatenate([[0], np.cumsum(np.diff(times) < -DAY / 2)])
    seconds[known] = np.round(times + DAY * wraps - times[0], 9)
    return seconds
