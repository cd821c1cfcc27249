"""Exact overlays of polygons and points on the cells of a grid.

An overlay is kept as runs of cells along the rows, so that its size follows the outlines and not the area.
Rasters are read through it a batch of cells at a time.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from microzone.gis.grid import Grid

AtCells = Callable[[NDArray[np.intp]], NDArray]
"""Gives a value for each of some cells, by flat index. A raster's `take` is one."""

_NEGLIGIBLE_CELLS = 1e-9
_POINT_LIKE_CELLS = 0.1
_BATCH_CELLS, _BATCH_PIECES = 100_000, 50_000


@dataclass(frozen=True)
class CellWeights:
    """In each run, the polygon `owner` has `weight` in each of `length` cells from the flat index `start`."""

    polygons: int
    owner: NDArray[np.intp]
    start: NDArray[np.intp]
    length: NDArray[np.intp]
    weight: NDArray[np.float64]

    def runs(self, chosen: NDArray | slice) -> "CellWeights":
        return CellWeights(
            self.polygons, self.owner[chosen], self.start[chosen], self.length[chosen], self.weight[chosen]
        )

    @staticmethod
    def joined(polygons: int, parts: list["CellWeights"]) -> "CellWeights":
        names = ("owner", "start", "length", "weight")
        return CellWeights(
            polygons, *(np.concatenate([getattr(part, name) for part in parts]) for name in names)
        )

    def in_batches(self) -> Iterator[tuple["CellWeights", NDArray[np.intp]]]:
        """Some of the runs at a time, with their cells laid end to end."""
        for batch in map(self.runs, batches(self.length, _BATCH_CELLS)):
            yield batch, _ranges(batch.start, batch.length)

    def owner_at(self) -> AtCells:
        """The polygon at any cell, or -1, where no two share a cell."""
        order = np.argsort(self.start)
        start, stop = self.start[order], np.append((self.start + self.length)[order], 0)
        owner = np.append(self.owner[order], -1)

        def at(cells: NDArray[np.intp]) -> NDArray[np.intp]:
            run = np.searchsorted(start, cells, side="right") - 1
            return np.where(cells < stop[run], owner[run], -1)

        return at


@dataclass(frozen=True)
class Statistics:
    """Of each polygon's mapped part, weighted by area. NaN where none of it is mapped."""

    weight: NDArray[np.float64]
    mean: NDArray[np.float64]
    minimum: NDArray[np.float64]
    maximum: NDArray[np.float64]


@dataclass(frozen=True)
class Counts:
    """People or buildings by polygon: in all, and in each cell."""

    total: NDArray[np.float64]
    by_cell: CellWeights


def batches(sizes: ArrayLike, limit: float) -> list[slice]:
    """Consecutive items in groups of about a size, which bounds the memory that work on them takes."""
    _, firsts = np.unique(np.cumsum(sizes) // limit, return_index=True)
    return [slice(*ends) for ends in pairwise([0, *firsts[1:].tolist(), None])]


def cell_areas(grid: Grid, polygons: NDArray[np.object_]) -> CellWeights:
    """The area, in square metres of the grid, that each valid polygon has in each cell."""
    pieces = np.nan_to_num(shapely.length(polygons)) / grid.cell_m + shapely.get_num_coordinates(polygons)
    parts = []
    for batch in batches(pieces, _BATCH_PIECES):
        part = _cell_areas(grid, polygons[batch])
        parts.append(replace(part, owner=part.owner + batch.start))
    return CellWeights.joined(len(polygons), parts)


def _cell_areas(grid: Grid, polygons: NDArray[np.object_]) -> CellWeights:
    """By Green's theorem: a piece of outline that falls by dy in a cell adds dy to every cell east of it in
    that row, and to its own cell the part of dy that lies east of it.
    """
    owner, start, end = _pieces(grid, polygons)
    middle, fall = (start + end) / 2, end[:, 1] - start[:, 1]
    column, row = np.floor(middle).astype(np.int64).T
    # One spare column takes the pieces on the eastern edge.
    keys, piece_key = np.unique((owner * grid.height + row) * (grid.width + 1) + column, return_inverse=True)
    falls = np.bincount(piece_key, fall, len(keys))
    beyond = np.cumsum(falls)  # An outline is closed, so this returns to zero at the end of each row.
    within = beyond - np.bincount(piece_key, fall * (middle[:, 0] - column), len(keys))
    line, column = np.divmod(keys, grid.width + 1)
    owner, row = np.divmod(line, grid.height)
    until = np.where(np.roll(line, -1) == line, np.roll(column, -1), 0)

    # Runs of equal cover: each cell that the outline passes through, then the cells up to the next such.
    edges = np.minimum(np.column_stack([column, column + 1, np.maximum(until, column + 1)]), grid.width)
    starts, lengths = (edges[:, :2] + row[:, None] * grid.width).ravel(), np.diff(edges).ravel()
    cover = np.column_stack([within, beyond]).ravel()
    overlay = CellWeights(len(polygons), owner.repeat(2), starts, lengths, cover * grid.cell_m**2)
    return overlay.runs((lengths > 0) & (cover > _NEGLIGIBLE_CELLS))


def cell_centres(grid: Grid, polygons: NDArray[np.object_]) -> CellWeights:
    """A weight of 1 for each cell whose centre a valid polygon holds."""
    areas = cell_areas(grid, polygons)
    inside = areas.weight > (1 - 1e-6) * grid.cell_m**2
    # The cells of a run are covered alike, so the first speaks for all.
    row, column = np.divmod(areas.start[~inside], grid.width)
    shapely.prepare(polygons)
    inside[~inside] = shapely.contains_xy(polygons[areas.owner[~inside]], grid.x[column], grid.y[row])
    shapely.destroy_prepared(polygons)
    return replace(areas.runs(inside), weight=np.ones(inside.sum()))


def statistics(overlay: CellWeights, values_at: AtCells) -> Statistics:
    """Summarise the cells' values over each polygon. NaN values take no part."""
    weight, total = np.zeros((2, overlay.polygons))
    minimum, maximum = np.full((2, overlay.polygons), np.nan)
    for batch, cells in overlay.in_batches():
        values, heads = values_at(cells).astype(float), batch.length.cumsum() - batch.length
        known = np.isfinite(values)
        np.add.at(weight, batch.owner, batch.weight * np.add.reduceat(known, heads, dtype=float))
        np.add.at(total, batch.owner, batch.weight * np.add.reduceat(np.where(known, values, 0), heads))
        np.fmin.at(minimum, batch.owner, np.fmin.reduceat(values, heads))
        np.fmax.at(maximum, batch.owner, np.fmax.reduceat(values, heads))
    return Statistics(weight, total / np.where(weight > 0, weight, np.nan), minimum, maximum)


def class_totals(overlay: CellWeights, classes_at: AtCells, count: int) -> NDArray[np.float64]:
    """Each polygon's weight in each class. A cell of class -1 is in none."""
    totals = np.zeros((overlay.polygons, count + 1))
    for batch, cells in overlay.in_batches():
        place = (batch.owner * (count + 1) + 1).repeat(batch.length) + classes_at(cells)
        np.add.at(totals.ravel(), place, batch.weight.repeat(batch.length))
    return totals[:, 1:]


def count_within(grid: Grid, polygons: NDArray[np.object_], places: NDArray, counts: NDArray) -> Counts:
    """Share out counts among polygons that do not overlap, and among their cells.

    A place that is a polygon spreads its count evenly over its area. Any other, or one much smaller than a
    cell such as a building, counts at a point on it.
    """
    spread = shapely.area(places) > _POINT_LIKE_CELLS * grid.cell_m**2
    points = places[~spread]
    outlined = shapely.get_type_id(points) != shapely.GeometryType.POINT
    points[outlined] = shapely.point_on_surface(points[outlined])
    at_points = _count_points(grid, polygons, points, counts[~spread])
    over_areas = _count_areas(grid, polygons, places[spread], counts[spread])
    by_cell = CellWeights.joined(len(polygons), [at_points.by_cell, over_areas.by_cell])
    return Counts(at_points.total + over_areas.total, by_cell)


def _count_points(grid: Grid, polygons: NDArray, points: NDArray, counts: NDArray) -> Counts:
    owner, point = shapely.STRtree(points).query(polygons, predicate="intersects")
    point, first = np.unique(point, return_index=True)  # A point on a border counts once.
    owner, amount = owner[first], counts[point]
    row, column, on_grid = grid.cells_at(*shapely.get_coordinates(points[point]).T)
    cell = row * grid.width + column
    by_cell = CellWeights(len(polygons), owner, cell, np.ones_like(cell), amount).runs(on_grid)
    return Counts(np.bincount(owner, amount, len(polygons)).astype(float), by_cell)


def _count_areas(grid: Grid, polygons: NDArray, places: NDArray, counts: NDArray) -> Counts:
    parts, owner = shapely.get_parts(polygons, return_index=True)
    shapely.prepare(parts)
    part, place = shapely.STRtree(places).query(parts, predicate="intersects")
    pieces = places[place]
    density = counts[place] / shapely.area(pieces)
    cut = ~shapely.covers(parts[part], pieces)
    # Cropping first spares the intersection the rest of a long outline. It may leave a ring invalid.
    boxes = shapely.bounds(pieces[cut]).tolist()
    cropped = [shapely.clip_by_rect(each, *box) for each, box in zip(parts[part[cut]], boxes, strict=True)]
    mended = shapely.make_valid(np.array(cropped, dtype=object), method="structure", keep_collapsed=False)
    pieces[cut] = shapely.intersection(mended, pieces[cut])
    areas, owner = cell_areas(grid, pieces), owner[part]
    by_cell = CellWeights(
        len(polygons), owner[areas.owner], areas.start, areas.length, areas.weight * density[areas.owner]
    )
    return Counts(np.bincount(owner, density * shapely.area(pieces), len(polygons)).astype(float), by_cell)


def _ranges(starts: NDArray, lengths: NDArray) -> NDArray[np.intp]:
    """Ranges of integers laid end to end."""
    return np.arange(lengths.sum()) + (starts - lengths.cumsum() + lengths).repeat(lengths)


def _pieces(grid: Grid, polygons: NDArray[np.object_]) -> tuple[NDArray, NDArray, NDArray]:
    """Outlines cut at every grid line: each piece's polygon, and its two ends as column and row."""
    parts, polygon_of_part = shapely.get_parts(shapely.orient_polygons(polygons), return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    points = (xy - (grid.west, grid.north)) / (grid.cell_m, -grid.cell_m)
    joined = ring[1:] == ring[:-1]
    owner, start, end = (
        polygon_of_part[part_of_ring[ring[1:][joined]]],
        points[:-1][joined],
        points[1:][joined],
    )
    for axis, size in enumerate((grid.width, grid.height)):
        a, b = start[:, axis], end[:, axis]
        lowest = np.maximum(np.floor(np.minimum(a, b)) + 1, 0).astype(np.intp)
        highest = np.minimum(np.ceil(np.maximum(a, b)) - 1, size).astype(np.intp)
        pieces = np.maximum(highest - lowest + 1, 0) + 1
        edge, nth = np.arange(len(pieces)).repeat(pieces), _ranges(np.zeros_like(pieces), pieces)
        line = np.where(a[edge] < b[edge], lowest[edge] + nth - 1, highest[edge] - nth + 1)
        cut, at = nth > 0, edge[nth > 0]
        heads, tails = start[edge], end[edge]
        heads[cut] += ((line[cut] - a[at]) / (b[at] - a[at]))[:, None] * (end[at] - start[at])
        heads[cut, axis] = line[cut]
        tails[np.flatnonzero(cut) - 1] = heads[cut]
        owner, start, end = owner[edge], heads, tails
    # What lies outside the grid collapses onto its edge, which leaves the area inside as it is.
    start, end = (np.clip(each, 0, (grid.width, grid.height)) for each in (start, end))
    falling = start[:, 1] != end[:, 1]
    return owner[falling], start[falling], end[falling]
