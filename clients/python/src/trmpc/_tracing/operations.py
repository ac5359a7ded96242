"""NumPy's element-wise functions, by name, as nodes."""

from __future__ import annotations

import math
import sys
from functools import partial
from typing import Callable

from . import expression as e
from .expression import Node, call, constant, infix

_add = partial(infix, "+", e.SUM)
_subtract = partial(infix, "-", e.SUM)
_multiply = partial(infix, "*", e.PRODUCT)
_divide = partial(infix, "/", e.PRODUCT)
_remainder = partial(infix, "%", e.PRODUCT)
_power = partial(infix, "^", e.POWER)
_less = partial(infix, "<", e.COMPARISON)
_equal = partial(infix, "==", e.COMPARISON)
_unequal = partial(infix, "!=", e.COMPARISON)
_abs, _log, _exp, _where = (partial(call, name) for name in ("abs", "log", "exp", "where"))
_rint = partial(call, "round")
_ZERO, _ONE, _TWO = constant(0), constant(1), constant(2)
_INFINITY, _ROOT_OF_PI = constant(math.inf), constant(math.sqrt(math.pi))


def _negative(x: Node) -> Node:
    return e.shared("-{}", (x,), e.SIGN, (e.POWER,))


def _not(x: Node) -> Node:
    return e.shared("not {}", (x,), e.NOT, (e.NOT,))


def _with_sign_of(x: Node, size: Node) -> Node:
    return size if x.range.low >= 0 else _where(_less(x, _ZERO), _negative(size), size)


def _signbit(x: Node) -> Node:
    """Only its inverse tells -0 from 0."""
    return infix("or", e.OR, _less(x, _ZERO), _less(_divide(_ONE, x), _ZERO))


def _copysign(size: Node, x: Node) -> Node:
    return _where(_signbit(x), _negative(_abs(size)), _abs(size))


def _arcsinh(x: Node) -> Node:
    size = _abs(x)
    rest = _multiply(size, _divide(size, _add(_ONE, call("hypot", x, _ONE))))
    return _with_sign_of(x, call("log1p", _add(size, rest)))


def _erfc(x: Node) -> Node:
    """Past 3, where 1 - erf(x) loses its digits, Laplace's continued fraction."""
    fraction = far = call("max", x, constant(3))
    for level in range(24, 0, -1):
        fraction = _add(far, _divide(constant(level / 2), fraction))
    tail = _divide(_exp(_negative(_power(far, _TWO))), _multiply(_ROOT_OF_PI, fraction))
    return _where(_less(x, constant(3)), _subtract(_ONE, call("erf", x)), tail)


def _logaddexp(a: Node, b: Node) -> Node:
    return _add(call("max", a, b), call("log1p", _exp(_negative(_abs(_subtract(a, b))))))


def _ignoring_nan(name: str, a: Node, b: Node) -> Node:
    return unless_nan(a, unless_nan(b, call(name, a, b), a), b)


def unless_nan(tested: Node, usual: Node, otherwise: Node) -> Node:
    return _where(_equal(tested, tested), usual, otherwise) if tested.range.may_be_nan else usual


_SAME_NAME = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "sqrt", "sign", "floor")

NOT_IN_NUMPY = ("erf", "erfc")  # math and SciPy have them.

OPERATIONS: dict[str, Callable[..., Node]] = {
    **{name: partial(call, name) for name in (*_SAME_NAME, "hypot", "ceil", "log1p", "expm1")},
    **{f"arc{name}": partial(call, f"a{name}") for name in ("sin", "cos", "tan", "tan2")},
    **dict.fromkeys(("absolute", "fabs"), _abs),
    **dict.fromkeys(("divide", "true_divide"), _divide),
    **dict.fromkeys(("power", "float_power"), _power),
    **dict.fromkeys(("positive", "conjugate"), lambda x: x),
    **dict.fromkeys(("logical_and", "bitwise_and"), partial(infix, "and", e.AND)),
    **dict.fromkeys(("logical_or", "bitwise_or"), partial(infix, "or", e.OR)),
    **dict.fromkeys(("logical_not", "invert"), _not),
    **dict.fromkeys(("radians", "deg2rad"), lambda x: _multiply(x, constant(math.pi / 180))),
    **dict.fromkeys(("degrees", "rad2deg"), lambda x: _multiply(x, constant(180 / math.pi))),
    "add": _add,
    "subtract": _subtract,
    "multiply": _multiply,
    "remainder": _remainder,
    "negative": _negative,
    "less": _less,
    "less_equal": partial(infix, "<=", e.COMPARISON),
    "greater": partial(infix, ">", e.COMPARISON),
    "greater_equal": partial(infix, ">=", e.COMPARISON),
    "equal": _equal,
    "not_equal": _unequal,
    "minimum": partial(call, "min"),
    "maximum": partial(call, "max"),
    "fmin": partial(_ignoring_nan, "min"),
    "fmax": partial(_ignoring_nan, "max"),
    "clip": partial(call, "clamp"),
    "where": _where,
    "rint": _rint,
    "logaddexp": _logaddexp,
    "logical_xor": lambda a, b: _unequal(_not(a), _not(b)),
    "square": lambda x: _power(x, _TWO),
    "reciprocal": lambda x: _divide(_ONE, x),
    "cbrt": lambda x: _with_sign_of(x, _power(_abs(x), constant(1 / 3))),
    "exp2": lambda x: _power(_TWO, x),
    "erf": partial(call, "erf"),
    "erfc": _erfc,
    "log2": lambda x: _divide(_log(x), constant(math.log(2))),
    "log10": lambda x: _divide(_log(x), constant(math.log(10))),
    "arcsinh": _arcsinh,
    "arccosh": lambda x: _log(_add(x, call("sqrt", _subtract(_power(x, _TWO), _ONE)))),
    "arctanh": lambda x: _divide(_subtract(call("log1p", x), call("log1p", _negative(x))), _TWO),
    "trunc": lambda x: _with_sign_of(x, call("floor", _abs(x))),
    "floor_divide": lambda a, b: _rint(_divide(_subtract(a, _remainder(a, b)), b)),
    "fmod": lambda a, b: _with_sign_of(a, _remainder(_abs(a), _abs(b))),
    "copysign": _copysign,
    "signbit": _signbit,
    "isnan": lambda x: _not(_equal(x, x)),
    "isinf": lambda x: _less(constant(sys.float_info.max), _abs(x)),
    "isfinite": lambda x: _less(_abs(x), _INFINITY),
    "heaviside": lambda x, at_zero: _where(_equal(x, _ZERO), at_zero, _less(_ZERO, x)),
}

# NumPy gives these as bools, whatever their operands.
CONDITIONS = frozenset(
    [
        "less",
        "less_equal",
        "greater",
        "greater_equal",
        "equal",
        "not_equal",
        "logical_and",
        "logical_or",
        "logical_not",
        "logical_xor",
        "bitwise_and",
        "bitwise_or",
        "invert",
        "signbit",
        "isnan",
        "isinf",
        "isfinite",
    ]
)
