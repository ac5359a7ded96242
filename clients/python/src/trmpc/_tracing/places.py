"""Tells the user's code from that of libraries, so that errors name the user's line."""

from __future__ import annotations

import functools
import os
import sys
from types import FrameType, TracebackType

import numpy as np

from .._errors import TraceError

NUMPY = (np.__path__[0] + os.sep, "<__array_function__")
_TRMPC = os.path.dirname(os.path.dirname(__file__)) + os.sep
_PYTHON = os.path.dirname(os.__file__) + os.sep
CASADI = os.path.join("casadi", "casadi.py")


@functools.lru_cache(maxsize=None)
def is_library(file: str) -> bool:
    is_pythons = file.startswith((_PYTHON, "<frozen ")) and "-packages" not in file
    return is_pythons or file.startswith((_TRMPC, *NUMPY)) or file.endswith(CASADI)


def users_frame() -> FrameType | None:
    frame: FrameType | None = sys._getframe(1)
    while frame and is_library(frame.f_code.co_filename):
        frame = frame.f_back
    return frame


def place(file: str, line: int) -> str:
    return f"{os.path.basename(file)}:{line}"


def users_line() -> str:
    """Such as "rover.py:12": the innermost caller that is not a library."""
    frame = users_frame()
    return place(frame.f_code.co_filename, frame.f_lineno) if frame else ""


def steps_of(error: BaseException) -> list[TracebackType]:
    """The calls that an error passed through, outermost first."""
    steps, step = [], error.__traceback__
    while step:
        steps.append(step)
        step = step.tb_next
    return steps


def line_of(error: BaseException) -> str:
    files = [(step.tb_frame.f_code.co_filename, step.tb_lineno) for step in steps_of(error)]
    return next((place(*at) for at in reversed(files) if not is_library(at[0])), users_line())


def failure(message: str, line: str = "") -> TraceError:
    return TraceError(f"{line or users_line()}: {message}")
