"""From the survey to its interpolated layers."""

import math
from dataclasses import dataclass, replace
from functools import partial

import geopandas as gpd
import numpy as np
from numpy.typing import NDArray

from microzone.errors import InputError, Notice
from microzone.executor import LOCAL, Executor
from microzone.geostat.next_sites import best_next_sites, candidate_cells, error_covariance
from microzone.geostat.regional import RegionalField
from microzone.geostat.scores import POORLY_KNOWN
from microzone.gis.projection import to_degrees
from microzone.gis.tiled import count, parts
from microzone.ground.observed_errors import UNSEEN
from microzone.mapping.fit.derived import derive, restates
from microzone.mapping.fit.ground_layers import describe_ground, explaining_layers, first_sites, ground_alone
from microzone.mapping.fit.layer_inputs import LayerInput
from microzone.mapping.fit.model import Model, fit_model
from microzone.mapping.fit.notices import fit_notices, ground_alone_notices
from microzone.mapping.fit.path import without_path
from microzone.mapping.fit.predictors import ground_weight, typical_error
from microzone.mapping.fit.rasters import Rasters, on_grid
from microzone.mapping.fit.report import describe_fit
from microzone.mapping.fit.sampled_ground import SampledGround
from microzone.mapping.inputs.survey import Survey
from microzone.progress import Progress, tracked
from microzone.project.schema import ModelSettings, Project
from microzone.result import Fit, Ground, Layer


@dataclass(frozen=True)
class SiteLayers:
    layers: dict[str, Layer]
    ground: Ground | None
    next_sites: gpd.GeoDataFrame
    notices: tuple[Notice, ...]
    reference_vs30: tuple[float, float] | None
    """As in `Result`."""


def site_layers(project: Project, survey: Survey, executor: Executor, progress: Progress) -> SiteLayers:
    layers, notices, next_sites, trend, path, tie = {}, [], None, None, None, None
    if survey.ground and survey.from_ground_alone:
        layers["increment"], tie = ground_alone(project, survey, survey.ground)
        next_sites = first_sites(survey, layers["increment"])
        notices += ground_alone_notices(layers["increment"], survey.ground, survey)
    increments = next((each.datasets for each in survey.layers if each.name == "increment"), ())
    sampled = (
        SampledGround(survey.ground, increments, survey.sources, survey.frame) if survey.ground else None
    )
    arias = next((each for each in survey.layers if each.name == "arias_amplification"), None)
    base = next(
        (each for each in survey.layers if arias and each is not arias and restates(arias, each)), None
    )
    to_fit = [each for each in survey.layers if not (base and each is arias)]
    fits = LOCAL.map(partial(_fitted, survey, sampled, project.model, executor), to_fit)
    for model, fit, own_path in tracked(fits, len(to_fit), "Fitting layers", progress):
        each = model.input
        by_ground = model.ground.raster if model.ground and ground_weight(each.name) else None
        mapped = survey.frame.mapped([dataset.xy for dataset in each.datasets], by_ground)
        rasters = on_grid(model, survey, mapped, executor, progress)
        layers[each.name] = layer = _layer(model, fit, rasters)
        notices += fit_notices(layer, fit, model, survey)
        next_sites = next_sites or _next_sites(model, mapped, survey)
        if each.name == "increment":
            trend, path, tie = rasters.trend, own_path, model.reference_vs30
    if arias and base:
        layers[arias.name] = derive(arias, base, layers[base.name], survey.frame.windows)
        layers = {name: layers[name] for name in survey.layer_names}
    assert next_sites is not None  # A survey with nothing to map has been refused.
    ground = describe_ground(survey, next(iter(layers.values())))
    if "increment" in layers:
        layers |= explaining_layers(project, survey, layers["increment"], trend, path)
    return SiteLayers(layers, ground, _next_site_table(survey, *next_sites), tuple(notices), tie)


def _fitted(
    survey: Survey,
    ground: SampledGround | None,
    settings: ModelSettings,
    executor: Executor,
    layer: LayerInput,
) -> tuple[Model, Fit, RegionalField | None]:
    """With the path that was taken out first, if any."""
    path = None
    if layer.has_path:
        leader, path = without_path(layer.datasets[0], ground)
        layer = replace(layer, datasets=(leader, *layer.datasets[1:]))
    model = fit_model(layer, survey, ground, settings, executor)
    return model, describe_fit(model, survey, settings.method), path


def _layer(model: Model, fit: Fit, rasters: Rasters) -> Layer:
    given = model.input
    if not count(rasters.value):
        remedy = "Check the sites' coordinates and the boundary, or set a larger `reach_m` in [map]."
        raise InputError(
            f"No cell of the map is within reach of the sites that give the {given.name}", remedy
        )
    for part in parts(rasters.value) if given.style.log else ():
        np.power(np.float32(10), part, out=part)
    measured = given.datasets[model.evidence.basis]
    return Layer(
        given.name,
        given.style.fitted_to(rasters.value, rasters.sd),
        rasters.value,
        rasters.sd,
        given.anchor.reference,
        poor_sd=_poor_sd(model, fit),
        proxy=measured.role == "proxy" or given.name in measured.source.proxies,
        fit=fit,
    )


def _poor_sd(model: Model, fit: Fit) -> float:
    covariance, leading, name = model.kriging.covariance, model.input.datasets[0], model.input.name
    settled = covariance.unseen_variance if leading.role != "measured" else 0.0
    modelled = covariance.field_variance - settled + sum(covariance.term_variance)
    # A long-range field may have far more variance than the survey has shown.
    shown = max(leading.value.var() - fit.ties[leading.source.name].noise_sd ** 2, 0.05 * leading.value.var())
    spatial = min(modelled, shown / max(covariance.loading[0], 0.1) ** 2) if fit.skilful else 0.0
    if model.ground and model.sampled and ground_weight(name):
        # Where the ground is uniform the sites show little variance, yet settle the model's error.
        error = typical_error(model.input.datasets, model.sampled.placed)
        spatial = max(spatial, ground_weight(name) ** 2 * (error**2 - UNSEEN.whole**2))
    variance = model.noise_variance + settled + model.level_variance + POORLY_KNOWN * spatial
    return math.sqrt(variance * model.widening + model.shared_variance) if spatial else 0.0


def _next_sites(model: Model, mapped: NDArray[np.bool_], survey: Survey) -> tuple[NDArray, NDArray]:
    grid, kriging = survey.frame.grid, model.kriging
    cells = candidate_cells(mapped)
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
