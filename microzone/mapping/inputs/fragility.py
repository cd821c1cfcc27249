"""The user's table of fragility curves: the damage ratio by JMA intensity, with a column for each class."""

from pathlib import Path

import pandas as pd

from microzone.errors import DataWarning, InputError, Notice
from microzone.formats.tables.cells import plain_signs
from microzone.formats.tables.columns import Column
from microzone.formats.tables.reader import read_table
from microzone.formats.tables.table import Table
from microzone.messages import notice
from microzone.project.schema import FRAGILITY_RANGE
from microzone.scenario.damage import Curve, TableCurve
from microzone.sources.common.felt import stated_scale

_PER_CENT = {"%": 1.0}
_JMA_REMEDY = "Give JMA instrumental intensity, such as 5.5 or 6.1. Convert a curve in another scale first."


def read_fragility(path: Path) -> tuple[dict[str, Curve], list[Notice]]:
    """Each curve by its column's header."""
    table = read_table(path)
    found = table.find((), ["intensity"])
    if "intensity" not in found:
        raise InputError("No column is headed intensity or 計測震度", _JMA_REMEDY, path)
    if stated_scale(found) == "mmi":
        raise InputError("The intensities are Mercalli's, not JMA's", _JMA_REMEDY, path)
    header = found.mapping["intensity"]
    # Remarks and the names of intensity classes are no curves.
    numeric = [name for name in table.headers if name == header or _is_numeric(table, name)]
    columns = {name: _numbers(table, name) for name in numeric}
    intensity = columns.pop(header).sort_values(kind="stable")
    if not columns or len(intensity) < 2:
        remedy = "Give two rows or more, and beside the intensity a column of damage ratios for each class."
        raise InputError("The table holds no curve", remedy, path)
    least, most = FRAGILITY_RANGE
    if not least <= intensity.max() <= most:
        problem = f"{header} ends at {intensity.max():g}, which does not fit JMA's scale"
        raise InputError(problem, _JMA_REMEDY, path, intensity.index[-1])
    _refuse(intensity.duplicated(), f"{header} repeats an earlier row", "Give each intensity once.", path)

    # Unmarked ratios that all stay under 2 are fractions: no table in per cent ends so low.
    marked = "%" in plain_signs(" ".join([*table.comments, *columns, *table.frame.to_numpy().ravel()]))
    whole = 100 if marked or max(each.max() for each in columns.values()) >= 2 else 1
    curves: dict[str, Curve] = {}
    for name, ratios in columns.items():
        placed = ratios.index.to_series().isin(intensity.index)
        _refuse(~placed, f"{header} is blank", _JMA_REMEDY, path)
        shares = ratios.reindex(intensity.index) / whole
        _refuse(shares.isna(), f"{name} is blank", "Give a ratio in every row, and 0 for no damage.", path)
        remedy = "Give the share of buildings that are damaged in per cent, with (%) in the header."
        _refuse(~shares.between(0, 1), f"{name} is not within 0 to 100 %", remedy, path)
        remedy = "Give the share that is damaged to a given state or worse, which cannot fall."
        _refuse(shares.diff() < 0, f"{name} falls as the intensity rises", remedy, path)
        curves[name] = TableCurve(tuple(intensity), tuple(shares))
    fractions = [notice(DataWarning, "damage.fractions", file=path.name)] if whole == 1 else []
    return curves, [*table.notices, *fractions]


def _is_numeric(table: Table, header: str) -> bool:
    numbers = table.read(header, Column(header, units=_PER_CENT))
    return bool(numbers.values.count() > len(numbers.errors))


def _numbers(table: Table, header: str) -> pd.Series:
    """Those of the cells that are not blank."""
    numbers = table.read(header, Column(header, units=_PER_CENT))
    for row, why in numbers.errors.items():
        remedy = "Give numbers only: instrumental intensities such as 6.1, and ratios in per cent."
        raise InputError(why, remedy, table.path, row)
    return numbers.values.dropna()


def _refuse(bad: pd.Series, problem: str, remedy: str, path: Path) -> None:
    if bad.any():
        raise InputError(problem, remedy, path, bad.idxmax())
