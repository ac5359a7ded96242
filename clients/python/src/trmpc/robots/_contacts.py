"""Which geoms of a model can touch, and how to keep only some of those contacts."""

from __future__ import annotations

from typing import Any, Sequence, Union

import numpy as np

from .._errors import InputError, unknown
from ._fields import is_disabled
from ._findings import Findings, listed, matches
from ._names import Names, name_of
from ._parts import Parts

Contact = Union[str, Sequence[str]]

_NEVER = -1e9  # A margin at which an explicit pair never touches
_MASK_BITS = 31


def is_fixed(model: Any) -> Any:
    """For each geom."""
    return model.body_treeid[model.geom_bodyid] < 0


def is_solid(model: Any) -> Any:
    """For each geom, whether it is meant to touch anything."""
    solid = (model.geom_contype | model.geom_conaffinity) != 0
    solid[model.pair_geom1] = solid[model.pair_geom2] = True
    return solid


def has_contacts_on(model: Any) -> bool:
    return not is_disabled(model, "CONSTRAINT", "CONTACT")


def _both_ways(table: Any) -> Any:
    return table | table.T


def parents_and_children(model: Any) -> Any:
    """For each two geoms, whether MuJoCo keeps them apart for that reason."""
    weld = model.body_weldid[model.geom_bodyid]
    above = model.body_weldid[model.body_parentid[weld]]
    related = _both_ways((above[:, None] == weld) & (weld != 0))
    return related & (not is_disabled(model, "FILTERPARENT"))


def excluded_bodies(model: Any) -> list[tuple[int, int]]:
    return [divmod(int(signature), 1 << 16) for signature in model.exclude_signature]


def _movable(model: Any) -> Any:
    weld, fixed = model.body_weldid[model.geom_bodyid], is_fixed(model)
    return (weld[:, None] != weld) & ~(fixed[:, None] & fixed)


def _allowed(model: Any) -> Any:
    """For each two geoms, whether it is up to their masks."""
    allowed = _movable(model) & ~parents_and_children(model)
    for one, two in excluded_bodies(model):
        allowed &= ~_both_ways(np.outer(model.geom_bodyid == one, model.geom_bodyid == two))
    return allowed


def explicit_pairs(model: Any) -> list[int]:
    if not has_contacts_on(model):
        return []
    moves = _movable(model)[model.pair_geom1, model.pair_geom2]
    return [int(pair) for pair in np.flatnonzero(moves & (model.pair_margin > _NEVER))]


def _paired(model: Any) -> Any:
    table = np.zeros((model.ngeom, model.ngeom), bool)
    pairs = explicit_pairs(model)
    table[model.pair_geom1[pairs], model.pair_geom2[pairs]] = True
    return _both_ways(table)


def touching(model: Any) -> Any:
    """For each two geoms, whether they can touch."""
    masks = _both_ways((model.geom_contype[:, None] & model.geom_conaffinity) != 0)
    return (masks & _allowed(model) & has_contacts_on(model)) | _paired(model)


def meets_plain_geoms(model: Any) -> Any:
    """For each geom, whether an added one with the default masks can touch it."""
    return ((model.geom_contype | model.geom_conaffinity) & 1 != 0) & has_contacts_on(model)


def select_geoms(model: Any, names: Names, pattern: object, keyword: str, solid: Any) -> Any:
    """For each geom, whether it or its body has this name, in the model or in the text."""
    if not isinstance(pattern, str):
        raise InputError(f"{keyword}= takes names of geoms or bodies, not {pattern!r}")
    known = [
        {name_of(model, "geom", geom), names.given("geom", geom)}
        | {name_of(model, "body", body), names.given("body", body)}
        for geom, body in enumerate(model.geom_bodyid)
    ]
    chosen = np.array([any(matches(name, pattern) for name in own) for own in known], bool)
    if chosen.any() and not (chosen & solid).any():
        raise InputError(f"{keyword}= names {pattern!r}, which has no shape that can touch")
    if not chosen.any():
        choices = {name for own, is_one in zip(known, solid) if is_one for name in own if name}
        raise InputError(f"{keyword}=: {unknown('geom or body', pattern, sorted(choices))}")
    return chosen & solid


def _of_pair(model: Any, names: Names, contact: Any) -> Any:
    if not isinstance(contact, (tuple, list)) or len(contact) != 2:
        raise InputError(f"contacts= takes names and pairs of names, not {contact!r}")
    between = _both_ways(
        np.outer(*(select_geoms(model, names, n, "contacts", is_solid(model)) for n in contact))
    )
    for wanted in between & touching(model), between & _allowed(model):
        if wanted.any() and has_contacts_on(model):
            return wanted
    raise InputError(
        f"contacts= names {tuple(contact)!r}, which never touch in the model: they are fixed to "
        "each other, parent and child or excluded, or its contacts are disabled"
    )


def _set_masks(model: Any, wanted: Any, open_to_added: Any, findings: Findings) -> None:
    """Covers `wanted` with a bit for each two sets of geoms of which all may touch."""
    harmless = wanted | ~_allowed(model)
    left = wanted & _allowed(model) & ~_paired(model)
    model.geom_contype[:] = model.geom_conaffinity[:] = 0
    ones = open_to_added  # The first bit is also that of added geoms.
    for bit in range(_MASK_BITS):
        twos = harmless[ones].all(axis=0) & left[ones].any(axis=0)
        model.geom_contype[ones] |= 1 << bit
        model.geom_conaffinity[twos] |= 1 << bit
        left &= ~_both_ways(np.outer(ones, twos))
        if not left.any():
            return
        ones = left[left.sum(axis=1).argmax()].copy()
    findings.refuse("contacts= has more different pairs than masks can tell apart", "name fewer")


def keep_contacts(
    model: Any, names: Names, contacts: Sequence[Contact], parts: Parts, findings: Findings
) -> None:
    """Changes the masks and pairs of `model` so that only these contacts are left."""
    before, fixed = touching(model), is_fixed(model)
    named = np.zeros(model.ngeom, bool)
    wanted = np.zeros_like(before)
    for contact in contacts:
        of_parts = parts.geom_names & set(map(str, np.ravel(np.array(contact, object))))
        if of_parts:
            raise InputError(
                f"contacts= names {min(of_parts)!r}, of parts=; name only what is to touch it"
            )
        if isinstance(contact, str):
            named |= select_geoms(model, names, contact, "contacts", is_solid(model))
        else:
            wanted |= _of_pair(model, names, contact)
    tree = model.body_treeid[model.geom_bodyid]
    wanted |= before & np.outer(named, named) & (tree[:, None] != tree)
    for side in (fixed, ~fixed) if named.any() else ():
        if not (named & side).any():
            named |= side
    wanted |= before & _both_ways(np.outer(named & fixed, named))

    open_to_added = named & meets_plain_geoms(model)
    model.pair_margin[~wanted[model.pair_geom1, model.pair_geom2]] = _NEVER
    _set_masks(model, wanted, open_to_added, findings)
    # MuJoCo's broad phase looks at the bodies' masks first.
    for field in ("contype", "conaffinity"):
        of_bodies = getattr(model, f"body_{field}")
        of_bodies[:] = 0
        np.bitwise_or.at(of_bodies, model.geom_bodyid, getattr(model, f"geom_{field}"))
    dropped = (before & ~wanted).sum() // 2
    if dropped:
        findings.departures.append(
            f"Of {before.sum() // 2} pairs of geoms that can touch, {dropped} are left out; "
            f"kept: {listed(map(str, contacts)) or 'none'}"
        )
