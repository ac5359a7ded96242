"""Finds the mesh files of a URDF, and reads their vertices: contact needs only the hull."""

from __future__ import annotations

import itertools
import os
import re
from pathlib import Path
from typing import Any, Iterator, Sequence
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import numpy as np

from . import _files
from ._spelling import matrix_of

_PATH_VARIABLES = ("ROS_PACKAGE_PATH", "AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH")
_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("flags", "<u2")])
_STL_HEADER = 84


def _candidates(name: str, folder: Path, packages: Sequence[Path]) -> Iterator[Path]:
    in_package = re.fullmatch(
        r"(?:package:/+|model://|(?:file://)?\$\(find )([^/)]+)\)?/+(.*)", name
    )
    if not in_package:
        plain = name[len("file://") :] if name.startswith("file://") else name
        yield from (root / plain for root in (folder, *packages, folder.parent))
        return
    package, rest = in_package.groups()
    of_ros = [Path(p) for v in _PATH_VARIABLES for p in os.getenv(v, "").split(os.pathsep) if p]
    nearby = [folder, *folder.parents]
    for root in (*packages, *nearby, *of_ros):
        yield from (root / package / rest, root / "share" / package / rest)
    # A package's folder often has another name, such as that of a downloaded archive.
    yield from (root / rest for root in (*packages, *nearby[:3]))


def find_mesh(name: str, folder: Path, packages: Sequence[Path]) -> Path | None:
    for spelling in dict.fromkeys([name, unquote(name.strip()).replace("\\", "/")]):
        # In folders that the user names, it may have been moved from anywhere.
        steps = [step for step in spelling.split("/") if step]
        moved = (root.joinpath(*steps[n:]) for n in range(len(steps)) for root in packages)
        for path in itertools.chain(_candidates(spelling, folder, packages), moved):
            if os.path.isfile(path):
                return path
    return None


def _numbers(text: str | None) -> Any:
    return np.array((text or "").split(), float)


def _after(word: str, data: bytes) -> Any:
    """The first three numbers of each line of a text format that begins with this word."""
    pattern = rf"^\s*{word}\s+(\S+)\s+(\S+)\s+(\S+)"
    return np.array(re.findall(pattern, _files.decode(data), re.MULTILINE | re.IGNORECASE), float)


def _stl(data: bytes) -> Any:
    # Binary files too may begin with "solid", so the length decides.
    count = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    if 0 < count * _TRIANGLE.itemsize <= len(data) - _STL_HEADER:
        return np.frombuffer(data, _TRIANGLE, count, _STL_HEADER)["corners"].reshape(-1, 3)
    return _after("vertex", data)


def _collada_transform(step: Element) -> Any:
    matrix = np.eye(4)
    if step.tag == "matrix":
        matrix = _numbers(step.text).reshape(4, 4)
    elif step.tag == "translate":
        matrix[:3, 3] = _numbers(step.text)
    elif step.tag == "scale":
        matrix[:3, :3] = np.diag(_numbers(step.text))
    elif step.tag == "rotate":
        *axis, degrees = _numbers(step.text)
        half = np.radians(degrees) / 2
        unit = np.array(axis) / (np.linalg.norm(axis) or 1)
        matrix[:3, :3] = matrix_of([np.cos(half), *(np.sin(half) * unit)])
    return matrix


def _collada(data: bytes) -> Any:
    """As in ROS, the file's unit counts and its `up_axis` does not."""
    root = _files.parse(_files.decode(data), "it")
    by_id = {f"#{element.get('id')}": element for element in root.iter() if element.get("id")}

    def placed(node: Element, matrix: Any) -> Iterator[Any]:
        for child in node:
            matrix = matrix @ _collada_transform(child)
            if child.tag in ("node", "instance_node"):
                yield from placed(by_id[child.attrib["url"]] if child.get("url") else child, matrix)
            elif child.tag == "instance_geometry":
                geometry = by_id[child.attrib["url"]]
                for given in geometry.findall("mesh/vertices/input[@semantic='POSITION']"):
                    source = by_id[given.attrib["source"]]
                    points = _numbers(source.findtext("float_array")).reshape(-1, 3)
                    yield points @ matrix[:3, :3].T + matrix[:3, 3]

    unit, shown = root.find("asset/unit"), root.find("scene/instance_visual_scene")
    scenes = root.iter("visual_scene") if shown is None else [by_id[shown.attrib["url"]]]
    points = np.concatenate([part for scene in scenes for part in placed(scene, np.eye(4))])
    return points * (1.0 if unit is None else float(unit.get("meter", "1")))


def read_vertices(path: Path) -> Any:
    """Raises ValueError with the reason if it cannot."""
    readers = {".stl": _stl, ".obj": lambda data: _after("v", data), ".dae": _collada}
    if path.suffix.lower() not in readers:
        raise ValueError("it is no STL, OBJ or DAE")
    try:
        vertices = np.asarray(readers[path.suffix.lower()](path.read_bytes()), float)
    except OSError as error:
        raise ValueError(error.strerror) from None
    except (KeyError, RecursionError):
        raise ValueError("its references are broken") from None
    if len(vertices) < 3 or not np.isfinite(vertices).all():
        raise ValueError("it holds no shape")
    return vertices
