import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import trmpc

EXAMPLES = Path(__file__).parents[2] / "examples/robots"


def figures(pattern, script, *arguments):
    """The numbers in each line that the script prints."""
    output = subprocess.check_output(
        [sys.executable, EXAMPLES / script, *arguments],
        env={**os.environ, "MUJOCO_GL": "disable"},
        text=True,
    )
    return [[float(x) for x in re.match(pattern, line).groups()] for line in output.splitlines()]


# The cheetah starts from rest: a mean reward of 0.5 is 5 m/s. Standing still earns the walker 0.17.
@pytest.mark.parametrize(("task", "least"), [("cheetah-run", 0.5), ("walker-walk", 0.75)])
def test_dm_control_rewards_the_gait(task, least):
    [[earned, steps]] = figures(r"return (\d+) of (\d+)", "control_suite.py", task, "--steps=300")
    assert steps == 300
    assert earned / steps >= least


def test_the_quadruped_keeps_the_speed_that_is_asked():
    stretches = figures(r"asked for (\S+) m/s: went (\S+) m/s, .* (\S+) m high", "quadruped.py")
    assert [asked for asked, _, _ in stretches] == [0.5, 1, -0.4]
    for asked, went, height in stretches:
        assert went == pytest.approx(asked, abs=0.15)
        assert height >= 0.24


def test_the_arm_reaches_past_the_ball():
    [[away, nearest]] = figures(r"(\S+) mm from the goal, .* (\S+) mm", "arm.py")
    assert away <= 2
    assert nearest >= 20


def test_the_require_alone_keeps_the_arm_off_the_ball_that_it_would_hit():
    arm = runpy.run_path(EXAMPLES / "arm.py")
    with trmpc.local() as client:
        guarded = re.sub(r"cost room.*", "", arm["problem"](client))
        with client.open(guarded) as session:
            away, nearest = arm["reach"](session)
        assert away <= 0.002
        assert nearest >= 0.01  # A require holds at the plan's steps, and not between them.
        with client.open(re.sub(r"require clear.*", "", guarded)) as session:
            assert arm["reach"](session)[1] < 0


def test_the_finger_pushes_the_box_to_each_goal():
    distances = figures(r"the box is (\d+) mm", "push.py")
    assert len(distances) == 3
    assert all(away <= 30 for [away] in distances), distances
