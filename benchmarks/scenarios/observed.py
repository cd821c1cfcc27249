"""Earthquakes that have happened, mapped from their readings and checked at stations that were left out."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
from scipy.spatial import KDTree

import microzone
from microzone.gis.distance import distance_km, hypocentral_distance_km
from microzone.gis.projection import from_degrees
from microzone.scenario.settings import ObservedFile
from microzone.sources.observed import read_observed

FIRST_UNSEEN, DAMAGING_INTENSITY, NEAR_KM = 2013_01_01_000000, 5.5, 100.0
BLOCK_M, FOLDS, NEIGHBOURS = 3000.0, 4, 5
_JAPAN, _CALIFORNIA = "+proj=aeqd +lon_0=137 +lat_0=37", "EPSG:3310"


def sampled(path: Path, places: pd.DataFrame) -> np.ndarray:
    """A written raster's values at some `lon` and `lat`."""
    with rasterio.open(path) as raster:
        xy = zip(*from_degrees(raster.crs.to_wkt(), places["lon"], places["lat"]), strict=True)
        return np.array([value.filled(np.nan)[0] for value in raster.sample(xy, masked=True)], float)


def estimates(folder: Path, name: str, places: pd.DataFrame) -> pd.DataFrame:
    """The places with the `estimate` and the `sd` of a scenario's rasters."""
    estimate, sd = (sampled(folder / f"intensity_{name}{end}.tif", places) for end in ("", "_sd"))
    return places.assign(estimate=estimate, sd=sd)


def inverse_distance(known: pd.DataFrame, places: pd.DataFrame, crs: str = _JAPAN) -> np.ndarray:
    known_xy, xy = (np.column_stack(from_degrees(crs, each["lon"], each["lat"])) for each in (known, places))
    away_m, nearest = KDTree(known_xy).query(xy, NEIGHBOURS)
    return np.average(known["intensity"].to_numpy()[nearest], axis=1, weights=np.maximum(away_m, 1) ** -2)


def japan(data: Path, folder: Path, fold: int, cell_m: float, **keys: str) -> pd.DataFrame:
    """The left-out readings of the damaging earthquakes of 2013 to 2017, with their estimates.

    One fold of blocks is left out of the map, which is of earlier years, and of the readings. A tenth of the
    other stations keep their `history` and lose their reading. `keys` go into every scenario.
    """
    bulletin, events = pd.read_csv(data / "intensities.csv.gz"), pd.read_csv(data / "events.csv")
    stations = pd.read_csv(data / "stations_located.csv", usecols=["station", "lon", "lat"])
    lot = _lots(stations, _JAPAN)
    stations["unknown"] = lot % FOLDS == fold
    stations["history"] = ~stations["unknown"] & (lot // FOLDS % 10 == fold)

    strongest = bulletin[bulletin["event"] >= FIRST_UNSEEN].groupby("event")["intensity"].max()
    quakes = events[events["event"].isin(strongest.index[strongest >= DAMAGING_INTENSITY])]
    away_km = distance_km(
        *quakes[["lon", "lat"]].to_numpy().T[..., None], *stations[["lon", "lat"]].to_numpy().T
    )
    mapped = stations["station"][(away_km.min(axis=0) < NEAR_KM) & ~stations["unknown"]]
    earlier = bulletin[(bulletin["event"] < FIRST_UNSEEN) & bulletin["station"].isin(mapped)]
    source = {"data": earlier, "sites": data / "stations_located.csv", "events": data / "events.csv"}

    scenarios, tested = [], {}
    for quake in quakes.to_dict("records"):
        name = str(quake.pop("event"))
        rows = bulletin[bulletin["event"] == int(name)].merge(stations)
        hypocentre = quake["lon"], quake["lat"], quake["depth_km"]
        rows = rows[hypocentral_distance_km(*hypocentre, rows["lon"], rows["lat"]) < NEAR_KM]
        left_out = rows["unknown"] | rows["history"]
        scenarios.append(quake | keys | {"name": name, "observed": {"data": rows[~left_out].iloc[:, 1:5]}})
        tested[name] = rows[left_out].assign(peer=inverse_distance(rows[~left_out], rows[left_out]))
    project = {
        "map": {"cell_m": cell_m},
        "sources": [{"kind": "intensities", **source}],
        "ground": {"elevation": data / "elevation_250m.tif"},
        "scenarios": scenarios,
    }
    microzone.build(project, folder, only="rasters,tables")
    sites, parts = pd.read_csv(folder / "sites.csv", index_col="site"), []
    for name, rows in tested.items():
        own = sites.reindex(rows["station"])[[f"intensity_{name}", f"intensity_{name}_sd"]].to_numpy().T
        parts.append(estimates(folder, name, rows).assign(own=own[0], own_sd=own[1]))
    return pd.concat(parts)


def california(data: Path, folder: Path) -> dict[str, pd.DataFrame]:
    """Estimates from felt reports or half of the stations, on a map that has only the ground model."""
    napa, northridge = data / "bay-area/napa-2014", data / "california/northridge-1994"
    stations, felt, postal = (
        read_observed("", ObservedFile(path=path), {}).table[["site", "lon", "lat", "intensity", "responses"]]
        for path in (napa / "stationlist.xml", napa / "dyfi_dat.xml", northridge / "dyfi_dat.xml")
    )
    (first, second), (known, unknown) = map(_halves, (stations, postal))
    south_napa = {"magnitude": 6.0, "lon": -122.3123, "lat": 38.2152, "depth_km": 11.1}
    valley = {"magnitude": 6.7, "lon": -118.5357, "lat": 34.213, "depth_km": 18}
    valley_fault = valley | {"fault": northridge / "northridge_fault.txt"}
    trials: dict[str, tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]] = {
        "Napa, stations from felt reports": (
            south_napa | {"observed": napa / "dyfi_dat.xml"},
            felt,
            stations,
        ),
        "Napa, stations from stations": (
            south_napa | {"observed": {"data": first.iloc[:, :4]}},
            first,
            second,
        ),
        "Northridge, felt reports from felt reports": (
            valley_fault | {"observed": {"data": known, "scale": "jma"}},
            known,
            unknown,
        ),
    }
    found = {}
    for label, (quake, used, checked) in trials.items():
        near = checked[distance_km(quake["lon"], quake["lat"], checked["lon"], checked["lat"]) < NEAR_KM]
        hull = gpd.GeoSeries.from_xy(near["lon"], near["lat"], crs=4326).union_all().convex_hull.buffer(0.02)
        project = {
            "map": {"cell_m": 500, "boundary": gpd.GeoDataFrame(geometry=[hull], crs=4326)},
            "ground": {"vs30": data / "california/vs30.tif"},
            "scenarios": [quake | {"name": "real"}],
        }
        microzone.build(project, folder, only="rasters")
        found[label] = estimates(folder, "real", near.assign(peer=inverse_distance(used, near, _CALIFORNIA)))
    return found


def _lots(places: pd.DataFrame, crs: str) -> np.ndarray:
    """A random number for each block."""
    xy = np.column_stack(from_degrees(crs, places["lon"], places["lat"]))
    block = np.unique(xy // BLOCK_M, axis=0, return_inverse=True)[1]
    return np.random.default_rng(0).permutation(block.max() + 1)[block]


def _halves(places: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    odd = _lots(places, _CALIFORNIA) % 2 == 1
    return places[odd], places[~odd]


def table(data: Path) -> str:
    """All the trials, with all defaults."""
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        rows = pd.concat(japan(data / "japan", Path(name), fold, 500) for fold in range(FOLDS))
        abroad = california(data, Path(name))
    with_history = rows[rows["history"]].dropna(subset="own")
    found = {
        "Japan, blocks left out": scores(rows[rows["unknown"]]),
        "Japan, a history and no reading: the cell": scores(with_history),
        "Japan, a history and no reading: sites.csv": scores(with_history, "own", "own_sd"),
        **{label: scores(part) for label, part in abroad.items()},
    }
    return pd.DataFrame(found).T.round(3).to_string()


def scores(rows: pd.DataFrame, estimate: str = "estimate", sd: str = "sd") -> dict[str, float]:
    """Over the readings that have an estimate. The `peer` is inverse distance."""
    rows = rows.dropna(subset=estimate)
    miss, peer = rows[estimate] - rows["intensity"], rows["peer"] - rows["intensity"]
    return {
        "readings": len(rows),
        "bias": miss.mean(),
        "error": np.sqrt((miss**2).mean()),
        "peer": np.sqrt((peer**2).mean()),
        "coverage": (miss.abs() < 1.645 * rows[sd]).mean(),
    }
