"""The whole horizon as one nonlinear program, in the order that fatrop recognises.

Derivatives are taken of a single stage and applied in a loop. That keeps their sparsity, and the
generated code does not grow with the horizon.
"""

from typing import Any

import casadi as ca
import numpy as np
from stages import Array, Stage, Stages


def stage_functions(stage: Stage, data: Any) -> dict[str, Any]:
    """A stage's constraints are minus its successor, then its rows."""
    z, constraints = stage.unknowns, ca.vertcat(-stage.successor, stage.rows)
    weight, multipliers = ca.SX.sym("weight"), ca.SX.sym("multipliers", constraints.numel())
    of_rows = ca.dot(multipliers[stage.successor.numel() :, 0], stage.rows)
    exact, gradient = ca.hessian(weight * stage.cost + ca.dot(multipliers, constraints), z)
    cheap, _ = ca.hessian(weight * stage.cost + of_rows, z)
    first_order = {
        "f": [stage.cost],
        "g": [constraints],
        "grad_f": [stage.cost, ca.gradient(stage.cost, z)],
        "jac_g": [constraints, ca.jacobian(constraints, z)],
    }
    second_order = {"exact": [gradient, exact], "cheap": [gradient, cheap], "cheap_only": [cheap]}
    functions = {}
    for inputs, group in ([z, data], first_order), ([z, data, weight, multipliers], second_order):
        for name, outputs in group.items():
            outputs = [ca.densify(out) if out.is_column() else out for out in outputs]
            functions[name] = ca.Function(name, inputs, outputs, {"cse": True})
    return functions


class Shooting:
    """The unknowns are those of each stage in turn, and so are the constraints."""

    def __init__(self, stages: Stages, horizon: int) -> None:
        self.stages, self.horizon = stages, horizon
        running, last = stages.running, stages.last
        self.carried: int = running.successor.numel()
        self.width: int = running.unknowns.numel()
        self.height: int = self.carried + running.rows.numel()
        limits = [running.limits[0], *[running.limits[1]] * (horizon - 1), last.limits[0]]
        gaps = [np.zeros((self.carried, 2))] * horizon + [np.zeros((0, 2))]
        self.bounds: Array = np.vstack([each.unknowns for each in limits])
        row_limits = np.vstack([np.vstack([gap, each.rows]) for gap, each in zip(gaps, limits)])
        self.all_rows = len(row_limits)
        self.kept_rows: list[int] = np.flatnonzero(np.isfinite(row_limits).any(axis=1)).tolist()
        self.row_limits: Array = row_limits[self.kept_rows]
        self.x = ca.MX.sym("x", len(self.bounds))
        self.p = ca.MX.sym("p", stages.data.numel() * (horizon + 1))

    def functions(self) -> list[Any]:
        """What the solvers call. A cheap Hessian leaves out the curvature of the dynamics."""
        running = stage_functions(self.stages.running, self.stages.data)
        last = stage_functions(self.stages.last, self.stages.data)
        x, p, kept, horizon = self.x, self.p, self.kept_rows, self.horizon
        weight, multipliers = ca.MX.sym("weight"), ca.MX.sym("multipliers", len(kept))
        spread = ca.MX.zeros(self.all_rows)
        spread[kept] = multipliers

        def stacked(name: str) -> list[Any]:
            """Columns go below each other, and matrices along the diagonal."""
            vectors = [(x, self.width), (p, self.stages.data.numel()), (spread, self.height)]
            heads = [ca.reshape(v[: size * horizon], size, horizon) for v, size in vectors]
            tails = [v[size * horizon :, 0] for v, size in vectors]
            count = running[name].n_in()
            many = running[name].map(horizon).call([*heads[:2], weight, heads[2]][:count])
            one = last[name].call([*tails[:2], weight, tails[2]][:count])
            results = []
            for i, (head, tail) in enumerate(zip(many, one)):
                block = running[name].sparsity_out(i)
                if block.is_column():
                    results.append(ca.vertcat(ca.vec(head), tail))
                else:
                    diagonal = ca.sparsity_cast(head, ca.diagcat(*[block] * horizon))
                    results.append(ca.diagcat(diagonal, tail))
            return results

        step, element = np.divmod(np.arange(horizon * self.carried), self.carried)
        rows, columns = step * self.height + element, (step + 1) * self.width + element
        pattern = ca.Sparsity.triplet(self.all_rows, x.numel(), rows.tolist(), columns.tolist())
        arrivals = ca.DM(pattern, 1)  # Picks the state at which each gap ends

        costs, cost_gradient = stacked("grad_f")
        constraints, jacobian = stacked("jac_g")
        first_order = {
            "f": [ca.sum1(stacked("f")[0])],
            "g": [(stacked("g")[0] + arrivals @ x)[kept]],
            "grad_f": [ca.sum1(costs), cost_gradient],
            "grad_f_only": [cost_gradient],
            "jac_g": [(constraints + arrivals @ x)[kept], (jacobian + arrivals)[kept, :]],
        }
        second_order = {}
        for kind, alone in ("exact", "exact"), ("cheap", "cheap_only"):
            gradient, hessian = stacked(kind)
            second_order[f"{kind}_with_gradient"] = [gradient + arrivals.T @ spread, hessian]
            second_order[f"{kind}_triangle"] = [ca.triu(stacked(alone)[-1])]
        return [ca.Function(name, [x, p], outputs) for name, outputs in first_order.items()] + [
            ca.Function(name, [x, p, weight, multipliers], outputs)
            for name, outputs in second_order.items()
        ]
