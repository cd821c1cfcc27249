from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist, pdist

from microzone.geostat import likelihood
from microzone.geostat.covariance import Covariance
from microzone.geostat.cross_validation import by_block, by_place
from microzone.geostat.kriging import Kriging
from microzone.geostat.observations import LinearCoding, Observations, Prior
from microzone.geostat.regional import fit_regional_field

COVARIANCE = Covariance("exponential", 3000, 0.5, (0.05, 0.1), (1, 0.7), (0, 0.2), (0.01,))
GROUND = LinearCoding(0.0, 0.4, Prior(1.0, 0.25))


def survey(count):
    random = np.random.default_rng(0)
    xy, source = random.uniform(0, 10_000, (count, 2)), (np.arange(count) >= count // 2).astype(np.intp)
    ground = np.where(np.arange(count) % 17, random.normal(0, 0.4, count), np.nan)
    root = np.linalg.cholesky(COVARIANCE.between_sites(cdist(xy, xy), source) + 0.05 * np.eye(count))
    value = root @ random.normal(size=count) + np.nan_to_num(ground)
    return Observations(xy, value, np.zeros(count), source, (GROUND(ground),))


def test_blocks_are_narrow_and_keep_each_place_whole():
    places = np.random.default_rng(1).uniform(0, 10_000, (80, 2))
    xy = np.vstack([places, places + 1, places])
    blocks = by_block(xy, 2000)
    assert (blocks.group.reshape(3, -1) == blocks.group[:80]).all()
    assert 1500 < max(pdist(xy[blocks.group == each]).max() for each in set(blocks.group)) <= 2000
    assert by_place(xy).scored.sum() == len(set(by_place(xy).group)) > 75
    assert len(set(by_block(xy, 1e6).group)) >= 8


def test_holding_out_equals_solving_again_without_each_block():
    sites = survey(70)
    group = by_block(sites.xy[sites.leading], 3000).group
    held = Kriging(sites, COVARIANCE).hold_out(group)
    for number in set(group):
        rows = np.flatnonzero(group == number)
        again = Kriging(sites[np.delete(np.arange(70), rows)], COVARIANCE).predict(
            sites.xy[rows], sites[rows].terms
        )
        np.testing.assert_allclose(
            [held.value[rows], held.variance[rows]], [again.value, again.variance + 0.05], atol=1e-7
        )


def test_a_large_survey_is_held_out_nearly_exactly():
    sites = survey(900)
    group = by_block(sites.xy[sites.leading], 1000).group
    exact, fast = (Kriging(sites, COVARIANCE, most).hold_out(group) for most in (900, 100))
    assert np.abs(fast.value - exact.value).max() < 0.05 * np.sqrt(exact.variance.mean())


def test_a_prior_holds_until_the_sites_overrule_it():
    sites = survey(400)[np.arange(200)]
    one = Covariance("exponential", 3000, 0.5, (0.05,), term_variance=(0.01,))
    flat = replace(sites, terms=(GROUND(np.zeros(200)),))
    doubled = replace(sites, value=sites.value + sites.expected)
    weights = [Kriging(each, one).coefficients[1] / GROUND.spread for each in (flat, doubled)]
    assert weights == pytest.approx([1, 2], abs=0.2)


def test_the_likelihood_gradient_follows_the_prior_mean():
    sites = survey(60)
    layout, block = (
        likelihood._ParameterVector(sites, "exponential", likelihood.Fixed()),
        likelihood._Block(sites),
    )
    vector = layout.centre - 0.2
    numerical = approx_fprime(vector, lambda each: block.cost(layout.covariance(each))[0], 1e-6)
    np.testing.assert_allclose(block.cost(layout.covariance(vector))[1], numerical, atol=1e-3, rtol=1e-3)


def test_the_regional_field_takes_the_path_and_leaves_a_wide_soft_plain():
    random = np.random.default_rng(2)
    xy = random.uniform(0, 800_000, (1500, 2))
    path = 0.4 * np.sin(xy[:, 0] / 150_000)
    ground = 0.8 * (np.hypot(*(xy - 400_000).T) < 150_000) + random.normal(0, 0.2, 1500)
    value = path + ground + random.normal(0, 0.15, 1500)
    field = fit_regional_field(
        Observations(xy, value, np.zeros(1500), np.zeros(1500, np.intp), (GROUND(ground),))
    )
    assert np.std(field.at(xy) - path) < 0.2 * path.std()
    np.testing.assert_allclose(field.on_lattice(xy[:5, 0], xy[:5, 1]).diagonal(), field.at(xy[:5]))
