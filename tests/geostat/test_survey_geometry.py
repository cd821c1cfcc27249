import numpy as np
import pytest
from pyproj import CRS
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from microzone.geostat.covariance import Covariance
from microzone.geostat.deterministic import InverseDistance, Triangulation
from microzone.geostat.kriging import Kriging
from microzone.geostat.next_sites import best_next_sites, candidate_cells, error_covariance
from microzone.geostat.observations import Observations
from microzone.geostat.reach import reach_m, within_reach
from microzone.geostat.scores import score, variogram
from microzone.gis.grid import Grid
from microzone.gis.projection import local_crs, scale_error

GRID = Grid(CRS(6674), 0, 10_000, 20, 500, 500)
CELLS = np.stack(np.meshgrid(GRID.x, GRID.y), axis=-1)


@pytest.mark.parametrize(
    ("lon", "lat", "epsg"),
    [
        ([4.3, 4.4], [50.7, 50.8], 32631),
        ([174.7, 174.9], [-41.3, -41.2], 32760),
        ([179.8, -179.9], [-17, -16.8], 32760),
    ],
)
def test_a_city_gets_its_utm_zone(lon, lat, epsg):
    assert local_crs(np.array(lon, float), np.array(lat, float)).to_epsg() == epsg


def test_a_country_gets_a_projection_truer_than_utm():
    lon, lat = np.array([123.0, 127.7, 135.5, 142.2, 145.6]), np.array([24.4, 26.2, 34.7, 27.1, 43.3])
    assert scale_error(local_crs(lon, lat), lon, lat) < 0.01 < scale_error(CRS(32653), lon, lat)


def test_the_scale_error_of_web_mercator_is_the_secant_of_latitude():
    assert scale_error(CRS(3857), np.array([10.0]), np.array([60.0])) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("reach", [45.0, 1500.0])
def test_within_reach_follows_the_distance_to_the_nearest_site(reach):
    xy = np.array([[2000.0, 2000], [3000, 2500], [11_000, 9000]])
    distance = KDTree(xy).query(CELLS)[0]
    near = within_reach(GRID, xy, reach)
    assert near[distance < 0.95 * reach].all()
    assert not near[distance > 1.02 * reach].any()


def test_scattered_sites_leave_no_holes():
    xy = np.random.default_rng(0).uniform(0, 10_000, (300, 2))
    assert within_reach(GRID, xy, reach_m(xy))[25:-25, 25:-25].all()


def test_inverse_distance_by_hand():
    surface = InverseDistance(np.array([[0.0, 0], [30, 0], [0, 40]]), np.array([1.0, 2, 4]), 2)
    assert surface.predict(np.array([[30.0, 40]]))[0] == pytest.approx(
        np.average([1, 2, 4], weights=[1 / 2500, 1 / 1600, 1 / 900])
    )
    assert surface.leave_one_out()[0] == pytest.approx(np.average([2, 4], weights=[1 / 900, 1 / 1600]))


def test_triangulation_returns_a_plane_and_stops_at_the_hull():
    xy = np.random.default_rng(1).uniform(0, 100, (40, 2))
    value = xy @ [2, -1]
    surface = Triangulation(xy, value)
    np.testing.assert_allclose(surface.predict(np.array([[50.0, 40], [500, 0]])), [60, np.nan])
    left_out = surface.leave_one_out()
    assert 25 < np.isfinite(left_out).sum() < 40
    np.testing.assert_allclose(left_out[np.isfinite(left_out)], value[np.isfinite(left_out)])


def test_scores_by_hand():
    observed = np.array([0.0, 1, 2, 3])
    scores = score(observed, observed + np.array([0.1, -0.1, 0.1, 0.5]), np.full(4, 0.1))
    assert (scores.loo_rmse, scores.coverage_90) == pytest.approx((np.sqrt(0.07), 0.75))
    assert scores.mean_rmse == pytest.approx(np.sqrt((4 + 4 / 9) / 2))
    assert [score(observed, observed + error, np.ones(4)).skilful for error in (0.05, 0.5)] == [True, False]


def test_the_variogram_of_a_slope_is_a_parabola():
    xy = np.column_stack([np.arange(200.0), np.zeros(200)])
    distance, semivariance, _ = variogram(xy, xy[:, 0])
    np.testing.assert_allclose(semivariance[3:], distance[3:] ** 2 / 2, rtol=0.05)


def test_the_variogram_counts_every_near_pair_once():
    random = np.random.default_rng(3)
    xy, value = random.uniform(0, 10_000, (350, 2)).round(-2), random.normal(size=350)
    distance, semivariance, pairs = variogram(xy, value)
    near = pdist(xy) < 1.0001 * np.median(pdist(xy))
    assert pairs.sum() == near.sum()
    assert distance @ pairs == pytest.approx(pdist(xy)[near].sum())
    assert semivariance @ pairs == pytest.approx(pdist(value[:, None], "sqeuclidean")[near].sum() / 2)


def test_the_next_site_goes_into_the_gap_and_cuts_what_it_says():
    xy = np.random.default_rng(2).uniform(0, 10_000, (300, 2))
    xy = xy[np.hypot(*(xy - [7000, 3000]).T) > 2000]
    covariance = Covariance("exponential", 4000, 1.0, (0.05,))

    def kriged(places):
        zeros = np.zeros(len(places))
        return Kriging(Observations(places, zeros, zeros, zeros.astype(np.intp)), covariance)

    lattice = CELLS[candidate_cells(np.ones(GRID.shape, bool))]
    chosen, cuts = best_next_sites(error_covariance(kriged(xy), lattice, ()), np.full(len(lattice), 0.05))
    places = lattice[chosen]

    cells = CELLS[3::7, 3::7].reshape(-1, 2)
    before, after = (
        kriged(each).predict(cells).variance.mean() + 0.05 for each in (xy, np.vstack([xy, places]))
    )
    assert np.hypot(*(places[0] - [7000, 3000])) < 1200
    assert len(np.unique(places, axis=0)) == 10
    assert cuts.sum() == pytest.approx(1 - after / before, rel=0.15)
