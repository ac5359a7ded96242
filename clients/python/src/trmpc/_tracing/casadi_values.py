"""Lets CasADi's own functions take traced values, each of which stands behind an SX symbol.

What they return stays an SX matrix, with CasADi's rules, until it meets traced code again.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from . import context
from .arrays import each, wrap
from .casadi_graph import run
from .places import failure
from .scalars import Traced, apply, is_casadi, is_traced


def _symbols() -> dict[Any, Any]:
    trace = context.current()
    return trace.casadi_symbols if trace else {}


def to_matrix(values: Any) -> Any:
    casadi, symbols = sys.modules["casadi"], _symbols()

    def convert(value: Any) -> Any:
        if not isinstance(value, Traced):
            return casadi.SX(value)
        if value.node not in symbols:
            symbols[value.node] = casadi.SX.sym(f"traced{len(symbols)}")
        return symbols[value.node]

    objects = np.asarray(values, object)
    if objects.ndim > 2:
        raise failure(f"CasADi takes no array of shape {objects.shape}")
    column = casadi.SX(casadi.vertcat(*map(convert, objects.ravel("F"))))
    return casadi.reshape(column, *objects.shape) if objects.ndim == 2 else column


def from_matrix(matrix: Any) -> Any:
    """An array with the matrix's two axes, or a number if it has one element."""
    casadi = sys.modules["casadi"]
    if isinstance(matrix, casadi.DM):
        result = matrix.full()
    elif isinstance(matrix, casadi.SX):
        nodes = {symbol.element_hash(): node for node, symbol in _symbols().items()}
        used = casadi.symvar(matrix)
        for symbol in used:
            if symbol.element_hash() not in nodes:
                raise failure(f"the CasADi symbol {symbol} has no value; substitute one")
        inputs = np.array([Traced(nodes[symbol.element_hash()]) for symbol in used], object)
        function = casadi.Function("expression", [casadi.SX(casadi.vertcat(*used))], [matrix])
        result = run(function, [inputs])[0]
    else:
        raise failure(f"CasADi's {type(matrix).__name__} cannot be traced here; use SX")
    return result.item() if result.size == 1 else wrap(result)


def as_objects(value: Any) -> Any:
    """A plain array of traced values and numbers, with no CasADi value inside."""
    objects = np.asarray(from_matrix(value) if is_casadi(value) else value, object)
    return each(lambda item: from_matrix(item) if is_casadi(item) else item, objects)


def broadcast(name: str, *operands: Any) -> Any:
    """An operator between a traced number and a CasADi matrix, which gives such a matrix."""
    result = np.frompyfunc(lambda *pair: apply(name, *pair), 2, 1)(*map(as_objects, operands))
    return (
        to_matrix(result) if is_traced(result) else sys.modules["casadi"].DM(result.astype(float))
    )
