"""One earthquake's readings, from any file that the kinds `intensities` and `questionnaire` take."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from microzone.errors import InputError, Notice, Skipped
from microzone.flags import NOT_MAPPED
from microzone.formats.tables.table import Table
from microzone.messages import first_names
from microzone.progress import silent
from microzone.reference import REGIONAL_MEAN
from microzone.scenario.settings import ObservedFile
from microzone.site.macroseismic.felt_cells import CELL_EVENT_SD, REPLY_SD
from microzone.site.station_terms import EVENT_PATTERN_SD
from microzone.sources.common.base import SiteValues
from microzone.sources.common.felt import read_intensities, stated_scale
from microzone.sources.common.intensity_files import intensity_tables
from microzone.sources.common.places import located, matched_codes, position_sd_m
from microzone.sources.common.reading import Reading
from microzone.sources.common.rows import has_flag
from microzone.sources.questionnaire import felt_cells
from microzone.sources.questionnaire.reports import report_rows, warn_of_scale
from microzone.sources.questionnaire.settings import QuestionnaireSettings

_CLASS_WIDTHS = {0: 1, 1: 1, 2: 1, 3: 1, 4: 1, 4.75: 0.5, 5.25: 0.5, 5.75: 0.5, 6.25: 0.5, 5: 1, 6: 1, 7: 1}
"""By the middle of each of JMA's classes. Until 1996, classes 5 and 6 were not halved."""
_FELT_LEVEL_SD = {"jma": CELL_EVENT_SD, "mmi": 0.5}
"""How far an earthquake's felt reports may all be off. South Napa's, converted, are about that low."""
_MANY_REPEATS = 0.3
_FEWEST_REPEATS = 3
"""A few stations have two sensors. A table that repeats more, and this share, holds several earthquakes."""


@dataclass(frozen=True)
class Readings:
    table: pd.DataFrame
    """A row per place: `site`, `lon`, `lat`, `position_sd_m`, `intensity` on JMA's scale, the `sd` of that as
    a measurement, whether it is `felt`, its `responses`, the `shared_sd` of all such, `path` and `row`."""
    skipped: tuple[Skipped, ...]
    notices: tuple[Notice, ...]


def read_observed(name: str, file: ObservedFile, sources: Mapping[str, SiteValues]) -> Readings:
    """Stations that come with no positions take those of the `sources`' sites with the same codes."""
    keys = {key: value for key, value in file if key not in ("kind", "event")}
    settings = QuestionnaireSettings(name=name, kind="questionnaire", **keys)
    reading = Reading(settings, silent, need_positions=True)
    rows = pd.concat(
        _felt_rows(table, settings, reading)
        if _is_felt(table, file, reading)
        else _station_rows(table, reading)
        for table in _of_one_earthquake(intensity_tables(reading, None), file, reading)
    )
    reading.require(rows)
    rows = located(rows, reading)
    if not reading.has_positions:
        rows = _at_known_sites(rows, sources, reading)
    rows = reading.drop(rows, rows["lon"].isna(), rows["unplaced"])
    reading.require(rows)
    parts = [
        _felt(part, settings, reading) if felt else _stations(part, reading)
        for felt, part in rows.groupby(rows["shared_sd"] > 0)
    ]
    table = pd.concat(parts, ignore_index=True)
    table["site"] = table["site"].mask(table["site"] == "", "row " + table["row"].astype(str))
    found = reading.result(table, REGIONAL_MEAN)
    table["position_sd_m"] = position_sd_m(found.sites)
    columns = [
        "site",
        "lon",
        "lat",
        "position_sd_m",
        "intensity",
        "sd",
        "shared_sd",
        "felt",
        "responses",
        "path",
        "row",
    ]
    return Readings(table.reindex(columns=columns), found.skipped, found.notices)


def _is_felt(table: Table, file: ObservedFile, reading: Reading) -> bool:
    """Only people give Mercalli intensities, or a number of replies."""
    if file.kind or file.scoring:
        return file.kind != "intensities"
    found = table.find((), ["intensity", "responses"], reading.stated(table))
    return "mmi" in (file.scale, stated_scale(found)) or "responses" in found


def _felt_rows(table: Table, settings: QuestionnaireSettings, reading: Reading) -> pd.DataFrame:
    rows = report_rows(table, "", settings, reading)
    return rows.assign(shared_sd=_FELT_LEVEL_SD[reading.details["scale"]])


def _station_rows(table: Table, reading: Reading) -> pd.DataFrame:
    found = reading.find(table, ["intensity"], ["site"])
    if stated_scale(found) == "mmi":
        raise InputError("These are Mercalli intensities, not JMA's", "Remove `kind`.", table.path)
    rows = reading.rows(table, found.text("site") if "site" in found else None)
    rows["intensity"], error = read_intensities(found, "intensity", "jma")
    return rows.assign(shared_sd=0.0, error=error)


def _of_one_earthquake(tables: list[tuple[Table, str]], file: ObservedFile, reading: Reading) -> list[Table]:
    """Files that name no earthquake in a column are parts of one, unless `event` picks among them."""
    events = []
    for table, code in tables:
        found = reading.find(table, (), ["event"])
        unnamed = pd.Series(code if file.event else "", index=table.frame.index)
        events.append(found.text("event") if "event" in found else unnamed)
    codes = [code for code in pd.concat(events).unique() if code]
    if file.event is None:
        if len(codes) > 1:
            remedy = f'Pick one, as in observed = {{ path = "{file.path.name}", event = "{codes[0]}" }}.'
            raise InputError(f"These are the readings of {len(codes):,} earthquakes", remedy, file.path)
        return [table for table, _ in tables]
    if not (code := matched_codes([file.event], codes)[0]):
        remedy = f"The earthquakes here are {first_names(codes)}."
        raise InputError(f"There is no reading of the earthquake {file.event!r}", remedy, file.path)
    return [
        replace(table, frame=table.frame[event == code])
        for (table, _), event in zip(tables, events, strict=True)
        if (event == code).any()
    ]


def _at_known_sites(rows: pd.DataFrame, sources: Mapping[str, SiteValues], reading: Reading) -> pd.DataFrame:
    known = pd.DataFrame(columns=["site", "lon", "lat"])
    if sources:
        known = pd.concat(pd.DataFrame(source.sites[known.columns]) for source in sources.values())
    known = known.drop_duplicates().drop_duplicates("site", keep=False).set_index("site")
    codes = rows["site"].unique()
    places = known.reindex(rows["site"].map(dict(zip(codes, matched_codes(codes, known.index), strict=True))))
    if places["lon"].isna().all():
        reading.require_positions()
    lon, lat = places.to_numpy(float).T
    return rows.assign(lon=lon, lat=lat, unplaced="no position: the code is not that of one site of the map")


def _stations(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    rows = reading.drop(rows, rows["error"] != "", rows["error"])
    for word in NOT_MAPPED:
        rows = reading.drop(rows, has_flag(rows, word), f"the record is flagged {word}")
    place = ["site", "lon", "lat"]
    rows = reading.drop(rows, rows.duplicated([*place, "intensity"]), "repeats an earlier row")
    reading.require(rows)
    again = rows.duplicated(place)
    if again.sum() >= _FEWEST_REPEATS and again.mean() > _MANY_REPEATS:
        remedy = "Keep one earthquake's rows, or add a column `event` and pick one with `event`."
        raise InputError("Many stations have several readings", remedy, rows["path"].iloc[0])
    # A table of classes knows each intensity only to within its class.
    widths = rows["intensity"].map(_CLASS_WIDTHS)
    sd = widths / np.sqrt(12) if widths.notna().all() and len(rows) > 1 else 0.0
    rows = rows.assign(intensity=rows.groupby(place)["intensity"].transform("mean"), sd=sd, felt=False)
    return reading.drop(rows, again, "a second reading of one event; averaged with the first")


def _felt(rows: pd.DataFrame, settings: QuestionnaireSettings, reading: Reading) -> pd.DataFrame:
    marks = ("box", "single", "scale_assumed", "felt", "event_named")
    rows = rows.astype(dict.fromkeys(marks, bool)).assign(event="")
    warn_of_scale(rows, reading)
    cells = felt_cells(rows, settings, reading)
    # The earthquake's own pattern is an error in a site's increment, but here it is what is measured.
    variance = CELL_EVENT_SD**2 - EVENT_PATTERN_SD**2 + REPLY_SD**2 / cells["weight"]
    return cells.assign(sd=np.sqrt(variance), felt=True)
