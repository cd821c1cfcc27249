"""The arithmetic of damage, against quadrature and simulation."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import norm

from microzone.scenario.damage import NormalCurve, Stock, TableCurve, damaged_counts, within_event_correlation

TABLE = TableCurve((5.5, 6.0, 6.4, 7.0), (0.02, 0.15, 0.6, 0.9))
CURVES = {
    NormalCurve(6.3, 0.4): lambda intensity: norm.cdf(intensity, 6.3, 0.4),
    TABLE: lambda intensity: np.interp(intensity, TABLE.intensities, TABLE.shares, left=0),
}


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("sd", [0, 0.2, 0.6])
def test_the_expected_share_is_the_curves_mean_over_the_intensity(curve, sd):
    intensity, steps = np.array([2, 5.2, 5.7, 6.3, 7.5]), norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    by_quadrature = CURVES[curve](intensity[:, None] + sd * steps).mean(axis=1)
    np.testing.assert_allclose(curve.expected(intensity, np.full(5, sd)), by_quadrature, atol=1e-4)


@pytest.mark.parametrize(
    ("side_km", "shared_sd", "within_sd", "most_per_place"),
    [
        (1, 0.4, 0.4, 200),
        (10, 0.4, 0.4, 200),
        (100, 0.3, 0.45, 200),
        (20, 0.05, 0.25, 200),
        (3, 0.05, 0.2, 1),
    ],
)
def test_nine_in_ten_simulated_earthquakes_fall_in_the_range(side_km, shared_sd, within_sd, most_per_place):
    """Two classes, a correlated field, and a draw for each building."""
    random, size = np.random.default_rng(0), 300
    xy_m = random.uniform(0, 1000 * side_km, (size, 2))
    intensity = 5.6 + 0.6 * xy_m[:, 0] / xy_m.max() + random.normal(0, 0.15, size)
    own, count = within_sd * random.uniform(0.8, 1.2, size), random.integers(1, most_per_place + 1, size)
    covariance = shared_sd**2 + np.outer(own, own) * within_event_correlation(cdist(xy_m, xy_m))
    shaking = random.multivariate_normal(intensity, covariance, 4000, method="cholesky")
    stocks, simulated = [], 0
    for (curve, share), part in zip(CURVES.items(), (slice(100), slice(100, None)), strict=True):
        simulated += random.binomial(count[part], share(shaking[:, part])).sum(axis=1)
        sd = np.hypot(own, shared_sd)[part]
        stocks.append(Stock(curve, np.ones(len(sd), int), count[part], xy_m[part], intensity[part], sd))
    empty, (mean, low, high) = damaged_counts(stocks, shared_sd, 2).T
    assert empty.tolist() == [0, 0, 0]
    assert mean == pytest.approx(simulated.mean(), rel=0.05)
    assert [(simulated < low).mean(), (simulated > high).mean()] == pytest.approx([0.05, 0.05], abs=0.02)
