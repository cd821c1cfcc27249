"""A map does not depend on how its project was written. Seeded synthetic towns, read from written rasters."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine
from scipy.ndimage import map_coordinates

import microzone
from microzone.gis.projection import reproject, to_degrees
from microzone.ground.amplification import vs30_increment

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::microzone.MicrozoneWarning")]

CRS, ORIGIN, SIDE_M, FOOT_M = "EPSG:32654", np.array([500_000.0, 3_540_000.0]), 8000, 0.3048
"""In the open Pacific, so that only the town's own files say where its coast is."""
SMALL = 0.03
TOWNS = {
    "plain-proxies": {"counts": {"hv": 40, "vs30": 25}},
    "hilly-coast-proxies": {"counts": {"hv": 60, "vs30": 60}, "ground": "elevation", "coastal": True},
    "hilly-few-stations": {"counts": {"increments": 25, "hv": 50, "vs30": 12}, "ground": "elevation"},
    "dense-coarse-map": {"counts": {"vs30": 700}, "ground": "vs30"},
}


@dataclass
class Town:
    """Sea in the west, a plain, and hills in the north. Positions are metres from its south-west corner."""

    folder: object
    seed: int
    counts: dict
    ground: str = ""
    coastal: bool = False

    def inland_m(self, xy):
        return xy[:, 0] - 1500 - 300 * np.sin(xy[:, 1] / 900) if self.coastal else np.full(len(xy), 5000)

    def uphill_m(self, xy):
        return xy[:, 1] - 5200 - 400 * np.sin(xy[:, 0] / 700) if self.ground else np.full(len(xy), -5000)

    def vs30(self, xy):
        waves = np.random.default_rng(self.seed).normal(0, 1 / 900, (2, 6))
        return np.where(self.uphill_m(xy) > 0, 750, 220) * 10 ** (0.05 * np.sin(xy @ waves + 1).sum(axis=1))

    def sites(self, kind, count, seed=0, xy=None):
        random = np.random.default_rng([self.seed, seed, len(kind)])
        if xy is None:
            xy = random.uniform(500, SIDE_M - 500, (5 * count, 2))
            xy = xy[(self.inland_m(xy) > 100) & (self.uphill_m(xy) < 0)][:count]
        vs30 = self.vs30(xy) * 10 ** random.normal(0, 0.03, count)
        values = {
            "vs30": {"vs30": vs30},
            "hv": {"f0_hz": (vs30 / 160) ** 2, "a0": random.uniform(3.5, 5, count)},
            "increments": {"increment": vs30_increment(vs30) + random.normal(0, 0.15, count)},
        }[kind]
        codes = [f"{kind}{seed}-{number}" for number in range(count)]
        return pd.DataFrame(
            {"site": codes, "easting": xy[:, 0] + ORIGIN[0], "northing": xy[:, 1] + ORIGIN[1]} | values
        )

    @cached_property
    def tables(self):
        return {kind: self.sites(kind, count) for kind, count in self.counts.items()}

    def ground_file(self, feet):
        step_m, name = (100, "elevation") if self.ground == "elevation" else (800, "vs30")
        along = np.arange(-4000, SIDE_M + 4000, step_m) + step_m / 2
        xy = np.stack(np.meshgrid(along, along[::-1]), axis=-1).reshape(-1, 2)
        heights = 2 + 0.002 * self.inland_m(xy) + 0.15 * np.maximum(self.uphill_m(xy), 0)
        values = heights if name == "elevation" else np.where(self.uphill_m(xy) > 0, 750, 250)
        values = np.where(self.inland_m(xy) > 0, values, np.nan).reshape(len(along), -1).astype("float32")
        path, corner = self.folder / f"{name}{feet}.tif", ORIGIN + np.array([-4000, SIDE_M + 4000])
        transform, feet = Affine(step_m, 0, corner[0], 0, -step_m, corner[1]), feet and name == "elevation"
        with rasterio.open(path, "w", "GTiff", *values.shape, 1, CRS, transform, "float32", np.nan) as file:
            file.write(values / FOOT_M if feet else values, 1)
            file.units = ["ft" if feet else "m" if name == "elevation" else "m/s"]
        return {name: path}

    def build(self, tables=None, crs=CRS, feet=False, margin_m=0, more=(), scenario=False, **keys):
        """The written rasters at `points`."""
        out = self.folder / f"out{len(list(self.folder.iterdir()))}"
        box = shapely.box(*(ORIGIN + margin_m), *(ORIGIN + SIDE_M - margin_m))
        gpd.GeoSeries([box], crs=CRS).to_file(boundary := out.with_suffix(".gpkg"))
        sources = [
            {"kind": kind, "data": table, "crs": crs, "reference": 600}
            for kind, table in (tables or self.tables).items()
        ]
        project = {
            "synthetic": True,
            "map": {"boundary": boundary, "cell_m": 100, "crs": CRS} | keys.pop("map", {}),
            "sources": [*sources, *more],
            "ground": self.ground_file(feet) if self.ground else {},
        }
        if scenario:
            quake = {"magnitude": 6.5, "lon": 141.2, "lat": 32.1, "depth_km": 12}
            project["scenarios"] = [quake | {"name": method, "method": method} for method in METHODS]
        microzone.build(project, out, only="rasters")
        return pd.DataFrame({file.stem: self.read(file) for file in out.glob("in*.tif")})

    @cached_property
    def points(self):
        """The centres of some cells."""
        return np.mgrid[150:SIDE_M:200, 150:SIDE_M:200].reshape(2, -1).T.astype(float)

    def read(self, file):
        """Between the cells' centres, so that maps on different grids compare."""
        with rasterio.open(file) as raster:
            column, row = ~raster.transform * reproject(CRS, raster.crs.to_wkt(), *(self.points + ORIGIN).T)
            place = np.round([row - 0.5, column - 0.5], 6)
            return map_coordinates(raster.read(1, masked=True).filled(np.nan), place, order=1, cval=np.nan)

    @cached_property
    def map(self):
        return self.build()

    @property
    def off_edges(self):
        """Farther from the foot of the hills and from the coast than a cell of the ground's file."""
        return (np.abs(self.uphill_m(self.points)) > 1200) & (self.inland_m(self.points) > 800)


METHODS = ("stochastic", "si-midorikawa")


@pytest.fixture(scope="module", params=TOWNS)
def town(request, tmp_path_factory, increment_only):
    seed = list(TOWNS).index(request.param)
    return Town(tmp_path_factory.mktemp(request.param), seed, **TOWNS[request.param])


def change(town, other, where=slice(None), layer="increment"):
    difference = (other[layer] - town.map[layer])[where].dropna()
    assert len(difference) > 100
    return difference.abs().max()


def test_the_order_of_rows_and_of_proxies_changes_nothing(town):
    kinds = sorted(town.tables, key=lambda kind: kind != "vs30")
    turned = town.build({kind: town.tables[kind].sample(frac=1, random_state=0) for kind in kinds})
    pd.testing.assert_frame_equal(turned, town.map, check_like=True, atol=1e-6, rtol=0)


def test_other_coordinates_units_and_cells_change_little(town):
    def in_degrees(table):
        lon, lat = to_degrees(CRS, table["easting"], table["northing"])
        return table.drop(columns=["easting", "northing"]).assign(lon=lon, lat=lat)

    tables = {kind: in_degrees(table) for kind, table in town.tables.items()}
    other = town.build(tables, "EPSG:4326", feet=True, map={"crs": "EPSG:6678", "cell_m": 50})
    assert change(town, other, town.off_edges) <= SMALL


def test_the_reference_ground_is_one_constant_and_nothing_in_a_scenario(town):
    site = f"site:{next(iter(town.tables.values()))['site'][3]}"
    references = [("regional-mean", 3000), (site, 300), ("seismic-bedrock",), (1800,)][town.seed]
    first = town.build(scenario=True)
    for reference in references:
        difference = (town.build(scenario=True, map={"reference": reference}) - first).dropna()
        assert np.ptp(difference["increment"]) < 1e-3 < abs(difference["increment"].mean())
        assert difference[[f"intensity_{method}" for method in METHODS]].abs().max(axis=None) < 1e-3


def test_rows_given_twice_count_once(town):
    kind, table = list(town.tables.items())[-1]
    twice = {
        each: pd.concat([rows, rows.assign(site=rows["site"] + "b")]) for each, rows in town.tables.items()
    }
    again = {"name": "again", "kind": kind, "data": table, "crs": CRS, "reference": 600}
    other = town.build(twice, more=[again])
    assert change(town, other) <= SMALL
    assert (other["increment_sd"] - town.map["increment_sd"]).min() > -1e-3


@pytest.mark.parametrize("how", ["three more", "moved"])
def test_a_few_sites_change_the_map_little_and_only_near_them(town, how):
    kind, table = list(town.tables.items())[-1]
    if how == "moved":
        rows = table["northing"].nlargest(max(1, len(table) // 50)).index
        changed, table = table.loc[rows], table.copy()
        table.loc[rows, "northing"] += 200
    else:
        # Two of them are 200 m offshore, where there is a shore.
        xy = np.array([[1300 + 300 * np.sin(y / 900), y] for y in (2000, 3000)] + [[6000, 1500]])
        table = pd.concat([table, changed := town.sites(kind, 3, 1, xy)])
    other = town.build(town.tables | {kind: table})
    xy = changed[["easting", "northing"]].to_numpy() - ORIGIN
    far = np.linalg.norm(town.points[:, None] - xy, axis=2).min(axis=1) > 2000
    assert change(town, other, far) <= 2 * SMALL
    sea = town.inland_m(town.points) < -500
    assert other["increment"][sea].isna().all()
    if town.ground:
        rock, soil = (other["increment"][side * town.uphill_m(town.points) > 1200] for side in (1, -1))
        assert rock.max() < soil.median() - 0.4


def test_a_tighter_boundary_changes_little_inside_it(town):
    assert change(town, town.build(margin_m=2000)) <= SMALL
