"""Runs the instructions of an SX function on traced values."""

from __future__ import annotations

import sys
from functools import lru_cache, partial
from typing import Any, Callable

import numpy as np

from .casadi_interpolant import KINDS, interpolate
from .places import failure
from .scalars import apply, as_number, with_nan_traced

# CasADi's operations, without their OP_, as NumPy names them
_SAME = "add sin cos tan sinh cosh tanh exp log sqrt fabs sign floor ceil fmod copysign hypot"
_NAMES = {
    **{name.upper(): name for name in [*_SAME.split(), "log1p", "expm1", "erf", "fmin", "fmax"]},
    **{f"A{n.upper()}": f"arc{n}" for n in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    "ASSIGN": "positive",
    "SUB": "subtract",
    "MUL": "multiply",
    "DIV": "divide",
    "NEG": "negative",
    "POW": "power",
    "CONSTPOW": "power",
    "SQ": "square",
    "INV": "reciprocal",
    "LT": "less",
    "LE": "less_equal",
    "EQ": "equal",
    "NE": "not_equal",
    "NOT": "logical_not",
    "AND": "logical_and",
    "OR": "logical_or",
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{code: partial(apply, name) for code, name in _NAMES.items()},
    "TWICE": lambda x: apply("multiply", 2, x),
    "IF_ELSE_ZERO": lambda condition, x: apply("where", condition, with_nan_traced(x), 0.0),
    "REMAINDER": lambda a, b: a - b * apply("rint", apply("divide", a, b)),
}


@lru_cache(maxsize=None)
def _codes() -> dict[int, str]:
    names = vars(sys.modules["casadi"])
    return {code: name[3:] for name, code in names.items() if name.startswith("OP_")}


def run(function: Any, arrays: list[Any]) -> list[Any]:
    """A matrix of objects for each output."""
    # CasADi counts only the nonzeros of a matrix, column by column.
    inputs = [array.ravel("F")[function.sparsity_in(i).find()] for i, array in enumerate(arrays)]
    places = [function.sparsity_out(i).get_triplet() for i in range(function.n_out())]
    outputs = [np.full(function.size_out(i), 0.0, object) for i in range(function.n_out())]
    work: dict[int, Any] = {}
    instructions = None  # Few functions need them.
    for k in range(function.n_instructions()):
        code = _codes()[function.instruction_id(k)]
        reads, writes = function.instruction_input(k), function.instruction_output(k)
        if code == "CONST":
            work[writes[0]] = function.instruction_constant(k)
        elif code == "INPUT":
            work[writes[0]] = inputs[reads[0]][reads[1]]
        elif code == "OUTPUT":
            rows, columns = places[writes[0]]
            outputs[writes[0]][rows[writes[1]], columns[writes[1]]] = work[reads[0]]
        elif code == "CALL":
            instructions = function.instructions_sx() if instructions is None else instructions
            results = _call(instructions[k].which_function(), [work[read] for read in reads])
            work.update(zip(writes, results))
        elif code in _OPERATIONS:
            work[writes[0]] = as_number(_OPERATIONS[code](*(work[read] for read in reads)))
        else:
            raise failure(f"{function.name()} uses {code.lower()}, which cannot be traced")
    return outputs


def _call(function: Any, operands: list[Any]) -> list[Any]:
    """What CasADi leaves as a call when it expands a function."""
    if function.class_name() in KINDS:
        return interpolate(function, operands)
    raise failure(
        f"{function.name()}, a {function.class_name()}, cannot be traced; an integrator must be "
        '"rk" with the option {"simplify": True}'
    )
