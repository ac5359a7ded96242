from __future__ import annotations

import inspect
import re
from typing import Any, Callable, Mapping, Sequence, Tuple, Union

import numpy as np
from numpy.typing import ArrayLike

from .._errors import TraceError
from .._numbers import to_array, to_number
from . import expression, functions  # noqa: F401  `functions` registers itself.
from .casadi_function import from_casadi
from .expression import Node, constant, failure
from .namespace import traceable
from .text import statements
from .values import Traced, node_of, wrap

Function = Callable[..., Any]
Limit = Union[ArrayLike, str]
Interval = Tuple[Limit, Limit]

# What the text may contain; a declared name would hide it.
_BUILT_IN = re.compile(
    "a?(sin|cos|tan)|(sin|cos|tan)h|atan2|exp|log|sqrt|abs|sign|floor|hypot|min|max|clamp|where|"
    "interp|solve|inf|time|ahead|and|or|not|if|else|for|in|deg"
)
# These may be declared all the same: the text then calls the function by another name.
_SHARED_NAMES = ("round", "ceil", "log1p", "expm1", "erf")


def trace(
    dynamics: Function,
    cost: Function,
    *,
    states: Sequence[str] | str,
    controls: Mapping[str, Interval],
    dt: float,
    horizon: int,
    discrete: bool = False,
    terminal: Function | None = None,
    require: Function | None = None,
    params: Mapping[str, ArrayLike] | None = None,
    references: Mapping[str, ArrayLike] | None = None,
    rates: Mapping[str, Interval] | None = None,
    delays: Mapping[str, Limit] | None = None,
) -> str:
    """Returns problem text for functions that are written with NumPy, or CasADi Functions.

    Each is called once, with the state vector `x` and the control vector `u`. A further parameter
    that is named like a param or a reference, `time` or `ahead` is given that value.

    Args:
        dynamics: (x, u) -> the state's derivative, or with `discrete` the next state.
        cost: (x, u) -> one step's cost, or a dict of named terms.
        states: Their names, in order. "q[7]" is seven of them.
        controls: Name -> (lower, upper), in order. A limit may be a param's name.
        dt, horizon: The step in seconds, and the steps in a plan.
        terminal: (x) -> the last state's cost, or a dict of named terms.
        require: (x, u) -> a condition that must hold, or a dict of named ones.
        params, references: Name -> first value, of what a step may change.
        rates, delays: Control -> (lower, upper) change a second; seconds until a command acts.
    """
    scope = _Scope()
    state_names = (
        re.findall(r"[^\s,\[]+(?:\[.*?\])?", states) if isinstance(states, str) else states
    )
    lines = [f"dt {_literal(to_number(dt, 'dt'))}", f"horizon {_literal(horizon)}", ""]
    x = scope.vector(state_names)
    lines.append(f"state {', '.join(state_names)}")
    live: dict[str, Any] = {"time": Traced(Node("time")), "ahead": Traced(Node("ahead"))}
    for keyword, declared in ("param", params), ("reference", references):
        for name, value in (declared or {}).items():
            first = to_array(value, f"{keyword} {name!r}")
            live[name] = scope.declare(name, first.shape)
            lines.append(f"{keyword} {name} = {_literal(first)}")
    if not isinstance(controls, Mapping):
        raise failure('controls must be a dict such as {"force": (-10, 10)}')
    u = scope.vector(list(controls))
    lines += _control_lines(controls, rates or {}, delays or {})

    results = []
    change = _flat(_call(dynamics, "dynamics", [x, u], live), "dynamics")
    if len(change) != len(x):
        raise failure(f"dynamics returned {len(change)} values for {len(x)} states")
    for state, node in zip(x, change):
        results.append((f"{'next' if discrete else 'der'} {state.node.template} =", node))
    for keyword, default, function, inputs in (
        ("cost", "running", cost, [x, u]),
        ("terminal", "final", terminal, [x]),
        ("require", "allowed", require, [x, u]),
    ):
        returned = {} if function is None else _call(function, keyword, inputs, live)
        for name, value in (
            returned if isinstance(returned, dict) else {default: returned}
        ).items():
            results.append(_term(keyword, name, _flat(value, keyword), scope))
    aliases = {name: scope.term(f"_{name}") for name in _SHARED_NAMES if name in scope.names}
    body = list(statements(results, scope.names, aliases))
    # A function sees only the names that are declared above it.
    lines[:0] = [
        f"fn {alias}(a) = {name}(a)"
        for name, alias in aliases.items()
        if any(f"{alias}(" in line for line in body)
    ]
    lines += ["", *body]
    return re.sub("\n\n+", "\n\n", "\n".join(lines)) + "\n"


class _Scope:
    def __init__(self) -> None:
        self.names: set[str] = set()

    def declare(self, name: str, shape: tuple[int, ...]) -> Any:
        if _BUILT_IN.fullmatch(_checked(name)) or name in self.names:
            raise failure(f"the name {name!r} is taken; choose another")
        self.names.add(name)
        elements = np.empty(shape, object)
        for index in np.ndindex(shape):
            elements[index] = Traced(Node(name + (str(list(index)) if index else "")))
        return wrap(elements) if shape else elements.item()

    def vector(self, names: Sequence[str]) -> Any:
        elements = []
        for name in names:
            sized = re.fullmatch(r"(.*)\[(\d+)\]", str(name))
            elements += (
                list(self.declare(sized[1], (int(sized[2]),)))
                if sized
                else [self.declare(name, ())]
            )
        return wrap(np.array(elements, object))

    def term(self, name: str) -> str:
        """A term may well be called like the state that it is about."""
        while name in self.names or _BUILT_IN.fullmatch(name):
            name += "_cost"
        self.names.add(name)
        return name


def _checked(name: object) -> str:
    if not isinstance(name, str) or not name.isidentifier():
        raise failure(f"{name!r} is no name; use letters, digits and _")
    return name


def _literal(value: Any) -> str:
    if isinstance(value, str):
        return value
    numbers = to_array(value, "a limit or setting")
    if numbers.ndim == 0:
        return constant(numbers.item()).template
    return f"[{', '.join(map(_literal, numbers))}]"


def _control_lines(
    controls: Mapping[str, Interval], rates: Mapping[str, Interval], delays: Mapping[str, Limit]
) -> list[str]:
    def interval(name: str, limits: Any) -> str:
        if not isinstance(limits, (tuple, list, np.ndarray)) or len(limits) != 2:
            raise failure(f"the limits of {name!r} must be (lower, upper), not {limits!r}")
        return f"[{_literal(limits[0])}, {_literal(limits[1])}]"

    for name in {*rates, *delays} - set(controls):
        raise failure(f"{name!r} has a rate or a delay, but is not in controls")
    return [
        f"control {name} in {interval(name, bounds)}"
        + (f" rate {interval(name, rates[name])}" if name in rates else "")
        + (f" delay {_literal(delays[name])}" if name in delays else "")
        for name, bounds in controls.items()
    ]


def _call(function: Function, role: str, inputs: list[Any], live: Mapping[str, Any]) -> Any:
    if type(function).__module__.startswith("casadi"):
        function = from_casadi(function)
    if not callable(function):
        raise failure(f"{role} must be a function; for SymPy expressions use trmpc.from_sympy")
    signature = inspect.signature(function)
    further = list(signature.parameters)[len(inputs) :]
    # Copies, since a function may write into its arguments.
    args = [vector.copy() for vector in inputs]
    keywords = {name: live[name].copy() for name in further if name in live}
    try:
        signature.bind(*args, **keywords)
    except TypeError as error:
        form = "(x, u)" if len(inputs) == 2 else "(x)"
        raise failure(
            f"{role} is called as {form}, then by name {', '.join(live)}: {error}"
        ) from None
    try:
        return traceable(function)(*args, **keywords)
    except ValueError as error:  # NumPy wraps what storing into an array of floats raises.
        if isinstance(error.__cause__, TraceError):
            raise error.__cause__.with_traceback(error.__traceback__) from None
        raise


def _flat(value: Any, role: str) -> list[Node]:
    if value is None:
        raise failure(f"{role} returned nothing")
    if isinstance(value, (list, tuple)):
        return [node for part in value for node in _flat(part, role)]
    return [node_of(element) for element in np.asarray(value, object).flat]


def _term(keyword: str, name: str, values: list[Node], scope: _Scope) -> tuple[str, Node]:
    if keyword == "require":
        whole = values[0] if len(values) == 1 else expression.array(values)
        return f"require {_checked(name)}:", whole
    if len(values) != 1:
        raise failure(f"{keyword} {name!r} has {len(values)} values; add them up with np.sum")
    return f"{keyword} {scope.term(_checked(name))} =", values[0]
