"""Covariates, such as the depth to bedrock, on the grid and at the sites."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from microzone.errors import InputError, Notice
from microzone.gis.tiled import Raster, known
from microzone.mapping.inputs.coverage import Coverage
from microzone.mapping.inputs.frame import Frame
from microzone.project.schema import CovariateSettings


@dataclass(frozen=True)
class Covariate:
    """NaN is where the file has no value."""

    name: str
    raster: Raster
    at_sites: Mapping[str, NDArray[np.float64]]
    notices: tuple[Notice, ...] = ()
    read_in: CRS | None = None
    """Of a raster file."""


def read_covariate(settings: CovariateSettings, frame: Frame) -> Covariate:
    coverage = Coverage(settings.path, settings.column, settings.crs, settings.encoding)
    raster = coverage.on_grid(frame.grid, frame.windows)
    if not len(known(raster)):
        remedy = "Check that it is the right file, and its `crs`."
        raise InputError(f"The covariate {settings.name!r} has no value on the map", remedy, settings.path)
    at_sites = frame.by_source(coverage.at(frame.every_site, frame.grid))
    return Covariate(settings.name, raster, at_sites, tuple(coverage.notices), coverage.read_as[0])
