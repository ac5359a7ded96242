"""The asyncio client. It has the blocking client's calls, to be awaited.

`connect`, `local`, `open` and `restore` may be awaited or used in `async with`. A call that is
cancelled counts as one that timed out.
"""

from __future__ import annotations

import asyncio
import contextlib
import functools
from typing import TYPE_CHECKING, Any, Callable, Coroutine, Generator, TypeVar

from ._client.base import ClientBase
from ._connection.asyncio_transport import AsyncChannel, awaiting, run
from ._connection.endpoint import File
from ._connection.local_server import LocalServer
from ._session.base import SessionBase

__all__ = ["Client", "Session", "connect", "local"]

_Closable = TypeVar("_Closable", "Client", "Session")
if TYPE_CHECKING:
    from typing_extensions import ParamSpec

    _P = ParamSpec("_P")


class _Opening(Coroutine[Any, Any, _Closable]):
    """A coroutine whose result is closed at the end of an `async with`."""

    def __init__(self, opening: Coroutine[Any, Any, _Closable]) -> None:
        self._opening: Coroutine[Any, Any, _Closable] = opening

    def __await__(self) -> Generator[Any, None, _Closable]:
        return self._opening.__await__()

    def send(self, value: Any) -> Any:
        return self._opening.send(value)

    def throw(self, *exception: Any) -> Any:
        return self._opening.throw(*exception)

    def close(self) -> None:
        self._opening.close()

    async def __aenter__(self) -> _Closable:
        self._opened: _Closable = await self._opening
        return self._opened

    async def __aexit__(self, *exception: object) -> None:
        await self._opened.close()


def _opening(
    start: Callable[_P, Coroutine[Any, Any, _Closable]],
) -> Callable[_P, _Opening[_Closable]]:
    @functools.wraps(start)
    def call(*args: _P.args, **kwargs: _P.kwargs) -> _Opening[_Closable]:
        return _Opening(start(*args, **kwargs))

    return call


class Session(SessionBase):
    """One robot's controller on a server. Use it from one task at a time."""

    step = awaiting(SessionBase._step)
    update = awaiting(SessionBase._update)
    save = awaiting(SessionBase._save)
    close = awaiting(SessionBase._close)

    async def __aenter__(self) -> Session:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()


class Client(ClientBase[Session]):
    """One connection to each server, which its sessions share. Get it from connect or local."""

    _session_class = Session
    _channel_class = AsyncChannel

    open = _opening(awaiting(ClientBase[Session]._open))
    restore = _opening(awaiting(ClientBase[Session]._restore))
    step_all = awaiting(ClientBase[Session]._step_all)
    check = awaiting(ClientBase[Session]._check)
    problems = awaiting(ClientBase[Session]._problems)
    compare = awaiting(ClientBase[Session]._compare)
    replay = awaiting(ClientBase[Session]._replay)
    fit = awaiting(ClientBase[Session]._fit)

    async def close(self) -> None:
        """Closes its sessions, and stops the server if `local` started one."""
        async with contextlib.AsyncExitStack() as stack:
            if self._server:
                stack.push_async_callback(_in_thread, self._server.stop)
            while self._channels:
                stack.push_async_callback(self._channels.pop().close)
            await run(self._close_sessions())

    async def __aenter__(self) -> Client:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()


async def _in_thread(function: Callable[..., Any], *args: object) -> Any:
    return await asyncio.get_running_loop().run_in_executor(None, function, *args)


def _connecting(make: Callable[_P, Client]) -> Callable[_P, _Opening[Client]]:
    async def connect(*args: _P.args, **kwargs: _P.kwargs) -> Client:
        async with contextlib.AsyncExitStack() as stack:
            client = await stack.enter_async_context(make(*args, **kwargs))
            await client.problems()
            stack.pop_all()
        return client

    return _opening(Client._as_connect(connect))


connect = _connecting(Client)


@_opening
async def local(*flags: str, program: File = None) -> Client:
    """Starts a server for this client alone, as trmpc.local does."""
    with contextlib.ExitStack() as stack:
        server = await _in_thread(LocalServer, flags, program)
        stack.callback(server.stop)
        client = await connect(server.address)
        client._server = server
        stack.pop_all()
    return client
