"""The steps of an import: review the model, translate it, and check the result."""

from __future__ import annotations

import contextlib
import copy
import math
import numbers
from dataclasses import dataclass
from typing import Any, Iterator, Mapping, Sequence

import mujoco
import numpy as np

from .._client.blocking import Client, local
from .._errors import Error, InputError, LimitError, unknown
from . import _check, _contacts
from ._features import review_features
from ._fields import kind_name, review_fields
from ._files import quiet_mujoco
from ._findings import Findings
from ._names import Names, name_of
from ._page import Page, comment
from ._parts import Parts
from ._shapes import Shapes

_MOST_DISAGREEING = 0.1  # Of the states; a few may lie on an edge, such as a contact's start.


@dataclass(frozen=True)
class Request:
    """The keywords that the importers share."""

    horizon: int
    dt: float | None
    timestep: float | None
    keyframe: str | int | None
    contacts: Sequence[_contacts.Contact] | None
    fit: bool | Sequence[str]
    approximate: bool
    params: Mapping[str, str] | None
    parts: str
    check: bool | Client

    def __post_init__(self) -> None:
        def is_time(value: object) -> bool:
            return value is None or (
                isinstance(value, numbers.Real) and 0 < float(value) < math.inf
            )

        lists = (list, tuple, set, frozenset)
        rules = {
            "horizon": (
                isinstance(self.horizon, numbers.Integral) and self.horizon > 0,
                "a whole number above 0",
            ),
            "dt": (is_time(self.dt), "seconds, above 0"),
            "timestep": (is_time(self.timestep), "seconds, above 0"),
            "contacts": (self.contacts is None or isinstance(self.contacts, lists), "a list"),
            "fit": (isinstance(self.fit, (bool, *lists)), "True or a list of names"),
            "approximate": (isinstance(self.approximate, bool), "True or False"),
            "params": (self.params is None or isinstance(self.params, Mapping), "a dict"),
            "parts": (isinstance(self.parts, str), "lines of a mechanism, as one text"),
            "check": (isinstance(self.check, (bool, Client)), "True, False or a blocking Client"),
        }
        for keyword, (holds, rule) in rules.items():
            if not holds:
                raise InputError(f"{keyword}= takes {rule}, not {getattr(self, keyword)!r}")


def _whole_steps(dt: float, timestep: float) -> int:
    """0 if `dt` is no multiple."""
    count = round(dt / timestep)
    return count if abs(count * timestep - dt) <= 1e-7 * dt else 0


def _set_timestep(model: Any, request: Request, findings: Findings) -> int:
    """Returns the substeps."""
    own = model.opt.timestep
    step = model.opt.timestep = request.timestep or own
    if step != own:
        findings.departures.append(f"The time step is {step:g} s, and the model's {own:g} s")
    dt = request.dt or step
    if not _whole_steps(dt, step):
        fitting = dt / math.ceil(dt / step)
        findings.refuse(
            f"dt={dt:g} is no multiple of the time step, {step:g} s",
            f"choose one that is, or give timestep={fitting!r}",
        )
    return _whole_steps(dt, step) or 1


def _find_keyframe(model: Any, keyframe: str | int) -> int:
    keys = [name_of(model, "key", key) for key in range(model.nkey)]
    if not keys:
        raise InputError(f"keyframe={keyframe!r}, but the model has no keyframes")
    if isinstance(keyframe, str) and keyframe in keys:
        return keys.index(keyframe)
    if str(keyframe) in map(str, range(len(keys))):
        return int(keyframe)
    raise InputError(unknown("keyframe", keyframe, [key or str(n) for n, key in enumerate(keys)]))


def _place_mocap_bodies(model: Any, key: int) -> None:
    for body in np.flatnonzero(model.body_mocapid >= 0):
        model.body_pos[body] = model.key_mpos[key].reshape(-1, 3)[model.body_mocapid[body]]
        model.body_quat[body] = model.key_mquat[key].reshape(-1, 4)[model.body_mocapid[body]]


@contextlib.contextmanager
def _client(check: bool | Client) -> Iterator[Client]:
    if isinstance(check, Client):
        yield check
        return
    try:
        client = local("--threads=1")
    except Error as error:
        raise Error(
            f"an import is checked on a server, but {error}. Or give check= a client, or False"
        ) from None
    with client:
        yield client


class Import:
    """One model on its way to text. `model` is the copy that the text is to agree with."""

    def __init__(self, original: Any, request: Request, findings: Findings) -> None:
        self._request, self._findings = request, findings
        self._original = copy.copy(original)
        self._key = None
        if request.keyframe is not None:
            self._key = _find_keyframe(original, request.keyframe)
            _place_mocap_bodies(self._original, self._key)
        self._model = model = copy.copy(self._original)
        self._names = names = Names(model)
        departures_of_file = len(findings.departures)

        self._substeps = _set_timestep(model, request, findings)
        review_features(model, self._substeps * model.opt.timestep, findings)
        self._parts = parts = Parts(request.parts)
        shapes = Shapes(model, names, parts, findings)
        if request.contacts is not None:
            _contacts.keep_contacts(model, names, list(request.contacts), parts, findings)
        self._pieces = shapes.fit(request.fit) if request.fit else {}
        shapes.review()
        has_contacts = _contacts.touching(model).any() or (
            parts.shapes and _contacts.meets_plain_geoms(model).any()
        )
        review_fields(model, bool(has_contacts), findings)
        findings.raise_refusals()
        self._is_exact = len(findings.departures) == departures_of_file
        self._page = Page(model, names, self._pieces, request.params or {})

    def text(self) -> str:
        request, findings = self._request, self._findings
        problem = self._page.problem(request.horizon, self._substeps, self._parts.lines())
        if self._key is not None:
            problem += self._page.start(self._key, self._parts)
        solver = kind_name(mujoco.mjtSolver, self._original.opt.solver)
        if solver != "newton" or self._original.opt.iterations < 20:
            findings.notes.append(
                f"Constraints are solved to the end, where the model stops its {solver} solver "
                f"after {self._original.opt.iterations} iterations"
            )
        if request.check:
            with _client(request.check) as client:
                try:
                    client.check(_check.with_task(problem, self._model))
                    self._measure(client)
                except (InputError, LimitError) as error:
                    findings.refuse("the server does not take its text", str(error))
            findings.raise_refusals()
        elif not self._is_exact:
            findings.departures.append("How far off that is was not measured")

        findings.warn(callers=3)
        paragraphs = [f"Imported from {findings.title}.", *self._page.legend()]
        paragraphs += [f"{sentence}." for sentence in findings.departures + findings.notes]
        return "\n".join([*map(comment, paragraphs), problem])

    def _compare(self, client: Client, page: Page, model: Any) -> _check.Agreement | None:
        model = _check.converged(model)
        samples = _check.motion(model)
        text = page.problem(1, self._substeps, delays=False)
        return _check.compare(client, text, model, samples) if samples else None

    def _measure(self, client: Client) -> None:
        findings, page = self._findings, self._page
        # An MjModel cannot gain geoms, so this first check is of each fit's first piece.
        if any(self._pieces.values()):
            page = Page(self._model, self._names, {}, {})
        agreement = self._compare(client, page, self._model)
        if agreement is None:
            findings.refuse(
                "MuJoCo's own simulation of it blows up at once",
                "try a smaller timestep=, or check=False",
            )
            return
        against = f"MuJoCo {mujoco.__version__}"
        if agreement.agrees.all():
            changed = "" if self._is_exact else ", with the same changes"
            findings.notes.append(f"Checked against {against}{changed}: {agreement}")
        elif agreement.agrees.mean() >= 1 - _MOST_DISAGREEING or findings.may_approximate:
            findings.departures.append(f"Some states move otherwise than in {against}: {agreement}")
        else:
            findings.refuse(
                f"its text moves otherwise than {against} does: {agreement}",
                "if you changed the model after compiling it, call mujoco.mj_setConst; "
                "approximate=True takes the text as it is",
            )
        if self._is_exact:
            return
        dt, original = self._substeps * self._model.opt.timestep, copy.copy(self._original)
        original.opt.timestep = dt / math.ceil(dt / original.opt.timestep - 1e-7)
        distance = self._compare(client, self._page, original)
        alone = ", both without the added geoms" if self._parts.shapes else ""
        findings.departures.append(
            f"Against the unchanged model{alone}: {distance or 'it blows up'}"
        )


def import_model(model: Any, request: Request, findings: Findings) -> str:
    with quiet_mujoco():
        return Import(model, request, findings).text()
