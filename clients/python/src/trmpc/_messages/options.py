"""Solver options, by the proto's descriptor: a new field needs no change here."""

from __future__ import annotations

import math
import numbers
from typing import Any, Collection, Mapping

import numpy as np

from .._errors import InputError, unknown
from .._numbers import to_array, to_number
from . import wire

_FIELDS = wire.Options.DESCRIPTOR.fields_by_name
_DEFAULTS = {name: getattr(wire.Options(), name) for name in _FIELDS}


def check(options: Mapping[str, object], keywords: Collection[str] = ()) -> dict[str, Any]:
    """Plain values for the options that are not None. `keywords` are offered for a misspelling."""
    checked = {}
    for name, value in options.items():
        if name in keywords:
            raise InputError(f"{name!r} is a keyword of another call, and no option")
        if name not in _FIELDS:
            raise InputError(unknown("option", name, [*_FIELDS, *keywords]))
        if value is not None:
            checked[name] = _convert(name, value)
    return checked


def _convert(name: str, value: Any) -> object:
    kind, what = type(_DEFAULTS[name]), f"option {name!r}"
    if kind is float:
        off = value is False or (isinstance(value, str) and value == "off")
        return -math.inf if off else to_number(value, what)
    if kind is int:
        whole = isinstance(value, numbers.Integral) or to_number(value, what).is_integer()
        if isinstance(value, bool) or not whole:
            raise InputError(f"{what} must be a whole number, not {value!r}")
        try:
            wire.Options(**{name: int(value)})
        except ValueError:
            raise InputError(f"{what} is out of range: {value!r}") from None
        return int(value)
    if kind is bool:
        if not isinstance(value, (bool, np.bool_)):
            raise InputError(f"{what} must be True or False, not {value!r}")
        return bool(value)
    if kind is str:
        if not isinstance(value, str):
            raise InputError(f"{what} must be text, not {value!r}")
        return value
    return to_array(value, what).ravel().tolist()


def write(options: Mapping[str, Any], message: wire.Message) -> None:
    for name in options:
        message.ClearField(name)
    message.MergeFrom(wire.Options(**options))


def read(message: wire.Message) -> dict[str, Any]:
    return {
        field.name: value if isinstance(value, (str, int, float)) else list(value)
        for field, value in message.ListFields()
    }
