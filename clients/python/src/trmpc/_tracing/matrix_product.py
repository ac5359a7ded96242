"""Writes a product with a large param as `W @ v`.

Each mention of an array counts towards the language's limits by its size, so a layer of a network
would be refused if it were written entry by entry.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from . import context, expression
from .expression import ATOM, PRODUCT, Node
from .scalars import Traced, node_of

_FEWEST_ENTRIES = 256  # Smaller ones keep NumPy's order of sums, and with it their rounding.


def matrix_product(left: Any, right: Any) -> Any:
    """np.matmul, of plain arrays of objects."""
    if right.ndim and left.shape[-1:] == right.shape[:1] and max(left.ndim, right.ndim) == 2:
        matrix = _param_node(left)
        if matrix is not None:
            return _times_rows(matrix, len(left), right.T).T
        matrix = _param_node(right.T)
        if matrix is not None:
            return _times_rows(matrix, len(right.T), left)
    return np.matmul(left, right)


def _param_node(matrix: Any) -> Node | None:
    """A node, if the matrix is the whole of a declared one or of its transpose."""
    trace = context.current()
    if not trace or matrix.ndim != 2 or matrix.size < _FEWEST_ENTRIES:
        return None
    nodes = np.frompyfunc(lambda value: getattr(value, "node", None), 1, 1)(matrix)
    for name, declared in trace.matrices.items():
        for is_transposed, candidate in enumerate([declared, declared.T]):
            if candidate.shape == nodes.shape and (candidate == nodes).all():
                whole = expression.named_matrix(name, declared)
                return expression.call("transpose", whole) if is_transposed else whole
    return None


def _times_rows(matrix: Node, height: int, rows: Any) -> Any:
    result = np.empty((*rows.shape[:-1], height), object)
    for index in np.ndindex(rows.shape[:-1]):
        vector = expression.array([node_of(value) for value in rows[index]])
        product = expression.infix("@", PRODUCT, matrix, vector)
        entries = (
            expression.shared(f"{{}}[{i}]", (product,), ATOM, (ATOM,)) for i in range(height)
        )
        result[index] = list(map(Traced, entries))
    return result
