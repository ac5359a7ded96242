"""Swings up a MuJoCo cart-pole with the built-in equations, which are not quite its physics.

This plant has joint friction, a heavier pole with a bob, and a motor that lags.
"""

import mujoco
import numpy as np
import trmpc
from numpy.typing import NDArray

MODEL = mujoco.MjModel.from_xml_string("""
<mujoco>
  <option timestep="0.002"><flag contact="disable"/></option>
  <worldbody>
    <body name="cart">
      <joint name="x" type="slide" axis="1 0 0" damping="0.1" frictionloss="0.05"/>
      <geom type="box" size="0.2 0.1 0.05" mass="1.1"/>
      <body name="pole">
        <joint name="phi" type="hinge" axis="0 1 0" damping="0.002"/>
        <geom type="capsule" fromto="0 0 0 0 0 1" size="0.02" mass="0.1"/>
        <geom type="sphere" pos="0 0 1" size="0.04" mass="0.02"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <general joint="x" ctrlrange="-20 20" dyntype="filterexact" dynprm="0.01"/>
  </actuator>
</mujoco>
""")
SUBSTEPS = 10  # Of MuJoCo in one tick of the controller

Vector = NDArray[np.float64]


def measure(data: mujoco.MjData) -> dict[str, float]:
    return {"x": data.qpos[0], "v": data.qvel[0], "phi": data.qpos[1], "omega": data.qvel[1]}


def one_tick(state: Vector, control: Vector) -> dict[str, float]:
    data = mujoco.MjData(MODEL)
    data.qpos, data.qvel, data.ctrl, data.act = state[[0, 2]], state[[1, 3]], control, control
    mujoco.mj_step(MODEL, data, SUBSTEPS)
    return measure(data)


def swing_up(client: trmpc.Client, angle: float) -> dict[str, float]:
    data = mujoco.MjData(MODEL)
    data.qpos[1] = angle
    with client.open(builtin="cartpole") as session:
        while data.time < 8:
            data.ctrl = session.step(measure(data), time=data.time).control
            mujoco.mj_step(MODEL, data, SUBSTEPS)
    return measure(data)


if __name__ == "__main__":
    with trmpc.local() as client:
        states = np.random.default_rng(0).uniform(-3, 3, (50, 4))
        print(client.compare(one_tick, states, builtin="cartpole", tolerance=0.01))
        for degrees in range(140, 230, 10):
            end = swing_up(client, np.radians(degrees))
            tilt = np.degrees(np.arccos(np.cos(end["phi"])))
            print(
                f"from {degrees} deg: {tilt:.1f} deg off upright, {abs(end['x']):.2f} m off centre"
            )
