"""Each degenerate survey gives a sound map or a clear refusal."""

import warnings

import geopandas as gpd
import numpy as np
import pytest
import shapely

from microzone import MicrozoneError


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sites: sites[:1], "only one site"),
        (lambda sites: sites[:2], "only 2 places"),
        (lambda sites: sites.assign(increment=0.7), "same value at every site"),
        (lambda sites: sites.assign(lon=135.1, lat=35.1), "at one spot"),
    ],
)
def test_too_little_to_map_is_refused(town, change, message):
    with pytest.raises(MicrozoneError, match=message) as error:
        town.build(change(town.sites()))
    assert "survey.csv" in str(error.value)


@pytest.mark.slow
def test_three_sites_give_a_map_that_admits_it_knows_little(town, tmp_path):
    table = town.sites(3)
    result = town.build(table, tmp_path / "out")
    assert np.nanmin(result.layers["increment"].sd) > 0.5 * table["increment"].std()
    assert any("only 3 leading sites" in notice.en for notice in result.notices)


def test_a_source_too_small_to_lead_still_ties_the_reference(town):
    pair = town.sites(2, seed=3).assign(increment=lambda sites: sites["increment"] + 1)
    sources = [town.source(pair, "pair", reference="seismic-bedrock"), town.source(town.sites(), "many")]
    result = town.build(sources=sources)
    assert result.layers["increment"].fit.leading_source == "many"
    assert town.at(result, 135.05, 35.04) == pytest.approx(town.truth(135.05, 35.04) + 1, abs=0.15)


@pytest.mark.slow
def test_sites_on_a_line_map_a_strip(town, tmp_path):
    table = town.sites().assign(lat=35.0, increment=lambda sites: town.truth(sites["lon"], 35.0))
    result = town.build(table, tmp_path / "out", map={"cell_m": 50})
    on, off = town.at(result, [135.05, 135.05], [35.0, 35.03])
    assert on == pytest.approx(town.truth(135.05, 35), abs=0.03)
    assert np.isnan(off)


@pytest.mark.slow
def test_a_stray_on_another_continent_is_named_and_changes_nothing(town):
    table = town.sites()
    clean = town.build(table).layers["increment"].values
    table.loc[len(table)] = ["FAR", -70.0, 40.0, 3.0]
    result = town.build(table)
    assert [skipped.site for skipped in result.sources["survey"].skipped] == ["FAR"]
    np.testing.assert_array_equal(result.layers["increment"].values, clean)


@pytest.mark.parametrize("west", [136.0, 4.0, -100.0])
def test_sites_all_far_outside_the_boundary_are_refused(town, west):
    with pytest.raises(MicrozoneError, match="outside the boundary"):
        town.build(map={"boundary": town.polygons({"elsewhere": shapely.box(west, 35, west + 0.1, 35.1)})})


@pytest.mark.slow
def test_a_survey_across_180_degrees(town, tmp_path):
    table = town.sites()
    moved = table.assign(lon=(table["lon"] + 44.95 + 180) % 360 - 180)
    halves = {"west": shapely.box(179.95, 35, 180, 35.08), "east": shapely.box(-180, 35, -179.95, 35.08)}
    path = town.polygons(halves)

    # The truth is a smooth wave, which only a smooth covariance follows so closely between the sites.
    keys = {"map": {"boundary": path}, "districts": {"path": path}, "model": {"covariance": "matern52"}}
    result = town.build(moved, tmp_path / "out", **keys)

    assert result.grid.width < 60
    assert town.at(result, [179.98, -179.98], [35.04] * 2) == pytest.approx(
        town.truth([135.03, 135.07], 35.04), abs=0.08
    )
    assert result.districts["mapped_share"].tolist() == pytest.approx([1, 1], abs=0.05)


def test_a_boundary_with_no_crs_is_refused_until_it_is_given(town):
    path = town.folder / "bare.shp"
    with warnings.catch_warnings(action="ignore"):
        gpd.GeoSeries([shapely.box(135, 35, 135.1, 35.08)]).to_file(path)
    with pytest.raises(MicrozoneError, match="boundary_crs"):
        town.build(map={"boundary": str(path)})
    result = town.build(map={"boundary": str(path), "boundary_crs": "EPSG:4326"})
    assert result.zones["area_km2"].sum() == pytest.approx(81, rel=0.03)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"crs": "EPSG:4326"}, "not in metres"),
        ({"crs": "EPSG:2227"}, "not in metres"),
        ({"crs": "EPSG:3857"}, "distorts distances"),
        ({"crs": "EPSG:32649"}, "distorts distances"),
        ({"cell_m": 0.01}, "Too many cells"),
        ({"cell_m": 500_000}, "too large"),
    ],
)
def test_an_unusable_grid_is_refused(town, keys, message):
    with pytest.raises(MicrozoneError, match=message):
        town.build(map=keys)


def test_overlapping_and_invalid_geology_is_repaired_and_reported(town):
    bow_tie = shapely.Polygon([(135.06, 35.0), (135.1, 35.04), (135.1, 35.0), (135.06, 35.04)])
    units = {
        "lens": shapely.box(135.01, 35.01, 135.04, 35.04),
        "all": shapely.box(134.9, 34.9, 135.2, 35.2),
        "bow": bow_tie,
    }

    result = town.build(geology={"path": town.polygons(units)})

    said = " ".join(notice.en for notice in result.notices)
    assert "repaired" in said
    assert "overlap" in said
    assert result.geology.area.sum() == pytest.approx(result.geology.union_all().area)
    in_lens = shapely.contains_xy(units["lens"], result.sites["lon"], result.sites["lat"])
    assert (result.sites["geology"] == "lens").tolist() == in_lens.tolist()
