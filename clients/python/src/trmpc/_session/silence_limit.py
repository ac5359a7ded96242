from __future__ import annotations

from .._messages.problem import ProblemInfo
from .backlog import Pending

_SHORTEST = 0.1
_LONGEST = 1.0
_BYTES_A_SECOND = 1e6
_FORGETTING = 0.98


class SilenceLimit:
    """How many seconds a server may be silent before it is given up.

    Unless the user names a limit, a robot leaves while most of its plan is ahead, but not over a
    step that is only as slow as others.
    """

    def __init__(self, given: float | None) -> None:
        self._given = given
        self._slowest_step = 0.0  # Of the recent ones
        self.factor = 1.0  # It doubles until a server answers.

    def for_request(self, pending: Pending, problem: ProblemInfo) -> float:
        if self._given is not None:
            return self.factor * self._given
        if not self._slowest_step or not pending.sequence or pending.may_compile:
            return self.factor * _LONGEST
        budget: float = pending.request.step.time_budget
        limit = max(_SHORTEST, problem.horizon * problem.dt / 3, 3 * self._slowest_step, 2 * budget)
        upload: float = pending.request.ByteSize() / _BYTES_A_SECOND
        return self.factor * min(limit + upload, _LONGEST)

    def for_opening(self) -> float:
        """An open may wait for a compile."""
        return self.factor * max(self._given or 0.0, _LONGEST)

    def step_took(self, seconds: float) -> None:
        faded = _FORGETTING * self._slowest_step
        self._slowest_step = seconds if seconds > faded else faded
