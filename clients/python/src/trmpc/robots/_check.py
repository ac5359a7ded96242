"""Compares problem text with mj_step, on states from real motion."""

from __future__ import annotations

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
_GRAZING = 1e-12  # Metres


@dataclass(frozen=True)
class Agreement:
    """For each state, after one dt: the largest error in qvel, and whether all is as in MuJoCo."""

    errors: Any
    agrees: Any
    grazing: int  # States that agree only if geoms at a distance of just 0 count as apart

    def __str__(self) -> str:
        median, worst = (spell.number(float(f"{f(self.errors):.2g}")) for f in (np.median, np.max))
        return (
            f"after one step, qvel is off by {median} in the median and {worst} at worst, and "
            f"{self.agrees.sum()} of {len(self.errors)} states agree to 6 digits"
        ) + (f", {self.grazing} of them if geoms that only graze are apart" if self.grazing else "")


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
    weights = spell.bracketed(map(spell.number, _weights(model)))
    task = f"terminal check_speeds = dot({weights}, qvel[:{model.nv}])\noption refine = 0\n"
    # Without actuators it needs a control, and that must move something that has a cost.
    idle = "state check_idle\ncontrol check_push in [-1, 1]\nnext check_idle = check_push\n"
    idle += "cost check_rest = check_idle\n"
    return text + task + ("" if model.nu else idle)


def _weights(model: Any) -> Any:
    return np.round(np.cos(np.arange(model.nv)) / model.nv, 6)


def step(model: Any, data: Any, state: Any, control: Any, dt: float) -> Any:
    mujoco.mj_resetData(model, data)
    data.qpos[:], data.qvel[:], data.act[:] = np.split(state, [model.nq, model.nq + model.nv])
    data.ctrl[:] = control
    mujoco.mj_step(model, data, round(dt / model.opt.timestep))
    return _state(data)


def _difference(model: Any, planned: Any, cost: float, expected: Any) -> tuple[float, bool]:
    speeds = slice(model.nq, model.nq + model.nv)
    off, of_kernel = np.abs(planned - expected), abs(cost - _weights(model) @ expected[speeds])
    allowed = _TOLERANCE * max(1.0, np.abs(expected[speeds]).max())
    error = np.nan_to_num(np.max([*off[speeds], of_kernel]), nan=np.inf)
    return float(error), bool(np.max([*off, of_kernel]) <= allowed)


def compare(client: Client, text: str, model: Any, samples: Sequence[tuple[Any, Any]]) -> Agreement:
    """`text` has a horizon of 1, and `model` is converged."""
    # Where geoms slide along at a distance of just 0, rounding turns MuJoCo's contact on and off.
    apart = copy.copy(model)
    apart.geom_margin -= _GRAZING
    apart.pair_margin -= _GRAZING
    data = mujoco.MjData(model)
    results, grazing = [], 0
    with client.open(with_task(text, model), samples=4, iterations=1) as session:
        for state, control in samples:
            given, start = (state, control) if model.nu else ([*state, 0], [0])
            reply = session.step(given, reset=True, warm_start=[start], want_plan=True)
            planned = reply.plan.states[1, : len(state)] if len(reply.plan.states) else np.nan
            move = state, reply.plan.controls[0, : model.nu], session.problem.dt
            result = _difference(model, planned, reply.cost, step(model, data, *move))
            if not result[1]:
                other = _difference(model, planned, reply.cost, step(apart, data, *move))
                result, grazing = (other, grazing + 1) if other[1] else (result, grazing)
            results.append(result)
    errors, agrees = zip(*results)
    return Agreement(np.array(errors), np.array(agrees), grazing)
