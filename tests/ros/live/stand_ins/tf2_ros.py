"""Stands in for tf2, which no wheel has: it knows the transforms of /tf, and cannot chain them."""

from geometry_msgs.msg import TransformStamped


class TransformException(Exception):
    pass


class Buffer(dict):
    def lookup_transform(self, target_frame, source_frame, time):
        if (target_frame, source_frame) not in self:
            raise TransformException("no such frames")
        return self[target_frame, source_frame]


class TransformListener:
    def __init__(self, buffer, node):
        def take(message):
            buffer[message.header.frame_id, message.child_frame_id] = message

        node.create_subscription(TransformStamped, "/tf", take, 10)
