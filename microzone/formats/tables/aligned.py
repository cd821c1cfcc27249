"""Text whose cells are told apart by where they stand in the line."""

import re
from collections.abc import Sequence
from itertools import pairwise
from unicodedata import east_asian_width

import numpy as np

_FILLER = "\0"
"""Takes the second place of a wide letter."""
_HEADER_CELL = re.compile(r"\S+(?:\s[(\[][^)\]]*[)\]])?")


def column_starts(header: str, rows: Sequence[str]) -> tuple[int, ...]:
    """The places at which the columns after the first begin, from the gaps that run down all the lines."""
    lines = [_spread(line) for line in (header, *rows)]
    width = max(map(len, lines))
    inked = np.array([list(line.ljust(width)) for line in lines]) != " "
    edges = np.flatnonzero(np.diff(inked.any(axis=0), prepend=False, append=False)).reshape(-1, 2)
    headed, filled = ([part[..., a:b].any() for a, b in edges] for part in (inked[0], inked[1:]))
    gaps = [0, *(edges[1:, 0] - edges[:-1, 1]), width]
    starts: list[int] = []
    for n in range(1, len(edges)):
        # Cells with no header are the ends of names, or numbers set a little off their own header.
        follows_its_cells = (
            headed[n] and not filled[n] and not headed[n - 1] and (n == 1 or starts[-1:] == [n - 1])
        )
        precedes_header = filled[n - 1] and n + 1 < len(edges) and headed[n + 1] and not filled[n + 1]
        if (headed[n] and not follows_its_cells and (filled[n] or gaps[n] > 1)) or (
            not headed[n] and precedes_header and gaps[n] > 1
        ):
            starts.append(n)
    return tuple(int(edges[n, 0]) for n in starts)


def cells_at(line: str, starts: Sequence[int]) -> list[str] | None:
    """None if a cut would fall within a word."""
    line = _spread(line)
    if any(" " not in line[start - 1 : start + 1] for start in starts if start < len(line)):
        return None
    return [line[a:b].replace(_FILLER, "").strip() for a, b in pairwise([0, *starts, None])]


def under(header: str, line: str) -> list[str] | None:
    """A line's words, each below the nearest word of the header. None if two are below one."""
    above, own = (list(_HEADER_CELL.finditer(_spread(text))) for text in (header, line))
    middles = np.array([sum(word.span()) for word in above])
    places = {int(np.abs(middles - sum(word.span())).argmin()): word[0] for word in own}
    return (
        [places.get(n, "").replace(_FILLER, "") for n in range(len(above))]
        if len(places) == len(own)
        else None
    )


def _spread(line: str) -> str:
    if not line.isascii():
        line = "".join(letter + _FILLER * (east_asian_width(letter) in "WF") for letter in line)
    return line.replace("\u3000" + _FILLER, "  ").replace("\xa0", " ").expandtabs()
