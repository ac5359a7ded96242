"""Writes a session to MCAP: each request that the server applied, then its answer."""

from __future__ import annotations

import contextlib
import logging
import os
import time
from typing import Sequence

from .._errors import InputError, optional_module
from .._messages import wire
from .._messages.wire import Message
from .._version import __version__
from .indexed_file import IndexedFile

FORMAT = 1
METADATA = "trmpc"
REQUESTS = "/trmpc/request"
RESPONSES = "/trmpc/response"

_log = logging.getLogger("trmpc")


class Recorder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        optional_module("mcap.records", "recording")  # Before a file is made
        self._path = os.path.abspath(path)
        try:
            self._file = open(path, "xb")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"cannot record to {str(path)!r}: {error.strerror}") from None
        self._count = 0
        self._writer = IndexedFile(self._file, f"trmpc {__version__}")
        self._writer.add_metadata(METADATA, {"format": str(FORMAT)})
        self._channels = {
            topic: self._writer.add_channel(topic, f"trmpc.v1.{name}", wire.DESCRIPTOR_SET)
            for topic, name in ((REQUESTS, "ControlRequest"), (RESPONSES, "ControlResponse"))
        }

    def opened(self, requests: Sequence[Message], opened: Message) -> None:
        response = wire.ControlResponse(open=opened)
        response.open.ClearField("session")  # The token is a secret.
        response.open.ClearField("recipe")
        self.applied(requests[0], response)
        for update in requests[1:]:
            self.applied(update, None)

    def applied(self, request: Message, response: Message, skipped: bool = False) -> None:
        """`response` is None if it was lost. Of a skipped step only the changes were applied."""
        if self._file.closed:
            return
        if skipped:
            step = request.step
            request = wire.ControlRequest(update={"values": step.values, "options": step.options})
        self._count += 1
        now = time.time_ns()
        try:
            for topic, message in (REQUESTS, request), (RESPONSES, response):
                if message is not None:
                    data = message.SerializeToString()
                    self._writer.add_message(self._channels[topic], now, self._count % 2**32, data)
            self._file.flush()
        except OSError as error:  # A full disk must not stop the robot.
            _log.error("the recording %s ends here: %s", self._path, error.strerror)
            with contextlib.suppress(OSError):
                self._file.close()

    def close(self) -> None:
        if self._file.closed:
            return
        try:
            with self._file:
                self._writer.finish()
            if self._count == 0:  # The session never opened; the next try needs the name.
                os.remove(self._path)
        except OSError as error:
            _log.error("the recording %s lacks its end: %s", self._path, error.strerror)
