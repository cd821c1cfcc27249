"""Geology units and districts: named polygons, laid on the grid and looked up at the sites."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.enums import MergeAlg
from rasterio.features import rasterize

from microzone.errors import DataWarning, InputError, Notice
from microzone.formats.gis.vector import attribute_text, attributes, is_vector, read_polygons
from microzone.formats.tables.headers import named_header, quoted_names
from microzone.formats.tables.mesh_table import MeshTable, read_mesh_table
from microzone.gis.grid import Grid
from microzone.gis.projection import transformer
from microzone.mapping.inputs.frame import Frame, projected
from microzone.messages import notice
from microzone.project.schema import FileSettings
from microzone.reference import VS_RANGE_M_S
from microzone.result import Areas
from microzone.settings import matching_files

_NOTED_OVERLAP = 0.005
"""Simplified polygons overlap in slivers along every edge, which is not worth a warning."""


@dataclass(frozen=True)
class AreaFile:
    """Geology or districts as read, before the map's frame is known."""

    path: Path
    content: gpd.GeoDataFrame | MeshTable
    notices: tuple[Notice, ...]
    column: str
    """The header of the names, if it is known."""


@dataclass(frozen=True)
class PlacedAreas:
    on_map: Areas
    names: NDArray[np.object_]
    """The rows of `on_map`, then the areas that lie off the map but may hold sites."""
    shapes: NDArray[np.object_]
    notices: tuple[Notice, ...]
    read_in: CRS | None = None
    """None for mesh codes."""

    def numbers_at(self, xy: NDArray[np.float64]) -> NDArray[np.intp]:
        """The place in `names` of the smallest area under each point, or -1."""
        shape, point = shapely.STRtree(shapely.points(xy)).query(self.shapes, "intersects")
        order = np.argsort(-shapely.area(self.shapes)[shape], kind="stable")
        numbers = np.full(len(xy), -1)
        numbers[point[order]] = shape[order]
        return numbers

    def names_at(self, xy: NDArray[np.float64]) -> NDArray[np.object_]:
        return np.append(self.names, "")[self.numbers_at(xy)]


def read_areas(settings: FileSettings, columns: Sequence[str], key: str, vs30: str | None = None) -> AreaFile:
    """Read polygons named by the given columns, or a mesh table. `key` is the setting that names them.

    With `vs30`, the polygons keep that column as `vs30_m_s`.
    """
    files = matching_files(settings.path)
    if len(files) == 1 and not is_vector(files[0]):
        column = columns[0] if columns else None
        table = read_mesh_table(
            files[0], column, classes=True, crs=settings.crs, encoding=settings.encoding, usual=["jcode"]
        )
        return AreaFile(settings.path, table, table.notices, table.column)
    frames = []
    notices: list[Notice] = []
    for file in files:
        polygons = read_polygons(file, crs=settings.crs, layer=settings.layer, encoding=settings.encoding)
        names = _names(polygons.frame, columns, key, file)
        notices += polygons.notices
        if unnamed := int((names == "").sum()):
            counts = {"count": unnamed, "total": len(names)}
            notices.append(notice(DataWarning, "inputs.unnamed_areas", file=file.name, key=key, **counts))
        known = {"name": names} | ({"vs30_m_s": _velocities(polygons.frame, vs30, file)} if vs30 else {})
        frames.append(gpd.GeoDataFrame(known, geometry=polygons.frame.geometry.values)[names != ""])
    joined = pd.concat([frame.to_crs(frames[0].crs) for frame in frames], ignore_index=True)
    if joined.empty:
        raise InputError(
            "No polygon has a name", f"Set `{key}` to a column that is filled in.", settings.path
        )
    return AreaFile(settings.path, joined, tuple(notices), "".join(columns))


def _names(frame: gpd.GeoDataFrame, columns: Sequence[str], key: str, path: Path) -> pd.Series:
    if not columns:
        headers = attributes(frame)
        columns = headers if len(headers) == 1 else [key]
        if named_header(columns[0], headers) is None:
            raise InputError(
                "No column names the areas", f"Set `{key}` to one of {quoted_names(headers)}.", path
            )
    parts = zip(*(attribute_text(frame, column, key, path) for column in columns), strict=True)
    return pd.Series([_joined([part for part in row if part]) for row in parts], frame.index, dtype=object)


def _velocities(frame: gpd.GeoDataFrame, column: str, path: Path) -> pd.Series:
    """Blank, zero and negative values are not known."""
    text = attribute_text(frame, column, "vs30", path).str.normalize("NFKC").str.strip()
    values = pd.to_numeric(text, errors="coerce")
    if (bad := ~(values.between(*VS_RANGE_M_S) | (values <= 0) | text.isin(["", "-"]))).any():
        problem, row = f"{text.name} is {text[bad].iloc[0]!r}, which is no Vs30", int(np.argmax(bad)) + 1
        raise InputError(problem, "Give one number in m/s, or leave it blank.", path, row)
    return values.where(values > 0)


def _joined(parts: list[str]) -> str:
    """Japanese and Chinese names run together without spaces."""
    return ("" if all(ord(part[-1]) >= 0x3000 for part in parts) else " ").join(parts)


def place_areas(file: AreaFile, frame: Frame, *, cut: bool) -> PlacedAreas:
    """With `cut`, as for geology, the areas on the map end at its edge and none overlaps a smaller one."""
    grid, notices = frame.grid, list(file.notices)
    sites = frame.every_site
    corners = np.vstack([sites, np.reshape(grid.bounds, (2, 2))])
    wanted = shapely.box(*corners.min(axis=0), *corners.max(axis=0))
    content = file.content
    if isinstance(content, MeshTable):
        in_degrees = transformer(grid.crs, 4326).transform_bounds(*wanted.bounds)
        content = content.polygons(in_degrees).rename(columns={"value": "name"})
    pieces = projected(content.geometry, grid.crs)
    pieces = pieces[pieces.intersects(wanted)]
    merged = {
        name: shapely.disjoint_subset_union_all(group.to_numpy())
        for name, group in pieces.groupby(content["name"])
    }
    names, shapes = np.array(list(merged), object), np.array(list(merged.values()), object)

    edge = shapely.box(*grid.bounds) if frame.boundary is None else frame.boundary
    shapely.prepare(edge)
    on_map = shapely.intersects(edge, shapes)
    shown = shapes[on_map]
    # An area that stays whole needs only some part inside, and shared borders are slow to compare.
    crossing = ~shapely.contains(edge, shown if cut else shapely.point_on_surface(shown))
    inside = shown.copy()
    inside[crossing] = _polygonal(shapely.intersection(shown[crossing], edge))
    real = shapely.area(inside) > 1e-6 * shapely.area(shown)
    on_map[on_map] = real
    shown = (inside if cut else shown)[real]
    if not len(shown):
        remedy = "Check that it is the right file, and its `crs`."
        raise InputError("None of its areas lies on the map", remedy, file.path)

    index, overlap = _laid_on(grid, shown)
    if overlap > _NOTED_OVERLAP:
        notices.append(notice(DataWarning, "inputs.overlap", file=file.path.name, share=overlap))
        shown = _without_overlaps(shown) if cut else shown
    areas = Areas(gpd.GeoDataFrame({"name": names[on_map]}, geometry=shown, crs=grid.crs), index)
    order = np.argsort(~on_map, kind="stable")
    return PlacedAreas(areas, names[order], shapes[order], tuple(notices), getattr(file.content, "crs", None))


def _laid_on(grid: Grid, shapes: NDArray[np.object_]) -> tuple[NDArray[np.integer], float]:
    """The smallest shape at each cell, and the share of covered cells that have more than one."""
    largest_first = np.argsort(-shapely.area(shapes), kind="stable")
    outlines = [(shapes[number].__geo_interface__, int(number)) for number in largest_first]
    dtype = "int16" if len(shapes) < 2**15 else "int32"
    index = rasterize(outlines, grid.shape, fill=-1, transform=grid.transform, dtype=dtype)
    plain = [outline for outline, _ in outlines]
    count = rasterize(plain, grid.shape, transform=grid.transform, merge_alg=MergeAlg.add, dtype="uint8")
    return index, int(np.count_nonzero(count > 1)) / max(1, int(np.count_nonzero(count)))


def _without_overlaps(shapes: NDArray[np.object_]) -> NDArray[np.object_]:
    rank = np.argsort(np.argsort(-shapely.area(shapes), kind="stable"))
    tree, rest = shapely.STRtree(shapes), shapes.copy()
    for number, shape in enumerate(shapes):
        touching = tree.query(shape, "intersects")
        rest[number] = shapely.difference(
            shape, shapely.union_all(shapes[touching[rank[touching] > rank[number]]])
        )
    return rest


def _polygonal(shapes: NDArray[np.object_]) -> NDArray[np.object_]:
    """Without the lines and points that an intersection leaves along shared edges."""
    for number, shape in enumerate(shapes):
        if not isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
            parts = shapely.get_parts(shapely.get_parts(shape))
            shapes[number] = shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
    return shapes
