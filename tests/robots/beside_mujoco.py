"""Steps problem text and MuJoCo side by side, without the importer's own check."""

import copy
from importlib import metadata
from pathlib import Path

import mujoco
import numpy as np


def files_of(package, pattern):
    """From an installed package, which need not be importable."""
    return sorted(Path(metadata.distribution(package).locate_file("")).glob(pattern))


def converged(model):
    model = copy.copy(model)
    model.opt.solver = mujoco.mjtSolver.mjSOL_NEWTON
    model.opt.iterations = model.opt.ls_iterations = 200
    model.opt.tolerance = 1e-15
    return model


def state_of(data):
    return np.concatenate([data.qpos, data.qvel, data.act])


def data_at(model, state, control):
    data = mujoco.MjData(model)
    data.qpos[:], data.qvel[:], data.act[:] = np.split(state, [model.nq, model.nq + model.nv])
    data.ctrl[:] = control
    return data


def moving_states(model, count, seed=1, seconds_between=0.05, episode=25):
    """(state, control) from runs under random controls. A run ends early if it gets wild."""
    random = np.random.default_rng(seed)
    ranges = np.where(model.actuator_ctrllimited[:, None], model.actuator_ctrlrange, [-1, 1]).T
    data, states = mujoco.MjData(model), []
    for _ in range(count):
        mujoco.mj_resetData(model, data)
        data.qvel[:] = random.normal(size=model.nv)
        for _ in range(episode):
            data.ctrl[:] = random.uniform(*ranges)
            for _ in range(max(1, round(seconds_between / model.opt.timestep))):
                if np.abs(data.qvel).max() < 200:
                    mujoco.mj_step(model, data)
            if not np.abs(data.qvel).max() < 200:
                break
            states.append((state_of(data), random.uniform(*ranges)))
            if len(states) == count:
                return states
    raise AssertionError("MuJoCo's simulation keeps blowing up")


def step_errors(client, text, model, states, prepare=None, **live):
    """For each state, the largest error in qvel after one step, and that in qpos and act.

    The first also covers the compiled kernel, whose cost is a sum of the next speeds.
    """
    model, speeds = converged(model), slice(model.nq, model.nq + model.nv)
    text += "terminal speeds = sum(qvel) / len(qvel)\n"
    if not model.nu:
        text += "control unused in [-1, 1]\n"
    errors = []
    with client.open(text, refine=0, samples=4, iterations=1, **live) as session:
        for state, control in states:
            start = [control if model.nu else [0]]
            reply = session.step(state, reset=True, warm_start=start, want_plan=True)
            data = data_at(model, state, reply.plan.controls[0, : model.nu])
            if prepare:
                prepare(data)
            mujoco.mj_step(model, data, round(session.problem.dt / model.opt.timestep))
            off = np.abs(reply.plan.states[1] - state_of(data))
            of_kernel = abs(reply.cost - data.qvel.mean())
            errors.append([np.max([*off[speeds], of_kernel]), np.delete(off, speeds).max()])
    return np.array(errors)


def assert_agrees(errors):
    """The project's measure of the same physics."""
    assert np.median(errors, axis=0).max() <= 1e-10
    assert np.mean(errors.max(axis=1) <= 1e-6) >= 0.97
