"""Lets ordinary code be traced: `dx = np.zeros(4)`, `math.sin(x)`, `max(a, b)`, `float(a)`.

NumPy hands a call to us only if an argument is traced, and math and the built-ins never do. These
stand in for them, and in a thread that is not tracing they do just what the originals do.
"""

from __future__ import annotations

import builtins
import functools
import inspect
import math
from numbers import Real
from types import ModuleType
from typing import Any, Callable

import numpy as np

from . import context
from .arrays import cast, promoted, wrap
from .casadi_values import as_objects
from .operations import NOT_IN_NUMPY, OPERATIONS, unless_nan
from .scalars import Traced, apply, as_pythons, is_pythons, is_traced, node_of

_FILLED = (np.zeros, np.ones, np.full, np.eye, np.identity, np.zeros_like)
_UNFILLED = ((np.empty, np.zeros), (np.empty_like, np.zeros_like))
_CONVERSIONS = (np.array, np.asarray, np.asanyarray, np.ascontiguousarray)
_INVERSES = ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")
_MATH_NAMES = {"pow": "power", **{f"a{name}": f"arc{name}" for name in _INVERSES}}


def _is_close(a: Any, b: Any, rel_tol: Any = 1e-9, abs_tol: Any = 0.0) -> Any:
    return abs(a - b) <= np.maximum(rel_tol * np.maximum(abs(a), abs(b)), abs_tol)


def _hypot(*sides: Any) -> Any:
    return functools.reduce(np.hypot, sides) if len(sides) > 1 else abs(sides[0])


# Those of math's functions that NumPy lacks, or means otherwise
_MATH: dict[str, Callable[..., Any]] = {
    "log": lambda a, base=None: np.log(a) if base is None else np.log(a) / np.log(base),
    "remainder": lambda a, b: a - b * np.rint(a / b),
    "hypot": _hypot,
    "dist": lambda p, q: _hypot(*(a - b for a, b in zip(p, q))),
    "fsum": sum,
    "isclose": _is_close,
    "modf": lambda a: (a - np.trunc(a), np.trunc(a)),
    **{name: functools.partial(apply, name) for name in NOT_IN_NUMPY},
}


class _Module:
    def __init__(self, module: ModuleType, **own: Any) -> None:
        self._module, self._own = module, own

    def __getattr__(self, name: str) -> Any:
        value = getattr(object.__getattribute__(self, "_module"), name)
        return self._own.get(name, stand_in(value)) if context.current() else value


class _Function:
    def __init__(self, adapter: Callable[..., Any], original: Any) -> None:
        self._adapter, self._original = adapter, original

    def __call__(self, /, *args: Any, **keywords: Any) -> Any:
        if context.current():
            return self._adapter(self._original, *args, **keywords)
        return self._original(*args, **keywords)

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_original"), name)


class _NumberType(type):
    """Such as `float`, which as a type must go on serving `isinstance` and `dtype=`."""

    def __call__(cls, *args: Any, **keywords: Any) -> Any:
        if len(args) == 1 and is_traced(args[0]) and as_objects(args[0]).size == 1:
            number = cast(as_objects(args[0]), cls.__mro__[1]).item()
            return number if issubclass(cls, np.generic) else as_pythons(number)
        return cls.__mro__[1](*args, **keywords)

    def __instancecheck__(cls, value: object) -> bool:
        return isinstance(value, cls.__mro__[1])

    def __subclasscheck__(cls, other: type) -> bool:
        return issubclass(other, cls.__mro__[1])

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is cls.__mro__[1]

    def __hash__(cls) -> int:
        return hash(cls.__mro__[1])


def _filled(function: Any, *args: Any, **keywords: Any) -> Any:
    """An array of floats that has room for traced values."""
    result = function(*args, **keywords)
    context.note_precision(result.dtype)
    return wrap(result.astype(object) if result.dtype.kind == "f" else result)


def _converted(function: Any, values: Any, dtype: Any = None, *args: Any, **keywords: Any) -> Any:
    if not is_traced(values):
        return _filled(function, values, dtype, *args, **keywords)
    context.note_precision(dtype)
    if isinstance(values, np.ndarray):
        result = wrap(function(values, object, *args, **keywords))
        # No copy where NumPy would make none
        if dtype is None or (np.dtype(dtype) == float and not _holds_bools(result)):
            return result
    else:
        result = promoted(wrap(function(as_objects(values), object, *args, **keywords)))
    return cast(result, object if dtype is None else dtype)


def _holds_bools(values: Any) -> bool:
    return any(getattr(value, "is_bool", False) for value in values.flat)


def _numpy(function: Any, *args: Any, **keywords: Any) -> Any:
    """NumPy does not look inside a list, as in np.linalg.norm([a, b])."""
    arrays = [
        promoted(wrap(np.array(arg, object)))
        if is_traced(arg) and _is_list_of_numbers(arg)
        else arg
        for arg in args
    ]
    return wrap(function(*wrap(arrays), **keywords))


def _is_list_of_numbers(values: Any) -> bool:
    return isinstance(values, (list, tuple)) and all(
        isinstance(value, (Traced, Real)) or _is_list_of_numbers(value) for value in values
    )


def _math(function: Any, *args: Any, **keywords: Any) -> Any:
    name = _MATH_NAMES.get(function.__name__, function.__name__)
    if name == "fsum":
        args = (list(args[0]),)
    if not is_traced(args) or (name not in _MATH and name not in OPERATIONS):
        return function(*args, **keywords)
    numbers = [as_objects(arg)[()] for arg in args]
    return as_pythons((_MATH.get(name) or getattr(np, name))(*wrap(numbers), **keywords))


def _extreme(builtin: Any, *args: Any, **keywords: Any) -> Any:
    values = list(args[0] if len(args) == 1 else args)
    if keywords or not is_traced(values) or any(isinstance(v, (list, tuple)) for v in values):
        return builtin(values, **keywords)
    ufunc = np.minimum if builtin is builtins.min else np.maximum

    def choose(first: Any, second: Any) -> Any:
        if not is_traced([first, second]):
            return builtin(first, second)
        best = ufunc(*(wrap(as_objects(value)) for value in (first, second)))
        if not isinstance(best, Traced):
            return best
        # Python keeps the first unless the second beats it, which NaN never does.
        node = unless_nan(node_of(second), best.node, node_of(first))
        return Traced(node, best.is_bool, is_pythons(first) and is_pythons(second))

    return functools.reduce(choose, values)


def _number_types(*kinds: type) -> dict[str, type]:
    return {k.__name__: _NumberType(k.__name__, (k,), {"dtype": np.dtype(k)}) for k in kinds}


EXTREMES = {builtin.__name__: _Function(_extreme, builtin) for builtin in (min, max)}
NUMBER_TYPES = _number_types(float, int)
NUMPY_TYPES = _number_types(np.float64, np.float32)


def with_numpy_types(value: Any) -> Any:
    """The stand-in for NumPy, such that np.float64(a) takes a traced value."""
    return _Module(np, **NUMPY_TYPES) if type(value) is _Module and value._module is np else value


def stand_in(value: Any) -> Any:
    """The value itself, if it needs none."""
    if any(value is module for module in (np, np.linalg, math)):
        return _Module(value)
    if isinstance(value, np.ufunc):
        return _Function(_numpy, value)
    if type(value) is _Function or not (inspect.isroutine(value) or type(value) is type(np.stack)):
        return value
    for unfilled, zeroed in _UNFILLED:
        if value is unfilled:  # What memory happens to hold must not reach the text.
            return _Function(_filled, zeroed)
    if any(value is function for function in _FILLED):
        return _Function(_filled, value)
    if any(value is function for function in _CONVERSIONS):
        return _Function(_converted, value)
    module = str(getattr(value, "__module__", "")).partition(".")[0]
    adapter: Any = {"numpy": _numpy, "math": _math}.get(module)
    return _Function(adapter, value) if adapter else value
