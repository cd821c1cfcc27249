"""Kriging under a given covariance: the sources' means, the terms, left-out sites and new points.

Up to `EXACT_SITES` everything is solved directly. Beyond that the values still come from the equations of
the whole survey, solved by iteration, and only the variances come from each place's neighbourhood.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from microzone.executor import LOCAL, Executor
from microzone.geostat.covariance import JITTER, Covariance
from microzone.geostat.fast.boxes import Box, box_of, patches
from microzone.geostat.fast.chebyshev import Nodes
from microzone.geostat.fast.neighbourhood import KrigingSites, Neighbourhood, inverse_root
from microzone.geostat.fast.solver import solve
from microzone.geostat.fast.summation import KernelSum
from microzone.geostat.observations import Observations, Term

EXACT_SITES = 2000
PATCH_SITES = 170
"""The most sites in a patch, the area that shares one neighbourhood."""
REGION_SITES = 2600
"""The most sites in a region, whose surroundings are averaged once for all its patches."""
_SCORED_PATCHES = 16
LEVEL = -1
"""In place of a source's number: the mapped quantity's own level."""
LEAST_LEVEL_SD, _NO_ERROR = 1e-4, 1e-6


@dataclass(frozen=True)
class Prediction:
    value: NDArray[np.float64]
    variance: NDArray[np.float64]


class Kriging:
    """A solved model. Its coefficients are each source's mean, each term's, each term's again for the error
    of each source that has one, and last the `LEVEL`."""

    def __init__(
        self, observations: Observations, covariance: Covariance, exact_sites: int = EXACT_SITES
    ) -> None:
        self.observations, self.covariance = observations, covariance
        source, sources = observations.source, len(covariance.nugget)
        loading = np.asarray(covariance.loading)[source]
        noise = (
            np.asarray(covariance.nugget)[source]
            + observations.variance
            + loading**2 * self.unknown_variance(observations.terms)
            + JITTER * covariance.field_variance
        )
        terms = np.hstack(
            [np.empty((len(source), 0)), *(each.design().toarray() for each in observations.terms)]
        )
        erring = np.flatnonzero(covariance.error_ratio > _NO_ERROR)
        members = (source[:, None] == number for number in erring)
        errors = [own * (terms - (own * terms).sum(axis=0) / max(own.sum(), 1)) for own in members]
        design = np.hstack(
            [np.eye(sources)[source], loading[:, None] * terms, *errors, np.zeros((len(source), 1))]
        )
        self.sites = KrigingSites(observations.xy, source, noise, design)
        sizes = np.array([term.size for term in observations.terms], np.intp)
        self.term_start = sources + np.cumsum(sizes) - sizes
        """The number of each term's first coefficient."""

        # A smooth field with little noise has large weights that cancel, and its far sites still count.
        delicate = covariance.smooth and np.median(noise) < 0.03 * covariance.field_variance
        # Single precision is twice as fast, and enough where noise keeps all the weights small.
        self.dtype = np.float64 if delicate or noise.min() < 0.01 * covariance.field_variance else np.float32
        nodes, self._budget = (Nodes(12), 1600) if delicate else (Nodes(8, self.dtype), 480)

        # Taking out each source's average makes the iteration's tolerance independent of the level.
        counts = np.bincount(source, minlength=sources)
        unexpected = observations.value - loading * observations.expected
        level = np.bincount(source, unexpected, sources) / np.maximum(counts, 1)
        columns = np.column_stack([self.sites.design, unexpected - level[source]])
        self._whole = Neighbourhood(self.sites, covariance) if len(source) <= exact_sites else None
        if self._whole is None:
            solved = solve(self.sites, covariance, columns, nodes)
        else:
            solved = self._whole.whitener.T @ (self._whole.whitener @ columns)
        gram = self.sites.design.T @ solved
        expected = np.repeat([term.mean for term in observations.terms], sizes)
        start = np.r_[level, expected, np.zeros(len(erring) * len(expected) + 1)]
        variances = np.outer(
            np.r_[1, covariance.error_ratio[erring]], np.repeat(covariance.term_variance, sizes)
        )
        # The means are free, but a source with no site here must not make the system singular.
        prior = np.r_[counts == 0, 1 / variances.ravel(), 0]
        ties, tied_to = _ties(observations, len(prior))
        self.coefficient_root = inverse_root(
            (gram[:, :-1] + gram[:, :-1].T) / 2 + np.diag(prior) + ties.T @ ties
        )
        """R, where RᵀR is the covariance of the coefficients."""
        pull = gram[:, -1] + ties.T @ (tied_to - ties @ start)
        change = self.coefficient_root.T @ (self.coefficient_root @ pull)
        self.coefficients = start + change
        self._weight = solved[:, -1] - solved[:, :-1] @ change
        self._influence = solved[:, :-1] @ self.coefficient_root.T
        weight = covariance.with_field[source] * self._weight
        self.field = KernelSum(covariance.shared, nodes, observations.xy, weight[:, None])
        """The field's estimate, anywhere."""

    @property
    def exact(self) -> bool:
        return self._whole is not None

    @property
    def coefficient_sd(self) -> NDArray[np.float64]:
        return np.linalg.norm(self.coefficient_root, axis=0)

    def unknown_variance(self, terms: tuple[Term, ...]) -> NDArray[np.float64]:
        """The variance that the terms add at the points where they are unknown."""
        pairs = zip(terms, self.covariance.term_variance, strict=True)
        return np.sum([(variance + term.mean**2) * term.unknown for term, variance in pairs], axis=0)

    def difference(self, source: int, other: int) -> tuple[float, float]:
        """One source's mean less another's, with its standard error."""
        root = self.coefficient_root
        mean = self.coefficients[source] - self.coefficients[other]
        return float(mean), float(np.linalg.norm(root[:, source] - root[:, other]))

    def region(self, box: Box) -> KrigingSites:
        """The sites from which `around` can take the neighbourhood of any part of the box."""
        return self.sites.around(box, 2 * REGION_SITES)

    def around(self, box: Box, region: KrigingSites) -> Neighbourhood:
        """What the variance inside the box needs."""
        return self._whole or Neighbourhood(region.around(box, self._budget), self.covariance)

    def trend(self, terms: tuple[Term, ...], source: int) -> NDArray[np.float64]:
        """A source's mean plus the terms, at some points."""
        return self._combined(self.coefficients[None], terms, source)[0]

    def trend_root(self, terms: tuple[Term, ...], source: int) -> NDArray[np.float64]:
        """`coefficient_root` times each point's design."""
        return self._combined(self.coefficient_root, terms, source)

    def _combined(self, by_coefficient: NDArray, terms: tuple[Term, ...], source: int) -> NDArray[np.float64]:
        total = by_coefficient[:, [source]]
        if single := [number for number, term in enumerate(terms) if term.size == 1]:
            weights = np.array([terms[number].weight for number in single])
            weights[np.isnan(weights)] = 0
            total = total + by_coefficient[:, self.term_start[single]] @ weights
        for start, term in zip(self.term_start, terms, strict=True):
            if term.size > 1:
                total = total + np.nan_to_num(term.weight) * by_coefficient[:, start + term.coefficient]
        return total

    def leave_one_out(self, executor: Executor = LOCAL) -> Prediction:
        """Each site as the others predict it, in closed form. NaN for a source's only site."""
        if self._whole is not None:
            precision = np.einsum("ij,ij->j", self._whole.whitener, self._whole.whitener)
        else:
            regions = patches(self.sites.xy, REGION_SITES)
            precision = np.empty(len(self.sites))
            precision[np.concatenate(regions)] = np.concatenate(list(executor.map(self._precision, regions)))
        source = self.sites.source
        variance = 1 / np.where(
            np.bincount(source)[source] > 1, precision - np.square(self._influence).sum(axis=1), np.nan
        )
        return Prediction(self.observations.value - self._weight * variance, variance)

    def hold_out(self, group: NDArray[np.intp]) -> Prediction:
        """Each of the first sites as predicted without the others of its group, in closed form.

        A large survey is scored on a spread of its patches, and is NaN elsewhere.
        """
        order = np.argsort(group, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(group[order])) + 1)
        error, variance = np.full((2, len(group)), np.nan)
        for rows, whitened in self._whitened(groups):
            inverse = np.linalg.inv(whitened.T @ whitened - self._influence[rows] @ self._influence[rows].T)
            error[rows], variance[rows] = inverse @ self._weight[rows], inverse.diagonal()
        return Prediction(self.observations.value[: len(group)] - error, variance)

    def _whitened(self, groups: list[NDArray[np.intp]]) -> Iterator[tuple[NDArray[np.intp], NDArray]]:
        """Each group's rows, and their columns of the whitener."""
        if self._whole is not None:
            yield from ((rows, self._whole.whitener[rows[0] :, rows]) for rows in groups)
            return
        centres = np.array([self.sites.xy[rows].mean(axis=0) for rows in groups])
        batches = patches(centres, max(1, PATCH_SITES * len(groups) // sum(map(len, groups))))
        for batch in batches[:: -(-len(batches) // _SCORED_PATCHES)]:
            inside = np.concatenate([groups[number] for number in batch])
            others = self.sites.without(inside).around(box_of(self.sites.xy[inside]), self._budget)
            whitener, start = Neighbourhood(self.sites[inside] + others, self.covariance).whitener, 0
            for rows in (groups[number] for number in batch):
                yield rows, whitener[:, start : start + len(rows)]
                start += len(rows)

    def predict(self, xy: NDArray[np.float64], terms: tuple[Term, ...] = (), source: int = 0) -> Prediction:
        """The noise-free value at each point, at the level of the given source's mean."""
        variance = self.covariance.field_variance + self.unknown_variance(terms) + np.zeros(len(xy))
        for rows in self.groups(xy):
            explained, uncertain = self._error_parts(xy[rows], tuple(term[rows] for term in terms), source)
            variance[rows] += np.square(uncertain).sum(axis=0) - np.square(explained).sum(axis=0)
        if self.exact:
            field = self.covariance.shared(cdist(xy, self.field.xy)) @ self.field.weight
        else:
            field = self.field.at(xy)
        return Prediction(self.trend(terms, source) + field[:, 0], np.maximum(variance, 0))

    def error_covariance(self, xy: NDArray[np.float64], terms: tuple[Term, ...] = ()) -> NDArray[np.float64]:
        """Between the errors at one of the `groups` of points, less what unknown terms add."""
        explained, uncertain = self._error_parts(xy, terms, 0)
        covariance = self.covariance.shared(cdist(xy, xy))
        covariance -= explained.T @ explained
        covariance += uncertain.T @ uncertain
        return covariance

    def groups(self, xy: NDArray[np.float64]) -> list[NDArray[np.intp]]:
        """Rows of points that can share one neighbourhood."""
        if self.exact:
            return patches(xy, 2 * EXACT_SITES)
        both = patches(np.vstack([xy, self.sites.xy]), 2 * PATCH_SITES)
        return [rows[rows < len(xy)] for rows in both if rows[0] < len(xy)]

    def _error_parts(
        self, xy: NDArray[np.float64], terms: tuple[Term, ...], source: int
    ) -> tuple[NDArray, NDArray]:
        """Roots of the variance that the sites explain, and of what the coefficients' errors add."""
        near = self.around(box_of(xy), self.sites)
        explained = near.whitener @ (near.loading[:, None] * self.covariance.shared(cdist(near.xy, xy)))
        return explained, self.trend_root(terms, source) - self.coefficient_root @ (
            near.white_design.T @ explained
        )

    def _precision(self, rows: NDArray[np.intp]) -> NDArray[np.float64]:
        """The diagonal of the inverse covariance for the sites of one region."""
        inside = self.sites[rows]
        outside = self.sites.without(rows).around(box_of(inside.xy), REGION_SITES)
        precision = np.empty(len(rows))
        for patch in patches(inside.xy, PATCH_SITES):
            others = (inside.without(patch) + outside).around(
                box_of(inside.xy[patch]), self._budget - len(patch)
            )
            whitener = Neighbourhood(inside[patch] + others, self.covariance).whitener
            precision[patch] = np.square(whitener[:, : len(patch)]).sum(axis=0)
        return precision


def _ties(observations: Observations, count: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """What is known of the levels, as equations in the coefficients with an error of 1 each."""
    unit = np.eye(count)
    rows = [
        np.r_[unit[number] - unit[LEVEL], 0] / max(method.level_sd, LEAST_LEVEL_SD)
        for number, method in enumerate(observations.methods)
        if np.isfinite(method.level_sd)
    ]
    if level := observations.level:
        rows.append(np.r_[unit[LEVEL], level.mean] / level.sd)
    equations = np.array(rows or [np.r_[unit[LEVEL], 0]])
    return equations[:, :-1], equations[:, -1]
