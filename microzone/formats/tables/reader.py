"""The one table reader: text, Excel and GIS files, plain or packed."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path, PurePosixPath

import pandas as pd

from microzone import limits
from microzone.errors import InputError, Notice
from microzone.formats import archive, station_lists
from microzone.formats.gis import vector
from microzone.formats.nied_soil import station_list_headers
from microzone.formats.tables import delimited, headers, workbook
from microzone.formats.tables.layout import unique_headers
from microzone.formats.tables.sheets import table_among
from microzone.formats.tables.table import Table, rows_notice
from microzone.formats.text import guess_notices
from microzone.formats.unknown import TABLES, UnknownFormat, looks_like
from microzone.in_memory import held
from microzone.messages import Message

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
TEXT_SUFFIXES = (".txt", ".dat", ".prn", ".tab")
_SUMMARY = re.compile(
    "totals?|grandtotal|sum|mean|average|median|min(imum)?|max(imum)?|count|stdev|"
    "[合総]?計|(平均|最大|最小)値?|標準偏差"
)
_SIGN_BYTES = 512
_MOST_SUMMARY_ROWS = 8
"""Rows of statistics under a table: count, sum, mean, median, minimum, maximum and scatter, and one more."""


def read_table(path: Path, *, encoding: str | None = None, sheet: str | None = None) -> Table:
    """Read a whole table. `sheet` picks a workbook's sheet, a GIS file's layer or an archive's file."""
    path = path if isinstance(path, Path) else Path(path)
    parts, cells = [], 0
    for part in read_parts(path, encoding=encoding, sheet=sheet):
        parts.append(part)
        cells += part.frame.size
        limits.enforce(cells, limits.MAX_TABLE_CELLS, "cells", "Keep only the rows and columns needed.", path)
    table = replace(
        parts[0],
        frame=pd.concat([part.frame for part in parts]),
        notices=tuple(dict.fromkeys(each for part in parts for each in part.notices)),
        broken={row: why for part in parts for row, why in part.broken.items()},
    )
    table = _without_summary(table)
    if not len(table.frame):
        raise InputError("The table has no rows below its header", "Check that this is the right file.", path)
    return table


def _without_summary(table: Table) -> Table:
    """A row of means under the data has a position and values, and would pass for a site."""
    count = 0
    for cells in (
        table.frame.iloc[: -_MOST_SUMMARY_ROWS - 1 : -1].to_numpy() if table.geometry is None else ()
    ):
        if not _SUMMARY.fullmatch(headers.key(next((cell for cell in cells if cell.strip()), ""))):
            break
        count += 1
    if not count or count == len(table.frame):
        return table
    rows = table.frame.index[-count:].tolist()
    warning = rows_notice(table.path, rows, Message("files.summary_rows"))
    broken = {row: why for row, why in table.broken.items() if row not in rows}
    return replace(table, frame=table.frame.iloc[:-count], notices=(*table.notices, warning), broken=broken)


def read_parts(
    path: Path, *, encoding: str | None = None, sheet: str | None = None, keep: Sequence[str] | None = None
) -> Iterator[Table]:
    """A table in parts of some megabytes, at least one. Text tables leave out the columns not in `keep`."""
    if (content := held(path)) is not None and not vector.is_vector(path):
        if not isinstance(content, pd.DataFrame):
            raise InputError("A grid was given where a table is expected", "Give a DataFrame.", path)
        yield Table(path, _as_cells(vector.with_index_as_columns(content)))
        return
    if station_lists.is_station_list(path):
        yield Table(path, station_lists.read_station_list(path, encoding))
        return
    if vector.is_vector(path):
        yield _gis_table(path, encoding, sheet)
        return
    names = archive.names(path) if archive.is_archive(path) else None
    if archive.head(path).startswith(workbook.OLD_EXCEL) or workbook.is_workbook(names or ()):
        yield _sheet_table(path, *workbook.read_sheets(path, sheet, path))
        return
    member = None if names is None else _table_member(names, sheet, path)
    with archive.open_member(path, member) as stream:
        start = stream.read(_SIGN_BYTES)
    if member and (archive.is_zip(start) or start.startswith(workbook.OLD_EXCEL)):
        with tempfile.TemporaryDirectory() as folder:
            yield _packed_workbook(path, member, Path(folder), sheet)
    elif seems := looks_like(start):
        raise UnknownFormat(path, TABLES, seems)
    else:
        yield from _text_parts(path, member, encoding, keep)


def _table_member(names: list[str], wanted: str | None, path: Path) -> str:
    named = [name for name in names if wanted in (name, PurePosixPath(name).name)]
    tables = [name for name in names if name.lower().endswith(TABLE_SUFFIXES)]
    texts = [name for name in names if name.lower().endswith(TEXT_SUFFIXES)]
    found = named or tables or texts or names
    if len(names) > 1 and found is names:
        raise UnknownFormat(path, TABLES, f"an archive of {headers.quoted_names(names, 3)}")
    if len(found) != 1:
        remedy = (
            f"Unpack it, or set `sheet` to one of {headers.quoted_names(found, 10)}."
            if found
            else "Check the file."
        )
        raise InputError(f"The archive holds {len(found)} tables where one is expected", remedy, path)
    return found[0]


def _packed_workbook(path: Path, member: str, folder: Path, sheet: str | None) -> Table:
    copy = folder / "workbook"
    with archive.open_member(path, member) as stream, copy.open("wb") as target:
        target.writelines(archive.pieces(stream, path))
    try:
        return _sheet_table(
            path, *workbook.read_sheets(copy, None if sheet and member.endswith(sheet) else sheet, path)
        )
    except InputError as error:
        raise InputError(error.problem, error.remedy, path, error.row) from None


def _text_parts(
    path: Path, member: str | None, encoding: str | None, keep: Sequence[str] | None
) -> Iterator[Table]:
    codec = delimited.find_encoding(path, member, encoding)
    blocks = delimited.text_blocks(path, member, codec)
    first = next(blocks, "")
    head = delimited.read_head(first, path)
    comments = tuple(line for line in head.lines_above if line.strip())
    for block in delimited.read_blocks(chain([first], blocks), head, keep):
        notices = [*(() if encoding else guess_notices(codec, path))]
        if block.short:
            notices.append(rows_notice(path, block.short, Message("files.short_rows")))
        if block.commented:
            notices.append(rows_notice(path, block.commented, Message("files.commented_rows")))
        names = {} if head.layout.written else station_list_headers(block.frame)
        frame, has_header = block.frame.rename(columns=names), bool(head.layout.written or names)
        table = Table(path, frame, None, comments, has_header, tuple(notices), block.broken)
        yield replace(table, delimiter=head.delimiter, short_rows=len(block.short))


def _sheet_table(path: Path, sheets: workbook.Sheets, notices: list[Notice]) -> Table:
    found = table_among(sheets, path)
    return Table(path, found.frame, None, found.comments, found.has_header, (*notices, *found.notices))


def _gis_table(path: Path, encoding: str | None, layer: str | None) -> Table:
    read = vector.read_features(path, layer=layer, encoding=encoding, layer_key="sheet")
    shapes = read.frame.geometry
    cells = _as_cells(pd.DataFrame(read.frame.drop(columns=shapes.name)))
    return Table(path, cells, shapes if shapes.notna().any() else None, notices=read.notices)


def _as_cells(typed: pd.DataFrame) -> pd.DataFrame:
    columns = {n: vector.as_text(column) for n, (_, column) in enumerate(typed.items())}
    frame = pd.DataFrame(columns, index=typed.index, dtype=object)
    return frame.set_axis(list(unique_headers(list(map(str, typed.columns)))), axis=1)
