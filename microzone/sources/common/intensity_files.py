"""The files of an intensity source as tables: which of them count, and which earthquake each is of."""

import os
import re
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from microzone.errors import InputError, Skipped
from microzone.formats.felt_reports import (
    by_fineness,
    emsc_members,
    product_event,
    suspect_rows,
    with_place_names,
)
from microzone.formats.station_lists import FELT, INSTRUMENT, is_station_list
from microzone.formats.tables.reader import read_table
from microzone.formats.tables.table import Table
from microzone.gis.distance import LEAST_TO_LOCATE, locate
from microzone.messages import Message
from microzone.motion.intensity import intensity_from_pga, intensity_from_pgv
from microzone.motion.mercalli import NOT_FELT, jma_from_mercalli
from microzone.sources.common.felt import stated_scale
from microzone.sources.common.reading import Reading
from microzone.sources.common.several_events import with_events

_SUFFIXES = (".geojson", ".json", ".xml")
_HYPOCENTRE = ["event_lon", "event_lat", "depth_km"]
_GAL_PER_PERCENT_G = 9.80665


def intensity_tables(reading: Reading, station_type: str | None) -> list[tuple[Table, str]]:
    """Each table, with the code of its earthquake for the case that it has no `event` column.

    Of a ShakeMap station list only the `FELT` reports or the `INSTRUMENT`s are kept, or with None both, as
    tables of their own. An event.xml among the files gives its hypocentre to the tables beside it.
    """
    tables, origins = _read(reading.files(_SUFFIXES), reading, station_type)
    if not tables and reading.settings.path.is_dir():
        reading.skipped.clear()
        tables = _read(reading.files(), reading, station_type)[0]
    reading.require(tables, "Give a file of intensities or felt reports, or the folder that holds them.")
    if station_type is None:
        tables = [part for table in tables for part in _by_type(table)]
    elif any(_has(table, station_type) for table in tables):
        tables = [part for table in tables if (part := _only(table, station_type, reading))]
    elif station_type == INSTRUMENT and any(_has(table, FELT) for table in tables):
        remedy = 'Use the kind "questionnaire".'
        raise InputError("The list holds felt reports, and no instruments", remedy, reading.settings.path)
    elif any(_has(table, INSTRUMENT) for table in tables):
        reading.warn(Message("questionnaire.instruments_only"))

    events = _event_codes([table.path for table in tables], origins)
    if station_type != INSTRUMENT:
        instruments = [table for table in tables if not station_type and _has(table, INSTRUMENT)]
        reports = [table for table in tables if station_type or not _has(table, INSTRUMENT)]
        tables = instruments + _without_repeats(reports, events, reading)
    ready = []
    for table in tables:
        origin, stated = origins.get(table.path.parent), {}
        if origin is not None and origin["event"] == events[table.path]:
            stated = origin.reindex([*_HYPOCENTRE, "magnitude"]).dropna().to_dict()
        if table.path.suffix == ".geojson" and product_event(table.path) is not None:
            stated["scale"] = "MMI"  # Some versions of DYFI head their values only "intensity".
        if stated:
            table = replace(table, frame=table.frame.assign(**stated).astype(object))
        felt = station_type == FELT or (station_type is None and not _has(table, INSTRUMENT))
        table = with_place_names(_located(table)) if felt else _as_jma(table, reading)
        ready.append((with_events(table, reading), events[table.path]))
    return ready


def _read(
    files: list[Path], reading: Reading, station_type: str | None
) -> tuple[list[Table], dict[Path, pd.Series]]:
    """The tables, and the earthquake of each folder that has an event.xml."""
    tables, origins = [], {}
    listed = set(filter(is_station_list, files))
    among_others = len(files) > 1 or reading.settings.path.is_dir()
    for path in reading.each(files):
        if members := [] if reading.settings.sheet else emsc_members(path):
            for name in members:
                table = read_table(path, encoding=reading.settings.encoding, sheet=name)
                tables.append(replace(table, path=path / PurePosixPath(name).name))
        elif path in listed and "site" not in (table := reading.table(path)).headers:
            origins[path.parent] = table.frame.iloc[0]
        elif path in listed:
            tables.append(table)
        elif among_others and (listed or path.suffix.lower() in _SUFFIXES):
            tables += _if_intensities(path, reading, station_type)
        else:
            tables.append(reading.table(path))
    return tables, origins


def _if_intensities(path: Path, reading: Reading, station_type: str | None) -> list[Table]:
    """ShakeMap's folders hold grids, contours and ruptures too, which are named and passed over."""
    try:
        table = reading.table(path)
        found = table.find((), ["intensity", "arias_m_s"], reading.stated(table))
    except InputError as error:
        reading.skipped.append(Skipped(error.problem, path, error.row))
        return []
    if station_type == INSTRUMENT and stated_scale(found) == "mmi":
        reading.skipped.append(Skipped('felt reports, which the kind "questionnaire" reads', path))
    elif found.mapping or getattr(reading.settings, "scoring", None):
        return [table]
    else:
        reading.skipped.append(Skipped("the file holds no intensities", path))
    return []


def _has(table: Table, station_type: str) -> bool:
    return "station_type" in table.headers and (table.frame["station_type"] == station_type).any()


def _by_type(table: Table) -> list[Table]:
    if "station_type" not in table.headers:
        return [table]
    return [replace(table, frame=part) for _, part in table.frame.groupby("station_type")]


def _only(table: Table, station_type: str, reading: Reading) -> Table | None:
    other, kind = (INSTRUMENT, "intensities") if station_type == FELT else (FELT, "questionnaire")
    if not _has(table, other):
        return table
    kept = table.frame["station_type"] != other
    what = "instruments" if other == INSTRUMENT else "felt reports"
    reason = f'{(~kept).sum():,} {what}, which a source of the kind "{kind}" reads'
    reading.skipped.append(Skipped(reason, table.path))
    return replace(table, frame=table.frame[kept]) if kept.any() else None


def _event_codes(files: list[Path], origins: dict[Path, pd.Series]) -> dict[Path, str]:
    """The id in the event.xml beside a file, else what its name says, else the name of its folder."""
    folders = {path.parent for path in files}
    # USGS gives every earthquake's file the same name, so there the folder tells them apart.
    by_folder = len({(path.parent, path.stem) for path in files}) > len({path.stem for path in files})
    codes = {}
    for path in files:
        named, origin = product_event(path), origins.get(path.parent)
        rivals = {product_event(other) for other in files if other.parent == path.parent} - {None, ""}
        if origin is not None and (not named or len(rivals) == 1 or named.endswith(origin["event"])):
            codes[path] = origin["event"]
        elif by_folder or (named == "" and len(folders) > 1):
            alike = len({folder.name for folder in folders}) < len(folders)
            shown = path.parent.relative_to(os.path.commonpath(list(folders))) if alike else path.parent.name
            codes[path] = Path(shown).as_posix()
        elif named == "":
            codes[path] = by_fineness(other for other in files if product_event(other) == "")[0].stem
        else:
            codes[path] = named or re.split("_dyfi|_cdi", path.stem)[0]
    return codes


def _without_repeats(tables: list[Table], events: dict[Path, str], reading: Reading) -> list[Table]:
    products = by_fineness(table.path for table in tables)
    repeated = set(products) - set({events[path]: path for path in reversed(products)}.values())
    reading.skipped += [Skipped("another file holds the same replies", path) for path in sorted(repeated)]
    return [table for table in tables if table.path not in repeated]


def _located(table: Table) -> Table:
    """With the hypocentre that a station list gives only by its distances."""
    if "hypocentral_km" not in table.headers or _HYPOCENTRE[0] in table.headers:
        return table
    known = pd.concat([table.numbers(name)[0] for name in ("lon", "lat", "hypocentral_km")], axis=1).dropna()
    if len(known) < LEAST_TO_LOCATE:
        return table
    found = locate(*known.to_numpy().T)
    cells = dict(zip(_HYPOCENTRE, map(str, (found.lon, found.lat, found.depth_km)), strict=True))
    return replace(table, frame=table.frame.assign(**cells).astype(object)) if found.fits else table


def _as_jma(table: Table, reading: Reading) -> Table:
    """A station list's instruments as readings of JMA intensity. Any other table is left as it is."""
    if not _has(table, INSTRUMENT):
        return table

    def positive(*headers: str, least: float = 0) -> pd.Series:
        header = next((name for name in headers if name in table.headers), None)
        values = table.numbers(header)[0] if header else pd.Series(np.nan, index=table.frame.index)
        return values.where(values > least)

    measures = {
        "PGV": intensity_from_pgv(positive("pgv")),
        "PGA": intensity_from_pga(positive("pga") * _GAL_PER_PERCENT_G),
        "Mercalli intensity": jma_from_mercalli(positive("intensity", "cdi", least=NOT_FELT)),
    }
    # One measure serves a whole list, since each is offset from the others: the best that most stations have.
    counts = {name: np.isfinite(values).sum() for name, values in measures.items()}
    name = next(name for name, count in counts.items() if 2 * count >= max(counts.values()))
    reading.details["intensity_from"] = name
    frame = table.frame.filter(["site", "lon", "lat", *_HYPOCENTRE, "magnitude"])
    frame = frame.assign(jma_intensity=np.asarray(measures[name]).astype(str))
    # The list's own distances are to the rupture, which tells more than the hypocentre does.
    if (distance_km := positive("distance", "dist", least=-1)).notna().all() and distance_km.nunique() > 1:
        frame = frame.drop(columns=_HYPOCENTRE, errors="ignore").assign(distance_km=distance_km.astype(str))
    reasons = suspect_rows(table).mask(~np.isfinite(measures[name]), f"no unflagged horizontal {name}")
    return replace(table, frame=frame.astype(object), broken=reasons[reasons != ""].to_dict())
