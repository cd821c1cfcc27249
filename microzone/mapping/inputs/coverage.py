"""A quantity that covers the ground, from a raster, its tiles or a mesh table."""

import copy
import shutil
import tempfile
import weakref
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from microzone.errors import DataWarning, InputError, Notice
from microzone.formats.gis.gsi_dem import is_gsi_dem, write_mosaics
from microzone.formats.gis.raster import (
    Cleaning,
    OpenRaster,
    in_metres,
    is_raster,
    open_raster,
    sample_raster,
    stated_by,
)
from microzone.formats.gis.world import Box
from microzone.formats.tables.mesh_table import read_mesh_table
from microzone.gis.grid import Grid, Window
from microzone.gis.projection import box_in_degrees, to_degrees, wrapped
from microzone.gis.tiled import Raster, blank
from microzone.messages import notice
from microzone.settings import matching_files

_FOOT_M = 0.3048


@dataclass(frozen=True)
class RasterFile:
    path: Path
    given_crs: str | None
    crs: CRS
    """The one that it is read in."""
    own_crs: CRS | None
    unit: str
    """As the file states it, or as it was taken."""
    box: Box
    scale: float = 1.0
    """From its values as read to metres, where the file does not state their unit rightly."""


class Coverage:
    """Where a glob matches several files, each fills what those before it left blank."""

    def __init__(
        self,
        path: Path,
        column: str | None = None,
        crs: str | None = None,
        encoding: str | None = None,
        usual: Sequence[str] = (),
        missing_crs: str | None = None,
    ) -> None:
        """`crs` holds for every file, and `missing_crs` for those that state none."""
        files = matching_files(path)
        tiles = [file for file in files if is_gsi_dem(file)]
        rasters = [file for file in files if file not in tiles and is_raster(file)]
        if (rasters or tiles) and column is not None:
            raise InputError("A raster has no columns", "Remove `column`.", [*rasters, *tiles][0])
        self.rasters = [_raster_file(file, crs, missing_crs) for file in rasters]
        if tiles:
            self._scratch = _Scratch()
            self.rasters += [
                _raster_file(file, None, None) for file in write_mosaics(tiles, self._scratch.path)
            ]
        self.tables = [
            read_mesh_table(file, column, crs=crs or missing_crs, encoding=encoding, usual=usual)
            for file in files
            if file not in rasters and file not in tiles
        ]
        self._table_bounds = [table.bounds() for table in self.tables]
        self.path = path
        self._clean: Cleaning = np.asarray
        self.notices: list[Notice] = [each for table in self.tables for each in table.notices]

    @property
    def states_crs(self) -> bool:
        return not self.tables and all(file.own_crs for file in self.rasters)

    @property
    def read_as(self) -> tuple[CRS | None, str]:
        """The first file's CRS, or None for mesh codes, and its unit if that is known."""
        return (self.rasters[0].crs, self.rasters[0].unit) if self.rasters else (None, "")

    def as_heights(self, unit: str | None) -> "Coverage":
        """In metres, from the given unit, or else that of each file's band, vertical CRS or CRS."""
        other = copy.copy(self)
        other.rasters, guessed = [], []
        for file in self.rasters:
            axes = file.own_crs.axis_info if file.own_crs and len(file.own_crs.axis_info) > 2 else None
            in_feet = np.isclose((axes or file.crs.axis_info)[-1].unit_conversion_factor, _FOOT_M, rtol=1e-4)
            if taken := unit or ("ft" if in_feet and not file.unit else None):
                guessed += [file.path.name] * (not unit and not axes)
                file = replace(file, unit=taken, scale=in_metres(taken) / in_metres(file.unit))
            other.rasters.append(file)
        other.notices = self.notices + [notice(DataWarning, "land.feet", file=name) for name in guessed[:1]]
        return other

    def cleaned(self, clean: Cleaning) -> "Coverage":
        """The same files, with one more change to their values as they are read."""
        other = copy.copy(self)
        other._clean = lambda values: clean(self._clean(values))
        return other

    def on_grid(
        self, grid: Grid, windows: Sequence[Window], spanned: NDArray[np.bool_] | None = None
    ) -> Raster:
        """The values in some windows. `spanned` gains the cells within a file's edges, even blank ones."""
        found = blank(grid.shape)
        boxes = [box_in_degrees(grid.crs, grid.part(window).bounds, grid.cell_m) for window in windows]
        for file in self.rasters:
            if not (
                under := [window for window, box in zip(windows, boxes, strict=True) if _meet(box, file.box)]
            ):
                continue
            with self._open(file, grid.crs) as source:
                for window in under:
                    part = grid.part(window)
                    found[window] = _filled(found[window], source.on_grid(part))
                    if spanned is not None:
                        spanned[window] |= source.spans(part)
        for window in windows if self.tables else ():
            part = grid.part(window)
            lon, lat = to_degrees(grid.crs, *np.meshgrid(part.x, part.y))
            for table, (west, south, east, north) in zip(self.tables, self._table_bounds, strict=True):
                found[window] = _filled(found[window], self._clean(table.sample(lon, lat)))
                if spanned is not None:
                    spanned[window] |= (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)
        return found

    def at(self, xy: NDArray[np.float64], grid: Grid) -> NDArray[np.float64]:
        """At points in the grid's CRS, as a cell of the grid there would have it."""
        found, (x, y) = np.full(len(xy), np.nan), xy.T
        for file in self.rasters if len(xy) else ():
            crs, clean = file.given_crs, self._cleaning(file)
            more = sample_raster(file.path, x, y, grid.crs, cell_m=grid.cell_m, raster_crs=crs, clean=clean)
            found = _filled(found, more)
        for table in self.tables if len(xy) else ():
            found = _filled(found, self._clean(table.sample(*to_degrees(grid.crs, x, y))))
        return found

    def pixel_m(self, x: float, y: float, crs: CRS) -> float:
        """The size on the ground of the first raster's pixels near a point. Infinite for a mesh table."""
        if not self.rasters:
            return np.inf
        with self._open(self.rasters[0], crs) as source:
            column, row = source.pixels(np.array([x, x + 1, x]), np.array([y, y, y + 1]))
        per_m2 = abs(np.linalg.det([column[1:] - column[0], row[1:] - row[0]]))
        return float(per_m2**-0.5) if per_m2 > 0 else np.inf

    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north of all the files, in degrees. East may run on past 180°."""
        west, south, east, north = np.array([*self._table_bounds, *(file.box for file in self.rasters)]).T
        turn = west[0] + wrapped(west - west[0]) - west
        return (west + turn).min(), south.min(), (east + turn).max(), north.max()

    def _open(self, file: RasterFile, crs: CRS) -> AbstractContextManager[OpenRaster]:
        return open_raster(file.path, file.given_crs, crs, self._cleaning(file))

    def _cleaning(self, file: RasterFile) -> Cleaning:
        return lambda values: self._clean(values * np.float32(file.scale))


class _Scratch:
    """A folder that lasts as long as any coverage that reads from it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="microzone-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def _raster_file(path: Path, crs: str | None, missing_crs: str | None) -> RasterFile:
    own, unit = stated_by(path)
    given = crs or (None if own else missing_crs)
    with open_raster(path, given, CRS(4326)) as source:
        box = source.bounds_in_degrees()
        # A global grid's outermost pixels may be centred on the poles.
        if not (np.abs(box) <= [361, 91, 541, 91]).all():
            problem = f"Read in {source.crs.name}, the raster lies off the Earth"
            remedy = "Set the file's own system as `crs`, or in [ground] as `elevation_crs` or `vs30_crs`."
            raise InputError(problem, remedy, path)
        return RasterFile(path, given, source.crs, own, unit, box)


def _meet(one: Box, other: Box) -> bool:
    turns = (one[0] + turn <= other[2] and other[0] <= one[2] + turn for turn in (-360, 0, 360))
    return one[1] <= other[3] and other[1] <= one[3] and any(turns)


def _filled(known: NDArray, more: NDArray) -> NDArray:
    return np.where(np.isnan(known) & np.isfinite(more), more, known)
