"""The rest of a robot's ROS graph, in the test's process, beside the node in its own."""

import os
import subprocess
import sys
import time
from pathlib import Path

import messages
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock

ROOT = Path(__file__).parents[3]
PATIENCE = 60  # Seconds, for a machine that is busy
ANSWER_SECONDS = 0.9  # A tick waits no longer, or the node would find that the clock stands still.


class Peer:
    def __init__(self):
        self.node = rclpy.create_node("robot")
        self.now = 10.0
        self.process = None
        self.message, self.values = "", {}  # Of the last diagnostics
        self.reports = {}  # The last values for each message
        self._publishers = {}
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._take_diagnostics, 50)

    def start(self, example=None, stand_ins=False, **parameters):
        """By default in lock step, on simulated time."""
        command = [sys.executable, "-m", "trmpc.ros", "--ros-args"]
        if example:
            command += ["--params-file", ROOT / "examples/ros" / example]
        for name, value in {"use_sim_time": True, "step_timeout": PATIENCE, **parameters}.items():
            command += ["-p", f"trmpc:{name}:={value!r}"]
        environment = dict(os.environ)
        if stand_ins:
            environment["PYTHONPATH"] += f":{Path(__file__).parent / 'stand_ins'}"
        self.process = subprocess.Popen(command, env=environment)

    def close(self):
        if self.process:
            self.process.terminate()
            self.process.wait(PATIENCE)
        self._executor.shutdown()
        self.node.destroy_node()

    def listen(self, kind, topic):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, 100)
        return heard

    def publish(self, kind, topic, message, qos=10):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(kind, topic, qos)
        self._publishers[topic].publish(messages.fill(kind(), message, PoseStamped))

    def advance(self, seconds):
        self.now += seconds
        self.publish(Clock, "/clock", messages.Message(clock=messages.stamp(self.now)))

    def spin(self, until=lambda: False, seconds=PATIENCE):
        deadline = time.monotonic() + seconds
        while not until() and time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=0.005)
        return bool(until())

    def repeat(self, action, until):
        deadline = time.monotonic() + 3 * PATIENCE
        while not until():
            assert self.process.poll() is None, "the node has ended"
            assert time.monotonic() < deadline, self.message
            action()

    def set_parameter(self, name, value):
        client = self.node.create_client(SetParameters, "/trmpc/set_parameters")
        assert client.wait_for_service(PATIENCE)
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        answer = client.call_async(request)
        assert self.spin(answer.done)
        return answer.result().results[0]

    def _take_diagnostics(self, report):
        self.message = report.status[0].message
        self.values = {pair.key: pair.value for pair in report.status[0].values}
        self.reports[self.message] = self.values
