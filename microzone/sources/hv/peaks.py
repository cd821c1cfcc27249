"""A table of H/V peaks, as rows of `f0_hz`, `a0`, `height_factor` and `curve`."""

from dataclasses import replace
from itertools import repeat

import numpy as np
import pandas as pd

from microzone.errors import InputError
from microzone.formats.tables.cells import is_blank
from microzone.formats.tables.columns import VOCABULARY, Column
from microzone.formats.tables.headers import key, names_of
from microzone.formats.tables.table import Columns, Table
from microzone.site.hv import toshinawa
from microzone.site.hv.heights import height_factor
from microzone.sources.common.reading import Reading
from microzone.sources.common.rows import has_flag
from microzone.sources.hv.settings import HvSettings

_AXES = ("f0_hz", "period_s")
_CURVE_FILE = Column("curve", text=True)
_REMARK = Column("remark", weak=("remarks", "comment", "comments", "note", "notes", "備考"), text=True)
# These say too little to be in the vocabulary: beside a peak's frequency they can only be its height.
_BARE_HEIGHT = Column("a0", weak=("a", "h/v", "hvsr"), units=VOCABULARY["a0"].units)
_NO_PEAK = r"no[\s_-]*(clear[\s_-]*)?peaks?|flat|(明瞭な)?ピーク(なし|無し?)|平坦|フラット"
PEAK_ELSEWHERE = "the curve is high but has no peak in the band searched; widen the band"
# A point is measured again a few times at most, and no curve has fewer frequencies.
_ROWS_OF_A_CURVE = 10


def table_rows(table: Table, settings: HvSettings, reading: Reading) -> pd.DataFrame:
    """The rows of a table of peaks."""
    axis = _axis(table, reading)
    height = "a0" if table.find((), ["a0"], reading.stated(table)).mapping else _BARE_HEIGHT
    found = reading.find(table, (), ["site", axis, height, _CURVE_FILE])
    if axis not in found:
        raise table.missing(*_AXES)
    rows = reading.rows(table, found.text("site") if "site" in found else None)
    if "site" in found and rows["site"][rows["site"] != ""].value_counts().median() >= _ROWS_OF_A_CURVE:
        remedy = "Give a row per site with its peak, or a curve file of Geopsy, Grilla or hvsrpy per site."
        raise InputError("Each site has many rows, as in a table of whole curves", remedy, table.path)
    _read_peaks(rows, found, axis, settings, reading)
    rows["height_factor"] = _height_factors(table, settings)
    rows["curve"] = None
    if _CURVE_FILE.name in found:
        rows["curve"] = [table.path.parent / name if name else None for name in found.text(_CURVE_FILE.name)]

    no_peak = has_flag(rows, "no-peak") | _marked_flat(found, axis)
    reading.flag(rows, no_peak, "no-peak")
    tall = no_peak & (rows["a0"] >= toshinawa.CLEAR_HEIGHT)
    error = found.errors(axis).reindex(rows.index, fill_value=f"not measured: {found.mapping[axis]} is blank")
    outside = found.several(axis).map(bool) & rows["f0_hz"].isna()
    band = "peak_band_hz" if "peak_band_hz" in settings.model_fields_set else "what ground can have"
    error[outside] = [f"{found.mapping[axis]} {text} is outside {band}" for text in found.text(axis)[outside]]
    rows["f0_hz"] = rows["f0_hz"].mask(no_peak)
    return reading.drop(rows, (rows["f0_hz"].isna() & ~no_peak) | tall, error.mask(tall, PEAK_ELSEWHERE))


def _height_factors(table: Table, settings: HvSettings) -> list[float]:
    """From the key, or from the columns in which `microzone hv` names its recipe."""
    horizontal, smoothing = table.header("horizontal"), table.header("smoothing")
    names = table.frame[horizontal] if horizontal else [""] * len(table.frame)
    bandwidths = table.numbers(smoothing)[0] if smoothing else [np.nan] * len(table.frame)
    return [height_factor(settings.horizontal or name, b) for name, b in zip(names, bandwidths, strict=True)]


def _axis(table: Table, reading: Reading) -> str:
    """Whether the peak is read as a frequency or a period. A bare "frequency" may be the sampling rate."""
    if stated := [name for name in _AXES if name in reading.settings.columns]:
        return stated[0]
    # One is looked for at a time, so that the other's headers cannot make the table ambiguous.
    columns = [*(replace(VOCABULARY[name], weak=()) for name in _AXES), VOCABULARY["f0_hz"]]
    found = [(each.name, table.find((), [each], reading.stated(table))) for each in columns]
    filled = [name for name, there in found if there.is_usable(name)]
    return next(iter(filled or [name for name, there in found if name in there]), "period_s")


def _marked_flat(found: Columns, axis: str) -> pd.Series:
    """The rows that say so in place of the peak, or in a remark beside a blank one."""
    written = found.text(axis)
    flat = written.str.fullmatch(_NO_PEAK, case=False)
    for header in found.table.headers:
        if key(header) in names_of(_REMARK):
            remarks = found.table.frame[header].str.strip()
            flat |= written.map(is_blank) & remarks.str.fullmatch(_NO_PEAK, case=False)
    return flat


def _read_peaks(
    rows: pd.DataFrame, found: Columns, axis: str, settings: HvSettings, reading: Reading
) -> None:
    """Of several peaks in a cell the highest is taken; if they share one height, the lowest frequency."""
    positions = found.several(axis)
    heights = found.several("a0") if "a0" in found else pd.Series([()] * len(rows), index=rows.index)
    peaks = []
    for written, tops in zip(positions, heights, strict=True):
        frequencies = [1 / value if axis == "period_s" and value else value for value in written]
        height = max(tops, default=np.nan)
        pairs = zip(frequencies, tops if len(tops) == len(frequencies) else repeat(height), strict=False)
        accepted = [pair for pair in sorted(pairs) if settings.accepts(pair[0])]
        peaks.append(max(accepted, key=lambda pair: pair[1], default=(np.nan, height)))
    rows[["f0_hz", "a0"]] = np.array(peaks, dtype=float)
    reading.flag(rows, positions.map(len) > 1, "several-peaks")
    if "a0" in found:
        unreadable = rows.index.isin(found.errors("a0").index) & rows["a0"].isna()
        reading.flag(rows, unreadable | (rows["a0"] <= 0), "bad-height")
        rows["a0"] = rows["a0"].mask(rows["a0"] <= 0)
