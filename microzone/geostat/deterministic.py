"""Inverse distance and linear triangulation, the plain alternatives to kriging."""

from typing import Protocol

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy.spatial import KDTree, QhullError

from microzone.errors import InputError
from microzone.geostat.reach import numbered_places

_NEIGHBOURS = 24


class Interpolator(Protocol):
    def predict(self, xy: NDArray[np.float64]) -> NDArray[np.float64]: ...

    def leave_one_out(self) -> NDArray[np.float64]:
        """Each site as the others predict it."""
        ...


class InverseDistance:
    """Shepard's weights over the nearest sites, tapered to zero at the last so that the map has no steps."""

    def __init__(self, xy: NDArray[np.float64], value: NDArray[np.float64], power: float) -> None:
        self._tree, self._value, self._power = KDTree(xy), value, power

    def predict(self, xy: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._weighted(*self._tree.query(xy, k=min(_NEIGHBOURS + 1, len(self._value))))

    def leave_one_out(self) -> NDArray[np.float64]:
        distance, nearest = self._tree.query(self._tree.data, k=min(_NEIGHBOURS + 2, len(self._value)))
        others = np.argsort(nearest == np.arange(len(nearest))[:, None], axis=1, kind="stable")[:, :-1]
        return self._weighted(*(np.take_along_axis(found, others, axis=1) for found in (distance, nearest)))

    def _weighted(self, distance: NDArray[np.float64], nearest: NDArray[np.intp]) -> NDArray[np.float64]:
        distance = np.maximum(distance, 1e-3)
        weight = (distance[:, :1] / distance) ** self._power
        if distance.shape[1] > _NEIGHBOURS:
            weight *= 1 + 1e-9 - (distance / distance[:, -1:]) ** 2
        return (weight * self._value[nearest]).sum(axis=1) / weight.sum(axis=1)


class Triangulation:
    """Linear in each Delaunay triangle, and NaN outside the hull. Coincident sites are averaged."""

    def __init__(self, xy: NDArray[np.float64], value: NDArray[np.float64]) -> None:
        self._origin = xy.mean(axis=0)
        self._places, self._place = numbered_places(xy - self._origin)
        self._value, self._count = value, np.bincount(self._place)
        self._mean = np.bincount(self._place, value) / self._count
        try:
            self._surface = scipy.interpolate.LinearNDInterpolator(self._places, self._mean)
        except QhullError:
            raise InputError(
                "The sites lie on one line, so they span no triangle", 'Use `method = "kriging"` in [model].'
            ) from None

    def predict(self, xy: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._surface(xy - self._origin)

    def leave_one_out(self) -> NDArray[np.float64]:
        starts, neighbours = self._surface.tri.vertex_neighbor_vertices
        from_ring = np.full(len(self._places), np.nan)
        for place in np.setdiff1d(np.flatnonzero(np.diff(starts) >= 3), self._surface.tri.convex_hull):
            ring = neighbours[starts[place] : starts[place + 1]]
            from_ring[place] = scipy.interpolate.LinearNDInterpolator(self._places[ring], self._mean[ring])(
                self._places[place]
            )[0]
        count = self._count[self._place]
        from_co_located = (self._mean[self._place] * count - self._value) / np.maximum(count - 1, 1)
        return np.where(count > 1, from_co_located, from_ring[self._place])
