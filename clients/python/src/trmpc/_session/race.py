from __future__ import annotations

import random
from time import monotonic
from typing import NamedTuple, Sequence

from .._connection.transport import Call, Channel, Job
from .._errors import Error, NoAnswerError
from .._messages import wire

_random = random.Random()  # The global one may be seeded alike on a whole fleet.

_GREETING = wire.ControlRequest(step_all={}).SerializeToString()
# If every second connection goes to a dead server, a robot needs a dozen tries within its plan.
_SHORTEST_STAGGER = 0.02
_STAGGER_GROWTH = 1.1
_LONGEST_STAGGER = 0.5
_ROUND_TRIPS_TO_CONNECT = 3  # TCP, TLS and the greeting
_SECONDS_FOR_A_TRY = 4.0
_SECONDS_BETWEEN_LOOKS = 2e-3


class _Try(NamedTuple):
    call: Call
    server: int
    began: float


class Race:
    """Finds a stream on which a server answers.

    A try is a greeting that any server answers at once. A balancer may send it to a server that
    hangs, so while it waits further tries start, on the next address and on new connections. The
    first to be answered wins.
    """

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._channels = channels
        self._next_server = 0
        self._last_winner = 0
        self._tries: list[_Try] = []  # Oldest first
        self._next_start = 0.0
        self._head_start = 1.0
        self._stagger = 0.0  # Seconds between tries that all wait
        self._round_trip = 1.0  # The shortest that a greeting has taken
        self.winner_knows_step_all = False
        self.failures = 0  # In a row
        self.cause: Error = NoAnswerError("no server has answered yet")

    @property
    def servers(self) -> int:
        return len(self._channels)

    @property
    def is_waiting(self) -> bool:
        return bool(self._tries)

    def advance(self, deadline: float) -> Job[Call | None]:
        """Returns the winner, or None when a try has failed or the deadline has passed."""
        while True:
            if not self._tries and monotonic() < self._next_start:
                yield None, min(self._next_start, deadline)
            now = monotonic()
            if now >= self._next_start:
                self._start(now)
            until = min(deadline, self._next_start)
            if len(self._tries) > 1:
                until = min(until, now + _SECONDS_BETWEEN_LOOKS)
            for one in self._tries[:]:  # It waits for the newest, and only looks at the others.
                event = yield one.call, until if one in self._tries[-1:] else now
                if one not in self._tries:  # The session was closed meanwhile.
                    return None
                if isinstance(event, bytes):
                    return self._declare_winner(one, event)
                if event is not None or now > one.began + _SECONDS_FOR_A_TRY:
                    address = self._channels[one.server].endpoint.address
                    self._give_up(one, event or NoAnswerError(f"{address} does not answer"))
                    return None
            if monotonic() >= deadline:
                return None

    def restart(self, winner: Call, cause: Error, elsewhere: bool, head_start: float) -> None:
        """The winner has failed. If not `elsewhere`, its server gets a head start in seconds."""
        if elsewhere:
            self._channels[self._last_winner].shun(winner)
        self.cause = cause
        self.failures += 1
        self._next_server = (self._last_winner + elsewhere) % self.servers
        self._next_start = monotonic() + self._backoff()
        self._head_start = 0.0 if elsewhere else head_start
        self._stagger = 0.0

    def stop(self) -> None:
        tries, self._tries = self._tries, []
        for one in tries:
            one.call.cancel()

    def _start(self, now: float) -> None:
        for waiting in self._tries:
            self._channels[waiting.server].shun(waiting.call)
        call = self._channels[self._next_server].stream()
        self._tries.append(_Try(call, self._next_server, now))
        call.send(_GREETING)
        self._next_server = (self._next_server + 1) % self.servers
        stagger = max(_STAGGER_GROWTH * self._stagger, _ROUND_TRIPS_TO_CONNECT * self._round_trip)
        self._stagger = min(max(stagger, _SHORTEST_STAGGER), _LONGEST_STAGGER)
        self._next_start = monotonic() + max(self._stagger, self._head_start)
        self._head_start = 0.0

    def _declare_winner(self, winner: _Try, answer: bytes) -> Call:
        self.winner_knows_step_all = wire.parse(wire.ControlResponse, answer).HasField("step_all")
        self._tries.remove(winner)
        self.stop()
        for channel in self._channels:
            channel.close_unused()
        self._round_trip = min(self._round_trip, monotonic() - winner.began)
        self._last_winner = winner.server
        return winner.call

    def _give_up(self, loser: _Try, cause: Error) -> None:
        loser.call.cancel()
        self._channels[loser.server].shun(loser.call)
        self._tries.remove(loser)
        self.cause = cause
        self.failures += 1
        if not self._tries:
            self._next_start = monotonic() + self._backoff()

    def _backoff(self) -> float:
        """None at first, then from 2 ms up to 0.2 s, spread so that a fleet is not in step."""
        pause = min(0.2, 1e-3 * 2.0 ** min(self.failures, 10)) if self.failures > 1 else 0
        return pause * _random.uniform(0.5, 1)
