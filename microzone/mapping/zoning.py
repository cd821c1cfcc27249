"""From rasters to what planners use: zones, and tables by district and by geology unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import Proj

from microzone.errors import DataWarning, Notice
from microzone.gis.grid import Grid
from microzone.gis.overlay import (
    CellWeights,
    Statistics,
    cell_areas,
    cell_centres,
    class_totals,
    count_within,
    statistics,
)
from microzone.gis.zones import class_probability, find_zones
from microzone.mapping.inputs.exposure import Exposure
from microzone.mapping.inputs.zoned_layer import zoned_layer
from microzone.messages import first_names, notice
from microzone.project.schema import Project
from microzone.result import Areas, Layer

_MIN_ZONE_CELLS = 9
_MOSTLY = 0.5


@dataclass(frozen=True)
class Zoning:
    """docs/outputs.md describes the columns."""

    zones: gpd.GeoDataFrame
    districts: gpd.GeoDataFrame | None
    geology: gpd.GeoDataFrame | None
    notices: tuple[Notice, ...]


def zone(
    project: Project,
    grid: Grid,
    layers: Mapping[str, Layer],
    geology: Areas | None,
    districts: Areas | None,
    exposure: Sequence[Exposure] = (),
    damaged: pd.DataFrame | None = None,
) -> Zoning:
    """Zone one layer, and summarise every layer by district and by geology unit.

    `damaged` holds further columns for the districts, indexed by name.
    """
    name = zoned_layer(project, [*layers])
    zoned = layers[name]
    zones = _zones(grid, zoned, project, exposure)
    in_order = list(({name: zoned} | dict(layers)).values())
    mean, flags = project.ranking_columns(name)
    by_district, by_unit = (
        None if areas is None else _ranked(_summary(project, grid, in_order, areas, exposure), zoned, *by)
        for areas, by in ((districts, (mean, flags)), (geology, (f"{name}_mean", "flags")))
    )
    if by_district is not None and damaged is not None:
        by_district = by_district.join(damaged, on="name")
    notices = [*_unmapped_districts(by_district, flags), *_unmapped_exposure(zones, exposure)]
    return Zoning(zones, by_district, by_unit, tuple(notices))


def _zones(grid: Grid, layer: Layer, project: Project, exposure: Sequence[Exposure]) -> gpd.GeoDataFrame:
    style = layer.style
    min_km2 = project.zones.min_area_km2
    min_area_m2 = _MIN_ZONE_CELLS * grid.cell_m**2 if min_km2 is None else min_km2 * 1e6
    classes = np.empty(grid.shape, np.int16)
    for window in grid.windows(1024):
        classes[window] = style.classify(layer.raster[window])
    zones = find_zones(grid, classes, layer.raster, style.breaks, min_area_m2)
    # A zone's own cells are those with their centre in it; its smooth edge only grazes the others.
    own = cell_centres(grid, zones.polygons)
    edges = np.array([np.nan, *style.breaks, np.nan])
    table = {
        "zone": np.arange(1, len(zones.classes) + 1),
        "layer": layer.name,
        "class": zones.classes + 1,
        "range": np.array(style.class_labels(project.language))[zones.classes],
        "lower": edges[zones.classes],
        "upper": edges[zones.classes + 1],
        "area_km2": shapely.area(zones.polygons) * _km2_per_m2(grid, zones.polygons),
        **_describe(layer, own),
        "probability": _probability(layer, own, zones.classes),
        "poorly_known_share": _poorly_known(layer, own).mean,
    }
    whole = np.array([shapely.box(*grid.bounds)])
    for each in exposure:
        by_cell = count_within(grid, whole, each.places, each.counts).by_cell
        table[f"count_{each.name}"] = class_totals(by_cell, own.owner_at(), own.polygons)[0]
    return gpd.GeoDataFrame(table, geometry=zones.polygons, crs=grid.crs)


def _km2_per_m2(grid: Grid, polygons: NDArray[np.object_]) -> NDArray[np.float64]:
    """From area on the grid to area on the ground, which differ far from a projection's centre."""
    projection = Proj(grid.crs)
    west, south, east, north = np.nan_to_num(shapely.bounds(polygons)).T
    lon, lat = projection((west + east) / 2, (south + north) / 2, inverse=True)
    scale = np.asarray(projection.get_factors(lon, lat).areal_scale)
    return 1e-6 / np.where(np.isfinite(scale), scale, 1)


def _probability(layer: Layer, own: CellWeights, classes: NDArray[np.intp]) -> NDArray[np.float64]:
    """The chance that a new site, anywhere in a zone, falls in the zone's class."""
    chances, style, sd = np.full(len(classes), np.nan), layer.style, layer.sd_raster
    if sd is None:
        return chances

    def chance(edges: tuple[float, float], cells: NDArray[np.intp]) -> NDArray:
        return class_probability(style.interpolated(layer.raster.take(cells)), sd.take(cells), *edges)

    for number, edges in enumerate(pairwise(np.array([-np.inf, *style.interpolated(style.breaks), np.inf]))):
        chosen = classes == number
        chances[chosen] = statistics(own.runs(chosen[own.owner]), partial(chance, edges)).mean[chosen]
    return chances


def _describe(layer: Layer, overlay: CellWeights, prefix: str = "") -> dict[str, NDArray]:
    """A layer's mean, extremes and mean standard deviation. A log layer's mean is geometric."""
    found = statistics(overlay, lambda cells: layer.style.interpolated(layer.raster.take(cells)))
    columns = {"mean": found.mean, "min": found.minimum, "max": found.maximum}
    if layer.style.log:
        columns = {key: 10**column for key, column in columns.items()}
    if layer.sd_raster is not None:
        columns["sd"] = statistics(overlay, layer.sd_raster.take).mean
    return {prefix + key: column for key, column in columns.items()}


def _mean(layer: Layer, overlay: CellWeights) -> NDArray:
    mean = statistics(overlay, lambda cells: layer.style.interpolated(layer.raster.take(cells))).mean
    return 10**mean if layer.style.log else mean


def _poorly_known(layer: Layer, overlay: CellWeights) -> Statistics:
    """The weight is that of the mapped ground, and the mean is the share of it that is poorly known."""

    def poor(cells: NDArray[np.intp]) -> NDArray:
        flags = False if layer.sd_raster is None else layer.sd_raster.take(cells) > layer.poor_sd
        return np.where(np.isnan(layer.raster.take(cells)), np.nan, flags)

    return statistics(overlay, poor)


def _knowledge(layer: Layer, overlay: CellWeights, whole: NDArray) -> dict[str, Any]:
    """How much of each area's ground, or of its people, a layer maps and knows, as shares and as flags."""
    poor = _poorly_known(layer, overlay)
    mapped_share = np.minimum(poor.weight / np.where(whole > 0, whole, np.inf), 1)
    tests = {
        "none-counted": whole == 0,
        "unmapped": (mapped_share == 0) & (whole > 0),
        "barely-mapped": (mapped_share > 0) & (mapped_share < _MOSTLY),
        "poorly-known": poor.mean > _MOSTLY,
    }
    flags = [";".join(flag for flag, holds in tests.items() if holds[i]) for i in range(len(whole))]
    return {"flags": flags, "mapped_share": mapped_share, "poorly_known_share": poor.mean}


def _by_class(layer: Layer, overlay: CellWeights) -> NDArray[np.float64]:
    style = layer.style
    return class_totals(
        overlay, lambda cells: style.classify(layer.raster.take(cells)), len(style.breaks) + 1
    )


def _summary(
    project: Project, grid: Grid, layers: list[Layer], areas: Areas, exposure: Sequence[Exposure]
) -> gpd.GeoDataFrame:
    """The first of the layers is the zoned one."""
    polygons = areas.polygons.geometry.to_numpy()
    overlay, to_km2, area_m2 = cell_areas(grid, polygons), _km2_per_m2(grid, polygons), shapely.area(polygons)
    knowledge = [_knowledge(layer, overlay, area_m2) for layer in layers]
    counts = {each.name: count_within(grid, polygons, each.places, each.counts) for each in exposure}
    table: dict[str, Any] = {
        "name": areas.polygons["name"].to_numpy(),
        "area_km2": area_m2 * to_km2,
        **knowledge[0],
        **{f"count_{name}": counted.total for name, counted in counts.items()},
    }
    for name, counted in counts.items():
        mapped = statistics(counted.by_cell, layers[0].raster.take).weight
        table[f"unmapped_{name}"] = np.maximum(counted.total - mapped, 0).round(3)
    for layer, known in zip(layers, knowledge, strict=True):
        table |= _describe(layer, overlay, f"{layer.name}_")
        table[f"{layer.name}_flags"] = known["flags"]
        for name, counted in counts.items():
            if project.damage_layers.get(layer.name, name) == name:
                table[f"{layer.name}_mean_{name}"] = _mean(layer, counted.by_cell)
            if name == project.weighting(layer.name):
                table[f"{layer.name}_flags_{name}"] = _knowledge(layer, counted.by_cell, counted.total)[
                    "flags"
                ]
        if layer is not layers[0] and not layer.name.startswith("intensity_"):
            continue
        by_class = _by_class(layer, overlay)
        measures = {"km2": by_class * to_km2[:, None]}
        if layer is layers[0]:
            table["worst_classes_km2"] = measures["km2"][:, layer.style.worst_classes].sum(axis=1)
        measures["share"] = by_class / np.where(by_class.any(axis=1), by_class.sum(axis=1), np.nan)[:, None]
        for name, counted in counts.items():
            measures[f"count_{name}"] = _by_class(layer, counted.by_cell)
        for measure, totals in measures.items():
            table |= zip(layer.style.class_columns(f"{layer.name}_{measure}"), totals.T, strict=True)
    return gpd.GeoDataFrame(table, geometry=polygons, crs=grid.crs)


def _ranked(table: gpd.GeoDataFrame, layer: Layer, by: str, flags: str) -> gpd.GeoDataFrame:
    """Worst first. An area that is less than half mapped follows the others, whatever its corner shows."""
    mean, thin = table[by], table[flags].str.contains("mapped")
    # Rounded, so that equal ground shares a rank and is not ordered by its last bits.
    severity = np.round(mean if layer.style.low_is_worse else -mean, 6).rank(method="min")
    rank = (severity + len(table) * thin).rank(method="min").astype("Int64")
    ranked = pd.concat([rank.rename("rank"), table, pd.Series(by, table.index, name="ranked_by")], axis=1)
    return gpd.GeoDataFrame(ranked.sort_values(["rank", "name"], ignore_index=True))


def _unmapped_districts(districts: gpd.GeoDataFrame | None, flags: str) -> list[Notice]:
    if districts is None or not (thin := districts["name"][districts[flags].str.contains("mapped")].tolist()):
        return []
    counts = {"count": len(thin), "total": len(districts)}
    return [notice(DataWarning, "inputs.barely_mapped", names=first_names(thin), **counts)]


def _unmapped_exposure(zones: gpd.GeoDataFrame, exposure: Sequence[Exposure]) -> list[Notice]:
    notices: list[Notice] = []
    for each in exposure:
        total = each.counts.sum()
        if (outside := total - zones[f"count_{each.name}"].sum()) >= 0.5:
            notices.append(
                notice(DataWarning, "inputs.exposure_unmapped", name=each.name, count=outside, total=total)
            )
    return notices
