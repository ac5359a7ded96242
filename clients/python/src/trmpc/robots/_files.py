"""Reads XML files as people save them, and MJCF into a model."""

from __future__ import annotations

import codecs
import contextlib
import os
import re
from pathlib import Path
from typing import Any, Iterator
from xml.etree import ElementTree
from xml.parsers import expat

import mujoco

from .._errors import InputError
from .._messages.problem import read_file

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def _encodings(data: bytes) -> list[str]:
    """The bytes count for more than the declaration, which editors do not keep up."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data[:2]:
        width = 32 if data[:4].count(0) == 3 else 16
        return [f"utf-{width}-{'le' if data[0] else 'be'}"]
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", data)
    named = [declared[1].decode()] if declared else []
    return ["utf-8", *(name for name in named if not name.lower().startswith("utf")), "cp1252"]


def decode(data: bytes) -> str:
    for encoding in _encodings(data):
        try:
            return data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
    return data.decode("latin-1")


def _without_declaration(text: str) -> str:
    """Keeps the line numbers."""
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    return _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)


def is_xml_text(source: object) -> bool:
    return isinstance(source, str) and source.lstrip("\ufeff \t\r\n").startswith("<")


def read_text(source: object, what: str) -> tuple[str, Path | None]:
    """The XML of a path or of the text itself, and the path."""
    if is_xml_text(source):
        return _without_declaration(str(source)), None
    if not isinstance(source, (str, os.PathLike)):
        kinds = "an MjModel, an MjSpec, " * (what == "model") + "a path or XML text"
        raise InputError(f"the {what} is of type {type(source).__name__}; give {kinds}")
    path = Path(source).expanduser()
    return _without_declaration(decode(read_file(path, what))), path


def parse(text: str, title: str) -> ElementTree.Element:
    """Without namespaces, since Gazebo's tags use prefixes that nobody declares."""
    builder = ElementTree.TreeBuilder()
    parser = expat.ParserCreate()
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    # Like ROS and MuJoCo, allow "--" in a comment.
    text = re.sub(r"<!--.*?-->", lambda found: "\n" * found[0].count("\n"), text, flags=re.S)
    try:
        parser.Parse(_without_declaration(text), True)
    except (expat.ExpatError, UnicodeError) as error:
        raise InputError(f"{title} is not well-formed XML: {error}") from None
    return builder.close()


def root_tag(text: str) -> str:
    found = re.search(r"<([A-Za-z][\w:]*)", re.sub(r"<!--.*?-->", "", text, flags=re.S))
    return found[1] if found else ""


def is_binary_model(source: object) -> bool:
    return isinstance(source, (str, os.PathLike)) and os.fspath(source).lower().endswith(".mjb")


def title_of(source: object) -> str:
    is_path = isinstance(source, (str, os.PathLike)) and not is_xml_text(source)
    return Path(str(source)).name if is_path else "the model"


@contextlib.contextmanager
def quiet_mujoco() -> Iterator[None]:
    """MuJoCo would print its warnings, and write them to a file in the user's folder."""
    before = mujoco.get_mju_user_warning()
    mujoco.set_mju_user_warning(lambda message: None)
    try:
        yield
    finally:
        mujoco.set_mju_user_warning(before)


@quiet_mujoco()
def load_model(source: Any) -> Any:
    """The MjModel of a model, a spec, a path or MJCF text."""
    source = getattr(source, "ptr", source)  # dm_control wraps its models.
    if isinstance(source, mujoco.MjModel):
        return source
    try:
        if isinstance(source, mujoco.MjSpec):
            return source.copy().compile()
        if is_binary_model(source):
            return mujoco.MjModel.from_binary_path(os.fspath(source))
        text, path = read_text(source, "model")
        if root_tag(text) == "robot":
            raise InputError(f"{title_of(source)} is a URDF; use trmpc.from_urdf")
        if path is None:
            return mujoco.MjModel.from_xml_string(text)
        # The decoded text stands in for the file, whose folder still finds includes and meshes.
        return mujoco.MjModel.from_xml_path(str(path), {path.name: text.encode()})
    except InputError:
        raise
    except (ValueError, mujoco.FatalError) as error:
        raise InputError(f"MuJoCo cannot load {title_of(source)}: {str(error).strip()}") from None
