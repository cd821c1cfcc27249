"""Files of one site, one event or one tile each, gathered under one pattern."""

import glob
import os
from collections import defaultdict
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from microzone.errors import MicrozoneError
from microzone.formats.archive import is_archive
from microzone.project.finding import BORING_LAYOUT, Finding
from microzone.settings import matching_files


def with_patterns(findings: list[Finding]) -> list[Finding]:
    """Siblings of one layout become one finding, if a pattern matches them and nothing else."""
    deliveries = defaultdict(list)
    for each in findings:
        if each.layout and each.layout[:1] == BORING_LAYOUT and not is_archive(each.path):
            deliveries[each.layout, each.path.suffix.lower()].append(each)
    for borings in deliveries.values():
        if len(borings) > 1:
            loose = {each.path for each in borings}
            findings = [each for each in findings if each.path not in loose] + [_all_borings(borings)]
    families: dict[Any, list[Finding]] = {}
    for number, found in enumerate(findings):
        family = (found.path.parent, found.path.suffix, found.role, found.layout) if found.layout else number
        families.setdefault(family, []).append(found)
    grouped = []
    for members in families.values():
        names = [found.path.name for found in members]
        start, end = _shared_start(names), _shared_start([name[::-1] for name in names])[::-1]
        patterns = (f"*{glob.escape(end.lstrip('0123456789'))}", f"{glob.escape(start)}*{glob.escape(end)}")
        paths = (members[0].path.with_name(pattern) for pattern in patterns if len(members) > 1)
        fitting = next((path for path in paths if _matches(path) == sorted(names)), None)
        codes = frozenset().union(*(found.codes for found in members))
        grouped += [replace(members[0], path=fitting, codes=codes)] if fitting else members
    return grouped


def _all_borings(borings: list[Finding]) -> Finding:
    """A delivery is a tree of folders. Other files in it may match too: the reader passes over them."""
    folder = Path(os.path.commonpath([each.path.parent for each in borings]))
    suffix = borings[0].path.suffix
    if any(each.path.suffix != suffix for each in borings):
        suffix = "." + "".join(f"[{letter.upper()}{letter.lower()}]" for letter in suffix[1:])
    codes = frozenset().union(*(each.codes for each in borings))
    return Finding(folder / f"**/*{suffix}", "profiles", {"name": "borings"}, borings[0].placed, codes)


def _shared_start(names: list[str]) -> str:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in alike)


def _matches(pattern: Path) -> list[str]:
    try:
        return sorted(path.name for path in matching_files(pattern))
    except MicrozoneError:
        return []
