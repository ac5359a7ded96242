"""Runs a controller on a problem's own scenario, and scores it as `trmpc simulate` does."""

import json
import math
import multiprocessing
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from graph import Graph
from peers import Peer
from smooth_form import Rows, SmoothForm
from stages import Array, fixed_limits

MOST_SECONDS_A_STEP = 10
UNSEEN_VIOLATION = 1e-6  # Up to this, `trmpc simulate` counts a require as met.


@dataclass(frozen=True)
class Outcome:
    cost: float
    violation: float  # The widest gap of a require, in its own unit
    meets_success: bool
    failures: int  # Steps that the solver did not call solved
    median_seconds: float
    mean_seconds: float
    relative_violation: float = 0  # A peer's, as a share of the limit where that is above 1

    @property
    def is_sound(self) -> bool:
        """Whether the robot did its task. A step that is not called solved may still be good."""
        return self.meets_success and self.relative_violation < 1e-3


def widest_gap(graph: Graph, conditions: list[int]) -> Any:
    """As it is, and relative to its limit."""
    form, rows, gap = SmoothForm(graph), Rows(), ca.SX.zeros(2)
    for condition in conditions:
        form.require(condition, rows)
    for terms, (lower, upper) in rows.limits.items():
        value = form.expression(terms)
        for excess, limit in (lower - value, lower), (value - upper, upper):
            if math.isfinite(limit):
                gap = ca.fmax(gap, ca.vertcat(excess, excess / max(1, abs(limit))))
    return gap


class Robot:
    """The problem's equations as numbers, at the present tick."""

    def __init__(self, graph: Graph) -> None:
        problem = graph.problem
        self._graph = graph
        scene = graph.column([node for _, node in problem["scene"]])
        self._scene = ca.Function("scene", [graph.state, graph.clock], [scene])
        along = [condition for condition in graph.conditions if condition.on_the_way]
        outputs = {
            "next": graph.column(problem["next"]),
            "cost": ca.sum1(graph.column(problem["stage_terms"])),
            "first_gap": widest_gap(graph, [c.node for c in along if c.at_start]),
            "gap": widest_gap(graph, [c.node for c in along]),
            "last_gap": widest_gap(graph, [c.node for c in along if c.at_end]),
            "success": graph[problem["success"]] if problem["success"] >= 0 else ca.SX(1),
        }
        inputs = [graph.state, graph.previous, graph.control, ca.vertcat(graph.clock, graph.scene)]
        names = ["state", "previous", "control", "data"]
        self._evaluate = ca.Function("robot", inputs, [*outputs.values()], names, [*outputs])
        self.state: Array = ca.evalf(graph.column(problem["start"])).full().ravel()
        self.previous: Array = np.clip(0, *fixed_limits(graph, "bounds").T)
        self.tick = 0

    def stage_data(self) -> Array:
        steps, dt = np.arange(self._graph.horizon + 1), self._graph.dt
        clocks = np.column_stack([steps * dt, (self.tick + steps) * dt, steps])
        scene = self._scene(self.state, clocks[0]).full().ravel()
        return np.column_stack([clocks, np.tile(scene, (len(steps), 1))])

    def apply(self, control: Array) -> dict[str, Any]:
        seen: dict[str, Any] = self._evaluate(
            state=self.state, previous=self.previous, control=control, data=self.stage_data()[0]
        )
        self.state, self.previous, self.tick = seen["next"].full().ravel(), control, self.tick + 1
        return seen


def peer_ticks(graph: Graph, peer: Peer) -> Iterator[float | Outcome]:
    """The seconds that each step takes, and at last the outcome."""
    robot, cost, gaps = Robot(graph), 0.0, []
    for tick in range(graph.steps):
        seen = robot.apply(peer.control(robot.state, robot.previous, robot.stage_data()))
        cost += float(seen["cost"])
        gaps.append(seen["gap" if tick else "first_gap"].full().ravel())
        yield peer.seconds[-1]
    end = robot.apply(robot.previous)
    violation, relative = np.max([*gaps, end["last_gap"].full().ravel()], axis=0)
    success = bool(float(end["success"]))
    median, mean = float(np.median(peer.seconds)), float(np.mean(peer.seconds))
    yield Outcome(cost, violation, success, peer.failures, median, mean, relative)


def run_peer(graph: Graph, peer: Peer, most_seconds: float) -> Outcome | None:
    """Gives up when the steps have taken `most_seconds` in all, or one of them hangs.

    fatrop can loop for ever on a NaN, so the run has a process of its own.
    """
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def report() -> None:
        for news in peer_ticks(graph, peer):
            sender.send(news)

    process = multiprocessing.get_context("fork").Process(target=report)
    process.start()
    sender.close()
    try:
        while most_seconds > 0 and receiver.poll(MOST_SECONDS_A_STEP):
            news = receiver.recv()
            if isinstance(news, Outcome):
                return news
            most_seconds -= news
        return None
    finally:
        process.kill()
        process.join()


def run_trmpc(program: Path, file: Path, runs: int) -> Outcome | None:
    command: list[Any] = [program, "simulate", file, "--json", "--parallel=1", f"--runs={runs}"]
    result = subprocess.run(command, stdout=subprocess.PIPE)
    if result.returncode != 0:
        return None
    report = json.loads(result.stdout)
    cost, statuses = report["cost"]["mean"], report["statuses"]
    return Outcome(
        cost=math.inf if cost is None else cost,
        violation=max(run["violation"] for run in report["per_run"]),
        meets_success=report["successes"] + report["broke_require"] == runs,
        failures=math.ceil((sum(statuses.values()) - statuses["OK"]) / runs),
        median_seconds=report["solve_us"]["median"] / 1e6,
        mean_seconds=report["solve_us"]["mean"] / 1e6,
    )
