"""Follows Python's branches on traced values, by running a function once for each way through it.

A called function that changes nothing outside itself is followed apart, and its results are merged
as it returns. Its ways then add to the caller's and do not multiply them.
"""

from __future__ import annotations

import dis
import functools
import sys
from types import CodeType
from typing import Any, Callable, Iterator

from .._errors import TraceError
from . import context
from .expression import Node
from .facts import Facts
from .loops import LoopWatcher
from .merging import MismatchError, merged
from .places import failure, is_library, steps_of, users_frame
from .reach import Reach
from .snapshot import Snapshot

MOST_WAYS = 1024  # Through one call of one function
MOST_TESTS = 256  # On one way
MOST_RUNS = 50_000  # Of all functions together

Merge = Callable[[Node, Any, Any], Any]
RAISED = object()  # The result of a way on which the function refuses its input


class _Restart(BaseException):
    """Not an Exception, so that the user's code lets it pass."""


class _Way:
    def __init__(self, planned: list[tuple[Node, bool]], outer: _Way | None) -> None:
        self.planned = planned
        self.taken: list[tuple[Node, bool]] = []
        self.facts: Facts = Facts(outer.facts if outer else None)
        self.loops = LoopWatcher()


class Explorer:
    """Traces one of the problem's functions."""

    reach: Reach

    def __init__(self, trace: context.Context) -> None:
        self._trace = trace
        self._way: _Way | None = None
        self._inline: set[CodeType] = set()  # Functions that cannot be followed apart
        self._gave_integers: set[CodeType] = set()
        self._runs = self._extent = 0
        self._branched = False

    def follow(self, function: Callable[..., Any], call: Callable[[Any], Any], merge: Merge) -> Any:
        """What `call` returns for the function, merged over all ways."""
        self.reach = Reach(sys._getframe(), self._joined)
        self._trace.explorer = self
        try:
            while True:
                self._runs, self._extent, self._branched = 0, self.reach.extent(), False
                try:
                    with self.reach.applied(function) as prepared:
                        return self._follow_outermost(functools.partial(call, prepared), merge)
                except _Restart:
                    pass
                except Exception as error:
                    if not self._prepare_another_attempt(error):
                        raise
        finally:
            self._trace.explorer = None

    def _prepare_another_attempt(self, error: Exception) -> bool:
        """False if it would fail in the same way."""
        if self._trace.casadi_symbols:
            self.reach.note_casadi()
        if self.reach.extent() != self._extent:
            return True
        if isinstance(error, TraceError) or self._gave_integers <= self._inline:
            return False
        self._inline |= self._gave_integers  # Their callers may need a real int.
        return True

    def decide(self, test: Node) -> bool:
        way, frame = self._way, users_frame()
        assert way and frame
        if way.loops.finishes(frame, test):
            return False
        answer = way.facts.answer(test)
        if answer is None:
            answer = self._branch(way, test)
        if not answer:
            way.loops.interrupt()
        return answer

    def _branch(self, way: _Way, test: Node) -> bool:
        self.reach.note_branch()
        self._branched = True
        if len(way.taken) == MOST_TESTS:
            raise failure(
                f"one way through the function tests traced values more than {MOST_TESTS} times; "
                "give a loop a greatest number of rounds, as in `for _ in range(20)` with `break`"
            )
        is_planned = len(way.taken) < len(way.planned)
        expected, answer = way.planned[len(way.taken)] if is_planned else (test, True)
        if expected is not test:
            raise failure(
                "the function tests something else each time it is called; it must not draw "
                "random numbers or remember earlier calls"
            )
        way.taken.append((test, answer))
        way.facts.add(test, answer)
        return answer

    def _follow_outermost(self, call: Callable[[], Any], merge: Merge) -> Any:
        refusals = []

        def run(way: _Way) -> Any:
            try:
                return call()
            except Exception as error:
                if not way.taken or not _refuses_input(error):
                    raise
                refusals.append(error)
                return RAISED

        result = self._all_ways(run, merge)
        if result is RAISED:
            raise refusals[0]
        return result

    def _all_ways(self, run: Callable[[_Way], Any], merge: Merge) -> Any:
        """Depth first, the true side of each test before the false one."""
        outer = self._way
        planned: list[tuple[Node, bool]] = []
        true_sides: list[Any] = []
        try:
            for _ in range(MOST_WAYS):
                way = self._way = _Way(planned, outer)
                result = run(way)
                self._runs += 1
                if self._branched and self.reach.extent() != self._extent:
                    raise _Restart
                planned, line = way.taken, way.taken[-1][0].place if way.taken else ""
                while planned and not planned[-1][1]:
                    result = merge(planned.pop()[0], true_sides.pop(), result)
                if not planned:
                    return result
                true_sides.append(result)
                planned[-1] = planned[-1][0], False
                if self._runs > MOST_RUNS:
                    raise failure(f"following the branches takes over {MOST_RUNS} runs", line)
        finally:
            self._way = outer
        raise failure(
            f"there are more than {MOST_WAYS} ways through this function; move branches that do "
            "not depend on each other into functions of their own, or write np.where(test, a, b)",
            line,
        )

    def _joined(self, function: Any) -> Any:
        if function.__code__ in self._inline:
            return function

        @functools.wraps(function)
        def call(*args: Any, **keywords: Any) -> Any:
            is_repeatable = not any(isinstance(a, Iterator) for a in (*args, *keywords.values()))
            if (
                context.current() is not self._trace
                or self._trace.explorer is not self
                or not is_repeatable
            ):
                return function(*args, **keywords)
            return self._follow_apart(function, args, keywords)

        return call

    def _follow_apart(self, function: Any, args: Any, keywords: Any) -> Any:
        before = Snapshot([args, keywords, function])

        def run(way: _Way) -> Any:
            try:
                result = function(*args, **keywords)
            except Exception as error:
                if way.taken and _refuses_input(error):  # The caller may catch it.
                    raise MismatchError from None
                raise
            if way.taken and before.changes():
                raise MismatchError
            if way.taken and isinstance(result, int):
                self._gave_integers.add(function.__code__)
            return result

        try:
            return self._all_ways(run, merged)
        except MismatchError:
            self._inline.add(function.__code__)
            raise _Restart from None


def _refuses_input(error: Exception) -> bool:
    """Whether numbers would raise it too: it is the user's own `raise` or `assert`."""
    if isinstance(error, TraceError) or isinstance(error.__context__, TraceError):
        return False
    last = steps_of(error)[-1]
    code = last.tb_frame.f_code
    is_deliberate = dis.opname[code.co_code[last.tb_lasti]] == "RAISE_VARARGS"
    is_users = is_deliberate and not is_library(code.co_filename)
    return isinstance(error, ZeroDivisionError) or (is_users and not isinstance(error, TypeError))
