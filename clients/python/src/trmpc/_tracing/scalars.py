"""The single numbers that a traced function is called with, and what they compute."""

from __future__ import annotations

import functools
import math
import sys
from numbers import Number, Real
from typing import Any, Callable, NoReturn

import numpy as np

from . import context
from .dispatch import Dispatch
from .expression import Node, constant, undefined
from .operations import CONDITIONS, NOT_IN_NUMPY, OPERATIONS
from .places import NUMPY, failure

MOST_INDICES = 256
_KEEP_BOOLS = ("minimum", "maximum", "fmin", "fmax", "absolute")
_AS_BOOLS = {"add": "logical_or", "multiply": "logical_and"}


def is_casadi(value: object) -> bool:
    return type(value).__module__.startswith("casadi")


def node_of(value: Any) -> Node:
    if is_casadi(value):
        from .casadi_values import from_matrix

        value = from_matrix(value)
    if isinstance(value, np.ndarray) and value.size == 1:
        return node_of(value.item())
    return value.node if isinstance(value, Traced) else constant(value)


def is_traced(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(is_traced, np.asarray(value).flat))
    if isinstance(value, (list, tuple)):
        return any(map(is_traced, value))
    return isinstance(value, Traced) or (type(value).__name__ == "SX" and is_casadi(value))


def is_bool(value: object) -> bool:
    return value.is_bool if isinstance(value, Traced) else isinstance(value, (bool, np.bool_))


def is_pythons(value: object) -> bool:
    return value.is_pythons if isinstance(value, Traced) else type(value) in (bool, int, float)


def as_number(value: Any) -> Any:
    """A bool as 1 or 0."""
    if not is_bool(value):
        return value
    return Traced(value.node) if isinstance(value, Traced) else float(value)


def as_pythons(value: Any) -> Any:
    return Traced(value.node, value.is_bool, True) if isinstance(value, Traced) else value


def with_nan_traced(value: Any) -> Any:
    """A NaN constant is a mistake, except as one of two choices."""
    return Traced(undefined()) if isinstance(value, float) and math.isnan(value) else value


def cast_number(value: Any, dtype: Any) -> Any:
    """What NumPy would store in an array of this type."""
    context.note_precision(dtype)
    kind = np.dtype(dtype).kind
    if kind not in "Obfiu":
        raise failure(f"a traced value cannot be converted to {np.dtype(dtype)}")
    if kind == "b":
        return value if is_bool(value) else apply("not_equal", value, 0)
    value = value if kind == "O" else as_number(value)
    if not isinstance(value, Traced):
        is_cut = isinstance(value, Real) and kind in "iu"
        return np.dtype(dtype).type(value).item() if is_cut else value
    needs_cutting = kind in "iu" and not value.node.range.whole
    return apply("trunc", value) if needs_cutting else Traced(value.node, value.is_bool)


def apply(name: str, *operands: Any) -> Any:
    """One of OPERATIONS on single real numbers. Leaving out zeros keeps sparse matrices short."""
    if not any(map(is_traced, operands)):
        function = getattr(math if name in NOT_IN_NUMPY else np, name)
        numbers = operands if name.startswith(("bitwise", "invert")) else map(float, operands)
        return np.asarray(function(*numbers)).item()
    nodes = [node_of(operand) for operand in operands]
    if name in ("add", "multiply"):
        for node, other in nodes, nodes[::-1]:
            if other.number == (name == "multiply"):
                return Traced(node)
            if other.number == 0 and name == "multiply":
                return 0.0
    gives_bool = name in CONDITIONS or (
        name in (*_KEEP_BOOLS, "where") and all(map(is_bool, operands[name == "where" :]))
    )
    return Traced(OPERATIONS[name](*nodes), gives_bool)


def apply_as_numpy(name: str, *operands: Any) -> Any:
    """To NumPy, the sum of two bools is a bool."""
    return apply(_AS_BOOLS.get(name, name) if all(map(is_bool, operands)) else name, *operands)


class Traced(Dispatch):
    """A number that is known only when the controller runs.

    It knows what type it would have on numbers, since NumPy's bools add up unlike Python's.
    """

    __slots__ = ("is_bool", "is_pythons", "node")
    shape, ndim, size = (), 0, 1

    def __init__(self, node: Node, is_bool: bool = False, is_pythons: bool = False) -> None:
        self.node, self.is_bool, self.is_pythons = node, is_bool, is_pythons

    def __bool__(self) -> bool:
        trace = context.current()
        if not trace or not trace.explorer:
            raise failure("a traced value has left the call, or the thread, that it belongs to")
        return trace.explorer.decide(self.node)

    def __float__(self) -> NoReturn:
        _refuse_conversion(
            "a traced value has no float yet, so it cannot go to compiled code or into an array "
            "of floats that was made earlier; build arrays with np.stack or np.zeros_like(x)"
        )

    def __int__(self) -> int:
        return cast_number(self, int).__index__()  # type: ignore[no-any-return]

    def __index__(self) -> int:
        low, high, whole, _ = self.node.range
        if not whole or not high - low < MOST_INDICES:
            _refuse_conversion(
                f"a traced int or index must be one of at most {MOST_INDICES} whole numbers, "
                "as in int(np.clip(a, 0, 9)); or use np.where or np.interp"
            )
        return next((k for k in range(int(low), int(high)) if self <= k), int(high))

    def __hash__(self) -> int:
        if not self.node.range.whole:
            raise TypeError("a traced value cannot be a key")
        return hash(self.__index__())

    def __round__(self, decimals: int = 0) -> Any:
        rounded = np.round(_as_array(self), decimals)
        return as_pythons(rounded) if self.is_pythons or not decimals else rounded

    def __divmod__(self, other: Any) -> Any:
        return apply("floor_divide", self, other), apply("remainder", self, other)

    def __format__(self, specification: str) -> str:
        return repr(self)

    def __deepcopy__(self, memo: Any) -> Traced:
        return Traced(self.node, self.is_bool, self.is_pythons)

    def __copy__(self) -> Traced:
        return self

    def __getattr__(self, name: str) -> Any:
        """On a plain array of objects, np.sin calls each element's sin(), and so on."""
        if name in OPERATIONS and name != "clip":
            return functools.partial(apply, name, self)
        if name in ("squeeze", "copy", "any", "all") and (self.is_bool or name[0] != "a"):
            return lambda: self
        if name == "real":
            return self
        if name in ("sum", "min", "max", "mean"):
            return lambda: as_number(self)
        if name == "item":
            return lambda: as_pythons(self)
        if name == "astype":
            return lambda dtype: cast_number(self, dtype)
        if name in ("T", "clip", "flat", "flatten", "ravel", "reshape", "round", "tolist"):
            return getattr(_as_array(self), name)
        raise AttributeError(f"a traced number has no attribute {name!r}")

    def __repr__(self) -> str:
        return "<traced>" if self.node.operands else f"<traced {self.node.template}>"

    __le__: Callable[..., Any]  # Set below, with the other operators


Number.register(Traced)  # For np.isscalar


def _as_array(value: Traced) -> Any:
    from .arrays import TracedArray  # It builds on this module.

    return np.asarray(value).view(TracedArray)


def _refuse_conversion(message: str) -> NoReturn:
    trace = context.current()
    if trace and trace.explorer:
        trace.explorer.reach.note_conversion()
    raise failure(message)


def _operator(name: str, reflected: bool = False) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        ordered, other = operands[::-1] if reflected else operands, operands[-1]
        if isinstance(other, (np.ndarray, list, tuple)):
            return getattr(np, name)(*ordered)
        if is_casadi(other) and other.numel() != 1:
            from .casadi_values import broadcast

            return broadcast(name, *ordered)
        if name in ("equal", "not_equal") and (other is None or isinstance(other, str)):
            return NotImplemented
        if all(map(is_pythons, operands)):
            return as_pythons(apply(name, *ordered))
        # NumPy's own code adds objects one by one where it would count bools, as in np.sum.
        counts = name == "add" and sys._getframe(1).f_code.co_filename.startswith(NUMPY)
        return (apply if counts else apply_as_numpy)(name, *ordered)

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
    "xor": "logical_xor",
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
    "floor": "floor",
    "ceil": "ceil",
    "trunc": "trunc",
}
for _method, _name in {**_ARITHMETIC, **_OTHERS}.items():
    setattr(Traced, f"__{_method}__", _operator(_name))
for _method, _name in _ARITHMETIC.items():
    setattr(Traced, f"__r{_method}__", _operator(_name, reflected=True))
