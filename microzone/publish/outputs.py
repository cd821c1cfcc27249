"""All the outputs of a build, or those that are named. A writer is imported only when it is needed."""

import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from rasterio.errors import NotGeoreferencedWarning

from microzone.errors import InputError
from microzone.progress import Progress, silent, tracked
from microzone.project.schema import Project
from microzone.publish import findings, styles, summary
from microzone.publish.folder import OutputFolder, output_folder
from microzone.publish.once import remembering
from microzone.result import Result
from microzone.settings import suggest


@dataclass(frozen=True)
class _Output:
    writers: tuple[str, ...]
    """Modules of this package, each with a function `write(result, folder)`."""
    certain_file: str | None = None
    key: str | None = None
    """The key of `[outputs]` that asks for it, if it is written only on request."""


OUTPUTS = {
    "rasters": _Output(("geotiff", "qml")),
    "tables": _Output(("sites", "tables"), "sites.csv"),
    "geopackage": _Output(("geopackage",), "microzone.gpkg"),
    "mesh": _Output(("mesh_csv",), "mesh.csv", key="mesh_csv"),
    "kmz": _Output(("kmz",), "microzone.kmz", key="kmz"),
    "openquake": _Output(("openquake",), "openquake", key="openquake"),
    "map": _Output(("webmap",), "map.html"),
    "report": _Output(("report",), "report.html"),
    "sheet": _Output(("sheet",), "sheet.pdf"),
}
Only = str | Iterable[str] | None
"""Names of `OUTPUTS`, as a list or joined by commas. None stands for all that the project asks for."""

_STAGE = "Writing outputs"


def chosen_outputs(project: Project, only: Only) -> list[str]:
    offered = [
        name for name, output in OUTPUTS.items() if not output.key or getattr(project.outputs, output.key)
    ]
    if only is None:
        return offered
    names = [name.strip() for each in ([only] if isinstance(only, str) else only) for name in each.split(",")]
    for name in names or [""]:
        if name not in OUTPUTS:
            raise InputError(f"There is no output {name!r}", suggest(name, list(OUTPUTS)))
        if name not in offered:
            raise InputError(
                f"The project does not ask for {name!r}", f"Set `{OUTPUTS[name].key}` in [outputs]."
            )
    return [name for name in offered if name in names]


def certain_names(outputs: list[str], layers: Iterable[str]) -> list[str]:
    """Files that these outputs are sure to write, so that a clash is found before the work."""
    rasters = [f"{layer}.tif" for layer in layers if "rasters" in outputs]
    return [*filter(None, (OUTPUTS[name].certain_file for name in outputs)), summary.FILE_NAME, *rasters]


@contextmanager
def importing(outputs: list[str]) -> Iterator[None]:
    """Import these outputs' writers meanwhile, for NumPy leaves Python idle. A failure recurs in writing."""
    modules = [f"microzone.publish.{writer}" for name in outputs for writer in OUTPUTS[name].writers]
    with _side_thread() as pool:
        pool.map(import_module, modules + ["folium"] * ("map" in outputs))
        yield


@contextmanager
def _side_thread() -> Iterator[ThreadPoolExecutor]:
    """Libraries save and restore the filters of warnings, and in two threads they undo each other's.

    The user's filters could then stay changed, and rasterio could show a warning that it means to hide.
    """
    with (
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
        ThreadPoolExecutor(1) as pool,
    ):
        yield pool


def write_folder(result: Result, path: Path, only: Only = None) -> Result:
    outputs = chosen_outputs(result.project, only)
    with output_folder(path, filter(Path.exists, result.input_files)) as folder:
        folder.check_names(certain_names(outputs, result.layers))
        write_outputs(result, folder, outputs)
    return replace(result, folder=path.absolute())


def write_outputs(
    result: Result, folder: OutputFolder, outputs: list[str], progress: Progress = silent
) -> None:
    """And then the summary. Every writer is safe to repeat."""
    # The web map is last, so that its tiles are ready by then.
    rest = sorted((name for name in outputs if name != "rasters"), key=lambda name: name == "map")
    with remembering(), _side_thread() as pool:
        beside = pool.submit(copy_context().run, _work_on_rasters, result, folder.staging, outputs)
        for name in tracked(rest, len(rest), _STAGE, progress):
            _write(result, folder.staging, [name])
        beside.result()
    # The earlier outputs that were not named may stay only if they show this very map.
    partly = outputs != chosen_outputs(result.project, None)
    summary.write(result, folder.staging, earlier=folder.path if partly else None)


def _work_on_rasters(result: Result, folder: Path, outputs: list[str]) -> None:
    """What NumPy, GDAL and zlib do without Python's lock, and so can do beside the drawing.

    The writers find the outlines and the tiles remembered. Matplotlib and the tables stay in one thread.
    """
    for layer, _ in findings.chapters(result) if {"report", "sheet"} & {*outputs} else ():
        if "sheet" in outputs:  # The report draws a fine grid without outlines.
            styles.class_polygons(result, layer, styles.CELLS_ACROSS)
        styles.poorly_known(result, layer, styles.CELLS_ACROSS)
    if "rasters" in outputs:
        _write(result, folder, ["rasters"])
    for layer in result.layers.values() if "map" in outputs else ():
        import_module("microzone.publish.webmap.layers").tiles(result, layer)


def _write(result: Result, folder: Path, outputs: list[str]) -> None:
    for name in outputs:
        for writer in OUTPUTS[name].writers:
            import_module(f"microzone.publish.{writer}").write(result, folder)
