"""The command line: one module per command, each with a function `command`.

A command imports the scientific stack inside its function, so that `--help` answers at once.
"""

import atexit
import gc
import sys
from importlib import import_module
from typing import Annotated

import typer

from microzone.cli.console import plain_warnings, show_error
from microzone.errors import MicrozoneError
from microzone.version import __version__

_COMMANDS = {
    "Maps": ("demo", "init", "check", "build", "sites"),
    "Records": ("measure", "hv", "ratios", "invert", "observed", "calibrate", "bands"),
    "Scenarios": ("simulate", "highcut"),
    "QGIS": ("qgis-plugin", "mesh"),
    None: ("toml",),
}
_COLLECTION_THRESHOLDS = (50_000, 50)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"microzone {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Turn a city's seismic field data into microzonation maps."""


def make_app(only: str | None = None) -> typer.Typer:
    """All the commands, or `only` that one, if there is such a command."""
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    panels = {name: panel for panel, names in _COMMANDS.items() for name in names}
    for name in [only] if only in panels else panels:
        module = import_module(f"microzone.cli.{name.replace('-', '_')}")
        app.command(name, rich_help_panel=panels[name], hidden=panels[name] is None)(module.command)
    return app


def _spare_the_collector() -> None:
    """Importing the libraries makes objects that last, which Python would search for garbage many times."""
    gc.set_threshold(*_COLLECTION_THRESHOLDS)
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Whatever the user can put right exits with 2 and no traceback."""
    if arguments is None:
        _spare_the_collector()
    words = sys.argv[1:] if arguments is None else arguments
    try:
        with plain_warnings():
            make_app(next(iter(words), None))(arguments, prog_name="microzone")
    except MicrozoneError as error:
        show_error(str(error))
        sys.exit(2)
    except MemoryError:
        show_error("Out of memory. Use larger cells, a smaller area or fewer records at a time.")
        sys.exit(2)
    except OSError as error:
        place = f"{error.filename2 or error.filename}: " if error.filename else ""
        remedy = (
            "Close it if it is open in another program, such as Excel, and check its permissions."
            if isinstance(error, PermissionError)
            else "Check the path and the free disk space."
        )
        show_error(f"{place}{error.strerror or error}. {remedy}")
        sys.exit(2)
