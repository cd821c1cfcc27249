from dataclasses import replace

import numpy as np
import pytest
from pykrige.ok import OrdinaryKriging
from pyproj import CRS
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist

from microzone.geostat import likelihood
from microzone.geostat.covariance import FAMILIES, Covariance, correlation
from microzone.geostat.fast.tiles import krige_grid
from microzone.geostat.kriging import LEVEL, Kriging
from microzone.geostat.likelihood import Fixed, fit_covariance
from microzone.geostat.observations import EXACT, CovariateCoding, Method, Observations, Prior, UnitCoding
from microzone.geostat.scores import score, widening
from microzone.gis.grid import Grid

SIDE_M = 10_000.0
TWO_SOURCES = Covariance(
    "matern32",
    3000,
    1.0,
    (0.05, 0.2),
    (1, 0.7),
    (0, 0.3),
    (0.4, 0.1),
    unseen_variance=0.2,
    proxies=(1,),
    path_variance=(0, 0.2),
)


def draw(random, xy, covariance, source=None):
    """Synthetic values from the model itself, without terms."""
    source = np.zeros(len(xy), np.intp) if source is None else source
    matrix = covariance.between_sites(cdist(xy, xy), source) + np.diag(np.array(covariance.nugget)[source])
    value = np.linalg.cholesky(matrix) @ random.normal(size=len(xy))
    return Observations(xy, value, np.zeros(len(xy)), source)


def fitted(sites, family=None):
    return Kriging(sites, fit_covariance(sites, family))


def left_out_error(kriging):
    sites = kriging.observations
    return np.sqrt(np.mean((kriging.leave_one_out().value - sites.value)[sites.leading] ** 2))


def unit_at(xy):
    return np.where(xy[:, 1] > 8500, -1, (xy[:, 0] // 1000).astype(int) % 3)


def height_at(xy):
    return np.where(xy[:, 0] < 800, np.nan, np.sin(xy[:, 1] / 300) + xy[:, 0] / 5000)


def two_sources(count, seed=0):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, SIDE_M, (count, 2))
    sites = draw(random, xy, TWO_SOURCES, (np.arange(count) >= count // 3).astype(np.intp))
    codings = UnitCoding.of(unit_at(xy)), CovariateCoding.of(height_at(xy))
    terms = codings[0](unit_at(xy)), codings[1](height_at(xy))
    value = sites.value + 2 * sites.source + 0.5 * unit_at(xy)
    known = {"methods": (EXACT, Method(proxy=True, path_variance=0.2)), "unseen_variance": 0.2}
    return replace(sites, value=value, variance=random.uniform(0, 0.05, count), terms=terms, **known), codings


def square(cells):
    grid = Grid(CRS(6674), 0, SIDE_M, SIDE_M / cells, cells, cells)
    return grid, np.stack(np.meshgrid(grid.x, grid.y), axis=-1).reshape(-1, 2)


@pytest.mark.parametrize("family", FAMILIES)
def test_correlation_falls_to_a_twentieth_at_the_range(family):
    assert correlation(family, np.array([0.0, 700.0]), 700) == pytest.approx([1, 0.05], abs=3e-4)


def test_agrees_with_pykrige():
    random = np.random.default_rng(1)
    covariance = Covariance("exponential", 4000, 0.8, (0.1,))
    sites = draw(random, random.uniform(0, SIDE_M, (150, 2)), covariance)
    points = random.uniform(-1000, SIDE_M + 1000, (400, 2))
    parameters = {"psill": 0.8, "range": 4000, "nugget": 0.1}
    value, variance = OrdinaryKriging(*sites.xy.T, sites.value, "exponential", parameters).execute(
        "points", *points.T
    )

    ours = Kriging(sites, covariance).predict(points)

    np.testing.assert_allclose(ours.value, value, rtol=0, atol=1e-6)
    np.testing.assert_allclose(ours.variance + 0.1, variance, rtol=0, atol=1e-6)


def test_left_out_equals_solving_again_without_each_site():
    sites, _ = two_sources(45)
    left_out = Kriging(sites, TWO_SOURCES).leave_one_out()
    for row in np.flatnonzero(sites.leading):
        others = Kriging(sites[np.arange(45) != row], TWO_SOURCES)
        again = others.predict(sites.xy[[row]], sites[np.array([row])].terms)
        assert left_out.value[row] == pytest.approx(again.value[0], abs=1e-8)
        assert left_out.variance[row] == pytest.approx(
            again.variance[0] + 0.05 + sites.variance[row], abs=1e-8
        )


def test_coincident_sites_without_noise_give_their_mean():
    xy = np.array([[0.0, 0], [0, 0], [900, 0], [0, 900]])
    sites = Observations(xy, np.array([1.0, 2, 5, 7]), np.zeros(4), np.zeros(4, np.intp))
    at_twins = Kriging(sites, Covariance("matern52", 2000, 1.0, (0.0,))).predict(xy[:1])
    assert at_twins.value[0] == pytest.approx(1.5, abs=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_likelihood_gradient_matches_differences(family):
    sites, _ = two_sources(60)
    layout, block = likelihood._ParameterVector(sites, family, Fixed()), likelihood._Block(sites)
    vector = layout.centre - 0.2
    numerical = approx_fprime(vector, lambda each: block.cost(layout.covariance(each))[0], 1e-6)
    np.testing.assert_allclose(block.cost(layout.covariance(vector))[1], numerical, atol=1e-3, rtol=1e-3)


@pytest.mark.parametrize("count", [500, 1500])
def test_the_fit_recovers_a_known_covariance(count):
    random = np.random.default_rng(2)
    sites = draw(random, random.uniform(0, SIDE_M, (count, 2)), Covariance("matern32", 1500, 2.0, (0.2,)))
    found = fit_covariance(sites, "matern32")
    assert (found.range_m, found.field_variance, found.nugget[0]) == pytest.approx((1500, 2, 0.2), rel=0.3)


def test_fixed_parameters_stay_as_given():
    found = fit_covariance(two_sources(60)[0], "exponential", Fixed(1234.0, 0.7, 0.03))
    assert (found.range_m, found.field_variance, found.nugget[0]) == pytest.approx((1234, 0.7, 0.03))


def test_known_offsets_and_unit_effects_are_recovered():
    random = np.random.default_rng(3)
    xy, source = random.uniform(0, SIDE_M, (450, 2)), np.arange(450) // 150
    truth = Covariance("exponential", 4000, 0.04, (0.005, 0.01, 0.01), (1, 1, 1), (0, 1e-4, 1e-4))
    sites, unit = draw(random, xy, truth, source), (xy[:, 0] // 1000).astype(int) % 3
    value = sites.value + np.array([0, 1.2, -0.4])[source] + np.array([0, 0.3, -0.2])[unit]
    sites = replace(sites, value=value, terms=(UnitCoding.of(unit)(unit),))

    kriging = Kriging(sites, fit_covariance(sites))

    for number, offset in ((1, 1.2), (2, -0.4)):
        estimate, sd = kriging.difference(number, 0)
        assert abs(estimate - offset) < 3 * sd < 0.1
    assert kriging.coefficients[4:6] - kriging.coefficients[3] == pytest.approx([0.3, -0.2], abs=0.06)


@pytest.mark.parametrize("agrees", [True, False])
@pytest.mark.slow
def test_a_later_source_helps_as_far_as_it_agrees(agrees):
    random = np.random.default_rng(4)
    xy, source = random.uniform(0, SIDE_M, (560, 2)), (np.arange(560) >= 80).astype(np.intp)
    own = 1e-6 if agrees else 1.0
    truth = Covariance("matern32", 3000, 1.0, (0.02, 0.02), (1, float(agrees)), (0, own))
    both = draw(random, xy, truth, source)

    alone, together = (fitted(sites, "matern32") for sites in (both[both.leading], both))

    assert left_out_error(together) < (0.6 if agrees else 1.02) * left_out_error(alone)
    assert together.covariance.loading[1] == pytest.approx(float(agrees), abs=0.2)


@pytest.mark.parametrize("count", [8, 30])
@pytest.mark.slow
def test_small_surveys_are_honest_about_new_sites_and_about_noise(count):
    random, held, fooled = np.random.default_rng(8), [], []
    for _ in range(40):
        sites = draw(
            random, random.uniform(0, SIDE_M, (count + 50, 2)), Covariance("exponential", 4000, 1, (0.2,))
        )
        known = sites[np.arange(count)]
        covariance = fit_covariance(known)
        new = Kriging(known, covariance).predict(sites.xy[count:])
        sd = np.sqrt((new.variance + covariance.nugget[0]) * widening(count))
        held.append(np.mean(np.abs(new.value - sites.value[count:]) < 1.645 * sd))

        noise = replace(known, value=random.normal(size=count))
        left_out = fitted(noise).leave_one_out()
        fooled.append(score(noise.value, left_out.value, np.sqrt(left_out.variance)).skilful)
    assert 0.85 < np.mean(held) < 0.95
    assert np.mean(fooled) <= 0.1


def test_a_term_that_explains_nothing_does_no_harm():
    sites, _ = two_sources(150, seed=5)
    both = fitted(sites, "matern32")
    assert np.ptp(both.coefficients[2:5]) == pytest.approx(1, abs=0.3)
    assert abs(both.coefficients[5]) < 2 * both.coefficient_sd[5]
    assert left_out_error(both) < 1.01 * left_out_error(
        fitted(replace(sites, terms=sites.terms[:1]), "matern32")
    )


def test_levels_that_are_known_within_an_error_are_weighed_by_it():
    xy = np.random.default_rng(0).uniform(0, SIDE_M, (40, 2))
    source = np.arange(40) // 20
    methods = (Method(level_sd=0.1), Method(level_sd=0.2))
    sites = Observations(xy, 1.0 * source, np.zeros(40), source, methods=methods, level=Prior(2.0, 0.2))
    kriging = Kriging(sites, Covariance("exponential", 100, 1e-8, (1e-8, 1e-8), (1, 1), (0, 0)))
    found = kriging.predict(xy[:1], source=LEVEL)
    assert (found.value[0], found.variance[0]) == pytest.approx(((25 + 50) / 150, 1 / 150), rel=1e-3)


@pytest.mark.parametrize("laid_out", [np.asarray, np.transpose, lambda each: each.T[::-1, ::2]])
def test_the_covariance_of_many_pairs_is_the_formulas_however_they_lie_in_memory(laid_out):
    distance_m = laid_out(np.random.default_rng(0).uniform(0, 4000, (300, 700)))
    covariance = Covariance("two-scale", 3000, 2.0, (0.1,), local_share=0.25, local_range_m=600)
    expected = 1.5 * np.exp(-distance_m / 1000) + 0.5 * np.exp(-distance_m / 200)
    np.testing.assert_allclose(covariance.shared(distance_m), expected)


def test_a_covariate_never_leaves_the_range_seen_at_the_sites():
    coding = CovariateCoding.of(np.array([1.0, 2, 3, 4, np.nan]))
    far, last, unknown = coding(np.array([4000.0, 4.0, np.nan])).weight
    assert far == last
    assert np.isnan(unknown)


@pytest.mark.parametrize("count", [200, 2600])
@pytest.mark.slow
def test_the_grid_is_within_one_per_cent_with_sources_and_terms(count):
    sites, codings = two_sources(count)
    grid, cells = square(150)
    rasters = [each(cells).reshape(grid.shape) for each in (unit_at, height_at)]
    mapped = np.hypot(*(cells - 5000).T).reshape(grid.shape) < 5500

    ours, exact = Kriging(sites, TWO_SOURCES), Kriging(sites, TWO_SOURCES, exact_sites=count)
    value, variance = krige_grid(ours, grid, mapped, list(zip(codings, rasters, strict=True)), source=1)

    some = np.flatnonzero(mapped)[::7]
    terms = tuple(coding(raster.ravel()[some]) for coding, raster in zip(codings, rasters, strict=True))
    expected = exact.predict(cells[some], terms, source=1)
    assert np.array_equal(np.isfinite(value), mapped)
    assert np.abs(value.ravel()[some] - expected.value).max() < 0.01
    assert np.abs(np.sqrt(variance.ravel()[some]) - np.sqrt(expected.variance)).max() < 0.01
    assert ours.difference(1, 0) == pytest.approx(exact.difference(1, 0), abs=2e-3)
    assert np.abs(ours.leave_one_out().value - exact.leave_one_out().value).max() < 0.01


@pytest.mark.parametrize(
    ("covariance", "clustered"),
    [
        (Covariance("exponential", 3000, 1.0, (0.1,)), False),
        (Covariance("matern32", 5000, 1.0, (3.0,)), False),
        (Covariance("exponential", 20_000, 1.0, (0.3,)), True),
        (Covariance("matern52", 2000, 1.0, (0.002,)), True),
    ],
    ids=["ordinary", "noisy", "clustered", "smooth-and-clustered"],
)
@pytest.mark.parametrize("count", [1500, 3000], ids=["direct", "iterated"])
@pytest.mark.slow
def test_a_large_survey_is_within_one_per_cent_at_every_cell(covariance, clustered, count):
    """That holds at every cell, so no seam between tiles can be larger."""
    random = np.random.default_rng(6)
    xy = random.uniform(0, SIDE_M, (count, 2))
    if clustered:
        xy = xy[random.integers(12, size=count)] + random.normal(0, 450, xy.shape)
    sites = draw(random, xy, covariance)
    grid, cells = square(70)

    value, variance = krige_grid(Kriging(sites, covariance), grid, np.ones(grid.shape, bool))

    expected = Kriging(sites, covariance, exact_sites=3000).predict(cells)
    assert np.abs(value.ravel() - expected.value).max() < 0.01
    assert np.abs(np.sqrt(variance.ravel()) - np.sqrt(expected.variance)).max() < 0.01


@pytest.mark.slow
def test_thousands_of_sites_under_one_cell():
    random = np.random.default_rng(7)
    xy = np.vstack([np.full((2100, 2), 5000.0), random.uniform(0, SIDE_M, (200, 2))])
    covariance = Covariance("exponential", 3000, 1.0, (0.5,))
    sites, (grid, cells) = draw(random, xy, covariance), square(30)
    value, variance = krige_grid(Kriging(sites, covariance), grid, np.ones(grid.shape, bool))
    expected = Kriging(sites, covariance, exact_sites=3000).predict(cells)
    assert np.abs(value.ravel() - expected.value).max() < 0.01
    assert np.abs(np.sqrt(variance.ravel()) - np.sqrt(expected.variance)).max() < 0.01
