import inspect
import math
from math import cos

import casadi as ca
import numpy as np
import pytest
import sympy as sp
import trmpc
from agreement import SETTING, STATES, assert_agrees, assert_traces, effort
from sympy.codegen import cfunctions
from sympy.physics.mechanics import LagrangesMethod, dynamicsymbols
from trmpc._tracing.operations import OPERATIONS

GAINS = np.array([[1.0, 0, 2], [0, 0, -1], [3, 0.5, 0]])
DRAG = np.poly1d([0.5, 0, 1])


def test_every_elementwise_function(client):
    inside = dict.fromkeys(["log", "log2", "log10", "sqrt", "log1p"], lambda a: a * a + 0.1)
    inside.update(dict.fromkeys(["arcsin", "arccos", "arctanh"], lambda a: a / 2.6))
    inside.update(dict.fromkeys(["arccosh", "power", "float_power"], lambda a: a * a + 1.1))
    inside.update(dict.fromkeys(["bitwise_and", "bitwise_or", "invert"], lambda a: a > 0))

    def everything(x, u):
        values = []
        for name in sorted(set(OPERATIONS) - {"clip", "where", "erf", "erfc"}):
            ufunc, within = getattr(np, name), inside.get(name, lambda a: a)
            second = x[2] > 0 if name.startswith("bitwise") else x[2]
            values.append(ufunc(*[within(x[:2]), second][: ufunc.nin]))
        return values

    ties = [[0.5, 1.5, 0.5], [-2.5, -0.5, -0.5], [2.5, 1, 1]]
    assert_traces(client, everything, np.vstack([STATES, ties]))


def operators(x, u):
    a, b, c = x
    a += 1
    return [
        *(a - (b - c), a / (b / c), -(a**2), (-a) ** 2, 2**-b, (c**2) ** b, -(-1 * a), a * -3),
        *(-a % 0.7, a % (b * c), 3 // c, (a < b) * 2.0, (a < b) == (b < c), 1e-7 * a, 1 - 0 * a),
        *(~(a > 0) & ((b > 0) | (c > 0)), abs(a) ** 0.3, np.float32(2) * a, a * np.array([1, 2])),
    ]


def arrays(x, u):
    turn = np.array([[np.cos(x[0]), -np.sin(x[0])], [np.sin(x[0]), np.cos(x[0])]])
    both = np.concatenate([x, u])
    return [
        *(GAINS @ x, x @ GAINS @ x, turn.T.dot(u), np.cross(x, [u[0], 1, u[1]]), np.outer(u, u)),
        *(both.sum(), both.mean(), np.prod(x), np.max(turn), turn.min(axis=0), np.cumsum(x)),
        *(np.stack([x[0], u[1]]), np.hstack([x[0], u]), np.diff(x), np.diag(u), np.trace(turn)),
        *(np.all(x > -1), np.any(x > 1), np.sum(x > 0), np.polyval([1, 2, 3], x[0])),
        *(np.block([[turn, np.eye(2)]]), np.roll(x, 1)),
    ]


def choices(x, u):
    return [
        *(np.where(x > 0, x, u[0]), np.where([True, False], u, 2), np.clip(x, -1, u[0] ** 2)),
        *(np.clip(np.array([x[0], 2 * x[1]]), None, 1), x.clip(-1, 1), np.round(x, 1)),
        *(np.select([x[0] > 1, x[0] > 0], [u[0], u[1]], 7), np.interp(x, [-1, 0, 1], [3, 1, 2])),
        *(np.interp(x[0], [-1, 1], [0, 1], left=-5, right=5), max(x[0], 0), min(x), min(1, 2)),
    ]


def linear_algebra(x, u):
    mass = np.array([[0, 2 + np.cos(x[0])], [3, x[1]]], dtype=float)
    return [
        *(np.linalg.solve(mass, [u[0], 1]), np.linalg.inv(mass), np.linalg.det(GAINS + np.diag(x))),
        *(np.linalg.norm(x), np.linalg.norm([x[0], u[0]]), np.linalg.norm(mass, axis=1)),
        *(np.linalg.norm(x, 1), np.linalg.norm(x, np.inf), np.linalg.inv(np.array(GAINS)) @ x),
    ]


def helper(angle):
    return math.sin(angle) * cos(angle) + math.atan2(angle, 2) + math.hypot(angle, 1) + math.pi


def everyday_habits(x, u):
    change = np.zeros(3)
    change[0] = helper(x[0])
    change[1:] += u
    change *= 2
    matrix = 2 * np.eye(2)
    matrix[0, 1] = x[2]
    x = np.asarray(x, dtype=np.float64)
    x[1] = 5
    return [change, matrix @ u, x.astype(float), math.pow(2, x[0]), math.log(x[0] ** 2, 3)]


def special_functions(x, u):
    a, b, c = x
    return [
        *(math.erf(a), math.erfc(b), math.ceil(c), round(3 * a), round(b, 1), np.round(x)),
        *(1e20 * math.log1p(1e-20 * a), 1e20 * math.expm1(1e-20 * b)),
    ]


def constants(x, u):
    table = np.array([1.0, 2.0, 4.0])
    matrix = np.zeros((2, 2))
    np.fill_diagonal(matrix, 3)
    gain = 1

    def raise_gain():
        nonlocal gain
        gain = 2

    def scaled(value):
        return gain * value

    raise_gain()
    return [np.interp(1.5, table, table**2) * x, matrix @ u, scaled(x[0]), np.r_[x, u], DRAG(x[0])]


def long_loop(x, u):
    a = x[0]
    for _ in range(1200):
        a = 0.5 * a + x[1]
    return [a]


@pytest.mark.parametrize(
    "function",
    [
        operators,
        arrays,
        choices,
        linear_algebra,
        everyday_habits,
        special_functions,
        constants,
        long_loop,
    ],
)
def test_numpy_code(client, function):
    assert_traces(client, function)


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "1.25.0", reason="NumPy is too old")
def test_einsum(client):
    assert_traces(client, lambda x, u: [np.einsum("ij,j", GAINS, x)])


def test_a_param_may_be_named_like_a_function_that_is_used(client):
    def dynamics(x, u, ceil, erf):
        return [np.ceil(x[0]) + ceil * u[0] + erf * u[1]]

    params = {"ceil": 2, "erf": 0}
    text = trmpc.trace(dynamics, effort, states="x", params=params, discrete=True, **SETTING)
    result = client.compare(
        lambda x, u: np.array(dynamics(x, u, **params)), STATES[:, :1], source=text, tolerance=1e-9
    )
    assert not result.disagreeing, f"{result}\n{text}"
    assert not client.check(text).warnings


def test_casadi(client):
    x, u = ca.SX.sym("x", 3), ca.SX.sym("u", 2)
    a, b, c = ca.vertsplit(x)
    mass = ca.diag(x**2 + 1) + ca.SX(ca.Sparsity.lower(3), ca.sin(a))
    value = ca.vertcat(
        *(ca.solve(mass + 2 * ca.SX.eye(3), x), ca.vec(ca.jacobian(ca.tanh(a * c) + b**3, x))),
        *(ca.if_else(ca.logic_and(a > 0, b <= 1), u[0], ca.sqrt(c**2 + 1)), ca.SX(1, 1), 2 * a),
        *(ca.fmin(a, b), ca.fmax(a, 0), ca.fmod(a, c), ca.remainder(a, c), ca.atan2(a, b), 1 / c),
        *(ca.norm_2(u), ca.sign(a), ca.ceil(b), ca.asinh(c), ca.exp(a) ** b, ca.copysign(a, b)),
        *(ca.erf(a), 1e20 * ca.log1p(1e-20 * b), 1e20 * ca.expm1(1e-20 * c)),
    )
    source = ca.Function("f", [x, u], [value])
    traced = trmpc.from_casadi(source)
    assert_agrees(client, lambda x, u: traced(x[:3], u), lambda x, u: source(x, u).full())


def test_casadi_matrices_keep_their_layout():
    matrix = ca.MX.sym("m", 2, 3)
    function = ca.Function("f", [matrix], [2 * matrix, matrix[0, 1]], ["m"], ["twice", "one"])
    result = trmpc.from_casadi(function)(m=GAINS[1:])
    assert (result["twice"].tolist(), result["one"]) == ((2 * GAINS[1:]).tolist(), 0)


def test_sympy(client):
    x, u = sp.symbols("a b c", real=True), sp.symbols("p q")
    a, b, c = x
    values = [
        *(sp.Piecewise((a, (a > 0) & (b < 1)), (u[0], c >= 0), (2, True)), sp.Max(a, b, 0), 3),
        *(sp.sqrt(a**2 + 1) / c, sp.Abs(a) ** sp.Rational(1, 3), sp.pi * sp.E**b, sp.Mod(a, 2)),
        *(sp.atan2(a, u[1]), sp.sec(a / 2), sp.Heaviside(b), sp.sign(c), sp.ceiling(a) - b * c),
        *(sp.erf(a), sp.erfc(b), cfunctions.log1p(c**2), cfunctions.expm1(a)),
        *(sp.Matrix([[2 + a**2, 1], [1, 3]]).inv() @ sp.Matrix(u)),
    ]
    traced, source = (
        trmpc.from_sympy([x, u], values),
        sp.lambdify([x, u], values, ["numpy", "math"]),
    )
    assert_agrees(client, lambda x, u: traced(x[:3], u), source)


def test_one_pendulum_four_ways_with_a_live_param(client):
    def plain(x, u, length):
        return [x[1], u[0] / length**2 - 9.81 / length * np.sin(x[0])]

    def rk4(x, u):
        slopes = [np.array(plain(x, u, 0.7))]
        for share in 0.05, 0.05, 0.1:
            slopes.append(np.array(plain(x + share * slopes[-1], u, 0.7)))
        return x + 0.1 / 6 * np.array([1, 2, 2, 1]) @ slopes

    class Pendulum:
        def dynamics(self, x, u, length):
            return [x[1], u[0] / length**2 - 9.81 / length * math.sin(x[0])]

    angle, (torque, length) = dynamicsymbols("angle"), sp.symbols("torque length")
    energy = (length * angle.diff()) ** 2 / 2 + 9.81 * length * sp.cos(angle) + torque * angle
    lagrange = LagrangesMethod(energy, [angle])
    lagrange.form_lagranges_equations()
    symbolic = trmpc.from_sympy([[angle, angle.diff()], [torque], length], lagrange.rhs())

    inputs = [ca.SX.sym("x", 2), ca.SX.sym("u"), ca.SX.sym("length")]
    change = ca.vertcat(inputs[0][1], inputs[1] / inputs[2] ** 2)
    change[1] -= 9.81 / inputs[2] * ca.sin(inputs[0][0])
    function = ca.Function("f", inputs, [change], ["x", "u", "length"], ["change"])

    setting = {**SETTING, "states": "angle, speed", "controls": {"torque": (-2, 2)}}
    for dynamics in plain, Pendulum().dynamics, symbolic, function:
        text = trmpc.trace(dynamics, effort, params={"length": 1}, **setting)
        result = client.compare(rk4, STATES[:, :2], source=text, params={"length": 0.7})
        assert max(result.errors.values()) < 1e-9


def test_terms_limits_and_requirements_reach_the_server(client):
    text = trmpc.trace(
        lambda x, u: u,
        lambda x, u, target, weights: {"x": weights @ (x - target) ** 2, "effort": u @ u},
        terminal=lambda x, time: x[0] + time,
        require=lambda x, u: {"inside": abs(x) < 1, "gentle": u[0] < 5},
        states=["x", "t1"],
        controls={"u[2]": ([-1, -2], "top")},
        rates={"u[2]": (-3, 3)},
        delays={"u[2]": 0},
        params={"top": 4, "weights": [1, 10]},
        references={"target": [0, 0]},
        dt=0.5,
        horizon=1,
    )
    with client.open(text) as session:
        reply = session.step([3, 2], references={"target": [[1, 1]]}, want_terms=True)
        assert session.problem.controls[1] == trmpc.ControlInfo("u[1]", -2, 4, -3, 3, 0)
    assert (reply.status, reply.violated) == (trmpc.Status.INFEASIBLE, "inside")
    u = reply.control
    assert reply.terms == pytest.approx({"x_cost": 14, "effort": u @ u, "final": 3.5 + u[0] / 2})


def storing_into_floats(x, u):
    GAINS.copy()[0, 0] = x[0]


@pytest.mark.parametrize(
    ("dynamics", "message"),
    [
        (lambda x, u: [[1, 2][x[0]], 0], "index"),
        (lambda x, u: GAINS[int(x[0]), :2], "index"),
        (lambda x, u: x[x > 0], "as many numbers"),
        (lambda x, u: x[:, 0], "batched=True"),
        (lambda x, u: [math.gamma(x[0]), 0], "compiled code"),
        (lambda x, u: np.spacing(x), "np.spacing cannot be traced"),
        (lambda x, u: np.linalg.eigvals(np.diag(x)), "np.eigvals|np.isfinite"),
        (lambda x, u: x * math.nan, "NaN"),
        (storing_into_floats, "np.zeros_like"),
    ],
)
def test_what_cannot_be_traced_names_the_users_line(dynamics, message):
    lines, first = inspect.getsourcelines(dynamics)
    place = f"test_tracing.py:{first + len(lines) - 1}: "
    with pytest.raises(trmpc.TraceError, match=f"^{place}.*({message})"):
        trmpc.trace(dynamics, effort, states="a, b", **SETTING)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dynamics": lambda x, u: [x[0]]}, "1 values for 2 states"),
        ({"dynamics": lambda x, u: None}, "returned nothing"),
        ({"dynamics": lambda x, u, mass: u}, "mass"),
        ({"dynamics": sp.Matrix([1, 2])}, "from_sympy"),
        ({"dynamics": trmpc.from_sympy([[], []], 0)}, "takes 0 values, not 2"),
        ({"cost": lambda x, u: x**2}, "np.sum"),
        ({"states": ["sin", "b"]}, "'sin' is taken"),
        ({"states": ["a", "a"]}, "'a' is taken"),
        ({"states": ["a b", "c"]}, "no name"),
        ({"controls": {"u[2]": 1}}, r"\(lower, upper\)"),
        ({"controls": {"u[2]": set()}}, "is empty"),
        ({"substeps": 0}, "substeps must be"),
        ({"substeps": 2, "discrete": True}, "nothing is integrated"),
        ({"integrator": "heun"}, "integrator must be"),
        ({"require": lambda x, u: x[0] - 1}, r"not a condition.*g\(x, u\) <= 0"),
        ({"rates": {"v": (-1, 1)}}, "not in controls"),
    ],
)
def test_a_bad_description_is_named(changes, message):
    arguments = {"dynamics": lambda x, u: u, "cost": effort, "states": "a, b", **SETTING, **changes}
    with pytest.raises(trmpc.TraceError, match=message):
        trmpc.trace(**arguments)


def test_a_stray_symbol_is_named():
    x, mass = sp.symbols("x mass")
    with pytest.raises(trmpc.TraceError, match="mass is not among the arguments"):
        trmpc.from_sympy([x], x / mass)(1)


def test_compare_says_which_state_disagrees(either):
    text = trmpc.trace(
        lambda x, u: [u[0], u[1], 1], effort, states="x, y, clock", **{**SETTING, "horizon": 5}
    )
    result = either.compare(lambda x, u: x + 0.1 * np.array([u[0], -u[1], 1]), STATES, source=text)
    assert result.disagreeing == ["y"]
    assert result.errors["y"] == pytest.approx(0.2 * abs(result.controls[:, 1]).max())
    assert str(result).startswith("y disagrees by up to 0.")
    broken = either.compare(lambda x, u: x * [1, 1, np.nan], STATES, np.zeros((40, 2)), source=text)
    assert broken.disagreeing == ["clock"]


def test_compare_is_not_misled_by_delays_rates_or_options(client):
    text = """
        dt 0.1
        horizon 10
        state x, y
        control u in [-1, 1] rate [-0.1, 0.1] delay 0.25
        control v in [-1, 1]
        der x = u
        der y = v
        cost far = x^2 + y^2
        require near: x < 0
        option update = cem
        option refine = 2
    """
    controls = STATES[:, 1:] / 2
    result = client.compare(lambda x, u: x + 0.1 * u, STATES[:, :2], controls, source=text)
    assert result.controls == pytest.approx(controls)
    assert not result.disagreeing, result
