"""A costly smooth function over a region, from nodes that crowd only where it changes fast."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.spatial import KDTree

from microzone.arrays import Floats

_FIRST_INTERVALS = 4
_FADE_NODES = 5


@dataclass(frozen=True)
class Squares:
    """A region, as squares about `places`, each reaching as far to every side."""

    places: Floats
    reach: float


@dataclass(frozen=True)
class _Refinement:
    x: Floats
    y: Floats
    splines: tuple["scipy.interpolate.RectBivariateSpline", ...]


@dataclass(frozen=True)
class NestedGrid:
    """A sum of bicubic splines. Each has half the spacing of the last, and mends it where needed."""

    levels: tuple[_Refinement, ...]
    nodes: int

    def __call__(self, x: Floats, y: Floats) -> Floats:
        """The values on a lattice of rising x and y, indexed by quantity, x and y."""
        values = np.zeros((len(self.levels[0].splines), len(x), len(y)))
        for level in self.levels:
            across, up = (slice(*np.searchsorted(at, of[[0, -1]])) for at, of in ((x, level.x), (y, level.y)))
            if across.stop > across.start and up.stop > up.start:
                values[:, across, up] += [spline(x[across], y[up]) for spline in level.splines]
        return values

    def at(self, x: Floats, y: Floats) -> Floats:
        """The first quantity at scattered points."""
        values = np.zeros(len(x))
        for level in self.levels:
            inside = (level.x[0] <= x) & (x < level.x[-1]) & (level.y[0] <= y) & (y < level.y[-1])
            values[inside] += level.splines[0].ev(x[inside], y[inside])
        return values


def nested_grid(
    region: Squares,
    evaluate: Callable[[Floats, Floats], Floats],
    widest: Callable[[Floats, Floats], Floats],
    tolerance: float,
    finest: float,
) -> NestedGrid:
    """`evaluate` gives a row of quantities for each point.

    The spacing is halved wherever it is above `widest`, so that no peak slips between nodes, and wherever
    the last halving changed a value by more than `tolerance`. It stops at `finest`.
    """
    low, high = region.places.min(axis=0) - region.reach, region.places.max(axis=0) + region.reach
    places_of_region = KDTree(region.places)
    spacing = float(np.max(high - low)) / _FIRST_INTERVALS
    first, last = np.array([-1, -1]), np.ceil((high - low) / spacing).astype(int) + 1
    known: dict[tuple[float, float], Floats] = {}
    grid, unsettled = NestedGrid((), 0), None
    while True:
        x, y = (low[axis] + spacing * np.arange(first[axis], last[axis] + 1) for axis in (0, 1))
        nodes = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
        needed = np.ones(nodes.shape[:2], dtype=bool)
        if grid.levels:
            reach = region.reach + 1.5 * spacing
            needed = places_of_region.query(nodes, p=np.inf, distance_upper_bound=reach)[0] < reach
        if unsettled is not None and needed.any():
            near = unsettled.query(nodes[needed], p=np.inf)[0] < 2.5 * spacing
            needed[needed] = near | (widest(*nodes[needed].T) < 2 * spacing)
        if not needed.any():
            return grid
        places = [(float(east), float(north)) for east, north in nodes[needed]]
        if new := [place for place in places if place not in known]:
            known.update(zip(new, evaluate(*np.array(new).T), strict=True))
        exact = np.array([known[place] for place in places]).T
        change = np.zeros((len(exact), *needed.shape))
        change[:, needed] = exact - (grid(x, y)[:, needed] if grid.levels else 0)
        if grid.levels:
            unsettled = KDTree(nodes[np.abs(change).max(axis=0) > tolerance])
        level = _Refinement(x, y, tuple(scipy.interpolate.RectBivariateSpline(x, y, each) for each in change))
        grid = NestedGrid((*grid.levels, level), len(known))
        if spacing <= finest:
            return grid
        used = first + np.argwhere(needed)
        first, last = 2 * used.min(axis=0) - _FADE_NODES, 2 * used.max(axis=0) + _FADE_NODES
        spacing /= 2
