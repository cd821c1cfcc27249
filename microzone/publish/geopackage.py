"""microzone.gpkg: every vector layer, with its QGIS style inside."""

import errno
import shutil
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
from pydantic_core import to_json
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from microzone.publish import wording
from microzone.publish.qml import vector_styles
from microzone.result import Result

# GDAL before 3.7, as in QGIS 3.22, warns about any later version of the format.
_VERSION = "1.3"


def write(result: Result, folder: Path) -> None:
    """Write the layers that have rows."""
    path = folder / "microzone.gpkg"
    path.unlink(missing_ok=True)
    try:
        if vsi_path(str(path)) == str(path):
            _write(result, path)
        else:  # pyogrio would take the path for an address: what precedes a ! is an archive to it.
            with TemporaryDirectory() as scratch:
                _write(result, Path(scratch, path.name))
                shutil.copyfile(Path(scratch, path.name), path)
    except (DataLayerError, DataSourceError) as error:
        # GDAL reports a full disk as a failed transaction.
        raise OSError(errno.EIO, str(error), str(path)) from error


def _write(result: Result, path: Path) -> None:
    frames = {
        "sites": result.sites,
        "zones": result.zones,
        "districts": result.districts,
        "geology": result.geology,
        "next_sites": result.next_sites,
        "cells": _cells(result),
    }
    frames = {name: frame for name, frame in frames.items() if frame is not None and len(frame)}
    main, language = result.main_layer, result.project.language
    description = " ".join([wording.scope(result, main, language), *wording.cautions(result, main, language)])
    for name, frame in frames.items():
        pyogrio.write_dataframe(
            frame,
            path,
            layer=name,
            driver="GPKG",
            dataset_options={"VERSION": _VERSION},
            layer_options={"DESCRIPTION": description},
        )
        # GDAL builds the spatial index as it closes the file, and says nothing if the disk is full by then.
        if not pyogrio.read_info(path, layer=name)["capabilities"]["fast_spatial_filter"]:
            raise OSError(errno.EIO, "The file was not written in full", str(path))
    if len(curves := _curves(result)):
        pyogrio.write_dataframe(curves, path, layer="curves", driver="GPKG")
    styles = vector_styles(result)
    table = {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": list(frames),
        "f_geometry_column": "geom",
        "styleName": list(frames),
        "styleQML": [styles[name] for name in frames],
        "styleSLD": "",
        "useAsDefault": True,
        "description": "",
        "owner": "",
        "ui": "",
        "update_time": pd.NaT,
    }
    pyogrio.write_dataframe(pd.DataFrame(table), path, layer="layer_styles", driver="GPKG")


def _curves(result: Result) -> pd.DataFrame:
    """A row per site, with each line as numbers joined by spaces: a row per frequency would be slow."""
    # Most curves share their frequencies.
    rows, spelt = [], cache(_spelt)
    for name, source in result.sources.items():
        for site, curve in source.curves.items():
            rows.append({"source": name, "site": site, "kind": curve.kind})
            for line in ("frequency_hz", "amplitude", "low", "high"):
                values = getattr(curve, line)
                rows[-1][line] = "" if values is None else spelt(values.astype(float).tobytes())
    return pd.DataFrame(rows)


def _spelt(numbers: bytes) -> str:
    """To five digits. Python's own formatting takes twice as long."""
    values = np.frombuffer(numbers)
    scale = 10 ** (4 - np.floor(np.log10(np.abs(values).clip(1e-18, 1e4))))
    return to_json((np.rint(values * scale) / scale).tolist())[1:-1].replace(b",", b" ").decode()


def _cells(result: Result) -> gpd.GeoDataFrame:
    """The sites that stand for a polygon, such as a questionnaire's mesh cells, as those polygons."""
    if not result.sources:
        return gpd.GeoDataFrame()
    cells = pd.concat(
        pd.DataFrame({"source": name, "site": source.sites["site"], "cell": source.sites["cell"].to_numpy()})
        for name, source in result.sources.items()
    )
    sites = pd.DataFrame(result.sites.drop(columns=result.sites.geometry.name))
    rows = sites.merge(cells.dropna(subset="cell"), on=["source", "site"])
    polygons = gpd.GeoSeries(rows.pop("cell"), crs=4326)
    return gpd.GeoDataFrame(rows, geometry=polygons.to_crs(result.grid.crs))
