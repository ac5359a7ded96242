"""Runs the steps of many sessions side by side, so that those on one server can share a batch."""

from __future__ import annotations

from time import monotonic
from typing import Any, Mapping, Sequence

from .._connection.transport import Call, Event, Job
from .._errors import Error
from .._messages.reply import Reply
from .._numbers import Vector
from .base import SessionBase
from .batch import Batch, Gathering
from .exchange import Exchange
from .plain_steps import PlainSteps

_SECONDS_BETWEEN_ROUNDS = 2e-3  # While it waits for one stream, others may have something.
_SHORTEST_WAIT = 2e-4  # So that gRPC gets to work even if some step is always ready
_ROUNDS_TO_CATCH_UP = 4  # Steps that were behind get this long to join the batch of the others.


class _Steps:
    def __init__(self, sessions: Sequence[SessionBase], deadline: float) -> None:
        self._sessions = sessions
        self._members = {session._exchange for session in sessions}
        self.gathering = Gathering(self._members, deadline)
        self.results: list[Any] = [None] * len(sessions)
        self.jobs: dict[int, tuple[Job[Reply], Exchange]] = {}
        self.waits: dict[int, tuple[Any, float]] = {}  # For a call, a batch or nothing

    def start_all(
        self, states: Sequence[Vector], keywords: Sequence[Mapping[str, Any]], plain: PlainSteps
    ) -> None:
        if plain.batch is not None:
            self.gathering.take_over(self._sessions[0]._exchange.server_at_rest(), plain.batch)
        for place, session in enumerate(self._sessions):
            self._start(place, session, session._step(states[place], **keywords[place]))
        if plain.batch is not None and plain.event is not None:
            self.resume(0, plain.event)

    def _start(self, place: int, session: SessionBase, job: Job[Reply]) -> None:
        exchange = session._exchange
        self.jobs[place] = job, exchange
        exchange.gathering = self.gathering
        try:
            self.resume(place, None)
        finally:
            exchange.gathering = None

    def resume(self, place: int, event: Event) -> None:
        job, exchange = self.jobs[place]
        try:
            self.waits[place] = job.send(event)
            return
        except StopIteration as done:
            self.results[place] = done.value
        except Error as error:
            self.results[place] = error
        self.waits.pop(place, None)
        self._members.discard(exchange)

    def resume_ready(self) -> Job[bool]:
        """Lets each step go on that need not wait. Returns whether there was one."""
        now, resumed = monotonic(), False
        for place, (awaited, deadline) in list(self.waits.items()):
            event = None
            if type(awaited) is Batch:
                ready = awaited.fate is not None or awaited.carrier not in self._members
            else:
                event = None if awaited is None else (yield awaited, 0.0)
                ready = event is not None
            if ready or now >= deadline:
                self.resume(place, event)
                resumed = True
        return resumed

    def wait(self) -> Job[None]:
        calls: list[tuple[int, Call]] = []
        until = self.gathering.deadline
        for place, (awaited, deadline) in self.waits.items():
            if type(awaited) is not Batch:
                until = min(until, deadline)
                if awaited is not None:
                    calls.append((place, awaited))
        if len(calls) > 1:
            until = min(until, monotonic() + _SECONDS_BETWEEN_ROUNDS)
        until = min(max(until, monotonic() + _SHORTEST_WAIT), self.gathering.deadline)
        event = yield calls[0][1] if calls else None, until
        if event is not None:
            self.resume(calls[0][0], event)


def step_all(
    sessions: Sequence[SessionBase],
    states: Sequence[Vector],
    keywords: Sequence[Mapping[str, Any]],
    timeout: float,
) -> Job[list[Reply | Error]]:
    deadline, plain = monotonic() + timeout, PlainSteps(sessions)
    steps = _Steps(sessions, deadline)
    try:
        try:
            if all(len(own) == 1 for own in keywords):  # The one is the timeout.
                replies = yield from plain.run(states, deadline)
                if replies is not None:
                    return replies
        except BaseException:  # After Ctrl-C too, sessions must know of their steps that are out.
            if plain.batch is not None:
                steps.start_all(states, keywords, plain)
            raise
        steps.start_all(states, keywords, plain)
        while steps.waits:
            for _ in range(_ROUNDS_TO_CATCH_UP):
                if not (steps.waits and (yield from steps.resume_ready())):
                    break
            steps.gathering.send()
            if steps.waits:
                yield from steps.wait()
    finally:
        steps.gathering.send()
        for place in steps.waits:
            steps.jobs[place][0].close()
    return steps.results
