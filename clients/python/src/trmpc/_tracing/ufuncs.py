"""NumPy's universal functions on traced values, with their methods and keywords."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import context
from .arrays import cast, each, elementwise, fixed, plain, wrap
from .casadi_values import from_matrix
from .matrix_product import matrix_product
from .operations import CONDITIONS, OPERATIONS
from .places import failure
from .scalars import as_number, is_casadi, is_traced

_OTHER_NAMES = {"bitwise_xor": "logical_xor"}
# What an element that `where=` leaves out of a reduction counts as
_NEUTRAL = {
    "add": 0.0,
    "multiply": 1.0,
    "logical_and": True,
    "logical_or": False,
    "minimum": np.inf,
    "maximum": -np.inf,
}


def call_ufunc(ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
    for operand in inputs:
        context.note_precision(getattr(operand, "dtype", None))
    if method == "at":
        return _update_at(ufunc, *inputs)
    inputs = tuple(from_matrix(value) if is_casadi(value) else value for value in inputs)
    out, where = keywords.pop("out", None), keywords.pop("where", True)
    if where is not True and method == "reduce" and ufunc.__name__ in _NEUTRAL:
        inputs, where = (np.where(where, inputs[0], _NEUTRAL[ufunc.__name__]),), True
    if where is not True and (out is None or method != "__call__"):
        raise failure(f"np.{ufunc.__name__} with where= needs out=, or its other values are unset")

    if is_traced([inputs, keywords.get("initial")]):
        result = _traced_result(ufunc, method, inputs, keywords)
    else:
        result = getattr(ufunc, method)(*plain(inputs, float), **keywords)
        if isinstance(result, np.ndarray) and result.dtype == float:
            result = result.astype(object)  # Traced values may yet be stored in it.
    if out is None:
        return result.item() if isinstance(result, np.ndarray) and not result.ndim else wrap(result)
    out[0][...] = result if where is True else np.where(where, result, out[0])
    return out[0]


def _traced_result(ufunc: np.ufunc, method: str, inputs: Any, keywords: dict[str, Any]) -> Any:
    name = _OTHER_NAMES.get(ufunc.__name__, ufunc.__name__)
    dtype = keywords.pop("dtype", None)
    operands = [np.asarray(operand, object) for operand in inputs]
    if method == "reduceat":
        operands[1] = fixed(inputs[1])
    if dtype is not None and name not in CONDITIONS:
        operands[0] = np.asarray(cast(operands[0], dtype))
    elif name == "add" and method in ("reduce", "accumulate", "reduceat"):
        operands[0] = each(as_number, operands[0])
    elif name.startswith("logical"):  # Reducing one element applies nothing to it.
        operands[0] = np.asarray(cast(operands[0], bool))

    if ufunc is np.matmul:
        result = matrix_product(*operands)
    elif name in OPERATIONS:
        result = getattr(elementwise(name, ufunc.nin), method)(*operands, **keywords)
    else:
        raise failure(f"np.{name} cannot be traced; build it from simpler functions")
    if np.ndim(result) == 2 and any(isinstance(operand, np.matrix) for operand in inputs):
        return result.view(np.matrix)
    return result


def _update_at(ufunc: np.ufunc, target: Any, index: Any, *others: Any) -> None:
    """One element after the other, so that a repeated index counts each time."""
    places = np.arange(target.size).reshape(target.shape)[fixed(index)]
    operands = [np.broadcast_to(np.asarray(other, object), np.shape(places)) for other in others]
    for place, *values in zip(np.ravel(places), *(operand.flat for operand in operands)):
        at = np.unravel_index(place, target.shape)
        target[at] = ufunc(target[at], *values)
