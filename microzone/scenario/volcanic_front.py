"""Deep earthquakes under Japan shake the ocean side of the volcanic front harder than the side behind it.

The anomalous-intensity term of Morikawa and Fujiwara, "A new ground motion prediction equation for Japan
applicable up to M9 mega-earthquake", with NIED's fronts and limits for the national hazard maps. We fade
each limit over some tens of kilometres, so that no epicentre lies on a step. In the south-west we keep the
deep earthquakes of Iyo-nada, whose intensities show the term plainly, and end the sites before Osaka.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from microzone.scenario.event_types import DEEPEST_KM
from microzone.scenario.geometry import Geometry

_PACIFIC = (
    (141.6, 140.2, 139.7, 138.7, 140.1, 141.0, 141.2, 145.0, 146.9, 150.0),
    (24.0, 31.0, 34.1, 36.1, 37.2, 39.3, 42.6, 43.6, 44.3, 45.9),
)
_PHILIPPINE_SEA = (
    (122.0, 124.0, 128.3, 129.7, 130.8, 131.6, 132.0, 133.7, 134.9, 136.9, 138.7),
    (24.5, 24.5, 27.9, 29.5, 31.5, 33.4, 34.9, 35.3, 35.3, 36.2, 36.2),
)
"""The longitudes and latitudes of each plate's front. Its ocean side is on the right."""
_PACIFIC_SLAB = (136.4, 137.4, 150.0, 151.0), (23.0, 24.0, 46.0, 47.0), (0.0, 30.0)
_KYUSHU_SLAB = (121.0, 122.0, 132.0, 132.5), (23.0, 24.0, 34.0, 35.0), (50.0, 60.0)
"""The hypocentres that a term is for. It fades in and out between these longitudes, latitudes and depths."""
_NORTH_EAST_SITES, _SOUTH_WEST_SITES = ((140.0, 140.0), (35.5, 36.5)), ((135.4, 134.4), (34.7, 34.7))
"""Longitudes and latitudes of two places: the term grows from nil at the first to whole at the second."""
_FARTHEST_KM = 300.0
"""Our own limit: no land in Japan lies farther from its front."""


@dataclass(frozen=True)
class VolcanicFront:
    """A front in the frame of one earthquake."""

    points: NDArray[np.float64]
    per_km: float
    """The change in log10 of the motion with each km towards the ocean."""
    widest_km: float
    fading: NDArray[np.float64]
    """Two places. The term is nil for sites behind the first, and whole beyond the second."""

    def gain(self, site: NDArray[np.float64]) -> float:
        """The factor on the motion."""
        starts, sides = self.points[:-1], np.diff(self.points, axis=0)
        along = np.clip(((site[:2] - starts) * sides).sum(axis=1) / (sides**2).sum(axis=1), 0, 1)
        offsets = site[:2] - starts - along[:, None] * sides
        nearest = np.argmin(np.hypot(*offsets.T))
        (east, north), side = offsets[nearest], sides[nearest]
        oceanward_km = np.copysign(np.hypot(east, north), east * side[1] - north * side[0])
        across = self.fading[1] - self.fading[0]
        share = np.clip((site[:2] - self.fading[0]) @ across / (across @ across), 0, 1)
        return float(10 ** (self.per_km * share * np.clip(oceanward_km, -_FARTHEST_KM, self.widest_km)))


def volcanic_front(source: Geometry) -> VolcanicFront | None:
    """None for an earthquake that is too shallow, or in neither slab."""
    below_km = max(min(source.depth_km, DEEPEST_KM) - 30, 0)
    for front, (lons, lats, depths), sites, per_km, widest_km in (
        (_PACIFIC, _PACIFIC_SLAB, _NORTH_EAST_SITES, 0.000061, _FARTHEST_KM),
        (_PHILIPPINE_SEA, _KYUSHU_SLAB, _SOUTH_WEST_SITES, 0.000059, 75.0),
    ):
        share = np.interp(source.lon, lons, (0, 1, 1, 0)) * np.interp(source.lat, lats, (0, 1, 1, 0))
        if weight := float(below_km * share * np.interp(source.depth_km, depths, (0, 1))):
            line, fading = (source.surface_points(*each)[:, :2] for each in (front, sites))
            return VolcanicFront(line, per_km * weight, widest_km, fading)
    return None
