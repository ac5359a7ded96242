"""Chooses the numbers at which a trace is held against its functions."""

from __future__ import annotations

from typing import Any, Sequence

import numpy as np

from .declarations import Declarations
from .evaluation import values_of
from .expression import COMPARISON, Node

_CANDIDATES = 384
_ALWAYS, _AT_MOST = 48, 96
_SCALES = (1, 3, 0.1, 10, 1, 100, 0.01, 30)


def choose_points(declared: Declarations, results: Sequence[Node]) -> dict[Node, Any]:
    """Each input's value at each point. Some points are there to turn a comparison either way."""
    candidates = _candidates(declared)
    chosen = list(range(_ALWAYS))
    for node, value in values_of(results, candidates):
        if node.binds == COMPARISON and len(chosen) < _AT_MOST and np.ptp(value[chosen]) == 0:
            chosen += np.flatnonzero(value != value[0])[:1].tolist()
    return {node: values[chosen] for node, values in candidates.items()}


def _candidates(declared: Declarations) -> dict[Node, Any]:
    random, point = np.random.default_rng(0), np.arange(_CANDIDATES)

    def anywhere() -> Any:
        mixed = random.choice(_SCALES, _CANDIDATES)
        scales = np.where(point < _ALWAYS, np.resize(_SCALES, _CANDIDATES), mixed)
        values = scales * random.uniform(-1, 1, _CANDIDATES)
        values = np.where(point % 3 == 2, abs(values), values)  # For roots and logarithms
        values = np.where(point % 7 == 6, np.rint(values) + 0.0, values)  # For ties
        return np.where(point == 5, 0.0, values)

    def allowed(control: Node) -> Any:
        if control in declared.levels:
            return random.choice(declared.levels[control], _CANDIDATES)
        low, high = declared.bounds.get(control, (-np.inf, np.inf))
        clipped = np.clip(anywhere(), low, high)
        if not np.isfinite(high - low):
            return clipped
        return np.where(point % 2, clipped, random.uniform(low, high, _CANDIDATES))

    inputs = {state.node: anywhere() for state in declared.x}
    for control, previous in zip(declared.u, declared.previous):
        inputs[control.node], inputs[previous.node] = allowed(control.node), allowed(control.node)
    for node, first in declared.first_values.items():
        # Flags, counts and unit vectors mean nothing at other values, so most points keep them.
        changed = first * random.uniform(0.5, 1.5, _CANDIDATES) if first else anywhere()
        inputs[node] = np.where(point % 4 == 3, changed, first)
    for clock in "time", "ahead":
        inputs[declared.named[clock].node] = abs(anywhere())
    return inputs
