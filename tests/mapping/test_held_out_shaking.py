"""Written maps, against observed shaking that had no part in them."""

import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pykrige.ok import OrdinaryKriging

import microzone
from microzone.gis.distance import distance_km, hypocentral_distance_km
from microzone.gis.projection import from_degrees, local_crs
from microzone.ground.amplification import vs30_increment
from microzone.ground.model import ERRORS, LEVEL_SD, REFERENCE_M_S
from microzone.mapping.inputs.survey import read_survey
from microzone.project.schema import parse_project, parse_source
from microzone.sources import read_source

pytestmark = [
    pytest.mark.usefixtures("increment_only"),
    pytest.mark.filterwarnings("ignore::microzone.MicrozoneWarning"),
]

NEAR_KM, DAMAGING_INTENSITY, FIRST_UNSEEN = 100, 5.5, 2013_0101_000000


def written(project, folder, places, layers=("increment", "increment_sd")):
    """Build, and read the GeoTIFFs at the places."""
    microzone.build(project, folder, only="rasters")
    found = []
    for name in layers:
        with rasterio.open(folder / f"{name}.tif") as raster:
            xy = zip(*from_degrees(raster.crs.to_wkt(), places["lon"], places["lat"]), strict=True)
            found.append(np.ma.concatenate(list(raster.sample(xy, masked=True))).filled(np.nan))
    return found


def around(places, degrees):
    """A boundary that spares the build the cells that nobody reads."""
    boxes = shapely.buffer(shapely.points(places[["lon", "lat"]].to_numpy()), degrees, cap_style="square")
    return gpd.GeoDataFrame(geometry=boxes, crs=4326)


def in_metres(places):
    lon, lat = places[["lon", "lat"]].to_numpy().T
    return np.column_stack(from_degrees(local_crs(lon, lat), lon, lat))


def folds(places, side_m, count=5):
    block = squares(in_metres(places), side_m)
    return np.random.default_rng(0).permutation(block.max() + 1)[block] % count


def observed(**keys):
    return read_source(parse_source({"kind": "spectra", "reference": 800, **keys})).sites.dropna(
        subset="increment"
    )


def squares(xy, side_m):
    return np.unique(xy // side_m, axis=0, return_inverse=True)[1]


def later_earthquakes(shared):
    """Readings near the damaging earthquakes of the last five years, those before, and their stations."""
    data = shared / "data/japan"
    readings, events = pd.read_csv(data / "intensities.csv.gz"), pd.read_csv(data / "events.csv")
    stations = pd.read_csv(data / "stations_located.csv")
    later = readings[readings["event"] >= FIRST_UNSEEN]
    later = later[later.groupby("event")["intensity"].transform("max") >= DAMAGING_INTENSITY]
    later = later.merge(stations).merge(events, on="event", suffixes=("", "_0"))
    later["km"] = hypocentral_distance_km(*(later[c] for c in ("lon_0", "lat_0", "depth_km", "lon", "lat")))
    later = later[later["km"] < NEAR_KM]
    lon, lat = later[["lon_0", "lat_0"]].drop_duplicates().to_numpy().T[..., None]
    near = stations["station"][
        distance_km(lon, lat, stations["lon"].values, stations["lat"].values).min(axis=0) < NEAR_KM
    ]
    earlier = readings[(readings["event"] < FIRST_UNSEEN) & readings["station"].isin(near)]
    return later[later["station"].isin(earlier["station"])], earlier, stations[stations["station"].isin(near)]


def scatter_ratio(readings, values, fewest):
    """The scatter about each event's trend with distance with the map's values, over that without."""
    events = [event for _, event in readings.assign(map=values).dropna(subset="map").groupby("event")]
    with_map, without = (
        sum(
            np.polyfit(np.log10(e["km"]), e["intensity"] - share * e["map"], 1, full=True)[1][0]
            for e in events
            if len(e) >= fewest
        )
        for share in (1, 0)
    )
    return np.sqrt(with_map / without)


def test_damaging_earthquakes_that_the_map_has_not_seen(shared, tmp_path):
    later, earlier, stations = later_earthquakes(shared)
    data, fold = shared / "data/japan", dict(zip(stations["station"], folds(stations, 3000), strict=True))
    files = {"kind": "intensities", "sites": data / "stations_located.csv", "events": data / "events.csv"}

    def mapped(readings, places, tables, **keys):
        frame = {"boundary": around(places.drop_duplicates("station"), 0.01), "cell_m": 500, "coast": False}
        project = {"sources": [files | {"data": readings} | keys], "map": frame} | tables
        return written(project, tmp_path / "out", places, ["increment"])[0]

    ground = {"ground": {"elevation": data / "elevation_250m.tif"}}
    unmeasured = np.full(len(later), np.nan)
    for number in range(5):
        out = later["station"].map(fold) == number
        unmeasured[out] = mapped(earlier[earlier["station"].map(fold) != number], later[out], ground)
    blind = mapped(earlier, later, {"model": {"path": False}}, earthquakes="all", listed_from=-9)
    ratios = [scatter_ratio(later, each, 20) for each in (unmeasured, mapped(earlier, later, ground), blind)]
    print("unmeasured {:.3f}; measured {:.3f}, against {:.3f} with all events and no ground".format(*ratios))
    # On unmeasured ground the map must take off a tenth of the variance.
    assert ratios[0] < np.sqrt(0.9)
    assert ratios[1] <= ratios[2]


REGIONS = {"kansai": (134.3, 33.4, 136.5, 35.8), "kanto": (138.4, 34.9, 140.9, 37.0)}


@pytest.mark.parametrize("region", REGIONS)
def test_the_map_predicts_earthquakes_that_it_has_not_seen(shared, tmp_path, region):
    """The later events are mostly small, so the map is that of all earthquakes, as they are listed."""
    data, (west, south, east, north) = shared / "data/japan", REGIONS[region]
    stations = pd.read_csv(data / "stations.csv")
    stations = stations[stations["lon"].between(west, east) & stations["lat"].between(south, north)]
    readings = pd.read_csv(data / "intensities.csv.gz")
    readings = readings[readings["station"].isin(stations["station"])]
    later = readings["event"] >= 2014_0101_000000
    files = {"data": readings[~later], "sites": data / "stations.csv", "events": data / "events.csv"}
    source = {"kind": "intensities", "earthquakes": "all", "listed_from": -9, **files}
    project = {"sources": [source], "model": {"path": False}}

    stations["map"] = written(project, tmp_path, stations, ["increment"])[0]

    test = (
        readings[later]
        .merge(stations)
        .merge(pd.read_csv(data / "events.csv"), on="event", suffixes=("", "_0"))
    )
    test["km"] = hypocentral_distance_km(*(test[c] for c in ("lon_0", "lat_0", "depth_km", "lon", "lat")))
    cut = 1 - scatter_ratio(test, test["map"], 30)
    print(f"{region}: cut {cut:.1%}")
    assert cut > {"kansai": 0.08, "kanto": 0.10}[region]


@pytest.mark.parametrize("region", ["los-angeles", "bay-area"])
def test_the_ground_beats_ordinary_kriging_in_blocks_of_five_kilometres(shared, tmp_path, region):
    data = shared / "data/california"
    table, sites = (
        pd.read_csv(data / region / "site_spectra.csv"),
        observed(path=data / region / "site_spectra.csv"),
    )
    xy, value, fold = in_metres(sites), sites["increment"].to_numpy(), folds(sites, 5000)
    ours, sd, peers = np.full((3, len(sites)), np.nan)
    for out in (fold == number for number in range(5)):
        stations = {
            "kind": "spectra",
            "data": table[table["site"].isin(sites["site"][~out])],
            "reference": 800,
        }
        frame = {"boundary": around(sites[out], 0.004), "cell_m": 200, "coast": False}
        project = {"sources": [stations], "map": frame, "ground": {"vs30": data / "vs30.tif"}}
        ours[out], sd[out] = written(project, tmp_path / "out", sites[out])
        peer = OrdinaryKriging(
            *xy[~out].T, value[~out], "exponential", nlags=20, weight=True, exact_values=False
        )
        peers[out] = peer.execute("points", *xy[out].T)[0].data
    mapped = np.isfinite(ours)
    error, peers_error = (np.sqrt(np.mean((each - value)[mapped] ** 2)) for each in (ours, peers))
    held = np.mean((np.abs(ours - value) < 1.645 * sd)[mapped])
    print(f"{region}: {error:.4f} against {peers_error:.4f}, {held:.0%} held, {mapped.sum()} stations")
    assert mapped.mean() > 0.98
    assert error**2 <= 0.9 * peers_error**2
    assert 0.85 <= held <= 0.95


def check_proxies(project, folder, stations, most):
    value, sd = written(project, folder, stations)
    error = value + vs30_increment(REFERENCE_M_S, 800) - stations["increment"].to_numpy()
    held = np.mean(np.abs(error) < 1.645 * sd)
    print(f"{len(sd)} stations: {error.mean():+.2f} ± {error.std():.3f}; stated {sd.mean():.2f}, {held:.0%}")
    assert error.std() <= most and held >= 0.85
    return value


@pytest.mark.parametrize("with_ground", [True, False])
def test_two_proxies_map_wellington_s_shaking_in_either_order(shared, tmp_path, monkeypatch, with_ground):
    monkeypatch.chdir(shared / "projects/ground")
    project = tomllib.loads((shared / "projects/ground/wellington.toml").read_text(encoding="utf-8"))
    project["ground"] = project["ground"] if with_ground else {}
    data = shared / "data/wellington"
    # The spectra start at 0.5 Hz.
    stations = observed(path=data / "site_spectra.csv", sites=data / "stations.csv", band_hz=(0.5, 7.5))
    maps = [
        check_proxies(project | {"sources": project["sources"][::turn]}, tmp_path, stations, 0.25)
        for turn in (1, -1)
    ]
    np.testing.assert_allclose(*maps, atol=1e-6)


def test_two_proxies_map_the_shaking_at_california_s_pairs(shared, tmp_path):
    data = shared / "data/california"
    stations, peaks = observed(path=data / "site_spectra.csv"), pd.read_csv(data / "hv.csv")
    stations = stations[stations["site"].isin(peaks["nearest_station"])]
    peaks = peaks[peaks.pop("nearest_station").isin(stations["site"])]
    vs30 = pd.read_csv(data / "stations.csv", usecols=["site", "lon", "lat", "vs30_m_s"])
    sources = [
        {"kind": "hv", "data": peaks},
        {"kind": "vs30", "data": vs30[vs30["site"].isin(stations["site"])]},
    ]
    check_proxies({"sources": sources, "map": {"coast": False}}, tmp_path, stations, 0.325)


def test_the_ground_model_alone_carries_its_observed_error(shared):
    data = shared / "data/california"
    stations = {"kind": "spectra", "path": "site_spectra.csv", "sites": "stations.csv", "reference": 800}
    survey = read_survey(parse_project({"sources": [stations], "ground": {"vs30": "vs30.tif"}}, data))
    observed, xy = survey.sources["spectra"].sites["increment"], survey.frame.every_site
    error = observed - survey.ground.increment.at_sites["spectra"] - vs30_increment(REFERENCE_M_S, 800)
    by_region = error.groupby(squares(xy, 50_000))
    levels = by_region.mean()[by_region.count() >= 15]
    print(f"{error.count()} stations: {error.mean():+.2f} ± {error.std():.2f}; levels {levels.std():.2f}")
    assert 0.85 <= (error.dropna().abs() < 1.645 * ERRORS["map"]).mean() <= 0.95
    assert np.sqrt(np.mean(levels**2)) <= LEVEL_SD
