from __future__ import annotations

import json
import linecache
import os
import sys
from dataclasses import dataclass, field
from pathlib import Path
from types import FrameType
from typing import Any

from .._errors import InputError
from .._numbers import Array, from_wire
from . import options as solver_options
from .wire import Message

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


@dataclass(frozen=True)
class ControlInfo:
    """One control, with its limits at the params' declared values."""

    name: str
    lower: float
    upper: float
    rate_lower: float
    rate_upper: float
    delay: float
    levels: tuple[float, ...] = ()  # The only values of a discrete control, rising


@dataclass(frozen=True, eq=False)
class ArrayInfo:
    """A param, or one row of a reference. With `varying_rows`, shape[0] is the most rows."""

    shape: tuple[int, ...]
    varying_rows: bool
    default: Array


@dataclass(frozen=True, eq=False)
class ProblemInfo:
    """What a problem declares. Arrays of states and controls are listed by element."""

    name: str
    dt: float
    horizon: int
    states: tuple[str, ...]
    controls: tuple[ControlInfo, ...]
    params: dict[str, ArrayInfo]
    references: dict[str, ArrayInfo]
    maps: tuple[str, ...]
    paths: tuple[str, ...]
    terms: tuple[str, ...]
    requirements: tuple[str, ...]
    options: dict[str, Any]
    warnings: tuple[str, ...]
    # For each param that is estimated, the least and the most that it can be
    ranges: dict[str, tuple[Array, Array]] = field(default_factory=dict)
    angles: tuple[int, ...] = ()  # Places in `states`, for which a whole turn is no difference
    quaternions: tuple[int, ...] = ()  # The place at which each begins

    @property
    def estimated(self) -> tuple[str, ...]:
        return tuple(self.ranges)


def read_info(info: Message) -> ProblemInfo:
    return ProblemInfo(
        name=info.name,
        dt=info.dt,
        horizon=info.horizon,
        states=tuple(info.states),
        controls=tuple(
            ControlInfo(c.name, c.lower, c.upper, c.rate_lower, c.rate_upper, c.delay, (*c.levels,))
            for c in info.controls
        ),
        params={array.name: _read_array(array) for array in info.params},
        references={array.name: _read_array(array) for array in info.references},
        maps=tuple(info.maps),
        paths=tuple(info.paths),
        terms=tuple(info.terms),
        requirements=tuple(info.requirements),
        options=solver_options.read(info.options),
        warnings=tuple(info.warnings),
        ranges={
            p.name: (from_wire(p.lower).reshape(p.shape), from_wire(p.upper).reshape(p.shape))
            for p in info.params
            if p.lower
        },
        angles=tuple(info.angles),
        quaternions=tuple(info.quaternions),
    )


def _read_array(array: Message) -> ArrayInfo:
    shape = tuple(array.shape)
    default = from_wire(array.values).reshape((-1, *shape[1:]) if array.varying_rows else shape)
    return ArrayInfo(shape, array.varying_rows, default)


def write_problem(
    problem: Message, source: str | None, file: str | os.PathLike[str] | None, builtin: str | None
) -> None:
    if sum(origin is not None for origin in (source, file, builtin)) != 1:
        raise InputError("give exactly one of source=, file= and builtin=")
    if file is not None:
        problem.file_contents = read_file(file, "problem")
        problem.name = _printable(Path(file).name)
    elif isinstance(builtin, str):
        problem.builtin = _printable(builtin)
    elif not isinstance(source, str):
        raise InputError("source= and builtin= take text; for a path, use file=")
    elif source.strip() and len(source.split()) == 1:
        raise InputError(f"{source!r} is no problem text; did you mean file= or builtin=?")
    else:
        name, lines_above = _find_in_callers(source)
        problem.name = _printable(name)
        problem.source = "\n" * lines_above + _printable(source)


def read_file(path: str | os.PathLike[str], what: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the {what} {str(path)!r}: {error.strerror}") from None


def decode(contents: bytes) -> str:
    """The text of a problem file, in any encoding that the language accepts."""
    return contents.decode(json.detect_encoding(contents), errors="replace")


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _find_in_callers(source: str) -> tuple[str, int]:
    """Where the text stands as a literal, so that the server's messages name the user's line."""
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
    if frame and source:
        file = frame.f_code.co_filename
        above, found, _ = "".join(linecache.getlines(file)).partition(source)
        if found:
            return os.path.basename(file), above.count("\n")
    return "", 0
