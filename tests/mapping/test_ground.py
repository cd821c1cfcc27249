"""The ground model on a synthetic coast: sea in the west, then a plain, then mountains."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine

from microzone import InputError
from microzone.gis import mesh
from microzone.gis.projection import from_degrees, to_degrees
from microzone.ground.amplification import vs30_increment
from microzone.ground.model import ERRORS
from microzone.mapping.inputs.survey import read_survey
from microzone.mapping.pipeline import build, open_project

SEA, PLAIN, MOUNTAIN = ((lon, 35.04) for lon in (134.96, 135.04, 135.17))
BOX = shapely.box(134.94, 34.99, 135.2, 35.09)
METRES_PER_DEGREE = 91_200


def height(lon, sea=0.0):
    return np.where(lon < 134.99, sea, 2 + 0.1 * METRES_PER_DEGREE * np.maximum(lon - 135.11, 0))


def raster(path, values=height, crs=4326, west=134.88, east=135.26):
    (left, right), (bottom, top) = from_degrees(crs, [west, east], [34.94, 35.14])
    step = (top - bottom) / 120
    x, y = np.meshgrid(np.arange(left, right, step) + step / 2, np.arange(top, bottom, -step) - step / 2)
    pixels = values(to_degrees(crs, x, y)[0]).astype(np.float32)
    shape = dict(zip(("height", "width"), pixels.shape, strict=True))
    with rasterio.open(
        path,
        "w",
        "GTiff",
        **shape,
        count=1,
        dtype="float32",
        crs=f"EPSG:{crs}",
        transform=Affine(step, 0, left, 0, -step, top),
    ) as file:
        file.write(pixels, 1)
    return path


@pytest.fixture
def coast(town):
    """coast(sites=..., **tables): a build within a boundary that holds sea, plain and mountains."""

    def built(sites=None, reference=600, **tables):
        tables.setdefault("ground", {"elevation": raster(town.folder / "dem.tif")})
        tables["map"] = {"boundary": town.polygons({"all": BOX}), "cell_m": 250} | tables.get("map", {})
        if sites is None:
            return build(tables)
        return town.build(sources=[town.source(sites, reference=reference)], **tables)

    return built


@pytest.mark.parametrize(("crs", "sea"), [(4326, 0), (3857, -9999), (6674, -80)])
def test_a_ground_with_no_sources_gives_a_first_map_in_true_metres(town, coast, crs, sea):
    dem = raster(town.folder / "dem.tif", lambda lon: height(lon, sea), crs)
    # The real place is inland, where a depth would be a rift's floor.
    result = coast(ground={"elevation": dem}, map={"coast": sea != -80})
    assert np.isnan(town.at(result, *SEA))
    assert [town.at(result, *at, "ground_vs30") for at in (PLAIN, MOUNTAIN)] == pytest.approx(
        [180, 620], rel=0.01
    )
    assert town.at(result, *PLAIN) == pytest.approx(vs30_increment(180), abs=0.01)
    assert town.at(result, *PLAIN, sd=True) > 0.35
    assert any("ground model's alone" in warning for warning in result.warnings)
    assert result.sites.empty and len(result.next_sites) == 10
    assert result.next_sites["lon"].min() < 135.1 < 135.13 < result.next_sites["lon"].max()


@pytest.mark.slow
def test_a_first_map_takes_the_ground_s_extent_and_is_written(town):
    result = build(
        {"ground": {"elevation": raster(town.folder / "dem.tif")}, "map": {"cell_m": 500}},
        town.folder / "out",
    )
    assert town.at(result, 135.24, 35.12) < 0.2
    assert {"map.html", "report.html", "sheet.pdf", "ground_vs30.tif"} <= {
        file.name for file in result.folder.iterdir()
    }


def test_tiles_join_without_a_seam(town, coast):
    raster(town.folder / "tile1.tif", east=135.15)
    raster(town.folder / "tile2.tif", west=135.15)
    tiled = coast(ground={"elevation": town.folder / "tile*.tif"})
    np.testing.assert_allclose(
        tiled.layers["increment"].values, coast().layers["increment"].values, atol=0.02
    )


def test_a_void_in_the_mountains_and_land_beyond_the_dem_are_not_sea(town, coast):
    holed = raster(
        town.folder / "holed.tif",
        lambda lon: np.where(np.abs(lon - 135.15) < 0.01, -9999, height(lon)),
        east=135.18,
    )
    result = coast(town.sites(30), ground={"elevation": holed}, map={"reach_m": 20_000})
    assert np.isfinite([town.at(result, lon, 35.04) for lon in (135.15, 135.195)]).all()
    assert any("Vs30 is unknown" in warning for warning in result.warnings)


@pytest.mark.slow
def test_unsurveyed_mountains_follow_the_ground_below_every_site(town, coast):
    sites = town.sites(40).query("lon < 135.085")
    result = coast(sites)
    assert town.at(result, *MOUNTAIN) < sites["increment"].min() - 0.3
    assert town.at(result, *MOUNTAIN) == pytest.approx(
        town.at(result, *MOUNTAIN, "ground_increment"), abs=0.1
    )
    assert town.at(result, *MOUNTAIN, sd=True) > 0.35 > 0.2 > town.at(result, *PLAIN, sd=True)
    assert town.at(result, *PLAIN) == pytest.approx(town.truth(*PLAIN), abs=0.1)
    assert "ground_vs30" not in coast(sites, model={"ground": False}).layers


def test_the_sites_update_the_weight_of_the_ground(town, coast):
    def vs30(lon):
        return 300 * 1.8 ** np.sin(400 * lon)

    sites = town.sites(80)
    sites["increment"] = 0.5 * vs30_increment(vs30(sites["lon"])) + np.random.default_rng(0).normal(
        0, 0.03, 80
    )
    fit = coast(sites, ground={"vs30": raster(town.folder / "vs30.tif", vs30)}).layers["increment"].fit
    assert fit.ground.weight == pytest.approx(0.5, abs=0.1) and fit.ground.explained > 0.8
    assert fit.blocks.loo_rmse < 0.4 * fit.blocks.mean_rmse


def test_the_ground_ties_a_regional_mean_to_a_velocity(town, coast):
    sites = town.sites(30).query("lon < 135.08")
    sites["increment"] -= sites["increment"].mean()
    relative, tied = (coast(sites, "regional-mean", map=keys) for keys in ({}, {"reference": 400}))
    assert relative.reference_vs30[0] == pytest.approx(180, rel=0.03)
    assert any("comes from the ground model, and may be wrong by 0.20" in each for each in tied.warnings)
    assert town.at(tied, *PLAIN) - town.at(relative, *PLAIN) == pytest.approx(
        vs30_increment(180, 400), abs=0.02
    )
    assert town.at(tied, *PLAIN, sd=True) ** 2 - town.at(relative, *PLAIN, sd=True) ** 2 >= 0.2**2


def test_each_cell_takes_the_best_vs30_there_is(town, coast):
    units = {"clay": shapely.box(135, 34.9, 135.06, 35.2), "後背湿地": shapely.box(135.06, 34.9, 135.1, 35.2)}
    ground = {
        "elevation": raster(town.folder / "dem.tif"),
        "vs30": raster(town.folder / "vs30.tif", lambda lon: 0 * lon + 222, east=135.02),
    }
    result = coast(ground=ground, geology={"path": town.polygons(units, "units"), "vs30": {"Clay": 133}})
    found = [town.at(result, lon, 35.04, "ground_vs30") for lon in (135.01, 135.04, 135.08, 135.17)]
    assert found == pytest.approx([222, 133, 10**2.19 * 2**0.038 * 10**-0.041, 620], rel=0.01)
    assert list(result.ground.shares) == ["map", "geology", "landform", "slope"]


def test_a_geology_s_column_gives_vs30_and_a_bad_cell_is_named(town, coast):
    halves = [shapely.box(134.9, 34.9, 135.1, 35.2), shapely.box(135.1, 34.9, 135.3, 35.2)]
    geology = {
        "data": gpd.GeoDataFrame({"u": ["a", "b"], "V": ["150", "700"]}, geometry=halves, crs=4326),
        "unit": "u",
        "vs30": "V",
    }
    assert town.at(coast(ground={}, geology=geology), *MOUNTAIN, "ground_vs30") == pytest.approx(700)
    geology["data"]["V"] = ["150", "fast"]
    with pytest.raises(InputError, match="row 2: V is 'fast'"):
        coast(ground={}, geology=geology)


@pytest.mark.slow
def test_a_j_shis_table_needs_no_column_named(town, coast):
    codes = np.unique(mesh.encode(*np.mgrid[135:135.2:0.002, 35:35.09:0.002].reshape(2, -1), 10))
    inland = mesh.centres(codes)[0] > 135.1
    table = pd.DataFrame(
        {"CODE": codes, "JCODE": np.where(inland, 1, 16), "AVS": np.where(inland, 555, 166), "ARV": 1}
    )
    (path := town.folder / "Z.csv").write_text(
        "#\n# CODE, JCODE, AVS, ARV\n" + table.to_csv(index=False, header=False)
    )
    by_velocity, by_class = coast(ground={"vs30": path}), coast(ground={}, geology={"path": path})
    assert town.at(by_velocity, *MOUNTAIN, "ground_vs30") == pytest.approx(555)
    assert town.at(by_class, *PLAIN, "ground_vs30") == pytest.approx(260, rel=0.01)


def test_the_ground_at_a_site_is_averaged_over_its_position_s_error(town):
    step = raster(town.folder / "vs30.tif", lambda lon: np.where(lon < 135.05, 150, 600))
    sites = town.sites(6).assign(lon=135.047, position_sd_m=[0, 0, 0, 3000, 3000, 3000])
    ground = read_survey(open_project(town.project(sites, ground={"vs30": step}))[0]).ground
    soft = vs30_increment(150)
    assert ground.increment.at_sites["survey"] == pytest.approx([soft] * 3 + [soft / 2] * 3, abs=0.1)
    assert np.sqrt(ground.position_variance["survey"]) == pytest.approx([0] * 3 + [soft / 2] * 3, abs=0.05)


@pytest.mark.parametrize(
    ("key", "values", "west", "words"),
    [
        ("vs30", lambda lon: 0 * lon + 0.3, 134.88, "no velocity in m/s"),
        ("elevation", lambda lon: 100 * height(lon), 134.88, "heights in metres"),
        ("elevation", height, 135.24, "no value on the map"),
    ],
)
def test_a_wrong_ground_file_is_named(town, coast, key, values, west, words):
    with pytest.raises(InputError, match=f"wrong.tif.*{words}"):
        coast(ground={key: raster(town.folder / "wrong.tif", values, west=west)})


def test_far_from_every_site_the_error_is_the_ground_model_s(town):
    uniform = raster(town.folder / "vs30.tif", lambda lon: 0 * lon + 300, east=136)
    boundary = town.polygons({"all": shapely.box(135, 35, 135.9, 35.08)})
    result = town.build(ground={"vs30": uniform}, map={"boundary": boundary, "cell_m": 1000})
    assert town.at(result, 135.85, 35.04, sd=True) >= ERRORS["map"] > 3 * town.at(result, *PLAIN, sd=True)


@pytest.mark.slow
def test_ground_that_no_site_stands_on_is_not_tied_to_the_sites(town, coast):
    sites = town.sites(30).assign(lon=lambda table: table["lon"] + 0.1)
    result = coast(sites, ground={"elevation": raster(town.folder / "west.tif", east=135.07)})
    assert np.nanmax(result.layers["increment"].values) < sites["increment"].max() + 0.1
    assert any("no site stands" in warning for warning in result.warnings)


@pytest.mark.slow
def test_only_known_ground_carries_the_map_beyond_the_sites_reach(town):
    west = raster(town.folder / "vs30.tif", lambda lon: 0 * lon + 300, east=135.1)
    plain, grounded = town.build(), town.build(ground={"vs30": west})
    lon = np.linspace(134.8, 135.3, 500)
    without, with_ground = (lon[np.isfinite(town.at(each, lon, 35.04))] for each in (plain, grounded))
    assert with_ground.min() < without.min() - 0.01
    assert with_ground.max() == pytest.approx(without.max(), abs=0.004)


def test_a_first_map_says_how_much_it_leaves_blank_and_what_its_mean_stands_for(town, coast):
    west = raster(town.folder / "vs30.tif", lambda lon: 0 * lon + 300, east=135.07)
    result = coast(ground={"vs30": west}, map={"reference": "regional-mean"})
    assert int(re.search(r"leave out (\d+)%", " ".join(result.warnings))[1]) == pytest.approx(50, abs=2)
    assert result.reference_vs30[0] == pytest.approx(300, rel=1e-3)


def test_a_method_that_cannot_follow_the_ground_says_so(town, coast):
    result = coast(town.sites(12), model={"method": "inverse-distance"})
    assert any("only kriging follows" in warning for warning in result.warnings)
