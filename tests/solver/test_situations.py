"""Situations that trouble MPC tools, each against an answer that is found another way."""

import numpy as np
import pytest
import trmpc


def drive(session, start, advance, ticks):
    """A closed loop: its states with the last one, its controls, and its replies."""
    states, replies = [np.array(start, float)], []
    for tick in range(ticks):
        replies.append(session.step(states[-1]))
        states.append(advance(states[-1], replies[-1].control, tick))
    return np.array(states), np.array([reply.control for reply in replies]), replies


def statuses(replies):
    return {reply.status.name for reply in replies}


def riccati(a, b, q, r):
    """The cost-to-go matrix and the gain of the regulator over an endless horizon."""
    to_go = q
    for _ in range(2000):
        gain = np.linalg.solve(r + b.T @ to_go @ b, b.T @ to_go @ a)
        to_go = q + a.T @ to_go @ (a - b @ gain)
    return to_go, gain


TRUNK = """
dt 0.03
horizon 15
integrator euler
state p[3], v[3], tilt[3], spin[3]
control fx[4], fy[4] in [-100, 100]
control fz[4] in [0, 150]
const feet = [[0.2, 0.15, -0.25], [0.2, -0.15, -0.25], [-0.2, 0.15, -0.25], [-0.2, -0.15, -0.25]]
let moment = [cross(feet[i], [fx[i], fy[i], fz[i]]) for i in range(4)]
der p = v
der v = [sum(fx), sum(fy), sum(fz)] / 12 - [0, 0, 9.81]
der tilt = spin
der spin = (moment[0] + moment[1] + moment[2] + moment[3]) / [0.1, 0.25, 0.3]
cost pose = sum(200 * p^2 + 5 * v^2 + 100 * tilt^2 + spin^2)
cost effort = 1e-4 * sum(fx^2 + fy^2 + (fz - 29.43)^2)
require cone: hypot(fx, fy) <= 0.4 * fz
"""


def test_a_shoved_trunk_recovers_with_its_feet_in_their_friction_cones(client):
    ipopt_cost = 61.4
    feet = np.array([[x, y, -0.25] for x in (0.2, -0.2) for y in (0.15, -0.15)])

    def advance(state, control, _):
        forces = control.reshape(3, 4).T
        linear = forces.sum(axis=0) / 12 - [0, 0, 9.81]
        angular = np.cross(feet, forces).sum(axis=0) / [0.1, 0.25, 0.3]
        return state + 0.03 * np.concatenate([state[3:6], linear, state[9:], angular])

    with client.open(TRUNK) as session:
        states, controls, replies = drive(session, np.eye(12)[4], advance, 70)
    fx, fy, fz = np.split(controls, 3, axis=1)
    pose = states[:-1] ** 2 @ np.repeat([200, 5, 100, 1], 3)
    assert statuses(replies) == {"OK"}
    assert np.all(np.hypot(fx, fy) <= 0.4 * fz + 1e-6)
    assert pose.sum() + 1e-4 * np.sum(fx**2 + fy**2 + (fz - 29.43) ** 2) < 1.1 * ipopt_cost


CAR = """
dt 0.1
horizon 40
state x, v
control force {bounds}
next x = x + dt * v
next v = v + dt * force / 1500
cost away = (x - 4000003)^2 + v^2 + (force / 1500)^2
"""
LOOSE_BOUNDS = [f"in [-{size}, {size}]" for size in ("1e4", "1e6", "1e9", "1e12", "1e20", "inf")]


@pytest.mark.parametrize("bounds", [*LOOSE_BOUNDS, "in [-1e4, inf]", "in [-inf, 1e4]", ""])
def test_bounds_that_are_never_reached_do_not_matter(client, bounds):
    a, b = np.array([[1, 0.1], [0, 1]]), np.array([[0], [0.1]])
    goal, error = np.array([4000003, 0]), np.array([-3, 0])
    to_go, _ = riccati(a, b, np.eye(2), np.eye(1))
    with client.open(CAR.format(bounds=bounds)) as session:
        states, forces, replies = drive(
            session, goal + error, lambda state, force, _: a @ state + b @ force / 1500, 100
        )
    cost = np.sum((states[:-1] - goal) ** 2) + np.sum((forces / 1500) ** 2)
    assert statuses(replies) == {"OK"}
    assert cost < 1.02 * error @ to_go @ error


LOST_ROVER = """
dt 0.1
horizon 40
state x, y, yaw
control v in [-0.35, 0.8] rate [-2, 2]
control w in [-1.9, 1.9] rate [-3.5, 3.5]
map costmap outside 254
der x = v * cos(yaw)
der y = v * sin(yaw)
der yaw = w
cost away = hypot(x - 8, y) + 0.1 * w^2
cost walls = 20 * (costmap(x, y) / 253)^2
require free: costmap(x, y) < 253
fallback v = 0
"""


@pytest.mark.parametrize("depth", [0.3, 0.6, 1.5, 2.5])
@pytest.mark.parametrize(("seed", "yaw"), list(enumerate([0, 0.5, 1, 1.57, 3.1])))
def test_a_rover_inside_a_lethal_zone_leaves_it_or_stays_put(client, depth, seed, yaw):
    # The map ends at x = 0. Beyond it all is equally lethal, and the goal lies further in.
    costmap = trmpc.Grid(np.zeros((240, 80), np.uint8), cell_size=0.05, origin=(-4, -6))
    x, y, depths, replies = depth, 0, [], []
    with client.open(LOST_ROVER, maps={"costmap": costmap}, seed=seed) as session:
        while x >= 0 and len(replies) < 100:
            replies.append(session.step([x, y, yaw]))
            distance, turn = 0.1 * replies[-1].control
            x += distance * np.cos(yaw + turn / 2)
            y += distance * np.sin(yaw + turn / 2)
            yaw += turn
            depths.append(x)
    assert replies[0].status.name == "INFEASIBLE"
    assert max(depths) < depth + 0.3
    if depth <= 0.6:
        assert len(replies) <= 30, "the way out is within the horizon"


HEATER = """
dt 60
horizon 30
state room
control on in {0, 1}
next room = room + 0.02 * (5 - room) + 0.7 * on
cost comfort = (room - 20)^2
cost wear = 2 * abs(on - prev(on))
"""


def warm(room, on, _=None):
    return room + 0.02 * (5 - room) + 0.7 * on


def least_heating_cost(start, ticks):
    """By dynamic programming over the temperature and whether the heater was on."""
    rooms = np.linspace(10, 30, 8001)
    was_off = was_on = np.zeros_like(rooms)
    for _ in range(ticks):
        off = (rooms - 20) ** 2 + np.interp(warm(rooms, 0), rooms, was_off)
        on = (rooms - 20) ** 2 + np.interp(warm(rooms, 1), rooms, was_on)
        was_off, was_on = np.minimum(off, on + 2), np.minimum(off + 2, on)
    return np.interp(start, rooms, was_off)


def test_an_on_off_heater_comes_near_the_best_schedule(client):
    costs = []
    for seed in range(8):
        with client.open(HEATER, seed=seed) as session:
            rooms, on, replies = drive(session, [17], warm, 200)
        assert statuses(replies) == {"OK"}
        assert set(np.concatenate([reply.plan.controls for reply in replies]).flat) == {0, 1}
        switches = np.count_nonzero(np.diff(on[:, 0], prepend=0))
        costs.append(np.sum((rooms[:-1] - 20) ** 2) + 2 * switches)
    assert np.mean(costs) < 1.1 * least_heating_cost(17, 200)


GENERATORS = """
dt 1
horizon 12
state fuel
control a, b in [0, 5]
reference demand = 4
der fuel = a + b
cost price = a^2 + 3 * b^2
require balance: {balance}
"""


@pytest.mark.parametrize(
    ("balance", "most_imbalance"),
    [("a + b == demand", 1e-4), ("abs(a + b - demand) <= 0.01", 0.0101), ("a + b >= demand", 0.04)],
)
def test_two_generators_share_a_demand_at_equal_marginal_price(client, balance, most_imbalance):
    with client.open(GENERATORS.format(balance=balance)) as session:
        _, powers, replies = drive(session, [0], lambda fuel, *_: fuel, 30)
    assert statuses(replies) == {"OK"}
    assert np.abs(powers - [3, 1]).max() < 0.02
    assert np.abs(powers.sum(axis=1) - 4).max() < most_imbalance


CART = """
dt 0.1
horizon 30
state x, v
control a in [-2, 2]
der x = v
der v = a
cost effort = a^2
terminal require arrive: {arrive}
"""


@pytest.mark.parametrize("room", [0.05, 0.01, 0.001, 0])
def test_a_cart_ends_each_plan_in_its_terminal_set_with_the_least_effort(client, room):
    a, b = np.array([[1, 0.1], [0, 1]]), np.array([[0.005], [0.1]])
    effect = np.hstack([np.linalg.matrix_power(a, 29 - step) @ b for step in range(30)])
    # The cheapest corner of the set is the near one, still moving forwards.
    least_effort = np.sum((np.linalg.pinv(effect) @ [1 - room, room]) ** 2)
    arrive = f"abs(x - 1) <= {room} and abs(v) <= {room}" if room else "x == 1 and v == 0"
    with client.open(CART.format(arrive=arrive)) as session:
        _, _, replies = drive(session, [0, 0], lambda state, push, _: a @ state + b @ push, 100)
    assert statuses(replies) == {"OK"}
    assert replies[0].cost == pytest.approx(least_effort, rel=0.02)
    assert effect @ replies[0].plan.controls[:, 0] == pytest.approx([1, 0], abs=room + 1e-4)


BALANCER = """
dt 0.02
horizon {horizon}
state tilt, spin
control torque in [-20, 20]
next tilt = tilt + dt * spin
next spin = spin + dt * (64 * tilt + torque)
cost upright = 100 * tilt^2 + spin^2 + 0.1 * torque^2
"""


@pytest.mark.parametrize("horizon", [25, 50, 75, 100, 150, 200])
def test_a_jostled_balancer_matches_riccati_at_any_horizon(client, horizon):
    a, b = np.array([[1, 0.02], [1.28, 1]]), np.array([[0], [0.02]])
    q, r = np.diag([100.0, 1]), np.array([[0.1]])
    _, gain = riccati(a, b, q, r)
    jolts = np.random.default_rng(0).normal(size=(200, 1)) * [0, 0.03]

    def advance(state, torque, tick):
        return a @ state + b @ torque + jolts[tick]

    state, least_cost = np.array([0.05, 0]), 0
    for tick in range(200):
        least_cost += state @ (q + gain.T @ r @ gain) @ state
        state = advance(state, -gain @ state, tick)
    with client.open(BALANCER.format(horizon=horizon)) as session:
        states, torques, replies = drive(session, [0.05, 0], advance, 200)
    assert statuses(replies) == {"OK"}
    assert not any(reply.warning for reply in replies)
    assert np.sum(states[:-1] ** 2 @ q) + np.sum(torques**2 @ r) < 1.05 * least_cost
