"""Where new measurements would cut the map's uncertainty most."""

import numpy as np
from numpy.typing import NDArray

from microzone.executor import LOCAL
from microzone.geostat.kriging import Kriging
from microzone.geostat.observations import Term

_LATTICE_POINTS = 1500
_COUNT = 10


def candidate_cells(mapped: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows and columns of a lattice over the mapped cells."""
    step = max(1, int(np.sqrt(np.count_nonzero(mapped) / _LATTICE_POINTS)))
    row, column = (
        step * index + step // 2 for index in np.nonzero(mapped[step // 2 :: step, step // 2 :: step])
    )
    if len(row) < _COUNT:
        row, column = np.nonzero(mapped)
    thinned = slice(None, None, max(1, -(-len(row) // (2 * _LATTICE_POINTS))))
    return row[thinned], column[thinned]


def error_covariance(
    kriging: Kriging, xy: NDArray[np.float64], terms: tuple[Term, ...]
) -> NDArray[np.float64]:
    """Between the map's errors at some points. In a large survey, points far apart count as independent."""
    covariance, groups = np.zeros((len(xy), len(xy))), kriging.groups(xy)
    blocks = LOCAL.map(
        lambda rows: kriging.error_covariance(xy[rows], tuple(term[rows] for term in terms)), groups
    )
    for rows, block in zip(groups, blocks, strict=True):
        covariance[np.ix_(rows, rows)] = block
    return covariance


def best_next_sites(covariance: NDArray[np.float64], noise: NDArray) -> tuple[list[int], NDArray[np.float64]]:
    """The points, in order, and the share of the map's mean variance that each removes after those before it.

    `covariance`, which is overwritten, is of the map's errors. `noise` is the variance of a new site at each.
    """
    total = covariance.trace() + noise.sum()
    chosen: list[int] = []
    cuts = []
    for _ in range(min(_COUNT, len(noise))):
        variance = covariance.diagonal()
        # A point's gain on itself is left out: on a coarse lattice it would stand for a whole square.
        gain = (np.einsum("ij,ij->i", covariance, covariance) - variance**2) / (variance + noise)
        gain[chosen] = -np.inf
        best = int(np.argmax(gain))
        chosen.append(best)
        cuts.append(max(gain[best], 0) / total)
        covariance -= np.outer(covariance[best], covariance[best] / (variance[best] + noise[best]))
    return chosen, np.array(cuts)
