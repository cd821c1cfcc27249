"""`microzone init`: a first project file from the files in a folder."""

from pathlib import Path
from typing import Annotated

import typer

from microzone.cli.console import progress_display, show, show_warning
from microzone.errors import InputError


def command(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="The folder of data.")] = Path(),
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", metavar="FILE", help="Write the project file here, not to DIR/microzone.toml."
        ),
    ] = None,
) -> None:
    """Look at the files in a folder and write a commented project file."""
    from microzone.project.detection import recognise
    from microzone.project.draft import draft_project
    from microzone.project.schema import FILE_NAME, project_file

    if not folder.is_dir():
        raise InputError("There is no such folder", "Give the folder that holds the data.", folder)
    target = folder / FILE_NAME if out is None else project_file(out)
    if target.exists():
        raise InputError("A project file is already there", "Move it away, or give -o another name.", target)
    target.parent.mkdir(parents=True, exist_ok=True)
    with progress_display() as progress:
        findings = recognise(folder.resolve(), progress)
        draft = draft_project(findings, folder.resolve().name, target.parent.resolve())
    with target.open("x", encoding="utf-8", errors="replace") as file:
        file.write(draft.text)
    for line in draft.taken:
        show(line)
    for problem in draft.problems:
        show_warning(problem)
    show(f"Wrote {target}. Read it through, then run `microzone check` on it.")
    show("With `--plot inputs.png`, that also draws the inputs as they were understood.")
