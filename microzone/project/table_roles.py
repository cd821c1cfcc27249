"""What a table or a GIS layer holds, judged by its headers, its shapes and its name."""

import re
from typing import Any

import pandas as pd
import shapely

from microzone.errors import InputError
from microzone.formats.tables.headers import key
from microzone.formats.tables.mesh_codes import mesh_header
from microzone.formats.tables.table import Table
from microzone.formats.tables.values import read_text_cells
from microzone.project.finding import Finding
from microzone.sources.common.felt import stated_scale
from microzone.sources.profiles.boring_tables import N_VALUE
from microzone.sources.profiles.layer_tables import DEPTH, has_a_row_per_site

_LEAST_FREQUENCIES = 10
"""Rows of a spectrum with no header: fewer pairs of numbers are in order too often by chance."""
_HIGHEST_HZ = 1000
"""No site spectrum reaches this, while depths and distances do."""
_LEAST_SPECTRUM_POINTS = 4
"""A site with fewer columns or rows of frequencies has peaks, or repeated visits, and no spectrum."""
_MOSTLY_NUMBERS = 0.5
"""The share of its cells that makes a column one of numbers, in spite of its marks for "not known"."""
_COLUMNS_NAMED = 12
_AXIS = re.compile(r"(\D{0,12}\d+([.,]\d+)?\W*(hz|s|sec)\W?|\d+([.,]\d+)?)", re.IGNORECASE)
_GEOLOGY = re.compile(
    "geol|litho|landform|geomorph|soil|^formation|^unit(?!ed)|jcode|legend|地質|地形|岩相|土質|凡例"
)
_DISTRICT = re.compile("district|ward|municipal|count(y|ies)|admin|city|commune|n03|市|区|町|村|行政|name|名")
_BOUNDARY = re.compile("boundary|outline|studyarea|extent|aoi|範囲|区域界")
BUILDINGS = re.compile("building|bldg|footprint|houses|dwelling|建物|建築物|家屋|住宅|棟数")
EXPOSURE = re.compile(f"^pop|population|resident|household|人口|世帯|{BUILDINGS.pattern}")
_NO_COUNT = re.compile(
    "(id|no|code|type|class|use|year|age|area|height|levels)$|番号|区分|種別|用途|年|面積|高|階"
)
"""Of a header such as building_id."""
_FRAGILITY = re.compile("fragilit|vulnerab|damage|collapse|被害率|全壊|半壊")
_OVERLAYS = {
    "fault": re.compile("fault|断層"),
    "railway": re.compile("rail|鉄道"),
    "road": re.compile("road|highway|street|道路"),
    "river": re.compile("river|stream|河川"),
}
_SHELTER = re.compile("shelter|evacuation|避難")
_DEPTHS = ("thickness_m", "top_m", "bottom_m", "depth_km", DEPTH)


def table_findings(table: Table) -> list[Finding]:
    meshed = mesh_header(table, {}) is not None
    placed = table.geometry is not None or meshed or table.has("lon", "lat") or table.has("x", "y")
    words = key(" ".join([table.path.name, *table.headers]))
    if not placed and table.has("intensity") and not table.has("site") and _FRAGILITY.search(words):
        return [Finding(table.path, "fragility")]
    if kind := _kind(table, placed):
        found = Finding(table.path, kind, placed=placed, codes=_codes(table))
        if kind == "questionnaire" and _is_mercalli(table):
            found.keys["scale"] = "mmi"
        if kind == "questionnaire" and not table.has("event"):
            found.layout, found.codes = tuple(table.headers), frozenset([table.path.stem])
        if kind == "spectra" and not table.has("site"):
            found.layout, found.codes = (
                tuple(table.headers),
                found.codes | {table.path.stem, *table.headers[1:]},
            )
        return [found]
    if meshed and table.geometry is None:
        return _of_mesh_table(table)
    dimension = (
        0 if table.geometry is None else shapely.get_dimensions(table.geometry.to_numpy()).max(initial=0)
    )
    if dimension == 2:
        return [_of_polygons(table)]
    if dimension == 1:
        return _of_lines(table)
    if placed and _SHELTER.search(key(table.path.name)):
        return [Finding(table.path, "overlays", {"kind": "shelter"})]
    if table.has("vs30_m_s") and (placed or table.has("site")):
        return [Finding(table.path, "vs30", placed=placed, codes=_codes(table))]
    if placed and (table.has("magnitude") or table.has("event", "depth_km")):
        return [Finding(table.path, "events", codes=_codes(table))]
    if placed and EXPOSURE.search(key(table.path.name)):
        return [_of_exposure(table)]
    if placed:
        return [Finding(table.path, "sites", codes=_codes(table))]
    return [Finding(table.path, "unknown", note="Its headers name no value that microzone maps.")]


def _kind(table: Table, placed: bool) -> str | None:
    layered = (table.has("vs_m_s") or table.has(N_VALUE)) and any(table.has(name) for name in _DEPTHS)
    if layered and not has_a_row_per_site(table):
        return "profiles"
    if table.has("increment"):
        return "increments"
    if table.has("intensity") or table.has("arias_m_s"):
        at_stations = table.has("event", "site") and not (table.has("responses") or table.has("mesh"))
        return "intensities" if at_stations and not _is_mercalli(table) else "questionnaire"
    if (
        table.has_header
        and sum(bool(_AXIS.fullmatch(header)) for header in table.headers) >= _LEAST_SPECTRUM_POINTS
    ):
        return "spectra"
    if not table.has_header and len(table.headers) == 2 and len(table.frame) >= _LEAST_FREQUENCIES:
        axis, gain = (table.numbers(header)[0] for header in table.headers)
        ordered = axis.is_monotonic_increasing or axis.is_monotonic_decreasing
        return (
            "spectra"
            if ordered and 0 <= axis.min() < 1 < axis.max() <= _HIGHEST_HZ and (gain > 0).all()
            else None
        )
    if table.has("frequency_hz") or table.has("period_s") or table.has("f0_hz"):
        # A peak is one row for each site, and a spectrum many.
        if not table.has("site"):
            return "hv" if placed else "spectra"
        codes = _site_cells(table)
        return "spectra" if codes[codes != ""].nunique() * _LEAST_SPECTRUM_POINTS <= len(codes) else "hv"
    return None


def _is_mercalli(table: Table) -> bool:
    try:
        return stated_scale(table.find(["intensity"])) == "mmi"
    except InputError:
        return False


def _site_cells(table: Table) -> pd.Series:
    try:
        return table.find(["site"]).text("site")
    except InputError:
        return read_text_cells(table.frame.iloc[:, 0])


def _codes(table: Table) -> frozenset[str]:
    cells = (cell for _, column in table.frame.items() for cell in read_text_cells(column).unique())
    return frozenset(cell for cell in cells if cell and not re.fullmatch(r"-?\d*[.,]\d+", cell))


def _matching(pattern: re.Pattern[str], table: Table) -> list[str]:
    return [
        header
        for header in table.headers
        if pattern.search(key(header)) and (table.frame[header] != "").any()
    ]


def _of_mesh_table(table: Table) -> list[Finding]:
    if "HTKSYORI" in table.headers:  # e-Stat numbers its columns, and says what they count in the next row.
        counts = [header for header, label in table.frame.iloc[0].items() if EXPOSURE.search(label)]
        keys = [{"name": table.frame[header].iloc[0].strip(), "column": header} for header in counts[:1]]
        return [Finding(table.path, "exposure", each) for each in keys] or [Finding(table.path, "unknown")]
    found = [Finding(table.path, "geology", {"unit": unit}) for unit in _matching(_GEOLOGY, table)[:1]]
    others = [header for header in table.headers if header != mesh_header(table, {})]
    numeric = [header for header in others if table.numbers(header)[0].notna().mean() > _MOSTLY_NUMBERS]
    numeric = [
        header for header in numeric if not (_GEOLOGY.search(key(header)) or EXPOSURE.search(key(header)))
    ]
    if vs30 := _vs30_header(table):
        found.append(Finding(table.path, "ground vs30", {"column": vs30}))
    else:
        found += [Finding(table.path, "covariates", {"name": each, "column": each}) for each in numeric[:1]]
    found += [
        Finding(table.path, "exposure", {"name": header, "column": header})
        for header in _matching(EXPOSURE, table)[:1]
    ]
    return found or [Finding(table.path, "unknown", note="It has mesh codes, and no column of numbers.")]


def _vs30_header(table: Table) -> str | None:
    try:
        return table.find(["vs30_m_s"]).mapping["vs30_m_s"]
    except InputError:
        return None


def _of_lines(table: Table) -> list[Finding]:
    kind = next((kind for kind, words in _OVERLAYS.items() if words.search(key(table.path.name))), None)
    if kind is None:
        return [Finding(table.path, "unknown", note="Its lines could be drawn by an [[overlays]] table.")]
    trace = Finding(table.path, "fault", {"dip": 90}, note="Set its dip, and `name` to pick one of several.")
    return [Finding(table.path, "overlays", {"kind": kind})] + [trace] * (kind == "fault")


def _of_exposure(table: Table) -> Finding:
    named = [header for header in _matching(EXPOSURE, table) if not _NO_COUNT.search(key(header))]
    counts = [header for header in named if not len(table.numbers(header)[1])]
    return Finding(
        table.path, "exposure", {"name": table.path.stem} | ({"column": counts[0]} if counts else {})
    )


def _of_polygons(table: Table) -> Finding:
    path, name = table.path, key(table.path.name.split(".")[0])
    words = [header for header in table.headers if len(table.numbers(header)[1])]
    units = _matching(_GEOLOGY, table)
    names = [header for header in _matching(_DISTRICT, table) if header in words]
    note = f"Its columns of text: {', '.join(words[:_COLUMNS_NAMED]) or 'none'}."

    def first(setting: str, headers: list[str]) -> dict[str, Any]:
        return {setting: headers[0]} if headers else {}

    vs30 = list(filter(None, [_vs30_header(table)]))
    if _GEOLOGY.search(name) or ((units or vs30) and not _DISTRICT.search(name)):
        return Finding(
            path, "geology", first("unit", units or words or vs30) | first("vs30", vs30), note=note
        )
    if EXPOSURE.search(name):
        return _of_exposure(table)
    if _BOUNDARY.search(name) or len(table.frame) == 1:
        return Finding(path, "boundary")
    # MLIT has the city in one column and its ward in the next. Which two they are depends on the year.
    if len(parts := [header for header in ("N03_003", "N03_004", "N03_005") if header in names]) > 1:
        return Finding(path, "districts", {"name": parts}, note=note)
    if names or _DISTRICT.search(name):
        distinct = sorted(names or words, key=lambda header: -table.frame[header].nunique())
        return Finding(path, "districts", first("name", distinct), note=note)
    return Finding(path, "unknown", note=f"Its polygons could be a boundary, districts or geology. {note}")
