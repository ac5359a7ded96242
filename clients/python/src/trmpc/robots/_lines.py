"""A statement of a mechanism, and how a list of them is laid out."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Iterator, Sequence

SOLREF = (0.02, 1)
SOLIMP = (0.9, 0.95, 0.001, 0.5, 2)
FRICTION = (1, 0.005, 0.0001)

_ZERO = "[0, 0, 0]"
_SOFT = {"solref": "0.02", "solimp": "0.9"}
_PLACED = {"at": _ZERO, "turn": _ZERO}
_PASSIVE = {
    **dict.fromkeys(("stiffness", "damping", "frictionloss", "margin"), "0"),
    **_SOFT,
    **{f"friction_{word}": value for word, value in _SOFT.items()},
}
# What the language takes for a word that is not there, as _spelling.py would write it.
_UNSAID = {
    "mechanism": {
        "gravity": "[0, 0, -9.81]",
        "density": "0",
        "viscosity": "0",
        "wind": _ZERO,
        "impratio": "1",
    },
    "body": {
        **dict.fromkeys(("at", "turn", "com", "inertia_turn", "force", "torque"), _ZERO),
        "in": "world",
        "gravcomp": "0",
    },
    "joint": {
        **_PASSIVE,
        "at": _ZERO,
        "axis": "[0, 0, 1]",
        "ref": "0",
        "rest": "0",
        "armature": "0",
    },
    "geom": {
        **_PLACED,
        **_SOFT,
        **dict.fromkeys(("friction", "contype", "conaffinity"), "1"),
        "condim": "3",
        "margin": "0",
        "priority": "0",
    },
    "site": _PLACED,
    "tendon": _PASSIVE,
    "couple": {**_SOFT, "polynomial": "[0, 1]"},
    "actuator": {"gear": "1", "gain": "1", "bias": "0", "delay": "0"},
}
# Words that may go to a `default` line. A line that lacks one must have no use for it.
_SHARED = {
    "body": ("gravcomp",),
    "joint": ("axis", "armature", *_PASSIVE),
    "geom": ("contype", "conaffinity", "condim", "friction", "margin", *_SOFT),
    "actuator": ("gear", "kp", "kv", "range", "force"),
}
_WORTH_A_DEFAULT = 3  # Words saved


@dataclass
class Line:
    """`words` has all that bear on the part, also those at their defaults. A flag's value is ""."""

    keyword: str
    name: str = ""
    kind: str = ""
    words: dict[str, str] = field(default_factory=dict)
    index: int = -1  # In the model
    comment: str = ""

    def text(self, defaults: dict[str, str]) -> str:
        unsaid = {**_UNSAID.get(self.keyword, {}), **defaults}
        said = [f"{w} {value}".strip() for w, value in self.words.items() if value != unsaid.get(w)]
        text = " ".join(part for part in (self.keyword, self.name, self.kind, *said) if part)
        return f"{text}  # {self.comment}" if self.comment else text


def _defaults(keyword: str, lines: Sequence[Line]) -> dict[str, str]:
    defaults = {}
    for word in _SHARED[keyword]:
        counts = Counter(line.words.get(word) for line in lines if line.keyword == keyword)
        unsaid = _UNSAID[keyword].get(word)
        if unsaid is not None:
            counts.pop(None, 0)
        if counts and None not in counts:
            value, count = counts.most_common(1)[0]
            if value is not None and count - counts[unsaid] >= _WORTH_A_DEFAULT:
                defaults[word] = value
    return defaults


def lay_out(lines: Sequence[Line], ends_defaults: bool) -> Iterator[str]:
    """The inside of a mechanism: a paragraph for each body, and for each kind of what follows."""
    defaults = {keyword: _defaults(keyword, lines) for keyword in _SHARED}
    for keyword, words in defaults.items():
        if words:
            yield "  " + Line("default", keyword, words=words).text({})
    indent, last = "  ", "default"
    for line in lines:
        is_in_body = line.keyword in ("joint", "geom", "site")
        if line.keyword == "body" or (not is_in_body and line.keyword != last):
            yield ""
        yield (indent if is_in_body else "  ") + line.text(defaults.get(line.keyword, {}))
        indent, last = "    " if line.keyword == "body" else indent, line.keyword
    if ends_defaults:
        yield ""
        yield from (f"  default {keyword}" for keyword, words in defaults.items() if words)
