"""Runs the published models under trmpc, fatrop and IPOPT, and prints a Markdown table."""

import argparse
import statistics
import sys
from pathlib import Path

from closed_loop import UNSEEN_VIOLATION, Outcome, run_trmpc
from compiled import library
from graph import Graph, UnsupportedError
from shooting import Shooting
from stages import make_stages
from tuning import best_outcome

ROOT = Path(__file__).parents[2]
SOLVERS = ("fatrop", "ipopt")
TARGET = 5


def cells(outcome: Outcome | None) -> list[str]:
    if outcome is None:
        return ["no result", "", ""]
    notes = [f"{outcome.failures} unsolved"] * (outcome.failures > 0)
    notes += ["misses its goal"] * (not outcome.meets_success)
    cost = f"{outcome.cost:.6g}" + (f" ({', '.join(notes)})" if notes else "")
    violation = "0" if outcome.violation <= UNSEEN_VIOLATION else f"{outcome.violation:.0e}"
    return [cost, violation, f"{1e3 * outcome.median_seconds:.3g}"]


def print_row(row: list[str]) -> None:
    print("|", " | ".join(row), "|", flush=True)


def parse_flags() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    models = sorted((ROOT / "tests/published").glob("*.mpc"))
    parser.add_argument("files", nargs="*", type=Path, default=models, help="problem files")
    parser.add_argument("--trmpc", type=Path, default=ROOT / "build/trmpc", help="the binary")
    parser.add_argument("--runs", type=int, default=3, help="of trmpc, each with its own seed")
    parser.add_argument(
        "--build",
        type=Path,
        default=ROOT / "build",
        help="has print_graph, and keeps compiled code",
    )
    return parser.parse_args()


def main() -> None:
    flags = parse_flags()
    columns = [
        f"{who} {what}" for what in ("cost", "violation", "ms") for who in ("trmpc", *SOLVERS)
    ]
    print_row(["Model", *columns, "Speed-up"])
    print_row(["---"] * (len(columns) + 2))
    by_median, by_mean = [], []
    for file in flags.files:
        graph = Graph(flags.build / "bench/published/print_graph", file)
        shooting = Shooting(make_stages(graph), graph.horizon)
        code = library(shooting, file.stem, flags.build / "bench/published/compiled")
        ours = run_trmpc(flags.trmpc, file, flags.runs)
        peers = [best_outcome(graph, shooting, code, solver) for solver in SOLVERS]
        speed_up = ""
        if ours and (rivals := [peer for peer in peers if peer and peer.is_sound]):
            by_median.append(min(peer.median_seconds for peer in rivals) / ours.median_seconds)
            by_mean.append(min(peer.mean_seconds for peer in rivals) / ours.mean_seconds)
            speed_up = f"{by_median[-1]:.1f}"
        figures = zip(*map(cells, [ours, *peers]))
        print_row([f"`{file.stem}`", *(cell for three in figures for cell in three), speed_up])
    if by_median:
        print(
            f"\nThe faster peer's time over trmpc's, in the geometric mean of {len(by_median)}:",
            f"{statistics.geometric_mean(by_median):.2f} for the median step (target {TARGET}),",
            f"{statistics.geometric_mean(by_mean):.2f} for the mean step.",
        )


if __name__ == "__main__":
    try:
        main()
    except UnsupportedError as error:
        sys.exit(f"The peers cannot take this problem: {error}")
