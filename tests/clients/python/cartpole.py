"""A cart-pole that is simulated apart from the server, in steps of a millisecond."""

import collections
import math

LINES = """
estimate cart_mass in [0.5, 2]
estimate half_length in [0.25, 1]
"""


def lagging(text, lag=0):
    force = "control force in [-20, 20]"
    return text.replace(force, f"param lag = {lag}\n{force} delay lag")


class Cartpole:
    def __init__(self, angle=0.0, cart_mass=1.0, half_length=0.5, delay=0.0):
        self.state = [0.0, 0.0, angle, 0.0]
        self.cart_mass, self.half_length = cart_mass, half_length
        self.milliseconds = 0
        self.widest = 0.0
        self._commands = collections.deque([0.0] * round(1000 * delay))

    @property
    def time(self):
        return self.milliseconds / 1000

    def run(self, command, milliseconds=20):
        for _ in range(milliseconds):
            self._commands.append(float(command[0]))
            force = self._commands.popleft()
            middle = [x + 5e-4 * d for x, d in zip(self.state, self._slope(self.state, force))]
            self.state = [x + 1e-3 * d for x, d in zip(self.state, self._slope(middle, force))]
            self.widest = max(self.widest, abs(self.state[2]))
        self.milliseconds += milliseconds

    def _slope(self, state, force):
        _, speed, angle, spin = state
        mass, sin, cos = self.cart_mass + 0.1, math.sin(angle), math.cos(angle)
        push = (force + 0.1 * self.half_length * spin**2 * sin) / mass
        turn = (9.81 * sin - cos * push) / (self.half_length * (4 / 3 - 0.1 * cos**2 / mass))
        return [speed, push - 0.1 * self.half_length * turn * cos / mass, spin, turn]

    def drive(self, session, ticks, **keywords):
        for _ in range(ticks):
            reply = session.step(self.state, time=self.time, **keywords)
            self.run(reply.control)
        return reply
