"""Measures of the terrain, from elevations on square cells. NaN is ground that is not known.

Each measure has its own length in metres, so that it means the same whatever the DEM's resolution.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

FINE_M = 250.0
"""The mesh of Matsuoka et al.'s relations for Japanese landforms."""
COARSE_M = 926.0
"""30 arc-seconds of latitude, the resolution of Allen and Wald's relation."""
SURROUNDINGS_M = 1000.0
MARGIN_M = 3 * COARSE_M
"""How far around a point the elevation counts."""
_FLAT = 0.001
"""Gentler slopes are a DEM's noise."""
_LEAST_BASE = 0.3
"""A rise over less than this share of a slope's scale does not measure it."""

TERMS = ("elevation", "slope", "wide slope", "height above the valley", "relative height")
"""The names of `Terrain.terms`."""


@dataclass(frozen=True)
class Terrain:
    """On the cells of a grid, or at points."""

    elevation_m: NDArray
    fine_slope: NDArray
    coarse_slope: NDArray
    """Both in metres per metre."""
    above_lowest_m: NDArray
    above_mean_m: NDArray
    """Against the ground within `SURROUNDINGS_M`."""

    @property
    def terms(self) -> list[NDArray]:
        """The measures on scales where each tenfold step counts alike, as it does in relations for Vs30."""
        return [
            np.log10(np.maximum(self.elevation_m, 0) + 1),
            np.log10(self.fine_slope + _FLAT),
            np.log10(self.coarse_slope + _FLAT),
            np.log10(np.maximum(self.above_lowest_m, 0) + 1),
            np.arcsinh(self.above_mean_m / 2) / np.log(10),
        ]


def measure_terrain(elevation_m: NDArray, cell_m: float) -> Terrain:
    """Valid farther than `MARGIN_M` from the array's edges, or where nothing is known beyond them."""
    across = 2 * round(SURROUNDINGS_M / cell_m) + 1
    lowest = ndimage.minimum_filter(np.nan_to_num(elevation_m, nan=np.inf), across)
    return Terrain(
        elevation_m,
        slope(elevation_m, cell_m, FINE_M),
        slope(elevation_m, cell_m, COARSE_M),
        elevation_m - lowest,
        elevation_m - _box_means(elevation_m[None], 2 * SURROUNDINGS_M / cell_m)[0],
    )


def slope(elevation_m: NDArray, cell_m: float, scale_m: float) -> NDArray:
    """The slope that a DEM of cells `scale_m` wide shows by central differences, averaged over such a cell.

    The average keeps the crest of a ridge, where the gradient passes through zero, from counting as a plain.
    NaN where the known ground is too narrow to show a slope at this scale.
    """
    size, unknown = max(scale_m / cell_m, 1), np.isnan(elevation_m)
    step, (height, width) = round(size), elevation_m.shape
    # A square that is partly unknown has its mean height at the centroid of the rest.
    points = np.array([elevation_m, *np.indices(unknown.shape)], elevation_m.dtype)
    means = _box_means(
        np.pad(
            np.where(unknown, np.nan, points), [(0, 0), (step, step), (step, step)], constant_values=np.nan
        ),
        size,
    )

    def shifted(down: int, across: int) -> NDArray:
        moved = means[:, step + down :, step + across :][:, :height, :width]
        return np.where(np.isnan(moved), means[:, step:-step, step:-step], moved)

    rise, rows, columns = shifted(step, 0) - shifted(-step, 0)
    other_rise, other_rows, other_columns = shifted(0, step) - shifted(0, -step)
    area = rows * other_columns - columns * other_rows
    gradient = np.hypot(rise * other_columns - other_rise * columns, other_rise * rows - rise * other_rows)
    gradient /= np.where(~unknown & (area > (_LEAST_BASE * step) ** 2), area * cell_m, np.nan)
    return np.where(unknown, np.nan, _box_means(gradient[None], size)[0])


def _box_means(layers: NDArray, cells: float) -> NDArray:
    """The means of the known values in a square of any width around each cell. Layers share their gaps."""
    half = int(np.ceil((cells - 1) / 2))
    if half <= 0:
        return layers
    weights = np.clip(cells / 2 + 0.5 - np.abs(np.arange(-half, half + 1)), 0, 1)
    unknown = np.isnan(layers[:1])
    sums = np.concatenate([np.where(unknown, 0, layers), ~unknown], dtype=layers.dtype)
    for axis in (1, 2):
        sums = ndimage.correlate1d(sums, weights, axis, mode="constant")
    return sums[:-1] / np.where(sums[-1] > 0, sums[-1], np.nan)
