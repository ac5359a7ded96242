"""The names that a problem declares: as lines of text, and as traced values."""

from __future__ import annotations

import math
import re
from typing import AbstractSet, Any, Mapping, Optional, Sequence, Tuple, Union

import numpy as np
from numpy.typing import ArrayLike

from .._numbers import to_array
from . import context
from .arrays import each, wrap
from .expression import Node, call, constant
from .places import failure
from .ranges import Range
from .scalars import Traced

Limit = Union[ArrayLike, str]
Interval = Tuple[Optional[Limit], Optional[Limit]]
Allowed = Union[Interval, AbstractSet[Union[float, str]], None]

# What the text may contain; a declared name would hide it.
_BUILT_IN = re.compile(
    "a?(sin|cos|tan)|(sin|cos|tan)h|atan2|exp|log|sqrt|abs|sign|floor|hypot|min|max|clamp|where|"
    "interp|solve|inf|time|ahead|and|or|not|if|else|for|in|deg"
)
# These may be declared all the same: the text then calls the function by another name.
SHARED_NAMES = ("round", "ceil", "log1p", "expm1", "erf", "prev", "transpose")


class Declarations:
    def __init__(
        self,
        states: Sequence[str] | str,
        controls: Mapping[str, Allowed],
        params: Mapping[str, ArrayLike],
        references: Mapping[str, ArrayLike],
        rates: Mapping[str, Interval],
        delays: Mapping[str, Limit],
    ) -> None:
        self.names: set[str] = set()
        self.first_values: dict[Node, float] = {}  # Of params and references
        self.bounds: dict[Node, tuple[float, float]] = {}
        self.levels: dict[Node, list[float]] = {}
        self.first_arrays: dict[str, Any] = {}

        if isinstance(states, str):
            states = re.findall(r"[^\s,\[]+(?:\[.*?\])?", states)
        self.x = _vector([state for name in states for state in self._elements(name)])
        self.lines = [f"state {', '.join(states)}"]
        # What a function is given by name
        self.named = {name: Traced(Node(name), is_pythons=True) for name in ("time", "ahead")}
        for keyword, declared in ("param", params), ("reference", references):
            for name, value in declared.items():
                self._declare_live(keyword, name, to_array(value, f"{keyword} {name!r}"))

        if not isinstance(controls, Mapping):
            raise failure('controls must be a dict such as {"force": (-10, 10)}')
        for name in {*rates, *delays} - set(controls):
            raise failure(f"{name!r} has a rate or a delay, but is not in controls")
        elements = []
        for name, allowed in controls.items():
            control = self._elements(name)
            elements += control
            self.lines.append(
                f"control {name}{self._limit(name, control, allowed)}"
                + (f" rate {_interval(name, rates[name])}" if name in rates else "")
                + (f" delay {literal(delays[name])}" if name in delays else "")
            )
        self.u = _vector(elements)
        self.previous = wrap(each(lambda control: Traced(call("prev", control.node)), self.u))
        self.named.setdefault("previous_control", self.previous)

    def add_uncertainty(
        self, estimate: Mapping[str, Sequence[ArrayLike]], noise: Mapping[str, ArrayLike]
    ) -> None:
        """A name may have an index, as in "q[0]" or "q[3:]"."""
        for name, limits in estimate.items():
            if not isinstance(limits, (tuple, list, np.ndarray)) or len(limits) not in (2, 3):
                raise failure(
                    f"the estimate of {name!r} must be (lower, upper) or (lower, upper, drift), "
                    f"not {limits!r}"
                )
            drift = f" drift {literal(limits[2])}" if len(limits) == 3 else ""
            self.lines.append(
                f"estimate {self._known(name)} in {_interval(name, limits[:2])}{drift}"
            )
        for name, deviation in noise.items():
            self.lines.append(f"noise {self._known(name)} = {literal(deviation)}")

    def _known(self, target: str) -> str:
        found = re.fullmatch(r"(\w+)(\[[-\d:, ]+\])?", str(target))
        if not found or found[1] not in self.names:
            raise failure(f"{target!r} is neither in params nor in states")
        return target

    def term(self, name: str) -> str:
        """A term may well be called like the state that it is about."""
        while name in self.names or _BUILT_IN.fullmatch(name):
            name += "_cost"
        self.names.add(name)
        return name

    def _declare(self, name: str, shape: tuple[int, ...]) -> Any:
        if _BUILT_IN.fullmatch(checked(name)) or name in self.names:
            raise failure(f"the name {name!r} is taken; choose another")
        self.names.add(name)
        elements = np.empty(shape, object)
        for index in np.ndindex(shape):
            elements[index] = Traced(Node(name + (str(list(index)) if index else "")))
        return elements

    def _elements(self, name: str) -> list[Traced]:
        sized = re.fullmatch(r"(.*)\[(\d+)\]", str(name))
        declared = self._declare(sized[1], (int(sized[2]),)) if sized else self._declare(name, ())
        return list(declared.flat)

    def _declare_live(self, keyword: str, name: str, first: Any) -> None:
        elements = self._declare(name, first.shape)
        self.first_values.update(zip((element.node for element in elements.flat), first.flat))
        self.first_arrays[name] = first
        trace = context.current()
        if trace and first.ndim == 2:
            trace.matrices[name] = each(lambda element: element.node, elements)
        single = None if first.shape else Traced(elements.item().node, is_pythons=True)
        self.named[name] = wrap(elements) if single is None else single
        self.lines.append(f"{keyword} {name} = {literal(first)}")

    def _limit(self, name: str, control: list[Traced], allowed: Any) -> str:
        if allowed is None:
            return ""
        if isinstance(allowed, AbstractSet):
            return self._limit_to_levels(name, control, allowed)
        text = _interval(name, allowed)
        lower, upper = (self._first(limit, len(control)) for limit in _closed(allowed))
        for element, low, high in zip(control, lower, upper):
            if low <= high:
                self.bounds[element.node] = low, high
        return f" in {text}"

    def _limit_to_levels(self, name: str, control: list[Traced], allowed: AbstractSet[Any]) -> str:
        if not allowed:
            raise failure(f"the set of values of {name!r} is empty")
        ordered = sorted(allowed, key=lambda level: (isinstance(level, str), level))
        levels = [float(self._first(level, 1)[0]) for level in ordered]
        for element in control:
            self.levels[element.node] = levels
            if not any(isinstance(level, str) for level in ordered):
                whole = all(level.is_integer() for level in levels)
                element.node.range = Range(min(levels), max(levels), whole)
        return f" in {{{', '.join(map(literal, ordered))}}}"

    def _first(self, limit: Any, count: int) -> Any:
        """A limit's first value for each element, or NaN where only the server can tell."""
        value = self.first_arrays.get(limit, math.nan) if isinstance(limit, str) else limit
        return np.resize(np.asarray(value, float), count)


def _vector(elements: list[Traced]) -> Any:
    return wrap(np.array(elements, object))


def checked(name: object) -> str:
    if not isinstance(name, str) or not name.isidentifier():
        raise failure(f"{name!r} is no name; use letters, digits and _")
    return name


def literal(value: Any) -> str:
    if isinstance(value, str):
        return value
    numbers = to_array(value, "a limit or setting")
    if numbers.ndim == 0:
        return constant(numbers.item()).template
    return f"[{', '.join(map(literal, numbers))}]"


def _closed(limits: Any) -> tuple[Any, Any]:
    lower, upper = limits
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _interval(name: str, limits: Any) -> str:
    if not isinstance(limits, (tuple, list, np.ndarray)) or len(limits) != 2:
        raise failure(
            f"the limits of {name!r} must be (lower, upper), not {limits!r}; a control may also "
            "have None, or a set of values"
        )
    return f"[{', '.join(map(literal, _closed(limits)))}]"
