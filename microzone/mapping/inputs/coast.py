"""The world's shoreline on a grid."""

from enum import IntEnum

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio.features import rasterize
from scipy.ndimage import maximum_filter

from microzone.formats.gis.world import read_shorelines
from microzone.gis.grid import Grid
from microzone.gis.projection import box_in_degrees, shapes_from_degrees

_SHORE_ERROR_M = 500.0
"""The shoreline's own error of position."""
SURROUNDINGS_M = 10_000.0
"""How far around a map its coast is looked for."""


class Zone(IntEnum):
    """Where a cell lies by the shoreline, from the driest to the wettest."""

    INLAND = 0
    SHORE = 1
    """Land within the shoreline's error of the sea or a lake."""
    LAKE = 2
    INSHORE = 3
    """Sea within the shoreline's error of the land."""
    OPEN_SEA = 4


def shore_zones(grid: Grid, coast: bool = True) -> NDArray[np.int8]:
    """Each cell's `Zone`. Without `coast`, and far from any land that the shoreline knows, all is `SHORE`."""
    shorelines = read_shorelines(box_in_degrees(grid.crs, grid.bounds, SURROUNDINGS_M)) if coast else None
    if shorelines is None or not shorelines.beside_sea.any():
        return np.full(grid.shape, Zone.SHORE, np.int8)
    margin = max(1, round(_SHORE_ERROR_M / grid.cell_m))
    wider = grid.part((slice(-margin, grid.height + margin), slice(-margin, grid.width + margin)))
    land, lakes = (
        cells_inside(shapes_from_degrees(grid.crs, shorelines.polygons[which]), wider)
        for which in (shorelines.beside_sea, shorelines.lakes)
    )
    zones = np.full(wider.shape, Zone.OPEN_SEA, np.int8)
    zones[maximum_filter(land, 2 * margin + 1)] = Zone.INSHORE
    zones[land] = Zone.INLAND
    zones[land & maximum_filter(lakes | ~land, 2 * margin + 1)] = Zone.SHORE
    zones[lakes] = Zone.LAKE
    return zones[margin : margin + grid.height, margin : margin + grid.width]


def cells_inside(shapes: NDArray[np.object_], grid: Grid) -> NDArray[np.bool_]:
    """The cells whose centre lies in any of the polygons."""
    inside = np.zeros(grid.shape, np.uint8)
    outlines = shapely.simplify(shapes, grid.cell_m / 20, preserve_topology=False)
    if len(outlines := outlines[~shapely.is_empty(outlines)]):
        rasterize(outlines, out=inside, transform=grid.transform)
    return inside.view(bool)
