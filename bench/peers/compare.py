"""Times trmpc and its peers in turn, and prints the ratios. bench/compare runs this."""

import json
import math
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

ROUNDS = 5
CORE = "build/bench/core/core_benchmark"
STEP, ROVER = "Step/cartpole_paper", "Step/rover_mppi"
BY_HAND = "Rollouts/cartpole_hand_written"

# What is measured, over what, and the target, if any. Of a peer's settings the fastest counts.
RATIOS = [
    ("Rollouts/cartpole_generated", BY_HAND, "<= 1.1"),
    ("Rollouts/rover_generated", "Rollouts/rover_hand_written", "<= 1.1"),
    (STEP, BY_HAND, "<= 1.6"),
    ("Rollouts/cartpole_scalar", STEP, ">= 5"),
    ("pytorch-mppi/cartpole", STEP, ""),
    ("pytorch-mppi/cartpole eager", STEP, ""),
    ("jax/cartpole", STEP, ">= 8"),
    ("jax/rover", ROVER, ">= 4"),
    ("Samples/930", "Samples/93", "<= 12"),
    ("Horizon/300", "Horizon/30", "<= 12"),
    ("HorizonFirstStep/300", "HorizonFirstStep/30", ""),
    ("Samples/930 bytes", "Samples/93 bytes", "<= 12"),
    ("Horizon/300 bytes", "Horizon/30 bytes", "<= 12"),
]

Figures = dict[str, float]


def time_core(cpu: str) -> Figures:
    # Short turns in random order, since a shared machine's speed drifts within a second.
    command = [CORE, "--benchmark_format=json", "--benchmark_min_time=0.02"]
    command += ["--benchmark_repetitions=5", "--benchmark_enable_random_interleaving"]
    command += ["--benchmark_filter=^(Rollouts|Step|Samples|Horizon)"]
    command += ["--cpu=avx2"] if cpu == "avx2" else []
    figures: Figures = {}
    for row in json.loads(subprocess.check_output(command))["benchmarks"]:
        name = row["run_name"]
        if row.get("error_occurred"):
            sys.exit(f"{name}: {row['error_message']}")
        if row.get("aggregate_name") == "median":
            figures[name] = row["cpu_time"]
            figures |= {f"{name} {key}": row[key] for key in ("bytes", "cost_of_100") if key in row}
    return figures


def time_step(step: Callable[[], object]) -> float:
    start, calls = time.process_time(), 0
    while time.process_time() - start < 0.2:
        step()
        calls += 1
    return 1e6 * (time.process_time() - start) / calls


def verdict(ratio: float, target: str) -> str:
    if not target:
        return ""
    bound = float(target[3:])
    met = ratio <= bound if target.startswith("<") else ratio >= bound
    return f"{target:6} {'met' if met else 'MISSED'}"


def print_ratios(rounds: list[Figures]) -> None:
    for top, bottom, target in RATIOS:
        if top not in rounds[0]:
            continue
        ratios = sorted(figures[top] / figures[bottom] for figures in rounds)
        ratio = statistics.median(ratios)
        a, b = (statistics.median(figures[name] for figures in rounds) for name in (top, bottom))
        print(
            f"  {top:28} {a:9.1f} / {bottom:31} {b:9.1f} = {ratio:6.2f}"
            f" ({ratios[0]:.2f} to {ratios[-1]:.2f})  {verdict(ratio, target)}"
        )


def main() -> None:
    # One core for everyone, chosen before the libraries size their thread pools.
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    from contenders import contenders

    peers = list(contenders())
    ours = time_core("native")
    for peer in peers:
        task = peer.name.split()[0].split("/")[1]
        expected = ours[f"Rollouts/{task}_generated cost_of_100"]
        if not math.isclose(peer.cost_of_100, expected, rel_tol=1e-9):
            sys.exit(f"{peer.name} computes the cost {peer.cost_of_100}, and trmpc {expected}")
        for _ in range(5):
            peer.step()

    native, narrow = [], []
    for _ in range(ROUNDS):
        figures = time_core("native")
        for peer in peers:
            figures[peer.name] = time_step(peer.step)
            fastest = peer.name.split()[0]
            figures[fastest] = min(figures[peer.name], figures.get(fastest, math.inf))
        native.append(figures)
        if "avx512f" in Path("/proc/cpuinfo").read_text():
            narrow.append(time_core("avx2"))

    print(
        f"All contenders compute the same costs. Microseconds of CPU; medians of {ROUNDS} rounds."
    )
    print_ratios(native)
    if narrow:
        print("With AVX2 only:")
        print_ratios(narrow)


if __name__ == "__main__":
    main()
