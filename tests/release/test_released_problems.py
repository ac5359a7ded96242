"""Each problem that the release shipped, or showed in its manual, still reaches its `success`."""

import json
import subprocess

import pytest
from released import problem_text

PROBLEMS = ["arm", "cartpole", "pendulum", "quadrotor", "racer", "rover", "truck"]
PROBLEMS += ["README.md:0", "docs/tuning.md:0", *(f"docs/language.md:{i}" for i in range(5))]


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_released_problem_still_succeeds(name, tmp_path):
    file = tmp_path / "released.mpc"
    file.write_text(problem_text(name), encoding="utf-8")
    report = json.loads(subprocess.check_output(["trmpc", "simulate", file, "--runs=2", "--json"]))
    assert [run["failure"] for run in report["per_run"]] == [None, None]
