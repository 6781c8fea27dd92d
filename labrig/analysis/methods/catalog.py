"""Finds a method by its name, importing only the module that declares it."""

from __future__ import annotations

import functools
import importlib

from labrig.analysis.methods.declaration import DECLARED, Kind, Method
from labrig.errors import InputError, LabrigError, suggest

ENTRY_POINT_GROUP = "labrig.methods"

#: The module that declares each of labrig's own methods, by kind and name.
BUNDLED: dict[Kind, dict[str, str]] = {
    "reduce": {
        "acoustic-modes": "labrig.analysis.resonant.modes",
        "band-power": "labrig.analysis.radiant.spectra",
        "bead-radiation": "labrig.analysis.radiant.probes",
        "combustion-efficiency": "labrig.analysis.resonant.efficiency",
        "compare-flames": "labrig.analysis.furnace.flames",
        "diffuse-emitter": "labrig.analysis.radiant.probes",
        "drift": "labrig.analysis.furnace.drift",
        "efficiency": "labrig.analysis.radiant.efficiency",
        "emissions": "labrig.analysis.radiant.emissions",
        "excess-air": "labrig.analysis.furnace.balance",
        "flame-position": "labrig.analysis.radiant.probes",
        "flat-flame": "labrig.analysis.flat_flame.heat_flux",
        "flue-mixture": "labrig.analysis.radiant.mixture",
        "flux-scan": "labrig.analysis.furnace.flux_scan",
        "furnace-balance": "labrig.analysis.furnace.balance",
        "furnace-jet": "labrig.analysis.furnace.recorded.gas",
        "furnace-scan": "labrig.analysis.furnace.recorded.fluxes",
        "furnace-state": "labrig.analysis.furnace.recorded.state",
        "furnace-survey": "labrig.analysis.furnace.recorded.fluxes",
        "furnace-traverse": "labrig.analysis.furnace.recorded.gas",
        "furnace-walls": "labrig.analysis.furnace.recorded.fluxes",
        "gauge-pair": "labrig.analysis.furnace.gauges",
        "greybody": "labrig.analysis.radiant.spectra",
        "jet-decay": "labrig.analysis.furnace.jets",
        "jet-profile": "labrig.analysis.furnace.jets",
        "ldv": "labrig.analysis.furnace.probes",
        "lean-limit": "labrig.analysis.radiant.mixture",
        "line-reversal": "labrig.analysis.resonant.line_reversal",
        "nusselt-fit": "labrig.analysis.furnace.nusselt",
        "pitot": "labrig.analysis.furnace.probes",
        "plate-calorimetry": "labrig.analysis.furnace.calorimetry",
        "plate-fluxes": "labrig.analysis.furnace.calorimetry",
        "preheat-gain": "labrig.analysis.radiant.preheat",
        "radiant-fraction": "labrig.analysis.furnace.gauges",
        "resonant-recording": "labrig.analysis.resonant.survey",
        "resonant-run": "labrig.analysis.resonant.run",
        "resonant-survey": "labrig.analysis.resonant.survey",
        "rotameter": "labrig.analysis.resonant.rotameter",
        "sound": "labrig.analysis.resonant.sound",
        "sound-enhancement": "labrig.analysis.resonant.enhancement",
        "thermal-no": "labrig.analysis.furnace.nitric_oxide",
        "traverse": "labrig.analysis.furnace.traverse",
        "two-radiometer": "labrig.analysis.furnace.sensor_pair",
        "wall-coefficient": "labrig.analysis.resonant.coefficient",
        "wall-flux": "labrig.analysis.resonant.wall_flux",
        "wall-flux-points": "labrig.analysis.resonant.wall_flux",
        "wall-profile": "labrig.analysis.furnace.calorimetry",
        "wall-radiation": "labrig.analysis.furnace.wall_radiation",
        "wall-temperature": "labrig.analysis.furnace.calorimetry",
        "water-balance": "labrig.analysis.resonant.water_balance",
    },
    "calibrate": {
        "analyzer": "labrig.analysis.fits.gas_instruments",
        "black-body": "labrig.analysis.furnace.calibrate_flux_sensor",
        "flow-controller": "labrig.analysis.fits.gas_instruments",
        "flux-sensor": "labrig.analysis.furnace.calibrate_flux_sensor",
        "furnace-calibration": "labrig.analysis.furnace.calibrate_scan_pair",
        "polynomial": "labrig.analysis.fits.polynomial",
        "radiometer": "labrig.analysis.fits.radiometers",
        "spectral": "labrig.analysis.fits.radiometers",
    },
    "model": {
        "flat-flame": "labrig.analysis.flat_flame.flow_model",
        "flat-flame-temperature": "labrig.analysis.flat_flame.temperature_model",
        "flat-plate": "labrig.analysis.furnace.models.impingement",
        "free-jet": "labrig.analysis.furnace.models.jet",
        "furnace-zone": "labrig.analysis.furnace.models.radiation",
        "gas-radiation": "labrig.analysis.furnace.models.radiation",
        "grey-exchange": "labrig.analysis.furnace.models.radiation",
        "impingement": "labrig.analysis.furnace.models.impingement",
        "max-efficiency": "labrig.analysis.radiant.max_efficiency",
        "mixture-error": "labrig.analysis.radiant.mixture",
        "plug-sensor": "labrig.analysis.furnace.models.plug_sensor",
        "porous-flame": "labrig.analysis.porous.burner_models",
        "porous-free-flame": "labrig.analysis.porous.free_flame",
        "porous-limits": "labrig.analysis.porous.burner_models",
        "porous-rods": "labrig.analysis.porous.system_models",
        "porous-stability": "labrig.analysis.porous.burner_models",
        "recovery-temperature": "labrig.analysis.furnace.models.impingement",
        "superadiabatic": "labrig.analysis.porous.system_models",
        "superadiabatic-map": "labrig.analysis.porous.system_models",
        "thermal-no": "labrig.analysis.furnace.models.thermal_no",
    },
    "tune": {
        "step": "labrig.analysis.fits.step",
    },
}

_NOUNS = {"reduce": "reduction", "calibrate": "calibration", "model": "model", "tune": "tuning"}


@functools.cache
def _load_offered() -> None:
    """Import the modules that installed packages name, which declares their methods."""
    from importlib.metadata import entry_points

    for offered in entry_points(group=ENTRY_POINT_GROUP):
        try:
            offered.load()
        except Exception as error:
            raise LabrigError(
                f"The methods in {offered.value} cannot be imported: {error}. "
                "Repair or uninstall that package."
            ) from error


def methods(kind: Kind) -> list[Method]:
    """Every method of that kind, by name."""
    for module in BUNDLED[kind].values():
        importlib.import_module(module)
    _load_offered()
    return [DECLARED[key] for key in sorted(DECLARED) if key[0] == kind]


def find_method(kind: Kind, name: str) -> Method:
    """The bundled, installed or declared method of that name, in any case and with - or _."""
    spelt = name.strip().lower().replace("_", "-")
    if spelt in BUNDLED[kind]:
        importlib.import_module(BUNDLED[kind][spelt])
    if (kind, spelt) not in DECLARED:
        _load_offered()
    if found := DECLARED.get((kind, name)) or DECLARED.get((kind, spelt)):
        return found
    known = sorted({(k, n) for k, names in BUNDLED.items() for n in names} | set(DECLARED))
    if others := [k for k, n in known if n == spelt]:
        remedy = f"Did you mean `labrig {others[0]} {spelt}`?"
    else:
        remedy = suggest(spelt, (n for k, n in known if k == kind), most=60)
    raise InputError(f"There is no {_NOUNS[kind]} '{name[:60]}'. {remedy}")
