"""Client of trmpc, trust-region sampling MPC as a gRPC service. docs/python.md is its manual.

with trmpc.local() as client, client.open(builtin="cartpole") as session:
    control = session.step([0, 0, 3.1, 0]).control
"""

from . import aio
from ._compare import Comparison
from ._errors import (
    AccessError,
    Error,
    InputError,
    LimitError,
    NoAnswerError,
    TraceError,
    VersionError,
)
from ._problem import ArrayInfo, ControlInfo, ProblemInfo
from ._recording import RecordedStep, Recording, read_recording
from ._reply import Iteration, Plan, Reply, Status
from ._session import Reconnects
from ._sync import Client, Session, connect, local
from ._tracing.casadi_function import from_casadi
from ._tracing.problem import trace
from ._tracing.sympy_function import from_sympy
from ._values import Grid, Patch, Path
from ._version import __version__

__all__ = [
    "AccessError",
    "ArrayInfo",
    "Client",
    "Comparison",
    "ControlInfo",
    "Error",
    "Grid",
    "InputError",
    "Iteration",
    "LimitError",
    "NoAnswerError",
    "Patch",
    "Path",
    "Plan",
    "ProblemInfo",
    "Reconnects",
    "RecordedStep",
    "Recording",
    "Reply",
    "Session",
    "Status",
    "TraceError",
    "VersionError",
    "__version__",
    "aio",
    "connect",
    "from_casadi",
    "from_sympy",
    "local",
    "read_recording",
    "trace",
]

# Tracebacks and pickles then name them as users do.
for _error in AccessError, Error, InputError, LimitError, NoAnswerError, TraceError, VersionError:
    _error.__module__ = __name__
