"""python -m trmpc.robots robot.xml -o robot.mpc"""

from __future__ import annotations

import argparse
import contextlib
import os
import re
import sys
import warnings
from pathlib import Path
from typing import Any, Sequence

from .._client.blocking import connect
from .._errors import Error, InputError
from . import _require_mujoco, from_mujoco, from_urdf

_SHARED = ("horizon", "dt", "timestep", "approximate")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m trmpc.robots",
        description="Turns an MJCF or URDF robot into a problem file, which lacks only its costs. "
        "Names may have * in them.",
    )
    add = parser.add_argument
    add("robot", type=Path, help="an MJCF, MJB or URDF file")
    add("-o", "--output", type=Path, metavar="FILE", help="default: standard output")
    add("--force", action="store_true", help="replace FILE even if it has costs by now")
    add("--horizon", type=int, default=40, help="steps in a plan (default: 40)")
    add("--dt", type=float, help="seconds a step; a multiple of the time step gives substeps")
    add("--timestep", type=float, help="replaces the model's time step")
    add("--contacts", nargs="*", metavar="NAME", help="keep only these; A:B is a pair")
    add("--fit", nargs="*", metavar="NAME", help="take capsules where needed, and for these")
    add("--approximate", action="store_true", help="take the nearest thing for what trmpc lacks")
    add("--param", action="append", default=[], metavar="NAME=VALUE", help="'load=body hand mass'")
    add("--part", action="append", default=[], metavar="LINE", help="'geom floor plane'")
    add("--server", metavar="ADDR", help="check on this server, and not on one of its own")
    add("--no-check", action="store_true", help="do not compare the text with MuJoCo")
    add("--keyframe", metavar="NAME", help="MJCF: where a simulation starts")
    add("--floating", action="store_true", help="URDF: free the base")
    add("--actuators", nargs="+", metavar="KIND", help="URDF: torque, velocity or position, each "
        "for all joints or as JOINT=KIND")  # fmt: skip
    add("--packages", nargs="+", metavar="DIR", help="URDF: where to look for collision meshes")
    return parser


def _is_urdf(path: Path) -> bool:
    _require_mujoco()
    from . import _files

    if _files.is_binary_model(path):
        return False
    tag = _files.root_tag(_files.read_text(path, "robot")[0])
    return tag == "robot" or (tag != "mujoco" and path.suffix.lower() == ".urdf")


def _translate(flags: argparse.Namespace, check: Any) -> str:
    keywords = {name: getattr(flags, name) for name in _SHARED}
    if flags.contacts is not None:
        keywords["contacts"] = [c.split(":") if ":" in c else c for c in flags.contacts]
    keywords["fit"] = flags.fit is not None and (flags.fit or True)
    keywords["params"] = {n.strip(): v for n, _, v in (p.partition("=") for p in flags.param)}
    keywords["parts"] = "\n".join(flags.part)
    if not _is_urdf(flags.robot):
        if flags.floating or flags.actuators or flags.packages:
            raise InputError("--floating, --actuators and --packages are for a URDF")
        return from_mujoco(flags.robot, keyframe=flags.keyframe, check=check, **keywords)
    if flags.keyframe:
        raise InputError("--keyframe is for MJCF")
    wishes = (wish.rpartition("=") for wish in flags.actuators or ["torque"])
    keywords["actuators"] = {joint or "*": kind for joint, _, kind in wishes}
    keywords["packages"] = flags.packages or []
    return from_urdf(flags.robot, floating=flags.floating, check=check, **keywords)


def _is_bare_import(data: bytes) -> bool:
    """People add their costs to the file, and those must not be lost."""
    has_task = re.search(rb"^\s*(cost|terminal|require)\s", data, re.MULTILINE)
    return not data or (data.startswith(b"# Imported from") and not has_task)


def _write(text: str, path: Path | None, force: bool) -> None:
    data = text.encode()
    if path is None:
        sys.stdout.buffer.write(data)
        return
    try:
        if not force and os.path.isfile(path) and not _is_bare_import(path.read_bytes()):
            raise InputError(
                f"{path} holds more than an import; choose another name, or give --force"
            )
        path.write_bytes(data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _with_flags(message: str) -> str:
    """Messages name the ways out as Python's keywords."""
    message = message.replace("check=False", "--no-check")
    message = message.replace("check= a client, or False", "--server or --no-check")
    message = re.sub(r"\b(part|param)s=", r"--\1", message)
    message = re.sub(r"\b(dt|timestep)=(?=\d)", r"--\1 ", message)
    keywords = "|".join([*_SHARED, "contacts", "fit", "floating", "actuators", "packages"])
    return re.sub(rf"\b({keywords})=(True)?", r"--\1", message)


def main(arguments: Sequence[str] | None = None) -> int:
    flags = _parser().parse_args(arguments)
    try:
        with contextlib.ExitStack() as stack:
            caught = stack.enter_context(warnings.catch_warnings(record=True))
            warnings.simplefilter("always", UserWarning)
            check: Any = not flags.no_check
            if check and flags.server:
                check = stack.enter_context(connect(flags.server))
            text = _translate(flags, check)
        for warning in caught:
            print(f"warning: {_with_flags(str(warning.message))}", file=sys.stderr)
        _write(text, flags.output, flags.force)
    except Error as error:
        print(f"error: {_with_flags(str(error))}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
