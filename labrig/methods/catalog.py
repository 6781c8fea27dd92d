"""Finds a method by its name, importing only the module that declares it."""

from __future__ import annotations

import functools
import importlib

from labrig.errors import InputError, LabrigError, suggest
from labrig.methods.declaration import DECLARED, Kind, Method

ENTRY_POINT_GROUP = "labrig.methods"

#: The module that declares each of labrig's own methods, by kind and name.
BUNDLED: dict[Kind, dict[str, str]] = {
    "reduce": {
        "acoustic-modes": "labrig.reductions.resonant.modes",
        "band-power": "labrig.reductions.radiant.spectra",
        "bead-radiation": "labrig.reductions.radiant.probes",
        "combustion-efficiency": "labrig.reductions.resonant.efficiency",
        "compare-flames": "labrig.reductions.furnace.flames",
        "diffuse-emitter": "labrig.reductions.radiant.probes",
        "drift": "labrig.reductions.furnace.drift",
        "efficiency": "labrig.reductions.radiant.efficiency",
        "emissions": "labrig.reductions.radiant.emissions",
        "excess-air": "labrig.reductions.furnace.balance",
        "flame-position": "labrig.reductions.radiant.probes",
        "flat-flame": "labrig.reductions.flat_flame",
        "flue-mixture": "labrig.reductions.radiant.mixture",
        "flux-scan": "labrig.reductions.furnace.flux_scan",
        "furnace-balance": "labrig.reductions.furnace.balance",
        "furnace-jet": "labrig.reductions.furnace.recorded.gas",
        "furnace-scan": "labrig.reductions.furnace.recorded.fluxes",
        "furnace-state": "labrig.reductions.furnace.recorded.state",
        "furnace-survey": "labrig.reductions.furnace.recorded.fluxes",
        "furnace-traverse": "labrig.reductions.furnace.recorded.gas",
        "furnace-walls": "labrig.reductions.furnace.recorded.fluxes",
        "gauge-pair": "labrig.reductions.furnace.gauges",
        "greybody": "labrig.reductions.radiant.spectra",
        "jet-decay": "labrig.reductions.furnace.jets",
        "jet-profile": "labrig.reductions.furnace.jets",
        "ldv": "labrig.reductions.furnace.probes",
        "lean-limit": "labrig.reductions.radiant.mixture",
        "line-reversal": "labrig.reductions.resonant.line_reversal",
        "nusselt-fit": "labrig.reductions.furnace.nusselt",
        "pitot": "labrig.reductions.furnace.probes",
        "plate-calorimetry": "labrig.reductions.furnace.calorimetry",
        "plate-fluxes": "labrig.reductions.furnace.calorimetry",
        "preheat-gain": "labrig.reductions.radiant.preheat",
        "radiant-fraction": "labrig.reductions.furnace.gauges",
        "resonant-recording": "labrig.reductions.resonant.survey",
        "resonant-run": "labrig.reductions.resonant.run",
        "resonant-survey": "labrig.reductions.resonant.survey",
        "rotameter": "labrig.reductions.resonant.rotameter",
        "sound": "labrig.reductions.resonant.sound",
        "sound-enhancement": "labrig.reductions.resonant.enhancement",
        "thermal-no": "labrig.reductions.furnace.nitric_oxide",
        "traverse": "labrig.reductions.furnace.traverse",
        "two-radiometer": "labrig.reductions.furnace.sensor_pair",
        "wall-coefficient": "labrig.reductions.resonant.coefficient",
        "wall-flux": "labrig.reductions.resonant.wall_flux",
        "wall-flux-points": "labrig.reductions.resonant.wall_flux",
        "wall-profile": "labrig.reductions.furnace.calorimetry",
        "wall-radiation": "labrig.reductions.furnace.wall_radiation",
        "wall-temperature": "labrig.reductions.furnace.calorimetry",
        "water-balance": "labrig.reductions.resonant.water_balance",
    },
    "calibrate": {
        "analyzer": "labrig.fits.gas_instruments",
        "black-body": "labrig.fits.flux_sensor",
        "flow-controller": "labrig.fits.gas_instruments",
        "flux-sensor": "labrig.fits.flux_sensor",
        "furnace-calibration": "labrig.fits.furnace_sensors",
        "polynomial": "labrig.fits.polynomial",
        "radiometer": "labrig.fits.radiometers",
        "spectral": "labrig.fits.radiometers",
    },
    "model": {
        "flat-flame": "labrig.models.flat_flame.flow_model",
        "flat-flame-temperature": "labrig.models.flat_flame.temperature_model",
        "flat-plate": "labrig.models.furnace.impingement",
        "free-jet": "labrig.models.furnace.jet",
        "furnace-zone": "labrig.models.furnace.radiation",
        "gas-radiation": "labrig.models.furnace.radiation",
        "grey-exchange": "labrig.models.furnace.radiation",
        "impingement": "labrig.models.furnace.impingement",
        "max-efficiency": "labrig.models.max_efficiency",
        "mixture-error": "labrig.reductions.radiant.mixture",
        "plug-sensor": "labrig.models.furnace.plug_sensor",
        "porous-flame": "labrig.models.porous.burner_models",
        "porous-free-flame": "labrig.models.porous.free_flame",
        "porous-limits": "labrig.models.porous.burner_models",
        "porous-rods": "labrig.models.porous.system_models",
        "porous-stability": "labrig.models.porous.burner_models",
        "recovery-temperature": "labrig.models.furnace.impingement",
        "superadiabatic": "labrig.models.porous.system_models",
        "superadiabatic-map": "labrig.models.porous.system_models",
        "thermal-no": "labrig.models.furnace.thermal_no",
    },
    "tune": {
        "step": "labrig.fits.step",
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
