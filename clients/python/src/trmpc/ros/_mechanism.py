"""Reads from a problem's text which joint each of its states and controls belongs to."""

from __future__ import annotations

import ast
import codecs
import re
from typing import Any, NamedTuple

_INTERFACES = {"motor": "effort", "velocity": "velocity", "position": "position"}
_MARKS = (  # UTF-32's begins with UTF-16's.
    ("utf-32", (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)),
    ("utf-16", (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)),
)
_NUMBER = r"(-?[\d.]+(?:e-?\d+)?)"


class Mimic(NamedTuple):
    leader: str
    offset: float
    factor: float


class Mechanism(NamedTuple):
    """With the joints' names as ROS has them. A list is empty where the text leaves a doubt."""

    state_fields: list[str]
    command_fields: list[str]
    mimics: dict[str, Mimic]


def decode(data: bytes) -> str:
    encoding = next((name for name, marks in _MARKS if data.startswith(marks)), "utf-8-sig")
    return data.decode(encoding, "replace")


def read_mechanism(text: str) -> Mechanism:
    text = "\n".join(text.splitlines())
    notes = re.findall(r"joint ('[^']*') is (\w+)", text.replace("\n#   ", " "))
    renamed = {name: ast.literal_eval(original) for original, name in notes}
    code = re.sub(r"#.*", "", text)
    while (joined := re.sub(r"([(\[][^()\[\]\n]*)\n", r"\1 ", code)) != code:
        code = joined

    def find(pattern: str) -> list[Any]:
        return re.findall(rf"^[ \t]*{pattern}", re.sub(r"[ \t]+", " ", code), re.MULTILINE)

    kinds = dict(find(r"joint (\w+) (hinge|slide|ball|free)\b"))
    joints = {name: renamed.get(name, name) for name in kinds}
    states = [f"{joint}/{part}" for part in ("position", "velocity") for joint in joints.values()]
    if not {"hinge", "slide"}.issuperset(kinds.values()):
        states = []

    commands = []
    for kind, joint in find(r"actuator (?:\w+ )?(motor|velocity|position)\b.* on (\w+)"):
        if joint in joints:
            commands.append(f"{joints[joint]}/{_INTERFACES[kind]}")
    if find(r"(?:default )?actuator .*\b(gear|input)\b"):
        commands = []

    lines = find(rf"couple (\w+) to (\w+)(?: polynomial \[{_NUMBER}, {_NUMBER}\]|(?!.*polynomial))")
    mimics = {
        joints[joint]: Mimic(joints[leader], float(offset or 0), float(factor or 1))
        for joint, leader, offset, factor in lines
        if {joint, leader} <= joints.keys() and not find(r"(?:default )?joint .*\b(ref)\b")
    }
    return Mechanism(states, commands, mimics)
