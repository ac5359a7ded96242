"""A ROS 2 node, run as `python -m trmpc.ros`. docs/ros.md is its manual.

Only `__main__`, `_node`, `_topics` and `_transforms` import ROS. The other modules read messages by
their fields' names.
"""
