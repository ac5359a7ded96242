"""Gives params to parts of a model that know them by name, however deep they are called."""

from __future__ import annotations

import contextlib
import threading
from typing import Any, Callable, Iterator

from .declarations import Declarations

_thread = threading.local()


@contextlib.contextmanager
def offered(declared: Declarations, given: Callable[[Any], Any]) -> Iterator[None]:
    """`given` makes a value from its traced form: that again, or the numbers of the check."""
    outer, _thread.offer = getattr(_thread, "offer", None), (declared, given)
    try:
        yield
    finally:
        _thread.offer = outer


def look_up(name: str) -> tuple[Any, Any] | None:
    """A param's value in this call and its first value, if a trace is running and declares it."""
    declared, given = getattr(_thread, "offer", None) or (None, None)
    if declared is None or given is None or name not in declared.first_arrays:
        return None
    return given(declared.named[name]), declared.first_arrays[name]
