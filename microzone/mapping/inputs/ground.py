"""A project's terrain, Vs30 map and geology, as the ground model on the grid and at the sites."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from microzone.errors import InputError, Notice
from microzone.executor import LOCAL
from microzone.formats.unknown import UnknownFormat, taking
from microzone.gis.grid import Window
from microzone.gis.tiled import Raster, blank, known, spread_over
from microzone.ground.model import ERRORS, Unit, best_vs30, ground_increment
from microzone.ground.terrain import TERMS, Terrain
from microzone.mapping.inputs.areas import AreaFile, PlacedAreas
from microzone.mapping.inputs.covariates import Covariate
from microzone.mapping.inputs.coverage import Coverage
from microzone.mapping.inputs.elevation import Elevation
from microzone.mapping.inputs.frame import Frame
from microzone.mapping.inputs.land import on_land
from microzone.mapping.inputs.unit_velocities import describe_units, distance_from_hills
from microzone.mapping.inputs.water_marks import lay_elevation, lay_vs30
from microzone.project.schema import GroundSettings, Project
from microzone.sources.common.base import SiteValues
from microzone.sources.common.places import position_sd_m

_TURNS = np.arange(16)
_SCATTER = (np.sqrt(-2 * np.log((_TURNS + 0.5) / 16)) * np.exp(2.4j * _TURNS)).view(float).reshape(-1, 2)
_SCATTER -= _SCATTER.mean(axis=0)
"""Sixteen points on a spiral, which stand for a normal error of 1 in each direction."""
_UNASKED_SHARE = 0.9
"""Landforms alone give a ground model if they hold this share of the sites. Less would leave a step."""
_VS30_HEADERS = ("avs", "avs30", "vs30", "vs30_m_s")


@dataclass(frozen=True)
class GroundFiles:
    elevation: Coverage | None
    vs30: Coverage | None


@dataclass(frozen=True)
class PlacedGround:
    """The ground model, NaN where nothing is known. A site's values are means over its position's error."""

    increment: Covariate
    error: Covariate
    """Of the increment, by the origin of the Vs30."""
    position_variance: Mapping[str, NDArray[np.float64]]
    """Of the increment over each site's possible positions."""
    terrain: tuple[Covariate, ...]
    vs30_m_s: Raster
    origin: Raster
    """The place in `ERRORS`."""
    elevation_m: Raster | None
    land: NDArray[np.bool_]
    """The frame's cells, less the sea."""
    notices: tuple[Notice, ...]
    read_as: Mapping[str, tuple[CRS | None, str]] = field(default_factory=dict)
    """The CRS and the unit of the files under `elevation` and `vs30`."""


def open_ground(project: Project) -> GroundFiles:
    if not project.model.ground:
        return GroundFiles(None, None)
    given = project.ground
    files = _open_files(given)
    if given.crs and all(each.states_crs for each in (files.elevation, files.vs30) if each):
        # No file lacks a CRS, so the key is meant to correct theirs.
        own = {key: getattr(given, key) or given.crs for key in ("elevation_crs", "vs30_crs")}
        return _open_files(given.model_copy(update=own))
    return files


def _open_files(given: GroundSettings) -> GroundFiles:
    elevation = vs30 = None
    with _taking("`elevation`", "the DEM XML of Japan's Geospatial Information Authority"):
        if given.elevation:
            elevation = Coverage(given.elevation, crs=given.elevation_crs, missing_crs=given.crs)
            elevation = elevation.as_heights(given.elevation_unit)
    with _taking("`vs30`", "a table with a column `mesh` of Japanese mesh codes, such as J-SHIS's"):
        if given.vs30:
            vs30 = Coverage(
                given.vs30, given.column, given.vs30_crs, given.encoding, _VS30_HEADERS, given.crs
            )
    return GroundFiles(elevation, vs30)


@contextmanager
def _taking(key: str, besides: str) -> Iterator[None]:
    """Whatever is no raster is tried as a mesh table, but its owner may never have heard of those."""
    with taking(key, f"a raster (GeoTIFF, ASCII grid, netCDF, SRTM or the like), or {besides}"):
        try:
            yield
        except InputError as error:
            if error.problem.startswith("No column of mesh codes"):
                seems = "no raster, and has no column of mesh codes"
                raise UnknownFormat(Path(error.path or ""), "", seems) from None
            raise


def ground_extent(files: GroundFiles, geology: AreaFile | None) -> gpd.GeoSeries | None:
    """Where the ground is described, for a map with too few sites to have an extent of its own."""
    boxes = []
    for content in (geology.content if geology else None, files.elevation or files.vs30):
        if isinstance(content, gpd.GeoDataFrame):
            boxes.append(gpd.GeoSeries([shapely.box(*content.total_bounds)], crs=content.crs))
        elif content is not None:
            boxes.append(gpd.GeoSeries([shapely.box(*content.bounds())], crs=4326))
    # One of the files may be the whole country's.
    return min(boxes, key=lambda box: box.to_crs(4326).iloc[0].area, default=None)


def place_ground(
    project: Project,
    files: GroundFiles,
    frame: Frame,
    sources: Mapping[str, SiteValues],
    geology_file: AreaFile | None,
    geology: PlacedAreas | None,
    districts: PlacedAreas | None,
) -> PlacedGround | None:
    """None where the project has no ground model."""
    if not project.model.ground:
        return None
    grid = frame.grid
    units: list[Unit] = []
    notices: list[Notice] = []
    if project.geology and geology_file and geology:
        units, notices = describe_units(project.geology, geology_file, geology)
    index = geology.on_map.index if geology else np.broadcast_to(np.int8(-1), grid.shape)
    if not project.has_ground:
        described = np.array([*(unit.known for unit in units), False])
        if not sources and not described[index].any():
            remedy = "Add a [[sources]] table, a [ground], or `vs30` in [geology]."
            raise InputError("There are no sources, and nothing gives the ground's Vs30", remedy)
        if sources and not (
            geology and described[geology.numbers_at(frame.every_site)].mean() > _UNASKED_SHARE
        ):
            return None

    elevation = lay_elevation(files.elevation, frame) if files.elevation else None
    vs30 = lay_vs30(files.vs30, frame) if files.vs30 else None
    frame = on_land(frame, geology, districts, elevation, vs30)
    land, points = frame.may_be_mapped, _possible_positions(frame, sources)
    dem = Elevation(elevation.coverage, frame, points) if elevation else None
    mapped_m_s = vs30.raster if vs30 else np.broadcast_to(np.float32(np.nan), grid.shape)
    describe = partial(_describe, dem, distance_from_hills(geology_file, frame, points), units)
    terms = TERMS if dem else ()

    def in_window(window: Window) -> list[NDArray]:
        cells = land[window]
        found = describe(frame.cell_centres(window), mapped_m_s[window][cells], index[window][cells])
        return [spread_over(cells, values) for values in found]

    rasters = {name: blank(grid.shape) for name in ("vs30", "origin", "ground", "error", *terms)}
    for window, found in zip(frame.windows, LOCAL.map(in_window, frame.windows), strict=True):
        for raster, values in zip(rasters.values(), found, strict=True):
            raster[window] = values
    if not len(known(rasters["vs30"])):
        given = files.elevation or files.vs30 or geology_file
        remedy = "Check the ground's files and the boundary. A DEM must be about 1 km wide to show a slope."
        raise InputError("No land on the map has a known ground", remedy, given.path if given else None)

    at_points = describe(
        points,
        vs30.coverage.at(points, replace(grid, cell_m=1.0)) if vs30 else np.full(len(points), np.nan),
        geology.numbers_at(points) if geology else np.full(len(points), -1),
    )
    around = {
        name: np.ma.masked_invalid(values.reshape(-1, len(_SCATTER)))
        for name, values in zip(rasters, at_points, strict=True)
    }

    def covariate(name: str) -> Covariate:
        return Covariate(name, rasters[name], frame.by_source(around[name].mean(axis=1).filled(np.nan)))

    notices += [each for coverage in (files.elevation, files.vs30) if coverage for each in coverage.notices]
    return PlacedGround(
        increment=covariate("ground"),
        error=covariate("error"),
        position_variance=frame.by_source(around["ground"].var(axis=1).filled(0)),
        terrain=tuple(map(covariate, terms)),
        vs30_m_s=rasters["vs30"],
        origin=rasters["origin"],
        elevation_m=elevation.raster if elevation else None,
        land=land,
        notices=(*frame.notices, *notices),
        read_as={key: coverage.read_as for key, coverage in vars(files).items() if coverage},
    )


def _possible_positions(frame: Frame, sources: Mapping[str, SiteValues]) -> NDArray[np.float64]:
    """The points of `_SCATTER` around each site in turn."""
    spread_m = np.concatenate([[], *(position_sd_m(source.sites) for source in sources.values())])
    return (frame.every_site[:, None] + spread_m[:, None, None] * _SCATTER).reshape(-1, 2)


def _describe(
    dem: Elevation | None,
    hills_km: Callable[[NDArray], NDArray],
    units: Sequence[Unit],
    xy: NDArray,
    mapped_m_s: NDArray,
    unit: NDArray,
) -> list[NDArray]:
    """At some points: Vs30, its origin, the increment, its error and, with a DEM, the terrain's terms."""
    terrain = dem.terrain_at(xy) if dem else Terrain(*np.full((len(fields(Terrain)), len(xy)), np.nan))
    vs30, origin = best_vs30(mapped_m_s, units, unit, terrain, hills_km(xy))
    error = np.array([*ERRORS.values(), np.nan])[origin]
    terms = terrain.terms if dem else []
    return [vs30, np.where(origin < 0, np.nan, origin), ground_increment(vs30), error, *terms]
