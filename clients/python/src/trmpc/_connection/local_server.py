from __future__ import annotations

import contextlib
import os
import select
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import Sequence

from .._errors import Error
from .endpoint import File

# The shell stops the server when its input ends, which happens however this process dies.
_GUARD = '"$@" </dev/null & exec >&-; read -r line; kill $! 2>/dev/null; wait'
# Meant for a deployed server: a private one would lock its client out, or take a port.
_DEPLOYMENT = ("TRMPC_TLS", "TRMPC_TOKEN", "TRMPC_METRICS", "TRMPC_DRAIN")
_SECONDS_TO_START = 60
_SECONDS_TO_STOP = 10
_IN_WHEEL = Path(__file__).parents[2] / "_trmpc_server" / "trmpc"


def _find(program: File) -> str:
    """The wheel's server comes before PATH's, since it has this client's version."""
    wanted = program or (_IN_WHEEL if _IN_WHEEL.exists() else None)
    found = shutil.which(os.fspath(wanted or "trmpc"))
    if found is not None:
        return found
    if wanted is None:
        raise Error(
            "no `trmpc` is on PATH and this package is the client alone; install the wheel with "
            "the server, which `scripts/package wheel` builds, or name one with program="
        )
    if os.path.isfile(wanted):
        raise Error(f"the server {str(wanted)!r} is not executable")
    raise Error(f"cannot find the server {str(wanted)!r}")


class LocalServer:
    """A `trmpc serve` on a free loopback port."""

    def __init__(self, flags: Sequence[str], program: File) -> None:
        found = _find(program)
        command = [found, "serve", "--listen=127.0.0.1:0", *flags]
        with tempfile.TemporaryFile() as log:
            self._guard = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD, "trmpc-local", *command],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={k: v for k, v in os.environ.items() if not k.startswith(_DEPLOYMENT)},
                start_new_session=True,  # Ctrl-C is for the client, which may have a robot to stop.
            )
            output = self._guard.stdout
            assert output is not None
            ready = select.select([output], [], [], _SECONDS_TO_START)[0]
            self.address = (output.readline() if ready else b"").decode().strip()
            if not self.address.startswith("listening on "):
                self.stop()
                log.seek(0)
                said = log.read().decode(errors="replace").strip() or "it gave no reason"
                raise Error(f"{found} did not start: {said}")
        self.address = self.address.split()[-1]

    def stop(self) -> None:
        if self._guard.returncode is not None:
            return
        try:
            self._guard.communicate(b"\n", _SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._guard.pid, signal.SIGKILL)
            self._guard.wait()
