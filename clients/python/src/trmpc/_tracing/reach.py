"""Brings stand-ins to code that a copy of one module's names does not reach.

Methods and other modules' functions look their names up in the real module. Where a traced value
was branched on or converted there, the next attempt runs with those names replaced in place, and
puts them back. Code that needs none of this is left alone.
"""

from __future__ import annotations

import contextlib
import functools
import math
import sys
import threading
from types import CodeType, FrameType, FunctionType
from typing import Any, Callable, Iterator

from . import context
from .casadi_values import from_matrix
from .namespace import IS_COPY, traceable
from .places import is_library
from .stand_ins import EXTREMES, NUMBER_TYPES, NUMPY_TYPES, stand_in, with_numpy_types

_ABSENT = object()
_replacing = threading.RLock()  # Two traces would put back each other's stand-ins.


class Reach:
    """What the attempts at one function have shown that it needs."""

    def __init__(self, outermost: FrameType, join: Callable[[Any], Any]) -> None:
        self.branching: set[CodeType] = set()
        self._outermost, self._join = outermost, join
        self._modules: dict[int, dict[str, Any]] = {}
        self._methods: set[tuple[type, str]] = set()
        self._converting: set[str] = set()  # Modules that call float() or int()
        self._needs: set[str] = set()

    def extent(self) -> int:
        """Grows whenever another attempt would differ."""
        known = self.branching, self._modules, self._methods, self._converting, self._needs
        return sum(map(len, known))

    def note_branch(self) -> None:
        for frame in self._users_frames():
            if frame.f_code not in self.branching:
                self.branching.add(frame.f_code)
                self._note_module(frame)
                self._note_method(frame)

    def note_conversion(self) -> None:
        frames = list(self._users_frames())
        for frame in frames:
            self._note_module(frame)
        if frames and not NUMBER_TYPES.keys().isdisjoint(frames[0].f_code.co_names):
            self._converting.add(frames[0].f_globals.get("__name__", ""))
        if frames and not NUMPY_TYPES.keys().isdisjoint(frames[0].f_code.co_names):
            self._needs.add("NumPy's types")
        self._needs.add("math")  # A function may import it for itself.

    def note_casadi(self) -> None:
        self._needs.add("casadi")

    @contextlib.contextmanager
    def applied(self, function: Callable[..., Any]) -> Iterator[Callable[..., Any]]:
        with contextlib.ExitStack() as undo:
            if self._modules or self._needs:
                undo.enter_context(_replacing)
            for names in self._modules.values():
                self._replace_names(names, {**self._built_ins(names), **names}, undo)
            if "math" in self._needs:
                self._replace_names(vars(math), dict(vars(math)), undo)
            for owner, name in self._methods:
                _replace_attribute(owner, name, self._decorate(vars(owner)[name]), undo)
            if "casadi" in self._needs:
                matrix = sys.modules["casadi"].SX
                _replace_attribute(matrix, "__bool__", _branching_bool(matrix.__bool__), undo)
            yield traceable(function, self._built_ins(_names_of(function)), self._decorate)

    def _built_ins(self, names: dict[str, Any]) -> dict[str, Any]:
        converts = names.get("__name__", "") in self._converting
        return {**EXTREMES, **(NUMBER_TYPES if converts else {})}

    def _decorate(self, value: Any) -> Any:
        if "NumPy's types" in self._needs:
            value = with_numpy_types(value)
        branches = type(value) is FunctionType and value.__code__ in self.branching
        return self._join(value) if branches else value

    def _replace_names(
        self, names: dict[str, Any], wanted: dict[str, Any], undo: contextlib.ExitStack
    ) -> None:
        for name, value in wanted.items():
            old, new = names.get(name, _ABSENT), self._decorate(stand_in(value))
            if new is not old:
                names[name] = new
                undo.callback(_put_back, names, name, old, new)

    def _users_frames(self) -> Iterator[FrameType]:
        frame: FrameType | None = sys._getframe(1)
        while frame and frame is not self._outermost:
            if not is_library(frame.f_code.co_filename):
                yield frame
            frame = frame.f_back

    def _note_module(self, frame: FrameType) -> None:
        if IS_COPY not in frame.f_globals:
            self._modules[id(frame.f_globals)] = frame.f_globals

    def _note_method(self, frame: FrameType) -> None:
        code = frame.f_code
        if code.co_argcount:
            for owner in type(frame.f_locals.get(code.co_varnames[0])).__mro__:
                if getattr(vars(owner).get(code.co_name), "__code__", None) is code:
                    self._methods.add((owner, code.co_name))


def _names_of(function: Any) -> dict[str, Any]:
    while isinstance(function, functools.partial):
        function = function.func
    return getattr(function, "__globals__", {})


def _put_back(names: dict[str, Any], name: str, old: Any, new: Any) -> None:
    if names.get(name) is not new:
        return  # The program itself has assigned it since.
    if old is _ABSENT:
        del names[name]
    else:
        names[name] = old


def _replace_attribute(owner: type, name: str, new: Any, undo: contextlib.ExitStack) -> None:
    if name in vars(owner):
        undo.callback(setattr, owner, name, vars(owner)[name])
    else:
        undo.callback(delattr, owner, name)
    setattr(owner, name, new)


def _branching_bool(original: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda matrix: bool(from_matrix(matrix)) if context.current() else original(matrix)
