"""Published models against the same closed loop under IPOPT, which bench/published runs."""

import json
import subprocess
from pathlib import Path

import pytest

MODELS = Path(__file__).parents[1] / "published"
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
    "polymer": -939700,
    "quadcopter": 79.996,
    "swing_up": 2244.4,
    "unicycle": 250.31,
    "van_der_pol": 3.9810,
}
MOST_COSTS = {name: cost + 0.02 * abs(cost) for name, cost in IPOPT_COSTS.items()}
MOST_COSTS["racecar"] = float("inf")  # Its `success` line, s > 5.9, is the measure.


@pytest.mark.parametrize("name", sorted(file.stem for file in MODELS.glob("*.mpc")))
def test_is_as_good_as_ipopt(name):
    command = ["trmpc", "simulate", MODELS / f"{name}.mpc", f"--runs={RUNS}", "--json"]
    report = json.loads(subprocess.check_output(command))
    assert [run["failure"] for run in report["per_run"]] == [None] * RUNS
    assert report["statuses"]["FALLBACK"] == 0
    assert max(run["cost"] for run in report["per_run"]) <= MOST_COSTS[name]
