from __future__ import annotations

import functools
from typing import Any, Callable, Sequence

import numpy as np

from .._errors import optional_module
from .places import failure
from .scalars import apply
from .signature import as_result, with_parameters

# SymPy's classes as NumPy names them. Those of the first table take any number of operands.
_CHAINS = {
    "Add": "add",
    "Mul": "multiply",
    "Min": "minimum",
    "Max": "maximum",
    "And": "logical_and",
    "Or": "logical_or",
    "Xor": "logical_xor",
}
_NAMES = {
    **{n: n for n in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "sign", "floor")},
    **{f"a{n}": f"arc{n}" for n in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **{n: n for n in ("log1p", "expm1", "erf", "erfc")},
    "Abs": "absolute",
    "ceiling": "ceil",
    "Mod": "remainder",
    "Heaviside": "heaviside",
    "conjugate": "positive",
    "re": "positive",
    "Not": "logical_not",
    "StrictLessThan": "less",
    "LessThan": "less_equal",
    "StrictGreaterThan": "greater",
    "GreaterThan": "greater_equal",
    "Equality": "equal",
    "Unequality": "not_equal",
}
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "coth": "tanh"}


def from_sympy(arguments: Sequence[Any], expressions: Any) -> Callable[..., Any]:
    """SymPy expressions as a NumPy function that `trace` can follow, like sympy.lambdify.

    Args:
        arguments: One for each parameter: a list of symbols, such as the states, or one symbol or
            MatrixSymbol, which gives the parameter its name. q(t) and its derivative may stand
            for symbols.
        expressions: An expression, a list or Matrix of them, or a dict of these by name.
    """
    sympy = optional_module("sympy", "from_sympy")
    symbols = [_elements(sympy, argument).ravel() for argument in arguments]

    def evaluate(arrays: list[Any]) -> Any:
        known: dict[Any, Any] = {}
        for group, array in zip(symbols, arrays):
            known.update(zip(group, array.flat))

        def convert(given: Any) -> Any:
            elements = _elements(sympy, given)
            values = [_value(sympy.sympify(item, strict=True), known) for item in elements.flat]
            return as_result(np.array(values, object).reshape(elements.shape))

        if isinstance(expressions, dict):
            return {str(name): convert(value) for name, value in expressions.items()}
        return convert(expressions)

    names = [getattr(argument, "name", "") for argument in arguments]
    return with_parameters(evaluate, names, [len(group) for group in symbols])


def _elements(sympy: Any, given: Any) -> Any:
    if isinstance(given, sympy.MatrixExpr):
        given = given.as_explicit()
    return np.array(given.tolist() if hasattr(given, "tolist") else given, object)


def _value(expression: Any, known: dict[Any, Any]) -> Any:
    """`known` also keeps each part's value, so that what SymPy repeats is computed once."""
    if expression not in known:
        known[expression] = _compute(expression, lambda part: _value(part, known))
    return known[expression]


def _compute(expression: Any, value: Callable[[Any], Any]) -> Any:
    kind, parts = type(expression).__name__, expression.args
    if kind in ("BooleanTrue", "BooleanFalse"):
        return bool(expression)
    if getattr(expression, "is_number", False):
        try:
            return float(expression)
        except TypeError:
            raise failure(f"{expression} is no real number") from None
    if kind in _CHAINS:
        return functools.reduce(functools.partial(apply, _CHAINS[kind]), map(value, parts))
    if kind in _NAMES:
        return apply(_NAMES[kind], *map(value, parts))
    if kind in _RECIPROCALS:
        return apply("reciprocal", apply(_RECIPROCALS[kind], value(parts[0])))
    if kind == "Pow":
        base, exponent = map(value, parts)
        if parts[1] == -1:
            return apply("reciprocal", base)
        return apply("sqrt", base) if 2 * parts[1] == 1 else apply("power", base, exponent)
    if kind == "ITE":
        return apply("where", *map(value, parts))
    if kind == "Piecewise":
        if type(parts[-1].cond).__name__ != "BooleanTrue":
            raise failure(f"{expression} needs a last case whose condition is True")
        result = value(parts[-1].expr)
        for case in parts[-2::-1]:
            result = apply("where", value(case.cond), value(case.expr), result)
        return result
    if not parts or kind in ("Derivative", "MatrixElement") or hasattr(expression, "name"):
        raise failure(f"{expression} is not among the arguments; add it, or substitute a number")
    raise failure(f"SymPy's {kind} cannot be traced; rewrite it with simpler functions")
