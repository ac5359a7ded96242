"""One of the problem's functions: how it is called, and what it must return."""

from __future__ import annotations

import inspect
from typing import Any, Callable, Dict, List

import numpy as np

from .._errors import TraceError
from . import context, live_values
from .branches import RAISED, Explorer
from .casadi_function import from_casadi
from .casadi_values import as_objects
from .declarations import Declarations
from .expression import Node, undefined
from .merging import MismatchError, merged
from .places import failure, line_of, place, users_line
from .scalars import Traced, is_casadi, node_of

Terms = Dict[str, List[Any]]

_DEFAULT_NAMES = {
    "dynamics": "",
    "cost": "running",
    "terminal": "final",
    "require": "allowed",
    "terminal_require": "reached",
}


class Role:
    """`name` is the argument of `trace` that the function was given as."""

    def __init__(self, name: str, function: Any, declared: Declarations, batched: bool) -> None:
        self.name, self.is_condition = name, name.endswith("require")
        self._by_columns = is_casadi(function)
        self.function = from_casadi(function) if is_casadi(function) else function
        if not callable(self.function):
            raise failure(f"{name} must be a function; for SymPy expressions use trmpc.from_sympy")
        self._batched = batched and not is_casadi(function)
        is_terminal = name.startswith("terminal")
        self._vectors = [declared.x] if is_terminal else [declared.x, declared.u]
        self._declared, self._previous = declared, declared.previous
        signature = inspect.signature(self.function)
        further = list(signature.parameters)[len(self._vectors) :]
        self._named = {key: declared.named[key] for key in further if key in declared.named}
        try:
            signature.bind(*self._vectors, **self._named)
        except TypeError as error:
            form, names = "(x)" if is_terminal else "(x, u)", ", ".join(declared.named)
            raise failure(f"{name} is called as {form}, then by name {names}: {error}") from None
        code = getattr(inspect.unwrap(self.function), "__code__", None)
        is_users = code and "__signature__" not in getattr(self.function, "__dict__", {})
        self.place = (
            place(code.co_filename, code.co_firstlineno) if code and is_users else users_line()
        )

    def call(self, function: Callable[..., Any], given: Callable[[Any], Any]) -> Terms:
        """`given` makes each argument afresh from its traced form: a function may write to it."""

        def argument(value: Any, is_vector: bool) -> Any:
            return given(value)[np.newaxis] if self._batched and is_vector else given(value)

        vectors = [argument(vector, True) for vector in self._vectors]
        named = {
            key: argument(value, value is self._previous) for key, value in self._named.items()
        }
        with live_values.offered(self._declared, given):
            returned = function(*vectors, **named)
        if isinstance(returned, dict) and self.name == "dynamics":
            raise failure(f"dynamics must return one vector, not {', '.join(returned)}", self.place)
        terms = returned if isinstance(returned, dict) else {_DEFAULT_NAMES[self.name]: returned}
        return {name: self._flat(value) for name, value in terms.items()}

    def trace(self, trace: context.Context) -> dict[str, list[Node]]:
        def call(function: Callable[..., Any]) -> Terms:
            return self.call(function, lambda value: value.copy())

        try:
            terms = Explorer(trace).follow(self.function, call, self._merged)
        except (ValueError, IndexError) as error:
            raise self._explained(error) from None
        return {name: [node_of(value) for value in values] for name, values in terms.items()}

    def _flat(self, value: Any) -> list[Any]:
        if value is None:
            raise failure(f"{self.name} returned nothing", self.place)
        if isinstance(value, (list, tuple)):
            return [number for part in value for number in self._flat(part)]
        by_columns = self._by_columns or is_casadi(value)
        return list(as_objects(value).ravel("F" if by_columns else "C"))

    def _merged(self, test: Node, yes: Any, no: Any) -> Any:
        if yes is not no and RAISED in (yes, no):
            blank = False if self.is_condition else Traced(undefined())
            shape = no if yes is RAISED else yes
            blanks = {name: [blank] * len(values) for name, values in shape.items()}
            yes, no = (blanks, no) if yes is RAISED else (yes, blanks)
        try:
            return merged(test, yes, no)
        except MismatchError:
            raise failure(
                f"{self.name} must return the same names, and as many numbers, on both sides of "
                "this branch",
                test.place,
            ) from None

    def _explained(self, error: Exception) -> BaseException:
        if isinstance(error.__cause__, TraceError):  # NumPy wraps what storing a value raises.
            return error.__cause__.with_traceback(error.__traceback__)
        if not isinstance(error, IndexError):
            return error
        if "only integers" in str(error):
            hint = "a traced index must be a whole number in a known range: int(np.clip(a, 0, 9))"
        elif self._batched:
            hint = "with batched=True, x and u have one row"
        else:
            hint = (
                "x and u are vectors, and if the function takes a row a sample, pass batched=True"
            )
        return failure(f"{error}; {hint}", line_of(error)).with_traceback(error.__traceback__)
