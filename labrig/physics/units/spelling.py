"""Rewrites a unit as people type it (`°C`, `kW/m2`, `inH2O`) into what pint reads."""

from __future__ import annotations

import re

from labrig.errors import InputError

MAX_UNIT_LENGTH = 80

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_WHOLE = {
    **dict.fromkeys(["", "-", "1", "none", "fraction"], "dimensionless"),
    **dict.fromkeys(["c", "oc", "degc", "deg c", "deg. c", "°c", "° c", "celsius"], "degC"),
    **dict.fromkeys(["f", "of", "degf", "deg f", "deg. f", "°f", "° f", "fahrenheit"], "degF"),
    **dict.fromkeys(["k", "°k", "degk", "deg k", "kelvin"], "K"),
    **dict.fromkeys(["°r", "degr", "deg r"], "degR"),
    **dict.fromkeys(["°", "deg", "degrees"], "degree"),
    **dict.fromkeys(["vol%", "vol %", "%vol", "% vol", "mol%", "pct"], "percent"),
    **dict.fromkeys(["v", "vdc", "v dc", "volts"], "V"),
    **dict.fromkeys(["adc", "a dc", "amps"], "A"),
    **dict.fromkeys(["ohm", "ohms"], "ohm"),
    **dict.fromkeys(["s/s", "sa/s", "hz"], "Hz"),
    **dict.fromkeys(["%rh", "% rh", "rh%", "% o2", "%o2", "wt%", "%fs", "% fs"], "percent"),
    **dict.fromkeys(["newton", "newtons"], "N"),
    **dict.fromkeys(["watt", "watts"], "W"),
    **dict.fromkeys(["vac", "volt"], "V"),
    **dict.fromkeys(["aac", "amp"], "A"),
    **dict.fromkeys(["deg_c", "deg.c", "degree c", "degrees c", "degrees celsius"], "degC"),
    **dict.fromkeys(["deg_f", "deg.f", "degree f", "degrees f", "degrees fahrenheit"], "degF"),
    **dict.fromkeys(["sec", "secs", "seconds"], "s"),
    **dict.fromkeys(["min", "mins", "minutes"], "min"),
    **dict.fromkeys(["hr", "hrs", "hours"], "h"),
    "ks/s": "kHz",
    "mvdc": "mV",
    "msec": "ms",
    "pa": "Pa",
}
_WORDS = [
    (
        r"(?i)\bin(?:ch(?:es)?)?[ _.]*(?:of )?(?:H2O|water|w\.?[cg]\.?)|\"\s*(?:H2O|w\.?c\.?)",
        "inwc",
    ),
    (r"(?i)\bmm[ _]*(?:H2O|w\.?[cs]\.?)", "mmwc"),
    (r"(?i)\bcm[ _]*H2O", "cmwc"),
    (r"(?i)\bin[ _.]*Hg\b", "inHg"),
    (r"(?i)\bmm[ _]*Hg\b", "mmHg"),
    (r"(?i)\bpsi[ad]?\b", "psi"),
    (r"(?i)\bbara?\b", "bar"),
    (r"(?i)\btorr\b", "torr"),
    (r"(?i)\bkpa\b", "kPa"),
    (r"(?i)\bhpa\b", "hPa"),
    (r"\bMPA\b|\bMpa\b", "MPa"),
    (r"\bmv\b", "mV"),
    (r"\bma\b", "mA"),
    (r"\b[uµ]v\b", "uV"),
    (r"\bK([gJ])\b", r"k\1"),
    (r"\bw(?=\s*/)", "W"),
    (r"\bgm\b", "g"),
    (r"\blb[ms]\b", "lb"),
    (r"(?i)\brpm\b", "(1/min)"),
    (r"(?i)ohms?\b", "ohm"),
    (r"(?i)\bgpm\b", "gallon/min"),
    (r"(?i)\blpm\b", "L/min"),
    (r"(?i)\bcfm\b", "ft^3/min"),
    (r"(?i)\bcfh\b", "ft^3/h"),
    (r"(?i)\bppmv?\b", "ppm"),
    (r"(?i)\bkw(?![a-z])", "kW"),
    (r"(?i)\bbtu\b", "Btu_it"),
    (r"(?:°|\b[Dd]eg)\s*([CFR])\b", r"deg\1"),
    (r"%", " percent "),
    (r"[·⋅×]|(?<=[^\W\d_])[-.](?=[^\W\d_]|%)|(?<=\d)[-.](?=[^\W\d_])", "*"),
    # Run together, as in W/m2K, J/kgK and W/mK, which is not per millikelvin.
    (r"\b(c?m\^?[23]|ft\^?[23])(?=[A-Za-z])", r"\1 "),
    (r"\b(kg|g|mol)(K|degC)\b", r"\1 \2"),
    (r"(W\s*/\s*\(?m)(K|degC)\b", r"\1 \2"),
    # Nobody here measures in coulombs or farads.
    (r"\b([CF])\b", r"deg\1"),
]

#: Units of gas amount that leave their reference conditions unsaid, as plain volumes.
STANDARD_VOLUMES = {
    "slpm": "L/min", "slm": "L/min", "sl/min": "L/min", "sccm": "cm^3/min", "slph": "L/h",
    "scfm": "ft^3/min", "scfh": "ft^3/h", "scmh": "m^3/h", "sm3/h": "m^3/h", "ls/min": "L/min",
    "sl/h": "L/h", "smlm": "mL/min", "sl": "L", "scf": "ft^3", "sm3": "m^3",
}  # fmt: skip
#: "Normal" volumes, which DIN 1343 defines at 0 °C and 101.325 kPa.
NORMAL_VOLUMES = {
    "nlpm": "L/min", "nl/min": "L/min", "ln/min": "L/min", "mln/min": "mL/min",
    "nm3/h": "m^3/h", "m3n/h": "m^3/h", "mj/nm3": "MJ/m^3",
    "nl/h": "L/h", "ln/h": "L/h", "nml/min": "mL/min", "kwh/nm3": "kWh/m^3",
}  # fmt: skip


def plain(unit: str) -> str:
    """The unit with its look-alike characters and superscripts made ordinary."""
    if len(unit) > MAX_UNIT_LENGTH:
        raise InputError(f"a unit may have at most {MAX_UNIT_LENGTH} characters")
    text = unit.strip().replace("\u2126", "Ω").replace("₂", "2").replace("\u00a0", " ")
    text = (
        text.replace("℉", "°F")
        .replace("˚", "°")
        .replace("º", "°")
        .replace("℃", "°C")
        .replace("−", "-")
        .replace("μ", "µ")
    )
    return re.sub(r"[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), text)


def for_pint(unit: str) -> str:
    """A pint expression for the unit."""
    text = plain(unit)
    if text.lower() in _WHOLE:
        return _WHOLE[text.lower()]
    if re.fullmatch(r"(?i)(psi|m?bar|kpa) ?\(?g\)?", text):
        raise InputError(
            f"'{unit}' is counted from an atmosphere that labrig does not know. Write the unit "
            "without the g: as it is for a pressure difference, or with the atmosphere added."
        )
    text = text.replace("**", "^")
    for pattern, replacement in _WORDS:
        text = re.sub(pattern, replacement, text)
    text = text.strip()
    # pint evaluates arithmetic, so only short exponents on names and brackets get through.
    if re.search(r"\^(?!\(?-?\d(\.\d+)?\)?(?![\d.]|\s*\^))", text):
        raise InputError(f"'{unit}' has an exponent that labrig does not read; write it like m^2")
    text = re.sub(r"\b(m|[cmkµu]m|ft|in|s|K|mol|kg)(-?[1-4])(?![\w.])", r"\1^\2", text)
    # "W/m^2 K" means W/(m^2 K) to everyone who writes it.
    text = re.sub(r"/\s*([^/()* ]+(?:[ *]+[^/()* ]+)+)$", r"/(\1)", text)
    # A heat flux gauge's "mV/kW/m2" is per flux.
    text = re.sub(r"^(\w?V)\s*/\s*(\w?W\s*/\s*c?m\^2)$", r"\1/(\2)", text)
    return "1" + text if text.startswith("/") else text
