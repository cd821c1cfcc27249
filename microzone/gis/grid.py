"""The map's raster grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS

if TYPE_CHECKING:
    from microzone.gis.tiled import Tiled

Window = tuple[slice, slice]
"""Rows and columns of a grid."""


@dataclass(frozen=True, repr=False)
class Grid:
    """Square cells in a metric CRS. Row 0 is the northern edge, and a value stands for a cell's centre."""

    crs: CRS
    west: float
    north: float
    cell_m: float
    height: int
    width: int

    def __repr__(self) -> str:
        return f"<Grid of {self.height:,} by {self.width:,} cells of {self.cell_m:g} m, in {self.crs.name}>"

    @classmethod
    def covering(cls, bounds: tuple[float, float, float, float], cell_m: float, crs: CRS) -> "Grid":
        """The smallest grid over the bounds whose edges are multiples of the cell."""
        west, south = (math.floor(edge / cell_m) for edge in bounds[:2])
        east, north = (math.ceil(edge / cell_m) for edge in bounds[2:])
        return cls(crs, west * cell_m, north * cell_m, cell_m, max(1, north - south), max(1, east - west))

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def transform(self) -> Affine:
        return Affine(self.cell_m, 0, self.west, 0, -self.cell_m, self.north)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east, north."""
        return (
            self.west,
            self.north - self.height * self.cell_m,
            self.west + self.width * self.cell_m,
            self.north,
        )

    @property
    def x(self) -> NDArray[np.float64]:
        """The centre of each column."""
        return self.west + (np.arange(self.width, dtype=np.float64) + 0.5) * self.cell_m

    @property
    def y(self) -> NDArray[np.float64]:
        """The centre of each row."""
        return self.north - (np.arange(self.height, dtype=np.float64) + 0.5) * self.cell_m

    def centres(self, rows: NDArray, columns: NDArray) -> NDArray[np.float64]:
        """The x and y of some cells, a row each."""
        return np.column_stack([self.x[columns], self.y[rows]])

    def windows(self, size: int = 256) -> Iterator[Window]:
        """Square windows that tile the grid, row by row."""
        for row in range(0, self.height, size):
            for column in range(0, self.width, size):
                yield slice(row, min(row + size, self.height)), slice(column, min(column + size, self.width))

    def part(self, window: Window) -> "Grid":
        """The grid of one window."""
        rows, columns = window
        west, north = self.west + columns.start * self.cell_m, self.north - rows.start * self.cell_m
        return Grid(self.crs, west, north, self.cell_m, rows.stop - rows.start, columns.stop - columns.start)

    def cells_under(self, xy: NDArray[np.float64]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The rows and columns of those points that lie on the grid."""
        row, column, inside = self.cells_at(*xy.T)
        return row[inside], column[inside]

    def thinned(self, step: int) -> "Grid":
        """The grid of every nth row and column."""
        margin, height, width = (step - 1) / 2 * self.cell_m, -(-self.height // step), -(-self.width // step)
        return Grid(self.crs, self.west - margin, self.north + margin, step * self.cell_m, height, width)

    def sample(
        self, raster: "NDArray | Tiled", x: ArrayLike, y: ArrayLike, outside: float = np.nan
    ) -> NDArray:
        """The value of the cell under each point."""
        row, column, inside = self.cells_at(x, y)
        return np.where(inside, raster[row, column], outside)

    def cells_at(self, x: ArrayLike, y: ArrayLike) -> tuple[NDArray, NDArray, NDArray]:
        """Each point's row and column, and whether it is on the grid. One that is not gets 0, 0."""
        column = np.floor((np.asarray(x) - self.west) / self.cell_m)
        row = np.floor((self.north - np.asarray(y)) / self.cell_m)
        inside = (row >= 0) & (row < self.height) & (column >= 0) & (column < self.width)
        return np.where(inside, row, 0).astype(np.intp), np.where(inside, column, 0).astype(np.intp), inside
