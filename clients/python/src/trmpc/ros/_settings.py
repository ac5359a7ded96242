"""The node's own ROS parameters."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, Mapping

from .._errors import InputError


@dataclasses.dataclass
class Settings:
    """docs/ros.md explains each. An empty or zero value stands for a default that is derived."""

    problem: str = ""
    enabled: bool = True
    record: str = ""

    server: str = ""
    server_flags: tuple[str, ...] = ()
    token_file: str = ""
    tls: bool = False
    ca_file: str = ""
    certificate_file: str = ""
    key_file: str = ""
    server_name: str = ""

    state_topic: str = ""
    path_topic: str = "plan"
    goal_topic: str = "goal_pose"
    map_topic: str = "local_costmap/costmap"
    command_topic: str = ""
    command_type: str = ""

    state_fields: tuple[str, ...] = ()
    command_fields: tuple[str, ...] = ()
    goal_fields: tuple[str, ...] = ()
    command_joints: tuple[str, ...] = ()
    stop_command: tuple[float, ...] = ()

    frame: str = ""
    world_frames: tuple[str, ...] = ("map",)

    rate: float = 0.0
    step_timeout: float = 0.0
    state_timeout: float = 0.3
    transform_timeout: float = 1.0
    path_timeout: float = 0.0
    map_timeout: float = 0.0
    outage_timeout: float = 0.0
    stop_if_infeasible: bool = True

    footprint: str = ""
    robot_radius: float = 0.0
    unknown_cost: int = 100
    lethal_threshold: int = 100
    map_range: float = 10.0
    goal_tolerance: float = 0.1
    heading_tolerance: float = 0.1

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Settings:
        """Takes the parameters that are its own, and checks them."""
        defaults = vars(cls())
        settings = cls(
            **{n: _convert(n, v, defaults[n]) for n, v in given.items() if n in defaults}
        )
        if not settings.problem:
            raise InputError("name a problem file or a built-in problem: -p problem:=differential")
        for name, default in defaults.items():
            if type(default) is float and default and not getattr(settings, name):
                raise InputError(f"{name} must be above 0")
        if settings.unknown_cost > 100 or not 1 <= settings.lethal_threshold <= 100:
            raise InputError("unknown_cost must be from 0 to 100, and lethal_threshold from 1")
        return settings


def _convert(name: str, value: Any, default: Any) -> Any:
    if isinstance(default, tuple):
        if isinstance(value, str):  # In a list, ROS's YAML would read the field y as true.
            value = value.split()
        if not hasattr(value, "__iter__"):
            raise InputError(f"{name} must be a list, not {value!r}")
        kinds = (int, float) if name == "stop_command" else (str,)
        if not all(type(item) in kinds for item in value):
            raise InputError(f"{name} must be a list of {kinds[-1].__name__}, not {list(value)}")
        return tuple(value)
    if type(default) is float and type(value) is int:
        value = float(value)
    if type(value) is not type(default):
        raise InputError(f"{name} must be a {type(default).__name__}, not {value!r}")
    if type(value) in (int, float) and not 0 <= value < math.inf:
        raise InputError(f"{name} must be finite and not negative, not {value}")
    return value
