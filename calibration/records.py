"""A dated calibration: its law, the data behind it, and how well it is known."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np

from calibration.errors import RecordError
from calibration.laws import (
    Array,
    Companion,
    Interpolated,
    Law,
    Linear,
    Polynomial,
    SpectralFactors,
    Values,
)


class UncertainLaw(Protocol):
    """A law from signal to quantity whose results are uncertain numbers."""

    def __call__(self, signal: Any, companion: Any = None) -> Any: ...


@dataclass(frozen=True)
class Reference:
    """What the sensor was compared with. Its errors are common to every reading.

    `u_` values are standard uncertainties. `limit_` values are ± bounds, taken as rectangular.
    Relative ones are fractions of the reading, and absolute ones are in the record's unit.
    """

    description: str = ""
    u_relative: float = 0.0
    u_absolute: float = 0.0
    limit_relative: float = 0.0
    limit_absolute: float = 0.0

    @property
    def relative(self) -> float:
        """The whole relative standard uncertainty, limits included."""
        return math.hypot(self.u_relative, self.limit_relative / math.sqrt(3))

    @property
    def absolute(self) -> float:
        """The whole absolute standard uncertainty, limits included."""
        return math.hypot(self.u_absolute, self.limit_absolute / math.sqrt(3))


def parameter_count(law: Law) -> int:
    """How many fitted numbers the law has, which is the size of its covariance matrix."""
    match law:
        case Linear():
            return 2
        case Polynomial(coefficients=values) | Interpolated(quantities=values):
            return len(values)
        case SpectralFactors():
            return len(law.factors)
    return 0


@dataclass(frozen=True)
class Record:
    """A calibration in SI units.

    `covariance` is that of the law's parameters: (intercept, slope), the coefficients, the
    tabulated quantities or the spectral factors. `valid_range` bounds the signal; the law still
    answers beyond it, and `covers` says when to warn. `data` holds the columns that were fitted,
    and `residuals` the reference less the law at each row.
    """

    format: ClassVar[int] = 1

    law: Law
    signal_unit: str
    unit: str
    date: datetime.date
    expires: datetime.date | None = None
    valid_range: tuple[float, float] | None = None
    covariance: Sequence[Sequence[float]] = ()
    reference: Reference = Reference()
    data: Mapping[str, Sequence[float]] = field(default_factory=dict, hash=False)
    residuals: Sequence[float] = ()
    simulated: bool = False
    title: str = ""
    notes: str = ""

    def __post_init__(self) -> None:
        def floats(values: Iterable[float]) -> tuple[float, ...]:
            return tuple(map(float, values))

        object.__setattr__(self, "covariance", tuple(map(floats, self.covariance)))
        object.__setattr__(self, "residuals", floats(self.residuals))
        object.__setattr__(self, "data", {k: floats(v) for k, v in self.data.items()})
        if self.valid_range is not None:
            object.__setattr__(self, "valid_range", floats(self.valid_range))
        if problems := list(self._problems()):
            raise RecordError(problems)

    @classmethod
    def from_toml(cls, text: str) -> Record:
        """Read a record file's text. Raises `RecordError` with all that is wrong in it."""
        from calibration.record_file import read

        values = read(text, cls.format)
        return cls(reference=Reference(**values.pop("reference")), **values)

    def to_toml(self) -> str:
        from calibration.record_file import write

        values = {f.name: getattr(self, f.name) for f in fields(self)}
        return write(values | {"format": self.format, "reference": asdict(self.reference)})

    def expired(self, today: datetime.date) -> bool:
        return self.expires is not None and today > self.expires

    def covers(self, signal: float) -> bool:
        """Whether the signal is within the range that was calibrated."""
        return self.valid_range is None or self.valid_range[0] <= signal <= self.valid_range[1]

    def u(self, signal: Values, companion: Companion = None) -> Values:
        """Standard uncertainty of the quantity, from the fit and from the reference."""
        signals, companions = np.broadcast_arrays(
            signal, np.nan if companion is None else companion
        )
        quantity = np.ravel(self.law.to_quantity(signal, companion))
        variance = (self.reference.relative * quantity) ** 2 + self.reference.absolute**2
        if self.covariance:
            effects = self._gradient(signals.ravel(), companions.ravel()) @ self._error_modes
            variance += (effects**2).sum(axis=1)
        u: Any = np.sqrt(variance).reshape(signals.shape) if signals.ndim else variance[0] ** 0.5
        return u if signals.ndim else float(u)  # type: ignore[return-value]

    def uncertain_law(self, tag: str | None = None) -> UncertainLaw:
        """The law for `uncertainties` numbers. All its results share one set of errors.

        The signal and companion may be floats or uncertain themselves. Every error variable
        carries `tag`, by which a budget can group them.
        """
        from uncertainties import nominal_value, ufloat

        name = tag or self.title or "calibration"
        gain, offset, *modes = (ufloat(0, 1, name) for _ in range(2 + self._error_modes.shape[1]))

        def law(signal: Any, companion: Any = None) -> Any:
            x = float(nominal_value(signal))
            c = None if companion is None else float(nominal_value(companion))
            value = self.law.to_quantity(x, c)
            result = value + value * self.reference.relative * gain
            result += self.reference.absolute * offset
            if modes:
                gradient = self._gradient(np.array([x]), np.array([c], dtype=float))
                effects = (gradient @ self._error_modes)[0].tolist()
                result += sum(e * mode for e, mode in zip(effects, modes, strict=True) if e)
            result += _through(lambda s: self.law.to_quantity(s, c), signal)
            return result + _through(lambda other: self.law.to_quantity(x, other), companion)

        return law

    def _gradient(self, signal: Array, companion: Array) -> Array:
        """The quantity's derivative by each parameter, a row for each signal."""
        law = self.law
        count = parameter_count(self.law)
        if isinstance(law, SpectralFactors):
            rows = np.zeros((signal.size, count))
            for row, wavelength in zip(rows, companion.tolist(), strict=True):
                for i, weight in law.weights(wavelength).items():
                    row[i] = weight
            return np.asarray(rows * signal[:, None])
        if isinstance(law, Interpolated):
            order = np.argsort(law.signals)
            table = np.asarray(law.signals)[order]
            return np.column_stack([np.interp(signal, table, order == i) for i in range(count)])
        origin = law.origin if isinstance(law, Polynomial) else 0.0
        return np.asarray(np.vander(signal - origin, count, increasing=True), dtype=float)

    @cached_property
    def _correlation(self) -> tuple[Array, Array]:
        """The parameters' standard deviations and their correlation matrix."""
        # Parameters differ by many powers of ten, so the matrix is scaled before it is split.
        covariance = np.array(self.covariance)
        deviations = np.sqrt(np.abs(np.diag(covariance)))
        scale = np.where(deviations > 0, deviations, 1.0)
        return deviations, covariance / np.outer(scale, scale)

    @cached_property
    def _error_modes(self) -> Array:
        """Columns of independent errors whose outer products add up to the covariance."""
        if not self.covariance:
            return np.zeros((0, 0))
        deviations, correlation = self._correlation
        weights, vectors = np.linalg.eigh(correlation)
        return np.asarray(deviations[:, None] * vectors * np.sqrt(weights.clip(0)))

    def _problems(self) -> Iterable[tuple[str, str]]:
        if self.expires is not None and self.expires < self.date:
            yield "expires", f"is before the calibration's date, {self.date}"
        if self.valid_range is not None and not self.valid_range[0] < self.valid_range[1]:
            yield "valid_range", "give the lowest signal and then the highest"
        if len({len(c) for c in (*self.data.values(), self.residuals) if c}) > 1:
            yield "data", "its columns and the residuals must all have the same length"
        count = parameter_count(self.law)
        if not self.covariance:
            return
        if {len(self.covariance), *map(len, self.covariance)} != {count}:
            yield "law.covariance", f"must be {count} rows of {count}, one for each parameter"
            return
        correlation = self._correlation[1]
        symmetric = np.allclose(correlation, correlation.T, atol=1e-6)
        if not symmetric or np.linalg.eigvalsh(correlation)[0] < -1e-6:
            yield "law.covariance", "must be symmetric, with no negative variance in any direction"


def _through(function: Callable[[float], float], number: Any) -> Any:
    """The error that an uncertain number causes in `function`, to first order."""
    if not getattr(number, "std_dev", 0.0):
        return 0.0
    x = number.nominal_value
    step = max(abs(x) * 1e-7, number.std_dev * 1e-3)
    # One side is missing at the end of a law's range.
    sides = [(function(x + h) - function(x)) / h for h in (step, -step)]
    slopes = [slope for slope in sides if math.isfinite(slope)]
    return (number - x) * sum(slopes) / len(slopes) if slopes else 0.0
