"""The short way through step_all, for a simulator whose sessions send nothing but their states.

A step's general way costs a fifth of a small solve, and the server's cores wait meanwhile. This one
changes no session until every step has been answered. If anything else happens, the general way
takes over the batch that is already out.
"""

from __future__ import annotations

from time import monotonic
from typing import Any, Sequence

import numpy as np

from .._connection.transport import Event, Job
from .._messages import wire
from .._messages.reply import Reply
from .base import SessionBase
from .batch import MOST_STEPS, Batch

_SHORTEST_TIMEOUT = 0.5  # Taking over comes after the deadline, and lasts some milliseconds.


class PlainSteps:
    def __init__(self, sessions: Sequence[SessionBase]) -> None:
        self._sessions = sessions
        self.batch: Batch | None = None  # Once it is out
        self.event: Event = None  # What came in place of a reply for each

    def run(self, states: Any, deadline: float) -> Job[list[Any] | None]:
        """Returns the replies, or None if the general way has to do it or to finish it."""
        sessions = self._sessions
        patient = deadline - monotonic() > _SHORTEST_TIMEOUT
        rows = type(states) is np.ndarray and states.ndim == 2 and states.dtype.kind == "f"
        if not (patient and rows and 0 < len(sessions) <= MOST_STEPS):
            return None
        locks = []
        try:
            for session in sessions:
                if not session._busy.acquire(False):
                    return None
                locks.append(session._busy)
            self.batch = batch = self._send(states.tolist())
            if batch is None:
                return None
            self.event = yield batch.call, deadline
            return self._take(batch, self.event) if isinstance(self.event, bytes) else None
        finally:
            for lock in locks:
                lock.release()

    def _send(self, states: list[list[float]]) -> Batch | None:
        carrier = self._sessions[0]._exchange
        server, call = carrier.server_at_rest(), carrier.dialer.call
        if not server or call is None:
            return None
        batch = Batch(carrier, call)
        for session, state in zip(self._sessions, states):
            exchange, last_time = session._exchange, session._last_time
            if exchange.server_at_rest() != server or last_time is None:
                return None
            batch.add_fields(
                session=exchange.dialer.token,
                sequence=exchange.sequence + 1,
                state=state,
                time=last_time + exchange.recovery.problem.dt,
                want_controls=True,
            )
        batch.send()
        return batch

    def _take(self, batch: Batch, event: bytes) -> list[Any] | None:
        answers = [one.step for one in wire.parse(wire.ControlResponse, event).step_all.outcomes]
        if len(answers) != len(self._sessions) or not all(answer.sequence for answer in answers):
            return None
        self.batch, now, replies = None, monotonic(), []
        try:
            for session, answer in zip(self._sessions, answers):
                session._last_time = time = answer.time
                session._exchange.take_plain_step(answer, time, batch.sent_at, now)
                if answer.warning:
                    session._warn(answer)
                replies.append(Reply(answer, session._exchange.recovery.problem))
        except BaseException:  # After Ctrl-C, no next step may pass for a repeat of this one.
            for session, answer in zip(self._sessions, answers):
                session._exchange.sequence, session._last_time = answer.sequence, answer.time
            raise
        return replies
