"""CasADi's linear interpolants, which go on in a straight line beyond their grid."""

from __future__ import annotations

import struct
from typing import Any, Sequence

import numpy as np

from .arrays import wrap
from .places import failure
from .scalars import apply


def interpolate(function: Any, point: Sequence[Any]) -> list[Any]:
    axes, table = _grid_and_table(function)
    if len(point) != len(axes):
        raise failure(f"the interpolant {function.name()} must be called on one point at a time")
    for axis, at in zip(axes, point):
        reduced = np.empty(table.shape[:-1], object)
        for index in np.ndindex(reduced.shape):
            reduced[index] = _along(axis, table[index], at)
        table = reduced
    return list(table)


def _along(axis: Any, heights: Any, at: Any) -> Any:
    inside = np.interp(wrap(np.array([at], object)), axis, wrap(heights.astype(object)))[0]
    first_slope = (heights[1] - heights[0]) / (axis[1] - axis[0])
    last_slope = (heights[-1] - heights[-2]) / (axis[-1] - axis[-2])
    before, beyond = apply("minimum", at - axis[0], 0), apply("maximum", at - axis[-1], 0)
    return inside + first_slope * before + last_slope * beyond


def _grid_and_table(function: Any) -> tuple[list[Any], Any]:
    """The table has the outputs as its first axis, and the first input as its last.

    CasADi gives them out only in its serialised form: two letters a byte, and with `debug` a name
    before each field.
    """
    letters = np.frombuffer(function.serialize({"debug": True}).encode(), np.uint8) - ord("a")
    data = (letters[::2] | letters[1::2] << 4).tobytes()

    def field(name: str, kind: str) -> Any:
        label = f"Interpolant::{name}VJ".encode()
        start = data.index(label) + len(label)
        (count,) = struct.unpack_from("<q", data, start)
        return np.frombuffer(data, [("tag", "u1"), ("value", kind)], count, start + 8)["value"]

    try:
        axes = np.split(field("grid", "<f8"), field("offset", "<i8")[1:-1])
        table = field("values", "<f8").reshape(*map(len, axes[::-1]), function.size1_out(0))
    except ValueError:
        raise failure(
            f"the table of the interpolant {function.name()} cannot be read; give it fixed values, "
            "or use np.interp"
        ) from None
    return axes, np.moveaxis(table, -1, 0)
