from __future__ import annotations

import enum
from time import monotonic
from typing import Sequence

from .._connection.transport import Call, Channel, Job
from .._errors import Error, LimitError, NoAnswerError, refusal
from .._messages import wire
from .._messages.wire import Message
from .race import Race
from .recovery import Recovery


class Way(enum.Enum):
    """How a stream gets its session. The values are the members of Reconnects."""

    TOKEN = "resumed"
    CHECKPOINT = "handed_over"
    REBUILD = "reopened"


class Dialer:
    """Finds a server and gives a stream its session. The work may span many short calls."""

    def __init__(self, channels: Sequence[Channel], recovery: Recovery) -> None:
        self.race = Race(channels)
        self._recovery = recovery
        self.token = ""
        self._by_recipe = False  # This server has refused the first checkpoint.
        self._server_was_full = False
        self._opened: Message = None
        self._unanswered = 0
        self._refusal: Error | None = None
        self.requests: list[Message] = []  # That gave the stream its session
        self.handover = b""
        self.call: Call | None = None
        self.connected = False
        self.began = 0.0
        self.way = Way.REBUILD

    @property
    def is_trying(self) -> bool:
        return self.race.is_waiting or (self.call is not None and not self.connected)

    @property
    def is_exhausted(self) -> bool:
        """Whether a first open should give up: each server has had its chance."""
        race = self.race
        # A balancer may pick a server that is full or stopping, so an address gets several tries.
        extra = 3 * (self._server_was_full or isinstance(race.cause, NoAnswerError))
        return not self.is_trying and race.failures >= race.servers + extra

    def advance(self, deadline: float) -> Job[Message | None]:
        """Returns the OpenResponse, or None when a try has failed or the deadline has passed."""
        if self.call is None:
            self.call = yield from self.race.advance(deadline)
            if self.call is None:
                return None
            self.began, self._by_recipe = monotonic(), False
            self._ask(Way.CHECKPOINT if self.handover else Way.TOKEN if self.token else Way.REBUILD)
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

    def drop(self, cause: Error, *, elsewhere: bool, head_start: float = 0.0) -> None:
        """`elsewhere`: the stream's server and connection are not worth another try.

        Else they are, for `head_start` seconds before any other.
        """
        call, self._server_was_full = self.call, False
        self.hang_up()
        if call is not None:
            self.race.restart(call, cause, elsewhere, head_start)

    def hang_up(self) -> None:
        self.race.stop()
        if self.call is not None:
            self.call.cancel()
        self.call = None
        self.connected = False

    def _ask(self, way: Way) -> None:
        self.way = way
        if way is Way.REBUILD:
            self.requests = self._recovery.rebuild_requests(self._by_recipe)
        else:
            origin = self._recovery.origin
            which = {"session": self.token} if way is Way.TOKEN else {"checkpoint": self.handover}
            opening = {"label": origin.label, "newest_only": origin.newest_only, **which}
            self.requests = [wire.ControlRequest(open=opening)]
        self._unanswered, self._opened, self._refusal = len(self.requests), None, None
        opening = self.requests[0]
        if self._recovery.restored and not self.token and self.race.winner_knows_step_all:
            opening = wire.ControlRequest(open=opening.open)
            opening.open.want_recipe = True
        assert self.call is not None
        for request in (opening, *self.requests[1:]):
            self.call.send(request.SerializeToString())

    def _refused(self, error: Error) -> None:
        try_later = isinstance(error, (NoAnswerError, LimitError))
        can_use_recipe = self._recovery.has_recipe and not self._by_recipe and self._opened is None
        if try_later or (self.way is Way.REBUILD and not can_use_recipe):
            self.drop(error, elsewhere=True)
            self._server_was_full = try_later
        else:
            self._by_recipe, self.handover = self.way is Way.REBUILD, b""
            self._ask(Way.REBUILD)

    def _take(self, response: Message) -> bool:
        kind = response.WhichOneof("response")
        self._unanswered -= 1
        if kind == "error":  # What was sent behind a refused open is refused too.
            self._refusal = self._refusal or refusal(response.error)
            if self._unanswered == 0:
                self._refused(self._refusal)
            return False
        if kind == "open":
            self._opened = response.open
        elif kind == "update":
            self._opened.options.CopyFrom(response.update.options)
        else:
            self.drop(NoAnswerError("the server is stopping"), elsewhere=True)
            return False
        if self._unanswered == 0:
            self.token, self.handover, self.connected = self._opened.session, b"", True
        return self.connected
