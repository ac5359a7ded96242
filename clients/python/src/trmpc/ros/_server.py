"""Finds the server and the problem that the settings name."""

from __future__ import annotations

import os
from typing import Any

from .._client.blocking import Client, connect, local
from .._errors import InputError, NoAnswerError
from .._messages.problem import read_file
from ._mechanism import decode
from ._settings import Settings


def open_client(settings: Settings) -> Client:
    if not settings.server:
        return local(*settings.server_flags)
    if settings.server_flags:
        raise InputError("server_flags are for the node's own server, and server names another")
    # Any node may read a parameter, so the token itself is none.
    token = settings.token_file and decode(read_file(settings.token_file, "token")).strip()
    return connect(
        settings.server,
        token=token or None,
        tls=settings.tls,
        ca_file=settings.ca_file or None,
        certificate_file=settings.certificate_file or None,
        key_file=settings.key_file or None,
        server_name=settings.server_name or None,
    )


def find_problem(client: Client, name: str) -> tuple[dict[str, Any], str]:
    """The keyword of `Client.open` for it, and its text. A built-in name comes before a file."""
    builtins = client.problems()
    if name in builtins:
        return {"builtin": name}, builtins[name]
    path = os.path.expanduser(name)
    if not os.path.exists(path):
        raise InputError(f"problem {name!r} is no file, and none of {', '.join(builtins)}")
    return {"file": path}, decode(read_file(path, "problem"))


def is_gone(address: str) -> bool:
    try:
        connect(address, timeout=1).close()
    except NoAnswerError:
        return True
    return False
