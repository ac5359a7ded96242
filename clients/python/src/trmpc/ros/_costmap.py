"""An OccupancyGrid and its updates, as the maps `costmap` and `proximity` around the robot."""

from __future__ import annotations

import math
from typing import Any, Collection

import numpy as np

from .._errors import InputError
from .._messages.maps_and_paths import Grid
from .._numbers import Array
from ._geometry import Pose, frame_of, is_unset, stamp_of
from ._settings import Settings

_LETHAL = 254
_NAMES = ("costmap", "proximity")
# Between cell centres, interpolation overstates a distance by at most this many cells.
_INTERPOLATION_ERROR = 0.3


class Costmap:
    def __init__(self, names: Collection[str], settings: Settings, reach: float) -> None:
        """Makes the maps in `names`. `proximity` tells distances up to `reach`."""
        for name in set(names).difference(_NAMES):
            raise InputError(f"the node fills the maps {' and '.join(_NAMES)}, but not {name!r}")
        self.frame = ""
        self.refusal = ""  # Why no map can be trusted, whatever comes
        self.is_wanted = bool(names and settings.map_topic)
        self._names, self._settings, self._reach = names, settings, reach
        self._costs = _cost_table(settings)
        self._cells: Any = None
        self._lack = "no map has come"
        self._origin, self._cell_size, self._yaw = np.zeros(2), 0.0, 0.0
        self._stamp = self._heard = 0.0
        self._centre: Array | None = None  # Of the maps, unless they are out of date
        free = {"costmap": 0, "proximity": -reach}
        self._maps = {n: Grid(np.full((3, 3), free[n]), 1e8, (-1.5e8, -1.5e8)) for n in names}

    def take(self, message: Any, now: float) -> None:
        info, corner = message.info, message.info.origin
        try:
            if is_unset(corner.orientation):
                corner.orientation.w = 1.0
            origin = Pose.of(corner.position, corner.orientation, "the map's origin")
            if origin.rotation[2, 2] < 0.999:
                raise InputError("the map is not level")
            if not 0 < info.resolution < math.inf:
                raise InputError(f"the map's resolution is {info.resolution}")
            self._cells = self._read(message.data, info.height, info.width)
        except InputError as error:
            self._drop(str(error))
            return
        self._origin, self._cell_size, self._yaw = origin.position[:2], info.resolution, origin.yaw
        self.frame, self._stamp = frame_of(message), stamp_of(message)
        self._heard, self._centre = now, None

    def take_update(self, message: Any, now: float) -> None:
        if self._cells is None or 0 < stamp_of(message) < self._stamp <= now:
            return
        x, y, shape = message.x, message.y, (message.height, message.width)
        area = self._cells[y : y + shape[0], x : x + shape[1]]
        try:
            if min(x, y) < 0 or area.shape != shape or frame_of(message) not in ("", self.frame):
                raise InputError("an update does not fit the map")
            if area.size:
                area[:] = self._read(message.data, *shape)
        except InputError as error:
            self._drop(str(error))
        self._heard, self._centre = now, None

    def _drop(self, why: str) -> None:
        """The robot stands until the next whole map."""
        self._cells, self._lack = None, why

    def check(self, now: float) -> None:
        if self.refusal or (self.is_wanted and self._cells is None):
            raise InputError(self.refusal or self._lack)
        if self.is_wanted and 0 < self._settings.map_timeout < abs(now - self._heard):
            raise InputError("the map is older than map_timeout")

    def around(self, position: Array) -> dict[str, Grid]:
        """The same dict for as long as nothing changes."""
        moved = math.inf if self._centre is None else np.abs(position - self._centre).max()
        if self.is_wanted and moved > self._settings.map_range / 5:
            window = self._window(position)
            self._centre = position
            self._maps = {
                name: window if name == "costmap" else _proximity(window, self._reach)
                for name in self._names
            }
        return self._maps

    def _read(self, data: Any, rows: int, columns: int) -> Any:
        if not len(data) or len(data) != rows * columns:
            raise InputError(f"a map of {columns} x {rows} cells has {len(data)} values")
        return self._costs[np.asarray(data, np.int8).view(np.uint8)].reshape(rows, columns)

    def _window(self, position: Array) -> Grid:
        """The cells within `map_range`, along the frame's axes."""
        size, (rows, columns) = self._cell_size, self._cells.shape
        cos, sin = math.cos(self._yaw), math.sin(self._yaw)
        turn = np.array([[cos, sin], [-sin, cos]])
        corners = np.array([[0, 0], [columns, 0], [0, rows], [columns, rows]]) @ turn
        here, span = (position - self._origin) / size, self._settings.map_range / size
        if not all(0 <= at < end for at, end in zip(turn @ here, (columns, rows))):
            raise InputError("the robot is outside the map")
        low = np.floor(np.maximum(corners.min(axis=0), here - span) + 1e-6).astype(int)
        high = np.ceil(np.minimum(corners.max(axis=0), here + span) - 1e-6).astype(int)
        if self._yaw == 0:
            cells = self._cells[low[1] : high[1], low[0] : high[0]].copy()
        else:
            cells = _turned(self._cells, cos, sin, low, high)
        return Grid(cells, size, tuple(self._origin + low * size))


def _cost_table(settings: Settings) -> Any:
    """From an occupancy's byte to Nav2's costs, in which 99 is 253 and 100 is 254."""
    costs = np.full(256, _LETHAL, np.uint8)
    costs[:100] = [0, *np.rint(np.linspace(1, 252, 98)), 253]
    costs[settings.lethal_threshold :] = _LETHAL
    costs[-1] = costs[settings.unknown_cost]
    return costs


def _turned(cells: Any, cos: float, sin: float, low: Any, high: Any) -> Any:
    """Each new cell is the highest of those that it may overlap, so that no thin wall is lost."""
    x, y = np.arange(low[0], high[0]) + 0.5, np.arange(low[1], high[1])[:, None] + 0.5
    half = (abs(cos) + abs(sin)) / 2 - 1e-4

    def overlapped(centres: Array, count: int) -> list[Any]:
        return [np.floor(centres + s).clip(-1, count).astype(np.intp) + 1 for s in (-half, 0, half)]

    rows = overlapped(y * cos - x * sin, cells.shape[0])
    columns = overlapped(x * cos + y * sin, cells.shape[1])
    walled = np.pad(cells, 1, constant_values=_LETHAL)
    return np.max([walled[row, column] for row in rows for column in columns], axis=0)


def _proximity(window: Grid, reach: float) -> Grid:
    """Minus the distance to a lethal cell or the map's edge, which it never overstates."""
    lethal, size = np.pad(window.cells >= _LETHAL, 1, constant_values=True), window.cell_size
    most = reach / size + _INTERPOLATION_ERROR
    row = np.arange(len(lethal), dtype=np.float32)[:, None]
    below = np.maximum.accumulate(np.where(lethal, row, 0))
    above = np.minimum.accumulate(np.where(lethal, row, len(row))[::-1])[::-1]
    in_column = np.maximum(np.minimum(row - below, above - row) - 0.5, 0) ** 2
    squares = np.minimum(in_column, most**2)
    for shift in range(1, min(math.ceil(most) + 1, lethal.shape[1])):
        shifted = in_column + (shift - 0.5) ** 2
        np.minimum(squares[:, shift:], shifted[:, :-shift], out=squares[:, shift:])
        np.minimum(squares[:, :-shift], shifted[:, shift:], out=squares[:, :-shift])
    cells = np.where(lethal, -0.5, np.sqrt(squares)) - _INTERPOLATION_ERROR
    return Grid(-size * cells, size, (window.origin[0] - size, window.origin[1] - size))
