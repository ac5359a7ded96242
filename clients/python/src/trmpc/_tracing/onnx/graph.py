"""Reads an ONNX model, and runs its nodes."""

from __future__ import annotations

import inspect
import os
from typing import Any, Mapping, NamedTuple

import numpy as np

from ..._errors import Error, optional_module
from ..arrays import wrap
from ..places import failure
from .operators import OPERATORS

_DOMAINS = ("", "ai.onnx", "ai.onnx.ml")
_LARGEST_PARAM = 1e30
# By operator, the input that is part of the formula though it is a float
_FIXED_INPUTS = {"Pow": 1, "Dropout": 1}


class Input(NamedTuple):
    name: str
    shape: tuple[int, ...]  # For one sample
    rows: int  # 1, unless the file has a fixed batch size
    dtype: Any


class _Step(NamedTuple):
    kind: str
    label: str
    inputs: list[str]
    outputs: list[str]
    attributes: dict[str, Any]


def _onnx() -> Any:
    return optional_module("onnx", "from_onnx")


def load(source: Any) -> tuple[Any, str]:
    """The model, and what to call it in errors."""
    onnx = _onnx()
    is_file = isinstance(source, (str, os.PathLike))
    label = os.fspath(source) if is_file else "the ONNX model"
    if not is_file and not isinstance(source, (bytes, onnx.ModelProto)):
        raise failure(
            f"from_onnx takes a path, bytes or an onnx.ModelProto, not a {type(source).__name__}"
        )
    try:
        if isinstance(source, bytes):
            source = onnx.load_from_string(source)
        model = onnx.load(label) if is_file else source
    except OSError as error:
        raise failure(f"cannot read {error.filename or label}: {error.strerror or error}") from None
    except Exception as error:  # Protobuf's and ONNX's have no common base.
        raise failure(
            f"{label} cannot be read as ONNX, such as torch.onnx.export writes: {error}"
        ) from None
    if not model.graph.output:
        raise failure(f"{label} is empty, or is no ONNX model")
    if model.functions:
        model = optional_module("onnx.inliner", "from_onnx").inline_local_functions(model)
    return model, label


class Graph:
    def __init__(self, model: Any, label: str) -> None:
        self.label = label
        graph = model.graph
        self._constants = {tensor.name: self._array(tensor) for tensor in graph.initializer}
        self.inputs = [self._input(i) for i in graph.input if i.name not in self._constants]
        self.outputs: list[str] = [output.name for output in graph.output]
        self._steps: list[_Step] = []
        for node in graph.node:
            self._add(node)
        self.computed = [name for step in self._steps for name in step.outputs]
        missing = sorted({step.kind for step in self._steps} - set(OPERATORS))
        if missing:
            raise failure(f"{label} uses {', '.join(missing)}; only dense networks can be traced")

    def weights(self) -> dict[str, Any]:
        """All that training may have set, with the scales of inputs and outputs."""
        used = [name for step in self._steps for name in step.inputs]
        fixed = {
            name
            for step in self._steps
            for place, name in enumerate(step.inputs)
            if place == _FIXED_INPUTS.get(step.kind)
        }
        floats = {n: a for n, a in self._constants.items() if a.dtype == float and a.size}
        for name in floats.keys() & used:
            if np.isnan(floats[name]).any():
                raise failure(f"{name!r} in {self.label} has NaN; did its training diverge?")
        return {
            name: array
            for name, array in floats.items()
            if name in used and name not in fixed and abs(array).max() <= _LARGEST_PARAM
        }

    def run(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every tensor. `given` has the inputs, and any weights that are not the file's."""
        tensors = {**self._constants, **given, "": None}
        for step in self._steps:
            try:
                result = OPERATORS[step.kind](*(tensors[i] for i in step.inputs), **step.attributes)
            except Error:
                raise
            except (ValueError, IndexError) as error:
                raise failure(f"{step.label} cannot be traced: {error}") from None
            except KeyError as error:
                raise failure(f"{step.label} reads {error}, which cannot be traced") from None
            parts = result if isinstance(result, list) else [result]
            tensors.update((n, wrap(np.asarray(part))) for n, part in zip(step.outputs, parts))
        for name in set(self.outputs) - set(tensors):
            raise failure(f"the output {name!r} of {self.label} cannot be traced")
        return tensors

    def _array(self, value: Any) -> Any:
        if isinstance(value, _onnx().TensorProto):
            if value.data_location == value.EXTERNAL:
                raise failure(f"{self.label} has its weights in another file; give its path")
            value = _onnx().numpy_helper.to_array(value)
        array = np.asarray(value)
        return array.astype(float) if "float" in array.dtype.name else array

    def _input(self, declared: Any) -> Input:
        tensor, name = declared.type.tensor_type, declared.name
        dtype = tensor.elem_type and _onnx().helper.tensor_dtype_to_np_dtype(tensor.elem_type)
        if not tensor.elem_type or dtype.kind != "f":
            raise failure(f"the input {name!r} of {self.label} is not a tensor of floats")
        lengths = [axis.dim_value for axis in tensor.shape.dim]
        if not tensor.HasField("shape") or (len(lengths) > 1 and lengths[-1] < 1):
            raise failure(f"the input {name!r} of {self.label} needs a fixed number of features")
        shape = [max(length, 1) for length in lengths]
        is_batch = len(shape) > 1 and shape[1:] != [1]  # The other is a column vector.
        rows = shape[0] if is_batch else 1
        return Input(name, tuple([1, *shape[1:]] if is_batch else shape), rows, dtype)

    def _add(self, node: Any) -> None:
        kind = node.op_type if node.domain in _DOMAINS else f"{node.domain}.{node.op_type}"
        label = f"{kind} {node.name or node.output[0]!r} in {self.label}"
        attributes = {a.name: _onnx().helper.get_attribute_value(a) for a in node.attribute}
        inputs = list(node.input)
        if kind == "Constant":
            self._constants[node.output[0]] = self._array(*attributes.values())
            return
        if kind == "ConstantOfShape":
            attributes = {name: self._array(value) for name, value in attributes.items()}
        elif kind == "Split":
            attributes["num_outputs"] = len(node.output)
        elif kind == "Scaler":  # scikit-learn's, which has what it learned as attributes
            for name, default in ("offset", 0.0), ("scale", 1.0):
                inputs.append(f"{node.output[0]}_{name}")
                self._constants[inputs[-1]] = self._array(attributes.pop(name, default))
        if kind in OPERATORS:
            try:
                inspect.signature(OPERATORS[kind]).bind(*inputs, **attributes)
            except TypeError as error:
                raise failure(f"{label} cannot be traced: {error}") from None
        self._steps.append(_Step(kind, label, inputs, list(node.output), attributes))
