import math
import threading

import numpy as np
import pytest
import trmpc
from agreement import STATES, assert_steps_alike, trace_alone

TIES = np.vstack([STATES, [[0, 0, 0], [1, 1, 1], [-1, 0, 1], [1, -1, 0]]])
TABLE = np.array([3.0, 5.0, 11.0])


def dead_zone(a):
    if a > 1:
        return a - 1
    elif a >= -1:
        return 0
    elif a < -1:
        return a + 1


def conditions(x, u):
    a, b, c = x
    if (a > 0 and not b > 0) or -1 < c <= 0:
        return [u[0], a or 4, b]
    return [dead_zone(a), b if u[1] > c else c, any(v > 1 for v in x)]


def many_calls(x, u):
    for _ in range(12):
        x = np.array([dead_zone(2 * x[1]) / 2, x[2] + 0.1, dead_zone(x[0]) + u[0]])
    return x


def limit_in_place(values, log):
    log.append(1)
    if values[0] > 1:
        values[0] = 1


def side_effects(x, u):
    log = []
    limit_in_place(x, log)
    limit_in_place(x[1:], log)
    return x * len(log)


def root(a):
    if a < 0:
        raise ValueError("negative")
    return math.sqrt(a)


def catching(x, u):
    try:
        return [root(x[0]), x[1], x[2]]
    except ValueError:
        return -x


def wrapping(x, u):
    x = 300 * x
    for i in range(2):
        while x[i] - u[0] >= np.pi:
            x[i] -= 2 * np.pi
    while x[2] < -1:
        x[2] += 2
    return x


def loops_with_an_end(x, u):
    size, halvings = np.clip(10 * x[0], 0, 16), 0
    while size > 1:
        size, halvings = size / 2, halvings + 1
    rest = 5 * x[1]
    for step in [1.0] * 4:
        if rest > 0:
            rest -= step
    return [size, halvings, rest]


def gear(speed):
    return 2 if speed > 1 else 1 if speed > 0 else 0


def looking_up(x, u):
    return [
        TABLE[gear(x[0])],
        [4, 5, 6][int(np.clip(x[1] + 1, 0, 2))],
        {0: 1, 1: 7, 2: 9}[gear(x[2])],
    ]


def insisting_on_an_int(x, u):
    chosen = gear(x[0])
    assert isinstance(chosen, int)
    return chosen * x


class Cart:
    def __init__(self):
        self.top = 1.5

    @property
    def grip(self):
        return np.ones(3)

    def limited(self, a):
        return self.top if a > self.top else max(-self.top, math.sinh(a))

    def __call__(self, x, u):
        from math import cos

        change = np.zeros(3)
        for i in range(3):
            change[i] = sum(self.limited(k * x[i]) for k in range(1, 6)) + cos(float(u[0]))
        return change * self.grip


@pytest.mark.parametrize(
    "dynamics",
    [
        conditions,
        many_calls,
        side_effects,
        catching,
        wrapping,
        loops_with_an_end,
        looking_up,
        insisting_on_an_int,
        Cart(),
    ],
)
def test_each_branch_is_followed(client, dynamics):
    assert_steps_alike(client, dynamics, TIES)


def test_names_are_put_back_and_other_threads_see_numbers():
    seen = []

    def elsewhere():
        seen.append((np.zeros(1).dtype, isinstance(1.0, float), max(1, 2)))

    class Watched(Cart):
        def __call__(self, x, u):
            thread = threading.Thread(target=elsewhere)
            thread.start()
            thread.join()
            return super().__call__(x, u)

    def names():
        return dict(globals()), dict(vars(math)), dict(vars(Cart))

    before = names()
    trace_alone(Watched())
    with pytest.raises(trmpc.TraceError):
        trace_alone(lambda x, u: math.gamma(Cart()(x, u)[0]))
    assert set(seen) == {(np.dtype(float), True, 2)}
    for old, new in zip(before, names()):
        assert old.keys() == new.keys()
        assert all(old[name] is new[name] for name in old)


def test_a_way_that_raises_drops_the_plan(client):
    with client.open(trace_alone(lambda x, u: x + root(x[0] ** 2 - 1))) as session:
        assert session.step([2, 0, 0]).status == trmpc.Status.OK
        assert session.step([0, 0, 0], reset=True).status == trmpc.Status.FALLBACK


def test_and_in_a_require_keeps_both_gaps():
    text = trace_alone(lambda x, u: x, require=lambda x, u: -1 < x[0] < 1 or x[1] > 2)
    assert "where" not in text
    assert " and " in text


def endless(x, u):
    while x[0] > 1:
        x = x / 2
    return x


def too_many_ways(x, u):
    return x * sum(1 if np.sin(k * x[0]) > 0 else 2 for k in range(1, 12))


@pytest.mark.parametrize(
    ("dynamics", "message"),
    [(endless, "more than 256 times"), (too_many_ways, "more than 1024 ways")],
)
def test_past_a_limit_the_branch_is_named(dynamics, message):
    line = dynamics.__code__.co_firstlineno + 1
    with pytest.raises(trmpc.TraceError, match=f"^test_tracing_branches.py:{line}: .*{message}"):
        trace_alone(dynamics)
