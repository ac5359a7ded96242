import asyncio
import collections.abc
import contextlib
import threading

import pytest
import trmpc
from faults import Relay, Server


class Awaited:
    """An asyncio client or session behind blocking calls, so that one test serves both kinds."""

    def __init__(self, inner, loop):
        self._inner, self._loop = inner, loop

    def __getattr__(self, name):
        member = getattr(self._inner, name)
        if not callable(member):
            return member

        def call(*args, **keywords):
            result = member(*args, **keywords)
            if isinstance(result, collections.abc.Coroutine):
                result = asyncio.run_coroutine_threadsafe(result, self._loop).result()
            is_ours = isinstance(result, (trmpc.aio.Client, trmpc.aio.Session))
            return Awaited(result, self._loop) if is_ours else result

        return call

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()


@pytest.fixture(params=["blocking", "asyncio"])
def api(request):
    if request.param == "blocking":
        yield trmpc
        return
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    yield Awaited(trmpc.aio, loop)
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


@pytest.fixture(scope="session")
def server():
    server = Server()
    yield server
    server.stop()


@pytest.fixture(scope="session")
def client(server):
    with trmpc.connect(server.address) as client:
        yield client


@pytest.fixture
def either(api, server):
    """A client of each kind."""
    with api.connect(server.address) as client:
        yield client


@pytest.fixture
def start_server():
    def start(*flags, **keywords):
        server = Server(*flags, **keywords)
        stack.callback(lambda: server.process.returncode is not None or server.stop())
        return server

    with contextlib.ExitStack() as stack:
        yield start


@pytest.fixture
def relay(server):
    relay = Relay(server.address)
    yield relay
    relay.stop()
