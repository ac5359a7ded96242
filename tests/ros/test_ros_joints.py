import math

import messages
import pytest
import trmpc
from rig import ROOT, Rig
from trmpc.ros._geometry import IDENTITY
from trmpc.ros._mechanism import decode, read_mechanism

URDF = (ROOT / "tests/robots/arm.urdf").read_text()
COSTS = "param goal = [1, -1]\ncost away = norm(qpos[:2] - goal)^2 + 0.001 * dot(ctrl, ctrl)\n"
NAMES = ["shoulder", "elbow", "grip"]


def arm(actuators="velocity", urdf=URDF):
    return trmpc.from_urdf(urdf, horizon=10, dt=0.02, actuators=actuators, check=False) + COSTS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_joints_have_the_names_of_the_urdf(encoding):
    text = arm({"*": "velocity", "grip": "position"}, URDF.replace('"elbow"', '"arm/joint-2"'))
    states, commands, mimics = read_mechanism(decode(text.replace("\n", "\r\n").encode(encoding)))
    assert states[1::4] == ["arm/joint-2/position", "arm/joint-2/velocity"]
    assert commands == ["shoulder/velocity", "arm/joint-2/velocity", "grip/position"]
    assert mimics == {"grip_mirror": ("grip", 0, -1)}


def test_states_come_in_any_order_in_parts_and_without_velocities(client):
    robot = Rig(client, arm()).world.robot
    robot.take(messages.joints(["elbow", "wheel", "shoulder"], [2, 9, 3.1], [0.5, 9, math.nan]), 1)
    with pytest.raises(trmpc.InputError, match="has named grip, grip_mirror"):
        robot.stamps()
    robot.take(messages.joints(["grip"], [0.01]), 1)
    with pytest.raises(trmpc.InputError, match="'shoulder' has no finite velocity"):
        robot.state(IDENTITY)
    robot.take(messages.joints(["grip"], [0.02]), 1.1)
    robot.take(messages.joints(["shoulder"], [3.2 - math.tau]), 1.1)
    robot.take(messages.joints(["shoulder"], [0]), 1.05)
    expected = [3.2 - math.tau, 2.05, 0.02, -0.02, 1, 0.5, 0.1, -0.1]
    assert robot.state(IDENTITY) == pytest.approx(expected)


def test_a_step_waits_for_the_other_half_of_a_state_and_stops_without_it(client):
    rig = Rig(client, arm())
    halves = messages.joints(NAMES[:2], [0, 0], [0, 0]), messages.joints(["grip"], [0], [0])
    for _ in range(3):
        rig.tick(*halves, seconds=0.02)
    assert rig.tick(halves[0], seconds=0.02) is None
    assert rig.tick(halves[1], seconds=0)[0] > 0
    assert [rig.tick(halves[0], seconds=0.02) for _ in range(17)][-1] == [0, 0, 0]
    assert rig.driver.reason == "joint 'grip' is older than state_timeout"


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (messages.joints(NAMES, [0, 0]), "as long as its names"),
        (messages.joints(NAMES, [0, math.nan, 0]), "'elbow' has no finite position"),
    ],
)
def test_commands_and_stops_are_in_the_order_of_the_controller(client, message, cause):
    order = ["elbow", "grip", "shoulder"]
    rig = Rig(client, arm("torque"), command_joints=order, stop_command=[1, 2, 3])
    elbow, _, shoulder = rig.tick(messages.joints(NAMES, [0] * 3, [0] * 3))
    assert [shoulder, elbow] == rig.driver.reply.control[:2].tolist()
    assert rig.tick(message) == [1, 2, 3]
    assert cause in rig.driver.reason


def test_positions_are_held_only_where_the_node_stopped_them(client):
    rig = Rig(client, arm("position"))
    assert rig.tick() is None
    assert rig.tick(messages.joints(NAMES, [0.5, 0.2, 0], [0] * 3))[0] > 0.5
    rig.settings.enabled = False
    moved = messages.joints(NAMES, [2, 1, 0], [0] * 3)
    assert [rig.tick(seconds=0), rig.tick(moved)] == [[0.5, 0.2, 0]] * 2
    assert rig.tick(seconds=2) is None
    rig.settings.enabled = True
    assert rig.tick() is None
    assert rig.driver.reason.endswith("older than state_timeout")


def test_a_joint_may_start_just_outside_its_range(client):
    rig = Rig(client, arm("position"))
    assert -2 <= rig.tick(messages.joints(NAMES, [0, 2.01, -0.001], [0] * 3))[1] <= 2


def test_equations_name_their_joints_by_fields(client):
    text = (
        "dt 0.05\nhorizon 9\nstate w, q\ncontrol u in [-1, 1]\nder q = w\nder w = u\ncost c = q^2"
    )
    fields = {"state_fields": ["pan/velocity", "pan/position"], "command_fields": ["pan/effort"]}
    rig = Rig(client, text, stop_command=[0], **fields)
    assert rig.tick(messages.joints(["pan"], [2], [0])) == pytest.approx([-1], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "given", "cause"),
    [
        (arm("torque"), {}, "set stop_command"),
        (arm(), {"stop_command": [0]}, "a number for each of shoulder, elbow, grip"),
        (arm(), {"command_joints": ["elbow", "elbow", "grip"]}, "each of these once"),
        (arm(), {"goal_fields": ["x", "y"]}, "set frame"),
        (arm().replace("on elbow", "on elbow gear 2"), {}, "command_fields needs a field for"),
    ],
    ids=range(5),
)
def test_a_doubtful_setting_is_refused(client, text, given, cause):
    with pytest.raises(trmpc.InputError, match=cause):
        Rig(client, text, **given)
