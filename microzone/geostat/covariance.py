"""The covariance of the spatial model.

    the mapped quantity = its level + terms + field
    a site's value = its source's level + loading × (terms + field) + its source's error field + noise

The terms are the effects of the ground, the geology and the covariates. A proxy sees only a part of the
field. The error fields have its correlation, since one source alone cannot tell them from what it measures.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Family = Literal["exponential", "matern32", "matern52", "two-scale"]
FAMILIES: tuple[Family, ...] = ("exponential", "matern32", "matern52", "two-scale")

JITTER = 1e-10
"""Added to the noise, as a share of the field's variance, so that coincident sites never make it singular."""

_PATH_RANGE_M = 75_000.0
"""That of the residuals of Japan's damaging earthquakes, whose correlation falls by e in 25 km."""

_PAIRS_AT_ONCE = 65_536

# Chosen so that every family's correlation is 0.05 at the range.
_DECAY = {"exponential": 3.0, "matern32": 4.744, "matern52": 5.918, "two-scale": 3.0}


@dataclass(frozen=True)
class Covariance:
    """The model's parameters. The tuples have an entry per source, but `term_variance` has one per term."""

    family: Family
    range_m: float
    field_variance: float
    nugget: tuple[float, ...]
    loading: tuple[float, ...] = (1.0,)
    own_variance: tuple[float, ...] = (0.0,)
    term_variance: tuple[float, ...] = ()
    local_share: float = 0.0
    local_range_m: float = 1.0
    """The two-scale family is a sum of two exponentials: this share of the field has this shorter range."""
    unseen_variance: float = 0.0
    """The part of `field_variance` that no proxy sees."""
    proxies: tuple[int, ...] = ()
    path_variance: tuple[float, ...] = ()
    """Of a further error of each source, with the correlation `along_paths`."""

    @property
    def smooth(self) -> bool:
        return self.family.startswith("matern")

    @cached_property
    def loadings(self) -> NDArray[np.float64]:
        """Each source's, on the part of the field that all see and on the part that no proxy sees."""
        loadings = np.array([self.loading, self.loading], np.float64)
        loadings[1, list(self.proxies)] = 0
        return loadings

    @property
    def parts(self) -> NDArray[np.float64]:
        """The variances of those two parts."""
        return np.array([self.field_variance - self.unseen_variance, self.unseen_variance])

    @property
    def error_ratio(self) -> NDArray[np.float64]:
        """Of the variance of each source's error to that of what it sees, in the field and in the terms."""
        return np.divide(self.own_variance, self.parts[0])

    @property
    def with_field(self) -> NDArray[np.float64]:
        """Each source's covariance with the field, in units of `shared`."""
        return self.parts @ self.loadings / self.field_variance

    @property
    def between_sources(self) -> NDArray[np.float64]:
        """In units of `shared`."""
        return (
            self.loadings.T * self.parts @ self.loadings + np.diag(self.own_variance)
        ) / self.field_variance

    def shared(self, distance_m: NDArray) -> NDArray:
        """The field's covariance at each distance."""
        values = np.empty_like(distance_m)
        # In pieces, whose intermediate results stay in the processor's cache.
        found, distances = values.ravel("K"), distance_m.ravel("K")
        for start in range(0, len(found), _PAIRS_AT_ONCE):
            piece, apart_m = (each[start : start + _PAIRS_AT_ONCE] for each in (found, distances))
            wide = correlation(self.family, apart_m, self.range_m)
            np.multiply(wide, float(self.field_variance * (1 - self.local_share)), out=piece)
            if self.local_share:
                local = correlation("exponential", apart_m, self.local_range_m)
                piece += float(self.field_variance * self.local_share) * local
        return values

    def between_sites(self, distance_m: NDArray, source: NDArray[np.intp]) -> NDArray[np.float64]:
        """The covariance matrix without the noise, or a stack of such matrices."""
        matrix, factors = self.shared(distance_m), self.between_sources
        matrix *= factors[source[..., :, None], source[..., None, :]] if source.any() else factors[0, 0]
        for number in np.flatnonzero(self.path_variance):
            both = (source == number)[..., :, None] & (source == number)[..., None, :]
            matrix[both] += self.path_variance[number] * along_paths(distance_m[both])
        return matrix


def along_paths(distance_m: NDArray) -> NDArray:
    """The correlation of what one earthquake's source and paths add to its intensities."""
    return correlation("exponential", distance_m, _PATH_RANGE_M)


def correlation(family: Family, distance_m: NDArray, range_m: float) -> NDArray:
    """Matérn correlation of smoothness 1/2, 3/2 or 5/2, in the precision of the distances."""
    # Far beyond the range the exponential would underflow, which is slow.
    minus_h = distance_m * (-_DECAY[family] / float(range_m))
    np.maximum(minus_h, -30.0, out=minus_h)
    if not family.startswith("matern"):
        return np.exp(minus_h, out=minus_h)
    polynomial = 1 - minus_h if family == "matern32" else 1 + minus_h * (minus_h / 3 - 1)
    polynomial *= np.exp(minus_h, out=minus_h)
    return polynomial


def range_sensitivity(family: Family, distance_m: NDArray, range_m: float) -> NDArray:
    """The derivative of the correlation's logarithm by the range's logarithm."""
    h = distance_m * (_DECAY[family] / range_m)
    if not family.startswith("matern"):
        return h
    return h * h / (1 + h) if family == "matern32" else h * h * (1 + h) / (3 + h * (3 + h))
