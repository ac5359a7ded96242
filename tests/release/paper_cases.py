"""Problems, options and first states on which the `paper` preset's plans are recorded."""

import re

import numpy as np
import trmpc
from released import problem_text

STARTS = {
    "cartpole": [0, 0, 3, 0],
    "truck": [15, 5, 0.5, 0],
    "pendulum": [3, 0],
    "quadrotor": [0, 0.2, 1.5, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0],
    "arm": [-0.9, 0.6, 0, 1.4, 0, 0.8, 0],
    "rover": [0, 0.2, 0.3],
    "docs/language.md:3": [0.4, 0.1, 0],  # Rate limits, a delay and a require
}
TICKS = 4

# LCD points have a closed form up to one more sample than a plan has numbers.
CASES = [
    ("cartpole", {"samples": 31}),
    ("cartpole", {"sampler": "sobol"}),
    ("cartpole", {"sampler": "halton", "seed": 5}),
    ("cartpole", {"sampler": "random", "samples": 300, "beta": 0}),
    ("cartpole", {"samples": 31, "update": "mppi"}),
    ("cartpole", {"sampler": "sobol", "update": "cem"}),
    ("cartpole", {"sampler": "halton", "update": "best"}),
    ("truck", {"samples": 16, "min_entropy": "off"}),
    ("truck", {"sampler": "random", "update": "mppi", "adapt_temperature": False}),
    ("truck", {"sampler": "sobol", "knots": 6, "epsilon": 0.5, "buffer": 0}),
    ("pendulum", {"sampler": "random", "update": "cem", "elites": 5, "iterations": 5}),
    ("quadrotor", {"samples": 64, "sigma": 0.1, "initial_control": 2.5}),
    ("arm", {"sampler": "sobol"}),
    ("rover", {"samples": 64}),
    ("docs/language.md:3", {"sampler": "halton"}),
]
# Beyond that they are fitted, and the fit ends elsewhere at each vector width. These are for AVX2.
FITTED_CASES = [("cartpole", {}), ("truck", {"samples": 40, "update": "mppi"})]


def label(name, options):
    return " ".join([name, *(f"{option}={value}" for option, value in options.items())])


def open_case(client, name, options):
    text, values = problem_text(name), {}
    if name == "rover":
        # Progress along a path is the model's business, not the preset's, so a goal replaces it.
        text = re.sub(r".*(route|behind).*\n", "", text) + "cost away = hypot(x - 3, y)\n"
        hill = np.add.outer(np.arange(16), np.arange(16)) * 4.0
        values["maps"] = {"costmap": trmpc.Grid(hill, cell_size=0.5, origin=(-3, -4))}
        values["params"] = {"people": [[2, 1, 0, -0.3, 0.5]]}
    return client.open(text, preset="paper", **options, **values)
