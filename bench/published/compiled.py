"""Generates C for a shooting problem, and keeps the compiled library."""

import hashlib
import inspect
import subprocess
import sys
import tempfile
from pathlib import Path

import casadi as ca
from shooting import Shooting

COMPILER = ["gcc", "-shared", "-fPIC", "-march=native", "-fno-math-errno", "-ffp-contract=fast"]
# On larger code -O1 and -O2 take minutes, and -Og runs as fast as -O1 does.
MOST_BYTES_FOR_O2 = 1_000_000


def fingerprint(shooting: Shooting) -> str:
    stages = shooting.stages
    parts = [ca.__version__, shooting.kept_rows, shooting.horizon]
    parts += [Path(file).read_text() for file in (inspect.getfile(Shooting), __file__)]
    for stage in stages.running, stages.last:
        outputs = [stage.cost, stage.successor, stage.rows]
        parts.append(ca.Function("stage", [stage.unknowns, stages.data], outputs).serialize())
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def library(shooting: Shooting, name: str, cache: Path) -> Path:
    path = cache / f"{name}-{fingerprint(shooting)}.so"
    if path.exists():
        return path
    print(f"Compiling {name} for the peers", file=sys.stderr)
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as folder:
        generator = ca.CodeGenerator("problem.c")
        for function in shooting.functions():
            generator.add(function)
        source = Path(generator.generate(f"{folder}/"))
        level = "-O2" if source.stat().st_size <= MOST_BYTES_FOR_O2 else "-Og"
        subprocess.run(
            [*COMPILER, level, source, "-o", source.with_suffix(".so"), "-lm"], check=True
        )
        source.with_suffix(".so").rename(path)
    return path
