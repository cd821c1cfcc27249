"""Fragility curves, and the count of damaged buildings when the intensity is uncertain."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

_Z_90 = float(ndtri(0.95))
_CORRELATION = ((0.75, 30_000.0), (0.25, 1_000.0))
"""The shares of the variance within one earthquake, and the metres over which each falls to 1/e."""
_SAMPLED_PLACES = 128


@dataclass(frozen=True)
class NormalCurve:
    """The share damaged is the normal distribution function of JMA intensity."""

    median: float
    sd: float

    def expected(self, intensity: NDArray, sd: NDArray) -> NDArray:
        """The mean share, from 0 to 1, for an intensity that is normal."""
        return ndtr((intensity - self.median) / np.hypot(sd, self.sd))


@dataclass(frozen=True)
class TableCurve:
    """Straight lines between rows. Nothing is damaged below the first row, and the last row holds above."""

    intensities: tuple[float, ...]
    shares: tuple[float, ...]

    def expected(self, intensity: NDArray, sd: NDArray) -> NDArray:
        """The curve is a step and a sum of ramps, and the mean of each has a closed form."""
        sd = np.maximum(sd, 1e-6, dtype=float)
        share = self.shares[0] * ndtr((intensity - self.intensities[0]) / sd)
        slopes = [0, *np.diff(self.shares) / np.diff(self.intensities), 0]
        for start, (before, after) in zip(self.intensities, pairwise(slopes), strict=True):
            z = (intensity - start) / sd
            share += (after - before) * sd * (z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
        return share.clip(0, 1)


Curve = NormalCurve | TableCurve


@dataclass(frozen=True)
class Stock:
    """Buildings of one curve. Each row is a place: its area's number, its count, and its shaking."""

    curve: Curve
    area: NDArray[np.intp]
    count: NDArray[np.float64]
    xy_m: NDArray[np.float64]
    intensity: NDArray
    sd: NDArray


def within_event_correlation(distance_m: NDArray) -> NDArray:
    """Between the errors at two places in one earthquake, from JMA's intensities before 2009."""
    return np.sum([share * np.exp(-distance_m / length_m) for share, length_m in _CORRELATION], axis=0)


def damaged_counts(stocks: Sequence[Stock], shared_sd: float, areas: int) -> NDArray[np.float64]:
    """Three rows with a column per area: the expected count, and its 5th and 95th percentiles.

    An area's buildings have in common the error `shared_sd` of the whole earthquake, and the rest of their
    variance times their mean correlation. The count rises with that common error, so its percentiles are
    the counts expected at the error's percentiles. Chance among single buildings widens them.
    """

    def by_area(counts: list[NDArray]) -> NDArray:
        sums = [np.bincount(stock.area, count, areas) for stock, count in zip(stocks, counts, strict=True)]
        return np.sum(sums, axis=0, dtype=float)

    expected = [stock.count * stock.curve.expected(stock.intensity, stock.sd) for stock in stocks]
    correlation = _mean_correlation(stocks, np.concatenate(expected), areas)

    def given(z: float, stock: Stock) -> NDArray:
        own = np.maximum(stock.sd**2 - shared_sd**2, 0) * (1 - correlation[stock.area])
        common = np.sqrt(np.maximum(stock.sd**2 - own, 0))
        return stock.count * stock.curve.expected(stock.intensity + z * common, np.sqrt(own))

    low, median, high = (by_area([given(z, stock) for stock in stocks]) for z in (-_Z_90, 0, _Z_90))
    exposed = by_area([stock.count for stock in stocks])

    def reach(end: NDArray) -> NDArray:
        binomial = np.maximum(end * (1 - end / np.maximum(exposed, 1e-9)), 0)
        return np.sqrt((end - median) ** 2 + _Z_90**2 * binomial)

    # Counts are whole, and a lower end of 0.1 would rule out no damage at all.
    return np.array([by_area(expected), np.floor(median - reach(low)), median + reach(high)]).clip(0, exposed)


def _mean_correlation(stocks: Sequence[Stock], weight: NDArray, areas: int) -> NDArray[np.float64]:
    """Over the pairs of each area's damaged buildings, of which an even sample is taken."""
    area, xy_m = np.concatenate([s.area for s in stocks]), np.concatenate([s.xy_m for s in stocks])
    order, steps = np.argsort(area, kind="stable"), (np.arange(_SAMPLED_PLACES) + 0.5) / _SAMPLED_PLACES
    correlation = np.ones(areas)
    for number, rows in enumerate(np.split(order, np.searchsorted(area[order], np.arange(1, areas)))):
        if len(rows):
            running = weight[rows].cumsum()
            places = xy_m[rows[np.searchsorted(running, steps * running[-1])]]
            correlation[number] = within_event_correlation(cdist(places, places)).mean()
    return correlation
