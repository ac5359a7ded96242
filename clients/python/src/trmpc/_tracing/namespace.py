"""Lets ordinary code be traced: `dx = np.zeros(4)`, `math.sin(x)`, `max(a, b)`.

NumPy hands a call to us only if an argument is traced, and math and the built-ins never do. So a
function runs against a copy of its module's names in which these are stand-ins. The module itself,
and NumPy, are left alone.
"""

from __future__ import annotations

import builtins
import functools
import inspect
import math
from numbers import Real
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any, Callable

import numpy as np

from .operations import NOT_IN_NUMPY
from .values import Traced, apply, is_traced, wrap

_FILLED = (np.zeros, np.ones, np.empty, np.full, np.eye, np.identity, np.zeros_like, np.empty_like)
_CONVERSIONS = (np.array, np.asarray, np.asanyarray)
_MATH_NAMES = {"pow": "power", **{f"a{n}": f"arc{n}" for n in ("sin", "cos", "tan", "tan2")}}
_MATH_NAMES.update({f"a{name}": f"arc{name}" for name in ("sinh", "cosh", "tanh")})


class _Module:
    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return _stand_in(getattr(self._module, name))


def _filled(function: Any, *args: Any, **keywords: Any) -> Any:
    """An array of floats that has room for traced values."""
    result = function(*args, **keywords)
    return wrap(result.astype(object) if result.dtype.kind == "f" else result)


def _converted(function: Any, values: Any, *args: Any, **keywords: Any) -> Any:
    if not is_traced(values):
        return _filled(function, values, *args, **keywords)
    return wrap(function(values, **{**keywords, "dtype": object}))


def _numpy(function: Any, *args: Any, **keywords: Any) -> Any:
    """NumPy does not look inside a list, as in np.linalg.norm([a, b])."""
    arrays = [
        wrap(np.array(arg, object)) if is_traced(arg) and _is_list_of_numbers(arg) else arg
        for arg in args
    ]
    return wrap(function(*wrap(arrays), **keywords))


def _is_list_of_numbers(values: Any) -> bool:
    return isinstance(values, (list, tuple)) and all(
        isinstance(value, (Traced, Real)) or _is_list_of_numbers(value) for value in values
    )


def _math(function: Any, *args: Any) -> Any:
    name = function.__name__
    if not is_traced(args) or name == "remainder":  # NumPy's remainder is another function.
        return function(*args)
    if name == "log" and len(args) == 2:
        return np.log(args[0]) / np.log(args[1])
    if name in NOT_IN_NUMPY:
        return apply(name, *args)
    twin = getattr(np, _MATH_NAMES.get(name, name), function)
    return functools.reduce(twin, args) if name == "hypot" else twin(*args)


def _extreme(builtin: Any, ufunc: np.ufunc, *args: Any, **keywords: Any) -> Any:
    values = list(args[0] if len(args) == 1 else args)
    if keywords or not is_traced(values):
        return builtin(values, **keywords)
    return functools.reduce(ufunc, values)


def _stand_in(value: Any) -> Any:
    if any(value is module for module in (np, np.linalg, math)):
        return _Module(value)
    if not (inspect.isroutine(value) or type(value) is type(np.stack)):
        return value
    if any(value is function for function in _FILLED):
        return functools.partial(_filled, value)
    if any(value is function for function in _CONVERSIONS):
        return functools.partial(_converted, value)
    module = str(getattr(value, "__module__", "")).partition(".")[0]
    adapter: Any = {"numpy": _numpy, "math": _math}.get(module)
    return functools.partial(adapter, value) if adapter else value


def traceable(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, and those of its module that it may call, on names with stand-ins."""
    if isinstance(function, MethodType):
        return MethodType(traceable(function.__func__), function.__self__)
    if isinstance(function, functools.partial):
        return functools.partial(traceable(function.func), *function.args, **function.keywords)
    if not isinstance(function, FunctionType):
        return function
    original = function.__globals__
    names: dict[str, Any] = {
        "min": functools.partial(_extreme, builtins.min, np.minimum),
        "max": functools.partial(_extreme, builtins.max, np.maximum),
    }
    copies: dict[int, FunctionType] = {}
    cells: dict[int, CellType] = {}  # Closures that share a variable go on sharing it.

    def adapt(value: Any) -> Any:
        if not isinstance(value, FunctionType) or value.__globals__ is not original:
            return _stand_in(value)
        if id(value) not in copies:
            closure = value.__closure__ or ()
            fresh = [old for old in closure if id(old) not in cells]
            own = tuple(cells.setdefault(id(old), CellType()) for old in closure)
            copy = FunctionType(value.__code__, names, None, value.__defaults__, own)
            copy.__kwdefaults__ = value.__kwdefaults__
            copy.__dict__.update(value.__dict__)
            copies[id(value)] = copy
            for old in fresh:
                if old != CellType():  # Else it is not yet bound.
                    cells[id(old)].cell_contents = adapt(old.cell_contents)
        return copies[id(value)]

    names.update({name: adapt(value) for name, value in list(original.items())})
    return adapt(function)  # type: ignore[no-any-return]
