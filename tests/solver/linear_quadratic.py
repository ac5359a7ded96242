"""Linear-quadratic problems in well-scaled units, solved as sparse quadratic programs."""

from dataclasses import dataclass

import casadi as ca
import numpy as np


@dataclass(frozen=True)
class Row:
    """lower <= on_state @ x + on_control @ u <= upper, at the steps where a `require` holds."""

    on_state: np.ndarray
    on_control: np.ndarray
    lower: float = -np.inf
    upper: float = np.inf
    terminal: bool = False

    def steps(self, horizon):
        if self.terminal:
            return np.array([horizon])
        reads_state, reads_control = self.on_state.any(), self.on_control.any()
        return np.arange(0 if reads_control else 1, horizon + 1 if reads_state else horizon)

    def along(self, plan):
        held = np.vstack([plan.controls, plan.controls[-1]])
        values = plan.states @ self.on_state + held @ self.on_control
        return values[self.steps(len(plan.controls))]


@dataclass(frozen=True)
class Plan:
    states: np.ndarray
    controls: np.ndarray
    cost: float


@dataclass(frozen=True)
class Problem:
    """x' = a x + b u. A step costs |weights @ (x, u)|^2, and the end |end_weights @ x|^2."""

    a: np.ndarray
    b: np.ndarray
    weights: np.ndarray
    end_weights: np.ndarray
    horizon: int
    bounds: tuple = ()  # No row, or one for each control
    rows: tuple = ()

    def stage_cost(self, state, control):
        return np.sum((self.weights @ np.concatenate([state, control])) ** 2)


class NoSolutionError(Exception):
    pass


def sparse_kron(pattern, block):
    return ca.kron(ca.sparsify(ca.DM(pattern)), ca.sparsify(ca.DM(np.atleast_2d(block))))


def planner(problem):
    """A function from a state to the best plan. The unknowns are all states, then all controls."""
    (n, m), horizon = problem.b.shape, problem.horizon
    state_at = np.eye(horizon + 1)
    control_at = np.eye(horizon)[[*range(horizon), horizon - 1]]

    def at(steps, on_state, on_control):
        return ca.horzcat(
            sparse_kron(state_at[steps], on_state), sparse_kron(control_at[steps], on_control)
        )

    stages, no_control = np.arange(horizon), np.zeros((n, m))
    residuals = ca.vertcat(
        at(stages, problem.weights[:, :n], problem.weights[:, n:]),
        at([horizon], problem.end_weights, no_control),
    )
    hessian = 2 * residuals.T @ residuals
    blocks = [
        at([0], np.eye(n), no_control),
        at(stages, problem.a, problem.b) - at(stages + 1, np.eye(n), no_control),
    ]
    limits = [(0, 0)] * (n * horizon)
    for row in problem.bounds + problem.rows:
        blocks.append(at(row.steps(horizon), row.on_state, row.on_control))
        limits += [(row.lower, row.upper)] * blocks[-1].size1()
    matrix, (lower, upper) = ca.vertcat(*blocks), np.transpose(limits)
    shapes = {"h": hessian.sparsity(), "a": matrix.sparsity()}
    options = {"piqp": {"eps_abs": 1e-9, "eps_rel": 1e-10}, "error_on_fail": False}
    solver = ca.conic("reference", "piqp", shapes, options)

    def plan(state):
        found = solver(h=hessian, a=matrix, lba=np.r_[state, lower], uba=np.r_[state, upper])
        if not solver.stats()["success"]:
            raise NoSolutionError(solver.stats()["return_status"])
        states, controls = np.split(found["x"].full().ravel(), [n * (horizon + 1)])
        cost = float(ca.sumsqr(residuals @ found["x"]))
        return Plan(states.reshape(-1, n), controls.reshape(-1, m), cost)

    return plan


def closed_loop(problem, plan_from, state, ticks):
    """The plan of each tick, and the cost of the ticks plus that of the last plan."""
    plans, cost = [plan_from(state)], 0
    for _ in range(ticks):
        control = plans[-1].controls[0]
        cost += problem.stage_cost(state, control)
        state = problem.a @ state + problem.b @ control
        plans.append(plan_from(state))
    return plans, cost + plans[-1].cost
