"""Pushes a loose box from goal to goal with a fingertip, in MuJoCo.

Nothing says from which side to push: the finger finds its way round the box by sampling.
"""

import mujoco
import numpy as np
import trmpc

MODEL = mujoco.MjModel.from_xml_string("""
<mujoco>
  <option timestep="0.002" integrator="implicitfast"/>
  <default>
    <geom friction="0.4"/>
    <velocity kv="20" ctrlrange="-0.5 0.5"/>
  </default>
  <worldbody>
    <geom name="table" type="plane" size="1 1 0.1"/>
    <body name="finger" pos="-0.15 0 0.025">
      <joint name="east" type="slide" axis="1 0 0"/>
      <joint name="north" type="slide" axis="0 1 0"/>
      <geom name="tip" size="0.015" mass="0.3"/>
    </body>
    <body name="box" pos="0 0 0.03">
      <freejoint/>
      <geom type="box" size="0.05 0.04 0.03" mass="0.2"/>
    </body>
  </worldbody>
  <actuator>
    <velocity joint="east"/>
    <velocity joint="north"/>
  </actuator>
</mujoco>
""")
DT = 0.05
GOALS = [[0.3, 0.15], [0.0, 0.3], [0.0, 0.0]]

COSTS = """
param goal = [0, 0]
cost away = 10 * norm(position(box)[:2] - goal)
cost near = gap(tip, box)  # Far from the box, no sample would touch it.
cost calm = 0.2 * dot(ctrl, ctrl)

option precision = float32
option knots = 6
"""


def problem(client: trmpc.Client) -> str:
    return trmpc.from_mujoco(MODEL, horizon=24, dt=DT, timestep=0.01, check=client) + COSTS


def push(session: trmpc.Session, data: mujoco.MjData, goal: list[float]) -> float:
    """How far from the goal the box is after 4 s."""
    for _ in range(round(4 / DT)):
        state = np.concatenate([data.qpos, data.qvel])
        data.ctrl = session.step(state, time=data.time, params={"goal": goal}).control
        mujoco.mj_step(MODEL, data, round(DT / MODEL.opt.timestep))
    return float(np.linalg.norm(data.body("box").xpos[:2] - goal))


if __name__ == "__main__":
    data = mujoco.MjData(MODEL)
    with trmpc.local() as client, client.open(problem(client)) as session:
        for goal in GOALS:
            print(f"the box is {1000 * push(session, data, goal):.0f} mm from {goal}")
