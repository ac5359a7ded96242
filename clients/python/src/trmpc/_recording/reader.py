"""Reads what writer.py writes."""

from __future__ import annotations

import io
import os
import struct
from dataclasses import dataclass, field
from typing import Any

from google.protobuf.message import DecodeError

from .._errors import InputError, VersionError, optional_module
from .._messages import options as solver_options
from .._messages import wire
from .._messages.problem import ProblemInfo, read_file, read_info
from .._messages.reply import Reply
from .._numbers import Array, from_wire
from .indexed_file import CHUNK, CHUNK_HEADER, MAGIC, RECORD_HEADER
from .writer import FORMAT, METADATA, REQUESTS, RESPONSES


@dataclass(frozen=True, eq=False)
class RecordedStep:
    state: Array
    reply: Reply


@dataclass(frozen=True, eq=False)
class Recording:
    """A recorded session. `complete` is False if it was cut off, as by a crash."""

    problem: ProblemInfo
    options: dict[str, Any]  # Those in force at the start
    server_version: str
    steps: list[RecordedStep] = field(repr=False)  # Those that were answered
    complete: bool
    _exchanges: list[list[wire.Message]] = field(repr=False)  # Request, and answer or None


def read_recording(path: str | os.PathLike[str]) -> Recording:
    """Opens an MCAP file that `Client.open(record=...)` wrote, up to its last whole step."""
    data = read_file(path, "recording")
    if not data.startswith(MAGIC):
        raise InputError(f"{str(path)!r} is no MCAP file")
    complete = len(data) > len(MAGIC) and data.endswith(MAGIC)
    exchanges = _read_exchanges(data if complete else _whole_records(data), str(path), complete)
    while not complete and exchanges and exchanges[-1][1] is None:
        exchanges.pop()
    if not exchanges or exchanges[0][1] is None or not exchanges[0][1].HasField("open"):
        raise InputError(f"{str(path)!r} holds no trmpc session")
    opened = exchanges[0][1].open
    problem = read_info(opened.problem)
    steps = [
        RecordedStep(from_wire(request.step.state), Reply(response.step, problem))
        for request, response in exchanges
        if response is not None and response.HasField("step")
    ]
    options = solver_options.read(opened.options)
    return Recording(problem, options, opened.server_version, steps, complete, exchanges)


def _whole_records(data: bytes) -> bytes:
    """MCAP's reader would take half a message for a whole one. A power cut can leave zeros.

    Chunks without compression lose their headers, so that one that was cut off can be read too.
    """
    parts, start = [], 0
    end = len(MAGIC)
    written = len(data.rstrip(b"\0"))
    size = written if len(data) - written > 64 else len(data)
    while end + RECORD_HEADER.size <= size:
        opcode, length = RECORD_HEADER.unpack_from(data, end)
        if opcode == CHUNK and end + CHUNK_HEADER.size <= size:
            *_, compression, _ = CHUNK_HEADER.unpack_from(data, end)
            if not compression:
                parts.append(data[start:end])
                start = end = end + CHUNK_HEADER.size
                continue
        if opcode == 0 or end + RECORD_HEADER.size + length > size:
            break
        end += RECORD_HEADER.size + length
    return b"".join([*parts, data[start:end]])


def _read_exchanges(data: bytes, name: str, complete: bool) -> list[list[wire.Message]]:
    reader = optional_module("mcap.stream_reader", "reading a recording")
    records = optional_module("mcap.records", "reading a recording")
    errors = optional_module("mcap.exceptions", "reading a recording")
    exchanges: list[list[wire.Message]] = []
    topics = {}
    try:
        for record in reader.StreamReader(io.BytesIO(data)).records:
            if isinstance(record, records.Metadata) and record.name == METADATA:
                if record.metadata.get("format") != str(FORMAT):
                    raise VersionError(
                        f"{name!r} is in recording format {record.metadata.get('format')}, and "
                        f"this client reads format {FORMAT}; upgrade the client"
                    )
            elif isinstance(record, records.Channel):
                topics[record.id] = record.topic
            elif isinstance(record, records.Message):
                topic = topics.get(record.channel_id)
                if topic == REQUESTS:
                    exchanges.append([wire.ControlRequest.FromString(record.data), None])
                elif topic == RESPONSES and exchanges:
                    exchanges[-1][1] = wire.ControlResponse.FromString(record.data)
    except (errors.McapError, DecodeError, struct.error, ValueError, OverflowError) as error:
        if complete or not isinstance(error, errors.EndOfFile):
            raise InputError(f"the recording {name!r} is damaged: {error}") from None
    return exchanges
