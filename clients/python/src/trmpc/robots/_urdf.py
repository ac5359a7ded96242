"""Builds a MuJoCo model of a URDF."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Mapping, Sequence
from xml.etree import ElementTree

import mujoco
import numpy as np

from .._errors import InputError, unknown
from . import _files, _meshes, _urdf_actuators
from ._capsules import outermost
from ._findings import Findings, listed
from ._spelling import matrix_of, quaternion_of, quaternion_of_z
from ._urdf_masses import mend_masses, principal
from ._urdf_reader import SCALAR_JOINTS, Joint, Link, Pose, Solid, read_robot

_HULL_DIRECTIONS = 250
_LEAST_THICKNESS = 1e-3  # As a share of a mesh's length. MuJoCo cannot take the hull of a flat one.
_MOST_DEPTH = 512
_FAR = 1e16  # Stands for the open end of a range, as in files from Gazebo


def _hull(vertices: Any) -> Any:
    corners = outermost(vertices, _HULL_DIRECTIONS)
    _, widths, axes = np.linalg.svd(corners - corners.mean(axis=0), full_matrices=False)
    if len(widths) < 3 or widths[1] <= 1e-9 * widths[0]:
        raise ValueError("it holds no shape")
    if widths[2] > _LEAST_THICKNESS * widths[0]:
        return corners
    lift = axes[2] * _LEAST_THICKNESS * np.ptp(corners, axis=0).max()
    return np.concatenate([corners - lift, corners + lift])


class Urdf:
    """`spec` is the model. Its links touch the geoms that one adds to it, but not each other."""

    @_files.quiet_mujoco()
    def __init__(
        self,
        source: object,
        floating: bool,
        actuators: str | Mapping[str, str],
        packages: Sequence[str | os.PathLike[str]],
        findings: Findings,
    ) -> None:
        text, path = _files.read_text(source, "URDF")
        root = _files.parse(text, findings.title)
        self._findings, self._robot = findings, read_robot(root, findings)
        robot = self._robot
        self._folder = Path(os.path.abspath(path)).parent if path else Path.cwd()
        self._packages = _folders(packages)
        self._packages += [
            self._folder / c.get("meshdir", "") for c in root.findall("mujoco/compiler")
        ]
        self._meshes: dict[tuple[str, bytes], str] = {}
        self._geom_names = set(robot.links)
        self.lost_meshes: list[str] = []
        self.has_timestep = root.find("mujoco/option[@timestep]") is not None

        kinds = _urdf_actuators.choose(robot, actuators)
        has_free_joint = any(joint.kind == "floating" for joint in robot.joints)
        floating = floating and not has_free_joint
        # A real arm's servos hold its weight without an error in speed or position.
        has_servos = set(kinds.values()) - {"torque"}
        self._held = {joint.name for joint in robot.joints if kinds.get(joint.name) in has_servos}
        if floating or has_free_joint:
            self._held = set()
        if not floating and all(joint.kind == "fixed" for joint in robot.joints):
            findings.refuse("it has no joint that moves", "floating=True frees its base")
        mend_masses(robot, floating, findings)
        try:
            self.spec = self._begin(root)
            self._add_tree(floating)
            self._add_mimics()
            findings.raise_refusals()
            _urdf_actuators.add_actuators(self.spec, robot, kinds)
            self.model = self.spec.compile()
        except InputError:
            raise
        except (ValueError, mujoco.FatalError) as error:
            raise InputError(f"MuJoCo cannot build {findings.title}: {error}") from None

    def _begin(self, root: ElementTree.Element) -> Any:
        mjcf = ElementTree.Element("mujoco", model=root.get("name") or "robot")
        ElementTree.SubElement(mjcf, "compiler", angle="radian", inertiafromgeom="false")
        ElementTree.SubElement(mjcf, "option", integrator="implicitfast")
        for element in root.findall("mujoco/*"):
            if element.tag == "option":
                mjcf.append(element)
            elif element.tag not in ("compiler", "size"):
                self._findings.departures.append(f"<{element.tag}> in <mujoco> is left out")
        return mujoco.MjSpec.from_string(ElementTree.tostring(mjcf, "unicode"))

    def _add_tree(self, floating: bool) -> None:
        robot, world = self._robot, self.spec.worldbody
        if robot.root == "world" and not floating:
            base = world
            self._add_solids(world, robot.links["world"])
        else:
            base = self._add_link(world, robot.links[robot.root], Pose([0, 0, 0], [1, 0, 0, 0]))
            if floating:
                base.add_freejoint(name=_unused("root", {joint.name for joint in robot.joints}))
        waiting = [(base, joint, False, 1) for joint in reversed(robot.joints_below(robot.root))]
        while waiting:
            parent, joint, is_held, depth = waiting.pop()
            if depth > _MOST_DEPTH:
                raise InputError(f"link {joint.child!r} hangs more than {_MOST_DEPTH} links deep")
            if joint.kind == "floating" and joint.parent != robot.root:
                self._findings.refuse(
                    f"the floating joint {joint.name!r} does not start at the root link",
                    "make it start there, or make it fixed and give floating=True",
                )
            above = world if joint.kind == "floating" else parent
            body = self._add_link(above, robot.links[joint.child], joint.pose)
            is_held = is_held or joint.name in self._held
            body.gravcomp = float(is_held)
            _add_joint(body, joint)
            below = reversed(robot.joints_below(joint.child))
            waiting += [(body, joint, is_held, depth + 1) for joint in below]

    def _add_link(self, parent: Any, link: Link, pose: Pose) -> Any:
        name = _unused(link.name, set(self._robot.links)) if link.name == "world" else link.name
        body = parent.add_body(name=name, pos=pose.position, quat=pose.quaternion)
        moments, axes = principal(link.inertia)
        body.explicitinertial = True
        body.mass, body.ipos = link.mass, link.com
        body.inertia, body.iquat = moments, quaternion_of(axes)
        self._add_solids(body, link)
        return body

    def _add_solids(self, body: Any, link: Link) -> None:
        # A link without collision shapes is drawn from its plain visual ones.
        for solid in link.collisions or [s for s in link.visuals if s.kind != "mesh"]:
            mesh = self._mesh(solid, link) if solid.kind == "mesh" else ""
            if mesh is None:
                continue
            name = solid.name and _unused(solid.name, self._geom_names)
            self._geom_names.add(name)
            body.add_geom(
                name=name,
                type=getattr(mujoco.mjtGeom, f"mjGEOM_{solid.kind.upper()}"),
                size=np.zeros(3) if mesh else np.pad(solid.size, (0, 3 - len(solid.size))),
                meshname=mesh,
                pos=solid.pose.position,
                quat=solid.pose.quaternion,
                contype=int(bool(link.collisions)),
                conaffinity=0,
            )

    def _mesh(self, solid: Solid, link: Link) -> str | None:
        key = solid.file, solid.size.tobytes()
        if key not in self._meshes:
            path = _meshes.find_mesh(solid.file, self._folder, self._packages)
            try:
                if path is None:
                    raise ValueError("it was not found")
                corners = _hull(_meshes.read_vertices(path) * solid.size)
            except ValueError as error:
                self.lost_meshes.append(f"{solid.file} of link {link.name!r} ({error})")
                return None
            self._meshes[key] = f"mesh{len(self._meshes)}"
            mesh = self.spec.add_mesh(name=self._meshes[key], uservert=corners.ravel())
            mesh.inertia = mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL  # It allows for tiny ones.
        return self._meshes[key]

    def _add_mimics(self) -> None:
        joints = self._robot.joints
        leaders = [joint.name for joint in joints if joint.kind in SCALAR_JOINTS]
        fixed = [joint.name for joint in joints if joint.kind == "fixed"]
        for joint in joints:
            if not joint.mimics:
                continue
            leader, offset, multiplier = joint.mimics
            if leader == joint.name or leader not in leaders + fixed:
                others = [name for name in leaders if name != joint.name]
                advice = unknown("joint", leader, others)
                self._findings.refuse(f"joint {joint.name!r} mimics nothing that moves", advice)
            equality = self.spec.add_equality(type=mujoco.mjtEq.mjEQ_JOINT, name1=joint.name)
            equality.objtype = mujoco.mjtObj.mjOBJ_JOINT
            equality.name2 = leader if leader in leaders else ""
            equality.data[:5] = [offset, multiplier, 0, 0, 0]

    def report_lost_meshes(self, shapes_matter: bool) -> None:
        if self.lost_meshes:
            findings = self._findings
            (findings.departures if shapes_matter else findings.notes).append(
                f"These collision meshes are left out: {listed(self.lost_meshes)}. "
                "packages= names folders to look in"
            )


def _folders(packages: Sequence[str | os.PathLike[str]]) -> list[Path]:
    if not isinstance(packages, (list, tuple)):
        raise InputError(f"packages= takes a list of folders, not {packages!r}")
    for folder in packages:
        if not isinstance(folder, (str, os.PathLike)) or not Path(folder).expanduser().is_dir():
            raise InputError(f"packages= names {str(folder)!r}, which is no folder")
    return [Path(folder).expanduser() for folder in packages]


def _unused(name: str, taken: set[str]) -> str:
    others = (f"{name}_{number}" for number in range(2, len(taken) + 3))
    return next(other for other in (name, *others) if other not in taken)


def _add_joint(body: Any, joint: Joint) -> None:
    kinds = mujoco.mjtJoint
    if joint.kind == "floating":
        body.add_freejoint(name=joint.name)
        return
    if joint.kind == "planar":  # With the names that MuJoCo's own reader gives
        x, y, z = matrix_of(quaternion_of_z(joint.axis)).T
        motions = [("_TX", kinds.mjJNT_SLIDE, x), ("_TY", kinds.mjJNT_SLIDE, y)]
        motions.append(("_RZ", kinds.mjJNT_HINGE, z))
    else:
        others = {"prismatic": kinds.mjJNT_SLIDE, "spherical": kinds.mjJNT_BALL}
        kind = others.get(joint.kind, kinds.mjJNT_HINGE)
        motions = [] if joint.kind == "fixed" else [("", kind, joint.axis)]
    for suffix, kind, axis in motions:
        body.add_joint(
            name=joint.name + suffix,
            type=kind,
            axis=axis,
            range=np.clip(joint.range or (0, 0), -_FAR, _FAR),
            damping=joint.damping,
            frictionloss=joint.friction,
        )
