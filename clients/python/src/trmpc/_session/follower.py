"""Follows one plan with its feedback, between steps and through outages."""

from __future__ import annotations

import numpy as np

from .._errors import InputError
from .._messages.problem import ProblemInfo
from .._messages.wire import Message
from .._numbers import Array, from_wire


class Follower:
    def __init__(self, plan: Message, problem: ProblemInfo) -> None:
        if not plan.gains:
            raise InputError("the last plan has no gains; step with want_gains=True")
        self._problem = problem
        self._start: float = plan.times[0]
        self._controls = from_wire(plan.controls).reshape(-1, len(problem.controls))
        self._gains = from_wire(plan.gains).reshape(*self._controls.shape, -1)
        self._states = from_wire(plan.expected_states).reshape(-1, len(problem.states))
        limits = [(c.lower, c.upper, c.rate_lower, c.rate_upper) for c in plan.limits]
        self._lower, self._upper, self._rate_lower, self._rate_upper = np.transpose(limits)
        # The command in force, and its integral before that. Rate limits count from row to row.
        self._command: Array = self._controls[0]
        self._last_of_earlier_row = self._command
        self._integral = np.zeros_like(self._command)
        self._since = self._start
        self._row, self._earlier_row = 0, -1

    def steer(self, state: Array, row: int, time: float) -> Array:
        """The control of `row`, corrected for the offset of `state` and inside the limits."""
        dt, before = self._problem.dt, self._states[row]
        move = self._difference(self._states[row + 1], before)
        offset = self._difference(state, before) - ((time - self._start) / dt - row) * move
        if row > self._row:
            self._last_of_earlier_row, self._earlier_row = self._command, self._row
        seconds = max(row - self._earlier_row, 1) * dt
        control: Array = (
            (self._controls[row] + self._gains[row] @ offset)
            .clip(
                self._last_of_earlier_row + self._rate_lower * seconds,
                self._last_of_earlier_row + self._rate_upper * seconds,
            )
            .clip(self._lower, self._upper)
        )
        self._integral = self._integral + self._command * max(time - self._since, 0)
        self._command, self._since, self._row = control.copy(), max(self._since, time), row
        return control

    def applied(self, time: float) -> Array:
        """What has acted from the plan's start until `time`, as far as one command can say."""
        length = time - self._start
        if not (time >= self._since and 0 < length < 1.5 * self._problem.dt):
            return self._command
        # The estimator needs the tick's mean, and a rate limit the last command.
        mean = (self._integral + self._command * (time - self._since)) / length
        free = np.isinf(self._rate_lower) & np.isinf(self._rate_upper)
        applied: Array = np.where(free, mean, self._command)
        return applied

    def _difference(self, state: Array, other: Array) -> Array:
        """A whole turn, and a quaternion's sign, make none."""
        difference: Array = state - other
        for first in self._problem.quaternions:
            four = slice(first, first + 4)
            if state[four] @ other[four] < 0:
                difference[four] = -state[four] - other[four]
        for place in self._problem.angles:
            difference[place] = (difference[place] + np.pi) % (2 * np.pi) - np.pi
        return difference
