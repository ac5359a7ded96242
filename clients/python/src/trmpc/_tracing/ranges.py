"""What is certain about a node's value, whatever the inputs: interval arithmetic."""

from __future__ import annotations

import math
import operator
from typing import Callable, NamedTuple, Sequence


class Range(NamedTuple):
    low: float = -math.inf
    high: float = math.inf
    whole: bool = False
    may_be_nan: bool = False  # From finite inputs, and overflow aside


CONDITION = Range(0, 1, whole=True)
_CONDITIONS = {
    "not {}",
    *(f"{{}} {s} {{}}" for s in ["<", "<=", ">", ">=", "==", "!=", "and", "or"]),
}

# Their extremes lie at the corners of their operands' ranges.
_MONOTONIC: dict[str, Callable[..., float]] = {
    "{} + {}": operator.add,
    "{} - {}": operator.sub,
    "{} * {}": lambda a, b: a * b if a and b else 0.0,
    "-{}": operator.neg,
    "min({}, {})": min,
    "max({}, {})": max,
}
_ROUNDING: dict[str, Callable[[float], float]] = {
    "floor({})": math.floor,
    "ceil({})": math.ceil,
    "round({})": round,
}
_PARTIAL = ("sqrt(", "log", "asin(", "acos(", "solve(", "{} / ", "{} % ", "{}^")


def exactly(number: float) -> Range:
    return Range(number, number, number.is_integer())


def range_of(template: str, operands: Sequence[Range]) -> Range:
    if template in _CONDITIONS:
        return CONDITION
    if template == "clamp({}, {}, {})":
        return range_of("min({}, {})", [range_of("max({}, {})", operands[:2]), operands[2]])
    nan = any(operand.may_be_nan for operand in operands)
    if template == "where({}, {}, {})":
        _, a, b = operands
        return Range(min(a.low, b.low), max(a.high, b.high), a.whole and b.whole, nan)
    a, b = operands[0], operands[-1]
    if template in _MONOTONIC:
        corners = [(p, q)[: len(operands)] for p in a[:2] for q in b[:2]]
        ends = [_MONOTONIC[template](*corner) for corner in corners]
        if any(map(math.isnan, ends)):
            ends = [-math.inf, math.inf]
        return Range(min(ends), max(ends), a.whole and b.whole, nan)
    if template in _ROUNDING:
        low, high = (_ROUNDING[template](end) if math.isfinite(end) else end for end in a[:2])
        return Range(low, high, True, nan)
    if template == "abs({})":
        return Range(max(a.low, -a.high, 0), max(a.high, -a.low), a.whole, nan)
    if template in ("sin({})", "cos({})", "tanh({})", "sign({})"):
        return Range(-1, 1, template == "sign({})", nan)
    if template == "{} / {}" and 0 < b.low == b.high < math.inf:
        return Range(a.low / b.low, a.high / b.low, False, nan)
    if template == "{} % {}" and b.low > 0:
        whole = a.whole and b.whole
        return Range(0, b.high - whole, whole, nan)
    if template == "{}^{}" and b.whole:
        return Range(may_be_nan=nan)
    return Range(may_be_nan=nan or template.startswith(_PARTIAL))
