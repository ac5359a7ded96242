"""NumPy's element-wise functions, by name, as nodes."""

from __future__ import annotations

import math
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


def _negative(x: Node) -> Node:
    return Node("-{}", (x,), e.SIGN, (e.POWER,))


def _not(x: Node) -> Node:
    return Node("not {}", (x,), e.NOT, (e.NOT,))


def _with_sign_of(x: Node, size: Node) -> Node:
    return _where(_less(x, _ZERO), _negative(size), size)


def _logaddexp(a: Node, b: Node) -> Node:
    return _add(call("max", a, b), call("log1p", _exp(_negative(_abs(_subtract(a, b))))))


def _ignoring_nan(name: str, a: Node, b: Node) -> Node:
    return _where(_equal(a, a), _where(_equal(b, b), call(name, a, b), a), b)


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
    "erfc": lambda x: _subtract(_ONE, call("erf", x)),
    "log2": lambda x: _divide(_log(x), constant(math.log(2))),
    "log10": lambda x: _divide(_log(x), constant(math.log(10))),
    "arcsinh": lambda x: _with_sign_of(x, _log(_add(_abs(x), call("hypot", x, _ONE)))),
    "arccosh": lambda x: _log(_add(x, call("sqrt", _subtract(_power(x, _TWO), _ONE)))),
    "arctanh": lambda x: _divide(_log(_divide(_add(_ONE, x), _subtract(_ONE, x))), _TWO),
    "trunc": lambda x: _with_sign_of(x, call("floor", _abs(x))),
    "floor_divide": lambda a, b: _rint(_divide(_subtract(a, _remainder(a, b)), b)),
    "fmod": lambda a, b: _with_sign_of(a, _remainder(_abs(a), _abs(b))),
    "copysign": lambda size, x: _with_sign_of(x, _abs(size)),
    "heaviside": lambda x, at_zero: _where(_equal(x, _ZERO), at_zero, _less(_ZERO, x)),
}
