"""Noisy measurements of the synthetic town, as the text of the files that its engineers would bring."""

import json

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.special import ndtr

from microzone.demo import ground
from microzone.gis import mesh
from microzone.gis.distance import hypocentral_distance_km
from microzone.site.hv.toshinawa import PEAK_RATIO

_STATIONS, _MICROTREMOR_POINTS = 45, 160
_FELT_EVENT, _READ_EVENT = (141.35, 31.75, 30.0), (141.12, 31.9, 12.0)
"""Longitude, latitude and depth in km, as in the project file."""
_RESIDENTS_PER_HOUSE = 4
_MEDIANS = {"old": 6.4, "new": 7.0}
"""Of the synthetic fragility curves."""
_WGS_84 = (
    'GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]]'
)
_DISTRICTS = {
    "West Gate": (-4.2, 0.4),
    "Pine Hill": (-2.2, 2.6),
    "Old Town": (-1.9, -0.5),
    "South Ridge": (-1.6, -3.0),
    "Station": (0.7, 0.3),
    "North Heights": (1.6, 2.9),
    "Orchard": (1.5, -2.6),
    "Riverside": (3.2, 0.6),
    "Harbour": (4.3, -1.3),
}


def survey_files(seed: int) -> dict[str, str]:
    random = np.random.default_rng(seed)
    stations, spectra = _spectra(random)
    questionnaire, population = _meshes(random)
    tables = {
        "stations.csv": stations,
        "spectra.csv": spectra,
        "microtremor.csv": _microtremor(random),
        "questionnaire.csv": questionnaire,
        "population.csv": population,
        "houses.csv": _houses(random, population),
        "fragility.csv": _fragility(),
        "readings.csv": _readings(random, stations),
    }
    note = "# Synthetic data for the microzone demo\n"
    texts = {name: note + table.to_csv(index=False, lineterminator="\n") for name, table in tables.items()}
    return texts | {
        "geology.geojson": _geojson("unit", ground.units()),
        "districts.geojson": _districts(),
        "elevation.asc": _elevation(),
        "elevation.prj": _WGS_84,
    }


def _settled(east: NDArray[np.float64], north: NDArray[np.float64]) -> NDArray[np.float64]:
    """From 0 to 1: people live, and engineers measure, mostly along the valley."""
    return np.exp(-(((north + 0.15 * east) / 2.6) ** 2) - ((east - 0.8) / 6) ** 2)


def _places(random: np.random.Generator, count: int, prefix: str) -> tuple[pd.DataFrame, NDArray[np.float64]]:
    """Sites in the town, but none in its hills, and their true spectra."""
    east, north = (
        random.uniform(-half, half, 30 * count) for half in (ground.HALF_WIDTH_KM, ground.HALF_HEIGHT_KM)
    )
    kept = shapely.contains_xy(ground.outline(), east, north) & ~ground.in_hills(east, north)
    kept &= random.random(len(east)) < 0.15 + _settled(east, north)
    east, north = east[kept][:count], north[kept][:count]
    lon, lat = ground.to_degrees(east, north)
    codes = [f"{prefix}{number:03d}" for number in range(1, count + 1)]
    return pd.DataFrame({"site": codes, "lon": lon.round(6), "lat": lat.round(6)}), ground.true_spectra(
        east, north
    )


def _spectra(random: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    stations, true = _places(random, _STATIONS, "ST")
    ripple = np.sin(
        random.uniform(4, 9, (_STATIONS, 1)) * np.log(ground.FREQUENCY_HZ)
        + random.uniform(0, 6, (_STATIONS, 1))
    )
    measured = true * 10 ** (random.normal(0, 0.025, (_STATIONS, 1)) + 0.025 * ripple)
    table = {
        "site": np.repeat(stations["site"].to_numpy(), len(ground.FREQUENCY_HZ)),
        "frequency_hz": np.tile(ground.FREQUENCY_HZ.round(4), _STATIONS),
        "amplification": measured.ravel().round(3),
    }
    return stations, pd.DataFrame(table)


def _microtremor(random: np.random.Generator) -> pd.DataFrame:
    points, true = _places(random, _MICROTREMOR_POINTS, "MT")
    f0_hz = ground.FREQUENCY_HZ[true.argmax(axis=1)] * 10 ** random.normal(0, 0.04, len(points))
    a0 = true.max(axis=1) / PEAK_RATIO * 10 ** random.normal(0, 0.07, len(points))
    return points.assign(f0_hz=f0_hz.round(2), a0=a0.round(2))


def _meshes(random: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Felt intensities and residents on 500 m mesh cells."""
    lattice = np.mgrid[
        -ground.HALF_WIDTH_KM : ground.HALF_WIDTH_KM : 0.1,
        -ground.HALF_HEIGHT_KM : ground.HALF_HEIGHT_KM : 0.1,
    ]
    codes = np.unique(mesh.encode(*ground.to_degrees(*lattice.reshape(2, -1)), 9))
    codes = codes[shapely.contains_xy(ground.outline().buffer(-0.36), *ground.to_km(*mesh.centres(codes)))]
    lon, lat = mesh.centres(codes)
    residents = random.poisson(900 * _settled(*ground.to_km(lon, lat)) ** 2 + 10)
    replies = random.poisson(residents / 40)
    standard = 7.6 - 2 * np.log10(hypocentral_distance_km(*_FELT_EVENT, lon, lat))
    error = random.normal(0, np.sqrt(0.12**2 + 0.5**2 / np.maximum(replies, 1)))
    intensity = (standard + ground.true_increment(lon, lat) + error).round(2)
    felt = pd.DataFrame({"mesh": codes, "intensity": intensity, "responses": replies})
    return felt[(replies >= 3) & ~ground.in_hills(*ground.to_km(lon, lat))], pd.DataFrame(
        {"mesh": codes, "residents": residents}
    )


def _readings(random: np.random.Generator, stations: pd.DataFrame) -> pd.DataFrame:
    """One earthquake, at every other station and at twelve seismometers that the map does not know."""
    sites = pd.concat([stations[::2], _places(random, 12, "SM")[0]])
    lon, lat = sites["lon"].to_numpy(), sites["lat"].to_numpy()
    east, north = ground.to_km(lon, lat)
    on_rock = 7.4 - 2.1 * np.log10(hypocentral_distance_km(*_READ_EVENT, lon, lat))
    pattern = 0.2 * np.sin(0.4 * east - 0.5 * north) + random.normal(0, 0.1, len(sites))
    return sites.assign(intensity=(on_rock + pattern + 0.85 * ground.true_increment(lon, lat)).round(1))


def _houses(random: np.random.Generator, population: pd.DataFrame) -> pd.DataFrame:
    """A row per house, within its residents' mesh cell. The Old Town has most of the old ones."""
    cells = mesh.polygons(population["mesh"].to_numpy())
    bounds = shapely.bounds(cells).repeat(population["residents"] // _RESIDENTS_PER_HOUSE, axis=0)
    lon, lat = random.uniform(bounds[:, :2], bounds[:, 2:]).round(5).T
    from_old_town = np.hypot(*(np.column_stack(ground.to_km(lon, lat)) - _DISTRICTS["Old Town"]).T)
    old = random.random(len(lon)) < 0.15 + 0.7 * np.exp(-((from_old_town / 1.5) ** 2))
    return pd.DataFrame({"lon": lon, "lat": lat, "class": np.where(old, "old", "new")})


def _fragility() -> pd.DataFrame:
    intensity = np.arange(50, 71) / 10
    ratios = {f"{name} (%)": 100 * ndtr((intensity - median) / 0.4) for name, median in _MEDIANS.items()}
    return pd.DataFrame({"intensity": intensity, **ratios}).round(1)


def _elevation() -> str:
    """An ESRI ASCII grid in degrees."""
    cell, west, south, columns, rows = 0.001, 140.91, 31.935, 180, 130
    lon, lat = np.meshgrid(
        west + cell * (np.arange(columns) + 0.5), south + cell * (np.arange(rows)[::-1] + 0.5)
    )
    header = f"ncols {columns}\nnrows {rows}\nxllcorner {west}\nyllcorner {south}\ncellsize {cell}\n"
    heights = ground.elevation_m(*ground.to_km(lon, lat))
    return header + "".join(" ".join(f"{height:.1f}" for height in row) + "\n" for row in heights)


def _districts() -> str:
    cells = shapely.voronoi_polygons(
        shapely.MultiPoint(list(_DISTRICTS.values())), extend_to=ground.outline()
    )
    shapes = {
        name: next(cell for cell in cells.geoms if cell.contains(shapely.Point(centre))) & ground.outline()
        for name, centre in _DISTRICTS.items()
    }
    return _geojson("name", shapes)


def _geojson(column: str, shapes: dict[str, shapely.Geometry]) -> str:
    features = [
        {
            "type": "Feature",
            "properties": {column: name, "synthetic": True},
            "geometry": _in_degrees(shape).__geo_interface__,
        }
        for name, shape in shapes.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def _in_degrees(shape: shapely.Geometry) -> shapely.Geometry:
    return shapely.set_precision(shapely.transform(shape, ground.to_degrees, interleaved=False), 1e-6)
