"""Finds the kinds of parts that a mechanism cannot have."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import mujoco
import numpy as np

from ._fields import is_disabled, kind_name
from ._findings import Findings
from ._names import describe, describe_all

INTEGRATORS = ("euler", "rk4", "implicitfast")
_ACTUATOR_KINDS = (
    ("trntype", mujoco.mjtTrn, "transmission", ("joint", "jointinparent", "tendon", "site")),
    ("dyntype", mujoco.mjtDyn, "dynamics", ("none", "integrator", "filter", "filterexact")),
    ("gaintype", mujoco.mjtGain, "gain", ("fixed", "affine")),
    ("biastype", mujoco.mjtBias, "bias", ("none", "affine")),
)


def dofs_of(model: Any, joint: int) -> slice:
    count = {"free": 6, "ball": 3}.get(kind_name(mujoco.mjtJoint, model.jnt_type[joint]), 1)
    return slice(model.jnt_dofadr[joint], model.jnt_dofadr[joint] + count)


def is_switched_off(model: Any, actuator: int) -> bool:
    group = int(model.actuator_group[actuator])
    in_group = 0 <= group <= 30 and model.opt.disableactuator >> group & 1
    return bool(in_group) or is_disabled(model, "ACTUATION")


def _lacks_of_actuator(model: Any, index: int) -> list[str]:
    lacks = []
    for field, enumeration, word, known in _ACTUATOR_KINDS:
        kind = kind_name(enumeration, getattr(model, f"actuator_{field}")[index])
        if kind not in known:
            lacks.append(f"actuators with {word} {kind!r}")
    if lacks:
        return lacks
    transmission = kind_name(mujoco.mjtTrn, model.actuator_trntype[index])
    target, reference = model.actuator_trnid[index]
    lags = int(model.actuator_dyntype[index] != mujoco.mjtDyn.mjDYN_NONE)
    is_wide = transmission.startswith("joint") and len(model.dof_M0[dofs_of(model, target)]) > 1
    sizes = [getattr(model, f"actuator_{size}num")[index] for size in ("ctrl", "out", "act")]
    tests = {
        "actuators with a 'refsite'": transmission == "site" and reference >= 0,
        "'jointinparent' on ball or free joints": transmission == "jointinparent" and is_wide,
        "actuators with several controls, forces or states": sizes != [1, 1, lags],
        "disabled actuators with a state": lags and is_switched_off(model, index),
        "armature of actuators on tendons": transmission == "tendon"
        and model.actuator_armature[index],
    }
    return [lack for lack, holds in tests.items() if holds]


def _review_actuators(model: Any, dt: float, findings: Findings) -> None:
    lacking = defaultdict(list)
    for index in range(model.nactuator):
        for lack in _lacks_of_actuator(model, index):
            lacking[lack].append(describe(model, "actuator", index))
    for lack, parts in lacking.items():
        way_out = "use a motor or a servo there, or remove it and add your own with parts="
        findings.refuse_parts(parts, lack, way_out)
    steps = model.actuator_delay / dt
    uneven = (np.abs(steps - np.round(steps)) > 1e-9) | (model.actuator_history[:, 1] != 0)
    late = describe_all(model, "actuator", np.flatnonzero(uneven & (steps > 0)))
    if late:
        findings.approximate(
            "delays that are interpolated or no multiple of dt", "rounds them", late
        )


def _review_joints(model: Any, findings: Findings) -> None:
    is_ball = model.jnt_type[:-1] == mujoco.mjtJoint.mjJNT_BALL
    followed = np.flatnonzero(is_ball & (model.jnt_bodyid[:-1] == model.jnt_bodyid[1:]))
    findings.refuse_parts(
        describe_all(model, "joint", followed),
        "ball joints that another joint follows in their body",
        "put the ball last, or give it a body of its own",
    )
    for field in ("damping", "armature", "frictionloss", "solref", "solimp"):
        values = getattr(model, f"dof_{field}")
        uneven = np.nonzero(values != values[model.jnt_dofadr[model.dof_jntid]])[0]
        findings.refuse_parts(
            describe_all(model, "joint", model.dof_jntid[uneven]),
            f"dof_{field} that differs within a joint",
            "give its degrees of freedom one value",
        )
    clamped = np.flatnonzero(model.jnt_actgravcomp & model.jnt_actfrclimited)
    if len(clamped) and model.body_gravcomp.any():
        findings.approximate(
            "'actuatorgravcomp' under a force limit",
            "compensates gravity outside the limit",
            describe_all(model, "joint", clamped),
        )
        model.jnt_actgravcomp[:] = 0


def _review_tendons(model: Any, findings: Findings) -> None:
    for kind in sorted(set(model.wrap_type)):
        name = kind_name(mujoco.mjtWrap, kind)
        if name not in ("joint", "site"):
            wraps = np.flatnonzero(model.wrap_type == kind)
            tendons = np.searchsorted(model.tendon_adr, wraps, "right") - 1
            findings.refuse_parts(
                describe_all(model, "tendon", tendons),
                f"tendons that run over a {name}",
                "lead them through sites alone",
            )


def _review_equalities(model: Any, findings: Findings) -> None:
    if is_disabled(model, "CONSTRAINT", "EQUALITY"):
        return
    for kind in sorted(set(model.eq_type)):
        name = kind_name(mujoco.mjtEq, kind)
        active = np.flatnonzero((model.eq_type == kind) & model.eq_active0)
        if name not in ("joint", "tendon"):
            findings.refuse_parts(
                describe_all(model, "equality", active),
                f"{name!r} equalities",
                "nest the bodies, couple their joints, or set active='false'",
            )
    idle = describe_all(model, "equality", np.flatnonzero(model.eq_active0 == 0))
    findings.notes += [f"Left out, as it is not active: {equality}" for equality in idle]


def _review_medium(model: Any, findings: Findings) -> None:
    shaped = np.flatnonzero(model.geom_fluid[:, 0])
    if len(shaped) and (model.opt.density or model.opt.viscosity):
        findings.approximate(
            "fluidshape='ellipsoid'",
            "takes the drag of each body's inertia box",
            describe_all(model, "geom", shaped),
        )
        model.geom_fluid[:] = 0


def review_features(model: Any, dt: float, findings: Findings) -> None:
    """Notes what cannot be translated, and gives `model` the nearest thing where there is one."""
    if model.njnt == 0:
        findings.refuse("it has no joint, so nothing in it can move", "give a body a joint")
    findings.refuse_parts(
        describe_all(model, "flex", range(model.nflex)),
        "deformable objects",
        "remove them, or make them of rigid bodies",
    )
    for kind in ("body", "geom", "actuator"):
        users = np.flatnonzero(getattr(model, f"{kind}_plugin") >= 0)
        findings.refuse_parts(describe_all(model, kind, users), "plugins", "remove them")
    integrator = kind_name(mujoco.mjtIntegrator, model.opt.integrator)
    if integrator not in INTEGRATORS:
        findings.approximate(f"integrator {integrator!r}", "takes 'implicitfast'")
        model.opt.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    _review_joints(model, findings)
    _review_tendons(model, findings)
    _review_equalities(model, findings)
    _review_actuators(model, dt, findings)
    _review_medium(model, findings)
