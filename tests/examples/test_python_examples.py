import re
import statistics
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def run(code, folder):
    (folder / "example.py").write_text(code)
    return subprocess.check_output([sys.executable, "example.py"], cwd=folder, text=True)


def test_the_readme_swings_up_gymnasiums_pendulum(tmp_path):
    code = python_blocks("README.md")[0]
    assert code == (ROOT / "examples/pendulum.py").read_text()
    assert len(code.splitlines()) <= 25
    returns = dict(re.findall(r"seed (\d+): return (\S+)", run(code, tmp_path)))
    assert list(returns) == [str(seed) for seed in range(100)]
    assert statistics.mean(map(float, returns.values())) >= -170


def test_the_readme_makes_gymnasiums_cheetah_run(tmp_path):
    output = run(python_blocks("README.md")[1], tmp_path)
    assert float(re.search(r"(\S+) m in 5 s", output)[1]) > 12


def test_step_all_drives_a_vector_environment(tmp_path):
    output = run((ROOT / "examples/vector_env.py").read_text(), tmp_path)
    episodes, mean = re.fullmatch(r"(\d+) episodes: mean return (\S+)\n", output).groups()
    assert int(episodes) == 128
    assert float(mean) >= -170


def test_the_cart_pole_stands_up_in_mujoco_although_its_physics_differ(tmp_path):
    output = run((ROOT / "examples/mujoco_cartpole.py").read_text(), tmp_path)
    assert "omega disagrees" in output
    ends = re.findall(r"(\S+) deg off upright, (\S+) m off centre", output)
    assert len(ends) == 9
    # The problem's own measure of success
    assert all(float(tilt) < 5.7 and float(distance) < 0.5 for tilt, distance in ends), output


def test_the_manuals_examples_run(tmp_path):
    output = run("\n".join(python_blocks("docs/python.md")), tmp_path)
    assert "OK (31, 4)" in output
    assert "speed disagrees" in output


def test_the_manuals_robots_import_and_reach_their_goals(tmp_path):
    drive_the_arm = """
data = mujoco.MjData(plant)
with trmpc.local() as client, client.open(text) as session:
    for _ in range(100):
        data.ctrl = session.step(np.concatenate([data.qpos, data.qvel])).control
        mujoco.mj_step(plant, data, 10)
print(f"{np.linalg.norm(data.body('tool0').xpos - [0.4, -0.3, 0.3]):.3f} m away")
"""
    output = run("\n".join(python_blocks("docs/robots.md")) + drive_the_arm, tmp_path)
    assert [float(metres) < 0.02 for metres in re.findall(r"(\S+) m away", output)] == [True, True]


def test_the_manual_of_learning_runs(tmp_path):
    output = run("\n".join(python_blocks("docs/estimation.md")), tmp_path)
    assert "(30, 1, 4)" in output
    assert float(re.search(r"length = (\S+) \+- ", output)[1]) == pytest.approx(1.2, abs=0.01)
