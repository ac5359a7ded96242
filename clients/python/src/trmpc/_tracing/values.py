"""The numbers and arrays that a traced function is called with."""

from __future__ import annotations

import functools
import math
from typing import Any, Callable, NoReturn

import numpy as np

from .expression import Node, constant, failure
from .operations import NOT_IN_NUMPY, OPERATIONS

# NumPy's functions that its own code cannot do on objects; functions.py fills it.
FUNCTIONS: dict[object, Callable[..., Any]] = {}


def node_of(value: Any) -> Node:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return value.node if isinstance(value, Traced) else constant(value)


def is_traced(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(is_traced, np.asarray(value).flat))
    if isinstance(value, (list, tuple)):
        return any(map(is_traced, value))
    return isinstance(value, Traced)


def wrap(result: Any) -> Any:
    """Lets an array of objects take part in tracing."""
    if isinstance(result, np.ndarray) and result.dtype == object:
        return result.view(TracedArray)
    if type(result) in (list, tuple):
        return type(result)(map(wrap, result))
    return result


def plain(value: Any, dtype: type = object) -> Any:
    """Without what makes NumPy hand a call to us."""
    if isinstance(value, (Traced, TracedArray)):
        return np.asarray(value, dtype)
    if type(value) in (list, tuple):
        return type(value)(plain(item, dtype) for item in value)
    return value


def apply(name: str, *operands: Any) -> Any:
    """One of OPERATIONS on single numbers. Leaving out zeros keeps sparse matrices short."""
    traced = [operand for operand in operands if isinstance(operand, Traced)]
    if not traced:
        return np.asarray(getattr(math if name in NOT_IN_NUMPY else np, name)(*operands)).item()
    if len(traced) == 1 and name in ("add", "multiply"):
        other = operands[operands[0] is traced[0]]
        if other == (name == "multiply"):
            return traced[0]
        if other == 0:
            return 0.0
    return Traced(OPERATIONS[name](*map(node_of, operands)))


def elementwise(name: str, count: int) -> Any:
    return np.frompyfunc(functools.partial(apply, name), count, 1)


def _call_ufunc(ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
    out = keywords.pop("out", None)
    if not is_traced(inputs):
        result = getattr(ufunc, method)(*plain(inputs, float), **keywords)
        if isinstance(result, np.ndarray) and result.dtype == float:
            result = result.astype(object)  # Traced values may yet be stored in it.
    elif ufunc is np.matmul:
        result = np.matmul(*(np.asarray(operand, object) for operand in inputs))
    elif ufunc.__name__ in OPERATIONS and keywords.pop("where", True) is True and method != "at":
        keywords.pop("dtype", None)
        operands = [np.asarray(operand, object) for operand in inputs]
        if method == "reduce" and keywords.get("axis", 0) is None:
            shape = (1,) * operands[0].ndim if keywords.pop("keepdims", False) else ()
            total = _call_ufunc(ufunc, method, operands[0].ravel(), **{**keywords, "axis": 0})
            result = np.asarray(total, object).reshape(shape)
        else:
            result = getattr(elementwise(ufunc.__name__, ufunc.nin), method)(*operands, **keywords)
    else:
        raise failure(f"np.{ufunc.__name__} cannot be traced; build it from simpler functions")
    if out is None:
        return result.item() if isinstance(result, np.ndarray) and not result.ndim else wrap(result)
    out[0][...] = result
    return out[0]


class _Dispatch:
    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        return _call_ufunc(ufunc, method, *inputs, **keywords)

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        traced = is_traced([args, list(keywords.values())])
        if function in FUNCTIONS and traced:
            return wrap(FUNCTIONS[function](*args, **keywords))
        if not traced and function.__module__.startswith("numpy.linalg"):
            return function(*plain(args, float), **keywords)
        arrays = [np.asarray(a).view(TracedArray) if isinstance(a, Traced) else a for a in args]
        try:
            return wrap(function._implementation(*arrays, **keywords))
        except TypeError as error:
            if not traced:  # Constants, in an array that merely has room for traced values
                return function(*plain(args, float), **keywords)
            raise failure(f"np.{function.__name__} cannot be traced here: {error}") from None


class TracedArray(_Dispatch, np.ndarray):
    """An array of Traced values and plain numbers."""

    def __getitem__(self, index: Any) -> Any:
        return super().__getitem__(_fixed(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        single = isinstance(value, np.ndarray) and value.size == 1
        super().__setitem__(_fixed(index), value.item() if single else value)

    def astype(self, dtype: Any, *args: Any, **keywords: Any) -> Any:
        keeps = np.dtype(dtype).kind == "f" and is_traced(self)
        return self.copy() if keeps else np.asarray(self).astype(dtype, *args, **keywords)


def _fixed(index: Any) -> Any:
    if is_traced(index):
        raise failure("an index or mask cannot be a traced value; use np.where or np.interp")
    return index


class Traced(_Dispatch):
    """A number that is known only when the controller runs."""

    __slots__ = ("node",)
    __hash__ = None  # type: ignore[assignment]
    shape, ndim, size = (), 0, 1

    def __init__(self, node: Node) -> None:
        self.node = node

    def __bool__(self) -> NoReturn:
        raise failure(
            "Python cannot branch on a traced value; for `if` write np.where(condition, a, b), "
            "for `and`, `or` and `not` write &, | and ~, and for limits np.minimum, np.maximum "
            "or np.clip"
        )

    def __float__(self) -> NoReturn:
        raise failure(
            "a traced value has no float yet; leave out float(), call NumPy instead of math, and "
            "build arrays with np.stack or np.zeros_like(x)"
        )

    def __index__(self) -> NoReturn:
        raise failure("a traced value cannot be an int or an index; use np.floor or np.where")

    def __round__(self, decimals: int = 0) -> Any:
        return np.round(np.asarray(self).view(TracedArray), decimals)

    def __getattr__(self, name: str) -> Any:
        """On a plain array of objects, np.sin calls each element's sin(), and so on."""
        if name in OPERATIONS:
            return functools.partial(apply, name, self)
        if name in ("item", "sum", "squeeze", "copy"):
            return lambda: self
        if name in ("T", "astype", "clip", "flat", "flatten", "ravel", "reshape", "tolist"):
            return getattr(np.asarray(self).view(TracedArray), name)
        raise AttributeError(f"a traced number has no attribute {name!r}")

    def __repr__(self) -> str:
        return "<traced>" if self.node.operands else f"<traced {self.node.template}>"


def _operator(name: str, reflected: bool = False) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        ordered = operands[::-1] if reflected else operands
        if isinstance(operands[-1], (np.ndarray, list, tuple)):
            return getattr(np, name)(*ordered)
        return apply(name, *ordered)

    return method


_ARITHMETIC = {
    "add": "add",
    "sub": "subtract",
    "mul": "multiply",
    "truediv": "divide",
    "floordiv": "floor_divide",
    "mod": "remainder",
    "pow": "power",
    "and": "logical_and",
    "or": "logical_or",
}
_OTHERS = {
    "lt": "less",
    "le": "less_equal",
    "gt": "greater",
    "ge": "greater_equal",
    "eq": "equal",
    "ne": "not_equal",
    "neg": "negative",
    "pos": "positive",
    "abs": "absolute",
    "invert": "logical_not",
}
for _method, _name in {**_ARITHMETIC, **_OTHERS}.items():
    setattr(Traced, f"__{_method}__", _operator(_name))
for _method, _name in _ARITHMETIC.items():
    setattr(Traced, f"__r{_method}__", _operator(_name, reflected=True))
