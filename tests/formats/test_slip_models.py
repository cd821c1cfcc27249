"""One made-up fault in each published format: 22.2 km north from 135 E, 35 N, dipping 45° to the east."""

import json

import numpy as np
import pytest

from microzone.errors import InputError
from microzone.formats.faults import read_scenario_fault
from microzone.scenario.geometry import source_geometry
from microzone.scenario.settings import ScenarioSettings
from microzone.scenario.validity import source_cautions

CORNERS = [(135, 35), (135, 35.2), (135.1, 35.2), (135.1, 35)]


def at(along, down):
    """By shares of the fault's length and width."""
    return 135 + 0.1 * down, 35 + 0.2 * along, 2 + 9.1 * down


def fsp(anchor, segments=1):
    text = f"""% ------  FINITE-SOURCE RUPTURE MODEL  ------
% Event : Synthetic
% Loc  : LAT  = 35.05 \tLON = 135.05\tDEP = 6.55
% Size : LEN  = 22.2 km \tWID =  12.9 km\tMw = 6.40\tMo = 5e+18 Nm
% Mech : STRK = 0.0\tDIP = 45.0\tRAKE = 90.0\tHtop = 2.0 km
% Invs :  Dx  =  5.55 km \tDz  = 6.45 km
% Invs :  LEN =  3.0 s\tSHF =  0.0 s
%   Coordinates are given for {anchor} of each subfault or segment: |'|
"""
    for number, columns in enumerate(np.split(np.arange(4), segments), start=1):
        if segments > 1:
            text += (
                f"% SEGMENT #  {number}:  STRIKE = 0.0 deg  DIP = 45.0 deg\n%  LEN = 11.1 km  WID = 12.9 km\n"
            )
        text += f"%  Nsbfs = {2 * len(columns)} subfaults\n%  LAT  LON  X==EW  Y==NS  Z  SLIP\n"
        for row in np.array([0, 0.5]) + 0.25 * (anchor == "center"):
            places = (at((column + 0.5) / 4, row) for column in columns)
            text += "".join(f" {lat:.4f} {lon:.4f} 0 0 {depth:.3f} 1.0\n" for lon, lat, depth in places)
    return text


def finite_fault(place=at):
    features = []
    for along, down in np.ndindex(4, 2):
        steps = ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))
        ring = np.array([place((along + a) / 4, (down + d) / 2) for a, d in steps]) * (1, 1, 1000)
        shape = {"type": "Polygon", "coordinates": [ring.tolist()]}
        features.append({"type": "Feature", "properties": {"slip": 1.0}, "geometry": shape})
    origin = {"epicenter": {"lon": 135.05, "lat": 35.05, "depth": 6.55, "mag": 6.4}}
    return json.dumps({"type": "FeatureCollection", "metadata": origin, "features": features})


def nrml(kind, surface):
    return f"""<?xml version="1.0"?>
<nrml xmlns:gml="http://www.opengis.net/gml" xmlns="http://openquake.org/xmlns/nrml/0.5"><{kind}Rupture>
<magnitude>6.4</magnitude><rake>90</rake><hypocenter lon="135.05" lat="35.05" depth="6.55"/>
{surface}</{kind}Rupture></nrml>"""


def tag(name, *content):
    return f"<{name}>{''.join(map(str, content))}</{name}>"


def line(*points):
    return tag("gml:LineString", tag("gml:posList", " ".join(map(str, np.ravel(points)))))


PLANE = "".join(
    '<{} lon="{}" lat="{}" depth="{}"/>'.format(name, *at(*place))
    for name, place in {
        "topLeft": (0, 0),
        "topRight": (1, 0),
        "bottomLeft": (0, 1),
        "bottomRight": (1, 1),
    }.items()
)
SIMPLE = line(at(0, -2 / 9.1)[:2], at(1, -2 / 9.1)[:2]) + tag("dip", 45)
SIMPLE += tag("upperSeismoDepth", 2) + tag("lowerSeismoDepth", 11.1)
EDGES = tag("faultTopEdge", line(at(0, 0), at(0.3, 0), at(1, 0))) + tag(
    "faultBottomEdge", line(at(0, 1), at(1, 1))
)
PROFILES = "".join(tag("profile", line(at(along, 0), at(along, 1))) for along in (0, 1))
FILES = {
    "srcmod.fsp": fsp("top-center"),
    "usgs.fsp": fsp("center"),
    "segments.txt": fsp("top-center", 2),
    "FFM.geojson": finite_fault(),
    "plane.xml": nrml("singlePlane", tag("planarSurface", PLANE)),
    "simple.xml": nrml("simpleFault", tag("simpleFaultGeometry", SIMPLE)),
    "complex.xml": nrml("complexFault", tag("complexFaultGeometry", EDGES)),
    "kite.xml": nrml("multiPlanes", tag("kiteSurface", PROFILES)),
}


@pytest.fixture
def read(tmp_path):
    def read(name, text, **keys):
        (tmp_path / name).write_text(text)
        written = ScenarioSettings(name="A", fault=tmp_path / name, **keys)
        scenario, notices = read_scenario_fault(written)
        cautions = source_cautions(written, scenario, source_geometry(scenario), np.array([20.0]))
        return scenario, " ".join(each.en for each in (*notices, *cautions))

    return read


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_same_earthquake(read, name):
    found, said = read(name, FILES[name])
    geometry = source_geometry(found)
    first, last = geometry.rectangles()[0], geometry.rectangles()[-1]
    np.testing.assert_allclose([first[0], last[1], last[2], first[3]], CORNERS, atol=0.001)
    assert (geometry.area_km2, found.fault[0].top_km) == pytest.approx((286, 2), rel=0.01)
    assert (found.magnitude, found.lon, found.lat) == pytest.approx((6.4, 135.05, 35.05), abs=0.001)
    assert 'taken for `event_type = "crustal"`' in said


def test_subfaults_that_bend_are_two_segments(read):
    def steeper_below(along, down):
        return np.add(at(along, down), (0, 0, 10 * max(down - 0.5, 0)))

    found, _ = read("FFM.geojson", finite_fault(steeper_below))
    assert [round(segment.dip) for segment in found.fault] == [45, 64]


def test_vertical_subfaults_with_rounded_corners_are_one_segment(read):
    def upright(along, down):
        return 135 + 1e-4 * np.sin(99 * along + 7 * down), *at(along, down)[1:]

    (segment,) = read("FFM.geojson", finite_fault(upright))[0].fault
    assert (segment.dip, segment.length_km, segment.width_km) == pytest.approx((90, 22.2, 9.1), abs=0.2)


def rupture(ring, **origin):
    shape = {"type": "MultiPolygon", "coordinates": [[[*ring, ring[0]]]]}
    return json.dumps({"type": "FeatureCollection", "metadata": origin, "features": [{"geometry": shape}]})


@pytest.mark.parametrize(
    ("east", "top_km", "bottom_km", "magnitude", "kind"),
    [
        (1.4, 6, 35, 8.0, "interplate"),
        (0.9, 5, 15, 7.6, "interplate"),
        (0.25, 2, 16, 7.3, "crustal"),
        (0.0, 0, 20, 8.1, "crustal"),
        (0.1, 50, 80, 7.5, "intraplate"),
    ],
)
def test_the_type_follows_from_the_fault_and_is_named(read, east, top_km, bottom_km, magnitude, kind):
    ring = [
        [141, 30, top_km],
        [141, 31.5, top_km],
        [141 + east, 31.5, bottom_km],
        [141 + east, 30, bottom_km],
    ]
    found, said = read("rupture.json", rupture(ring, mag=magnitude))
    assert found.event_type == kind
    assert f'taken for `event_type = "{kind}"`' in said
    assert "taken for" not in read("rupture.json", rupture(ring, mag=magnitude), event_type="crustal")[1]


def test_a_placeholder_depth_gives_way_to_the_fault(read):
    ring = [at(0, 0), at(1, 0), at(1, 1), at(0, 1)]
    found, said = read("rupture.json", rupture(ring, mag=6.4, lon=135.05, lat=35.05, depth=33))
    assert (found.event_type, found.lon, found.depth_km) == (
        "crustal",
        pytest.approx(135.05, abs=0.001),
        6.55,
    )
    assert "depth of 33 km" in said and "`depth_km`" in said


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "a.param",
            "#Total number of fault_segments= 1\nnx 20 ny 10\n",
            "no format.*`fault` takes.*FSP.*OpenQuake",
        ),
        ("a.xml", '<?xml version="1.0"?><quakeml/>', "XML of another kind.*`fault` takes"),
        ("a.json", '{"magnitude": 7}', "JSON of another kind.*`fault` takes"),
        ("a.xml", "<nrml><sourceModel/></nrml>", "not one rupture"),
        ("a.xml", nrml("gridded", "<griddedSurface/>"), "no surface that microzone reads"),
        ("a.xml", FILES["plane.xml"].replace("topLeft", "top"), "no <topLeft>"),
        ("a.fsp", FILES["usgs.fsp"].rpartition("\n 35")[0], "lacks some of its subfaults"),
        ("a.fsp", FILES["usgs.fsp"] + "35.1 x\n", "row 19.*no subfault"),
        ("a.fsp", FILES["usgs.fsp"].replace("WID", "W"), "no usable WID"),
    ],
    ids=range(9),
)
def test_refusals(read, name, text, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(name, text)
