"""Borings' files as sites: a name of its own for each, its position, and its log in vertical depths."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd

from microzone.formats.boring_xml import BoringFile
from microzone.formats.gis.crs import parse_crs
from microzone.gis.projection import to_degrees
from microzone.messages import Message
from microzone.sources.common.places import located
from microzone.sources.common.reading import Reading
from microzone.sources.common.rows import blank_rows

_STEEPEST_DEG = 45.0
"""A hole that leans further from the vertical runs more along the ground than into it."""
_DELIVERY_FOLDERS = {"DATA", "BORING"}


def boring_sites(borings: Sequence[tuple[Path, BoringFile]], reading: Reading) -> pd.DataFrame:
    """A row per boring, with its `log`."""
    paths, files = [path for path, _ in borings], [file for _, file in borings]
    sites = blank_rows(paths, pd.RangeIndex(len(files)), _names(paths, files))
    sites["row"] = [file.row for file in files]
    _place(sites, files, reading)
    sites = located(sites, reading)
    # The hammer falls by gravity, so 90° on a hole with tests was counted from the horizontal.
    angle = pd.Series([0 if file.angle_deg == 90 and file.log.tests else file.angle_deg for file in files])
    cosines = np.cos(np.radians(angle))
    sites["log"] = [file.log.scaled(cosine) for file, cosine in zip(files, cosines, strict=True)]
    reading.flag(sites, [file.unread > 0 for file in files], "partly-read", Message("profiles.partly_read"))
    repeated = sites.duplicated(["lon", "lat", "log"]) & sites["lon"].notna()
    sites = reading.drop(sites, repeated, "repeats an earlier file's position and log")
    leaning = angle.map("the hole is {:g}° from the vertical".format)
    return reading.drop(sites, angle[sites.index] > _STEEPEST_DEG, leaning)


def _names(paths: list[Path], files: list[BoringFile]) -> list[str]:
    """Every survey has a B-1, so a name that is used twice is followed by where its file is."""
    names = pd.Series([file.name or path.stem for path, file in zip(paths, files, strict=True)])
    levels = zip(*(path.parent.parts for path in paths), strict=False)
    above = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
    places = [
        "/".join(part for part in path.with_suffix("").parts[above:] if part.upper() not in _DELIVERY_FOLDERS)
        for path in paths
    ]
    return names.mask(names.duplicated(keep=False), names + " (" + pd.Series(places) + ")").tolist()


def _place(sites: pd.DataFrame, files: list[BoringFile], reading: Reading) -> None:
    """Each file has its own datum or grid. The source's `crs` is for those that name none."""
    stated = reading.settings.crs and parse_crs(reading.settings.crs, reading.settings.path)
    grid = stated if stated and stated.is_projected else None
    datum = (stated and stated.geodetic_crs) or 4326
    systems = defaultdict(list)
    for number, file in enumerate(files):
        in_degrees = math.isfinite(file.lon + file.lat)
        if file.on_grid and (file.grid_epsg or (grid and not in_degrees)):
            systems[f"EPSG:{file.grid_epsg}" if file.grid_epsg else reading.settings.crs].append(
                (number, *file.on_grid)
            )
        elif in_degrees:
            systems[f"EPSG:{file.epsg}" if file.epsg else None].append((number, file.lon, file.lat))
    for system, places in systems.items():
        at, x, y = np.transpose(places)
        crs = parse_crs(system, reading.settings.path) if system else datum
        sites.loc[at.astype(int), ["lon", "lat"]] = np.column_stack(to_degrees(crs, x, y))
    sites.loc[sites["lon"].abs() == math.inf, ["lon", "lat"]] = np.nan
    sites["unplaced"] = [
        "the file does not name the grid of its eastings and northings; set `crs`"
        if file.on_grid
        else "the file gives no valid longitude and latitude"
        for file in files
    ]
    reading.has_positions |= bool(systems) or any(file.on_grid or file.epsg for file in files)
    if not stated and reading.settings.sites is None:
        unnamed = sites.index.isin([number for number, *_ in systems.get(None, ())])
        reading.flag(sites, unnamed, "no-datum", Message("profiles.no_datum"))
