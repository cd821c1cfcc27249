"""How well left-out sites are predicted, and how the differences between sites grow with distance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist, pdist
from scipy.special import ndtri

POORLY_KNOWN = 0.85
"""Ground is poorly known where the sites leave more than this share of the spatial variance."""
_LEAST_GAIN = 0.02
_CHANCE_GAIN = 5.0
"""A fitted model beats the mean a little even on pure noise, but seldom by this log likelihood ratio."""
_VARIOGRAM_SITES, _MEDIAN_SITES, _ROWS_AT_ONCE = 2500, 500, 100
_VARIOGRAM_BINS = 14


@dataclass(frozen=True)
class Scores:
    """How well sites are predicted when they are held out, in the interpolated unit.

    Attributes
    ----------
    n : int
        The number of sites that were scored.
    loo_rmse : float
        The root mean square error at them.
    mean_rmse : float
        The same, of predicting each by the mean of the others.
    coverage_90 : float
        The share that lie within their 90 % intervals.
    skilful : bool
        Whether the gain over the mean is worth having, and more than fitting gains by chance.
    """

    n: int
    loo_rmse: float
    mean_rmse: float
    coverage_90: float
    skilful: bool


def score(
    observed: NDArray[np.float64],
    predicted: NDArray[np.float64],
    sd: NDArray[np.float64],
    group: NDArray[np.intp] | None = None,
) -> Scores:
    """Over the sites that have a prediction. `group` numbers the sites that were held out together."""
    group = np.arange(len(observed)) if group is None else group
    others = (observed.sum() - np.bincount(group, observed)[group]) / (
        len(observed) - np.bincount(group)[group]
    )
    baseline, scored = np.square(observed - others), np.isfinite(predicted)
    squared, baseline, n = np.square(observed - predicted)[scored], baseline[scored], int(scored.sum())
    loo_rmse, mean_rmse = float(np.sqrt(squared.mean())), float(np.sqrt(baseline.mean()))
    by_chance = np.exp(-_CHANCE_GAIN / 2 / max(n - 3, 1))
    skilful = loo_rmse < min(1 - _LEAST_GAIN, by_chance) * mean_rmse
    coverage = float(np.mean(np.sqrt(squared) <= ndtri(0.95) * sd[scored]))
    return Scores(n, loo_rmse, mean_rmse, coverage, bool(skilful))


def widening(count: int) -> float:
    """The factor on a variance whose model was fitted to this many sites: Akaike's final prediction error."""
    return (count + 2) / (count - 2)


def suspect(z: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Errors beyond three standard deviations, and beyond Chauvenet's limit for this many sites."""
    return np.abs(z) > max(3.0, -ndtri(0.25 / len(z)))


def variogram(xy: NDArray[np.float64], value: NDArray[np.float64]) -> tuple[NDArray, NDArray, NDArray]:
    """Mean distance, semivariance and number of pairs, in bins that are narrower at short distances."""
    kept = np.lexsort(xy.T)[:: -(-len(xy) // _VARIOGRAM_SITES)]
    xy, value, count = xy[kept], value[kept], min(_VARIOGRAM_BINS, len(kept) // 2)
    some = pdist(xy[:: -(-len(xy) // _MEDIAN_SITES)])
    longest = 1.0001 * np.percentile(some, 50 if len(xy) > 30 else 100) + 1e-9
    sums = np.zeros((3, count))
    for start in range(0, len(xy), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        distance = cdist(xy[rows], xy[start:])
        near = np.triu(distance < longest, 1)
        distance, difference = distance[near], (value[rows, None] - value[start:])[near]
        bins = (np.sqrt(distance / longest) * count).astype(np.intp)
        sums += [np.bincount(bins, each, count) for each in (distance, difference**2 / 2, None)]
    distance, half_square, pairs = sums[:, sums[2] > 0]
    return distance / pairs, half_square / pairs, pairs.astype(np.intp)
