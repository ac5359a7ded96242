"""Holds what was traced against the functions themselves, on numbers."""

from __future__ import annotations

import logging
import warnings
from typing import Any, Mapping, Sequence

import numpy as np

from . import context
from .arrays import each
from .declarations import Declarations
from .evaluation import evaluate
from .expression import Node, in_order
from .places import failure
from .points import choose_points
from .roles import Role
from .scalars import Traced

_RELATIVE, _ABSOLUTE = 1e-9, 1e-12
_NOISY_COPIES = 32
_MOST_SHOWN = 100  # Of one argument
_LEAST_NOISE = 1e-13  # One node may stand for many roundings, as of a loop or a solve.

Traces = Mapping[Role, Mapping[str, Sequence[Node]]]


def check_traces(traces: Traces, declared: Declarations, epsilon: float) -> None:
    """Raises TraceError at the first disagreement. `epsilon` is that of the functions' floats."""
    with context.entered(None), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        points = choose_points(declared, [n for role in traces for n in _nodes(traces[role])])
        checks = [_Check(role, terms, declared, points, epsilon) for role, terms in traces.items()]
        for index in range(len(next(iter(points.values())))):
            for check in checks:  # In the order of tracing, as one may leave values for the next.
                check.at(index)
    for check in checks:
        if check.last_error and not check.has_run:
            logging.getLogger("trmpc").warning(
                "%s: the trace of %s is unchecked, since on numbers it raises %r",
                *(check.role.place, check.role.name, check.last_error),
            )


def _nodes(terms: Mapping[str, Sequence[Node]]) -> list[Node]:
    return [node for nodes in terms.values() for node in nodes]


class _Check:
    def __init__(
        self,
        role: Role,
        terms: Mapping[str, Sequence[Node]],
        declared: Declarations,
        points: Mapping[Node, Any],
        epsilon: float,
    ) -> None:
        self.role, self.has_run = role, False
        self.last_error: Exception | None = None
        self._terms, self._nodes = terms, _nodes(terms)
        self._declared, self._points, self._epsilon = declared, points, epsilon
        self._traced = evaluate(self._nodes, points) if self._nodes else None

    def at(self, index: int) -> None:
        if self._traced is None:
            return
        traced, own = self._traced[index], self._own_values(index, float)
        if own is None:
            return
        wrong = self._disagreeing(own, traced, index)
        if not wrong.any():
            return
        # A scalar param may be meant as NumPy's float, whose bools behave otherwise.
        other = self._own_values(index, np.float64)
        if other is None or self._disagreeing(other, traced, index).any():
            column = int(wrong.argmax())
            raise self._refusal(column, index, own[column], traced[column])

    def _own_values(self, index: int, scalar: type) -> Any:
        """None where the function is undefined."""

        def number(value: Traced) -> Any:
            return scalar(self._points[value.node][index])

        def given(value: Any) -> Any:
            return number(value) if isinstance(value, Traced) else each(number, value).astype(float)

        try:
            terms = self.role.call(self.role.function, given)
            own = {name: np.array(values, complex) for name, values in terms.items()}
        except Exception as error:
            self.last_error = error
            return None
        self.has_run = True
        sizes = [{name: len(values) for name, values in t.items()} for t in (own, self._terms)]
        if sizes[0] != sizes[1]:
            found, traced = (sum(size.values()) if len(size) == 1 else size for size in sizes)
            raise failure(
                f"{self.role.name} returns {found} values on numbers, but {traced} when traced",
                self.role.place,
            )
        values = np.concatenate([own[name] for name in self._terms])
        return np.where(values.imag == 0, values.real, np.nan)

    def _disagreeing(self, own: Any, traced: Any, index: int) -> Any:
        gap = abs(own - traced)
        is_undefined = np.isnan(own) | (np.isinf(own) & ~np.isfinite(traced))
        tolerance = _ABSOLUTE + max(_RELATIVE, 8 * self._epsilon) * np.fmin(abs(own), abs(traced))
        wrong = ~is_undefined & ~(gap <= tolerance)
        if not wrong.any():
            return wrong
        # Rounding alone may explain it: at a jump, or after cancellation.
        copies = {node: np.full(_NOISY_COPIES, at[index]) for node, at in self._points.items()}
        noisy = evaluate(self._nodes, copies, noise=max(4 * self._epsilon, _LEAST_NOISE))
        spread = np.fmax.reduce(abs(noisy - traced))
        is_on_edge = (np.isfinite(noisy) != np.isfinite(traced)).any(axis=0)
        return wrong & ~is_on_edge & ~(gap <= 8 * spread)

    def _refusal(self, column: int, index: int, own: float, traced: float) -> Exception:
        node, declared = self._nodes[column], self._declared
        if self.role.name == "dynamics":
            what = f"for {declared.x[column].node.template}, dynamics"
        else:
            names = [name for name, nodes in self._terms.items() for _ in nodes]
            what = f"{self.role.name} {names[column]!r}"
        used = set(in_order([node]))
        arguments = {"x": declared.x, "u": declared.u}
        for name, value in declared.named.items():
            if any(element.node in used for element in np.asarray(value, object).flat):
                arguments[name] = value
        shown = ", ".join(f"{name} = {self._show(v, index)}" for name, v in arguments.items())
        return failure(
            f"{what} gives {own:.12g} on numbers, but its trace gives {traced:.12g}, at {shown}. "
            "Something that leads to this line treats traced values otherwise than numbers, draws "
            "random numbers or remembers earlier calls. Rewrite that, or pass check=False to keep "
            "the trace as it is",
            node.place or self.role.place,
        )

    def _show(self, values: Any, index: int) -> str:
        if np.size(values) > _MOST_SHOWN:
            return "[...]"
        numbers = each(lambda value: float(f"{self._points[value.node][index]:.6g}"), values)
        return str(numbers.tolist())
