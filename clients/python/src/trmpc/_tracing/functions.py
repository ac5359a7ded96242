"""NumPy functions whose own code branches on values or calls LAPACK."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable, TypeVar

import numpy as np

from . import expression
from .arrays import TracedArray, cast, each, elementwise, plain, promoted, wrap
from .expression import Node
from .places import failure
from .scalars import Traced, is_bool, is_traced, node_of, with_nan_traced

F = TypeVar("F", bound=Callable[..., Any])
_REPLACEMENTS: dict[object, Callable[..., Any]] = {}


def call_function(function: Any, args: Any, keywords: Any) -> Any:
    traced = is_traced([args, list(keywords.values())])
    if not traced and function.__module__.startswith("numpy.linalg"):
        return function(*plain(args, float), **keywords)
    arrays = [np.asarray(a).view(TracedArray) if isinstance(a, Traced) else a for a in args]
    try:
        if function in _REPLACEMENTS and traced:
            return promoted(wrap(_REPLACEMENTS[function](*args, **keywords)))
        return promoted(wrap(function._implementation(*arrays, **keywords)))
    except TypeError as error:
        if not traced:  # Constants, in an array that merely has room for traced values
            return function(*plain(args, float), **keywords)
        raise failure(f"np.{function.__name__} cannot be traced here: {error}") from None


def _replaces(*functions: object) -> Callable[[F], F]:
    def register(replacement: F) -> F:
        _REPLACEMENTS.update(dict.fromkeys(functions, replacement))
        return replacement

    return register


def _objects(value: Any) -> Any:
    return np.asarray(value, object)


def _literal(values: Any) -> Node:
    values = _objects(values)
    return expression.array([_literal(row) for row in values]) if values.ndim else node_of(values)


@_replaces(np.where)
def _where(condition: Any, *choices: Any) -> Any:
    if len(choices) != 2:
        raise failure("np.where needs a condition and two values to be traced")
    if not is_traced(condition):
        return np.where(np.asarray(condition, bool), *map(_objects, choices))
    choices = tuple(each(with_nan_traced, choice) for choice in choices)
    return elementwise("where", 3)(*map(_objects, (condition, *choices)))


@_replaces(np.select)
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in zip(condlist[::-1], choicelist[::-1]):
        default = _where(condition, choice, default)
    return default


@_replaces(np.clip)
def clip(a: Any, a_min: Any = None, a_max: Any = None, out: Any = None, **bounds: Any) -> Any:
    lower, upper = bounds.pop("min", a_min), bounds.pop("max", a_max)
    if bounds:
        raise failure(f"np.clip cannot be traced with {', '.join(bounds)}=")
    if lower is None or upper is None:
        return np.minimum(a, upper, out=out) if lower is None else np.maximum(a, lower, out=out)
    result = elementwise("clip", 3)(*map(_objects, (a, lower, upper)))
    if out is None:
        return result
    out[...] = result
    return out


@_replaces(np.round, np.around)
def _round(a: Any, decimals: int = 0) -> Any:
    return wrap(_objects(a)).round(decimals)


@_replaces(np.nan_to_num)
def _nan_to_num(
    x: Any, copy: bool = True, nan: Any = 0.0, posinf: Any = None, neginf: Any = None
) -> Any:
    largest = np.finfo(float).max
    result = _where(np.isnan(x), nan, x)
    result = _where(x > largest, largest if posinf is None else posinf, result)
    result = _where(x < -largest, -largest if neginf is None else neginf, result)
    if copy or isinstance(x, Traced):
        return result
    x[...] = result
    return x


@_replaces(np.copyto)
def _copyto(dst: Any, src: Any, casting: str = "same_kind", where: Any = True) -> None:
    dst[...] = src if where is True else _where(where, src, dst)


@_replaces(np.diff)
def _diff(a: Any, *args: Any, **keywords: Any) -> Any:
    """Of bools, NumPy gives whether they differ: the parity of their difference."""
    result = wrap(np.diff(_objects(a), *args, **{k: plain(v) for k, v in keywords.items()}))
    is_logical = all(map(is_bool, _objects(a).flat)) and not {"prepend", "append"} & set(keywords)
    return result % 2 != 0 if is_logical else result


def _extreme_ignoring_nan(ufunc: np.ufunc, a: Any, axis: Any = None, keepdims: bool = False) -> Any:
    return ufunc.reduce(wrap(_objects(a)), axis=axis, keepdims=keepdims)


_replaces(np.nanmin)(partial(_extreme_ignoring_nan, np.fmin))
_replaces(np.nanmax)(partial(_extreme_ignoring_nan, np.fmax))


@_replaces(np.isclose)
def _isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    return np.abs(np.subtract(a, b)) <= atol + rtol * np.abs(b)


@_replaces(np.allclose)
def _allclose(*args: Any, **keywords: Any) -> Any:
    return np.all(_isclose(*args, **keywords))


@_replaces(np.count_nonzero)
def _count_nonzero(a: Any, axis: Any = None, keepdims: bool = False) -> Any:
    return np.sum(cast(a, bool), axis=axis, keepdims=keepdims)


@_replaces(np.sinc)
def _sinc(x: Any) -> Any:
    return _where(x == 0, 1.0, np.sin(np.pi * x) / (np.pi * x))


@_replaces(np.interp)
def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    tables = _literal(xp), _literal(fp)
    look_up = np.frompyfunc(
        lambda at: Traced(expression.call("interp", node_of(at), *tables)), 1, 1
    )
    result = look_up(_objects(x))
    if left is not None:
        result = _where(x < xp[0], left, result)
    return result if right is None else _where(x > xp[-1], right, result)


@_replaces(np.linalg.norm)
def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x, over = wrap(np.atleast_1d(_objects(x))), {"axis": axis, "keepdims": keepdims}
    if ord in (None, "fro"):
        return np.sqrt(np.sum(x**2, **over))
    if x.ndim > 1 and not isinstance(axis, int):
        raise failure("of the matrix norms, only Frobenius's can be traced")
    if ord in (np.inf, -np.inf):
        return (np.max if ord > 0 else np.min)(abs(x), **over)
    if ord == 0:
        return np.sum(x != 0, **over)
    return np.sum(abs(x) ** ord, **over) ** (1 / ord)


@_replaces(np.linalg.solve)
def _solve(a: Any, b: Any) -> Any:
    a, b, is_matrix = _objects(a), _objects(b), isinstance(b, np.matrix)
    if b.ndim not in (1, 2) or a.shape != (len(b), len(b)):
        raise failure(f"cannot solve a matrix of shape {a.shape} for one of shape {b.shape}")
    solution = expression.call("solve", _literal(a), _literal(b))
    result = np.empty(b.shape, object)
    for index in np.ndindex(b.shape):
        result[index] = Traced(expression.shared("{}" + str(list(index)), (solution,)))
    return result.view(np.matrix) if is_matrix else result


@_replaces(np.linalg.inv)
def _inverse(a: Any) -> Any:
    return _solve(a, np.eye(len(a)).view(np.matrix if isinstance(a, np.matrix) else np.ndarray))


@_replaces(np.linalg.det)
def _determinant(a: Any) -> Any:
    a = _objects(a)
    if a.shape != (len(a), len(a)) or len(a) > 6:
        raise failure(f"np.linalg.det is traced for square matrices up to 6 x 6, not {a.shape}")
    if len(a) == 1:
        return a[0, 0]
    minors = (_determinant(np.delete(a[1:], column, 1)) for column in range(len(a)))
    return sum((-1) ** column * a[0, column] * minor for column, minor in enumerate(minors))
