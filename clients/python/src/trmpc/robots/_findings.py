"""What an import has to tell its user: why it cannot go on, and where it departs from the model."""

from __future__ import annotations

import fnmatch
import warnings
from typing import Iterable, Sequence

from .._errors import InputError

_MOST_LISTED = 8


def listed(items: Iterable[str]) -> str:
    unique = list(dict.fromkeys(items))
    more = len(unique) - _MOST_LISTED
    return ", ".join(unique[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def matches(name: str, pattern: str) -> bool:
    return name == pattern or fnmatch.fnmatchcase(name, pattern)


class Findings:
    """Collects causes, so that one refusal names them all."""

    def __init__(self, title: str, may_approximate: bool = False) -> None:
        self.title = title
        self.may_approximate = may_approximate
        self.refusals: list[str] = []
        self.departures: list[str] = []  # They change the motion, and so are warned of.
        self.notes: list[str] = []

    def refuse(self, cause: str, way_out: str) -> None:
        self.refusals.append(f"{cause}; {way_out}")

    def refuse_parts(self, parts: Sequence[str], feature: str, way_out: str) -> None:
        if parts:
            self.refuse(f"trmpc has no {feature}: {listed(parts)}", way_out)

    def approximate(self, feature: str, remedy: str, parts: Sequence[str] = ()) -> None:
        """`remedy` continues "approximate=True ...", as in "leaves it out"."""
        cause = f"trmpc has no {feature}" + (f": {listed(parts)}" if parts else "")
        if self.may_approximate:
            self.departures.append(f"{cause}; this text {remedy}")
        else:
            self.refuse(cause, f"approximate=True {remedy}")

    def raise_refusals(self) -> None:
        if self.refusals:
            causes = "".join(f"\n- {cause}" for cause in self.refusals)
            raise InputError(f"cannot import {self.title}:{causes}")

    def warn(self, callers: int) -> None:
        """`callers` counts this package's frames, so that the warning names the user's line."""
        if self.departures:
            listing = "".join(f"\n- {departure}" for departure in self.departures)
            warnings.warn(f"the import departs from {self.title}:{listing}", stacklevel=callers + 2)
