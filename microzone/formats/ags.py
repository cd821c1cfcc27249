"""AGS 3 and AGS 4, in which Britain, Hong Kong, Singapore, Australia and New Zealand exchange borings.

A file is a series of groups, each a table with its own headings and units. These are read: the holes (LOCA,
or HOLE in version 3), their inclination (HORN), strata (GEOL), penetration tests (ISPT) and S waves (ISTA).
"""

import csv
import math
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from microzone.errors import InputError
from microzone.formats.boring_xml import DEEPEST_M, REFUSAL, SINKING, BoringFile, velocity_layer
from microzone.formats.tables.cells import Unreadable, angle, parse_number, plain_signs
from microzone.formats.tables.columns import VOCABULARY
from microzone.formats.tables.headers import unit_factor
from microzone.ground.boring_log import BoringLog, PenetrationTest, Stratum, n_value, soil_of

_START = re.compile(r'^[ \t]*"?(?:GROUP"?[ ]*([,;\t])[ ]*"?|\*\*\??)[A-Z]{4}[" ,;\t]*$', re.MULTILINE)
_HEADINGS = re.compile(r'^[ \t]*"?(?:HEADING"?[ ]*|\*\??[A-Z]{4}_\w+"?[ ]*)([,;\t])', re.MULTILINE)
_GROUPS = ("LOCA", "HORN", "GEOL", "ISPT", "ISTA")
_GRIDS = {"OSGB|BNG|BRITISH": 27700, "OSI$|IRISHGRID": 29903, "ITM": 2157, "NZTM": 2193, "NZMG": 27200}
_GRIDS |= {"HK(19)?80": 2326, "SVY21": 3414}
_SEATING_CM, _INCREMENT_CM, _TEST_CM = 15.0, 7.5, 30.0
_REFUSAL_BLOWS = 50
"""A test that took fewer blows ran its whole length."""
_PART_DRIVE = re.compile(r"(\d+)\s*(?:/|for|blows for)\s*(\d+)\s*mm", re.IGNORECASE)
_BARE_DRIVE = re.compile(r"^(\d+)/(\d+(?:\.\d+)?)$")
_REPORTED = re.compile(r"N\s*[=>]+\s*(\d+)|^[>=\s]*(\d+)\s*\+?$", re.IGNORECASE)
_TURNED_TO_SOIL = re.compile(r"completely (decomposed|weathered)|residual", re.IGNORECASE)


@dataclass
class _Row:
    line: int
    cells: dict[str, str] = field(default_factory=dict)
    """By heading. A row that does not fit its headings has only the first."""
    units: dict[str, str] = field(default_factory=dict)

    def text(self, heading: str) -> str:
        return self.cells.get(heading, "").strip()

    def number(self, heading: str) -> float:
        value = parse_number(self.text(heading))
        return math.nan if value is None else value

    def metres(self, heading: str, usual: float = 1.0) -> float:
        unit = self.units.get(heading, "").strip()
        return self.number(heading) * (
            (unit_factor(unit, VOCABULARY["top_m"]) or math.nan) if unit else usual
        )


def is_ags(start: str) -> bool:
    return bool(_START.search(start) and _HEADINGS.search(start))


def read_ags(text: str, path: Path) -> list[BoringFile]:
    """Every hole of a file, with or without tests."""
    holes: dict[str, dict[str, list[_Row]]] = defaultdict(lambda: defaultdict(list))
    for group, row in _rows(text):
        holes[row.text("LOCA_ID")][group].append(row)
    if not holes:
        raise InputError("The AGS file has no group of holes", "Export LOCA (or HOLE) and ISPT too.", path)
    return [_hole(name, groups) for name, groups in holes.items()]


def _rows(text: str) -> list[tuple[str, _Row]]:
    """The rows of the groups that are read, under the names of version 4."""
    found = _HEADINGS.search(text)
    delimiter = found[1] if found else ","
    group, row, old = "", _Row(0), False
    headings: list[str] = []
    units: list[str] = []
    rows = []
    for number, line in enumerate(text.split("\n"), start=1):
        if _START.match(line):
            group, old = re.findall("[A-Z]{4}", line)[-1].replace("HOLE", "LOCA"), "*" in line
            headings, units = [], []
        elif group in _GROUPS and line.strip(' ,;\t"'):
            kind, *cells = whole = _cells(line, delimiter, len(headings) + (not old))
            kind = kind.strip()
            if kind == "HEADING" or (old and kind.startswith("*")):
                names = (
                    cell.strip("*? ").upper().replace(" ", "_") for cell in (whole if old else cells) if cell
                )
                headings += [name.replace("HOLE_", "LOCA_") for name in names]
            elif kind in ("<UNITS>", "UNIT"):
                units = whole if old else cells
            elif old and units and len(units) < len(headings) and not kind.strip("mdeg%"):
                units += whole  # A long line of units runs on.
            elif kind == "<CONT>":
                row.cells |= {h: row.cells.get(h, "") + c for h, c in zip(headings[1:], cells, strict=False)}
            elif old or kind == "DATA":
                cells = whole if old else cells
                cells = cells[:1] if any(cells[len(headings) :]) else cells
                row = _Row(number, *(dict(zip(headings, each, strict=False)) for each in (cells, units)))
                rows.append((group, row))
    return rows


def _cells(line: str, delimiter: str, expected: int) -> list[str]:
    line = line.strip(" ")
    line = line.removesuffix(",") if line.endswith('",') else line
    # Inch marks in descriptions are seldom doubled as the format asks.
    between_quotes = line[1:-1].split(f'"{delimiter}"')
    if len(between_quotes) == expected > 1:
        return between_quotes
    with suppress(csv.Error):
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def _hole(name: str, groups: dict[str, list[_Row]]) -> BoringFile:
    place = next(iter(groups["LOCA"]), _Row(next(rows for rows in groups.values() if rows)[0].line))
    strata, tests = list(map(_stratum, groups["GEOL"])), list(map(_test, groups["ISPT"]))
    s_waves = [
        velocity_layer(row.metres("ISTA_TOP"), row.metres("ISTA_BASE"), row.number("ISTA_WVL"))
        for row in groups["ISTA"]
        if row.text("ISTA_WVTY").upper().startswith("S") and row.text("ISTA_IVAL").upper() != "Y"
    ]
    dips = [place.number("LOCA_INCL"), *(row.number("HORN_INCL") for row in groups["HORN"])]
    dip = next((abs(dip) for dip in dips if abs(dip) > 0), 90.0)  # Some write 0 for vertical.
    axes = ("NATE", "NATN") if place.text("LOCA_NATE") else ("LOCX", "LOCY")
    east, north = (place.number(f"LOCA_{axis}") for axis in axes)
    datum = place.text("LOCA_LLZ").upper()
    return BoringFile(
        name=" ".join(name.split()),
        lon=_degrees(place.text("LOCA_LON"), "EW"),
        lat=_degrees(place.text("LOCA_LAT"), "NS"),
        epsg=4326 if re.search("^$|WGS|ETRS|4326|GD ?2000|GDA", datum) else 4277 if "OSGB" in datum else None,
        log=BoringLog.of(strata, tests, s_waves),
        angle_deg=abs(90 - dip),
        unread=[*strata, *tests, *s_waves].count(None),
        row=place.line,
        on_grid=(east, north) if abs(east) + abs(north) > 0 else None,
        grid_epsg=_grid(place.text("LOCA_GREF")) if axes[0] == "NATE" else None,
    )


def _grid(name: str) -> int | None:
    name = re.sub(r"[\W_]", "", name.upper())
    if code := re.fullmatch(r"(?:EPSG)?(\d{4,5})", name):
        return int(code[1])
    return next((epsg for pattern, epsg in _GRIDS.items() if re.match(pattern, name)), None)


def _degrees(text: str, hemispheres: str) -> float:
    try:
        value = angle(plain_signs(text), hemispheres)
    except Unreadable:
        return math.nan
    return value if 0 < abs(value) <= (90 if hemispheres == "NS" else 180) else math.nan


def _stratum(row: _Row) -> Stratum | None:
    """A description gives the main material in capitals, among much else."""
    text, bottom_m = row.text("GEOL_DESC"), row.metres("GEOL_BASE")
    words = [word for word in re.findall(r"\b[A-Z]{4,}\b", text) if soil_of(word) != "other"]
    if _TURNED_TO_SOIL.search(text):
        words = [word for word in words if soil_of(word) != "rock"] or ["residual soil"]
    name = words[0] if words else re.split(r"[.;]| of ", text)[0][:80]
    return Stratum(bottom_m, name) if 0 < bottom_m < DEEPEST_M else None


def _test(row: _Row) -> PenetrationTest | None:
    top_m, (blows, length_cm) = row.metres("ISPT_TOP"), _main_drive(row)
    if not (0 <= top_m < DEEPEST_M and blows >= 0):
        return None
    return PenetrationTest(top_m + (_SEATING_CM + length_cm / 2) / 100, n_value(blows, length_cm))


def _main_drive(row: _Row) -> tuple[float, float]:
    """The blows after the seating drive, and the centimetres that they made. NaN blows if none are given."""
    stated, report = row.number("ISPT_NVAL"), f"{row.text('ISPT_REP')} {row.text('ISPT_REM')}"
    steps = [(row.number(f"ISPT_INC{n}"), 100 * row.metres(f"ISPT_PEN{n}", 1e-3)) for n in range(1, 7)]
    counted = [blows for blows, _ in steps[2:] if blows >= 0]
    blows = next(
        (n for n in (row.number("ISPT_MAIN"), sum(counted or [math.nan]), stated) if n >= 0), math.nan
    )
    if 0 <= stated < _REFUSAL_BLOWS or stated > blows:  # A larger number has been scaled already.
        return stated, _TEST_CM
    total_cm = _centimetres(row.number("ISPT_NPEN"))
    seating = (row.number("ISPT_SEAT"), sum(count for count, _ in steps[:2] if count >= 0))
    stopped = any(count >= _REFUSAL_BLOWS / 2 for count in seating)
    lengths = [cm if cm >= 0 else _INCREMENT_CM * (count >= 0) for count, cm in steps]
    part = _PART_DRIVE.findall(report) or _BARE_DRIVE.findall(row.text("ISPT_NVAL") or row.text("ISPT_REP"))
    if any(cm >= 0 for _, cm in steps[2:]):
        length_cm = sum(lengths[2:])
    elif part and (math.isnan(blows) or float(part[-1][0]) == blows):
        blows, length_cm = float(part[-1][0]), _centimetres(float(part[-1][1]))
    elif total_cm > 0 and not (total_cm == _TEST_CM and (stated >= 0 or blows < _REFUSAL_BLOWS)):
        length_cm = max(total_cm - (sum(lengths[:2]) if steps[0][1] >= 0 else _SEATING_CM), 0)
    else:
        length_cm = _TEST_CM
    if blows > 0 or (blows == 0 and length_cm > 0 and not stopped):
        return blows, length_cm
    if written := _REPORTED.search(row.text("ISPT_NVAL")) or _REPORTED.search(row.text("ISPT_REP")):
        return float(written[1] or written[2]), _TEST_CM
    if REFUSAL.search(report) or stopped:
        return _REFUSAL_BLOWS, 0.0
    return 0.0 if SINKING.search(report) else math.nan, _TEST_CM


def _centimetres(length: float) -> float:
    """Version 3 has a drive's length in metres and version 4 in millimetres, whatever the units say."""
    return length * 100 if length < 1 else length / 10
