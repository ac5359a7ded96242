"""Times a mechanism's rollouts beside MuJoCo's, in turns on one core."""

import argparse
import ctypes
import time
from pathlib import Path

import mujoco
import mujoco.rollout
import numpy as np
from numpy.typing import NDArray
from robots import ROBOTS, Robot

Array = NDArray[np.float64]
SAMPLES = 32
STARTS = 8
KNOTS = 6


class Kernel:
    def __init__(self, library: ctypes.CDLL, text: str, cpu: str, single: bool) -> None:
        self._library = library
        library.OpenKernel.restype = ctypes.c_void_p
        began = time.process_time()
        self._handle = ctypes.c_void_p(library.OpenKernel(text.encode(), cpu.encode(), single))
        self.compile_time = time.process_time() - began
        if not self._handle:
            raise SystemExit(1)

    def costs(self, state: Array, plans: Array) -> Array:
        """`plans` is [control][step][sample]."""
        costs = np.empty(plans.shape[-1])
        self._library.RunKernel(self._handle, state.ctypes, plans.ctypes, len(costs), costs.ctypes)
        return costs

    def close(self) -> None:
        self._library.CloseKernel(self._handle)


def draw_plans(robot: Robot, random: np.random.Generator) -> Array:
    """Straight lines between knots, with the default sigma of a quarter of each range."""
    lower, upper = robot.model.actuator_ctrlrange.T[:, :, None, None]
    knots = random.normal(size=(robot.model.nu, KNOTS, SAMPLES))
    places = np.linspace(0, KNOTS - 1, robot.horizon)
    weights = np.maximum(1 - np.abs(places[:, None] - np.arange(KNOTS)), 0)
    plans: Array = (lower + upper) / 2 + (upper - lower) / 4 * (weights @ knots)
    return plans.clip(lower, upper, out=plans)


def ranks(values: Array) -> Array:
    return np.argsort(np.argsort(values)).astype(float)


def measure(robot: Robot, kernels: list[Kernel], rounds: int) -> tuple[Array, Array]:
    """CPU seconds for MuJoCo and each kernel, and each kernel's rank correlation with MuJoCo."""
    model, data = robot.model, mujoco.MjData(robot.model)
    random = np.random.default_rng(0)
    seconds = np.full((STARTS, 1 + len(kernels)), np.inf)
    agreement = np.zeros((STARTS, len(kernels)))
    state = robot.start
    for start in range(STARTS):
        plans = draw_plans(robot, random)
        controls = np.ascontiguousarray(np.repeat(plans.T, robot.substeps, axis=1))
        for _ in range(rounds):
            began = time.process_time()
            states, _ = mujoco.rollout.rollout(model, data, np.append(0, state), controls)
            seconds[start, 0] = min(seconds[start, 0], time.process_time() - began)
            ends = states[:, robot.substeps - 1 :: robot.substeps, 1 + model.nq :]
            expected = (ends**2).sum(axis=(1, 2))
            for i, kernel in enumerate(kernels):
                began = time.process_time()
                costs = kernel.costs(state, plans)
                seconds[start, 1 + i] = min(seconds[start, 1 + i], time.process_time() - began)
                agreement[start, i] = np.corrcoef(ranks(costs), ranks(expected))[0, 1]
        # Every other start is where a rollout ended, so fallen robots count too.
        state = robot.start if start % 2 else states[0, -1, 1:].copy()
    return seconds.sum(axis=0), agreement.mean(axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path)
    parser.add_argument("robots", nargs="*", default=list(ROBOTS))
    parser.add_argument("--cpu", default="native")
    parser.add_argument("--rounds", type=int, default=3)
    flags = parser.parse_intermixed_args()
    library = ctypes.CDLL(str(flags.library.resolve()))
    print("| Robot | `mj_step`, µs | float64 | float32 | Rank correlation | Compiles in, s |")
    print("|---|---|---|---|---|---|")
    for name in flags.robots:
        robot = ROBOTS[name]()
        text = robot.text + "cost speed = dot(qvel, qvel)\nterminal last = speed\n"
        kernels = [Kernel(library, text, flags.cpu, single) for single in (False, True)]
        seconds, agreement = measure(robot, kernels, flags.rounds)
        steps = STARTS * SAMPLES * robot.horizon * robot.substeps
        print(
            f"| {name} | {seconds[0] / steps * 1e6:.1f} | {seconds[0] / seconds[1]:.1f}x "
            f"| {seconds[0] / seconds[2]:.1f}x | {agreement[0]:.3f}, {agreement[1]:.3f} "
            f"| {kernels[0].compile_time:.1f} |",
            flush=True,
        )
        for kernel in kernels:
            kernel.close()


if __name__ == "__main__":
    main()
