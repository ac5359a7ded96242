"""Random linear-quadratic problems, in units from 1e-6 to 1e6, against a sparse QP solver.

LINEAR_QUADRATIC_CASES=1000 tries more of them. A failure prints the problem's text.
"""

import itertools
import os

import numpy as np
import pytest
from linear_quadratic import NoSolutionError, Plan, closed_loop, planner
from random_problems import draw_plant, draw_problem, draw_units, problem_text

TICKS = 5
COST_TOLERANCE = 0.005
CONTROL_TOLERANCE = 0.02  # Of the best plan's largest control
ROW_TOLERANCE = 1e-3

CONSTRAINTS = ["free", "state", "mixed", "equality", "terminal_set", "terminal_point"]
CONSTRAINTS += ["state+mixed+terminal_set", "state+equality+terminal_point"]
KINDS = list(itertools.product(CONSTRAINTS, ["absent", "huge", "active"], ["stable", "unstable"]))
COUNT = int(os.environ.get("LINEAR_QUADRATIC_CASES", len(KINDS)))
CASES = [(seed, *KINDS[seed % len(KINDS)]) for seed in range(COUNT)]


def draw_with_solution(random, **kind):
    """The first plan exists by construction, but a later one need not: such a draw is replaced."""
    for _ in range(20):
        try:
            problem, start = draw_problem(random, **kind)
            return problem, start, *closed_loop(problem, planner(problem), start, TICKS)
        except NoSolutionError:
            continue
    pytest.fail("the reference solves none of these problems")


@pytest.mark.parametrize(("seed", "constraints", "bounds", "plant"), CASES)
def test_agrees_with_a_sparse_qp(client, seed, constraints, bounds, plant):
    random = np.random.default_rng(seed)
    problem, start, best_plans, best_cost = draw_with_solution(
        random,
        unstable=plant == "unstable",
        bounded=bounds == "active",
        kinds=constraints.split("+"),
    )
    units = draw_units(random, problem)
    text = problem_text(problem, units, 10 ** random.uniform(12, 20) if bounds == "huge" else None)
    print(text, f"start x = {(start * units.state).tolist()}", sep="")

    def plan_from(state):
        reply = session.step(state * units.state, want_plan=True)
        assert reply.status.name == "OK", reply
        states, controls = reply.plan.states / units.state, reply.plan.controls / units.control
        return Plan(states, controls, reply.cost / units.cost)

    with client.open(text) as session:
        plans, cost = closed_loop(problem, plan_from, start, TICKS)
    first, best = plans[0], best_plans[0]
    assert first.cost == pytest.approx(best.cost, rel=COST_TOLERANCE)
    control_room = CONTROL_TOLERANCE * np.abs(best.controls).max()
    assert first.controls[0] == pytest.approx(best.controls[0], abs=control_room)
    assert cost == pytest.approx(best_cost, rel=COST_TOLERANCE)
    for row, plan in itertools.product(problem.bounds + problem.rows, plans):
        values = row.along(plan)
        assert row.lower - ROW_TOLERANCE <= values.min()
        assert values.max() <= row.upper + ROW_TOLERANCE


@pytest.mark.parametrize("seed", range(4))
def test_the_sparse_qp_agrees_with_riccati(seed):
    random = np.random.default_rng(seed)
    problem = draw_plant(random, unstable=True, fewest_controls=1)
    n, dynamics = len(problem.a), np.hstack([problem.a, problem.b])
    to_go = problem.end_weights.T @ problem.end_weights
    for _ in range(problem.horizon):
        joint = problem.weights.T @ problem.weights + dynamics.T @ to_go @ dynamics
        gain = np.linalg.solve(joint[n:, n:], joint[n:, :n])
        to_go = joint[:n, :n] - joint[:n, n:] @ gain
        to_go = (to_go + to_go.T) / 2
    start = random.normal(size=n)
    plan = planner(problem)(start)
    assert plan.cost == pytest.approx(start @ to_go @ start, rel=1e-6)
    assert plan.controls[0] == pytest.approx(-gain @ start, rel=1e-5)
