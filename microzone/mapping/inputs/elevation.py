"""A DEM, as the terrain's measures at any point of the map or at its sites."""

import math
from dataclasses import fields
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation, map_coordinates

from microzone.gis.grid import Window
from microzone.ground.terrain import FINE_M, MARGIN_M, Terrain, measure_terrain
from microzone.mapping.inputs.coast import Zone, shore_zones
from microzone.mapping.inputs.coverage import Coverage
from microzone.mapping.inputs.frame import Frame

_MOST_PARTS = 4
"""The terrain is measured on whole parts of `FINE_M`. Finer cells would show buildings and embankments."""
_SIDE = 256
_SQUARE = 32


class Elevation:
    """The DEM on cells of its own, which reach to every site, also to those off the map."""

    def __init__(self, coverage: Coverage, frame: Frame, sites: NDArray[np.float64]) -> None:
        self._frame = frame
        x, y = np.reshape(frame.grid.bounds, (2, 2)).mean(axis=0)
        pixel_m = coverage.pixel_m(x, y, frame.grid.crs)
        cell_m = FINE_M / int(np.clip(round(FINE_M / pixel_m), 1, _MOST_PARTS))
        self._grid = frame.lattice(cell_m, MARGIN_M, sites)
        self._margin = math.ceil(MARGIN_M / cell_m) + 1
        self._elevation_m = coverage.on_grid(self._grid, windows := self._windows(sites))
        if windows := [window for window in windows if (self._elevation_m[window] < 0).any()]:
            # The slope of the sea's bed would make reclaimed land pass for a hillside.
            coarse = frame.lattice(FINE_M, MARGIN_M, sites, most_across=3000)
            inland = shore_zones(coarse, frame.settings.coast) == Zone.INLAND
            for window in windows:
                part, height_m = self._grid.part(window), self._elevation_m[window]
                ashore = coarse.sample(inland, *np.meshgrid(part.x, part.y), outside=False)
                self._elevation_m[window] = np.where((height_m < 0) & ~ashore, 0, height_m)

    def terrain_at(self, xy: NDArray[np.float64]) -> Terrain:
        """NaN where the DEM has no value within a cell of the point."""
        grid, found = self._grid, np.full((len(fields(Terrain)), len(xy)), np.nan, np.float32)
        xy = self._frame.on_lattice(xy)
        place = np.array([grid.north - xy[:, 1], xy[:, 0] - grid.west]) / grid.cell_m - 0.5
        tile = place[0] // (2 * _SIDE) * grid.width + place[1] // (2 * _SIDE)
        for number in np.unique(tile):
            here = place[:, tile == number]
            start = np.maximum(here.min(axis=1).astype(int) - self._margin, 0)
            rows, columns = map(slice, start, here.max(axis=1).astype(int) + self._margin + 1)
            elevation_m, here = self._elevation_m[rows, columns], here - start[:, None]
            if np.isnan(elevation_m).all():
                continue
            for row, measure in zip(
                found, vars(measure_terrain(elevation_m, grid.cell_m)).values(), strict=True
            ):
                weight = map_coordinates(np.isfinite(measure).astype(np.float32), here, order=1)
                total = map_coordinates(np.nan_to_num(measure), here, order=1)
                row[tile == number] = total / np.where(weight > 1e-3, weight, np.nan)
        return Terrain(*found)

    def _windows(self, sites: NDArray[np.float64]) -> list[Window]:
        """The parts of the DEM that the map's cells and the sites need."""
        frame, grid, side_m = self._frame, self._grid, _SQUARE * self._grid.cell_m
        needed = np.zeros((grid.height // _SQUARE + 1, grid.width // _SQUARE + 1), bool)
        for xy in map(frame.on_lattice, chain([sites], map(frame.cell_centres, frame.windows))):
            needed[
                ((grid.north - xy[:, 1]) // side_m).astype(int),
                ((xy[:, 0] - grid.west) // side_m).astype(int),
            ] = True
        needed = binary_dilation(needed, np.ones((3, 3)), math.ceil(self._margin / _SQUARE))
        return [
            window
            for window in grid.windows(_SIDE)
            if needed[tuple(slice(part.start // _SQUARE, -(-part.stop // _SQUARE)) for part in window)].any()
        ]
