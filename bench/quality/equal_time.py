"""Compares preset=auto with a preset=paper that may take as long, and prints a Markdown table.

Run it from the repository's root, after scripts/build. It takes ten minutes of CPU.
"""

import argparse
import csv
import json
import math
import subprocess
import tempfile
from pathlib import Path
from typing import Any

LIBRARY = ["cartpole", "truck", "pendulum", "rover", "racer", "quadrotor", "arm"]
PROBLEMS = LIBRARY + sorted(str(path) for path in Path("bench/quality").glob("*.mpc"))
PAPER_SAMPLES, BUFFER, BLOCK = 100, 3, 32

Words = list[str]
Row = dict[str, str]


def trmpc(*words: str) -> str:
    return subprocess.run(["build/trmpc", *words], stdout=subprocess.PIPE, text=True).stdout


def report(*words: str) -> Any:
    return json.loads(trmpc(*words, "--json"))


def mismatch(problem: str) -> Words:
    tick = str(report("check", problem)["dt"])
    return ["--param-error", "0.1", "--noise", "0.01", "--jitter", "0.2", "--delay", tick]


def samples_for_equal_time(problem: str, plant: Words) -> tuple[int, float]:
    """The fewest whole SIMD blocks with which paper takes as long as auto, and the time ratio."""

    def mean_time(*settings: str) -> float:
        pilot = ["simulate", problem, "--runs", "8", "--parallel", "1", *plant]
        pilot += [word for setting in settings for word in ("--set", setting)]
        return float(report(*pilot)["solve_us"]["mean"])

    samples = PAPER_SAMPLES
    while (ratio := mean_time() / mean_time("preset=paper", f"samples={samples}")) > 1:
        samples = BLOCK * math.ceil((samples + BUFFER + 1) / BLOCK) - BUFFER
    return samples, ratio


def study(problem: str, words: Words) -> tuple[Row, Row, Row]:
    """The summaries of the first and the second method, and the second minus the first."""
    with tempfile.TemporaryDirectory() as folder:
        trmpc("study", problem, "--out", folder, *words)
        summaries, pairs = (
            list(csv.DictReader(Path(folder, name).read_text().splitlines()))
            for name in ("summary.csv", "pairs.csv")
        )
    return summaries[0], summaries[1], pairs[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=PROBLEMS)
    parser.add_argument("--runs", default="100")
    parser.add_argument("--seed", default="22")
    flags = parser.parse_args()

    print("| Problem | Plant | Samples | Time | Successes | Mean cost | Difference | Smoothness |")
    print("|---|---|---|---|---|---|---|---|")
    for problem in flags.problems:
        for name, plant in (("exact", []), ("differs", mismatch(problem))):
            samples, ratio = samples_for_equal_time(problem, plant)
            words = ["--runs", flags.runs, "--seed", flags.seed, *plant]
            words += ["--method", f"preset=paper samples={samples}", "--method", "preset=auto"]
            paper, auto, pair = study(problem, words)
            successes, cost, smoothness = (
                f"{float(auto[key]):.5g} / {float(paper[key]):.5g}"
                for key in ("successes", "cost_mean", "smoothness_median")
            )
            gain = float(pair["cost_difference"])
            difference = f"{gain:+.1f} ± {float(pair['cost_high']) - gain:.1f}"
            cells = [f"`{Path(problem).stem}`", name, str(samples), f"{ratio:.2f}"]
            print(
                "|", " | ".join([*cells, successes, cost, difference, smoothness]), "|", flush=True
            )


if __name__ == "__main__":
    main()
