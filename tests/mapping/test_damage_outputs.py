"""Exposure and fragility, from users' files to the written outputs. The buildings and curves are made up."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pyproj import CRS
from scipy.stats import norm

import microzone
from microzone.errors import InputError
from microzone.mapping.inputs.exposure import read_exposure
from microzone.mapping.inputs.fragility import read_fragility
from microzone.project.schema import parse_project
from microzone.publish.wording import rough_counts

pytestmark = pytest.mark.filterwarnings("ignore::microzone.MicrozoneWarning")

QUAKE = {"name": "q", "method": "si-midorikawa", "magnitude": 7, "lon": 135, "lat": 35, "depth_km": 10}
BENEATH = {"name": "b", "method": "si-midorikawa", "magnitude": 6.8, "beneath_every_cell": True}
NORMAL = {"median": 6.3, "sd": 0.4}
TABLE = "計測震度,木造(%),RC(%)\n5.0,0,0\n6.0,20,1\n7.0,90,15\n"


def footprints(path, lon, lat, **columns):
    shapes = shapely.box(np.subtract(lon, 1e-4), np.subtract(lat, 1e-4), np.add(lon, 1e-4), np.add(lat, 1e-4))
    gpd.GeoDataFrame(columns, geometry=shapes, crs=4326).to_file(path)
    return str(path)


def sampled(folder, name, lon, lat):
    with rasterio.open(folder / f"{name}.tif") as raster:
        points = gpd.GeoSeries.from_xy(lon, lat, crs=4326).to_crs(raster.crs)
        return np.ravel([*raster.sample(points.get_coordinates().to_numpy())]).astype(float)


def test_shares_counts_and_totals_follow_from_the_written_intensity(town, tmp_path):
    random = np.random.default_rng(0)
    # The first stands astride the districts' border, and the last on unmapped ground.
    lon, lat = np.r_[135.05, random.uniform(135.01, 135.09, 300), 136], random.uniform(35.01, 35.07, 302)
    classes = random.choice(["木造", "ＲＣ"], 302)
    path = footprints(tmp_path / "houses.gpkg", lon, lat, 構造=classes)
    pd.DataFrame({"lon": lon, "lat": lat, "n": 100}).to_csv(tmp_path / "old.csv", index=False)
    (tmp_path / "curves.csv").write_text(TABLE, encoding="cp932")
    halves = {"west": shapely.box(135, 35, 135.05, 35.08), "east": shapely.box(135.05, 35, 135.1, 35.08)}
    exposure = [
        {"name": "houses", "path": path, "fragility": str(tmp_path / "curves.csv")},
        {"name": "old", "path": str(tmp_path / "old.csv"), "column": "n", "fragility": NORMAL},
    ]
    project = town.project(
        exposure=exposure, scenarios=[QUAKE, BENEATH], districts={"path": town.polygons(halves)}
    )
    out = microzone.build(project, tmp_path / "out", only="rasters,tables").folder

    mean, sd, old, mixed, beneath = (
        sampled(out, name, lon[:-1], lat[:-1])
        for name in ("intensity_q", "intensity_q_sd", "damage_old_q", "damage_houses_q", "damage_old_b")
    )
    np.testing.assert_allclose(old, 100 * norm.cdf(mean, 6.3, np.hypot(sd, 0.4)), rtol=1e-3)
    shaking = mean[:, None] + sd[:, None] * norm.ppf((np.arange(2000) + 0.5) / 2000)
    wooden, concrete = (
        np.interp(shaking, [5, 6, 7], ends).mean(axis=1) for ends in ([0, 20, 90], [0, 1, 15])
    )
    by_class = np.where(classes[:-1] == "木造", wooden, concrete).sum() / 100

    districts = pd.read_csv(out / "districts.csv")
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    totals = summary["scenarios"]["q"]["damage"]
    assert districts["count_houses"].sum() == 301 and (districts["count_houses"] % 1 == 0).all()
    assert (totals["houses"]["exposed"], totals["houses"]["unmapped"]) == (301, 1)
    for name, expected in (("houses", by_class), ("old", old.sum()), ("total", by_class + old.sum())):
        column, whole = f"damaged_{name}_q", totals[name]
        assert [districts[column].sum(), whole["damaged"]] == pytest.approx([expected] * 2, rel=2e-3)
        assert districts[f"{column}_low"].sum() <= whole["low"] < expected / 3
        assert districts[f"{column}_high"].sum() > whole["high"] > expected * 2
    assert mixed.sum() / 100 == pytest.approx(by_class, rel=2e-3)

    assert (beneath > 0).all()
    assert not summary["scenarios"]["b"]["damage"] and districts.filter(regex="damaged_.*_b").empty
    assert any("no count is given" in warning for warning in summary["warnings"])


def test_two_states_of_damage_to_the_same_buildings_are_not_added(town, tmp_path):
    houses = {"path": footprints(tmp_path / "h.gpkg", [135.05], [35.04]), "fragility": NORMAL}
    exposure = [houses | {"name": "collapse"}, houses | {"name": "cracks"}]
    result = town.build(exposure=exposure, scenarios=[QUAKE], map={"cell_m": 500})
    assert list(result.scenarios["q"]["damage"]) == ["collapse", "cracks"]


def read(folder, **table):
    tables = {"sources": [{"kind": "increments", "path": "s.csv"}], "exposure": [{"name": "h", **table}]}
    return read_exposure(parse_project(tables, folder), CRS(6674))[0]


def test_a_footprint_in_two_tiles_counts_once(tmp_path):
    footprints(tmp_path / "1.gpkg", [135, 135.1], [35, 35])
    footprints(tmp_path / "2.gpkg", [135.2, 135.1], [35, 35])
    found = read(tmp_path, path="*.gpkg")
    assert found.counts.tolist() == [1, 1, 1]
    assert "2.gpkg, row 2: not counted (the same footprint" in found.notices[0].en


def test_each_building_needs_a_curve(tmp_path):
    footprints(tmp_path / "h.gpkg", [135, 135.1, 135.2], [35] * 3, kind=["RC", "steel", None])
    (tmp_path / "c.csv").write_text(TABLE, encoding="utf-8")
    with pytest.raises(InputError, match=r"row 2: These classes have no curve: 'steel', ''"):
        read(tmp_path, path="h.gpkg", fragility="c.csv", class_column="kind")
    with pytest.raises(InputError, match="There is no curve 'S'"):
        read(tmp_path, path="h.gpkg", fragility="c.csv", curve="S")
    ((curve, _),) = read(tmp_path, path="h.gpkg", fragility="c.csv", curve="rc").curves
    assert curve.shares == (0, 0.01, 0.15)
    (tmp_path / "c.csv").write_text(TABLE.replace("木造", "other"), encoding="utf-8")
    found = read(tmp_path, path="h.gpkg", fragility="c.csv")
    assert [has.tolist() for _, has in found.curves] == [[False, True, True], [True, False, False]]
    assert "no curve of their own, and take 'other(%)': 'steel', ''" in found.notices[0].en


def test_classes_that_differ_only_by_a_sign_are_told_apart(tmp_path):
    footprints(tmp_path / "h.gpkg", [135, 135.1], [35] * 2, built=["<1981", ">1981"])
    (tmp_path / "c.csv").write_text("intensity,<1981,>1981\n5,0,0\n7,90,30\n", encoding="utf-8")
    curves = read(tmp_path, path="h.gpkg", fragility="c.csv").curves
    assert [(curve.shares[-1], has.tolist()) for curve, has in curves] == [
        (0.9, [True, False]),
        (0.3, [False, True]),
    ]


def test_a_table_is_found_beside_a_project_that_is_named_by_a_relative_path():
    tables = {"ground": {"vs30": "v.tif"}, "exposure": [{"name": "h", "path": "h.csv", "fragility": "c.csv"}]}
    assert parse_project(tables, Path("town")).exposure[0].fragility == Path("town/c.csv")


def test_a_rasters_counts_are_kept_whole(town, tmp_path):
    counts = np.arange(80, dtype="float32").reshape(8, 10)
    counts[0, 0] = -200
    grid = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.005, 0, 135.025, 0, -0.005, 35.06)}
    with rasterio.open(
        tmp_path / "p.tif", "w", "GTiff", 10, 8, 1, dtype="float32", nodata=-200, **grid
    ) as file:
        file.write(counts, 1)
    halves = {"west": shapely.box(135, 35, 135.05, 35.08), "east": shapely.box(135.05, 35, 135.1, 35.08)}
    exposure = [{"name": "people", "path": str(tmp_path / "p.tif")}]
    result = town.build(exposure=exposure, districts={"path": town.polygons(halves)}, map={"cell_m": 300})
    found = result.districts.set_index("name")["count_people"]
    assert found[["west", "east"]].tolist() == pytest.approx(
        [counts[:, :5].sum() + 200, counts[:, 5:].sum()], 1e-3
    )


@pytest.mark.parametrize(
    "text",
    [
        "intensity,w\n5,0\n6,12.5\n7,80\n",
        "intensity,w\n7,0.8\n6,0.125\n5,0\n",
        "intensity;w\n5,0;0%\n6,0;12,5%\n7,0;80%\n",
        "計測震度,w（％）,備考,\n５,0,5強,\n6,12.5,6強,\n7,80,7,\n",
    ],
)
def test_a_table_as_people_write_it(text, tmp_path):
    (tmp_path / "c.csv").write_text(text, encoding="utf-8")
    curves, notices = read_fragility(tmp_path / "c.csv")
    assert [(each.intensities, each.shares) for each in curves.values()] == [((5, 6, 7), (0, 0.125, 0.8))]
    assert any("fractions" in each.en for each in notices) == ("0.8" in text)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("intensity,w\n5,0\n6,30\n7,20\n", "row 4: w falls"),
        ("intensity,w\n5,0\n6,30\n7,120\n", "row 4: w is not within 0 to 100"),
        ("intensity,w\n5,0\n6,0.5\n7,1.2\n", "row 4: w is not within 0 to 100"),
        ("intensity,w\n5,0\n6,\n7,20\n", "row 3: w is blank"),
        ("intensity,w\n5,0\n,3\n7,20\n", "row 3: intensity is blank"),
        ("intensity,w\n5,0\n5,3\n7,20\n", "row 3: intensity repeats"),
        ("intensity,w\n6,0\n8,30\n10,70\n", "does not fit JMA's scale"),
        ("MMI,w\n6,0\n7,3\n8,20\n", "Mercalli"),
        ("PGV,w\n20,0\n80,30\n", "No column is headed intensity"),
        ("震度,w\n5強,0\n6弱,3\n7,50\n", "row 2: .*instrumental"),
        ("intensity\n5\n6\n", "no curve"),
    ],
)
def test_a_bad_table_is_refused(text, said, tmp_path):
    (tmp_path / "c.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=said):
        read_fragility(tmp_path / "c.csv")


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"fragility": {"median": 80, "sd": 0.6}}, "in JMA intensity"),
        ({"fragility": {"median": 6, "sd": -0.4}}, "sd above 0"),
        ({"fragility": {"median": 6}}, r"`exposure\[1\].fragility.sd` is missing"),
        ({"fragility": 6.3}, "no path"),
        ({"fragility": NORMAL, "curve": "w"}, "choose from a table"),
    ],
)
def test_a_bad_key_gets_one_error(keys, said, tmp_path):
    with pytest.raises(InputError, match=said) as error:
        read(tmp_path, path="h.csv", **keys)
    assert len(error.value.errors) == 1


def test_counts_are_rounded_to_what_the_range_allows():
    assert [*rough_counts(1234, 187, 4512, 48_312).values()] == ["1,200", "200", "4,500", "48,000"]
    assert [*rough_counts(6340, 78, 17_788, 26_778).values()] == ["6,000", "80", "18,000", "27,000"]
    assert [*rough_counts(2.6, 0.01, 11.4, 35).values()] == ["3", "0", "11", "35"]


def test_the_demos_pages_say_how_many_and_by_what_they_rank(demo_map):
    total = demo_map.scenarios["Inland"]["damage"]["houses"]
    counts = rough_counts(*(total[key] for key in ("damaged", "low", "high", "exposed")))
    sentence = "about {damaged} of {exposed} houses, and nine times in ten between {low} and {high}"
    for page in ("map.html", "report.html"):
        text = (demo_map.folder / page).read_text(encoding="utf-8")
        assert all(
            words in text for words in (sentence.format(**counts), "shaking alone", "weighted by residents")
        )
