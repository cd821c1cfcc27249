"""A value or a class for each JIS mesh cell, such as J-SHIS's ground files with their millions of rows."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from affine import Affine
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS
from rasterio.features import shapes

from microzone.errors import DataWarning, InputError, Notice
from microzone.formats.gis.crs import parse_crs
from microzone.formats.tables.cells import is_blank
from microzone.formats.tables.columns import VOCABULARY, Column
from microzone.formats.tables.headers import key, names_of, quoted_names
from microzone.formats.tables.mesh_codes import clean_codes, mesh_header
from microzone.formats.tables.reader import read_parts
from microzone.formats.tables.table import Table, rows_notice
from microzone.formats.tables.values import read_text_cells
from microzone.gis import mesh
from microzone.messages import Message, notice
from microzone.messages.reasons import Reason

_DATUM_MARGIN = 0.01
"""Degrees that cover the shift between any two Japanese datums."""

_NEVER_ZERO = names_of(VOCABULARY["vs30_m_s"]) | {"arv", "avseb"}
"""A velocity or an amplification of zero marks water, and would pass for the most extreme ground."""

_ROW_STEP = 1 << 16
"""More than the columns of smallest cells in Japan, so that a row and a column make one 32-bit key."""


@dataclass(frozen=True)
class _CellsOfSize:
    """The cells of one size, sorted by key."""

    span: int
    keys: NDArray[np.uint32]
    values: NDArray[np.float32]


@dataclass(frozen=True)
class MeshTable:
    column: str
    levels: tuple[_CellsOfSize, ...]
    """From coarse to fine. Where they overlap, the finer cell counts."""
    labels: tuple[str, ...]
    """For a table of classes, the name of each value."""
    datum: CRS | None
    notices: tuple[Notice, ...]

    def sample(self, lon: ArrayLike, lat: ArrayLike) -> NDArray[np.float32]:
        """The value under each point in WGS 84, or its place in `labels`; NaN where there is none."""
        degrees = mesh.from_wgs84(np.asarray(lon, dtype=float), np.asarray(lat, dtype=float), self.datum)
        return self._at(*mesh.indices(*degrees))

    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north, in the codes' datum."""
        rows, columns = np.divmod(
            np.concatenate([level.keys for level in self.levels]).astype(int), _ROW_STEP
        )
        span = self.levels[0].span
        (west, east), (south, north) = mesh.corner(
            [rows.min(), rows.max() + span], [columns.min(), columns.max() + span]
        )
        return west, south, east, north

    def polygons(self, bounds: tuple[float, float, float, float]) -> gpd.GeoDataFrame:
        """One shape in WGS 84 for each class within west, south, east and north. `value` is its label."""
        parts: dict[int, list] = {}
        for raster, transform in self._tiles(bounds):
            for shape, value in shapes(raster, mask=raster >= 0, transform=transform):
                parts.setdefault(int(value), []).append(shapely.geometry.shape(shape))

        def degrees(column: NDArray, row: NDArray) -> tuple[NDArray, NDArray]:
            return mesh.to_wgs84(*mesh.corner(row, column), self.datum)

        merged = [shapely.union_all(parts[value]) for value in sorted(parts)]
        geometry = [shapely.transform(shape, degrees, interleaved=False) for shape in merged]
        return gpd.GeoDataFrame(
            {"value": [self.labels[value] for value in sorted(parts)]}, geometry=geometry, crs=4326
        )

    def _at(self, row: NDArray, column: NDArray) -> NDArray[np.float32]:
        found = np.full(np.broadcast(row, column).shape, np.nan, dtype=np.float32)
        for level in self.levels:
            keys = _keys(row - row % level.span, column - column % level.span)
            place = np.minimum(np.searchsorted(level.keys, keys), len(level.keys) - 1)
            found = np.where((level.keys[place] == keys) & (row >= 0), level.values[place], found)
        return found

    def _tiles(self, bounds: tuple[float, float, float, float]) -> Iterator[tuple[NDArray[np.int32], Affine]]:
        """The classes of each 80 km square that has any, in units of the smallest cell."""
        step, side = self.levels[-1].span, mesh.SPAN[4]
        corners = (
            np.reshape(bounds, (2, 2)) + np.array([[-_DATUM_MARGIN], [_DATUM_MARGIN]]) - mesh.corner(0, 0)
        )
        per_degree = mesh.COLUMNS_PER_DEGREE, mesh.ROWS_PER_DEGREE
        columns, rows = (corners * per_degree // step * step).astype(int).T
        squares = [
            np.unique(_keys(level.keys // _ROW_STEP // side, level.keys % _ROW_STEP // side))
            for level in self.levels
        ]
        for square in np.unique(np.concatenate(squares)).tolist():
            first_row, first_column = (index * side for index in divmod(square, _ROW_STEP))
            row = np.arange(max(first_row, rows[0]), min(first_row + side, rows[1] + step), step)
            column = np.arange(
                max(first_column, columns[0]), min(first_column + side, columns[1] + step), step
            )
            if len(row) and len(column):
                raster = np.nan_to_num(self._at(row[:, None], column[None, :]), nan=-1).astype(np.int32)
                yield raster, Affine(step, 0, column[0], 0, step, row[0])


def read_mesh_table(
    path: Path,
    column: str | None = None,
    *,
    classes: bool = False,
    crs: str | None = None,
    encoding: str | None = None,
    usual: Collection[str] = (),
) -> MeshTable:
    """Read one column, as numbers or as class names. `crs` is the codes' datum, if it is not today's.

    With no `column`, it is the only one beside the codes, or the one whose header is among the `usual`.
    """
    code_header, header = _headers(
        next(read_parts(path, encoding=encoding)), column, "unit" if classes else "column", usual
    )
    labels: dict[str, int] = {}
    pieces: dict[int, list[tuple[NDArray, NDArray]]] = {}
    errors: list[tuple[int, str]] = []
    unusable: list[NDArray] = []
    notices: dict[Notice, None] = {}
    for part in read_parts(path, encoding=encoding, keep=list(dict.fromkeys([code_header, header]))):
        codes = clean_codes(part.frame[code_header].to_numpy())
        cells = mesh.decode(codes)
        values, reasons = _classes(part, header, labels) if classes else _numbers(part, header)
        bad = (cells.span == 0) | part.frame.index.isin(reasons.index)
        if bad.any():
            first = int(np.flatnonzero(bad)[0])
            row = part.frame.index[first]
            errors.append(
                (row, reasons.get(row, f"{codes[first][:30]!r} is no mesh code: {cells.reasons[first]}"))
            )
            unusable.append(part.frame.index[bad].to_numpy())
        notices |= dict.fromkeys(part.notices)
        for span in np.unique(cells.span[cells.span > 0]).tolist():
            chosen = (cells.span == span) & ~bad & ~np.isnan(values)
            if chosen.any():
                pieces.setdefault(span, []).append(
                    (_keys(cells.row[chosen], cells.column[chosen]), values[chosen])
                )
    if not pieces:
        row, why = errors[0] if errors else (None, "its cells are blank")
        raise InputError(
            f"The column {header!r} gives no cell a value: {why}", "Check the column.", path, row
        )
    if errors:
        rows, why = np.concatenate(unusable).tolist(), errors[0][1]
        notices[rows_notice(path, rows, Message("files.unusable_rows", why=Reason(why)))] = None
    levels = [_level(span, pieces.pop(span), path, notices) for span in sorted(pieces, reverse=True)]
    return MeshTable(
        header, tuple(levels), tuple(labels), None if crs is None else parse_crs(crs, path), tuple(notices)
    )


def _headers(table: Table, column: str | None, setting: str, usual: Collection[str]) -> tuple[str, str]:
    code_header = mesh_header(table, {})
    if code_header is None:
        remedy = f"Head the column of JIS codes `mesh`. The file has {quoted_names(table.headers)}."
        raise InputError("No column of mesh codes was recognised", remedy, table.path)
    others = [header for header in table.headers if header != code_header]
    likely = [header for header in others if header.strip().casefold() in usual] or others
    header = table.header(column) if column else likely[0] if len(likely) == 1 else None
    if header is None:
        problem = (
            f"There is no column {column!r}" if column else "It is not clear which column holds the values"
        )
        raise InputError(problem, f"Set `{setting}` to one of {quoted_names(others)}.", table.path)
    return code_header, header


def _numbers(table: Table, header: str) -> tuple[NDArray[np.float32], pd.Series]:
    numbers = table.read(header, Column(header, large=True))
    limit = np.finfo(np.float32).max
    values = numbers.values.mask(numbers.values == 0) if key(header) in _NEVER_ZERO else numbers.values
    return values.to_numpy().clip(-limit, limit).astype(np.float32), numbers.errors


def _classes(table: Table, header: str, labels: dict[str, int]) -> tuple[NDArray[np.float32], pd.Series]:
    places, names = pd.factorize(read_text_cells(table.frame[header]).to_numpy())
    values = [np.nan if is_blank(name) else labels.setdefault(name, len(labels)) for name in names]
    return np.array(values, dtype=np.float32)[places], pd.Series(table.broken, dtype=object)


def _keys(row: NDArray, column: NDArray) -> NDArray[np.uint32]:
    return (row * _ROW_STEP + column).astype(np.uint32)


def _level(
    span: int, pieces: list[tuple[NDArray, NDArray]], path: Path, notices: dict[Notice, None]
) -> _CellsOfSize:
    keys, values = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
    order = np.argsort(keys, kind="stable")
    keys, values = keys[order], values[order]
    clash = np.unique(keys[1:][(keys[1:] == keys[:-1]) & (values[1:] != values[:-1])])
    if len(clash):
        digits = next(digits for digits, side in mesh.SPAN.items() if side == span)
        code = mesh.codes_of(*np.divmod(clash[:1].astype(np.int64), _ROW_STEP), digits)[0]
        notices[notice(DataWarning, "files.mesh_clash", file=path.name, count=len(clash), code=code)] = None
        values[np.isin(keys, clash)] = np.nan
    return _CellsOfSize(span, keys, values)
