"""Gives the joints of a URDF the actuators that its limits describe."""

from __future__ import annotations

import math
from typing import Any, Mapping

import mujoco

from .._errors import InputError, unknown
from ._findings import matches
from ._urdf_reader import SCALAR_JOINTS, Joint, Robot

KINDS = ("torque", "velocity", "position")
_SPEED_SECONDS = 0.02  # A servo reaches its speed with at most this time constant,
_POSITION_SECONDS = 0.05  # and its position with this one.
_SPEED_FOR_FULL_EFFORT = 0.2  # A speed error of this share of the limit calls up the whole effort.
_OVER_DAMPING = 50  # The joint's own damping slows it by at most one part in so many.


def choose(robot: Robot, actuators: str | Mapping[str, str]) -> dict[str, str]:
    """The kind of actuator of each driven joint. Of several patterns, the last that fits counts."""
    wishes = {"*": actuators} if isinstance(actuators, str) else actuators
    if not isinstance(wishes, Mapping):
        raise InputError(f"actuators= takes one of {KINDS} or a dict by joint, not {actuators!r}")
    free = [j.name for j in robot.joints if j.kind in SCALAR_JOINTS and not j.mimics]
    kinds = {}
    for pattern, kind in wishes.items():
        if kind not in KINDS:
            raise InputError(f"actuators=: {unknown('kind', kind, KINDS)}")
        joints = [name for name in free if matches(name, str(pattern))]
        if not joints and pattern != "*":
            raise InputError(f"actuators=: {unknown('joint that can be driven', pattern, free)}")
        kinds.update(dict.fromkeys(joints, kind))
    return kinds


def _speed_gain(joint: Joint, inertia: float) -> float:
    gains = [inertia / _SPEED_SECONDS, _OVER_DAMPING * joint.damping]
    if math.isfinite(joint.effort) and math.isfinite(joint.velocity):
        gains.append(joint.effort / (_SPEED_FOR_FULL_EFFORT * joint.velocity))
    return float(f"{max(gains):.2g}")


def add_actuators(spec: Any, robot: Robot, kinds: Mapping[str, str]) -> None:
    """In the order of qpos."""
    model, joints = spec.compile(), {joint.name: joint for joint in robot.joints}
    for index in range(model.njnt):
        name = model.joint(index).name
        if name not in kinds:
            continue
        joint, kind = joints[name], kinds[name]
        actuator = spec.add_actuator(name=name, target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
        limit = joint.effort if kind == "torque" else joint.velocity
        ends = joint.range if kind == "position" else (-limit, limit)
        if ends and all(map(math.isfinite, ends)):
            actuator.ctrlrange = ends
        if kind == "torque":
            continue
        if math.isfinite(joint.effort):
            actuator.forcerange = [-joint.effort, joint.effort]
        kv = _speed_gain(joint, model.dof_M0[model.jnt_dofadr[index]])
        # At its effort limit a servo is not implicit, and a light link would chatter without this.
        actuator.armature = kv * _SPEED_SECONDS / 2
        kp = kv / _POSITION_SECONDS if kind == "position" else 0.0
        actuator.biastype = mujoco.mjtBias.mjBIAS_AFFINE
        actuator.gainprm[0] = kp or kv
        actuator.biasprm[:3] = [0, -kp, -kv]
