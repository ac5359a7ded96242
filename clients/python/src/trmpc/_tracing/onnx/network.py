from __future__ import annotations

import math
import os
import re
from typing import Any

import numpy as np

from ..._errors import Error
from .. import live_values
from ..arrays import wrap
from ..casadi_values import as_objects
from ..declarations import checked
from ..places import failure
from ..scalars import is_traced
from .check import check_against_runtime
from .graph import Graph, load

_LONGEST_PART = 60  # Of a param's name


class Network:
    """A function from `from_onnx`, on numbers and in a trace.

    It takes one vector for each input of the file, or several that together make its only one. It
    returns a vector, or a dict of them by name. Given rows of samples, it returns rows.
    """

    def __init__(self, graph: Graph, name: str) -> None:
        self._graph = graph
        self._tensor_names: dict[str, str] = {}  # By param
        self._weights = graph.weights()
        for tensor in self._weights:
            param = "_".join([name, *re.findall("[A-Za-z0-9]+", tensor[-_LONGEST_PART:])])
            while param in self._tensor_names:
                param += "_"
            self._tensor_names[param] = tensor

    @property
    def params(self) -> dict[str, Any]:
        """A copy of its weights. Given to `trace` as params, they can change at any step."""
        return {param: self._weights[tensor].copy() for param, tensor in self._tensor_names.items()}

    def __call__(self, *inputs: Any) -> Any:
        arrays = [as_objects(value) for value in inputs]
        weights = self._weights_in_force()
        size = sum(math.prod(given.shape) for given in self._graph.inputs)
        heights = {len(array) if array.ndim == 2 else None for array in arrays}
        if len(heights) == 1 and all(heights) and sum(a.shape[1] for a in arrays) == size:
            rows = [self._run(list(row), weights) for row in zip(*arrays)]
            results = {name: np.stack([row[name] for row in rows]) for name in self._graph.outputs}
        else:
            results = self._run(arrays, weights)
        return results if len(results) != 1 else results.popitem()[1]

    def _weights_in_force(self) -> dict[str, Any]:
        weights = {}
        for param, tensor in self._tensor_names.items():
            found = live_values.look_up(param)
            if found is None:
                continue
            if not np.array_equal(found[1], self._weights[tensor]):
                raise failure(
                    f"the param {param!r} does not start at the weights of {self._graph.label}; "
                    "if it is another network's, give each a name= of its own"
                )
            weights[tensor] = wrap(np.asarray(found[0]))
        return weights

    def _run(self, arrays: list[Any], weights: dict[str, Any]) -> dict[str, Any]:
        graph = self._graph
        if len(graph.inputs) == 1 and len(arrays) > 1:
            arrays = [np.concatenate([array.ravel() for array in arrays])]
        sizes = [math.prod(given.shape) for given in graph.inputs]
        if [array.size for array in arrays] != sizes:
            wanted = ", ".join(f"{size} for {i.name!r}" for i, size in zip(graph.inputs, sizes))
            found = ", ".join(str(array.size) for array in arrays) or "none"
            raise failure(f"{graph.label} takes values: {wanted}; it is given {found}")
        feed = {
            given.name: (wrap(a) if is_traced(a) else a.astype(float)).reshape(given.shape)
            for given, a in zip(graph.inputs, arrays)
        }
        tensors = graph.run({**weights, **feed})
        return {name: tensors[name].flatten() for name in graph.outputs}


def from_onnx(
    model: str | os.PathLike[str] | bytes | Any, *, name: str = "net", check: bool = True
) -> Network:
    """A small dense network as a function that `trace` can follow, alone or inside another.

    Args:
        model: The path of an ONNX file, its bytes, or an onnx.ModelProto.
        name: How the names of its params begin. Each network in a problem needs its own.
        check: Also run it in ONNX Runtime, and refuse it if that gives other values.
    """
    proto, label = load(model)
    try:
        graph = Graph(proto, label)
        network = Network(graph, checked(name))
        if check:
            check_against_runtime(proto, graph)
    except Error:
        raise
    except (LookupError, RuntimeError, TypeError, ValueError) as error:
        raise failure(f"{label} is damaged, or is of a form that is not known: {error}") from error
    return network
