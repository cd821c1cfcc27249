"""What the geology says of each unit's ground: a Vs30 that the user gave, or a landform that we know."""

import unicodedata
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt, map_coordinates

from microzone.errors import DataWarning, InputError, Notice
from microzone.formats.tables.mesh_table import MeshTable
from microzone.gis.projection import to_degrees
from microzone.ground.landforms import HILLS_RANGE_KM, Landform, recognise_landforms
from microzone.ground.model import Unit
from microzone.ground.terrain import FINE_M
from microzone.mapping.inputs.areas import AreaFile, PlacedAreas
from microzone.mapping.inputs.coast import cells_inside
from microzone.mapping.inputs.frame import Frame
from microzone.messages import first_names, notice
from microzone.project.schema import GeologySettings
from microzone.settings import suggest


def describe_units(
    settings: GeologySettings, file: AreaFile, areas: PlacedAreas
) -> tuple[list[Unit], list[Notice]]:
    """One for each of the areas' names."""
    names = areas.names.tolist()
    velocities = (
        _from_column(settings, file) if isinstance(settings.vs30, str) else _from_table(settings, file)
    )
    landforms = list(map(_landforms(file).get, names))
    units = [
        Unit(velocities.get(_plain(name), np.nan), form) for name, form in zip(names, landforms, strict=True)
    ]
    shown = zip(names[: len(areas.on_map.polygons)], units, strict=False)
    unknown = [name for name, unit in shown if not unit.known]
    if not unknown or not (settings.vs30 or any(landforms)):
        return units, []
    return units, [notice(DataWarning, "ground.units_without_vs30", names=first_names(unknown))]


def distance_from_hills(file: AreaFile | None, frame: Frame, sites: NDArray) -> Callable[[NDArray], NDArray]:
    """Gives the km from points of the map to the file's mountains or hills, also those beyond the boundary.

    As in J-SHIS, a cell of 250 m is a hill if most of it is. NaN if the file has none.
    """
    hills = (
        [name for name, form in _landforms(file).items() if form.name in ("mountain", "hill")] if file else []
    )
    if file is None or not hills:
        return lambda xy: np.full(len(xy), np.nan)
    grid, content = frame.lattice(FINE_M, 1000 * HILLS_RANGE_KM[1], sites, most_across=2000), file.content
    if isinstance(content, MeshTable):
        classes = content.sample(*to_degrees(grid.crs, *np.meshgrid(grid.x, grid.y)))
        hilly = np.isin(classes, list(map(content.labels.index, hills)))
    else:
        thirds = replace(grid, cell_m=grid.cell_m / 3, height=3 * grid.height, width=3 * grid.width)
        shapes = content.geometry[content["name"].isin(hills)].explode().to_crs(grid.crs)
        inside = cells_inside(shapes.simplify(FINE_M / 10, preserve_topology=False).to_numpy(), thirds)
        hilly = inside.reshape(grid.height, 3, grid.width, 3).sum(axis=(1, 3)) > 4
    away_km = distance_transform_edt(~hilly, grid.cell_m / 1000) if hilly.any() else np.full(grid.shape, 1e3)

    def at(xy: NDArray) -> NDArray:
        x, y = frame.on_lattice(xy).T
        return map_coordinates(away_km, np.array([grid.y[0] - y, x - grid.x[0]]) / grid.cell_m, order=1)

    return at


def _legend(file: AreaFile) -> list[str]:
    content = file.content
    return list(content.labels) if isinstance(content, MeshTable) else content["name"].unique().tolist()


def _landforms(file: AreaFile) -> dict[str, Landform]:
    """By name, from the whole legend, so that the map's boundary changes nothing."""
    names = _legend(file)
    found = zip(names, recognise_landforms(names, file.column.casefold() == "jcode"), strict=True)
    landforms = {name: landform for name, landform in found if landform}
    # One name in a legend of rocks that happens to be a landform's does not make it a map of landforms.
    return landforms if 2 * len(landforms) >= len(names) else {}


def _from_table(settings: GeologySettings, file: AreaFile) -> dict[str, float]:
    table = settings.vs30 if isinstance(settings.vs30, dict) else {}
    names = _legend(file)
    for name in table:
        if _plain(name) not in map(_plain, names):
            problem = f"`geology.vs30` names the unit {name!r}, which the geology does not have"
            raise InputError(problem, suggest(name, names), file.path)
    return {_plain(name): velocity for name, velocity in table.items()}


def _from_column(settings: GeologySettings, file: AreaFile) -> dict[str, float]:
    """Where a unit's polygons differ, their geometric mean."""
    if isinstance(file.content, MeshTable):
        remedy = "Give the same file as `vs30` in [ground], which keeps each cell's own value."
        raise InputError("`geology.vs30` names a column of a mesh table", remedy, file.path)
    given = file.content.dropna(subset="vs30_m_s")
    return np.exp(np.log(given["vs30_m_s"]).groupby(given["name"].map(_plain)).mean()).to_dict()


def _plain(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()
