"""Puts a translated model together as problem text."""

from __future__ import annotations

import textwrap
from typing import Any, Iterator, Mapping, Sequence

import mujoco
import numpy as np

from . import _links
from . import _spelling as spell
from ._bodies import Bodies, has_medium, name_geoms
from ._features import dofs_of
from ._fields import is_disabled, kind_name
from ._lines import Line, lay_out
from ._names import Names
from ._params import make_live
from ._parts import Parts
from ._shapes import Shape

_WIDTH = 100
_FLAGS = {
    "FILTERPARENT": "parent_contacts",
    "EULERDAMP": "explicit_damping",
    "REFSAFE": "exact_solref",
}


def comment(paragraph: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in paragraph)
    wrapper = textwrap.TextWrapper(
        _WIDTH, "# ", "#   ", break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(printable)


def _opening(model: Any) -> Line:
    options, medium = model.opt, has_medium(model)
    words = {
        "gravity": spell.vector(options.gravity * (not is_disabled(model, "GRAVITY"))),
        "density": spell.number(options.density * medium),
        "viscosity": spell.number(options.viscosity * medium),
        "wind": spell.vector(options.wind),
        "impratio": spell.number(options.impratio),
    }
    words.update({word: "" for flag, word in _FLAGS.items() if is_disabled(model, flag)})
    return Line("mechanism", words=words)


class Page:
    """The text of a model that has passed review."""

    def __init__(
        self,
        model: Any,
        names: Names,
        pieces: Mapping[int, Sequence[Shape]],
        params: Mapping[str, str],
    ) -> None:
        self._model, self._names = model, names
        # Links come first, since they give names to the parts that they need.
        links = [
            *_links.tendon_lines(model, names),
            *_links.couple_lines(model, names),
            *_links.actuator_lines(model, names),
            *_links.exclude_lines(model, names),
            *_links.pair_lines(model, names, pieces),
        ]
        lines = [_opening(model), *Bodies(model, names, pieces).lines(), *links]
        name_geoms(lines, names)
        self._params = make_live(model, names, pieces, lines, params)
        name_geoms(lines, names)  # The pairs of a live friction need more names.
        self._opening, *self._lines = lines

    def problem(
        self, horizon: int, substeps: int, added: Sequence[str] = (), delays: bool = True
    ) -> str:
        options = self._model.opt
        integrator = kind_name(mujoco.mjtIntegrator, options.integrator)
        lines = self._lines
        if not delays:
            lines = [
                Line(n.keyword, n.name, n.kind, {w: v for w, v in n.words.items() if w != "delay"})
                for n in lines
            ]
        text = [
            f"dt {spell.number(options.timestep * substeps)}",
            f"horizon {horizon}",
            f"integrator {integrator}" + (f" substeps {substeps}" if substeps > 1 else ""),
            "",
            *([*self._params, ""] if self._params else []),
            self._opening.text({}),
            *lay_out(lines, ends_defaults=bool(added)),
        ]
        if added:
            text.append(f"  body {self._surroundings()} mass 0  # Fixed, for added geoms and sites")
        return "\n".join([*text, *added, "end", ""])

    def _surroundings(self) -> str:
        taken, name = {line.name for line in self._lines}, "surroundings"
        while name in taken:
            name += "_"
        return name

    def start(self, key: int, parts: Parts) -> str:
        model, rows = self._model, {}
        for state in ("qpos", "qvel", "act"):
            values = getattr(model, f"key_{state}")[key]
            if state == "qpos" or values.any():
                rows[f"start {state}[:{len(values)}]"] = values
        if model.key_ctrl[key].any() and not parts.has("actuator"):
            ranges = np.where(
                model.actuator_ctrllimited, model.actuator_ctrlrange.T, [[-np.inf], [np.inf]]
            )
            rows["option initial_control"] = np.clip(model.key_ctrl[key], *ranges)
        wrapper = textwrap.TextWrapper(_WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        lists = {
            left: spell.bracketed(map(spell.number, spell.cleaned(v))) for left, v in rows.items()
        }
        return "".join(f"\n{wrapper.fill(f'{left} = {row}')}" for left, row in lists.items()) + "\n"

    def legend(self) -> Iterator[str]:
        """The order of the states and controls, and the names that had to change."""
        model, names = self._model, self._names
        ends = [*model.jnt_qposadr[1:], model.nq]
        joints = [names.of("joint", joint) for joint in range(model.njnt)]
        dofs = [dofs_of(model, joint) for joint in range(model.njnt)]
        yield _order("qpos", joints, list(map(slice, model.jnt_qposadr, ends)))
        yield _order("qvel", joints, dofs) if model.nq != model.nv else "qvel: as qpos"
        actuators = [line for line in self._lines if line.keyword == "actuator"]
        labels = [n.name or f"on {n.words.get('on') or n.words['at']}" for n in actuators]
        lagging = [labels[index] for index in np.flatnonzero(model.actuator_actnum)]
        for vector, parts in ("act", lagging), ("ctrl", labels):
            if parts:
                yield _order(vector, parts, [slice(i, i + 1) for i in range(len(parts))])
        changes = [
            f"{line.keyword} {names.renamed[line.keyword, line.index]!r} is {line.name}"
            for line in self._lines
            if (line.keyword, line.index) in names.renamed
        ]
        if changes:
            yield f"Renamed: {', '.join(changes)}"


def _order(vector: str, names: Sequence[str], places: Sequence[slice]) -> str:
    spans = (f"{p.start}:{p.stop}" if p.stop > p.start + 1 else str(p.start) for p in places)
    return f"{vector}: " + ", ".join(f"{span}={name}" for span, name in zip(spans, names))
