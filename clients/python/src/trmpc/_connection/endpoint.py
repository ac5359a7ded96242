"""One server's address and credentials, and its failures in plain words."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field
from typing import Any, Callable, Optional, Union

import grpc

from .._errors import Error, InputError, NoAnswerError, VersionError, from_status
from .._messages.problem import read_file
from .._version import __version__

File = Optional[Union[str, "os.PathLike[str]"]]

_CHANNEL_OPTIONS: list[tuple[str, Any]] = [
    ("grpc.max_receive_message_length", -1),
    # gRPC's own backoff grows to two minutes. Its "minimum" is the time that one attempt may take.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 100),
    ("grpc.min_reconnect_backoff_ms", 3000),
    ("grpc.dns_min_time_between_resolutions_ms", 1000),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_retries", 0),
    ("grpc.enable_channelz", 0),
    # An http_proxy that is set for downloads must not capture a control loop.
    ("grpc.enable_http_proxy", 0),
]

# What gRPC says, what it means, and what to look at. The first match wins.
_CAUSES = [
    ("refused|No such file", "nothing listens there", "is `trmpc serve` running on that port?"),
    ("resol|DNS|lookup", "the name is unknown", "is it spelled HOST:PORT or unix:PATH?"),
    ("unreachable|No route", "there is no route to it", "is the network up?"),
    ("not in peer cert|Hostname Verif", "its certificate has another name", "give server_name="),
    ("VERIFY_FAILED", "its certificate is not trusted", "give its authority as ca_file="),
    ("WRONG_VERSION_NUMBER", "it does not speak TLS", "is it started with --tls-cert?"),
    (
        "ALERT_HANDSHAKE_FAILURE|WRONG_SIGNATURE_TYPE",
        "it shares no signature algorithm or cipher with this client",
        "gRPC for Python cannot verify an Ed25519, Ed448 or P-521 key, so give the server a "
        "certificate with P-256, P-384 or RSA",
    ),
]


@dataclass(frozen=True)
class Endpoint:
    address: str
    credentials: grpc.ChannelCredentials | None
    read_credentials: Callable[[], grpc.ChannelCredentials]
    has_certificate: bool
    options: list[tuple[str, Any]]
    metadata: tuple[tuple[str, str], ...] = field(repr=False)

    def open_channel(self, api: Any) -> Any:
        """`api` is grpc or grpc.aio."""
        if self.credentials is None:
            return api.insecure_channel(self.address, self.options)
        try:  # Certificates may have been renewed.
            credentials = self.read_credentials()
        except InputError:
            credentials = self.credentials
        return api.secure_channel(self.address, credentials, self.options)

    def explain(self, code: grpc.StatusCode, details: str | None) -> Error:
        details = " ".join((details or "").split())
        if code is grpc.StatusCode.UNIMPLEMENTED and "trmpc" not in details:
            return VersionError(
                f"{self.address} speaks gRPC but not trmpc.v1; it is another service, or a trmpc "
                f"that does not fit this client ({__version__})"
            )
        if code is not grpc.StatusCode.UNAVAILABLE:
            return from_status(code, details or f"{self.address} ended the call ({code.name})")
        for pattern, cause, hint in _CAUSES:
            if re.search(pattern, details):
                return NoAnswerError(f"cannot reach {self.address}: {cause}; {hint}")
        if not details.startswith("failed to connect"):
            return NoAnswerError(f"lost {self.address}: {details}")
        if self.credentials is None:
            hint = "is it a trmpc server, and does it need TLS (ca_file=)?"
        elif self.has_certificate:
            hint = "does it use TLS, and does each side trust the other's certificate?"
        else:
            hint = "does it use TLS, and does it need a client certificate (certificate_file=)?"
        return NoAnswerError(f"cannot reach {self.address}: the connection failed; {hint}")


def endpoints(
    address: str,
    token: str | None,
    tls: bool,
    ca_file: File,
    certificate_file: File,
    key_file: File,
    server_name: str | None,
) -> list[Endpoint]:
    if not isinstance(address, str) or not address.strip(", "):
        raise InputError(f"the address must be text such as '127.0.0.1:50051', not {address!r}")
    addresses = [part.strip() for part in address.split(",") if part.strip()]
    for part in addresses:
        port = re.fullmatch(r"[^/\s]+:(\d{1,5})", part)
        if not (0 < int(port[1]) < 65536 if port else part.startswith(("unix:", "dns:"))):
            raise InputError(f"the address {part!r} must be HOST:PORT or unix:PATH")
    if token is not None and not (isinstance(token, str) and re.fullmatch("[!-~]+", token.strip())):
        raise InputError("a token must be ASCII text without spaces")
    if (certificate_file is None) != (key_file is None):
        raise InputError("certificate_file and key_file go together; give both")

    def read_credentials() -> grpc.ChannelCredentials:
        return grpc.ssl_channel_credentials(
            _read_pem(ca_file, "CA certificate", b"CERTIFICATE"),
            _read_pem(key_file, "client key", b"PRIVATE KEY"),
            _read_pem(certificate_file, "client certificate", b"CERTIFICATE"),
        )

    secure = tls or any(given is not None for given in (ca_file, certificate_file, server_name))
    credentials = read_credentials() if secure else None
    name = [("grpc.ssl_target_name_override", server_name)] if server_name else []
    metadata = (("authorization", f"Bearer {token.strip()}"),) if token else ()
    return [
        Endpoint(
            part,
            credentials,
            read_credentials,
            key_file is not None,
            _CHANNEL_OPTIONS + name,
            metadata,
        )
        for part in addresses
    ]


def _read_pem(path: File, what: str, label: bytes) -> bytes | None:
    if path is None:
        return None
    pem = read_file(path, what)
    if label + b"-----" not in pem:
        raise InputError(f"the {what} {str(path)!r} holds no {label.decode().lower()} in PEM")
    return pem
