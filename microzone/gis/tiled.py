"""Rasters that hold only the tiles with a value, so that the sea around a country costs no memory."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microzone.gis.grid import Window

WHOLE_CELLS = 4_000_000
"""Up to this size a raster is a plain array, which is quicker."""
_SIDE = 64


class Tiled:
    """A float32 raster that is NaN wherever it has no tile. It is indexed like an array."""

    dtype = np.dtype(np.float32)

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self.tiles: dict[tuple[int, int], NDArray[np.float32]] = {}

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[np.float32]:
        return self[:, :].astype(dtype or self.dtype, copy=False)

    def __getitem__(self, key: Any) -> NDArray[np.float32]:
        if not isinstance(key[0], slice):
            return self._at(*np.broadcast_arrays(*key))
        found = np.full(
            [len(range(*part.indices(n))) for part, n in zip(key, self.shape, strict=True)],
            np.nan,
            np.float32,
        )
        for number, in_window, in_tile in self._overlaps(key):
            if number in self.tiles:
                found[in_window] = self.tiles[number][in_tile]
        return found

    def __setitem__(self, window: Window, values: NDArray) -> None:
        for number, in_window, in_tile in self._overlaps(window):
            if number not in self.tiles:
                if np.isnan(values[in_window]).all():
                    continue
                self.tiles[number] = np.full((_SIDE, _SIDE), np.nan, np.float32)
            self.tiles[number][in_tile] = values[in_window]

    def take(self, cells: ArrayLike) -> NDArray[np.float32]:
        """The values at cells that are counted row by row."""
        rows = np.floor_divide(cells, self.shape[1])
        return self._at(rows, cells - rows * self.shape[1])

    def _at(self, rows: NDArray, columns: NDArray) -> NDArray[np.float32]:
        shape, rows, columns = rows.shape, rows.ravel(), columns.ravel()
        across, down, along = self.shape[1] // _SIDE + 1, rows // _SIDE, columns // _SIDE
        tile, within = down * across + along, (rows - down * _SIDE) * _SIDE + columns - along * _SIDE
        # NumPy sorts small whole numbers by their digits, which is far quicker.
        order = np.argsort(tile.astype(np.min_scalar_type(tile.max(initial=0))), kind="stable")
        starts = np.flatnonzero(np.diff(tile[order], prepend=-1))
        found = np.full(len(rows), np.nan, np.float32)
        for number, here in zip(tile[order[starts]].tolist(), np.split(order, starts[1:]), strict=False):
            if (values := self.tiles.get(divmod(number, across))) is not None:
                found[here] = values.take(within[here])
        return found.reshape(shape)

    def _overlaps(self, window: Window) -> Iterator[tuple[tuple[int, int], Window, Window]]:
        rows, columns = (_spans(range(*part.indices(n))) for part, n in zip(window, self.shape, strict=True))
        for row, down, tile_down in rows:
            for column, along, tile_along in columns:
                yield (row, column), (down, along), (tile_down, tile_along)


def _spans(cells: range) -> list[tuple[int, slice, slice]]:
    """Along one axis: each tile's number, its part of the cells, and their place within it."""
    spans, done = [], 0
    while done < len(cells):
        number, first = divmod(cells[done], _SIDE)
        count = min(len(cells) - done, len(range(first, _SIDE, cells.step)))
        spans.append(
            (number, slice(done, done + count), slice(first, first + count * cells.step, cells.step))
        )
        done += count
    return spans


Raster = NDArray[np.float32] | Tiled


def blank(shape: tuple[int, ...]) -> Raster:
    """A raster of NaN, to be filled by `raster[window] = values`."""
    return Tiled(shape) if shape[0] * shape[1] > WHOLE_CELLS else np.full(shape, np.nan, np.float32)


def lean(raster: Raster) -> Raster:
    """The raster as it is best kept: in tiles if it is large."""
    if isinstance(raster, Tiled) or raster.size <= WHOLE_CELLS:
        return raster
    tiled = Tiled(raster.shape)
    tiled[:, :] = raster
    return tiled


def parts(raster: Raster) -> list[NDArray[np.float32]]:
    """Arrays that between them hold every value, to be read or changed in place."""
    return list(raster.tiles.values()) if isinstance(raster, Tiled) else [raster]


def count(raster: Raster, test: Callable[[NDArray[np.float32]], NDArray[np.bool_]] = np.isfinite) -> int:
    """How many cells have a value, or one that passes a test which NaN fails."""
    return sum(int(np.count_nonzero(test(part))) for part in parts(raster))


def extremes(raster: Raster) -> tuple[np.float32, np.float32]:
    """The least value and the greatest. NaN if there is none."""
    low, high = (
        end.reduce([end.reduce(part, axis=None) for part in parts(raster)], initial=np.nan, dtype=np.float32)
        for end in (np.fmin, np.fmax)
    )
    return low, high


def known(raster: Raster, enough: int | None = None) -> NDArray[np.float32]:
    """The values that are not NaN, in no particular order; or every nth of them, if that leaves `enough`."""
    counts = [part.size - int(np.count_nonzero(np.isnan(part))) for part in parts(raster)]
    step, seen = max(1, sum(counts) // enough) if enough else 1, 0
    found = np.empty(-(-sum(counts) // step), np.float32)
    for part, here in zip(parts(raster), counts, strict=True):
        found[-(-seen // step) : -(-(seen + here) // step)] = part[~np.isnan(part)][-seen % step :: step]
        seen += here
    return found


def spread_over(cells: NDArray[np.bool_], values: ArrayLike) -> NDArray[np.float32]:
    """An array with the values in the marked cells, row by row, and NaN elsewhere."""
    array = np.full(cells.shape, np.nan, np.float32)
    array[cells] = values
    return array
