"""The spatial model as a project file reaches it."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pyproj import Transformer
from rasterio.transform import from_origin

from microzone.gis import mesh

STRIPES = {
    name: shapely.MultiPolygon(
        [shapely.box(135 + 0.01 * n, 34.9, 135.01 + 0.01 * n, 35.06) for n in range(start, 10, 2)]
    )
    for start, name in enumerate(["firm", "soft"])
}


def soft(lon, lat):
    return shapely.contains_xy(STRIPES["soft"], lon, lat)


@pytest.mark.slow
def test_geology_sharpens_the_map_and_ground_outside_it_is_still_mapped(town):
    table = town.sites(120)
    table["increment"] += 0.5 * soft(table["lon"], table["lat"])
    geology = {"path": town.polygons(STRIPES | {"unsurveyed": shapely.box(135.105, 35, 135.11, 35.05)})}

    result, without = (town.build(table, geology=geology, model={"geology": wish}) for wish in (None, False))

    fit = result.layers["increment"].fit
    effects = fit.unit_effects.set_index("unit")["effect"]
    assert effects["soft"] - effects["firm"] == pytest.approx(0.5, abs=0.05)
    assert fit.loo_rmse < 0.6 * without.layers["increment"].fit.loo_rmse
    inside, outside, no_sites = town.at(result, [135.055, 135.055, 135.107], [35.04, 35.07, 35.03], sd=True)
    assert inside < min(outside, no_sites)
    assert (result.sites["geology"] == "soft").tolist() == soft(
        result.sites["lon"], result.sites["lat"]
    ).tolist()


@pytest.mark.slow
def test_a_raster_covariate_is_used(town):
    height = np.random.default_rng(0).uniform(0, 100, (10, 12)).repeat(20, 0).repeat(20, 1).astype("float32")
    transform = from_origin(134.99, 35.09, 0.0005, 0.0005)
    with rasterio.open(
        town.folder / "h.tif", "w", "GTiff", 240, 200, 1, "EPSG:4326", transform, "float32"
    ) as file:
        file.write(height, 1)
    table = town.sites(120)
    table["increment"] -= 0.01 * height[rasterio.transform.rowcol(transform, table["lon"], table["lat"])]
    covariates = [{"name": "height", "path": str(town.folder / "h.tif")}]

    used, unused = (
        town.build(table, covariates=covariates, model={"covariates": wish}).layers["increment"].fit
        for wish in (None, False)
    )

    assert used.covariate_effects["effect"][0] == pytest.approx(-0.01 * height.std(), rel=0.2)
    assert used.loo_rmse < 0.6 * unused.loo_rmse


def test_a_mesh_table_serves_as_covariate_and_as_geology(town):
    lon, lat = np.mgrid[134.97:135.13:0.002, 34.97:35.11:0.002].reshape(2, -1)
    codes = np.unique(mesh.encode(lon, lat, 8))
    random = np.random.default_rng(0)
    cells = pd.DataFrame(
        {"AVS": random.uniform(150, 600, len(codes)), "JCODE": random.integers(1, 4, len(codes))}, codes
    )
    cells.to_csv(town.folder / "mesh.csv", index_label="CODE")
    table = town.sites(150)
    under = cells.loc[mesh.encode(table["lon"], table["lat"], 8)]
    table["increment"] += (0.3 * under["JCODE"] - 0.002 * under["AVS"]).to_numpy()
    path = str(town.folder / "mesh.csv")

    result = town.build(
        table,
        geology={"path": path, "unit": "JCODE"},
        covariates=[{"name": "vs", "path": path, "column": "AVS"}],
        model={"ground": False},
    )

    fit = result.layers["increment"].fit
    assert np.diff(fit.unit_effects["effect"]) == pytest.approx([0.3, 0.3], abs=0.05)
    assert fit.loo_rmse < 0.1
    assert sorted(result.geology["name"]) == ["1", "2", "3"]


def test_noise_is_reported_as_having_no_skill(town):
    result = town.build(town.sites(100).assign(increment=np.random.default_rng(1).normal(1, 0.3, 100)))
    layer = result.layers["increment"]
    assert not layer.fit.skilful
    assert any("no better than their mean" in notice.en for notice in result.notices)
    assert np.nanmin(layer.sd) > max(layer.poor_sd, 0.22)


def test_twin_sensors_do_not_pass_for_skill(town):
    random = np.random.default_rng(1)
    places = town.sites(40).assign(increment=random.normal(1, 0.3, 40))
    twins = places.assign(site=places["site"] + "b", lon=places["lon"] + 1e-4)
    twins["increment"] += random.normal(0, 0.02, 40)
    fit = town.build(pd.concat([places, twins])).layers["increment"].fit
    assert fit.loo_rmse < 0.3 * fit.mean_rmse
    assert not fit.skilful


def test_a_typing_error_is_flagged(town):
    table = town.sites(100)
    table.loc[5, "increment"] += 1.5
    flags = town.build(table).sites.set_index("site")["flags"]
    assert flags[flags != ""].to_dict() == {"S5": "outlier-increment"}


def test_a_steep_edge_does_not_run_on_beyond_the_data(town):
    table = town.sites().assign(increment=lambda sites: 20 * (sites["lon"] - 135))
    values = town.build(table, map={"reach_m": 20_000}).layers["increment"].values
    assert -0.11 < np.nanmin(values) < np.nanmax(values) < 2.11


def test_ground_far_from_all_sites_stays_blank_inside_a_boundary(town):
    result = town.build(map={"boundary": town.polygons({"wide": shapely.box(135.02, 35, 135.6, 35.08)})})
    assert np.isfinite(town.at(result, [135.01, 135.05, 135.5], [35.04] * 3)).tolist() == [False, True, False]
    assert any("left blank" in notice.en for notice in result.notices)


@pytest.mark.slow
def test_a_dense_survey_does_not_shrink_the_reach_of_sparse_stations(town):
    ward = town.sites(200, seed=2).assign(
        lon=lambda s: 135 + (s["lon"] - 135) / 10, lat=lambda s: 35 + (s["lat"] - 35) / 10
    )
    ward["increment"] = town.truth(ward["lon"], ward["lat"]) + np.random.default_rng(0).normal(0, 0.03, 200)
    result = town.build(sources=[town.source(town.sites(25)), town.source(ward, "ward")])
    assert np.isfinite(town.at(result, *np.mgrid[135.02:135.08:0.005, 35.02:35.06:0.005])).all()


@pytest.mark.parametrize(
    "model",
    [
        {"method": "inverse-distance"},
        {"method": "inverse-distance", "power": 4},
        {"method": "linear"},
        {"covariance": "matern32"},
        {"range_m": 3000},
        {"field_sd": 0.1},
        {"noise_sd": 0.12},
    ],
    ids=str,
)
@pytest.mark.slow
def test_each_override_gives_another_sound_map(town, model):
    table = town.sites(120)
    automatic, chosen = (town.build(table, model=each).layers["increment"] for each in ({}, model))
    assert np.nanmax(np.abs(chosen.values - automatic.values)) > 0.01
    assert chosen.fit.loo_rmse < 0.6 * chosen.fit.mean_rmse
    assert chosen.fit.coverage_90 > 0.75


@pytest.mark.slow
def test_row_order_and_input_crs_change_nothing(town):
    table = town.sites()
    x, y = Transformer.from_crs(4326, 6674, always_xy=True).transform(table["lon"], table["lat"])
    in_metres = (
        table.drop(columns=["lon", "lat"])
        .assign(x=x + 0, y=y + 0)
        .rename(columns={"x": "easting", "y": "northing"})
    )
    plain = town.build(table).layers["increment"]

    shuffled = town.build(table.sample(frac=1, random_state=0)).layers["increment"]
    projected = town.build(sources=[town.source(in_metres, crs="EPSG:6674")]).layers["increment"]

    np.testing.assert_array_equal(shuffled.values, plain.values)
    np.testing.assert_array_equal(shuffled.sd, plain.sd)
    np.testing.assert_allclose(projected.values, plain.values, atol=1e-4)
