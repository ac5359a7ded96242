"""Fits params to a recording, by running the server's estimator over it from several starts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Iterator, Mapping, Sequence

import numpy as np

from .._connection.transport import Channel, Job
from .._errors import InputError
from .._messages import wire
from .._messages.problem import ProblemInfo
from .._messages.reply import Reply
from .._messages.wire import Message
from .._numbers import Array
from .reader import Recording
from .replay import send_all

_STARTS = 4  # Besides the declared values
_FIXED_SHARE = 0.05  # Of its range: a param with a larger deviation is not fixed.
_LEFT_OUT = "options", "sequence", "time_budget", "estimates", "want_gains", "want_plan"
# The plans are thrown away, so they may as well cost nothing.
_IDLE = {"preset": "paper", "update": "best", "sampler": "random", "samples": 1, "iterations": 1}


@dataclass(frozen=True, eq=False)
class Fit:
    """Each estimated param as the recording ends: a float, or an array as declared."""

    values: dict[str, Any]  # To be given as `params`
    deviations: dict[str, Any]  # Standard deviations
    loose: tuple[str, ...]  # Those that the data do not fix to a twentieth of their range
    mismatch: str  # The state that most often departs from the fitted model, or ""

    def __str__(self) -> str:
        lines = [
            f"{name} = {_text(value, 6)} +- {_text(self.deviations[name], 2)}"
            + ("  (the data do not fix it)" if name in self.loose else "")
            for name, value in self.values.items()
        ]
        if self.mismatch:
            lines.append(f"state {self.mismatch!r} departs from the model even so")
        return "\n".join(lines)


def _text(value: Any, digits: int) -> str:
    return np.array2string(np.asarray(value), formatter={"float_kind": lambda v: f"{v:.{digits}g}"})


def recorded_problem(recording: Recording) -> Message:
    opening = recording._exchanges[0][0].open
    if not opening.HasField("problem"):
        raise InputError("the recording begins with a checkpoint; give its problem as source=")
    return opening.problem


def fit(
    channels: Sequence[Channel],
    recording: Recording,
    problem: Message,
    info: ProblemInfo,
    timeout: float,
) -> Job[Fit]:
    _check(recording, info)

    def run(start: Mapping[str, Array]) -> Job[list[Reply]]:
        requests = list(_requests(recording, problem, info, start))
        return (yield from send_all(channels, requests, info, timeout))

    first = (yield from run({}))[-1].estimates
    # A second pass is linearised near the answer from its first step on.
    replies = yield from run({name: np.asarray(value) for name, value in first.items()})
    values, deviations = replies[-1].estimates, replies[-1].deviations
    # Where the data fix only a combination, such as a ratio, other starts end elsewhere.
    ends = []
    for start in _starts(info):
        ends.append((yield from run(start))[-1].estimates)
    loose = []
    for name, value in values.items():
        spread = np.sqrt(np.mean([np.square(end[name] - value) for end in ends], axis=0))
        deviations[name] = np.maximum(deviations[name], spread)[()]
        lower, upper = info.ranges[name]
        if np.any(deviations[name] > _FIXED_SHARE * (upper - lower)):
            loose.append(name)
    named = [reply.mismatch for reply in replies if reply.mismatch]
    return Fit(values, deviations, tuple(loose), max(named, key=named.count, default=""))


def _check(recording: Recording, info: ProblemInfo) -> None:
    if not info.estimated:
        raise InputError('nothing is to be fitted; add lines such as "estimate mass in [0.5, 3]"')
    sizes = [(len(problem.states), len(problem.controls)) for problem in (info, recording.problem)]
    if sizes[0] != sizes[1]:
        raise InputError(
            f"the problem has {sizes[0]} states and controls, the recording {sizes[1]}"
        )
    if len(recording.steps) < 2:
        raise InputError("a fit needs a recording of at least two steps")


def _starts(info: ProblemInfo) -> list[dict[str, Array]]:
    """A Latin hypercube of the ranges."""
    random = np.random.default_rng(0)
    starts: list[dict[str, Array]] = [{} for _ in range(_STARTS)]
    for name, (lower, upper) in info.ranges.items():
        parts = random.random((_STARTS, *lower.shape)).argsort(axis=0)
        for start, part in zip(starts, parts):
            start[name] = lower + (part + 0.5) / _STARTS * (upper - lower)
    return starts


def _requests(
    recording: Recording, problem: Message, info: ProblemInfo, start: Mapping[str, Array]
) -> Iterator[tuple[Message, bool]]:
    """One session, even where the recorded one was rebuilt, with the commands that were given."""
    opening = wire.ControlRequest(open={"problem": problem, "options": _IDLE})
    for name, value in start.items():
        opening.open.values.params[name].values[:] = np.ravel(value).tolist()
    yield opening, False
    command: Sequence[float] = ()
    for recorded, response in recording._exchanges:
        kind = recorded.WhichOneof("request")
        request = wire.ControlRequest(update={"values": getattr(recorded, kind).values})
        # The robot has never heard the answer to a step that has none here.
        solved = kind == "step" and response is not None
        if solved:
            request.CopyFrom(recorded)
            step = request.step
            for field in _LEFT_OUT:
                step.ClearField(field)
            step.applied_control[:] = recorded.step.applied_control or command
            command = response.step.control
        _keep_declared(request.step.values if solved else request.update.values, info)
        yield request, solved
    yield wire.ControlRequest(close={}), False


def _keep_declared(values: Message, info: ProblemInfo) -> None:
    """A value of the client's would restart an estimate, and another problem may lack a name."""
    known = {*info.params, *info.references, *info.maps, *info.paths} - set(info.estimated)
    for named in values.params, values.references, values.maps, values.paths:
        for name in set(named) - known:
            del named[name]
    for place in reversed(range(len(values.patches))):
        if values.patches[place].map not in known:
            del values.patches[place]
