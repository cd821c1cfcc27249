"""The part of the sites' values that changes only over hundreds of kilometres, such as what paths share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from microzone.geostat.observations import Observations
from microzone.geostat.reach import numbered_places, places_of

LENGTH_M = 140_000.0
"""The correlation is exp(-(distance / this)²), so 0.05 at 240 km: wider than any of Japan's plains."""
_SQUARE_M = 30_000.0
"""Sites are pooled in squares of this size, so that a city's many stations do not outvote the country's."""
_MOST_SQUARES = 1500
_SHARES = (0.5, 0.2, 0.3)
"""The prior shares of the variance that are regional, common to a square, and a site's own."""


@dataclass(frozen=True)
class RegionalField:
    """A sum of Gaussian bells, which averages zero over the sites."""

    centres: NDArray[np.float64]
    weights: NDArray[np.float64]
    level: float = 0.0

    def at(self, xy: NDArray[np.float64]) -> NDArray[np.float64]:
        return _correlation(xy, self.centres) @ self.weights - self.level

    def on_lattice(self, x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float64]:
        """A row for each y."""
        return (_bell(y, self.centres[:, 1]) * self.weights) @ _bell(x, self.centres[:, 0]).T - self.level


def fit_regional_field(sites: Observations) -> RegionalField:
    """Of one source's sites, fitted with the terms that have a prior, so that it takes up none of them."""
    side_m = _SQUARE_M
    while len(corners := places_of(sites.xy // side_m)) > _MOST_SQUARES:
        side_m *= 1.5
    square = numbered_places(sites.xy // side_m)[1]
    pooling = sparse.csr_array((np.ones(len(sites)), (np.arange(len(sites)), square)))
    centres = pooling.T @ sites.xy / np.bincount(square)[:, None]
    regional, local, own = np.multiply(_SHARES, sites.value.var())
    prior = regional * _correlation(centres, centres) + local * np.eye(len(corners))

    terms = [(term.design(), term.prior.sd) for term in sites.terms if term.prior]
    design = sparse.hstack([pooling, np.ones((len(sites), 1)), *(column for column, _ in terms)], "csr")
    weighted = design.T.multiply(1 / (own + sites.variance))
    precision = linalg.block_diag(inverse := linalg.inv(prior), 0, *(sd**-2 for _, sd in terms))
    solved = linalg.solve(
        (weighted @ design).toarray() + precision, weighted @ (sites.value - sites.expected)
    )
    weights = regional * inverse @ solved[: len(corners)]
    return RegionalField(centres, weights, float(RegionalField(centres, weights).at(sites.xy).mean()))


def _correlation(xy: NDArray[np.float64], other: NDArray[np.float64]) -> NDArray[np.float64]:
    return _bell(xy[:, 0], other[:, 0]) * _bell(xy[:, 1], other[:, 1])


def _bell(along: NDArray[np.float64], centres: NDArray[np.float64]) -> NDArray[np.float64]:
    # Far beyond its length the exponential would underflow, which is slow.
    return np.exp(-np.minimum(np.square((along[:, None] - centres) / LENGTH_M), 40))
