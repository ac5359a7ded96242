"""A problem's params and references, as the ROS parameters `params.NAME`."""

from __future__ import annotations

import ast
import math
from typing import Any, Collection, Mapping

from .._errors import InputError, unknown
from .._messages.problem import ProblemInfo
from .._numbers import Array, to_array

PREFIX = "params."


class Params:
    def __init__(self, problem: ProblemInfo, filled: Collection[str]) -> None:
        """The node itself sets the params in `filled`."""
        self._problem, self._filled = problem, filled
        declared = {**problem.params, **problem.references}
        self._declared = {name: info for name, info in declared.items() if name not in filled}

    def defaults(self) -> dict[str, Any]:
        """ROS has no matrix, and no empty list."""
        return {
            PREFIX + name: (info.default.ravel().tolist() or "[]")
            if info.shape
            else float(info.default)
            for name, info in self._declared.items()
        }

    def changes(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Keywords of `Session.update` for those of the ROS parameters that are its own."""
        changes: dict[str, dict[str, Array]] = {"params": {}, "references": {}}
        for key, value in given.items():
            if key.startswith(PREFIX):
                name = key[len(PREFIX) :]
                kind = "params" if name in self._problem.params else "references"
                changes[kind][name] = self._array(name, value)
        return changes

    def _array(self, name: str, value: Any) -> Array:
        if name in self._filled:
            source = "footprint or robot_radius" if name == "footprint" else "the topics"
            raise InputError(f"{PREFIX}{name} cannot be set, as it comes from {source}")
        if name not in self._declared:
            raise InputError(unknown("param", name, self._declared))
        if isinstance(value, str):
            try:
                value = ast.literal_eval(value.strip())
            except (ValueError, SyntaxError):
                raise InputError(f"{PREFIX}{name} must be numbers, not {value!r}") from None
        info, array = self._declared[name], to_array(value, PREFIX + name)
        row = math.prod(info.shape[1:])
        if array.ndim == 1 and info.varying_rows and array.size % row == 0:
            return array.reshape(array.size // row, *info.shape[1:])
        if array.ndim == 1 and array.size == math.prod(info.shape):
            return array.reshape(info.shape)
        return array
