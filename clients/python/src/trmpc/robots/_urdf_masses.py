"""Makes the masses and inertias of a URDF's links possible."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._findings import Findings, listed
from ._urdf_reader import Link, Robot

_LEAST_MASS = 1e-6  # As a share of the robot's mass, for a link that only joins two joints
_MASS_OF_A_TIP = 1e-4  # The same for a first or last link, which alone resists its joint's torque
_RADIUS = 0.02  # Metres, of the ball that stands in for a link without inertia
_SLACK = 1e-9


def principal(inertia: Any) -> tuple[Any, Any]:
    """The moments, and their axes as the columns of a rotation."""
    if not np.count_nonzero(inertia - np.diag(inertia.diagonal())):
        return inertia.diagonal().copy(), np.eye(3)
    moments, axes = np.linalg.eigh(inertia)
    return moments, axes * np.sign(np.linalg.det(axes))


def _mend(link: Link) -> bool:
    """Takes the nearest inertia that some body has. Returns whether the given one was none."""
    moments, axes = principal(link.inertia)
    # The spread of mass along each axis. No moment is above the sum of the other two if and only
    # if none of these is negative.
    spreads = moments.sum() / 2 - moments
    size = np.abs(moments).sum()
    if spreads.min() >= _SLACK * size:
        return False
    is_impossible = bool(spreads.min() < -_SLACK * size)
    spreads = np.maximum(spreads, (1e-4 if is_impossible else 1e-13) * size)
    link.inertia = axes * (spreads.sum() - spreads) @ axes.T
    return is_impossible


def _carried(robot: Robot, name: str, *, through_joints: bool) -> list[Link]:
    names = [name]
    for above in names:
        below = robot.joints_below(above)
        names += [joint.child for joint in below if through_joints or joint.kind == "fixed"]
    return [robot.links[name] for name in names]


def mend_masses(robot: Robot, floating: bool, findings: Findings) -> None:
    """MuJoCo needs mass and inertia in each link that moves, or in one that is fixed to it."""
    links = robot.links.values()
    total = sum(link.mass for link in links)
    moving = [joint.child for joint in robot.joints if joint.kind != "fixed"]
    moving += [robot.root] if floating else []
    if moving and not any(k.mass for n in moving for k in _carried(robot, n, through_joints=True)):
        findings.refuse("no link that moves has a mass", "give the links an <inertial>")
        return
    in_motion = {k.name for name in moving for k in _carried(robot, name, through_joints=True)}
    impossible = [link.name for link in links if _mend(link) and link.name in in_motion]

    massless, pointlike = [], []
    is_tip = {n: not any(k.mass for k in _carried(robot, n, through_joints=True)) for n in moving}
    is_tip[robot.root] = True
    for name in moving:
        heaviest = max(_carried(robot, name, through_joints=False), key=lambda link: link.mass)
        if not heaviest.mass:
            heaviest.mass = float(
                f"{total * (_MASS_OF_A_TIP if is_tip[name] else _LEAST_MASS):.1g}"
            )
            massless.append(f"{name!r} ({heaviest.mass:g} kg)")
        elif principal(heaviest.inertia)[0].min() <= 1e-14:
            pointlike.append(repr(heaviest.name))
        if principal(heaviest.inertia)[0].min() <= 1e-14:
            heaviest.inertia = heaviest.inertia + 0.4 * heaviest.mass * _RADIUS**2 * np.eye(3)

    for names, sentence in (
        (list(map(repr, impossible)), "have inertias that no body can have, and get the nearest"),
        (massless, "move but have no mass, and get a little"),
        (pointlike, f"have no inertia about some axis, and get that of a ball of {_RADIUS} m"),
    ):
        if names:
            findings.departures.append(f"These links {sentence}: {listed(names)}")
