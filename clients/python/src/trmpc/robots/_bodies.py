"""Translates what a model is built of: bodies, joints, geoms and sites."""

from __future__ import annotations

import copy
import itertools
from typing import Any, Iterator, Mapping, Sequence

import mujoco
import numpy as np

from . import _contacts
from . import _spelling as spell
from ._features import dofs_of
from ._fields import is_disabled, kind_name
from ._lines import FRICTION, SOLIMP, SOLREF, Line
from ._names import Names
from ._shapes import SIZES, Shape, kind_of, shape_of


def softness(solref: Any, solimp: Any, prefix: str = "") -> dict[str, str]:
    return {
        f"{prefix}solref": spell.leading(solref, SOLREF),
        f"{prefix}solimp": spell.leading(solimp, SOLIMP),
    }


def friction_loss(model: Any, loss: float, solref: Any, solimp: Any) -> dict[str, str]:
    if not loss or is_disabled(model, "CONSTRAINT", "FRICTIONLOSS"):
        return {"frictionloss": "0"}
    return {"frictionloss": spell.number(loss), **softness(solref, solimp, "friction_")}


def from_actuators(model: Any, field: str, transmission: str, target: int) -> float:
    """The damping or armature that actuators add to the joint or tendon that they drive."""
    return float(
        sum(
            getattr(model, f"actuator_{field}")[index] * model.actuator_gear[index, 0] ** 2
            for index in np.flatnonzero(model.actuator_trnid[:, 0] == target)
            if kind_name(mujoco.mjtTrn, model.actuator_trntype[index]).startswith(transmission)
        )
    )


def has_medium(model: Any) -> bool:
    return has_passive_forces(model) and bool(model.opt.density or model.opt.viscosity)


def has_passive_forces(model: Any) -> bool:
    return not (is_disabled(model, "SPRING") and is_disabled(model, "DAMPER"))


def _place(position: Any, quaternion: Any, keeps_sign: bool = False) -> dict[str, str]:
    return {"at": spell.vector(position), "turn": spell.turn(quaternion, keeps_sign)}


def _shortest(forms: Sequence[dict[str, str]]) -> dict[str, str]:
    return min(forms, key=lambda words: sum(map(len, words.values())))


def _inertia(model: Any, body: int) -> dict[str, str]:
    moments, axes = model.body_inertia[body], spell.matrix_of(model.body_iquat[body])
    tensor = axes * moments @ axes.T
    tensor = spell.cleaned((tensor + tensor.T) / 2, 4 * moments.sum())
    is_diagonal = np.count_nonzero(tensor - np.diag(tensor.diagonal())) == 0
    forms = [
        {"inertia": spell.numbers(moments), "inertia_turn": spell.turn(model.body_iquat[body])}
    ]
    # Drag needs the principal axes, also where equal moments leave them open.
    is_aligned = np.count_nonzero(spell.cleaned(axes)) == 3
    if is_diagonal and (is_aligned or not has_medium(model)):
        return {"inertia": spell.numbers(tensor.diagonal())}
    if not has_medium(model):
        forms.append({"inertia": spell.bracketed(map(spell.numbers, tensor))})
    return _shortest(forms)


def _shape_words(shape: Shape) -> dict[str, str]:
    size = {"size": spell.numbers(shape.size)} if len(shape.size) else {}
    forms = [{**size, **_place(shape.position, shape.quaternion)}]
    axis = spell.matrix_of(shape.quaternion)[:, 2]
    is_shortest_turn = np.abs(spell.quaternion_of_z(axis) - shape.quaternion).max() < 1e-13
    if shape.kind in ("capsule", "cylinder") and is_shortest_turn and axis[2] > -0.999:
        start, end = (spell.vector(shape.position + way * shape.size[1] * axis) for way in (-1, 1))
        forms.append({"size": spell.number(shape.size[0]), "from": start, "to": end})
    return _shortest(forms)


class Bodies:
    """Writes the lines of each body, and of what is in it."""

    def __init__(self, model: Any, names: Names, pieces: Mapping[int, Sequence[Shape]]) -> None:
        self._model, self._names, self._pieces = model, names, pieces
        self._solid = _contacts.is_solid(model) & _contacts.has_contacts_on(model)
        # Constraints are as soft as the model's inverse weights say. Those are not of the written
        # pose for a body on slides alone, or if its masses were changed after it was compiled.
        self._fresh = copy.copy(model)
        mujoco.mj_setConst(self._fresh, mujoco.MjData(self._fresh))

    def lines(self) -> Iterator[Line]:
        model = self._model
        for body in range(model.nbody):
            if body:
                yield self._body(body)
            for joint in np.flatnonzero(model.jnt_bodyid == body).tolist():
                yield self._joint(joint)
            for geom in np.flatnonzero(model.geom_bodyid == body).tolist():
                if kind_of(model, geom) in SIZES:
                    yield from self._geom(geom)
            for site in np.flatnonzero(model.site_bodyid == body).tolist():
                if self._names.given("site", site):
                    words = _place(model.site_pos[site], model.site_quat[site])
                    yield Line("site", self._names.of("site", site), "", words, site)

    def _invweight(self, body: int, field: str, index: Any) -> dict[str, str]:
        weight, fresh = (getattr(model, field)[index] for model in (self._model, self._fresh))
        if self._model.body_simple[body] != 2 and abs(weight - fresh) <= 1e-10 * fresh:
            return {}
        return {"invweight": spell.number(weight)}

    def _body(self, body: int) -> Line:
        model = self._model
        # A free body's turn is its start in qpos.
        is_free = (model.jnt_type[model.jnt_bodyid == body] == mujoco.mjtJoint.mjJNT_FREE).any()
        words = {
            "in": self._names.of("body", model.body_parentid[body]),
            **_place(model.body_pos[body], model.body_quat[body], keeps_sign=is_free),
            "mass": spell.number(model.body_mass[body]),
        }
        is_solid = self._solid[model.geom_bodyid == body].any()
        if model.body_mass[body] or model.body_inertia[body].any():
            words.update(com=spell.vector(model.body_ipos[body]), **_inertia(model, body))
        elif is_solid:  # Its contacts are as soft as the robot is light at this point.
            words["com"] = spell.vector(model.body_ipos[body])
        words["gravcomp"] = spell.number(model.body_gravcomp[body] * has_passive_forces(model))
        words.update(force="[0, 0, 0]", torque="[0, 0, 0]")  # So that they can be made params
        if is_solid:
            words.update(self._invweight(body, "body_invweight0", (body, 0)))
        comment = "A mocap body" if model.body_mocapid[body] >= 0 else ""
        return Line("body", self._names.of("body", body), "", words, body, comment)

    def _joint(self, joint: int) -> Line:
        model = self._model
        kind = kind_name(mujoco.mjtJoint, model.jnt_type[joint])
        dof, place = dofs_of(model, joint).start, model.jnt_qposadr[joint]
        coordinate = spell.number if kind == "slide" else spell.angle
        is_scalar = kind in ("hinge", "slide")
        stiffness = model.jnt_stiffness[joint] * (not is_disabled(model, "SPRING"))
        damping = model.dof_damping[dof] + from_actuators(model, "damping", "joint", joint)
        armature = model.dof_armature[dof] + from_actuators(model, "armature", "joint", joint)

        words = {} if kind == "free" else {"at": spell.vector(model.jnt_pos[joint])}
        if is_scalar:
            words.update(
                axis=spell.vector(model.jnt_axis[joint]), ref=coordinate(model.qpos0[place])
            )
        if model.jnt_limited[joint] and not is_disabled(model, "CONSTRAINT", "LIMIT"):
            ends = model.jnt_range[joint] if is_scalar else (0, model.jnt_range[joint].max())
            words["range"] = spell.bracketed(map(coordinate, ends))
            words["margin"] = spell.number(model.jnt_margin[joint])
            words.update(softness(model.jnt_solref[joint], model.jnt_solimp[joint]))
        words["stiffness"] = spell.number(stiffness)
        if is_scalar:
            words["rest"] = coordinate(model.qpos_spring[place])
        words["damping"] = spell.number(damping * (not is_disabled(model, "DAMPER")))
        words["armature"] = spell.number(armature)
        loss = model.dof_frictionloss[dof], model.dof_solref[dof], model.dof_solimp[dof]
        words.update(friction_loss(model, *loss))
        if is_scalar and model.jnt_actfrclimited[joint]:
            words["force"] = spell.numbers(model.jnt_actfrcrange[joint])
        if is_scalar and ("range" in words or loss[0] or model.neq):
            words.update(self._invweight(model.jnt_bodyid[joint], "dof_invweight0", dof))
        return Line("joint", self._names.of("joint", joint), kind, words, joint)

    def _surface(self, geom: int) -> dict[str, str]:
        model = self._model
        if not self._solid[geom]:
            return {"contype": "0", "conaffinity": "0"}
        return {
            "contype": str(int(model.geom_contype[geom]) % 2**32),
            "conaffinity": str(int(model.geom_conaffinity[geom]) % 2**32),
            "condim": str(model.geom_condim[geom]),
            "friction": spell.leading(model.geom_friction[geom], FRICTION),
            "margin": spell.number(model.geom_margin[geom]),
            **softness(model.geom_solref[geom], model.geom_solimp[geom]),
            "priority": str(model.geom_priority[geom]),
        }

    def _geom(self, geom: int) -> Iterator[Line]:
        body = self._model.geom_bodyid[geom]
        for shape in (shape_of(self._model, geom), *self._pieces.get(geom, ())):
            words = {**_shape_words(shape), **self._surface(geom)}
            if shape.kind == "plane" and body:
                words = {"in": self._names.of("body", body), **words}
            yield Line("geom", "", shape.kind, words, geom)


def name_geoms(lines: Sequence[Line], names: Names) -> None:
    geoms = (line for line in lines if line.keyword == "geom")
    for geom, group in itertools.groupby(geoms, lambda line: line.index):
        pieces = list(group)
        if names.given("geom", geom):
            for line, name in zip(pieces, names.of_pieces(geom, len(pieces))):
                line.name = name
