"""A problem file as CasADi expressions, from what print_graph says of it."""

import json
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import casadi as ca

DEFAULT_STEPS = 200
OPERATIONS: dict[str, Callable[..., Any]] = {
    "neg": lambda a: -a,
    "abs": ca.fabs,
    "wrap": lambda a: ca.atan2(ca.sin(a), ca.cos(a)),
    "not": ca.logic_not,
    "add": ca.plus,
    "sub": ca.minus,
    "mul": ca.times,
    "div": ca.rdivide,
    "mod": lambda a, b: a - b * ca.floor(a / b),
    "pow": ca.power,
    "min": ca.fmin,
    "max": ca.fmax,
    "less": ca.lt,
    "less_equal": ca.le,
    "equal": ca.eq,
    "and": ca.logic_and,
    "or": ca.logic_or,
    "select": ca.if_else,
}


class UnsupportedError(Exception):
    """The problem says something that these solvers have no form for."""


class Node(NamedTuple):
    op: str
    operands: list[int]
    slot: int
    constant: str


class Condition(NamedTuple):
    node: int
    at_start: bool
    on_the_way: bool
    at_end: bool


class Graph:
    """Params are constants, unless a `scene` line sets them."""

    def __init__(self, printer: Path, file: Path) -> None:
        self.text = subprocess.check_output([printer, file], text=True)
        self.problem: dict[str, Any] = json.loads(self.text)
        self.nodes = [Node(*node) for node in self.problem["nodes"]]
        self.conditions = [Condition(*condition) for condition in self.problem["conditions"]]
        self.dt: float = self.problem["dt"]
        self.horizon: int = self.problem["horizon"]
        self.steps: int = self.problem["steps"] or DEFAULT_STEPS
        self.state = ca.SX.sym("state", len(self.problem["next"]))
        self.control = ca.SX.sym("control", len(self.problem["controls"]))
        self.previous = ca.SX.sym("previous", self.control.numel())
        self.clock = ca.SX.sym("clock", 3)  # Seconds ahead, the time, and the step's index
        self.scene = ca.SX.sym("scene", len(self.problem["scene"]))
        params = ca.SX(ca.DM(self.problem["values"]))
        for i, (slot, _) in enumerate(self.problem["scene"]):
            params[slot] = self.scene[i]
        self._inputs = {
            "state": self.state,
            "control": self.control,
            "previous": self.previous,
            "clock": self.clock,
            "value": params,
            "step_length": ca.SX(self.dt),
        }
        self._expressions: list[Any] = []
        for node in self.nodes:
            self._expressions.append(self._translate(node))

    def __getitem__(self, node: int) -> Any:
        if self._expressions[node] is None:
            raise UnsupportedError("it reads a map, path, reference or draw, or a rare function")
        return self._expressions[node]

    def column(self, nodes: list[int]) -> Any:
        return ca.vertcat(ca.SX(0, 1), *(self[node] for node in nodes))

    def constant(self, node: int) -> float | None:
        return float(self[node]) if self[node].is_constant() else None

    def _translate(self, node: Node) -> Any:
        operands = [self._expressions[operand] for operand in node.operands]
        if node.op == "unsupported" or any(operand is None for operand in operands):
            return None
        if node.op == "constant":
            return ca.SX(float.fromhex(node.constant))
        if node.op in self._inputs:
            return self._inputs[node.op][node.slot]
        return (OPERATIONS.get(node.op) or getattr(ca, node.op))(*operands)
