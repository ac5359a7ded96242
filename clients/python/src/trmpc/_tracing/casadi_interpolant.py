"""CasADi's interpolants. Beyond its grid a linear one goes on straight, and a B-spline is 0."""

from __future__ import annotations

import functools
import struct
from typing import Any, Callable, Sequence

import numpy as np

from .._errors import TraceError
from .arrays import wrap
from .places import failure
from .scalars import apply, as_number

KINDS = ("LinearInterpolant", "BSplineInterpolant")

# Takes a coordinate and a table, and returns the table without its last axis
Reduction = Callable[[Any, Any], Any]


def interpolate(function: Any, operands: Sequence[Any]) -> list[Any]:
    """The operands are the point, and then the table's values if the function takes them."""
    fields, name = _Fields(function), function.name()
    is_linear, size = function.class_name() == KINDS[0], function.numel_in(0)
    point, values = operands[:size], operands[size:]
    try:
        grid = fields.by_axis("Interpolant", "grid")
        if size != len(grid):
            raise failure(f"the interpolant {name} must be called on one point at a time")
        reductions, table = (
            _read_linear(fields, grid, values) if is_linear else _read_spline(fields)
        )
        if not values:
            _verify(function, grid, reductions, table)
    except TraceError:
        raise
    except ValueError:
        raise failure(
            f"the table of the interpolant {name} cannot be read; give it a fixed grid and, for a "
            "B-spline, fixed values, or use np.interp"
        ) from None
    return _evaluate(reductions, table, point)


def _evaluate(reductions: Sequence[Reduction], table: Any, point: Sequence[Any]) -> list[Any]:
    for reduction, at in zip(reductions, point):
        table = reduction(at, table)
    return list(table)


def _verify(function: Any, grid: list[Any], reductions: Sequence[Reduction], table: Any) -> None:
    """The serialised form is no promise of CasADi's, and the trace's check may miss the grid."""
    for share in 0.137, 0.581, 0.926:
        point = [axis[0] + share * (axis[-1] - axis[0]) for axis in grid]
        gaps = function(point).full().ravel() - _evaluate(reductions, table, point)
        if not np.max(abs(gaps)) <= 1e-9 * np.max(abs(table)):
            raise ValueError


def _read_linear(
    fields: _Fields, grid: list[Any], values: Sequence[Any]
) -> tuple[list[Reduction], Any]:
    flat = np.array(values, object) if values else fields.read("Interpolant::values")
    return [functools.partial(_linear, axis) for axis in grid], _table(flat, list(map(len, grid)))


def _read_spline(fields: _Fields) -> tuple[list[Reduction], Any]:
    axes = list(zip(fields.by_axis("BSplineCommon", "knots"), fields.read("BSplineCommon::degree")))
    # Once it has been differentiated, its derivative's coefficients stand before its own.
    flat = fields.read("BSpline::coeffs", last=True)
    table = _table(flat, [len(knots) - degree - 1 for knots, degree in axes])
    return [functools.partial(_spline, *axis) for axis in axes], table


def _table(flat: Any, lengths: list[int]) -> Any:
    """The outputs are its first axis, and the first input is its last."""
    if not flat.size:
        raise ValueError
    return np.moveaxis(flat.reshape(*lengths[::-1], -1), -1, 0)


def _linear(axis: Any, at: Any, table: Any) -> Any:
    before, beyond = apply("minimum", at - axis[0], 0), apply("maximum", at - axis[-1], 0)
    reduced = np.empty(table.shape[:-1], object)
    for index in np.ndindex(reduced.shape):
        heights = table[index]
        inside = np.interp(wrap(np.array([at], object)), axis, wrap(heights.astype(object)))[0]
        first_slope = (heights[1] - heights[0]) / (axis[1] - axis[0])
        last_slope = (heights[-1] - heights[-2]) / (axis[-1] - axis[-2])
        reduced[index] = inside + first_slope * before + last_slope * beyond
    return reduced


def _spline(knots: Any, degree: int, at: Any, table: Any) -> Any:
    """The recursion of Cox and de Boor. The last span includes its end."""
    passed = [as_number(at > knot if knot == knots[-1] else at >= knot) for knot in knots]
    spans = zip(passed, passed[1:], np.diff(knots))
    basis = [entered - left if width else 0.0 for entered, left, width in spans]
    inside = apply("clip", at, knots[0], knots[-1])
    for order in range(1, degree + 1):
        ends = zip(basis, knots, knots[order:])
        rising = [part * ((inside - a) * (1 / (b - a))) if a < b else 0.0 for part, a, b in ends]
        basis = [rising[i] + (basis[i + 1] - rising[i + 1]) for i in range(len(basis) - 1)]
    return table.astype(object) @ np.array(basis, object)


class _Fields:
    """CasADi gives a table out only in its serialised form.

    That has two letters a byte, and with `debug` a name before each field.
    """

    def __init__(self, function: Any) -> None:
        letters = np.frombuffer(function.serialize({"debug": True}).encode(), np.uint8) - ord("a")
        self._data = (letters[::2] | letters[1::2] << 4).tobytes()

    def read(self, name: str, last: bool = False) -> Any:
        label = struct.pack("<i", len(name)) + f"{name}VJ".encode()
        start = (self._data.rindex if last else self._data.index)(label) + len(label)
        count, tag = struct.unpack_from("<qc", self._data, start)
        entry = [("tag", "u1"), ("value", "<i8" if tag == b"J" else "<f8")]
        return np.frombuffer(self._data, entry, count, start + 8)["value"]

    def by_axis(self, owner: str, name: str) -> list[Any]:
        numbers = self.read(f"{owner}::{name}")
        if not numbers.size:
            raise ValueError
        return np.split(numbers, self.read(f"{owner}::offset")[1:-1])
