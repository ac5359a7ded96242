"""Compares this build's default options with another build's, and prints a Markdown table.

Run it from the repository's root, after scripts/build.
"""

import argparse
import json
import statistics
import subprocess
from typing import Any

from equal_time import LIBRARY, mismatch

OURS = "build/trmpc"
TIMING_ROUNDS = 3


def simulate(program: str, *words: str) -> Any:
    return json.loads(subprocess.check_output([program, "simulate", *words, "--json"]))


def time_ratios(other: str, words: list[str]) -> list[float]:
    """Ours over theirs, for the median, the mean and the 99th percentile of a step."""
    rounds = [
        [simulate(p, *words, "--runs=2", "--parallel=1")["solve_us"] for p in (OURS, other)]
        for _ in range(TIMING_ROUNDS)
    ]
    return [
        statistics.median(ours[key] / theirs[key] for ours, theirs in rounds)
        for key in ("median", "mean", "p99")
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", help="the other build's trmpc")
    parser.add_argument("problems", nargs="*", default=LIBRARY)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=22)
    flags = parser.parse_args()

    print("| Problem | Plant | Successes | Mean cost | Difference | Smoothness | Step time |")
    print("|---|---|---|---|---|---|---|")
    for problem in flags.problems:
        for name, plant in (("exact", []), ("differs", mismatch(problem))):
            words = [problem, f"--seed={flags.seed}", *plant]
            both = [simulate(p, *words, f"--runs={flags.runs}") for p in (OURS, flags.other)]
            gains = [a["cost"] - b["cost"] for a, b in zip(*(each["per_run"] for each in both))]
            interval = 1.96 * statistics.stdev(gains) / len(gains) ** 0.5
            cells = [
                f"`{problem}`",
                name,
                " / ".join(str(each["successes"]) for each in both),
                " / ".join(f"{each['cost']['mean']:.5g}" for each in both),
                f"{statistics.mean(gains):+.1f} ± {interval:.1f}",
                " / ".join(f"{each['smoothness']['median']:.3g}" for each in both),
                ", ".join(f"{ratio:.2f}" for ratio in time_ratios(flags.other, words)),
            ]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
