"""Each layer and its standard deviation as Cloud Optimized GeoTIFFs."""

import errno
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError
from rasterio.windows import Window

from microzone.gis.grid import Grid
from microzone.gis.tiled import Raster
from microzone.publish.tags import tagged_rasters
from microzone.result import Result
from microzone.version import __version__

NODATA = -9999.0
_BLOCK = 512
_CACHE_BYTES = 16_000_000


def write(result: Result, folder: Path) -> None:
    for name, raster, tags in tagged_rasters(result):
        _write(
            folder / f"{name}.tif",
            result.grid,
            raster,
            tags | {"TIFFTAG_SOFTWARE": f"microzone {__version__}"},
        )


def _write(path: Path, grid: Grid, values: Raster, tags: dict[str, str]) -> None:
    """By way of a plain file, since GDAL would otherwise hold the whole raster in memory twice."""
    plain = path.with_suffix(".plain")
    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, COG_TMP_COMPRESSION="NONE"):
            _write_plain(plain, grid, values, tags)
            rasterio.shutil.copy(
                plain,
                path,
                driver="COG",
                blocksize=_BLOCK,
                compress="deflate",
                level=1,
                predictor="yes",
                overview_resampling="average",
            )
            # GDAL does not always report a full disk.
            with rasterio.open(path) as raster:
                whole = all(
                    np.array_equal(raster.read(1, window=at), part) for at, part in _blocks(grid, values)
                )
    except (RasterioError, CPLE_BaseError) as error:
        raise OSError(errno.EIO, str(error), str(path)) from error
    finally:
        plain.unlink(missing_ok=True)
    if not whole:
        raise OSError(errno.EIO, "The file was not written in full", str(path))


def _write_plain(path: Path, grid: Grid, values: Raster, tags: dict[str, str]) -> None:
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=grid.height,
        width=grid.width,
        count=1,
        dtype="float32",
        crs=grid.crs,
        transform=grid.transform,
        nodata=NODATA,
        tiled=True,
        sparse_ok=True,
    ) as raster:
        raster.update_tags(**tags)
        raster.set_band_description(1, tags["title"])
        raster.set_band_unit(1, tags["unit"])
        for window, part in _blocks(grid, values):
            raster.write(part, 1, window=window)


def _blocks(grid: Grid, values: Raster) -> Iterator[tuple[Window, NDArray[np.float32]]]:
    """Those that hold mapped ground."""
    for window in grid.windows(_BLOCK):
        if not (blank := np.isnan(part := values[window])).all():
            yield Window.from_slices(*window), np.where(blank, np.float32(NODATA), part)
