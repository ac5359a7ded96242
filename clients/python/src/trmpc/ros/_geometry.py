"""Poses, frames and stamps, as ROS messages hold them."""

from __future__ import annotations

import math
from typing import Any, Callable, NamedTuple

import numpy as np

from .._errors import InputError
from .._numbers import Array

POSE_FIELDS = ("x", "y", "z", "roll", "pitch", "yaw", "qw", "qx", "qy", "qz")
_LENGTH_SLACK = 0.05  # A quaternion may be typed with two digits.


class Pose(NamedTuple):
    position: Array
    quaternion: Array  # w, x, y, z

    @classmethod
    def of(cls, position: Any, orientation: Any, what: str) -> Pose:
        point, quaternion = xyz(position), np.array([orientation.w, *xyz(orientation)])
        if not (np.isfinite(point).all() and np.isfinite(quaternion).all()):
            raise InputError(f"{what} is not finite")
        length = math.hypot(*quaternion)
        if abs(length - 1) > _LENGTH_SLACK:
            raise InputError(f"the quaternion of {what} has length {length:.3g}, not 1")
        return cls(point, quaternion / length)

    @classmethod
    def level(cls, position: Any, yaw: float) -> Pose:
        turn = np.array([math.cos(yaw / 2), 0, 0, math.sin(yaw / 2)])
        return cls(np.array(position, float), turn)

    @property
    def rotation(self) -> Array:
        w, x, y, z = self.quaternion
        half = [
            [-y * y - z * z, x * y - w * z, x * z + w * y],
            [x * y + w * z, -x * x - z * z, y * z - w * x],
            [x * z - w * y, y * z + w * x, -x * x - y * y],
        ]
        return np.asarray(np.eye(3) + 2 * np.array(half))

    @property
    def yaw(self) -> float:
        return math.atan2(*self.rotation[1::-1, 0])

    def fields(self) -> dict[str, float]:
        """By POSE_FIELDS."""
        down, left, up = self.rotation[2]
        angles = math.atan2(left, up), math.atan2(-down, math.hypot(left, up)), self.yaw
        return dict(zip(POSE_FIELDS, [*self.position, *angles, *self.quaternion]))

    def move_points(self, points: Array) -> Array:
        return points @ self.rotation.T + self.position

    def move(self, pose: Pose) -> Pose:
        (a, u), (b, v) = ((q[0], q[1:]) for q in (self.quaternion, pose.quaternion))
        product = np.array([a * b - u @ v, *(a * v + b * u + np.cross(u, v))])
        return Pose(self.move_points(pose.position), product)

    def distance(self, other: Pose) -> float:
        """In the plane."""
        return math.dist(self.position[:2], other.position[:2])

    def turn(self, other: Pose) -> float:
        return abs(math.remainder(self.yaw - other.yaw, math.tau))


IDENTITY = Pose.level([0, 0, 0], 0)
Lookup = Callable[[str, str], Pose]  # Where the second frame lies in the first, or an InputError


def refuse_other_frames(target: str, source: str) -> Pose:
    raise InputError(f"frame {source!r} is not {target!r}, and tf2_ros is not installed")


def xyz(vector: Any) -> Array:
    return np.array([vector.x, vector.y, vector.z], float)


def is_unset(orientation: Any) -> bool:
    """All zeros, as ROS 1 and some publishers leave a quaternion."""
    return not (orientation.w or xyz(orientation).any())


def frame_of(message: Any) -> str:
    return str(message.header.frame_id).lstrip("/")


def stamp_of(message: Any) -> float:
    """In seconds. It is 0 if the publisher has set none."""
    return float(message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec)
