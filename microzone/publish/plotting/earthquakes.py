"""The faults, epicentres and readings of the scenarios that a printed map shows."""

from collections.abc import Iterator

import numpy as np
import shapely
from matplotlib.axes import Axes
from numpy.typing import NDArray

from microzone.gis.grid import Grid
from microzone.gis.projection import from_degrees
from microzone.messages import translate
from microzone.publish import styles
from microzone.publish.observed import readings_on
from microzone.publish.plotting.frame import Keywords, MapFrame
from microzone.result import Layer, Result

_READING_MARKS = {"instrument": "o", "felt": "s"}


def draw_earthquakes(axes: Axes, result: Result, layer: Layer, frame: MapFrame) -> dict[str, Keywords]:
    """Returns the legend's symbols for what is in view."""
    zoom, size = frame.zoom, min(15, frame.width_mm / 7)
    styled: dict[str, Keywords] = {
        "fault": {"color": "black", "lw": size / 14 * zoom, "ls": "--"},
        "fault_top": {"color": "black", "lw": size / 7 * zoom},
        "epicentre": {
            "marker": "*",
            "ms": size * zoom,
            "mfc": "white",
            "mec": "black",
            "mew": zoom,
            "ls": "",
        },
    }
    symbols = {}
    for part, xy in _parts(result, layer):
        axes.plot(*xy.T, color="white", lw=size / 5 * zoom, alpha=0.6, zorder=6.9)
        axes.plot(*xy.T, zorder=7, **styled[part])
        if shapely.box(*frame.bounds).intersects(shapely.multipoints(xy).convex_hull):
            symbols[translate(f"outputs.{part}", result.project.language)] = styled[part]
    return symbols


def draw_readings(axes: Axes, result: Result, layer: Layer, frame: MapFrame) -> dict[str, Keywords]:
    """Those of an observed earthquake, on its intensity. Returns the legend's symbols."""
    if (readings := readings_on(result, layer)) is None:
        return {}
    x, y = from_degrees(result.grid.crs, readings["lon"], readings["lat"])
    readings = readings.assign(x=x, y=y)[frame.shows(x, y)]
    size = np.clip(frame.width_mm / 2 / np.sqrt(len(readings) + 1), 2.2, 7) * frame.zoom
    symbols: dict[str, Keywords] = {}
    for kind, part in readings.groupby("kind"):
        colours, marker = list(map(layer.style.colour_of, part["intensity"])), _READING_MARKS[str(kind)]
        axes.scatter(
            part["x"], part["y"], size**2, colours, marker=marker, ec="black", lw=size / 10, zorder=5
        )
        label = translate(f"observed.symbol_{kind}", result.project.language)
        symbols[label] = {"marker": marker, "ms": 5 * frame.zoom, "mfc": "white", "mec": "black", "ls": ""}
    return symbols


def wider_view(result: Result, layer: Layer) -> Grid | None:
    """An extent that holds both the map and a layer's earthquakes. None if the map's own does."""
    grid = result.grid
    corners = np.reshape(grid.bounds, (2, 2))
    every = np.vstack([corners, *(xy for _, xy in _parts(result, layer))])
    (west, south), (east, north) = every.min(axis=0), every.max(axis=0)
    if (west, south, east, north) == grid.bounds or not np.isfinite(every).all():
        return None
    return Grid.covering((west, south, east, north), grid.cell_m, grid.crs)


def _parts(result: Result, layer: Layer) -> Iterator[tuple[str, NDArray[np.float64]]]:
    for facts in (result.scenarios[name] for name in styles.scenarios_of(result, layer)):
        epicentres = [[facts["epicentre"]]] if facts["epicentre"] else []
        for part, lines in (
            ("fault", facts["outline"]),
            ("fault_top", facts["trace"]),
            ("epicentre", epicentres),
        ):
            for line in lines:
                yield part, np.column_stack(from_degrees(result.grid.crs, *np.transpose(line)))
