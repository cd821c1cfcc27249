"""A fitted model on the map's grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from microzone.executor import LOCAL, Executor
from microzone.geostat.fast.tiles import krige_grid
from microzone.gis.grid import Grid, Window
from microzone.gis.tiled import Raster, blank, spread_over
from microzone.ground.model import LEVEL_SD, REGION_M, UNKNOWN_SD, support
from microzone.mapping.fit.datasets import at_sites
from microzone.mapping.fit.model import Model
from microzone.mapping.fit.predictors import ground_weight, typical_error
from microzone.mapping.fit.sampled_ground import ALIKE, AROUND_M, NEAREST, SampledGround
from microzone.mapping.inputs.survey import Survey
from microzone.progress import Progress

_NEARLY_ALL = 0.999
_SAME_DISTANCE_M = REGION_M / 100
"""Cells within this share their distance from the survey."""


@dataclass(frozen=True)
class Rasters:
    """In the interpolated unit."""

    value: Raster
    sd: Raster
    """Of a new site's value."""
    trend: Raster | None
    """With a ground model: the value as it would be with no site nearby."""


def on_grid(
    model: Model, survey: Survey, mapped: NDArray[np.bool_], executor: Executor, progress: Progress
) -> Rasters:
    frame, kriging, anchor = survey.frame, model.kriging, model.input.anchor
    terms = [(each.coding, each.raster) for each in model.predictors]
    stage = f"Mapping {model.input.name}"
    values, spread = krige_grid(kriging, frame.grid, mapped, terms, anchor.dataset, executor, progress, stage)
    weight = ground_weight(model.input.name)
    published = (
        _Published(model, model.sampled, weight) if model.ground and model.sampled and weight else None
    )
    trends = blank(frame.grid.shape) if published and model.input.name == "increment" else None

    def finished(window: Window) -> list[NDArray]:
        cells = mapped[window]
        value = values[window][cells] + anchor.shift
        variance = (spread[window][cells] + model.noise_variance) * model.widening + model.shared_variance
        if model.deterministic is not None:
            value = model.deterministic.predict(frame.cell_centres(window, mapped))
            variance[np.isnan(value)] = np.nan
        if published:
            value, variance = published.beyond_sites(frame.grid, window, cells, value, variance)
        trend = [published.trend(window, cells)] if published and trends is not None else []
        return [spread_over(cells, each) for each in (value, np.sqrt(variance), *trend)]

    windows = [window for window in frame.windows if mapped[window].any()]
    for window, (value, sd, *trend) in zip(windows, LOCAL.map(finished, windows), strict=True):
        values[window], spread[window] = value, sd
        if trends is not None:
            trends[window] = trend[0]
    return Rasters(values, spread, trends)


class _Published:
    """The published relation, to which the map returns on ground that the sites have not sampled.

    Sites on a plain say nothing of the mountains: neither the slope that they show, nor their pattern.
    """

    def __init__(self, model: Model, ground: SampledGround, weight: float) -> None:
        self._model, self._ground, self._weight = model, ground, weight
        xy, under = model.kriging.sites.xy, at_sites(model.input.datasets, ground.increment.at_sites)
        fitted = model.trend_at_sites + model.kriging.field.at(xy)[:, 0]
        self._level = np.nanmean(fitted - weight * (under + ground.softer))
        self._sites, self._under = KDTree(xy), np.r_[under, np.nan]
        self._error_at_sites = typical_error(model.input.datasets, ground.placed)

    def beyond_sites(
        self, grid: Grid, window: Window, cells: NDArray[np.bool_], value: NDArray, variance: NDArray
    ) -> tuple[NDArray, NDArray]:
        """From the fit's value and variance at some cells of a window."""
        part, (row, column) = grid.part(window), np.nonzero(cells)
        increment = self._ground.increment.raster[window][cells]
        heard = self._ground.sampled(increment)
        # Whatever its ground, a site speaks for the like of it close by.
        unusual = np.flatnonzero(heard < _NEARLY_ALL)
        xy = part.centres(row[unusual], column[unusual])
        distance_m, site = self._sites.query(xy, NEAREST, distance_upper_bound=2 * AROUND_M)
        alike = support(np.nan_to_num(increment[unusual, None] - self._under[site]), ALIKE)
        heard[unusual] = np.maximum(heard[unusual], (alike * support(distance_m, AROUND_M)).max(axis=1))
        # Elsewhere, and far from all sites, the error is the ground model's. A poorer origin adds its excess.
        error = np.nan_to_num(self._ground.placed.error.raster[window][cells], nan=UNKNOWN_SD)
        alone = (self._weight * error) ** 2 + self._model.level_variance + self._model.shared_variance
        step = max(1, int(_SAME_DISTANCE_M / grid.cell_m))
        lattice = np.stack(np.meshgrid(part.x[::step], part.y[::step]), axis=-1)
        near = support(self._sites.query(lattice)[0], REGION_M)[row // step, column // step]
        unheard, alone = 1 - heard * near, alone + (1 - near) * (self._weight * LEVEL_SD) ** 2
        more = unheard * (alone - variance), self._weight**2 * (error**2 - self._error_at_sites**2)
        return self._blend(value, increment, heard), variance + np.maximum(*more).clip(0)

    def trend(self, window: Window, cells: NDArray[np.bool_]) -> NDArray:
        model, increment = self._model, self._ground.placed.increment.raster[window][cells]
        terms = tuple(
            each.coding(increment if each is model.ground else each.raster[window][cells])
            for each in model.predictors
        )
        trend = model.kriging.trend(terms, model.input.anchor.dataset) + model.input.anchor.shift
        return self._blend(trend, increment, self._ground.sampled(increment))

    def _blend(self, value: NDArray, increment: NDArray, heard: NDArray) -> NDArray:
        return value + (1 - heard) * np.nan_to_num(self._level + self._weight * increment - value)
