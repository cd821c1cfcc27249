"""Districts and geology as the page takes them."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from microzone.gis.grid import Window
from microzone.messages import in_every_language
from microzone.publish import findings, styles, wording
from microzone.publish.webmap import outlines
from microzone.publish.webmap.placement import Placement
from microzone.publish.webmap.store import Store
from microzone.publish.webmap.tiles import pyramid
from microzone.result import Layer, Result

_MOST_VERTICES = 150_000


def districts(result: Result, placement: Placement, store: Store) -> dict[str, Any] | None:
    """Each district's figures in order of rank, and a block of their outlines."""
    if result.districts is None or result.districts.empty:
        return None
    polygons = outlines.simplified(
        result.districts.geometry.to_numpy(), result.grid.cell_m / 20, _MOST_VERTICES, keep_rings=True
    )
    rows = result.districts.drop(columns="geometry").astype(object)
    records = rows.where(pd.notna(rows), None).to_dict("records")
    exposures = [exposure.name for exposure in result.project.exposure]
    zoned, layers = styles.zoned_layer(result), result.layers
    columns = {name: result.project.ranking_columns(name) for name in layers}
    return {
        "layer": zoned.name,
        "worst_classes": in_every_language(wording.worst_classes(zoned).text),
        "rankings": {
            name: {
                "order": findings.ranking(result, layer).index.tolist(),
                "by": in_every_language(wording.weighting(result, layer).text),
                "exposure": result.project.weighting(name),
            }
            for name, layer in layers.items()
        },
        "outlines": store.add_json(_ring_steps(polygons, placement), pinned=True),
        "rows": [
            {
                "name": str(row["name"]),
                "rank": row["rank"],
                "flags": {name: _flag_words(row[flags]) for name, (_, flags) in columns.items()},
                "label": label,
                "area_km2": round(row["area_km2"], 4),
                "worst_km2": round(row["worst_classes_km2"], 4),
                "mapped_share": round(row["mapped_share"], 4),
                "poor_share": round(row["poorly_known_share"] or 0, 4),
                "counts": {name: round(row[f"count_{name}"]) for name in exposures},
                "layers": {
                    name: _figures(result, row, layer, row[columns[name][0]])
                    for name, layer in layers.items()
                },
            }
            for row, label in zip(records, _label_positions(polygons, placement), strict=True)
        ],
    }


def _flag_words(flags: str) -> list[str]:
    return [wording.AREA_FLAGS[flag] for flag in flags.split(";") if flag]


def _figures(
    result: Result, row: dict[str, Any], layer: Layer, ranked: float | None
) -> dict[str, Any] | None:
    """`mean` is by area, and `ranked` is the mean that ranks the district."""
    if row[f"{layer.name}_mean"] is None:
        return None
    exposures = [exposure.name for exposure in result.project.exposure]
    figures: dict[str, Any] = {
        key: float(f"{value:.6g}")
        for key in ("mean", "min", "max", "sd")
        if (value := row.get(f"{layer.name}_{key}")) is not None
    }

    figures["ranked"] = ranked and float(f"{ranked:.6g}")
    if ranked is not None and (damage := wording.district_damage(result, layer, row)):
        figures["damage"] = damage

    def by_class(measure: str) -> list[Any]:
        return [row.get(column) for column in layer.style.class_columns(f"{layer.name}_{measure}")]

    if None not in (shares := by_class("share")):
        figures["shares"] = [round(share, 4) for share in shares]
        figures["counts"] = {name: list(map(round, by_class(f"count_{name}"))) for name in exposures}
    return figures


def _ring_steps(polygons: NDArray[np.object_], placement: Placement) -> list[list[list[int]]]:
    """Each district's rings."""
    parts, district_of_part = shapely.get_parts(polygons, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    steps: list[list[list[int]]] = [[] for _ in polygons]
    for district, ring in zip(district_of_part[part_of_ring], outlines.steps(rings, placement), strict=True):
        steps[district].append(ring)
    return steps


def _label_positions(polygons: NDArray[np.object_], placement: Placement) -> list[list[float] | None]:
    """Latitude and longitude of the roomiest spot in each district."""
    drawn = shapely.area(polygons) > 0
    circles = shapely.maximum_inscribed_circle(polygons[drawn], np.sqrt(shapely.area(polygons[drawn])) / 20)
    lon, lat = placement.degrees(*shapely.get_coordinates(shapely.get_point(circles, 0)).T)
    positions = iter(np.column_stack([lat, lon]).round(6).tolist())
    return [next(positions) if present else None for present in drawn]


def geology(result: Result, store: Store) -> dict[str, Any] | None:
    """The units and their tiles. As cells, a geology of any intricacy costs the page little."""
    if result.geology_areas is None:
        return None
    index, names = result.geology_areas.index, result.geology_areas.polygons["name"]
    values, colours = result.main_layer.raster, styles.unit_colours(result)

    def codes(window: Window) -> NDArray[np.integer]:
        """From 2 for the units, and 1 for mapped ground that has none."""
        return np.where(index[window] < 0, ~np.isnan(values[window]), index[window].astype(np.int32) + 2)

    drawn, mapped = np.zeros((2, len(names) + 2), dtype=np.int64)
    for window in result.grid.windows(1024):
        found = codes(window)
        drawn += np.bincount(found.ravel(), minlength=len(drawn))
        mapped += np.bincount(found[~np.isnan(values[window])], minlength=len(drawn))
    shares = (mapped / mapped.sum()).tolist()
    return {
        "levels": pyramid(index.shape, codes, store),
        "share_without": shares[1],
        "units": [
            {"name": str(name), "colour": colours[name], "share": share, "drawn": bool(cells)}
            for name, share, cells in zip(names, shares[2:], drawn[2:], strict=True)
        ],
    }
