"""Notices what a piece of code changes in the objects that it can reach."""

from __future__ import annotations

import contextlib
import inspect
from collections import deque
from types import FunctionType, MethodType, ModuleType
from typing import Any, Iterable

import numpy as np

from .places import is_library
from .scalars import Traced

_MOST_OBJECTS = 2000  # The nearest ones
_LARGEST = 10_000  # A longer list or array is taken for a table that nobody writes.


class Snapshot:
    def __init__(self, root: object) -> None:
        self._seen: dict[int, tuple[object, dict[Any, Any]]] = {}
        unvisited = deque([root])
        while unvisited and len(self._seen) < _MOST_OBJECTS:
            holder = unvisited.popleft()
            contents = None if id(holder) in self._seen else _contents(holder)
            if contents is not None:
                self._seen[id(holder)] = holder, contents
                unvisited.extend(contents.values())

    def changes(self) -> list[tuple[Any, Any]]:
        """(old, new) for each place that now holds something else."""
        found = []
        for holder, old in self._seen.values():
            new = _contents(holder) or {}
            pairs = ((old.get(key), new.get(key)) for key in {**old, **new})
            found += [(a, b) for a, b in pairs if a is not b and not (type(a) is bytes and a == b)]
        return found


def _contents(holder: Any) -> dict[Any, Any] | None:
    if isinstance(holder, (float, int, str, bytes, Traced, type, ModuleType)):
        return None
    if inspect.isframe(holder):
        return {**_named_globals(holder.f_code.co_names, holder.f_globals), **holder.f_locals}
    if isinstance(holder, np.ndarray):
        if holder.size > _LARGEST:
            return None
        is_objects = holder.dtype == object
        return dict(enumerate(np.asarray(holder).flat)) if is_objects else {0: holder.tobytes()}
    if isinstance(holder, (dict, list, tuple, deque, set)):
        if len(holder) > _LARGEST:
            return None
        return dict(holder) if isinstance(holder, dict) else dict(enumerate(holder))
    if isinstance(holder, MethodType):
        return {"self": holder.__self__, "function": holder.__func__}
    if isinstance(holder, FunctionType):
        return _seen_by(holder)
    attributes = dict(getattr(holder, "__dict__", {}))
    slots = [name for kind in type(holder).__mro__ for name in vars(kind).get("__slots__", ())]
    return {**attributes, **{name: getattr(holder, name, None) for name in slots}} or None


def _seen_by(function: FunctionType) -> dict[Any, Any]:
    if is_library(function.__code__.co_filename):
        return {"inner": getattr(function, "__wrapped__", None)}
    found = _named_globals(function.__code__.co_names, function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        with contextlib.suppress(ValueError):  # It is not yet bound.
            found[name] = cell.cell_contents
    return found


def _named_globals(names: Iterable[str], module: dict[str, Any]) -> dict[Any, Any]:
    return {("global", name): module[name] for name in names if name in module}
