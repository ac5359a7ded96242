"""Forms whose values depend on a type, a layout or a special number."""

import copy
import math

import casadi as ca
import numpy as np
import pytest
import sympy as sp
import trmpc
from agreement import STATES, assert_steps_alike, trace_alone

POINTS = np.vstack([[1.7, -2.6, 0.4], [0, 0, 0], [1, 0, -1], STATES[:8]])
Q = np.array([[1.0, 2, 0], [0, 1, 3], [0.5, 0, 2]]).view(np.matrix)


def adding_at(x, u):
    total = np.zeros(3)
    np.add.at(total, [0, 0, 2], x)
    np.multiply.at(total, [2, 2], 3.0)
    return total


def storing_bools(x, u):
    flags = np.zeros(3)
    flags[:2] = x[:2] > 0
    return [flags[0] + flags[1], np.sum(np.array([x[0] > 0, 2.0]) + (x[1] > 0)), 0]


def masking(x, u):
    y = x.copy()
    y[y < 0] = 0
    y[x > 1] *= 2
    return y + x[x > 0].sum()


def clipping_in_place(x, u):
    np.clip(x, -1, 1, out=x)
    return x


NUMPY_FORMS = {
    "sum of NumPy's bools": lambda x, u: [(x[0] > 0) + (x[2] > 0), *((x > 0) + (x > 1))[:2]],
    "sum of Python's bools": lambda x, u: [
        sum(a > 0 for a in x.tolist()),
        (math.sin(x[0]) > 0) + (math.cos(x[1]) > 0),
        (float(x[0]) > 0) + (float(x[2]) > 0),
    ],
    "counting": lambda x, u: [np.sum(x > 0) + sum(x > 0), np.mean(x > 0), np.count_nonzero(x)],
    "running count": lambda x, u: np.cumsum(x > 0) + (x > 0).astype(float) + (x > 1) * 1,
    "add.at": adding_at,
    "stored bools": storing_bools,
    "masks": masking,
    "out": clipping_in_place,
    "where": lambda x, u: np.divide(1, x, out=np.full(3, 7.0), where=x != 0),
    "where of constants": lambda x, u: (
        x * np.divide(1, np.eye(3)[0], out=np.ones(3), where=np.eye(3)[0] != 0)
    ),
    "reduction with where": lambda x, u: x + np.sum(x, where=x > 0),
    "ints": lambda x, u: np.array(x, dtype=int) + 10 * x.astype(int) + 100 * int(x[1]),
    "bools": lambda x, u: np.asarray(x, bool) * 2.0,
    "nan_to_num": lambda x, u: np.nan_to_num(x / np.linalg.norm(x)),
    "isnan": lambda x, u: np.where(np.isnan(np.sqrt(x)), 5, np.isfinite(1 / x)),
    "max of NaN": lambda x, u: [
        max(0, np.sqrt(x[0])),
        min(1, np.log(x[1] + 0.5)),
        np.fmax(np.sqrt(x[2]), 1),
    ],
    "matrix": lambda x, u: x * (x.reshape(1, 3) * Q * x.reshape(3, 1))[0, 0],
    "matrix first": lambda x, u: (Q + x[0]) * (Q * x.reshape(3, 1)),
    "tiny": lambda x, u: (
        1e17 * np.array([f(1e-17 * x[0]) for f in (np.log1p, np.arcsinh, np.arctanh)])
    ),
    "tail": lambda x, u: [math.erfc(a + 5) * np.exp((a + 5) ** 2) for a in x],
    "difference of bools": lambda x, u: np.diff(np.append(x, u[0]) > 0),
    "NumPy's types": lambda x, u: np.float64(x[0]) * x * np.isscalar(x[1]),
    "nansum": lambda x, u: x * np.nansum(np.sqrt(x)) + np.nanmax(np.sqrt([*x, 0.1])),
    "sign of zero": lambda x, u: np.copysign(2, -x),
    "sinc": lambda x, u: np.sinc(x) + np.isclose(x, 1) + np.linalg.norm(x, 0),
    "math": lambda x, u: [math.remainder(x[0], 0.7), math.dist(x[:2], u), math.fsum(x)],
    "order": lambda x, u: np.sort(x) + np.argmax(x) + np.median(x) + sorted(x)[0],
    "copies": lambda x, u: copy.deepcopy(x) + divmod(x[0], 0.7)[0] + ((x[0] > 0) ^ (x[1] > 0)),
}


@pytest.mark.filterwarnings("ignore:the matrix subclass")
@pytest.mark.parametrize("form", NUMPY_FORMS)
def test_numpy_form(client, form):
    assert_steps_alike(client, NUMPY_FORMS[form], POINTS)


def test_whole_numbers_and_bools_are_reals_to_sympy_and_casadi():
    f, m = sp.symbols("f m")
    quotient = trmpc.from_sympy([f, m], f / m)
    assert "x[0] * 0.5" in trace_alone(lambda x, u: [quotient(x[0], 2)], "x[1]")

    m, a = ca.SX.sym("m"), ca.SX.sym("a")
    count = trmpc.from_casadi(ca.Function("count", [m, a], [((m > 0) + (m > 1)) * a]))
    assert "2 * x[0]" in trace_alone(lambda x, u: [count(2.0, x[0])], "x[1]")


def test_casadi_ignores_nan_in_fmax_and_adds_conditions(client):
    x, u = ca.SX.sym("x", 3), ca.SX.sym("u", 2)
    values = ca.vertcat(
        ca.fmax(ca.sqrt(x[1]), 0), (x[0] > 0) + (x[0] > 1), ca.fmin(1, ca.log(x[2] + 0.5))
    )
    assert_steps_alike(client, ca.Function("f", [x, u], [values]), POINTS)


def test_a_casadi_state_that_is_a_matrix_is_not_transposed(client):
    x, u = ca.SX.sym("x", 4), ca.SX.sym("u", 2)
    same = ca.Function("same", [x, u], [ca.reshape(x, 2, 2)])
    assert_steps_alike(client, same, [[1, 2, 3, 4]], source=lambda x, u: x)
    matrix = ca.SX.sym("x", 2, 2)
    with pytest.raises(trmpc.TraceError, match="2 x 2 matrix"):
        trace_alone(ca.Function("same", [matrix, u], [matrix]), "x[4]")


def test_a_casadi_constraint_needs_its_comparison(client):
    x, u = ca.SX.sym("x", 3), ca.SX.sym("u", 2)
    g = ca.Function("g", [x, u], [x[:2] - 1])
    with pytest.raises(trmpc.TraceError, match="not a condition"):
        trace_alone(lambda x, u: x, require=g)
    with client.open(trace_alone(lambda x, u: x, require=lambda x, u: g(x, u) <= 0)) as session:
        assert session.step([0, 0.9, 5]).status == trmpc.Status.OK
        assert session.step([0, 1.1, 5]).status == trmpc.Status.INFEASIBLE


def with_casadi_calls(x, u):
    turn = ca.vertcat(ca.horzcat(ca.cos(x[0]), -ca.sin(x[0])), ca.horzcat(ca.sin(x[0]), 1))
    moved = x[1] * ca.mtimes(turn, u) + ca.DM([[1, 2], [3, 4]]) @ x[:2]
    if ca.norm_2(x) > 2:
        return ca.vertcat(moved, math.sin(ca.fabs(x[2])))
    return ca.vertcat(moved * x[0], ca.if_else(x[2] > 0, x[1] + ca.sumsqr(u), np.cos(ca.exp(x[0]))))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_casadi_calls_on_traced_values(client):
    assert_steps_alike(client, with_casadi_calls)


def test_casadi_interpolants_inside_and_beyond_their_grids(client):
    x, u = ca.MX.sym("x", 3), ca.MX.sym("u", 2)
    curve = ca.interpolant("curve", "linear", [[-1, 0, 0.5]], [3, 1, 2])
    pair = ca.interpolant("pair", "linear", [[-1, 0, 1], [0, 0.5]], np.sin(np.arange(12)))
    assert_steps_alike(client, ca.Function("f", [x, u], [ca.vertcat(curve(x[2]), pair(x[:2]))]))

    live = ca.interpolant("live", "linear", [[-1.0, 0, 1]], 1)
    assert_steps_alike(client, ca.Function("f", [x, u], [x * live(x[0], ca.vertcat(u, 3))]))


@pytest.mark.parametrize(
    "options", [{}, {"degree": [1, 5]}, {"degree": [3, 1]}, {"algorithm": "smooth_linear"}]
)
def test_casadi_b_splines_inside_on_and_beyond_their_grids(client, options):
    x, u = ca.MX.sym("x", 3), ca.MX.sym("u", 2)
    grid = [[-1.5, -1, 0, 0.2, 1, 1.5], [-1.8, -1, -0.5, 0, 0.5, 1.5, 1.9]]
    pair = ca.interpolant("pair", "bspline", grid, np.sin(np.arange(84)), options)
    curve = ca.interpolant("curve", "bspline", grid[:1], [3, 1, 4, 9, 7, 2])
    ca.jacobian(curve(x[2]), x)  # As a solver would have; the interpolant keeps its derivative.
    corners = [[a, b, a] for a in grid[0] for b in grid[1]]
    function = ca.Function("f", [x, u], [ca.vertcat(pair(x[:2]), curve(x[2]))])
    assert_steps_alike(client, function, np.vstack([STATES, corners]))


def test_casadi_b_splines_that_cannot_be_read_are_refused():
    x, u = ca.MX.sym("x", 3), ca.MX.sym("u", 2)
    live = ca.interpolant("live", "bspline", [[0.0, 1, 2, 3, 4]], 1)
    with pytest.raises(trmpc.TraceError, match=r"live.*fixed values"):
        trace_alone(ca.Function("f", [x, u], [x * live(x[0], ca.vertcat(x, u))]))
    bare = ca.Function.bspline("bare", [[0, 0, 0, 1, 2, 2, 2]], [1, 2, 3, 5], [2], 1)
    with pytest.raises(trmpc.TraceError, match=r"must come from casadi\.interpolant"):
        trace_alone(ca.Function("f", [x, u], [x * bare(x[0])]))


@pytest.mark.parametrize(
    ("product", "is_whole"),
    [
        (lambda w, v: w @ v[:16], True),
        (lambda w, v: v @ w, True),
        (lambda w, v: w.T @ v, True),
        (lambda w, v: (np.stack([v[:16], -v[1:]]) @ w.T).ravel()[15:], True),
        (lambda w, v: (w @ np.stack([v[:16], -v[1:]], 1)).ravel(), True),
        (lambda w, v: w[:16] @ v[:16], False),
        (lambda w, v: w[::-1] @ v[:16], False),
        (lambda w, v: w.reshape(16, 17) @ v, False),
    ],
)
def test_products_with_a_large_param(client, product, is_whole):
    weights = np.random.default_rng(0).normal(size=(17, 16))

    def dynamics(x, u, w=weights):
        return product(w, np.sin(x[0] * np.arange(17) + u[0]))[:3]

    text = assert_steps_alike(client, dynamics, params={"w": weights, "transpose": 1})
    assert ("@" in text) == is_whole


def test_a_casadi_integrator_with_fixed_steps(client):
    x, u = ca.MX.sym("x", 3), ca.MX.sym("u", 2)
    options = {"simplify": True, "number_of_finite_elements": 2}
    step = ca.integrator("step", "rk", {"x": x, "p": u, "ode": -x * u[0]}, 0, 0.1, options)
    assert_steps_alike(client, ca.Function("f", [x, u], [step(x0=x, p=u)["xf"]]))


def test_empty_casadi_inputs_are_left_out(client):
    sizes = {"_x": 3, "_u": 2, "_z": 0, "_tvp": 0, "_p": 2, "_w": 0}  # As do-mpc has them
    inputs = {name: ca.SX.sym(name, size) for name, size in sizes.items()}
    change = inputs["_x"] * ca.dot(inputs["_u"], inputs["_p"])
    function = ca.Function("rhs", list(inputs.values()), [change], list(inputs), ["_rhs"])
    assert_steps_alike(
        client, function, source=lambda x, u: x * (u @ [2, 3]), params={"_p": [2, 3]}
    )
