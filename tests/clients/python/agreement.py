"""Holds the server's kernel for a traced function against that function on numbers."""

import numpy as np
import trmpc
from trmpc._tracing.namespace import traceable

SETTING = {"controls": {"u[2]": (-2, 2)}, "dt": 0.1, "horizon": 1}
STATES = np.random.default_rng(1).uniform(-2, 2, (40, 3))


def effort(x, u):
    return u @ u


def padded(values):
    """As many states as there are values, of which the first three are the inputs."""
    flat = [item for value in values for item in np.asarray(value, object).flat]
    return flat + [0] * (3 - len(flat))


def assert_agrees(client, traced, source, states=STATES):
    """The server's compiled kernel against the source on plain numbers."""
    count = len(padded(source(states[0].copy(), np.ones(2))))
    text = trmpc.trace(traced, effort, states=[f"x[{count}]"], discrete=True, **SETTING)
    starts = np.pad(states, [(0, 0), (0, count - 3)])
    result = client.compare(
        lambda x, u: np.array(padded(source(x[:3], u)), float), starts, source=text, tolerance=1e-9
    )
    assert not result.disagreeing, f"{result}\n{text}"
    assert np.ptp(result.controls) > 3


def assert_traces(client, function, states=STATES):
    assert_agrees(client, lambda x, u: padded(traceable(function)(x[:3], u)), function, states)


def trace_alone(dynamics, states="x[3]", **keywords):
    return trmpc.trace(dynamics, effort, states=states, discrete=True, **{**SETTING, **keywords})


def assert_steps_alike(client, dynamics, states=STATES, source=None, **keywords):
    """For dynamics that go to `trace` as they are, and return as many values as they take."""
    text = trace_alone(dynamics, f"x[{np.shape(states)[1]}]", **keywords)
    with np.errstate(all="ignore"):
        result = client.compare(
            lambda x, u: np.array((source or dynamics)(x, u), float).ravel(),
            states,
            source=text,
            tolerance=1e-9,
        )
    assert not result.disagreeing, f"{result}\n{text}"
    return text
