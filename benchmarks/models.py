"""Times the design models and shows that their grids converge: python benchmarks/models.py"""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from functools import partial

from labrig.analysis.flat_flame.coil import Coil, coil_field
from labrig.analysis.flat_flame.temperature_model import flat_flame_temperature
from labrig.analysis.porous.burner_models import porous_flame, porous_stability
from labrig.analysis.porous.system_models import superadiabatic, superadiabatic_map

CASES: list[tuple[str, Callable[[], object], float | None]] = [
    ("burner point, flame position given", porous_flame, 0.2),
    ("burner point, velocity given", partial(porous_flame, velocity=1.2), 0.2),
    ("stability curve, phi 0.6", porous_stability, 1.5),
    ("stability curve, phi 0.8", partial(porous_stability, phi=0.8), 1.5),
    ("whole system, held flame", partial(superadiabatic, flame="held"), 4.0),
    ("whole system, resolved flame", superadiabatic, 4.0),
    ("whole system, resolved flame, phi 0.7", partial(superadiabatic, phi=0.7), 4.0),
    ("flat-flame temperature fields", flat_flame_temperature, None),
]


def cpu_seconds(case: Callable[[], object]) -> float:
    start = time.process_time()
    case()
    return time.process_time() - start


def convergence() -> None:
    print("\ncells  plateau   least  greatest (cm/s)  efficiency  imbalance")
    for cells in (300, 600, 1200, 2400, 4800):
        curve, system = porous_stability(cells=cells), superadiabatic(cells=cells)
        speeds = (curve[f"{name}_velocity"].value for name in ("plateau", "minimum", "maximum"))
        shown = " ".join(f"{100 * speed:8.3f}" for speed in speeds if isinstance(speed, float))
        efficiency, imbalance = system["efficiency"].value, system["energy_imbalance"].value
        print(f"{cells:5} {shown} {efficiency:18.5f} {imbalance:10.1e}")
    print("\nnodes per diameter  R")
    for resolution in (10, 20, 40, 80):
        print(f"{resolution:18}  {coil_field(Coil(2.5, 3.5), 0.1, resolution).correction:.6f}")


def main() -> int:
    missed = False
    for name, case, target in CASES:
        case()  # imports are not the model's time
        seconds = statistics.median(cpu_seconds(case) for _ in range(3))
        over = target is not None and seconds > target
        missed |= over
        verdict = f"{'OVER' if over else 'within'} {target:g} s" if target else ""
        print(f"{name:40} {seconds:6.3f} s  {verdict}")
    start = time.perf_counter()
    superadiabatic_map()
    print(f"{'map of 25 resolved points, all cores':40} {time.perf_counter() - start:6.3f} s")
    convergence()
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
