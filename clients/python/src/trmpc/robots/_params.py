"""Makes values of a translated model live params."""

from __future__ import annotations

from typing import Any, Mapping, Sequence

import numpy as np

from .._errors import InputError, unknown
from . import _contacts
from . import _spelling as spell
from ._findings import listed, matches
from ._lines import Line
from ._links import pairs_of_pieces
from ._names import Names, legal, name_of

_KEYWORDS = ("mechanism", "body", "joint", "geom", "site", "tendon", "actuator")
_FIXED = ("in", "on", "joints", "sites", "condim", "contype", "conaffinity", "priority")


def _values(line: Line) -> list[str]:
    """The words of this line that can be params."""
    fixed = (*_FIXED, "at") if line.keyword == "actuator" else _FIXED
    return [word for word, value in line.words.items() if value and word not in fixed]


def _select(model: Any, lines: Sequence[Line], param: str, what: object) -> tuple[list[Line], str]:
    words = what.split() if isinstance(what, str) else []
    keyword, *middle, word = words if len(words) > 1 else ["", ""]
    if keyword not in _KEYWORDS or bool(middle) == (keyword == "mechanism"):
        raise InputError(
            f"params[{param!r}] is {what!r}; write a kind of part, its name and a word, as in "
            "'body hand mass', 'geom floor friction', 'actuator * kp' or 'mechanism gravity'"
        )
    pattern = " ".join(middle)
    of_kind = [line for line in lines if line.keyword == keyword]
    chosen = [
        line
        for line in of_kind
        if not middle
        or matches(line.name, pattern)
        or matches(name_of(model, keyword, line.index), pattern)
    ]
    if not chosen:
        known = [line.name for line in of_kind if line.name]
        raise InputError(f"params[{param!r}]: {unknown(keyword, pattern, known)}")
    having = [line for line in chosen if word in _values(line)]
    if not having:
        raise InputError(f"params[{param!r}]: {unknown('value', word, _values(chosen[0]))}")
    return having, word


def _set_mass(line: Line, param: str) -> None:
    """The body keeps its shape, and so its inertia grows with its mass."""
    words, mass = line.words, line.words["mass"]
    if float(mass) > 0:
        words["inertia"] = f"{param} / {mass} * {words['inertia']}"
    if "invweight" in words and float(mass) > 0:
        words["invweight"] = f"{words['invweight']} * {mass} / {param}"
    words["mass"] = param


def _friction_between(model: Any, one: int, two: int) -> Any:
    ranks, frictions = model.geom_priority[[one, two]], model.geom_friction[[one, two]]
    return frictions[ranks == ranks.max()].max(axis=0)


def _set_friction(
    model: Any,
    names: Names,
    pieces: Mapping[int, Any],
    lines: list[Line],
    geoms: list[Line],
    param: str,
) -> str:
    """Sets the sliding friction of all the geoms' contacts, and returns its value in the model.

    A contact takes the larger friction of its geoms, so only a pair can lower it.
    """
    chosen = np.isin(np.arange(model.ngeom), [line.index for line in geoms])
    contacts = np.argwhere(np.triu(_contacts.touching(model) & (chosen[:, None] | chosen)))
    pairs = {frozenset(line.name.split(", ")): line for line in lines if line.keyword == "pair"}
    values: list[str] = []
    for one, two in contacts:
        for both in pairs_of_pieces(names, pieces, one, two):
            line = pairs.get(frozenset(both.split(", ")))
            if line is None:
                line = Line("pair", both)
                lines.append(line)
                friction = _friction_between(model, one, two)
            else:
                friction = model.pair_friction[line.index]
            sliding = 1 if len(friction) == 3 else 2
            values += map(spell.number, friction[:sliding])
            others = map(spell.number, friction[sliding:])
            line.words["friction"] = spell.bracketed([*[param] * sliding, *others])
    for line in geoms:
        others = map(spell.number, model.geom_friction[line.index, 1:])
        line.words["friction"] = spell.bracketed([param, *others])
    values = values or [spell.number(model.geom_friction[line.index, 0]) for line in geoms]
    if len(set(values)) > 1:
        raise InputError(
            f"params[{param!r}] cannot stand for the frictions {listed(values)} at once; name "
            "geoms whose contacts are alike, or keep only those with contacts="
        )
    return values[0]


def make_live(
    model: Any,
    names: Names,
    pieces: Mapping[int, Any],
    lines: list[Line],
    params: Mapping[str, str],
) -> list[str]:
    """Puts the params into `lines`, and returns their declarations."""
    declarations = []
    taken: dict[tuple[int, str], str] = {}
    # Masses come last: they scale an inertia, which may be a param itself.
    for param, what in sorted(params.items(), key=lambda item: str(item[1]).endswith(" mass")):
        if not isinstance(param, str) or param != legal(param, "param"):
            raise InputError(f"params= has the key {param!r}, which cannot be a name")
        chosen, word = _select(model, lines, param, what)
        for line in chosen:
            if taken.setdefault((id(line), word), param) != param:
                other = taken[id(line), word]
                raise InputError(f"params {other!r} and {param!r} are both {word} of {line.name!r}")
        if word == "friction":
            value = _set_friction(model, names, pieces, lines, chosen, param)
            declarations.append(f"param {param} = {value}")
            continue
        values = [line.words[word] for line in chosen]
        is_one = len(set(values)) == 1
        if len({value.count(",") for value in values}) > 1:
            raise InputError(f"params[{param!r}] stands for values of different lengths; split it")
        value = values[0] if is_one else spell.bracketed(values)
        declarations.append(f"param {param} = {value}")
        for row, line in enumerate(chosen):
            reading = param if is_one else f"{param}[{row}]"
            if word == "mass":
                _set_mass(line, reading)
            else:
                line.words[word] = reading
    return declarations
