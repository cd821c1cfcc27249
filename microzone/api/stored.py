"""A finished build, read back from its folder."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import rasterio
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS
from rasterio.errors import RasterioError
from rasterio.windows import Window

from microzone.catalogue import LayerStyle, Text, layer_names, layer_style
from microzone.errors import InputError, MicrozoneWarning, Notice, naming
from microzone.gis.grid import Grid
from microzone.gis.tiled import Raster, blank
from microzone.project.schema import MapSettings, OutputSettings, Project
from microzone.publish.summary import FILE_NAME, FORMAT
from microzone.reference import UNSTATED, Reference
from microzone.result import Fit, Layer, Observed, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import Dataset

_REBUILD = "Build the project again, with `rasters` among its outputs."
_TABLES = ("sites", "zones", "districts", "geology", "next_sites")
_UNPLACED: dict[str, Any] = {"epicentre": None, "outline": [], "trace": []}
"""The first release did not store where a scenario's earthquake is."""


class NotStoredError(InputError, AttributeError):
    """A part of a result that its folder does not hold."""


class _Facts(dict[str, Any]):
    """An object of summary.json, whose keys are also attributes."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


class _StoredFit(Fit):
    """Whatever the release wrote of a fit. What it did not know is None."""

    def __init__(self, entry: Mapping[str, Any]) -> None:
        vars(self).update({field.name: entry.get(field.name) for field in fields(Fit)})


class _StoredResult(Result):
    """The parts that the outputs hold. Any other has its default, or says that it was not stored."""

    _tags: Mapping[str, dict[str, str]]

    def __init__(self, **parts: Any) -> None:
        made = {
            each.name: each.default_factory()
            for each in fields(Result)
            if each.default_factory is not MISSING
        }
        vars(self).update(made | parts)

    def __getattr__(self, name: str) -> NoReturn:
        if name in _TABLES:
            raise NotStoredError(f"This build has no `{name}`", "Write its `geopackage` too.", self.folder)
        raise NotStoredError(f"A build that was read from its folder has no `{name}`")

    def plot(self, layer: str | None = None, ax: "Axes | None" = None) -> "Axes":
        from microzone.publish.plotting.layer_plot import draw_layer, named_layer
        from microzone.publish.wording import credit, reference

        shown = named_layer(self, layer)
        tags = self._tags[shown.name]
        notes = [
            reference(shown, "en"),
            tags.get("earthquakes", ""),
            tags.get("limits", ""),
            credit(self, "en"),
        ]
        # Which sites a layer used is not stored.
        return draw_layer(self, replace(shown, fit=None), notes, ax)

    def to_xarray(self) -> "Dataset":
        from microzone.publish.dataset import to_xarray

        rasters = ((name, raster, dict(self._tags[name])) for name, raster in self._rasters())
        return to_xarray(self, rasters)

    def write(self, *_: Any, **__: Any) -> NoReturn:
        remedy = "Copy the folder, or build the project again."
        raise InputError("A build that was read from its folder cannot be written anew", remedy, self.folder)


def read_result(folder: str | PathLike[str]) -> Result:
    """A finished build of this or any earlier release, with no refit.

    It needs only the folder's `summary.json` and rasters, and for its tables and `plot` the GeoPackage.
    The values are those that were written then. The result cannot `write`, and plots in English, with no
    relief or sites.

    Parameters
    ----------
    folder : path
        What `build` wrote into.

    References
    ----------
    The manual's page on outputs describes the files.

    Examples
    --------
    >>> sites = pd.DataFrame({"lon": [4.3, 4.4, 4.35], "lat": [51, 51, 51.05], "increment": [0, 1, 0.4]})
    >>> built = microzone.build({"sources": [{"kind": "increments", "data": sites}]}, "out", only="rasters")
    >>> microzone.read_result("out").sample(4.35, 51.02).equals(built.sample(4.35, 51.02))
    True
    """
    path = Path(folder).absolute()
    summary = _summary(path)
    try:
        return _result(path, summary)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"This summary is damaged ({error!r})", _REBUILD, path / FILE_NAME) from error


def _summary(folder: Path) -> _Facts:
    file = folder / FILE_NAME
    if not file.is_file():
        raise InputError(f"This is no folder with a {FILE_NAME}", "Give the one that `build` wrote.", folder)
    try:
        with naming(file):
            summary = json.loads(file.read_text(encoding="utf-8-sig"), object_hook=_Facts)
    except ValueError:
        summary = None
    if not isinstance(summary, _Facts) or not isinstance(summary.get("format"), int):
        raise InputError("This is not the summary of a build", _REBUILD, file)
    if summary.format > FORMAT:
        raise InputError(f"A later release ({summary.get('version')}) wrote this", "Upgrade microzone.", file)
    return summary


def _result(folder: Path, summary: _Facts) -> Result:
    west, _, _, north = summary.grid.bounds
    grid = Grid(CRS(summary.grid.crs), west, north, summary.grid.cell_m, *summary.grid.shape)
    layers, tags = {}, {}
    for name, entry in _layer_entries(summary):
        rasters: list[Raster | None] = [None, None]
        for number, each in enumerate((name, f"{name}_sd")):
            # A file that the summary does not list is not of this build.
            if f"{each}.tif" in summary.outputs:
                rasters[number], tags[each] = _raster(folder / Path(f"{each}.tif").name, grid)
        if rasters[0] is None:
            raise InputError(f"This build did not write {name}.tif", _REBUILD, folder)
        layers[name] = _layer(name, entry, rasters[0], rasters[1])
    settings = summary.settings
    project = Project.model_construct(
        title=summary.title,
        synthetic=summary.synthetic,
        credit=settings.get("credit", ""),
        map=MapSettings.model_construct(**settings.get("map", {})),
        outputs=OutputSettings.model_construct(**settings.get("outputs", {})),
    )
    return _StoredResult(
        project=project,
        grid=grid,
        reference=_reference(summary.reference),
        layers=layers,
        scenarios={name: _UNPLACED | facts for name, facts in summary.scenarios.items()},
        notices=tuple(map(_notice, summary.get("notices") or ({"text": text} for text in summary.warnings))),
        settings=settings,
        inputs=summary.inputs,
        folder=folder,
        observed=_observed(folder / "readings.csv") if "readings.csv" in summary.outputs else {},
        _tags=tags,
        **_tables(folder, summary.outputs, grid.crs),
    )


def _notice(entry: Mapping[str, Any]) -> Notice:
    """The first releases stored only the text."""
    remedies = (("en", entry["remedy"]),) if entry.get("remedy") else ()
    return Notice(MicrozoneWarning, (("en", entry["text"]),), entry.get("rank", "check"), remedies)


def _layer_entries(summary: _Facts) -> Iterator[tuple[str, _Facts]]:
    """Those of `layers`, and then of each section such as `scenario_layers`."""
    for section in sorted(
        (key for key in summary if key.endswith("layers")), key=lambda key: key != "layers"
    ):
        yield from summary[section].items()


def _layer(name: str, entry: _Facts, raster: Raster, sd: Raster | None) -> Layer:
    plain = {each.name for each in fields(Layer) if each.default is not MISSING}
    given = {key: entry[key] for key in plain if entry.get(key) is not None}
    given["fit"] = None if entry.get("n") is None else _StoredFit(entry)
    reference = None if entry.reference is None else _reference(entry.reference)
    return Layer(name, _style(name, entry), raster, sd, reference, **given)


def _style(name: str, entry: _Facts) -> LayerStyle:
    """The stored title, classes and colours, over today's style for a layer of that name."""
    kinds = [kind for kind in layer_names() if f"{name}_".startswith(f"{kind}_")]
    usual = layer_style(max(kinds, key=len, default="increment"))
    stored = {"title": Text(**entry.title), "unit": Text(en=entry.unit), "log": entry.log}
    stored |= {"breaks": tuple(entry.breaks), "colours": tuple(entry.colours)}
    return usual.model_copy(update=stored | {"labels": usual.labels * (usual.breaks == stored["breaks"])})


def _reference(spelling: str | float) -> Reference:
    return UNSTATED if spelling == UNSTATED.spelling else Reference.parse(spelling)


def _raster(path: Path, grid: Grid) -> tuple[Raster, dict[str, str]]:
    values = blank(grid.shape)
    try:
        with rasterio.open(path, driver="GTiff") as file:
            if file.shape != grid.shape or not file.transform.almost_equals(grid.transform, 1e-3):
                raise InputError(f"This raster is not on the grid of {FILE_NAME}", _REBUILD, path)
            for window in grid.windows(1024):
                values[window] = file.read(1, window=Window.from_slices(*window), masked=True).filled(np.nan)
            # GDAL's own tags are in capitals.
            return values, {key: text for key, text in file.tags().items() if key.islower()}
    except RasterioError:
        raise InputError("This raster is missing or damaged", _REBUILD, path) from None


def _observed(path: Path) -> dict[str, Observed]:
    with naming(path):
        readings = pd.read_csv(path, encoding="utf-8-sig", converters={"scenario": str, "site": str})
    return {str(name): Observed(rows.drop(columns="scenario")) for name, rows in readings.groupby("scenario")}


def _tables(folder: Path, outputs: list[str], crs: CRS) -> dict[str, gpd.GeoDataFrame | None]:
    path = folder / "microzone.gpkg"
    if path.name not in outputs:
        return {}
    try:
        held = pyogrio.list_layers(path)[:, 0]
        tables = {name: pyogrio.read_dataframe(path, layer=name) for name in _TABLES if name in held}
    except (DataLayerError, DataSourceError):
        raise InputError("This file is missing or damaged", "Build the project again.", path) from None
    # A table with no rows is not written.
    empty = {name: gpd.GeoDataFrame(geometry=[], crs=crs) for name in ("sites", "next_sites")}
    return dict.fromkeys(_TABLES) | empty | tables
