from __future__ import annotations

import re
from typing import Any, Callable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._numbers import to_number
from . import context, expression
from .check import check_traces
from .declarations import SHARED_NAMES, Allowed, Declarations, Interval, Limit, checked, literal
from .do_mpc_model import dynamics_of, is_do_mpc_model
from .expression import Node
from .places import failure
from .roles import Role
from .text import statements

Function = Callable[..., Any]


def trace(
    dynamics: Function,
    cost: Function,
    *,
    states: Sequence[str] | str,
    controls: Mapping[str, Allowed],
    dt: float,
    horizon: int,
    discrete: bool = False,
    integrator: str = "rk4",
    substeps: int = 1,
    terminal: Function | None = None,
    require: Function | None = None,
    terminal_require: Function | None = None,
    params: Mapping[str, ArrayLike] | None = None,
    references: Mapping[str, ArrayLike] | None = None,
    rates: Mapping[str, Interval] | None = None,
    delays: Mapping[str, Limit] | None = None,
    estimate: Mapping[str, Sequence[ArrayLike]] | None = None,
    noise: Mapping[str, ArrayLike] | None = None,
    batched: bool = False,
    check: bool = True,
) -> str:
    """Returns problem text for functions that are written with NumPy, or CasADi Functions.

    Each is called with the state vector `x` and the control vector `u`. A further parameter that
    is named like a param or a reference, `time`, `ahead` or `previous_control` is given that value.

    Args:
        dynamics: (x, u) -> the state's derivative, or with `discrete` the next state. It may also
            be a do-mpc model.
        cost: (x, u) -> one step's cost, or a dict of named terms.
        states: Their names, in order. "q[7]" is seven of them.
        controls: Name -> (lower, upper), a set of values or None, in order. A limit may be a
            param's name, or None.
        dt, horizon: The step in seconds, and the steps in a plan.
        integrator, substeps: "rk4" or "euler", and how many steps of it make one dt.
        terminal: (x) -> the last state's cost, or a dict of named terms.
        require: (x, u) -> a condition that must hold, or a dict of named ones.
        terminal_require: (x) -> the same, of the last state only.
        params, references: Name -> first value, of what a step may change.
        rates, delays: Control -> (lower, upper) change a second; seconds until a command acts.
        estimate: Param -> (lower, upper) or (lower, upper, drift). The server learns it.
        noise: State -> the deviation of its measurement; math.inf if it is not measured.
        batched: The functions take and return a row a sample, as in x[:, 0].
        check: Also call the functions on numbers, and refuse a trace that gives other values.
    """
    functions = {
        "dynamics": dynamics,
        "cost": cost,
        "terminal": terminal,
        "require": require,
        "terminal_require": terminal_require,
    }
    settings = [f"dt {literal(to_number(dt, 'dt'))}", f"horizon {literal(horizon)}"]
    settings += _integrator_lines(integrator, substeps, discrete)
    tracing = context.Context()
    with context.entered(tracing), np.errstate(all="ignore"):  # Ranges reckon with infinities.
        declared = Declarations(
            states, controls, params or {}, references or {}, rates or {}, delays or {}
        )
        declared.add_uncertainty(estimate or {}, noise or {})
        if is_do_mpc_model(dynamics):
            functions["dynamics"] = dynamics_of(dynamics, declared, discrete)
        traces = {}
        results: list[tuple[str, Node]] = []
        for name, function in functions.items():
            if function is not None or name == "dynamics":
                role = Role(name, function, declared, batched)
                traces[role] = role.trace(tracing)
                results += _results(role, traces[role], declared, discrete)
    if check:
        check_traces(traces, declared, tracing.epsilon)
    return _text(settings, declared, results)


def _integrator_lines(integrator: str, substeps: int, discrete: bool) -> list[str]:
    if integrator not in ("rk4", "euler"):
        raise failure(f'integrator must be "rk4" or "euler", not {integrator!r}')
    count = to_number(substeps, "substeps")
    if count < 1 or not count.is_integer():
        raise failure(f"substeps must be a whole number from 1, not {substeps!r}")
    if (integrator, count) == ("rk4", 1):
        return []
    if discrete:
        raise failure("with discrete=True nothing is integrated; leave out integrator and substeps")
    return [f"integrator {integrator} substeps {literal(count)}"]


def _results(
    role: Role, terms: Mapping[str, list[Node]], declared: Declarations, discrete: bool
) -> Iterator[tuple[str, Node]]:
    """How each statement begins, and its value."""
    for name, nodes in terms.items():
        if role.name == "dynamics":
            if len(nodes) != len(declared.x):
                raise failure(f"dynamics returned {len(nodes)} values for {len(declared.x)} states")
            for state, node in zip(declared.x, nodes):
                yield f"{'next' if discrete else 'der'} {state.node.template} =", node
        elif role.is_condition:
            _require_conditions(role, name, nodes)
            whole = nodes[0] if len(nodes) == 1 else expression.array(nodes)
            yield f"{role.name.replace('_', ' ')} {checked(name)}:", whole
        elif len(nodes) != 1:
            raise failure(f"{role.name} {name!r} has {len(nodes)} values; add them up with np.sum")
        else:
            yield f"{role.name} {declared.term(checked(name))} =", nodes[0]


def _require_conditions(role: Role, name: str, nodes: list[Node]) -> None:
    """To the language any number but 0 is true, so a g that means g <= 0 would always hold."""
    for node in nodes:
        if not node.range.whole or node.range.low < 0:
            raise failure(
                f"{role.name} {name!r} is a number, not a condition; if g(x, u) must not be above "
                "0, write `lambda x, u: g(x, u) <= 0`, or return `g <= 0` from the function",
                node.place or role.place,
            )


def _text(settings: list[str], declared: Declarations, results: list[tuple[str, Node]]) -> str:
    aliases = {name: declared.term(f"_{name}") for name in SHARED_NAMES if name in declared.names}
    body = list(statements(results, declared.names, aliases))
    # A function sees only the names that are declared above it.
    functions = [
        f"fn {alias}(a) = {name}(a)"
        for name, alias in aliases.items()
        if any(f"{alias}(" in line for line in body)
    ]
    lines = [*functions, *settings, "", *declared.lines, "", *body]
    return re.sub("\n\n+", "\n\n", "\n".join(lines)) + "\n"
