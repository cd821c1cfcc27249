"""What a printed map shows besides its layer: sea, relief, districts, the user's overlays and the names."""

import math
from functools import cached_property

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray

from microzone.gis.projection import shapes_from_degrees
from microzone.messages import translate
from microzone.publish import findings, relief, styles
from microzone.publish.landmarks import METRES_PER_DEGREE, label_anchors, landmarks
from microzone.publish.plotting.cell_image import CellImage
from microzone.publish.plotting.frame import Keywords, MapFrame
from microzone.publish.plotting.labels import Labels
from microzone.publish.plotting.text import MM_PER_POINT
from microzone.result import Layer, Result

_DISTRICT_LINE: Keywords = {"color": styles.INK, "alpha": 0.6}
_RELIEF_CELLS_PER_MM = 4
_UNSEEN_SHORE_MM = 0.08
_FEW_DISTRICTS, _MOST_LABELS = 20, 120
_MOST_TOWNS, _TOWNS_TRIED, _TOWN_CLEARANCE_POINTS = 40, 400, 16
_TOWN_INK = "#3d4752"


class Surroundings:
    """The same for every layer, and so worked out once."""

    def __init__(self, result: Result, frame: MapFrame) -> None:
        self._result, self._frame, self._language = result, frame, result.project.language
        self._landmarks = landmarks(result, frame.grid)
        self._overlays = [overlay for overlay in result.overlays if overlay.settings.shown]

    def draw_outlines(self, axes: Axes) -> None:
        """The sea under the colours, and the districts over them."""
        if self._shores is not None:
            known = shapes_from_degrees(self._frame.grid.crs, np.array([shapely.box(*self._landmarks.box)]))
            axes.add_artist(
                PathPatch(
                    self._frame.path(known),
                    fc=styles.SEA,
                    lw=0,
                    zorder=0.1,
                )
            )
            axes.add_artist(PathPatch(self._shores, fc=styles.PAPER, lw=0, zorder=0.2))
        if self._districts is not None:
            width = self._frame.zoom * min(0.45, self._frame.width_mm / 350)
            axes.add_artist(
                PathPatch(
                    self._districts, fill=False, lw=width, joinstyle="round", zorder=3, **_DISTRICT_LINE
                )
            )

    def draw_relief(self, axes: Axes, layer: Layer) -> None:
        if self._result.elevation is not None:
            axes.add_artist(
                CellImage(*self._veil, relief.strength(findings.colours_shown(layer)), zorder=1.5)
            )

    def draw_landmarks(self, axes: Axes) -> dict[str, Keywords]:
        """The coast, the overlays and all the names. Returns the symbols for the legend."""
        zoom, symbols = self._frame.zoom, {}
        if self._districts is not None:
            symbols[translate("outputs.district_boundary", self._language)] = _DISTRICT_LINE | {
                "lw": 0.6 * zoom
            }
        if self._shores is not None and self._landmarks.ends_at_shore:
            coast: Keywords = {"color": styles.SHORE, "lw": 0.5 * zoom}
            axes.add_artist(PathPatch(self._shores, fill=False, joinstyle="round", zorder=3, **coast))
            symbols[translate("outputs.coast", self._language)] = coast
        for overlay in self._overlays:
            symbol, lines = styles.overlay_symbol(overlay), shapely.get_dimensions(overlay.shapes) == 1
            if not lines.all():
                marks: Keywords = {
                    "marker": "P",
                    "ms": 6 * zoom,
                    "mfc": symbol.colour,
                    "mec": "white",
                    "mew": 0.5 * zoom,
                    "ls": "",
                }
                axes.plot(*shapely.get_coordinates(overlay.shapes[~lines]).T, zorder=5.5, **marks)
                symbols[overlay.settings.name] = marks
            if lines.any():
                path, width = self._frame.path(overlay.shapes[lines]), 0.7 * symbol.width * zoom
                line: Keywords = {
                    "color": symbol.colour,
                    "lw": width,
                    "ls": (0, symbol.dashes) if symbol.dashes else "-",
                }
                for each in ({"color": "white", "lw": width + 0.8 * zoom, "alpha": 0.8}, line):
                    axes.add_artist(PathPatch(path, fill=False, joinstyle="round", zorder=3.5, **each))
                symbols[overlay.settings.name] = line
        self._labels.draw(axes)
        return symbols

    @cached_property
    def _shores(self) -> Path | None:
        """The land, with its lakes as holes."""
        frame, shores, lakes = self._frame, self._landmarks.shores, self._landmarks.lakes
        if not len(shores):
            return None
        unseen_deg = _UNSEEN_SHORE_MM * frame.metres_per_mm / frame.zoom / METRES_PER_DEGREE
        projected = shapes_from_degrees(
            frame.grid.crs, shapely.simplify(shores, unseen_deg, preserve_topology=False)
        )
        seen = shapely.intersects(shapely.envelope(projected), shapely.box(*frame.bounds))
        return Path.make_compound_path(
            frame.path(projected[seen & ~lakes]), frame.path(projected[seen & lakes], as_holes=True)
        )

    @cached_property
    def _districts(self) -> Path | None:
        districts = self._result.districts
        return None if districts is None else self._frame.path(districts.geometry.to_numpy())

    @cached_property
    def _veil(self) -> tuple[NDArray[np.uint8], tuple[float, float, float, float]]:
        grid, frame = self._result.grid, self._frame
        step = (
            math.ceil(frame.metres_per_mm / _RELIEF_CELLS_PER_MM / max(1, frame.zoom) / grid.cell_m - 0.5)
            or 1
        )
        every = slice(None, None, step)
        veil = relief.of(self._result).veil((every, every))
        image = np.zeros((*veil.shape, 4), np.uint8)
        image[veil > 0, :3] = 255
        image[..., 3] = np.abs(veil) * (255 / relief.STEPS)
        return image[::-1].copy(), grid.thinned(step).bounds

    @cached_property
    def _labels(self) -> Labels:
        labels, result = Labels(self._frame, self._language), self._result
        if result.districts is not None:
            districts = result.districts[result.districts["mapped_share"] > 0]
            size, placed = 9 if len(districts) <= _FEW_DISTRICTS else 6.5, 0
            for name, polygon in zip(districts["name"], districts.geometry, strict=True):
                roomiest = shapely.maximum_inscribed_circle(
                    polygon, 4 * MM_PER_POINT * self._frame.metres_per_mm
                )
                placed += labels.add(name, roomiest.coords[0], size, styles.INK)
                if placed == _MOST_LABELS:
                    break
        for overlay in self._overlays:
            colour, done = styles.overlay_symbol(overlay).colour, set[str]()
            for row in (
                label_anchors(overlay, shapely.box(*self._frame.bounds)).head(5 * _MOST_LABELS).itertuples()
            ):
                at_point = math.isnan(row.degrees)
                if len(done) < _MOST_LABELS and (at_point or row.text not in done):
                    lift, degrees = (7, 0) if at_point else (4.5, row.degrees)
                    if labels.add(row.text, (row.x, row.y), 6, colour, lift=lift, degrees=degrees):
                        done.add(row.text)
        towns, placed = self._landmarks.towns, 0
        for town in towns[self._frame.shows(towns["x"], towns["y"])].head(_TOWNS_TRIED).itertuples():
            name = town.names.get(self._language, town.names["en"])
            placed += labels.add(name, (town.x, town.y), 7, _TOWN_INK, clearance=_TOWN_CLEARANCE_POINTS)
            if placed == _MOST_TOWNS:
                break
        return labels
