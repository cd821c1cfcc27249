import geopandas as gpd
import numpy as np
import pytest
from pykrige import OrdinaryKriging

import microzone

FIXED = {"covariance": "exponential", "range_m": 3000, "field_sd": 0.3, "noise_sd": 0.1}


def test_with_a_given_covariance_it_is_pykriges():
    x, y, values = np.random.default_rng(0).uniform(0, 5000, (3, 30)) * [[1], [1], [1e-4]]
    with pytest.warns(microzone.FitWarning, match="no better than the mean"):
        ours, sd = microzone.krige(x, y, values, crs=None, **FIXED).predict([100.0, 2500], [[0.0], [900]])
    peer = OrdinaryKriging(x, y, values, "exponential", {"psill": 0.09, "range": 3000, "nugget": 0.01})
    theirs, variance = peer.execute("grid", [100.0, 2500], [0.0, 900])
    assert ours == pytest.approx(theirs.data)
    assert sd**2 == pytest.approx(variance.data * 32 / 28)


def test_degrees_a_projection_and_a_geodataframe_give_one_field_that_recovers_the_truth(town):
    sites = town.sites()
    field = microzone.krige("lon", "lat", "increment", data=sites)
    value, sd = field.predict(135.05, 35.04)
    assert abs(value - town.truth(135.05, 35.04)) < 2 * sd < 0.2
    mercator = gpd.GeoDataFrame(sites, geometry=gpd.points_from_xy(sites.lon, sites.lat), crs=4326).to_crs(
        3857
    )
    other = microzone.krige(values="increment", data=mercator)
    assert other.range_m == pytest.approx(field.range_m, rel=1e-3)
    assert field.plot().get_xlabel() == "Longitude"


def test_repeats_at_one_place_do_not_pass_for_skill():
    x, y, values = np.repeat(np.random.default_rng(1).uniform(0, 5000, (3, 20)), 3, axis=1)
    with pytest.warns(microzone.FitWarning):
        assert microzone.krige(x, y, values, crs=None).fit.n == 20


@pytest.mark.parametrize(
    ("arguments", "keys", "message"),
    [
        (([0, 500, 900], [0, 800, 100], [1, 2, 3]), {}, "None for metres"),
        (([0, 1, 2], [0, 1, 0], [1, np.nan, 3]), {}, "NaN"),
        (([0, 1, 2], [0, 1, 0], [1, 2]), {}, "shapes"),
        (([0, 1, 2], [0, 1, 0], [1, 1, 1]), {}, "nothing to interpolate"),
        (([0, 1, 2], [0, 1, 0], "v"), {}, "column of `data`"),
        (([0, 1, 2], [0, 1, 0], [1, 2, 3]), {"crs": "here"}, "no coordinate system"),
        (([0, 1, 2], [0, 1, 0], [1, 2, 3]), {"range_m": -1}, "range_m"),
    ],
)
def test_bad_points(arguments, keys, message):
    with pytest.raises(microzone.InputError, match=message):
        microzone.krige(*arguments, **keys)


def test_the_grid_lies_where_rioxarray_puts_it_and_holds_the_predictions():
    import rioxarray  # noqa: F401 (it adds `.rio`)

    lon, lat = np.random.default_rng(0).uniform(0, 0.1, (2, 60)) + np.array([[135], [35]])
    field = microzone.krige(lon, lat, np.sin(40 * lon) + 10 * lat)
    grid = field.to_xarray(0.01, (135, 35, 135.1, 35.05))
    assert grid["sd"].rio.crs == 4326 and grid.rio.bounds() == pytest.approx((135, 35, 135.1, 35.05))
    cell = grid.isel(x=2, y=0)
    assert (cell["value"], cell["sd"]) == pytest.approx(field.predict(135.025, 35.045))
    assert max(field.to_xarray().sizes.values()) == 120
    with pytest.raises(microzone.InputError, match="unit of the positions"):
        field.to_xarray(1e-6)
    with pytest.raises(microzone.InputError, match="west, south"):
        field.to_xarray(bounds=(135, 135.1, 35, 35.1))


def test_blocks_show_what_clustered_points_hide():
    random = np.random.default_rng(1)
    x, y = (np.repeat(random.uniform(0, 10_000, (25, 2)), 8, axis=0) + random.normal(0, 250, (200, 2))).T
    field = microzone.krige(x, y, np.sin(x / 700) * np.cos(y / 900) + random.normal(0, 0.03, 200), crs=None)
    assert field.block_m > 300 and field.blocks.loo_rmse > 1.5 * field.fit.loo_rmse


@pytest.mark.filterwarnings("ignore::microzone.FitWarning")
@pytest.mark.parametrize(
    ("corners", "keys", "warned"),
    [
        ([(0, 0), (75, 75)], {}, True),
        ([(0, 0), (8, 5)], {}, True),
        ([(0, 0), (75, 75)], {"crs": "EPSG:4326"}, False),
        ([(0, 0), (75, 75)], {"crs": None}, False),
        ([(123, 24), (146, 45)], {}, False),
        ([(-0.4, 5.5), (0.1, 5.8)], {}, False),
        ([(179.8, -17), (180.2, -16.7)], {}, False),
    ],
)
def test_default_degrees_that_are_unlikely_are_warned_of(corners, keys, warned, recwarn):
    x, y = np.random.default_rng(0).uniform(*corners, (20, 2)).T
    microzone.krige((x + 180) % 360 - 180, y, x + y, covariance="exponential", **keys)
    assert any("taken for degrees" in str(each.message) for each in recwarn) == warned
