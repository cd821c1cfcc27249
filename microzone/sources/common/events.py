"""The one reader of earthquake tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from microzone.errors import InputError, Notice, Skipped
from microzone.formats.tables.columns import VOCABULARY, Column
from microzone.formats.tables.positions import read_positions
from microzone.formats.tables.reader import read_table
from microzone.formats.tables.table import Table
from microzone.formats.unknown import TABLES, taking
from microzone.settings import matching_files
from microzone.sources.common.rows import first_error, numbers_within


def _of_event(*words: str) -> tuple[str, ...]:
    """Headers such as `Hypocenter_Lat` and `lat_epi`."""
    owners = (
        "event ev eq earthquake origin source epi epicentre epicenter epicentral epicentro episantr episenter"
    )
    owners += " hypo hypocentre hypocenter hipocentro ipocentro 震央 震源"
    pairs = list(product(owners.split(), words))
    return (*map(" ".join, pairs), *(f"{word} {owner}" for owner, word in pairs))


EVENT_LON, EVENT_LAT = (
    Column(
        f"event_{axis}",
        (short, *_of_event(axis, *like.aliases)),
        (),
        like.units,
        hemispheres=like.hemispheres,
    )
    for axis, short in (("lon", "evlo"), ("lat", "evla"))
    for like in [VOCABULARY[axis]]
)
EVENT_TYPE = Column("event_type", ("地震タイプ",), ("type",), text=True)
CRUSTAL = ("crustal", "地殻内")
DEPTH_RANGE_KM, MAGNITUDE_RANGE = (-10.0, 750.0), (-3.0, 10.0)
EPICENTRE_RANGES = {EVENT_LON.name: (-180, 360), EVENT_LAT.name: (-90, 90)}
DISTANCE_RANGE_KM = (0, 20_040)
"""Half way round the Earth."""

_ID = Column("id", weak=("code", "name", "no", "番号"), text=True)


@dataclass(frozen=True)
class Events:
    frame: pd.DataFrame
    """Indexed by the event's code: `lon`, `lat`, `depth_km`, `magnitude` (NaN if not given), `time` (UTC,
    which a time with no zone is taken for; NaT if not given) and `type` ("" if not given)."""
    skipped: tuple[Skipped, ...]
    notices: tuple[Notice, ...]
    mapping: Mapping[str, str]


def read_events(path: Path, encoding: str | None = None, columns: Mapping[str, str] | None = None) -> Events:
    """Read a table, or a glob of them. Of `columns`, those that name one of its headers apply."""
    with taking("`events`", f"{TABLES}; or ShakeMap's event.xml"):
        parts = [_read(read_table(file, encoding=encoding), columns or {}) for file in matching_files(path)]
    rows = pd.concat([rows for rows, _, _ in parts], ignore_index=True)
    good = rows["error"] == ""
    rows = rows[~(good & rows.duplicated(["event", "lon", "lat", "depth_km", "error"]))]
    clash = rows[rows["error"] == ""].duplicated("event", keep=False)
    rows.loc[clash.index[clash], "error"] = "this code is given to more than one hypocentre"
    bad = rows[rows["error"] != ""]
    skipped = tuple(Skipped(r.error, r.path, r.row, f"event {r.event}".strip()) for r in bad.itertuples())
    if len(bad) == len(rows):
        problem = f"No earthquake is usable: {skipped[0].reason}"
        raise InputError(problem, "Each needs a code, lon, lat and depth_km.", path, skipped[0].row)
    frame = rows[rows["error"] == ""].set_index("event").drop(columns=["error", "path", "row"])
    return Events(frame, skipped, tuple(notice for _, notices, _ in parts for notice in notices), parts[0][2])


def epicentres(rows: pd.DataFrame) -> np.ndarray:
    """Of the earthquakes that rows of readings belong to, as `SiteValues` holds them."""
    return rows.drop_duplicates("event")[[EVENT_LON.name, EVENT_LAT.name, "magnitude"]].to_numpy(float)


def _read(table: Table, columns: Mapping[str, str]) -> tuple[pd.DataFrame, list[Notice], dict[str, str]]:
    stated = {name: header for name, header in columns.items() if table.header(header) and name != "site"}
    found = table.find(["depth_km"], ["event", _ID, "magnitude", "time", EVENT_TYPE], stated)
    code = next((name for name in ("event", _ID.name, "time") if name in found), None)
    if code is None:
        raise table.missing("event")
    prefixed = table.find((), [EVENT_LON, EVENT_LAT], stated).mapping
    if len(prefixed) == 2:
        stated |= {"lon": prefixed[EVENT_LON.name], "lat": prefixed[EVENT_LAT.name]}
    positions = read_positions(table, columns=stated)
    if positions is None:
        raise table.missing("lon", "lat")
    depth_km, depth_error = numbers_within(found, "depth_km", *DEPTH_RANGE_KM)
    if found.numbers("depth_km").median() > DEPTH_RANGE_KM[1]:
        raise InputError("The depths seem to be in metres", "Head the column 'depth (m)'.", table.path)
    if depth_km.median() < 0:
        raise InputError("Most depths are negative", "Give depths as km below the surface.", table.path)
    rows = pd.DataFrame({"event": found.text(code), "lon": positions.lon, "lat": positions.lat})
    rows["depth_km"] = depth_km
    rows["magnitude"] = numbers_within(found, "magnitude", *MAGNITUDE_RANGE)[0]
    times = found.text("time") if "time" in found else pd.Series(np.nan, index=rows.index)
    rows["time"] = _times(times)
    rows["type"] = found.text(EVENT_TYPE.name).str.lower() if EVENT_TYPE.name in found else ""
    unnamed = pd.Series(np.where(rows["event"] == "", "no event code", ""), index=rows.index, dtype=object)
    rows["error"] = first_error(positions.errors.reindex(rows.index, fill_value=""), depth_error, unnamed)
    mapping = {**found.mapping, **prefixed, **positions.mapping}
    return rows.assign(path=table.path, row=rows.index), [*found.notices, *positions.notices], mapping


def _times(cells: pd.Series) -> pd.Series:
    """Only with the year first and a time of day: 01/02/2024 could be either month."""
    text = cells.astype(str).str.replace("/", "-").str.replace(r"\s*JST$", "+09:00", regex=True)
    text = text.str.replace(r"\s*(UTC|GMT)$", "", regex=True)
    whole = text.str.match(r"\d{4}-\d\d?-\d\d?[T ]\d\d?:\d\d", na=False)
    return pd.to_datetime(text.where(whole), utc=True, errors="coerce", format="ISO8601")
