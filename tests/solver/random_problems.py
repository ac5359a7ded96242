"""Draws linear-quadratic problems that can be met, and writes them in arbitrary units."""

from dataclasses import dataclass, replace

import numpy as np
from linear_quadratic import Problem, Row, planner

HORIZONS = (12, 20, 40, 80, 150, 300)


def draw_plant(random, unstable, fewest_controls):
    n, m = random.integers(2, 5), random.integers(fewest_controls, 4)
    a = np.eye(n) + 0.25 * random.normal(size=(n, n))
    radius = random.uniform(1.02, 1.2) if unstable else random.uniform(0.8, 0.99)
    a *= radius / np.abs(np.linalg.eigvals(a)).max()
    weights = np.diag(10 ** random.uniform(-0.5, 0.5, n + m))
    weights += 0.3 * np.triu(random.normal(size=weights.shape), 1)
    end_weights = random.choice([0, 1, 3]) * weights[:n, :n]
    b = 0.3 * random.normal(size=(n, m))
    return Problem(a, b, weights, end_weights, int(random.choice(HORIZONS)))


def draw_targets(random, problem, kinds):
    """Equalities and terminal sets, which a controllable plant can meet."""
    n, m = problem.b.shape
    if "equality" in kinds:
        yield Row(random.choice([0, 0.3]) * random.normal(size=n), random.normal(size=m), 0, 0)
    if "terminal_set" in kinds:
        yield Row(random.normal(size=n), np.zeros(m), lower=0.5, terminal=True)
    if "terminal_point" in kinds:
        point = random.choice([0, 0.3]) * random.normal(size=n)
        for axis, value in zip(np.eye(n), point):
            yield Row(axis, np.zeros(m), value, value, terminal=True)


def draw_limits(random, problem, start, kinds, bounded):
    """Adds bounds and inequalities that a cautious plan meets, and the best one mostly breaks."""
    n, m = problem.b.shape
    best = planner(problem)(start)
    bounds = [Row(np.zeros(n), axis) for axis in np.eye(m)] if bounded else []
    rows = []
    if "state" in kinds:
        # Across the start, since no control can mend that.
        direction = random.normal(size=n)
        rows.append(Row(direction - start * (direction @ start) / (start @ start), np.zeros(m)))
    if "mixed" in kinds:
        rows.append(Row(0.5 * random.normal(size=n), random.normal(size=m)))
    charges = [10 * np.r_[row.on_state, row.on_control] for row in bounds + rows]
    cautious = planner(replace(problem, weights=np.vstack([problem.weights, *charges])))(start)

    def tightened(row):
        needed, wanted = (np.abs(row.along(plan)).max() for plan in (cautious, best))
        limit = max(1.1 * needed, (needed + wanted) / 2)
        return replace(row, lower=-limit, upper=limit)

    rows = problem.rows + tuple(map(tightened, rows))
    return replace(problem, bounds=tuple(map(tightened, bounds)), rows=rows)


def draw_problem(random, unstable, bounded, kinds):
    """A problem, and a start from which it can be met."""
    problem = draw_plant(random, unstable, fewest_controls=2 if "equality" in kinds else 1)
    problem = replace(problem, rows=tuple(draw_targets(random, problem, kinds)))
    start = random.normal(size=len(problem.a))
    return draw_limits(random, problem, start, kinds, bounded), start


@dataclass(frozen=True)
class Units:
    """What a well-scaled 1 is in the problem's text."""

    state: np.ndarray
    control: np.ndarray
    cost: float
    rows: np.ndarray


def draw_units(random, problem):
    n, m = problem.b.shape
    return Units(*(10 ** random.uniform(-6, 6, size) for size in (n, m, None, len(problem.rows))))


def problem_text(problem, units, idle_bound=None):
    """`idle_bound` bounds the controls that the problem leaves free."""

    def literal(numbers):
        return repr(np.asarray(numbers, float).tolist())

    n, m = problem.b.shape
    lines = ["dt 0.1", f"horizon {problem.horizon}", f"state x[{n}]"]
    for i, unit in enumerate(units.control):
        bound = problem.bounds[i].upper * unit if problem.bounds else idle_bound
        lines.append(f"control u{i}" + (f" in {literal([-bound, bound])}" if bound else ""))
    both = np.r_[units.state, units.control]
    dynamics = units.state[:, None] * np.hstack([problem.a, problem.b]) / both
    root = np.sqrt(units.cost)
    lines += [
        f"let both = concat(x, [{', '.join(f'u{i}' for i in range(m))}])",
        f"next x = {literal(dynamics)} @ both",
        f"cost stage = sum(({literal(root * problem.weights / both)} @ both)^2)",
    ]
    if problem.end_weights.any():
        end_weights = root * problem.end_weights / units.state
        lines.append(f"terminal end = sum(({literal(end_weights)} @ x)^2)")
    for i, (row, unit) in enumerate(zip(problem.rows, units.rows)):
        value = f"dot({literal(unit * np.r_[row.on_state, row.on_control] / both)}, both)"
        lower, upper = literal(unit * row.lower), literal(unit * row.upper)
        if row.lower == row.upper:
            condition = f"{value} == {lower}"
        elif row.upper == np.inf:
            condition = f"{value} >= {lower}"
        else:
            condition = f"{lower} <= {value} <= {upper}"
        lines.append(f"{'terminal ' if row.terminal else ''}require row{i}: {condition}")
    return "\n".join(lines) + "\n"
