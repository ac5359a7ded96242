"""Runs the legged robots of examples/robots on one thread, with MuJoCo as the plant.

Times are CPU times, read from Linux's /proc. docs/robots.md has the method and the figures.
"""

import argparse
import contextlib
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
import trmpc
from mujoco import rollout

os.environ["MUJOCO_GL"] = "disable"
sys.path.insert(0, str(Path(__file__).parents[2] / "examples/robots"))

import control_suite
import quadruped

EPISODE = 1000
# For a dozen or two rollouts, this did best of 1 or 3 iterations and a sigma of 0.25, 0.5 or 1.
FEW_SAMPLES = {"iterations": 1, "sigma": 0.5, "refine": 0}
FULL_STATE = mujoco.mjtState.mjSTATE_FULLPHYSICS


class Server:
    """One thread, no cache, and a clock of all the CPU time that it has used."""

    def __init__(self, client: trmpc.Client, pid: int) -> None:
        self.client = client
        self._stat = Path(f"/proc/{pid}/stat")

    def seconds(self) -> float:
        user, system = self._stat.read_text().rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


@contextlib.contextmanager
def serve() -> Iterator[Server]:
    flags = ["--listen=127.0.0.1:0", "--threads=1", "--log-level=warning", "--cache-dir", ""]
    with subprocess.Popen(["trmpc", "serve", *flags], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout is not None
            address = process.stdout.readline().split()[-1]
            # Compiles run at low priority, so on a busy machine they wait long.
            with trmpc.connect(address, timeout=600) as client:
                yield Server(client, process.pid)
        finally:
            process.terminate()


def report_opening(name: str, text: str) -> None:
    with serve() as server:
        before = server.seconds()
        with server.client.open(text):
            print(f"{name}: opens in {server.seconds() - before:.1f} s")


def seconds_a_rollout(session: trmpc.Session, env: Any, horizon: int) -> float:
    """What mj_step takes for the plans of a real run, called from C and without sensors."""
    model = env.physics.model.ptr.__copy__()
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_SENSOR
    data = mujoco.MjData(model)
    substeps = round(env.control_timestep() / model.opt.timestep)
    env.reset()
    seconds = []
    for _ in range(300):
        reply = session.step(env.physics.get_state(), time=env.physics.time())
        state = env.physics.get_state(FULL_STATE)
        controls = np.repeat(reply.plan.controls[:horizon], substeps, axis=0)
        repeats = np.tile(controls, (4, 1, 1))  # These share the cost of the call.
        before = time.thread_time()
        rollout.rollout(model, data, state, repeats)
        seconds.append((time.thread_time() - before) / len(repeats))
        env.step(reply.control)
    return statistics.mean(seconds)


def run_episodes(
    server: Server, task: str, text: str, seeds: list[int], **options: Any
) -> tuple[str, float]:
    """The returns in words, and the mean seconds a step."""
    returns, seconds = [], 0.0
    for seed in seeds:
        with server.client.open(text, seed=seed, **options) as session:
            before = server.seconds()
            rewards = control_suite.episode(session, control_suite.load(task, seed), EPISODE)
            seconds += server.seconds() - before
        returns.append(sum(rewards))
    each = " ".join(f"{value:.0f}" for value in returns)
    return f"return {statistics.mean(returns):.0f} ({each})", seconds / (EPISODE * len(seeds))


def report_task(server: Server, task: str, seeds: list[int]) -> None:
    env = control_suite.load(task, seeds[0])
    period = env.control_timestep()
    text = control_suite.problem(server.client, task, env)
    report_opening(task, text)

    returns, seconds = run_episodes(server, task, text, seeds)
    print(f"{task}: {returns}, {1e3 * seconds:.1f} of {1e3 * period:.0f} ms a step")

    with server.client.open(text) as session:
        cost = seconds_a_rollout(session, env, control_suite.TASKS[task][0])
        rollouts = session.options["iterations"] * session.options["samples"]
    afforded = round(period / cost)
    print(f"{task}: {rollouts} samples a step; mj_step affords {afforded}, of {1e3 * cost:.2f} ms")
    returns, _ = run_episodes(server, task, text, seeds, samples=afforded, **FEW_SAMPLES)
    print(f"{task}: {returns} with those")


def report_quadruped(server: Server, speed: float = 0.7, duration: float = 60) -> None:
    text = quadruped.problem(server.client)
    report_opening("quadruped", text)
    ticks = round(duration / quadruped.DT)
    with server.client.open(text) as session:
        before = server.seconds()
        poses = quadruped.walk(session, [speed] * ticks)
        seconds = (server.seconds() - before) / ticks
    print(
        f"quadruped: {poses[-1, 0]:.1f} m in {duration} s when asked for {speed} m/s, "
        f"{poses[-1, 1]:.1f} m aside, trunk {poses[:, 2].min():.2f} to {poses[:, 2].max():.2f} m "
        f"high, {1e3 * seconds:.1f} of {1e3 * quadruped.DT:.0f} ms a step"
    )


def main() -> None:
    robots = [*control_suite.TASKS, "quadruped"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", nargs="+", choices=robots, default=robots)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    arguments = parser.parse_args()
    with serve() as server:
        for robot in arguments.robots:
            if robot == "quadruped":
                report_quadruped(server)
            else:
                report_task(server, robot, arguments.seeds)


if __name__ == "__main__":
    main()
