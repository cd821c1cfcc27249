"""Which rows are one site, and where it is."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from microzone.errors import InputError
from microzone.formats.tables.reader import read_table
from microzone.formats.tables.table import Columns, Table
from microzone.formats.tables.values import read_text_cells
from microzone.formats.unknown import TABLES, taking
from microzone.messages import Message
from microzone.settings import matching_files
from microzone.sources.common.reading import Reading

# About 30 m: two readings of a GPS at one spot are one place.
_SAME_PLACE_DEGREES = 3e-4
_DEGREE_M = 111_000
_FOURTH_DECIMAL = 6e-5
"""How far off its lattice an arc-minute is when written with four decimals."""
_LEAST_ON_LATTICE, _MOSTLY_ROUNDED = 10, 0.9
"""So many sites are not on round numbers by chance. A few of them may have been located better."""
_LEAST_ON_AXIS, _EVEN_STEPS = 10, 0.999
"""An axis correlates with its row numbers better than this even when rounded. Sorted measurements do not."""
_SHORTEST_NUMBER = 4
"""Digits of a code. Smaller whole numbers would match an elevation or a row number by chance."""
_PLACE = ["lon", "lat", "cell", "unplaced"]


def one_site_per_row(rows: pd.DataFrame, reading: Reading, values: Sequence[str]) -> pd.DataFrame:
    """Locate rows that each stand for a site, and give each a code of its own."""
    if reading.settings.sites is None and len(rows) >= _LEAST_ON_AXIS:
        for path, part in rows.groupby("path", sort=False):
            _refuse_curve(part, values, path)
    rows = located(rows, reading)
    repeated = rows.duplicated(["site", "lon", "lat", *values]) & ((rows["site"] != "") | rows["lon"].notna())
    rows = reading.drop(rows, repeated, "repeats an earlier row")
    unnamed = rows["site"] == ""
    stems = [f"{path.stem} " for path in rows["path"][unnamed]] if rows["path"].nunique() > 1 else ""
    rows.loc[unnamed, "site"] = stems + ("row " + rows["row"][unnamed].astype(str))
    return numbered(rows, rows.groupby("site").cumcount(), reading)


def _refuse_curve(rows: pd.DataFrame, values: Sequence[str], path: Path) -> None:
    """Rows at no places of their own, which step along a frequency axis, are one site's curve."""
    if len(rows) < _LEAST_ON_AXIS or len(rows[["lon", "lat"]].dropna().drop_duplicates()) > 1:
        return
    # With a leading zero, a number is a code and counts no rows.
    numbers = pd.to_numeric(rows["site"], errors="coerce").mask(rows["site"].str.match(r"0\d"))
    if rows["site"].nunique() > 1 and numbers.isna().any():
        return
    axes = [rows[name] for name in values if name.endswith("_hz")]
    if (numbers % 1 > 0).any():
        axes.append(numbers)
    if any(_is_axis(axis.to_numpy(dtype=float)) for axis in axes):
        problem = (
            f"The {len(rows):,} rows step along a frequency axis: this is one curve, not a table of sites"
        )
        remedy = 'Give a row for each site with its code or position. Amplification is the kind "spectra".'
        raise InputError(problem, remedy, path)


def _is_axis(values: np.ndarray) -> bool:
    """Whether values run one way in even steps of frequency, period or their logarithm."""
    values = values[values > 0]
    steps = np.diff(values)
    if len(np.unique(values)) < _LEAST_ON_AXIS or not ((steps >= 0).all() or (steps <= 0).all()):
        return False
    scales = (values, 1 / values, np.log(values))
    return any(abs(np.corrcoef(np.arange(len(values)), scale)[0, 1]) > _EVEN_STEPS for scale in scales)


def sites_of_rows(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Locate rows of which a site has many. A code that appears at two places is two sites."""
    rows = _one_spelling(located(rows, reading))
    if reading.settings.sites is not None or rows["lon"].isna().all():
        return rows
    # A long table may give the position on a site's first row only.
    known = pd.Series(np.where(rows["lon"].notna(), np.arange(len(rows)), np.nan), index=rows.index)
    donor = known.groupby(rows["site"]).ffill().groupby(rows["site"]).bfill()
    donor = donor.fillna(pd.Series(np.arange(len(rows)), index=rows.index)).astype(int)
    rows[_PLACE] = rows[_PLACE].iloc[donor].set_axis(rows.index)
    place = pd.Series(0, index=rows.index)
    rest = rows[["site", "lon", "lat"]]
    while len(rest):
        away = (rest[["lon", "lat"]] - rest.groupby("site").transform("first")).abs().max(axis=1)
        rest = rest[away > _SAME_PLACE_DEGREES]
        place[rest.index] += 1
    return numbered(rows, place, reading)


def _one_spelling(rows: pd.DataFrame) -> pd.DataFrame:
    """Codes that differ only in case, spaces and hyphens are one site, unless their positions differ."""
    codes = (
        rows["site"].value_counts(sort=False).sort_values(ascending=False, kind="stable").index.to_series()
    )
    plain = codes.str.casefold().str.replace(r"(?<!\d)[-_ ]+|[-_ ]+(?!\d)", "", regex=True)
    if plain.is_unique:
        return rows
    alike = rows[rows["site"].isin(codes[plain.duplicated(keep=False)])]
    places = alike.sort_values("lon", key=pd.isna, kind="stable").drop_duplicates("site").set_index("site")
    usual = codes[places.index].groupby(plain).transform(lambda own: codes[codes.isin(own)].iloc[0])
    for code, main in usual[usual != usual.index].items():
        away = np.abs(places.loc[code, ["lon", "lat"]] - places.loc[main, ["lon", "lat"]]).astype(float)
        if not away.max() > _SAME_PLACE_DEGREES:
            if np.isnan(places.loc[code, "lon"]):
                rows.loc[rows["site"] == code, _PLACE] = places.loc[main, _PLACE].to_numpy()
            rows.loc[rows["site"] == code, "site"] = main
    return rows


def numbered(rows: pd.DataFrame, place: pd.Series, reading: Reading) -> pd.DataFrame:
    """Later uses of a code, counted from 0 in `place`, become CODE#2, CODE#3 and so on."""
    later = (place > 0) & (rows["site"] != "")
    if not later.any():
        return rows
    rows = rows.copy()
    repeated = rows["site"].isin(rows["site"][later])
    reading.flag(rows, repeated, "repeated-code", Message("sites.repeated_code"))
    mark = "#"
    while (names := rows["site"][later] + mark + (place[later] + 1).astype(str)).isin(rows["site"]).any():
        mark += "#"
    rows.loc[later, "site"] = names
    return rows


def counts_rows(table: Table, header: str) -> bool:
    """Whether a column only numbers the rows: 1, 2, 3 or 0, 1, 2."""
    cells = table.frame[header].str.strip()
    return len(cells) > 1 and any(
        cells.iloc[0] == str(start) and cells.tolist() == list(map(str, range(start, start + len(cells))))
        for start in (0, 1)
    )


def block_codes(found: Columns) -> pd.Series | str:
    """The site of each row, where a site has many. With no codes, the file is one site.

    A code written once beside a block of rows, as in merged cells, holds for the whole block.
    """
    if "site" not in found or counts_rows(found.table, found.mapping["site"]):
        return found.table.path.stem
    codes = found.text("site")
    return codes.mask(codes == "").ffill().fillna("")


def located(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The rows, numbered afresh, with the positions that the `sites` file gives their codes."""
    rows = rows.reset_index(drop=True)
    path = reading.settings.sites
    if path is None or not len(rows):
        return rows
    number, codes = pd.factorize(rows["site"].to_numpy())
    tables = (read_table(file, encoding=reading.settings.encoding) for file in matching_files(path))
    with taking("`sites`", TABLES):
        listed = pd.concat([_listed(table, codes, reading) for table in tables], ignore_index=True)
    listed = listed[listed["site"] != ""].sort_values("lon", key=pd.isna, kind="stable")
    spread = listed.groupby("site")[["lon", "lat"]].transform("max") - listed[["lon", "lat"]]
    twice = listed["site"].isin(listed["site"][spread.max(axis=1) > _SAME_PLACE_DEGREES])
    listed.loc[twice, _PLACE] = [np.nan, np.nan, None, f"{path.name} puts this code at more than one place"]
    listed = listed.drop_duplicates("site").set_index("site")
    matches = matched_codes(codes, listed.index)
    if not any(matches):
        example = f"such as {codes[0]!r}" if codes[0] else "(it has no column of site codes)"
        problem = f"None of the site codes of {reading.settings.path.name} {example} is in this file"
        raise InputError(problem, 'Name the column of codes, as in `columns = { site = "Code" }`.', path)
    places = listed.reindex(matches)
    places["unplaced"] = places["unplaced"].fillna(f"no position: the code is not in {path.name}")
    places["cell"] = np.where(places["lon"].notna(), places["cell"], None)
    for column in _PLACE:
        rows[column] = pd.Series(
            places[column].to_numpy()[number], dtype=float if column in _PLACE[:2] else object
        )
    return rows


def _listed(table: Table, codes: np.ndarray, reading: Reading) -> pd.DataFrame:
    positions = reading.positions(table)
    if positions is None:
        raise table.missing("lon", "x", "mesh")
    return pd.DataFrame(
        {
            "site": _code_column(table, codes, reading),
            "lon": positions.lon,
            "lat": positions.lat,
            "cell": None if positions.cells is None else positions.cells.to_numpy(),
            "unplaced": positions.errors.map(lambda why: f"{why} in {table.path.name}").reindex(
                table.frame.index, fill_value=""
            ),
        }
    ).astype({"cell": object, "unplaced": object})


def _code_column(table: Table, codes: np.ndarray, reading: Reading) -> pd.Series:
    """The column headed as the sites' codes or, if that holds none of them, the one that holds most."""

    def shared(cells: pd.Series) -> int:
        return sum(map(bool, matched_codes(codes, cells.unique())))

    found = table.find((), ["site"], reading.stated(table))
    if "site" in found and (shared(found.text("site")) or "site" in reading.stated(table)):
        reading.used(table, found.mapping)
        return found.text("site")
    if not all(code.isdigit() and len(code) < _SHORTEST_NUMBER for code in codes) and table.headers:
        header = max(table.headers, key=lambda header: shared(read_text_cells(table.frame[header])))
        if shared(cells := read_text_cells(table.frame[header])):
            reading.details["sites_joined_on"] = header
            return cells
    if "site" not in found:
        raise table.missing("site")
    return found.text("site")


def matched_codes(codes: Iterable[str], listed: Iterable[str]) -> list[str]:
    """For each code its spelling in another file, or "".

    Case, the leading zeros that a spreadsheet drops and a file's ending are forgiven, if only one code fits.
    """
    wanted, known = list(codes), set(listed)
    if known.issuperset(wanted):
        return wanted
    loose: dict[str, str] = {}
    for code in known.difference(wanted):
        loose[_loosely(code)] = "" if _loosely(code) in loose else code
    return [code if code in known else loose.get(_loosely(code), "") for code in wanted]


def _loosely(code: str) -> str:
    code = re.sub(r"\.(hv|csv|tsv|txt|dat|saf|sac|mseed|miniseed|0)$", "", code.casefold())
    return re.sub(r"^0+(?=.)", "", code)


def warn_if_rounded(sites: pd.DataFrame, reading: Reading) -> None:
    """Positions on a coarse lattice limit the detail that a map can have."""
    if per_degree := _rounding(sites):
        error_m = round(_DEGREE_M / per_degree / 2, -2)
        reading.details["position_error_m"] = error_m
        step = Message("sites.arc_minute") if per_degree == 60 else f"{1 / per_degree:g}°"
        reading.warn(Message("sites.rounded", step=step, error_m=error_m))


def position_sd_m(sites: pd.DataFrame) -> np.ndarray:
    """Each position's error in one direction.

    Where none is stated, it is that of a point anywhere in its cell, or within the rounding of its degrees.
    """
    per_degree = _rounding(sites)
    side_degrees = np.sqrt(
        shapely.area(sites["cell"].to_numpy()) * np.cos(np.radians(sites["lat"].to_numpy()))
    )
    side_m = _DEGREE_M * np.nan_to_num(side_degrees, nan=1 / per_degree if per_degree else 0)
    return np.where(sites["position_sd_m"].isna(), side_m / np.sqrt(12), sites["position_sd_m"])


def _rounding(sites: pd.DataFrame) -> int | None:
    """The steps to a degree, where the points' positions are rounded."""
    degrees = sites.loc[sites["cell"].isna(), ["lon", "lat"]].dropna().drop_duplicates().to_numpy()
    for per_degree in (10, 60, 100) if len(degrees) >= _LEAST_ON_LATTICE else ():
        on_lattice = np.abs(degrees - np.round(degrees * per_degree) / per_degree) < _FOURTH_DECIMAL
        if on_lattice.all(axis=1).mean() > _MOSTLY_ROUNDED:
            return per_degree
    return None
