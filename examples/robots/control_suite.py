"""Runs dm_control's cheetah-run or walker-walk as they come, and prints their own return.

Needs dm-control. On a machine without a display, set MUJOCO_GL=disable.
"""

import argparse

import trmpc
from dm_control import suite
from dm_control.rl.control import Environment

CHEETAH = """
cost slow = -com_velocity(torso)[0]

option precision = float32
option samples = 157
option sigma = 1
"""
# The reward is flat while the walker lies on the floor, so these costs slope all the way up.
WALKER = """
cost low = 3 * max(1.25 - position(torso)[2], 0)
cost lean = 0.5 * (1 - rotation(torso)[2, 2])
cost pace = 0.5 * abs(com_velocity(torso)[0] - 1.4)

option precision = float32
"""
TASKS = {"cheetah-run": (60, CHEETAH), "walker-walk": (24, WALKER)}  # Each plans 0.6 s ahead.


def load(task: str, seed: int) -> Environment:
    return suite.load(*task.split("-"), task_kwargs={"random": seed})


def problem(client: trmpc.Client, task: str, env: Environment) -> str:
    horizon, costs = TASKS[task]
    model, dt = env.physics.model, env.control_timestep()
    return trmpc.from_mujoco(model, horizon=horizon, dt=dt, check=client) + costs


def episode(session: trmpc.Session, env: Environment, steps: int) -> list[float]:
    env.reset()
    rewards = []
    for _ in range(steps):
        reply = session.step(env.physics.get_state(), time=env.physics.time())
        rewards.append(env.step(reply.control).reward)
    return rewards


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=TASKS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, default=1000, help="a whole episode has 1000")
    arguments = parser.parse_args()

    env = load(arguments.task, arguments.seed)
    with trmpc.local() as client, client.open(problem(client, arguments.task, env)) as session:
        rewards = episode(session, env, min(arguments.steps, 1000))
    print(f"return {sum(rewards):.0f} of {len(rewards)}")
