from __future__ import annotations

import math
from typing import Container

from .._messages import wire
from .._messages.changes import Changes
from .._messages.problem import ProblemInfo
from .._messages.wire import Message
from .._numbers import Array, from_wire


class Recovery:
    """What rebuilds a session that a server has lost.

    That is the request that opened it, every change that was accepted since, and the last plan.
    """

    problem: ProblemInfo  # From the first open on

    def __init__(self, origin: Message, changes: Changes) -> None:
        self.origin = origin  # An OpenRequest without values and options
        self.changes = changes
        self.restored = origin.HasField("checkpoint")
        self._answer: Message = None  # To the last step that had one
        self._start_time: float | None = None

    def rebuild_requests(self) -> list[Message]:
        opening = wire.ControlRequest(open=self.origin)
        if not self.restored:
            self.changes.write(opening.open)
            return [opening]
        update = wire.ControlRequest()
        self.changes.write(update.update)
        return [opening, update] if update.HasField("update") else [opening]

    def answered(self, step: Message, answer: Message) -> None:
        time, last = answer.time, self._answer
        # A checkpoint brings its own origin of time, which the client does not know.
        if step.reset or (not self.restored if last is None else time < last.time):
            self._start_time = time
        if self.changes.references:
            self.changes.start_references(time)
        self._answer = answer

    def prime(self, step: Message, time: float, newer_references: Container[str]) -> None:
        """Adds to a rebuilt session's first step what the lost one knew.

        That is the clock, the plan, the command in force, and how far the references have run.
        """
        if self._answer is None:
            return
        controls, row = self._plan(), self._row_at(time)
        if not step.applied_control:  # Rate limits hold across a reset too.
            if row is not None:
                step.applied_control[:] = controls[max(row - 1, 0)].tolist()
            elif step.reset:
                step.applied_control[:] = self._answer.control
        if step.reset or time < self._answer.time:
            return
        step.time = time
        if self._start_time is not None:
            step.start_time = self._start_time
        if row is not None and not step.warm_start:
            step.warm_start[:] = controls[row:].ravel().tolist()
        running = Changes.of()
        for name, reference in self.changes.references.items():
            if reference.since is not None and name not in newer_references:
                running.references[name] = reference.at(time, name, self.problem)
        running.write(step)

    def planned_control(self, time: float) -> Array | None:
        row = self._row_at(time)
        return None if row is None else self._plan()[row]

    def _plan(self) -> Array:
        return from_wire(self._answer.plan.controls).reshape(-1, len(self.problem.controls))

    def _row_at(self, time: float) -> int | None:
        times = self._answer.plan.times if self._answer is not None else ()
        if not times:
            return None
        # A tick that falls on a row's time, give or take rounding, belongs to that row.
        row = (time - times[0]) / self.problem.dt + 1e-3
        return math.floor(row) if 0 <= row < len(times) else None
