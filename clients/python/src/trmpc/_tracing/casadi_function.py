from __future__ import annotations

from functools import partial
from typing import Any, Callable

import numpy as np

from .._errors import optional_module
from .expression import failure
from .signature import as_result, with_parameters
from .values import apply

# CasADi's operations, without their OP_, as NumPy names them
_SAME = "add sin cos tan sinh cosh tanh exp log sqrt fabs sign floor ceil fmod copysign hypot"
_NAMES = {
    **{name.upper(): name for name in [*_SAME.split(), "log1p", "expm1", "erf"]},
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
    # They differ only on NaN, and a plan that meets one is better dropped.
    "FMIN": "minimum",
    "FMAX": "maximum",
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{code: partial(apply, name) for code, name in _NAMES.items()},
    "TWICE": lambda x: 2 * x,
    "IF_ELSE_ZERO": lambda condition, x: apply("where", condition, x, 0.0),
    "REMAINDER": lambda a, b: a - b * apply("rint", a / b),
}


def from_casadi(function: Any) -> Callable[..., Any]:
    """A casadi.Function as a NumPy function that `trace` can follow, alone or inside another.

    Its parameters have the names of the inputs. Several outputs come as a dict by name.
    """
    casadi = optional_module("casadi", "from_casadi")
    if not isinstance(function, casadi.Function):
        raise failure('wrap CasADi expressions first: casadi.Function("f", [x, u], [value])')
    if function.has_free():
        raise failure(f"{function.name()} has free symbols: {', '.join(function.get_free())}")
    if not function.is_a("SXFunction"):
        try:
            function = function.expand()
        except RuntimeError as error:
            raise failure(f"{function.name()} cannot be expanded to SX") from error
    codes = {getattr(casadi, name): name[3:] for name in dir(casadi) if name.startswith("OP_")}
    sizes = [function.numel_in(i) for i in range(function.n_in())]
    return with_parameters(partial(_evaluate, function, codes), function.name_in(), sizes)


def _evaluate(function: Any, codes: dict[int, str], arrays: list[Any]) -> Any:
    # CasADi counts only the nonzeros of a matrix, column by column.
    inputs = [array.ravel("F")[function.sparsity_in(i).find()] for i, array in enumerate(arrays)]
    places = [function.sparsity_out(i).get_triplet() for i in range(function.n_out())]
    outputs = [np.full(function.size_out(i), 0.0, object) for i in range(function.n_out())]
    work: dict[int, Any] = {}
    for k in range(function.n_instructions()):
        code = codes[function.instruction_id(k)]
        reads, writes = function.instruction_input(k), function.instruction_output(k)
        if code == "CONST":
            work[writes[0]] = function.instruction_constant(k)
        elif code == "INPUT":
            work[writes[0]] = inputs[reads[0]][reads[1]]
        elif code == "OUTPUT":
            rows, columns = places[writes[0]]
            outputs[writes[0]][rows[writes[1]], columns[writes[1]]] = work[reads[0]]
        elif code in _OPERATIONS:
            work[writes[0]] = _OPERATIONS[code](*(work[read] for read in reads))
        else:
            raise failure(f"{function.name()} uses {code.lower()}, which cannot be traced")
    results = dict(zip(function.name_out(), map(as_result, outputs)))
    return results if len(results) != 1 else results.popitem()[1]
