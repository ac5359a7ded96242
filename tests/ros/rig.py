"""The node's logic without ROS, on a real server and a clock of the test's."""

from pathlib import Path

import hall
import messages
from trmpc.ros._driver import Driver
from trmpc.ros._geometry import refuse_other_frames
from trmpc.ros._settings import Settings
from trmpc.ros._world import World

ROOT = Path(__file__).parents[2]


def problem_text(name):
    return (ROOT / "problems" / f"{name}.mpc").read_text()


class Rig:
    def __init__(self, client, text, lookup=refuse_other_frames, params=None, **given):
        self.now = 100.0
        self.settings = Settings.of({"problem": "text", "step_timeout": 60, **given})
        self.world = World(client.check(text), text, self.settings, lookup)
        self.session = client.open(text, params={**self.world.fixed_params, **(params or {})})
        self.driver = Driver(self.session, self.world, self.settings, lambda: self.now)

    def tick(self, *states, seconds=0.1):
        """The command, or None if the node is silent."""
        self.now += seconds
        for state in states:
            self.driver.take_state(state, self.now)
        control = self.driver.tick()
        return None if control is None else self.world.robot.command(control)


class BaseRig(Rig):
    def __init__(self, client, kind="differential", start=(0, 0, 0), cells=None, **given):
        if kind in hall.BASES:
            given = {"footprint": str(hall.CORNERS), **given}
        super().__init__(client, problem_text(kind), **given)
        self.plant = hall.Plant(kind, start, cells)
        self.world.costmap.take(messages.grid(self.plant.cells), self.now)

    def send_path(self, points=hall.WAYPOINTS, yaw=hall.GOAL_YAW, **keywords):
        self.world.task.take_path(messages.path(points, yaw, **keywords), self.now)

    def send_goal(self, *pose, **keywords):
        self.world.task.take_goal(messages.goal(*pose, **keywords), self.now)

    def drive(self, ticks=1, each=lambda: None):
        """Until the node is at its goal. Returns the last command."""
        for _ in range(ticks):
            each()
            command = self.tick(
                messages.odometry(self.plant.pose, self.plant.twist, self.now + 0.1)
            )
            self.plant.move([command[i] for i in (0, 1, 5)] if command else [0, 0, 0], 0.1)
            if self.driver.reason == "at the goal":
                break
        return command
