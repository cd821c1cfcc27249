"""mesh.csv: every layer's mean in each JIS X 0410 grid square, on request."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from microzone import limits
from microzone.errors import InputError
from microzone.formats.tables.csv_output import write_csv
from microzone.gis import mesh
from microzone.gis.grid import Grid
from microzone.gis.overlay import cell_areas, statistics
from microzone.gis.projection import from_degrees, to_degrees, transformer
from microzone.gis.tiled import count
from microzone.project.schema import Project
from microzone.result import Layer, Result

_WINDOW_CELLS = 32
_SQUARES_AT_ONCE = 100_000
_SMALLEST_SQUARE_M2 = 115 * 140


def check(project: Project, grid: Grid) -> None:
    """Refuse, before any work, a table for a map that has no mesh codes."""
    if project.outputs.mesh_csv is not None:
        x, y = np.meshgrid(*(along[:: -(-len(along) // 50)] for along in (grid.x, grid.y)))
        row, _ = mesh.indices(*to_degrees(grid.crs, x, y))
        if (row < 0).all():
            raise _outside_japan()


def _outside_japan() -> InputError:
    return InputError("The map lies outside Japan, where there are no mesh codes", "Remove `mesh_csv`.")


def write(result: Result, folder: Path) -> None:
    """Write a row for each square that holds mapped ground, if `[outputs] mesh_csv` gives the digits."""
    digits = result.project.outputs.mesh_csv
    if digits is None:
        return
    cells = count(result.main_layer.raster)
    squares = cells * result.grid.cell_m**2 / (_SMALLEST_SQUARE_M2 * mesh.SPAN[digits] ** 2)
    limits.enforce(squares, limits.MAX_ROWS, "rows of mesh.csv", "Give `mesh_csv` fewer digits.")
    codes = _codes_nearby(result, digits)
    if not len(codes):
        raise _outside_japan()
    parts = [
        _rows(result, codes[start : start + _SQUARES_AT_ONCE])
        for start in range(0, len(codes), _SQUARES_AT_ONCE)
    ]
    write_csv(pd.concat(parts), folder / "mesh.csv")


def _codes_nearby(result: Result, digits: int) -> NDArray[np.str_]:
    """The sorted codes of the squares that meet a window with mapped ground."""
    grid, span, found = result.grid, mesh.SPAN[digits], []
    in_degrees = transformer(grid.crs, 4326)
    for window in grid.windows(_WINDOW_CELLS):
        if np.isfinite(result.main_layer.raster[window]).any():
            west, south, east, north = in_degrees.transform_bounds(*grid.part(window).bounds)
            steps = span / mesh.COLUMNS_PER_DEGREE, span / mesh.ROWS_PER_DEGREE
            lon, lat = (
                (np.arange(np.floor(low / step), np.ceil(high / step)) + 0.5) * step
                for low, high, step in zip((west, south), (east, north), steps, strict=True)
            )
            codes = mesh.encode(*np.meshgrid(lon, lat), digits)
            found.append(codes[codes != ""].astype(np.int64))
    return np.unique(np.concatenate(found)).astype(f"U{digits}")


def _interpolated(layer: Layer, cells: NDArray[np.intp]) -> NDArray:
    return layer.style.interpolated(layer.raster.take(cells))


def _rows(result: Result, codes: NDArray[np.str_]) -> pd.DataFrame:
    squares = shapely.transform(
        mesh.polygons(codes), partial(from_degrees, result.grid.crs), interleaved=False
    )
    overlay = cell_areas(result.grid, squares)
    mapped_m2 = statistics(overlay, result.main_layer.raster.take).weight
    columns = {"mapped_share": np.minimum(mapped_m2 / shapely.area(squares), 1)}
    for layer in result.layers.values():
        mean = statistics(overlay, partial(_interpolated, layer)).mean
        columns[layer.name] = 10**mean if layer.style.log else mean
        if layer.sd_raster is not None:
            columns[f"{layer.name}_sd"] = statistics(overlay, layer.sd_raster.take).mean
    lon, lat = np.round(mesh.centres(codes), 6)
    places = pd.DataFrame({"mesh": codes, "lon": lon, "lat": lat})
    return places.join(pd.DataFrame(columns).round(4))[mapped_m2 > 0]
