"""Other people's models, unchanged from their packages."""

import numpy as np
import pytest
import trmpc
from gymnasium.envs.classic_control.acrobot import AcrobotEnv
from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
from vehiclemodels.vehicle_dynamics_ks import vehicle_dynamics_ks
from vehiclemodels.vehicle_dynamics_st import vehicle_dynamics_st

CAR = parameters_vehicle2()
CARS = [(vehicle_dynamics_ks, 5), (vehicle_dynamics_st, 7)]


def acrobot_step(env):
    def step(x, u):
        env.state = x
        env.step(int(u[0]))
        return env.state

    return step


def acrobot_problem(horizon):
    def cost(x, u):
        return np.cos(x[0]) + np.cos(x[0] + x[1])

    setting = {"states": "x[4]", "controls": {"action": {0, 1, 2}}, "dt": AcrobotEnv.dt}
    return trmpc.trace(acrobot_step(AcrobotEnv()), cost, horizon=horizon, discrete=True, **setting)


def test_acrobot_agrees_where_it_wraps_and_is_bounded(client):
    random = np.random.default_rng(0)
    limits = np.array([np.pi, np.pi, AcrobotEnv.MAX_VEL_1, AcrobotEnv.MAX_VEL_2])
    states, actions = limits * random.uniform(-1, 1, (200, 4)), random.integers(0, 3, 200)
    result = client.compare(acrobot_step(AcrobotEnv()), states, actions, source=acrobot_problem(1))
    assert max(result.errors.values()) < 1e-9, result.errors
    for side in -1, 1:
        assert (side * (result.simulated - states)[:, :2] > np.pi).any(axis=0).all()
        assert (result.simulated[:, 2:] == side * limits[2:]).any(axis=0).all()


def test_acrobot_swings_up(client):
    env = AcrobotEnv()
    env.reset(seed=0)
    with client.open(acrobot_problem(25)) as session:
        is_up = (env.step(int(session.step(env.state).control[0]))[2] for _ in range(150))
        assert any(is_up)


@pytest.mark.parametrize(("model", "size"), CARS)
def test_commonroad_agrees_on_both_sides_of_each_limit(client, model, size):
    random, count = np.random.default_rng(0), 300
    steering, driving = CAR.steering, CAR.longitudinal

    def around(*edges):
        return random.choice(edges, count) + random.choice([-0.01, 0, 0.01], count)

    states = random.uniform(-1, 1, (count, size))
    states[:, 2] = around(steering.min, 0, steering.max)
    states[:, 3] = around(driving.v_min, -0.1, 0, 0.1, driving.v_switch, 20, driving.v_max)
    rates = around(steering.v_min, 0, steering.v_max)
    controls = np.column_stack([rates, around(-driving.a_max, 0, 5, driving.a_max)])

    def derivative(x, u):
        return model(x, u, CAR)

    setting = {"states": f"x[{size}]", "controls": {"u[2]": (-20, 20)}, "dt": 0.1, "horizon": 1}
    text = trmpc.trace(derivative, lambda x, u: u @ u, discrete=True, **setting)
    result = client.compare(derivative, states, controls, source=text)
    assert max(result.errors.values()) < 1e-9, result.errors


@pytest.mark.parametrize(("model", "size"), CARS)
def test_commonroad_changes_lane(client, model, size):
    def cost(x, u):
        return (x[1] - 3.5) ** 2 + (x[3] - 15) ** 2 + 30 * x[4] ** 2 + 10 * u[0] ** 2 + u[1] ** 2

    text = trmpc.trace(
        lambda x, u: model(x, u, CAR),
        cost,
        states=f"x[{size}]",
        controls={"steer": (-0.4, 0.4), "accelerate": (-4, 4)},
        dt=0.1,
        substeps=2,
        horizon=20,
    )
    state = np.zeros(size)
    state[3] = 12
    with client.open(text) as session:
        for _ in range(60):
            control = session.step(state).control
            for _ in range(50):
                state = state + 0.002 * np.array(model(state, control, CAR))
    assert state[[1, 3, 4]] == pytest.approx([3.5, 15, 0], abs=0.1)
