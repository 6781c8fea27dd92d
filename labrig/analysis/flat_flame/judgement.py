"""The paper's burner, and what is said of a design or a flow that leaves its range."""

from __future__ import annotations

from labrig.analysis.flat_flame.coil import Coil
from labrig.analysis.flat_flame.velocity import deviation, minimum_depth_ratio
from labrig.analysis.methods import Quantity

#: A coil of 1/8 in tube at a pitch of 5/16 in, 7/16 in below the surface of a bronze sinter.
TUBE_DIAMETER, PITCH_RATIO, DEPTH_RATIO = 3.175e-3, 2.5, 3.5
PITCH, DEPTH = PITCH_RATIO * TUBE_DIAMETER, DEPTH_RATIO * TUBE_DIAMETER
DISK_RADIUS, CONDUCTIVITY, FLATNESS = 0.035, 12.1, 0.01
INLET_RATIO = 2.0


def length(text: str) -> Quantity:
    """The declaration of an input that is a length, with this help text."""
    return Quantity("m", text, "mm", minimum=1e-5, maximum=10)


DIAMETER_INPUT = length("Outside diameter D of the cooling tube")
PITCH_INPUT = length("Pitch H of the coil, centre to centre")
DEPTH_INPUT = length("Depth L from the surface to the coil's axis")
INLET_DEPTH_INPUT = length("From the coil's axis to the inlet face; 2 D if not given")
RADIUS_INPUT = length("Radius of the sintered disk")
CONDUCTIVITY_INPUT = Quantity("W/(m K)", "Of the sinter", minimum=0.01, maximum=1e4)


def flatness_verdict(coil: Coil, flatness: float, diameter: float | None) -> tuple[bool, str]:
    """Whether the flow leaves the surface flat, and that as a sentence."""
    needed = minimum_depth_ratio(coil.pitch_ratio, flatness)
    least = f"{needed * diameter * 1e3:.3g} mm" if diameter else f"{needed:.3g} diameters"
    found = 100 * deviation(coil.depth_ratio, coil.pitch_ratio)
    state = f"the speed at the surface is within {found:.2g} % of its mean"
    if coil.depth_ratio >= needed * (1 - 1e-9):
        return True, f"Flat: {state}. For {100 * flatness:g} %, a depth of {least} is enough."
    return False, (
        f"Not flat: {state}, not {100 * flatness:g} %. Put the coil at least {least} deep, or use "
        "a thinner tube at a closer pitch."
    )


def pitch_warnings(pitch_ratio: float) -> list[str]:
    """A warning if the tubes are closer than the flow solution allows for."""
    if pitch_ratio >= 1.5 - 1e-9:
        return []
    return [
        f"At H/D = {pitch_ratio:.3g}, below the paper's 1.5, the flow solution's oval is "
        "noticeably thinner than the tube."
    ]


def thermal_warnings(coil: Coil, peclet: float, aspect: float) -> list[str]:
    """Where the coil, the flow or the disk's shape leaves the range of the thermal solution."""
    warnings = pitch_warnings(coil.pitch_ratio)
    if coil.pitch_ratio > 4.5 + 1e-9:
        warnings.append(
            f"At H/D = {coil.pitch_ratio:.3g}, above the paper's 4.5, the result depends on the "
            "inlet face by 3 % or more. Check inlet_depth."
        )
    if peclet > 0.5:
        warnings.append(f"The Péclet number reaches {peclet:.2g}; the paper covers up to 0.5.")
    if aspect > 0.35:
        warnings.append(
            f"The depth is {aspect:.2g} of the disk's radius. Above about 0.3, a loss at the rim "
            "cools the centre too."
        )
    return warnings
