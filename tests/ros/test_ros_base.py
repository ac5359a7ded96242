import json
import math
import subprocess
import time

import hall
import messages
import numpy as np
import pytest
import trmpc
from rig import BaseRig, Rig, problem_text
from trmpc.ros._diagnostics import ERROR, OK, WARN, diagnose
from trmpc.ros._geometry import Pose
from trmpc.ros._params import Params

STOP = [0] * 6
FLOOR = np.zeros_like(hall.occupancy())
POINT = """
dt 0.1
horizon 10
state x, y
control vx, vy in [-1, 1]
param goal = [0, 0]
der x = vx
der y = vy
cost away = norm([x, y] - goal)^2 + 0.01 * (vx^2 + vy^2)
"""


def moving(client, **given):
    rig = BaseRig(client, **given)
    rig.send_path()
    assert rig.drive(7)[0] > 0.3
    return rig


def assert_starts_gently(commands):
    """By the acceleration limit, over one period of at most 0.12 s."""
    assert 0 < next(command[0] for command in commands if command and any(command)) <= 0.18


def assert_arrives(rig, goal, ticks=250, **keywords):
    assert rig.drive(ticks, **keywords) == STOP
    assert rig.driver.reason == "at the goal"
    assert max(rig.plant.errors(goal)) < 0.1
    assert rig.plant.least_gap > 0


@pytest.mark.parametrize("kind", hall.BASES)
def test_a_base_goes_round_one_cell_on_its_way_to_a_goal_without_a_path(client, kind):
    cells = FLOOR.copy()
    cells[40, 45] = 100
    rig = BaseRig(client, kind, cells=cells)
    rig.send_goal(3, 0, -1)
    assert_arrives(rig, (3, 0, -1))


@pytest.mark.parametrize("kind", hall.BASES)
def test_a_fast_base_does_not_follow_a_path_through_a_thin_wall(client, kind):
    cells = FLOOR.copy()
    cells[:, 60] = 100
    rig = BaseRig(client, kind, cells=cells, params={"top_speed": 1.5})
    rig.send_path([[0, 0], [4, 0]])
    rig.drive(120)
    assert diagnose(rig.driver)[:2] == (WARN, "driving: makes no progress")
    assert 1 < rig.plant.pose[0] < 2
    assert rig.plant.least_gap > 0


@pytest.mark.parametrize("kind", hall.BASES)
def test_a_ready_problem_succeeds_in_its_own_scene(kind):
    command = ["trmpc", "simulate", kind, "--delay=0.05", "--jitter=0.2", "--json"]
    assert json.loads(subprocess.check_output(command))["successes"] == 1


def test_the_rover_runs_as_it_is(client):
    rig = BaseRig(client, "rover", cells=FLOOR)
    rig.send_path([[0, 0], [2, 0.5]])
    rig.drive(80)
    assert rig.plant.errors((2, 0.5, 0))[0] < 0.2


def test_a_lap_is_driven_although_it_starts_on_its_goal(client):
    rig, farthest = BaseRig(client, map_topic="", cells=FLOOR), []
    rig.send_path([[0, 0], [1.5, 0], [1.5, 1.5], [-1, 1.5], [-1, 0], [0, 0]], 0)
    assert_arrives(rig, (0, 0, 0), each=lambda: farthest.append(rig.plant.pose[1]))
    assert max(farthest) > 1.2


def test_after_its_goal_the_node_falls_silent_until_it_is_asked_again(client):
    rig = BaseRig(client)
    rig.send_path([[0, 0]], 1)
    assert_arrives(rig, (0, 0, 1))
    rig.plant.pose[:] = 0.05, 0.05, 1.05
    rig.send_path([[0, 0]], 1)
    assert [rig.drive(), rig.driver.reason] == [STOP, "at the goal"]
    rig.plant.pose[:] = 0.5, 0, 0
    assert [rig.drive() for _ in range(15)][7::7] == [STOP, None]
    rig.send_goal(0, 0, 1)
    assert_arrives(rig, (0, 0, 1))


def test_a_goal_gives_its_pose_only_to_a_path_that_leads_to_it(client):
    rig = BaseRig(client)

    def end():
        route = rig.world.task.route("odom", lambda _: Pose.level([0, 0, 0], 0), np.zeros(3))
        return pytest.approx([*route.points[-1, :2], route.end.yaw, len(route.points)])

    rig.send_path([[0, 0], [1, 0], [1, 1]], yaw=None)
    assert end() == [1, 1, math.pi / 2, 3]
    rig.send_goal(1, 0.9, 2)
    assert end() == [1, 0.9, 2, 3]
    rig.send_goal(3, 0, 1)
    assert end() == [3, 0, 1, 2]
    rig.send_path([[0, 0], [1, 0], [2, 0]], yaw=0)
    rig.send_goal(3, 0, 1)
    assert end() == [2, 0, 0, 3]
    rig.send_path([[1, 0], [2, 0], [3, 0]], yaw=0)
    assert end() == [3, 0, 1, 3]
    rig.world.task.finish()
    rig.send_path([[1, 0], [2, 0], [3, 0]], yaw=0)
    assert end() == [3, 0, 1, 3]
    rig.send_path([[3, 0]], yaw=-1)
    assert end() == [3, 0, -1, 1]


def take_state(*arguments, **keywords):
    return lambda rig: rig.driver.take_state(messages.odometry(*arguments, **keywords), rig.now)


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (lambda rig: rig.send_path([]), "idle: the path is empty"),
        (lambda rig: setattr(rig.settings, "enabled", False), "idle: enabled is false"),
        (lambda rig: setattr(rig.settings, "path_timeout", 0.5), "older than path_timeout"),
        (lambda rig: setattr(rig.settings, "map_timeout", 0.5), "older than map_timeout"),
        (lambda rig: rig.send_path([[0, 0], [math.nan, 1]]), "stopped: the path is not finite"),
        (lambda rig: rig.send_goal(1, math.inf), "the goal is not finite"),
        (lambda rig: rig.send_goal(1, 0, None), "has length 0"),
        (take_state((math.nan, 0, 0)), "pose is not finite"),
        (take_state((0, 0, 0), time=5000), "use_sim_time"),
        (take_state((0, 0, 0), time=3), "older than state_timeout"),
    ],
)
def test_stops_at_once(client, event, cause):
    rig = moving(client)
    event(rig)
    assert rig.tick(seconds=0.001) == STOP
    assert cause in diagnose(rig.driver).message


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (lambda rig: rig.send_path(frame="map"), "'map' is not 'odom', and tf2_ros"),
        (lambda rig: rig.world.costmap.take(messages.grid(FLOOR - 1), rig.now), "free"),
        (lambda rig: rig.world.costmap.take(messages.grid(FLOOR + 99), rig.now), "free"),
        (lambda rig: rig.send_path([[0, 0], [1e200, 0]]), "1e+200"),
    ],
)
def test_stops_at_the_next_step_and_goes_on_gently_when_that_is_mended(client, event, cause):
    rig = moving(client)
    event(rig)
    assert rig.drive(2) == STOP
    assert diagnose(rig.driver).level == ERROR
    assert cause in rig.driver.reason
    rig.send_path(frame="/odom")
    rig.world.costmap.take(messages.grid(FLOOR), rig.now)
    assert_starts_gently(rig.drive() for _ in range(2))


def test_a_stale_state_gets_the_plan_and_then_a_stop(client):
    rig = moving(client, state_timeout=0.45)
    plan = rig.driver.reply.plan.controls
    assert rig.tick() is None
    assert [rig.tick()[5] for _ in range(3)] == plan[2:5, 1].tolist()
    assert diagnose(rig.driver).level == WARN
    assert [rig.tick() for _ in range(30)] == [STOP] * 30
    assert_starts_gently(rig.drive() for _ in range(2))
    assert diagnose(rig.driver).level == OK


def test_a_base_that_does_not_move_as_told_is_reported(client):
    rig = moving(client)
    for _ in range(30):
        rig.tick(messages.odometry(rig.plant.pose))
    level, message, values = diagnose(rig.driver)
    assert (level, values["mismatch"]) == (WARN, "x")
    assert "x keeps departing from the model" in message


def test_a_clock_that_stands_still_gets_a_stop(client):
    rig = moving(client)
    time.sleep(1.05)
    assert rig.tick(seconds=0) == STOP


def test_steps_keep_to_the_rate_with_jitter_without_stamps_and_after_a_jump_back(client):
    rig, rng = moving(client), np.random.default_rng(0)

    def commands(stamped):
        ticks = rng.uniform(0.015, 0.025, 100)
        states = (messages.odometry(rig.plant.pose, time=stamped * (rig.now + t)) for t in ticks)
        sent = [rig.tick(state, seconds=t) for state, t in zip(states, ticks)]
        return [command for command in sent if command]

    assert 19 <= len(commands(True)) <= 21
    assert 19 <= len(commands(False)) <= 21
    rig.now = 1
    after = commands(True)
    assert after[0] == STOP
    assert_starts_gently(after)
    assert rig.driver.reply.time == pytest.approx(rig.now, abs=0.11)


@pytest.mark.parametrize(("outage_timeout", "ticks"), [(0, 29), (0.55, 5)])
def test_an_outage_gets_the_plan_and_then_a_stop(outage_timeout, ticks):
    with trmpc.local("--threads=1") as server, trmpc.connect(server.address) as client:
        rig = moving(client, outage_timeout=outage_timeout)
        plan, rig.driver.step_timeout = rig.driver.reply.plan.controls, 0.01
        server.close()
        assert [rig.drive()[0] for _ in range(ticks)] == plan[1 : ticks + 1, 0].tolist()
        assert rig.drive() == STOP
        assert "the server does not answer" in rig.driver.reason
        assert abs(plan[-1, 0]) < 0.15


def test_a_path_that_is_refused_after_its_step_timed_out_is_not_taken_as_sent(client):
    rig = moving(client)
    rig.send_path([[0, 0], [1e200, 0], [1, 1]])
    rig.driver.step_timeout = 1e-9
    rig.drive()
    rig.driver.step_timeout = 60
    assert [rig.drive() for _ in range(3)] == [STOP] * 3


def test_states_slower_than_the_rate_still_start_it(client):
    rig = BaseRig(client)
    rig.send_path()
    assert [rig.tick(messages.odometry((0, 0, 0)), seconds=0.2)[0] > 0 for _ in range(2)][-1]


def test_a_goal_straight_above_is_not_reached_yet(client):
    text = "dt 0.1\nhorizon 9\nstate x, y, z\ncontrol up in [0, 0.01]\nparam goal[3]\n"
    rig = Rig(client, text + "der x = 0\nder y = 0\nder z = up\ncost c = norm([x, y, z] - goal)")
    rig.world.task.take_goal(messages.goal(0, 0, z=1), 0)
    assert rig.tick(messages.odometry((0, 0, 0)))[2] == pytest.approx(0.01)


def test_all_is_planned_in_the_frame_of_the_map(client):
    odom = Pose.level([1, 0.5, 0], 2)

    def lookup(target, source):
        assert target == "map"
        base = odom.move(Pose.level([*rig.plant.pose[:2], 0], rig.plant.pose[2]))
        return {"odom": odom, "base_link": base}[source]

    rig = BaseRig(client, lookup=lookup, cells=FLOOR)
    rig.world.costmap.take(messages.grid(FLOOR, frame="map"), rig.now)
    rig.send_goal(1, 0.5, 2.5, frame="map")
    assert_arrives(rig, (0, 0, 0.5))
    rig.plant.pose[:] = 0
    rig.send_goal(1, 0, 0, frame="base_link")
    assert_arrives(rig, (1, 0, 0))


def test_velocities_in_the_world_are_turned_to_and_from_the_base(client):
    rig = Rig(client, POINT, command_fields=["world_vx", "world_vy"])
    rig.world.task.take_goal(messages.goal(5, 0), 0)
    command = rig.tick(messages.odometry((0, 0, math.pi / 2)))
    assert command == pytest.approx([0, -1, 0, 0, 0, 0], abs=1e-3)

    fields = {"state_fields": ["world_vy", "forward"], "command_fields": ["forward", "left"]}
    robot = Rig(client, POINT, **fields).world.robot
    robot.take(messages.odometry((0, 0, 0), twist=(2, 0, 0)), 1)
    assert robot.state(Pose.level([0, 0, 0], math.pi / 6)) == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("text", "given", "cause"),
    [
        (POINT, {}, "what 'vx' is in ROS is not clear; set command_fields"),
        (POINT, {"command_fields": ["forward"]}, "a field for each of vx, vy"),
        (POINT, {"command_fields": ["forward", "trun"]}, "did you mean 'turn'"),
        (POINT, {"command_fields": ["left", "curvature"]}, "curvature needs forward"),
        (problem_text("differential"), {}, "set robot_radius"),
        (problem_text("rover"), {"robot_radius": 0.3}, "takes no footprint"),
        (problem_text("rover") + "map mud\n", {}, "but not 'mud'"),
        (problem_text("rover"), {"goal_fields": ["x", "y"]}, r"need `param goal\[2\]`"),
        (POINT, {"state_timeout": 0}, "must be above 0"),
        (POINT, {"rate": "fast"}, "must be a float"),
        (POINT, {"rate": math.nan}, "must be finite"),
        (POINT, {"state_fields": 1}, "must be a list"),
    ],
)
def test_a_doubtful_setting_is_refused(client, text, given, cause):
    with pytest.raises(trmpc.InputError, match=cause):
        Rig(client, text, **given)


def test_params_take_the_shapes_that_ros_can_give(client):
    text = POINT + "param rocks[..4, 3]\nparam gains[2, 2]\nreference pace = 1\n"
    params = Params(client.check(text), ["goal"])
    assert params.defaults() == {"params.rocks": "[]", "params.gains": [0] * 4, "params.pace": 1}
    with client.open(text) as session:
        for rocks, rows in ("[]", 0), ([1, 2, 3, 4, 5, 6], 2), ("[[1, 2, .5]]", 1):
            given = {"params.rocks": rocks, "params.gains": [1, 2, 3, 4], "params.pace": 2}
            changes = params.changes(given)
            assert changes["params"]["rocks"].shape == (rows, 3)
            assert changes["params"]["gains"].tolist() == [[1, 2], [3, 4]]
            session.update(**changes)
    for name, cause in ("goal", "comes from the topics"), ("rock", "mean 'rocks'"), ("pace", "num"):
        with pytest.raises(trmpc.InputError, match=cause):
            params.changes({f"params.{name}": "many"})
