"""The list of what is known of an MjModel. Whatever it lacks must be at its neutral value."""

from __future__ import annotations

import fnmatch
import functools
from typing import Any

import mujoco
import numpy as np

from ._findings import Findings
from ._names import count_of, describe_all

# The text has these, or _features.py looks at them.
_READ = """
    qpos0 qpos_spring key_qpos key_qvel key_act key_mpos key_mquat exclude_signature
    body_{parentid,mocapid,pos,quat,ipos,iquat,mass,inertia,invweight0,gravcomp}
    jnt_{type,bodyid,limited,actfrclimited,actgravcomp,solref,solimp,pos,axis,stiffness,range}
    jnt_{actfrcrange,margin} dof_{solref,solimp,frictionloss,armature,damping,invweight0}
    geom_{type,contype,conaffinity,condim,bodyid,dataid,priority,solref,solimp,size,pos,quat}
    geom_{friction,margin,fluid} site_{bodyid,pos,quat}
    pair_{dim,geom1,geom2,solref,solimp,margin,friction}
    eq_{type,obj1id,obj2id,objtype,active0,solref,solimp,data} wrap_{type,objid,prm}
    tendon_{type,limited,solref_lim,solimp_lim,solref_fri,solimp_fri,range,margin,stiffness}
    tendon_{damping,frictionloss,lengthspring}
    actuator_{trntype,dyntype,gaintype,biastype,ctrlnum,outnum,actnum,trnid,dynprm,gainprm}
    actuator_{biasprm,actlimited,actrange,actearly,history,delay,damping,armature,group}
    actuator_{forcelimited,forcerange,ctrllimited,ctrlrange,gear}
    {body,geom,actuator}_plugin nflex
"""
# These only show or sense, follow from others, or belong to a feature that is refused.
_HARMLESS = """
    {cam,light,mat,tex,skin,sensor,numeric,text,tuple,name,bvh,oct,mesh,hfield,plugin,tree,cap}_*
    flex* efm* flg_* {B,D,M,ten_J}_* map{D2M,M2D,M2M} names names_map paths plugin signature
    opt stat vis key_{time,ctrl,plastic} *_user *_group *_rgba *_matid *_sameframe *adr
    body_{rootid,weldid,treeid,jntnum,dofnum,geomnum,bvhnum,simple,subtreemass,margin}
    body_{contype,conaffinity} {jnt,tendon}_actuatorid
    dof_{bodyid,jntid,parentid,treeid,simplenum,M0,length}
    geom_{castshadow,aabb,rbound,gap} site_{type,size,dataid} pair_{signature,gap,solreffriction}
    tendon_{num,capnum,treenum,treeid,width,length0,invweight0,tensionref,actfrcrange}
    actuator_{ctrlspec,cranklength,acc0,length0,lengthrange}
"""
# These must be 0, and approximate=True makes them so.
_LACKING = {
    "jnt_stiffnesspoly": "polynomial springs",
    "tendon_stiffnesspoly": "polynomial springs",
    "dof_dampingpoly": "polynomial damping",
    "tendon_dampingpoly": "polynomial damping",
    "actuator_dampingpoly": "polynomial damping",
    "geom_surfacevel": "moving surfaces",
    "geom_adhesion": "adhesion",
    "pair_adhesion": "adhesion",
    "tendon_armature": "armature of tendons",
    "tendon_actfrclimited": "limit on the total force of a tendon's actuators",
}
# These must be 0 whatever is asked, since MuJoCo builds more on them than a number.
_REFUSED = {
    "jnt_springyield": "plastic springs",
    "tendon_springyield": "plastic springs",
    "wrap_capstan": "capstan friction",
}
_OPTIONS_READ = """
    timestep gravity wind density viscosity impratio integrator disableflags enableflags
    disableactuator
"""
_OPTIONS_HARMLESS = """
    solver iterations tolerance jacobian magnetic {ls,ccd,sdf,o}_* {noslip,sleep}_tolerance
"""
_OPTIONS_LACKING = {
    "cone": ("elliptic friction cones (option 'cone')", "takes pyramidal ones"),
    "noslip_iterations": ("no-slip pass (option 'noslip_iterations')", "lets contacts creep"),
    "fricmix": ("other option 'fricmix' than 'max'", "takes the larger friction"),
    "solmix": ("other option 'solmix' than 'average'", "takes the mean"),
}
_FLAGS_KNOWN = {
    "disableflags": """
        CONSTRAINT EQUALITY FRICTIONLOSS LIMIT CONTACT SPRING DAMPER GRAVITY FILTERPARENT ACTUATION
        REFSAFE EULERDAMP CLAMPCTRL WARMSTART SENSOR MIDPHASE AUTORESET NATIVECCD ISLAND MULTICCD
    """,
    "enableflags": "ENERGY FWDINV INVDISCRETE IPC PRIMALNOSLIP",
}
_OWNERS = {"jnt": "joint", "eq": "equality"}
_OWNERS.update({kind: kind for kind in ("body", "geom", "site", "pair", "tendon", "actuator")})

# One plain part of each kind, which shows what a field holds when nobody has set it.
_PLAIN = """<mujoco><worldbody><geom name="a" size="1"/>
  <body><joint name="j"/><geom name="b" size="1"/><site/></body></worldbody>
  <contact><pair geom1="a" geom2="b"/></contact><equality><joint joint1="j"/></equality>
  <tendon><fixed><joint joint="j" coef="1"/></fixed></tendon><actuator><motor joint="j"/></actuator>
</mujoco>"""


@functools.lru_cache(maxsize=None)
def _patterns(table: str) -> tuple[str, ...]:
    patterns = []
    for word in table.split():
        before, _, rest = word.partition("{")
        choices, _, after = rest.partition("}")
        patterns += [before + choice + after for choice in choices.split(",")]
    return tuple(patterns)


def _others(holder: Any, known: str) -> list[str]:
    return [
        field
        for field in dir(holder)
        if not field.startswith("_")
        and not any(fnmatch.fnmatchcase(field, pattern) for pattern in _patterns(known))
        and not callable(getattr(holder, field))
    ]


def _owners(model: Any, field: str, rows: Any) -> list[str]:
    prefix = field.partition("_")[0]
    if prefix == "dof":
        return describe_all(model, "joint", model.dof_jntid[rows])
    if prefix == "wrap":
        return describe_all(model, "tendon", np.searchsorted(model.tendon_adr, rows, "right") - 1)
    kind = _OWNERS.get(prefix)
    if kind is None or len(getattr(model, field)) != count_of(model, kind):
        return []
    return describe_all(model, kind, rows)


def _unusual_rows(values: Any, plain: Any) -> Any:
    rows = values.reshape(len(values), -1)
    usual = (rows == 0).all(axis=1)
    if len(plain) and plain[-1].size == rows.shape[1]:
        usual |= (rows == plain[-1].ravel()).all(axis=1)
    return np.flatnonzero(~usual)


def _review_arrays(model: Any, plain: Any, findings: Findings) -> None:
    for field in _others(model, _READ + _HARMLESS):
        values = getattr(model, field)
        if not isinstance(values, np.ndarray):
            # A size only counts rows of arrays, which are looked at themselves.
            if not field.startswith("n") and values != getattr(plain, field):
                findings.approximate(f"knowledge of MjModel.{field}", "ignores it")
            continue
        rows = _unusual_rows(values, getattr(plain, field)) if values.size else ()
        if len(rows) == 0:
            continue
        parts = _owners(model, field, rows)
        if field in _REFUSED:
            findings.refuse_parts(parts, f"{_REFUSED[field]} ({field})", "remove it from the model")
        elif field in _LACKING:
            findings.approximate(f"{_LACKING[field]} ({field})", "leaves it out", parts)
            values[:] = 0
        else:
            findings.approximate(f"knowledge of MjModel.{field}", "ignores it", parts)


def _review_options(options: Any, plain: Any, has_contacts: bool, findings: Findings) -> None:
    for field in _others(options, _OPTIONS_READ + _OPTIONS_HARMLESS):
        if np.array_equal(getattr(options, field), getattr(plain, field)):
            continue
        unknown = (f"knowledge of option {field!r}", "takes its default")
        if has_contacts or field not in ("cone", "fricmix", "solmix"):
            findings.approximate(*_OPTIONS_LACKING.get(field, unknown))
        setattr(options, field, getattr(plain, field))


def _review_flags(options: Any, findings: Findings) -> None:
    for field, bits in ("disableflags", mujoco.mjtDisableBit), ("enableflags", mujoco.mjtEnableBit):
        names = {int(bit): name.partition("_")[2] for name, bit in bits.__members__.items()}
        for bit in (1 << place for place in range(31)):
            name = names.get(bit) or f"{field} {bit}"
            if getattr(options, field) & bit and name not in _FLAGS_KNOWN[field].split():
                findings.approximate(f"flag {name.lower()!r}", "takes its default")
                setattr(options, field, getattr(options, field) & ~bit)


def review_fields(model: Any, has_contacts: bool, findings: Findings) -> None:
    """Notes what is set but not translated, and makes `model` do without it where that is safe."""
    plain = mujoco.MjModel.from_xml_string(_PLAIN)
    _review_arrays(model, plain, findings)
    _review_options(model.opt, plain.opt, has_contacts, findings)
    _review_flags(model.opt, findings)


def is_disabled(model: Any, *flags: str) -> bool:
    """Whether any of these is."""
    bits = sum(int(getattr(mujoco.mjtDisableBit, f"mjDSBL_{flag}")) for flag in flags)
    return bool(model.opt.disableflags & bits)


def kind_name(enumeration: Any, value: int) -> str:
    """As in "hinge" for mjJNT_HINGE."""
    return str(enumeration(int(value)).name).partition("_")[2].lower()
