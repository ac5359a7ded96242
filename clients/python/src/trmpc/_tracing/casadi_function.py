from __future__ import annotations

from functools import partial
from typing import Any, Callable

import numpy as np

from .._errors import optional_module
from .casadi_graph import run
from .places import failure
from .scalars import is_traced
from .signature import as_result, with_parameters


def from_casadi(function: Any) -> Callable[..., Any]:
    """A casadi.Function as a NumPy function that `trace` can follow, alone or inside another.

    Its parameters have the names of the inputs, of which empty ones may be left out. Several
    outputs come as a dict by name.
    """
    casadi = optional_module("casadi", "from_casadi")
    if not isinstance(function, casadi.Function):
        raise failure('wrap CasADi expressions first: casadi.Function("f", [x, u], [value])')
    if function.has_free():
        raise failure(f"{function.name()} has free symbols: {', '.join(function.get_free())}")
    try:
        expanded = function if function.is_a("SXFunction") else function.expand()
    except RuntimeError as error:
        hint = (
            "a B-spline must come from casadi.interpolant, and must not be differentiated"
            if "BSpline" in str(error)
            else 'for a linear system use casadi.solve(A, b, "symbolicqr"), or use SX symbols'
        )
        raise failure(f"{function.name()} cannot be expanded to SX; {hint}") from error
    sizes = [function.numel_in(i) for i in range(function.n_in())]
    return with_parameters(partial(_evaluate, function, expanded), function.name_in(), sizes)


def _evaluate(function: Any, expanded: Any, arrays: list[Any]) -> Any:
    for i, array in enumerate(arrays):
        _check_layout(function, i, array.shape)
    if is_traced(arrays):
        outputs = run(expanded, arrays)
    else:  # CasADi's own values, which the check holds the trace against
        matrices = [
            a.astype(float).reshape(function.size_in(i), order="F") for i, a in enumerate(arrays)
        ]
        outputs = [np.array(output.full()) for output in function.call(matrices)]
    results = dict(zip(function.name_out(), map(as_result, outputs)))
    return results if len(results) != 1 else results.popitem()[1]


def _check_layout(function: Any, i: int, shape: tuple[int, ...]) -> None:
    """CasADi flattens a matrix by columns and NumPy by rows, so the two must not meet."""
    wanted = function.size_in(i)
    if min(wanted) < 2 or shape == wanted:
        return
    returns_one = any(function.size_out(k) == wanted for k in range(function.n_out()))
    if returns_one or sum(length > 1 for length in shape) > 1:
        raise failure(
            f"input {function.name_in(i)!r} of {function.name()} is a {wanted[0]} x {wanted[1]} "
            f"matrix, and is given shape {shape}; reshape it, or use casadi.vec on the function's "
            "input and output"
        )
