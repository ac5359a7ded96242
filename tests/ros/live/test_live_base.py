import math
import os
import signal
import subprocess
import time

import hall
import messages
import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from peer import ANSWER_SECONDS, PATIENCE, ROOT
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
MAP = "local_costmap/costmap"


class Base:
    """It keeps to its last command for ever, and gets its path again at every tick."""

    def __init__(self, peer, kind="differential", command=Twist, map_qos=LATCHED, **parameters):
        self.peer, self.plant = peer, hall.Plant(kind, (0, 0, 0.4))
        self.command = [0, 0, 0]
        self.heard = peer.listen(command, "cmd_vel")
        self.frame = "odom"
        self.send_map = lambda: peer.publish(
            OccupancyGrid, MAP, messages.grid(self.plant.cells, frame=self.frame), map_qos
        )
        self.send_map()
        peer.start("base.yaml", command_type=command.__name__, **{"problem": kind, **parameters})

    def tick(self, odometry=True, is_answered=True):
        peer, plant = self.peer, self.plant
        path = messages.path(hall.path_from(plant.pose), hall.GOAL_YAW, self.frame)
        peer.publish(Path, "plan", path)
        peer.advance(0.1)
        if odometry:
            peer.publish(Odometry, "odom", self.odometry(peer.now), qos_profile_sensor_data)
        peer.spin(lambda: self.heard, ANSWER_SECONDS if any(self.command) and is_answered else 0.05)
        self.take_commands()
        plant.move(self.command, 0.1)

    def odometry(self, time):
        return messages.odometry(self.plant.pose, self.plant.twist, time)

    def take_commands(self):
        self.peer.spin(seconds=0.002)
        if self.heard:
            twist = getattr(self.heard[-1], "twist", self.heard[-1])
            self.command = [twist.linear.x, twist.linear.y, twist.angular.z]
            self.heard.clear()
        return self.command

    def get_going(self):
        self.peer.repeat(self.tick, until=lambda: self.plant.twist[0] > 0.4)
        return self

    def seconds_until_stop(self, **keywords):
        """On the simulated clock."""
        # A command that is still on its way would pass for the answer to the next tick.
        self.peer.spin(seconds=0.2)
        self.take_commands()
        start = self.peer.now
        self.peer.repeat(lambda: self.tick(**keywords), until=lambda: not any(self.command))
        return round(self.peer.now - start, 6)


@pytest.mark.parametrize(("kind", "command"), list(zip(hall.BASES, [Twist, TwistStamped, Twist])))
def test_follows_a_path_through_thin_walls_and_stops_on_its_goal(peer, kind, command):
    base, plans = Base(peer, kind, command), peer.listen(Path, "local_plan")
    start = base.get_going().peer.now
    peer.repeat(base.tick, until=lambda: "at the goal" in peer.message or peer.now > start + 30)
    seconds = peer.now - start
    for _ in range(15):
        base.tick()
    distance, turn = base.plant.errors()
    print(
        f"{kind}: {seconds:.1f} s, {distance:.3f} m, {turn:.3f} rad, {base.plant.least_gap:.3f} m"
    )
    assert peer.message == "idle: at the goal"
    assert base.command == [0, 0, 0]
    assert distance < 0.1 and turn < 0.1
    assert base.plant.least_gap > 0
    end = plans[-1].poses[-1].pose.position
    assert plans[-1].header.frame_id == "odom"
    assert math.dist([end.x, end.y], hall.WAYPOINTS[-1]) < 0.1


def test_stops_when_the_state_stops_and_goes_on_when_time_starts_again(peer, server):
    base = Base(peer, server=server).get_going()
    base.tick(odometry=False, is_answered=False)
    assert any(base.command)
    seconds = 0.1 + base.seconds_until_stop(odometry=False)
    print(f"stop {seconds:.1f} s after the last state")
    assert seconds <= 0.4 + 1e-6  # The first tick after state_timeout
    assert peer.spin(lambda: peer.message == "stopped: the odometry is older than state_timeout")
    peer.now, base.plant.twist[:] = 0, 0
    base.get_going()


def test_follows_its_plan_when_the_server_is_killed_then_stops_and_comes_back(peer, tmp_path):
    address = f"unix:{tmp_path}/server"
    base, servers = Base(peer, server=address, step_timeout=0.15), []

    def serve():
        servers.append(subprocess.Popen(["trmpc", "serve", f"--listen={address}"]))

    try:
        serve()
        base.get_going()
        servers[0].kill()
        seconds = base.seconds_until_stop()
        print(f"stop {seconds:.1f} s after the server's end")
        assert 2 <= seconds <= 3  # The plan's length
        assert peer.spin(lambda: peer.message.startswith("stopped: the server does not answer"))
        serve()
        base.get_going()
        assert base.plant.least_gap > 0
    finally:
        for server in servers:
            server.kill()
            server.wait()


def test_stops_and_ends_when_its_own_server_is_killed(peer):
    base = Base(peer, step_timeout=0.15, outage_timeout=0.45).get_going()
    server = peer.process.pid
    for _ in "the shell", "the server":
        with open(f"/proc/{server}/task/{server}/children") as children:
            server = int(children.read())
    os.kill(server, signal.SIGKILL)
    assert base.seconds_until_stop() <= 0.5
    assert peer.process.wait(PATIENCE) == 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_stops_when_it_shuts_down(peer, server, number):
    base = Base(
        peer, server=server, state_timeout=PATIENCE
    ).get_going()  # So that nothing else stops it
    peer.process.send_signal(number)
    assert peer.process.wait(PATIENCE) == 0
    assert peer.spin(lambda: not any(base.take_commands()))


def test_on_the_wall_clock_with_a_map_that_is_not_latched(peer, server):
    base = Base(peer, server=server, map_qos=qos_profile_sensor_data, use_sim_time=False)

    def publish():
        base.send_map()
        peer.publish(Path, "plan", messages.path(hall.WAYPOINTS))
        peer.publish(Odometry, "odom", base.odometry(time.time()))
        peer.spin(seconds=0.02)

    peer.repeat(publish, until=lambda: base.take_commands()[0] > 0.2)
    start = time.monotonic()
    assert peer.spin(lambda: not any(base.take_commands()))
    print(f"stop {time.monotonic() - start:.2f} s after the last state, on the wall clock")
    assert peer.spin(lambda: "older than state_timeout" in peer.message)


def test_params_change_live(peer, server):
    base = Base(peer, server=server).get_going()
    assert peer.set_parameter("params.top_speed", 0.2).successful
    for name, value, cause in [
        ("params.top_speed", -1, "forward"),
        ("params.room", math.nan, "room"),
        ("params.room", [1.0, 2.0], "room"),
        ("state_timeout", 9.0, "read-only"),
    ]:
        result = peer.set_parameter(name, value)
        assert not result.successful and cause in result.reason
    peer.repeat(base.tick, until=lambda: base.command[0] == pytest.approx(0.2))
    assert peer.set_parameter("enabled", False).successful
    assert base.seconds_until_stop() <= 0.1


def test_an_estimate_shows_in_the_diagnostics_and_restarts_only_at_a_change(peer, server, tmp_path):
    text = (
        (ROOT / "problems/differential.mpc")
        .read_text()
        .replace("= forward *", "= slip * forward *")
    )
    problem = tmp_path / "slipping.mpc"
    problem.write_text(
        text.replace("state x", "param slip = 0.5\nestimate slip in [0.2, 2]\nstate x")
    )
    base = Base(peer, server=server, problem=str(problem), **{"params.slip": 0.6})

    def slip_after_setting(name, value):
        """As of a step at rest, which teaches nothing."""
        assert peer.set_parameter("enabled", False).successful
        for _ in range(12):
            base.tick()
        assert peer.set_parameter(name, value).successful
        peer.reports.clear()
        assert peer.set_parameter("enabled", True).successful
        peer.repeat(base.tick, until=lambda: "idle: starting" in peer.reports)
        return float(peer.reports["idle: starting"]["estimate.slip"])

    peer.repeat(base.tick, until=lambda: base.plant.pose[0] > 1)
    assert slip_after_setting("params.slip", 0.6) == pytest.approx(0.95, abs=0.1)
    assert float(peer.values["deviation.slip"]) < 0.1
    assert slip_after_setting("params.slip", 1.9) == pytest.approx(1.9, abs=0.1)


def test_without_tf2_or_map_msgs_it_refuses_what_needs_them(peer, server):
    base = Base(peer, server=server)
    base.frame = "map"
    peer.repeat(base.tick, until=lambda: "frame 'map' is not 'odom'" in peer.message)
    assert not base.plant.twist.any()
    peer.publish(OccupancyGrid, f"{MAP}_updates", messages.grid([[100]]))
    peer.repeat(base.tick, until=lambda: "needs map_msgs" in peer.message)


def test_uses_tf2_and_map_updates_where_they_are_installed(peer, server):
    base = Base(peer, server=server, stand_ins=True)
    base.frame = "map"
    base.send_map()
    base.odometry = lambda time: messages.odometry(base.plant.pose - [5, 0, 0], time=time)

    def tick():
        shift = messages.Message(translation=messages.vector(5))
        transform = {"child_frame_id": "odom", "transform": shift}
        header = messages.header("map", peer.now)
        peer.publish(TransformStamped, "/tf", messages.Message(header=header, **transform))
        base.tick()

    peer.repeat(tick, until=lambda: base.plant.pose[0] > 0.3)
    assert peer.values["frame"] == "map"
    assert 0.9 <= base.seconds_until_stop() <= 1.2
    assert peer.spin(lambda: "older than transform_timeout" in peer.message)

    def block():
        wall = messages.grid(np.full((100, 60), 100), (0, 0, 0), frame="map")
        peer.publish(OccupancyGrid, f"{MAP}_updates", wall)
        tick()

    peer.repeat(block, until=lambda: peer.values["status"] == "INFEASIBLE")


def test_a_misspelt_param_ends_it(peer, capfd):
    peer.start("base.yaml", **{"params.top_sped": 0.1})
    assert peer.process.wait(PATIENCE) == 1
    assert "did you mean 'top_speed'" in capfd.readouterr().err
