import itertools
import re

import numpy as np
import pytest
import trmpc
from agreement import trace_alone
from trmpc._tracing.operations import OPERATIONS


def by_type(x, u):
    return [x[0], 2 * x[1] if isinstance(x[1], float) else 3 * x[1], x[2]]


def test_a_disagreement_is_refused_with_its_line_and_both_values():
    with pytest.raises(trmpc.TraceError) as refusal:
        trace_alone(by_type)
    line, own, traced, state = re.match(
        r"test_tracing_check.py:(\d+): for x\[1\], dynamics gives (\S+) on numbers, "
        r"but its trace gives (\S+), at x = \[\S+, (\S+),",
        str(refusal.value),
    ).groups()
    assert int(line) == by_type.__code__.co_firstlineno + 1
    assert [float(own), float(traced)] == pytest.approx(float(state) * np.array([2, 3]), rel=1e-5)


def test_the_check_can_be_turned_off():
    assert "3 * x[1]" in trace_alone(by_type, check=False)


def test_a_fault_of_the_tracer_itself_is_caught(monkeypatch):
    monkeypatch.setitem(OPERATIONS, "tanh", OPERATIONS["sin"])
    with pytest.raises(trmpc.TraceError, match=r"terminal 'final' gives"):
        trace_alone(lambda x, u: x, terminal=lambda x: np.tanh(x[0]))


def test_a_disagreement_on_a_rare_branch_is_found():
    def dynamics(x, u):
        return by_type(x, u) if x[0] > 60 and x[0] < 90 else x

    with pytest.raises(trmpc.TraceError, match="on numbers"):
        trace_alone(dynamics)


def test_noise_and_memory_are_refused():
    random, calls = np.random.default_rng(0), itertools.count()
    for dynamics in lambda x, u: x + 1e-6 * random.normal(), lambda x, u: x + next(calls):
        with pytest.raises(trmpc.TraceError, match="on numbers"):
            trace_alone(dynamics)


def through_single_precision(x, u):
    y = np.array(x, dtype=np.float32)
    return (y + 100) - 100


@pytest.mark.parametrize(
    "dynamics",
    [
        lambda x, u: np.log(x) + np.sqrt(x - 1) / x,
        lambda x, u: [float(x[0]) ** 0.5, 1 / float(x[1]), 0 * np.log(x[2])],
        lambda x, u: np.linalg.solve(np.outer(x, x) + 1e-9 * np.eye(3), x),
        lambda x, u: np.exp(x**3) - np.exp(x**3 - 1e-9),
        lambda x, u: np.floor(x / 0.1) + x // 0.1 + np.sin(1e9 * np.mean(x)),
        through_single_precision,
    ],
)
def test_undefined_points_and_rounding_are_no_disagreement(dynamics, caplog):
    assert trace_alone(dynamics) == trace_alone(dynamics, check=False)
    assert not caplog.records


def test_a_function_that_numbers_cannot_run_is_traced_with_a_warning(caplog):
    assert "(x[0] > 0) - (x[0] < 0)" in trace_alone(lambda x, u: (x > 0) - (x < 0))
    assert "dynamics is unchecked" in caplog.text


def test_a_cost_may_read_what_the_dynamics_left():
    kept = {}

    def dynamics(x, u):
        kept["push"] = u[0] * x[0]
        return x

    text = trace_alone(dynamics, require=lambda x, u: kept["push"] < 1)
    assert "u[0] * x[0]" in text
