"""The kind `intensities`: a network's readings of many earthquakes, reduced to a term per station."""

import numpy as np
import pandas as pd

from microzone.errors import InputError
from microzone.flags import NOT_MAPPED
from microzone.formats.station_lists import INSTRUMENT
from microzone.formats.tables.columns import Column
from microzone.formats.tables.table import Table
from microzone.gis.distance import hypocentral_distance_km
from microzone.reference import REGIONAL_MEAN
from microzone.sources.common.base import SiteValues
from microzone.sources.common.events import (
    DEPTH_RANGE_KM,
    DISTANCE_RANGE_KM,
    EPICENTRE_RANGES,
    EVENT_LAT,
    EVENT_LON,
    EVENT_TYPE,
    MAGNITUDE_RANGE,
    epicentres,
)
from microzone.sources.common.felt import (
    read_intensities,
    stated_scale,
    warn_of_decay,
    with_hypocentres,
)
from microzone.sources.common.intensity_files import intensity_tables
from microzone.sources.common.places import sites_of_rows, warn_if_rounded
from microzone.sources.common.reading import Reading
from microzone.sources.common.referencing import rebase
from microzone.sources.common.rows import first_error, has_flag, numbers_within
from microzone.sources.intensities.settings import IntensitySettings
from microzone.sources.intensities.terms import arias_amplifications, station_increments

_PGA = Column("pga_gal")
_MANY_REPEATS = 0.3
"""One earthquake's table repeats a few stations. One that repeats this share holds several earthquakes."""
_READING = ["path", "row", "site", "event", "magnitude", "type", "intensity", "arias_m_s", "pga_gal"]


def read(settings: IntensitySettings, reading: Reading) -> SiteValues:
    rows = pd.concat([_rows(*each, settings, reading) for each in intensity_tables(reading, INSTRUMENT)])
    reading.require(rows)
    rows = sites_of_rows(rows, reading)
    if reading.need_positions or reading.has_positions or rows["distance_km"].isna().any():
        reading.require_positions()
        rows = reading.drop_groups(rows, rows["lon"].isna(), "site", rows["unplaced"])
    reading.require(rows)
    if settings.events is not None:
        rows = with_hypocentres(rows, settings.events, reading)
    places = (rows[name] for name in ("event_lon", "event_lat", "depth_km", "lon", "lat"))
    sites = rows.drop_duplicates("site")[["site", "lon", "lat", "cell"]].assign(flags="")
    for word in ("repeated-code", "synthetic"):  # Other flags describe one record, and not its station.
        reading.flag(sites, sites["site"].isin(rows["site"][has_flag(rows, word)]), word)
    listed, events = rows["distance_km"], rows.drop_duplicates("event")
    hypocentral_km = hypocentral_distance_km(*places)
    rows = rows[_READING].assign(
        distance_km=np.where(listed.isna(), hypocentral_km, listed), hypocentral_km=hypocentral_km
    )
    rows = _filtered(rows, settings, reading)
    reading.require(rows, "Check the filters, the events' codes and the positions.")

    increments, earthquakes = station_increments(rows, settings, reading)
    sites = sites.join(
        increments.set_axis(["increment", "increment_sd", "increment_shared_sd"], axis=1), on="site"
    )
    sites = sites.join(arias_amplifications(rows, settings, reading), on="site")
    sites = sites[sites[["increment", "arias_amplification"]].notna().any(axis=1)].copy()
    reading.require(sites, "Stations must share earthquakes. Lower `min_stations` or `min_readings`.")
    if rows["event_no"].nunique() == 1 or listed.nunique() == 1:
        # Among several earthquakes at their own distances, a trend across the network may well be ground.
        widest = rows[rows["event_no"] == rows["event_no"].mode()[0]]
        terms = sites.set_index("site")[["lon", "lat", "increment"]].rename(columns={"increment": "residual"})
        warn_of_decay(widest["event"].iloc[0], widest.join(terms, on="site"), reading)
    reference = settings.reference or REGIONAL_MEAN
    rebase(sites, reference, reading)
    warn_if_rounded(sites, reading)
    used = epicentres(events[events["event"].isin(rows["event"])])
    return reading.result(sites, reference, earthquakes=earthquakes, epicentres=used)


def _rows(table: Table, event: str, settings: IntensitySettings, reading: Reading) -> pd.DataFrame:
    hypocentre: list[str | Column] = [EVENT_LON, EVENT_LAT, "depth_km", "magnitude", EVENT_TYPE]
    optional: list[str | Column] = ["event", "intensity", "arias_m_s", _PGA]
    found = reading.find(table, ["site"], optional + (hypocentre if settings.events is None else []))
    if "intensity" not in found and "arias_m_s" not in found:
        raise table.missing("intensity", "arias_m_s")
    if stated_scale(found) == "mmi":
        remedy = 'Use the kind "questionnaire" with scale = "mmi", which converts them.'
        raise InputError("These are Mercalli intensities, not JMA's", remedy, table.path)
    rows = reading.rows(table, found.text("site"))
    rows["event"] = found.text("event") if "event" in found else event
    rows["event_named"] = "event" in found
    if "event" not in found and rows["site"].duplicated().mean() > _MANY_REPEATS:
        raise table.missing("event")
    rows["intensity"], error = read_intensities(found, "intensity", "jma", required="arias_m_s" not in found)
    rows["arias_m_s"], arias_error = numbers_within(found, "arias_m_s", 1e-20, 1e3, required=False)
    rows["pga_gal"] = numbers_within(found, _PGA.name, 0, np.inf)[0]
    error = first_error(error, arias_error)
    rows["distance_km"] = np.nan
    if settings.events is None:
        stated = (EVENT_LON.name, EVENT_LAT.name, "depth_km")
        if not all(name in found and found.numbers(name).notna().any() for name in stated):
            distances = reading.find(table, (), ["distance_km"])
            if not distances.mapping:
                remedy = (
                    "Set `events` (--events) to a table of event, lon, lat and depth_km, or add distance_km."
                )
                raise InputError("The earthquakes' positions are not known", remedy, table.path)
            rows["distance_km"], unknown = numbers_within(distances, "distance_km", *DISTANCE_RANGE_KM)
            error = first_error(error, unknown)

        for name, (low, high) in {**EPICENTRE_RANGES, "depth_km": DEPTH_RANGE_KM}.items():
            rows[name], unplaced = numbers_within(found, name, low, high, rows["distance_km"].isna().all())
            error = first_error(error, unplaced)
        rows["magnitude"] = numbers_within(found, "magnitude", *MAGNITUDE_RANGE)[0]
        rows["type"] = found.text(EVENT_TYPE.name).str.lower() if EVENT_TYPE.name in found else ""
    rows = reading.drop(rows, error != "", error)
    for word in NOT_MAPPED:
        rows = reading.drop(rows, has_flag(rows, word), f"the record is flagged {word}")
    rows = reading.drop(rows, (rows["site"] == "") | (rows["event"] == ""), "no site or event code")
    return reading.drop(rows, rows["intensity"].isna() & rows["arias_m_s"].isna(), "the reading is blank")


def _filtered(rows: pd.DataFrame, settings: IntensitySettings, reading: Reading) -> pd.DataFrame:
    for key, column in (
        ("min_magnitude", "magnitude"),
        ("max_magnitude", "magnitude"),
        ("min_distance_km", "distance_km"),
        ("max_distance_km", "distance_km"),
    ):
        if (limit := getattr(settings, key)) is not None:
            inside = rows[column] >= limit if key.startswith("min") else rows[column] <= limit
            rows = reading.drop_groups(rows, ~inside, "event", f"does not meet {key} = {limit:g}")
    # Two readings of one event share its error, and must not count as two events.
    rows = rows.assign(event_no=pd.factorize(rows["event"])[0], site_no=pd.factorize(rows["site"])[0])
    twice = rows.duplicated(["event_no", "site_no"], keep=False)
    if twice.any():
        values = ["intensity", "arias_m_s"]
        rows.loc[twice, values] = rows[twice].groupby(["event", "site"])[values].transform("mean")
        again = rows.duplicated(["event", "site"])
        rows = reading.drop_groups(
            rows, again, "site", "a second reading of one event; averaged with the first"
        )
    return rows
