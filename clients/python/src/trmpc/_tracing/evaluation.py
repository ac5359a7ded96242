"""Computes nodes as the problem language defines them, at many points at once."""

from __future__ import annotations

import ast
import math
from typing import Any, Callable, Iterator, Mapping, Sequence

import numpy as np

from .expression import Node, in_order


def _solve(matrices: Any, sides: Any) -> Any:
    solutions = np.full(sides.shape, np.nan)
    for point, (matrix, side) in enumerate(zip(matrices, sides)):
        if np.isfinite(matrix).all() and np.linalg.slogdet(matrix)[0]:
            solutions[point] = np.linalg.solve(matrix, side)
    return solutions


_NAMED = [
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
    "exp",
    "log",
    "sqrt",
    "log1p",
    "expm1",
    "hypot",
]
_ROUNDED: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _NAMED},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "tan2")},
    "{} + {}": np.add,
    "{} - {}": np.subtract,
    "{} * {}": np.multiply,
    "{} / {}": np.divide,
    "{} % {}": np.remainder,
    "{}^{}": np.power,
    "erf": np.vectorize(math.erf),
    "interp": lambda *columns: np.array([np.interp(*row) for row in zip(*columns)]),
    "solve": _solve,
    "{} @ {}": lambda matrices, vectors: np.einsum("pij,pj->pi", matrices, vectors),
}
_EXACT: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("abs", "sign", "floor", "ceil", "round", "where")},
    "{} < {}": np.less,
    "{} <= {}": np.less_equal,
    "{} > {}": np.greater,
    "{} >= {}": np.greater_equal,
    "{} == {}": np.equal,
    "{} != {}": np.not_equal,
    "{} and {}": np.logical_and,
    "{} or {}": np.logical_or,
    "not {}": np.logical_not,
    "-{}": np.negative,
    "transpose": lambda matrices: np.swapaxes(matrices, 1, 2),
    "min": np.minimum,
    "max": np.maximum,
    "clamp": lambda a, lower, upper: np.minimum(np.maximum(a, lower), upper),
}


def values_of(
    results: Sequence[Node], inputs: Mapping[Node, Any], noise: float = 0.0
) -> Iterator[tuple[Node, Any]]:
    """Each node that the results need, with its value at each point.

    `noise` is a relative error, drawn for each input and for each operation that rounds.
    """
    count = len(next(iter(inputs.values())))
    random = np.random.default_rng(0)
    nodes = in_order(results)
    last_user = {operand: node for node in nodes for operand in node.operands}
    known: dict[Node, Any] = {}
    for node in nodes:
        name = node.template.partition("(")[0]
        operands = [known[operand] for operand in node.operands]
        if node in inputs:
            value = inputs[node]
        elif not operands:  # Without a number, it was left over from another trace.
            value = np.full(count, np.nan if node.number is None else node.number)
        elif node.shape:
            value = np.stack(operands, axis=1).reshape(count, *node.shape)
        elif name.startswith("["):
            value = np.stack(operands, axis=1)
        elif name.startswith("{}["):
            value = operands[0][(slice(None), *ast.literal_eval(name[2:]))]
        else:
            value = np.asarray((_ROUNDED.get(name) or _EXACT[name])(*operands), float)
        if noise and (name in _ROUNDED or node in inputs):
            value = value * (1 + noise * random.uniform(-1, 1, value.shape))
        known[node] = value
        yield node, value
        for operand in node.operands:
            if last_user[operand] is node:
                known.pop(operand, None)


def evaluate(results: Sequence[Node], inputs: Mapping[Node, Any], noise: float = 0.0) -> Any:
    """A row for each point, and a column for each result."""
    wanted = set(results)
    found = {node: value for node, value in values_of(results, inputs, noise) if node in wanted}
    return np.stack([found[node] for node in results], axis=1)
