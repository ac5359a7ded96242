"""Objects with the fields of ROS's messages. `fill` copies one into a real message."""

import math
from types import SimpleNamespace as Message

import hall
import numpy as np


def stamp(time):
    seconds, nanoseconds = divmod(round(time * 1e9), 10**9)
    return Message(sec=seconds, nanosec=nanoseconds)


def header(frame="odom", time=0):
    return Message(frame_id=frame, stamp=stamp(time))


def vector(x=0, y=0, z=0):
    return Message(x=float(x), y=float(y), z=float(z))


def pose(x, y, yaw=0, z=0):
    """A yaw of None leaves the quaternion all zeros."""
    half = (0.0, 0.0) if yaw is None else (math.cos(yaw / 2), math.sin(yaw / 2))
    turn = Message(w=half[0], x=0.0, y=0.0, z=half[1])
    return Message(position=vector(x, y, z), orientation=turn)


def goal(x, y, yaw=0, z=0, frame="odom"):
    return Message(header=header(frame), pose=pose(x, y, yaw, z))


def path(points, yaw=0, frame="odom"):
    return Message(header=header(frame), poses=[goal(x, y, yaw, frame="") for x, y in points])


def odometry(where, twist=(0, 0, 0), time=0, frame="odom"):
    speeds = Message(linear=vector(*twist[:2]), angular=vector(z=twist[2]))
    return Message(
        header=header(frame, time),
        child_frame_id="base_link",
        pose=Message(pose=pose(*where)),
        twist=Message(twist=speeds),
    )


def grid(cells, origin=(*hall.ORIGIN, 0), cell=hall.CELL, frame="odom", time=0):
    height, width = np.shape(cells)
    info = Message(resolution=cell, width=width, height=height, origin=pose(*origin))
    return Message(header=header(frame, time), info=info, data=np.ravel(cells).tolist())


def update(cells, x, y, time=0):
    height, width = np.shape(cells)
    data = np.ravel(cells).tolist()
    return Message(header=header(time=time), x=x, y=y, width=width, height=height, data=data)


def joints(name, position, velocity=(), effort=(), time=0):
    arrays = {"position": position, "velocity": velocity, "effort": effort}
    arrays = {key: [float(number) for number in numbers] for key, numbers in arrays.items()}
    return Message(header=header("", time), name=list(name), **arrays)


def fill(real, message, item_class=None):
    for name, value in vars(message).items():
        if isinstance(value, Message):
            fill(getattr(real, name), value)
        else:
            setattr(
                real, name, [fill(item_class(), v) for v in value] if name == "poses" else value
            )
    return real
