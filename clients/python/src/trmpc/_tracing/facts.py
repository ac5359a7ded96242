"""What the branches taken so far imply, so that impossible ways are not followed."""

from __future__ import annotations

import math

import numpy as np

from .expression import Node

# The signs of left - right for which a comparison holds
_HOLDS_FOR = {
    "{} < {}": {-1},
    "{} <= {}": {-1, 0},
    "{} > {}": {1},
    "{} >= {}": {0, 1},
    "{} == {}": {0},
    "{} != {}": {-1, 1},
}
_ANY_SIGN = frozenset((-1, 0, 1))


class Facts:
    def __init__(self, outer: Facts | None = None) -> None:
        self._answers: dict[Node, bool] = dict(outer._answers) if outer else {}
        self._signs: dict[tuple[Node, Node], set[int]] = dict(outer._signs) if outer else {}
        self._bounds: dict[Node, tuple[float, float]] = dict(outer._bounds) if outer else {}

    def answer(self, test: Node) -> bool | None:
        """None if it can go either way."""
        if test in self._answers:
            return self._answers[test]
        if test.number is not None:
            return test.number != 0
        if not _compares_numbers(test):
            return None
        possible, holding = self._possible_signs(*test.operands), _HOLDS_FOR[test.template]
        if possible <= holding:
            return True
        return None if possible & holding else False

    def add(self, test: Node, answer: bool) -> None:
        self._answers[test] = answer
        if not _compares_numbers(test):
            return
        left, right = test.operands
        holding = _HOLDS_FOR[test.template]
        signs = self._possible_signs(left, right) & (holding if answer else _ANY_SIGN - holding)
        self._narrow(left, right, signs)
        self._narrow(right, left, {-sign for sign in signs})

    def _narrow(self, node: Node, other: Node, signs: set[int]) -> None:
        self._signs[node, other] = signs
        (low, high), (others_low, others_high) = self._bounds_of(node), self._bounds_of(other)
        if -1 not in signs:
            low = max(low, others_low if 0 in signs else np.nextafter(others_low, math.inf))
        if 1 not in signs:
            high = min(high, others_high if 0 in signs else np.nextafter(others_high, -math.inf))
        if node.range.whole:
            low, high = np.ceil(low), np.floor(high)
        self._bounds[node] = low, high

    def _bounds_of(self, node: Node) -> tuple[float, float]:
        return self._bounds.get(node, (node.range.low, node.range.high))

    def _possible_signs(self, left: Node, right: Node) -> set[int]:
        (a, b), (c, d) = self._bounds_of(left), self._bounds_of(right)
        allowed = {-1: a < d, 0: a <= d and c <= b, 1: b > c}
        return {sign for sign in self._signs.get((left, right), _ANY_SIGN) if allowed[sign]}


def _compares_numbers(test: Node) -> bool:
    """`a != a` asks for NaN, of which bounds know nothing."""
    return test.template in _HOLDS_FOR and test.operands[0] is not test.operands[1]
