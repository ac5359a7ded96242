"""How the steps of several sessions travel as one request."""

from __future__ import annotations

import enum
from time import monotonic
from typing import Container

from .._connection.transport import Call
from .._errors import Error
from .._messages import wire
from .._messages.wire import Message

LARGEST_STEP = 64 << 10  # A larger one would hold up all the others.
MOST_STEPS = 1024  # With that limit, a batch stays within what a server takes by default.


class Fate(enum.Enum):
    ANSWERED = enum.auto()
    RETURNED = enum.auto()  # None of it was applied.
    LOST = enum.auto()  # The stream was given up.


class Batch:
    """Steps on the stream of one of their sessions, the carrier.

    That writes what became of them, `fate` last, and each session reads its own part when it is
    next used.
    """

    cause: Error  # With LOST, as for Dialer.drop
    elsewhere: bool
    settled_at: float

    def __init__(self, carrier: object, call: Call) -> None:
        self.carrier = carrier
        self.fate: Fate | None = None
        self.outcomes: Message = ()
        self.size = 0
        self.sent_at = 0.0
        self.call = call
        self._request = wire.ControlRequest()
        self.add_fields = self._request.step_all.steps.add

    def add(self, step: Message, token: str) -> int:
        """Returns the step's place."""
        if not self.sent_at:  # Else it is already in there; see PlainSteps.
            added = self.add_fields()
            added.CopyFrom(step)
            added.session = token
        self.size += 1
        return self.size - 1

    def send(self) -> None:
        if self.fate is None and not self.sent_at:
            self.sent_at = monotonic()
            self.call.send(self._request.SerializeToString())

    def settle(self, response: Message) -> None:
        """Any message on the carrier's stream is the answer, or says that nothing was applied."""
        self.outcomes, self.settled_at = response.step_all.outcomes, monotonic()
        self.fate = Fate.ANSWERED if len(self.outcomes) == self.size else Fate.RETURNED

    def lose(self, cause: Error, elsewhere: bool) -> None:
        self.cause, self.elsewhere, self.fate = cause, elsewhere, Fate.LOST


class Gathering:
    """One call of step_all, as its sessions see it."""

    def __init__(self, members: Container[object], deadline: float) -> None:
        self.members = members  # The exchanges that are still at work in it
        self.deadline = deadline
        self._unsent: dict[str, Batch] = {}  # By server

    def take_over(self, server: str, batch: Batch) -> None:
        """The steps that join next are those of this batch, which is already out."""
        self._unsent[server] = batch

    def batch_for(self, server: str, exchange: object, call: Call) -> Batch:
        """If it has to start a batch, `exchange` becomes the carrier."""
        batch = self._unsent.get(server)
        if batch is None or batch.fate is not None or batch.size == MOST_STEPS:
            if batch is not None:
                batch.send()
            batch = self._unsent[server] = Batch(exchange, call)
        return batch

    def send(self) -> None:
        while self._unsent:
            self._unsent.popitem()[1].send()
