"""Imported robots that learn, with MuJoCo as the real one."""

from importlib.resources import files

import mujoco
import numpy as np
import pytest
import trmpc

ASSETS = files("gymnasium") / "envs/mujoco/assets"
RUN = """
cost slow = -com_velocity(torso)[0]
cost lean = 10 * (1 - rotation(torso)[2, 2])
option samples = 29
option iterations = 1
option refine = 0
"""


def run(client, text, plant, ticks, substeps, noise=0.0):
    data, random, replies = mujoco.MjData(plant), np.random.default_rng(0), []
    with client.open(text) as session:
        for _ in range(ticks):
            state = np.concatenate([data.qpos, data.qvel])
            replies.append(session.step(state + random.normal(0, noise, state.shape)))
            data.ctrl = replies[-1].control
            mujoco.mj_step(plant, data, substeps)
    return replies


def cheetah():
    return mujoco.MjModel.from_xml_path(str(ASSETS / "half_cheetah.xml"))


@pytest.fixture(scope="module")
def runner():
    live = {"load": "body torso mass", "grip": "geom floor friction"}
    return trmpc.from_mujoco(cheetah(), horizon=12, dt=0.03, params=live, check=False) + RUN


def heavy_cheetah_on_ice():
    plant = cheetah()
    plant.body("torso").mass *= 1.4
    plant.body("torso").inertia *= 1.4
    plant.geom_friction[:, 0] = 0.15
    mujoco.mj_setConst(plant, mujoco.MjData(plant))
    return plant


@pytest.mark.parametrize("noise", [0, 0.001])
def test_a_cheetah_learns_its_payload_and_the_floors_friction(client, runner, noise):
    lines = f"estimate load in [3, 15]\nestimate grip in [0.05, 1]\nnoise qpos, qvel = {noise}"
    plant = heavy_cheetah_on_ice()
    replies = run(client, runner + lines, plant, 200, 3, noise)
    for reply in replies[100:]:
        assert reply.estimates["load"] == pytest.approx(plant.body("torso").mass[0], rel=0.03)
        assert reply.estimates["grip"] == pytest.approx(0.15, rel=0.1)
        assert not reply.mismatch


def test_the_alarm_tells_that_cheetah_from_the_models(client, runner):
    assert not any(reply.mismatch for reply in run(client, runner, cheetah(), 200, 3))
    assert any(reply.mismatch for reply in run(client, runner, heavy_cheetah_on_ice(), 200, 3))
