"""A city's own relation: a correction to the built-in one, from stations that have H/V points beside them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg import block_diag
from scipy.spatial import KDTree

from microzone.arrays import Floats
from microzone.site.hv import relation
from microzone.site.hv.relation import Relation
from microzone.site.spectra.band_means import Band

TERMS = (*relation.TERMS, "log_frequency")
FEWEST_PAIRS = 5
"""One for each term."""
REACH_M = (300.0, 1000.0)
"""A station is paired with the points within the survey's own spacing, held between these distances."""
_PRIOR_PAIRS = 10
"""California's stations together count as this many of the city's own."""
_LEVEL_SD, _PER_DECADE_SD = 10.0, 0.3
"""The level is left to the pairs. The trend with frequency may be about as strong again as California's."""
_TREND_HZ = (0.1, 20.0)


def terms(f0_hz: ArrayLike, a0: ArrayLike, band_hz: Band) -> Floats:
    """A row of `TERMS` per peak. The last is a trend with frequency, which fades as the curve flattens."""
    rows = relation.terms(f0_hz, a0, band_hz)
    return np.c_[rows, relation.clearness(a0) * np.log10(np.clip(f0_hz, *_TREND_HZ))]


@dataclass(frozen=True)
class Pairs:
    """Places that have both. Each matrix has a row per place, which averages the values there."""

    xy: Floats
    of_stations: sparse.csr_array
    of_points: sparse.csr_array
    reach_m: float


def find_pairs(station_xy: Floats, point_xy: Floats) -> Pairs:
    """Positions are in metres. Stations within reach of each other are one place, since they err alike."""
    points = KDTree(point_xy)
    places = np.unique(point_xy, axis=0)
    reach_m = float(np.clip(np.median(KDTree(places).query(places, k=[2])[0]), *REACH_M))
    paired = np.flatnonzero(points.query(station_xy)[0] <= reach_m)
    paired = paired[np.lexsort(station_xy[paired].T)]
    first = [min(near) for near in KDTree(station_xy[paired]).query_ball_point(station_xy[paired], reach_m)]
    _, place, size = np.unique(np.array(first, int), return_inverse=True, return_counts=True)
    of_stations = sparse.csr_array((1 / size[place], (place, paired)), (len(size), len(station_xy)))
    near = KDTree(station_xy).sparse_distance_matrix(points, reach_m, output_type="ndarray")
    # By inverse square distance, but alike for points as close as a station's own sensors.
    weight = 1 / (near["v"] ** 2 + (reach_m / 3) ** 2)
    weight /= np.bincount(near["i"], weight, len(station_xy))[near["i"]]
    of_points = sparse.csr_array((weight, (near["i"], near["j"])), (len(station_xy), len(point_xy)))
    return Pairs(of_stations @ station_xy, of_stations, of_stations @ of_points, reach_m)


@dataclass(frozen=True)
class Correction:
    """What to add to each H/V point's value, and the error that is then left."""

    relation: Relation
    change: Floats
    sd: Floats
    left_out: Floats
    """The error at each pair, when the correction is fitted to the others."""


def correct(built_in: Relation, pairs: Pairs, rows: Floats, point_xy: Floats, misfit: Floats) -> Correction:
    """`rows` are the points' `terms`, and `misfit` each pair's observed value less that of its points.

    A point is corrected without the pair nearest to it. The map is later scored by leaving stations out,
    and a station's own value must not come back to it through its neighbours.
    """
    widened = built_in.covariance * relation.stored()["stations"] / _PRIOR_PAIRS
    covariance = block_diag(_LEVEL_SD**2, widened[1:, 1:], _PER_DECADE_SD**2)
    prior = Relation(np.zeros(len(TERMS)), covariance, built_in.scatter, built_in.repeatability)
    at_pairs = pairs.of_points @ rows
    local = prior.updated(at_pairs, misfit, _PRIOR_PAIRS)
    without = local.without_each(at_pairs, misfit)
    change = np.sum(rows * without[KDTree(pairs.xy).query(point_xy)[1]], axis=1)
    return Correction(local, change, local.sd(rows), np.sum(at_pairs * without, axis=1) - misfit)
