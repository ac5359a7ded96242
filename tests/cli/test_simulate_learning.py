import json
import subprocess
from pathlib import Path

import pytest

QUADROTOR = (Path(__file__).parents[2] / "problems/quadrotor.mpc").read_text()


def simulate(problem, *flags):
    command = ["trmpc", "simulate", problem, *flags]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.fixture
def learner(tmp_path):
    path = tmp_path / "learner.mpc"
    path.write_text(QUADROTOR + "estimate mass in [0.5, 3]\n")
    return path


def test_a_plant_param_changes_in_mid_run_and_is_learnt(learner):
    changes = ["--plant-param=mass=1.4@1", "--plant-param=mass=1.2@3"]
    for steps, mass in (20, 1), (60, 1.4), (100, 1.2):
        summary = json.loads(simulate(learner, *changes, f"--steps={steps}", "--json").stdout)
        end = summary["per_run"][0]["estimates"]["mass"]
        assert end["truth"] == mass
        assert end["value"] == pytest.approx(mass, abs=0.01)
    assert summary["conditions"] == {"plant-param.mass@1": "1.4", "plant-param.mass@3": "1.2"}
    assert "mass ends" in simulate(learner, *changes, "--steps=20").stdout


def test_a_controller_that_is_told_of_a_change_raises_no_alarm():
    for flag, state in ("--plant-param", "velocity[2]"), ("--param", None):
        done = simulate("quadrotor", f"{flag}=mass=1.4@0.5", "--steps=60", "--json")
        assert json.loads(done.stdout)["per_run"][0]["mismatch"] == state


@pytest.mark.parametrize(
    ("value", "complaint"), [("mass=1@soon", "time of the change"), ("mas=1@2", "'mass'")]
)
def test_a_bad_change_is_refused_before_the_run(value, complaint):
    done = simulate("quadrotor", f"--plant-param={value}")
    assert done.returncode != 0
    assert complaint in done.stderr
