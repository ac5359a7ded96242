"""The stages of a multiple-shooting problem: their unknowns, cost, rows and limits."""

from dataclasses import dataclass, replace
from typing import Any

import casadi as ca
import numpy as np
from graph import Graph, UnsupportedError
from numpy.typing import NDArray
from smooth_form import Rows, SmoothForm, Terms

Array = NDArray[np.float64]
FREE = (-np.inf, np.inf)


@dataclass(frozen=True)
class Limits:
    """A lower and an upper limit for each unknown, and for each row."""

    unknowns: Array
    rows: Array


@dataclass(frozen=True)
class Stage:
    unknowns: Any  # The carried state, then controls and slacks
    cost: Any
    successor: Any  # The next stage's carried state
    rows: Any
    slack_values: Any  # What each slack stands for
    limits: list[Limits]


@dataclass(frozen=True)
class Stages:
    running: Stage  # With the limits of step 0, and those of later steps
    last: Stage
    data: Any  # What a stage is told: the clock and the scene
    remembered: list[int]  # The controls whose previous value is carried with the state


def fixed_limits(graph: Graph, kind: str) -> Array:
    """The "bounds" or "rates" of each control."""
    limits = [[graph.constant(node) for node in c[kind]] for c in graph.problem["controls"]]
    if any(None in pair for pair in limits):
        raise UnsupportedError("the limits of a control follow the scene")
    return np.array(limits, float)


def make_stage(
    form: SmoothForm, known: Any, bounds: Array, cost: Any, successor: Any, row_sets: list[Rows]
) -> Stage:
    """A row on a single unknown becomes a simple bound."""
    unknowns = ca.vertcat(known, *form.slacks.values())
    places = {hash(unknown): i for i, unknown in enumerate(ca.vertsplit(unknowns))}
    for rows in row_sets:
        for terms, pair in form.slack_rows.limits.items():
            rows.limit(terms, *pair)
    boxes = [np.vstack([bounds, *[FREE] * len(form.slacks)]) for _ in row_sets]
    general: list[Terms] = []
    for terms in dict.fromkeys(terms for rows in row_sets for terms in rows.limits):
        (node, factor), *others = terms
        place = None if others else places.get(hash(form.expression(((node, 1),))))
        if place is None:
            general.append(terms)
            continue
        for box, rows in zip(boxes, row_sets):
            lower, upper = np.divide(rows.limits.get(terms, FREE), factor)
            box[place] = max(box[place, 0], lower), min(box[place, 1], upper)
    limits = [
        Limits(box, np.reshape([rows.limits.get(terms, FREE) for terms in general], (-1, 2)))
        for box, rows in zip(boxes, row_sets)
    ]
    expressions = ca.vertcat(ca.SX(0, 1), *map(form.expression, general))
    slack_values = ca.vertcat(ca.SX(0, 1), *(form.expression(((n, 1),)) for n in form.slacks))
    return Stage(unknowns, ca.SX(cost), successor, expressions, slack_values, limits)


def make_stages(graph: Graph) -> Stages:
    problem = graph.problem
    if any(c["discrete"] or graph.constant(c["delay"]) != 0 for c in problem["controls"]):
        raise UnsupportedError("a control is discrete or delayed")
    if np.isfinite(fixed_limits(graph, "rates")).any():
        raise UnsupportedError("a control has a rate limit; write it as a require on prev()")
    running, last = SmoothForm(graph), SmoothForm(graph)
    running_cost = sum(map(running.cost, problem["stage_terms"]))
    last_cost = sum(map(last.cost, problem["end_terms"]))
    start_rows, later_rows, last_rows = Rows(), Rows(), Rows()
    for condition in graph.conditions:
        if condition.at_start:
            running.require(condition.node, start_rows)
        if condition.on_the_way:
            running.require(condition.node, later_rows)
        if condition.at_end:
            last.require(condition.node, last_rows)

    # At the end the last control is held, so it must be carried there too.
    held = graph.column([c.node for c in graph.conditions if c.at_end])
    read = graph.column(
        [*problem["stage_terms"], *problem["end_terms"], *problem["next"]]
        + [condition.node for condition in graph.conditions]
    )
    remembered = [
        i
        for i in range(graph.control.numel())
        if ca.depends_on(read, graph.previous[i]) or ca.depends_on(held, graph.control[i])
    ]
    carried = ca.vertcat(graph.state, *(graph.previous[i] for i in remembered))
    free = np.tile(FREE, (carried.numel(), 1))
    successor = ca.vertcat(graph.column(problem["next"]), *(graph.control[i] for i in remembered))
    running_stage = make_stage(
        running,
        ca.vertcat(carried, graph.control),
        np.vstack([free, fixed_limits(graph, "bounds")]),
        running_cost,
        successor,
        [start_rows, later_rows],
    )
    last_stage = make_stage(last, carried, free, last_cost, ca.SX(0, 1), [last_rows])
    last_stage = replace(
        last_stage, rows=ca.substitute(last_stage.rows, graph.control, graph.previous)
    )
    return Stages(running_stage, last_stage, ca.vertcat(graph.clock, graph.scene), remembered)
