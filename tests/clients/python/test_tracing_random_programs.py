"""Draws programs, and holds the server's values against NumPy's, SymPy's and CasADi's own."""

import math
import random

import casadi as ca
import numpy as np
import pytest
import sympy as sp
import trmpc
from agreement import STATES, assert_steps_alike

PROGRAMS = 12
# In a form, A stands for a number, V for a vector of three and C for a condition.
COMMON = [
    *("(A + A)", "(A - A)", "(A * A)", "(A / (2 + A**2))", "(-A)", "(A**2)", "m.sin(A)"),
    *("m.cos(A)", "m.tanh(A)", "m.sqrt(1 + A**2)", "m.log(2 + m.sin(A))", "m.exp(m.cos(A))"),
]
COMPARISONS = ["(x[0] > A)", "(x[1] <= A)", "(A < x[2])"]
NUMPY = {
    "A": [
        *COMMON,
        *("(A if C else A)", "np.where(C, A, A)", "(1.0 * (C + C))", "max(A, A)", "(A % 1.3)"),
        *("math.atan2(A, 1.5)", "float(A)", "(V @ V)", "np.sum(V > A)", "V[1]", "np.max(V)"),
        *("np.linalg.norm(V)", "np.interp(A, [-1, 0, 2], [1, 3, 0])", "np.fmax(np.log(A), -1)"),
    ],
    "V": [
        *("np.array([A, A, A])", "(V * A)", "(V + x)", "np.cross(x, V)", "np.clip(V, -1, A)"),
        *("np.cumsum(V)", "V[::-1]", "np.where(V > 0, x, A)", "np.array(1.37 * V, dtype=int)"),
    ],
    "C": [*COMPARISONS, "(C and C)", "(C or C)", "(C & C)", "(not C)", "np.any(V > 0.7)"],
}
SYMPY = {
    "A": [
        *COMMON,
        *("m.Piecewise((A, C), (A, True))", "m.Max(x[0], A)", "m.Abs(A)", "m.atan2(A, 2)"),
        *("m.asinh(A)", "m.erf(A)", "(m.Rational(2, 3) * A)", "(m.floor(3 * x[1]) * A)"),
    ],
    "C": ["(x[0] > u[0])", "(x[1] <= 0.3)", "(x[2] * u[1] < 1)", "(C & C)", "(C | C)", "(~C)"],
}
CASADI = {
    "A": [
        *COMMON,
        *("m.if_else(C, A, A)", "(C + C)", "m.fmax(m.sqrt(A), 0.5)", "m.fmin(A, A)", "m.erf(A)"),
        *("m.fmod(A, 1.3)", "m.remainder(A, 1.3)", "m.dot(V, V)", "m.norm_2(V)", "m.mmax(V)"),
    ],
    "V": ["m.vertcat(A, A, A)", "(V * A)", "m.cross(V, x)", "m.mtimes(m.diag(V), V)"],
    "C": [*COMPARISONS, "m.logic_and(C, C)", "m.logic_or(C, C)", "m.logic_not(C)"],
}
LEAVES = {
    "A": ["x[0]", "x[1]", "x[2]", "u[0]", "u[1]", "(x[0] + 2)"],
    "V": ["x"],
    "C": ["(u[0] > x[1])"],
}


def draw(generator, forms, kind, depth):
    form = generator.choice(forms[kind] if depth else LEAVES[kind])
    return "".join(
        draw(generator, forms, letter, depth - 1)
        if letter in forms and not form[i + 1 : i + 2].isalpha()
        else letter
        for i, letter in enumerate(form)
    )


def program(forms, module, seed):
    generator = random.Random(seed)
    source = f"lambda x, u: [{', '.join(draw(generator, forms, 'A', 3) for _ in range(3))}]"
    print(source)  # Shown if the test fails
    return eval(source, {"m": module, "np": np, "math": math})


@pytest.mark.parametrize("seed", range(PROGRAMS))
def test_numpy_program(client, seed):
    assert_steps_alike(client, program(NUMPY, np, seed), STATES[:12])


@pytest.mark.parametrize("seed", range(PROGRAMS))
def test_sympy_program(client, seed):
    arguments = [sp.symbols("x:3", real=True), sp.symbols("u:2", real=True)]
    values = program(SYMPY, sp, seed)(*arguments)
    source = sp.lambdify(arguments, values, "math")
    assert_steps_alike(client, trmpc.from_sympy(arguments, values), STATES[:12], source)


@pytest.mark.parametrize("seed", range(PROGRAMS))
def test_casadi_program(client, seed):
    symbol = (ca.SX, ca.MX)[seed % 2].sym
    arguments = [symbol("x", 3), symbol("u", 2)]
    function = ca.Function("f", arguments, [ca.vertcat(*program(CASADI, ca, seed)(*arguments))])
    assert_steps_alike(client, function, STATES[:12])
