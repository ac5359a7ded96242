"""The user's numbers, checked on their way to the wire and back."""

from __future__ import annotations

import reprlib
from typing import TYPE_CHECKING, Any, Mapping, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError, unknown

if TYPE_CHECKING:
    Array = np.typing.NDArray[np.float64]
else:
    Array = np.ndarray

Vector = Union[ArrayLike, Mapping[str, ArrayLike]]


def to_array(value: object, what: str) -> Array:
    """A float64 copy, so that the caller may reuse its buffer."""
    try:
        array = np.asarray(value)
        # NumPy would read None as NaN, parse text, and drop an imaginary part.
        if array.dtype.kind in "fiub" or (
            array.dtype.kind == "O" and not any(item is None for item in array.flat)
        ):
            return array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{what} must be real numbers in a regular array, not {reprlib.repr(value)}")


def to_number(value: Any, what: str) -> float:
    if type(value) is float:
        return value
    array = to_array(value, what)
    if array.size != 1:
        raise InputError(f"{what} must be one number, not {array.size}")
    return float(array.item())


def to_seconds(value: object, what: str) -> float:
    seconds = to_number(value, what)
    if not seconds >= 0:
        raise InputError(f"{what} must be 0 or more seconds, not {seconds}")
    return seconds


def to_vector(value: Vector, names: Sequence[str], what: str) -> list[float]:
    """An array as it is, or a dict in the order of `names`."""
    if type(value) is np.ndarray and value.ndim == 1 and value.dtype.kind == "f":
        return value.tolist()  # type: ignore[no-any-return]
    if isinstance(value, Mapping):
        return _by_name(value, names, what)
    array = to_array(value, f"the {what}")
    if array.squeeze().ndim > 1:
        raise InputError(f"the {what} must be a vector, not an array of shape {array.shape}")
    return array.ravel().tolist()


def _by_name(values: Mapping[str, ArrayLike], names: Sequence[str], what: str) -> list[float]:
    """A key is a name, an array's element such as "q[0]", or a whole array such as "q"."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(name.partition("[")[0], []).append(name)
    found: dict[str, float] = {}
    for key, value in values.items():
        if key not in groups and key not in names:
            raise InputError(unknown(what, key, groups))
        elements = groups.get(key, [key])
        numbers = to_array(value, f"{what} {key!r}").ravel().tolist()
        if len(numbers) != len(elements):
            raise InputError(f"{what} {key!r} has {len(numbers)} numbers, not {len(elements)}")
        if not found.keys().isdisjoint(elements):
            raise InputError(f"{what} {key!r} is given twice, whole and by element")
        found.update(zip(elements, numbers))
    if len(found) < len(names):
        raise InputError(f"the {what} lacks {', '.join(n for n in names if n not in found)}")
    return [found[name] for name in names]


def from_wire(numbers: Any) -> Array:
    return np.array(numbers[:], np.float64)  # The slice is a list, which NumPy reads much faster.
