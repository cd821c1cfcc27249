"""Kriging a whole grid, tile by tile in bounded memory.

Within a small tile, the covariance with every site that is not close by is a smooth function of position.
It is evaluated at a few Chebyshev nodes and interpolated, so a cell costs about as much with thousands of
sites as with fifty. Only the close sites are evaluated at every cell.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from microzone.executor import LOCAL, Executor
from microzone.geostat.fast.boxes import Box, box_of, distance_to_box, is_close, lattice_distances
from microzone.geostat.fast.chebyshev import Nodes
from microzone.geostat.fast.neighbourhood import Neighbourhood
from microzone.geostat.fast.summation import Kernel
from microzone.geostat.kriging import PATCH_SITES, REGION_SITES, Kriging
from microzone.geostat.observations import Coding
from microzone.gis.grid import Grid, Window
from microzone.gis.tiled import Raster, blank
from microzone.progress import Progress, silent, tracked

_SHARE_OF_NODES = 0.75
"""Along each side, a variance needs fewer than the field, whose large weights cancel."""
_BLOCK_SIDE = 256
_TILE_SIDE, _SMALLEST_SIDE = 128, 6
_TILE_PAIRS = 400_000
"""Of a cell and a close site. Halving a tile with fewer costs more than it saves."""

IsSmall = Callable[[Grid, NDArray[np.float64]], bool]
"""Whether a part of the grid needs no halving, given the sites that are close to it."""


def krige_grid(
    kriging: Kriging,
    grid: Grid,
    mapped: NDArray[np.bool_],
    terms: Sequence[tuple[Coding, NDArray | Raster]] = (),
    source: int = 0,
    executor: Executor = LOCAL,
    progress: Progress = silent,
    stage: str = "Interpolating",
) -> tuple[Raster, Raster]:
    """The value and variance that `Kriging.predict` gives, at the mapped cells, and NaN elsewhere.

    `terms` has the coding and the raster of each of the model's terms.
    """
    windows = list(_windows(grid, mapped, kriging.sites.xy, partial(_has_few_sites, REGION_SITES)))
    blocks = map(_GridPart(grid, mapped, tuple(raster for _, raster in terms)).part, windows)
    results = executor.map(_BlockKriging(kriging, tuple(coding for coding, _ in terms), source), blocks)
    value, variance = (blank(grid.shape) for _ in range(2))
    for window, result in zip(windows, tracked(results, len(windows), stage, progress), strict=True):
        value[window], variance[window] = result
    return value, variance


def _has_few_sites(most: int, grid: Grid, xy: NDArray[np.float64]) -> bool:
    few = len(xy) <= 4 * most and np.count_nonzero(distance_to_box(xy, grid.bounds) == 0) <= most
    return max(grid.shape) <= (_BLOCK_SIDE if few else _SMALLEST_SIDE)


def _has_few_pairs(grid: Grid, xy: NDArray[np.float64]) -> bool:
    return max(grid.shape) <= _TILE_SIDE and grid.height * grid.width * len(xy) <= _TILE_PAIRS


def _windows(grid: Grid, mapped: NDArray[np.bool_], xy: NDArray, is_small: IsSmall) -> Iterator[Window]:
    """Halve the grid until each window is small. Each is cut down to its mapped cells."""
    pending = [((slice(0, grid.height), slice(0, grid.width)), xy)]
    while pending:
        window, xy = pending.pop()
        if not (cells := mapped[window]).any():
            continue
        rows, columns = (np.flatnonzero(cells.any(axis=1 - axis)) + window[axis].start for axis in (0, 1))
        window = slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)
        part = grid.part(window)
        xy = xy[is_close(xy, part.bounds)]
        if is_small(part, xy):
            yield window
            continue
        axis = int(part.width > part.height)
        middle = window[axis].start + part.shape[axis] // 2
        for half in (slice(middle, window[axis].stop), slice(window[axis].start, middle)):
            pending.append(((window[0], half) if axis else (half, window[1]), xy))


@dataclass(frozen=True)
class _GridPart:
    """A part of the grid, with what is known of its cells."""

    grid: Grid
    mapped: NDArray[np.bool_]
    rasters: tuple[NDArray | Raster, ...]

    def part(self, window: Window) -> "_GridPart":
        return _GridPart(
            self.grid.part(window), self.mapped[window], tuple(raster[window] for raster in self.rasters)
        )

    def parts(self, xy: NDArray[np.float64], is_small: IsSmall) -> Iterator[tuple[Window, "_GridPart"]]:
        return ((window, self.part(window)) for window in _windows(self.grid, self.mapped, xy, is_small))


@dataclass(frozen=True)
class _Whitened:
    """The whitened covariance of a neighbourhood's sites with any point in `box`, as a sum of `rows`.

    There is a row for each node, weighted as it is interpolated, and then one for each site at `xy`, weighted
    by its covariance with the point.
    """

    nodes: Nodes
    rows: NDArray
    xy: NDArray[np.float64]
    box: Box | None = None

    def narrowed(self, box: Box, kernel: Kernel) -> "_Whitened":
        """For a smaller box, which fewer sites are close to."""
        close, (x, y) = is_close(self.xy, box), self.nodes.over(box)
        at_nodes = kernel(lattice_distances(self.xy, x, y, self.rows.dtype)).T * ~close
        if self.box is not None:
            across, up = self.nodes.weights(self.box, x, y)
            at_nodes = np.hstack([np.kron(up, across), at_nodes], dtype=self.rows.dtype)
        kept = np.flatnonzero(close) + len(self.rows) - len(self.xy)
        return _Whitened(self.nodes, np.vstack([at_nodes @ self.rows, self.rows[kept]]), self.xy[close], box)

    def on_grid(self, grid: Grid, close: NDArray, projection: NDArray) -> tuple[NDArray, NDArray]:
        """At each cell of the box: its squared length, and its products with the projection's columns.

        `close` is the covariance of each site at `xy` with each cell.
        """
        side, nodes, dtype = self.nodes.per_side, self.nodes.per_side**2, self.rows.dtype
        across, up = (each.astype(dtype) for each in self.nodes.weights(grid.bounds, grid.x, grid.y))

        def interpolated(at_nodes: NDArray) -> NDArray:
            along_x = (at_nodes.reshape(-1, side) @ across.T).reshape(-1, side, grid.width)
            return (up @ along_x).reshape(len(at_nodes), grid.height * grid.width)

        def in_pairs(weights: NDArray) -> NDArray:
            return (weights[:, :, None] * weights[:, None]).reshape(-1, nodes)

        gram, projected = self.rows @ self.rows.T, (self.rows @ projection).T
        # The nodes' weights are a product of one in x and one in y, and so cost almost nothing for a cell.
        by_axis = gram[:nodes, :nodes].reshape((side,) * 4).transpose(0, 2, 1, 3).reshape(nodes, nodes)
        squared = (in_pairs(up) @ by_axis @ in_pairs(across).T).ravel()
        with_close = gram[nodes:, nodes:] @ close
        with_close += interpolated(2 * gram[nodes:, :nodes])
        squared += np.einsum("ij,ij->j", with_close, close)
        return squared, interpolated(projected[:, :nodes]) + projected[:, nodes:] @ close


@dataclass(frozen=True)
class _BlockKriging:
    kriging: Kriging
    codings: tuple[Coding, ...]
    source: int

    def __call__(self, block: _GridPart) -> NDArray[np.float32]:
        kriging, bounds, kernel = self.kriging, block.grid.bounds, self.kriging.covariance.shared
        region, field = kriging.region(bounds), kriging.field.narrowed(bounds)
        result = np.full((2, *block.grid.shape), np.nan, np.float32)
        if kriging.exact:
            whole, projection = self._whole
            whole = whole.narrowed(bounds, kernel)
        for outer, patch in block.parts(region.xy, partial(_has_few_sites, PATCH_SITES)):
            if kriging.exact:
                whitened = (
                    whole
                    if patch.grid.shape == block.grid.shape
                    else whole.narrowed(patch.grid.bounds, kernel)
                )
            else:
                whitened, projection = self._whitened(kriging.around(patch.grid.bounds, region))
            nearer = field.narrowed(patch.grid.bounds)
            for inner, tile in patch.parts(whitened.xy, _has_few_pairs):
                grid = tile.grid
                pairs = zip(self.codings, tile.rasters, strict=True)
                terms = tuple(coding(np.ravel(raster)) for coding, raster in pairs)
                trend, root = kriging.trend(terms, self.source), kriging.trend_root(terms, self.source)
                here, summed = whitened.narrowed(grid.bounds, kernel), nearer.narrowed(grid.bounds)
                close = kernel(lattice_distances(here.xy, grid.x, grid.y, kriging.dtype))
                same = close if np.array_equal(here.xy, summed.xy) else None
                value = trend + summed.on_lattice(grid.x, grid.y, same).ravel()
                explained, known = here.on_grid(grid, close, projection)
                uncertain = root - known
                variance = np.einsum("ij,ij->j", uncertain, uncertain) - explained
                variance += kriging.covariance.field_variance + kriging.unknown_variance(terms)
                result[0][outer][inner] = value.reshape(grid.shape)
                result[1][outer][inner] = np.maximum(variance, 0).reshape(grid.shape)
        result[:, ~block.mapped] = np.nan
        return result

    @cached_property
    def _whole(self) -> tuple[_Whitened, NDArray]:
        return self._whitened(self.kriging.around(box_of(self.kriging.sites.xy), self.kriging.sites))

    def _whitened(self, near: Neighbourhood) -> tuple[_Whitened, NDArray]:
        """With the projection that gives what the sites tell of the coefficients."""
        dtype = self.kriging.dtype
        rows = np.multiply(near.whitener, near.loading, dtype=dtype, order="F").T
        projection = (near.white_design @ self.kriging.coefficient_root.T).astype(dtype)
        nodes = Nodes(round(_SHARE_OF_NODES * self.kriging.field.nodes.per_side))
        return _Whitened(nodes, rows, near.xy), projection
