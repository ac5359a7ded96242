"""Each example drives a cart to x = 2 and prints where it came to rest."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import trmpc

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def address():
    with trmpc.local() as client:
        yield client.address


def require(program, version_flag, least):
    """Skips without a toolchain, except in CI."""
    found = ()
    if shutil.which(program):
        version = subprocess.check_output([program, version_flag], text=True)
        found = tuple(map(int, re.search(r"(\d+)\.(\d+)", version).groups()))
    if found < least:
        leave = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        leave(f"needs {program} {least[0]}.{least[1]} or newer")


def run(folder, *command):
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def assert_arrives(output):
    x, v = map(float, re.fullmatch(r"x = (\S+), v = (\S+)\n", output).groups())
    assert abs(x - 2) < 0.1
    assert abs(v) < 0.2


@pytest.mark.timeout(900)
def test_go(address):
    require("go", "version", (1, 26))
    folder = ROOT / "clients/go"
    run(folder, "go", "generate")
    assert_arrives(run(folder, "go", "run", ".", address))


def test_typescript(address):
    require("node", "--version", (18, 0))
    require("npm", "--version", (9, 0))
    folder = ROOT / "clients/typescript"
    run(folder, "npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund")
    run(folder, "npm", "run", "build")
    assert_arrives(run(folder, "npm", "start", "--silent", address))


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation that has been moved, and so cannot lean on where it was made."""
    folder = tmp_path_factory.mktemp("installed")
    run(ROOT, "cmake", "--install", "build", "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def configure(project, prefix, *flags):
    run(project, "cmake", "-GNinja", "-Bbuild", f"-DCMAKE_PREFIX_PATH={prefix}", *flags)


def test_a_cmake_project_builds_against_the_installation(address, prefix, tmp_path):
    assert run(prefix, "bin/trmpc", "--version").strip() == trmpc.__version__
    assert (prefix / "share/trmpc/proto/trmpc/v1/trmpc.proto").is_file()
    project = shutil.copytree(ROOT / "examples/cpp", tmp_path / "project")
    configure(project, prefix)
    run(project, "ninja", "-Cbuild")
    for command in ["build/remote", address], ["build/problem_text"], ["build/hand_written"]:
        assert_arrives(run(project, *command))


def test_the_client_alone_needs_no_llvm(prefix, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text("""
        cmake_minimum_required(VERSION 3.25)
        project(robot CXX)
        find_package(trmpc REQUIRED COMPONENTS client)
        get_target_property(type trmpc::client TYPE)
    """)
    configure(tmp_path, prefix, "-DCMAKE_DISABLE_FIND_PACKAGE_LLVM=ON")
