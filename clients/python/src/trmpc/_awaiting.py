"""Runs jobs on an asyncio loop, over grpc.aio."""

from __future__ import annotations

import asyncio
import contextlib
import functools
from collections import deque
from time import monotonic
from typing import TYPE_CHECKING, Any, Callable, Coroutine, TypeVar

import grpc.aio

from . import _wire
from ._endpoint import Endpoint
from ._errors import NoAnswerError
from ._transport import Event, Job

T = TypeVar("T")
if TYPE_CHECKING:
    from typing_extensions import ParamSpec

    P = ParamSpec("P")


class AsyncCall:
    def __init__(self, endpoint: Endpoint, rpc: Any, streams: bool) -> None:
        self._endpoint = endpoint
        self._rpc = rpc
        self._inbox: deque[Event] = deque()
        self._woken = asyncio.Event()
        self._outbox: asyncio.Queue[bytes | None] = asyncio.Queue()
        work = [self._read(streams), *([self._write()] if streams else [])]
        self._tasks = [asyncio.ensure_future(part) for part in work]

    def send(self, message: bytes | None) -> None:
        self._outbox.put_nowait(message)

    def cancel(self) -> None:
        self._rpc.cancel()
        self._outbox.put_nowait(None)

    async def receive(self, seconds: float) -> Event:
        """Loses nothing when it is cancelled, unlike wait_for around a queue."""
        if not self._inbox and seconds > 0:
            self._woken.clear()
            alarm = asyncio.get_running_loop().call_later(min(seconds, 1e9), self._woken.set)
            try:
                await self._woken.wait()
            finally:
                alarm.cancel()
        return self._inbox.popleft() if self._inbox else None

    def _deliver(self, event: Event) -> None:
        self._inbox.append(event)
        self._woken.set()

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


class AsyncChannel:
    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self._channel = endpoint.open_channel(grpc.aio)

    def stream(self) -> AsyncCall:
        start = self._channel.stream_stream(_wire.SERVICE + "Control")
        return AsyncCall(self.endpoint, start(metadata=self.endpoint.metadata), streams=True)

    def unary(self, method: str, request: bytes) -> AsyncCall:
        rpc = self._channel.unary_unary(method)(request, metadata=self.endpoint.metadata)
        return AsyncCall(self.endpoint, rpc, streams=False)

    async def close(self) -> None:
        await self._channel.close()


async def run(job: Job[T]) -> T:
    event: Event = None
    call: Any
    with contextlib.closing(job):  # After a cancellation, this lets the job tidy up.
        while True:
            try:
                call, deadline = job.send(event)
            except StopIteration as done:
                return done.value  # type: ignore[no-any-return]
            seconds = deadline - monotonic()
            event = await (call.receive(seconds) if call else asyncio.sleep(max(seconds, 0)))


def awaiting(make_job: Callable[P, Job[T]]) -> Callable[P, Coroutine[Any, Any, T]]:
    @functools.wraps(make_job)
    async def call(*args: P.args, **kwargs: P.kwargs) -> T:
        return await run(make_job(*args, **kwargs))

    return call
