"""How far from its sites a survey can speak."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree, QhullError

from microzone.gis.grid import Grid

_NEIGHBOUR = 4
_SPACINGS = 1.6
"""Times the distance to the fourth neighbour: enough to leave no holes between evenly scattered sites."""
_WIDEST_GAP = 5.0
"""In reaches. Sites that stand closer than this span the ground between them."""
_STEPS_PER_REACH = 10


def places_of(xy: NDArray[np.float64]) -> NDArray[np.float64]:
    """The distinct positions, in order of x and then y."""
    return numbered_places(xy)[0]


def numbered_places(xy: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """With each site's place among them. NumPy sorts complex numbers far more quickly than rows."""
    places, number = np.unique(np.ascontiguousarray(xy, float).view(complex).ravel(), return_inverse=True)
    return np.column_stack([places.real, places.imag]), number


def extent_m(xy: NDArray[np.float64]) -> float:
    """The width of the circle that holds nineteen in twenty of the sites."""
    return 2 * float(np.percentile(np.linalg.norm(xy - np.median(xy, axis=0), axis=1), 95))


def spacing_m(xy: NDArray[np.float64]) -> float:
    """The median distance from one place to the next. Coincident sites are one place."""
    places = places_of(xy)
    return float(np.median(KDTree(places).query(places, k=2)[0][:, 1]))


def reach_m(xy: NDArray[np.float64]) -> float:
    """A few times the sites' spacing. Zero if they are all at one spot."""
    places = places_of(xy)
    if len(places) < 2:
        return 0.0
    spacing = KDTree(places).query(places, k=min(_NEIGHBOUR + 1, len(places)))[0][:, -1]
    extent = extent_m(places)
    reach = _SPACINGS * float(np.percentile(spacing, 75, method="lower"))
    # Sites strung along a line, or bunched in arrays, stand closer than their reach.
    return float(np.clip(reach, min(0.05 * extent, 2000.0), 0.5 * extent))


def surveyed_area(sources: Sequence[NDArray[np.float64]], reach: float) -> shapely.Geometry:
    """The ground that the sites span, and a margin of `reach` around it.

    A sparse source spans its own wider gaps, so that a dense survey of one ward leaves the city's map whole.
    """
    spanned = _spanned(np.vstack(sources), _WIDEST_GAP * reach)
    for xy in sources:
        if (own := reach_m(xy)) > reach:
            spanned += _spanned(xy, _WIDEST_GAP * own)
    return shapely.union_all(shapely.buffer(spanned, reach, quad_segs=16))


def _spanned(xy: NDArray[np.float64], longest_m: float) -> list[shapely.Geometry]:
    """The triangles between neighbouring places with no side longer than this, then lines and lone points."""
    places = places_of(xy)
    try:
        corners = np.sort(Delaunay(places - places.mean(axis=0)).simplices)
    except QhullError:  # The places are in one line, and in order along it.
        corners = np.minimum(np.arange(len(places))[:, None] + [0, 0, 1], len(places) - 1)
    sides = corners[:, [[0, 1], [1, 2], [0, 2]]]
    short = np.linalg.norm(places[sides[..., 0]] - places[sides[..., 1]], axis=-1) <= longest_m
    triangles = shapely.polygons(places[corners])
    whole = short.all(axis=1) & (shapely.area(triangles) > 0)
    area = shapely.coverage_union_all(triangles[whole])
    rest = np.concatenate(
        [shapely.linestrings(places[sides[short & ~whole[:, None]]]), shapely.points(places)]
    )
    shapely.prepare(area)
    return [area, *rest[~shapely.covers(area, rest)]]


def within_reach(grid: Grid, xy: NDArray[np.float64], reach: float) -> NDArray[np.bool_]:
    """The cells whose centre is within a distance of some site."""
    tree, near = KDTree(xy), np.zeros(grid.shape, bool)
    step = max(1, int(reach / grid.cell_m / _STEPS_PER_REACH))
    for window in grid.windows(256):
        part = grid.part(window)
        west, south, east, north = part.bounds
        distance = tree.query([(west + east) / 2, (south + north) / 2])[0]
        half_diagonal = np.hypot(east - west, north - south) / 2
        if abs(distance - reach) > half_diagonal:
            near[window] = distance < reach
            continue
        # The distance is smooth at the edge of reach, so a coarse lattice places that edge well.
        rows, columns = (np.arange(0, size + step, step) for size in part.shape)
        lattice = np.stack(
            np.meshgrid(part.x[0] + columns * grid.cell_m, part.y[0] - rows * grid.cell_m), axis=-1
        )
        coarse = np.minimum(tree.query(lattice, distance_upper_bound=2 * reach)[0], 2 * reach)
        for size in part.shape:
            below, beyond = np.divmod(np.arange(size), step)
            share = (beyond / step)[:, None]
            coarse = (coarse[below] * (1 - share) + coarse[below + 1] * share).T
        near[window] = coarse <= reach
    return near
