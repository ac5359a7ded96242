"""Writes nodes as statements, naming with `let` what is shared, long or on a line of its own."""

from __future__ import annotations

import itertools
from collections import Counter
from typing import Container, Iterator, Mapping, Sequence

from .expression import ATOM, Node, in_order

_LONGEST_INLINE = 70  # This also keeps nesting far below the language's limit.


def statements(
    results: Sequence[tuple[str, Node]], taken: Container[str], aliases: Mapping[str, str]
) -> Iterator[str]:
    """A line for each (beginning, value), after the `let` lines that it needs.

    `aliases` has other names for built-in functions.
    """
    nodes = in_order(node for _, node in results)
    uses = Counter(node for _, node in results)
    uses.update(operand for node in nodes for operand in node.operands)

    names = (name for name in (f"t{n}" for n in itertools.count(1)) if name not in taken)
    texts: dict[Node, tuple[str, int]] = {}
    for node in nodes:
        parts = []
        for operand, needs in zip(node.operands, node.needs):
            text, binds = texts[operand]
            if operand.operands and not text.isidentifier() and _stands_alone(operand, node, text):
                name = next(names)
                yield _line(f"let {name} = {text}", operand)
                text, binds = texts[operand] = name, ATOM
            parts.append(text if binds >= needs else f"({text})")
        function, bracket, rest = node.template.partition("(")
        template = aliases.get(function, function) + bracket + rest if bracket else node.template
        text = template.format(*parts)
        texts[node] = text, node.binds
        if node.operands and uses[node] > 1 and not node.shape:
            name = next(names)
            yield _line(f"let {name} = {text}", node)
            texts[node] = name, ATOM
    yield ""
    for beginning, node in results:
        yield _line(f"{beginning} {texts[node][0]}", node)


def _stands_alone(operand: Node, user: Node, text: str) -> bool:
    return len(text) > _LONGEST_INLINE or operand.place != user.place


def _line(statement: str, node: Node) -> str:
    """The server quotes a faulty line, and with it the user's place."""
    return f"{statement}  # {node.place}" if node.place else statement
