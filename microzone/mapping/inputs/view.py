"""From the survey to the view of its inputs that `check --plot` and the report draw."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from microzone.errors import InputError
from microzone.formats.faults import read_scenario_fault
from microzone.formats.gis.crs import crs_name, parse_crs
from microzone.formats.gis.vector import is_vector, read_vector
from microzone.gis.projection import from_degrees, shapes_from_degrees
from microzone.gis.tiled import Raster
from microzone.ground.model import ERRORS
from microzone.input_view import Cover, FileLine, InputView, Panel, Words
from microzone.mapping.inputs.frame import Frame
from microzone.mapping.inputs.survey import Survey
from microzone.messages import Message
from microzone.project.schema import Project
from microzone.scenario.geometry import source_geometry
from microzone.settings import matching_files
from microzone.sources.common.base import VALUE_COLUMNS, SourceSettings

_MOST_CELLS_ACROSS = 500
_NEAREST_TO_FILE = {"hv": "period", "vs30": "vs30", "profiles": "vs30"}
"""By kind of source, the quantity in which a wrong unit shows. For the others it is the increment."""

_Found = Iterator[Panel | FileLine]


def input_view(project: Project, survey: Survey, mapped: Raster | None = None) -> InputView:
    """`mapped` is the main layer, once it has been fitted."""
    frame, grid, ground = survey.frame, survey.frame.grid, survey.ground
    step = math.ceil(max(grid.shape) / _MOST_CELLS_ACROSS)
    thin = np.s_[::step, ::step]
    if mapped is None and ground and survey.from_ground_alone:
        mapped = ground.increment.raster
    if mapped is None:
        valued = frame.mapped(list(frame.xy.values()), ground.increment.raster if ground else None)[thin]
    else:
        valued = ~np.isnan(mapped[thin])
    kinds = [valued, frame.may_be_mapped[thin], frame.extent[thin]]
    cover = np.select(kinds, [Cover.MAPPED, Cover.BLANK, Cover.SEA], np.nan).astype(np.float32)
    found = [each for source in project.sources for each in _source(source, survey)]
    found += [*_ground(project, survey, thin), *_areas(project, survey, thin)]
    outlines: list[shapely.LineString] = []
    epicentres = []
    for written in project.scenarios:
        if not (scenario := read_scenario_fault(written)[0]).beneath_every_cell:
            geometry = source_geometry(scenario)
            outlines += map(shapely.LineString, geometry.outline())
            epicentres.append(from_degrees(grid.crs, scenario.lon, scenario.lat))
            facts = Message("view.earthquake", magnitude=scenario.magnitude, depth_km=scenario.depth_km)
            found.append(FileLine(written.name, _names(*written.paths()), "", (facts,)))
    size = {"width": grid.width * grid.cell_m / 1000, "height": grid.height * grid.cell_m / 1000}
    return InputView(
        grid=grid.thinned(step),
        cover=cover,
        boundary=np.array([frame.boundary] if frame.boundary else [], np.object_),
        districts=survey.districts.on_map.polygons.geometry.to_numpy()
        if survey.districts
        else np.empty(0, object),
        faults=shapes_from_degrees(grid.crs, np.array(outlines, object)),
        epicentres=np.reshape(epicentres, (-1, 2)),
        panels=tuple(each for each in found if isinstance(each, Panel)),
        files=tuple(each for each in found if isinstance(each, FileLine)),
        summary=Message("view.summary", cell_m=grid.cell_m, crs=crs_name(grid.crs), **size),
    )


def _source(settings: SourceSettings, survey: Survey) -> _Found:
    source, xy, frame = survey.sources[settings.name], survey.frame.xy[settings.name], survey.frame
    given = {name: source.sites[column].to_numpy(float) for name, column in VALUE_COLUMNS.items()}
    order = dict.fromkeys([_NEAREST_TO_FILE.get(source.kind, "increment"), "increment", *VALUE_COLUMNS])
    names = [name for name in order if np.isfinite(given[name]).any()] or ["increment"]
    name = names[0]
    title = Message("view.source", name=source.name, kind=Message(f"kinds.{source.kind}"))
    if name == "vs30":
        yield Panel(title, _quantity(name), given[name], xy, "velocity")
    else:
        yield Panel(title, _quantity(name), given[name], xy, "linear" if name == "increment" else "log")
    on_map = int(frame.may_be_mapped[frame.grid.cells_under(xy)].sum())
    counts = Message("view.sites", count=len(xy), on_map=on_map, skipped=len(source.skipped))
    ranges = [_range(_quantity(each), given[each]) for each in names[: 1 if name == "increment" else 2]]
    files = _names(settings.path, settings.sites)
    yield FileLine(source.name, files, _source_crs(settings, survey), (counts, *ranges))


def _source_crs(settings: SourceSettings, survey: Survey) -> Words:
    if settings.crs:
        return _given(settings.crs)
    columns = survey.sources[settings.name].columns
    if "lon" in columns or "mesh" in columns:
        return Message("view.degrees" if "lon" in columns else "view.mesh")
    file = matching_files(settings.sites or settings.path)[0]
    with suppress(InputError):  # Felt reports come in GeoJSON that only their own reader takes.
        if is_vector(file):
            return crs_name(read_vector(file, layer=settings.sheet, encoding=settings.encoding).frame.crs)
    return Message("view.own_crs")


def _ground(project: Project, survey: Survey, thin: tuple[slice, slice]) -> _Found:
    frame, ground, given = survey.frame, survey.ground, project.ground
    land = frame.may_be_mapped[thin]
    if ground and ground.elevation_m is not None:
        quantity = Message("view.elevation_m")
        yield Panel(
            Message("view.terrain"),
            quantity,
            np.where(land, ground.elevation_m[thin], np.nan),
            scale="height",
        )
        crs, unit = ground.read_as["elevation"]
        content = (
            Message("view.read_in", unit=unit or "m"),
            _range(quantity, _on_land(frame, ground.elevation_m)),
        )
        yield FileLine(Message("view.terrain"), _names(given.elevation), _crs(crs), content)
    if ground:
        yield Panel(Message("view.ground"), _quantity("vs30"), ground.vs30_m_s[thin], scale="velocity")
    if ground and given.vs30:
        from_map = _on_land(frame, ground.origin) == list(ERRORS).index("map")
        crs, unit = ground.read_as["vs30"]
        values = _on_land(frame, ground.vs30_m_s)[from_map]
        content = (Message("view.read_in", unit=unit or "m/s"), _range(_quantity("vs30"), values))
        yield FileLine(Message("view.vs30_map"), _names(given.vs30), _crs(crs), content)
    for settings, covariate in zip(project.covariates, survey.covariates, strict=True):
        yield Panel(covariate.name, "", np.where(land, covariate.raster[thin], np.nan))
        extremes = _range(covariate.name, _on_land(frame, covariate.raster))
        yield FileLine(covariate.name, _names(settings.path), _crs(covariate.read_in), (extremes,))


def _areas(project: Project, survey: Survey, thin: tuple[slice, slice]) -> _Found:
    frame = survey.frame
    if project.map.boundary and frame.boundary:
        area = Message("view.area", km2=frame.boundary.area / 1e6)
        yield FileLine(
            Message("view.boundary"), _names(project.map.boundary), _crs(frame.boundary_crs), (area,)
        )
    if project.map.land:
        yield FileLine(
            Message("view.land_and_sea"), _names(project.map.land), _given(project.map.land_crs), ()
        )
    for role, settings, areas in (
        (Message("view.geology"), project.geology, survey.geology),
        (Message("view.districts"), project.districts, survey.districts),
    ):
        if settings and areas:
            count = Message("view.areas", count=len(areas.on_map.polygons))
            yield FileLine(role, _names(settings.path), _crs(areas.read_in), (count,))
    if survey.geology:
        index, names = survey.geology.on_map.index[thin], tuple(survey.geology.on_map.polygons["name"])
        shown = np.where(frame.may_be_mapped[thin] & (index >= 0), index, np.nan)
        yield Panel(Message("view.geology"), "", shown, classes=names)
    for each, exposure in zip(project.exposure, survey.exposure, strict=True):
        total = Message("view.total", total=exposure.counts.sum(), count=len(exposure.counts))
        yield FileLine(each.name, _names(each.path), _given(each.crs), (total,))


def _given(crs: str | None) -> Words:
    return crs_name(parse_crs(crs)) if crs else Message("view.own_crs")


def _crs(crs: CRS | None) -> Words:
    return crs_name(crs) or Message("view.mesh")


def _on_land(frame: Frame, raster: Raster) -> NDArray:
    return np.concatenate([raster[window][frame.may_be_mapped[window]] for window in frame.windows])


def _quantity(layer: str) -> Message:
    title, unit = (Message(f"layers.{layer}.{key}") for key in ("title", "unit"))
    return title if layer == "increment" else Message("view.quantity", title=title, unit=unit)


def _range(quantity: Words, values: NDArray) -> Message:
    if not len(values := values[np.isfinite(values)]):
        return Message("view.no_value", quantity=quantity)
    least, median, most = (f"{float(f'{value:.3g}'):,g}" for value in np.percentile(values, [0, 50, 100]))
    return Message("view.range", quantity=quantity, least=least, median=median, most=most)


def _names(*paths: Path | None) -> str:
    return ", ".join(path.name for path in paths if path)
