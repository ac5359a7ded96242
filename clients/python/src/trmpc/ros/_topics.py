"""Subscriptions that suit their publishers, and the messages that the node sends."""

from __future__ import annotations

import math
import os
from typing import Any, Callable, Sequence

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped, Vector3
from nav_msgs.msg import Path
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Header

from .._errors import InputError, unknown
from .._messages.reply import Plan
from .._numbers import Array
from ._base import Base
from ._geometry import Pose
from ._joints import Joints
from ._robot import Robot
from ._settings import Settings

_FIRST_STAMPED_DISTRO = "kilted"  # They are named in the order of the alphabet.


class Input:
    """A subscription that is reliable, and latched if it may be, as far as its publishers are."""

    def __init__(
        self, node: Any, kind: type, topic: str, take: Callable[[Any], None], *, is_update: bool
    ) -> None:
        self._node, self._kind, self._topic, self._take = node, kind, topic, take
        self._is_update = is_update  # Then each one counts, and one from the past must not.
        self._policies: tuple[bool, bool] | None = None
        self._subscription: Any = None
        self.adapt()

    def adapt(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        offers = [publisher.qos_profile for publisher in publishers]
        reliable = all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers)
        latched = {offer.durability for offer in offers} == {DurabilityPolicy.TRANSIENT_LOCAL}
        policies = reliable, latched and not self._is_update
        if self._subscription is not None:
            if policies == self._policies or not offers:
                return
            self._node.destroy_subscription(self._subscription)
        qos = QoSProfile(
            depth=100 if self._is_update else 1,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL
            if policies[1]
            else DurabilityPolicy.VOLATILE,
        )
        self._policies = policies
        self._subscription = self._node.create_subscription(
            self._kind, self._topic, self._take, qos
        )


class Commands:
    def __init__(self, node: Any, robot: Robot, settings: Settings, period: float) -> None:
        self._node, self._robot, self._period = node, robot, period
        makers: dict[str, Callable[[list[float]], Any]]
        if isinstance(robot, Joints):
            topic, kind = "joint_commands", settings.command_type or "JointState"
            makers = {
                "JointState": self._joint_state,
                "Float64MultiArray": lambda values: Float64MultiArray(data=values),
                "JointTrajectory": self._trajectory,
            }
            if kind == "Float64MultiArray" and not settings.command_joints:
                raise InputError(f"{kind} has no names: set command_joints to the controller's")
            if kind == "JointTrajectory" and set(robot.interfaces) != {"position"}:
                raise InputError(f"{kind} needs a problem whose controls are positions")
        else:
            is_stamped = os.environ.get("ROS_DISTRO", "") >= _FIRST_STAMPED_DISTRO
            topic = "cmd_vel"
            kind = settings.command_type or ("TwistStamped" if is_stamped else "Twist")
            makers = {"Twist": _twist, "TwistStamped": self._twist_stamped}
        if kind not in makers:
            raise InputError(unknown("command_type", kind, makers))
        self._make = makers[kind]
        message_class = type(self._make([0.0] * 6))
        self._publisher = node.create_publisher(message_class, settings.command_topic or topic, 1)

    def publish(self, control: Array) -> None:
        self._publisher.publish(self._make(self._robot.command(control)))

    def flush(self) -> None:
        self._publisher.wait_for_all_acked(Duration(seconds=1))

    def _header(self, frame: str = "") -> Any:
        return Header(stamp=self._node.get_clock().now().to_msg(), frame_id=frame)

    def _twist_stamped(self, values: list[float]) -> Any:
        assert isinstance(self._robot, Base)
        return TwistStamped(header=self._header(self._robot.child_frame), twist=_twist(values))

    def _joint_state(self, values: list[float]) -> Any:
        assert isinstance(self._robot, Joints)
        kinds = self._robot.interfaces
        arrays = {
            wanted: [value if kind == wanted else math.nan for kind, value in zip(kinds, values)]
            for wanted in kinds
        }
        return JointState(header=self._header(), name=self._robot.names, **arrays)

    def _trajectory(self, values: list[float]) -> Any:
        from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

        assert isinstance(self._robot, Joints)
        due = Duration(seconds=self._period).to_msg()
        point = JointTrajectoryPoint(positions=values, time_from_start=due)
        return JointTrajectory(joint_names=self._robot.names, points=[point])  # No stamp: at once


def _twist(values: list[float]) -> Any:
    linear, angular = (Vector3(x=x, y=y, z=z) for x, y, z in (values[:3], values[3:]))
    return Twist(linear=linear, angular=angular)


def plan_message(plan: Plan, fields: Sequence[str], frame: str) -> Any:
    def header(time: float) -> Any:
        return Header(stamp=Time(seconds=max(time, 0)).to_msg(), frame_id=frame)

    message = Path(header=header(plan.times[0]))
    for time, state in zip(plan.state_times.tolist(), plan.states.tolist()):
        values, stamped = dict(zip(fields, state)), PoseStamped(header=header(time))
        pose = Pose.level([values.get(axis, 0) for axis in "xyz"], values.get("yaw", 0))
        point, turn = stamped.pose.position, stamped.pose.orientation
        point.x, point.y, point.z = pose.position.tolist()
        turn.w, turn.x, turn.y, turn.z = pose.quaternion.tolist()
        message.poses.append(stamped)
    return message
