"""The record of a computation: nodes that know their own spelling in the problem language."""

from __future__ import annotations

import itertools
import math
import numbers
import os
import sys
from types import FrameType

import numpy as np

from .._errors import TraceError

# How tightly the language's operators bind, loosest first
OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(9)

_LIBRARIES = (os.path.dirname(os.path.dirname(__file__)) + os.sep, np.__path__[0] + os.sep)
_serials = itertools.count()


def users_line() -> str:
    """Such as "rover.py:12": the innermost caller that is neither trmpc nor NumPy."""
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_code.co_filename.startswith((*_LIBRARIES, "<__array_function__")):
        frame = frame.f_back
    return f"{os.path.basename(frame.f_code.co_filename)}:{frame.f_lineno}" if frame else ""


def failure(message: str) -> TraceError:
    return TraceError(f"{users_line()}: {message}")


class Node:
    """`template` has a {} for each operand, which needs brackets if it binds less than `needs`."""

    __slots__ = ("binds", "needs", "operands", "place", "serial", "template")

    def __init__(
        self,
        template: str,
        operands: tuple[Node, ...] = (),
        binds: int = ATOM,
        needs: tuple[int, ...] = (),
    ) -> None:
        self.template = template
        self.operands = operands
        self.binds = binds
        self.needs = needs or (OR,) * len(operands)
        self.serial = next(_serials)  # Operands come first in this order.
        self.place = users_line() if operands else ""


def constant(value: object) -> Node:
    if not isinstance(value, (numbers.Real, np.bool_)):
        raise failure(f"a real number is needed here, not {value!r}")
    number = float(value)
    if math.isnan(number):
        raise failure("a constant is NaN")
    text = repr(number)
    return Node(text[:-2] if text.endswith(".0") else text, binds=SIGN if text[0] == "-" else ATOM)


def call(name: str, *operands: Node) -> Node:
    return Node(f"{name}({', '.join(['{}'] * len(operands))})", operands)


def infix(symbol: str, binds: int, left: Node, right: Node) -> Node:
    """Brackets keep Python's order of evaluation, and so its rounding."""
    needs = {COMPARISON: (SUM, SUM), POWER: (ATOM, SIGN)}.get(binds, (binds, binds + 1))
    joint = symbol if binds == POWER else f" {symbol} "
    return Node("{}" + joint + "{}", (left, right), binds, needs)


def array(operands: list[Node]) -> Node:
    return Node(f"[{', '.join(['{}'] * len(operands))}]", tuple(operands))
