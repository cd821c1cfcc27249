"""Sites as the kriging equations see them, and the few that can stand for a large survey around a box."""

from bisect import bisect_left
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.spatial.distance import cdist

from microzone.geostat.covariance import Covariance
from microzone.geostat.fast.boxes import Box, distance_to_box

_SQUARE_SIZES = 2.0 ** -np.arange(0, 6, 0.5)
"""The sides of the averaging squares, as shares of their distance, from coarse to fine."""


@dataclass(frozen=True)
class KrigingSites:
    xy: NDArray[np.float64]
    source: NDArray[np.intp]
    noise: NDArray[np.float64]
    """The variance that each site shares with no other."""
    design: NDArray[np.float64]
    """A column per coefficient."""

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, rows: NDArray) -> "KrigingSites":
        return KrigingSites(self.xy[rows], self.source[rows], self.noise[rows], self.design[rows])

    def __add__(self, other: "KrigingSites") -> "KrigingSites":
        return KrigingSites(
            *(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self))
        )

    def without(self, rows: NDArray[np.intp]) -> "KrigingSites":
        return self[np.delete(np.arange(len(self)), rows)]

    def around(self, box: Box, budget: int) -> "KrigingSites":
        """About `budget` sites that tell nearly as much about the box as all do.

        The nearest stay as they are. The others are averaged, source by source, in squares that grow with
        their distance from the box.
        """
        if len(self) <= budget:
            return self
        distance = distance_to_box(self.xy, box)
        # Sites inside the box are averaged only when they alone exceed the budget, such as thousands of
        # replies under one cell.
        crowded = np.count_nonzero(distance == 0) > budget
        distance = np.maximum(distance, max(box[2] - box[0], box[3] - box[1]) / 8 if crowded else 1e-3)
        too_fine = bisect_left(
            _SQUARE_SIZES, True, 1, key=lambda share: _distinct(self._squares(distance * share)) > budget
        )
        group = np.unique(self._squares(distance * _SQUARE_SIZES[too_fine - 1]), return_inverse=True)[1]
        precision = np.bincount(group, 1 / self.noise)
        mean = sparse.csr_array((1 / self.noise / precision[group], (group, np.arange(len(self)))))
        return KrigingSites(
            mean @ self.xy, self.source[mean.indices[mean.indptr[:-1]]], 1 / precision, mean @ self.design
        )

    def _squares(self, size_m: NDArray[np.float64]) -> NDArray[np.int64]:
        """A key for the square, of side a power of two, that each site falls in. Each source has its own."""
        level = np.frexp(size_m)[1]
        column, row = (
            np.floor(np.ldexp(along, 1 - level)).astype(np.int64) & 0xFFFFFF for along in self.xy.T
        )
        return self.source.astype(np.int64) << 55 | (level.astype(np.int64) + 32) << 48 | column << 24 | row


def _distinct(keys: NDArray[np.int64]) -> int:
    return 1 + int(np.count_nonzero(np.diff(np.sort(keys))))


class Neighbourhood:
    """Sites with their covariance solved."""

    def __init__(self, sites: KrigingSites, covariance: Covariance) -> None:
        matrix = covariance.between_sites(cdist(sites.xy, sites.xy), sites.source)
        matrix[np.diag_indices(len(sites))] += sites.noise
        self.xy = sites.xy
        self.loading = covariance.with_field[sites.source]
        self.whitener = inverse_root(matrix)
        """W, where WᵀW is the inverse of the sites' covariance."""
        self.white_design = self.whitener @ sites.design


def inverse_root(matrix: NDArray[np.float64]) -> NDArray[np.float64]:
    """Overwrite a positive definite matrix with the inverse of its lower Cholesky factor.

    By halves, because NumPy's products run beside other threads and SciPy's own routines do not.
    """
    if len(matrix) <= 64:
        matrix[:] = linalg.lapack.dtrtri(np.linalg.cholesky(matrix), lower=1)[0]
        return matrix
    half = len(matrix) // 2
    first = inverse_root(matrix[:half, :half])
    coupling = matrix[half:, :half] @ first.T
    matrix[half:, half:] -= coupling @ coupling.T
    second = inverse_root(matrix[half:, half:])
    np.negative(second @ (coupling @ first), out=matrix[half:, :half])
    matrix[:half, half:] = 0
    return matrix
