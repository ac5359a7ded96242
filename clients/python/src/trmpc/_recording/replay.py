from __future__ import annotations

from time import monotonic
from typing import Any, Iterator, Mapping, Sequence, Tuple

from .._connection.transport import Call, Channel, Job
from .._errors import Error, NoAnswerError, refusal
from .._messages import options as solver_options
from .._messages import wire
from .._messages.problem import ProblemInfo
from .._messages.reply import Reply
from .._messages.wire import Message
from .reader import Recording

Requests = Sequence[Tuple[Message, bool]]  # Each with whether its reply is wanted


def replay(
    channels: Sequence[Channel], recording: Recording, options: Mapping[str, Any], timeout: float
) -> Job[list[Reply]]:
    requests = list(_requests(recording, options))
    return (yield from send_all(channels, requests, recording.problem, timeout))


def send_all(
    channels: Sequence[Channel], requests: Requests, problem: ProblemInfo, timeout: float
) -> Job[list[Reply]]:
    """Does not fail over in mid-run: a rebuilt session would give other controls."""
    for channel in channels:
        call = channel.stream()
        try:
            return (yield from _send_on(call, requests, problem, timeout))
        except NoAnswerError:
            if channel is channels[-1]:
                raise
        finally:
            call.cancel()
    raise AssertionError("a client has a channel")


def _send_on(
    call: Call, requests: Requests, problem: ProblemInfo, timeout: float
) -> Job[list[Reply]]:
    replies = []
    for request, wanted in requests:
        call.send(request.SerializeToString())
        event = yield call, monotonic() + timeout
        if not isinstance(event, bytes):
            raise event or NoAnswerError(f"no answer in {timeout:g} s")
        response = wire.parse(wire.ControlResponse, event)
        if response.HasField("error"):
            raise refusal(response.error)
        if response.HasField("handover"):
            raise Error("the server stopped during the replay")
        if wanted:
            replies.append(Reply(response.step, problem))
    return replies


def _requests(recording: Recording, options: Mapping[str, Any]) -> Iterator[tuple[Message, bool]]:
    """Each request to send, and whether its answer belongs to one of `recording.steps`."""
    overrides = solver_options.check(options)
    close = wire.ControlRequest(close={})
    command: Sequence[float] = ()
    for place, (recorded, response) in enumerate(recording._exchanges):
        request = wire.ControlRequest()
        request.CopyFrom(recorded)
        kind = request.WhichOneof("request")
        body = getattr(request, kind)
        if body.HasField("options"):
            for name in options:
                body.options.ClearField(name)
        if kind == "open" and place > 0:  # Here the session was rebuilt on another server.
            yield close, False
        if kind == "open" and body.HasField("problem"):
            solver_options.write(overrides, body.options)
        if kind == "step":
            body.want_plan = body.want_terms = body.want_diagnostics = True
            if options and not body.applied_control:  # The robot did as it was told back then.
                body.applied_control[:] = command
            command = () if response is None else response.step.control
        yield request, kind == "step" and response is not None
        if kind == "open" and body.HasField("checkpoint") and overrides:
            yield wire.ControlRequest(update={"options": overrides}), False
    yield close, False
