"""Swings up 64 of Gymnasium's pendulums at once, with one message to the server for each tick."""

import gymnasium as gym
import numpy as np
import trmpc

PENDULUM = """
dt 0.05
horizon 40
state angle, speed
control torque in [-2, 2]
let new_speed = clamp(speed + 0.05 * (15 * sin(angle) + 3 * torque), -8, 8)
next angle = angle + 0.05 * new_speed
next speed = new_speed
cost upright = atan2(sin(angle), cos(angle))^2 + 0.1 * speed^2 + 0.001 * torque^2
"""

envs = gym.make_vec("Pendulum-v1", num_envs=64)
with trmpc.local() as client:
    sessions = [client.open(PENDULUM, seed=k) for k in range(envs.num_envs)]
    observations, _ = envs.reset(seed=0)
    ended = starting = np.zeros(envs.num_envs, bool)
    totals = np.zeros(envs.num_envs)
    returns: list[float] = []
    while len(returns) < 2 * envs.num_envs:
        cos, sin, speed = observations.T
        states = np.stack([np.arctan2(sin, cos), speed], axis=1)
        replies = client.step_all(sessions, states, each=[{"reset": new} for new in starting])
        controls = []
        for reply in replies:
            if isinstance(reply, trmpc.Error):  # Each robot has its own reply or error.
                raise reply
            controls.append(reply.control)
        # Gymnasium starts an episode in the step after the last one has ended.
        starting = ended
        observations, rewards, terminated, truncated, _ = envs.step(np.array(controls))
        ended = terminated | truncated
        totals += rewards
        returns.extend(totals[ended])
        totals[ended] = 0
print(f"{len(returns)} episodes: mean return {np.mean(returns):.1f}")
