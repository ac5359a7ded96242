"""The lines that a user adds to an imported mechanism."""

from __future__ import annotations

import re
import textwrap

_GEOM = r"^\s*geom\s+(?:(\w+)\s+)?(plane|terrain|sphere|capsule|cylinder|box)\b"


class Parts:
    """Only the server reads them in full."""

    def __init__(self, text: str) -> None:
        self._text = text
        geoms = re.findall(_GEOM, text, re.MULTILINE)
        self.shapes: list[str] = sorted({kind for _, kind in geoms})
        self.geom_names = {name for name, _ in geoms if name}

    def has(self, keyword: str) -> bool:
        return bool(re.search(rf"^\s*{keyword}\s", self._text, re.MULTILINE))

    def lines(self) -> list[str]:
        return textwrap.indent(textwrap.dedent(self._text).strip(), "  ").splitlines()
