from __future__ import annotations

from typing import List

from .._messages import wire
from .._messages.changes import Changes
from .._messages.problem import ProblemInfo
from .batch import Batch


class Pending:
    """A request that has had no answer yet."""

    __slots__ = (
        "awaited",
        "batch",
        "changes",
        "goes_alone",
        "kind",
        "place",
        "request",
        "sent_at",
        "sequence",
        "time",
    )

    def __init__(
        self,
        kind: str,
        request: wire.Message,
        changes: Changes | None = None,
        sequence: int = 0,
        time: float = 0.0,
    ) -> None:
        self.kind = kind  # "step", "update" or "save"
        self.request = request
        self.changes = changes  # Those in the request
        self.sequence = sequence  # A step's number,
        self.time = time  # and its time on the robot's clock
        self.awaited = False  # A call is waiting for the answer.
        self.sent_at = 0.0  # On the present stream or in `batch`; 0 if it has not been
        self.batch: Batch | None = None  # Only the oldest has one, and nothing is sent behind it.
        self.place = 0  # In `batch`
        self.goes_alone = False  # A batch has brought it back.

    @property
    def may_compile(self) -> bool:
        return bool(self.changes and self.changes.options)


# Oldest first; those that were sent come before those that were not.
Backlog = List[Pending]


def coalesce(backlog: Backlog) -> bool:
    """Boils the unsent requests that nobody awaits down to the changes that still matter.

    An old state is of no use, and nor is a value that was given again, so an outage of any length
    leaves a few updates. They stay apart so that a refused one takes no other with it. Returns
    whether one of the requests was a reset.
    """
    stale = [pending for pending in backlog if not (pending.sent_at or pending.awaited)]
    if not stale:
        return False
    kept: list[Changes] = []
    for pending in stale:
        if newer := pending.changes:
            if pending.sequence:
                newer.start_references(pending.time)
            for older in reversed(kept):
                newer.take_maps(older)
            kept = [older for older in kept if not older.names() <= newer.names()] + [newer]
    first = backlog.index(stale[0])
    backlog[first : first + len(stale)] = [Pending("update", None, changes) for changes in kept]
    return any(pending.sequence and pending.request.step.reset for pending in stale)


def late_update(changes: Changes, next_step: Pending, problem: ProblemInfo) -> wire.Message:
    """The request for changes that come late. Their references have been running meanwhile."""
    request = wire.ControlRequest(update={})
    changes.write(request.update)
    if next_step.sequence:
        running = Changes.of()
        for name, reference in changes.references.items():
            running.references[name] = reference.at(next_step.time, name, problem)
        running.write(request.update)
    return request
