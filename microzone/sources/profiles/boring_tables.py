"""Tables of N-values, read into boring logs. A row is a test at a depth, or a layer with its N-value."""

import math
import re
import unicodedata
from itertools import accumulate

import numpy as np
import pandas as pd

from microzone.formats.boring_xml import REFUSAL, SINKING
from microzone.formats.tables.columns import VOCABULARY, Column, translated
from microzone.formats.tables.table import Columns, Table
from microzone.ground.boring_log import (
    TEST_LENGTH_CM,
    BoringLog,
    PenetrationTest,
    Stratum,
    VelocityLayer,
    n_value,
)
from microzone.site.layered import LAYER_VS_RANGE_M_S
from microzone.sources.common.places import block_codes, sites_of_rows
from microzone.sources.common.reading import Reading
from microzone.sources.common.rows import first_error, numbers_within
from microzone.sources.profiles.layer_tables import DEPTH, extents
from microzone.sources.profiles.restarts import apart

N_VALUE = translated(
    Column(
        "n_value",
        ("n値", "換算n値", "spt", "spt n", "nspt", "spt n value", "n60", "blows", "blow count", "打撃回数"),
        ("n",),
        {"回": 1, "blows": 1, "blows/30cm": 1, "blows/ft": 1},
        written=r"[>≥≧]?=?\s*\d+\s*(\+|/.*)?",
    )
)
_SOIL = translated(
    Column(
        "soil",
        (
            *("soil type", "soil name", "lithology", "uscs"),
            *("土質", "土質名", "土質区分", "地質", "地質名", "土質岩種"),
        ),
        ("material", "description"),
        text=True,
    )
)
_PENETRATION = Column(
    "penetration_cm",
    ("penetration", "貫入量"),
    units={unit: 100 * factor for unit, factor in VOCABULARY["top_m"].units.items()},
)
_BLOWS = re.compile(r"[>≥≧]?=?\s*(\d+(?:[.,]\d+)?)\s*(?:\+|以上|<)?(?:/\s*(\d+(?:\.\d+)?)\s*(cm|mm|in|\")?)?")
_CENTIMETRES = {"mm": 0.1, "in": 2.54, '"': 2.54}
_NOT_TESTED = ("", "-", "―", "—", "na", "n/a", "nan")
_MOST_BLOWS = 3000
"""50 blows in half a centimetre. A larger number stands for "unknown"."""


def has_n_values(table: Table, reading: Reading) -> bool:
    """Whether some layer needs its N-value: the table has them, and does not give every velocity."""
    found = table.find((), [N_VALUE, "vs_m_s"], reading.stated(table))
    if N_VALUE.name not in found or not found.is_usable("vs_m_s"):
        return N_VALUE.name in found
    # Beside velocities, a bare "n" may as well number the layers.
    return found.mapping[N_VALUE.name].strip() != "n" and bool((found.text("vs_m_s") == "").any())


def n_value_rows(table: Table, reading: Reading) -> pd.DataFrame:
    """A row per test or layer, with `error` saying why it cannot be used."""
    extent = extents(table, reading)
    found = reading.find(table, [N_VALUE], ["site", *extent, _SOIL, _PENETRATION, "vs_m_s"])
    rows = reading.rows(table, block_codes(found))
    rows["soil"] = found.text(_SOIL.name) if _SOIL.name in found else ""
    rows["n"], n_error = _n_values(found)
    rows["vs_m_s"], vs_error = numbers_within(found, "vs_m_s", *LAYER_VS_RANGE_M_S, required=False)
    errors = [n_error, vs_error]
    for name in (DEPTH.name, "top_m", "bottom_m", "thickness_m"):
        values, error = numbers_within(found, name, -1e4, 1e4, required=False)
        rows[name] = values.abs()
        errors.append(error)
    return rows.assign(error=first_error(*errors))


def logs_of_rows(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """A row per boring, with its `log`. A row that cannot be read is named, and the others still count."""
    rows = sites_of_rows(rows, reading)
    depth = rows[DEPTH.name].fillna(rows["top_m"]).fillna(rows["bottom_m"])
    values = [DEPTH.name, "top_m", "bottom_m", "thickness_m", "n", "vs_m_s"]
    rows = apart(rows, depth, values, reading)
    stacked = rows["thickness_m"].groupby(rows["site"]).cumsum()
    rows["bottom_m"] = rows["bottom_m"].fillna(rows["top_m"] + rows["thickness_m"]).fillna(stacked)
    rows["at_m"] = rows[DEPTH.name].fillna(rows["bottom_m"]).fillna(rows["top_m"])
    for wrong, why in ((rows["at_m"].isna(), "the row has no depth"), (rows["site"] == "", "no site code")):
        rows.loc[wrong & (rows["error"] == ""), "error"] = why
    rows = reading.drop(rows, rows["error"] != "", rows["error"])
    logs = {site: _log(part) for site, part in rows.sort_values("at_m", kind="stable").groupby("site")}
    sites = rows.drop_duplicates("site")[["path", "row", "site", "flags", "lon", "lat", "cell", "unplaced"]]
    return sites.assign(log=[logs[site] for site in sites["site"]])


def _log(rows: pd.DataFrame) -> BoringLog:
    depth, top, bottom = (rows[name].to_numpy() for name in (DEPTH.name, "top_m", "bottom_m"))
    if np.isfinite(depth).all():
        # Each test stands for the ground half way to the next.
        bottom = np.append((depth[1:] + depth[:-1]) / 2, depth[-1] + TEST_LENGTH_CM / 100)
    else:
        below = np.append(top[1:], top[-1] + TEST_LENGTH_CM / 100)
        bottom = np.where(np.isfinite(bottom), bottom, np.where(np.isfinite(below), below, rows["at_m"]))
    top = np.where(np.isfinite(top), top, np.append(0, bottom[:-1]))
    tests = [
        PenetrationTest(float(at), n)
        for point, upper, lower, n in zip(depth, top, bottom, rows["n"], strict=True)
        if not math.isnan(n)
        for at in ([point] if np.isfinite(point) else _every_metre(upper, lower))
    ]
    names = pd.Series(list(accumulate(rows["soil"], lambda above, name: name or above)))
    # Layers stay apart even under one name, since each has its own N-value.
    ends = (names != names.shift(-1)).to_numpy() | np.isnan(depth)
    layers = zip(top.tolist(), bottom.tolist(), rows["vs_m_s"], strict=True)
    return BoringLog(
        tuple(map(Stratum, bottom[ends].tolist(), names[ends])),
        tuple(sorted(tests)),
        tuple(VelocityLayer(*layer) for layer in layers if not math.isnan(layer[2])),
    )


def _every_metre(top_m: float, bottom_m: float) -> np.ndarray:
    """A layer's N-value holds throughout it."""
    count = max(1, math.ceil(bottom_m - top_m))
    return top_m + (np.arange(count) + 0.5) * (bottom_m - top_m) / count


def _n_values(found: Columns) -> tuple[pd.Series, pd.Series]:
    cells, header = found.text(N_VALUE.name), found.mapping[N_VALUE.name]
    penetration, error = numbers_within(found, _PENETRATION.name, 0, 1000, required=False)
    values = pd.Series(map(_n_of_cell, cells, penetration.fillna(TEST_LENGTH_CM)), cells.index, float)
    unread = values.isna() & ~cells.str.casefold().isin(_NOT_TESTED)
    return values, error.mask(unread, cells.map(lambda cell: f"{header} {cell!r} is no N-value"))


def _n_of_cell(cell: str, penetration_cm: float) -> float:
    """A number, "50/12" for 50 blows in 12 cm, ">50", or a word for sinking or refusal."""
    text = unicodedata.normalize("NFKC", cell).strip().casefold()
    if SINKING.search(text):
        return 0.0
    if REFUSAL.search(text) or text in ("r", "ref"):
        return math.inf
    if not (found := _BLOWS.fullmatch(text)) or (blows := float(found[1].replace(",", "."))) > _MOST_BLOWS:
        return math.nan
    if found[2]:
        # Blows are counted over less than 30 cm only at refusal, so 50/120 can only be in millimetres.
        unit = found[3] or ("mm" if blows >= 50 and float(found[2]) > TEST_LENGTH_CM + 15 else "cm")
        penetration_cm = float(found[2]) * _CENTIMETRES.get(unit, 1)
    return n_value(blows, penetration_cm) if blows else 0.0
