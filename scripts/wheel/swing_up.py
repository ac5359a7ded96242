"""Swings the pendulum up through the installed client. The argument, if any, is the server."""

import math
import platform
import sys

import trmpc

with (
    trmpc.local(program=sys.argv[1] if sys.argv[1:] else None) as client,
    client.open(builtin="pendulum") as session,
):
    state = [3.1, 0.0]
    for _ in range(200):
        plan = session.step(state, want_plan=True).plan
        assert plan is not None
        state = plan.states[1].tolist()
assert abs(math.remainder(state[0], math.tau)) < 0.1, state
print(f"Upright, on {platform.machine()} with {trmpc.__file__}")
