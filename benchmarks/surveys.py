"""Synthetic surveys with a known covariance."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

SIDE_M = 20_000.0
RANGE_M, FIELD_VARIANCE, NUGGET = 5_000.0, 0.09, 0.01
ORIGIN = (-60_000.0, -160_000.0)
"""In EPSG:6674."""


def field(xy: np.ndarray) -> np.ndarray:
    """A sum of waves with an exponential covariance, which costs the same for any number of sites."""
    random = np.random.default_rng(0)
    count = 600
    waves = random.normal(size=(count, 2)) / np.abs(random.normal(size=(count, 1))) * 3 / RANGE_M
    total = np.zeros(len(xy))
    for wave, phase in zip(waves, random.uniform(0, 2 * np.pi, count), strict=True):
        total += np.cos(xy @ wave + phase)
    return np.sqrt(2 * FIELD_VARIANCE / count) * total


def survey(count: int) -> tuple[np.ndarray, np.ndarray]:
    random = np.random.default_rng(count)
    xy = random.uniform(0, SIDE_M, (count, 2))
    return xy, 1 + field(xy) + random.normal(0, np.sqrt(NUGGET), count)


def increments_project(folder: Path, sites: int, side: int) -> Path:
    """A project that maps the survey on `side` by `side` cells."""
    xy, value = survey(sites)
    rows = np.column_stack([np.arange(sites), xy + ORIGIN, value])
    np.savetxt(
        folder / "survey.csv",
        rows,
        "S%d,%.2f,%.2f,%.4f",
        header="site,easting,northing,increment",
        comments="",
    )
    west, south = ORIGIN
    ring = [[west + x * SIDE_M, south + y * SIDE_M] for x, y in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]
    (folder / "boundary.geojson").write_text(f'{{"type": "Polygon", "coordinates": [{ring}]}}')
    (folder / "microzone.toml").write_text(
        'title = "Synthetic benchmark"\nsynthetic = true\n'
        f'[map]\ncrs = "EPSG:6674"\ncell_m = {SIDE_M / side}\n'
        'boundary = "boundary.geojson"\nboundary_crs = "EPSG:6674"\n'
        '[[sources]]\nkind = "increments"\npath = "survey.csv"\ncrs = "EPSG:6674"\nreference = 600\n'
    )
    return folder / "microzone.toml"


def with_terrain(project: Path) -> Path:
    """Give an `increments_project` a DEM of 50 m, which is low and flat where the field is high."""
    _write_raster(project.with_name("dem.asc"), 50, lambda xy: 60 * 10 ** -field(xy))
    project.write_text(project.read_text() + '[ground]\nelevation = "dem.asc"\ncrs = "EPSG:6674"\n')
    return project


def with_earthquake(project: Path, readings: int = 0) -> Path:
    """Give an `increments_project` a scenario, with so many readings in and around the town."""
    from microzone.gis.projection import to_degrees

    epicentre = np.array([SIDE_M / 2, -SIDE_M])
    lon, lat = to_degrees(6674, *(epicentre + ORIGIN))
    scenario = f'[[scenarios]]\nname = "quake"\nmagnitude = 6.8\nlon = {lon}\nlat = {lat}\ndepth_km = 12\n'
    if readings:
        random = np.random.default_rng(readings)
        xy = SIDE_M / 2 + random.normal(0, 1.5 * SIDE_M, (readings, 2))
        km = np.hypot(np.linalg.norm(xy - epicentre, axis=1) / 1000, 12)
        intensity = 8 - 2 * np.log10(km) + field(xy) + random.normal(0, 0.2, readings)
        np.savetxt(
            project.with_name("readings.csv"),
            np.column_stack([np.arange(readings), *to_degrees(6674, *(xy + ORIGIN).T), intensity]),
            "R%d,%.5f,%.5f,%.1f",
            header="site,lon,lat,intensity",
            comments="",
        )
        scenario += 'observed = "readings.csv"\n'
    project.write_text(project.read_text() + scenario)
    return project


def with_buildings(project: Path, count: int) -> Path:
    """Give an `increments_project` a hundred districts, and the footprints of houses with a fragility."""
    import geopandas as gpd
    import shapely

    def save(name: str, corners: np.ndarray, side_m: float) -> None:
        squares = shapely.box(*(corners + ORIGIN).T, *(corners + ORIGIN + side_m).T)
        names = {"name": np.arange(len(corners)).astype(str)}
        gpd.GeoDataFrame(names, geometry=squares, crs=6674).to_file(project.with_name(name))

    save("districts.gpkg", np.indices((10, 10)).reshape(2, -1).T * SIDE_M / 10, SIDE_M / 10)
    save("houses.gpkg", np.random.default_rng(count).uniform(0, SIDE_M - 10, (count, 2)), 10)
    project.write_text(
        project.read_text() + '[districts]\npath = "districts.gpkg"\nname = "name"\n'
        '[[exposure]]\nname = "houses"\npath = "houses.gpkg"\nfragility = { median = 6.3, sd = 0.4 }\n'
    )
    return project


def _write_raster(path: Path, cell_m: float, values: Callable[[np.ndarray], np.ndarray]) -> None:
    along = np.arange(cell_m / 2, SIDE_M, cell_m)
    cells = values(np.stack(np.meshgrid(along, along[::-1]), axis=-1).reshape(-1, 2)).reshape(len(along), -1)
    corner = f"xllcorner {ORIGIN[0]}\nyllcorner {ORIGIN[1]}"
    header = f"ncols {len(along)}\nnrows {len(along)}\n{corner}\ncellsize {cell_m}"
    np.savetxt(path, cells, "%.1f", header=header, comments="")


def in_hills(xy: np.ndarray) -> np.ndarray:
    """The rock along the south of `dense_vs30_project`, whose spurs reach into the plain."""
    return xy[:, 1] < 4500 + 900 * np.sin(xy[:, 0] / 700) + 700 * np.sin(xy[:, 0] / 2900)


def dense_vs30_project(folder: Path, soundings: int = 7400) -> Path:
    """A city's soundings, crowded into some suburbs and several to a plot, with a Vs30 map of 800 m.

    All stand on the plain, of about 200 m/s. Those at the foot of the hills fall in the map's rock cells.
    """
    random = np.random.default_rng(soundings)
    suburbs = random.uniform((2000, 4500), (18_000, 17_000), (60, 2))
    sizes, spreads_m = random.lognormal(0, 1.2, len(suburbs)), random.uniform(150, 800, (len(suburbs), 1))
    suburb = random.choice(len(suburbs), 2 * soundings, p=sizes / sizes.sum())
    plots = suburbs[suburb] + spreads_m[suburb] * random.normal(size=(len(suburb), 2))
    plots[::25] = random.uniform(0, SIDE_M, plots[::25].shape)
    xy = np.repeat(plots, random.geometric(0.6, len(plots)), axis=0)
    xy += random.normal(0, 8, xy.shape)
    xy = xy[~in_hills(xy)][:soundings]
    vs30 = 200 * 10 ** (0.2 * field(xy) + random.normal(0, 0.025, soundings))
    np.savetxt(
        folder / "soundings.csv",
        np.column_stack([np.arange(soundings), xy + ORIGIN, vs30]),
        "S%d,%.1f,%.1f,%.0f",
        header="site,easting,northing,vs30",
        comments="",
    )
    _write_raster(folder / "vs30.asc", 800, lambda at: np.where(in_hills(at), 1000, 190 + at[:, 1] / 300))
    (folder / "microzone.toml").write_text(
        'title = "Synthetic benchmark"\nsynthetic = true\n'
        '[map]\ncrs = "EPSG:6674"\ncell_m = 50\ncoast = false\n'
        '[[sources]]\nkind = "vs30"\npath = "soundings.csv"\ncrs = "EPSG:6674"\n'
        '[ground]\nvs30 = "vs30.asc"\ncrs = "EPSG:6674"\n'
    )
    return folder / "microzone.toml"


def mesh_project(folder: Path, cells: int, covariate_rows: int) -> Path:
    """Questionnaire cells of 250 m, with a table in J-SHIS's layout as the covariate."""
    from microzone.gis import mesh

    random = np.random.default_rng(0)

    def block(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        row, column = np.divmod(np.arange(count), int(np.sqrt(count)))
        lon, lat = 135 + (column + 0.5) / 320, 34 + (row + 0.5) / 480
        return mesh.encode(lon, lat, 10), lon, lat

    def vs30(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return 350 * np.exp(0.4 * np.sin(170 * lon) * np.cos(230 * lat))

    codes, lon, lat = block(covariate_rows)
    with (folder / "ground.csv").open("w") as file:
        file.write("# synthetic\n# CODE, JCODE, AVS, ARV, AVS_EB, AVS_REF\n")
        file.writelines(
            f"{code}, 1, {avs:.1f}, 1.0000, -, 0\n" for code, avs in zip(codes, vs30(lon, lat), strict=True)
        )
    codes, lon, lat = block(cells)
    replies = random.integers(3, 12, cells)
    ground = field(np.column_stack([lon * 92e3, lat * 111e3])) - np.log10(vs30(lon, lat) / 350)
    intensity = 4 + ground + random.normal(0, 0.6 / np.sqrt(replies))
    with (folder / "felt.csv").open("w") as file:
        file.write("mesh,intensity,standard_intensity,responses\n")
        file.writelines(f"{c},{i:.2f},4,{r}\n" for c, i, r in zip(codes, intensity, replies, strict=True))
    (folder / "microzone.toml").write_text(
        'title = "Synthetic benchmark"\nsynthetic = true\n[map]\ncell_m = 125\n'
        '[[sources]]\nkind = "questionnaire"\npath = "felt.csv"\n'
        '[[covariates]]\nname = "vs30"\npath = "ground.csv"\ncolumn = "AVS"\n'
    )
    return folder / "microzone.toml"
