"""The blocking client."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING, Callable

from .._connection.blocking_transport import BlockingChannel, blocking, run
from .._connection.endpoint import File
from .._connection.local_server import LocalServer
from .._session.base import SessionBase
from .base import ClientBase

if TYPE_CHECKING:
    from typing_extensions import ParamSpec

    P = ParamSpec("P")


class Session(SessionBase):
    """One robot's controller on a server. Use it from one thread at a time.

    When the stream breaks, a call reconnects for as long as its timeout allows, and the next call
    goes on from there.
    """

    step = blocking(SessionBase._step)
    update = blocking(SessionBase._update)
    save = blocking(SessionBase._save)
    close = blocking(SessionBase._close)

    def __enter__(self) -> Session:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Client(ClientBase[Session]):
    """One connection to each server, which its sessions share. Get it from connect or local."""

    _session_class = Session
    _channel_class = BlockingChannel

    open = blocking(ClientBase[Session]._open)
    restore = blocking(ClientBase[Session]._restore)
    step_all = blocking(ClientBase[Session]._step_all)
    check = blocking(ClientBase[Session]._check)
    problems = blocking(ClientBase[Session]._problems)
    compare = blocking(ClientBase[Session]._compare)
    replay = blocking(ClientBase[Session]._replay)
    fit = blocking(ClientBase[Session]._fit)

    def close(self) -> None:
        """Closes its sessions, and stops the server if `local` started one."""
        with contextlib.ExitStack() as stack:
            if self._server:
                stack.callback(self._server.stop)
            while self._channels:
                stack.callback(self._channels.pop().close)
            run(self._close_sessions())

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _connecting(make: Callable[P, Client]) -> Callable[P, Client]:
    def connect(*args: P.args, **kwargs: P.kwargs) -> Client:
        with contextlib.ExitStack() as stack:
            client = stack.enter_context(make(*args, **kwargs))
            client.problems()  # Unlike a health check, it tries the token and the version too.
            stack.pop_all()
        return client

    return Client._as_connect(connect)


connect = _connecting(Client)


def local(*flags: str, program: File = None) -> Client:
    """Starts a server on loopback for this client alone; it ends with the client or the process.

    Args:
        flags: More arguments of `trmpc serve`, such as "--threads=1".
        program: The trmpc executable. Default: the wheel's own, or else the one on PATH.
    """
    server = LocalServer(flags, program)
    try:
        client = connect(server.address)
    except BaseException:
        server.stop()
        raise
    client._server = server
    return client
