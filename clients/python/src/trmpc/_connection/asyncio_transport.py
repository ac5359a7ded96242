"""Runs jobs on an asyncio loop, over grpc.aio."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import math
from collections import deque
from time import monotonic
from typing import TYPE_CHECKING, Any, Callable, Coroutine, TypeVar

import grpc.aio

from .._errors import NoAnswerError
from .._messages import wire
from .endpoint import Endpoint
from .transport import Call, Channel, Event, Job

T = TypeVar("T")
if TYPE_CHECKING:
    from typing_extensions import ParamSpec

    P = ParamSpec("P")

_SECONDS_TO_CLOSE = 1.0


class AsyncCall:
    def __init__(self, endpoint: Endpoint, rpc: Any, streams: bool) -> None:
        self._endpoint = endpoint
        self._rpc = rpc
        self.cancelled = False
        self._inbox: deque[Event] = deque()
        self._loop = asyncio.get_running_loop()
        self._waiter: asyncio.Future[None] | None = None
        self._alarm: asyncio.TimerHandle | None = None
        self._deadline = self._alarm_time = math.inf
        self._outbox: asyncio.Queue[bytes | None] = asyncio.Queue()
        work = [self._read(streams), *([self._write()] if streams else [])]
        self.tasks = [asyncio.ensure_future(part) for part in work]

    def send(self, message: bytes | None) -> None:
        self._outbox.put_nowait(message)

    def cancel(self) -> None:
        self.cancelled = True
        self._rpc.cancel()
        if self._alarm:
            self._alarm.cancel()
        self._alarm_time = math.inf  # Or a later wait would count on that alarm.
        self._outbox.put_nowait(None)

    def take(self) -> Event:
        return self._inbox.popleft() if self._inbox else None

    def waiter(self, deadline: float) -> asyncio.Future[None] | None:
        """Done at the next event or the deadline; None if there is no need to wait.

        Cancelling it loses nothing, unlike wait_for around a queue.
        """
        if self._inbox or deadline <= monotonic():
            return None
        self._deadline = deadline
        if deadline <= self._alarm_time:  # An earlier alarm will do: it moves itself on.
            self._set_alarm()
        self._waiter = self._loop.create_future()
        return self._waiter

    def _set_alarm(self) -> None:
        if self._alarm:
            self._alarm.cancel()
        self._alarm_time = self._deadline
        self._alarm = self._loop.call_later(min(self._deadline - monotonic(), 1e9), self._ring)

    def _ring(self) -> None:
        self._alarm_time = math.inf
        if self._deadline > monotonic():
            self._set_alarm()
        else:
            self._wake()

    def _wake(self) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)

    def _deliver(self, event: Event) -> None:
        self._inbox.append(event)
        self._wake()

    async def _read(self, streams: bool) -> None:
        end: Event = NoAnswerError("the stream has ended")
        try:
            if streams:
                async for message in self._rpc:
                    self._deliver(message)
                    await asyncio.sleep(0)  # The caller gets it before the next read is set up.
            else:
                self._deliver(await self._rpc)
        except grpc.aio.AioRpcError as error:
            end = self._endpoint.explain(error.code(), error.details())
        finally:
            self._deliver(end)
            self._outbox.put_nowait(None)

    async def _write(self) -> None:
        with contextlib.suppress(Exception):  # The reading side says why a call has ended.
            while (message := await self._outbox.get()) is not None:
                await self._rpc.write(message)
            await self._rpc.done_writing()


class AsyncChannel(Channel):
    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(endpoint, grpc.aio)
        self._tasks: set[asyncio.Future[None]] = set()

    def stream(self) -> Call:
        def make_call(connection: Any) -> Call:
            start = connection.stream_stream(wire.SERVICE + "Control")
            return self._follow(start(metadata=self.endpoint.metadata), streams=True)

        return self._start(make_call)

    def unary(self, method: str, request: bytes) -> Call:
        def make_call(connection: Any) -> Call:
            rpc = connection.unary_unary(method)(request, metadata=self.endpoint.metadata)
            return self._follow(rpc, streams=False)

        return self._start(make_call)

    async def close(self) -> None:
        for connection in self._take_connections():
            self._discard(connection)
        # What gRPC completes after this loop has ended raises an error in the process's next loop.
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=_SECONDS_TO_CLOSE)

    def _discard(self, connection: Any) -> None:
        self._keep(asyncio.ensure_future(connection.close()))

    def _follow(self, rpc: Any, streams: bool) -> Call:
        call = AsyncCall(self.endpoint, rpc, streams)
        for task in call.tasks:
            self._keep(task)
        return call

    def _keep(self, task: asyncio.Future[None]) -> None:
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)


async def run(job: Job[T]) -> T:
    event: Event = None
    call: Any
    try:
        while True:
            call, deadline = job.send(event)
            if call is None:
                await asyncio.sleep(max(deadline - monotonic(), 0))
            elif waiter := call.waiter(deadline):
                await waiter
            event = call and call.take()
    except StopIteration as done:
        return done.value  # type: ignore[no-any-return]
    finally:
        job.close()  # After a cancellation, this lets the job tidy up.


def awaiting(make_job: Callable[P, Job[T]]) -> Callable[P, Coroutine[Any, Any, T]]:
    @functools.wraps(make_job)
    async def call(*args: P.args, **kwargs: P.kwargs) -> T:
        return await run(make_job(*args, **kwargs))

    return call
