"""What several outputs draw alike, beyond the catalogue: uncertainty, geology units and the sites' values."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from microzone.catalogue import layer_style
from microzone.gis.grid import Grid
from microzone.gis.outlines import trace_patches
from microzone.gis.tiled import Raster
from microzone.publish.once import once
from microzone.result import Layer, Overlay, Result
from microzone.sources.common.base import VALUE_COLUMNS

INK = "#1f2933"
PAPER = "#e9ecef"
"""Ground that is not mapped."""
BLANK = "#c8ccd0"
"""For a site or a cell that has no value in the layer shown."""
ACCENT = "#0b6fa4"
SEA, SHORE = "#cfe0ec", "#35627f"
CELLS_ACROSS = 800
"""The detail of a full printed map's outlines."""


@dataclass(frozen=True)
class OverlaySymbol:
    colour: str
    width: float = 1.5
    """Of a line, in the web map's pixels."""
    dashes: tuple[float, ...] = ()
    """Drawn and blank lengths, in widths."""


_OVERLAY_SYMBOLS = {
    None: OverlaySymbol("#5b2a86"),
    "road": OverlaySymbol("#59616b", 1.1),
    "railway": OverlaySymbol("#111111", 2, (3, 2)),
    "river": OverlaySymbol("#1670c0"),
    "fault": OverlaySymbol("#7a0019", 2.4),
    "shelter": OverlaySymbol("#00753a"),
}

# Neighbours in the list differ in lightness as well as in hue, for readers who cannot tell hues apart.
UNIT_COLOURS = (
    *("#8ec6e6", "#b5651d", "#f0e08a", "#2f7d5b", "#e8a9c4", "#3d5a9e", "#b9dba2"),
    *("#8a3f66", "#f2b179", "#5f6670", "#c7bde6", "#7d7a1f", "#a5e0d8", "#b8403a"),
)


def unit_colours(result: Result) -> dict[str, str]:
    """A colour for each geology unit, largest first. Past fourteen units the colours repeat."""
    if result.geology is None:
        return {}
    names: Iterable[str] = result.geology.sort_values(["area_km2", "name"], ascending=[False, True])["name"]
    return {name: UNIT_COLOURS[number % len(UNIT_COLOURS)] for number, name in enumerate(names)}


def overlay_symbol(overlay: Overlay) -> OverlaySymbol:
    symbol = _OVERLAY_SYMBOLS[overlay.settings.kind]
    return replace(symbol, colour=overlay.settings.colour or symbol.colour)


@once
def uncertainty(result: Result, layer: Layer) -> Layer | None:
    """A layer's standard deviation as a layer of its own."""
    if layer.sd_raster is None:
        return None
    style = layer_style("sd", result.project.layers.get("sd")).fitted_to(layer.sd_raster)
    unit = style.unit if layer.style.log else layer.style.unit
    style = style.qualified(layer.style.title).model_copy(update={"unit": unit})
    return Layer(f"{layer.name}_sd", style, layer.sd_raster, None, None, fit=layer.fit)


def zoned_layer(result: Result) -> Layer:
    """The layer that the zones class and that ranks the districts."""
    return result.layers[result.zones["layer"].iloc[0]]


def scenarios_of(result: Result, layer: Layer) -> list[str]:
    """The names of the scenarios that a layer shows."""
    return [name for name in result.scenarios if name == layer.scenario or layer.name == "intensity_max"]


def site_column(layer: Layer) -> str | None:
    """The column of `Result.sites` to colour like the layer, if the sites have one."""
    own = layer.name if layer.fit else None
    return "increment_aligned" if layer.name == "increment" else VALUE_COLUMNS.get(layer.name, own)


@once
def class_polygons(result: Result, layer: Layer, cells_across: int) -> tuple[NDArray, NDArray[np.intp]]:
    """A layer as smooth polygons and their classes: its zones, or else outlines of limited detail."""
    if layer is zoned_layer(result):
        return result.zones.geometry.to_numpy(), result.zones["class"].to_numpy() - 1
    grid, values = thinned(result.grid, layer.raster, cells_across)
    patches = trace_patches(grid, layer.style.classify(values), values, layer.style.breaks)
    return patches.polygons, patches.classes


def hatching_limit(result: Result, layer: Layer) -> tuple[Raster | None, float]:
    """The standard deviation that hatches a layer, and its limit. Probabilities take their intensity's."""
    if layer.name == "intensity_max":
        layer = result.layers["increment"]  # Each of its scenarios has a limit of its own.
    if layer.sd_raster is None and layer.scenario is not None:
        layer = result.layers[result.scenarios[layer.scenario]["layers"][0]]
    return layer.sd_raster, layer.poor_sd


@once
def poorly_known(result: Result, layer: Layer, cells_across: int) -> NDArray[np.object_]:
    """The ground where a layer is poorly known, as polygons."""
    sd, poor_sd = hatching_limit(result, layer)
    if sd is None:
        return np.array([], dtype=object)
    grid, sd = thinned(result.grid, sd, cells_across)
    patches = trace_patches(grid, np.where(sd > poor_sd, np.int16(1), np.int16(-1)), sd, [])
    return patches.polygons


def thinned(grid: Grid, raster: Raster, cells_across: int) -> tuple[Grid, NDArray]:
    """Every nth row and column, with their grid."""
    step = math.ceil(max(grid.shape) / cells_across)
    return grid.thinned(step), raster[::step, ::step]
