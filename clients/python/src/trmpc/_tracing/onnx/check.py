"""Holds our reading of a model against ONNX Runtime's."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np

from ..._errors import optional_module
from ..places import failure
from .graph import Graph

_SCALES = (1, 0.1, 10, 3) * 4
_ROUNDINGS = 1000  # Of the largest value on the way, in the file's precision
_LOOSEST = 0.02


def check_against_runtime(model: Any, graph: Graph) -> None:
    name, run = _runtime(model, graph.label)
    random = np.random.default_rng(0)
    # Even a model in float64 has its attributes in float32.
    epsilon = max(float(np.finfo(k).eps) for k in [np.float32, *(i.dtype for i in graph.inputs)])
    for scale in _SCALES:
        feed, sample = {}, {}
        for given in graph.inputs:
            shape = (given.rows, *given.shape[1:]) if given.rows > 1 else given.shape
            feed[given.name] = np.asarray(scale * random.normal(size=shape), given.dtype)
            first = feed[given.name][:1] if given.rows > 1 else feed[given.name]
            sample[given.name] = first.astype(float)
        with np.errstate(all="ignore"):
            tensors = graph.run(sample)
            results = run(feed)
        largest = max(_largest(tensors.get(tensor)) for tensor in graph.computed + graph.outputs)
        tolerance = min(_ROUNDINGS * epsilon, _LOOSEST) * largest
        for output, result in zip(graph.outputs, results):
            ours = np.ravel(tensors[output]).astype(float)
            theirs = np.ravel(result).astype(float)
            if theirs.size not in [ours.size * given.rows for given in graph.inputs]:
                raise failure(f"{graph.label} mixes its rows; export it with a batch of one")
            theirs = theirs[: ours.size]
            wrong = np.isfinite(theirs) & ~(abs(ours - theirs) <= tolerance)
            if wrong.any():
                at = wrong.argmax()
                raise failure(
                    f"{output}[{at}] of {graph.label} is {theirs[at]:.6g} in {name}, but "
                    f"{ours[at]:.6g} as trmpc reads it. If the batch size is fixed, export it with "
                    "a batch of one; check=False keeps it as it is"
                )


def _largest(tensor: Any) -> float:
    if tensor is None or tensor.dtype != float:
        return 0.0
    return float(np.max(abs(tensor), initial=0.0, where=np.isfinite(tensor)))


def _runtime(model: Any, label: str) -> tuple[str, Callable[[dict[str, Any]], Any]]:
    runtime = optional_module("onnxruntime", "checking an ONNX model")
    options = runtime.SessionOptions()
    options.log_severity_level, options.intra_op_num_threads = 4, 1
    # Some versions fuse operators into ones that they lack in float64.
    options.graph_optimization_level = runtime.GraphOptimizationLevel.ORT_DISABLE_ALL
    try:
        engine = runtime.InferenceSession(
            model.SerializeToString(), options, providers=["CPUExecutionProvider"]
        )
        name = "ONNX Runtime"
    except Exception as error:  # Its errors have no base of their own.
        # It lacks many operators in float64, and lags behind the newest opset.
        if not any(cause in str(error) for cause in ("NOT_IMPLEMENTED", "IR version", "pset")):
            raise failure(f"ONNX Runtime refuses {label}: {error}") from None
        engine = optional_module("onnx.reference", "from_onnx").ReferenceEvaluator(model)
        name = "ONNX's reference evaluator"

    def run(feed: dict[str, Any]) -> Any:
        try:
            return engine.run(None, feed)
        except Exception as error:
            raise failure(f"{name} cannot run {label}: {error}") from None

    return name, run
