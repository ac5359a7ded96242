"""A do-mpc model as dynamics, whose parameters keep their names."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np

from .casadi_function import from_casadi
from .declarations import Declarations
from .places import failure
from .signature import with_parameters


def is_do_mpc_model(value: object) -> bool:
    kinds = type(value).__mro__
    return any(k.__name__ == "Model" and k.__module__.startswith("do_mpc.") for k in kinds)


def dynamics_of(model: Any, declared: Declarations, discrete: bool) -> Callable[..., Any]:
    if not model.flags["setup"]:
        raise failure("call setup() on the do-mpc model first")
    if model.n_z:
        raise failure(
            f"the do-mpc model has algebraic states ({', '.join(_shapes(model.z))}), which cannot "
            "be traced; solve for them in its equations"
        )
    if discrete != (model.model_type == "discrete"):
        raise failure(f"the do-mpc model is {model.model_type}; pass discrete={not discrete}")
    _check_order("states", model.x, declared.x)
    _check_order("controls", model.u, declared.u)
    varying, fixed = _shapes(model.tvp), _shapes(model.p)
    shapes = {**varying, **fixed}
    for name, shape in shapes.items():
        if name not in declared.named:
            where = "references" if name in varying else "params"
            raise failure(f"the do-mpc model needs a value for {name!r}; add it to {where}")
        found: tuple[int, ...] = np.shape(declared.named[name])
        if min(shape) > 1 and found != shape:
            raise failure(f"{name!r} has shape {shape} in the do-mpc model, not {found}")
    right_side = from_casadi(model._rhs_fun)

    def body(arrays: list[Any]) -> Any:
        x, u, *rest = arrays
        columns = [array.ravel("F") for array in rest]
        tvp, p = (
            np.concatenate([[], *c]) for c in (columns[: len(varying)], columns[len(varying) :])
        )
        return right_side(x, u, [], tvp, p, np.zeros(model.n_w))  # No process noise

    sizes = [model.n_x, model.n_u, *(rows * columns for rows, columns in shapes.values())]
    return with_parameters(body, ["_x", "_u", *shapes], sizes)


def _shapes(variables: Any) -> dict[str, tuple[int, int]]:
    names = variables.keys()
    return {name: variables[name].shape for name in names if variables[name].numel()}


def _check_order(kind: str, variables: Any, declared: Any) -> None:
    """Other names are fine, but one of the model's own must stand in its place."""
    shapes = _shapes(variables)
    wanted = [name for name, (rows, columns) in shapes.items() for _ in range(rows * columns)]
    found = [value.node.template.partition("[")[0] for value in declared]
    if len(found) != len(wanted) or any(f != w and f in shapes for f, w in zip(found, wanted)):
        listed = (n if wanted.count(n) == 1 else f"{n}[{wanted.count(n)}]" for n in shapes)
        raise failure(f"the do-mpc model's {kind} are, in order: {', '.join(listed)}")
