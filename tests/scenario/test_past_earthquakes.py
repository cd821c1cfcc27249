"""Scenarios with all defaults against JMA's intensities of earthquakes left out of the calibration."""

import pytest

from benchmarks.scenarios import bulletin, damage

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def past(shared):
    data = shared / "data/japan"
    return bulletin.readings(data), bulletin.earthquakes(data)


@pytest.fixture(scope="module")
def left_out(past):
    rows, events = past
    # A tenth of them is enough here. `python -m benchmarks.scenarios` takes all.
    rows = rows[rows["event"] >= bulletin.LEFT_OUT_FROM].sample(frac=0.1, random_state=0)
    return bulletin.predicted(rows, events)


def test_the_bias_the_scatter_and_the_interval(left_out):
    found = bulletin.scores(left_out)
    assert found["earthquakes"] > 80
    assert abs(found["bias"]) <= 0.2
    assert found["within"] <= 0.40
    assert 0.85 <= found["coverage"] <= 0.95


@pytest.mark.parametrize("group", ["crustal, near", "crustal, far", "interplate", "intraplate"])
def test_the_bias_of_each_class(left_out, group):
    found = bulletin.scores(left_out[left_out["group"] == group])
    assert found["earthquakes"] >= 10
    assert abs(found["bias"]) <= 0.3


def test_nonlinear_ground_comes_closer_to_strong_shaking_than_linear_ground(past):
    """Nothing in the relation was fitted, so all earthquakes count. The quick method gives the motion."""
    rows, events = past
    found = bulletin.predicted(rows[rows["mw"] >= 6], events, method="si-midorikawa")
    weak, _, strong = bulletin.site_shares(found).itertuples()
    assert weak.modelled > 0.9
    assert abs(strong.modelled - strong.observed) < abs(1 - strong.observed)


def test_the_range_of_damage_holds_nine_in_ten_districts(past):
    """The quick method gives the motion. Its known bias is taken off, so that this tests the width alone."""
    rows, events = past
    found = bulletin.predicted(rows[rows["event"] >= bulletin.LEFT_OUT_FROM], events, method="si-midorikawa")
    found["surface"] -= bulletin.scores(found)["bias"]
    for side_km in damage.SQUARES:
        missed = damage.outside(damage.in_squares(found, side_km), events, method="si-midorikawa")
        assert 0.85 <= 1 - missed.any(axis=1).mean() <= 0.95, side_km
