"""`microzone demo`: build the synthetic city."""

from pathlib import Path
from typing import Annotated

import typer

from microzone.cli.console import progress_display, show
from microzone.cli.options import OutputFolder, Verbose
from microzone.cli.outcome import show_result


def command(
    out: OutputFolder = Path("out/demo"),
    inputs_only: Annotated[
        bool, typer.Option("--inputs-only", help="Write the inputs, and build nothing.")
    ] = False,
    verbose: Verbose = False,
) -> None:
    """Build the bundled example, a synthetic city. Its inputs go to DIR/inputs."""
    from microzone.demo import write_city
    from microzone.mapping.pipeline import build

    project = write_city(out / "inputs")
    show(f"Synthetic inputs and their project file: {project}")
    if inputs_only:
        return
    with progress_display() as progress:
        result = build(project, out, progress=progress)
    show_result(result, verbose)
