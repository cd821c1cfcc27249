"""What tells a reader where they are, for the web map and the printed maps alike: sea, towns and labels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from microzone.formats.gis.world import Box, read_shorelines, read_towns
from microzone.gis.grid import Grid
from microzone.gis.projection import box_in_degrees, from_degrees
from microzone.publish.once import once
from microzone.result import Overlay, Result

METRES_PER_DEGREE = 111_000
"""Roughly, for tolerances."""
_WIDEST_MARGIN_M = 600_000.0
_MOST_TOWNS = 2000
_ANCHORS_PER_LINE = (0.5, 0.25, 0.75, 0.125, 0.375, 0.625, 0.875)
"""The places along a line at which its label is tried, in order."""


@dataclass(frozen=True)
class Landmarks:
    box: Box
    shores: NDArray[np.object_]
    """Polygons in degrees. Ground that lies in an odd number of them is land, and the rest of `box` water."""
    lakes: NDArray[np.bool_]
    ends_at_shore: bool
    """Whether the map knows no better coast, so that this one is drawn over it."""
    towns: pd.DataFrame
    """Best known first: `lon`, `lat`, `x`, `y` and `names`."""

    @property
    def credits(self) -> list[str]:
        """The keys of the messages that credit what is drawn."""
        drawn = {"outputs.shore_credit": self.shores, "outputs.town_credit": self.towns}
        return [key for key, shapes in drawn.items() if len(shapes)]


def landmarks(result: Result, extent: Grid | None = None) -> Landmarks:
    """Those on the map, or in a wider extent, and around it, as far as a wide screen shows."""
    return _landmarks(result, extent or result.grid)


@once
def _landmarks(result: Result, grid: Grid) -> Landmarks:
    project = result.project
    box = box_in_degrees(grid.crs, grid.bounds, min(max(grid.shape) * grid.cell_m, _WIDEST_MARGIN_M))
    shores, lakes = np.array([], object), np.array([], bool)
    if project.map.coast:
        found = read_shorelines(box)
        inland = len(found.polygons) == 1 and found.polygons[0].area > 0.999 * shapely.box(*box).area
        # A map far from any land stands on ground that the shoreline lacks.
        on_map = shapely.box(*box_in_degrees(grid.crs, grid.bounds))
        shapely.prepare(on_map)
        if not inland and shapely.intersects(on_map, found.polygons).any():
            shores, lakes = found.polygons, found.lakes
    better_coast = any(
        (project.map.boundary, project.map.land, project.has_ground, project.geology, project.districts)
    )
    return Landmarks(box, shores, lakes, bool(len(shores)) and not better_coast, _towns(result, box))


def _towns(result: Result, box: Box) -> pd.DataFrame:
    towns = read_towns(box).head(None if result.project.outputs.towns else 0)
    x, y = from_degrees(result.grid.crs, towns["lon"], towns["lat"])
    towns = towns.assign(x=x, y=y)
    if result.districts is not None:
        # A district that bears a town's name has said it already.
        district, town = shapely.STRtree(shapely.points(x, y)).query(result.districts.geometry, "intersects")
        pairs = zip(
            result.districts["name"].to_numpy()[district], towns["names"].to_numpy()[town], strict=True
        )
        said = [any(name and name in district for name in names.values()) for district, names in pairs]
        towns = towns.drop(index=town[np.array(said, bool)])
    west, south, east, north = result.grid.bounds
    within = towns["x"].between(west, east) & towns["y"].between(south, north)
    return towns[towns.groupby(within).cumcount() < np.where(within, _MOST_TOWNS, _MOST_TOWNS // 10)]


def label_anchors(overlay: Overlay, view: shapely.Geometry) -> pd.DataFrame:
    """Where an overlay's labels may stand in a view, best first: `text`, `x`, `y` and `degrees`.

    `degrees` is a line's direction, anticlockwise from the east, and NaN at a point.
    """
    named = overlay.labels != ""
    shapes, labels = overlay.shapes[named], overlay.labels[named]
    lines = shapely.get_dimensions(shapes) == 1
    x, y = shapely.get_coordinates(shapes[~lines]).T
    tables = [pd.DataFrame({"text": labels[~lines], "x": x, "y": y, "degrees": np.nan})]
    if overlay.area_labels:
        tables.append(pd.DataFrame(overlay.area_labels, columns=["text", "x", "y"]).assign(degrees=0.0))
    cut, whole = shapely.get_parts(shapely.clip_by_rect(shapes[lines], *view.bounds), return_index=True)
    if len(cut):
        number, texts = pd.factorize(labels[lines][whole])
        order = np.argsort(number, kind="stable")
        merged = shapely.line_merge(shapely.multilinestrings(cut[order], indices=number[order]))
        longest_first = np.argsort(-shapely.length(merged), kind="stable")
        for share in _ANCHORS_PER_LINE:
            before, at, after = (
                shapely.get_coordinates(
                    shapely.line_interpolate_point(merged[longest_first], share + step, normalized=True)
                )
                for step in (-0.01, 0, 0.01)
            )
            degrees = (np.degrees(np.arctan2(*(after - before).T[::-1])) + 90) % 180 - 90
            tables.append(
                pd.DataFrame({"text": texts[longest_first], "x": at[:, 0], "y": at[:, 1], "degrees": degrees})
            )
    return pd.concat(tables, ignore_index=True)
