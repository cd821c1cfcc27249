"""Where the map lies: its CRS, its grid and its boundary."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.features import rasterize
from scipy.spatial import KDTree

from microzone import limits
from microzone.errors import DataWarning, InputError, Notice
from microzone.geostat.reach import extent_m, reach_m, within_reach
from microzone.gis.grid import Grid, Window
from microzone.gis.projection import LONGEST_EDGE_DEG, from_degrees, middle
from microzone.gis.tiled import Raster
from microzone.mapping.inputs.grid_choice import choose_crs, choose_grid
from microzone.mapping.inputs.strays import refuse_distant_sources
from microzone.messages import notice
from microzone.project.schema import MapSettings, Project
from microzone.sources.common.base import SiteValues

_GROUND_REACH = 2.0
"""With a ground model and no boundary, the map reaches this many times as far, into the hills."""
_FELT_MARGIN_M = 10_000.0
"""How far beyond the leading source's sites a later source's felt reports extend the map, at least."""
_SAMPLED_CELLS = 2000


@dataclass(frozen=True)
class Frame:
    settings: MapSettings
    grid: Grid
    boundary: shapely.Geometry | None
    may_be_mapped: NDArray[np.bool_]
    """The cells inside the boundary, or else those within reach of any site."""
    xy: Mapping[str, NDArray[np.float64]]
    """Each source's sites in the map's CRS."""
    surveyed: Mapping[str, NDArray[np.bool_]]
    """Which of them the map is to cover."""
    grounded: bool
    """Whether a ground model may speak for all those cells, however far the sites are."""
    notices: tuple[Notice, ...]

    @property
    def every_site(self) -> NDArray[np.float64]:
        return np.vstack([np.empty((0, 2)), *self.xy.values()])

    def by_source(self, values: NDArray) -> dict[str, NDArray]:
        """Values at `every_site`, for each source."""
        ends = np.cumsum([len(each) for each in self.xy.values()], dtype=int)
        return dict(zip(self.xy, np.split(values, ends), strict=False))

    @cached_property
    def windows(self) -> list[Window]:
        """Those that have a cell to map."""
        return [window for window in self.grid.windows() if self.may_be_mapped[window].any()]

    def cell_centres(self, window: Window, cells: NDArray[np.bool_] | None = None) -> NDArray[np.float64]:
        """Of the marked cells in a window, row by row. By default, of those that may be mapped."""
        marked = (self.may_be_mapped if cells is None else cells)[window]
        return self.grid.part(window).centres(*np.nonzero(marked))

    def some_cells(self, sites: NDArray[np.float64]) -> NDArray[np.float64]:
        """The centres of an even sample of the cells that a map of these sites would have."""
        step = max(1, math.isqrt(np.count_nonzero(self.may_be_mapped) // _SAMPLED_CELLS))
        row, column = np.nonzero(self.may_be_mapped[::step, ::step])
        xy = self.grid.centres(step * row, step * column)
        if self.grounded and self.boundary:
            return xy
        return xy[KDTree(sites).query(xy)[0] <= self.reach_m(sites) * (_GROUND_REACH if self.grounded else 1)]

    def reach_m(self, xy: NDArray[np.float64]) -> float:
        return _reach_m(self.settings, xy, self.grid.cell_m)

    def mapped(self, sites: Sequence[NDArray[np.float64]], ground: Raster | None = None) -> NDArray[np.bool_]:
        """The cells of a layer, from each of its sources' sites and any ground model that predicts it.

        `ground` is NaN where the ground is not known.
        """
        surveyed = np.vstack([xy[self.surveyed[name]] for name, xy in self.xy.items()]) @ [1, 1j]
        sites = [xy for each in sites if len(xy := each[np.isin(each @ [1, 1j], surveyed)])] or sites
        if ground is None:
            return self._reached(sites, by_ground=False)
        mapped, near = self._reached(sites, True).copy(), cache(lambda: self._reached(sites, False))
        for window in self.windows:
            if (unknown := mapped[window] & np.isnan(ground[window])).any():
                mapped[window] &= ~unknown | near()[window]
        return mapped

    def _reached(self, sources: Sequence[NDArray[np.float64]], by_ground: bool) -> NDArray[np.bool_]:
        by_ground &= self.grounded
        if by_ground and self.boundary:
            return self.may_be_mapped
        every = np.vstack(sources)
        reach, tree = self.reach_m(every), KDTree(every)
        near = within_reach(self.grid, every, reach * (_GROUND_REACH if by_ground else 1))
        for xy in sources:
            # A dense survey of one ward must not shrink the reach of a city's few stations.
            if (own := self.reach_m(xy)) > reach:
                lonely = xy[tree.query_ball_point(xy, reach, return_length=True) <= 2]
                near |= within_reach(self.grid, lonely, own) if len(lonely) else False
        return near & self.may_be_mapped


def projected(shapes: gpd.GeoSeries, crs: CRS) -> gpd.GeoSeries:
    """As `valid_in`, with long edges bent, since a parallel is no straight line on the map."""
    return valid_in(shapes.segmentize(LONGEST_EDGE_DEG) if shapes.crs.is_geographic else shapes, crs)


def valid_in(shapes: gpd.GeoSeries, crs: CRS) -> gpd.GeoSeries:
    """Valid polygons in the map's CRS. Those that it cannot reach become empty."""
    moved = shapes.to_crs(crs).to_numpy().copy()
    moved[~np.isfinite(shapely.bounds(moved)).all(axis=1)] = shapely.Polygon()
    invalid = ~shapely.is_valid(moved)
    moved[invalid] = shapely.make_valid(moved[invalid], method="structure", keep_collapsed=False)
    return gpd.GeoSeries(moved, index=shapes.index, crs=crs)


def make_frame(
    project: Project,
    sources: Mapping[str, SiteValues],
    boundary: gpd.GeoSeries | None,
    ground_extent: gpd.GeoSeries | None,
) -> Frame:
    """`ground_extent` stands in for the boundary where there are too few sites to set the map's extent."""
    settings = project.map
    count = sum(len(source.sites) for source in sources.values())
    limits.enforce(count, limits.MAX_SITES, "sites", "Gather them into cells, or map a part of the area.")
    places = {name: source.sites[["lon", "lat"]].to_numpy(float) for name, source in sources.items()}
    if sources:
        refuse_distant_sources(project, places)
    lon, lat = np.vstack([np.empty((0, 2)), *places.values()]).T
    alone = not sources or (project.has_ground and len(np.unique(lon + 1j * lat)) < 3)
    grounded = alone or (project.has_ground and settings.reach_m is None)
    if alone and boundary is None and (boundary := ground_extent) is None:
        raise InputError("The map has no extent", "Mend the inputs above, or set `boundary` in [map].")
    crs, notices = choose_crs(settings, lon, lat, boundary)
    # Rounded to 0.1 mm, so that coincident sites stay coincident whatever CRS they came in.
    xy = {name: np.column_stack(from_degrees(crs, *each.T)).round(4) for name, each in places.items()}
    every = np.vstack([np.empty((0, 2)), *xy.values()])
    if not np.isfinite(every).all():
        raise _far_from_boundary(settings.boundary, lon, lat)
    if not alone and extent_m(np.unique(every, axis=0)) < 1:
        remedy = "A map needs sites at three or more places. Check the coordinates, and their `crs`."
        problem = "There is only one site" if count == 1 else f"All {count} sites are at one spot"
        raise InputError(problem, remedy, project.sources[0].sites or project.sources[0].path)

    surveyed = _surveyed(project, xy)
    if boundary is None:
        areas = _areas(project, xy, surveyed, grounded)
        corners = np.vstack(
            [edge for each, reach in areas for edge in (each.min(axis=0) - reach, each.max(axis=0) + reach)]
        )
        grid = choose_grid(settings, (*corners.min(axis=0), *corners.max(axis=0)), crs)
        near = np.zeros(grid.shape, bool)
        for each, reach in areas:
            near |= within_reach(grid, each, settings.reach_m or max(reach, grid.cell_m))
        return Frame(settings, grid, None, near, xy, surveyed, grounded, tuple(notices))
    outline = shapely.union_all(projected(boundary, crs).to_numpy())
    if outline.is_empty or not (
        alone or shapely.dwithin(outline, shapely.multipoints(every), _reach_m(settings, every, 0))
    ):
        raise _far_from_boundary(settings.boundary, lon, lat)
    grid = choose_grid(settings, outline.bounds, crs)
    inside = rasterize([outline], grid.shape, transform=grid.transform, dtype="uint8").view(bool)
    if not inside.any():
        problem = f"The boundary holds no cell of {grid.cell_m:g} m"
        raise InputError(problem, "Set a smaller `cell_m`.", settings.boundary)
    if not alone and not shapely.contains_xy(outline, *every.T).any():
        notices.append(notice(DataWarning, "inputs.no_site_inside"))
    return Frame(settings, grid, outline, inside, xy, surveyed, grounded, tuple(notices))


def _surveyed(project: Project, xy: Mapping[str, NDArray[np.float64]]) -> dict[str, NDArray[np.bool_]]:
    """Felt reports spread as far as the earthquake did, not as far as the survey was meant to."""
    surveyed = {name: np.ones(len(sites), bool) for name, sites in xy.items()}
    for settings in project.sources[1:]:
        first = xy[project.sources[0].name]
        if settings.kind == "questionnaire" and project.map.boundary is None and len(first) >= 3:
            margin_m = max(_reach_m(project.map, first, 0), _FELT_MARGIN_M)
            near = KDTree(first).query(xy[settings.name])[0] <= margin_m
            surveyed[settings.name] = near if near.any() else ~near
    return surveyed


def _areas(
    project: Project,
    xy: Mapping[str, NDArray[np.float64]],
    surveyed: Mapping[str, NDArray[np.bool_]],
    grounded: bool,
) -> list[tuple[NDArray[np.float64], float]]:
    """The sites that a map with no boundary must cover, in groups, each with its reach."""
    groups = [sites[surveyed[name]] for name, sites in xy.items()]
    every = np.vstack(groups)
    common = (every, _reach_m(project.map, every, 0) * (_GROUND_REACH if grounded else 1))
    own = [(each, _reach_m(project.map, each, 0)) for each in groups if len(each)]
    return [common, *((each, reach) for each, reach in own if reach > common[1])]


def _reach_m(settings: MapSettings, xy: NDArray[np.float64], cell_m: float) -> float:
    if settings.reach_m is not None:
        return settings.reach_m
    # A boundary asks for all the ground inside it, so only ground that is really far away stays blank.
    generous = 0.0 if settings.boundary is None else 0.4 * extent_m(np.unique(xy, axis=0))
    return max(reach_m(xy), generous, cell_m)


def _far_from_boundary(path: Path | None, lon: NDArray[np.float64], lat: NDArray[np.float64]) -> InputError:
    centre = "longitude {:.3f}, latitude {:.3f}".format(*middle(lon, lat))
    remedy = "Check the CRS of both, and that longitude and latitude are not swapped."
    return InputError(f"All sites lie far outside the boundary, around {centre}", remedy, path)
