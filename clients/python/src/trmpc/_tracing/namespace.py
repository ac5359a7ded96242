"""Runs a function against a copy of its module's names, in which there are stand-ins."""

from __future__ import annotations

import functools
from types import CellType, FunctionType, MethodType
from typing import Any, Callable, Mapping

from .stand_ins import EXTREMES, stand_in

IS_COPY = "__traced_copy__"


def traceable(
    function: Callable[..., Any],
    built_ins: Mapping[str, Any] = EXTREMES,
    decorate: Callable[[Any], Any] = lambda value: value,
) -> Callable[..., Any]:
    """The function, and those of its module that it may call, on names with stand-ins.

    `decorate` may replace each function that these can see.
    """
    if isinstance(function, MethodType):
        return MethodType(traceable(function.__func__, built_ins, decorate), function.__self__)
    if isinstance(function, functools.partial):
        inner = traceable(function.func, built_ins, decorate)
        return functools.partial(inner, *function.args, **function.keywords)
    if not isinstance(function, FunctionType):
        return function
    original = function.__globals__
    names: dict[str, Any] = {**built_ins, IS_COPY: True}
    copies: dict[int, Any] = {}
    cells: dict[int, CellType] = {}  # Closures that share a variable go on sharing it.

    def adapt(value: Any) -> Any:
        if not isinstance(value, FunctionType) or value.__globals__ is not original:
            return decorate(stand_in(value))
        if id(value) not in copies:
            closure = value.__closure__ or ()
            fresh = [old for old in closure if id(old) not in cells]
            own = tuple(cells.setdefault(id(old), CellType()) for old in closure)
            defaults = value.__defaults__ and tuple(map(stand_in, value.__defaults__))
            copy = FunctionType(value.__code__, names, None, defaults, own)
            copy.__kwdefaults__ = value.__kwdefaults__
            copy.__dict__.update(value.__dict__)
            copies[id(value)] = decorate(copy)
            for old in fresh:
                if old != CellType():  # Else it is not yet bound.
                    cells[id(old)].cell_contents = adapt(old.cell_contents)
        return copies[id(value)]

    names.update({name: adapt(value) for name, value in list(original.items())})
    return adapt(function)  # type: ignore[no-any-return]
