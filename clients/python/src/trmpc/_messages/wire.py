"""The messages of trmpc.proto, built from its descriptor.

Generated modules work only with protobuf runtimes of about their own age, and robots pin old ones.
A pool of our own also leaves the user free to generate and import the same proto.
"""

from __future__ import annotations

import pkgutil
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from .._errors import VersionError

Message = Any

SERVICE = "/trmpc.v1.ControllerService/"
DESCRIPTOR_SET = pkgutil.get_data("trmpc", "trmpc.binpb") or b""

_pool = descriptor_pool.DescriptorPool()
_pool.AddSerializedFile(
    descriptor_pb2.FileDescriptorSet.FromString(DESCRIPTOR_SET).file[0].SerializeToString()
)
_factory: Any = message_factory
_class_of = (
    getattr(_factory, "GetMessageClass", None) or _factory.MessageFactory(_pool).GetPrototype
)


def message_class(name: str) -> Any:
    return _class_of(_pool.FindMessageTypeByName(f"trmpc.v1.{name}"))


def parse(kind: Any, data: bytes) -> Message:
    try:
        return kind.FromString(data)
    except DecodeError:
        raise VersionError("the server's reply is malformed; is it a trmpc server?") from None


ControlRequest = message_class("ControlRequest")
ControlResponse = message_class("ControlResponse")
Options = message_class("Options")
