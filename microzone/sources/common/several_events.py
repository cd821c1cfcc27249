"""The earthquakes of a table that has no column of their codes, told apart by what else its rows say."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from microzone.errors import InputError
from microzone.formats.tables.cells import parse_number
from microzone.formats.tables.columns import VOCABULARY, Column, translated
from microzone.formats.tables.table import Table
from microzone.formats.tables.values import each_distinct, read_text_cells
from microzone.messages import Message, first_names
from microzone.sources.common.events import EVENT_LAT, EVENT_LON
from microzone.sources.common.reading import Reading

_YEAR = translated(Column("year", ("yr", "event year", "年", "発生年"), text=True))
_MONTH = translated(Column("month", ("mo", "月"), text=True))
_DAY = translated(Column("day", ("da", "日"), text=True))
_DATE = translated(
    Column("date", ("event date", "origin date", "earthquake date", "年月日", "日付", "発生日"), text=True)
)
_WHEN = (_YEAR, _MONTH, _DAY, _DATE, VOCABULARY["time"])
_LEAST_ROWS = 3
"""Of an earthquake, on average. A column that changes more often describes the rows themselves."""
_LONGEST_PAUSE = pd.Timedelta(days=30)
"""Between the replies about one earthquake."""
_RECURRING, _BY_MISTAKE = 0.15, 0.05
"""Places recur if this share of rows repeat one. A column explains it if it leaves this share of those."""


def with_events(table: Table, reading: Reading) -> Table:
    """The table with a column `event`, if it holds several earthquakes and names none.

    Hypocentres always tell them apart. A date may be the reply's and a magnitude the station's, so these
    count where they explain why places recur. With no hypocentre at all, it is enough that the rows come in
    blocks of one year or magnitude, or that their dates lie over a month apart.
    """
    stated = reading.stated(table)
    if table.find((), ["event"], stated).mapping:
        return table
    origin = [part for c in (EVENT_LON, EVENT_LAT) if (part := _cells(table, c, stated)) is not None]
    placed = bool(origin or any(getattr(reading.settings, key, None) for key in ("event", "events")))
    magnitude = _cells(table, "magnitude", stated)
    times = [part for c in _WHEN if (part := _cells(table, c, stated)) is not None]
    years = [part.str.extract(r"(\d{4})", expand=False).fillna("").rename(part.name) for part in times[:1]]
    days = [part.str.replace(r"[T ]\d\d?:\d\d.*", "", regex=True) for part in times]
    keys = [part for part in origin if part.nunique() > 1]
    for part in () if placed else (magnitude, *years):
        if part is not None and _adds_events(keys, [part]) and _joined([part]).is_monotonic_increasing:
            keys.append(part)
    if days and not placed and _adds_events(keys, [season := _seasons(days[:3])]):
        keys += [season] if season.value_counts().min() >= _LEAST_ROWS else []
    place = _places(table, stated) if times or magnitude is not None else []
    for parts in ([] if magnitude is None else [magnitude], days, times) if place else ():
        if _adds_events(keys, parts):
            before, after = (_joined([*place, *keys, *more]).duplicated().mean() for more in ([], parts))
            keys += parts if before >= _RECURRING and after <= _BY_MISTAKE * before else []
    if not keys:
        return table

    number = _joined(keys)
    sizes = [] if magnitude is None else ["M" + magnitude]
    names = pd.concat(days or sizes or keys, axis=1).groupby(number).first().agg(" ".join, axis=1)
    names = names.mask(names.duplicated(keep=False), names + " #" + (names.index + 1).astype(str))
    headers = first_names(dict.fromkeys(part.name for part in keys))
    reading.warn(Message("sites.several_events", file=table.path.name, count=len(names), headers=headers))
    return replace(table, frame=table.frame.assign(event=number.map(names)).astype(object))


def _cells(table: Table, column: str | Column, stated: dict[str, str]) -> pd.Series | None:
    """Under the file's header. 7 and 7.0 are alike, and a blank continues the row above."""
    column = VOCABULARY[column] if isinstance(column, str) else column
    with suppress(InputError):
        if (found := table.find([column], (), stated)).is_usable(column.name):
            cells = read_text_cells(table.frame[found.mapping[column.name]])
            cells = each_distinct(cells, lambda c: c if (n := parse_number(c)) is None else f"{n:.12g}")
            cells = cells.mask((cells == "") | (False if column.text else found.numbers(column.name).isna()))
            return cells.ffill().bfill().rename(found.mapping[column.name])
    return None


def _seasons(days: list[pd.Series]) -> pd.Series:
    """A number for each run of dates. 03/05 is read the way that makes fewer runs."""
    text, runs = days[0].str.cat(days[1:], "-").str.replace("[年月]", "-", regex=True).str.rstrip("日"), []
    codes = pd.Series(text.unique(), text.unique())
    for first in (False, True):
        dates = pd.to_datetime(codes, "coerce", first, utc=True, format="mixed").sort_values()
        runs.append((dates.diff() > _LONGEST_PAUSE).cumsum() * dates.notna().all())
    return text.map(min(runs, key=max)).astype(str).rename(days[0].name)


def _places(table: Table, stated: dict[str, str]) -> list[pd.Series]:
    """The columns that say which place a row is."""
    if table.geometry is not None:
        return [table.geometry.to_wkb()]
    for names in (("mesh",), ("lon", "lat"), ("x", "y"), ("site",)):
        if len(parts := [part for n in names if (part := _cells(table, n, stated)) is not None]) == len(
            names
        ):
            return parts
    return []


def _joined(parts: list[pd.Series]) -> pd.Series:
    """A number for each combination of values, from 0 in the order of the rows."""
    return parts[0].groupby([part.to_numpy() for part in parts], sort=False, dropna=False).ngroup()


def _adds_events(keys: list[pd.Series], parts: list[pd.Series]) -> bool:
    before = _joined(keys).nunique() if keys else 1
    return bool(parts) and before < _joined([*keys, *parts]).nunique() <= len(parts[0]) / _LEAST_ROWS
