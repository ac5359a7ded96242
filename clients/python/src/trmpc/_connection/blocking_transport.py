"""Runs jobs on the caller's thread, over gRPC's blocking API."""

from __future__ import annotations

import functools
import threading
from queue import Empty, SimpleQueue
from time import monotonic, sleep
from typing import TYPE_CHECKING, Any, Callable, TypeVar

import grpc

from .._errors import NoAnswerError
from .._messages import wire
from .endpoint import Endpoint
from .transport import Call, Channel, Event, Job

T = TypeVar("T")
if TYPE_CHECKING:
    from typing_extensions import ParamSpec

    P = ParamSpec("P")


class BlockingCall:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self.inbox: SimpleQueue[Event] = SimpleQueue()
        self.outbox: SimpleQueue[bytes | None] = SimpleQueue()
        self.rpc: Any = None
        self.cancelled = False

    def send(self, message: bytes | None) -> None:
        self.outbox.put(message)

    def cancel(self) -> None:
        self.cancelled = True
        self.rpc.cancel()
        self.outbox.put(None)

    def deliver(self, message: bytes) -> bytes:
        """gRPC's hook for decoding: from here a reply reaches the caller one thread sooner."""
        self.inbox.put(message)
        return message

    def read_to_end(self) -> None:
        """gRPC's reads have no timeout, so they get a thread. It also catches a late handover."""
        try:
            for _ in self.rpc:
                pass
        except grpc.RpcError:
            self.inbox.put(self._endpoint.explain(self.rpc.code(), self.rpc.details()))
        except ValueError:  # The channel was closed under it.
            self.inbox.put(NoAnswerError("the client is closed"))
        else:
            self.inbox.put(NoAnswerError("the server ended the stream"))

    def finish_unary(self, rpc: Any) -> None:
        ok = rpc.code() is grpc.StatusCode.OK
        self.inbox.put(rpc.result() if ok else self._endpoint.explain(rpc.code(), rpc.details()))


class BlockingChannel(Channel):
    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(endpoint, grpc)

    def stream(self) -> Call:
        def make_call(connection: Any) -> Call:
            call = BlockingCall(self.endpoint)
            start = connection.stream_stream(wire.SERVICE + "Control", None, call.deliver)
            call.rpc = start(iter(call.outbox.get, None), metadata=self.endpoint.metadata)
            threading.Thread(target=call.read_to_end, name="trmpc", daemon=True).start()
            return call

        return self._start(make_call)

    def unary(self, method: str, request: bytes) -> Call:
        def make_call(connection: Any) -> Call:
            call = BlockingCall(self.endpoint)
            start = connection.unary_unary(method)
            call.rpc = start.future(request, metadata=self.endpoint.metadata)
            call.rpc.add_done_callback(call.finish_unary)
            return call

        return self._start(make_call)

    def close(self) -> None:
        for connection in self._take_connections():
            connection.close()

    def _discard(self, connection: Any) -> None:
        threading.Thread(target=connection.close, name="trmpc", daemon=True).start()


def run(job: Job[T]) -> T:
    event: Event = None
    call: Any
    try:
        while True:
            call, deadline = job.send(event)
            seconds = min(max(deadline - monotonic(), 0), 1e9)
            event = None
            if call is None:
                sleep(seconds)
                continue
            try:  # noqa: SIM105
                event = call.inbox.get(True, seconds)
            except Empty:
                pass
    except StopIteration as done:
        return done.value  # type: ignore[no-any-return]
    finally:
        job.close()  # After Ctrl-C, this lets the job tidy up.


def blocking(make_job: Callable[P, Job[T]]) -> Callable[P, T]:
    @functools.wraps(make_job)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        return run(make_job(*args, **kwargs))

    return call
