"""A DEM and a Vs30 map on the grid, without the values that stand for water."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation

from microzone.errors import InputError
from microzone.gis.tiled import Raster, known, parts
from microzone.mapping.inputs.coast import SURROUNDINGS_M, Zone, shore_zones
from microzone.mapping.inputs.coverage import Coverage
from microzone.mapping.inputs.frame import Frame
from microzone.reference import VS_RANGE_M_S

_LAND_M = (-500.0, 9000.0)
"""No land on Earth lies outside these heights."""
_SMOOTH_M, _SMOOTH_SHARE = 1.5, 0.1
"""Real ground runs into a polder's zero, or into a relation's lowest Vs30, by a step no larger than this."""
_RARE = 0.01
"""A water mark on less of the land than this is its rivers and lagoons."""
_CLASS_SHARE = 0.1
"""A Vs30 on more of the land than this is that of a class of ground, which runs on under the water."""
_LEAST_CELLS = 10
_FINEST_M, _MOST_ACROSS = 250.0, 500
"""The cells on which a file's surroundings are examined."""


@dataclass(frozen=True)
class GroundRaster:
    """A ground file on the map's grid."""

    coverage: Coverage
    """Without its water mark, to be read at other points."""
    raster: Raster
    spanned: NDArray[np.bool_]
    """The cells where the file tells land from water: those within its edges, or none."""


def lay_elevation(dem: Coverage, frame: Frame) -> GroundRaster:
    dem = dem.cleaned(partial(_within, _LAND_M[0], np.inf))
    values, zones = _surroundings(dem, frame)
    mark = _mark(values, zones, Zone.OPEN_SEA)
    ambiguous = mark and _on_land(mark, values, zones, _SMOOTH_M) == "value"
    if mark and not ambiguous:
        dem = dem.cleaned(partial(_without, mark))
    # Zero is also a height. Inland it is a gap only where it fills the outside of a clipped DEM.
    if _on_land(0, values, zones, _SMOOTH_M) == "gap":
        dem = dem.cleaned(partial(_without, 0))
    laid = _lay(dem, frame, "elevation")
    laid.spanned[:] &= not ambiguous
    if (highest_m := known(laid.raster).max()) > _LAND_M[1]:
        remedy = "Give heights in metres or set `elevation_unit`, and declare the raster's nodata value."
        raise InputError(f"The elevation reaches {highest_m:,.0f} m", remedy, dem.path)
    return laid


def lay_vs30(vs30: Coverage, frame: Frame) -> GroundRaster:
    values, zones = _surroundings(vs30.cleaned(partial(_within, math.ulp(1.0), np.inf)), frame)
    at_sea = values[zones == Zone.OPEN_SEA]
    mark = _mark(values, zones, Zone.OPEN_SEA) or _mark(values, zones, Zone.LAKE)
    others = values[np.isfinite(values) & ~np.isclose(values, mark or 0)]
    if len(others) and not VS_RANGE_M_S[0] <= (typical := np.median(others)) <= VS_RANGE_M_S[1]:
        problem = f"The Vs30 map's typical value is {typical:g}, which is no velocity in m/s"
        raise InputError(problem, "Give Vs30 in m/s. In a mesh table, `column` names its column.", vs30.path)
    vs30 = vs30.cleaned(partial(_within, *VS_RANGE_M_S))
    inland = values[(zones == Zone.INLAND) & np.isfinite(values)]
    is_class = np.isclose(inland, mark or 0).sum() > _CLASS_SHARE * len(inland)
    if mark and not is_class and _on_land(mark, values, zones, _SMOOTH_SHARE * mark) != "value":
        return _lay(vs30.cleaned(partial(_without, mark)), frame, "Vs30 map")
    laid = _lay(vs30, frame, "Vs30 map")
    # A map that gives most of the open sea a velocity says nothing of where the land is.
    laid.spanned[:] &= 2 * np.isfinite(_within(*VS_RANGE_M_S, at_sea)).sum() <= len(at_sea)
    return laid


def filling_value(values: NDArray) -> float | None:
    """The one value that more than half of these cells have, if there is one."""
    if len(numbers := values[np.isfinite(values)]) < _LEAST_CELLS:
        return None
    middle = float(np.median(numbers))
    return middle if 2 * np.isclose(numbers, middle).sum() > len(values) else None


def _surroundings(coverage: Coverage, frame: Frame) -> tuple[NDArray, NDArray]:
    """The file's values on and around the map, and their zones. Cells beyond its edges have no zone."""
    grid = frame.lattice(_FINEST_M, SURROUNDINGS_M, np.empty((0, 2)), _MOST_ACROSS)
    spanned = np.zeros(grid.shape, bool)
    values = np.asarray(coverage.on_grid(grid, list(grid.windows()), spanned))
    return values, np.where(spanned, shore_zones(grid, frame.settings.coast), -1)


def _mark(values: NDArray, zones: NDArray, zone: Zone) -> float | None:
    """The value that fills a zone, unless the file has no other."""
    mark = filling_value(values[zones == zone])
    return None if mark is None or np.isclose(values[np.isfinite(values)], mark).all() else mark


def _on_land(mark: float, values: NDArray, zones: NDArray, smooth: float) -> str:
    """What a water mark is on land: "rare", a "value" that the ground beside it runs into, or a "gap"."""
    land = (zones == Zone.INLAND) & np.isfinite(values)
    marked = land & np.isclose(values, mark)
    if marked.sum() <= _RARE * land.sum():
        return "rare"
    # The cells that touch the mark are means of it and the ground, so the next ring counts.
    touching = binary_dilation(marked)
    steps = np.abs(values[binary_dilation(touching) & ~touching & land] - mark)
    return "value" if len(steps) and np.median(steps) <= smooth else "gap"


def _lay(coverage: Coverage, frame: Frame, what: str) -> GroundRaster:
    spanned = np.zeros(frame.grid.shape, bool)
    raster = coverage.on_grid(frame.grid, frame.windows, spanned)
    if all(np.isnan(part).all() for part in parts(raster)):
        problem = f"No land is known: apart from any mark for water, the {what} has no value on the map"
        raise InputError(problem, "Check the file and its CRS.", coverage.path)
    return GroundRaster(coverage, raster, spanned)


def _within(least: float, most: float, values: NDArray) -> NDArray:
    return np.where((values >= least) & (values <= most), values, np.nan)


def _without(mark: float, values: NDArray) -> NDArray:
    return np.where(np.isclose(values, mark), np.nan, values)
