"""The search for the most probable parameters."""

import numpy as np

from microzone.geostat.scoring_method import Expansion, minimise


def test_the_search_does_not_zigzag_where_the_information_is_half_the_curvature() -> None:
    tried = []

    def parabola(at: np.ndarray) -> Expansion:
        tried.append(at)
        return float(at @ at) * 9.95, 19.9 * at, np.array([[10.0]])

    found = minimise(parabola, np.array([[-5.0, 5.0]]), np.array([1.0]), np.array([0.4]))
    assert abs(found[0]) < 0.05
    assert len(tried) < 20
