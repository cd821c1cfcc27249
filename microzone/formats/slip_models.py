"""The planes of a slip model: SRCMOD's FSP format, and the USGS's finite-fault GeoJSON. Slip is not read."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from microzone.arrays import Floats
from microzone.errors import InputError
from microzone.formats.shakemap_rupture import Rupture, ring_quadrilaterals, stated_origin
from microzone.scenario.fault_shapes import rectangle
from microzone.scenario.geometry import Geometry, Plane

_FSP = re.compile(r"\s*%[^\n]*FINITE-SOURCE RUPTURE MODEL|^%\s*Mech\s*:\s*STRK", re.MULTILINE)
_FSP_ORIGIN = {"Mw": "magnitude", "LON": "lon", "LAT": "lat", "DEP": "depth_km"}
_DEEPEST_KM = 700.0
_TOUCHING = 0.3
"""Subfaults touch if two corners are within this share of a subfault's side."""
_BENDS = (2.0, 5.0, 10.0, 20.0)
_MOST_SEGMENTS = 30
"""Touching subfaults are one plane if they differ by the least of these angles that leaves so few planes."""


def is_fsp(text: str) -> bool:
    return bool(_FSP.search(text[:5000]))


def read_fsp(text: str, path: Path) -> Rupture:
    """Each segment has its header's size, strike and dip, and the middle of its subfaults."""
    header, *segments = re.split(r"^%\s*SEGMENT\s*#\s*\d+\s*:", text, flags=re.MULTILINE)
    by_tops = re.search(r"top-cent(er|re) of each", text) is not None
    found = []
    for part in segments or [header]:
        strike, dip, length_km, width_km = (
            _needed(key, part, path) for key in ("STRI?KE?", "DIP", "LEN", "WID")
        )
        places = _subfaults(part, text, path)
        frame = Geometry(places[0, 0], places[0, 1], 0)
        middle = _in_km(frame, places).mean(axis=0)
        # The strike is against north at the segment's middle.
        lon, lat = map(float, frame.lon_lat(middle))
        frame = Geometry(lon, lat, 0)
        along, down = Plane.directions(strike, dip)
        above_km = (_number("Dz", part) or _needed("Dz", header, path)) / 2 if by_tops else 0
        start = (0, 0, middle[2]) - along * length_km / 2 - down * (width_km / 2 - above_km)
        found.append(_corners(frame, Plane(start, along, down, length_km, width_km)))
    origin = {ours: value for key, ours in _FSP_ORIGIN.items() if (value := _number(key, header)) is not None}
    return Rupture(found, origin)


def _number(key: str, text: str) -> float | None:
    match = re.search(rf"\b{key}\s*=\s*([-+]?\d+\.?\d*)", text)
    return float(match[1]) if match else None


def _needed(key: str, text: str, path: Path) -> float:
    value = _number(key, text)
    if value is None or (value <= 0 and key != "STRI?KE?"):
        name = key.replace("?", "")
        raise InputError(f"The FSP file gives a segment no usable {name}", "Download it again.", path)
    return value


def _subfaults(part: str, whole: str, path: Path) -> Floats:
    """The lon, lat and depth of each. The columns start with LAT, LON, X, Y and Z."""
    places = []
    for line in part.splitlines()[1:]:
        if line.strip() and not line.lstrip().startswith("%"):
            try:
                lat, lon, _, _, depth_km = map(float, line.split()[:5])
            except ValueError:
                lat = math.nan
            if not (abs(lat) <= 90 and abs(lon) <= 360 and abs(depth_km) <= _DEEPEST_KM):
                row = whole.splitlines().index(line) + 1
                raise InputError("This is no subfault", "Each starts with LAT, LON, X, Y and Z.", path, row)
            places.append((lon, lat, depth_km))
    if not places or len(places) < (_number("Nsbfs", part) or 0):
        raise InputError("The FSP file lacks some of its subfaults", "Download it again.", path)
    return np.array(places)


def is_finite_fault(document: Any) -> bool:
    """Whether parsed JSON has polygons with a `slip`."""
    features = document.get("features") if isinstance(document, dict) else None
    return isinstance(features, list) and any(map(_is_subfault, features))


def _is_subfault(feature: Any) -> bool:
    try:
        return "slip" in feature["properties"] and feature["geometry"]["type"] == "Polygon"
    except (KeyError, TypeError):
        return False


def read_finite_fault(document: dict[str, Any], path: Path) -> Rupture:
    """Subfaults that lie in one plane become the rectangle around them."""
    try:
        rings = [each["geometry"]["coordinates"][0] for each in filter(_is_subfault, document["features"])]
        corners = np.array([ring[:4] for ring in rings], float).reshape(len(rings), 4, 3)
        stated = document.get("metadata") or {}
        origin = stated_origin(stated.get("hypocenter") or stated.get("epicenter") or {})
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        remedy = (
            "Each subfault of the USGS's FFM.geojson has four corners: longitude, latitude and depth in m."
        )
        raise InputError(f"This is no valid finite-fault model ({error})", remedy, path) from None
    if corners[..., 2].max() > _DEEPEST_KM:
        corners[..., 2] /= 1000
    corners = np.array(ring_quadrilaterals(list(corners), path))
    frame = Geometry(corners[..., 0].flat[0], corners[..., 1].mean(), 0)
    corners = _in_km(frame, corners)
    if not np.linalg.norm((corners[:, 1] - corners[:, 0])[:, :2], axis=1).all():
        raise InputError("A subfault has no length", "Check the file.", path)
    planes = list(map(rectangle, corners))
    alongs, downs = np.array([(plane.along, plane.down) for plane in planes]).swapaxes(0, 1)
    segment = _segments(corners, planes, np.cross(alongs, downs))
    found = []
    for rows in (np.flatnonzero(segment == number) for number in np.unique(segment)):
        # Vertical subfaults may strike either way.
        east, north, _ = np.sign(alongs[rows] @ alongs[rows[0]]) @ alongs[rows]
        along, down = Plane.directions(math.degrees(math.atan2(east, north)), _dip(downs[rows].mean(axis=0)))
        points = corners[rows].reshape(-1, 3)
        middle = points.mean(axis=0)
        # Depths are exact, whatever projection placed the subfaults.
        extents = np.column_stack([(points - middle) @ along, (points[:, 2] - middle[2]) / down[2]])
        (start, top), size = extents.min(axis=0), np.ptp(extents, axis=0)
        found.append(_corners(frame, Plane(middle + start * along + top * down, along, down, *size)))
    return Rupture(found, origin)


def _dip(down: Floats) -> float:
    return math.degrees(math.atan2(down[2], math.hypot(*down[:2])))


def _segments(corners: Floats, planes: list[Plane], normals: Floats) -> np.ndarray:
    """Number the groups of touching subfaults that face the same way."""
    side_km = np.median([min(plane.length_km, plane.width_km) for plane in planes])
    first, second = (
        KDTree(corners.reshape(-1, 3)).query_pairs(_TOUCHING * side_km, output_type="ndarray").T // 4
    )
    alike = np.abs((normals[first] * normals[second]).sum(axis=1))
    for bend in _BENDS:
        joined = alike > math.cos(math.radians(bend))
        links = coo_array((alike[joined], (first[joined], second[joined])), shape=(len(planes),) * 2)
        count, segment = connected_components(links, directed=False)
        if count <= _MOST_SEGMENTS:
            break
    return segment


def _in_km(frame: Geometry, places: Floats) -> Floats:
    return frame.surface_points(places[..., 0], places[..., 1]) + places * (0, 0, 1)


def _corners(frame: Geometry, plane: Plane) -> Floats:
    points = plane.at(np.array([0, 1, 1, 0]) * plane.length_km, np.array([0, 0, 1, 1]) * plane.width_km)
    return np.column_stack([*frame.lon_lat(points), points[:, 2]])
