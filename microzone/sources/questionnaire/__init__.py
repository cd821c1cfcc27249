"""The kind `questionnaire`: felt intensities per cell, less each earthquake's standard intensity."""

import numpy as np
import pandas as pd

from microzone.errors import InputError
from microzone.formats.station_lists import FELT
from microzone.gis.distance import east_north_km
from microzone.messages import Message, first_names
from microzone.reference import REGIONAL_MEAN, UNSTATED, Reference
from microzone.site.macroseismic.felt_cells import combine_events
from microzone.sources.common.base import SiteValues
from microzone.sources.common.events import epicentres
from microzone.sources.common.felt import warn_of_one_event, with_hypocentres
from microzone.sources.common.intensity_files import intensity_tables
from microzone.sources.common.places import located, numbered
from microzone.sources.common.reading import Reading
from microzone.sources.common.referencing import as_declared, averages_zero, is_relative, rebase
from microzone.sources.questionnaire.replies import in_cells
from microzone.sources.questionnaire.reports import report_rows, warn_of_scale
from microzone.sources.questionnaire.settings import QuestionnaireSettings
from microzone.sources.questionnaire.trend import check_earthquakes, residuals, with_distances

__all__ = ["QuestionnaireSettings", "felt_cells", "read"]

_USUAL_RESPONSES = 3
"""The fewest replies in a cell of Tsurugi et al., whose cells are of about 1 km."""
_USUAL_CELL_M = 1000.0
_FEW_CELLS = 20
"""Too few for a map. Cells of one or two replies are then better than none."""
_STRAY_FACTOR, _STRAY_KM = 5.0, 300.0
"""A report is a stray beyond both: this many times the median distance, and this far."""
_MANY_REPEATS = 0.3
"""A table of cells repeats a few places by mistake. One that repeats this share lists single replies."""
_FILES_OVERLAP = 0.15
"""Wards share the cells along their borders. Files that share more are of different earthquakes."""
_MANY_NOT_FELT = 0.2


def read(settings: QuestionnaireSettings, reading: Reading) -> SiteValues:
    tables = intensity_tables(reading, FELT)
    rows = pd.concat(report_rows(table, event, settings, reading) for table, event in tables)
    reading.require(rows)
    rows = located(rows, reading)
    if reading.need_positions or reading.has_positions or settings.event or settings.events:
        reading.require_positions()
        rows = reading.drop(rows, rows["lon"].isna(), rows["unplaced"])
    else:
        rows["site"] = rows["site"].mask(rows["site"] == "", "row " + rows["row"].astype(str))
    reading.require(rows)
    warn_of_scale(rows, reading)
    if settings.events is not None:
        rows = with_hypocentres(rows, settings.events, reading)
    cells = with_distances(felt_cells(rows, settings, reading), settings.event, reading)
    cells = _usable(cells, settings, reading)
    cells = residuals(cells, settings.directivity, reading)
    reading.require(cells)
    check_earthquakes(cells, reading)
    sites = _sites(cells, reading)
    reference = _referenced(sites, cells["standard"].notna().all(), settings, reading)
    return reading.result(sites, reference, epicentres=epicentres(cells))


def felt_cells(rows: pd.DataFrame, settings: QuestionnaireSettings, reading: Reading) -> pd.DataFrame:
    """Located reports as a row for each event and place, with the `weight` of its replies."""
    return _cells(_in_places(rows, settings, reading), reading)


def _in_places(rows: pd.DataFrame, settings: QuestionnaireSettings, reading: Reading) -> pd.DataFrame:
    """Rows with the number of their `place`, and with `responses` = 1 where they are single replies."""
    uncounted = rows["responses"].isna()
    repeats = rows.assign(place=_place_numbers(rows)).duplicated(["event", "place"]).mean() > _MANY_REPEATS
    points = rows["cell"].isna() & rows["lon"].notna()
    asked = settings.cell_m is not None or (settings.min_responses or 1) > 1
    single = uncounted & (rows["single"] | repeats | (points & asked))
    gathered = points & (single | (settings.cell_m is not None))
    if settings.cell_m is not None and not gathered.any():
        raise InputError(
            "`cell_m` gathers points, and these rows are not points", "Remove it.", settings.path
        )
    rows = rows.assign(responses=rows["responses"].mask(single, 1.0))
    if gathered.any():
        rows = pd.concat(
            [rows[~gathered], in_cells(rows[gathered], settings.cell_m or _USUAL_CELL_M, reading)]
        )
    rows["place"] = _place_numbers(rows)
    if rows["event_named"].any() or rows["event"].nunique() == 1 or settings.events is not None:
        return rows
    # Several files are several earthquakes, or parts of one survey such as a file per ward.
    overlap = rows.drop_duplicates(["event", "place"])["place"].duplicated().mean() > _FILES_OVERLAP
    if settings.event is not None and (not overlap or single.all()):
        return rows.assign(event="")
    if settings.event is None and not overlap and rows["standard"].isna().all():
        reading.warn(Message("questionnaire.files_untied"))
    return rows


def _place_numbers(rows: pd.DataFrame) -> pd.Series:
    # USGS's files round a box's corners differently, so it is known by its name.
    named = rows["box"] | rows["lon"].isna()
    spot = [rows[axis].round(5).mask(named, 0) for axis in ("lon", "lat")]
    return rows.groupby([*spot, rows["site"].where(named, "")]).ngroup()


def _cells(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """A row per event and place. `responses` counts the replies behind it, or is NaN if that is unknown.

    `weight` is that count, with the usual number for each row that has none.
    """
    if (~rows["felt"]).mean() > _MANY_NOT_FELT:
        reading.warn(Message("questionnaire.many_not_felt"))
    rows = reading.drop(rows, ~rows["felt"], '"not felt" is an upper limit, not a measurement')
    rows = reading.drop(rows, rows["responses"] == 0, "no replies")
    # Two people may well give one answer, but two means of several replies agree only by being the same.
    again = rows.duplicated(["event", "place", "intensity", "responses"]) & (rows["responses"] > 1)
    rows = reading.drop(rows, again, "repeats an earlier row")
    reading.require(rows)
    rows = rows.copy()
    weight = rows["responses"].fillna(_USUAL_RESPONSES)
    keys = [rows["event"], rows["place"]]
    merged = rows.duplicated(["event", "place"]) & rows["responses"].isna()
    if merged.any():
        reading.warn(
            Message("questionnaire.merged", count=merged.sum(), rows=first_names(rows["row"][merged]))
        )
    rows["weight"] = weight.groupby(keys).transform("sum")
    for name in ("intensity", "standard", "distance_km"):
        rows[name] = (rows[name] * weight).groupby(keys).transform("sum", min_count=1) / (
            weight.where(rows[name].notna()).groupby(keys).transform("sum")
        )
    rows["responses"] = rows["responses"].groupby(keys).transform("sum", min_count=1)
    return rows.drop_duplicates(["event", "place"]).reset_index(drop=True)


def _usable(cells: pd.DataFrame, settings: QuestionnaireSettings, reading: Reading) -> pd.DataFrame:
    if (limit := settings.max_distance_km) is not None:
        if cells["distance_km"].isna().all():
            raise InputError("`max_distance_km` needs distances", "Set `event`, or remove it.", settings.path)
        cells = reading.drop(cells, cells["distance_km"] > limit, f"beyond max_distance_km = {limit:g}")
    else:
        # A few reports from across a continent would set the slope for everyone.
        usual = cells.groupby("event")["distance_km"].transform("median")
        stray = cells["distance_km"] > np.maximum(_STRAY_FACTOR * usual, _STRAY_KM)
        cells = reading.drop(cells, stray, "far beyond the other reports; set max_distance_km to keep it")
    least = settings.min_responses or _USUAL_RESPONSES
    if settings.min_responses and cells["responses"].isna().any():
        reading.warn(Message("questionnaire.uncounted"))
    thin = cells["responses"] < least
    if not settings.min_responses and thin.mean() > 0.5 and (~thin).sum() < _FEW_CELLS:
        reading.warn(Message("questionnaire.thin_cells", count=(~thin).sum(), least=least))
        return cells
    cells = reading.drop(cells, thin, f"fewer replies than min_responses = {least}")
    reading.require(cells, "Lower `min_responses`, or raise `max_distance_km` or `cell_m`.")
    return cells


def _sites(cells: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    sites = cells.drop_duplicates("place").reset_index(drop=True)
    place_km = east_north_km(sites["lon"].iloc[0], sites["lat"].iloc[0], sites["lon"], sites["lat"])
    event, events = pd.factorize(cells["event"])
    combined = combine_events(
        event,
        pd.factorize(cells["place"])[0],
        cells["residual"].to_numpy(),
        cells["weight"].to_numpy(),
        np.column_stack(place_km),
    )
    sites["increment"], sites["increment_sd"] = combined.increment, combined.increment_sd
    sites["increment_shared_sd"] = combined.shared_sd
    if len(events) == 1:
        warn_of_one_event(reading)
    unnamed = sites["site"] == ""
    sites.loc[unnamed, "site"] = [f"cell {number + 1}" for number in sites.index[unnamed]]
    return numbered(sites, sites.groupby("site").cumcount(), reading)


def _referenced(
    sites: pd.DataFrame, supplied: bool, settings: QuestionnaireSettings, reading: Reading
) -> Reference:
    """A fitted standard is that of average ground. A supplied one is for whatever ground its maker chose."""
    if supplied:
        reference = settings.reference or (REGIONAL_MEAN if averages_zero(sites) else UNSTATED)
        as_declared(sites, reference, reading)
        return reference
    reference = settings.reference or REGIONAL_MEAN
    if not is_relative(reference):
        remedy = 'Use "regional-mean" or "site:CODE", or add a standard_intensity column for that ground.'
        raise InputError(
            f"Felt reports cannot be put against `reference` = {reference}", remedy, settings.path
        )
    rebase(sites, reference, reading)
    return reference
