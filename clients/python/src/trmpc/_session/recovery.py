from __future__ import annotations

import math
from typing import Container

from .._messages import wire
from .._messages.changes import Changes, Reference
from .._messages.problem import ProblemInfo, read_info
from .._messages.wire import Message
from .._numbers import Array, from_wire
from .follower import Follower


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
        self._overruled: set[str] = set()  # Params that the user has set since
        self._follower: tuple[Message, Follower] | None = None  # With the answer that it is for
        self._recipe: Message = None  # Stands in for `origin` if its checkpoint is refused.
        self._start_time: float | None = None
        self._starts_with_next_step = True  # Else the server's session has a start of its own.
        self.last_time: float | None = None  # Of the last step that a server is known to have made

    @property
    def has_recipe(self) -> bool:
        return self._recipe is not None

    def first_opened(self, opened: Message) -> None:
        self.problem = read_info(opened.problem)
        recipe = opened.recipe
        self._starts_with_next_step = not (opened.sequence or recipe.HasField("start_time"))
        if not opened.HasField("recipe"):
            return
        self._start_time = recipe.start_time if recipe.HasField("start_time") else None
        self.last_time = recipe.time if recipe.HasField("time") else None
        for name, array in recipe.open.values.references.items():  # They run on, as changes do.
            rows = from_wire(array.values).reshape(-1, *self.problem.references[name].shape)
            self.changes.references[name] = Reference(rows, recipe.reference_times.get(name))
        self._recipe = recipe.open
        self._recipe.values.ClearField("references")
        self._recipe.label, self._recipe.newest_only = self.origin.label, self.origin.newest_only

    def rebuild_requests(self, by_recipe: bool) -> list[Message]:
        opening = wire.ControlRequest(open=self._recipe if by_recipe else self.origin)
        if not self.restored:
            self.changes.write(opening.open)
            return [opening]
        update = wire.ControlRequest()
        self.changes.write(update.update)
        return [opening, update] if update.HasField("update") else [opening]

    def answered(self, answer: Message, time: float, reset: bool) -> None:
        last = self.last_time
        if self._starts_with_next_step or reset or (last is not None and time < last):
            self._start_time, self._starts_with_next_step = time, False
        if self.changes.references:
            self.changes.start_references(time)
        self._answer, self.last_time = answer, time
        self._overruled.clear()

    def accepted(self, changes: Changes) -> None:
        self._overruled.update(changes.params)
        self.changes.merge(changes)

    def prime(self, step: Message, time: float, newer: Container[str]) -> None:
        """Adds to a rebuilt session's first step what the lost one knew.

        That is the clock, the plan, the estimates, the command in force, and how far the references
        have run. `newer` names the params and references that are on their way.
        """
        if self.last_time is None:
            return
        row = self._row_at(time)
        if self._answer is not None:
            del step.estimates[:]
            for estimate in self._answer.estimates:
                if estimate.name not in self._overruled and estimate.name not in newer:
                    step.estimates.append(estimate)
        if not step.applied_control:  # Rate limits hold across a reset too.
            if row is not None:
                step.applied_control[:] = self._plan()[max(row - 1, 0)].tolist()
            elif step.reset and self._answer is not None:
                step.applied_control[:] = self._answer.control
        if step.reset or time < self.last_time:
            return
        step.time = time
        if self._answer is not None:
            step.state_guess[:] = self._answer.filtered_state
        if self._start_time is not None:
            step.start_time = self._start_time
        if row is not None and not step.warm_start:
            step.warm_start[:] = self._plan()[row:].ravel().tolist()
        running = Changes.of()
        for name, reference in self.changes.references.items():
            if reference.since is not None and name not in newer:
                running.references[name] = reference.at(time, name, self.problem)
        running.write(step)

    def planned_control(self, time: float) -> Array | None:
        row = self._row_at(time)
        return None if row is None else self._plan()[row]

    def steer(self, state: Array, time: float) -> Array | None:
        answer = self._answer  # Another thread may be stepping.
        row = _row_at(answer, time, self.problem.dt)
        if row is None:
            return None
        if self._follower is None or self._follower[0] is not answer:
            self._follower = answer, Follower(answer.plan, self.problem)
        return self._follower[1].steer(state, row, time)

    @property
    def follower(self) -> Follower | None:
        """That of the last plan, if the robot has steered by it."""
        held = self._follower
        return held[1] if held is not None and held[0] is self._answer else None

    def _plan(self) -> Array:
        return from_wire(self._answer.plan.controls).reshape(-1, len(self.problem.controls))

    def _row_at(self, time: float) -> int | None:
        return _row_at(self._answer, time, self.problem.dt)


def _row_at(answer: Message, time: float, dt: float) -> int | None:
    times = answer.plan.times if answer is not None else ()
    if not times:
        return None
    # A tick that falls on a row's time, give or take rounding, belongs to that row.
    row = (time - times[0]) / dt + 1e-3
    return math.floor(row) if 0 <= row < len(times) else None
