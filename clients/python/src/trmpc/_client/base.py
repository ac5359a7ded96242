from __future__ import annotations

import inspect
import logging
import weakref
from collections import abc
from typing import Any, Callable, Generic, Iterable, Mapping, Sequence, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._connection.endpoint import Endpoint, File, endpoints
from .._connection.local_server import LocalServer
from .._connection.transport import Channel, Job, call_any
from .._errors import Error, InputError
from .._messages import wire
from .._messages.changes import Arrays, Changes, Maps, Paths
from .._messages.problem import ProblemInfo, decode, read_info, write_problem
from .._messages.reply import Reply
from .._numbers import Array, Vector, to_seconds
from .._recording.fit import Fit, fit, recorded_problem
from .._recording.reader import Recording, read_recording
from .._recording.replay import replay
from .._recording.writer import Recorder
from .._session.base import SessionBase
from .._session.comparison import NO_SEARCH, Comparison, compare
from .._session.exchange import Exchange
from .._session.recovery import Recovery
from .._session.step_all import step_all

_log = logging.getLogger("trmpc")

F = TypeVar("F", bound=Callable[..., Any])
S = TypeVar("S", bound=SessionBase)


class ClientBase(Generic[S]):
    """What the blocking and the asyncio client share: all but the way in which they wait."""

    _session_class: type[S]
    _channel_class: Callable[[Endpoint], Any]

    def __init__(
        self,
        address: str = "127.0.0.1:50051",
        *,
        token: str | None = None,
        tls: bool = False,
        ca_file: File = None,
        certificate_file: File = None,
        key_file: File = None,
        server_name: str | None = None,
        timeout: float = 60.0,
    ) -> None:
        """Connects to a server, and fails at once if none answers.

        Args:
            address: HOST:PORT or unix:PATH. Sessions fail over between several, split by commas.
            token: For a server that demands one.
            tls: Also switched on by any of the next four.
            ca_file: The authority behind the server's certificate, PEM. Default: gRPC's list.
            certificate_file, key_file: This client's own, PEM, for mutual TLS.
            server_name: The name in the server's certificate, if it is not the address's host.
            timeout: Seconds that a call may wait, unless it names its own limit.
        """
        self._timeout = to_seconds(timeout, "timeout")
        servers = endpoints(address, token, tls, ca_file, certificate_file, key_file, server_name)
        self._address = address
        self._channels = [type(self)._channel_class(server) for server in servers]
        self._sessions: weakref.WeakSet[S] = weakref.WeakSet()
        self._server: LocalServer | None = None

    @classmethod
    def _as_connect(cls, function: F) -> F:
        """Makes help() show the constructor's arguments for a function that passes them on."""
        signature = inspect.signature(cls.__init__)
        parameters = list(signature.parameters.values())[1:]
        function.__dict__["__signature__"] = inspect.Signature(parameters)
        function.__doc__ = cls.__init__.__doc__
        return function

    @property
    def address(self) -> str:
        return self._address

    def _open(
        self,
        source: str | None = None,
        *,
        file: File = None,
        builtin: str | None = None,
        params: Arrays | None = None,
        references: Arrays | None = None,
        maps: Maps | None = None,
        paths: Paths | None = None,
        label: str = "",
        record: File = None,
        newest_only: bool = True,
        silence_limit: float | None = None,
        **options: Any,
    ) -> Job[S]:
        """Opens one robot's session on problem text, a problem file or a built-in problem.

        Args:
            params, references, maps, paths: The first live values.
            label: Names the session in the server's lists and logs.
            record: A new MCAP file, which gets every step.
            newest_only: Of steps that timed out and wait at the server, only the newest is solved.
            silence_limit: Seconds without an answer after which the next call gives the server up
                and reconnects. It doubles each time, until a server answers. Default: a third of
                the plan's length, from 0.1 to 1 s, and more within that range if steps are slow.
            options: Solver options, such as samples=256.
        """
        origin = _origin(label, newest_only)
        write_problem(origin.problem, source, file, builtin)
        recovery = Recovery(origin, Changes.of(params, references, maps, paths, options))
        session = yield from self._start(recovery, record, silence_limit)
        for warning in session.problem.warnings:
            _log.warning("%s", warning)
        return session

    def _restore(
        self,
        checkpoint: bytes,
        *,
        label: str = "",
        record: File = None,
        newest_only: bool = True,
        silence_limit: float | None = None,
    ) -> Job[S]:
        """Goes on from what `Session.save` returned, on any server. Arguments are as in open."""
        if not isinstance(checkpoint, (bytes, bytearray, memoryview)):
            raise InputError("a checkpoint is the bytes that Session.save returned")
        origin = _origin(label, newest_only)
        origin.checkpoint = bytes(checkpoint)
        return (yield from self._start(Recovery(origin, Changes.of()), record, silence_limit))

    def _step_all(
        self,
        sessions: Iterable[S],
        states: Iterable[Vector],
        *,
        each: Iterable[Mapping[str, Any]] | None = None,
        timeout: float | None = None,
        **keywords: Any,
    ) -> Job[list[Reply | Error]]:
        """Steps many sessions with one message to each server.

        Returns, for each session, the reply that its `step` would return or the error that it
        would raise.

        Args:
            states: A state for each session, such as the rows of an array.
            each: For each session, keywords of `step` that are its own, such as {"reset": True}.
            timeout: Seconds that this call may wait. Default: the client's.
            keywords: Keywords of `step` for all sessions, such as time_budget=0.01.
        """
        seconds = self._timeout if timeout is None else to_seconds(timeout, "timeout")
        robots = _listed(sessions, "sessions", self._session_class)
        rows: Any = states
        if not (isinstance(rows, np.ndarray) and rows.shape[:1] == (len(robots),)):
            rows = _listed(states, "states", object, len(robots))
        keywords["timeout"] = seconds
        merged = [keywords] * len(robots)
        if each is not None:
            merged = [
                {**keywords, **own} for own in _listed(each, "each", abc.Mapping, len(robots))
            ]
        if any(own["timeout"] != seconds for own in merged):
            raise InputError("step_all has one timeout for all sessions")
        if len(set(robots)) < len(robots):
            raise InputError("a session is given twice; each can make one step at a time")
        return (yield from step_all(robots, rows, merged, seconds))

    def _check(
        self, source: str | None = None, *, file: File = None, builtin: str | None = None
    ) -> Job[ProblemInfo]:
        """Says what a problem declares, or raises what is wrong with it."""
        request = wire.message_class("CheckRequest")()
        write_problem(request.problem, source, file, builtin)
        response = yield from call_any(self._open_channels(), "Check", request, self._timeout)
        return read_info(response.problem)

    def _problems(self) -> Job[dict[str, str]]:
        """The text of each built-in problem, by name."""
        request = wire.message_class("ListProblemsRequest")()
        listed = yield from call_any(self._open_channels(), "ListProblems", request, self._timeout)
        return {problem.name: problem.source for problem in listed.problems}

    def _compare(
        self,
        simulator: Callable[[Array, Array], Vector],
        states: Iterable[Vector],
        controls: ArrayLike | None = None,
        *,
        source: str | None = None,
        file: File = None,
        builtin: str | None = None,
        tolerance: float = 1e-6,
        **live: Any,
    ) -> Job[Comparison]:
        """Compares the problem's one-step prediction with `simulator(state, control)`.

        Args:
            simulator: Returns the state one dt later.
            states: Where to compare, a row each.
            controls: A row for each state. Default: drawn inside their bounds.
            tolerance: The largest difference that counts as agreement, in each state's unit.
            live: params, references, maps and paths, as in open.
        """
        session = yield from self._open(source, file=file, builtin=builtin, **{**live, **NO_SEARCH})
        try:
            result = yield from compare(session, simulator, states, controls, tolerance)
        except BaseException:
            session._exchange.abandon()
            raise
        yield from session._close()
        return result

    def _replay(self, recording: Recording | File, **options: Any) -> Job[list[Reply]]:
        """Sends a recording's steps again, and returns a reply for each of `Recording.steps`.

        With `options` it shows what those would have done; None removes a recorded option.
        """
        if not isinstance(recording, Recording):
            recording = read_recording(recording or "")
        return (yield from replay(self._open_channels(), recording, options, self._timeout))

    def _fit(
        self,
        recording: Recording | File,
        lines: str = "",
        *,
        source: str | None = None,
        file: File = None,
        builtin: str | None = None,
    ) -> Job[Fit]:
        """Fits the params that a problem estimates to a recording, and says how well.

        Args:
            lines: More problem text, such as "estimate mass in [0.5, 3]" and `noise` lines.
            source, file, builtin: The problem. Default: the recording's own.
        """
        if not isinstance(recording, Recording):
            recording = read_recording(recording or "")
        request = wire.message_class("CheckRequest")()
        problem = request.problem
        if source is None and file is None and builtin is None:
            problem.CopyFrom(recorded_problem(recording))
        else:
            write_problem(problem, source, file, builtin)
        channels = self._open_channels()
        if lines:
            if problem.builtin:  # An unknown name is left for Check to refuse.
                text = (yield from self._problems()).get(problem.builtin)
            else:
                text = problem.source or decode(problem.file_contents)
            if text is not None:
                problem.source = f"{text}\n{lines}"
        info = read_info((yield from call_any(channels, "Check", request, self._timeout)).problem)
        return (yield from fit(channels, recording, problem, info, self._timeout))

    def _start(self, recovery: Recovery, record: File, silence_limit: float | None) -> Job[S]:
        limit = None if silence_limit is None else to_seconds(silence_limit, "silence_limit")
        exchange = Exchange(self._open_channels(), recovery, limit)
        exchange.recorder = None if record is None else Recorder(record)
        try:
            yield from exchange.open(self._timeout)
        except BaseException:
            exchange.abandon()
            raise
        session = self._session_class(exchange, self._timeout, self)
        self._sessions.add(session)
        weakref.finalize(session, exchange.abandon)
        return session

    def _close_sessions(self) -> Job[None]:
        for session in list(self._sessions):
            yield from session._close()

    def _open_channels(self) -> Sequence[Channel]:
        if not self._channels:
            raise Error("the client is closed")
        return tuple(self._channels)


def _listed(items: Any, what: str, kind: type, count: int | None = None) -> list[Any]:
    try:
        listed = None if isinstance(items, (str, abc.Mapping)) else list(items)
    except TypeError:
        listed = None
    if listed is None:
        raise InputError(
            f"{what} must have one entry for each robot, not be a {type(items).__name__}"
        )
    if count is not None and len(listed) != count:
        raise InputError(f"{what} has {len(listed)} entries for {count} sessions")
    for item in listed:
        if not isinstance(item, kind):
            raise InputError(f"each entry of {what} must be a {kind.__name__}, not {item!r}")
    return listed


def _origin(label: str, newest_only: bool) -> wire.Message:
    return wire.message_class("OpenRequest")(label=str(label), newest_only=bool(newest_only))
