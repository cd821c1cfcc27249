"""Sums of covariances over many sites at many points, in time that grows almost linearly.

Inside a box, the sum over all distant sites is smooth, so it is kept only at a few nodes. Narrowing the box
moves more sites into that part, until few are left to add one by one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from microzone.executor import LOCAL
from microzone.geostat.fast.boxes import Box, box_of, is_close, lattice_distances, patches
from microzone.geostat.fast.chebyshev import Nodes

Kernel = Callable[[NDArray], NDArray]
Product = Callable[[NDArray], NDArray]

_LEAF_POINTS = 160
_BRANCHES = 4
_SITES_AT_ONCE = 4096


@dataclass(frozen=True)
class KernelSum:
    """Σ weightᵢ · kernel(distance to site i), for each column of weights, valid inside `box`."""

    kernel: Kernel
    nodes: Nodes
    xy: NDArray[np.float64]
    weight: NDArray[np.float64]
    box: Box | None = None
    distant: NDArray[np.float64] | None = None
    """The sum over the sites no longer in `xy`, by column of weights, row of nodes and column of nodes."""

    def narrowed(self, box: Box) -> "KernelSum":
        """The same sum inside a smaller box."""
        close = is_close(self.xy, box)
        others = KernelSum(
            self.kernel, self.nodes, self.xy[~close], self.weight[~close], self.box, self.distant
        )
        distant = others.on_lattice(*self.nodes.over(box))
        return KernelSum(self.kernel, self.nodes, self.xy[close], self.weight[close], box, distant)

    def on_lattice(self, x: NDArray, y: NDArray, known: NDArray | None = None) -> NDArray[np.float64]:
        """By column of weights, y and x. `known` is the kernel there, by site, if the caller has it."""
        total, dtype = np.zeros((self.weight.shape[1], len(y), len(x))), self.nodes.dtype
        for start in range(0, len(self.xy), _SITES_AT_ONCE):
            rows = slice(start, start + _SITES_AT_ONCE)
            kernel = (
                self.kernel(lattice_distances(self.xy[rows], x, y, dtype)) if known is None else known[rows]
            )
            total += (self.weight[rows].T.astype(dtype) @ kernel).reshape(total.shape)
        if self.box is not None and self.distant is not None:
            across, up = self.nodes.weights(self.box, x, y)
            total += up @ self.distant @ across.T
        return total

    def at(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """By point and column of weights, for a sum that has not been narrowed."""
        assert self.box is None
        return KernelMatrix(self.kernel, self.nodes, self.xy, points) @ self.weight


@dataclass
class _Branch:
    """A box of points."""

    distant: Product
    """At its nodes, the sum over the sites that are distant from it but close to the box around it."""
    inherited: tuple[NDArray, NDArray] | None
    """The weights that bring the outer box's sum to its nodes."""
    branches: Sequence["_Branch"] = ()
    leaf: tuple[NDArray[np.intp], Product, tuple[NDArray, NDArray]] | None = None
    """If it is not split: its points' rows, the sum over close sites there, and the nodes' weights."""


class KernelMatrix:
    """The kernel between points and sites, to multiply by columns of weights. It is never formed whole.

    Up to `room` numbers of it are kept from one product to the next.
    """

    def __init__(self, kernel: Kernel, nodes: Nodes, xy: NDArray, points: NDArray, room: float = 0) -> None:
        self._kernel, self._nodes, self._xy, self._points, self._room = kernel, nodes, xy, points, room
        self._branches = self._split(np.arange(len(points)), np.arange(len(xy)), None) if len(points) else []

    def __matmul__(self, weight: NDArray[np.float64]) -> NDArray[np.float64]:
        total, weight = np.empty((len(self._points), weight.shape[1])), weight.astype(self._nodes.dtype)
        add = partial(self._add, total, weight, None)
        # Kept parts take too little time to be worth sharing out.
        list(map(add, self._branches) if self._room > 0 else LOCAL.map(add, self._branches))
        return total

    def _split(self, rows: NDArray[np.intp], sites: NDArray[np.intp], outer: Box | None) -> list[_Branch]:
        branches, nodes, xy = [], self._nodes, self._xy[sites]
        for part in patches(self._points[rows], max(_LEAF_POINTS, -(-len(rows) // _BRANCHES))):
            points = self._points[rows[part]]
            close = is_close(xy, box := box_of(points))
            x, y = nodes.over(box)
            lattice = np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x))])
            branch = _Branch(self._part(lattice, sites[~close]), outer and nodes.weights(outer, x, y))
            if len(part) > _LEAF_POINTS:
                branch.branches = self._split(rows[part], sites[close], box)
            else:
                branch.leaf = rows[part], self._part(points, sites[close]), nodes.weights(box, *points.T)
            branches.append(branch)
        return branches

    def _part(self, points: NDArray[np.float64], sites: NDArray[np.intp]) -> Product:
        # A product that held `self` would keep the whole matrix until Python's next full collection.
        kernel, xy, dtype = self._kernel, self._xy, self._nodes.dtype

        def matrix(some: NDArray[np.intp]) -> NDArray:
            return kernel(cdist(points, xy[some]).astype(dtype, copy=False))

        self._room -= len(points) * len(sites)
        if self._room > 0:
            kept = matrix(sites)
            return lambda weight: kept @ weight[sites]
        runs = np.array_split(sites, 1 + len(sites) // _SITES_AT_ONCE)
        return lambda weight: np.sum([matrix(some) @ weight[some] for some in runs], axis=0, dtype=float)

    def _add(self, total: NDArray, weight: NDArray, outer: NDArray | None, branch: _Branch) -> None:
        side = self._nodes.per_side
        distant = branch.distant(weight).T.reshape(-1, side, side).astype(np.float64)
        if branch.inherited:
            across, up = branch.inherited
            distant += up @ outer @ across.T
        for each in branch.branches:
            self._add(total, weight, distant, each)
        if branch.leaf:
            rows, close, (across, up) = branch.leaf
            total[rows] = close(weight) + (up @ distant * across).sum(axis=2).T
