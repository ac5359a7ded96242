import messages
import mujoco
import numpy as np
import pytest
import trmpc
from geometry_msgs.msg import PoseStamped
from peer import ANSWER_SECONDS, ROOT
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

URDF = ROOT / "tests/robots/arm.urdf"
GOAL = [0.35, 0, 0.35]
COSTS = """
param goal[3]
cost reach = norm(position(hand) - goal)^2 + 0.001 * dot(qvel, qvel)
"""
CALM = {"velocity": "", "position": "cost calm = 0.01 * norm(ctrl - qpos[:3])^2\n"}
READERS = {
    Float64MultiArray: lambda message: zip(["elbow", "shoulder", "grip"], message.data),
    JointState: lambda message: zip(message.name, message.velocity),
    JointTrajectory: lambda message: zip(message.joint_names, message.points[0].positions),
}


@pytest.mark.parametrize("kind", READERS, ids=lambda kind: kind.__name__)
def test_an_arm_from_a_urdf_reaches_and_stops_without_its_state(peer, tmp_path, kind):
    actuators = "position" if kind is JointTrajectory else "velocity"
    problem = tmp_path / "arm.mpc"
    robot = trmpc.from_urdf(URDF, horizon=20, dt=0.02, actuators=actuators)
    problem.write_text(robot + COSTS + CALM[actuators])
    with pytest.warns(UserWarning, match="meshes"):
        model = trmpc.robots.read_urdf(URDF, actuators=actuators).compile()
    data, heard = mujoco.MjData(model), peer.listen(kind, "velocity_controller/commands")
    peer.start("arm.yaml", problem=str(problem), command_type=kind.__name__)

    def tick(goal=GOAL, states=True):
        peer.publish(
            PoseStamped, "goal_pose", messages.goal(*goal[:2], z=goal[2], frame="base_link")
        )
        peer.advance(0.02)
        # In another order, in two parts, without the finger that mimics, and one without velocities
        for names, has_velocity in [(["elbow", "shoulder"], True), (["grip"], False)] * states:
            joints = [data.joint(name) for name in names]
            velocities = [joint.qvel[0] for joint in joints if has_velocity]
            state = messages.joints(names, [j.qpos[0] for j in joints], velocities, time=peer.now)
            peer.publish(JointState, "joint_states", state, qos_profile_sensor_data)
        peer.spin(
            lambda: heard,
            ANSWER_SECONDS if peer.message.startswith(("driving", "following")) else 0.05,
        )
        peer.spin(seconds=0.002)
        for name, value in READERS[kind](heard[-1]) if heard else ():
            data.actuator(name).ctrl = value
        heard.clear()
        mujoco.mj_step(model, data, round(0.02 / model.opt.timestep))

    peer.repeat(tick, until=lambda: data.ctrl.any())
    peer.spin(seconds=0.3)  # The node catches up with the states that did not wait for it.
    heard.clear()
    for _ in range(75):
        tick()
    error = np.linalg.norm(data.body("hand").xpos - GOAL)
    print(f"{kind.__name__}: {error:.4f} m")
    assert error < 0.005

    peer.repeat(lambda: tick([-0.35, 0, 0.35]), until=lambda: abs(data.qvel[0]) > 1)
    stop = data.qpos[:3].copy() if actuators == "position" else np.zeros(3)
    tick([-0.35, 0, 0.35])
    for _ in range(6):  # The first after state_timeout
        tick(states=False)
    assert data.ctrl == pytest.approx(stop)
