"""The first band of a local raster, in its real unit, on our grid or at points."""

import math
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import scipy
from affine import Affine
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.warp import Resampling, reproject, transform_bounds
from rasterio.windows import Window

from microzone.errors import InputError
from microzone.formats import archive
from microzone.formats.gis import offline
from microzone.formats.gis.crs import settled_crs
from microzone.formats.gis.data_array import write_geotiff
from microzone.formats.tables.headers import key
from microzone.gis.grid import Grid
from microzone.gis.projection import reproject as reproject_points
from microzone.in_memory import held, is_grid

# Formats that hold their own pixels.
_DRIVERS = ["GTiff", "AAIGrid", "HFA", "netCDF", "GPKG", "EHdr", "ENVI", "SRTMHGT", "GSAG", "GSBG", "GS7BG"]
_DRIVERS += ["USGSDEM", "DTED", "JP2OpenJPEG", "SAGA", "RST", "GRASSASCIIGrid", "AIG", "XYZ"]
_SUFFIXES: tuple[str, ...] = (".tif", ".tiff", ".asc", ".img", ".nc", ".grd", ".bil", ".flt", ".hgt", ".dem")
_SUFFIXES += (".jp2", ".sdat", ".rst", ".adf", ".dt1", ".dt2", ".vrt")
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_USUAL_NO_DATA = (-9999, -32768, -99999)
_FILL_VALUES_FROM = 1e38
"""Programs also mark no data with the ends of single precision, and do not declare it."""
_TO_METRES = dict.fromkeys(("ft", "feet", "foot", "ussurveyfoot", "fts"), 0.3048) | {
    "km": 1e3,
    "kms": 1e3,
    "cm": 0.01,
}
"""Heights are read in metres and velocities in m/s, whichever of these units a band states."""
_TILE = 512
_LATTICE = 9
"""Points across a window at which its place in the raster is computed."""
_PIXELS_AT_ONCE = 4_000_000

Cleaning = Callable[[NDArray[np.float32]], NDArray[np.float32]]
"""Blanks or replaces pixels before they are averaged, so that a mark for water does not tinge the shore."""


def is_raster(path: Path) -> bool:
    if (content := held(path)) is not None:
        return is_grid(content)
    path = Path(path)
    names = archive.names(path) if archive.is_archive(path) else [path.name]
    return any(name.lower().endswith(_SUFFIXES) for name in names) or (
        path.is_file() and archive.head(path).startswith(_TIFF)
    )


def sample_raster(
    path: Path,
    x: ArrayLike,
    y: ArrayLike,
    crs: CRS | str,
    *,
    cell_m: float | None = None,
    raster_crs: str | None = None,
    clean: Cleaning = np.asarray,
) -> NDArray[np.float64]:
    """The pixel under each point; NaN where there is none.

    With `cell_m` and a metric CRS, the mean over a cell of that size around the point, as on a grid.
    """
    x, y = np.atleast_1d(np.asarray(x, dtype=float)), np.atleast_1d(np.asarray(y, dtype=float))
    values = np.full(x.shape, np.nan)
    with open_raster(path, raster_crs, CRS(crs), clean) as source:
        column, row = source.pixels(x, y)
        inside = (column >= 0) & (column < source.dataset.width) & (row >= 0) & (row < source.dataset.height)
        x, y, centres = x[inside], y[inside], np.array([row[inside], column[inside]])
        if cell_m is None:
            centres, sides = np.floor(centres) + 0.5, np.ones_like(centres)
        else:
            steps = (np.array(source.pixels(x + dx, y + dy))[::-1] - centres for dx, dy in np.eye(2) * cell_m)
            # The mean over a box one pixel wide is the bilinear interpolation.
            sides = np.fmax(np.hypot(*steps), 1)
        found = np.empty(len(x))
        tiles = (source.dataset.width, 1) @ (centres // _TILE)
        for tile in np.unique(tiles):
            here = tiles == tile
            found[here] = source.box_means(centres[:, here], sides[:, here])
        values[inside] = found
    return values


class OpenRaster:
    """An open raster, as seen from another CRS."""

    def __init__(self, dataset: Any, own_crs: CRS, other_crs: CRS, clean: Cleaning) -> None:
        self.dataset, self.crs, self._other_crs, self._clean = dataset, own_crs, other_crs, clean

    def pixels(self, x: NDArray, y: NDArray) -> tuple[NDArray, NDArray]:
        """Fractional column and row of points of the other CRS."""
        x, y = reproject_points(self._other_crs, self.crs, x, y)
        with np.errstate(invalid="ignore"):
            if self.crs.is_geographic:  # The raster may count longitude from 0 to 360, or run past 180.
                middle = (self.dataset.bounds.left + self.dataset.bounds.right) / 2
                x = x - 360 * np.round((x - middle) / 360)
            a, b, c, d, e, f = (~self.dataset.transform)[:6]
            return a * x + b * y + c, d * x + e * y + f

    def spans(self, grid: Grid) -> NDArray[np.bool_]:
        """The cells of a grid that lie within the raster's edges."""
        lattice = np.meshgrid(*(np.linspace(along[0], along[-1], _LATTICE) for along in (grid.x, grid.y)))
        column, row = self.pixels(*lattice)
        if (
            column.max() < 0
            or row.max() < 0
            or column.min() > self.dataset.width
            or row.min() > self.dataset.height
        ):
            return np.zeros(grid.shape, bool)
        if self._holds(column, row).all():
            return np.ones(grid.shape, bool)
        cells = np.meshgrid(*(np.linspace(0, _LATTICE - 1, size) for size in grid.shape), indexing="ij")
        column, row = (
            scipy.ndimage.map_coordinates(each, cells, order=1, mode="nearest") for each in (column, row)
        )
        return self._holds(column, row)

    def _holds(self, column: NDArray, row: NDArray) -> NDArray[np.bool_]:
        return (column >= 0) & (column <= self.dataset.width) & (row >= 0) & (row <= self.dataset.height)

    def bounds_in_degrees(self) -> tuple[float, float, float, float]:
        """West, south, east and north. East may run on past 180°."""
        left, bottom, right, top = self.dataset.bounds
        west, south, east, north = transform_bounds(
            self.crs, "EPSG:4326", left, min(bottom, top), right, max(bottom, top)
        )
        return west, south, east + 360 * (east < west), north

    def read(self, window: Window) -> NDArray[np.float32]:
        stored = self.dataset.read(1, window=window, masked=True)
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.data.astype(np.float32) * self.dataset.scales[0] + self.dataset.offsets[0]
            values *= in_metres(self.dataset.units[0] or "")
            undeclared = np.isin(stored.data, _USUAL_NO_DATA) | ~(np.abs(values) < _FILL_VALUES_FROM)
            values[np.ma.getmaskarray(stored) | undeclared] = np.nan
        return self._clean(values)

    def box_means(self, centres: NDArray, sides: NDArray) -> NDArray[np.float64]:
        """The mean of the known ground in each box, given in rows and columns, from summed-area tables."""
        size = np.array(self.dataset.shape)[:, None]
        low, high = (np.clip(centres + sign * sides / 2, 0, size) for sign in (-1, 1))
        start, stop = np.floor(low.min(axis=1)).astype(int), np.ceil(high.max(axis=1)).astype(int)
        pixels = self.read(Window.from_slices(*zip(start, stop, strict=True)))
        (top, left), (bottom, right) = low - start[:, None], high - start[:, None]

        def integrals(layer: NDArray) -> NDArray:
            table = np.pad(layer.cumsum(axis=0, dtype=float).cumsum(axis=1), ((1, 0), (1, 0)))
            corners = [[bottom, top, bottom, top], [right, left, left, right]]
            return np.array([1, 1, -1, -1]) @ scipy.ndimage.map_coordinates(
                table, corners, order=1, mode="nearest"
            )

        area = integrals(~np.isnan(pixels))
        return integrals(np.nan_to_num(pixels)) / np.where(area > 1e-6, area, np.nan)

    def on_grid(self, grid: Grid) -> NDArray[np.float32]:
        """The mean over each cell of a finer raster, or a coarser one interpolated; NaN with no data."""
        values = np.full(grid.shape, np.nan, np.float32)
        self._fill(values, grid)
        return values

    def _fill(self, target: NDArray[np.float32], grid: Grid) -> None:
        """Resample onto a grid, in halves until the pixels under it fit in memory."""
        west, south, east, north = grid.bounds
        column, row = self.pixels(
            *np.meshgrid(np.linspace(west, east, _LATTICE), np.linspace(south, north, _LATTICE))
        )
        known = np.isfinite(column) & np.isfinite(row)
        if not known.any():
            return
        left, right = _span(column[known], self.dataset.width)
        top, bottom = _span(row[known], self.dataset.height)
        if left >= right or top >= bottom:
            return
        if (right - left) * (bottom - top) > _PIXELS_AT_ONCE and max(grid.shape) > 1:
            for part in grid.windows((max(grid.shape) + 1) // 2):
                self._fill(target[part], grid.part(part))
            return
        with np.errstate(invalid="ignore"):
            steps = np.hypot(np.diff(column, axis=0), np.diff(row, axis=0))
        finer = (
            np.isfinite(steps).any() and np.median(steps[np.isfinite(steps)]) * (_LATTICE - 1) > grid.height
        )
        warped = np.full(grid.shape, np.nan, dtype=np.float32)
        reproject(
            self.read(Window(left, top, right - left, bottom - top)),
            warped,
            src_transform=self.dataset.transform @ Affine.translation(left, top),
            src_crs=self.crs,
            src_nodata=np.nan,
            dst_transform=grid.transform,
            dst_crs=grid.crs,
            dst_nodata=np.nan,
            resampling=Resampling.average if finer else Resampling.bilinear,
        )
        target[...] = warped


def _span(pixels: NDArray, size: int) -> tuple[int, int]:
    """The whole pixels around these along one axis, and two more on each side for the interpolation."""
    return max(0, math.floor(pixels.min()) - 2), min(size, math.ceil(pixels.max()) + 2)


def _local_file(path: Path, scratch: Path) -> Path:
    if (content := held(path)) is not None:
        if not is_grid(content):
            raise InputError("A table was given where a grid is expected", "Give an xarray DataArray.", path)
        return write_geotiff(content, scratch / "grid.tif", path)
    files = [Path(path)]
    if archive.is_archive(path):
        files = [file for file in archive.unpack(path, scratch) if file.suffix.lower() in _SUFFIXES]
    if len(files) != 1:
        remedy = "Unpack it, and merge tiles into one GeoTIFF."
        raise InputError(f"The archive holds {len(files)} rasters where one is expected", remedy, path)
    offline.refuse_pointers(files[0], path)
    return files[0].absolute()


def stated_by(path: Path) -> tuple[CRS | None, str]:
    """The CRS that a raster states, with any vertical part, and its band's unit."""
    with _opened(path) as dataset:
        return CRS(dataset.crs.to_wkt()) if dataset.crs else None, dataset.units[0] or ""


def in_metres(unit: str) -> float:
    """The factor by which values in a band of this unit are multiplied as they are read."""
    return _TO_METRES.get(key(unit), 1)


@contextmanager
def open_raster(
    path: Path, raster_crs: str | None, other_crs: CRS, clean: Cleaning = np.asarray
) -> Iterator[OpenRaster]:
    with _opened(path) as dataset:
        own = dataset.crs.to_wkt() if dataset.crs else None
        yield OpenRaster(dataset, settled_crs(own, raster_crs, path), other_crs, clean)


@contextmanager
def _opened(path: Path) -> Iterator[DatasetReader]:
    if held(path) is None and not Path(path).exists():
        raise InputError("There is no such file", "Check the path.", path)
    try:
        with (
            tempfile.TemporaryDirectory() as scratch,
            offline.unexempted(),
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),  # Refused below.
            rasterio.Env(**offline.GDAL_OPTIONS, GDAL_CACHEMAX=64_000_000),
            DatasetReader(_local_file(path, Path(scratch)), driver=_DRIVERS) as dataset,
        ):
            if not dataset.count or dataset.transform.is_identity or dataset.transform.is_degenerate:
                remedy = "Export one band as a GeoTIFF with its position."
                raise InputError("The raster has no band, or does not say where it lies", remedy, path)
            yield dataset
    except RasterioError as error:
        remedy = "Check that it opens in QGIS, and export it as a GeoTIFF."
        raise InputError(
            f"This cannot be read as a raster ({error.__cause__ or error})", remedy, path
        ) from None
