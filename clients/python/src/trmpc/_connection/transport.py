"""What the client's logic needs of gRPC.

That logic is written once, as generators ("jobs") that never block. A job yields what it waits for
and until when, and is sent what happened. The blocking and the asyncio transport run jobs.
"""

from __future__ import annotations

import threading
import weakref
from time import monotonic
from typing import Any, Callable, Generator, Optional, Protocol, Sequence, Tuple, TypeVar, Union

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
    cancelled: bool

    def send(self, message: bytes | None) -> None:
        """Queues a message of a stream. None closes the sending side."""

    def cancel(self) -> None: ...


class Channel:
    """The way to one address: a connection that new calls share until it is shunned."""

    def __init__(self, endpoint: Endpoint, api: Any) -> None:
        """`api` is grpc or grpc.aio."""
        self.endpoint = endpoint
        self._api = api
        self._lock = threading.Lock()
        self._current: Any = None
        self._calls: dict[Any, weakref.WeakSet[Call]] = {}  # By connection
        self._closed = False

    def stream(self) -> Call:
        raise NotImplementedError

    def unary(self, method: str, request: bytes) -> Call:
        raise NotImplementedError

    def _discard(self, connection: Any) -> None:
        """Closes it without waiting."""
        raise NotImplementedError

    def shun(self, call: Call) -> None:
        """Later calls get another connection, which a balancer may send to another server."""
        with self._lock:
            if call in self._calls.get(self._current, ()):
                self._current = None
        self.close_unused()

    def close_unused(self) -> None:
        with self._lock:
            for connection, calls in list(self._calls.items()):
                if connection is not self._current and all(call.cancelled for call in calls):
                    del self._calls[connection]
                    self._discard(connection)

    def _start(self, make_call: Callable[[Any], Call]) -> Call:
        with self._lock:
            if self._closed:
                raise Error("the client is closed")
            if self._current is None:
                self._current = self.endpoint.open_channel(self._api)
                self._calls[self._current] = weakref.WeakSet()
            call = make_call(self._current)
            self._calls[self._current].add(call)
            return call

    def _take_connections(self) -> list[Any]:
        """For closing them."""
        with self._lock:
            connections, self._calls, self._closed = list(self._calls), {}, True
            return connections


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
        channel.shun(call)
        failures.append(str(event or f"{channel.endpoint.address} did not answer in time"))
    raise NoAnswerError("\n".join(failures))
