import warnings

import casadi as ca
import numpy as np
import pytest
import trmpc

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # Of the extras that it lacks
    import do_mpc

STATES = ["C_a", "C_b", "T_R", "T_K"]
REACTOR = {
    "states": STATES,
    "controls": {"F": (5, 100), "Q_dot": (-8500, 0)},
    "params": {"alpha": 1.0, "beta": 1.0},
    "dt": 0.005,
}


def reactor(symbols="SX"):
    """The Klatt-Engell tank of do-mpc's example, which its package does not hold. In hours."""
    model = do_mpc.model.Model("continuous", symbols)
    a, b, tank, jacket = (model.set_variable("_x", name) for name in STATES)
    flow, heat = (model.set_variable("_u", name) for name in REACTOR["controls"])
    alpha, beta = (model.set_variable("_p", name) for name in REACTOR["params"])
    k = 1.287e12 * ca.exp(-9758.3 / (tank + 273.15))
    rates = beta * k * a, k * b, 9.043e9 * ca.exp(-8560 * alpha / (tank + 273.15)) * a**2
    exchange = 4032 * 0.215 * model.set_expression("T_dif", tank - jacket)
    released = -4.2 * rates[0] + 11 * rates[1] + 41.85 * rates[2]
    model.set_rhs("C_a", flow * (5.1 - a) - rates[0] - rates[2])
    model.set_rhs("C_b", rates[0] - rates[1] - flow * b)
    model.set_rhs("T_R", flow * (130 - tank) + (released - exchange / 10.01) / (0.9342 * 3.01))
    model.set_rhs("T_K", (heat + exchange) / 10)
    model.setup()
    return model


def product(x, u, previous_control):
    moves = (u - previous_control) / [100, 2000]
    return (x[1] - 0.6) ** 2 + 0.1 * moves[0] ** 2 + 0.001 * moves[1] ** 2


@pytest.mark.parametrize("symbols", ["SX", "MX"])
def test_the_reactor_agrees_at_other_params_too(client, symbols):
    model = reactor(symbols)
    text = trmpc.trace(model, product, horizon=1, integrator="euler", substeps=4, **REACTOR)
    states = np.random.default_rng(0).uniform([0.1, 0.1, 50, 50], [2, 2, 140, 140], (200, 4))

    def euler(x, u):
        for _ in range(4):
            x = x + 0.00125 * model._rhs_fun(x, u, [], [], [1.05, 0.9], []).full().ravel()
        return x

    result = client.compare(euler, states, source=text, params={"alpha": 1.05, "beta": 0.9})
    assert max(result.errors.values()) < 1e-9, result.errors


def test_the_reactor_is_controlled_in_do_mpcs_simulator(client):
    model = reactor()
    simulator = do_mpc.simulator.Simulator(model)
    simulator.set_param(t_step=REACTOR["dt"])
    nominal = simulator.get_p_template()
    nominal["alpha"] = nominal["beta"] = 1
    simulator.set_p_fun(lambda time: nominal)
    simulator.setup()
    simulator.x0 = state = np.array([0.8, 0.5, 134.14, 130])
    text = trmpc.trace(
        model, product, require=lambda x, u: x[2:] <= 140, horizon=20, substeps=2, **REACTOR
    )
    with client.open(text) as session:
        for _ in range(50):
            state = simulator.make_step(session.step(state).control[:, None]).ravel()
            assert state[2:].max() < 140.01
    assert state[1] == pytest.approx(0.6, abs=0.01)


def test_a_discrete_model_with_matrices_a_varying_parameter_and_noise(client):
    model = do_mpc.model.Model("discrete")
    x, u = model.set_variable("_x", "x", (2, 1)), model.set_variable("_u", "u")
    gain, matrix = model.set_variable("_p", "gain"), model.set_variable("_p", "A", (2, 2))
    wind = model.set_variable("_tvp", "wind", (2, 1))
    model.set_rhs("x", matrix @ x + gain * u + wind, process_noise=True)
    model.setup()
    a = np.array([[1, 2], [3, 4]])
    setting = {"states": "x[2]", "controls": {"u": (-1, 1)}, "dt": 1, "horizon": 1}
    setting.update(params={"A": a, "gain": 5}, references={"wind": [6, 7]})
    text = trmpc.trace(model, lambda x, u: u @ u, discrete=True, **setting)
    result = client.compare(lambda x, u: a @ x + 5 * u + [6, 7], np.eye(2), source=text)
    assert max(result.errors.values()) < 1e-12

    with pytest.raises(trmpc.TraceError, match="is discrete; pass discrete=True"):
        trmpc.trace(model, lambda x, u: u @ u, **setting)
    setting["params"]["A"] = a.ravel()
    with pytest.raises(trmpc.TraceError, match=r"'A' has shape \(2, 2\)"):
        trmpc.trace(model, lambda x, u: u @ u, discrete=True, **setting)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"states": STATES[::-1]}, "states are, in order: C_a, C_b, T_R, T_K"),
        ({"states": "x[3]"}, "states are, in order"),
        ({"controls": {"Q_dot": None, "F": None}}, "controls are, in order: F, Q_dot"),
        ({"params": {"alpha": 1}}, "'beta'; add it to params"),
        ({"discrete": True}, "is continuous"),
    ],
)
def test_a_setting_that_does_not_fit_the_model(change, message):
    with pytest.raises(trmpc.TraceError, match=message):
        trmpc.trace(reactor(), product, horizon=1, **{**REACTOR, **change})


def test_algebraic_states_are_refused():
    model = do_mpc.model.Model("continuous")
    x, u, z = (model.set_variable(f"_{name}", name) for name in "xuz")
    model.set_rhs("x", z + u)
    model.set_alg("balance", z**3 - x)
    setting = {"states": "x", "controls": {"u": None}, "dt": 1, "horizon": 1}
    with pytest.raises(trmpc.TraceError, match=r"setup\(\)"):
        trmpc.trace(model, lambda x, u: u @ u, **setting)
    model.setup()
    with pytest.raises(trmpc.TraceError, match=r"algebraic states \(z\)"):
        trmpc.trace(model, lambda x, u: u @ u, **setting)
