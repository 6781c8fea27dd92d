"""Convection and radiation from a black and a gold heat-flux sensor side by side."""

from __future__ import annotations

import dataclasses
import datetime
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from calibration.laws import Linear
from labrig.analysis.methods import (
    Axis,
    Option,
    Quantity,
    Result,
    ResultTable,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.heat_flux import FLUX, flux_value
from labrig.errors import InputError
from labrig.files import read_text
from labrig.physics.uncertain import correlation, nominal, std_uncertainty, with_uncertainty
from labrig.rig.calibrations import from_record

#: With less between the two emittances, the split multiplies every error more than tenfold.
LEAST_CONTRAST = 0.1
FOULED_GOLD = 0.15
SAME_PLACE = 1e-3  # m
PARTS = ("convective", "radiative", "total")

_NUMBER = r"(-?\d+(?:\.\d*)?(?:e[-+]?\d{1,2})?)"
_NOTED = re.compile(rf"(sensitivity|emittance|correlation)={_NUMBER}(?:\+/-{_NUMBER})?")

Signal = Annotated[Uncertain, Quantity("V", "The sensor's output", "mV")]
Sensitivity = Annotated[
    Uncertain | None, Quantity("V/(W/m^2)", "Output per absorbed flux", "uV/(kW/m^2)", above=0)
]
RecordFile = Annotated[Path | None, Option("From calibrate, in place of that face's numbers")]
Emittance = Annotated[Uncertain | None, Quantity("1", "Of the sensor's face", minimum=0, maximum=1)]
Correlation = Annotated[
    float,
    Quantity("1", "Of sensitivity with emittance, from the calibration", minimum=-1, maximum=1),
]


@dataclass(frozen=True)
class Sensor:
    """A heat-flux sensor: signal = sensitivity × (convective + emittance × radiative)."""

    sensitivity: Uncertain
    emittance: Uncertain
    simulated: bool = False
    warnings: tuple[str, ...] = ()

    @classmethod
    def given(
        cls,
        face: str,
        record: Path | None,
        sensitivity: Uncertain | None,
        emittance: Uncertain | None,
        rho: float,
    ) -> Sensor:
        """The sensor of a record, or of typed numbers. A typed emittance replaces the record's."""
        if record is None:
            if sensitivity is None or emittance is None:
                raise InputError(f"Give {face}_sensitivity and {face}_emittance, or {face}_record.")
            return cls.calibrated(sensitivity, emittance, rho)
        if sensitivity is not None or rho:
            raise InputError(f"{face}_record holds the sensitivity and correlation. Give only one.")
        recorded = cls._read(record, face)
        return recorded if emittance is None else dataclasses.replace(recorded, emittance=emittance)

    @classmethod
    def _read(cls, path: Path, face: str) -> Sensor:
        record = from_record(read_text(path, "calibration record"), path.name).record
        assert record
        noted = {
            name: with_uncertainty(float(value), float(u or 0))
            for name, value, u in _NOTED.findall(record.notes)
        }
        law = record.law
        linear = isinstance(law, Linear) and law.slope > 0 and not law.intercept
        if (
            not linear
            or (record.signal_unit, record.unit) != ("V", FLUX.unit)
            or "emittance" not in noted
        ):
            raise InputError(
                f"{face}_record: {path.name} is not a flux sensor's record, with a line through "
                "zero from V to W/m² and emittance=... in its notes. Make one with "
                "`labrig calibrate flux-sensor`."
            )
        rho = nominal(noted.get("correlation", 0.0))
        if not (0 <= nominal(noted["emittance"]) <= 1 and abs(rho) <= 1):
            raise InputError(
                f"{face}_record: the emittance or correlation in its notes is impossible."
            )
        sensor = cls.calibrated(1 / record.uncertain_law(path.name)(1.0), noted["emittance"], rho)
        expired = record.expired(datetime.date.today())
        warnings = (f"{path.name} expired on {record.expires}.",) if expired else ()
        return dataclasses.replace(sensor, simulated=record.simulated, warnings=warnings)

    @classmethod
    def calibrated(cls, sensitivity: Uncertain, emittance: Uncertain, rho: float) -> Sensor:
        """The sensor of two numbers typed apart but fitted together, with correlation `rho`."""
        if rho and std_uncertainty(sensitivity) and (u := std_uncertainty(emittance)):
            shared = rho * u * (sensitivity - nominal(sensitivity)) / std_uncertainty(sensitivity)
            emittance = with_uncertainty(nominal(emittance) + shared, u * math.sqrt(1 - rho**2))
        return cls(sensitivity, emittance)


@dataclass(frozen=True)
class Pair:
    """A black and a gold sensor, whose emittances differ enough to split the flux."""

    black: Sensor
    gold: Sensor

    def __post_init__(self) -> None:
        if nominal(self.black.emittance - self.gold.emittance) < LEAST_CONTRAST:
            raise InputError(
                f"black_emittance must exceed gold_emittance by {LEAST_CONTRAST} or more, or "
                "radiation cannot be told from convection. Check that the two are not swapped, "
                "and clean the gold face."
            )

    def split(self, black_signal: Uncertain, gold_signal: Uncertain) -> tuple[Uncertain, Uncertain]:
        """The convective flux, and the radiative flux that a cold black surface would take."""
        black, gold = black_signal / self.black.sensitivity, gold_signal / self.gold.sensitivity
        radiative = (black - gold) / (self.black.emittance - self.gold.emittance)
        return gold - self.gold.emittance * radiative, radiative

    @property
    def simulated(self) -> bool:
        return self.black.simulated or self.gold.simulated

    def warnings(self) -> list[str]:
        return [*self.black.warnings, *self.gold.warnings, *fouling_warnings(self.gold.emittance)]

    def table(self) -> ResultTable:
        columns = [Axis("Face"), Axis("Sensitivity", "V/(W/m^2)", "uV/(kW/m^2)"), Axis("Emittance")]
        faces = {"black": self.black, "gold": self.gold}
        rows = [[face, sensor.sensitivity, sensor.emittance] for face, sensor in faces.items()]
        return ResultTable("Calibration used", columns, rows)


def split_warnings(convective: list[Uncertain], radiative: list[Uncertain]) -> list[str]:
    """Warnings of a convective or radiative flux that comes out negative."""
    found = []
    if (lowest := min(map(nominal, convective))) < 0:
        found.append(
            f"Convection is negative, down to {lowest / 1e3:.4g} kW/m², and is reported as "
            "found. Either the gas is colder than the sensors, or gold_emittance is too high."
        )
    if min(map(nominal, radiative)) < 0:
        found.append("Radiation is negative. Check that the two signals are not swapped.")
    return found


def fouling_warnings(emittance: Uncertain, limit: float = FOULED_GOLD) -> list[str]:
    """A warning if a gold face's emittance is high enough to mean soot."""
    if nominal(emittance) <= limit:
        return []
    return [
        f"The gold face's emittance is {nominal(emittance):.3f}, above {limit:g}: it looks fouled. "
        "Clean and recalibrate it. Soot gathered since a calibration shows radiation as convection."
    ]


@method("reduce", "two-radiometer")
def two_radiometer(
    black_signal: Signal,
    gold_signal: Signal,
    black_sensitivity: Sensitivity = None,
    gold_sensitivity: Sensitivity = None,
    black_emittance: Emittance = None,
    gold_emittance: Emittance = None,
    black_correlation: Correlation = 0.0,
    gold_correlation: Correlation = 0.0,
    black_record: RecordFile = None,
    gold_record: RecordFile = None,
) -> Result:
    """Convective, radiative and total flux from a black and a gold sensor.

    Black minus gold is not the radiation: gold absorbs some, and black reflects some. The
    radiative flux is what a cold black surface would take. For a table, use `flux-scan`.
    """
    pair = Pair(
        Sensor.given("black", black_record, black_sensitivity, black_emittance, black_correlation),
        Sensor.given("gold", gold_record, gold_sensitivity, gold_emittance, gold_correlation),
    )
    convective, radiative = pair.split(black_signal, gold_signal)
    total = convective + radiative
    values = {
        part: flux_value(flux, f"{part.capitalize()} flux")
        for part, flux in zip(PARTS, (convective, radiative, total), strict=True)
    }
    if nominal(total):
        values["convective_share"] = Value.of(convective / total, "1", "Convective share", "%")
    if std_uncertainty(convective) and std_uncertainty(radiative):
        label = "Correlation of convective with radiative"
        values["correlation"] = Value.of(correlation(convective, radiative), "1", label)
    return Result(
        values,
        pair.warnings() + split_warnings([convective], [radiative]),
        tables=[pair.table()],
        simulated=pair.simulated,
    )
