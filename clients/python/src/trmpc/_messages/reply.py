from __future__ import annotations

import enum
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Generic, Sequence, TypeVar

import numpy as np

from .._errors import VersionError
from .._numbers import Array, from_wire
from .problem import ProblemInfo
from .wire import Message

T = TypeVar("T")


class Status(enum.Enum):
    """Where a control comes from."""

    OK = 1  # The first of the best plan
    CUT_SHORT = 2  # The first of the best plan found within the time budget
    INFEASIBLE = 3  # The first of the least violating plan
    FALLBACK = 4  # The problem's `fallback`, else the previous plan's next control

    @classmethod
    def _missing_(cls, value: object) -> Status:
        raise VersionError(f"the server sent status {value}, which is newer than this client")


@dataclass(frozen=True, eq=False)
class Plan:
    """A row a step, with times on the robot's clock. Without `want_plan` there are no states."""

    times: Array
    controls: Array
    state_times: Array
    states: Array
    # With `want_gains`: controls[k] + gains[k] @ (state - expected_states[k]) steers to the plan.
    gains: Array = field(default_factory=lambda: np.empty((0, 0, 0)))
    expected_states: Array = field(default_factory=lambda: np.empty((0, 0)))  # At `times`


@dataclass(frozen=True)
class Iteration:
    """The solver's health in one iteration. Entropy and divergence are in nats."""

    eta: float
    alpha: float
    kl: float
    entropy: float
    effective_samples: float
    best_cost: float
    entropy_out_of_reach: bool


class _Field(Generic[T]):
    """Reads the message's field of the same name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, reply: Reply | None, owner: type) -> T:
        return self if reply is None else getattr(reply._message, self._name)  # type: ignore[return-value]


class Reply:
    """The answer to one step. All but `control` is decoded when it is first read."""

    control: Array  # Always finite and inside its limits
    cost = _Field[float]()  # Of the plan; NaN with FALLBACK
    time = _Field[float]()  # This step's time on the robot's clock
    solve_time = _Field[float]()  # Seconds in the solver,
    queue_time = _Field[float]()  # and at the server before it
    reason = _Field[str]()  # Why the status is INFEASIBLE or FALLBACK
    violated = _Field[str]()  # With INFEASIBLE: the `require` that is broken most
    warning = _Field[str]()  # Something to mend; the control is usable.
    mismatch = _Field[str]()  # A state that keeps departing from the model's prediction, or ""

    def __init__(self, message: Message, problem: ProblemInfo) -> None:
        self._message = message
        self._problem = problem
        self.control = from_wire(message.control)

    @property
    def status(self) -> Status:
        return Status(self._message.status)

    @cached_property
    def plan(self) -> Plan:
        plan = self._message.plan
        controls, states = len(self._problem.controls), len(self._problem.states)
        return Plan(
            from_wire(plan.times),
            from_wire(plan.controls).reshape(-1, controls),
            from_wire(plan.state_times),
            from_wire(plan.states).reshape(-1, states),
            from_wire(plan.gains).reshape(-1, controls, states),
            from_wire(plan.expected_states).reshape(-1, states),
        )

    @cached_property
    def estimates(self) -> dict[str, Any]:
        """What the step planned with, for each `estimate`: a float, or an array as declared."""
        return {e.name: self._shaped(e.name, e.values) for e in self._message.estimates}

    @cached_property
    def deviations(self) -> dict[str, Any]:
        """The standard deviation of each of `estimates`."""
        return {e.name: self._shaped(e.name, e.deviations) for e in self._message.estimates}

    @property
    def filtered_state(self) -> Array:
        """If the problem has a `noise`: the state that the step planned from."""
        return from_wire(self._message.filtered_state)

    @property
    def state_deviations(self) -> Array:
        """The standard deviation of each element of `filtered_state`."""
        return from_wire(self._message.state_deviations)

    def _shaped(self, param: str, values: Sequence[float]) -> float | Array:
        shape = self._problem.params[param].shape
        return from_wire(values).reshape(shape) if shape else values[0]

    @cached_property
    def terms(self) -> dict[str, float]:
        """With `want_terms`: each named term's cost over the plan."""
        return dict(zip(self._problem.terms, self._message.terms))

    @cached_property
    def iterations(self) -> list[Iteration]:
        """With `want_diagnostics`."""
        return [
            Iteration(*(getattr(iteration, one.name) for one in fields(Iteration)))
            for iteration in self._message.iterations
        ]

    def __repr__(self) -> str:
        why = f", reason={self.reason!r}" if self.reason else ""
        return f"Reply({self.status.name}, control={self.control}, cost={self.cost:.6g}{why})"
