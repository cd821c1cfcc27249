"""Where a scenario's source lies, in km east, north and down from its epicentre."""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from microzone.errors import InputError
from microzone.gis.projection import from_degrees, to_degrees
from microzone.scenario import recipe
from microzone.scenario.settings import Scenario, SegmentSettings
from microzone.scenario.spectrum import moment_nm

_JOINED_WIDTHS = 0.25
"""Segments whose ends lie within this share of their width are drawn as one."""


@dataclass(frozen=True)
class Plane:
    """A rectangle, from the start of its top edge along two unit vectors."""

    origin: NDArray[np.float64]
    along: NDArray[np.float64]
    down: NDArray[np.float64]
    length_km: float
    width_km: float

    @staticmethod
    def directions(strike: float, dip: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """`along` and `down`, for angles in degrees."""
        strike, dip = math.radians(strike), math.radians(dip)
        along = np.array([math.sin(strike), math.cos(strike), 0])
        return along, np.array([math.cos(dip) * along[1], -math.cos(dip) * along[0], math.sin(dip)])

    @property
    def area_km2(self) -> float:
        return self.length_km * self.width_km

    def at(self, along_km: ArrayLike, down_km: ArrayLike) -> NDArray[np.float64]:
        return self.origin + np.multiply.outer(along_km, self.along) + np.multiply.outer(down_km, self.down)

    def nearest(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        offset = points - self.origin
        return self.at(
            np.clip(offset @ self.along, 0, self.length_km), np.clip(offset @ self.down, 0, self.width_km)
        )


@dataclass(frozen=True)
class Geometry:
    """A hypocentre and its fault's segments. With no segment, a point."""

    lon: float
    lat: float
    depth_km: float
    planes: tuple[Plane, ...] = ()

    @property
    def hypocentre(self) -> NDArray[np.float64]:
        return np.array([0, 0, self.depth_km], dtype=np.float64)

    @property
    def area_km2(self) -> float:
        return sum(plane.area_km2 for plane in self.planes)

    @property
    def middle_km(self) -> float:
        """The mean depth of the fault, or that of the point."""
        depths = [plane.at(0, plane.width_km / 2)[2] for plane in self.planes] or [self.depth_km]
        return float(np.average(depths, weights=[plane.area_km2 for plane in self.planes] or None))

    @property
    def _crs(self) -> str:
        return f"+proj=aeqd +lon_0={self.lon} +lat_0={self.lat} +datum=WGS84 +units=km"

    def surface_points(self, lon: ArrayLike, lat: ArrayLike) -> NDArray[np.float64]:
        """Places on the ground, with the three coordinates on the last axis."""
        east, north = from_degrees(self._crs, lon, lat)
        return np.stack([east, north, np.zeros_like(east)], axis=-1)

    def lon_lat(self, points: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return to_degrees(self._crs, points[..., 0], points[..., 1])

    def distance_km(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """To the nearest place on the fault, or to the hypocentre of a point."""
        nearest = [plane.nearest(points) for plane in self.planes] or [self.hypocentre]
        return np.min([np.linalg.norm(points - place, axis=-1) for place in nearest], axis=0)

    def nearest(self, point: NDArray[np.float64]) -> NDArray[np.float64]:
        """The place on the fault that is nearest to a point."""
        return min((plane.nearest(point) for plane in self.planes), key=lambda place: math.dist(place, point))

    def rectangles(self) -> list[list[list[float]]]:
        """Each segment seen from above, as a closed ring of lon and lat that starts with the top edge."""
        along, down = np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]])
        rings = (plane.at(along * plane.length_km, down * plane.width_km) for plane in self.planes)
        return [self._in_degrees(ring) for ring in rings]

    def outline(self) -> list[list[list[float]]]:
        """The whole fault seen from above, as rings of lon and lat. A vertical one is as thin as a line."""
        corners = [
            plane.at([0, 0, plane.length_km, plane.length_km], [0, plane.width_km] * 2)
            for plane in self.planes
        ]
        # The hull of each segment with the start of the next closes the wedge that opens at a bend.
        joined = [
            np.vstack([own, after[:2]])
            if math.dist(own[2], after[0]) < _JOINED_WIDTHS * math.dist(own[0], own[1])
            else own
            for own, after in zip(corners, corners[1:] + corners[:1], strict=True)
        ]
        hulls = [
            shapely.MultiPoint(each[:, :2]).convex_hull.buffer(1e-3, join_style="mitre", cap_style="flat")
            for each in joined
        ]
        parts = shapely.get_parts(shapely.union_all(hulls).simplify(5e-4))
        return [self._in_degrees(shapely.get_coordinates(part.exterior)) for part in parts]

    def _in_degrees(self, points: NDArray[np.float64]) -> list[list[float]]:
        return np.column_stack(self.lon_lat(points)).round(5).tolist()


def source_geometry(scenario: Scenario) -> Geometry:
    """Size and place the segments. Raises InputError if they cannot hold the hypocentre."""
    point = Geometry(scenario.lon, scenario.lat, scenario.depth_km)
    if len(scenario.fault) > 1 and any(segment.length_km is None for segment in scenario.fault):
        raise InputError("A fault of several segments needs the length of each", "Give `length_km`.")
    planes: list[Plane] = []
    for segment in scenario.fault:
        planes.append(_plane(scenario, segment, point, planes[-1] if planes else None))
    geometry = replace(point, planes=tuple(planes))
    if planes:
        _check_hypocentre(geometry)
    return geometry


def _size_km(scenario: Scenario, segment: SegmentSettings) -> tuple[float, float]:
    crustal = scenario.event_type == "crustal"
    area = recipe.rupture_area_km2(moment_nm(scenario.magnitude), crustal)
    whole_length = sum(part.length_km or 0 for part in scenario.fault)
    top, bottom = recipe.SEISMOGENIC_DEPTHS_KM
    widest = (bottom - top) / math.sin(math.radians(segment.dip)) if crustal else math.inf
    width = segment.width_km or min(area / whole_length if whole_length else math.sqrt(area), widest)
    return segment.length_km or area / width, width


def _plane(scenario: Scenario, segment: SegmentSettings, point: Geometry, previous: Plane | None) -> Plane:
    length, width = _size_km(scenario, segment)
    along, down = Plane.directions(segment.strike, segment.dip)
    if segment.top_km is not None:
        top = segment.top_km
    elif previous is not None:
        top = previous.origin[2]
    else:
        shallowest = min(recipe.SEISMOGENIC_DEPTHS_KM[0], scenario.depth_km)
        top = max(scenario.depth_km - width * down[2] / 2, shallowest)
    if segment.lon is not None and segment.lat is not None:
        origin = point.surface_points(segment.lon, segment.lat)
    elif previous is not None:
        origin = previous.at(previous.length_km, 0)
    else:
        behind = length / 2 if scenario.hypocentre_along_km is None else scenario.hypocentre_along_km
        origin = point.hypocentre - behind * along - (scenario.depth_km - top) / down[2] * down
    return Plane(np.array([origin[0], origin[1], top]), along, down, length, width)


def _check_hypocentre(geometry: Geometry) -> None:
    """A hypocentre off its fault betrays a strike turned round, or a wrong depth."""
    gap = float(geometry.distance_km(geometry.hypocentre))
    if gap <= max(2, 0.1 * min(plane.width_km for plane in geometry.planes)):
        return
    nearest = geometry.nearest(geometry.hypocentre)
    lon, lat = geometry.lon_lat(nearest)
    raise InputError(
        f"The hypocentre is {gap:.1f} km off its fault",
        f"The nearest place on the fault is lon = {lon:.4f}, lat = {lat:.4f}, depth_km = {nearest[2]:.1f}. "
        "Move the hypocentre or the fault; a segment dips to the right of its strike.",
    )
