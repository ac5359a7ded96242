"""Writes dm_control's cheetah-run and walker-run as problem files, for the paper's comparison.

It needs the Python package with its `mujoco` extra, and `dm-control`. Then:

    trmpc study FOLDER/cheetah.mpc FOLDER/walker.mpc --experiment locomotion
"""

import argparse
from importlib.metadata import distribution
from pathlib import Path

import trmpc

REWARDS = {
    "cheetah": "let reward = clamp(com_velocity(torso)[0] / 10, 0, 1)",
    "walker": """\
let standing = 0.1^((max(1.2 - position(torso)[2], 0) / 0.6)^2)
let upright = (1 + rotation(torso)[2, 2]) / 2
let moving = clamp(com_velocity(torso)[0] / 8, 0, 1)
let reward = (3 * standing + upright) / 4 * (5 * moving + 1) / 6""",
}
TASK = """
cost missed = 1 - reward
terminal missed_last = missed

start qvel = [normal(0, 0.1) for i in range(len(qvel))]
steps 50
"""


def problem_text(name: str) -> str:
    model = distribution("dm-control").locate_file(f"dm_control/suite/{name}.xml")
    robot = trmpc.from_mujoco(str(model), horizon=10, dt=0.05, timestep=0.01)
    return f"{robot}\n{REWARDS[name]}\n{TASK}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for name in REWARDS:
        (folder / f"{name}.mpc").write_text(problem_text(name), encoding="utf-8")


if __name__ == "__main__":
    main()
