from __future__ import annotations

import enum
import random
from time import monotonic
from typing import Sequence

from .._connection.transport import Call, Channel, Job
from .._errors import Error, LimitError, NoAnswerError, refusal
from .._messages import wire
from .._messages.wire import Message
from .recovery import Recovery

_random = random.Random()  # The global one may be seeded alike on a whole fleet.


class Way(enum.Enum):
    """How a stream gets its session. The values are the members of Reconnects."""

    TOKEN = "resumed"
    CHECKPOINT = "handed_over"
    REBUILD = "reopened"


class Dialer:
    """Finds a server and gives a stream its session. The work may span many short calls."""

    def __init__(self, channels: Sequence[Channel], recovery: Recovery) -> None:
        self._channels = channels
        self._recovery = recovery
        self._server = 0
        self._token = ""
        self._next_try = 0.0
        self._opened: Message = None
        self._unanswered = 0
        self.requests: list[Message] = []  # That gave the stream its session
        self.handover = b""
        self.call: Call | None = None
        self.connected = False
        self.began = 0.0
        self.way = Way.REBUILD
        self.failures = 0
        self.cause: Error = NoAnswerError("no server has answered yet")

    @property
    def servers(self) -> int:
        return len(self._channels)

    def advance(self, deadline: float) -> Job[Message | None]:
        """Returns the OpenResponse, or None when a try has failed or the deadline has passed."""
        if self.call is None:
            yield None, min(self._next_try, deadline)
            if monotonic() < self._next_try:
                return None
            self.call = self._channels[self._server].stream()
            self.began = monotonic()
            self._ask(
                Way.CHECKPOINT if self.handover else Way.TOKEN if self._token else Way.REBUILD
            )
        while self.call is not None:
            event = yield self.call, deadline
            if event is None:
                break
            if isinstance(event, Error):
                if isinstance(event, LimitError):  # The checkpoint may be too large a message.
                    self.handover = b""
                self.drop(event, elsewhere=True)
            elif self._take(wire.parse(wire.ControlResponse, event)):
                return self._opened
        return None

    def drop(self, cause: Error, *, elsewhere: bool) -> None:
        self.hang_up()
        self.cause = cause
        if elsewhere:
            self._server = (self._server + 1) % self.servers
        self.failures += 1
        # None at first, then from 2 ms up to 0.2 s, spread so that a fleet does not knock in step.
        pause = min(0.2, 1e-3 * 2 ** min(self.failures, 10)) if self.failures > 1 else 0
        self._next_try = monotonic() + pause * _random.uniform(0.5, 1)

    def hang_up(self) -> None:
        if self.call is not None:
            self.call.cancel()
        self.call = None
        self.connected = False

    def _ask(self, way: Way) -> None:
        self.way = way
        if way is Way.REBUILD:
            self.requests = self._recovery.rebuild_requests()
        else:
            origin = self._recovery.origin
            which = {"session": self._token} if way is Way.TOKEN else {"checkpoint": self.handover}
            opening = {"label": origin.label, "newest_only": origin.newest_only, **which}
            self.requests = [wire.ControlRequest(open=opening)]
        self._unanswered = len(self.requests)
        assert self.call is not None
        for request in self.requests:
            self.call.send(request.SerializeToString())

    def _take(self, response: Message) -> bool:
        kind = response.WhichOneof("response")
        if kind == "error":
            error = refusal(response.error)
            if self.way is Way.REBUILD or isinstance(error, (NoAnswerError, LimitError)):
                self.drop(error, elsewhere=True)
            else:
                self.handover = b""
                self._ask(Way.REBUILD)
            return False
        if kind == "open":
            self._opened = response.open
        elif kind == "update":
            self._opened.options.CopyFrom(response.update.options)
        else:
            self.drop(NoAnswerError("the server is stopping"), elsewhere=True)
            return False
        self._unanswered -= 1
        if self._unanswered == 0:
            self._token, self.handover, self.connected = self._opened.session, b"", True
        return self.connected
