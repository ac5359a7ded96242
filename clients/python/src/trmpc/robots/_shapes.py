"""Finds the geoms whose contacts a mechanism cannot work out, and fits them on request."""

from __future__ import annotations

import copy
import itertools
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Mapping, Sequence

import mujoco
import numpy as np

from . import _contacts
from ._capsules import directions, fit_capsules, outermost
from ._fields import kind_name
from ._findings import Findings, listed
from ._names import Names, describe, describe_all
from ._parts import Parts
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
        return outermost(vertices.astype(float), 500)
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


def _overlaps(
    model: Any, data: Any, pieces: Mapping[int, Sequence[Shape]], one: int, two: int
) -> bool:
    """In the written pose. It reshapes the geoms of `model`."""
    for shapes in itertools.product(*(pieces.get(geom, [None]) for geom in (one, two))):
        for geom, shape in zip((one, two), shapes):
            if shape:
                _reshape(model, geom, shape)
        mujoco.mj_kinematics(model, data)
        if mujoco.mj_geomDistance(model, data, one, two, 1e-3, None) < 0:
            return True
    return False


class Shapes:
    """Made before any contacts are dropped, since a shape that touches nothing still has a gap."""

    def __init__(self, model: Any, names: Names, parts: Parts, findings: Findings) -> None:
        self._model, self._names, self._parts, self._findings = model, names, parts, findings
        self._solid = _contacts.is_solid(model)

    def _kinds(self) -> list[str]:
        return [kind_of(self._model, geom) for geom in range(self._model.ngeom)]

    def _to_fit(self, chosen: Any) -> list[int]:
        """The chosen geoms, and as many more as it takes for all pairs to be of known shapes."""
        model, kinds = self._model, self._kinds()
        touching, fixed = _contacts.touching(model), _contacts.is_fixed(model)
        meets_added = _contacts.meets_plain_geoms(model) & ~fixed
        fitted = []
        for geom in sorted(
            (geom for geom in range(model.ngeom) if kinds[geom] in _FITTABLE),
            key=lambda g: (
                not chosen[g],
                _FITTABLE.index(kinds[g]),
                fixed[g],
                model.geom_rbound[g],
            ),
        ):
            partners = [kinds[other] for other in np.flatnonzero(touching[geom])]
            partners += self._parts.shapes if meets_added[geom] else []
            if chosen[geom] or not all(_can_meet(kinds[geom], kind) for kind in partners):
                kinds[geom] = "capsule"
                fitted.append(geom)
        return sorted(fitted)

    def _report_jams(self, pieces: Mapping[int, Sequence[Shape]]) -> None:
        """A fit that is larger than its shape can press on a neighbour for ever."""
        model, scratch = self._model, copy.copy(self._model)
        data, of_scratch = mujoco.MjData(model), mujoco.MjData(scratch)
        mujoco.mj_kinematics(model, data)
        tree, jams = model.body_treeid[model.geom_bodyid], []
        own = _contacts.touching(model) & (
            (tree[:, None] == tree) | (tree[:, None] < 0) | (tree < 0)
        )
        for one, two in np.argwhere(np.triu(own)).tolist():
            reach = sum(max(s.size[0] for s in pieces[g]) for g in (one, two) if g in pieces)
            was_near = (
                reach and 0 <= mujoco.mj_geomDistance(model, data, one, two, reach, None) < reach
            )
            if was_near and _overlaps(scratch, of_scratch, pieces, one, two):
                jams.append(" with ".join(describe_all(model, "geom", (one, two))))
        if jams:
            self._findings.departures.append(
                f"Only as fitted do these overlap in the written pose: {listed(jams)}. "
                "contacts= can leave them out"
            )

    def fit(self, wish: bool | Sequence[str]) -> dict[int, list[Shape]]:
        """Gives each fitted geom of the model its first piece, and returns its further ones."""
        model = self._model
        chosen = self._solid & ~np.isin(self._kinds(), list(SIZES))
        for pattern in () if isinstance(wish, bool) else wish:
            chosen |= _contacts.select_geoms(model, self._names, pattern, "fit", self._solid)
        pieces = {geom: _fit(model, geom, self._findings) for geom in self._to_fit(chosen)}
        self._report_jams(pieces)
        for geom, shapes in pieces.items():
            _reshape(model, geom, shapes[0])
        return {geom: shapes[1:] for geom, shapes in pieces.items()}

    def review(self) -> None:
        """Refuses contacts between shapes that cannot meet."""
        model, kinds, lacking = self._model, self._kinds(), defaultdict(list)
        for one, two in np.argwhere(np.triu(_contacts.touching(model))):
            if not _can_meet(kinds[one], kinds[two]):
                between = tuple(sorted([kinds[one], kinds[two]]))
                lacking[between].append(" with ".join(describe_all(model, "geom", (one, two))))
        # The server speaks for the shapes that it sees, but added geoms would pass through these.
        unwritten = [g for g, kind in enumerate(kinds) if self._solid[g] and kind not in SIZES]
        moves = ~_contacts.is_fixed(model) | self._parts.has("joint")
        meets_added = _contacts.meets_plain_geoms(model) & moves
        for geom, kind in itertools.product(unwritten, self._parts.shapes):
            if meets_added[geom]:
                between = tuple(sorted([kinds[geom], kind]))
                lacking[between].append(f"{describe(model, 'geom', geom)} with the added {kind}")
        for between, pairs in sorted(lacking.items()):
            way_out = "contacts= keeps only the contacts that you name"
            if "hfield" in between:
                way_out = "leave it out with contacts=, and add a 'terrain' geom with parts="
            elif "sdf" not in between:
                way_out = f"fit=True takes capsules, and {way_out}"
            self._findings.refuse_parts(pairs, "contact of {} and {}".format(*between), way_out)
        if unwritten:
            self._findings.notes.append(
                "Left out, as they touch nothing here (fit=True gives capsules for 'gap'): "
                + listed(describe_all(model, "geom", unwritten))
            )
