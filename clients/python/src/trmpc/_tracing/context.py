"""What belongs to the trace that this thread is running."""

from __future__ import annotations

import contextlib
import threading
from typing import TYPE_CHECKING, Any, Iterator

import numpy as np

if TYPE_CHECKING:
    from .branches import Explorer
    from .expression import Node


class Context:
    def __init__(self) -> None:
        # Equal computations are one node, so that runs of a function can be compared.
        self.nodes: dict[tuple[str, tuple[Node, ...]], Node] = {}
        self.epsilon = float(np.finfo(float).eps)  # Of the coarsest floats that were met
        self.explorer: Explorer | None = None
        self.matrices: dict[str, Any] = {}  # The nodes of each param or reference with two axes
        self.casadi_symbols: dict[Node, Any] = {}


_thread = threading.local()


def current() -> Context | None:
    return getattr(_thread, "context", None)


@contextlib.contextmanager
def entered(context: Context | None) -> Iterator[None]:
    outer, _thread.context = current(), context
    try:
        yield
    finally:
        _thread.context = outer


def note_precision(dtype: Any) -> None:
    """The trace computes in float64, so the check must allow for a function that does not."""
    context = current()
    if context and dtype is not None and np.dtype(dtype).kind == "f":
        context.epsilon = max(context.epsilon, float(np.finfo(dtype).eps))
