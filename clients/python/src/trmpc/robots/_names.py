"""The names of a model's parts: as the model has them, and as the text can."""

from __future__ import annotations

import re
import unicodedata
from typing import Any, Iterable

import mujoco

# Kinds that share a set of names. Of two parts with one name, the earlier kind keeps it.
_SETS = (("body", "site", "geom"), ("joint", "tendon"), ("actuator",))
_COUNTS = {"joint": "njnt", "actuator": "nactuator", "equality": "neq"}
_RESERVED = {"and", "or", "not", "if", "else", "for", "in", "deg"}
_MOST_BYTES = 100  # Leaves room for a suffix below the language's limit.


def count_of(model: Any, kind: str) -> int:
    return int(getattr(model, _COUNTS.get(kind, f"n{kind}")))


def name_of(model: Any, kind: str, index: int) -> str:
    number = getattr(mujoco.mjtObj, f"mjOBJ_{kind.upper()}")
    try:
        return mujoco.mj_id2name(model, number, int(index)) or ""
    except UnicodeDecodeError as error:  # An included file of another encoding
        return error.object.decode("cp1252", "replace")


def describe(model: Any, kind: str, index: int) -> str:
    name = name_of(model, kind, index)
    if name:
        return f"{kind} {name!r}"
    if kind in ("geom", "joint", "site"):
        bodies = getattr(model, "jnt_bodyid" if kind == "joint" else f"{kind}_bodyid")
        return f"{kind} {index} of {describe(model, 'body', bodies[index])}"
    return f"{kind} {index}"


def describe_all(model: Any, kind: str, indices: Iterable[int]) -> list[str]:
    return [describe(model, kind, index) for index in indices]


def legal(name: str, kind: str) -> str:
    letters = unicodedata.normalize("NFKC", name).replace("π", "pi")
    word = re.sub(r"\W+", "_", letters).encode()[:_MOST_BYTES].decode(errors="ignore")
    if not word or word[0].isdigit():
        return f"{kind}_{word}"
    return f"{word}_{kind}" if word in _RESERVED else word


class Names:
    """A legal and unique name for each part. One without a name gets it when it is asked for."""

    def __init__(self, model: Any) -> None:
        self._names: dict[tuple[str, int], str] = {("body", 0): "world"}
        self._taken: dict[str, set[str]] = {}
        self.renamed: dict[tuple[str, int], str] = {}  # The model's name
        for kinds in _SETS:
            taken = {"world"} if "body" in kinds else set()
            self._taken.update(dict.fromkeys(kinds, taken))
            named = [
                (kind, index, name_of(model, kind, index))
                for kind in kinds
                for index in range(kind == "body", count_of(model, kind))
                if name_of(model, kind, index)
            ]
            # Names that can stay are placed first, so that no new name takes their place.
            for kind, index, name in named:
                if name == legal(name, kind) and name not in taken:
                    self._names[kind, index] = self.fresh(kind, name)
            for kind, index, name in named:
                if (kind, index) not in self._names:
                    self._names[kind, index] = self.fresh(kind, legal(name, kind))
                    self.renamed[kind, index] = name

    def fresh(self, kind: str, wish: str) -> str:
        taken = self._taken[kind]
        name, number = wish, 1
        while name in taken:
            name = f"{wish}_{kind}{number if number > 1 else ''}"
            number += 1
        taken.add(name)
        return name

    def given(self, kind: str, index: int) -> str:
        return self._names.get((kind, int(index)), "")

    def of(self, kind: str, index: int) -> str:
        if not self.given(kind, index):
            self._names[kind, int(index)] = self.fresh(kind, f"{kind}{index}")
        return self.given(kind, index)

    def of_pieces(self, geom: int, count: int) -> list[str]:
        """Of several, none has the geom's name: `gap` would take that one for the whole."""
        whole, kinds = self.of("geom", geom), [f"piece {n + 1}" for n in range(count)]
        if count == 1:
            return [whole]
        for number, kind in enumerate(kinds):
            if (kind, geom) not in self._names:
                self._names[kind, geom] = self.fresh("geom", f"{whole}_{number + 1}")
        return [self._names[kind, geom] for kind in kinds]
