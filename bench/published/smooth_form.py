"""Rewrites hinges, `abs` and conditions as the smooth rows that an interior-point solver needs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
from graph import Graph, UnsupportedError

MOST_PIECES = 16

# Nodes and their factors, in order. A slack stands for node n as ~n.
Terms = tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class Affine:
    terms: Terms = ()
    offset: float = 0

    def __add__(self, other: "Affine") -> "Affine":
        factors = dict(self.terms)
        for node, factor in other.terms:
            factors[node] = factors.get(node, 0) + factor
        terms = tuple(sorted(item for item in factors.items() if item[1] != 0))
        return Affine(terms, self.offset + other.offset)


@dataclass
class Rows:
    """The lower and upper limit of each expression. Opposite limits share a row."""

    limits: dict[Terms, tuple[float, float]] = field(default_factory=dict)

    def limit(self, terms: Terms, lower: float, upper: float) -> None:
        if terms[0][1] < 0:
            terms, lower, upper = tuple((node, -factor) for node, factor in terms), -upper, -lower
        old_lower, old_upper = self.limits.get(terms, (-math.inf, math.inf))
        self.limits[terms] = max(lower, old_lower), min(upper, old_upper)


class SmoothForm:
    """The cost and rows of one kind of stage, with the slacks that they need."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.slacks: dict[int, Any] = {}
        self.slack_rows = Rows()

    def expression(self, terms: Terms) -> Any:
        return sum(f * (self._graph[n] if n >= 0 else self.slacks[~n]) for n, f in terms)

    def cost(self, node: int, scale: float = 1) -> Any:
        """scale * node, with a slack for each maximum that the cost presses down on."""
        if parts := self._summands(node):
            return sum(self.cost(part, scale * factor) for part, factor in parts)
        op, operands, *_ = self._graph.nodes[node]
        if op in ("max", "abs") and scale > 0:
            return scale * self._slack(node)
        if op == "mul" and operands[0] == operands[1] and scale > 0 and self._is_hinge(operands[0]):
            return scale * self._slack(operands[0]) ** 2
        return scale * self._graph[node]

    def require(self, node: int, rows: Rows) -> None:
        op, operands, *_ = self._graph.nodes[node]
        if op == "and":
            for operand in operands:
                self.require(operand, rows)
        elif op in ("less", "less_equal", "equal"):
            left, right = operands
            for gap in self._sums([(left, 1), (right, -1)], split=op != "equal"):
                if gap.terms:
                    rows.limit(gap.terms, -gap.offset if op == "equal" else -math.inf, -gap.offset)
        elif not self._graph.constant(node):
            raise UnsupportedError(
                f"a require uses '{op}', and only comparisons have a smooth form"
            )

    def _is_hinge(self, node: int) -> bool:
        op, operands, *_ = self._graph.nodes[node]
        return op == "max" and any(self._graph.constant(operand) == 0 for operand in operands)

    def _slack(self, node: int) -> Any:
        if node not in self.slacks:
            self.slacks[node] = ca.SX.sym("slack")
            for piece in self._pieces(node, 1, split=True):
                self.slack_rows.limit(((~node, -1), *piece.terms), -math.inf, -piece.offset)
        return self.slacks[node]

    def _summands(self, node: int) -> list[tuple[int, float]]:
        """The node as a sum of others with constant factors, if it is one."""
        op, operands, *_ = self._graph.nodes[node]
        if op in ("add", "sub"):
            return [(operands[0], 1), (operands[1], 1 if op == "add" else -1)]
        if op == "neg":
            return [(operands[0], -1)]
        if op in ("mul", "div") and (factor := self._graph.constant(operands[1])):
            return [(operands[0], factor if op == "mul" else 1 / factor)]
        if op == "mul" and (factor := self._graph.constant(operands[0])):
            return [(operands[1], factor)]
        return []

    def _sums(self, parts: list[tuple[int, float]], split: bool) -> list[Affine]:
        sums = [Affine()]
        for node, scale in parts:
            pieces = list(self._pieces(node, scale, split and len(sums) < MOST_PIECES))
            sums = [total + piece for total in sums for piece in pieces]
        return sums

    def _pieces(self, node: int, scale: float, split: bool) -> Iterator[Affine]:
        """Expressions of which scale * node is the largest. Without `split` there is one."""
        op, operands, *_ = self._graph.nodes[node]
        if (constant := self._graph.constant(node)) is not None:
            yield Affine(offset=scale * constant)
        elif parts := self._summands(node):
            yield from self._sums([(part, scale * factor) for part, factor in parts], split)
        elif split and op == ("max" if scale > 0 else "min"):
            for operand in operands:
                yield from self._pieces(operand, scale, split)
        elif split and op == "abs" and scale > 0:
            for signed in (scale, -scale):
                yield from self._pieces(operands[0], signed, split)
        else:
            yield Affine(((node, scale),))
