"""Reads a URDF into links and joints, and finds what is wrong with it."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Iterable, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from .._errors import unknown
from ._findings import Findings, listed
from ._spelling import matrix_of, quaternion_of_angles

SCALAR_JOINTS = ("revolute", "continuous", "prismatic")
_JOINTS = (*SCALAR_JOINTS, "fixed", "floating", "planar", "spherical")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?inf(inity)?", re.ASCII | re.I)


@dataclass(frozen=True)
class Pose:
    position: Any
    quaternion: Any


@dataclass(frozen=True)
class Solid:
    """A <collision> or a <visual>. `size` is as in MJCF, or a mesh's scale."""

    name: str
    kind: str
    size: Any
    pose: Pose
    file: str = ""


@dataclass
class Link:
    name: str
    collisions: list[Solid]
    visuals: list[Solid]
    has_inertial: bool = False
    mass: float = 0.0
    com: Any = field(default_factory=lambda: np.zeros(3))
    inertia: Any = field(default_factory=lambda: np.zeros((3, 3)))  # In the link's axes


@dataclass(frozen=True)
class Joint:
    """`effort` and `velocity` are inf where the file sets no limit."""

    name: str
    kind: str
    parent: str
    child: str
    pose: Pose
    axis: Any
    range: tuple[float, float] | None
    effort: float
    velocity: float
    damping: float
    friction: float
    mimics: tuple[str, float, float] | None  # A joint, the offset and the multiplier


@dataclass(frozen=True)
class Robot:
    links: dict[str, Link]
    joints: list[Joint]
    root: str

    def joints_below(self, link: str) -> list[Joint]:
        return [joint for joint in self.joints if joint.parent == link]


class _Part:
    """A <link> or a <joint>, or an element in one. A missing element reads as an empty one."""

    def __init__(self, element: Element | None, subject: str, findings: Findings) -> None:
        self.exists = element is not None
        self._element = Element("") if element is None else element
        self._subject, self._findings = subject, findings

    def __getitem__(self, path: str) -> _Part:
        return _Part(self._element.find(path), self._subject, self._findings)

    def all(self, tag: str) -> list[_Part]:
        return [_Part(one, self._subject, self._findings) for one in self._element.findall(tag)]

    def text(self, attribute: str) -> str:
        return self._element.get(attribute, "").strip()

    @property
    def tag(self) -> str:
        return self._element.tag

    def refuse(self, fault: str, way_out: str) -> None:
        self._findings.refuse(f"{self._subject} {fault}", way_out)

    def numbers(self, attribute: str, default: Sequence[float], *, needed: bool = False) -> Any:
        words = self.text(attribute).split()
        if not words and not needed:
            return np.array(default, float)
        if len(words) == len(default) and all(_NUMBER.fullmatch(word) for word in words):
            values = np.array(words, float)
            if self.tag == "limit" or np.isfinite(values).all():
                return values
        count = f"{len(default)} numbers between spaces" if len(default) > 1 else "a number"
        given = f"<{self.tag} {attribute}={self.text(attribute)!r}>"
        self.refuse(f"has {given}", f"write {count}, with a point for decimals")
        return np.array(default, float)

    def number(self, attribute: str, default: float = 0.0, *, needed: bool = False) -> float:
        return float(self.numbers(attribute, [default], needed=needed)[0])

    def amount(self, attribute: str, *, needed: bool = False) -> float:
        value = self.number(attribute, needed=needed)
        if value < 0:
            self.refuse(f"has <{self.tag} {attribute}='{value:g}'>", "it must not be negative")
        return value

    def pose(self) -> Pose:
        origin = self["origin"]
        turn = quaternion_of_angles(origin.numbers("rpy", [0, 0, 0]))
        if origin.text("quat_xyzw"):  # Of URDF 1.1
            turn = np.roll(origin.numbers("quat_xyzw", [0, 0, 0, 1]), 1)
        return Pose(origin.numbers("xyz", [0, 0, 0]), turn / (np.linalg.norm(turn) or 1))


def _solid(part: _Part) -> Solid | None:
    shape = part["geometry/*"]
    if shape.tag == "mesh":
        one_scale = len(shape.text("scale").split()) == 1
        size = np.ones(3) * shape.numbers("scale", [1] if one_scale else [1, 1, 1])
    elif shape.tag == "box":
        size = shape.numbers("size", [1, 1, 1], needed=True) / 2
    elif shape.tag == "sphere":
        size = shape.numbers("radius", [1], needed=True)
    elif shape.tag in ("cylinder", "capsule"):
        size = np.array([shape.number(word, 1, needed=True) for word in ("radius", "length")])
        size[1] /= 2
    else:
        if shape.exists:
            part.refuse(f"has the shape <{shape.tag}>", "use a box, cylinder, sphere or mesh")
        return None
    is_empty = not size.all() if shape.tag == "mesh" else (size <= 0).any()
    solid = Solid(part.text("name"), shape.tag, size, part.pose(), shape.text("filename"))
    return None if is_empty else solid


def _solids(parts: Iterable[_Part]) -> list[Solid]:
    return [solid for solid in map(_solid, parts) if solid]


def _link(element: Element, findings: Findings) -> Link:
    name = element.get("name", "").strip()
    part = _Part(element, f"link {name!r}", findings)
    faults_of_looks = Findings("")
    visuals = _solids(_Part(element, "", faults_of_looks).all("visual"))
    link = Link(name, _solids(part.all("collision")), [] if faults_of_looks.refusals else visuals)
    inertial = part["inertial"]
    if inertial.exists:
        link.has_inertial = True
        link.mass = inertial["mass"].amount("value", needed=inertial["mass"].exists)
        words = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")
        xx, xy, xz, yy, yz, zz = map(inertial["inertia"].number, words)
        pose = inertial.pose()
        axes = matrix_of(pose.quaternion)
        link.com = pose.position
        link.inertia = axes @ np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]) @ axes.T
    return link


def _joint(element: Element, findings: Findings) -> Joint:
    name = element.get("name", "").strip()
    part = _Part(element, f"joint {name!r}", findings)
    kind, limit, mimic = part.text("type"), part["limit"], part["mimic"]
    if kind not in _JOINTS:
        part.refuse("cannot be read", unknown("type", kind, _JOINTS))
    axis = np.array([1.0, 0, 0])
    if kind in (*SCALAR_JOINTS, "planar"):
        axis = part["axis"].numbers("xyz", [1, 0, 0])
        if not axis.any():
            part.refuse("has the axis 0 0 0", "give it a direction")
    ends = limit.number("lower"), limit.number("upper")
    has_range = kind in ("revolute", "prismatic") and ends[0] < ends[1]
    if kind in ("revolute", "prismatic") and ends[0] > ends[1]:
        part.refuse("has its lower limit above its upper one", "swap them")
    elif kind in ("revolute", "prismatic") and not has_range:
        findings.notes.append(
            f"Joint {name!r} has no range, as its file gives it none or an empty one"
        )
    # Exporters write 0 or -1 for a limit that nobody has given.
    effort, velocity = (max(limit.number(word), 0) or np.inf for word in ("effort", "velocity"))
    follows = mimic.text("joint"), mimic.number("offset"), mimic.number("multiplier", 1)
    return Joint(
        name,
        kind,
        part["parent"].text("link"),
        part["child"].text("link"),
        part.pose(),
        axis,
        ends if has_range else None,
        effort,
        velocity,
        part["dynamics"].amount("damping"),
        part["dynamics"].amount("friction"),
        follows if mimic.exists and kind in SCALAR_JOINTS else None,
    )


def _review_names(kind: str, names: Sequence[str], findings: Findings) -> None:
    for name, count in Counter(names).items():
        if not name:
            findings.refuse(f"a {kind} has no name", "give it one")
        elif count > 1:
            findings.refuse(f"{count} {kind}s are named {name!r}", "give each its own name")


def _find_root(links: Sequence[str], joints: Sequence[Joint], findings: Findings) -> str:
    for joint in joints:
        for link in (joint.parent, joint.child):
            if link not in links:
                findings.refuse(f"joint {joint.name!r} joins nothing", unknown("link", link, links))
    parents = Counter(joint.child for joint in joints)
    for link, count in parents.items():
        if count > 1:
            findings.refuse(f"link {link!r} is the child of {count} joints", "open the loop")
    findings.raise_refusals()
    roots = [link for link in links if link not in parents]
    if len(roots) > 1:
        findings.refuse(
            f"no joint joins the links {listed(map(repr, roots))}", "a URDF is one tree"
        )
    reached = list(roots)
    for link in reached:
        reached += [joint.child for joint in joints if joint.parent == link]
    if len(reached) < len(links):
        circle = listed(repr(link) for link in links if link not in reached)
        findings.refuse(f"the links {circle} hang on each other in a circle", "open the loop")
    findings.raise_refusals()
    return roots[0]


def read_robot(root: Element, findings: Findings) -> Robot:
    if root.tag != "robot":
        way_out = "use trmpc.from_mujoco" if root.tag == "mujoco" else "a URDF begins with <robot>"
        findings.refuse(f"it begins with <{root.tag}>", way_out)
    elif any(element.tag.startswith("xacro:") for element in root.iter()):
        findings.refuse("it has xacro macros", "expand them: xacro robot.xacro > robot.urdf")
    elif root.find("link") is None:
        findings.refuse("it has no <link>", "a URDF needs at least two, and a joint")
    findings.raise_refusals()
    links = [_link(element, findings) for element in root.findall("link")]
    joints = [_joint(element, findings) for element in root.findall("joint")]
    names = [link.name for link in links]
    _review_names("link", names, findings)
    _review_names("joint", [joint.name for joint in joints], findings)
    if "world" not in names and any(joint.parent == "world" for joint in joints):
        links.append(Link("world", [], []))
    by_name = {link.name: link for link in links}
    return Robot(by_name, joints, _find_root(list(by_name), joints, findings))
