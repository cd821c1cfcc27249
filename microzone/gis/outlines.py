"""Smooth outlines of the patches of a classed raster.

Wherever two neighbouring cells differ in class, the outline crosses the line between their centres. It does
so where the values reach the break, which makes it a contour. Where that place is unknown (at the edge of the
map, or at a jump, as between geology units) it is drawn taut. Both sides of a border get the same
points, so the polygons tile the map, and each holds exactly the centres of its own cells.
"""

from dataclasses import dataclass
from itertools import chain

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from rasterio.features import shapes

from microzone.gis.grid import Grid
from microzone.gis.overlay import batches
from microzone.gis.tiled import Raster

_SLACK_CELLS = 0.48
"""How far a point may leave the cells' common side. At 0.5 it would reach a centre, where outlines meet."""
_RELAXATIONS = 16
_JUMP = 3
_BATCH_CORNERS = 20_000


@dataclass(frozen=True)
class Patches:
    """Connected cells of one class."""

    polygons: NDArray[np.object_]
    classes: NDArray[np.intp]
    borders: NDArray[np.intp]
    """A row for each cell side that two patches share, with the two patches."""


def trace_patches(grid: Grid, classes: NDArray[np.int16], values: Raster, breaks: ArrayLike) -> Patches:
    """Outline a raster of classes, in which -1 is unmapped and class k starts at `breaks[k - 1]`."""
    if classes.max() < 0:
        return Patches(np.empty(0, object), np.empty(0, np.intp), np.empty((0, 2), np.intp))
    numbers, patches = [], []
    for shape, number in shapes(classes, mask=classes >= 0):
        numbers.append(number)
        patches.append([np.fromiter(chain(*ring), float).reshape(-1, 2) for ring in shape["coordinates"]])
    polygons, sides, owners = [], [], []
    for batch in batches([sum(map(len, rings)) for rings in patches], _BATCH_CORNERS):
        outlines, side, owner = _outline(grid, classes, values, breaks, patches[batch])
        polygons.append(outlines)
        sides.append(side)
        owners.append(owner + batch.start)
    # A side between two mapped cells is met exactly twice.
    borders = np.concatenate(owners)[np.argsort(np.concatenate(sides))].reshape(-1, 2)
    return Patches(np.concatenate(polygons), np.array(numbers, dtype=np.intp), borders)


def _outline(
    grid: Grid, classes: NDArray[np.int16], values: Raster, breaks: ArrayLike, patches: list[list[NDArray]]
) -> tuple[NDArray, NDArray, NDArray]:
    """Smooth polygons for rings of cell corners, and the number and the patch of each side that is shared."""
    rings = [ring for patch in patches for ring in patch]
    patch_of_ring = np.repeat(np.arange(len(patches)), [len(patch) for patch in patches])
    corner, step, ring = _cell_sides(rings)

    across = (step[:, 0] != 0).astype(np.intp)  # The axis along which a side's point may slide.
    after = corner + np.minimum(step, 0)  # The cells on either side, as column and row.
    before = after - np.eye(2, dtype=np.int64)[across]
    class_before, class_after = (_class_at(classes, cell) for cell in (before, after))
    lower = np.minimum(class_before, class_after)
    contour = (lower >= 0) & (np.abs(class_before - class_after) == 1)
    contour[contour] = _is_gradual(values, before[contour], after[contour])
    first, second = (_value_at(values, cell[contour]) for cell in (before, after))
    crossing = corner + step / 2
    shift = (np.asarray(breaks)[lower[contour]] - first) / np.where(
        second == first, np.inf, second - first
    ) - 0.5
    crossing[contour, across[contour]] += np.clip(shift, -_SLACK_CELLS, _SLACK_CELLS)

    # Each side gives its crossing, and before that its first corner if three or four borders meet there.
    kept = np.column_stack([_is_junction(classes, corner), np.ones(len(corner), bool)]).ravel()
    points = np.stack([corner, crossing], axis=1).reshape(-1, 2)[kept]
    loose = np.column_stack([np.zeros(len(corner), bool), ~contour]).ravel()[kept]
    ring_of_point = np.repeat(ring, 2)[kept]
    outward = step[:, 0] - step[:, 1]  # The sense along `across` that leads to one hand of the outline.
    _draw_taut(points, ring_of_point, np.flatnonzero(loose), across[~contour], outward[~contour])

    xy = points * (grid.cell_m, -grid.cell_m) + (grid.west, grid.north)
    polygons = shapely.polygons(shapely.linearrings(xy, indices=ring_of_point), indices=patch_of_ring)
    side = (after[:, 1] * (grid.width + 1) + after[:, 0]) * 2 + across
    return polygons, side[lower >= 0], patch_of_ring[ring[lower >= 0]]


def _cell_sides(rings: list[NDArray]) -> tuple[NDArray, NDArray, NDArray]:
    """Cut closed rings into single cell sides: the corner where each starts, its unit step and its ring."""
    vertices = np.concatenate(rings).astype(np.int64)
    ring = np.repeat(np.arange(len(rings)), [len(each) for each in rings])
    runs = np.diff(vertices, axis=0)
    lengths = np.abs(runs).sum(axis=1) * (ring[1:] == ring[:-1])
    run = np.repeat(np.arange(len(runs)), lengths)
    along = np.arange(len(run)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    step = np.sign(runs)[run]
    return vertices[run] + step * along[:, None], step, ring[run]


def _class_at(classes: NDArray[np.int16], cells: NDArray) -> NDArray[np.int16]:
    """At columns and rows. One beyond the raster is unmapped."""
    (column, row), (height, width) = cells.T, classes.shape
    inside = (column >= 0) & (column < width) & (row >= 0) & (row < height)
    return np.where(inside, classes.take(row * width + column, mode="clip"), np.int16(-1))


def _value_at(values: Raster, cells: NDArray) -> NDArray[np.float64]:
    """At columns and rows. One beyond the raster has the value of the nearest."""
    column, row = np.clip(cells, 0, (values.shape[1] - 1, values.shape[0] - 1)).T
    return values[row, column].astype(float)


def _is_gradual(values: Raster, before: NDArray, after: NDArray) -> NDArray[np.bool_]:
    """Whether the change between two cells is like that on either side of them, and so no jump."""
    in_line = [_value_at(values, before + n * (after - before)) for n in (-1, 0, 1, 2)]
    behind, between, ahead = np.abs(np.diff(in_line, axis=0))
    return ~(between > _JUMP * np.fmax(behind, ahead))


def _is_junction(classes: NDArray[np.int16], corner: NDArray) -> NDArray[np.bool_]:
    around = np.array([_class_at(classes, corner - back) for back in ((1, 1), (0, 1), (0, 0), (1, 0))])
    return (around != np.roll(around, 1, axis=0)).sum(axis=0) > 2


def _draw_taut(
    points: NDArray[np.float64], ring: NDArray, loose: NDArray, axis: NDArray, outward: NDArray
) -> None:
    """Slide the loose points, each along its axis, towards the line between their neighbours.

    Every step is symmetric in the two neighbours, so that a border's two sides agree to the last bit.
    """
    first, last = np.searchsorted(ring, ring[loose]), np.searchsorted(ring, ring[loose], side="right") - 1
    behind, ahead = np.where(loose == first, last, loose - 1), np.where(loose == last, first, loose + 1)
    home = points[loose, axis]
    limits = home - _SLACK_CELLS, home + _SLACK_CELLS
    for _ in range(_RELAXATIONS):
        back, forth = (np.abs(points[n, 1 - axis] - points[loose, 1 - axis]) for n in (behind, ahead))
        line = (points[behind, axis] * forth + points[ahead, axis] * back) / (back + forth)
        points[loose, axis] = np.clip((points[loose, axis] + line) / 2, *limits)
    # A taut outline shrinks, and a small island would vanish: give back the local mean of the movement.
    moved = np.zeros(len(points))
    moved[loose] = (points[loose, axis] - home) * outward
    for _ in range(2 * _RELAXATIONS):
        moved[loose] = (moved[loose] + (moved[behind] + moved[ahead])) / 3
    points[loose, axis] = np.clip(points[loose, axis] - moved[loose] * outward, *limits)
