"""A grid fitted into a box on paper, with what gives a reader bearings: graticule, scale bar and north."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from pyproj import Geod

from microzone.gis.grid import Grid
from microzone.gis.projection import box_in_degrees, from_degrees, to_degrees
from microzone.publish.plotting.text import GREY
from microzone.publish.styles import INK, PAPER

Keywords = dict[str, Any]
"""Matplotlib's keywords for a line, a marker or a patch."""

_MARGIN = 1.1
_UNSEEN_MM = 0.03
_CLEAR_CORNER_MM = 16


@dataclass
class MapFrame:
    """Places in the box are in millimetres from its lower left corner."""

    grid: Grid
    width_mm: float
    height_mm: float
    zoom: float = 1.0
    """How much larger than its nominal size the box is printed."""

    @cached_property
    def metres_per_mm(self) -> float:
        west, south, east, north = self.grid.bounds
        return _MARGIN * max((east - west) / self.width_mm, (north - south) / self.height_mm)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        x, y = np.reshape(self.grid.bounds, (2, 2)).mean(axis=0)
        across, up = self.width_mm * self.metres_per_mm / 2, self.height_mm * self.metres_per_mm / 2
        return x - across, y - up, x + across, y + up

    def shows(self, x: NDArray, y: NDArray) -> NDArray[np.bool_]:
        west, south, east, north = self.bounds
        return (x > west) & (x < east) & (y > south) & (y < north)

    def path(self, shapes: NDArray[np.object_], as_holes: bool = False) -> Path:
        """Polygons or lines as one path, less unseen detail. Matplotlib knows holes by their winding."""
        closed = bool((shapely.get_dimensions(shapes) == 2).any())
        if closed:
            shapes = shapely.get_rings(
                shapely.get_parts(shapely.orient_polygons(shapes, exterior_cw=as_holes))
            )
        lines = shapely.simplify(shapes, _UNSEEN_MM * self.metres_per_mm / self.zoom, preserve_topology=False)
        xy, line = shapely.get_coordinates(lines, return_index=True)
        codes = np.full(len(xy), Path.LINETO)
        codes[np.diff(line, prepend=-1) != 0] = Path.MOVETO
        codes[np.diff(line, append=-1) != 0] = Path.CLOSEPOLY if closed else Path.LINETO
        return Path(xy, codes)

    def bearing_boxes(self) -> list[shapely.Polygon]:
        """Where the scale bar, the arrow and the graticule's labels stand."""
        right, top = self.width_mm, self.height_mm
        corners = (
            (0.7 * right - 8, 0, right, 10),
            (right - 12, top - 21, right, top),
            (0, top - 3.5, right, top),
            (0, 0, 10, top),
        )
        return [shapely.box(*self._at(*each[:2]), *self._at(*each[2:])) for each in corners]

    def prepare(self, axes: Axes) -> None:
        """Make the axes an empty map. They must have the box's proportions."""
        west, south, east, north = self.bounds
        axes.set(xlim=(west, east), ylim=(south, north))
        axes.set_axis_off()
        box = (west, south), east - west, north - south
        axes.add_artist(Rectangle(*box, fc=PAPER, ec=GREY, lw=0.5 * self.zoom, zorder=0, clip_on=False))

    def draw_bearings(self, axes: Axes) -> None:
        """The scale and the arrow hold at the map's centre."""
        self.draw_graticule(axes)
        self.draw_scale_bar(axes)
        self._north_arrow(axes, math.radians(self._millimetre_up[0]))

    @cached_property
    def _millimetre_up(self) -> tuple[float, float]:
        """Its azimuth in degrees and its length on the ground in metres, from the map's centre."""
        x, y = self._at(self.width_mm / 2, self.height_mm / 2)
        lon, lat = to_degrees(self.grid.crs, x, [y, y + self.metres_per_mm])
        azimuth, _, ground_m = Geod(ellps="WGS84").inv(lon[0], lat[0], lon[1], lat[1])
        return azimuth, ground_m

    def _at(self, right_mm: Any, up_mm: Any) -> tuple[Any, Any]:
        return self.bounds[0] + right_mm * self.metres_per_mm, self.bounds[1] + up_mm * self.metres_per_mm

    def draw_graticule(self, axes: Axes) -> None:
        west, south, east, north = box_in_degrees(self.grid.crs, self.bounds)
        if not np.isfinite([west, south, east, north]).all():
            return
        lon, lat = np.linspace(west, east, 40), np.linspace(south, north, 40)
        ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values
        line: Keywords = {"color": GREY, "lw": 0.3 * self.zoom, "alpha": 0.35, "zorder": 2}
        label: Keywords = {"color": GREY, "size": 6.5 * self.zoom}
        left, top = self._at(1, self.height_mm - 1)
        least, most = (
            self._at(_CLEAR_CORNER_MM, 3),
            self._at(self.width_mm - _CLEAR_CORNER_MM, self.height_mm - 6),
        )
        for degrees in ticks(lon[0], lon[-1]):
            x, y = from_degrees(self.grid.crs, degrees, lat)
            axes.plot(x, y, **line)
            if least[0] < (across := float(np.interp(top, y, x))) < most[0]:
                axes.text(across, top, _degrees(degrees, "EW"), ha="center", va="top", **label)
        for degrees in ticks(south, north):
            x, y = from_degrees(self.grid.crs, lon, degrees)
            axes.plot(x, y, **line)
            if least[1] < (up := float(np.interp(left, x, y))) < most[1]:
                axes.text(left, up, _degrees(degrees, "NS"), va="bottom", **label)

    def draw_scale_bar(self, axes: Axes, on_left: bool = False) -> None:
        ground_m_per_mm = self._millimetre_up[1]
        most = ground_m_per_mm * min(50, max(20, self.width_mm / 4))
        decade = 10.0 ** math.floor(math.log10(most))
        metres = max(step * decade for step in (1, 2, 5) if step * decade <= most)
        half_mm = metres / ground_m_per_mm / 2
        left_mm = 4 if on_left else self.width_mm - 8 - 2 * half_mm
        size = half_mm * self.metres_per_mm, 1.4 * self.metres_per_mm
        for number, face in enumerate((INK, "white")):
            corner = self._at(left_mm + number * half_mm, 4)
            axes.add_artist(Rectangle(corner, *size, fc=face, ec=INK, lw=0.6 * self.zoom, zorder=8))
        self._note(axes, left_mm, 6.5, "0")
        self._note(
            axes, left_mm + 2 * half_mm, 6.5, f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
        )

    def _north_arrow(self, axes: Axes, azimuth_of_up: float) -> None:
        # As complex numbers: the arrow's outline, then the place of its letter.
        shape = np.array([4.5j, 2.4 - 4.5j, -2.4j, -2.4 - 4.5j, 5.8j])
        shape = shape * np.exp(1j * azimuth_of_up) + complex(self.width_mm - 8, self.height_mm - 15)
        axes.fill(*self._at(shape[:4].real, shape[:4].imag), fc=INK, ec="white", lw=0.6 * self.zoom, zorder=8)
        self._note(axes, shape[4].real, shape[4].imag, "N")

    def _note(self, axes: Axes, right_mm: float, up_mm: float, text: str) -> None:
        backing = {"fc": PAPER, "lw": 0, "alpha": 0.85, "pad": self.zoom}
        axes.text(*self._at(right_mm, up_mm), text, size=8.5 * self.zoom, ha="center", zorder=8, bbox=backing)


def _degrees(degrees: float, hemispheres: str) -> str:
    signed = round((degrees + 180) % 360 - 180, 6)
    return f"{abs(signed):.9g}°{hemispheres[int(signed < 0)]}"
