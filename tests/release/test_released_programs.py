"""The release's own tests of its Python client and examples, against today's server and library."""

import os
import subprocess
import sys

import pytest

SUITES = {
    "python_client": [
        f"tests/clients/python/test_{topic}.py"
        for topic in ("session", "failover", "recording", "tracing")
    ],
    "python_examples": ["tests/examples/test_python_examples.py"],
    "cpp_examples": [
        "tests/examples/test_other_languages.py"
        "::test_a_cmake_project_builds_against_the_installation"
    ],
}


def run_python(release, *arguments):
    environment = {**os.environ, "PYTHONPATH": str(release / "clients/python/src")}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=release, env=environment, capture_output=True, text=True)


def test_the_released_client_is_the_one_imported(release):
    imported = run_python(release, "-c", "import trmpc; print(trmpc.__file__)").stdout
    assert imported.startswith(str(release))


@pytest.mark.parametrize("suite", SUITES)
def test_the_releases_tests_still_pass(release, suite):
    result = run_python(release, "-m", "pytest", "--quiet", "--tb=short", *SUITES[suite])
    assert result.returncode == 0, result.stdout + result.stderr
