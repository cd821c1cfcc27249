"""The layers that show the ground model and the path, and the map of a ground that has no sites yet."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from microzone.catalogue import layer_style
from microzone.geostat.covariance import correlation
from microzone.geostat.next_sites import best_next_sites, candidate_cells
from microzone.geostat.reach import extent_m
from microzone.geostat.regional import RegionalField
from microzone.gis.grid import Window
from microzone.gis.tiled import Raster, blank, count, known
from microzone.ground.amplification import vs30_increment, vs30_of_increment
from microzone.ground.model import ERRORS, LEVEL_SD, REFERENCE_M_S
from microzone.mapping.fit.predictors import SHARE_OF_WEIGHT
from microzone.mapping.inputs.ground import PlacedGround
from microzone.mapping.inputs.survey import Survey
from microzone.project.schema import Project
from microzone.result import Ground, Layer

_RANGE_SHARE = 0.25
"""With no site to show how far the ground model's errors reach, they span this share of the map."""


def explaining_layers(
    project: Project, survey: Survey, increment: Layer, trend: Raster | None, path: RegionalField | None
) -> dict[str, Layer]:
    """On the increment's cells: the ground's Vs30, the ground model's part of the increment, and the path."""
    grid, ground, layers = survey.frame.grid, survey.ground, {}

    def add(name: str, raster: Raster, like: Layer | None = None) -> None:
        style = layer_style(name, project.layers.get(name))
        if like and not style.breaks:
            style = style.model_copy(update={"breaks": like.style.breaks})
        reference = like.reference if like else None
        if count(raster):
            layers[name] = Layer(name, style.fitted_to(raster), raster, None, reference, part_of="increment")

    if ground is not None and (trend is not None or increment.fit is None):
        add("ground_vs30", _where_mapped(survey, increment.raster, ground.vs30_m_s.__getitem__))
    if trend is not None:
        add("ground_increment", trend, increment)
    if path is not None:
        add(
            "path",
            _where_mapped(survey, increment.raster, lambda w: path.on_lattice(grid.x[w[1]], grid.y[w[0]])),
        )
    return layers


def describe_ground(survey: Survey, increment: Layer) -> Ground | None:
    if (ground := survey.ground) is None:
        return None
    origin = _where_mapped(
        survey, increment.raster, lambda w: np.nan_to_num(ground.origin[w], nan=len(ERRORS))
    )
    counts = np.bincount(known(origin).astype(np.intp), minlength=len(ERRORS) + 1)
    shares = {
        name: cells / int(counts.sum())
        for name, cells in zip([*ERRORS, "unknown"], counts.tolist(), strict=True)
        if cells
    }
    if ground.elevation_m is None:
        return Ground(None, shares)
    return Ground(_where_mapped(survey, increment.raster, ground.elevation_m.__getitem__), shares)


def ground_alone(
    project: Project, survey: Survey, ground: PlacedGround
) -> tuple[Layer, tuple[float, float] | None]:
    """The increment that the ground's Vs30 gives, with its observed error, and `Result.reference_vs30`."""
    increment, velocity = ground.increment.raster, survey.reference.stated_vs_m_s
    shift = float(vs30_increment(REFERENCE_M_S, velocity) if velocity else -known(increment).mean())
    values = _where_mapped(survey, increment, lambda window: increment[window] + shift)
    level_sd = LEVEL_SD if velocity else 0.0
    sd = _where_mapped(survey, increment, lambda window: np.hypot(ground.error.raster[window], level_sd))
    style = layer_style("increment", project.layers.get("increment")).fitted_to(values, sd)
    layer = Layer("increment", style, values, sd, survey.reference, 0.0, proxy=True, shared_sd=level_sd)
    return layer, None if velocity else (float(vs30_of_increment(-shift)), LEVEL_SD)


def first_sites(survey: Survey, layer: Layer) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Where to measure first: across the map, and on each kind of ground, so as to test the relation too."""
    grid = survey.frame.grid
    cells = candidate_cells(np.isfinite(layer.values))
    xy = grid.centres(*cells)
    assert layer.sd_raster is not None
    value, half = layer.raster[cells].astype(float), layer.sd_raster[cells] / np.sqrt(2)
    range_m = _RANGE_SHARE * max(extent_m(xy), grid.cell_m)
    covariance = np.outer(half, half) * correlation("exponential", cdist(xy, xy), range_m)
    covariance += SHARE_OF_WEIGHT.sd**2 * np.outer(value - value.mean(), value - value.mean())
    chosen, cuts = best_next_sites(covariance, half**2)
    return xy[chosen], cuts


def _where_mapped(survey: Survey, mapped: Raster, values_in: Callable[[Window], NDArray]) -> Raster:
    raster = blank(survey.frame.grid.shape)
    for window in survey.frame.windows:
        raster[window] = np.where(np.isnan(mapped[window]), np.nan, values_in(window))
    return raster
