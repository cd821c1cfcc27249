"""A table as cells of text under their headers, and our columns in it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from microzone.errors import DataWarning, InputError, Notice
from microzone.formats.tables import headers
from microzone.formats.tables.cells import Mark, decimal_marks, is_blank
from microzone.formats.tables.columns import VOCABULARY, Column
from microzone.formats.tables.values import (
    NumberReader,
    Numbers,
    each_distinct,
    read_numbers,
    read_text_cells,
)
from microzone.formats.unknown import TABLES, UnknownFormat
from microzone.messages import Message, first_names, notice

if TYPE_CHECKING:
    import geopandas as gpd


_EMPTY_MARKERS = {f"-{digits}{zero}" for digits in (1, 999, 9999, 99999) for zero in ("", ".0")}
_MANY_UNEVEN = 0.2
_SAMPLED_CELLS = 5000
"""Cells, spread over the table, that are searched for a decimal mark."""


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    frame: pd.DataFrame
    """Cells as text. The index is the row number that an editor shows, or the number of a GIS feature."""
    geometry: "gpd.GeoSeries | None" = None
    comments: tuple[str, ...] = ()
    """The lines above the data."""
    has_header: bool = True
    notices: tuple[Notice, ...] = ()
    broken: Mapping[int, str] = field(default_factory=dict)
    """Rows whose cells cannot be told apart, and why. Their numbers are never read."""
    delimiter: str | None = None
    short_rows: int = 0

    @property
    def headers(self) -> list[str]:
        return list(self.frame.columns)

    def header(self, name: str) -> str | None:
        """The header that a user means by this spelling."""
        return headers.named_header(name, self.headers)

    def is_empty(self, header: str) -> bool:
        """Whether a column holds only blanks and markers for "not known"."""
        cells = self.frame[header]
        return len(cells) > 0 and all(is_blank(cell) or cell.strip() in _EMPTY_MARKERS for cell in cells)

    def is_usable(self, header: str, column: Column) -> bool:
        """Whether any cell could be a value of this column: not only blanks, markers, zeros and remarks."""
        if column.text or self.is_empty(header):
            return not self.is_empty(header)
        cells = self.frame[header].unique()
        cells = cells[:: max(1, len(cells) // _SAMPLED_CELLS)]
        reader = NumberReader(cells, column, 1.0, self.decimal_mark)
        return any(
            (any(reader.several(cell)) and cell.strip() not in _EMPTY_MARKERS)
            or (column.written and re.fullmatch(column.written, cell.strip()))
            for cell in cells
        )

    def find(
        self,
        required: Sequence[str | Column],
        optional: Sequence[str | Column] = (),
        columns: Mapping[str, str] | None = None,
    ) -> "Columns":
        """Locate our columns: by the user's `columns` (our name to the file's), else by their headers."""
        wanted = [_column(name) for name in (*required, *optional)]
        matches = headers.match_columns(self.headers, wanted, columns or {}, self.path, self.is_usable)
        # An empty column of codes would make all rows one site or one event.
        codes = {column.name for column in wanted[len(required) :] if column.text} - set(columns or {})
        matches = {n: m for n, m in matches.items() if not (n in codes and self.is_empty(m.header))}
        for column in wanted[: len(required)]:
            if column.name not in matches:
                raise self.missing(column)
            if column.name not in (columns or {}) and not self.is_usable(matches[column.name].header, column):
                taken = {match.header for match in matches.values()}
                usable = [h for h in self.headers if h not in taken and self.is_usable(h, column)]
                matches[column.name] = headers.stand_in(matches[column.name], usable, column, self.path)
        return Columns(self, {column.name: column for column in wanted}, matches)

    def has(self, *names: str | Column) -> bool:
        """Whether all these columns are there, even if it must be asked which header is meant."""
        try:
            return len(self.find((), names).mapping) == len(names)
        except InputError:
            return len(names) == 1 or all(map(self.has, names))

    def missing(self, *names: str | Column) -> InputError:
        """The error for a table that needs one of these columns."""
        wanted = [_column(name) for name in names]
        if self._is_other_text():
            return UnknownFormat(self.path, TABLES, "text whose lines make no table")
        if not self.has_header:
            remedy = f"Add a first row that names the columns, {wanted[0].name} among them."
            return InputError("The table has no header", remedy, self.path)
        return headers.missing(wanted, self.headers, self.path)

    def _is_other_text(self) -> bool:
        """Any text can be cut into cells. In a table, the rows are as long as the header."""
        if self.delimiter is None or len({headers.key(h) for h in self.headers if headers.is_known(h)}) > 1:
            return False
        if len(self.headers) == 1:
            return not headers.is_known(self.headers[0]) and len(self.numbers(self.headers[0])[1]) > 0
        return len(self.broken) + self.short_rows > _MANY_UNEVEN * len(self.frame)

    def numbers(self, header: str) -> tuple[pd.Series, pd.Series]:
        """Values and errors of any column, as they are written: for the columns of a wide table."""
        numbers = self.read(header, Column(header))
        return numbers.values, numbers.errors

    def read(self, header: str, column: Column, factor: float = 1.0) -> Numbers:
        numbers = read_numbers(self.frame[header], column, factor, self.decimal_mark)
        if not self.broken:
            return numbers
        broken = pd.Series(self.broken, dtype=object)
        values = numbers.values.mask(self.frame.index.isin(broken.index))
        return replace(numbers, values=values, errors=broken.combine_first(numbers.errors))

    def decimal_mark(self) -> Mark | None:
        """The mark that the table's cells prove, or else that its delimiter implies."""
        sample = self.frame.iloc[:: max(1, self.frame.size // _SAMPLED_CELLS)].to_numpy().ravel()
        marks = decimal_marks(set(sample))
        if marks:
            return next(iter(marks)) if len(marks) == 1 else None
        return "," if self.delimiter == ";" and any("," in cell for cell in sample) else None


class Columns:
    """Our columns in one table."""

    def __init__(
        self, table: Table, wanted: Mapping[str, Column], matches: Mapping[str, headers.Match]
    ) -> None:
        self.table, self._wanted, self._matches = table, wanted, matches
        self._numbers: dict[str, Numbers] = {}
        self.mapping = {name: matches[name].header for name in wanted if name in matches}
        """Our name for each column that was found, and the file's."""

    def __contains__(self, name: str) -> bool:
        return name in self.mapping

    def text(self, name: str) -> pd.Series:
        """Trimmed text; "" where blank. Codes keep their leading zeros."""
        return read_text_cells(self.table.frame[self.mapping[name]]).rename(name)

    def numbers(self, name: str) -> pd.Series:
        """Floats in our unit; NaN where blank or unusable."""
        return self._read(name).values.copy()

    def marked_unknown(self, name: str) -> pd.Series:
        """Whether each cell holds a number that may stand for "not known"."""
        return self._read(name).marked & ~self.table.frame.index.isin(list(self.table.broken))

    def has_values(self, name: str) -> bool:
        """Whether the column is there, and holds more than blanks and markers for "not known"."""
        return name in self and not self.table.is_empty(self.mapping[name])

    def is_usable(self, name: str) -> bool:
        """Whether the column is there, and some cell of it can be read as a value."""
        return name in self and self.table.is_usable(self.mapping[name], self._wanted[name])

    def errors(self, name: str) -> pd.Series:
        """The reason for each row whose cell is neither blank nor usable."""
        if self._wanted[name].text:
            return pd.Series(self.table.broken, dtype=object)
        return self._read(name).errors

    def several(self, name: str) -> pd.Series:
        """A tuple of all the numbers in each cell, such as two peaks; empty where blank or unusable."""
        cells = self.table.frame[self.mapping[name]]
        cells = cells.mask(cells.index.isin(list(self.table.broken)), "")
        reader = NumberReader(
            cells.unique(), self._wanted[name], self._matches[name].factor, self.table.decimal_mark
        )
        return each_distinct(cells, reader.several)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What was assumed about the table, its headers, and the numbers that have been read so far."""
        notices = [*self.table.notices, *(match.notice for match in self._matches.values() if match.notice)]
        for name, numbers in self._numbers.items():
            if numbers.ambiguous:
                values = {"file": self.table.path.name, "header": self.mapping[name]}
                notices.append(
                    notice(DataWarning, "files.doubtful_mark", **values, example=numbers.ambiguous)
                )
        return tuple(notices)

    def _read(self, name: str) -> Numbers:
        if name not in self._numbers:
            match = self._matches[name]
            self._numbers[name] = self.table.read(match.header, self._wanted[name], match.factor)
        return self._numbers[name]


def _column(name: str | Column) -> Column:
    return VOCABULARY[name] if isinstance(name, str) else name


def rows_notice(path: Path, rows: Sequence[int], message: Message) -> Notice:
    """A notice about some rows, which names the first few."""
    key = "files.at_rows" if len(rows) > 1 else "files.at_row"
    return notice(DataWarning, key, file=path.name, rows=first_names(rows), text=message)
