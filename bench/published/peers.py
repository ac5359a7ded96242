"""IPOPT and fatrop as warm-started controllers, on compiled code."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from shooting import Shooting
from stages import Array

TOLERANCE = 1e-6
MOST_ITERATIONS = 500


@dataclass(frozen=True)
class Setting:
    solver: str
    hessian: str  # "exact", or "cheap": without the curvature of the dynamics
    barrier: float  # The first barrier weight of a warm start


def load(library: Path, name: str, role: str) -> Any:
    """A solver uses a ready function only if it is named after its role."""
    function = ca.external(name, str(library))
    inputs = function.mx_in()
    return ca.Function(role, inputs, function.call(inputs))


def make_solver(shooting: Shooting, library: Path, setting: Setting, warm: bool) -> Any:
    is_ipopt = setting.solver == "ipopt"
    names = {
        "nlp_f": "f",
        "nlp_g": "g",
        "nlp_jac_g": "jac_g",
        "nlp_grad_f": "grad_f" if is_ipopt else "grad_f_only",
        "nlp_hess_l": (setting.hessian if warm else "exact")
        + ("_triangle" if is_ipopt else "_with_gradient"),
    }
    compiled = {role: load(library, name, role) for role, name in names.items()}
    # CasADi calls this after a solve, for results that a controller does not read.
    x, p, weight, multipliers = inputs = compiled["nlp_hess_l"].mx_in()
    nothing = [ca.MX.zeros(like.shape) for like in (weight, multipliers, x, p)]
    compiled["nlp_grad"] = ca.Function("nlp_grad", inputs, nothing)
    own: dict[str, Any] = {"print_level": 0, "tol": TOLERANCE, "max_iter": MOST_ITERATIONS}
    options = {setting.solver: own, "cache": compiled, "calc_lam_p": False}
    options |= {"print_time": False, "record_time": True, "show_eval_warnings": False}
    if warm:
        own["mu_init"] = setting.barrier
    if is_ipopt:
        own |= {"sb": "yes", "warm_start_init_point": "yes" if warm else "no"}
        for push in "bound_push", "slack_bound_push", "mult_bound_push":
            own[f"warm_start_{push}"] = setting.barrier
    else:
        if warm:
            own |= {"bound_push": setting.barrier, "bound_frac": setting.barrier}
        lower, upper = shooting.row_limits.T
        options |= {"structure_detection": "auto", "equality": (lower == upper).tolist()}
    program = {"x": x, "p": p, "f": compiled["nlp_f"](x, p), "g": compiled["nlp_g"](x, p)}
    return ca.nlpsol("peer", setting.solver, program, options)


def shifted(values: Array, width: int, horizon: int) -> Array:
    """Each running stage takes the values of the next, and the last two keep theirs."""
    moved = values.copy()
    moved[: width * (horizon - 1)] = values[width : width * horizon]
    return moved


class Peer:
    """Starts from the measured state held throughout, and later from its last solution."""

    def __init__(self, shooting: Shooting, library: Path, setting: Setting) -> None:
        self._shooting = shooting
        self._cold = make_solver(shooting, library, setting, warm=False)
        self._warm = make_solver(shooting, library, setting, warm=True)
        self._guess: dict[str, Array] = {}
        self.seconds: list[float] = []
        self.failures = 0

    def control(self, state: Array, previous: Array, data: Array) -> Array:
        """`data` has a row for each stage."""
        shooting = self._shooting
        carried = np.concatenate([state, previous[shooting.stages.remembered]])
        solver = self._warm if self._guess else self._cold
        guess = self._guess or {"x0": self._held(carried, previous, data)}
        bounds = shooting.bounds.copy()
        bounds[: len(carried)] = carried[:, None]
        guess["x0"][: len(carried)] = carried
        (lbx, ubx), (lbg, ubg) = bounds.T, shooting.row_limits.T
        found = solver(p=data.ravel(), lbx=lbx, ubx=ubx, lbg=lbg, ubg=ubg, **guess)
        self.seconds.append(solver.stats()["t_proc_total"])  # Other load never counts against it.
        self.failures += not solver.stats()["success"]
        x, of_bounds, of_rows = (found[name].full().ravel() for name in ("x", "lam_x", "lam_g"))
        self._guess = self._next_guess(x, of_bounds, of_rows)
        controls = slice(len(carried), len(carried) + len(previous))
        return np.array(np.clip(x[controls], *bounds[controls].T))

    def _held(self, carried: Array, control: Array, data: Array) -> Array:
        stages, parts = self._shooting.stages, []
        # IPOPT moves a first guess off its bounds, where a model may be singular; fatrop does not.
        lower, upper = self._shooting.bounds[len(carried) :][: len(control)].T
        margin = 0.01 * np.minimum(upper - lower, np.maximum(1, np.abs(control)))
        control = np.clip(control, lower + margin, upper - margin)
        for step, told in enumerate(data):
            is_last = step == len(data) - 1
            stage = stages.last if is_last else stages.running
            known = carried if is_last else np.concatenate([carried, control])
            inputs = [stage.unknowns[: len(known)], stages.data]
            slacks = ca.Function("slacks", inputs, [stage.slack_values])(known, told)
            parts += [known, slacks.full().ravel()]
        return np.concatenate(parts)

    def _next_guess(self, x: Array, of_bounds: Array, of_rows: Array) -> dict[str, Array]:
        shooting = self._shooting
        width, horizon, carried = shooting.width, shooting.horizon, shooting.carried
        plan = shifted(x, width, horizon)
        plan[width * (horizon - 1) :][:carried] = x[width * horizon :][:carried]
        of_all_rows = np.zeros(shooting.all_rows)
        of_all_rows[shooting.kept_rows] = of_rows
        return {
            "x0": plan,
            "lam_x0": shifted(of_bounds, width, horizon),
            "lam_g0": shifted(of_all_rows, shooting.height, horizon)[shooting.kept_rows],
        }
