"""Makes one result of those on the two sides of a branch."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np

from . import expression
from .arrays import wrap
from .casadi_values import as_objects, to_matrix
from .expression import Node
from .operations import OPERATIONS
from .scalars import Traced, is_bool, is_casadi, is_pythons, node_of, with_nan_traced

_NUMBERS = (Traced, Real, np.bool_)


class MismatchError(Exception):
    """The two results are not of one kind and shape."""


def merged(test: Node, yes: Any, no: Any) -> Any:
    if yes is no:
        return yes
    if isinstance(yes, _NUMBERS) and isinstance(no, _NUMBERS):
        return _merged_numbers(test, yes, no)
    if isinstance(yes, (list, tuple)) and type(yes) is type(no) and len(yes) == len(no):
        parts = [merged(test, a, b) for a, b in zip(yes, no)]
        return getattr(type(yes), "_make", type(yes))(parts)
    if type(yes) is type(no) is dict and yes.keys() == no.keys():
        return {key: merged(test, yes[key], no[key]) for key in yes}
    if type(yes) is type(no) and is_casadi(yes) and hasattr(yes, "shape"):
        return to_matrix(merged(test, as_objects(yes), as_objects(no)))
    if _is_array(yes) and _is_array(no) and yes.shape == no.shape:
        result = np.empty(yes.shape, object)
        for index in np.ndindex(yes.shape):
            result[index] = merged(test, yes[index], no[index])
        return wrap(result)
    raise MismatchError


def _is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) and not isinstance(value, np.matrix)


def _merged_numbers(test: Node, yes: Any, no: Any) -> Any:
    a, b = node_of(with_nan_traced(yes)), node_of(with_nan_traced(no))
    if a is b:
        return yes
    bools = is_bool(yes) and is_bool(no)
    node = _condition(test, a, b) if bools else _choice(test, a, b)
    return Traced(node, bools, is_pythons(yes) and is_pythons(no))


def _condition(test: Node, yes: Node, no: Node) -> Node:
    """As `and` and `or` where it can be, since a `require` measures their gaps."""
    both, either = OPERATIONS["logical_and"], OPERATIONS["logical_or"]
    if yes is test or yes.number == 1:
        is_test = (no is test or no.number == 0) and test.range[:3] == (0, 1, True)
        return test if is_test else either(test, no)
    if no is test or no.number == 0:
        return both(test, yes)
    if yes.number == 0 or no.number == 1:
        opposite = OPERATIONS["logical_not"](test)
        return both(opposite, no) if yes.number == 0 else either(opposite, yes)
    if yes.binds == expression.OR and yes.operands[1] is no:
        return either(both(test, yes.operands[0]), no)
    if no.binds == expression.AND and no.operands[1] is yes:
        return both(either(test, no.operands[0]), yes)
    return expression.call("where", test, yes, no)


def _choice(test: Node, yes: Node, no: Node) -> Node:
    """What both sides do after the branch is done once: f(a) or f(b) becomes f(a or b)."""
    common = []
    while yes.template == no.template and not yes.template.startswith(("{}[", "interp", "prev")):
        differing = [i for i, (a, b) in enumerate(zip(yes.operands, no.operands)) if a is not b]
        if len(differing) != 1 or _is_exponent(yes, differing[0]):
            break
        common.append((yes, differing[0]))
        yes, no = yes.operands[differing[0]], no.operands[differing[0]]
    result = expression.call("where", test, yes, no)
    result.place = test.place or result.place
    for node, i in reversed(common):
        operands = (*node.operands[:i], result, *node.operands[i + 1 :])
        result = expression.shared(node.template, operands, node.binds, node.needs)
        result.place = node.place
    return result


def _is_exponent(node: Node, operand: int) -> bool:
    """A constant one is multiplied out, which is much faster."""
    return node.binds == expression.POWER and operand == 1
