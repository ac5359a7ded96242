"""Decides at each moment whether to plan, to follow the last plan, or to stop."""

from __future__ import annotations

import enum
import math
from time import monotonic
from typing import Any, Callable

from .._client.blocking import Session
from .._errors import Error, InputError, NoAnswerError
from .._messages.reply import Plan, Reply, Status
from .._numbers import Array
from .._session.base import LATE_REFUSAL
from ._geometry import stamp_of
from ._settings import Settings
from ._task import Idle
from ._world import World

_LONGEST_PERIOD = 0.1  # Bases give up a command after a few tenths of a second.
_IDLE_STOP_SECONDS = 1.0  # An idle node then falls silent, and leaves the topic to others.
_CLOCK_STALL_SECONDS = 1.0
_STUCK_SECONDS = 5.0
_STARTING = "starting"


class Mode(enum.Enum):
    DRIVING = "driving"
    FOLLOWING = "following the last plan"
    IDLE = "idle"
    STOPPED = "stopped"


class Driver:
    """Steps when a state is due, with the state's stamp as the time."""

    def __init__(
        self, session: Session, world: World, settings: Settings, clock: Callable[[], float]
    ) -> None:
        self.period = (
            1 / settings.rate if settings.rate else min(session.problem.dt, _LONGEST_PERIOD)
        )
        self.step_timeout = settings.step_timeout or 0.8 * self.period
        self.mode, self.reason = Mode.IDLE, "waiting for a state"
        self.reply: Reply | None = None  # The last
        self.is_unanswered = False  # The last step
        self._session, self._world, self._settings, self._clock = session, world, settings, clock
        self._has_rate_limits = any(
            math.isfinite(c.rate_lower) or math.isfinite(c.rate_upper)
            for c in session.problem.controls
        )
        self._state_fault = ""
        self._plan: Plan | None = None  # Unless the robot has been stopped since
        self._stepped_stamp = self._answered_stamp = self._due_stamp = self._moved_stamp = -math.inf
        self._command: Array | None = None  # The last, for as long as the node is not silent
        self._commanded_at = self._commanded_at_wall = -math.inf
        self._idle_since = clock()
        self._now, self._clock_moved_at_wall = clock(), monotonic()

    def take_state(self, message: Any, now: float) -> None:
        try:
            self._world.robot.take(message, stamp_of(message) or now)
            self._state_fault = ""
        except InputError as error:
            self._state_fault = str(error)

    @property
    def is_due(self) -> bool:
        robot = self._world.robot
        is_early = self._stepped_stamp <= robot.stamp < self._due_stamp - 0.1 * self.period
        return not (is_early or robot.stamp == self._stepped_stamp or robot.is_mid_update)

    def tick(self) -> Array | None:
        """The control to publish now, if any. Call it after each message, and often in between."""
        try:
            self._check()
            control = self._step() if self.is_due else self._follow_if_late()
        except (Idle, Error) as why:
            return self.halt(Mode.IDLE if isinstance(why, Idle) else Mode.STOPPED, str(why))
        if self._plan is None:
            return self.halt(self.mode, self.reason)
        return None if control is None else self._commanding(control)

    def halt(self, mode: Mode, reason: str, at_once: bool = False) -> Array | None:
        """The stop to publish now, if any: at once while the robot moves, and then each period."""
        robot, now = self._world.robot, self._clock()
        if mode is Mode.IDLE and self.mode is not Mode.IDLE:
            self._idle_since = now
        self.mode, self.reason = mode, reason
        if self._plan is not None:
            self._plan = None
            return self._commanding(robot.stop())
        if mode is Mode.IDLE and abs(now - self._idle_since) > _IDLE_STOP_SECONDS:
            self._command = None
            return None
        waited = max(abs(now - self._commanded_at), monotonic() - self._commanded_at_wall)
        if waited < 0.9 * self.period and not at_once:
            return None
        # A position is held where the node stopped the robot. Any other may be out of date.
        stop = self._command if robot.holds_position else robot.stop()
        return None if stop is None else self._commanding(stop)

    def _check(self) -> None:
        world, now, timeout = self._world, self._clock(), self._settings.state_timeout
        if now != self._now:
            self._now, self._clock_moved_at_wall = now, monotonic()
        if not self._settings.enabled:
            raise Idle("enabled is false")
        if world.has_task:
            world.task.check(now)
        if self._state_fault:
            raise InputError(self._state_fault)
        for what, stamp in world.robot.stamps().items():
            if now - stamp > timeout:
                raise InputError(f"{what} is older than state_timeout")
            if stamp - now > timeout:
                raise InputError(f"{what} is stamped in the future; see clocks and use_sim_time")
        if monotonic() - self._clock_moved_at_wall > max(timeout, _CLOCK_STALL_SECONDS):
            raise InputError("the clock stands still")
        world.costmap.check(now)

    def _step(self) -> Array:
        world, stamp = self._world, self._world.robot.stamp
        went_back = stamp < self._stepped_stamp
        on_schedule = not went_back and stamp < self._due_stamp + self.period
        self._due_stamp = (self._due_stamp if on_schedule else stamp) + self.period
        has_paused = not 0 < stamp - self._answered_stamp < 1.5 * self.period
        self._stepped_stamp = stamp
        if went_back and self._plan is not None:
            raise InputError("time jumped back")

        arguments = world.step_arguments()
        if self._plan is None:
            arguments["applied_control"] = world.robot.stop()
            if world.robot.holds_position:
                arguments["warm_start"] = [world.robot.stop()]
        elif self.mode is Mode.FOLLOWING:
            arguments["applied_control"] = self._command
        try:
            reply = self._session.step(
                time=stamp,
                timeout=self.step_timeout,
                time_budget=0.6 * self.step_timeout,
                want_plan=True,
                **arguments,
            )
        except NoAnswerError as error:
            world.mark_sent()  # The session delivers them when it can.
            self.is_unanswered = True
            return self._follow(f"the server does not answer: {error}")
        world.mark_sent()
        self.reply, self.is_unanswered, self._answered_stamp = reply, False, stamp
        if LATE_REFUSAL in reply.warning:
            world.forget_sent()
            raise Error(reply.warning)

        is_infeasible = reply.status is Status.INFEASIBLE and self._settings.stop_if_infeasible
        if is_infeasible or reply.status is Status.FALLBACK:
            raise Error(reply.reason)
        if self._clock() - stamp > self._settings.state_timeout:
            raise Error("the state grew older than state_timeout during its step")
        # A base that stands within its tolerances is not set going to come nearer still.
        control = world.robot.stop() if self._plan is None else reply.control
        if world.has_arrived(control, reply.plan.states[-1]):
            raise world.task.finish()
        if has_paused and self._plan is None and self._has_rate_limits and self.reason != _STARTING:
            raise Idle(_STARTING)  # The limits count from the last step, so this control may leap.
        if world.has_moved() or self._plan is None:
            self._moved_stamp = stamp
        self._plan, self.mode = reply.plan, Mode.DRIVING
        self.reason = "makes no progress" if stamp - self._moved_stamp > _STUCK_SECONDS else ""
        return reply.control

    def _follow_if_late(self) -> Array | None:
        is_first = self.mode is Mode.DRIVING
        periods = 1.5 if is_first else 0.99
        if self._plan is None or self._clock() - self._commanded_at < periods * self.period:
            return None
        return self._follow("the state is late" if is_first else self.reason)

    def _follow(self, why: str) -> Array:
        if self._plan is None:
            raise Error(why)
        age = max(self._clock(), self._world.robot.stamp) - self._plan.times[0]
        row = max(math.floor(age / self._session.problem.dt + 1e-3), 0)
        if row >= len(self._plan.times) or 0 < self._settings.outage_timeout < age:
            raise Error(why)
        self.mode, self.reason = Mode.FOLLOWING, why
        return self._plan.controls[row]  # type: ignore[no-any-return]

    def _commanding(self, control: Array) -> Array:
        self._command, self._commanded_at_wall = control, monotonic()
        self._commanded_at = self._clock()
        if self._plan is not None:  # A stamp may come before the simulated clock's message.
            self._commanded_at = max(self._commanded_at, self._stepped_stamp)
        return control
