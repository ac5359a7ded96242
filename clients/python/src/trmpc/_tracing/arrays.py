"""Arrays of traced values."""

from __future__ import annotations

import functools
import sys
from typing import Any, Callable

import numpy as np

from .dispatch import Dispatch
from .places import CASADI
from .scalars import (
    Traced,
    apply_as_numpy,
    as_number,
    as_pythons,
    cast_number,
    is_bool,
    is_casadi,
    is_traced,
)


def each(function: Callable[[Any], Any], values: Any) -> Any:
    """An array of objects, also if it has no axes."""
    objects = np.asarray(values, object)
    return np.frompyfunc(function, 1, 1)(objects, out=np.empty(objects.shape, object))


def cast(values: Any, dtype: Any) -> Any:
    """A copy with what NumPy would store in an array of this type."""
    return wrap(each(lambda value: cast_number(value, dtype), values))


def promoted(result: Any) -> Any:
    """In an array that also holds other numbers, bools are numbers."""
    if isinstance(result, TracedArray):
        bools = [is_bool(value) for value in np.asarray(result).flat]
        if any(bools) and not all(bools):
            return each(as_number, result).view(type(result))
    return result


def wrap(result: Any) -> Any:
    """Lets an array of objects take part in tracing."""
    if isinstance(result, np.ndarray) and result.dtype == object:
        return result.view(TracedMatrix if isinstance(result, np.matrix) else TracedArray)
    if type(result) in (list, tuple):
        return type(result)(map(wrap, result))
    return result


def plain(value: Any, dtype: type = object) -> Any:
    """Without what makes NumPy hand a call to us."""
    if isinstance(value, (Traced, TracedArray)):
        array: Any = np.asarray(value, dtype)
        return array.view(np.matrix) if isinstance(value, np.matrix) else array
    if type(value) in (list, tuple):
        return type(value)(plain(item, dtype) for item in value)
    return value


def elementwise(name: str, count: int) -> Any:
    # An identity of None lets it reduce over several axes.
    return np.frompyfunc(functools.partial(apply_as_numpy, name), count, 1, identity=None)


class TracedArray(Dispatch, np.ndarray):
    """An array of Traced values and plain numbers."""

    def __getitem__(self, index: Any) -> Any:
        return super().__getitem__(fixed(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        if is_casadi(value):
            from .casadi_values import from_matrix

            value = np.squeeze(from_matrix(value))
        if self.size:
            holds_bools = is_bool(np.asarray(self).flat[0])
            value = np.asarray(cast(value, bool) if holds_bools else each(as_number, value))
        if np.size(value) == 1:
            value = np.asarray(value, object).item()
            if _is_mask(index) and index.shape == self.shape:  # This needs no branches.
                index, value = ..., np.where(index, value, self)
        super().__setitem__(fixed(index), value)

    def __mul__(self, other: Any) -> Any:
        if isinstance(self, np.matrix) or isinstance(other, np.matrix):
            return _matrix_product(self, other)
        return super().__mul__(other)

    def astype(self, dtype: Any, *args: Any, **keywords: Any) -> Any:
        # CasADi asks in this way whether an array is numbers, and must be told no.
        if is_traced(self) and not sys._getframe(1).f_code.co_filename.endswith(CASADI):
            return cast(self, dtype).view(type(self))
        return plain(self).astype(dtype, *args, **keywords)

    def tolist(self) -> Any:
        return each(as_pythons, self).tolist()

    def clip(self, min: Any = None, max: Any = None, *args: Any, **keywords: Any) -> Any:
        from .functions import clip

        return wrap(clip(self, min, max, *args, **keywords))

    def round(self, decimals: Any = 0, out: Any = None) -> Any:
        return (
            np.rint(self * 10.0**decimals, out=out) / 10.0**decimals
            if decimals
            else np.rint(self, out=out)
        )


class TracedMatrix(TracedArray, np.matrix):
    """The same as an np.matrix, whose `*` is the matrix product."""

    def __rmul__(self, other: Any) -> Any:
        return _matrix_product(other, self)


def _matrix_product(left: Any, right: Any) -> Any:
    a, b = np.asarray(left, object), np.asarray(right, object)
    product = np.atleast_2d(a) @ np.atleast_2d(b) if a.ndim and b.ndim else a * b
    return product.view(np.matrix).view(TracedMatrix)


def _is_mask(index: Any) -> bool:
    is_array = isinstance(index, np.ndarray) and index.dtype == object
    return is_array and all(map(is_bool, np.asarray(index).flat))


def fixed(index: Any) -> Any:
    """An index of plain numbers, at the price of a branch for each traced one."""
    if isinstance(index, tuple):
        return tuple(map(fixed, index))
    if not is_traced(index):
        return index
    values = np.asarray(index, object)
    if _is_mask(values):
        return values.astype(bool)
    return each(lambda value: value.__index__(), values).astype(int)[()]
