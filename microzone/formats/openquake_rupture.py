"""OpenQuake's rupture model in NRML: planes, a simple fault, a complex fault or a kite surface."""

import math
from itertools import product
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from microzone.arrays import Floats
from microzone.errors import InputError
from microzone.formats.shakemap_rupture import Rupture, stated_origin
from microzone.scenario.fault_shapes import BEND_KM
from microzone.scenario.geometry import Geometry

_CORNERS = ("topLeft", "topRight", "bottomRight", "bottomLeft")
_EDGES = ("faultTopEdge", "intermediateEdge", "faultBottomEdge")
_MOST_ALONG, _MOST_DOWN = 7, 4
"""Points of a curved surface. The shaking cannot tell more of its shape."""


def read_nrml(root: Element, path: Path) -> Rupture:
    """The one rupture of a rupture model."""
    ruptures = [each for each in root if each.tag.endswith("Rupture")]
    if len(ruptures) != 1:
        remedy = "Give a rupture model, as for a scenario job: one rupture directly under <nrml>."
        raise InputError("This OpenQuake file is not one rupture", remedy, path)
    (rupture,) = ruptures
    try:
        hypocentre = rupture.find("{*}hypocenter")
        stated = {} if hypocentre is None else hypocentre.attrib
        origin = stated_origin({**stated, "mag": rupture.findtext("{*}magnitude")})
        found = [_planar(each) for each in rupture.iterfind(".//{*}planarSurface")]
        for surface in rupture.iterfind(".//{*}simpleFaultGeometry"):
            found += _cells(_simple(surface))
        for surface in rupture.iterfind(".//{*}complexFaultGeometry"):
            edges = [_line(each) for name in _EDGES for each in surface.iterfind("{*}" + name)]
            found += _cells(_lattice(edges, _MOST_DOWN, _MOST_ALONG))
        for surface in rupture.iterfind(".//{*}kiteSurface"):
            profiles = list(map(_line, surface.iterfind("{*}profile")))
            found += _cells(_lattice(profiles, _MOST_ALONG, _MOST_DOWN).swapaxes(0, 1))
    except (ValueError, LookupError, ArithmeticError, shapely.errors.GEOSException) as error:
        raise InputError(f"This is no valid OpenQuake rupture ({error})", "Check the file.", path) from None
    if not found:
        remedy = "Give it as planar surfaces, a simple fault, a complex fault or a kite surface."
        raise InputError("This OpenQuake rupture has no surface that microzone reads", remedy, path)
    if not (np.abs(found) <= (360, 90, 700)).all():
        raise InputError("The rupture is not on the Earth", "Give degrees, and depths in km.", path)
    if any(each[2:, 2].sum() <= each[:2, 2].sum() for each in found):
        raise InputError("The rupture's top is not above its bottom", "Depths grow downwards.", path)
    return Rupture(found, origin)


def _child(element: Element, name: str) -> Element:
    if (found := element.find(".//{*}" + name)) is None:
        raise LookupError(f"no <{name}>")
    return found


def _planar(surface: Element) -> Floats:
    corners = (_child(surface, name).attrib for name in _CORNERS)
    return np.array([[float(corner[key]) for key in ("lon", "lat", "depth")] for corner in corners])


def _line(element: Element, numbers: int = 3) -> Floats:
    return np.array((_child(element, "posList").text or "").split(), float).reshape(-1, numbers)


def _simple(surface: Element) -> Floats:
    """The trace is at the surface, and all of it dips to the right of its mean strike."""
    dip, *depths_km = (
        float(_child(surface, name).text or "") for name in ("dip", "upperSeismoDepth", "lowerSeismoDepth")
    )
    line = _line(surface, 2)
    frame = Geometry(line[0, 0], line[0, 1], 0)
    trace = shapely.get_coordinates(shapely.LineString(frame.surface_points(*line.T)).simplify(BEND_KM))
    east, north = trace[-1].tolist()
    per_km = np.array([north, -east]) * (1 / math.hypot(east, north) / math.tan(math.radians(dip)))
    edges = [(*frame.lon_lat(trace + depth * per_km), np.full(len(trace), depth)) for depth in depths_km]
    return np.transpose(edges, (0, 2, 1))


def _lattice(lines: list[Floats], most_lines: int, most_points: int) -> Floats:
    """Some of the lines, each with the same number of points at even steps along it."""
    count = min(max(map(len, lines)), most_points)
    rows = []
    for number in np.linspace(0, len(lines) - 1, min(len(lines), most_lines)).round().astype(int):
        lon, lat, depth_km = lines[number].T
        lon = np.unwrap(lon, period=360)
        points = Geometry(lon[0], lat[0], 0).surface_points(lon, lat) + np.outer(depth_km, (0, 0, 1))
        run_km = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
        rows.append(
            [np.interp(np.linspace(0, run_km[-1], count), run_km, each) for each in (lon, lat, depth_km)]
        )
    return np.transpose(rows, (0, 2, 1))


def _cells(lattice: Floats) -> list[Floats]:
    """The quadrilaterals of a lattice whose rows run along the strike, from the top down."""
    return [
        lattice[[row, row, row + 1, row + 1], [column, column + 1, column + 1, column]]
        for row, column in product(range(len(lattice) - 1), range(lattice.shape[1] - 1))
    ]
