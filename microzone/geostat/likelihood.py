"""Fitting the covariance by restricted maximum likelihood.

Weak priors keep the parameters sensible where a few sites cannot decide them. A large survey is fitted on
blocks taken as independent: compact ones for the short distances, and a thinned one for the long.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import expit

from microzone.geostat.covariance import (
    JITTER,
    Covariance,
    Family,
    along_paths,
    correlation,
    range_sensitivity,
)
from microzone.geostat.fast.boxes import patches
from microzone.geostat.fast.neighbourhood import inverse_root
from microzone.geostat.observations import Observations, Prior
from microzone.geostat.reach import places_of, spacing_m
from microzone.geostat.scoring_method import Expansion, minimise

_WHOLE_SITES = 600
_BLOCK_SITES, _THINNED_SITES = 200, 450
_MOST_BLOCKS = 12
_WEAK, _RANGE_SD, _INFORMED = 2.0, 1.2, 0.7
"""The standard deviations of the priors, on natural logarithms."""
_LONGEST_STEP = 0.75
"""Of the search, in the priors' standard deviations."""


@dataclass(frozen=True)
class Fixed:
    """Parameters that the user has set."""

    range_m: float | None = None
    field_variance: float | None = None
    nugget: float | None = None

    @classmethod
    def of(cls, range_m: float | None, field_sd: float | None, noise_sd: float | None) -> "Fixed":
        return cls(range_m, *(None if sd is None else sd**2 for sd in (field_sd, noise_sd)))


def fitting_blocks(observations: Observations) -> list[NDArray[np.intp]]:
    """The sorted rows of each block."""
    xy, source = observations.xy, observations.source
    if len(observations) <= _WHOLE_SITES:
        return [np.arange(len(observations))]
    compact = patches(xy, _BLOCK_SITES)
    picked = np.unique(np.linspace(0, len(compact) - 1, _MOST_BLOCKS).round().astype(int))
    # The thinned block pairs each of its leading sites with the nearest of every other source, since
    # those pairs show how far the sources agree.
    sources = len(observations.methods)
    quota = _THINNED_SITES // (2 * sources - 1) + 1
    thinned = [_thinned(np.flatnonzero(source == number), xy, quota) for number in range(sources)]
    for number in range(1, sources):
        rows = np.flatnonzero(source == number)
        thinned.append(rows[KDTree(xy[rows]).query(xy[thinned[0]])[1]])
    return [*(compact[number] for number in picked), np.unique(np.concatenate(thinned))]


def _thinned(rows: NDArray[np.intp], xy: NDArray[np.float64], count: int) -> NDArray[np.intp]:
    ordered = rows[np.lexsort(xy[rows].T)]
    return ordered[np.linspace(0, len(rows) - 1, min(count, len(rows))).round().astype(int)]


def fit_covariance(
    observations: Observations, family: Family | None = None, fixed: Fixed | None = None
) -> Covariance:
    """The most probable parameters. By default the field has two scales, or one if its range is fixed."""
    fixed = fixed or Fixed()
    family = family or ("two-scale" if fixed.range_m is None else "exponential")
    parameters = _ParameterVector(observations, family, fixed)
    blocks = [_Block(observations[rows]) for rows in fitting_blocks(observations)]

    def objective(vector: NDArray[np.float64]) -> Expansion:
        covariance, z = parameters.covariance(vector), (vector - parameters.centre) / parameters.prior_sd
        prior = 0.5 * float(z @ z), z / parameters.prior_sd, np.diag(parameters.prior_sd**-2)
        costs, gradients, informations = zip(
            prior, *(block.cost(covariance) for block in blocks), strict=True
        )
        return sum(costs), np.sum(gradients, axis=0), np.sum(informations, axis=0)

    best = minimise(objective, parameters.bounds, _LONGEST_STEP * parameters.prior_sd, parameters.centre)
    found = parameters.covariance(best)
    if found.local_share and found.local_range_m > found.range_m:
        local_m, wide_m = found.range_m, found.local_range_m
        return replace(found, range_m=wide_m, local_range_m=local_m, local_share=1 - found.local_share)
    return found


class _ParameterVector:
    """The parameters as one vector, with priors and bounds that scale with the survey.

    In order: the wide and the local range and the local share; the variances of the field that all sources
    see and of the rest; each source's error field, loading, nugget and paths; and each term's variance. The
    share is a logit, the loadings are as they are, and the others are logarithms.
    """

    def __init__(self, observations: Observations, family: Family, fixed: Fixed) -> None:
        self.family, self.methods = family, observations.methods
        places = places_of(observations.xy)
        spacing = spacing_m(places)
        # Twice the largest distance from the centre does not change when the axes are turned.
        extent = 2 * float(np.linalg.norm(places - places.mean(axis=0), axis=1).max())
        typical_range = math.sqrt(3 * spacing * extent)
        variance = float(observations.value[observations.leading].var())

        def logarithm(centre: float, sd: float, low: float, high: float, value: float | None) -> tuple:
            if value is not None:
                low = high = max(value, 1e-9 * centre)
            return math.log(centre), sd, math.log(low), math.log(high)

        def length(centre: float, value: float | None) -> tuple:
            return logarithm(centre, _RANGE_SD, spacing / 2, 5 * extent, value)

        def spread(expected: float, share: float, value: float | None = None) -> tuple:
            """A variance about what is expected of it or, if nothing is, about a share of the sites'."""
            centre, sd = (expected, _INFORMED) if expected else (share * variance, _WEAK)
            return logarithm(centre, sd, 1e-4 * variance, 30 * (variance + expected), value)

        def bounded(prior: Prior, low: float, high: float) -> tuple:
            return (prior.mean, prior.sd, low, high) if prior.sd else (prior.mean, 1, prior.mean, prior.mean)

        two = family == "two-scale"
        unseen = 0.0 if fixed.field_variance else observations.unseen_variance
        rows = [
            length(extent / 2 if two else typical_range, fixed.range_m),
            length(typical_range / 3, None if two else 1.0),
            bounded(Prior(0.0, 1.5) if two else Prior(-np.inf, 0.0), -6, 6),
            spread(observations.field_variance, 0.5, fixed.field_variance),
            spread(unseen, 1, None if unseen else 0.0),
        ]
        for number, method in enumerate(self.methods):
            rows += [
                bounded(method.log_error, -10, 10),
                bounded(method.loading, 0, max(1, method.loading.mean)),
            ]
            rows += [spread(method.nugget, 0.2, None if number else fixed.nugget)]
            path = method.path_variance
            rows += [
                logarithm(path, _WEAK, path / 100, 100 * path, None)
                if path
                else (-np.inf, 1, -np.inf, -np.inf)
            ]
        rows += [spread(0, 0.1, term.prior.sd**2 if term.prior else None) for term in observations.terms]
        table = np.nan_to_num(rows, neginf=-1000.0)
        self.centre, self.prior_sd, self.bounds = table[:, 0], table[:, 1], table[:, 2:]

    def covariance(self, vector: NDArray[np.float64]) -> Covariance:
        sizes, end = np.exp(vector).tolist(), 5 + 4 * len(self.methods)
        return Covariance(
            self.family,
            range_m=sizes[0],
            local_range_m=sizes[1],
            local_share=float(expit(vector[2])),
            field_variance=sizes[3] + sizes[4],
            unseen_variance=sizes[4],
            own_variance=tuple(sizes[3] * ratio for ratio in sizes[5:end:4]),
            loading=tuple(vector[6:end:4].tolist()),
            nugget=tuple(sizes[7:end:4]),
            path_variance=tuple(sizes[8:end:4]),
            term_variance=tuple(sizes[end:]),
            proxies=tuple(number for number, method in enumerate(self.methods) if method.proxy),
        )


class _Block:
    """Sites whose joint likelihood is computed exactly, each source with a free mean."""

    def __init__(self, sites: Observations) -> None:
        self.sites = sites
        self.distance_m = cdist(sites.xy, sites.xy)
        self.member = np.eye(len(sites.methods))[sites.source]
        self.means = self.member[:, self.member.any(axis=0)]
        self.expected = sites.expected
        self.paths = (
            along_paths(self.distance_m) if any(each.path_variance for each in sites.methods) else None
        )
        self.terms: dict[int, NDArray[np.float64]] = {}
        """For each term whose variance is fitted, its covariance per unit of that."""
        self.known = np.zeros((len(sites), len(sites)))
        """The covariance of the terms that have a prior."""
        for number, term in enumerate(sites.terms):
            design, unknown = term.design().toarray(), np.diag(term.unknown.astype(np.float64))
            if term.prior:
                self.known += term.prior.sd**2 * (design @ design.T + unknown) + term.mean**2 * unknown
            else:
                self.terms[number] = design @ design.T + unknown

    def cost(self, c: Covariance) -> Expansion:
        """The negative restricted log likelihood, with its gradient and its average information by the
        parameters."""
        sites, member, distance_m, share = self.sites, self.member, self.distance_m, c.local_share
        wide = (1 - share) * correlation(c.family, distance_m, c.range_m)
        local = share * correlation("exponential", distance_m, c.local_range_m)
        field, loading = wide + local, c.loadings[0]
        fitted = {number: c.term_variance[number] * term for number, term in self.terms.items()}
        terms = sum(fitted.values(), self.known)
        sills = c.field_variance * c.between_sources
        loadings = np.outer(loading, loading) + np.diag(c.error_ratio)
        matrix = field * self._by_sites(sills) + terms * self._by_sites(loadings)
        if self.paths is not None:
            matrix += self.paths * (member * c.path_variance @ member.T)
        noise = member @ c.nugget + sites.variance + JITTER * c.field_variance
        matrix[np.diag_indices(len(sites))] += noise
        cost, precision, score = self._restricted(matrix, sites.value - member @ loading * self.expected)

        # The matrix's derivative by a parameter is a pattern times a factor for each pair of sources. What
        # counts is its trace with the precision, and its product with the score.
        def along(pattern: NDArray) -> Callable[[NDArray], NDArray]:
            traces, products = member.T @ (precision * pattern) @ member, pattern @ (member * score[:, None])
            return lambda factor: np.r_[np.vdot(traces, factor), np.sum(products * (member @ factor), axis=1)]

        of_field, of_terms, nothing = along(field), along(terms), np.zeros(len(sites) + 1)
        of_paths = along(self.paths) if self.paths is not None else lambda _: nothing
        seen, unseen = (part * np.outer(each, each) for part, each in zip(c.parts, c.loadings, strict=True))
        parts = [
            along(wide * range_sensitivity(c.family, distance_m, c.range_m))(sills),
            along(local * range_sensitivity("exponential", distance_m, c.local_range_m))(sills),
            along((1 - share) * local - share * wide)(sills),
            of_field(seen + np.diag(c.own_variance)),
            of_field(unseen),
        ]
        shifts = np.zeros((len(sites), len(parts) + 4 * len(loading) + len(c.term_variance)))
        for number, unit in enumerate(np.eye(len(loading))):
            parts.append(of_field(np.diag(unit * c.own_variance)) + of_terms(np.diag(unit * c.error_ratio)))
            # A loading scales the priors' means too.
            shifts[:, len(parts)] = member[:, number] * self.expected
            by_field = np.outer(unit, c.parts * [1, number not in c.proxies] @ c.loadings)
            by_terms, here = np.outer(unit, loading), c.nugget[number] * member[:, number]
            parts.append(of_field(by_field + by_field.T) + of_terms(by_terms + by_terms.T))
            parts.append(np.r_[precision.diagonal() @ here, here * score])
            parts.append(of_paths(np.diag(unit * c.path_variance)))
        for number in range(len(c.term_variance)):
            parts.append(along(fitted[number])(loadings) if number in fitted else nothing)
        traces, products = np.array(parts)[:, 0], np.array(parts)[:, 1:]
        gradient = (traces - products @ score) / 2 - score @ shifts
        return cost, gradient, products @ precision @ products.T / 2 + shifts.T @ precision @ shifts

    def _by_sites(self, by_sources: NDArray) -> NDArray:
        """A factor for each pair of sources, as one for each pair of sites."""
        source = self.sites.source
        return by_sources[:, source][source] if len(by_sources) > 1 else by_sources[0, 0]

    def _restricted(self, matrix: NDArray, value: NDArray) -> tuple[float, NDArray, NDArray]:
        """The cost, the precision with the means taken out, and that times the values."""
        root = inverse_root(matrix)
        precision = root.T @ root
        towards_means = precision @ self.means
        information = self.means.T @ towards_means
        precision -= towards_means @ np.linalg.solve(information, towards_means.T)
        score = precision @ value
        cost = (np.linalg.slogdet(information)[1] + value @ score) / 2 - np.log(root.diagonal()).sum()
        return float(cost), precision, score
