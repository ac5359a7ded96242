from __future__ import annotations

import dataclasses
from typing import Any, Iterable, Mapping, NamedTuple, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._numbers import Array, from_wire, to_array
from . import options as solver_options
from .maps_and_paths import Grid, Patch, Path, copy_map, copy_path
from .problem import ProblemInfo
from .wire import Message

Arrays = Mapping[str, ArrayLike]
Maps = Mapping[str, Union[Grid, Patch, Sequence[Union[Grid, Patch]]]]
Paths = Mapping[str, Union[Path, ArrayLike]]

_KEYWORDS = (  # noqa: SIM905
    "params references maps paths time time_budget timeout applied_control warm_start reset "
    "want_plan want_gains want_terms want_diagnostics source file builtin label record"
).split()


class Reference(NamedTuple):
    rows: Array
    since: float | None = None  # The time of row 0; None until a step has started it

    def at(self, time: float, name: str, problem: ProblemInfo) -> Reference:
        """Without the rows that have passed by `time`."""
        declared = problem.references.get(name)
        if self.since is None or declared is None or self.rows.size % declared.default.size:
            return self
        passed = (time - self.since) / problem.dt
        if not passed > 0 or self.rows.size == 0:
            return self
        rows = self.rows.reshape(-1, *declared.shape)
        steps = np.minimum(passed + np.arange(len(rows)), len(rows) - 1)
        steps = steps[: np.searchsorted(steps, len(rows) - 1) + 1]
        return Reference(rows[np.rint(steps).astype(int)], time)


@dataclasses.dataclass
class Changes:
    """Live values and options: checked copies of what the user gave."""

    params: dict[str, Array]
    references: dict[str, Reference]
    maps: dict[str, list[Grid | Patch]]  # A Grid only in first place
    paths: dict[str, Path]
    options: dict[str, Any]

    @classmethod
    def of(
        cls,
        params: Arrays | None = None,
        references: Arrays | None = None,
        maps: Maps | None = None,
        paths: Paths | None = None,
        options: Mapping[str, object] | None = None,
    ) -> Changes:
        changes = cls({}, {}, {}, {}, solver_options.check(options or {}, _KEYWORDS))
        for name, value in _items(params, "params"):
            changes.params[name] = to_array(value, f"param {name!r}")
        for name, value in _items(references, "references"):
            changes.references[name] = Reference(to_array(value, f"reference {name!r}"))
        for name, value in _items(maps, "maps"):
            for part in value if isinstance(value, (list, tuple)) else [value]:
                changes._add_to_map(name, copy_map(name, part))
        for name, value in _items(paths, "paths"):
            changes.paths[name] = copy_path(name, value)
        return changes

    @classmethod
    def tuned(cls, update: Message) -> Changes:
        arrays = update.values.params
        params = {name: from_wire(one.values).reshape(one.shape) for name, one in arrays.items()}
        return cls(params, {}, {}, {}, solver_options.read(update.options))

    def start_references(self, time: float) -> None:
        for name, (rows, since) in self.references.items():
            if since is None or since > time:
                self.references[name] = Reference(rows, time)

    def merge(self, newer: Changes) -> None:
        """Takes over `newer`'s arrays. The size stays bounded however many changes are merged."""
        self.params.update(newer.params)
        self.references.update(newer.references)
        self.paths.update(newer.paths)
        self.options.update(newer.options)
        for name, parts in newer.maps.items():
            for part in parts:
                self._add_to_map(name, part)

    def take_maps(self, older: Changes) -> None:
        """Moves the older parts of each map that both change in front of ours."""
        for name in self.maps.keys() & older.maps.keys():
            ours, self.maps[name] = self.maps[name], older.maps.pop(name)
            for part in ours:
                self._add_to_map(name, part)

    def names(self) -> set[tuple[str, str]]:
        return {(kind, name) for kind, values in vars(self).items() for name in values}

    def _add_to_map(self, name: str, part: Grid | Patch) -> None:
        parts = self.maps.setdefault(name, [])
        if isinstance(part, Grid):
            parts[:] = [part]
        elif len(parts) == 1 and isinstance(parts[0], Grid) and _fits(part, parts[0], 0, 0):
            cells = parts[0].cells.astype(np.result_type(parts[0].cells, part.cells), copy=False)
            rows, columns = part.cells.shape
            cells[part.row : part.row + rows, part.column : part.column + columns] = part.cells
            parts[0] = dataclasses.replace(parts[0], cells=cells)
        else:
            parts[:] = [
                old
                for old in parts
                if isinstance(old, Grid) or not _fits(old, part, part.row, part.column)
            ] + [part]

    def write(self, request: Message) -> None:
        """Adds them to an open, step or update."""
        if self.options:
            solver_options.write(self.options, request.options)
        for name, array in self.params.items():
            _write_array(array, request.values.params[name])
        for name, reference in self.references.items():
            _write_array(reference.rows, request.values.references[name])
        for name, path in self.paths.items():
            request.values.paths[name].closed = path.closed
            request.values.paths[name].points[:] = path.points.ravel().tolist()
        for name, parts in self.maps.items():
            for part in parts:
                if isinstance(part, Grid):
                    target = request.values.maps[name]
                    target.origin_x, target.origin_y = part.origin
                    target.cell_size = part.cell_size
                else:
                    target = request.values.patches.add(map=name, row=part.row, column=part.column)
                _write_cells(part.cells, target.cells)


def _items(values: object, what: str) -> Iterable[tuple[str, Any]]:
    if values is None:
        return ()
    if not isinstance(values, Mapping) or not all(isinstance(name, str) for name in values):
        raise InputError(f"{what} must be a dict by name")
    return values.items()


def _fits(inner: Patch, outer: Grid | Patch, row: int, column: int) -> bool:
    spare = np.subtract(outer.cells.shape, inner.cells.shape)
    return bool(0 <= inner.row - row <= spare[0] and 0 <= inner.column - column <= spare[1])


def _write_array(array: Array, message: Message) -> None:
    message.values[:] = array.ravel().tolist()
    message.shape[:] = array.shape


def _write_cells(cells: Any, message: Message) -> None:
    message.rows, message.columns = cells.shape
    if cells.dtype == np.uint8:
        message.uint8s = cells.tobytes()
        return
    # Packed floats are the array's own bytes, framed like a bytes field: no list of millions.
    framed = bytearray(type(message)(uint8s=cells.tobytes()).SerializeToString())
    if framed:
        framed[0] = message.DESCRIPTOR.fields_by_name["floats"].number << 3 | 2
        message.MergeFromString(bytes(framed))
