"""Random commands and faults against the safety rules, judged by the plant's true state.

python benchmarks/campaign.py [SCENARIOS] [FIRST_SEED]
"""

from __future__ import annotations

import sys
import time
from collections import Counter

from benchmarks.failsafe.scenarios import Verdict, play
from labrig.analysis.methods.parallel import parallel_map

SCENARIOS = 2000


def coverage(verdicts: list[Verdict]) -> Counter[str]:
    """In how many scenarios each thing happened."""
    counts: Counter[str] = Counter()
    for verdict in verdicts:
        counts.update([*verdict.reached, *(f"fault: {kind}" for kind in verdict.faults)])
    return counts


def main(scenarios: int = SCENARIOS, first_seed: int = 0) -> int:
    began = time.perf_counter()
    verdicts = parallel_map(play, range(first_seed, first_seed + scenarios))
    for name, count in sorted(coverage(verdicts).items()):
        print(f"{count:6}  {name}")
    failed = [verdict for verdict in verdicts if verdict.violations]
    for verdict in failed:
        for violation in verdict.violations:
            print(f"seed {verdict.seed} at {violation.time:.1f} s: {violation.text}")
    if failed:
        print(f"The events of seed {failed[0].seed}:", *failed[0].story, sep="\n")
    print(
        f"{len(failed)} of {scenarios} scenarios broke a rule. "
        f"{sum(verdict.seconds for verdict in verdicts) / 3600:.1f} simulated hours and "
        f"{sum(verdict.good_samples for verdict in verdicts):,} samples recorded as good, "
        f"in {time.perf_counter() - began:.0f} s."
    )
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
