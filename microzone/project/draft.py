"""A commented project file from what was recognised in a folder."""

import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from microzone.errors import MicrozoneError
from microzone.messages import LANGUAGES
from microzone.project.finding import CURVE_LAYOUT, Finding
from microzone.project.grouping import with_patterns
from microzone.project.schema import parse_source
from microzone.project.table_roles import BUILDINGS
from microzone.project.writing import toml_comment, toml_keys, toml_value
from microzone.settings import relative_path
from microzone.sources import read_source
from microzone.sources.common.places import matched_codes

# Of several measurements of shaking, the first defines what is mapped.
_KINDS = ("spectra", "intensities", "increments", "profiles", "vs30", "hv", "questionnaire")
_REFERENCE_HINT = [
    '# The ground that these values are measured against: "seismic-bedrock", a shear-wave velocity',
    '# in m/s, "site:CODE" or "regional-mean". The file does not say, so please do.',
    "# reference = 600",
]
_FRAGILITY_HINT = [
    "# To count the damage in each scenario, give your own table of JMA intensity and damage ratios,",
    "# or the median and sd of a normal curve.",
    '# fragility = "fragility.csv"',
]
_SOURCE_TEMPLATE = [
    "# [[sources]]",
    f'# kind = "hv"  # or {", ".join(kind for kind in _KINDS if kind != "hv")}',
    '# path = "survey.csv"',
]
_GROUND_HINTS = {
    "elevation": '"dem.tif"  # or tiles, as in "dem/*.tif"',
    "vs30": '"vs30.tif"  # or a mesh table such as J-SHIS\'s',
}
_MOST_LISTED = 30
_SERIAL_NUMBER = re.compile(r"\d{1,3}")
_SERIAL_WEIGHT = 0.4
"""Row numbers and counts match by chance, so it takes three such codes to pair two files, not one."""


@dataclass(frozen=True)
class Draft:
    text: str
    taken: tuple[str, ...]
    """A line for each input and what it was taken for."""
    problems: tuple[str, ...]
    """What the user must settle before the project builds."""


def draft_project(findings: list[Finding], title: str, folder: Path) -> Draft:
    """The project file to be kept in `folder`. Each source is tried, and what stops it is noted beside it."""
    return _Drafter(with_patterns(findings), folder).draft(title)


class _Drafter:
    def __init__(self, findings: list[Finding], folder: Path) -> None:
        self.findings, self.folder = findings, folder
        self.used: dict[Path, list[str]] = {}
        self.problems: list[str] = []
        self.names: Counter[str] = Counter()

    def draft(self, title: str) -> Draft:
        words = title + "".join(found.path.name + str(found.keys) for found in self.findings)
        language = "ja" if re.search("[ぁ-ヶ一-鿿]", words) else "en"
        top = [
            "# Drafted by `microzone init`. Read it through, then run `microzone check` and `build`.",
            "# Paths are relative to this file. Remove the # before a key to set it.",
            f"title = {toml_value(title)}",
            f'language = "{language}"  # {" or ".join(map(toml_value, LANGUAGES))}',
            '# credit = "Who collected the data"',
        ]
        sources, ground = self._sources(), self._ground()
        tables = [
            self._table(found, f"[{role}]")
            for role in ("geology", "districts")
            for found in self._of(role)[:1]
        ]
        tables += [
            self._table(found, f"[[{role}]]")
            for role in ("covariates", "exposure", "overlays")
            for found in self._of(role)
        ]
        sections = [top, self._map(), *sources, ground, *tables, *self._scenarios(), self._left_over()]
        text = "\n\n".join("\n".join(section) for section in sections if section) + "\n"
        taken = tuple(
            f"{self._path(path)}: {', '.join(dict.fromkeys(roles))}" for path, roles in self.used.items()
        )
        return Draft(text, taken, tuple(self.problems))

    def _of(self, *roles: str) -> list[Finding]:
        return [found for role in roles for found in self.findings if found.role == role]

    def _path(self, path: Path) -> str:
        shown = relative_path(path, self.folder)
        return f"./{shown}" if shown.startswith("~") else shown

    def _use(self, found: Finding, role: str) -> str:
        self.used.setdefault(found.path, []).append(role)
        return self._path(found.path)

    def _unique(self, role: str, name: str) -> str:
        self.names[role + name.casefold()] += 1
        count = self.names[role + name.casefold()]
        return name if count == 1 else f"{name}-{count}"

    def _map(self) -> list[str]:
        boundary = ['# boundary = "city.geojson"  # default: the ground within reach of the sites']
        for found in self._of("boundary", "districts")[:1]:
            boundary = [f"boundary = {toml_value(self._use(found, 'boundary'))}"]
        return ["[map]", *boundary, "# cell_m = 100", '# crs = "EPSG:6674"  # default: a local one in metres']

    def _table(self, found: Finding, heading: str) -> list[str]:
        keys = {"path": self._use(found, found.role), **found.keys}
        if heading.startswith("[["):
            keys["name"] = self._unique(found.role, keys.get("name", found.stem))
        offer = []
        if found.role == "exposure" and BUILDINGS.search(f"{found.path.name} {keys['name']}".casefold()):
            if curves := self._of("fragility"):
                keys["fragility"] = self._use(curves[0], "fragility")
            else:
                offer = _FRAGILITY_HINT
        return [heading, *toml_keys(keys), *offer, *toml_comment(found.note)]

    def _sources(self) -> list[list[str]]:
        # survey.csv and survey.xlsx are one survey, which must not count twice.
        once = {(each.path.with_suffix(""), each.role): each for each in reversed(self._of(*_KINDS))}
        found = [each for each in self._of(*_KINDS) if once[each.path.with_suffix(""), each.role] is each]
        # Curves named after the sites of a table of peaks belong to it, and are no second survey.
        for curves in [each for each in found if each.layout == CURVE_LAYOUT]:
            tables = [each for each in found if each.role == "hv" and each.layout != CURVE_LAYOUT]
            if table := _best_partner(curves, tables):
                table.keys["curves"] = self._use(curves, "H/V curves")
                found.remove(curves)
        if not found:
            return [self._no_source()]
        # The Vs30 in a list of stations may be a proxy, or come from the very profiles that it locates.
        lists = [each for each in map(self._positions_of, found) if each and each.role == "vs30"]
        sections = [self._source(each) for each in found if each not in lists]
        if len(sections) > 1:
            sections[0][:0] = toml_comment(
                "Of several sources of measured shaking, put the one you trust most first. "
                "The order of the others does not matter. Remove any that repeats another's data."
            )
        for path in dict.fromkeys(self._path(each.path) for each in lists):
            offer = toml_comment(f"{path} also gives Vs30. If that was measured, and is not above, add it:")
            sections.append(offer + _switched_off("[[sources]]", {"kind": "vs30", "path": path}))
        return sections

    def _no_source(self) -> list[str]:
        if self._of("elevation", "ground vs30") or any(
            "vs30" in each.keys for each in self._of("geology")[:1]
        ):
            note = "No field data was recognised, so this is a first map from the ground alone. To add some:"
        else:
            note = "No field data was recognised. Add a [[sources]] table, or a [ground] for a first map."
            self.problems.append(note)
        return toml_comment(note) + _SOURCE_TEMPLATE

    def _positions_of(self, found: Finding) -> Finding | None:
        others = [each for each in self._of("sites", *_KINDS) if each.placed]
        return None if found.placed else _best_partner(found, others)

    def _ground(self) -> list[str]:
        keys: dict[str, Any] = {}
        for name, role in (("elevation", "elevation"), ("vs30", "ground vs30")):
            for found in self._of(role)[:1]:
                keys |= {name: self._use(found, role), **found.keys}
        hints = [f"# {name} = {hint}" for name, hint in _GROUND_HINTS.items() if name not in keys]
        return [
            "# The map follows the ground between the sites, if it is given one.",
            "[ground]",
            *toml_keys(keys),
            *hints,
        ]

    def _scenarios(self) -> list[list[str]]:
        """Only offered: which earthquake to plan for is the user's decision."""
        sections = []
        for found in self._of("fault"):
            path = self._use(found, "fault, offered as a scenario")
            fault = {"path": path, **found.keys} if found.keys else path
            offer = toml_comment(f"To map the shaking if this fault breaks, add this. {found.note}")
            keys = {"name": self._unique("scenario", found.stem), "fault": fault}
            sections.append(offer + _switched_off("[[scenarios]]", keys))
        return sections

    def _source(self, found: Finding) -> list[str]:
        name = self._unique("source", found.role if "*" in found.stem or not found.stem else found.stem)
        keys = {"name": name, "kind": found.role, "path": self._use(found, found.role), **found.keys}
        if sites := self._positions_of(found):
            keys["sites"] = self._use(sites, "sites")
        if found.role in ("intensities", "questionnaire") and (
            events := _best_partner(found, self._of("events"))
        ):
            keys["events"] = self._use(events, "events")
        lines = ["[[sources]]", *toml_keys(keys)]
        if found.role in ("spectra", "increments"):
            lines += _REFERENCE_HINT
        try:
            values = read_source(parse_source(keys, self.folder))
        except MicrozoneError as error:
            problem = str(error).replace(f"{self.folder}{os.sep}", "")
            self.problems.append(problem)
            return lines + toml_comment(f"TO SETTLE: {problem}")
        if values.columns:
            lines += [
                "# The columns were taken as follows. To change one, set it:",
                f"# columns = {toml_value(values.columns)}",
            ]
        skipped = (
            f"; {len(values.skipped):,} skipped, which `microzone check` names" if values.skipped else ""
        )
        return lines + toml_comment(f"{len(values.sites):,} sites{skipped}.")

    def _left_over(self) -> list[str]:
        lines = []
        if records := self._of("records"):
            shown = self._path(Path(os.path.commonpath([found.path.parent for found in records])))
            lines += toml_comment(
                f"{len(records):,} files of records are in {toml_value(shown)}. Turn them into a table with "
                "`microzone hv` (microtremor) or `microzone measure` (earthquakes), and add that as a source."
            )
        unused = [found for found in self.findings if found.path not in self.used and found.role != "records"]
        for found in unused[:_MOST_LISTED]:
            guess = f"It looks like {found.role}." if found.role != "unknown" else ""
            lines += toml_comment(f"Not used: {self._path(found.path)}. {guess or found.note}")
        if len(unused) > _MOST_LISTED:
            lines.append(f"# {len(unused) - _MOST_LISTED:,} more files are not used.")
        return lines


def _switched_off(heading: str, keys: dict[str, Any]) -> list[str]:
    return [f"# {line}" for line in (heading, *toml_keys(keys))]


def _best_partner(found: Finding, others: list[Finding]) -> Finding | None:
    """The file that shares most codes with this one."""

    def shared(other: Finding) -> float:
        codes = filter(None, matched_codes(found.codes, other.codes))
        return sum(_SERIAL_WEIGHT if _SERIAL_NUMBER.fullmatch(code) else 1 for code in codes)

    best = max(others, key=shared, default=None)
    return best if best is not None and shared(best) >= 1 else None
