"""Client of trmpc, trust-region sampling MPC as a gRPC service. docs/python.md is its manual.

with trmpc.local() as client, client.open(builtin="cartpole") as session:
    control = session.step([0, 0, 3.1, 0]).control
"""

from . import aio
from ._client.blocking import Client, Session, connect, local
from ._errors import (
    AccessError,
    Error,
    InputError,
    LimitError,
    NoAnswerError,
    TraceError,
    VersionError,
)
from ._messages.maps_and_paths import Grid, Patch, Path
from ._messages.problem import ArrayInfo, ControlInfo, ProblemInfo
from ._messages.reply import Iteration, Plan, Reply, Status
from ._recording.fit import Fit
from ._recording.reader import RecordedStep, Recording, read_recording
from ._session.base import Reconnects
from ._session.comparison import Comparison
from ._tracing.casadi_function import from_casadi
from ._tracing.onnx.network import Network, from_onnx
from ._tracing.problem import trace
from ._tracing.sympy_function import from_sympy
from ._version import __version__
from .robots import from_mujoco, from_urdf

__all__ = [
    "AccessError",
    "ArrayInfo",
    "Client",
    "Comparison",
    "ControlInfo",
    "Error",
    "Fit",
    "Grid",
    "InputError",
    "Iteration",
    "LimitError",
    "Network",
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
    "from_mujoco",
    "from_onnx",
    "from_sympy",
    "from_urdf",
    "local",
    "read_recording",
    "trace",
]

# Tracebacks and pickles then name them as users do.
for _error in AccessError, Error, InputError, LimitError, NoAnswerError, TraceError, VersionError:
    _error.__module__ = __name__
