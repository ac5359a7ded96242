"""An MCAP file that is whole after every message, and has an index once it is finished.

A chunk's header states its length, so MCAP's own writer holds a chunk in memory until it is full,
and a crash loses it. Here messages go straight to the file, behind a private record of the size of
that header. When the chunk is full, the header is written over that record.
"""

from __future__ import annotations

import struct
from collections import Counter
from typing import Any, BinaryIO, Mapping

from .._errors import optional_module

MAGIC = b"\x89MCAP0\r\n"
RECORD_HEADER = struct.Struct("<BQ")  # Opcode and length
# Then first and last time, size, checksum (0 for none), an empty name of compression, size again
CHUNK_HEADER = struct.Struct("<BQQQQIIQ")
CHUNK = 0x06
_PRIVATE = 0x80  # Readers pass over it.
_CHUNK_BYTES = 1 << 20


class IndexedFile:
    def __init__(self, file: BinaryIO, library: str) -> None:
        self._records = optional_module("mcap.records", "recording")
        self._builder = optional_module("mcap.data_stream", "recording").RecordBuilder()
        self._file = file
        self._schemas: list[Any] = []
        self._channels: list[Any] = []
        self._metadata_index: list[Any] = []
        self._chunk_index: list[Any] = []
        self._counts: Counter[int] = Counter()
        self._chunk_start = 0
        self._chunk: dict[int, list[tuple[int, int]]] = {}  # By channel: times and offsets
        self._size = file.write(MAGIC)
        self._write(self._records.Header(profile="", library=library))

    def add_metadata(self, name: str, metadata: Mapping[str, str]) -> None:
        start = self._write(self._records.Metadata(name=name, metadata=metadata))
        self._metadata_index.append(
            self._records.MetadataIndex(offset=start, length=self._size - start, name=name)
        )

    def add_channel(self, topic: str, message_name: str, descriptors: bytes) -> int:
        """For protobuf messages. Returns the channel's number."""
        number, records = len(self._channels) + 1, self._records
        self._schemas.append(
            records.Schema(id=number, name=message_name, encoding="protobuf", data=descriptors)
        )
        self._channels.append(
            records.Channel(
                id=number, topic=topic, message_encoding="protobuf", metadata={}, schema_id=number
            )
        )
        self._write(self._schemas[-1])
        self._write(self._channels[-1])
        return number

    def add_message(self, channel: int, time: int, sequence: int, data: bytes) -> None:
        if not self._chunk:
            self._chunk_start = self._size
            room = CHUNK_HEADER.size - RECORD_HEADER.size
            self._size += self._file.write(RECORD_HEADER.pack(_PRIVATE, room) + bytes(room))
        start = self._write(
            self._records.Message(
                channel_id=channel, log_time=time, data=data, publish_time=time, sequence=sequence
            )
        )
        offset = start - self._chunk_start - CHUNK_HEADER.size
        self._chunk.setdefault(channel, []).append((time, offset))
        self._counts[channel] += 1
        if self._size - self._chunk_start >= _CHUNK_BYTES:
            self._finish_chunk()

    def finish(self) -> None:
        records, chunks = self._records, self._chunk_index
        self._finish_chunk()
        self._write(records.DataEnd(data_section_crc=0))
        statistics = records.Statistics(
            attachment_count=0,
            channel_count=len(self._channels),
            channel_message_counts=dict(self._counts),
            chunk_count=len(chunks),
            message_count=sum(self._counts.values()),
            message_start_time=min((chunk.message_start_time for chunk in chunks), default=0),
            message_end_time=max((chunk.message_end_time for chunk in chunks), default=0),
            metadata_count=len(self._metadata_index),
            schema_count=len(self._schemas),
        )
        summary = self._size
        for record in (*self._schemas, *self._channels, statistics, *chunks, *self._metadata_index):
            self._write(record)
        self._write(records.Footer(summary_start=summary, summary_offset_start=0, summary_crc=0))
        self._file.write(MAGIC)

    def _finish_chunk(self) -> None:
        if not self._chunk:
            return
        times = [time for entries in self._chunk.values() for time, _ in entries]
        start, end = self._chunk_start, self._size
        length, size = end - start - RECORD_HEADER.size, end - start - CHUNK_HEADER.size
        self._file.seek(start)
        self._file.write(CHUNK_HEADER.pack(CHUNK, length, min(times), max(times), size, 0, 0, size))
        self._file.seek(end)
        offsets = {
            channel: self._write(self._records.MessageIndex(channel_id=channel, records=entries))
            for channel, entries in self._chunk.items()
        }
        self._chunk = {}
        self._chunk_index.append(
            self._records.ChunkIndex(
                chunk_length=end - start,
                chunk_start_offset=start,
                compression="",
                compressed_size=size,
                uncompressed_size=size,
                message_start_time=min(times),
                message_end_time=max(times),
                message_index_length=self._size - end,
                message_index_offsets=offsets,
            )
        )

    def _write(self, record: Any) -> int:
        """Returns where it starts."""
        record.write(self._builder)
        start = self._size
        self._size += self._file.write(self._builder.end())
        return start
