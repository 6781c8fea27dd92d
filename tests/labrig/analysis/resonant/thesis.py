"""Zartman's units in SI, and the two ways his worked example is compared."""

from pytest import approx

INCH, FLUX, COEFFICIENT, CONDUCTIVITY = 0.0254, 3.154591, 5.678263, 0.1442279
BTU_PER_HOUR, BTU_PER_POUND, HEAT_CAPACITY = 0.2930711, 2326.0, 4186.8
INCH_OF_WATER, GPM, SCFM, POUND_PER_HOUR = 249.09, 6.30902e-5, 0.0199214, 0.45359237 / 3600
POUND_PER_CUBIC_FOOT, CENTIPOISE, PSI = 16.018463, 1e-3, 6894.757


def kelvin(fahrenheit):
    return (fahrenheit + 459.67) / 1.8


def fahrenheit(kelvin):
    return 1.8 * kelvin - 459.67


def agrees(ours, recomputed, printed=None, **tolerance):
    """Within 0.1 % of an independent recomputation, and within `tolerance` of the print."""
    assert ours == approx(recomputed, rel=1e-3)
    if printed is not None:
        assert ours == approx(printed, **tolerance)
