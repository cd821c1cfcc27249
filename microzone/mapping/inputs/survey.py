"""Reading every input of a project, and gathering all their problems before giving up."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import geopandas as gpd

from microzone.errors import DataWarning, InputErrors, MicrozoneError, Notice
from microzone.ground.model import REFERENCE_M_S
from microzone.mapping.fit.layer_inputs import LayerInput, plan_layers
from microzone.mapping.inputs.areas import AreaFile, PlacedAreas, place_areas, read_areas
from microzone.mapping.inputs.covariates import Covariate, read_covariate
from microzone.mapping.inputs.exposure import Exposure, read_exposure
from microzone.mapping.inputs.frame import Frame, make_frame, read_outline
from microzone.mapping.inputs.ground import (
    GroundFiles,
    PlacedGround,
    ground_extent,
    open_ground,
    place_ground,
)
from microzone.mapping.inputs.land import on_land
from microzone.mapping.inputs.overlays import read_overlay
from microzone.mapping.inputs.period_bands import with_band_factors
from microzone.mapping.inputs.strays import without_strays
from microzone.mapping.inputs.zoned_layer import expected_layers, zoned_layer
from microzone.mapping.local_relation import with_local_relations
from microzone.mapping.scenarios.plan import plan_scenarios
from microzone.messages import NAMES_SHOWN, first_names, notice
from microzone.progress import Progress, silent, tracked
from microzone.project.schema import MapSettings, Project
from microzone.publish import mesh_csv, openquake
from microzone.publish.webmap.base_maps import base_map
from microzone.reference import Reference
from microzone.result import Overlay
from microzone.settings import matching_files
from microzone.sources import read_source
from microzone.sources.common.base import SiteValues
from microzone.sources.common.rows import has_flag

T = TypeVar("T")


@dataclass(frozen=True)
class Survey:
    """All the inputs, read and placed on the map."""

    sources: Mapping[str, SiteValues]
    frame: Frame
    reference: Reference
    layers: tuple[LayerInput, ...]
    geology: PlacedAreas | None
    districts: PlacedAreas | None
    covariates: tuple[Covariate, ...]
    exposure: tuple[Exposure, ...]
    overlays: tuple[Overlay, ...]
    ground: PlacedGround | None
    from_ground_alone: bool
    """Whether no source gives increments, so that the ground model does."""
    notices: tuple[Notice, ...]

    @property
    def layer_names(self) -> list[str]:
        return ["increment"] * self.from_ground_alone + [layer.name for layer in self.layers]

    @property
    def synthetic(self) -> bool:
        """Whether any site's value comes from a simulated record."""
        return any(has_flag(source.sites, "synthetic").any() for source in self.sources.values())


class _Problems:
    def __init__(self) -> None:
        self._errors: dict[str, MicrozoneError] = {}

    def attempt(self, work: Callable[..., T], *arguments: Any, **options: Any) -> T | None:
        try:
            return work(*arguments, **options)
        except MicrozoneError as error:
            self._errors[str(error)] = error
            return None

    def each(self, work: Callable[..., T], items: Iterable[Any], *arguments: Any) -> tuple[T, ...]:
        """The results for those items on which the work succeeds."""
        return tuple(done for item in items if (done := self.attempt(work, item, *arguments)) is not None)

    def raise_any(self) -> None:
        if errors := list(self._errors.values()):
            raise errors[0] if len(errors) == 1 else InputErrors(errors)


@dataclass(frozen=True)
class _Files:
    """What can be read before the map's frame is known. None is a file that is not given, or has an error."""

    sources: dict[str, SiteValues]
    boundary: gpd.GeoSeries | None
    geology: AreaFile | None
    districts: AreaFile | None
    ground: GroundFiles | None
    notices: list[Notice]


def read_survey(project: Project, progress: Progress = silent) -> Survey:
    """Raises one error that lists every problem found."""
    problems = _Problems()
    attempt = problems.attempt
    files = _read_files(project, problems, progress)
    sources, frame = files.sources, None
    if len(sources) == len(project.sources) and files.ground:
        sources = without_strays(project, sources)
        sources = attempt(with_band_factors, project, sources) or sources
        extent = attempt(ground_extent, files.ground, files.geology) if files.boundary is None else None
        frame = attempt(make_frame, project, sources, files.boundary, extent)
    if frame is None:
        problems.raise_any()
    assert frame is not None and files.ground is not None  # Each way to have no frame has left a problem.

    sources = with_local_relations(project, sources, frame.xy)
    geology = attempt(place_areas, files.geology, frame, cut=True) if files.geology else None
    districts = attempt(place_areas, files.districts, frame, cut=False) if files.districts else None
    ground = attempt(place_ground, project, files.ground, frame, sources, files.geology, geology, districts)
    if ground:
        frame = replace(frame, may_be_mapped=ground.land)
    elif not project.has_ground:
        frame = attempt(on_land, frame, geology, districts) or frame
    covariates = problems.each(read_covariate, project.covariates, frame)
    exposure = attempt(read_exposure, project, frame.grid.crs, frame.grid.bounds) or ()
    overlays = problems.each(read_overlay, project.overlays, frame.grid)
    attempt(mesh_csv.check, project, frame.grid)
    plan = attempt(plan_layers, project, sources, frame, ground) if ground or sources else None
    if plan is not None:
        # The fit finds the tie. These checks ask only whether there will be one.
        mapped, tie = "increment" in plan.names, (REFERENCE_M_S, 0.0) if plan.tied else None
        attempt(openquake.check, project, mapped, plan.reference, tie)
        scenarios = attempt(plan_scenarios, project, plan.reference if mapped else None, sources, tie)
        if scenarios is not None:
            attempt(zoned_layer, project, expected_layers(project, plan, scenarios, ground is not None))
    problems.raise_any()
    assert plan is not None

    notices = list(files.notices)
    for source in sources.values():
        notices += [*_skipped(source), *source.notices]
    for part in (frame, geology, districts, ground, *covariates, *exposure, *overlays, plan):
        notices += part.notices if part else ()
    return Survey(
        sources=sources,
        frame=frame,
        reference=plan.reference,
        layers=plan.fitted,
        geology=geology,
        districts=districts,
        covariates=covariates,
        exposure=exposure,
        overlays=overlays,
        ground=ground,
        from_ground_alone=plan.from_ground_alone,
        notices=tuple(dict.fromkeys(notices)),
    )


def _read_files(project: Project, problems: _Problems, progress: Progress) -> _Files:
    attempt, geology, districts = problems.attempt, project.geology, project.districts
    listed = tracked(project.sources, len(project.sources), "Reading sources", progress)
    sources = {source.name: source for source in problems.each(read_source, listed, progress)}
    boundary, notices = attempt(_read_boundary, project.map) or (None, [])
    units = None
    if geology:
        vs30 = geology.vs30 if isinstance(geology.vs30, str) else None
        units = attempt(read_areas, geology, [geology.unit] if geology.unit else [], "unit", vs30)
    ground = attempt(open_ground, project)
    wards = attempt(read_areas, districts, districts.name or [], "name") if districts else None
    problems.each(
        matching_files, [each.path for each in (*project.covariates, *project.exposure, *project.overlays)]
    )
    problems.each(base_map, project.outputs.base_maps or ())
    return _Files(sources, boundary, units, wards, ground, notices)


def _read_boundary(settings: MapSettings) -> tuple[gpd.GeoSeries | None, list[Notice]]:
    if settings.boundary is None:
        return None, []
    return read_outline(settings.boundary, settings.boundary_crs, "boundary_crs")


def _skipped(source: SiteValues) -> list[Notice]:
    if not source.skipped:
        return []
    count = len(source.skipped)
    sites = list(dict.fromkeys(skipped.site for skipped in source.skipped if skipped.site))
    named = f" ({first_names(sites)})" if 0 < len(sites) <= NAMES_SHOWN else ""
    key = "inputs.skipped_one" if count == 1 else "inputs.skipped"
    # A network leaves out small earthquakes, and single readings of its stations, as a matter of course.
    used = set(source.sites["site"])
    lost = [s for s in source.skipped if s.site not in used and not (s.site or "").startswith("event ")]
    key = "inputs.skipped_most" if len(lost) > len(used) else key
    return [notice(DataWarning, key, source=source.name, count=count, names=named, used=len(used))]
