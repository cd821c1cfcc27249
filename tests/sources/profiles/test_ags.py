import math
import zipfile

import pytest

from microzone.errors import InputError

UNIFORM = [(depth, 20) for depth in range(1, 33, 2)]


def group(version, name, headings, units, rows):
    def line(*cells):
        return ",".join(f'"{cell}"' for cell in cells) + "\r\n"

    if version == 3:
        headings = ["*" + heading.replace("LOCA", "HOLE") for heading in headings]
        head = (
            line("**" + name.replace("LOCA", "HOLE"))
            + line(*headings[:2])[:-2]
            + ",\r\n"
            + line(*headings[2:])
        )
        return head + line("<UNITS>", *units[1:]) + "".join(line(*row) for row in rows) + "\r\n"
    head = (
        line("GROUP", name)
        + line("HEADING", *headings)
        + line("UNIT", *units)
        + line("TYPE", *"X" * len(units))
    )
    return head + "".join(line("DATA", *row) for row in rows) + "\r\n"


def ags(version=4, tests=UNIFORM, fields=("NVAL",), unit="m", name="H1", **place):
    """A made-up file of one hole."""
    place = place or {"NATE": 450000, "NATN": 250000}
    headings = ["LOCA_ID", *(f"LOCA_{each}" for each in place)]
    text = group(version, "LOCA", headings, [""] * len(headings), [(name, *place.values())])
    headings = ["LOCA_ID", "ISPT_TOP", *(f"ISPT_{each}" for each in fields)]
    return text + group(
        version, "ISPT", headings, ["", unit, *[""] * len(fields)], [(name, *t) for t in tests]
    )


@pytest.mark.parametrize("version", [3, 4])
def test_a_hole_gives_the_vs30_of_its_n_values(profiles, write, version):
    sites = profiles(write("holes.ags", ags(version))).sites
    assert sites["vs30_m_s"].to_dict() == pytest.approx({"H1": 89.8 * 20**0.341})


@pytest.mark.parametrize(
    ("place", "keys"),
    [
        ({"NATE": 400000, "NATN": 250000, "GREF": "OSGB"}, {}),
        ({"NATE": 400000, "NATN": 250000, "GREF": "OSGB"}, {"crs": "EPSG:2326"}),
        ({"NATE": 400000, "NATN": 250000}, {"crs": "EPSG:27700"}),
        ({"LOCX": 400000, "LOCY": 250000}, {"crs": "EPSG:27700"}),
        ({"NATE": 5, "NATN": 8, "LAT": "52:08:53", "LON": "-2:00:05"}, {}),
    ],
)
def test_a_hole_is_placed_by_its_grid_or_its_degrees(read, write, place, keys):
    """Easting 400 km is the British grid's central meridian, 2° W."""
    site = read("profiles", write("holes.ags", ags(**place)), **keys).sites.iloc[0]
    assert (site["lon"], site["lat"]) == pytest.approx((-2.0014, 52.148), abs=5e-4)


def test_an_unnamed_grid_is_asked_for(read, write):
    with pytest.raises(InputError, match=r"row 5: H1: .*set `crs`"):
        read("profiles", write("holes.ags", ags()))


@pytest.mark.parametrize(
    ("test", "n"),
    [
        ({"NVAL": 12, "MAIN": 12, "NPEN": 300}, 12),
        ({"NVAL": 50, "MAIN": 50, "NPEN": 300, "REP": "50/150mm"}, 100),
        ({"MAIN": 50, "NPEN": 250}, 150),
        ({"MAIN": 50, "NPEN": 0.25}, 150),
        ({"NVAL": 150, "MAIN": 50, "NPEN": 250}, 150),
        ({"SEAT": 25, "MAIN": 50, "NPEN": 60, "PEN1": 10, "INC3": 50, "PEN3": 50}, 300),
        ({"REP": "40,60/25mm", "INC3": 40, "INC4": 60, "PEN3": 75, "PEN4": 25}, 300),
        ({"REP": "N=50 (25 for 125mm/50 for 250mm)"}, 60),
        ({"INC1": 1, "INC2": 1, "INC3": 2, "INC4": 2, "INC5": 3, "INC6": 3}, 10),
        ({"SEAT": 25, "MAIN": 0, "NPEN": 40}, math.inf),
        ({"REP": "50/75"}, 200),
        ({"NVAL": "50/0.075"}, 200),
        ({"INC1": 25, "INC2": 50}, math.inf),
        ({"NVAL": ">50"}, 50),
        ({"REP": "N=7 (1,1/1,2,2,2)"}, 7),
        ({"NVAL": 0}, 0),
    ],
)
def test_a_drive_that_stopped_short_is_scaled_to_30_cm(profiles, write, test, n):
    fields = list(dict.fromkeys(["NVAL", *test]))
    tests = [(*row, *[""] * (len(fields) - 1)) for row in UNIFORM] + [
        (33, *(test.get(f, "") for f in fields))
    ]
    values = profiles(write("holes.ags", ags(tests=tests, fields=fields)))
    assert len(values.logs["H1"].tests) == 17 and values.logs["H1"].tests[-1].n_value == pytest.approx(n)


def test_strata_are_named_by_their_main_material_over_continued_lines(profiles, write):
    rows = [
        ("H1", 3, 'Soft sandy CLAY, with a 2" lens of gravel (SANDSTONE FORMATION)'),
        ("H1", "", "Weak, completely decomposed GRANITE (silty S"),
        ("<CONT>", 20, "AND)"),
        ("H1", 40, "Strong grey SANDSTONE with clay in joints"),
    ]
    text = ags(3) + group(3, "GEOL", ["LOCA_ID", "GEOL_BASE", "GEOL_DESC"], ["", "m", ""], rows)
    assert profiles(write("holes.ags", text)).logs["H1"].strata == (
        (3, "CLAY"),
        (20, "SAND"),
        (40, "SANDSTONE"),
    )


def test_measured_s_waves_come_before_n_values(profiles, write):
    headings = ["LOCA_ID", *(f"ISTA_{each}" for each in ("TOP", "BASE", "WVTY", "WVL"))]
    rows = [("H1", 0, 35, "P", 1500), ("H1", 0, 35, "S", 180)]
    text = ags() + group(4, "ISTA", headings, ["", "m", "m", "", "m/s"], rows)
    assert profiles(write("holes.ags", text)).sites["vs30_m_s"]["H1"] == pytest.approx(180)


def test_feet_are_converted_and_a_test_with_no_blows_is_told(profiles, write, said):
    values = profiles(
        write("holes.ags", ags(tests=[*((3 * n, 20) for n in range(1, 20)), (70, "")], unit="ft"))
    )
    assert values.logs["H1"].tests[0].depth_m == pytest.approx(0.9144 + 0.3)
    assert "left out of the log" in said(values)


def test_an_archive_of_surveys_keeps_holes_of_one_name_apart(profiles, tmp_path):
    with zipfile.ZipFile(tmp_path / "surveys.zip", "w") as packed:
        packed.writestr("north.ags", ags(3))
        packed.writestr("south.AGS", ags(4, NATE=450000, NATN=240000).encode("utf-16"))
        packed.writestr("readme.txt", "Two surveys")
    assert list(profiles("surveys.zip", crs="EPSG:27700").sites.index) == ["H1 (north)", "H1 (south)"]
