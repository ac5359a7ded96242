"""Finds each peer's fastest setting for a problem, and keeps it beside the compiled code."""

import json
import math
import sys
from dataclasses import asdict, replace
from pathlib import Path

from closed_loop import Outcome, run_peer
from graph import Graph
from peers import Peer, Setting
from shooting import Shooting

BARRIERS = (1e-3, 1e-5, 1e-7)  # The most dependable comes first.
MOST_SECONDS_A_RUN = 120
HOPELESS_SLOWDOWN = 1.5  # A setting is cut short at this many times the best run's time.
COST_ROOM = 0.02


def tune(
    graph: Graph, shooting: Shooting, code: Path, solver: str
) -> tuple[Setting, Outcome | None]:
    """The fastest setting that controls about as well as any."""
    tried: dict[Setting, Outcome | None] = {}

    def sound() -> dict[Setting, Outcome]:
        return {setting: got for setting, got in tried.items() if got and got.is_sound}

    def attempt(setting: Setting) -> None:
        least = min((got.mean_seconds * graph.steps for got in sound().values()), default=math.inf)
        most_seconds = min(MOST_SECONDS_A_RUN, HOPELESS_SLOWDOWN * least)
        tried[setting] = run_peer(graph, Peer(shooting, code, setting), most_seconds)
        print(f"{code.stem}: {setting}: {tried[setting] or 'cut short'}", file=sys.stderr)

    def best() -> Setting:
        if not (outcomes := sound()):
            return next(iter(tried))
        least = min(got.cost for got in outcomes.values())
        good = [s for s, got in outcomes.items() if got.cost <= least + COST_ROOM * abs(least)]
        return min(good, key=lambda setting: outcomes[setting].median_seconds)

    for barrier in BARRIERS:
        attempt(Setting(solver, "exact", barrier))
    attempt(replace(best(), hessian="cheap"))
    return best(), tried[best()]


def best_outcome(graph: Graph, shooting: Shooting, code: Path, solver: str) -> Outcome | None:
    """Only the choice is kept: times are always of this run."""
    choice = code.with_suffix(f".{solver}.json")
    if choice.exists():
        peer = Peer(shooting, code, Setting(**json.loads(choice.read_text())))
        return run_peer(graph, peer, MOST_SECONDS_A_RUN)
    setting, outcome = tune(graph, shooting, code, solver)
    choice.write_text(json.dumps(asdict(setting)))
    return outcome
