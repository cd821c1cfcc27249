"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

TableOut = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="FILE", help="Write the table here, not to standard output."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address, not on the local cores."),
]
Encoding = Annotated[
    str | None, typer.Option(help="The tables' text encoding, such as cp932. Usually detected.")
]
OutputFolder = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder for the outputs.")]
Verbose = Annotated[
    bool, typer.Option("--verbose", "-v", help="Also print the notes, the columns read and the skipped rows.")
]
