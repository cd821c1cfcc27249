"""The printed map that the sheet and the report share: classes, hatching and sites."""

import math
from itertools import cycle

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import PathPatch

from microzone.gis.grid import Grid
from microzone.messages import translate
from microzone.publish import findings, styles
from microzone.publish.plotting.cell_image import CellImage
from microzone.publish.plotting.earthquakes import draw_earthquakes, draw_readings
from microzone.publish.plotting.frame import Keywords, MapFrame
from microzone.publish.plotting.surroundings import Surroundings
from microzone.publish.plotting.text import GREY
from microzone.result import Layer, Result

_HATCH: Keywords = {"hatch": "///", "fill": False, "linewidth": 0}
HATCHES: tuple[Keywords, ...] = (
    _HATCH | {"edgecolor": "#ffffffb0", "hatch_linewidth": 1.7},
    _HATCH | {"edgecolor": GREY, "hatch_linewidth": 0.5},
)
"""Poorly known ground: dark lines on light ones, which show on any colour."""

_SMALL_MM, _CELLS_ACROSS = 140, (300, styles.CELLS_ACROSS)
"""The detail of a small map and of a full one. With only two, the report and the sheet share outlines."""
_SAME_SPOT_MM = 0.15
_MOST_VECTOR_SITES = 20_000


class PrintedMap:
    """Draws any layer of a result in a box. What does not depend on the layer is worked out once."""

    def __init__(
        self,
        result: Result,
        width_mm: float,
        height_mm: float,
        zoom: float = 1.0,
        extent: Grid | None = None,
        vector: bool = True,
    ) -> None:
        """A map that need not be `vector` art shows cells as small as its pixels without their outlines."""
        self._vector = vector
        self._result, self._zoom, self._language = result, zoom, result.project.language
        self.frame = MapFrame(extent or result.grid, width_mm, height_mm, zoom)
        self._surroundings = Surroundings(result, self.frame)

    def draw(self, axes: Axes, layer: Layer) -> dict[str, Keywords]:
        """Draw a layer with everything that locates it, and return the symbols for its legend."""
        self.draw_classes(axes, layer)
        self._surroundings.draw_relief(axes, layer)
        self.frame.draw_bearings(axes)
        return (
            self._sites(axes, layer)
            | draw_readings(axes, self._result, layer, self.frame)
            | draw_earthquakes(axes, self._result, layer, self.frame)
            | self._surroundings.draw_landmarks(axes)
        )

    def draw_locator(self, axes: Axes, layer: Layer) -> dict[str, Keywords]:
        """Draw a layer small, with its earthquakes and a scale bar, and return their symbols."""
        self.draw_classes(axes, layer, hatched=False)
        # The map and its earthquake lie in opposite corners, which leaves one of the lower two free.
        off_centre = np.subtract(self._result.grid.bounds, self.frame.bounds).reshape(2, 2).mean(axis=0)
        self.frame.draw_scale_bar(axes, on_left=off_centre.prod() < 0)
        return draw_earthquakes(axes, self._result, layer, self.frame)

    def draw_classes(self, axes: Axes, layer: Layer, hatched: bool = True) -> None:
        """Draw only the colours, the hatching, the sea and the districts' outlines."""
        frame = self.frame
        frame.prepare(axes)
        detail = round(
            _CELLS_ACROSS[int(max(frame.width_mm, frame.height_mm) > _SMALL_MM)] * max(1, self._zoom)
        )
        if (
            self._vector
            or max(self._result.grid.shape) <= detail
            or layer is styles.zoned_layer(self._result)
        ):
            self._draw_outlined(axes, layer, detail)
        else:
            self._draw_cells(axes, layer, 2 * detail)
        if hatched and len(poor := styles.poorly_known(self._result, layer, detail)):
            outline = frame.path(poor)
            # Where all the ground is hatched, close lines would only hide it.
            sparse: Keywords = {} if findings.poor_share(self._result, layer) < 1 else {"hatch": "/"}
            for keywords in HATCHES:
                axes.add_artist(PathPatch(outline, **keywords | sparse))
        self._surroundings.draw_outlines(axes)

    def _draw_outlined(self, axes: Axes, layer: Layer, cells_across: int) -> None:
        polygons, classes = styles.class_polygons(self._result, layer, cells_across)
        for number in np.unique(classes):
            # Its own colour on the edge hides the hairline that antialiasing leaves between neighbours.
            keywords: Keywords = {"color": layer.style.class_colours[number], "lw": 0.2, "joinstyle": "round"}
            axes.add_artist(PathPatch(self.frame.path(polygons[classes == number]), **keywords))

    def _draw_cells(self, axes: Axes, layer: Layer, cells_across: int) -> None:
        grid, values = styles.thinned(self._result.grid, layer.raster, cells_across)
        palette = np.rint(255 * to_rgba_array([*layer.style.class_colours, "none"])).astype(np.uint8)
        axes.add_artist(
            CellImage(palette.take(layer.style.classify(values[::-1]), 0), grid.bounds, 1, zorder=1)
        )

    def _sites(self, axes: Axes, layer: Layer) -> dict[str, Keywords]:
        if layer.fit is None:
            return {}
        sites = self._result.sites.loc[layer.fit.left_out.index]
        # The marks of a source with zero loading would make the ground look better known than it is.
        heard = sites["source"].isin([name for name, tie in layer.fit.ties.items() if tie.loading > 0])
        sites = sites[heard & self.frame.shows(sites.geometry.x, sites.geometry.y)]
        on_map = np.isfinite(self._result.grid.sample(layer.raster, sites.geometry.x, sites.geometry.y))
        around, sites = sites[~on_map].geometry, sites[on_map]
        speck: Keywords = {"marker": "o", "ms": 1.8 * self._zoom, "mfc": "#98a1ab", "mew": 0, "ls": ""}
        axes.plot(around.x, around.y, zorder=2, rasterized=len(around) > _MOST_VECTOR_SITES, **speck)
        spacing_mm = math.sqrt(self._result.zones.area.sum() / max(len(sites), 1)) / self.frame.metres_per_mm
        size = float(np.interp(spacing_mm, (0.9, 5, 25), (0.6, 3.4, 5.5))) * self._zoom
        symbols = {}
        for (name, group), marker in zip(sites.groupby("source", sort=False), cycle("o^sDv")):
            leads = name == layer.fit.leading_source
            face, edge = (styles.INK, "white") if leads else ("white", styles.INK)
            keywords: Keywords = {
                "marker": marker,
                "ms": size,
                "mfc": face,
                "mec": edge,
                "mew": size / 8,
                "ls": "",
            }
            xy = shapely.get_coordinates(group.geometry.values)
            spots = np.rint(xy * self._zoom / (_SAME_SPOT_MM * self.frame.metres_per_mm)) @ (1, 1j)
            xy = xy[np.unique(spots, return_index=True)[1]]
            axes.plot(*xy.T, zorder=4 + leads, rasterized=len(xy) > _MOST_VECTOR_SITES, **keywords)
            label = translate("outputs.sites_of", self._language, name=name)
            symbols[label] = keywords | {"ms": 5 * self._zoom, "mew": 0.5 * self._zoom}
        if len(around):
            symbols[translate("outputs.sites_around", self._language)] = speck
        return symbols
