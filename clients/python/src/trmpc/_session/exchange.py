from __future__ import annotations

import logging
from collections import Counter
from time import monotonic
from typing import Any, Sequence

from grpc import StatusCode

from .._connection.transport import Channel, Job
from .._errors import Error, LimitError, NoAnswerError, refusal, status_code
from .._messages import options as solver_options
from .._messages import wire
from .._messages.changes import Changes
from .._messages.wire import Message
from .._recording.writer import Recorder
from .backlog import Backlog, Pending, coalesce, late_update
from .batch import LARGEST_STEP, Batch, Fate, Gathering
from .dialer import Dialer, Way
from .recovery import Recovery
from .silence_limit import SilenceLimit

_log = logging.getLogger("trmpc")

_SECONDS_TO_CLOSE = 1.0
_MOST_IN_FLIGHT = 32
# Refusals that are about the session, and not about the request
_SESSION_LOST = (StatusCode.NOT_FOUND, StatusCode.ABORTED, StatusCode.UNAVAILABLE)


class Exchange:
    """A session's requests and answers, across any number of streams and servers."""

    def __init__(
        self, channels: Sequence[Channel], recovery: Recovery, silence_limit: float | None
    ) -> None:
        self.recovery = recovery
        self.recorder: Recorder | None = None
        self.sequence = 0
        self.options: dict[str, Any] = {}
        self.server_version = ""
        self.reconnects: Counter[str] = Counter()
        self.late_refusals: list[Error] = []  # Of requests that had timed out
        self.gathering: Gathering | None = None  # For the next request, if step_all makes it
        self.dialer = Dialer(channels, recovery)
        self._backlog: Backlog = []
        self._silence_limit = SilenceLimit(silence_limit)
        self._server_id = ""
        self._carried: Batch | None = None  # While this stream owes its answer
        self._last_heard = 0.0
        self._owes_reset = False
        self._needs_priming = False
        self._abandoned = False

    def open(self, timeout: float) -> Job[None]:
        """Unlike a reconnect, it gives up at a refusal, or when no server is there."""
        dialer, deadline = self.dialer, monotonic() + timeout
        while not dialer.connected:
            if dialer.is_exhausted:
                raise dialer.race.cause
            if monotonic() >= deadline:
                raise NoAnswerError(f"the session did not open in {timeout:g} s")
            yield from self._connect(deadline)

    def ask(self, pending: Pending, timeout: float) -> Job[Message]:
        """Returns the answer. Without one in time, the request's changes stay in the backlog."""
        dialer, backlog, now = self.dialer, self._backlog, monotonic()
        gathering = self.gathering
        deadline = now + timeout if gathering is None else gathering.deadline
        behind = bool(backlog)
        pending.awaited = True
        backlog.append(pending)
        try:
            if behind:
                yield from self._catch_up(now)
            while True:
                if not dialer.connected:
                    yield from self._connect(deadline)
                    if dialer.connected or monotonic() < deadline:
                        continue
                    raise NoAnswerError(f"still reconnecting: {dialer.race.cause}")
                batch = backlog[0].batch or self._send(gathering)
                if batch is None or batch is self._carried:
                    event = yield dialer.call, deadline
                    if event is None:
                        raise NoAnswerError(f"no answer in {timeout:g} s")
                    answer = self._handle(event)
                else:
                    if batch.fate is None and gathering and batch.carrier in gathering.members:
                        yield batch, deadline  # type: ignore[misc]  # step_all does this waiting.
                        if batch.fate is None and monotonic() >= deadline:
                            raise NoAnswerError(f"no answer in {timeout:g} s")
                    if batch.fate is None or batch.fate is Fate.LOST:
                        yield from self._leave(batch)
                        continue
                    answer = self._collect(batch)
                if answer is not None:
                    return answer
        finally:
            pending.awaited = False

    def server_at_rest(self) -> str:
        """The server's id, if a step would need nothing but to be sent there in a batch."""
        owes = self._backlog or self._owes_reset or self._needs_priming or self.late_refusals
        adds = self.recorder or self.recovery.follower
        return "" if owes or adds or not self.dialer.connected else self._server_id

    def take_plain_step(self, answer: Message, time: float, sent_at: float, now: float) -> None:
        """For a step without changes that was made at rest, and has passed the backlog by."""
        self.sequence += 1
        self._last_heard, self.dialer.race.failures, self._silence_limit.factor = now, 0, 1.0
        self._silence_limit.step_took(now - sent_at)
        self.recovery.answered(answer, time, False)
        if answer.HasField("tuned"):
            self._take_tuning(answer)
            self._take_options(answer.options)

    def close(self) -> Job[None]:
        call, deadline = self.dialer.call, monotonic() + _SECONDS_TO_CLOSE
        try:
            if call is not None and self.dialer.connected:
                call.send(wire.ControlRequest(close={}).SerializeToString())
                call.send(None)
                while isinstance((yield call, deadline), bytes):
                    pass
        finally:
            self.abandon()

    def abandon(self) -> None:
        self._abandoned = True
        self.dialer.hang_up()
        self._lose_batch(NoAnswerError("a step of many had no answer"), False)
        if self.recorder:
            self.recorder.close()

    def _catch_up(self, now: float) -> Job[None]:
        """Takes what arrived between calls, and gives up a server that has gone silent."""
        dialer, limits = self.dialer, self._silence_limit
        if dialer.is_trying:
            yield from self._connect(now)
        yield from self._take_arrivals()
        oldest = self._backlog[0]
        if not dialer.connected:
            since, limit = dialer.began if dialer.call else 0.0, limits.for_opening()
        elif oldest.sent_at and oldest.batch is self._carried:  # Else the carrier has to tell.
            since = max(oldest.sent_at, self._last_heard)
            limit = limits.for_request(oldest, self.recovery.problem)
        else:
            since = limit = 0.0
        if since and now > since + limit:
            self._drop(NoAnswerError(f"the server was silent for {limit:.3g} s"), True)
            limits.factor *= 2
        self._owes_reset |= coalesce(self._backlog)

    def _take_arrivals(self) -> Job[None]:
        dialer = self.dialer
        while dialer.connected and (event := (yield dialer.call, 0.0)) is not None:
            self._handle(event)

    def _connect(self, deadline: float) -> Job[None]:
        if self._abandoned:
            raise Error("the session is closed")
        opened = yield from self.dialer.advance(deadline)
        if opened is None:
            return
        way, requests = self.dialer.way, self.dialer.requests
        self.dialer.requests = []
        if self.server_version:
            _log.info("the session was %s after: %s", way.value, self.dialer.race.cause)
            self.reconnects[way.value] += 1
            self._needs_priming |= way is Way.REBUILD
        else:
            self.recovery.first_opened(opened)
        if self.recorder and way is Way.REBUILD:
            self.recorder.opened(requests, opened)
        self.server_version, self._server_id = opened.server_version, opened.server_id
        self.sequence = max(self.sequence, opened.sequence)
        self._last_heard = monotonic()
        # Only answers were lost up to the server's last step. If that one is awaited, it goes out
        # again and gets its answer from the server's memory.
        for place, pending in enumerate(self._backlog):
            if pending.sequence == opened.sequence != 0:
                for _ in range(place + (not pending.awaited)):
                    self._accept(None)
                break
        self._take_options(opened.options)
        self._owes_reset |= coalesce(self._backlog)

    def _drop(self, cause: Error, elsewhere: bool) -> None:
        self._lose_batch(cause, elsewhere)
        head_start = self._silence_limit.for_request(self._backlog[0], self.recovery.problem)
        self.dialer.drop(cause, elsewhere=elsewhere, head_start=head_start)
        for pending in self._backlog:
            pending.sent_at, pending.batch = 0.0, None

    def _lose_batch(self, cause: Error, elsewhere: bool) -> None:
        batch, self._carried = self._carried, None
        if batch is not None:
            batch.lose(cause, elsewhere)

    def _leave(self, batch: Batch) -> Job[None]:
        """Without the batch's answer, only a new stream can tell whether the step was applied."""
        yield from self._take_arrivals()
        if self.dialer.connected and batch.fate is Fate.LOST:
            self._drop(batch.cause, batch.elsewhere)
        elif self.dialer.connected:
            self._drop(NoAnswerError("a step of many had no answer"), False)

    def _collect(self, batch: Batch) -> Message:
        """Like _handle, for the oldest step's part of a batch that was answered or returned."""
        pending = self._backlog[0]
        pending.batch = None
        if batch.fate is Fate.ANSWERED:
            outcome, self._last_heard = batch.outcomes[pending.place], batch.settled_at
            if outcome.HasField("step"):
                return self._take(outcome, "step")
            if status_code(outcome.error.code) not in _SESSION_LOST:
                return self._take(outcome, "error")
        # Its own stream will say what has become of the session.
        pending.sent_at, pending.goes_alone = 0.0, True
        self._owes_reset |= coalesce(self._backlog)
        return None

    def _send(self, gathering: Gathering | None) -> Batch | None:
        """Returns the batch, if a step has joined one."""
        call, backlog = self.dialer.call, self._backlog
        assert call is not None
        for pending in backlog[:_MOST_IN_FLIGHT]:
            if pending.sent_at:
                continue
            if pending.request is None:
                assert pending.changes is not None
                pending.request = late_update(pending.changes, backlog[-1], self.recovery.problem)
            elif pending.sequence:
                if self._owes_reset:
                    pending.request.step.reset, self._owes_reset = True, False
                if self._needs_priming:
                    coming = [p.changes for p in backlog if p.changes]
                    newer = {name for c in coming for name in (*c.references, *c.params)}
                    self.recovery.prime(pending.request.step, pending.time, newer)
            pending.sent_at = monotonic()
            if gathering and self._server_id and len(backlog) == 1 and _can_join_batch(pending):
                pending.batch = batch = gathering.batch_for(self._server_id, self, call)
                pending.place = batch.add(pending.request.step, self.dialer.token)
                pending.sent_at = batch.sent_at or pending.sent_at
                if batch.carrier is self:
                    self._carried = batch
                return batch
            call.send(pending.request.SerializeToString())
        return None

    def _handle(self, event: bytes | Error) -> Message:
        """Returns the answer that is awaited, or raises its refusal, or returns None."""
        backlog = self._backlog
        if not isinstance(event, bytes):
            sent = [pending for pending in backlog if pending.sent_at and not pending.batch]
            self._drop(event, False)
            # gRPC ends the stream over a message that is too large; sending it again is no use.
            if isinstance(event, LimitError) and sent:
                self._refuse(max(sent, key=lambda pending: pending.request.ByteSize()), event)
            return None
        self._last_heard = monotonic()
        response = wire.parse(wire.ControlResponse, event)
        kind = response.WhichOneof("response")
        batch, self._carried = self._carried, None
        if batch is not None:
            batch.settle(response)
        if kind == "handover":
            self.dialer.handover = response.handover.checkpoint
            self._drop(NoAnswerError("the server is stopping"), True)
            return None
        if batch is not None:
            return self._collect(batch)
        if kind == "error" and status_code(response.error.code) in _SESSION_LOST:
            error = refusal(response.error)
            self._drop(error, isinstance(error, NoAnswerError))
            return None
        return self._take(response, kind or "close")

    def _take(self, response: Message, kind: str) -> Message:
        backlog = self._backlog
        self.dialer.race.failures, self._silence_limit.factor = 0, 1.0
        answer = getattr(response, kind)
        sequence = answer.sequence if kind in ("step", "error") else 0
        while 0 < backlog[0].sequence < sequence and not backlog[0].awaited:
            self._accept(None, skipped=True)
        pending = backlog[0]
        if kind not in (pending.kind, "error") or sequence != pending.sequence:
            # Ctrl-C can swallow an answer. A new stream finds out where the server stands.
            self._drop(NoAnswerError("an answer went missing"), False)
            return None
        if kind == "error":
            self._refuse(pending, refusal(answer))
            return None
        if kind == "step":
            pending.time, self._needs_priming = answer.time, False
            self._take_tuning(answer)
            if not pending.may_compile:
                self._silence_limit.step_took(self._last_heard - pending.sent_at)
        self._accept(response)
        if kind in ("step", "update") and answer.HasField("options"):
            self._take_options(answer.options)
        if kind == "step":
            self.recovery.answered(answer, pending.time, pending.request.step.reset)
        return answer if pending.awaited else None

    def _take_tuning(self, step: Message) -> None:
        """Keeps what an operator has changed before this step, like an update of our own."""
        if step.HasField("tuned"):
            self.recovery.changes.merge(Changes.tuned(step.tuned))
            if self.recorder:
                self.recorder.applied(wire.ControlRequest(update=step.tuned), None)

    def _take_options(self, in_force: Message) -> None:
        self.options = solver_options.read(in_force)
        # A change of update rule drops the old one's options; an open with them would be refused.
        kept = self.recovery.changes.options
        for name in kept.keys() - self.options.keys():
            del kept[name]

    def _refuse(self, pending: Pending, error: Error) -> None:
        self._backlog.remove(pending)
        if pending.awaited:
            raise error
        self.late_refusals[:] = [*self.late_refusals[-3:], error]

    def _accept(self, response: Message, skipped: bool = False) -> None:
        pending = self._backlog.pop(0)
        if pending.changes:
            if pending.sequence:
                pending.changes.start_references(pending.time)
            self.recovery.accepted(pending.changes)
        if self.recorder and pending.kind != "save":
            self.recorder.applied(pending.request, response, skipped)


def _can_join_batch(pending: Pending) -> bool:
    if pending.goes_alone or not pending.changes:
        return not pending.goes_alone
    return not pending.may_compile and pending.request.ByteSize() <= LARGEST_STEP
