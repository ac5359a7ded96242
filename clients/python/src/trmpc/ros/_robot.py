"""What the driver needs of a robot, whether a base or joints."""

from __future__ import annotations

import abc
from typing import Any, Sequence

from .._errors import InputError
from .._numbers import Array
from ._geometry import Pose


class Robot(abc.ABC):
    """Turns messages into the problem's states, and its controls into commands."""

    frame = ""  # Of the state
    pose: Pose | None = None  # Of a base, in that frame
    stamp = 0.0  # Of the state
    is_mid_update = False  # The rest of the newest state is about to come in another message.
    holds_position = False  # Its stop depends on where it is.

    @abc.abstractmethod
    def take(self, message: Any, stamp: float) -> None:
        """Raises InputError for a message that is broken."""

    @abc.abstractmethod
    def stamps(self) -> dict[str, float]:
        """Of each part of the state, by what to call it. Raises InputError while one is missing."""

    @abc.abstractmethod
    def state(self, origin: Pose) -> list[float]:
        """`origin` is where `frame` lies in the frame of the plan."""

    @abc.abstractmethod
    def stop(self) -> Array:
        """The control that stops it now."""

    @abc.abstractmethod
    def command(self, control: Array) -> list[float]:
        """The numbers of the message for this control."""


def check_fields(setting: str, fields: Sequence[str], names: Sequence[str]) -> None:
    if len(fields) != len(names):
        raise InputError(f"{setting} needs a field for each of {', '.join(names)}, in this order")
    if len(set(fields)) < len(fields):
        raise InputError(f"{setting} names a field twice: {', '.join(fields)}")


def is_overtaken(stamp: float, newest: float) -> bool:
    """Whether a message merely comes out of order. One much older means that time jumped back."""
    return 0 < newest - stamp < 0.25
