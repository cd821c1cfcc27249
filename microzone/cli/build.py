"""`microzone build`: the main job."""

from pathlib import Path
from typing import Annotated, Any

import typer

from microzone.cli import source_options as source
from microzone.cli.console import progress_display
from microzone.cli.options import Encoding, OutputFolder, Scheduler, Verbose
from microzone.cli.outcome import show_result
from microzone.errors import InputError
from microzone.messages import LANGUAGES

_MAP = "Map (with --kind)"


def command(
    file: Annotated[
        Path, typer.Argument(metavar="PROJECT", help="A project file or its folder; with --kind, a table.")
    ],
    out: OutputFolder = Path("out"),
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="OUTPUT",
            help="Write only some of: map,report,sheet,rasters,tables,geopackage,mesh,kmz,openquake.",
        ),
    ] = None,
    scheduler: Scheduler = None,
    verbose: Verbose = False,
    kind: Annotated[str | None, typer.Option(help=source.KIND_HELP, rich_help_panel="Source")] = None,
    sites: source.Sites = None,
    events: source.Events = None,
    event: source.Event = None,
    reference: source.ReferenceGround = None,
    crs: source.Crs = None,
    encoding: Encoding = None,
    columns: source.ColumnNames = None,
    keys: source.Keys = None,
    title: Annotated[str | None, typer.Option(help="The map's title.", rich_help_panel=_MAP)] = None,
    language: Annotated[
        str | None, typer.Option(help=f"{' or '.join(LANGUAGES)}.", rich_help_panel=_MAP)
    ] = None,
    cell_m: Annotated[
        float | None, typer.Option(help="The cell's side in metres.", rich_help_panel=_MAP)
    ] = None,
    boundary: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Polygons of the area to map.", rich_help_panel=_MAP)
    ] = None,
) -> None:
    """Build the rasters, zones, web map, report and sheet."""
    from microzone.mapping.pipeline import build

    options: dict[str, Any] = {"sites": sites, "events": events, "event": event, "reference": reference}
    options |= {"crs": crs, "encoding": encoding, "columns": columns, "keys": keys}
    top, area = (
        _given({"title": title, "language": language}),
        _given({"cell_m": cell_m, "boundary": boundary}),
    )
    project: Path | dict[str, Any] = file
    if kind is not None:
        project = {
            "title": file.stem,
            **top,
            "map": area,
            "sources": [source.source_table(file, kind, **options)],
        }
    elif top or area or _given(options):
        remedy = "With a project file, set them there. With a table, add --kind."
        raise InputError("The options for the source and the map go only with --kind", remedy)
    with progress_display() as progress:
        result = build(project, out, scheduler=scheduler, progress=progress, only=only or None)
    show_result(result, verbose)


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value not in (None, [])}
