from __future__ import annotations

import logging
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._connection.transport import Job
from .._errors import Error, InputError, NoAnswerError
from .._messages import wire
from .._messages.changes import Arrays, Changes, Maps, Paths
from .._messages.maps_and_paths import has_unknown_cells
from .._messages.problem import ProblemInfo
from .._messages.reply import Reply
from .._numbers import Array, Vector, to_array, to_number, to_seconds, to_vector
from .backlog import Pending
from .exchange import Exchange

_log = logging.getLogger("trmpc")

LATE_REFUSAL = "a request that had timed out was refused"


@dataclass(frozen=True)
class Reconnects:
    """How often a session has found a server again."""

    resumed: int = 0  # The server still had it: nothing was lost.
    handed_over: int = 0  # From a stopping server's checkpoint: nothing was lost.
    reopened: int = 0  # Rebuilt from the problem, the live values and the last plan


class SessionBase:
    """What the blocking and the asyncio session share: all but the way in which they wait."""

    def __init__(self, exchange: Exchange, timeout: float, client: object) -> None:
        self._exchange = exchange
        self._client = client  # Keeps a local server alive.
        self._timeout = timeout
        self._busy = threading.Lock()
        self._closed = False
        self._last_time = exchange.recovery.last_time  # Of the last step that was not refused
        self._has_clock = False  # The user has given a time.
        self._last_warning = ""
        self._maps_warned_of: set[str] = set()
        self._warn_of_unknown_cells(exchange.recovery.changes)

    @property
    def problem(self) -> ProblemInfo:
        return self._exchange.recovery.problem

    @property
    def options(self) -> dict[str, Any]:
        """The solver options in force."""
        return dict(self._exchange.options)

    @property
    def server_version(self) -> str:
        return self._exchange.server_version

    @property
    def reconnects(self) -> Reconnects:
        return Reconnects(**self._exchange.reconnects)

    def planned_control(
        self, time: float | None = None, *, state: Vector | None = None
    ) -> Array | None:
        """What the newest plan commands at `time`; by default at the last step's, answered or not.

        With the robot's `state` at that time it adds the plan's feedback, for which the step needs
        `want_gains`. The next step tells the server that this control has acted.

        None when there is no plan or it has run out: stop the robot.
        """
        at = (self._last_time or 0.0) if time is None else to_number(time, "time")
        if state is None:
            return self._exchange.recovery.planned_control(at)
        values = np.array(to_vector(state, self.problem.states, "state"))
        if values.shape != (len(self.problem.states),) or not np.isfinite(values).all():
            raise InputError(f"the state needs {len(self.problem.states)} finite values")
        return self._exchange.recovery.steer(values, at)

    def _step(
        self,
        state: Vector,
        *,
        time: float | None = None,
        params: Arrays | None = None,
        references: Arrays | None = None,
        maps: Maps | None = None,
        paths: Paths | None = None,
        time_budget: float | None = None,
        timeout: float | None = None,
        applied_control: Vector | None = None,
        warm_start: ArrayLike | None = None,
        reset: bool = False,
        want_plan: bool = False,
        want_gains: bool = False,
        want_terms: bool = False,
        want_diagnostics: bool = False,
        **options: Any,
    ) -> Job[Reply]:
        """Plans from `state`, an array or a dict by name, and returns the control to apply.

        Args:
            time: The robot's clock in seconds, from any origin. Default: dt after the last step.
            params, references, maps, paths, options: Changes that hold from this step on.
            time_budget: Seconds after which the server returns its best plan so far.
            timeout: Seconds that this call may wait. Default: the client's.
            applied_control: The command in force, if it is not the last one returned.
            warm_start: A plan to start from, a row a step.
            reset: Forgets the plan and restarts the clock, as for a new episode.
            want_plan, want_gains, want_terms, want_diagnostics: Fill the reply's `plan.states`,
                `plan.gains`, `terms` and `iterations`.

        Raises:
            NoAnswerError: Follow `planned_control` and step again; the changes still arrive.
            Error: Any other means that the step was refused and has changed nothing.
        """
        exchange = self._exchange
        problem = exchange.recovery.problem
        request = wire.ControlRequest()
        step = request.step
        step.state.extend(to_vector(state, problem.states, "state"))
        step.want_controls = True
        if reset or want_plan or want_gains or want_terms or want_diagnostics:
            step.want_gains = bool(want_gains)
            step.reset, step.want_plan = bool(reset), bool(want_plan)
            step.want_terms, step.want_diagnostics = bool(want_terms), bool(want_diagnostics)
        if time_budget is not None:
            step.time_budget = to_seconds(time_budget, "time_budget")
        if applied_control is not None:
            names = [control.name for control in problem.controls]
            step.applied_control.extend(to_vector(applied_control, names, "control"))
        if warm_start is not None:
            step.warm_start.extend(_plan_rows(warm_start, len(problem.controls)))
        changes = None
        if options or not (
            params is None and references is None and maps is None and paths is None
        ):
            changes = Changes.of(params, references, maps, paths, options)
            changes.write(step)
            self._warn_of_unknown_cells(changes)

        # Steps carry their time even if the user gives none: the server may not see every tick.
        if time is not None:
            step.time = time = to_number(time, "time")
            self._has_clock = True
        elif self._last_time is not None and (self._has_clock or not reset):
            step.time = time = self._last_time + problem.dt
        else:
            time = 0.0
            if reset or not exchange.recovery.restored:  # A checkpoint brings its own clock.
                step.time = time
        if applied_control is None and (follower := exchange.recovery.follower):
            step.applied_control.extend(follower.applied(time).tolist())

        seconds = self._begin(timeout)
        step.sequence = exchange.sequence = exchange.sequence + 1
        try:
            answer = yield from exchange.ask(
                Pending("step", request, changes, exchange.sequence, time), seconds
            )
        except (NoAnswerError, GeneratorExit):
            if step.HasField("time"):
                self._last_time = time
            raise
        finally:
            self._busy.release()
        self._last_time = answer.time
        if exchange.late_refusals or answer.warning:
            self._warn(answer)
        return Reply(answer, problem)

    def _update(
        self,
        *,
        params: Arrays | None = None,
        references: Arrays | None = None,
        maps: Maps | None = None,
        paths: Paths | None = None,
        timeout: float | None = None,
        **options: Any,
    ) -> Job[None]:
        """Changes live values and options between steps, keeping the plan. Errors as in step."""
        changes = Changes.of(params, references, maps, paths, options)
        request = wire.ControlRequest(update={})
        changes.write(request.update)
        self._warn_of_unknown_cells(changes)
        yield from self._ask(Pending("update", request, changes), timeout)

    def _save(self, *, timeout: float | None = None) -> Job[bytes]:
        """Returns a checkpoint, from which `Client.restore` goes on with the same bits."""
        answer = yield from self._ask(Pending("save", wire.ControlRequest(save={})), timeout)
        return bytes(answer.checkpoint)

    def _close(self) -> Job[None]:
        """Ends the session on the server, which takes a round trip and at most a second."""
        if self._closed:
            return
        self._closed = True
        if self._busy.locked():  # Another thread or task waits on it, and must wake.
            self._exchange.abandon()
        else:
            yield from self._exchange.close()

    def _ask(self, pending: Pending, timeout: float | None) -> Job[wire.Message]:
        seconds = self._begin(timeout)
        try:
            return (yield from self._exchange.ask(pending, seconds))
        finally:
            self._busy.release()

    def _begin(self, timeout: float | None) -> float:
        seconds = self._timeout if timeout is None else to_seconds(timeout, "timeout")
        if self._closed:
            raise Error("the session is closed")
        if not self._busy.acquire(False):
            raise Error("the session is busy with another call; give each robot its own session")
        return seconds

    def _warn_of_unknown_cells(self, changes: Changes) -> None:
        for name, parts in changes.maps.items():
            if name not in self._maps_warned_of and any(map(has_unknown_cells, parts)):
                self._maps_warned_of.add(name)
                _log.warning(
                    "map %r holds -1, which is 'unknown' in a ROS occupancy grid but here reads as "
                    "freer than free; replace it, as with np.where(cells < 0, 100, cells)",
                    name,
                )

    def _warn(self, answer: wire.Message) -> None:
        late = self._exchange.late_refusals
        lines = [f"{LATE_REFUSAL}: {error}" for error in late]
        late.clear()
        answer.warning = "\n".join(filter(None, [*lines, answer.warning]))
        if answer.warning != self._last_warning:
            self._last_warning = answer.warning
            _log.warning("%s", answer.warning)


def _plan_rows(plan: ArrayLike, controls: int) -> list[float]:
    rows = to_array(plan, "warm_start")
    if rows.ndim > 1 and rows.shape[1:] != (controls,):
        raise InputError(f"warm_start needs rows of {controls} controls, not shape {rows.shape}")
    return rows.ravel().tolist()
