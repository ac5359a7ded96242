from __future__ import annotations

import inspect
import keyword
from typing import Any, Callable, Sequence

from .arrays import wrap
from .casadi_values import as_objects
from .places import failure
from .scalars import is_traced


def with_parameters(
    body: Callable[[list[Any]], Any], names: Sequence[str], sizes: Sequence[int]
) -> Callable[..., Any]:
    """A function with these parameters, by whose names `trace` hands it params."""
    usable = [name for name in names if name.isidentifier() and not keyword.iskeyword(name)]
    signature = inspect.Signature(
        [
            inspect.Parameter(
                name if usable.count(name) == 1 else f"input{place}",
                inspect.Parameter.POSITIONAL_OR_KEYWORD,
                # Python allows no plain parameter after one with a default.
                default=() if 0 in sizes[: place + 1] else inspect.Parameter.empty,
            )
            for place, name in enumerate(names)
        ]
    )

    def function(*args: Any, **keywords: Any) -> Any:
        bound = signature.bind(*args, **keywords)
        bound.apply_defaults()
        given = bound.arguments
        arrays = [as_objects(value) for value in given.values()]
        for name, array, size in zip(given, arrays, sizes):
            if array.size != size:
                raise failure(f"input {name!r} takes {size} values, not {array.size}")
        return body(arrays)

    function.__dict__["__signature__"] = signature
    return function


def as_result(matrix: Any) -> Any:
    """A 1 x 1 matrix is a number and a column a vector, as NumPy code expects."""
    if matrix.size == 1:
        return matrix.item()
    shaped = matrix[:, 0] if matrix.shape[1:] == (1,) else matrix
    return wrap(shaped) if is_traced(shaped) else shaped.astype(float)
