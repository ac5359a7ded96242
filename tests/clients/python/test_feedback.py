import math

import numpy as np
import pytest
import trmpc
from cartpole import LINES, Cartpole, lagging

UPRIGHT = [0, 0, 0, 0]


def widest_angle_in_an_outage(session, seed, feedback, delay=0.0):
    """Two pushes in 0.4 s without a server, followed by half a second with one."""
    random = np.random.default_rng(seed)
    robot = Cartpole(random.uniform(-0.05, 0.05), delay=delay)
    robot.run(session.step(robot.state, time=0, reset=True, applied_control=[0]).control)
    robot.drive(session, 4, want_gains=True)
    side = random.choice([-1, 1])
    pushes = {0: side * random.uniform(0.8, 1.2), random.integers(100, 300): side * 0.5}
    for millisecond in range(400):
        robot.state[3] += pushes.get(millisecond, 0)
        robot.run(session.planned_control(robot.time, state=robot.state if feedback else None), 1)
    robot.drive(session, 25)
    return robot.widest


@pytest.mark.parametrize(("delay", "seeds"), [(0, 100), (0.04, 20)])
def test_feedback_keeps_a_pushed_pole_up_through_an_outage(client, delay, seeds):
    with client.open(lagging(client.problems()["cartpole"], delay)) as session:
        steered, blind = (
            np.array([widest_angle_in_an_outage(session, s, feedback, delay) for s in range(seeds)])
            for feedback in (True, False)
        )
    assert steered.max() < math.radians(30)
    assert np.mean(blind > math.radians(90)) > 0.9


def test_the_control_is_the_plans_plus_its_gains_times_the_offset(either):
    with either.open(builtin="cartpole") as session:
        plan = session.step([0, 0, 0.05, 0], time=3, want_gains=True).plan
        assert plan.gains.shape == (30, 1, 4)
        offset = np.array([0.01, -0.02, 0.01, 0.03])
        state = (plan.expected_states[5] + plan.expected_states[6]) / 2 + offset
        expected = plan.controls[5] + plan.gains[5] @ offset
        assert session.planned_control(3.11, state=state) == pytest.approx(expected)
        turned = dict(zip(session.problem.states, state + np.array([0, 0, 2 * math.pi, 0])))
        assert session.planned_control(3.11, state=turned) == pytest.approx(expected)
        assert abs(session.planned_control(3.11, state=[0, 0, 3, 0])) == 20
        assert session.planned_control(4, state=state) is None


def test_a_quaternions_sign_makes_no_difference(client):
    with client.open(builtin="quadrotor") as session:
        state = np.array([6, 0, 1.5, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0.0])
        hover = session.step(state, want_gains=True).control
        state[6:10] = math.cos(0.01), math.sin(0.01), 0, 0
        tilted = session.planned_control(state=state)
        state[6:10] *= -1
        assert session.planned_control(state=state) == pytest.approx(tilted)
        assert np.abs(tilted - hover).max() > 1e-3


def test_feedback_keeps_to_live_bounds_and_rate_limits(client):
    text = client.problems()["cartpole"].replace(
        "control force in [-20, 20]",
        "param most = 20\ncontrol force in [-most, most] rate [-50, 50]",
    )
    with client.open(text, params={"most": 3.5}) as session:
        session.step(UPRIGHT, want_gains=True)
        forces = [session.planned_control(0.005 * k, state=[0, 0, 0.5, 0])[0] for k in range(20)]
    assert forces == pytest.approx(np.repeat([1, 2, 3, 3.5, 3.5], 4), abs=1e-3)


def test_feedback_needs_gains_and_a_sound_state(client):
    with client.open(builtin="cartpole", preset="paper") as session:
        assert session.planned_control(state=UPRIGHT) is None
        session.step(UPRIGHT)
        with pytest.raises(trmpc.InputError, match="want_gains"):
            session.planned_control(state=UPRIGHT)
        session.step(UPRIGHT, want_gains=True)
        assert session.planned_control(state=[0, 0, 0.1, 0]) > session.planned_control()
        for state in [0, 0, math.nan, 0], [0, 0]:
            with pytest.raises(trmpc.InputError, match="state"):
                session.planned_control(state=state)


def test_the_estimator_hears_what_an_inner_loop_has_applied(client):
    robot, random = Cartpole(0.2, cart_mass=1.4), np.random.default_rng(0)
    with client.open(client.problems()["cartpole"] + LINES) as session:
        for _ in range(100):
            reply = session.step(robot.state, time=robot.time, want_gains=True)
            for _ in range(20):
                seen = robot.state + np.array([0, 0, random.normal(0.02, 0.01), 0])
                robot.run(session.planned_control(robot.time, state=seen), 1)
    assert reply.estimates["cart_mass"] == pytest.approx(1.4, rel=0.02)
    assert not reply.mismatch
