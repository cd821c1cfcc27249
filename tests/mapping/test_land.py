"""Land and sea in synthetic ground files, laid over real places: the world's shoreline has its say."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine

from microzone import InputError
from microzone.gis.projection import from_degrees
from microzone.mapping.inputs.survey import read_survey
from microzone.mapping.pipeline import build, open_project

# The coast at Niigata runs to the north-east, with a plain behind it.
NIIGATA = (138.8, 37.75, 139.1, 38.0)
AT_SEA, POLDER, BEHIND_THE_BEACH = (138.85, 37.96), (139.02, 37.8), (138.95, 37.868)
MEXICO_CITY = (-99.25, 19.3, -99.05, 19.5)


def seaward(lon, lat):
    """Degrees of latitude beyond that coast."""
    return lat - 37.876 - 0.6 * (lon - 138.95)


@pytest.fixture
def grid_file(tmp_path):
    """grid_file(box, values): a raster in degrees of a function of longitude and latitude."""

    def written(box, values, step=0.002, name="grid"):
        west, south, east, north = box
        lon, lat = np.meshgrid(
            np.arange(west + step / 2, east, step), np.arange(north - step / 2, south, -step)
        )
        pixels, transform = np.float32(values(lon, lat) + 0 * lon), Affine(step, 0, west, 0, -step, north)
        path = tmp_path / f"{name}.tif"
        with rasterio.open(
            path, "w", "GTiff", *pixels.shape[::-1], 1, "EPSG:4326", transform, "float32"
        ) as file:
            file.write(pixels, 1)
        return path

    return written


def first_map(boundary=None, **ground):
    return build({"ground": ground, "map": {"cell_m": 400} | ({"boundary": boundary} if boundary else {})})


@pytest.mark.parametrize("sea_m", [0, -200, 255])
def test_a_polder_at_zero_is_land_and_the_sea_s_bed_is_no_slope(town, grid_file, sea_m):
    def height(lon, lat):
        polder = np.hypot(lon - POLDER[0], lat - POLDER[1]) < 0.04
        return np.where(seaward(lon, lat) > 0, sea_m, np.where(polder, 0, 1))

    result = first_map(elevation=grid_file(NIIGATA, height))
    assert np.isnan(town.at(result, *AT_SEA))
    assert town.at(result, *POLDER, "ground_vs30") == pytest.approx(180)
    assert town.at(result, *BEHIND_THE_BEACH, "ground_vs30") < 200


def test_a_valley_below_the_sea_s_level_is_land_with_its_own_slope(town, grid_file):
    imperial_valley = grid_file((-115.7, 32.7, -115.4, 32.95), lambda lon, lat: -70 + 1110 * (lat - 32.7))
    assert town.at(first_map(elevation=imperial_valley), -115.55, 32.73, "ground_vs30") == pytest.approx(
        300, rel=0.01
    )


@pytest.mark.parametrize("fill", [0, -999])
def test_the_fill_around_a_clipped_dem_is_no_cliff(town, grid_file, fill):
    city = shapely.Point(-99.15, 19.4).buffer(0.07)
    dem = grid_file(MEXICO_CITY, lambda lon, lat: np.where(shapely.contains_xy(city, lon, lat), 2240, fill))
    result = first_map(town.polygons({"city": city}), elevation=dem)
    assert np.nanmax(result.layers["ground_vs30"].values) == pytest.approx(180)


@pytest.mark.parametrize("water", [0, 600, 603])
def test_a_vs30_map_s_mark_for_water_does_not_tinge_the_shore(town, grid_file, water):
    vs30 = grid_file(NIIGATA, lambda lon, lat: np.where(seaward(lon, lat) > 0, water, 200), step=0.008)
    values = first_map(vs30=vs30).layers["ground_vs30"].values
    assert [np.nanmin(values), np.nanmax(values)] == pytest.approx([200, 200])


def test_the_sea_within_a_boundary_is_blank_whatever_marks_it_and_the_build_says_so(town, grid_file):
    vs30 = grid_file(NIIGATA, lambda lon, lat: np.where(seaward(lon, lat) > 0, 603, 200))
    result = first_map(town.polygons({"all": shapely.box(*NIIGATA)}), vs30=vs30)
    assert np.isnan(town.at(result, *AT_SEA)) and any("boundary is sea" in each for each in result.warnings)


@pytest.mark.parametrize("rise", [lambda inland: 300 * inland, lambda inland: 400 * (inland > 0.05)])
def test_a_velocity_that_fills_the_sea_and_the_plain_stays_on_the_plain(town, grid_file, rise):
    vs30 = grid_file(NIIGATA, lambda lon, lat: 180 + rise(np.maximum(-0.05 - seaward(lon, lat), 0)))
    result = first_map(vs30=vs30)
    assert np.isnan(town.at(result, *AT_SEA))
    assert town.at(result, *BEHIND_THE_BEACH, "ground_vs30") == pytest.approx(180)


def test_a_dem_shows_new_land_beyond_the_shoreline_and_the_key_overrides_both(town, grid_file):
    def height(lon, lat):
        return np.where((seaward(lon, lat) < 0) | (np.hypot(lon - AT_SEA[0], lat - AT_SEA[1]) < 0.012), 3, 0)

    dem, farther = grid_file(NIIGATA, height), (138.85, 37.99)
    places = np.transpose([AT_SEA, farther, POLDER])
    assert np.isfinite(town.at(first_map(elevation=dem), *places)).tolist() == [True, False, True]
    land = town.polygons({"land": shapely.Point(farther).buffer(0.01)})
    stated = build({"ground": {"elevation": dem}, "map": {"cell_m": 400, "land": land}})
    assert np.isfinite(town.at(stated, *places)).tolist() == [False, True, False]


@pytest.mark.parametrize("with_dem", [True, False])
def test_sites_offshore_make_no_land_and_are_told(town, grid_file, with_dem):
    sites = town.sites(12).eval("lon = lon + 3.92\nlat = lat + 2.78")
    offshore = town.sites(3, prefix="O").assign(lon=[138.93, 138.94, 138.95], lat=[37.88, 37.885, 37.895])
    dem = grid_file(NIIGATA, lambda lon, lat: np.where(seaward(lon, lat) > 0, 0, 2))
    tables = {"map": {"reach_m": 40_000, "cell_m": 500}, "ground": {"elevation": dem} if with_dem else {}}
    lon, lat = np.meshgrid(np.linspace(138.82, 139.08, 60), np.linspace(37.77, 37.98, 60))
    lands = []
    for table in (sites, pd.concat([sites, offshore])):
        survey = read_survey(open_project(town.project(table, **tables))[0])
        grid = survey.frame.grid
        lands.append(grid.sample(survey.frame.may_be_mapped, *from_degrees(grid.crs, lon, lat)))
    np.testing.assert_array_equal(*lands)
    assert 0.3 < lands[0].mean() < 0.7
    assert any("open sea: 3" in each.en for each in survey.notices)


def test_a_lake_s_level_surface_is_water(town, shared):
    biwa = town.polygons({"Biwa": shapely.box(135.9, 35.05, 136.25, 35.35)})
    result = first_map(biwa, elevation=shared / "data/kansai/elevation_250m.tif")
    assert np.isfinite(town.at(result, [136.1, 136.15], [35.28, 35.1])).tolist() == [False, True]


def test_tiles_on_both_sides_of_180_degrees_make_one_first_map(town, grid_file, tmp_path):
    for west in (179.9, -180):
        grid_file((west, -16.9, west + 0.1, -16.8), lambda lon, lat: 5, name=f"tile{west:.0f}")
    result = first_map(elevation=tmp_path / "tile*.tif")
    assert town.at(result, [179.95, -179.95], -16.85, "ground_vs30") == pytest.approx([180, 180])


def test_a_dem_that_is_all_sea_is_named(grid_file):
    with pytest.raises(InputError, match=r"grid.tif.*No land"):
        first_map(elevation=grid_file(MEXICO_CITY, lambda lon, lat: 0))


def test_with_the_ground_model_off_the_map_still_stops_at_the_coast(town, grid_file):
    sites = town.sites(12).assign(
        lon=lambda table: table["lon"] + 3.85, lat=lambda table: table["lat"] + 2.72
    )
    dem, keys = grid_file(NIIGATA, lambda lon, lat: 1), {"reach_m": 30_000, "cell_m": 1000}
    result = town.build(sites, ground={"elevation": dem}, model={"ground": False}, map=keys)
    assert np.isnan(town.at(result, 138.78, 37.96)) and np.isfinite(town.at(result, *POLDER))


def test_japan_s_lowlands_at_zero_are_mapped(town, shared):
    nobi = town.polygons({"Nobi": shapely.box(136.6, 34.95, 136.9, 35.25)})
    result = first_map(nobi, elevation=shared / "data/japan/elevation_250m.tif")
    lon, lat = np.meshgrid(np.linspace(136.72, 136.82, 20), np.linspace(35.1, 35.2, 20))
    assert (town.at(result, lon, lat, "ground_vs30") < 240).all()
    assert np.isnan(town.at(result, 136.77, 34.97))
