"""Solving the kriging equations of a large survey without forming their matrix."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from microzone.errors import InputError
from microzone.executor import LOCAL
from microzone.geostat.covariance import Covariance, along_paths
from microzone.geostat.fast.chebyshev import Nodes
from microzone.geostat.fast.neighbourhood import KrigingSites
from microzone.geostat.fast.summation import KernelMatrix, Product

_NEIGHBOURS = 20
_KEPT = 16_000_000
"""How many covariances are kept between steps: all that a survey of some 15,000 sites needs."""
_ROWS_AT_ONCE = 500
_TOLERANCE = 2e-4
_MOST_STEPS = 400


def solve(
    sites: KrigingSites, covariance: Covariance, columns: NDArray[np.float64], nodes: Nodes
) -> NDArray[np.float64]:
    """K⁻¹ times each column, by preconditioned conjugate gradients, where K is the sites' covariance."""
    root = _approximate_inverse_root(sites, covariance)
    times_covariance = _covariance_product(sites, covariance, nodes)
    solution, residual = np.zeros_like(columns), columns.copy()
    direction = root.T @ (root @ residual)
    size = _dot(residual, direction)
    goal = _TOLERANCE**2 * size
    for _ in range(_MOST_STEPS):
        open_ = size > goal
        if not open_.any():
            return solution
        along = direction[:, open_]
        product = times_covariance(along)
        step = size[open_] / _dot(along, product)
        solution[:, open_] += step * along
        residual[:, open_] -= step * product
        steepest = root.T @ (root @ residual[:, open_])
        new_size = _dot(residual[:, open_], steepest)
        direction[:, open_] = steepest + new_size / size[open_] * along
        size[open_] = new_size
    raise InputError(
        "The kriging equations cannot be solved, because the model is too smooth for so many sites",
        'Set `covariance = "exponential"` or a larger `noise_sd` in [model].',
    )


def _dot(first: NDArray[np.float64], second: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.einsum("ij,ij->j", first, second)


def _covariance_product(sites: KrigingSites, covariance: Covariance, nodes: Nodes) -> Product:
    """Multiplies columns by the sites' covariance. Most of its work is kept from one step to the next."""
    parts: list[tuple[NDArray[np.bool_], NDArray[np.bool_] | slice, NDArray | float, KernelMatrix]] = []
    for number, factors in enumerate(covariance.between_sources):
        if (own := sites.source == number).any():
            field = KernelMatrix(covariance.shared, nodes, sites.xy[own], sites.xy, _KEPT * own.mean())
            parts.append((own, slice(None), factors[sites.source, None], field))
    for number in np.flatnonzero(covariance.path_variance).tolist():
        own = sites.source == number
        paths = KernelMatrix(along_paths, nodes, sites.xy[own], sites.xy[own], _KEPT * own.mean())
        parts.append((own, own, covariance.path_variance[number], paths))

    def times(columns: NDArray[np.float64]) -> NDArray[np.float64]:
        product = sites.noise[:, None] * columns
        for own, reached, factor, matrix in parts:
            product[reached] += factor * (matrix @ columns[own])
        return product

    return times


def _approximate_inverse_root(sites: KrigingSites, covariance: Covariance) -> sparse.csr_array:
    """A sparse R with RᵀR near K⁻¹: each site regressed on its nearest among those before it (Vecchia)."""
    by_place = np.lexsort(sites.xy.T)
    shuffled = by_place[np.random.default_rng(0).permutation(len(sites))]
    order = shuffled[np.argsort(sites.source[shuffled], kind="stable")]
    ordered = sites[order]
    parts = list(LOCAL.map(lambda job: _regress(ordered, covariance, *job), _neighbour_jobs(ordered.xy)))
    members, weights = (np.vstack(part) for part in zip(*parts, strict=True))
    starts = np.arange(len(sites) + 1) * members.shape[1]
    return sparse.csr_array((weights.ravel(), order[members.ravel()], starts), shape=(len(sites), len(sites)))


def _neighbour_jobs(xy: NDArray[np.float64]) -> list[tuple[NDArray[np.intp], Callable]]:
    """Runs of rows, each with a search among the sites up to a little beyond its end."""
    jobs, start = [], 0
    while start < len(xy):
        stop = min(len(xy), max(_NEIGHBOURS, start + start // 6))
        search = KDTree(xy[:stop]).query
        jobs += [
            (np.arange(at, min(at + _ROWS_AT_ONCE, stop)), search) for at in range(start, stop, _ROWS_AT_ONCE)
        ]
        start = stop
    return jobs


def _regress(
    sites: KrigingSites, covariance: Covariance, rows: NDArray[np.intp], search: Callable
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    nearest = search(sites.xy[rows], _NEIGHBOURS)[1]
    members = np.column_stack([nearest, rows])
    x, y = sites.xy[members, 0], sites.xy[members, 1]
    distance_m = np.sqrt(np.square(x[:, :, None] - x[:, None]) + np.square(y[:, :, None] - y[:, None]))
    matrix = covariance.between_sites(distance_m, sites.source[members])
    # A neighbour that does not come earlier is cut off from the others, which gives it no weight.
    kept = np.column_stack([nearest < rows[:, None], np.ones(len(rows), bool)])
    matrix *= kept[:, :, None] & kept[:, None]
    diagonal = np.arange(_NEIGHBOURS + 1)
    matrix[:, diagonal, diagonal] += sites.noise[members]
    weights = np.linalg.solve(matrix, np.eye(_NEIGHBOURS + 1)[None, :, -1:])[..., 0]
    return members, weights / np.sqrt(weights[:, -1:])
