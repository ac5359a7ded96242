import math

import numpy as np
import pytest
import trmpc
from cartpole import LINES, Cartpole, lagging


@pytest.fixture
def cartpole(client):
    return client.problems()["cartpole"]


@pytest.mark.parametrize("delay", [0.007, 0.03, 0.053, 0.08])
def test_a_delay_is_found_on_a_robot_that_switches_in_mid_tick(client, cartpole, delay):
    robot = Cartpole(3, cart_mass=1.3, half_length=0.4, delay=delay)
    with client.open(lagging(cartpole) + LINES + "estimate lag in [0, 0.1]") as session:
        reply = robot.drive(session, 300)
    truth = {"cart_mass": 1.3, "half_length": 0.4, "lag": delay}
    assert reply.estimates == pytest.approx(truth, rel=0.02, abs=0.002)
    assert math.cos(robot.state[2]) > 0.995
    assert not reply.mismatch


@pytest.mark.parametrize("overruled", [False, True])
def test_estimates_survive_a_crash_unless_the_user_sets_the_param(
    api, server, start_server, cartpole, overruled
):
    first, robot = start_server(), Cartpole(3, cart_mass=1.3, half_length=0.4)
    with api.connect(f"{first.address},{server.address}") as fleet:
        session = fleet.open(cartpole + LINES + "noise v = inf", params={"cart_mass": 0.8})
        before = robot.drive(session, 20)
        if overruled:
            session.update(params={"cart_mass": 0.9})
        first.stop()
        after = session.step(np.multiply(robot.state, [1, 0, 1, 1]), time=robot.time)
        assert session.reconnects.reopened == 1
    assert after.estimates == {**before.estimates, **({"cart_mass": 0.9} if overruled else {})}
    assert after.deviations["half_length"] == pytest.approx(before.deviations["half_length"])
    assert after.filtered_state[1] == before.filtered_state[1] != 0


def test_a_traced_problem_learns_an_array_and_filters(client):
    text = trmpc.trace(
        lambda x, u, gains: [x[1], gains[0] * u[0] - gains[1] * x[1]],
        lambda x, u, time: (x[0] - np.sin(2 * time)) ** 2 + 1e-3 * u[0] ** 2,
        states="x, v",
        controls={"u": (-5, 5)},
        dt=0.05,
        horizon=20,
        params={"gains": [1, 1]},
        estimate={"gains": (0.1, [3, 4], 0.001)},
        noise={"x": 0.001, "v": math.inf},
    )
    x = v = 0
    with client.open(text) as session:
        assert session.problem.ranges["gains"][1].tolist() == [3, 4]
        for _ in range(150):
            reply = session.step([x, 0])
            seen = v
            for _ in range(100):
                v += 5e-4 * (2 * reply.control[0] - 0.5 * v)
                x += 5e-4 * v
    assert reply.estimates["gains"] == pytest.approx([2, 0.5], abs=0.02)
    assert reply.deviations["gains"].shape == (2,)
    assert reply.filtered_state[1] == pytest.approx(seen, abs=0.01)
    assert 0 < reply.state_deviations[1] < 0.02


def test_trace_refuses_what_it_cannot_estimate():
    setting = {"states": "x", "controls": {"u": None}, "dt": 1, "horizon": 2, "params": {"a": 1}}
    functions = lambda x, u, a: [a * u[0]], lambda x, u: x[0] ** 2
    with pytest.raises(trmpc.TraceError, match="neither in params nor in states"):
        trmpc.trace(*functions, estimate={"b": (0, 1)}, **setting)
    with pytest.raises(trmpc.TraceError, match=r"\(lower, upper\)"):
        trmpc.trace(*functions, estimate={"a": 2}, **setting)


def record(client, path, robot, ticks, **keywords):
    with client.open(record=path, **keywords) as session:
        robot.drive(session, ticks)
    return path


def test_a_recording_has_the_estimates_and_replays_to_the_same(client, cartpole, tmp_path):
    robot = Cartpole(3, cart_mass=1.3)
    recording = trmpc.read_recording(
        record(client, tmp_path / "a.mcap", robot, 30, source=cartpole + LINES)
    )
    last = recording.steps[-1].reply
    assert abs(last.estimates["cart_mass"] - 1.3) < 2 * last.deviations["cart_mass"] < 0.05
    assert client.replay(recording)[-1].estimates == last.estimates
    assert client.fit(recording).values["cart_mass"] == pytest.approx(1.3, rel=1e-3)


def test_a_fit_finds_the_params_of_a_run_that_estimated_none(either, cartpole, tmp_path):
    robot = Cartpole(3, cart_mass=1.3, half_length=0.4, delay=0.04)
    path = record(
        either, tmp_path / "a.mcap", robot, 100, builtin="cartpole", params={"cart_mass": 2}
    )
    fit = either.fit(path, LINES + "estimate lag in [0, 0.1]", source=lagging(cartpole))
    assert fit.values == pytest.approx({"cart_mass": 1.3, "half_length": 0.4, "lag": 0.04}, 1e-3)
    assert (fit.loose, fit.mismatch) == ((), "")
    assert either.fit(path, LINES).mismatch  # No mass makes up for the delay.
    with pytest.raises(trmpc.InputError, match="nothing is to be fitted"):
        either.fit(path)
    with pytest.raises(trmpc.InputError, match="states and controls"):
        either.fit(path, "estimate mass in [0.5, 2]", builtin="pendulum")


def test_a_fit_says_what_the_data_do_not_fix(client, cartpole, tmp_path):
    file = tmp_path / "cart.mpc"
    text = cartpole.replace(
        "let push = (force", "param a = 1\nparam b = 1\nlet push = (a * b * force"
    )
    file.write_text(text, encoding="utf-16")
    lines = "estimate a, b in [0.5, 2]\nestimate half_length in [0.25, 1]"
    moving = client.fit(record(client, tmp_path / "a.mcap", Cartpole(3), 100, file=file), lines)
    assert moving.loose == ("a", "b")
    assert moving.values["a"] * moving.values["b"] == pytest.approx(1, rel=0.01)
    assert "(the data do not fix it)" in str(moving).splitlines()[0]
    still = client.fit(record(client, tmp_path / "b.mcap", Cartpole(), 20, file=file), lines)
    assert still.loose == ("a", "b", "half_length")
