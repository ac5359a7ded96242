"""Turns MJCF and URDF robots into problem text. docs/robots.md is the manual."""

from __future__ import annotations

from typing import Any, Mapping, Sequence

from .._client.blocking import Client
from .._errors import optional_module

__all__ = ["from_mujoco"]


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
        params: Values to make live, as in {"load": "body hand mass", "grip": "geom floor friction"}.
        parts: More lines for the mechanism, such as "geom floor plane".
        check: Compares the text with mj_step, on a server of its own or through this client.

    Raises:
        InputError: With all that keeps the model from being imported, and the ways out.
    """
    optional_module("mujoco", "importing a robot")
    from . import _files, _findings, _importer

    request = _importer.Request(
        horizon, dt, timestep, keyframe, contacts, fit, approximate, params, parts, check
    )
    findings = _findings.Findings(_files.title_of(model), approximate)
    return _importer.import_model(_files.load_model(model), request, findings)
