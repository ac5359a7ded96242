"""A robot of joints: JointState in, joint commands out."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, Sequence

import numpy as np

from .._errors import InputError
from .._messages.problem import ProblemInfo
from .._numbers import Array
from ._geometry import Pose
from ._mechanism import Mechanism
from ._robot import Robot, check_fields, is_overtaken
from ._settings import Settings

_INTERFACES = ("position", "velocity", "effort")


class _Reading(NamedTuple):
    stamp: float
    interval: float  # Since the one before
    position: float
    velocity: float  # NaN until it is known
    effort: float


class Joints(Robot):
    def __init__(self, problem: ProblemInfo, settings: Settings, mechanism: Mechanism) -> None:
        controls = [control.name for control in problem.controls]
        self._states = _fields(
            "state_fields", settings.state_fields or mechanism.state_fields, problem.states
        )
        self._controls = _fields(
            "command_fields", settings.command_fields or mechanism.command_fields, controls
        )
        self._mimics = mechanism.mimics
        self._readings: dict[str, _Reading] = {}
        self._needed = dict.fromkeys(joint for joint, _ in self._states)

        driven = [joint for joint, _ in self._controls]
        self.names = list(settings.command_joints or driven)
        if sorted(self.names) != sorted(set(driven)) or len(self.names) != len(driven):
            raise InputError(f"command_joints must have each of these once: {', '.join(driven)}")
        self._order = [driven.index(name) for name in self.names]
        self.interfaces = [self._controls[index][1] for index in self._order]

        self._stop_command = settings.stop_command
        if "effort" in self.interfaces and not self._stop_command:
            raise InputError(
                "no effort is safe for every robot, as an arm falls at 0: "
                f"set stop_command to a value for each of {', '.join(self.names)}"
            )
        if len(self._stop_command) not in (0, len(driven)) or not all(
            map(math.isfinite, self._stop_command)
        ):
            raise InputError(f"stop_command needs a number for each of {', '.join(self.names)}")
        self.holds_position = "position" in self.interfaces and not self._stop_command
        if self.holds_position:
            self._needed.update(dict.fromkeys(driven))

    def take(self, message: Any, stamp: float) -> None:
        count = len(message.name)
        columns = [list(getattr(message, name)) or [math.nan] * count for name in _INTERFACES]
        if not any(name in self._needed for name in message.name):
            return
        if any(len(column) != count for column in columns):
            raise InputError("a JointState's arrays must be empty or as long as its names")
        for name, position, velocity, effort in zip(message.name, *columns):
            last = self._readings.get(name)
            if name not in self._needed or (last and is_overtaken(stamp, last.stamp)):
                continue
            if not math.isfinite(position):
                if (name, "position") in self._states or self.holds_position:
                    raise InputError(f"joint {name!r} has no finite position")
                position = math.nan
            interval = stamp - last.stamp if last else 0.0
            if last and interval == 0:
                interval = last.interval
                velocity = velocity if math.isfinite(velocity) else last.velocity
            elif last and interval > 0 and not math.isfinite(velocity):
                # Some drivers wrap the angle of a joint without limits.
                velocity = math.remainder(position - last.position, math.tau) / interval
            self._readings[name] = _Reading(stamp, interval, position, velocity, effort)
        readings = self._readings.values()
        self.stamp = max((reading.stamp for reading in readings), default=0.0)
        self.is_mid_update = any(
            abs(self.stamp - r.stamp - r.interval) < 0.1 * r.interval for r in readings
        )

    def stamps(self) -> dict[str, float]:
        missing = [name for name in self._needed if self._reading(name) is None]
        if missing:
            raise InputError(f"no JointState has named {', '.join(missing)}")
        return {f"joint {name!r}": reading.stamp for name, reading in self._readings.items()}

    def state(self, origin: Pose) -> list[float]:
        return [self._value(joint, interface) for joint, interface in self._states]

    def stop(self) -> Array:
        if self._stop_command:
            return np.array(self._stop_command, float)[np.argsort(self._order)]
        return np.array(
            [
                self._readings[j].position if kind == "position" else 0.0
                for j, kind in self._controls
            ]
        )

    def command(self, control: Array) -> list[float]:
        """In the order of `names`."""
        return [float(control[index]) for index in self._order]

    def _reading(self, joint: str) -> _Reading | None:
        """A joint that mimics another is often not published."""
        mimic = self._mimics.get(joint)
        if joint in self._readings or mimic is None or mimic.leader not in self._readings:
            return self._readings.get(joint)
        leader = self._readings[mimic.leader]
        return leader._replace(
            position=mimic.offset + mimic.factor * leader.position,
            velocity=mimic.factor * leader.velocity,
            effort=math.nan,
        )

    def _value(self, joint: str, interface: str) -> float:
        reading = self._reading(joint)
        assert reading is not None
        value: float = getattr(reading, interface)
        if not math.isfinite(value):
            raise InputError(f"joint {joint!r} has no finite {interface}")
        if interface == "position" and math.isfinite(reading.velocity):
            value += reading.velocity * (self.stamp - reading.stamp)
        return value


def _fields(setting: str, fields: Sequence[str], names: Sequence[str]) -> list[tuple[str, str]]:
    check_fields(setting, fields, names)
    pairs = [field.rpartition("/")[::2] for field in fields]
    for field, (joint, interface) in zip(fields, pairs):
        if not joint or interface not in _INTERFACES:
            raise InputError(f"{setting}: {field!r} is not JOINT/position, /velocity or /effort")
    return pairs
