"""`microzone check`: every problem of a project at once."""

from pathlib import Path
from typing import Annotated

import typer

from microzone.cli.console import progress_display, show, show_notices
from microzone.cli.outcome import show_sources
from microzone.errors import InputError


def command(
    project: Annotated[
        Path, typer.Argument(metavar="PROJECT", help="A project file or its folder.")
    ] = Path(),
    every: Annotated[
        bool, typer.Option("--all", help="Name every skipped row, not only the first ten.")
    ] = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the inputs as they were understood, as .png, .pdf or .svg."),
    ] = None,
) -> None:
    """Read every input and list all problems, without building."""
    from microzone.mapping.inputs.survey import read_survey
    from microzone.project.schema import load_project, project_file

    settings = load_project(project_file(project))
    if plot is not None and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError("The picture's format is not known", "End its name in .png, .pdf or .svg.", plot)
    with progress_display() as progress:
        survey = read_survey(settings, progress)
    show_sources(survey.sources.values(), None if every else "--all names them")
    show_notices(survey.notices)
    grid = survey.frame.grid
    typer.echo(f"Ready to build: {', '.join(survey.layer_names)}.")
    show(f"{grid.width:,} by {grid.height:,} cells of {grid.cell_m:g} m in {grid.crs.to_string()}")
    if survey.from_ground_alone or any(layer.anchor.reference for layer in survey.layers):
        show(f"Reference ground: {survey.reference.describe()}.")
    if plot is not None:
        from microzone.mapping.inputs.view import input_view
        from microzone.overwriting import protect_inputs
        from microzone.publish.plotting.inputs_page import write_inputs_page

        protect_inputs([plot], settings.matched_paths())
        settings = settings.model_copy(update={"synthetic": settings.synthetic or survey.synthetic})
        write_inputs_page(input_view(settings, survey), settings, plot)
        show(f"Open {plot}", "bold green")
