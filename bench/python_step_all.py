"""Compares step_all from one Python process with the cores' limit and with a loop of single steps.

The limit is cores / solve time, with the solve time of a session that has the server to itself.
The three take turns, so that they meet the same machine. Run it with `trmpc` on PATH.
"""

import argparse
import logging
import os
import statistics
import time

import numpy as np
import trmpc


def main() -> None:
    # The state never moves, which rightly raises every session's alarm.
    logging.getLogger("trmpc").setLevel(logging.ERROR)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=256)
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--preset", default="paper")
    flags = parser.parse_args()
    cores = len(os.sched_getaffinity(0))
    states = np.tile([0, 0, 3.0, 0], (flags.robots, 1))
    rows = []
    with trmpc.local(f"--threads={cores}") as client:
        probe, *sessions = (
            client.open(builtin="cartpole", preset=flags.preset) for _ in range(flags.robots + 1)
        )
        for _ in range(flags.rounds):
            solve = statistics.mean(probe.step(states[0]).solve_time for _ in range(200))
            start = time.perf_counter()
            for session, state in zip(sessions, states):
                session.step(state)
            single = flags.robots / (time.perf_counter() - start)
            start = time.perf_counter()
            for _ in range(10):
                replies = client.step_all(sessions, states)
            together = 10 * flags.robots / (time.perf_counter() - start)
            assert all(isinstance(reply, trmpc.Reply) for reply in replies)
            rows.append(
                (1e6 * solve, single, together, together * solve / cores, together / single)
            )
    names = (
        "solve, us",
        "single steps a second",
        "steps a second in step_all",
        "share of cores / solve",
        "times the single steps",
    )
    for name, column in zip(names, zip(*rows)):
        print(f"{name:28} {statistics.median(column):9.5g}")


if __name__ == "__main__":
    main()
