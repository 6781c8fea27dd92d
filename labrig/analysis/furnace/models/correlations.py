"""Heat flux from a flame to its target: the correlations that Walter (2006) collects, as data.

Averaged properties are taken at the film temperature.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Literal

from labrig.analysis.furnace.models.flow import Correlation, Flow, Limit
from labrig.analysis.furnace.models.gases import GasState

Formula = Callable[[Flow], float]
At = Literal["edge", "film"]

spacing = partial(Limit, "L", lambda f: f.spacing)
past_core = partial(Limit, "L − X", lambda f: f.past_core)
nozzle_re = partial(Limit, "nozzle Re", lambda f: f.nozzle_reynolds)
radius_ratio = partial(Limit, "r/d", lambda f: f["radius"] / f["nozzle_diameter"])
plate_re = partial(Limit, "Re", lambda f: f.reynolds(f.film, "distance"))

LAMINAR = nozzle_re(high=2300)
# Hotter gas dissociates, and the enthalpy that it carries is then not that of a fixed mixture.
UNDISSOCIATED = Limit("T/K", lambda f: f["gas_temperature"], high=1800)
HEAT_ALL_GIVEN = Limit(
    "T/K", lambda f: 0.0 if f["dissociation_enthalpy"] else f["gas_temperature"], high=1800
)
BUOYANT = Limit("Ra", lambda f: f.rayleigh, 1e9, 1e14)
SMALL_JETS = nozzle_re(1050, 1860)
# Hemeson measured at one Reynolds number, 12600. A tenth either side counts as the same.
HEMESON = (nozzle_re(11340, 13860), UNDISSOCIATED)
RE_TU = Limit("Re Tu", lambda f: f.reynolds(f.edge, "body_diameter") * f["turbulence"], high=7000)


def _sibulkin(factor: float, length: str = "body_diameter") -> Formula:
    def flux(f: Flow) -> float:
        gas, gradient = f.edge, factor * f["velocity"] / f[length]
        layer = math.sqrt(gradient * gas.density * gas.viscosity) / math.pow(gas.prandtl, 0.6)
        return 0.763 * layer * gas.heat_capacity * f.excess_temperature

    return flux


def _layer(f: Flow, gas: GasState, factor: float, length: str) -> float:
    """Flux through a stagnation boundary layer whose velocity gradient is factor × v / length."""
    transport = math.sqrt(factor * f["velocity"] / f[length] * gas.density * gas.viscosity)
    return transport * math.pow(gas.prandtl, -0.6) * f.excess_enthalpy


def _fay_riddell(f: Flow) -> float:
    ratio = f.wall.density * f.wall.viscosity / (f.edge.density * f.edge.viscosity)
    chemical = f["dissociation_enthalpy"]
    recombination = 1.0
    if chemical:
        diffusion = 1 + (math.pow(f["lewis_number"], 0.52) - 1) * chemical / f.total_enthalpy
        recombination = diffusion * (1 + chemical / f.excess_enthalpy)
    return (
        0.76
        * math.pow(ratio, 0.1)
        * recombination
        * _layer(f, f.edge, 4 / math.pi, "body_diameter")
    )


def _martin(f: Flow) -> float:
    re, g = f.nozzle_reynolds, f["nozzle_diameter"] / f["radius"]
    shape = g * (1 - 1.1 * g) / (1 + 0.1 * (f.spacing - 6) * g) if g < 1 / 1.1 else math.nan
    nusselt = 2 * math.sqrt(re * (1 + 0.005 * re**0.55)) * math.pow(f.nozzle.prandtl, 0.42) * shape
    return nusselt * f.nozzle.conductivity / f["nozzle_diameter"] * f.excess_temperature


def _z(f: Flow, re: float) -> float:
    return f["turbulence"] * math.sqrt(re) / 100


def _normal_plate(group: Callable[[Flow, float], float]) -> Formula:
    """A formula from `group(flow, Re)`, which is Nu / Pr^0.4 on the nozzle's diameter."""

    def flux(f: Flow) -> float:
        gas = f.film
        nusselt = group(f, f.reynolds(gas, "nozzle_diameter")) * math.pow(gas.prandtl, 0.4)
        potential = f.excess_enthalpy / gas.heat_capacity
        return nusselt * gas.conductivity / f["nozzle_diameter"] * potential

    return flux


def _nusselt(
    at: At, nusselt: Callable[[Flow, float, float], float], length: str = "body_diameter"
) -> Formula:
    """A formula from `nusselt(flow, Re, Pr)`, with Re and Nu on the same length."""

    def flux(f: Flow) -> float:
        gas = f.edge if at == "edge" else f.film
        number = nusselt(f, f.reynolds(gas, length), gas.prandtl)
        return number * gas.conductivity / f[length] * f.excess_temperature

    return flux


def _kataoka(f: Flow) -> float:
    if f.past_core <= 0:
        return math.nan
    gas, width = f.edge, 2 * f["half_width"]
    group = math.sqrt(gas.reynolds(f["velocity"], width) * gas.prandtl)
    nusselt = 1.44 * group * math.pow(f.past_core, 0.12)
    return nusselt * gas.conductivity / width * f.excess_temperature


def _plume(f: Flow) -> float:
    scale = f["firing_rate"] / f["distance"] ** 2
    return scale * math.pow(f.rayleigh, -1 / 6) * math.pow(f.edge.prandtl, -0.6)


def _shorin_far(f: Flow) -> float:
    decay = math.exp(-0.36 * f.past_core**2 / f.spacing - 3.6 * f["radius"] / f["distance"])
    nusselt = 3.22 * math.pow(f.reynolds(f.edge, "nozzle_diameter"), 0.4) * f.edge.prandtl * decay
    return nusselt * f.edge.conductivity / f["radius"] * f.excess_temperature


def _hustad(c: float) -> Formula:
    return _nusselt(
        "edge",
        lambda f, re, pr: (
            c * re**0.6 * pr**0.35 * f["turbulence"] ** 0.15 * (pr / f.wall.prandtl) ** 0.25
        ),
    )


def _hargrave(a: float, b: float, c: float) -> Formula:
    return _nusselt("film", lambda f, re, pr: re**0.5 * (a + b * _z(f, re) + c * _z(f, re) ** 2))


def _kilham(c: float) -> Formula:
    return _nusselt("film", lambda f, re, pr: pr**0.3 * (0.35 + c * re**0.52))


def _nose(f: Flow, re: float) -> float:
    return math.sqrt(re) * math.pow(re * f["turbulence"], 0.0214)


def _along(at: At, a: float, b: float, c: float = 0.0) -> Formula:
    """Nu = a Re^b Pr^c, on the distance from the leading edge."""
    return _nusselt(at, lambda f, re, pr: a * re**b * pr**c, "distance")


# fmt: off
IMPINGEMENT = (
    Correlation("sibulkin_cylinder", "1.17+1.30", "cylinder", _sibulkin(4),
                (LAMINAR, UNDISSOCIATED)),
    Correlation("sibulkin_sphere", "1.17+1.31", "nose", _sibulkin(3), (LAMINAR, UNDISSOCIATED)),
    Correlation("sibulkin_disk", "1.17+1.32", "disk", _sibulkin(4 / math.pi),
                (LAMINAR, UNDISSOCIATED)),
    Correlation("sibulkin_plate", "1.17+1.33", "plate", _sibulkin(3 * math.pi / 16, "jet_width"),
                (LAMINAR, UNDISSOCIATED)),
    Correlation("martin", "1.20", "plate", _martin,
                (nozzle_re(2e3, 4e5), spacing(2, 12), radius_ratio(2.5, 7.5)),
                remark="mean out to the radius"),
    Correlation("fay_riddell", "1.34+1.32", "disk", _fay_riddell, (LAMINAR, HEAT_ALL_GIVEN)),
    Correlation("horsley", "1.35", "plate", lambda f: 1.12 * _layer(f, f.film, 1, "thermal_radius"),
                (nozzle_re(7050, 16200), UNDISSOCIATED)),
    Correlation("hargrave_layer", "1.36", "nose",
                lambda f: 0.763 * _layer(f, f.film, 2.67 + 0.0926 * f["turbulence"],
                                         "body_diameter"),
                (nozzle_re(1200, 10000), UNDISSOCIATED), remark="scale of Tu unverified"),
    Correlation("hemeson_cylinder", "1.37a", "cylinder",
                lambda f: 0.763 * _layer(f, f.film, 2, "thermal_radius"), HEMESON),
    Correlation("hemeson_nose", "1.37b", "nose",
                lambda f: 0.763 * _layer(f, f.film, 3, "thermal_radius"), HEMESON),
    Correlation("van_der_meer", "1.38", "plate",
                lambda f: 0.763 * (1 + f["enhancement"]) * _layer(f, f.film, 1, "body_diameter"),
                (nozzle_re(1700, 4250), UNDISSOCIATED)),
    Correlation("plate_near", "1.39", "plate",
                _normal_plate(lambda f, re: (0.65 + 0.084 * f.spacing) * re**0.5),
                (spacing(2, 5), SMALL_JETS)),
    Correlation("plate_far", "1.40", "plate",
                _normal_plate(lambda f, re: (0.137 - 0.0018 * f.spacing) * re**0.75),
                (spacing(12, 20), SMALL_JETS)),
    Correlation("plate_laminar", "1.41", "plate",
                _normal_plate(lambda f, re: 2.37 * (re / (f.spacing + 1)) ** 0.5),
                (spacing(8, 20), SMALL_JETS), remark="reads low"),
    Correlation("plate_turbulent", "1.42", "plate",
                _normal_plate(lambda f, re: re**0.5 * (
                    2.37 / (f.spacing + 1) ** 0.5 + 2.22 * _z(f, re) - 2.76 * _z(f, re) ** 2)),
                (spacing(8, 20), SMALL_JETS)),
    Correlation("kataoka", "1.43", "plate", _kataoka, (past_core(low=0),)),
    Correlation("you_stagnation", "1.45", "plate", lambda f: 31.2 * _plume(f), (BUOYANT,)),
    Correlation("you_wall_jet", "1.46", "plate",
                lambda f: 1.46 * (f["radius"] / f["nozzle_diameter"]) ** -1.63 * _plume(f),
                (BUOYANT, radius_ratio(low=0.16)), remark="at the radius; its scale unverified"),
    Correlation("shorin_core", "1.47", "plate",
                _nusselt("edge", lambda f, re, pr: 4.04 * re**0.2 * pr, "nozzle_diameter"),
                (past_core(high=0),)),
    Correlation("shorin_far", "1.48", "plate", _shorin_far,
                (past_core(low=0), spacing(high=14),
                 Limit("r/l", lambda f: f["radius"] / f["distance"], 0, 0.9)),
                remark="at the radius"),
    Correlation("buhr", "1.49", "plate",
                lambda f: (0.0371 * f.edge.prandtl**-0.6 * f.edge.density * f["velocity"]
                           * f.excess_enthalpy),
                (spacing(13, 65), nozzle_re(17680, 22700))),
    Correlation("matsuo", "1.50", "plate",
                lambda f: (0.010353 * f["firing_rate"] ** 0.936 * f.spacing**-1.032
                           * f.excess_temperature),
                (spacing(5, 9),)),
    Correlation("hustad_stagnation", "1.51", "cylinder", _hustad(0.41), (spacing(20, 200),)),
    Correlation("hustad_mean", "1.52", "cylinder", _hustad(0.23), (spacing(20, 200),),
                remark="mean"),
    Correlation("hustad_methane", "1.53", "cylinder",
                lambda f: 5e3 + 3.9e3 * (f["distance"] - f["lift_off"]), (spacing(20, 200),),
                "radiative"),
    Correlation("hustad_propane", "1.54", "cylinder",
                lambda f: 19e3 + 7.8e3 * (f["distance"] - f["lift_off"]), (spacing(20, 200),),
                "radiative"),
    Correlation("hustad_peak", "1.55", "cylinder", lambda f: 1e4 * (f["firing_rate"] / 1e3) ** 0.3,
                (Limit("firing rate/kW", lambda f: f["firing_rate"] / 1e3, 60, 1600),),
                "total", "unit of the firing rate unverified"),
    Correlation("hargrave_cylinder", "1.56", "cylinder", _hargrave(1.071, 4.669, -7.388),
                (spacing(3.1, 11), nozzle_re(2000, 8000))),
    Correlation("kilham_low", "1.57", "cylinder", _kilham(0.47), (LAMINAR, spacing(2.5, 7.5)),
                remark="mean"),
    Correlation("kilham_high", "1.58", "cylinder", _kilham(0.50), (LAMINAR, spacing(2.5, 7.5)),
                remark="mean"),
    Correlation("fells", "1.59", "cylinder",
                _nusselt("film", lambda f, re, pr: (0.573 - 0.0179 * f["distance"]) * re**0.5),
                (spacing(1.7, 6.9),), remark="mean; distance in metres"),
    Correlation("davies_stagnation", "1.60", "cylinder",
                _nusselt("film", lambda f, re, pr: 1.32 * pr**0.4 * re**0.5)),
    Correlation("davies_mean", "1.61", "cylinder",
                _nusselt("film", lambda f, re, pr: 0.615 * re**0.466), (spacing(0.45, 0.55),),
                remark="mean"),
    Correlation("nose_turbulent", "1.64", "nose",
                _nusselt("edge", lambda f, re, pr: 1.255 * _nose(f, re)), (RE_TU,)),
    Correlation("nose_prandtl", "1.65", "nose",
                _nusselt("edge", lambda f, re, pr: 1.743 * pr * _nose(f, re)), (spacing(0.3, 11),)),
    Correlation("nose_quadratic", "1.66", "nose", _hargrave(0.993, 5.465, -2.375),
                (spacing(1.9, 15), nozzle_re(2000, 12000))),
)

#: Nu = a Re^b on Walter's hearth (table 4.9): a, b and the stated error in per cent.
HEARTH_FITS = {
    "short": (0.01527, 1.0523, 15),
    "long": (0.01408, 1.0698, 15),
    "high_velocity": (0.00364, 1.1044, 27),
    "envelope": (0.00207, 1.2182, 60),
    "short_and_long": (0.01496, 1.0582, 14),
    "all": (0.01619, 0.9971, 44),
}

ALONG_PLATE = (
    Correlation("laminar", "1.67", "plate", _along("film", 0.332, 0.5, 1 / 3),
                (plate_re(high=5e5), Limit("Pr", lambda f: f.film.prandtl, low=0.6))),
    Correlation("eckert", "1.68", "plate", _along("film", 0.0296, 0.8, 1 / 3),
                (plate_re(5e5, 1e7),)),
    Correlation("beer_chigier", "1.69", "plate", _along("edge", 0.13, 0.8), gives="total",
                remark="flame tilted by 20°"),
    *(Correlation(f"walter_{flames}", "4.1", "plate", _along("edge", a, b),
                  remark=f"one hearth; error {error} %")
      for flames, (a, b, error) in HEARTH_FITS.items()),
)
# fmt: on
