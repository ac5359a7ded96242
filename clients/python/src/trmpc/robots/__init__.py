"""Turns MJCF and URDF robots into problem text. docs/robots.md is the manual."""

from __future__ import annotations

import math
import os
from typing import Any, Mapping, Sequence

from .._client.blocking import Client
from .._errors import Error, optional_module

__all__ = ["from_mujoco", "from_urdf", "read_urdf"]

_LONGEST_URDF_STEP = 0.01


def _require_mujoco() -> None:
    """The private modules import it, and so are themselves imported late."""
    version = optional_module("mujoco", "importing a robot").__version__
    if [int(part) for part in version.split(".")[:2]] < [4, 2]:  # Its physics changes too.
        raise Error(f"importing a robot needs MuJoCo 4.2, not {version}: pip install -U mujoco")


def from_mujoco(
    model: Any,
    *,
    horizon: int,
    dt: float | None = None,
    timestep: float | None = None,
    keyframe: str | int | None = None,
    contacts: Sequence[str | Sequence[str]] | None = None,
    fit: bool | Sequence[str] = False,
    approximate: bool = False,
    params: Mapping[str, str] | None = None,
    parts: str = "",
    check: bool | Client = True,
) -> str:
    """Problem text without costs, whose states and controls are the model's qpos, qvel, act, ctrl.

    Where the text departs from the model, a warning and its comments say how, and how far.

    Args:
        model: An MjModel, an MjSpec, a path or MJCF text. It is not changed.
        dt: Seconds a step: the time step, or a multiple for that many substeps.
        timestep: Replaces the model's time step.
        keyframe: The name or number of the keyframe at which a simulation starts.
        contacts: Keeps only these. A name of a geom or body keeps its contacts with what is fixed
            and with what is named of other robots and objects; a pair of names keeps theirs.
            Names may have `*` in them.
        fit: Takes spheres or capsules for the shapes that need it, and for those that it names.
        approximate: Takes the nearest thing for what trmpc lacks, such as elliptic cones.
        params: Makes values live, as in {"load": "body hand mass", "grip": "geom ice friction"}.
        parts: More lines for the mechanism, such as "geom floor plane".
        check: Compares the text with mj_step, on a server of its own or through this client.

    Raises:
        InputError: With all that keeps the model from being imported, and the ways out.
    """
    _require_mujoco()
    from . import _files, _findings, _importer

    request = _importer.Request(
        horizon, dt, timestep, keyframe, contacts, fit, approximate, params, parts, check
    )
    findings = _findings.Findings(_files.title_of(model), approximate)
    return _importer.import_model(_files.load_model(model), request, findings)


def from_urdf(
    urdf: str | os.PathLike[str],
    *,
    horizon: int,
    dt: float | None = None,
    floating: bool = False,
    actuators: str | Mapping[str, str] = "torque",
    packages: Sequence[str | os.PathLike[str]] = (),
    timestep: float | None = None,
    contacts: Sequence[str | Sequence[str]] | None = None,
    fit: bool | Sequence[str] = False,
    approximate: bool = False,
    params: Mapping[str, str] | None = None,
    parts: str = "",
    check: bool | Client = True,
) -> str:
    """Problem text without costs. The keywords that `from_mujoco` also has mean the same.

    Links touch the geoms in `parts`, and each other only as pairs in `contacts`.

    Args:
        urdf: A path, or the XML itself, such as a ROS robot_description.
        dt: Seconds a step, by default 0.002. It has as many substeps as keep them within 0.01 s.
        floating: Frees the base.
        actuators: "torque", "velocity" or "position" for all joints, or a dict that gives one for
            each driven joint. Names may have `*` in them.
        packages: More folders in which to look for the packages that hold collision meshes.
    """
    _require_mujoco()
    from . import _files, _findings, _importer, _parts, _urdf

    request = _importer.Request(
        horizon, dt, timestep, None, contacts, fit, approximate, params, parts, check
    )
    findings = _findings.Findings(_files.title_of(urdf), approximate)
    robot = _urdf.Urdf(urdf, floating, actuators, packages, findings)
    robot.report_lost_meshes(shapes_matter=bool(fit or contacts or _parts.Parts(parts).shapes))
    if not robot.has_timestep:
        options = robot.model.opt
        of_dt = dt and dt / math.ceil(dt / _LONGEST_URDF_STEP - 1e-9)
        options.timestep = timestep or of_dt or options.timestep
    return _importer.import_model(robot.model, request, findings)


def read_urdf(
    urdf: str | os.PathLike[str],
    *,
    floating: bool = False,
    actuators: str | Mapping[str, str] = "torque",
    packages: Sequence[str | os.PathLike[str]] = (),
) -> Any:
    """The mujoco.MjSpec that `from_urdf` translates, for a simulation or to be changed first."""
    _require_mujoco()
    from . import _files, _findings, _urdf

    findings = _findings.Findings(_files.title_of(urdf))
    robot = _urdf.Urdf(urdf, floating, actuators, packages, findings)
    robot.report_lost_meshes(shapes_matter=True)
    findings.warn(callers=1)
    return robot.spec
