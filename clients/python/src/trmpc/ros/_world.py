"""Brings the robot, its task and its map into one frame, as the values of a step."""

from __future__ import annotations

import math
from typing import Any, Sequence

import numpy as np

from .._errors import InputError, unknown
from .._messages.problem import ProblemInfo
from .._numbers import Array
from ._base import Base
from ._costmap import Costmap
from ._footprint import footprint_discs
from ._geometry import IDENTITY, POSE_FIELDS, Lookup, Pose
from ._joints import Joints
from ._mechanism import read_mechanism
from ._robot import Robot
from ._settings import Settings
from ._task import Task

_REACH = 1.0  # Metres beyond the footprint's discs, within which `proximity` tells distances
_LEAP = 1.0  # Metres between two steps, after which a base has lost its place on the path


class World:
    def __init__(self, problem: ProblemInfo, text: str, settings: Settings, lookup: Lookup) -> None:
        self._settings, self._lookup, self._paths = settings, lookup, problem.paths
        self.robot = _robot(problem, text, settings)
        self.task = Task(settings)
        self.fixed_params: dict[str, Array] = {}
        reach = _REACH
        footprint = problem.params.get("footprint")
        if footprint and footprint.varying_rows and footprint.shape[1:] == (3,):
            self.fixed_params["footprint"] = discs = footprint_discs(settings, footprint.shape[0])
            reach += discs[:, 2].max()
        elif settings.footprint or settings.robot_radius:
            raise InputError("this problem takes no footprint: it lacks `param footprint[..N, 3]`")
        self.costmap = Costmap(problem.maps, settings, reach)

        self.takes_paths = bool(problem.paths and settings.path_topic)
        listens = self.takes_paths or settings.goal_topic
        self._goal_fields = _goal_fields(problem, settings, self.robot) if listens else ()
        self.takes_goals = bool(settings.goal_topic and (problem.paths or self._goal_fields))
        self.has_task = self.takes_paths or self.takes_goals
        self.filled_params = [*self.fixed_params, *(["goal"] if self._goal_fields else [])]
        if len(problem.paths) > 1 or (problem.paths and not self.has_task):
            raise InputError("the node fills one path, from path_topic or goal_topic")
        if isinstance(self.robot, Joints) and (problem.paths or problem.maps):
            raise InputError("maps and paths need a base with odometry")
        if isinstance(self.robot, Joints) and self.has_task and not settings.frame:
            raise InputError("set frame to the robot's root link, so that goals can be placed")

        self._pose = self._goal = self._moved_to = IDENTITY  # As of the last step
        self._sent: dict[str, Any] = {}
        self._offered: dict[str, Any] = {}

    @property
    def frame(self) -> str:
        """Of the plan. A map is never moved, so its frame comes before the odometry's."""
        return self.costmap.frame or self._settings.frame.lstrip("/") or self.robot.frame

    def step_arguments(self) -> dict[str, Any]:
        """For `Session.step`: the state, and whatever has changed since `mark_sent`."""
        frame = self.frame
        if self._settings.frame.lstrip("/") not in ("", frame):
            raise InputError(f"the map is in frame {frame!r}, not in {self._settings.frame!r}")

        def locate(source: str) -> Pose:
            return IDENTITY if source in ("", frame) else self._lookup(frame, source)

        origin = locate(self.robot.frame)
        pose = origin.move(self.robot.pose or IDENTITY)
        arguments: dict[str, Any] = {"state": self.robot.state(origin)}
        offered: dict[str, Any] = {"pose": pose, "maps": self.costmap.around(pose.position[:2])}
        if offered["maps"] is not self._sent.get("maps"):
            arguments["maps"] = offered["maps"]
        if self.has_task:
            route = self.task.route(frame, locate, pose.position)
            self._goal, fields = route.end, route.end.fields()
            offered["goal"] = [fields[field] for field in self._goal_fields]
            offered["path"] = route.points[:, :2]
            if self._goal_fields and offered["goal"] != self._sent.get("goal"):
                arguments["params"] = {"goal": offered["goal"]}
            if not np.array_equal(offered["path"], self._sent.get("path", ())):
                arguments["paths"] = dict.fromkeys(self._paths, offered["path"])
        arguments["reset"] = self.task.was_cancelled or pose.distance(self._pose) > _LEAP
        self._offered = offered
        return arguments

    def mark_sent(self) -> None:
        self._sent, self._pose = self._offered, self._offered["pose"]
        self.task.was_cancelled = False

    def forget_sent(self) -> None:
        self._sent = {}

    def has_moved(self) -> bool:
        """Since this was last true. Only a base with somewhere to go is expected to move."""
        if self.has_task and self.robot.pose and self.task.is_near(self._pose, self._moved_to):
            return False
        self._moved_to = self._pose
        return True

    def has_arrived(self, control: Array, last_planned_state: Array) -> bool:
        """A base is at its goal, nearly still, and means to stay, as it does not before a lap."""
        base = self.robot
        if not (self.has_task and isinstance(base, Base) and {"x", "y"} <= {*base.fields}):
            return False
        end = dict(zip(base.fields, last_planned_state))
        twist, settings = base.command(control), self._settings
        has_heading = not {"yaw", "qz"}.isdisjoint(self._goal_fields)
        height = self._goal.position[2] - self._pose.position[2] if "z" in self._goal_fields else 0
        return (
            self.task.is_near(self._pose, self._goal, has_heading)
            and abs(height) <= settings.goal_tolerance
            and math.dist(self._goal.position[:2], (end["x"], end["y"])) <= settings.goal_tolerance
            and math.hypot(*twist[:3]) <= settings.goal_tolerance / 2
            and abs(twist[5]) <= settings.heading_tolerance / 2
        )


def _robot(problem: ProblemInfo, text: str, settings: Settings) -> Robot:
    given = settings.state_fields
    if any("/" in field for field in given) or (not given and "qpos[0]" in problem.states):
        return Joints(problem, settings, read_mechanism(text))
    return Base(problem, settings)


def _goal_fields(problem: ProblemInfo, settings: Settings, robot: Robot) -> Sequence[str]:
    """What of a goal pose the param `goal` holds. For joints it may be no pose at all."""
    fields, goal = settings.goal_fields, problem.params.get("goal")
    if not fields and goal and isinstance(robot, Base):
        fields = ("x", "y", "z" if "z" in robot.fields else "yaw")[: max(goal.default.size, 2)]
    for field in set(fields).difference(POSE_FIELDS):
        raise InputError(f"goal_fields: {unknown('field', field, POSE_FIELDS)}")
    if fields and not (goal and goal.shape == (len(fields),)):
        raise InputError(
            f"a goal's {', '.join(fields)} need `param goal[{len(fields)}]`; "
            'set goal_fields, or goal_topic to ""'
        )
    return fields
