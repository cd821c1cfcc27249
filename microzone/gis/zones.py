"""Zones: classed polygons that tile the mapped area, and how likely each class is to be right."""

import heapq
from collections import Counter
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from rasterio.features import sieve
from scipy.special import ndtr

from microzone.gis.grid import Grid
from microzone.gis.outlines import Patches, trace_patches
from microzone.gis.tiled import WHOLE_CELLS, Raster

_LARGEST_SPECK_CELLS = 9
_STRIP_ROWS = 1024


@dataclass(frozen=True)
class Zones:
    """Valid polygons without gaps or overlaps, from the highest class down and then by area."""

    polygons: NDArray[np.object_]
    classes: NDArray[np.intp]


def find_zones(
    grid: Grid, classes: NDArray[np.int16], values: Raster, breaks: ArrayLike, min_area_m2: float
) -> Zones:
    """Outline a classed raster, and merge each patch below the minimum area into a neighbour.

    An island below the minimum has no neighbour and stays, since the zones must cover all mapped ground.
    A large raster's `classes` lose their specks in place.
    """
    if classes.size > WHOLE_CELLS:
        # A country has too many specks to trace and merge one by one. Each joins its largest neighbour.
        speck_cells = min(int(min_area_m2 / grid.cell_m**2), _LARGEST_SPECK_CELLS)
        for top in range(0, grid.height, _STRIP_ROWS) if speck_cells > 1 else ():
            # In strips, since GDAL would copy the whole raster twice. No speck outgrows the margin.
            margin = min(top, speck_cells)
            strip = classes[top - margin : top + _STRIP_ROWS + speck_cells]
            cleared = sieve(strip, speck_cells, mask=strip >= 0) if strip.size > speck_cells else strip
            classes[top : top + _STRIP_ROWS] = cleared[margin : margin + _STRIP_ROWS]
    patches = trace_patches(grid, classes, values, breaks)
    groups = _merge_slivers(patches, min_area_m2)
    polygons = np.array([_joined(patches.polygons[members]) for members in groups.values()])
    zone_classes = patches.classes[list(groups)]
    order = np.lexsort((-shapely.area(polygons), -zone_classes))
    return Zones(polygons[order], zone_classes[order])


def class_probability(mean: NDArray, sd: NDArray, lower: ArrayLike, upper: ArrayLike) -> NDArray[np.float64]:
    """The chance that a normal value lies between two edges, which may be infinite."""
    sd = np.maximum(sd, 1e-12)
    return ndtr((upper - mean) / sd) - ndtr((lower - mean) / sd)


def _joined(polygons: NDArray[np.object_]) -> shapely.Geometry:
    if len(polygons) == 1:
        return polygons[0]
    # The quick union leaves a ring that touches itself where two patches meet at a corner only.
    union = shapely.coverage_union_all(polygons)
    return union if union.is_valid else shapely.union_all(polygons)


def _merge_slivers(patches: Patches, min_area_m2: float) -> dict[int, list[int]]:
    """The patches of each zone, by the patch that gives it its class. The smallest sliver goes first."""
    area, classes = shapely.area(patches.polygons).tolist(), patches.classes.tolist()
    members = {patch: [patch] for patch in range(len(area))}
    borders: list[Counter[int]] = [Counter() for _ in area]
    pairs, lengths = np.unique(patches.borders @ (len(area), 1), return_counts=True)
    for pair, length in zip(pairs.tolist(), lengths.tolist(), strict=True):
        one, other = divmod(pair, len(area))
        borders[one][other] += length
        borders[other][one] += length

    def absorb(host: int, guest: int) -> None:
        area[host] += area[guest]
        members[host] += members.pop(guest)
        for neighbour, length in borders[guest].items():
            del borders[neighbour][guest]
            if neighbour != host:
                borders[host][neighbour] += length
                borders[neighbour][host] += length

    queue = sorted((size, patch) for patch, size in enumerate(area) if size < min_area_m2)
    while queue:
        size, sliver = heapq.heappop(queue)
        around = borders[sliver]
        if sliver not in members or size != area[sliver] or not around:
            continue
        # The nearest class misstates the sliver least. Among equals, the longest border wins.
        nearest = min(around, key=lambda n: (abs(classes[n] - classes[sliver]), -around[n], -classes[n]))
        host, *others = sorted((n for n in around if classes[n] == classes[nearest]), key=lambda n: -area[n])
        for guest in (sliver, *others):
            absorb(host, guest)
        if area[host] < min_area_m2:
            heapq.heappush(queue, (area[host], host))
    return members
