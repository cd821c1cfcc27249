"""ShakeMap's rupture files: `rupture.json`, and the `fault.txt` of earlier versions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microzone.errors import InputError
from microzone.formats.unknown import UnknownFormat
from microzone.gis.distance import distance_km

_ORIGIN_KEYS = {"mag": "magnitude", "lon": "lon", "lat": "lat", "depth": "depth_km"}
_RING = "A ring runs along the top edge and back along the bottom edge, with as many corners on each."


@dataclass(frozen=True)
class Rupture:
    quadrilaterals: list[NDArray[np.float64]]
    """The lon, lat and depth in km of each one's corners: along the top edge, then back along the bottom."""
    origin: dict[str, float] = field(default_factory=dict)
    """Those of `magnitude`, `lon`, `lat` and `depth_km` that the file states."""


def stated_origin(stated: Mapping[str, Any]) -> dict[str, float]:
    """A rupture's `origin`, from the keys `mag`, `lon`, `lat` and `depth`."""
    return {ours: float(stated[key]) for key, ours in _ORIGIN_KEYS.items() if stated.get(key) is not None}


def read_fault_txt(text: str, path: Path, near: tuple[float, float] | None = None) -> Rupture:
    """`near` is a lon and lat that tells the order of the columns."""
    return Rupture(ring_quadrilaterals(_lon_first(_text_rings(text, path), near, path), path))


def read_rupture_json(document: dict[str, Any], path: Path) -> Rupture | None:
    """None if the JSON is not ShakeMap's."""
    if "metadata" not in document:
        return None
    try:
        shapes = [feature["geometry"] for feature in document["features"]]
        if any("LineString" in shape["type"] for shape in shapes):
            return None
        polygons = [
            polygon
            for shape in shapes
            if shape["type"] != "Point"
            for polygon in (
                shape["coordinates"] if shape["type"] == "MultiPolygon" else [shape["coordinates"]]
            )
        ]
        rings = [
            np.array(ring, dtype=float).reshape(len(ring), 3) for polygon in polygons for ring in polygon
        ]
        origin = stated_origin(document["metadata"])
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        remedy = "ShakeMap's has `metadata`, and a MultiPolygon of longitude, latitude and depth in km."
        raise InputError(f"This is no valid rupture.json ({error})", remedy, path) from None
    return Rupture(ring_quadrilaterals(rings, path), origin)


def _text_rings(text: str, path: Path) -> list[NDArray[np.float64]]:
    """A ring ends at a line that starts with ">", or where it comes back to its first corner."""
    rings: list[list[list[float]]] = [[]]
    for row, line in enumerate(map(str.strip, text.splitlines()), start=1):
        if line.startswith(">"):
            rings.append([])
        elif line and not line.startswith("#"):
            try:
                first, second, depth_km = map(float, re.split(r"[\s,]+", line))
            except ValueError:
                if not any(rings):
                    raise UnknownFormat(path, "ShakeMap's fault.txt") from None
                remedy = "Each line of a fault.txt is a corner: latitude, longitude and depth in km."
                raise InputError(f"{line[:40]!r} is not three numbers", remedy, path, row) from None
            rings[-1].append([first, second, depth_km])
            if len(rings[-1]) > 4 and rings[-1][-1] == rings[-1][0]:
                rings.append([])
    if not any(rings):
        raise InputError("The file holds no fault", _RING, path)
    return [np.array(ring) for ring in rings if ring]


def _lon_first(rings: list[NDArray], near: tuple[float, float] | None, path: Path) -> list[NDArray]:
    """ShakeMap 3 wrote the latitude first, and ShakeMap 4 the longitude."""
    first, second, _ = rings[0][0]
    if max(abs(first), abs(second)) > 90:
        swap = abs(second) > 90
    elif near:
        swap = distance_km(*near, second, first) < distance_km(*near, first, second)
    else:
        problem = f"In {first:g} {second:g}, either number could be the latitude"
        raise InputError(problem, "Give the scenario's `lon` and `lat`, which settle it.", path)
    return [ring[:, [1, 0, 2]] for ring in rings] if swap else rings


def ring_quadrilaterals(rings: list[NDArray], path: Path) -> list[NDArray[np.float64]]:
    """Of rings that run along a top edge and back along a bottom edge."""
    found = []
    for number, ring in enumerate(rings, start=1):
        if not (np.abs(ring) <= (360, 90, 700)).all():
            raise InputError(f"Ring {number} is not on the Earth", "Give degrees, and depths in km.", path)
        corners = ring[:-1] if len(ring) and (ring[0] == ring[-1]).all() else ring
        half = len(corners) // 2
        if len(corners) % 2 or half < 2:
            raise InputError(f"Ring {number} has {len(corners)} corners", _RING, path)
        # Some files start on the bottom edge, or in the middle of one.
        turns = (np.roll(corners, -start, axis=0) for start in range(len(corners)))
        corners = min(turns, key=lambda turned: turned[:half, 2].sum())
        top, bottom = corners[:half], corners[half:][::-1]
        if not (top[:, 2] < bottom[:, 2]).all():
            raise InputError(f"Ring {number} has no top edge above a bottom edge", _RING, path)
        found += [np.array([top[i], top[i + 1], bottom[i + 1], bottom[i]]) for i in range(half - 1)]
    return found
