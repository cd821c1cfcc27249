"""Where the map lies: its CRS, its grid and its boundary."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.features import rasterize
from scipy.spatial import KDTree

from microzone import limits
from microzone.errors import DataWarning, InputError, Notice
from microzone.formats.gis.vector import read_polygons
from microzone.geostat.reach import extent_m, places_of, reach_m, surveyed_area, within_reach
from microzone.gis.grid import Grid, Window
from microzone.gis.projection import (
    LONGEST_EDGE_DEG,
    box_in_degrees,
    from_degrees,
    local_crs,
    middle,
    reproject,
)
from microzone.gis.tiled import Tiled
from microzone.mapping.inputs.coast import cells_inside
from microzone.mapping.inputs.grid_choice import choose_crs, choose_grid
from microzone.mapping.inputs.strays import refuse_distant_sources
from microzone.messages import notice
from microzone.project.schema import MapSettings, Project
from microzone.settings import matching_files
from microzone.sources.common.base import SiteValues

_GROUND_REACH = 2.0
"""With a ground model and no boundary, the map's margin around the sites is this many reaches."""
_FELT_MARGIN_M = 10_000.0
"""Felt reports extend the map at least this far beyond the other sources' sites."""
_SAMPLED_CELLS = 2000


@dataclass(frozen=True)
class Frame:
    settings: MapSettings
    grid: Grid
    boundary: shapely.Geometry | None
    extent: NDArray[np.bool_]
    """The cells inside the boundary, or else in the outline about the sites."""
    may_be_mapped: NDArray[np.bool_]
    """Those of them on land, once that is known."""
    xy: Mapping[str, NDArray[np.float64]]
    """Each source's sites in the map's CRS."""
    surveyed: NDArray[np.float64]
    """The sites that the map is to cover."""
    grounded: bool
    """Whether a ground model may speak for all those cells, however far the sites are."""
    notices: tuple[Notice, ...]
    boundary_crs: CRS | None = None
    """The one that its file was read in."""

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

    def lattice(self, cell_m: float, margin_m: float, more: NDArray, most_across: float = math.inf) -> Grid:
        """Cells on which to measure the ground, over the map and some more points.

        They lie alike whatever the map's own CRS, cell and boundary, so that those change no measure.
        """
        west, south, east, north = self.grid.bounds
        corners = np.reshape(np.meshgrid([west, east], [south, north]), (2, -1)).T
        xy = self.on_lattice(np.vstack([corners, more]))
        bounds = (*(xy.min(axis=0) - margin_m), *(xy.max(axis=0) + margin_m))
        cell_m *= max(1, math.ceil(np.ptp(xy, axis=0).max() / cell_m / most_across))
        return Grid.covering(bounds, cell_m, self._lattice_crs)

    def on_lattice(self, xy: NDArray[np.float64]) -> NDArray[np.float64]:
        """Points of the map, in the CRS of `lattice`."""
        own, other = self.grid.crs, self._lattice_crs
        return xy if own is other else np.column_stack(reproject(own, other, *xy.T))

    @cached_property
    def _lattice_crs(self) -> CRS:
        if self.settings.crs is None:
            return self.grid.crs
        return local_crs(*np.reshape(box_in_degrees(self.grid.crs, self.grid.bounds), (2, 2)).T)

    def some_cells(self, sites: NDArray[np.float64]) -> NDArray[np.float64]:
        """The centres of an even sample of the cells that a map of these sites would have."""
        step = max(1, math.isqrt(np.count_nonzero(self.may_be_mapped) // _SAMPLED_CELLS))
        row, column = np.nonzero(self.may_be_mapped[::step, ::step])
        xy = self.grid.centres(step * row, step * column)
        if self.grounded and self.boundary:
            return xy
        return xy[shapely.contains_xy(_outline(self.settings, [sites], self.grounded, self.grid.cell_m), xy)]

    def reach_m(self, xy: NDArray[np.float64]) -> float:
        return _reach_m(self.settings, xy, self.grid.cell_m)

    def mapped(
        self, sites: Sequence[NDArray[np.float64]], ground: NDArray | Tiled | None = None
    ) -> NDArray[np.bool_]:
        """The cells of a layer, from each of its sources' sites and any ground model that predicts it.

        `ground` is NaN where the ground is not known.
        """
        wanted = self.surveyed @ [1, 1j]
        sites = [xy for each in sites if len(xy := each[np.isin(each @ [1, 1j], wanted)])] or sites
        mapped = _cells(self.settings, sites, False, self.grid)
        if ground is not None and self.grounded:
            wider = self.may_be_mapped if self.boundary else _cells(self.settings, sites, True, self.grid)
            for window in self.windows:
                mapped[window] |= wider[window] & ~np.isnan(ground[window])
        return mapped & self.may_be_mapped


def read_outline(path: Path, crs: str | None, crs_key: str) -> tuple[gpd.GeoSeries, list[Notice]]:
    """The polygons of all the files that match."""
    read = [read_polygons(file, crs=crs, crs_key=crs_key) for file in matching_files(path)]
    shapes = pd.concat([each.frame.geometry.to_crs(read[0].frame.crs) for each in read], ignore_index=True)
    return shapes, [found for each in read for found in each.notices]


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
    if not alone and extent_m(places_of(every)) < 1:
        remedy = "A map needs sites at three or more places. Check the coordinates, and their `crs`."
        problem = "There is only one site" if count == 1 else f"All {count} sites are at one spot"
        raise InputError(problem, remedy, project.sources[0].sites or project.sources[0].path)

    groups = _surveyed(project, xy)
    surveyed = np.vstack([np.empty((0, 2)), *groups])
    if boundary is None:
        margin_m = _reach_m(settings, surveyed, 0) * (_GROUND_REACH if grounded else 1)
        bounds = (*(surveyed.min(axis=0) - margin_m), *(surveyed.max(axis=0) + margin_m))
        grid = choose_grid(settings, bounds, crs)
        near = _cells(settings, groups, grounded, grid)
        return Frame(settings, grid, None, near, near, xy, surveyed, grounded, tuple(notices))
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
    return Frame(
        settings, grid, outline, inside, inside, xy, surveyed, grounded, tuple(notices), boundary.crs
    )


def _surveyed(project: Project, xy: Mapping[str, NDArray[np.float64]]) -> list[NDArray[np.float64]]:
    """Each source's sites, less felt reports far from the others: they spread as far as the shaking did."""
    felt = [xy[each.name] for each in project.sources if each.kind == "questionnaire"]
    others = [xy[each.name] for each in project.sources if each.kind != "questionnaire"]
    if project.map.boundary or not others or len(places := places_of(np.vstack(others))) < 3:
        return others + felt
    tree, margin_m = KDTree(places), max(_reach_m(project.map, places, 0), _FELT_MARGIN_M)
    near = [tree.query(each)[0] <= margin_m for each in felt]
    return others + [each[kept] if kept.any() else each for each, kept in zip(felt, near, strict=True)]


def _outline(
    settings: MapSettings, sources: Sequence[NDArray[np.float64]], by_ground: bool, cell_m: float
) -> shapely.Geometry:
    """With a ground model, a convex outline about the sites; without one, the ground that they span."""
    every = np.vstack(sources)
    reach = _reach_m(settings, every, cell_m)
    if by_ground:
        return shapely.multipoints(every).convex_hull.buffer(_GROUND_REACH * reach)
    return surveyed_area(sources, reach)


def _cells(
    settings: MapSettings, sources: Sequence[NDArray[np.float64]], by_ground: bool, grid: Grid
) -> NDArray[np.bool_]:
    if settings.reach_m is not None:
        return within_reach(grid, np.vstack(sources), settings.reach_m)
    return cells_inside(np.array([_outline(settings, sources, by_ground, grid.cell_m)]), grid)


def _reach_m(settings: MapSettings, xy: NDArray[np.float64], cell_m: float) -> float:
    if settings.reach_m is not None:
        return settings.reach_m
    # A boundary asks for all the ground inside it, so only ground that is really far away stays blank.
    generous = 0.0 if settings.boundary is None else 0.4 * extent_m(places_of(xy))
    return max(reach_m(xy), generous, cell_m)


def _far_from_boundary(path: Path | None, lon: NDArray[np.float64], lat: NDArray[np.float64]) -> InputError:
    centre = "longitude {:.3f}, latitude {:.3f}".format(*middle(lon, lat))
    remedy = "Check the CRS of both, and that longitude and latitude are not swapped."
    return InputError(f"All sites lie far outside the boundary, around {centre}", remedy, path)
