"""Where the robot is to go, from the paths and goals that have come."""

from __future__ import annotations

import math
from typing import Any, Callable, NamedTuple

import numpy as np

from .._errors import InputError
from .._numbers import Array
from ._geometry import Pose, frame_of, is_unset
from ._settings import Settings

_PLANNER_SLACK = 0.25  # Metres. A path that ends this near a goal leads to it.


class Idle(Exception):
    """There is nothing to do, and nothing is wrong."""


class Route(NamedTuple):
    frame: str
    points: Array  # Rows of x, y, z
    end: Pose

    def moved(self, frame: str, origin: Pose) -> Route:
        return Route(frame, origin.move_points(self.points), origin.move(self.end))


class Task:
    """The newer of a path and a goal counts, unless the path leads to the goal."""

    def __init__(self, settings: Settings) -> None:
        self.was_cancelled = False
        self._settings = settings
        self._path: Route | None = None
        self._goal: Route | None = None
        self._path_heard = 0.0
        self._goal_is_newer = False
        self._goal_was_reached = False
        self._halt: Exception | None = Idle("no path or goal has come")

    def take_path(self, message: Any, now: float) -> None:
        try:
            path = _read_path(message)
        except (Idle, InputError) as why:
            self._cancel(why)
            return
        if self._goal_was_reached and not (self._path and self.is_near(path.end, self._path.end)):
            self._goal = None
        self._path, self._path_heard, self._goal_is_newer, self._halt = path, now, False, None

    def take_goal(self, message: Any, now: float) -> None:
        try:
            pose = Pose.of(message.pose.position, message.pose.orientation, "the goal")
        except InputError as why:
            self._cancel(why)
            return
        goal, last = Route(frame_of(message), pose.position[None], pose), self._goal
        is_repeat = last and last.frame == goal.frame and all(map(np.array_equal, last.end, pose))
        if is_repeat and not self._halt:
            return  # It does not set aside the path that came since.
        if self._halt or self._has_expired(now):
            self._path = None
        self._goal, self._goal_is_newer = goal, True
        self._goal_was_reached, self._halt = False, None

    def check(self, now: float) -> None:
        if self._halt:
            raise self._halt.with_traceback(None)
        if self._has_expired(now):
            raise Idle("the path is older than path_timeout")

    def route(self, frame: str, locate: Callable[[str], Pose], here: Array) -> Route:
        """In `frame`, where the robot is at `here`, and `locate` finds other frames."""

        def place(route: Route | None) -> tuple[Route | None, Route | None]:
            """To keep, and to use. A frame that moves with the robot is looked up only once."""
            if route is None:
                return None, None
            placed = route.moved(frame, locate(route.frame))
            is_fixed = route.frame in ("", frame, *self._settings.world_frames)
            return route if is_fixed else placed, placed

        self._goal, goal = place(self._goal)
        self._path, path = place(self._path)
        if path and goal and (gap := path.end.distance(goal.end)) <= _PLANNER_SLACK:
            away = np.hypot(*(path.points - goal.points)[:, :2].T) > gap + 1e-9
            kept = path.points[: np.flatnonzero(away).max(initial=0) + 1]
            return goal._replace(points=np.vstack([kept, goal.points]))
        if path and not self._goal_is_newer:
            return path
        assert goal is not None
        self._path = None
        return goal._replace(points=np.vstack([here, goal.points]))

    def is_near(self, pose: Pose, other: Pose, with_heading: bool = True) -> bool:
        aligned = not with_heading or pose.turn(other) <= self._settings.heading_tolerance
        return aligned and pose.distance(other) <= self._settings.goal_tolerance

    def finish(self) -> Idle:
        """The robot then stays idle until the next path or goal, also if it is moved away."""
        self._goal_was_reached = True
        self._halt = Idle("at the goal")
        return self._halt

    def _has_expired(self, now: float) -> bool:
        timeout = self._settings.path_timeout
        return self._path is not None and 0 < timeout < abs(now - self._path_heard)

    def _cancel(self, why: Exception) -> None:
        self._path = self._goal = None
        self._halt, self.was_cancelled = why, True


def _read_path(message: Any) -> Route:
    if not message.poses:
        raise Idle("the path is empty")
    frames = {frame_of(pose) for pose in (message, *message.poses)} - {""}
    if len(frames) > 1:
        raise InputError(f"the path mixes the frames {', '.join(sorted(frames))}")
    positions = (stamped.pose.position for stamped in message.poses)
    points = np.array([(p.x, p.y, p.z) for p in positions], float)
    if not np.isfinite(points).all():
        raise InputError("the path is not finite")
    last, before = message.poses[-1].pose, points[(points != points[-1])[:, :2].any(axis=1)]
    if is_unset(last.orientation) and len(before):
        x, y, _ = points[-1] - before[-1]
        end = Pose.level(points[-1], math.atan2(y, x))
    else:
        end = Pose.of(last.position, last.orientation, "the path's last pose")
    return Route(frames.pop() if frames else "", points, end)
