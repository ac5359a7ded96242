"""Compares problem text with mj_step, on states from real motion."""

from __future__ import annotations

import contextlib
import copy
from dataclasses import dataclass
from typing import Any, Iterator, Sequence

import mujoco
import numpy as np

from .._client.blocking import Client
from . import _spelling as spell

_STATES = 120
_EPISODE_STATES = 20
_EPISODE_SECONDS = 2.0  # Long enough to fall over and lie on the floor
_MOST_STEPS_BETWEEN = 100
_VIGOUR = (1.0, 0.3, 0.03)  # Shares of the controls' ranges. Full torque flings light links about.
_WILD = 300.0  # A speed at which a simulation is taken to be blowing up
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Agreement:
    """For each state, after one dt: the largest error in qvel, and whether all is as in MuJoCo."""

    errors: Any
    agrees: Any

    def __str__(self) -> str:
        return (
            f"after one step, qvel is off by {np.median(self.errors):.1g} in the median and "
            f"{self.errors.max():.1g} at worst, and {self.agrees.sum()} of {len(self.errors)} "
            "states agree to 6 digits"
        )


@contextlib.contextmanager
def quiet_mujoco() -> Iterator[None]:
    """MuJoCo would print its warnings, and write them to a file in the user's folder."""
    before = mujoco.get_mju_user_warning()
    mujoco.set_mju_user_warning(lambda message: None)
    try:
        yield
    finally:
        mujoco.set_mju_user_warning(before)


def converged(model: Any) -> Any:
    """A copy whose solver runs to the end, and whose controls act at once."""
    model = copy.copy(model)
    options = model.opt
    options.solver = mujoco.mjtSolver.mjSOL_NEWTON
    options.iterations = options.ls_iterations = 200
    options.tolerance, options.ls_tolerance = 1e-15, 1e-6
    options.disableflags &= ~int(mujoco.mjtDisableBit.mjDSBL_AUTORESET)
    options.enableflags &= ~int(mujoco.mjtEnableBit.mjENBL_SLEEP)
    model.actuator_delay[:] = 0
    return model


def _state(data: Any) -> Any:
    return np.concatenate([data.qpos, data.qvel, data.act])


def _is_sound(data: Any) -> bool:
    return bool(np.abs(data.qvel).max() < _WILD) and not data.warning.number.any()


def _episode(model: Any, number: int, random: Any) -> Iterator[tuple[Any, Any]]:
    data = mujoco.MjData(model)
    if number % (model.nkey + 1) < model.nkey:
        mujoco.mj_resetDataKeyframe(model, data, number % (model.nkey + 1))
    ranges = np.where(model.actuator_ctrllimited[:, None], model.actuator_ctrlrange, [-1.0, 1.0])
    rest = np.clip(data.ctrl, *ranges.T)
    vigour = _VIGOUR[number % len(_VIGOUR)] / 10 ** (number // 12)
    data.qvel[:] = random.normal(0, 0.5, model.nv)
    between = _EPISODE_SECONDS / _EPISODE_STATES / model.opt.timestep
    for count in range(_EPISODE_STATES):
        data.ctrl[:] = rest + vigour * (random.uniform(*ranges.T) - rest)
        for _ in range(int(np.clip(between, 1, _MOST_STEPS_BETWEEN)) if count else 1):
            mujoco.mj_step(model, data)
            if not _is_sound(data):
                return
        yield _state(data), data.ctrl.copy()


def motion(model: Any, count: int = _STATES) -> list[tuple[Any, Any]]:
    """States and controls from runs under random controls. Fewer, if MuJoCo keeps blowing up."""
    random = np.random.default_rng(0)
    samples: list[tuple[Any, Any]] = []
    for number in range(count):
        samples += _episode(model, number, random)
        if len(samples) >= count:
            break
    return samples[:count]


def with_task(text: str, model: Any) -> str:
    """Adds what a problem needs to open. The cost ties the compiled kernel to the next state."""
    idle = "" if model.nu else "control check_idle in [-1, 1]\n"
    weights = spell.bracketed(map(spell.number, _weights(model)))
    return f"{text}{idle}terminal check_speeds = dot({weights}, qvel[:{model.nv}])\n"


def _weights(model: Any) -> Any:
    return np.round(np.cos(np.arange(model.nv)) / model.nv, 6)


def _step(model: Any, data: Any, state: Any, control: Any, dt: float) -> Any:
    mujoco.mj_resetData(model, data)
    data.qpos[:], data.qvel[:], data.act[:] = np.split(state, [model.nq, model.nq + model.nv])
    data.ctrl[:] = control
    mujoco.mj_step(model, data, round(dt / model.opt.timestep))
    return _state(data)


def compare(client: Client, text: str, model: Any, samples: Sequence[tuple[Any, Any]]) -> Agreement:
    """`text` has a horizon of 1, and `model` is converged."""
    data, speeds = mujoco.MjData(model), slice(model.nq, model.nq + model.nv)
    errors, agrees = [], []
    with client.open(with_task(text, model), refine=0, samples=4, iterations=1) as session:
        for state, control in samples:
            start = [control if model.nu else [0]]
            reply = session.step(state, reset=True, warm_start=start, want_plan=True)
            chosen = reply.plan.controls[0, : model.nu]
            expected = _step(model, data, state, chosen, session.problem.dt)
            off = (
                np.abs(reply.plan.states[1] - expected)
                if len(reply.plan.states)
                else expected * np.nan
            )
            of_kernel = abs(reply.cost - _weights(model) @ expected[speeds])
            errors.append(np.max([*off[speeds], of_kernel]))
            size = max(1.0, np.abs(expected[speeds]).max())
            agrees.append(np.max([*off, of_kernel]) <= _TOLERANCE * size)
    return Agreement(np.nan_to_num(errors, nan=np.inf), np.array(agrees))
