from __future__ import annotations

import difflib
import importlib
from typing import Any, Iterable

from grpc import StatusCode


class Error(Exception):
    """The base of every error that trmpc raises."""


class InputError(Error, ValueError):
    """A problem, option, state, value or file was refused. Nothing has changed."""


class TraceError(InputError):
    """A Python function cannot be turned into problem text."""


class NoAnswerError(Error):
    """No server could be reached, or none answered in time.

    A session stays usable: follow `planned_control` and step again at the next tick.
    """


class LimitError(Error):
    """The request is over one of the server's limits, or the server is full."""


class AccessError(Error):
    """The server does not accept this client's token or certificate."""


class VersionError(Error):
    """The server or the recording is of a version that does not fit this client."""


_KINDS = {
    StatusCode.INVALID_ARGUMENT: InputError,
    StatusCode.FAILED_PRECONDITION: InputError,
    StatusCode.OUT_OF_RANGE: InputError,
    StatusCode.NOT_FOUND: InputError,
    StatusCode.DATA_LOSS: InputError,
    StatusCode.UNAVAILABLE: NoAnswerError,
    StatusCode.DEADLINE_EXCEEDED: NoAnswerError,
    StatusCode.CANCELLED: NoAnswerError,
    StatusCode.RESOURCE_EXHAUSTED: LimitError,
    StatusCode.UNAUTHENTICATED: AccessError,
    StatusCode.PERMISSION_DENIED: AccessError,
    StatusCode.UNIMPLEMENTED: VersionError,
}
_CODES = {code.value[0]: code for code in StatusCode}


def status_code(number: int) -> StatusCode:
    return _CODES.get(number, StatusCode.UNKNOWN)


def from_status(code: StatusCode, message: str) -> Error:
    return _KINDS.get(code, Error)(message)


def refusal(error: Any) -> Error:
    """The exception for a trmpc.v1.Error."""
    return from_status(status_code(error.code), error.message)


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    names = list(known)
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}"
    return f"unknown {kind} {name!r}; {hint}"


def optional_module(name: str, purpose: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise Error(f"{purpose} needs a package: pip install {name.split('.')[0]}") from error
