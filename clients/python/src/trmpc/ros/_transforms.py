"""Frames from tf2, where that is installed."""

from __future__ import annotations

from typing import Any, Callable

from rclpy.time import Time

from .._errors import InputError
from ._geometry import Lookup, Pose, refuse_other_frames, stamp_of


def transform_lookup(node: Any, clock: Callable[[], float], timeout: float) -> Lookup:
    try:
        import tf2_ros
    except ImportError:
        return refuse_other_frames
    return _Transforms(tf2_ros, node, clock, timeout)


class _Transforms:
    """Listens from the first look-up on, as /tf is busy and many robots never need it."""

    def __init__(self, tf2: Any, node: Any, clock: Callable[[], float], timeout: float) -> None:
        self._tf2, self._node, self._clock, self._timeout = tf2, node, clock, timeout
        self._listener: Any = None
        self._last_time = 0.0

    def __call__(self, target: str, source: str) -> Pose:
        now, what = self._clock(), f"the transform from {source!r} to {target!r}"
        if self._listener is not None and now < self._last_time - self._timeout:
            self._listener.unregister()  # Its buffer would refuse all that is older than it has.
            self._listener = None
        if self._listener is None:
            self._buffer = self._tf2.Buffer()
            self._listener = self._tf2.TransformListener(self._buffer, self._node)
        self._last_time = now
        try:
            newest = self._buffer.lookup_transform(target, source, Time())
        except self._tf2.TransformException as error:
            raise InputError(f"{what} is missing: {error}") from None
        if 0 < stamp_of(newest) < now - self._timeout:  # A static one has no stamp.
            raise InputError(f"{what} is older than transform_timeout")
        return Pose.of(newest.transform.translation, newest.transform.rotation, what)
