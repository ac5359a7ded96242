"""Ends a `while` that only steps one value towards a bound, as in wrapping an angle.

Such a loop has no greatest number of rounds, but that number has a formula.
"""

from __future__ import annotations

import dis
import functools
from types import CodeType, FrameType

from .expression import Node
from .scalars import Traced, apply
from .snapshot import Snapshot

_SIGNS: dict[str, tuple[int, ...]] = {"{} + {}": (1, 1), "{} - {}": (1, -1), "-{}": (-1,)}
# How each operand adds to the gap that the loop closes
_GAPS: dict[str, tuple[int, ...]] = {
    "{} > {}": (1, -1),
    "{} >= {}": (1, -1),
    "{} < {}": (-1, 1),
    "{} <= {}": (-1, 1),
}


class LoopWatcher:
    """Sees each test of one run of a function."""

    def __init__(self) -> None:
        self._line: tuple[FrameType, int] | None = None
        self._last_round: tuple[Node, Snapshot] | None = None

    def finishes(self, frame: FrameType, test: Node) -> bool:
        """If so, the loop's variable now holds its last value, and the test is false."""
        line, last_round = (frame, frame.f_lineno), self._last_round
        repeats, self._line, self._last_round = line == self._line, line, None
        if (
            not repeats
            or test.template not in _GAPS
            or not _is_in_while(frame.f_code, frame.f_lasti)
        ):
            return False
        if last_round and _skip_to_end(*last_round, test):
            self._line = None
            return True
        self._last_round = test, Snapshot(frame)
        return False

    def interrupt(self) -> None:
        """A test has failed, so the next is no further round of its loop."""
        self._line = self._last_round = None


@functools.lru_cache(maxsize=256)
def _is_in_while(function: CodeType, offset: int) -> bool:
    """A `for` may run out with nothing in its variables to show it."""
    code = list(dis.get_instructions(function))
    jumps = (step for step in code if step.opcode in dis.hasjrel or step.opcode in dis.hasjabs)
    heads = [jump.argval for jump in jumps if jump.argval <= offset <= jump.offset]
    if not heads:
        return False
    names = (step.opname for step in code if step.offset >= max(heads))
    return next(name for name in names if name != "EXTENDED_ARG") != "FOR_ITER"


def _skip_to_end(last_test: Node, before: Snapshot, test: Node) -> bool:
    changes = before.changes()
    if len(changes) != 1 or not all(isinstance(value, Traced) for value in changes[0]):
        return False
    old, new = changes[0]
    stride = _stride(old.node, new.node)
    slope = _slope(last_test, test, old.node, new.node, _GAPS)
    if stride is None or slope is None or not stride * slope < 0:
        return False
    gap = apply("subtract", *(Traced(side) for side in test.operands[:: _GAPS[test.template][0]]))
    share = gap / (-stride * slope)
    rounds = apply("floor", share) + 1 if "=" in test.template else apply("ceil", share)
    # Python cannot be made to assign a variable, but the last round made this object.
    new.node = (new + stride * apply("maximum", rounds, 0)).node
    return True


def _stride(old: Node, new: Node) -> float | None:
    if new.template in ("{} + {}", "{} - {}"):
        left, right = new.operands
        if left is old and right.number is not None:
            return _SIGNS[new.template][1] * right.number
        if right is old and new.template == "{} + {}":
            return left.number
    return None


def _slope(
    before: Node, after: Node, old: Node, new: Node, signs: dict[str, tuple[int, ...]] = _SIGNS
) -> int | None:
    """How often a sum holds the variable, if nothing else in it has changed."""
    if before is after:
        return 0
    if before is old and after is new:
        return 1
    if before.template != after.template or after.template not in signs:
        return None
    total = 0
    for sign, a, b in zip(signs[after.template], before.operands, after.operands):
        part = _slope(a, b, old, new)
        if part is None:
            return None
        total += sign * part
    return total
