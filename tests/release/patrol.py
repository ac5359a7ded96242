"""A robot on a round course, whose session holds every kind of memory that a checkpoint can."""

import numpy as np
import trmpc

PROBLEM = """
dt 0.1
horizon 20
state x, y, yaw
param top_speed = 0.5
control v in [0, top_speed] rate [-2, 2] delay 0.1
control w in [-2, 2] rate [-4, 4] delay 0.2
reference pace = 0
map mud outside 0
path course
der x = v * cos(yaw)
der y = v * sin(yaw)
der yaw = w
cost off = 10 * distance(course, x, y)^2 + mud(x, y)
cost slow = (v - pace)^2 + 0.05 * w^2
terminal onward = 0.1 * remaining(course, x, y)
terminal pace_seen = pace
terminal mud_seen = mud(0.3, -0.2)
terminal clock_seen = 0.01 * time
require clear: hypot(x + 1.55, y) > 0.2
"""
FIRST_TIME = 100
SAVED_AT = 150  # In the second lap, where progress can only be known from memory


def open_session(client, file):
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    return client.open(
        file=file,
        seed=7,
        params={"top_speed": 1.2},
        references={"pace": np.linspace(0.6, 1, 250)},
        maps={"mud": trmpc.Grid(np.arange(64).reshape(8, 8) / 200, cell_size=0.5, origin=(-2, -2))},
        paths={"course": trmpc.Path(1.5 * np.c_[np.cos(angles), np.sin(angles)], closed=True)},
    )


def drive(session, state, commands, ticks):
    """`commands` are the last two, which have yet to act. Returns states, commands and replies."""
    states, commands, replies = [np.array(state)], list(commands), []
    for tick in ticks:
        time = FIRST_TIME + 0.1 * tick
        replies.append(session.step(states[-1], time=time, want_plan=True, want_terms=True))
        distance, turn = 0.1 * commands[-1][0], 0.1 * commands[-2][1]
        course = states[-1][2] + turn / 2
        chord = distance * np.sinc(turn / 2 / np.pi)
        states.append(states[-1] + np.array([chord * np.cos(course), chord * np.sin(course), turn]))
        commands.append(replies[-1].control)
    return np.array(states), np.array(commands), replies
