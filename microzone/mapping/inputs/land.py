"""Land or sea: the world's shoreline, and near it or beyond it, what the project's files show."""

from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from microzone.errors import DataWarning, InputError, Notice
from microzone.ground.landforms import is_water
from microzone.mapping.inputs.areas import PlacedAreas
from microzone.mapping.inputs.coast import Zone, cells_inside, shore_zones
from microzone.mapping.inputs.frame import Frame, projected, read_outline
from microzone.mapping.inputs.water_marks import GroundRaster, filling_value
from microzone.messages import notice

_DEEP_M = -10.0
"""Polders and subsided deltas lie higher than this."""
_CONVEX = 0.98
"""Polygons that fill this much of their convex hull, as a box or a circle does, follow no coast."""
_NOTED_SHARE = 0.02
"""A boundary follows the coast only so well. More sea within it than this is worth a warning."""


def on_land(
    frame: Frame,
    geology: PlacedAreas | None,
    districts: PlacedAreas | None,
    elevation: GroundRaster | None = None,
    vs30: GroundRaster | None = None,
) -> Frame:
    """The frame without its sea."""
    settings, grid = frame.settings, frame.grid
    zones = shore_zones(grid, settings.coast)
    if settings.land:
        shapes, notices = read_outline(settings.land, settings.land_crs, "land_crs")
        land = cells_inside(projected(shapes, grid.crs).to_numpy(), grid)
    else:
        land, notices = _by_files(frame, zones, geology, districts, elevation, vs30), []
    if not (mapped := land & frame.may_be_mapped).any():
        remedy = "Check the coordinates and the ground's files. If it is land, set `land` in [map]."
        given = settings.land or (elevation.coverage.path if elevation else settings.boundary)
        raise InputError("No land lies on the map: it is all sea", remedy, given)
    notices += _notices(frame, mapped, ~land & (zones == Zone.OPEN_SEA))
    return replace(frame, may_be_mapped=mapped, notices=(*frame.notices, *notices))


def _by_files(
    frame: Frame,
    zones: NDArray[np.int8],
    geology: PlacedAreas | None,
    districts: PlacedAreas | None,
    elevation: GroundRaster | None,
    vs30: GroundRaster | None,
) -> NDArray[np.bool_]:
    """Each file overrules those before it, where it has something to say."""
    land = zones < Zone.OPEN_SEA
    if frame.boundary and _follows_coast(np.array([frame.boundary])):
        land |= frame.may_be_mapped
    elif frame.boundary is None and districts and _follows_coast(districts.shapes):
        land |= districts.on_map.index >= 0
    water = np.array([*map(is_water, geology.names if geology else ()), False])
    if geology:
        land &= ~water[geology.on_map.index]
    for window in frame.windows:
        here, zone = land[window], zones[window]
        if vs30:
            # A coarse pixel of water may well cover the land of the shore.
            told = vs30.spanned[window] & (zone > Zone.SHORE)
            here[told] = np.isfinite(vs30.raster[window][told])
        if elevation:
            height_m, told = elevation.raster[window], elevation.spanned[window]
            low = (height_m < 0) & (height_m > _DEEP_M) & (zone < Zone.INSHORE)
            here[told] = ((height_m > 0) | low)[told]
    if elevation:
        _clear_lakes(land, zones == Zone.LAKE, elevation)
    if geology:
        land |= (geology.on_map.index >= 0) & ~water[geology.on_map.index]
    return land | (zones == Zone.INLAND)


def _follows_coast(shapes: NDArray[np.object_]) -> bool:
    hull = shapely.convex_hull(shapely.geometrycollections(shapely.convex_hull(shapes)))
    return bool(shapely.area(shapes).sum() < _CONVEX * hull.area)


def _clear_lakes(land: NDArray[np.bool_], lakes: NDArray[np.bool_], elevation: GroundRaster) -> None:
    """A lake is water where a DEM shows its level surface. One that has been drained has none."""
    numbers = ndimage.label(lakes)[0]
    for number, window in enumerate(ndimage.find_objects(numbers), start=1):
        height_m = elevation.raster[window]
        lake = (numbers[window] == number) & np.isfinite(height_m)
        if (level_m := filling_value(height_m[lake])) is not None:
            land[window] &= ~(lake & np.isclose(height_m, level_m))


def _notices(frame: Frame, mapped: NDArray[np.bool_], open_sea: NDArray[np.bool_]) -> list[Notice]:
    notices = []
    if frame.boundary and (share := 1 - mapped.sum() / frame.may_be_mapped.sum()) > _NOTED_SHARE:
        notices.append(notice(DataWarning, "land.sea", share=share))
    if count := int((open_sea & frame.may_be_mapped)[frame.grid.cells_under(frame.every_site)].sum()):
        notices.append(notice(DataWarning, "land.sites_at_sea", count=count))
    return notices
