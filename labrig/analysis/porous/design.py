"""Geometry and materials. The defaults are the paper's Table 1, and each field is an input."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

from labrig.analysis.methods import Option, Quantity
from labrig.errors import InputError


def _length(text: str) -> Quantity:
    return Quantity("m", text, "mm", minimum=1e-5, maximum=10)


def _conductivity(text: str) -> Quantity:
    return Quantity("W/(m K)", text, above=0, maximum=1e4)


def _ratio(text: str, maximum: float) -> Quantity:
    return Quantity("1", text, above=0, maximum=maximum)


_EXTINCTION = Quantity("1/m", "Extinction coefficient; 3(1−ε)/d if not given", above=0)


@dataclass(frozen=True)
class Burner:
    """The two foams, the fuel and the grid."""

    upstream_length: Annotated[float, _length("Thickness of the fine foam")] = 0.036
    upstream_pore_size: Annotated[float, _length("Pore size d of the fine foam")] = 0.29e-3
    upstream_porosity: Annotated[float, _ratio("Porosity ε of the fine foam", 0.999)] = 0.835
    upstream_conductivity: Annotated[float, _conductivity("Of the fine foam's solid")] = 0.2
    upstream_nusselt_factor: Annotated[float, _ratio("C in Nu = C Re^m", 100)] = 0.638
    upstream_nusselt_exponent: Annotated[float, _ratio("m in Nu = C Re^m", 2)] = 0.42
    upstream_extinction: Annotated[float | None, _EXTINCTION] = None
    downstream_length: Annotated[float, _length("Thickness of the coarse foam")] = 0.024
    downstream_pore_size: Annotated[float, _length("Pore size d of the coarse foam")] = 1.52e-3
    downstream_porosity: Annotated[float, _ratio("Porosity ε of the coarse foam", 0.999)] = 0.87
    downstream_conductivity: Annotated[float, _conductivity("Of the coarse foam's solid")] = 0.1
    downstream_nusselt_factor: Annotated[float, _ratio("C in Nu = C Re^m", 100)] = 0.146
    downstream_nusselt_exponent: Annotated[float, _ratio("m in Nu = C Re^m", 2)] = 0.96
    downstream_extinction: Annotated[float | None, _EXTINCTION] = None
    dispersion: Annotated[
        float, Quantity("1", "Dispersive conductivity over G c_p d", minimum=0, maximum=10)
    ] = 0.5
    heating_value: Annotated[
        float,
        Quantity("J/kg", "Of the fuel; methane's higher value", "MJ/kg", minimum=1e6, maximum=2e8),
    ] = 55.53e6
    rate_factor: Annotated[
        float, Quantity("1/s", "Pre-exponential factor of the first-order rate", above=0)
    ] = 4.8e8
    activation_energy: Annotated[
        float, Quantity("J/mol", "Of the one-step reaction", "kJ/mol", minimum=1e4, maximum=1e6)
    ] = 1.3e5
    inlet: Annotated[
        Literal["fixed", "flux"],
        Option("The inlet face fixes temperature and fuel, as printed, or only their flows"),
    ] = "fixed"
    cells: Annotated[int, Option("Finite volumes across both foams", 100, 20_000)] = 1200

    @property
    def length(self) -> float:
        return self.upstream_length + self.downstream_length


@dataclass(frozen=True)
class Recuperator:
    """The finned radiation rods and the air preheater behind the burner."""

    face_height: Annotated[float, _length("Of the burner face")] = 0.0254
    face_width: Annotated[float, _length("Of the burner face, along the air tubes")] = 0.30
    rods: Annotated[int, Option("Radiation rods across the width", 1, 100)] = 12
    rod_radius: Annotated[float, _length("Of a rod")] = 0.007
    rod_conductivity: Annotated[float, _conductivity("Of the rods and their fins")] = 50.0
    disk_radius: Annotated[float, _length("Of the radiating disk that ends a rod")] = 0.012
    fins: Annotated[int, Option("Fins on each rod, within the coarse foam", 1, 50)] = 7
    fin_base_radius: Annotated[float, _length("Inner radius of a fin, as printed")] = 0.002
    fin_root_radius: Annotated[
        float | None, _length("Round which a fin's heat enters the rod; the rod's, as printed")
    ] = None
    fin_radius: Annotated[float, _length("Outer radius of a fin")] = 0.010
    fin_half_thickness: Annotated[float, _length("Half the thickness of a fin")] = 0.5e-3
    sleeve_radius: Annotated[float, _length("Outer radius of a rod's insulation")] = 0.0075
    sleeve_conductivity: Annotated[float, _conductivity("Of a rod's insulation")] = 0.05
    preheater_length: Annotated[float, _length("Along the flue gas flow")] = 0.061
    tubes: Annotated[int, Option("Rows of air tubes", 1, 20)] = 3
    tube_nusselt: Annotated[float, _ratio("Nusselt number inside a tube", 1e4)] = 3.66
    hydraulic_diameter: Annotated[float, _length("Of the preheater's flue passages")] = 3.63e-3
    free_flow_fraction: Annotated[float, _ratio("Open part of the preheater's face", 1)] = 0.534
    surface_density: Annotated[
        float, Quantity("1/m", "Preheater's flue-side area per volume", above=0)
    ] = 587.0
    target_temperature: Annotated[
        float, Quantity("K", "Of the target that the disks face", minimum=250, maximum=2000)
    ] = 300.0

    def __post_init__(self) -> None:
        if self.fin_radius <= self.fin_base_radius:
            raise InputError("fin_radius must be larger than fin_base_radius")
        if self.sleeve_radius < self.rod_radius:
            raise InputError(
                "sleeve_radius is the insulation's outside: make it at least rod_radius"
            )

    @property
    def face_area(self) -> float:
        return self.face_height * self.face_width


PAPER_BURNER = Burner()
PAPER_RECUPERATOR = Recuperator()
