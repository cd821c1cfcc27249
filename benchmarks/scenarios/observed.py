"""Earthquakes that have happened, mapped from their readings and checked at stations that were left out."""

from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from scipy.spatial import KDTree

import microzone
from microzone.gis.distance import distance_km, hypocentral_distance_km
from microzone.gis.projection import from_degrees

FIRST_UNSEEN, DAMAGING_INTENSITY, NEAR_KM = 2013_01_01_000000, 5.5, 100.0
BLOCK_M, FOLDS, NEIGHBOURS = 3000.0, 4, 5
_JAPAN = "+proj=aeqd +lon_0=137 +lat_0=37"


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


def japan(data: Path, folder: Path, fold: int, cell_m: float) -> pd.DataFrame:
    """The left-out readings of the damaging earthquakes of 2013 to 2017, with their estimates.

    One fold of blocks is left out of the map, which is of earlier years, and of the readings. A tenth of the
    other stations keep their `history` and lose their reading.
    """
    bulletin, events = pd.read_csv(data / "intensities.csv.gz"), pd.read_csv(data / "events.csv")
    stations = pd.read_csv(data / "stations_located.csv", usecols=["station", "lon", "lat"])
    xy = np.column_stack(from_degrees(_JAPAN, stations["lon"], stations["lat"]))
    block = np.unique(xy // BLOCK_M, axis=0, return_inverse=True)[1]
    lot = np.random.default_rng(0).permutation(block.max() + 1)[block]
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
        scenarios.append(quake | {"name": name, "observed": {"data": rows[~left_out].iloc[:, 1:5]}})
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
