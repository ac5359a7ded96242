"""The arguments of `trace` that reach the rest of the language."""

import numpy as np
import pytest
import trmpc
from agreement import STATES, effort

CART = {"states": "position", "dt": 0.1, "horizon": 5}


def push(x, u):
    return [np.sum(u)]


def test_batched_functions(client):
    def dynamics(x, u, mass):
        return np.column_stack([x[:, 1], u[:, 0] / mass])

    def cost(x, u, previous_control):
        return np.sum(x**2, axis=1) + (u - previous_control)[:, 0] ** 2

    setting = {**CART, "states": "a, b", "controls": {"f": (-1, 1)}, "params": {"mass": 2}}
    text = trmpc.trace(dynamics, cost, discrete=True, batched=True, **setting)
    result = client.compare(lambda x, u: [x[1], u[0] / 2], STATES[:, :2], source=text)
    assert max(result.errors.values()) < 1e-9


@pytest.mark.parametrize("params", [{}, {"prev": 1}])
def test_a_cost_on_the_change_of_a_control(client, params):
    def cost(x, u, previous_control):
        return {"change": (u[0] - previous_control[0]) ** 2, "size": u[0] ** 2}

    text = trmpc.trace(push, cost, controls={"v": (-2, 2)}, params=params, **{**CART, "horizon": 1})
    with client.open(text) as session:
        reply = session.step([0], applied_control=[1.5], want_terms=True)
    assert reply.terms["change"] == pytest.approx((reply.control[0] - 1.5) ** 2)


def test_substeps(client):
    text = trmpc.trace(
        lambda x, u: -8 * x, effort, controls={"v": (-1, 1)}, integrator="euler", substeps=4, **CART
    )
    result = client.compare(lambda x, u: x * 0.8**4, STATES[:5, :1], source=text)
    assert result.errors["position"] < 1e-9


def test_a_terminal_equality_with_controls_that_have_no_bounds(client):
    controls = {"v": None, "w": (0, None)}
    text = trmpc.trace(
        push, effort, controls=controls, terminal_require=lambda x: x[0] == 30, **CART
    )
    with client.open(text) as session:
        bounds = [(control.lower, control.upper) for control in session.problem.controls]
        reply = session.step([0], want_plan=True)
    assert bounds == [(-np.inf, np.inf), (0, np.inf)]
    assert reply.status == trmpc.Status.OK
    assert reply.plan.states[-1, 0] == pytest.approx(30, abs=1e-3)


def test_a_discrete_control_may_index_a_table(client):
    speeds = [-1.0, 0.0, 3.0]
    text = trmpc.trace(
        lambda x, u: [speeds[int(u[0])]],
        lambda x, u: (x[0] - 0.9) ** 2,
        controls={"gear": {0, 1, 2}},
        **CART,
    )
    with client.open(text) as session:
        assert session.step([0]).plan.controls[:4, 0].tolist() == [2, 2, 2, 1]
