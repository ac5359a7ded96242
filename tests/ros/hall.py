"""A hall with walls one cell thick, and a base in it that is not quite any model."""

import math

import numpy as np

CELL = 0.05
ORIGIN = np.array([-1.0, -2.0])
CORNERS = [[0.3, 0.2], [0.3, -0.2], [-0.2, -0.2], [-0.2, 0.2]]
BASES = ["differential", "omnidirectional", "ackermann"]
# The base's centre can follow this, but its footprint would hit the second door's post.
WAYPOINTS = [[0, 0], [2, 0], [3, 0.75], [4.2, 0.75], [5.2, 1]]
GOAL_YAW = 1.2


def occupancy():
    cells = np.zeros((100, 160), np.int8)
    cells[:, 50] = cells[:, 90] = 100
    cells[32:48, 50] = cells[53:69, 90] = 0  # Doors of 0.8 m
    cells[:10] = -1
    return cells


def path_from(position, waypoints=WAYPOINTS):
    """As a planner sends it again: dense, and from the point nearest to the robot on."""
    lengths = np.append(0, np.cumsum(np.hypot(*np.diff(waypoints, axis=0).T)))
    along = np.linspace(0, lengths[-1], 60)
    points = np.column_stack([np.interp(along, lengths, axis) for axis in np.transpose(waypoints)])
    return points[np.hypot(*(points - position[:2]).T).argmin() :]


def turn(yaw):
    return np.array([[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]])


class Plant:
    """Its wheels lag by 0.1 s, and slip by 5 %."""

    def __init__(self, kind, pose=(0, 0, 0), cells=None):
        self.kind, self.pose, self.twist = kind, np.array(pose, float), np.zeros(3)
        self.cells = occupancy() if cells is None else cells
        self.least_gap = math.inf

    def move(self, command, seconds):
        forward, left, spin = command
        assert left == 0 or self.kind == "omnidirectional"
        assert abs(spin) <= abs(forward) / 0.6 + 1e-9 or self.kind != "ackermann"
        for _ in range(4):
            self.twist += (0.95 * np.array(command) - self.twist) * -math.expm1(-seconds / 4 / 0.1)
            self.pose += (
                seconds / 4 * np.array([*turn(self.pose[2]) @ self.twist[:2], self.twist[2]])
            )
            self.least_gap = min(self.least_gap, self._gap())

    def errors(self, goal=(*WAYPOINTS[-1], GOAL_YAW)):
        return math.dist(self.pose[:2], goal[:2]), abs(
            math.remainder(self.pose[2] - goal[2], math.tau)
        )

    def _gap(self):
        """From the footprint to the circle around the nearest occupied cell."""
        centres = ORIGIN + CELL * (np.argwhere(self.cells == 100)[:, ::-1] + 0.5)
        local = (centres - self.pose[:2]) @ turn(self.pose[2])
        beyond = local - np.clip(local, np.min(CORNERS, axis=0), np.max(CORNERS, axis=0))
        return np.hypot(*beyond.T).min(initial=math.inf) - CELL / math.sqrt(2)
