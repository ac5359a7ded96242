"""Translates what acts on a model's bodies: tendons, equalities, actuators and contact rules."""

from __future__ import annotations

import itertools
from typing import Any, Iterator, Mapping, Sequence

import mujoco
import numpy as np

from . import _contacts
from . import _spelling as spell
from ._bodies import friction_loss, from_actuators, softness
from ._features import dofs_of, is_switched_off
from ._fields import is_disabled, kind_name
from ._lines import Line
from ._names import Names


def tendon_lines(model: Any, names: Names) -> Iterator[Line]:
    for index in range(model.ntendon):
        path = slice(model.tendon_adr[index], model.tendon_adr[index] + model.tendon_num[index])
        kind = kind_name(mujoco.mjtWrap, model.wrap_type[path.start])
        words = {f"{kind}s": spell.bracketed(names.of(kind, i) for i in model.wrap_objid[path])}
        if kind == "joint":
            words["weights"] = spell.numbers(model.wrap_prm[path])
        if model.tendon_limited[index] and not is_disabled(model, "CONSTRAINT", "LIMIT"):
            words["range"] = spell.numbers(model.tendon_range[index])
            words["margin"] = spell.number(model.tendon_margin[index])
            words.update(softness(model.tendon_solref_lim[index], model.tendon_solimp_lim[index]))
        stiffness = model.tendon_stiffness[index] * (not is_disabled(model, "SPRING"))
        words["stiffness"] = spell.number(stiffness)
        if stiffness:
            words["rest"] = spell.vector(np.unique(model.tendon_lengthspring[index]))
        damping = model.tendon_damping[index] + from_actuators(model, "damping", "tendon", index)
        words["damping"] = spell.number(damping * (not is_disabled(model, "DAMPER")))
        soft = model.tendon_solref_fri[index], model.tendon_solimp_fri[index]
        words.update(friction_loss(model, model.tendon_frictionloss[index], *soft))
        yield Line("tendon", names.of("tendon", index), "", words, index)


def couple_lines(model: Any, names: Names) -> Iterator[Line]:
    for index in () if is_disabled(model, "CONSTRAINT", "EQUALITY") else range(model.neq):
        if not model.eq_active0[index]:
            continue
        kind, other = kind_name(mujoco.mjtEq, model.eq_type[index]), model.eq_obj2id[index]
        words = {"to": names.of(kind, other)} if other >= 0 else {}
        words["polynomial"] = spell.leading(model.eq_data[index], [0] * (5 if words else 1))
        words.update(softness(model.eq_solref[index], model.eq_solimp[index]))
        yield Line("couple", names.of(kind, model.eq_obj1id[index]), "", words)


def _force_law(model: Any, index: int, has_length: bool) -> tuple[str, dict[str, str]]:
    if is_switched_off(model, index):
        return "general", {"gain": "0", "bias": "0"}
    gain, bias = model.actuator_gainprm[index, :3].copy(), model.actuator_biasprm[index, :3].copy()
    if model.actuator_gaintype[index] == mujoco.mjtGain.mjGAIN_FIXED:
        gain[1:] = 0
    if model.actuator_biastype[index] == mujoco.mjtBias.mjBIAS_NONE:
        bias[:] = 0
    if gain[0] > 0 and not gain[1:].any() and bias[0] == 0:
        if gain[0] == 1 and not bias.any():
            return "motor", {}
        if bias[1] == -gain[0] and bias[2] <= 0 and has_length:
            return "position", {"kp": spell.number(gain[0]), "kv": spell.number(-bias[2])}
        if bias[1] == 0 and bias[2] == -gain[0]:
            return "velocity", {"kv": spell.number(gain[0])}
    return "general", {"gain": spell.leading(gain, [0] * 3), "bias": spell.leading(bias, [0] * 3)}


def _lag(model: Any, index: int) -> dict[str, str]:
    kind = kind_name(mujoco.mjtDyn, model.actuator_dyntype[index])
    if kind == "none":
        return {}
    seconds = spell.number(max(model.actuator_dynprm[index, 0], mujoco.mjMINVAL))
    words = {"integrate": ""} if kind == "integrator" else {"filter": seconds}
    if kind == "filterexact":
        words["exact"] = ""
    if model.actuator_actlimited[index]:
        words["activation"] = spell.numbers(model.actuator_actrange[index])
    if model.actuator_actearly[index]:
        words["early"] = ""
    return words


def actuator_lines(model: Any, names: Names) -> Iterator[Line]:
    for index in range(model.nactuator):
        on = kind_name(mujoco.mjtTrn, model.actuator_trntype[index]).replace("inparent", "")
        target = model.actuator_trnid[index, 0]
        gears = {"site": 6, "tendon": 1}.get(on) or len(model.dof_M0[dofs_of(model, target)])
        kind, law = _force_law(model, index, has_length=gears < 6)
        words = {
            "at" if on == "site" else "on": names.of(on, target),
            "gear": spell.numbers(model.actuator_gear[index, :gears]),
            **law,
        }
        if model.actuator_ctrllimited[index]:
            words["range"] = spell.numbers(model.actuator_ctrlrange[index])
        if model.actuator_forcelimited[index] and not is_switched_off(model, index):
            words["force"] = spell.numbers(model.actuator_forcerange[index])
        words.update(_lag(model, index), delay=spell.number(model.actuator_delay[index]))
        yield Line("actuator", names.given("actuator", index), kind, words, index)


def pairs_of_pieces(
    names: Names, pieces: Mapping[int, Sequence[object]], *geoms: int
) -> Iterator[str]:
    """As in "a, b", for each piece of the one geom with each of the other."""
    each = [names.of_pieces(int(geom), 1 + len(pieces.get(geom, ()))) for geom in geoms]
    return (", ".join(two) for two in itertools.product(*each))


def pair_lines(model: Any, names: Names, pieces: Mapping[int, Sequence[object]]) -> Iterator[Line]:
    for index in _contacts.explicit_pairs(model):
        words = {
            "condim": str(model.pair_dim[index]),
            "friction": spell.numbers(model.pair_friction[index]),
            "margin": spell.number(model.pair_margin[index]),
            "solref": spell.numbers(model.pair_solref[index]),
            "solimp": spell.numbers(model.pair_solimp[index]),
        }
        for two in pairs_of_pieces(names, pieces, model.pair_geom1[index], model.pair_geom2[index]):
            yield Line("pair", two, "", dict(words), index)


def exclude_lines(model: Any, names: Names) -> Iterator[Line]:
    if not _contacts.has_contacts_on(model):
        return
    # To a mechanism a mocap body is part of the world, which does touch its children.
    solid = _contacts.is_solid(model)
    carried = _contacts.parents_and_children(model) & np.outer(
        solid & _contacts.is_fixed(model), solid
    )
    of_mocap = [(int(one), int(two)) for one, two in model.geom_bodyid[np.argwhere(carried)]]
    for bodies in dict.fromkeys(_contacts.excluded_bodies(model) + of_mocap):
        yield Line("exclude", ", ".join(names.of("body", body) for body in bodies))
