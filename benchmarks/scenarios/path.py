"""Whether a nationwide map's `path` layer helps the scenarios of later earthquakes."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import microzone
from benchmarks.scenarios import bulletin
from benchmarks.scenarios.observed import FIRST_UNSEEN, sampled
from microzone.ground.amplification import vs30_increment
from microzone.scenario.nonlinear import surface_intensity


def table(data: Path) -> str:
    """The error on the earthquakes of 2013 to 2017, each counted once, with a map of earlier years."""
    readings = pd.read_csv(data / "intensities.csv.gz").query(f"event < {FIRST_UNSEEN}")
    source = {"data": readings, "sites": data / "stations_located.csv", "events": data / "events.csv"}
    project = {
        "map": {"cell_m": 1000},
        "sources": [{"kind": "intensities", **source}],
        "ground": {"elevation": data / "elevation_250m.tif"},
    }
    rows = bulletin.readings(data).query(f"event >= {FIRST_UNSEEN}")
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        tie = microzone.build(project, name, only="rasters").reference_vs30
        assert tie is not None
        increment, path = (sampled(Path(name, f"{layer}.tif"), rows) for layer in ("increment", "path"))
    rows = rows.assign(increment=increment + vs30_increment(tie[0]), path=path).dropna(subset="path")
    rows = bulletin.predicted(rows, bulletin.earthquakes(data))
    for label, on_firm in (("without", rows["on_firm"]), ("with", rows["on_firm"] + rows["path"])):
        rows[label] = (surface_intensity(on_firm + rows["increment"], on_firm) - rows["intensity"]) ** 2
    by_event = rows.groupby(["type", "event"])[["without", "with"]].mean().groupby("type")
    return by_event.mean().map(np.sqrt).assign(earthquakes=by_event.size()).round(2).to_string()
