"""A mobile base: Odometry in, a twist out."""

from __future__ import annotations

import math
from typing import Any, Sequence

import numpy as np

from .._errors import InputError, unknown
from .._messages.problem import ProblemInfo
from .._numbers import Array
from ._geometry import POSE_FIELDS, Pose, frame_of, xyz
from ._robot import Robot, check_fields, is_overtaken
from ._settings import Settings

_TWIST = ("forward", "left", "up", "roll_rate", "pitch_rate", "turn")  # In the base's own axes
_WORLD = ("world_vx", "world_vy", "world_vz")
_STATE_FIELDS = (*POSE_FIELDS, *_TWIST, *_WORLD)
_COMMAND_FIELDS = (*_TWIST, *_WORLD, "curvature")
# `vx` and `vy` are left out, since problems use them for either frame.
_USUAL_NAMES = {"theta": "yaw", "v": "forward", "w": "turn", "omega": "turn"}


class Base(Robot):
    def __init__(self, problem: ProblemInfo, settings: Settings) -> None:
        controls = [control.name for control in problem.controls]
        self.fields = _fields("state_fields", settings.state_fields, problem.states, _STATE_FIELDS)
        self._controls = _fields(
            "command_fields", settings.command_fields, controls, _COMMAND_FIELDS
        )
        used = set(self._controls)
        if "curvature" in used and ("turn" in used or "forward" not in used):
            raise InputError("command_fields: curvature needs forward, and takes the place of turn")
        if used & set(_WORLD) and used & set(_TWIST[:3]):
            raise InputError("command_fields: give velocities in the base's axes or in the world's")
        if settings.stop_command or settings.command_joints:
            raise InputError("stop_command and command_joints are for joints, not for a base")
        self.child_frame = ""
        self._twist = np.zeros(6)
        self._rotation = np.eye(3)  # In the frame of the plan

    def take(self, message: Any, stamp: float) -> None:
        where, twist = message.pose.pose, message.twist.twist
        pose = Pose.of(where.position, where.orientation, "the odometry's pose")
        if is_overtaken(stamp, self.stamp):
            return
        self.pose = pose
        self._twist = np.array([*xyz(twist.linear), *xyz(twist.angular)])
        self.stamp, self.frame, self.child_frame = stamp, frame_of(message), message.child_frame_id

    def stamps(self) -> dict[str, float]:
        if self.pose is None:
            raise InputError("no odometry has come")
        return {"the odometry": self.stamp}

    def state(self, origin: Pose) -> list[float]:
        assert self.pose is not None
        pose = origin.move(self.pose)
        self._rotation = pose.rotation
        values = pose.fields()
        values.update(zip(_TWIST, self._twist))
        values.update(zip(_WORLD, self._rotation @ self._twist[:3]))
        if not all(math.isfinite(values[field]) for field in self.fields):
            raise InputError("the odometry's twist is not finite")
        return [values[field] for field in self.fields]

    def stop(self) -> Array:
        return np.zeros(len(self._controls))

    def command(self, control: Array) -> list[float]:
        """Linear x, y, z and angular x, y, z."""
        values = dict(zip(self._controls, control))
        if "curvature" in values:
            values["turn"] = values["forward"] * values["curvature"]
        twist = np.array([values.get(field, 0.0) for field in _TWIST])
        twist[:3] += np.array([values.get(field, 0.0) for field in _WORLD]) @ self._rotation
        return twist.tolist()  # type: ignore[no-any-return]


def _fields(
    setting: str, given: Sequence[str], names: Sequence[str], known: Sequence[str]
) -> list[str]:
    fields = list(given or (_USUAL_NAMES.get(name, name) for name in names))
    check_fields(setting, fields, names)
    for field in fields:
        if field not in known and given:
            raise InputError(f"{setting}: {unknown('field', field, known)}")
        if field not in known:
            raise InputError(
                f"what {field!r} is in ROS is not clear; set {setting} to a field for each of "
                f"{', '.join(names)}, from {', '.join(known)}, or JOINT/position and the like"
            )
    return fields
