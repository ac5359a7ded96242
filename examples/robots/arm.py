"""Reaches past a ball with a Panda from its URDF, in MuJoCo. Needs example-robot-data."""

from importlib.metadata import distribution

import mujoco
import numpy as np
import trmpc

SHARE = distribution("example-robot-data").locate_file("cmeel.prefix/share/example-robot-data")
# This URDF wraps each link in cylinders and spheres. For one with meshes, add fit=True.
URDF = f"{SHARE}/robots/panda_description/urdf/panda_collision.urdf"
DRIVES = {"panda_joint*": "velocity"}
DT = 0.04

START = [-0.9, 0.3, 0, -2, 0, 2.3, 0.8]
GOAL = [0.37, 0.47, 0.2]
BALL, RADIUS = [0.55, 0, 0.3], 0.1  # Right in the hand's way

OBSTACLE = f"""
param centre = {BALL}
geom ball sphere size {RADIUS} at centre contype 0 conaffinity 0
"""
COSTS = f"""
param goal = {GOAL}

let links = gap([panda_link3, panda_link4, panda_link5, panda_link6, panda_link7, panda_hand,
                 panda_leftfinger, panda_rightfinger], ball)
require clear: all(links > 0.02)
cost room = 100 * sum(max(0.05 - links, 0)^2)  # The best plan would graze the require.

cost reach = sqrt(0.001 + sum((position(panda_hand_tcp) - goal)^2))
cost point_down = 0.2 * (1 + rotation(panda_hand_tcp)[2, 2])
cost calm = 0.02 * dot(ctrl, ctrl)
"""


def plant() -> mujoco.MjModel:
    spec = trmpc.robots.read_urdf(URDF, actuators=DRIVES)
    spec.worldbody.add_geom(name="ball", pos=BALL, size=[RADIUS, 0, 0])
    return spec.compile()


def clearance(model: mujoco.MjModel, data: mujoco.MjData) -> float:
    ball = model.geom("ball").id
    others = set(range(model.ngeom)) - {ball}
    return float(min(mujoco.mj_geomDistance(model, data, ball, g, 1, None) for g in others))


def problem(client: trmpc.Client) -> str:
    robot = trmpc.from_urdf(URDF, horizon=25, dt=DT, actuators=DRIVES, parts=OBSTACLE, check=client)
    return robot + COSTS


def reach(session: trmpc.Session) -> tuple[float, float]:
    """The hand's last distance from the goal, and the arm's least from the ball."""
    model = plant()
    data = mujoco.MjData(model)
    data.qpos[:7] = START
    gaps = []
    while data.time < 4:
        reply = session.step(np.concatenate([data.qpos, data.qvel]), time=data.time)
        data.ctrl = reply.control
        for _ in range(round(DT / model.opt.timestep)):
            mujoco.mj_step(model, data)
            gaps.append(clearance(model, data))
    return float(np.linalg.norm(data.body("panda_hand_tcp").xpos - GOAL)), min(gaps)


if __name__ == "__main__":
    with trmpc.local() as client, client.open(problem(client)) as session:
        away, nearest = reach(session)
    print(f"{1000 * away:.1f} mm from the goal, and {1000 * nearest:.1f} mm or more from the ball")
