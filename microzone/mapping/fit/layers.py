"""From the survey to its interpolated layers."""

import math
from dataclasses import dataclass
from itertools import accumulate

import geopandas as gpd
import numpy as np
from numpy.typing import NDArray

from microzone.errors import InputError, Notice
from microzone.executor import Executor
from microzone.geostat.next_sites import best_next_sites, candidate_cells, error_covariance
from microzone.gis.projection import to_degrees
from microzone.gis.tiled import known, parts
from microzone.mapping.fit.ground_layers import describe_ground, explaining_layers, first_sites, ground_alone
from microzone.mapping.fit.model import Model, fit_model
from microzone.mapping.fit.notices import fit_notices, ground_alone_notices
from microzone.mapping.fit.predictors import ground_weight
from microzone.mapping.fit.rasters import Rasters, on_grid
from microzone.mapping.fit.report import describe_fit
from microzone.mapping.inputs.survey import Survey
from microzone.progress import Progress, tracked
from microzone.project.schema import Project
from microzone.result import Fit, Ground, Layer

_POORLY_KNOWN = 0.85
"""Ground is poorly known where the sites leave more than this share of the spatial variance."""


@dataclass(frozen=True)
class SiteLayers:
    layers: dict[str, Layer]
    ground: Ground | None
    next_sites: gpd.GeoDataFrame
    notices: tuple[Notice, ...]


def site_layers(project: Project, survey: Survey, executor: Executor, progress: Progress) -> SiteLayers:
    starts = accumulate((len(source.sites) for source in survey.sources.values()), initial=0)
    first_row = dict(zip(survey.sources, starts, strict=False))
    layers, notices, next_sites, trend, path = {}, [], None, None, None
    if survey.ground and survey.from_ground_alone:
        layers["increment"] = ground_alone(project, survey, survey.ground)
        next_sites = first_sites(survey, layers["increment"])
        notices += ground_alone_notices(layers["increment"], survey.ground, survey)
    for each in tracked(survey.layers, len(survey.layers), "Fitting layers", progress):
        model = fit_model(each, survey, project.model, executor)
        fit = describe_fit(model, survey, project.model.method, first_row)
        by_ground = model.ground.raster if model.ground and ground_weight(each.name).mean else None
        mapped = survey.frame.mapped([dataset.xy for dataset in each.datasets], by_ground)
        rasters = on_grid(model, survey, mapped, executor, progress)
        layers[each.name] = layer = _layer(model, fit, rasters)
        notices += fit_notices(layer, fit, model, survey)
        next_sites = next_sites or _next_sites(model, layer, survey)
        if each.name == "increment":
            trend, path = rasters.trend, each.datasets[0].path
    assert next_sites is not None  # A survey with nothing to map has been refused.
    ground = describe_ground(survey, next(iter(layers.values())))
    if "increment" in layers:
        layers |= explaining_layers(project, survey, layers["increment"], trend, path)
    return SiteLayers(layers, ground, _next_site_table(survey, *next_sites), tuple(notices))


def _layer(model: Model, fit: Fit, rasters: Rasters) -> Layer:
    given = model.input
    if not len(known(rasters.value)):
        remedy = "Check the sites' coordinates and the boundary, or set a larger `reach_m` in [map]."
        raise InputError(
            f"No cell of the map is within reach of the sites that give the {given.name}", remedy
        )
    for part in parts(rasters.value) if given.style.log else ():
        np.power(np.float32(10), part, out=part)
    decisive = (given.datasets[0], given.datasets[given.anchor.dataset])
    return Layer(
        given.name,
        given.style.fitted_to(rasters.value, rasters.sd),
        rasters.value,
        rasters.sd,
        given.anchor.reference,
        poor_sd=_poor_sd(model, fit),
        proxy=any(given.name in dataset.source.proxies for dataset in decisive),
        fit=fit,
    )


def _poor_sd(model: Model, fit: Fit) -> float:
    if not fit.skilful:
        return 0.0
    covariance, leading = model.kriging.covariance, model.input.datasets[0]
    modelled = covariance.field_variance + sum(covariance.term_variance)
    modelled += model.trend_at_sites.var() if model.ground else 0
    # A long-range field may have far more variance than the survey has shown.
    spatial = min(modelled, max(leading.value.var() - model.noise_variance, 0.05 * leading.value.var()))
    tie = model.kriging.difference(0, model.input.anchor.dataset)[1] ** 2
    return math.sqrt(
        (model.noise_variance + tie + _POORLY_KNOWN * spatial) * model.widening + model.shared_variance
    )


def _next_sites(model: Model, layer: Layer, survey: Survey) -> tuple[NDArray, NDArray]:
    grid, kriging = survey.frame.grid, model.kriging
    cells = candidate_cells(np.isfinite(layer.values))
    xy = grid.centres(*cells)
    terms = tuple(each.coding(each.raster[cells]) for each in model.predictors)
    noise = model.noise_variance + kriging.unknown_variance(terms) + np.zeros(len(xy))
    chosen, cuts = best_next_sites(error_covariance(kriging, xy, terms), noise)
    return xy[chosen], cuts


def _next_site_table(survey: Survey, xy: NDArray, cuts: NDArray) -> gpd.GeoDataFrame:
    crs = survey.frame.grid.crs
    lon, lat = np.round(to_degrees(crs, *xy.T), 6)
    table = {"rank": np.arange(1, len(xy) + 1), "lon": lon, "lat": lat, "variance_cut": cuts}
    for column, areas in (("district", survey.districts), ("geology", survey.geology)):
        table[column] = areas.names_at(xy) if areas else np.full(len(xy), "", object)
    return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(*xy.T), crs=crs)
