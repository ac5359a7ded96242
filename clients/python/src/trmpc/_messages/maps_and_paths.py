"""Maps and paths, as the user gives them."""

from __future__ import annotations

import operator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._numbers import to_array, to_number


@dataclass(frozen=True, eq=False)
class Grid:
    """A whole map. `cells[row, column]` has rows along y and columns along x, as in ROS.

    `origin` is the (x, y) of the first cell's outer corner. uint8 cells travel as one byte each.
    """

    cells: Any
    cell_size: float
    origin: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Patch:
    """New values for the rectangle of a map whose first cell is at `row` and `column`."""

    cells: Any
    row: int
    column: int


@dataclass(frozen=True, eq=False)
class Path:
    """A polyline with one (x, y) a row. A closed one returns to its start and counts laps."""

    points: Any
    closed: bool = False


def copy_map(name: str, part: object) -> Grid | Patch:
    if isinstance(part, Grid):
        origin = to_array(part.origin, f"the origin of map {name!r}").ravel()
        if origin.size != 2:
            raise InputError(f"the origin of map {name!r} must be (x, y)")
        size = to_number(part.cell_size, f"the cell size of map {name!r}")
        return Grid(_copy_cells(name, part.cells), size, (origin[0], origin[1]))
    if not isinstance(part, Patch):
        raise InputError(f"map {name!r} takes a trmpc.Grid(cells, cell_size) or a trmpc.Patch")
    try:
        row, column = operator.index(part.row), operator.index(part.column)
    except TypeError:
        row = column = -1
    if not (0 <= row < 2**32 and 0 <= column < 2**32):
        raise InputError(f"a patch of map {name!r} needs a whole row and column, from 0")
    return Patch(_copy_cells(name, part.cells), row, column)


def _copy_cells(name: str, cells: Any) -> Any:
    if isinstance(cells, np.ndarray) and cells.dtype in (np.uint8, np.bool_):
        copy: Any = np.array(cells, np.uint8)
    else:
        with np.errstate(over="ignore"):  # The server names the cell that is not finite.
            copy = to_array(cells, f"the cells of map {name!r}").astype("<f4")
    if copy.ndim != 2:
        raise InputError(f"the cells of map {name!r} need rows and columns, not shape {copy.shape}")
    return copy


def has_unknown_cells(part: Grid | Patch) -> bool:
    """Whether it looks like a ROS occupancy grid, whole numbers up to 100, with a -1."""
    cells = part.cells
    if cells.dtype == np.uint8 or cells.size == 0 or cells.min() != -1:
        return False
    return bool(cells.max() <= 100 and (cells == np.rint(cells)).all())


def copy_path(name: str, path: Path | ArrayLike) -> Path:
    given = path if isinstance(path, Path) else Path(path)
    points = to_array(given.points, f"path {name!r}")
    if points.size > 0 and (points.ndim != 2 or points.shape[1] != 2):
        raise InputError(f"path {name!r} needs one (x, y) a row, not shape {points.shape}")
    return Path(points, bool(given.closed))
