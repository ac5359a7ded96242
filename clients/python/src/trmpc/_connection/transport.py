"""What the client's logic needs of gRPC.

That logic is written once, as generators ("jobs") that never block. A job yields what it waits for
and until when, and is sent what happened. The blocking and the asyncio transport run jobs.
"""

from __future__ import annotations

from time import monotonic
from typing import Generator, Optional, Protocol, Sequence, Tuple, TypeVar, Union

from .._errors import Error, NoAnswerError
from .._messages import wire
from .endpoint import Endpoint

T = TypeVar("T")

# A message; why the call has ended; or None when the deadline has passed
Event = Union[bytes, Error, None]
# A call, or None for a plain pause, and a deadline on the monotonic clock
Wait = Tuple[Optional["Call"], float]
Job = Generator[Wait, Event, T]


class Call(Protocol):
    def send(self, message: bytes | None) -> None:
        """Queues a message of a stream. None closes the sending side."""

    def cancel(self) -> None: ...


class Channel(Protocol):
    endpoint: Endpoint

    def stream(self) -> Call: ...

    def unary(self, method: str, request: bytes) -> Call: ...


def call_any(
    channels: Sequence[Channel], method: str, request: wire.Message, timeout: float
) -> Job[wire.Message]:
    """A unary call to the first server that answers."""
    failures = []
    for channel in channels:
        call = channel.unary(wire.SERVICE + method, request.SerializeToString())
        try:
            event = yield call, monotonic() + timeout / len(channels)
        finally:
            call.cancel()
        if isinstance(event, bytes):
            return wire.parse(wire.message_class(f"{method}Response"), event)
        if event is not None and not isinstance(event, NoAnswerError):
            raise event
        failures.append(str(event or f"{channel.endpoint.address} did not answer in time"))
    raise NoAnswerError("\n".join(failures))
