"""The record of a computation: nodes that know their own spelling in the problem language."""

from __future__ import annotations

import itertools
import math
import numbers
from typing import Any, Iterable

import numpy as np

from . import context
from .places import failure, users_line
from .ranges import Range, exactly, range_of

# How tightly the language's operators bind, loosest first
OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(9)

_serials = itertools.count()


class Node:
    """`template` has a {} for each operand, which needs brackets if it binds less than `needs`."""

    __slots__ = (
        "binds",
        "needs",
        "number",
        "operands",
        "place",
        "range",
        "serial",
        "shape",
        "template",
    )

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
        self.number: float | None = None  # A constant's
        self.shape: tuple[int, ...] = ()  # A named matrix's
        self.range: Range = range_of(template, [o.range for o in operands]) if operands else Range()


def shared(
    template: str, operands: tuple[Node, ...] = (), binds: int = ATOM, needs: tuple[int, ...] = ()
) -> Node:
    """The trace's one node for this computation."""
    trace = context.current()
    nodes = trace.nodes if trace else {}
    if (template, operands) not in nodes:
        nodes[template, operands] = Node(template, operands, binds, needs)
    return nodes[template, operands]


def constant(value: object) -> Node:
    if not isinstance(value, (numbers.Real, np.bool_)):
        raise failure(f"a real number is needed here, not {value!r}")
    context.note_precision(getattr(value, "dtype", None))
    number = float(value)
    if math.isnan(number):
        raise failure("a constant is NaN")
    text = repr(number)
    node = shared(text[:-2] if text.endswith(".0") else text, (), SIGN if text[0] == "-" else ATOM)
    node.number, node.range = number, exactly(number)
    return node


def undefined() -> Node:
    """NaN, which drops the plan that meets it."""
    node = shared("inf - inf", binds=SUM)
    node.number, node.range = math.nan, Range(may_be_nan=True)
    return node


def in_order(results: Iterable[Node]) -> list[Node]:
    """All that the results are made of, operands first."""
    found = set(results)
    unvisited = list(found)
    while unvisited:  # No recursion: an unrolled loop is a chain of thousands.
        fresh = set(unvisited.pop().operands) - found
        found |= fresh
        unvisited += fresh
    return sorted(found, key=lambda node: node.serial)


def call(name: str, *operands: Node) -> Node:
    return shared(f"{name}({', '.join(['{}'] * len(operands))})", operands)


def infix(symbol: str, binds: int, left: Node, right: Node) -> Node:
    """Brackets keep Python's order of evaluation, and so its rounding."""
    needs = {COMPARISON: (SUM, SUM), POWER: (ATOM, SIGN)}.get(binds, (binds, binds + 1))
    joint = symbol if binds == POWER else f" {symbol} "
    return shared("{}" + joint + "{}", (left, right), binds, needs)


def named_matrix(name: str, entries: Any) -> Node:
    """Its text is its name alone, though it is made of its entries."""
    node = shared(name, tuple(entries.flat))
    node.shape = entries.shape
    return node


def array(operands: list[Node]) -> Node:
    return shared(f"[{', '.join(['{}'] * len(operands))}]", tuple(operands))
