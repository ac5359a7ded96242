"""Connects a driver to ROS: parameters, topics, and the loop that serves them."""

from __future__ import annotations

import math
from time import monotonic
from typing import Any, Callable

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState

from .._client.blocking import Client
from .._errors import Error, NoAnswerError, unknown
from ._base import Base
from ._diagnostics import OK, diagnose
from ._driver import Driver, Mode
from ._params import Params
from ._server import find_problem, is_gone
from ._settings import Settings
from ._topics import Commands, Input, plan_message
from ._transforms import transform_lookup
from ._world import World

_OPTIONS = "options."
_SECONDS_BETWEEN_REPORTS = 1.0
_SECONDS_BETWEEN_ADAPTING = 0.25


class Controller:
    """Runs on one thread, so that nothing can publish after a stop."""

    def __init__(
        self, node: Any, client: Client, settings: Settings, given: dict[str, Any]
    ) -> None:
        self._node, self._client, self._settings = node, client, settings
        origin, text = find_problem(client, settings.problem)
        problem = client.check(**origin)
        lookup = transform_lookup(node, self._now, settings.transform_timeout)
        self._world = world = World(problem, text, settings, lookup)
        self._params = Params(problem, world.filled_params)
        values = self._params.changes(given)
        values["params"].update(world.fixed_params)
        options = {n[len(_OPTIONS) :]: v for n, v in given.items() if n.startswith(_OPTIONS)}
        label, record = node.get_fully_qualified_name(), settings.record or None
        self._session = client.open(**origin, **values, **options, label=label, record=record)
        self._driver = Driver(self._session, world, settings, self._now)

        self._commands = Commands(node, world.robot, settings, self._driver.period)
        self._plans = node.create_publisher(Path, "local_plan", 1)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._reported = self._logged = ""
        self._reported_at = self._logged_at = self._adapted_at = -math.inf
        self._messages_taken = 0
        self._inputs: list[Input] = []
        self._unreadable_updates = ""  # Their topic
        self._subscribe()
        self._declare(given)

    def run(self, is_told_to_end: Callable[[], bool]) -> None:
        executor = SingleThreadedExecutor()
        executor.add_node(self._node)
        try:
            while not is_told_to_end():
                executor.spin_once(timeout_sec=self._driver.period / 4)
                if self._driver.is_due and self._driver.mode is not Mode.IDLE:
                    self._catch_up(executor)
                self._tick()
                self._adapt()
                self._report()
        finally:
            stop = self._driver.halt(Mode.STOPPED, "the node ends", at_once=True)
            if stop is not None:
                self._commands.publish(stop)
                self._commands.flush()

    def _now(self) -> float:
        return float(1e-9 * self._node.get_clock().now().nanoseconds)

    def _subscribe(self) -> None:
        world, settings = self._world, self._settings
        # Joints may come in several messages, of which none may be lost to the next.
        kind, topic, depth = (
            (Odometry, "odom", 1)
            if isinstance(world.robot, Base)
            else (JointState, "joint_states", 10)
        )
        qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        take_state = self._counted(self._driver.take_state)
        self._node.create_subscription(kind, settings.state_topic or topic, take_state, qos)
        if world.takes_paths:
            self._listen(Path, settings.path_topic, world.task.take_path)
        if world.takes_goals:
            self._listen(PoseStamped, settings.goal_topic, world.task.take_goal)
        if not world.costmap.is_wanted:
            return
        self._listen(OccupancyGrid, settings.map_topic, world.costmap.take)
        updates = self._node.resolve_topic_name(settings.map_topic) + "_updates"
        try:
            from map_msgs.msg import OccupancyGridUpdate
        except ImportError:
            self._unreadable_updates = updates
        else:
            self._listen(OccupancyGridUpdate, updates, world.costmap.take_update, is_update=True)

    def _listen(
        self, kind: type, topic: str, take: Callable[[Any, float], None], is_update: bool = False
    ) -> None:
        callback = self._counted(take)
        self._inputs.append(Input(self._node, kind, topic, callback, is_update=is_update))

    def _counted(self, take: Callable[[Any, float], None]) -> Callable[[Any], None]:
        def callback(message: Any) -> None:
            self._messages_taken += 1
            take(message, self._now())

        return callback

    def _catch_up(self, executor: Any) -> None:
        """Takes the messages that wait, so that a step does not start from the oldest of them."""
        deadline, quiet_spins = monotonic() + self._driver.period / 4, 0
        while quiet_spins < 2 and monotonic() < deadline:  # One may have served the clock.
            before = self._messages_taken
            executor.spin_once(timeout_sec=0)
            quiet_spins = quiet_spins + 1 if self._messages_taken == before else 0

    def _tick(self) -> None:
        driver, robot, last_reply = self._driver, self._world.robot, self._driver.reply
        control = driver.tick()
        if control is not None:
            self._commands.publish(control)
        is_new = driver.reply is not last_reply and self._plans.get_subscription_count()
        if driver.reply and is_new and isinstance(robot, Base):
            self._plans.publish(plan_message(driver.reply.plan, robot.fields, self._world.frame))

    def _adapt(self) -> None:
        if monotonic() - self._adapted_at < _SECONDS_BETWEEN_ADAPTING:
            return
        self._adapted_at = monotonic()
        for subscription in self._inputs:
            subscription.adapt()
        if self._unreadable_updates and self._node.count_publishers(self._unreadable_updates):
            self._world.costmap.refusal = f"reading {self._unreadable_updates} needs map_msgs"
        has_stopped = self._driver.is_unanswered and self._driver.mode is Mode.STOPPED
        if has_stopped and not self._settings.server and is_gone(self._client.address):
            raise Error("the node's own server is gone")

    def _report(self) -> None:
        level, message, values = diagnose(self._driver)
        now = monotonic()
        if message == self._reported and now - self._reported_at < _SECONDS_BETWEEN_REPORTS:
            return
        self._reported, self._reported_at = message, now
        values.update(server=self._client.address, frame=self._world.frame)
        status = DiagnosticStatus(
            level=bytes([level]),
            name=f"{self._node.get_fully_qualified_name().lstrip('/')}: controller",
            message=message,
            hardware_id=self._session.problem.name,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(report)
        if message != self._logged and now - self._logged_at >= _SECONDS_BETWEEN_REPORTS:
            self._logged, self._logged_at = message, now
            if level == OK:  # A line of code keeps the severity that it first logged with.
                self._node.get_logger().info(message)
            else:
                self._node.get_logger().warning(message)

    def _declare(self, given: dict[str, Any]) -> None:
        node, live = self._node, {**self._params.defaults(), "enabled": True}
        fixed = {name: value for name, value in vars(self._settings).items() if name not in live}
        fixed.update({name: value for name, value in given.items() if name.startswith(_OPTIONS)})
        for name, value in {**fixed, **live}.items():
            if node.has_parameter(name):
                node.undeclare_parameter(name)
            descriptor = ParameterDescriptor(dynamic_typing=True, read_only=name in fixed)
            node.declare_parameter(name, None if value == () else value, descriptor)
        for name in given.keys() - {*fixed, *live, "use_sim_time"}:
            if not name.startswith(("qos_overrides.", "start_type_description")):
                node.get_logger().warning(unknown("parameter", name, fixed))
        node.add_on_set_parameters_callback(self._set_parameters)

    def _set_parameters(self, parameters: list[Any]) -> Any:
        # An unchanged value is not sent, since it would restart the param's estimate.
        changed = {
            p.name: p.value
            for p in parameters
            if not np.array_equal(p.value, self._node.get_parameter_or(p.name).value)
        }
        try:
            enabled = changed.get("enabled", self._settings.enabled)
            if not isinstance(enabled, bool):
                raise Error("enabled must be true or false")
            changes = self._params.changes(changed)
            if any(changes.values()):
                self._session.update(**changes, timeout=self._driver.step_timeout)
        except NoAnswerError:
            pass  # The session delivers them when it can.
        except Error as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._settings.enabled = enabled
        return SetParametersResult(successful=True)
