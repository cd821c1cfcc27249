"""The map's extent, and its coast where no ground file shows one."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import ndimage

from microzone.gis.projection import from_degrees
from microzone.mapping.inputs.survey import read_survey
from microzone.mapping.pipeline import open_project

YUMESHIMA, KANSAI_AIRPORT, MID_BAY = (135.385, 34.65), (135.24, 34.43), (135.2, 34.55)


def frame_of(project):
    return read_survey(open_project(project)[0]).frame


def kept(frame, *places):
    xy = from_degrees(frame.grid.crs, *np.transpose(places))
    return frame.grid.sample(frame.may_be_mapped, *xy, outside=False).tolist()


def test_the_sea_is_cut_away_but_not_the_reclaimed_land_that_districts_show(town, shared):
    sites, keys = town.sites(12).eval("lon = lon + 0.45\nlat = lat - 0.45"), {"reach_m": 40_000}
    wards = {"path": shared / "data/osaka/municipalities.geojson", "name": "N03_004"}
    frame = frame_of(town.project(sites, map=keys, districts=wards))
    assert kept(frame, YUMESHIMA, KANSAI_AIRPORT, MID_BAY) == [True, True, False]
    box = town.polygons({"box": shapely.box(135.1, 34.4, 135.6, 34.7)})
    assert kept(frame_of(town.project(sites, map={"boundary": box})), MID_BAY, (135.5, 34.6)) == [False, True]


def test_the_extent_ignores_the_order_of_sources_and_repeated_rows(town):
    stations = town.source(town.sites(20), "stations")
    replies = town.sites(60, seed=1).eval("lon = 135 + 4 * (lon - 135)").assign(intensity=3.0)
    felt = town.source(
        replies.drop(columns="increment"),
        "felt",
        kind="questionnaire",
        event={"lon": 136, "lat": 35, "depth_km": 10},
    )
    twice = town.source(pd.concat([town.sites(20), town.sites(20, prefix="T")]), "twice")
    first, *others = (
        frame_of(town.project(sources=sources))
        for sources in ([stations, felt], [felt, stations], [felt, twice])
    )
    assert kept(first, (135.15, 35.04), (135.38, 35.04)) == [True, False]
    for other in others:
        assert other.grid == first.grid and (other.may_be_mapped == first.may_be_mapped).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_extent_is_one_plain_shape_that_three_more_sites_change_little(town, seed):
    sites = town.source(town.sites(60, seed))
    few = town.source(town.sites(3, seed + 10, prefix="F"), "few")
    before, after = (frame_of(town.project(sources=each)).may_be_mapped for each in ([sites], [sites, few]))
    assert after.sum() == pytest.approx(before.sum(), rel=0.1)
    assert ndimage.label(before)[1] == 1
    assert before.sum() > 0.93 * shapely.multipoints(np.argwhere(before)).convex_hull.area


def test_sites_in_one_line_are_mapped_along_it(town):
    line = town.sites(10).assign(lon=135.0, lat=np.linspace(35, 35.09, 10))
    assert kept(frame_of(town.project(line)), (135, 35.045), (135.2, 35.045)) == [True, False]


@pytest.mark.slow
def test_a_map_in_the_open_sea_is_left_whole(town):
    sites = town.sites(20).eval("lon = lon + 6\nlat = lat - 3")
    cut, whole = (
        town.build(sites, map={"reach_m": 5000, "cell_m": 500, "coast": each}) for each in (True, False)
    )
    np.testing.assert_array_equal(cut.main_layer.values, whole.main_layer.values)


@pytest.mark.slow
def test_a_map_without_a_boundary_stops_at_the_coast_unless_told_not_to(town):
    sites = town.sites(20)
    shore = sites.assign(lon=sites["lon"] + 5.88, lat=sites["lat"] + 2.35)  # Fukushima's coast
    cut, whole = (
        town.build(shore, map={"reach_m": 12_000, "cell_m": 500, "coast": each}) for each in (True, False)
    )
    assert np.isnan(town.at(cut, [140.95, 141.08], [37.39, 37.39])).tolist() == [False, True]
    assert np.isfinite(town.at(whole, 141.08, 37.39))


@pytest.mark.parametrize(
    "path", ["osaka/municipalities.geojson", "yokohama/wards.geojson", "fukui/municipalities.geojson"]
)
def test_the_coast_keeps_the_land_of_real_municipalities_even_with_no_site(shared, town, path):
    areas = gpd.read_file(shared / "data" / path).to_crs(4326)
    lon, lat = areas.total_bounds.reshape(2, 2).mean(axis=0)
    sites = town.sites(5).eval(f"lon = lon + {lon - 135.05}\nlat = lat + {lat - 35.04}")
    frame = frame_of(town.project(sites, map={"boundary": shared / "data" / path}))
    assert frame.may_be_mapped.sum() * 200**2 > 0.99 * frame.boundary.area
