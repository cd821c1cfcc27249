"""What `init` took a file for."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

CURVE_LAYOUT, MODEL_LAYOUT, BORING_LAYOUT = ("H/V curve",), ("layered model",), ("boring",)


@dataclass
class Finding:
    """One use of one file.

    `role` is a source kind, a table of the project file, or one of: boundary, elevation, ground vs30, fault,
    fragility, sites, events, records and unknown.
    """

    path: Path
    role: str
    keys: dict[str, Any] = field(default_factory=dict)
    placed: bool = True
    """Whether the file says where its sites are."""
    codes: frozenset[str] = frozenset()
    """Whatever in it may be a code that another file uses too."""
    layout: tuple[str, ...] | None = None
    """Set if the file is one site's, one event's or one tile. Its siblings of that layout form one input."""
    note: str = ""

    @property
    def stem(self) -> str:
        return self.path.name.split(".")[0]
