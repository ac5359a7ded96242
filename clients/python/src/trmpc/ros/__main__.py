"""python -m trmpc.ros --ros-args -p problem:=differential -p robot_radius:=0.2"""

from __future__ import annotations

import logging
import signal
import sys
import time
from typing import Any, Callable

from .._errors import Error, NoAnswerError
from ._server import open_client
from ._settings import Settings


class _RosLog(logging.Handler):
    def __init__(self, node: Any) -> None:
        super().__init__(logging.WARNING)
        self._node = node

    def emit(self, record: logging.LogRecord) -> None:
        if message := record.getMessage():
            self._node.get_logger().warning(message)


def _serve(node: Any, is_told_to_end: Callable[[], bool]) -> None:
    from ._node import Controller

    given = {name: p.value for name, p in node.get_parameters_by_prefix("").items()}
    settings = Settings.of(given)
    while not is_told_to_end():
        try:
            client = open_client(settings)
        except NoAnswerError as error:  # Machines boot in any order.
            node.get_logger().warning(f"waiting for the server: {error}", throttle_duration_sec=5)
            time.sleep(0.5)
            continue
        with client:
            Controller(node, client, settings, given).run(is_told_to_end)


def main() -> int:
    try:
        import rclpy
        from rclpy.signals import SignalHandlerOptions
    except ImportError as error:
        print(f"error: {error}; source the setup.bash of ROS 2 Humble or newer", file=sys.stderr)
        return 1
    # rclpy's own handlers would shut ROS down before the robot is told to stop.
    signals: list[int] = []
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, lambda number, _: signals.append(number))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("trmpc", automatically_declare_parameters_from_overrides=True)
    logging.getLogger("trmpc").addHandler(_RosLog(node))
    try:
        _serve(node, lambda: bool(signals))
    except Error as error:
        node.get_logger().fatal(str(error))
        return 1
    finally:
        node.destroy_node()
        rclpy.shutdown()
    return 0


if __name__ == "__main__":
    sys.exit(main())
