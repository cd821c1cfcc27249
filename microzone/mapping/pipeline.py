"""The main job: tables → site values → fitted field → layers → outputs."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from microzone.executor import Executor, open_executor
from microzone.in_memory import held
from microzone.mapping.damage import with_damage
from microzone.mapping.fit.layers import site_layers
from microzone.mapping.inputs.provenance import checksums, input_files
from microzone.mapping.inputs.survey import Survey, read_survey
from microzone.mapping.inputs.view import input_view
from microzone.mapping.scenarios.layers import scenario_layers
from microzone.mapping.site_table import site_table
from microzone.mapping.zoning import zone
from microzone.progress import Progress, silent
from microzone.project.schema import Project, load_project, parse_project, project_file
from microzone.publish.folder import output_folder
from microzone.publish.outputs import Only, certain_names, chosen_outputs, importing, write_outputs
from microzone.publish.unprintable import unprintable_names
from microzone.result import Result

ProjectLike = str | PathLike[str] | Mapping[str, Any]
"""A project file, its folder, or its tables as a dictionary with paths relative to the working folder."""


def open_project(project: ProjectLike) -> tuple[Project, Path | None]:
    """The validated project, and its file if it has one."""
    if isinstance(project, Mapping):
        return parse_project(dict(project), Path()), None
    file = project_file(project)
    return load_project(file), file


def build(
    project: ProjectLike,
    out: str | PathLike[str] | None = None,
    *,
    scheduler: str | None = None,
    progress: Progress = silent,
    only: Only = None,
) -> Result:
    settings, file = open_project(project)
    outputs = chosen_outputs(settings, only)
    survey = read_survey(settings, progress)
    settings = settings.model_copy(update={"synthetic": settings.synthetic or survey.synthetic})
    inputs = ([file] if file else []) + input_files(settings)
    home = file.parent if file else Path()
    # The matrices are small, and threads of BLAS would only fight with ours over the cores.
    with open_executor(scheduler) as executor, threadpool_limits(1):
        if out is None:
            return _compute(settings, survey, inputs, home, executor, progress)
        with output_folder(Path(out), [path for path in inputs if held(path) is None]) as folder:
            folder.check_names(certain_names(outputs, survey.layer_names))
            with importing(outputs):
                result = _compute(settings, survey, inputs, home, executor, progress)
            del survey  # Its masks and rasters are as large as the map.
            write_outputs(result, folder, outputs, progress)
    return replace(result, folder=Path(out).absolute())


def _compute(
    project: Project, survey: Survey, inputs: list[Path], home: Path, executor: Executor, progress: Progress
) -> Result:
    sums = checksums(inputs, home)
    grid = survey.frame.grid
    fitted = site_layers(project, survey, executor, progress)
    scenarios = scenario_layers(
        project,
        grid,
        fitted.layers,
        survey.sources,
        reference_vs30=fitted.reference_vs30,
        executor=executor,
        progress=progress,
    )
    geology, districts = (areas.on_map if areas else None for areas in (survey.geology, survey.districts))
    progress("Zoning", 0, 1)
    scenarios, damaged = with_damage(project, grid, scenarios, survey.exposure, districts)
    layers = fitted.layers | scenarios.layers
    zoning = zone(project, grid, layers, geology, districts, survey.exposure, damaged)
    progress("Zoning", 1, 1)
    result = Result(
        project=project,
        grid=grid,
        reference=survey.reference,
        layers=layers,
        sites=site_table(survey, fitted.layers, scenarios.sites),
        sources=survey.sources,
        zones=zoning.zones,
        districts=zoning.districts,
        geology=zoning.geology,
        district_areas=districts,
        geology_areas=geology,
        next_sites=fitted.next_sites,
        scenarios=scenarios.facts,
        observed=scenarios.observed,
        notices=(*survey.notices, *fitted.notices, *scenarios.notices, *zoning.notices),
        settings=project.model_dump(mode="json", exclude_none=True, context={"folder": home}),
        inputs=sums,
        ground=fitted.ground,
        reference_vs30=fitted.reference_vs30,
        input_files=tuple(file.absolute() for file in inputs if held(file) is None),
        overlays=survey.overlays,
        input_view=input_view(project, survey, next(iter(layers.values())).raster),
    )
    return replace(result, notices=result.notices + unprintable_names(result))
