"""Published models against the same closed loop under IPOPT, which bench/published runs."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MODELS = ROOT / "tests/published"
RUNS = 2

IPOPT_COSTS = {
    "aircraft": 93935,
    "bioreactor": -101.49,
    "chain": 20.509,
    "crane": 367.13,
    "crazyflie": 0.03888,
    "cstr": 0.014305,
    "double_pendulum_balance": -194.52,
    "economic_cstr": -28.240,
    "evaporator": 186566,
    "iiwa": 241.46,
    "kite": -9338.8,  # From another first guess it settles in a worse orbit, at -7554.
    "masses": 146.99,
    "motor": 325195,
    "polymer": -939644,  # By fatrop; IPOPT stops at -939041.
    "quadcopter": 79.996,
    "swing_up": 2244.4,
    "unicycle": 250.31,
    "van_der_pol": 3.9810,
}
MOST_COSTS = {name: cost + 0.02 * abs(cost) for name, cost in IPOPT_COSTS.items()}
MOST_COSTS["racecar"] = float("inf")  # Its `success` line, s > 5.9, is the measure.

# The best plans of this horizon lead to states from which none is feasible, under fatrop and IPOPT
# too. The bound is a thousandth of the band's 4 K.
MOST_VIOLATIONS = {"polymer": 4e-3}


@pytest.mark.parametrize("name", sorted(file.stem for file in MODELS.glob("*.mpc")))
def test_is_as_good_as_ipopt(name):
    command = ["trmpc", "simulate", MODELS / f"{name}.mpc", f"--runs={RUNS}", "--json"]
    report = json.loads(subprocess.check_output(command))
    if name in MOST_VIOLATIONS:
        assert max(run["violation"] for run in report["per_run"]) <= MOST_VIOLATIONS[name]
    else:
        assert [run["failure"] for run in report["per_run"]] == [None] * RUNS
    assert report["statuses"]["FALLBACK"] == 0
    assert max(run["cost"] for run in report["per_run"]) <= MOST_COSTS[name]


def test_the_benchmark_reproduces_a_reference():
    # This model has a hinge, limits on states, and a cost on the change of its controls.
    command = [sys.executable, ROOT / "bench/published/measure.py", MODELS / "cstr.mpc"]
    table = subprocess.check_output([*command, "--trmpc=trmpc", "--runs=1"], text=True)
    header, _, row = ([cell.strip() for cell in line.split("|")] for line in table.splitlines()[:3])
    for column in "fatrop cost", "ipopt cost":
        assert float(row[header.index(column)]) == pytest.approx(IPOPT_COSTS["cstr"], rel=1e-3)
