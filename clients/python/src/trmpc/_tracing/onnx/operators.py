"""ONNX's operators in NumPy, on numbers and on traced arrays.

Each takes a node's inputs in order and its attributes by name. What was an attribute in an early
opset and is an input now has one parameter for both.
"""

from __future__ import annotations

import functools
import math
from typing import Any, Callable, TypeVar

import numpy as np

from ..arrays import cast, wrap
from ..scalars import apply

F = TypeVar("F", bound=Callable[..., Any])

_FLOAT_TYPES, _BOOL_TYPE = (1, 10, 11, 16), 9  # Of TensorProto
_UNARY = {
    **{n: getattr(np, n.lower()) for n in ("Abs", "Ceil", "Cos", "Exp", "Floor", "Log", "Sign")},
    **{n: getattr(np, n.lower()) for n in ("Reciprocal", "Sin", "Sqrt", "Tan", "Tanh")},
    **{f"A{n}": getattr(np, f"arc{n}") for n in ("cos", "sin", "tan")},
    "Neg": np.negative,
    "Not": np.logical_not,
}
_CHAINED = {
    "Add": np.add,
    "And": np.logical_and,
    "Equal": np.equal,
    "Greater": np.greater,
    "GreaterOrEqual": np.greater_equal,
    "Less": np.less,
    "LessOrEqual": np.less_equal,
    "MatMul": np.matmul,
    "Max": np.maximum,
    "Min": np.minimum,
    "Mul": np.multiply,
    "Or": np.logical_or,
    "Pow": np.power,
    "Sub": np.subtract,
    "Sum": np.add,
}


def _unary(function: Any) -> Callable[..., Any]:
    return lambda x: function(x)


def _chained(function: Any) -> Callable[..., Any]:
    return lambda *operands: functools.reduce(function, operands)


def _reduction(function: Any) -> Callable[..., Any]:
    def reduce(x: Any, axes: Any = None, keepdims: int = 1, noop_with_empty_axes: int = 0) -> Any:
        over = () if axes is None else _whole(axes)
        if not over and noop_with_empty_axes:
            return x
        return function(x, axis=over or None, keepdims=bool(keepdims))

    return reduce


OPERATORS: dict[str, Callable[..., Any]] = {
    **{name: _unary(function) for name, function in _UNARY.items()},
    **{name: _chained(function) for name, function in _CHAINED.items()},
    **{f"Reduce{n}": _reduction(getattr(np, n.lower())) for n in ("Max", "Mean", "Min", "Sum")},
    "ReduceL1": _reduction(lambda x, **over: np.sum(abs(x), **over)),
    "ReduceL2": _reduction(lambda x, **over: np.sqrt(np.sum(x**2, **over))),
    "ReduceSumSquare": _reduction(lambda x, **over: np.sum(x**2, **over)),
}


def _operator(function: F) -> F:
    """_leaky_relu is LeakyRelu."""
    OPERATORS[function.__name__.title().replace("_", "")] = function
    return function


def _whole(values: Any) -> tuple[int, ...]:
    return tuple(map(int, np.ravel(values)))


# Layers


@_operator
def _gemm(
    a: Any,
    b: Any,
    c: Any = None,
    alpha: float = 1,
    beta: float = 1,
    transA: int = 0,
    transB: int = 0,
) -> Any:
    product = alpha * ((a.T if transA else a) @ (b.T if transB else b))
    return product if c is None else product + beta * c


@_operator
def _batch_normalization(
    x: Any,
    scale: Any,
    bias: Any,
    mean: Any,
    variance: Any,
    epsilon: float = 1e-5,
    momentum: float = 0.9,
    spatial: int = 1,
    training_mode: int = 0,
) -> Any:
    _refuse_training(training_mode)
    scaled = (np.moveaxis(x, 1, -1) - mean) * (scale / np.sqrt(variance + epsilon))
    return np.moveaxis(scaled + bias, -1, 1)


@_operator
def _r_m_s_normalization(
    x: Any, scale: Any, axis: int = -1, epsilon: float = 1e-5, stash_type: int = 1
) -> Any:
    return x * (1 / np.sqrt(_mean_from(axis, x**2) + epsilon)) * scale


@_operator
def _layer_normalization(
    x: Any, scale: Any, bias: Any = None, axis: int = -1, epsilon: float = 1e-5, stash_type: int = 1
) -> Any:
    scaled = _r_m_s_normalization(x - _mean_from(axis, x), scale, axis, epsilon)
    return scaled if bias is None else scaled + bias


def _mean_from(axis: int, x: Any) -> Any:
    return np.mean(x, axis=tuple(range(axis % x.ndim, x.ndim)), keepdims=True)


@_operator
def _einsum(*operands: Any, equation: bytes) -> Any:
    return np.einsum(equation.decode(), *operands)


@_operator
def _scaler(x: Any, offset: Any, scale: Any) -> Any:
    return (x - offset) * scale


@_operator
def _dropout(x: Any, ratio: Any = 0.5, training_mode: Any = False, seed: int = 0) -> Any:
    _refuse_training(training_mode)
    return x


def _refuse_training(training_mode: Any) -> None:
    if training_mode:
        raise ValueError("it is in training mode; export the network after model.eval()")


# Activations. None may overflow, even in a branch that is not chosen or in a derivative.


@_operator
def _relu(x: Any) -> Any:
    return np.maximum(x, 0.0)


@_operator
def _leaky_relu(x: Any, alpha: Any = 0.01) -> Any:
    return np.where(x < 0, alpha * x, x)


@_operator
def _p_relu(x: Any, slope: Any) -> Any:
    return _leaky_relu(x, slope)


@_operator
def _elu(x: Any, alpha: float = 1) -> Any:
    return np.where(x < 0, alpha * np.expm1(np.minimum(x, 0.0)), x)


@_operator
def _selu(x: Any, alpha: float = 1.6732631921768188, gamma: float = 1.0507010221481323) -> Any:
    return gamma * _elu(x, alpha)


@_operator
def _celu(x: Any, alpha: float = 1) -> Any:
    return alpha * _elu(x / alpha)


@_operator
def _erf(x: Any) -> Any:
    error_function = np.frompyfunc(functools.partial(apply, "erf"), 1, 1)
    return wrap(np.asarray(error_function(np.asarray(x)), np.asarray(x).dtype))


@_operator
def _gelu(x: Any, approximate: bytes = b"none") -> Any:
    if approximate == b"tanh":
        return 0.5 * x * (1 + np.tanh(math.sqrt(2 / math.pi) * (x + 0.044715 * x**3)))
    return 0.5 * x * (1 + _erf(x * math.sqrt(0.5)))


@_operator
def _sigmoid(x: Any) -> Any:
    return 0.5 + 0.5 * np.tanh(0.5 * x)


@_operator
def _swish(x: Any, alpha: float = 1) -> Any:
    return x * _sigmoid(alpha * x)


@_operator
def _hard_sigmoid(x: Any, alpha: float = 0.2, beta: float = 0.5) -> Any:
    return np.clip(alpha * x + beta, 0.0, 1.0)


@_operator
def _hard_swish(x: Any) -> Any:
    return x * _hard_sigmoid(x, 1 / 6)


@_operator
def _softplus(x: Any) -> Any:
    # With max and abs in place of where, the slope at 0 would not be one half.
    return np.where(x > 0, x, 0.0) + np.log1p(np.exp(np.where(x > 0, -x, x)))


@_operator
def _softsign(x: Any) -> Any:
    return x / (1 + abs(x))


@_operator
def _mish(x: Any) -> Any:
    return x * np.tanh(_softplus(x))


@_operator
def _softmax(x: Any, axis: int = -1) -> Any:
    weights = np.exp(x - np.max(x, axis=axis, keepdims=True))
    return weights / np.sum(weights, axis=axis, keepdims=True)


@_operator
def _clip(x: Any, min: Any = None, max: Any = None) -> Any:
    raised = x if min is None else np.maximum(x, min)
    return raised if max is None else np.minimum(raised, max)


@_operator
def _where(condition: Any, yes: Any, no: Any) -> Any:
    return np.where(condition, yes, no)


@_operator
def _div(a: Any, b: Any) -> Any:
    return np.trunc(a / b).astype(a.dtype) if a.dtype.kind in "iu" else a / b


# Types and shapes


@_operator
def _identity(x: Any) -> Any:
    return x


@_operator
def _cast(x: Any, to: int, saturate: int = 1, round_mode: bytes = b"up") -> Any:
    kind = float if to in _FLOAT_TYPES else bool if to == _BOOL_TYPE else int
    return cast(x, kind) if x.dtype == object else x.astype(kind)


@_operator
def _shape(x: Any, start: int = 0, end: int | None = None) -> Any:
    return np.array(x.shape[start:end], int)


@_operator
def _constant_of_shape(shape: Any, value: Any = 0.0) -> Any:
    return np.full(_whole(shape), np.ravel(value)[0])


@_operator
def _reshape(x: Any, shape: Any, allowzero: int = 0) -> Any:
    return x.reshape([n if n or allowzero else x.shape[i] for i, n in enumerate(_whole(shape))])


@_operator
def _flatten(x: Any, axis: int = 1) -> Any:
    return x.reshape(math.prod(x.shape[:axis]), -1)


@_operator
def _squeeze(x: Any, axes: Any = None) -> Any:
    return x.squeeze(None if axes is None else _whole(axes))


@_operator
def _unsqueeze(x: Any, axes: Any) -> Any:
    return np.expand_dims(x, _whole(axes))


@_operator
def _transpose(x: Any, perm: Any = None) -> Any:
    return x.transpose(perm)


@_operator
def _expand(x: Any, shape: Any) -> Any:
    return np.broadcast_to(np.asarray(x), np.broadcast_shapes(x.shape, _whole(shape)))


@_operator
def _tile(x: Any, repeats: Any) -> Any:
    return np.tile(x, _whole(repeats))


@_operator
def _concat(*parts: Any, axis: int) -> Any:
    return np.concatenate(parts, axis)


@_operator
def _split(x: Any, split: Any = None, axis: int = 0, num_outputs: int = 1) -> Any:
    sizes = [-(-x.shape[axis] // num_outputs)] * num_outputs if split is None else _whole(split)
    return np.split(x, np.cumsum(sizes[:-1], dtype=int), axis)


@_operator
def _slice(x: Any, starts: Any, ends: Any, axes: Any = None, steps: Any = None) -> Any:
    index = [slice(None)] * x.ndim
    for place, (start, end) in enumerate(zip(_whole(starts), _whole(ends))):
        step = 1 if steps is None else int(steps[place])
        index[place if axes is None else axes[place]] = slice(start, end, step)
    return x[tuple(index)]


@_operator
def _gather(x: Any, indices: Any, axis: int = 0) -> Any:
    return x[(slice(None),) * (axis % x.ndim) + (indices,)]
