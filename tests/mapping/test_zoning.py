from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import CRS, Geod, Transformer
from scipy.stats import norm

from microzone.catalogue import layer_style
from microzone.errors import InputError
from microzone.gis import mesh
from microzone.gis.grid import Grid
from microzone.mapping.inputs.exposure import read_exposure
from microzone.mapping.zoning import zone
from microzone.project.schema import parse_project
from microzone.result import Areas, Layer

GRID = Grid(CRS(6674), 0, 0, 100, 20, 40)
EAST = np.broadcast_to(GRID.x > 2000, GRID.shape)


def layer(name, west, east, breaks, sd=(0.1, 0.3)):
    values, sds = (np.where(EAST, pair[1], pair[0]).astype(np.float32) for pair in ((west, east), sd))
    return Layer(name, layer_style(name, {"breaks": breaks}), values, sds, None, poor_sd=0.2)


LAYERS = {"increment": layer("increment", 0.3, 0.7, [0.2, 0.5]), "period": layer("period", 0.1, 10, [1])}


def areas(crs=GRID.crs, **boxes):
    shapes = [shapely.box(*box) for box in boxes.values()]
    return Areas(gpd.GeoDataFrame({"name": list(boxes)}, geometry=shapes, crs=crs), np.empty(0, int))


DISTRICTS = areas(
    west=(0, -2000, 1000, 0),
    middle=(1000, -2000, 3000, 0),
    tiny=(3010, -20, 3020, -10),
    corner=(3900, -2000, 9000, 0),
    abroad=(20_000, 0, 21_000, 1000),
)


def project(folder, **tables):
    return parse_project(
        {"sources": [{"name": "s", "kind": "increments", "path": "s.csv"}], **tables}, folder
    )


def test_zones_carry_their_range_area_and_probability(tmp_path):
    zones = zone(project(tmp_path), GRID, LAYERS, None, None).zones
    assert zones["range"].tolist() == ["0.5 or more", "0.2 to 0.5"]
    np.testing.assert_allclose(zones[["lower", "upper", "mean"]], [[0.5, np.nan, 0.7], [0.2, 0.5, 0.3]], 1e-6)
    np.testing.assert_allclose(zones["area_km2"], 4, rtol=0.01)
    np.testing.assert_allclose(zones["probability"], [norm.cdf(2 / 3), norm.cdf(2) - norm.cdf(-1)], 1e-5)
    assert zones["poorly_known_share"].tolist() == [1, 0]


def test_another_layer_can_be_zoned_and_its_probability_is_taken_in_logarithms(tmp_path):
    zones = zone(project(tmp_path, zones={"layer": "period"}), GRID, LAYERS, None, None).zones
    np.testing.assert_allclose(zones["probability"], norm.cdf([1 / 0.3, 1 / 0.1]), 1e-6)
    with pytest.raises(InputError, match="Did you mean 'period'"):
        zone(project(tmp_path, zones={"layer": "periods"}), GRID, LAYERS, None, None)


def test_the_minimum_area_merges_zones(tmp_path):
    assert len(zone(project(tmp_path, zones={"min_area_km2": 5}), GRID, LAYERS, None, None).zones) == 1


def test_districts_are_weighted_by_area_and_the_barely_mapped_come_last(tmp_path):
    found = zone(project(tmp_path), GRID, LAYERS, None, DISTRICTS)
    table = found.districts.set_index("name")
    assert table.index.tolist() == ["tiny", "middle", "west", "corner", "abroad"]
    assert table["rank"].tolist() == [1, 2, 3, 4, pd.NA]
    assert table["flags"].tolist() == ["poorly-known", "", "", "barely-mapped;poorly-known", "unmapped"]
    np.testing.assert_allclose(table["increment_mean"], [0.7, 0.5, 0.3, 0.7, np.nan], 1e-6)
    np.testing.assert_allclose(table["mapped_share"], [1, 1, 1, 1 / 51, 0])
    middle = table.loc["middle"]
    assert middle["period_mean"] == pytest.approx(1)
    assert middle["increment_share_0.2_to_0.5"] == middle["poorly_known_share"] == pytest.approx(0.5)
    assert middle["increment_km2_from_0.5"] == pytest.approx(2, rel=1e-3)
    assert "corner, abroad" in found.notices[0].en


def test_each_layer_has_its_own_flags(tmp_path):
    period = layer("period", np.nan, 1.0, [1], sd=(np.nan, 0.1))
    table = zone(project(tmp_path), GRID, LAYERS | {"period": period}, None, DISTRICTS).districts
    flags = table.set_index("name").loc[["west", "tiny"], ["increment_flags", "period_flags"]]
    assert flags.to_numpy().tolist() == [["", "unmapped"], ["poorly-known", ""]]


def test_soft_ground_ranks_first_by_vs30_and_equal_ground_shares_a_rank(tmp_path):
    units = areas(a=(3000, -900, 4000, 0), b=(0, -900, 333, 0), c=(333, -900, 1000, 0))
    table = zone(project(tmp_path), GRID, {"vs30": layer("vs30", 150, 600, [300])}, units, None).geology
    assert table[["name", "rank"]].to_numpy().tolist() == [["b", 1], ["c", 1], ["a", 3]]


def test_areas_are_those_on_the_ground_whatever_the_projection(tmp_path):
    grid = replace(GRID, crs=CRS(3857), north=6_000_000)
    district = areas(grid.crs, all=grid.bounds)
    true_m2 = Geod(ellps="WGS84").geometry_area_perimeter(district.polygons.to_crs(4326).geometry[0])[0]
    found = zone(project(tmp_path), grid, LAYERS, None, district)
    assert found.districts["area_km2"][0] == pytest.approx(true_m2 / 1e6, rel=0.005)
    assert found.zones["area_km2"].sum() == pytest.approx(true_m2 / 1e6, rel=0.01)


def counted(folder, **table):
    settings = project(folder, exposure=[{"name": "people", **table}])
    return zone(settings, GRID, LAYERS, None, DISTRICTS, read_exposure(settings, GRID.crs))


def test_points_are_counted_by_class_and_bad_or_unmapped_rows_are_named(tmp_path):
    lon, lat = Transformer.from_crs(GRID.crs, 4326, always_xy=True).transform([1500, 2500, 8000], [-950] * 3)
    table = {"lon": [*lon, lon[0], ""], "lat": [*lat, lat[0], ""], "pop": [10, 200, 3000, "secret", 7]}
    pd.DataFrame(table).to_csv(tmp_path / "p.csv", index=False)
    found = counted(tmp_path, path="p.csv", column="pop")
    assert found.zones["count_people"].tolist() == [200, 10]
    middle = found.districts.set_index("name").loc["middle"]
    assert middle.filter(like="count_people").tolist() == [210, 0, 10, 200]
    read = read_exposure(
        project(tmp_path, exposure=[{"name": "p", "path": "p.csv", "column": "pop"}]), GRID.crs
    )
    said = " ".join(notice.en for notice in (*read[0].notices, *found.notices))
    assert "row 5: not counted" in said
    assert "row 6: not counted" in said
    assert "3,000 of 3,210 are on unmapped ground" in said
    assert counted(tmp_path, path="p.csv").zones["count_people"].tolist() == [1, 2]


def test_census_polygons_in_another_crs_spread_over_the_classes(tmp_path):
    block = gpd.GeoDataFrame({"n": [1000]}, geometry=[shapely.box(1700, -900, 2700, -100)], crs=GRID.crs)
    block.to_crs(32653).to_file(tmp_path / "census.gpkg")
    found = counted(tmp_path, path="census.gpkg", column="n")
    np.testing.assert_allclose(found.zones["count_people"], [700, 300], 1e-4)


def test_a_mesh_table_is_counted_and_needs_its_column(tmp_path):
    lon, lat = Transformer.from_crs(GRID.crs, 4326, always_xy=True).transform(1500, -1000)
    (tmp_path / "m.csv").write_text(f"mesh,n\n{mesh.encode(lon, lat, 10)},80\n", encoding="utf-8")
    np.testing.assert_allclose(counted(tmp_path, path="m.csv", column="n").zones["count_people"], [0, 80])
    with pytest.raises(InputError, match="Set `column`"):
        counted(tmp_path, path="m.csv")
    with pytest.raises(InputError, match="residents"):
        counted(tmp_path, path="m.csv", column="residents")


def test_people_rank_the_districts_unless_area_is_asked_for(tmp_path):
    """The middle's people live on its soft half, and those of the corner on its small mapped part."""
    x = [500, 1500, 2500, 3950, 8000]
    lon, lat = Transformer.from_crs(GRID.crs, 4326, always_xy=True).transform(x, [-950] * 5)
    pd.DataFrame({"lon": lon, "lat": lat, "n": [5, 10, 30, 9, 1]}).to_csv(tmp_path / "p.csv", index=False)
    table = counted(tmp_path, path="p.csv", column="n").districts.set_index("name")
    assert table["rank"].dropna().to_dict() == {"corner": 1, "middle": 2, "west": 3}
    assert set(table["ranked_by"]) == {"increment_mean_people"}
    middle = table.loc["middle", ["increment_mean", "increment_mean_people", "period_mean_people"]]
    assert middle.tolist() == pytest.approx([0.5, 0.6, 10**0.5])
    assert table.loc["corner", ["count_people", "unmapped_people"]].tolist() == [10, 1]
    assert table.loc["tiny", "increment_flags_people"] == "none-counted"

    tables = {"exposure": [{"name": "people", "path": "p.csv", "column": "n"}]}
    settings = project(tmp_path, districts={"path": "d.gpkg", "rank_by": "area"}, **tables)
    table = zone(settings, GRID, LAYERS, None, DISTRICTS, read_exposure(settings, GRID.crs)).districts
    assert table["name"].tolist() == ["tiny", "middle", "west", "corner", "abroad"]
    assert (table["ranked_by"][1], table["worst_classes_km2"][1]) == (
        "increment_mean",
        pytest.approx(2, 1e-3),
    )
    with pytest.raises(InputError, match="Did you mean 'people'"):
        project(tmp_path, districts={"path": "d.gpkg", "rank_by": "peple"}, **tables)
