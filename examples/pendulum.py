import gymnasium as gym
import numpy as np
import trmpc

def dynamics(x, u):  # The next state; angle 0 is upright.
    speed = np.clip(x[1] + 0.05 * (15 * np.sin(x[0]) + 3 * u[0]), -8, 8)
    return [x[0] + 0.05 * speed, speed]

def cost(x, u):
    angle = (x[0] + np.pi) % (2 * np.pi) - np.pi
    return angle**2 + 0.1 * x[1] ** 2 + 0.001 * u[0] ** 2

problem = trmpc.trace(dynamics, cost, states=["angle", "speed"], controls={"torque": (-2, 2)},
                      dt=0.05, horizon=40, discrete=True)
env = gym.make("Pendulum-v1")
with trmpc.local() as client:
    for seed in range(100):
        (cos, sin, speed), total = env.reset(seed=seed)[0], 0
        with client.open(problem) as session:
            for _ in range(200):
                reply = session.step([np.arctan2(sin, cos), speed])
                (cos, sin, speed), reward, *_ = env.step(reply.control)
                total += reward
        print(f"seed {seed}: return {total:.1f}")
