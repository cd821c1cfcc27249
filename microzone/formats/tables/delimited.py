"""Tables in text: commas, semicolons, tabs, bars or spaces. Read block by block, so size costs no memory."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pandas as pd

from microzone import limits
from microzone.errors import InputError
from microzone.formats import archive
from microzone.formats.tables import aligned
from microzone.formats.tables.cells import is_blank, parse_number
from microzone.formats.tables.headers import is_known, is_position
from microzone.formats.tables.layout import COMMENT, SAMPLE_ROWS, TableLayout, filled, find_layout
from microzone.formats.text import choose_encoding, plain_lines, undecodable
from microzone.formats.unknown import TABLES, UnknownFormat

_SPACES = (" ", "  ")
"""Any run of spaces, or only runs of two or more, between aligned cells that hold spaces."""
_DELIMITERS = ("\t", ";", ",", "|", "，", "\u061b", "\u060c", *_SPACES)
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?:\s[(\[][^)\]]*[)\]])?)')
_COMMENT_LINE = re.compile(r"\n[^\S\n]*(#|//|%|!)")
_RULE = re.compile(r"[\s|+:,;]*[-=_]{3}[-=_\s|+:,;]*")
_SAMPLE_CHARACTERS = 1 << 20
_WIDEST_ALIGNED = 2000
_JUDGED = 30
"""Rows, and cells of each, by which delimiters are compared."""
_QUOTED_LINES = 50
"""A quote that is still open after so many lines is a stray one, and not a cell with line breaks."""


@dataclass(frozen=True)
class Head:
    """What the top of a text table says about the rest."""

    path: Path
    delimiter: str
    layout: TableLayout
    lines_above: tuple[str, ...]
    """Every line before the first row of data."""
    starts: tuple[int, ...] = ()
    """Where the columns begin, if the text is aligned and its spaces alone would mislead."""


@dataclass
class RowBlock:
    """Some rows, indexed by line number, with a column for each header."""

    frame: pd.DataFrame
    broken: dict[int, str] = field(default_factory=dict)
    """Rows whose cells cannot be told apart, and why."""
    short: list[int] = field(default_factory=list)
    commented: list[int] = field(default_factory=list)


def find_encoding(path: Path, member: str | None, encoding: str | None) -> str:
    """Judged on the first piece that is not plain ASCII. The whole file is measured against the limits."""
    codec, lines = None, 0
    with archive.open_member(path, member) as stream:
        for piece in archive.pieces(stream, path):
            lines += piece.count(b"\n") or piece.count(b"\r")
            limits.enforce(lines, limits.MAX_ROWS, "rows", "Split it, or keep only the area needed.", path)
            if codec is None and (not piece.isascii() or b"\0" in piece):
                codec = choose_encoding(piece, encoding, path)
    return codec or choose_encoding(b"", encoding, path)


def text_blocks(path: Path, member: str | None, codec: str) -> Iterator[str]:
    """The text in blocks of whole rows."""
    decoder = codecs.getincrementaldecoder(codec)()
    rest, lines = "", 0
    with archive.open_member(path, member) as stream:
        for piece in chain(archive.pieces(stream, path), [b""]):
            try:
                text = rest + decoder.decode(piece, final=not piece)
            except UnicodeError as error:
                row = lines + rest.count("\n") + piece.count(b"\n", 0, getattr(error, "start", 0)) + 1
                raise undecodable(codec, path, row) from None
            if "\0" in text.rstrip("\0") or (text and not text.strip("\0")):
                raise UnknownFormat(path, TABLES, "not a text table")
            cut = _last_row_end(text) if piece else len(text)
            block, rest = plain_lines(text[:cut].rstrip("\0")), text[cut:]
            remedy = "Check that it is a table, with a row on each line."
            limits.enforce(len(rest), limits.MAX_LINE_CHARACTERS, "characters in one line", remedy, path)
            lines += block.count("\n")
            if block:
                yield block


def _last_row_end(text: str) -> int:
    if len(text) < _SAMPLE_CHARACTERS:
        return 0
    end = max(text.rfind("\n"), text.rfind("\r", 0, len(text.rstrip("\r")))) + 1
    if text.count('"', 0, end) % 2:  # Inside a quoted cell, unless the quote is a stray one.
        earlier = end
        for _ in range(_QUOTED_LINES):
            earlier = text.rfind("\n", 0, max(earlier - 1, 0)) + 1
            if earlier and text.count('"', earlier, end) % 2:
                return earlier
    return end


def read_head(text: str, path: Path) -> Head:
    """Try each delimiter on the first rows, and keep the one that makes the best table of them."""
    lines = text[:_SAMPLE_CHARACTERS].split("\n")
    if len(text) > _SAMPLE_CHARACTERS:
        lines = lines[:-1] if len(lines) > 3 else text.split("\n", 3)[:3]
    content = (n for n, line in enumerate(lines) if line.strip(" ,;\t") and not COMMENT.match(line))
    lines = lines[: next(islice(content, SAMPLE_ROWS, None), len(lines))]
    stated = _STATED_DELIMITER.fullmatch(lines[0])
    sample = ["" if (stated and not n) or _RULE.fullmatch(line) else line for n, line in enumerate(lines)]
    candidates = [
        mark
        for mark in _DELIMITERS
        if mark == "," or any(mark in line.replace("\xa0", " ") for line in sample)
    ]

    heads = []
    for delimiter in [stated[1]] if stated and stated[1] in _DELIMITERS else candidates:
        numbered = list(_rows(sample, delimiter))
        rows = [row for _, row in numbered]
        limits.enforce(
            max(map(len, rows), default=0), limits.MAX_COLUMNS, "columns", "Give it a row per value.", path
        )
        rows = rows if delimiter in _SPACES else _with_spaced_header(rows)
        if layout := find_layout(rows):
            first_line = numbered[layout.first][0] if layout.first < len(rows) else len(lines)
            head, body = Head(path, delimiter, layout, tuple(lines[:first_line])), rows[layout.first :]
            if delimiter in _SPACES and list(layout.written) in rows:
                head, body = _if_aligned(head, body, sample, rows.index(list(layout.written)))
            heads.append((_merit(head, body), head))
    if not heads:
        raise InputError("The file holds no table", "Give it a header and at least one row.", path)
    return max(heads, key=lambda pair: pair[0])[1]


def _with_spaced_header(rows: list[list[str]]) -> list[list[str]]:
    """The header and its units may be set out with spaces, above rows that have a delimiter."""
    first = next((n for n, row in enumerate(rows) if len(row) > 1 and any(map(parse_number, row))), 0)
    if rows and re.search("[\t;|]", "".join(rows[first])):
        return rows
    for place in range(max(first - 3, 0), first):
        above = [row[0] for row in rows[place:first] if len(row) == 1]
        if len(above) == first - place and above[0].strip() and not COMMENT.match(above[0]):
            split = [aligned.under(above[0], line) for line in above]
            header = split[0] or []
            if all(split) and len(header) == len(rows[first]) and sum(map(is_known, header)) > 1:
                return [*rows[:place], *filter(None, split), *rows[first:]]
    return rows


def _if_aligned(
    head: Head, body: list[list[str]], lines: list[str], header: int
) -> tuple[Head, list[list[str]]]:
    """Cut the lines by position, if more numbers then stand under their headers."""
    data = [line for line in lines[len(head.lines_above) :] if line.strip() and not COMMENT.match(line)]
    if (
        not (head.layout.known and any("  " in line or "\xa0" in line for line in data))
        or max(map(len, lines)) > _WIDEST_ALIGNED
    ):
        return head, body
    starts = aligned.column_starts(lines[header], data)
    rows = [row for _, row in _rows(lines, head.delimiter, starts)]
    layout = find_layout(rows)
    if layout is None or layout.first != len(head.lines_above) or layout.known < head.layout.known:
        return head, body
    if _fit(layout, rows[layout.first :]) <= _fit(head.layout, body):
        return head, body
    return replace(head, layout=layout, starts=starts), rows[layout.first :]


def _fit(layout: TableLayout, body: list[list[str]]) -> tuple[int, int]:
    """The numbers in whole rows: those under headers that we know, and all."""
    known = [is_known(header) for header in layout.headers[:_JUDGED]]
    whole = (row for row in body if len(row) == len(layout.headers))
    ours = [k for row in whole for k, cell in zip(known, row, strict=False) if parse_number(cell) is not None]
    return sum(ours), len(ours)


def _merit(head: Head, body: list[list[str]]) -> tuple:
    width = len(head.layout.headers)
    body = [row for row in body if filled(row) and not COMMENT.match(row[0])][:_JUDGED]
    splits = width > 1 and (not body or 2 * sum(len(row) > 1 for row in body) >= len(body))
    even = 2 * sum(len(row) == width for row in body) >= len(body)
    numbers = sum(parse_number(cell) is not None for row in body for cell in row[:_JUDGED])
    spaces = head.delimiter in _SPACES
    if not splits or (spaces and not (even and numbers)):
        return width == 1 == head.layout.known and head.delimiter == ",", head.delimiter == ","
    headed = len(head.layout.written) == width
    return (
        True,
        min(head.layout.known, 2),
        even,
        not spaces,
        headed,
        spaces and _fit(head.layout, body),
        numbers,
    )


def _rows(
    lines: Sequence[str], delimiter: str, starts: Sequence[int] = ()
) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells and the place of its first line. A quote that never closes spoils only its line."""
    place = 0
    while place < len(lines):
        line, used = lines[place], 1
        if starts and (cut := aligned.cells_at(line, starts)):
            cells = cut
        elif delimiter == _SPACES[1]:
            cells = re.split(r"\s{2,}", line.strip())
        elif delimiter == _SPACES[0]:
            cells = [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
            if len(cells) > 1 and COMMENT.fullmatch(cells[0]):
                cells[:2] = [f"{cells[0]} {cells[1]}"]
        elif '"' not in line or COMMENT.match(line):
            cells = line.split(delimiter)
        else:
            cells, used = _quoted_row(lines[place : place + _QUOTED_LINES], delimiter)
        yield place, cells
        place += used


def _quoted_row(lines: Sequence[str], delimiter: str) -> tuple[list[str], int]:
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    try:
        return next(reader), reader.line_num
    except csv.Error:
        pass
    try:
        return next(csv.reader(lines[:1], delimiter=delimiter, skipinitialspace=True)), 1
    except csv.Error:
        return lines[0].split(delimiter), 1


def read_blocks(blocks: Iterable[str], head: Head, keep: Sequence[str] | None = None) -> Iterator[RowBlock]:
    """The rows below the head. With `keep`, only those columns."""
    headers = list(head.layout.headers)
    keep = headers if keep is None else list(keep)
    first_row = len(head.lines_above) + 1
    for count, text in enumerate(blocks):
        if count == 0:
            text = "".join(text.split("\n", len(head.lines_above))[len(head.lines_above) :])
        text = text.removesuffix("\n")
        yield _regular_block(text, head, keep, first_row) or _careful_block(text, head, keep, first_row)
        first_row += text.count("\n") + 1


def _regular_block(text: str, head: Head, keep: list[str], first_row: int) -> RowBlock | None:
    """pandas' fast parser, for a block with nothing to judge: no comments, headers or uneven rows."""
    headers, delimiter = head.layout.headers, head.delimiter
    if delimiter not in "\t;,|" or len(headers) < 2:
        return None
    if any(mark in text for mark in "#/%!") and _COMMENT_LINE.search("\n" + text):
        return None
    if any(line in text for line in ("---", *head.lines_above[-3:]) if line.strip(" #" + delimiter)):
        return None
    data = (text + "\n").encode("utf-8", "replace")
    if not _is_even(np.frombuffer(data, dtype=np.uint8), delimiter, len(headers)):
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=delimiter,
            names=headers,
            usecols=keep,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError:
        return None
    frame.index = pd.RangeIndex(first_row, first_row + len(frame))
    blank = np.arange(len(frame))
    for _, column in frame.items():
        blank = blank[column.to_numpy()[blank] == ""]
    return RowBlock(frame.drop(frame.index[blank]) if len(blank) else frame)


def _is_even(raw: np.ndarray, delimiter: str, width: int) -> bool:
    """Whether each line has this many cells, and quotes only enclose whole cells within a line."""
    mark, newline, quote = ord(delimiter), ord("\n"), ord('"')
    places = np.flatnonzero((raw == mark) | (raw == newline) | (raw == quote))
    marks = raw[places]
    is_quote = marks == quote
    if is_quote.any():
        inside = np.cumsum(is_quote) % 2 == 1
        outer = np.concatenate([places[is_quote & inside] - 1, places[is_quote & ~inside] + 1])
        if (marks[inside] == newline).any() or not np.isin(raw[outer], (mark, newline, quote)).all():
            return False
        marks = marks[~inside & ~is_quote]
    return not len(marks) % width and bool(
        (marks.reshape(-1, width) == [mark] * (width - 1) + [newline]).all()
    )


def _careful_block(text: str, head: Head, keep: list[str], first_row: int) -> RowBlock:
    headers, written = head.layout.headers, [cell.strip() for cell in head.layout.written]
    width = len(headers)
    named = max((n + 1 for n, cell in enumerate(written) if cell), default=width)
    lines = text.split("\n")
    remedy = "Keep only the columns that are needed."
    limits.enforce(len(lines) * width, limits.MAX_TABLE_CELLS, "cells", remedy, head.path)
    positions = [n for n in range(1, width) if head.delimiter == " " and is_position(headers[n])]
    block, numbers, rows = RowBlock(pd.DataFrame()), [], []
    for place, cells in _rows(lines, head.delimiter, head.starts):
        row, line = first_row + place, lines[place]
        if not "".join(cells).strip() or _RULE.fullmatch(line):
            continue
        if [cells[0].strip()] == written[:1] and [cell.strip() for cell in cells] == written:
            continue
        if COMMENT.match(line) and not (len(cells) == width and re.match(r"#[0-9]{1,4}\b(?!\.)", line)):
            if len(cells) == width > 1:
                block.commented.append(row)
            continue
        if filled(cells[width:]) or (head.delimiter in _SPACES and len(cells) < width):
            remedy = (
                "separate the cells with commas"
                if head.delimiter in _SPACES
                else f"put quotes around a cell that holds {head.delimiter!r}"
            )
            block.broken[row] = f"the row has {len(cells)} cells under {width} headers; {remedy}"
        elif any(_has_slipped(cells, n) for n in positions):
            block.broken[row] = "a name with a space has pushed the cells along; separate them with commas"
        elif len(cells) < named:
            block.short.append(row)
        numbers.append(row)
        rows.append(cells if len(cells) == width else (cells + [""] * width)[:width])
    block.frame = pd.DataFrame(
        rows, index=pd.Index(numbers, dtype=np.int64), columns=list(headers), dtype=object
    )[keep]
    return block


def _has_slipped(cells: list[str], place: int) -> bool:
    """Whether a word stands where a coordinate belongs, and after another word."""
    return cells[place].isalpha() and not is_blank(cells[place]) and parse_number(cells[place - 1]) is None
