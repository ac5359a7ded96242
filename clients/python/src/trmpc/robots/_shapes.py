"""Finds the geoms whose contacts a mechanism cannot work out, and fits them on request."""

from __future__ import annotations

import itertools
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Collection, Sequence

import mujoco
import numpy as np

from . import _contacts
from ._capsules import directions, fit_capsules, outermost
from ._fields import kind_name
from ._findings import Findings, listed
from ._names import Names, describe, describe_all
from ._spelling import matrix_of, quaternion_of_z

# The shapes of the language, and how many numbers their sizes have.
SIZES = {"plane": 0, "sphere": 1, "capsule": 2, "cylinder": 2, "box": 3}
_MEETS = {
    "plane": ("sphere", "capsule", "cylinder", "box"),
    "terrain": ("sphere", "capsule"),
    "sphere": ("sphere", "capsule", "cylinder", "box"),
    "capsule": ("capsule", "box"),
}
_FITTABLE = ("mesh", "ellipsoid", "cylinder", "box")  # In the order in which they give way


@dataclass(frozen=True)
class Shape:
    """A geom's form and its place in its body."""

    kind: str
    size: Any
    position: Any
    quaternion: Any


def kind_of(model: Any, geom: int) -> str:
    return kind_name(mujoco.mjtGeom, model.geom_type[geom])


def shape_of(model: Any, geom: int) -> Shape:
    kind = kind_of(model, geom)
    size = model.geom_size[geom, : SIZES[kind]]
    return Shape(kind, size, model.geom_pos[geom], model.geom_quat[geom])


def _can_meet(one: str, two: str) -> bool:
    return two in _MEETS.get(one, ()) or one in _MEETS.get(two, ())


def _corners(model: Any, geom: int) -> Any:
    kind, size = kind_of(model, geom), model.geom_size[geom]
    if kind == "mesh":  # MuJoCo too sees only its convex hull.
        mesh = model.geom_dataid[geom]
        vertices = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]]
        return outermost(vertices.astype(float), 1000)
    if kind == "ellipsoid":
        return directions(1000) * size
    if kind == "box":
        return np.array(list(itertools.product((-1, 1), repeat=3))) * size
    around = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    return np.array([[np.cos(a), np.sin(a), z] for a in around for z in (-1, 1)]) * size[[0, 0, 1]]


def _fit(model: Any, geom: int, findings: Findings) -> list[Shape]:
    fit = fit_capsules(_corners(model, geom))
    decimals = 3 - int(np.floor(np.log10(fit.radii.min())))
    placed = fit.ends @ matrix_of(model.geom_quat[geom]).T + model.geom_pos[geom]
    shapes = []
    for (start, end), radius in zip(placed.round(decimals), fit.radii.round(decimals)):
        half = np.linalg.norm(end - start) / 2
        kind, size = ("capsule", [radius, half]) if half else ("sphere", [radius])
        shapes.append(Shape(kind, np.array(size), (start + end) / 2, quaternion_of_z(end - start)))
    what = f"{len(shapes)} capsules" if len(shapes) > 1 else f"a {shapes[0].kind}"
    findings.departures.append(
        f"The {kind_of(model, geom)} of {describe(model, 'geom', geom)} is {what}, up to "
        f"{1000 * fit.beyond:.1f} mm larger and {1000 * fit.short:.1f} mm smaller"
    )
    return shapes


def _reshape(model: Any, geom: int, shape: Shape) -> None:
    model.geom_type[geom] = getattr(mujoco.mjtGeom, f"mjGEOM_{shape.kind.upper()}")
    model.geom_size[geom] = np.pad(shape.size, (0, 3 - len(shape.size)))
    model.geom_pos[geom], model.geom_quat[geom] = shape.position, shape.quaternion
    model.geom_dataid[geom], model.geom_sameframe[geom] = -1, 0
    model.geom_rbound[geom] = shape.size.sum()
    model.geom_aabb[geom] = [0, 0, 0, *[shape.size.sum()] * 3]
    model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_MIDPHASE)  # Its boxes are stale.


def _to_fit(model: Any, chosen: Any, added: Collection[str]) -> list[int]:
    """The chosen geoms, and as many more as it takes for all pairs to be of known shapes."""
    kinds = [kind_of(model, geom) for geom in range(model.ngeom)]
    touching, meets_added = _contacts.touching(model), _contacts.meets_plain_geoms(model)
    fixed = _contacts.is_fixed(model)
    fitted = []
    for geom in sorted(
        (geom for geom in range(model.ngeom) if kinds[geom] in _FITTABLE),
        key=lambda g: (not chosen[g], _FITTABLE.index(kinds[g]), fixed[g], model.geom_rbound[g]),
    ):
        partners = [kinds[other] for other in np.flatnonzero(touching[geom])]
        partners += added if meets_added[geom] and not fixed[geom] else []
        if chosen[geom] or not all(_can_meet(kinds[geom], kind) for kind in partners):
            kinds[geom] = "capsule"
            fitted.append(geom)
    return sorted(fitted)


def fit_shapes(
    model: Any, names: Names, fit: bool | Sequence[str], added: Collection[str], findings: Findings
) -> dict[int, list[Shape]]:
    """Gives each fitted geom of `model` its first piece, and returns its further ones."""
    foreign = np.array([kind_of(model, geom) not in SIZES for geom in range(model.ngeom)], bool)
    chosen = foreign & _contacts.is_solid(model)
    for pattern in () if isinstance(fit, bool) else fit:
        chosen |= _contacts.select_geoms(model, names, pattern, "fit")
    further = {}
    for geom in _to_fit(model, chosen, added):
        first, *further[geom] = _fit(model, geom, findings)
        _reshape(model, geom, first)
    return further


def review_shapes(model: Any, added: Collection[str], findings: Findings) -> None:
    """Refuses contacts between shapes that cannot meet, among them the kinds of `added` geoms."""
    kinds = [kind_of(model, geom) for geom in range(model.ngeom)]
    lacking = defaultdict(list)
    for one, two in np.argwhere(np.triu(_contacts.touching(model))):
        if not _can_meet(kinds[one], kinds[two]):
            between = tuple(sorted([kinds[one], kinds[two]]))
            lacking[between].append(" with ".join(describe_all(model, "geom", (one, two))))
    moves = ~_contacts.is_fixed(model)
    for geom in np.flatnonzero(_contacts.meets_plain_geoms(model) & moves):
        for kind in added:
            if kinds[geom] not in SIZES:  # The server speaks for the shapes that it sees.
                between = tuple(sorted([kinds[geom], kind]))
                lacking[between].append(f"{describe(model, 'geom', geom)} with the added {kind}")
    for between, pairs in sorted(lacking.items()):
        if "hfield" in between:
            way_out = "leave it out with contacts=, and add a 'terrain' geom with parts="
        elif "sdf" in between:
            way_out = "contacts= keeps only the contacts that you name"
        else:
            way_out = "fit=True takes capsules, and contacts= keeps only the contacts that you name"
        findings.refuse_parts(pairs, "contact of {} and {}".format(*between), way_out)
    unwritten = [g for g in np.flatnonzero(_contacts.is_solid(model)) if kinds[g] not in SIZES]
    if unwritten:
        findings.notes.append(
            "Left out, as they touch nothing here (fit=True gives capsules for 'gap'): "
            + listed(describe_all(model, "geom", unwritten))
        )
