"""Rectangular segments from faults as they are published: as quadrilaterals, or as a trace and a dip."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from microzone.arrays import Floats
from microzone.errors import DataWarning, InputError, Notice
from microzone.messages import notice
from microzone.scenario import recipe
from microzone.scenario.event_types import type_of_fault
from microzone.scenario.geometry import Geometry, Plane
from microzone.scenario.settings import FaultFile, Scenario, ScenarioSettings
from microzone.scenario.settling import settled
from microzone.scenario.spectrum import moment_magnitude, moment_nm

BEND_KM = 1.0
"""A trace's bends smaller than this are straightened: the shaking cannot tell them from a line."""
_WIDEST_GAP_KM = 5.0
"""Traces farther apart than this are taken for different faults."""
_LEAST_ANGLE = 20.0
"""Between a trace and its `dip_direction`. At less, it is a guess which side is meant."""
_SHORTEST_KM = 0.01
_STARTS_DOWN = 0.75
"""Of the width: a rupture with no stated hypocentre starts just under the default asperities."""
_DEPTH_SLACK_KM = 2.0

Found = tuple[Scenario, tuple[Notice, ...]]
"""A fault file's scenario, and what was mended on the way."""


def with_quadrilaterals(
    settings: ScenarioSettings, quadrilaterals: Sequence[Floats], origin: Mapping[str, float]
) -> Found:
    """`origin` is the file's magnitude and hypocentre, which the scenario's own keys override."""
    stated = {key: value for key, value in origin.items() if getattr(settings, key) is None}
    settings = settings.model_copy(update=stated)
    if not quadrilaterals:
        return settled(settings, fault=()), ()
    frame = _frame(settings, quadrilaterals[0][0])
    planes = []
    for lon, lat, depth_km in (each.T for each in quadrilaterals):
        corners = frame.surface_points(lon, lat)
        corners[:, 2] = depth_km
        # A repeated corner marks a bend in some files.
        if np.linalg.norm((corners[1] - corners[0] + corners[2] - corners[3])[:2]) > 2 * _SHORTEST_KM:
            planes.append(rectangle(corners))
    return _with_planes(settings, replace(frame, planes=tuple(planes)))


def _frame(settings: ScenarioSettings, place: Floats) -> Geometry:
    if settings.lon is None or settings.lat is None:
        return Geometry(place[0], place[1], 0)
    return Geometry(settings.lon, settings.lat, 0)


def rectangle(corners: Floats) -> Plane:
    """The one with the quadrilateral's centre and mean sides, and a level top edge."""
    along = (corners[1] - corners[0] + corners[2] - corners[3]) / 2 * (1, 1, 0)
    down = (corners[3] - corners[0] + corners[2] - corners[1]) / 2
    down -= along * (down @ along) / (along @ along)
    if down[0] * along[1] - down[1] * along[0] < 0:
        along = -along
    length, width = float(np.linalg.norm(along)), float(np.linalg.norm(down))
    return Plane(corners.mean(axis=0) - (along + down) / 2, along / length, down / width, length, width)


def with_trace(settings: ScenarioSettings, file: FaultFile, lines: Sequence[Floats]) -> Found:
    """`lines` hold lon and lat, where the fault's plane would meet the surface."""
    if file.dip is None:
        remedy = 'Write fault = { path = "...", dip = 60, dip_direction = "E" }, or dip = 90.'
        raise InputError("A trace does not say how its fault dips", remedy)
    frame = _frame(settings, lines[0][0])
    traces = [shapely.LineString(frame.surface_points(*line.T)[:, :2]) for line in lines]
    groups = shapely.get_num_geometries(shapely.union_all(shapely.buffer(traces, _WIDEST_GAP_KM / 2)))
    if groups > 1:
        problem = f"The lines make {groups:,} faults that lie over {_WIDEST_GAP_KM:g} km apart"
        raise InputError(problem, "Pick one by its `name`, or save it as a layer of its own.")
    whole = _chord(max(traces, key=lambda trace: trace.length))
    rightwards = _rightwards(whole, file)
    paths = [shapely.get_coordinates(trace.simplify(BEND_KM)) for trace in traces]
    paths = [path if (path[-1] - path[0]) @ rightwards > 0 else path[::-1] for path in paths]
    paths.sort(key=lambda path: path[0] @ rightwards)
    edges = [(a, b) for path in paths for a, b in pairwise(path) if math.dist(a, b) > _SHORTEST_KM]
    dip = math.radians(file.dip)
    top_km = recipe.SEISMOGENIC_DEPTHS_KM[0] if file.top_km is None else file.top_km
    width_km = _width_km(settings, file, top_km, dip, sum(math.dist(*edge) for edge in edges))
    planes = []
    for start, end in edges:
        along = np.append((end - start) / math.dist(start, end), 0)
        down = np.array([math.cos(dip) * along[1], -math.cos(dip) * along[0], math.sin(dip)])
        origin = np.append(start, 0) + top_km / down[2] * down
        planes.append(Plane(origin, along, down, math.dist(start, end), width_km))
    return _with_planes(settings, replace(frame, planes=tuple(planes)))


def _chord(trace: shapely.LineString) -> Floats:
    return np.subtract(trace.coords[-1], trace.coords[0])


def _rightwards(chord: Floats, file: FaultFile) -> Floats:
    """The chord, turned round if need be so that the fault dips to its right."""
    if file.dip == 90:
        return chord
    if file.dip_direction is None:
        raise InputError(
            "A line does not say to which side its fault dips", 'Add `dip_direction`, such as "E".'
        )
    strike = math.degrees(math.atan2(*chord))
    side = math.sin(math.radians(file.dip_direction - strike))
    if abs(side) < math.sin(math.radians(_LEAST_ANGLE)):
        sides = f"{(strike + 90) % 360:.0f} or {(strike - 90) % 360:.0f}"
        raise InputError(
            "`dip_direction` runs along the trace", f"Give the side that the fault dips to: {sides}."
        )
    return chord if side > 0 else -chord


def _width_km(
    settings: ScenarioSettings, file: FaultFile, top_km: float, dip: float, length_km: float
) -> float:
    """Down to `bottom_km`; else as the magnitude needs, or as wide as long, within the crust."""
    if file.bottom_km is None and settings.event_type not in (None, "crustal"):
        raise InputError("Only a crustal fault has a usual depth", "Give `top_km` and `bottom_km`.")
    bottom_km = file.bottom_km or recipe.SEISMOGENIC_DEPTHS_KM[1]
    if bottom_km <= top_km:
        raise InputError(f"The fault's top is {top_km:g} km deep", "Give a `bottom_km` below that.")
    widest = (bottom_km - top_km) / math.sin(dip)
    if file.bottom_km is not None:
        return widest
    if settings.magnitude is None or not length_km:
        return min(widest, length_km)
    return min(widest, recipe.rupture_area_km2(moment_nm(settings.magnitude), crustal=True) / length_km)


def _with_planes(settings: ScenarioSettings, fault: Geometry) -> Found:
    """The type and the magnitude follow from the fault, if not given. The hypocentre is put on it."""
    if not fault.planes:
        raise InputError("The fault has no length", "Check the file.")
    top_km = min(plane.origin[2] for plane in fault.planes)
    bottom_km = max(plane.at(0, plane.width_km)[2] for plane in fault.planes)
    sine = np.average([plane.down[2] for plane in fault.planes], weights=[p.area_km2 for p in fault.planes])
    event_type = settings.event_type or type_of_fault(
        math.degrees(math.asin(min(sine, 1))), (bottom_km - top_km) / sine, fault.middle_km, bottom_km
    )
    stated_km, notices = settings.depth_km, []
    if stated_km is not None and not top_km - _DEPTH_SLACK_KM <= stated_km <= bottom_km + _DEPTH_SLACK_KM:
        # Catalogues write 33 or 10 km for a depth that they do not know.
        depth_km = top_km + _STARTS_DOWN * (bottom_km - top_km)
        if settings.lon is not None:
            depth_km = _depth_under_epicentre(fault, np.linspace(top_km, bottom_km, 201), depth_km)
        settings = settings.model_copy(update={"depth_km": depth_km})
        depths = {"stated": stated_km, "top": top_km, "bottom": bottom_km, "depth": depth_km}
        notices.append(notice(DataWarning, "scenario.depth_mended", **depths))
    hypocentre = _hypocentre(settings, fault)
    lon, lat = map(float, fault.lon_lat(hypocentre))
    # North differs a little between the two frames.
    frame, segments = Geometry(lon, lat, 0), []
    for plane in fault.planes:
        ends = fault.lon_lat(plane.at([0, plane.length_km], 0))
        east, north, _ = np.diff(frame.surface_points(*ends), axis=0)[0]
        segments.append(
            {
                "lon": ends[0][0],
                "lat": ends[1][0],
                "top_km": max(plane.origin[2], 0),
                "strike": round(math.degrees(math.atan2(east, north)) % 360, 2),
                "dip": max(round(math.degrees(math.asin(min(plane.down[2], 1))), 2), 1),
                "length_km": plane.length_km,
                "width_km": plane.width_km,
            }
        )
    magnitude = settings.magnitude or round(
        moment_magnitude(recipe.area_moment_nm(fault.area_km2, event_type == "crustal")), 2
    )
    depth_km = round(max(float(hypocentre[2]), 0), 2)
    found = {"magnitude": magnitude, "event_type": event_type, "lon": lon, "lat": lat, "depth_km": depth_km}
    return settled(settings, fault=segments, **found), tuple(notices)


def _depth_under_epicentre(fault: Geometry, depths_km: Floats, usual_km: float) -> float:
    """Where the fault comes nearest to the line down from it; on a vertical fault, the usual depth."""
    away_km = fault.distance_km(np.outer(depths_km, (0, 0, 1)))
    return float(depths_km[np.argmin(away_km + 0.05 * np.abs(depths_km - usual_km))])


def _hypocentre(settings: ScenarioSettings, fault: Geometry) -> Floats:
    """A catalogue's hypocentre seldom lies on the published plane, so one that is near is moved onto it."""
    ends_km = np.cumsum([plane.length_km for plane in fault.planes])
    along_km = ends_km[-1] / 2 if settings.hypocentre_along_km is None else settings.hypocentre_along_km
    if along_km > ends_km[-1]:
        raise InputError(
            f"The fault is {ends_km[-1]:.1f} km long", "Give a `hypocentre_along_km` within that."
        )
    index = int(np.searchsorted(ends_km, along_km))
    plane = fault.planes[index]
    depth_km = settings.depth_km
    down_km = (
        _STARTS_DOWN * plane.width_km if depth_km is None else (depth_km - plane.origin[2]) / plane.down[2]
    )
    wanted = plane.at(along_km - ends_km[index] + plane.length_km, down_km)
    if settings.lon is not None:
        wanted[:2] = 0
    nearest = fault.nearest(wanted)
    return nearest if math.dist(nearest, wanted) < max(plane.width_km for plane in fault.planes) else wanted
