"""Holds a problem's one-step prediction against the user's simulator."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._connection.transport import Job
from .._errors import InputError
from .._messages.problem import ControlInfo
from .._numbers import Array, Vector, to_array, to_vector
from .base import SessionBase

# With these, a step's plan is its warm start.
NO_SEARCH: dict[str, Any] = {
    "preset": "paper",
    "sampler": "random",
    "precision": "float64",
    "sigma": 0,
    "iterations": 1,
    "buffer": 0,
    "refine": 0,
}


@dataclass(frozen=True, eq=False)
class Comparison:
    """Where a problem and a simulator agree. The arrays have a row a trial; print it to read it."""

    names: tuple[str, ...]
    states: Array
    controls: Array
    predicted: Array
    simulated: Array
    tolerance: float

    @property
    def errors(self) -> dict[str, float]:
        """The largest difference in each state."""
        return dict(zip(self.names, self._differences().max(axis=0).tolist()))

    @property
    def disagreeing(self) -> list[str]:
        """The states whose error is over the tolerance, worst first."""
        errors = self.errors
        over = [name for name in self.names if errors[name] > self.tolerance]
        return sorted(over, key=errors.__getitem__, reverse=True)

    def __str__(self) -> str:
        if not self.disagreeing:
            return f"every state agrees within {self.tolerance:g} in {len(self.states)} trials"
        return "\n".join(self._describe(name) for name in self.disagreeing)

    def _differences(self) -> Array:
        return np.nan_to_num(np.abs(self.predicted - self.simulated), nan=np.inf, posinf=np.inf)

    def _describe(self, name: str) -> str:
        column = self.names.index(name)
        trial = self._differences()[:, column].argmax()
        error = self.errors[name]
        turn = " (a whole turn: is the angle wrapped?)" if abs(error - 2 * np.pi) < 0.01 else ""
        return (
            f"{name} disagrees by up to {error:.3g}{turn}: from state "
            f"{_show(self.states[trial])} under control {_show(self.controls[trial])} the problem "
            f"predicts {self.predicted[trial, column]:.6g} and the simulator gives "
            f"{self.simulated[trial, column]:.6g}"
        )


def _show(vector: Array) -> str:
    return "[" + ", ".join(f"{number:.4g}" for number in vector) + "]"


def compare(
    session: SessionBase,
    simulator: Callable[[Array, Array], Vector],
    states: Iterable[Vector],
    controls: ArrayLike | None,
    tolerance: float,
) -> Job[Comparison]:
    problem = session.problem
    starts = [to_vector(state, problem.states, "state") for state in states]
    if not starts:
        raise InputError("there are no states to compare at")
    shape = len(starts), len(problem.controls)
    if controls is None:
        controls = _draw_controls(problem.controls, len(starts))
    commands = to_array(controls, "controls")
    if commands.size != shape[0] * shape[1]:
        raise InputError(f"controls must have shape {shape}, not {commands.shape}")

    trials = []
    for start, command in zip(starts, commands.reshape(shape)):
        reply = yield from session._step(
            start, reset=True, warm_start=command, applied_control=command, want_plan=True
        )
        plan = reply.plan
        if reply.status.name == "FALLBACK" or len(plan.states) < 2:
            raise InputError(f"the problem has no prediction from state {start}: {reply.reason}")
        # The plan's own first rows: bounds may have clipped the control, and a delay has passed.
        state, control = plan.states[0], plan.controls[0]
        after = to_vector(simulator(state.copy(), control.copy()), problem.states, "next state")
        if len(after) != len(state):
            raise InputError(f"the simulator returned {len(after)} numbers for {len(state)} states")
        trials.append((state, control, plan.states[1], after))
    before, applied, predicted, simulated = (np.array(column) for column in zip(*trials))
    return Comparison(problem.states, before, applied, predicted, simulated, tolerance)


def _draw_controls(controls: Sequence[ControlInfo], count: int) -> Array:
    lower, upper = np.array([(control.lower, control.upper) for control in controls]).T
    lower = np.where(np.isfinite(lower), lower, np.minimum(upper, 1) - 2)
    upper = np.where(np.isfinite(upper), upper, np.maximum(lower, -1) + 2)
    random = np.random.default_rng(0)
    drawn: Array = random.uniform(lower, upper, (count, len(controls)))
    for column, control in zip(drawn.T, controls):
        if control.levels:
            column[:] = random.choice(control.levels, count)
    return drawn
