"""Covers a footprint with a few discs, which a map of distances can test."""

from __future__ import annotations

import ast

import numpy as np

from .._errors import InputError
from .._numbers import Array, to_array
from ._settings import Settings

_SAMPLES_ACROSS = 30
_SAMPLES_AROUND = 600


def footprint_discs(settings: Settings, most: int) -> Array:
    """Rows of x, y and radius. As in Nav2, a polygon wins over a radius."""
    if settings.footprint.replace(" ", "") not in ("", "[]"):
        return cover(_polygon(settings.footprint), most)
    if not settings.robot_radius:
        raise InputError('set robot_radius, or footprint to a polygon: "[[0.3, 0.2], ...]"')
    return np.array([[0, 0, settings.robot_radius]])


def cover(corners: Array, most: int) -> Array:
    """At most `most` discs that hold the polygon, and stand out from it as little as it finds."""
    closed = np.vstack([corners, corners[:1]])
    lengths = np.append(0, np.cumsum(np.hypot(*np.diff(closed, axis=0).T)))
    along = np.append(np.linspace(0, lengths[-1], _SAMPLES_AROUND), lengths)
    outline = np.column_stack([np.interp(along, lengths, axis) for axis in closed.T])
    axes = np.linspace(corners.min(axis=0), corners.max(axis=0), _SAMPLES_ACROSS + 1).T
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    points = np.vstack([outline, grid[_is_inside(grid, closed)]])

    distances = np.hypot(*(points[:, None, axis] - points[:, axis] for axis in (0, 1)))
    depths = distances[:, : len(outline)].min(axis=1)
    between_samples = lengths[-1] / (_SAMPLES_AROUND - 1) / 2
    overhang = lengths[-1] / 200
    while True:
        holds = distances <= (depths + overhang)[:, None]
        chosen: list[int] = []
        while holds.size and len(chosen) < most:
            chosen.append(int(holds.sum(axis=1).argmax()))
            holds = holds[:, ~holds[chosen[-1]]]
        if not holds.size:
            return np.column_stack([points[chosen], depths[chosen] + overhang + between_samples])
        overhang *= 1.2


def _is_inside(points: Array, closed: Array) -> np.typing.NDArray[np.bool_]:
    angles = np.arctan2(closed[:, 1] - points[:, 1:], closed[:, 0] - points[:, :1])
    turned = np.unwrap(angles, axis=1)
    return np.greater(np.abs(turned[:, -1] - turned[:, 0]), np.pi)  # type: ignore[no-any-return]


def _polygon(text: str) -> Array:
    try:
        corners = to_array(ast.literal_eval(text.strip()), "footprint")
    except (ValueError, SyntaxError):
        corners = np.zeros(0)
    if corners.shape[1:] != (2,) or not np.isfinite(corners).all():
        raise InputError(f'footprint must be corners, as in "[[0.3, 0.2], ...]", not {text!r}')
    if len(corners) < 3 or np.linalg.matrix_rank(corners - corners[0]) < 2:
        raise InputError(f"footprint has no area: {text}")
    return corners
