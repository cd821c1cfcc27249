"""A result's layers as an xarray Dataset."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from microzone.gis.tiled import Raster
from microzone.publish.tags import tagged_rasters
from microzone.result import Result

_CRS = "spatial_ref"


def to_xarray(
    result: Result, tagged: Iterable[tuple[str, Raster, dict[str, str]]] | None = None
) -> xr.Dataset:
    """The CRS is a CF grid mapping, as rioxarray, GDAL and netCDF readers expect it."""
    grid = result.grid
    mapping = grid.crs.to_cf() | {"GeoTransform": " ".join(map(str, grid.transform.to_gdal()))}
    coordinates = {
        axis: (
            axis,
            centres,
            {"standard_name": f"projection_{axis}_coordinate", "units": "m", "axis": axis.upper()},
        )
        for axis, centres in (("y", grid.y), ("x", grid.x))
    }
    variables = {
        name: xr.Variable(
            ("y", "x"),
            np.array(raster),
            {"long_name": tags.pop("title"), "units": tags.pop("unit"), **tags},
            encoding={"grid_mapping": _CRS},
        )
        for name, raster, tags in tagged or tagged_rasters(result)
    }
    return xr.Dataset(variables, {**coordinates, _CRS: ((), 0, mapping)}, {"title": result.project.title})
