"""An earthquake that has happened, on a made-up town whose ground and shaking are known."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio

from benchmarks.scenarios.observed import estimates, sampled
from microzone.errors import InputError
from microzone.mapping.pipeline import build
from microzone.mapping.scenarios.conditioning import fit_departure
from microzone.scenario.settings import ObservedFile
from microzone.sources.observed import read_observed

pytestmark = pytest.mark.slow

QUAKE = {"magnitude": 6.2, "lon": 135.5, "lat": 35.0, "depth_km": 12, "method": "si-midorikawa"}


def places(count, seed, prefix):
    lon, lat = np.random.default_rng(seed).uniform((135.0, 34.9), (135.3, 35.1), (count, 2)).T
    return pd.DataFrame({"site": [f"{prefix}{n}" for n in range(count)], "lon": lon, "lat": lat})


def ground(at):
    return 0.5 * np.sin(40 * at["lon"]) * np.cos(30 * at["lat"])


STATIONS = places(120, 0, "S").assign(own=lambda at: np.random.default_rng(1).normal(0, 0.25, len(at)))
STATIONS["increment"] = ground(STATIONS) + STATIONS["own"]
SOURCE = {
    "kind": "increments",
    "reference": 600,
    "data": STATIONS.drop(columns="own").assign(increment_sd=0.03),
}
CHECKED = places(200, 2, "C")


def mapped(folder, only="rasters,tables", source=SOURCE, **observed):
    scenarios = [
        QUAKE | {"name": name, "nonlinear": False, "observed": each} for name, each in observed.items()
    ]
    return build({"map": {"cell_m": 500}, "sources": [source], "scenarios": scenarios}, folder, only=only)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """The outputs for several sets of readings, and the true intensity as a function of places."""
    folder = tmp_path_factory.mktemp("observed")
    mapped(folder / "plain", "rasters", plain=None)

    def truth(at):
        bare = np.subtract(
            *(sampled(folder / f"plain/{name}.tif", at) for name in ("intensity_plain", "increment"))
        )
        return bare + 0.6 + 0.3 * np.sin(12 * at["lon"] + 9 * at["lat"]) + ground(at) + at.get("own", 0)

    many = STATIONS[["site", "lon", "lat"]].assign(intensity=truth(STATIONS))[:80]
    wild = many.assign(intensity=many["intensity"].mask(many["site"] == "S7", 0.5))
    one = CHECKED[:1].assign(intensity=sampled(folder / "plain/intensity_plain.tif", CHECKED[:1]) + 0.8)
    ring = pd.DataFrame(
        {"lon": 135.5 + 0.66 * np.cos([2.9, 3.1, 3.3]), "lat": 35 + 0.54 * np.sin([2.9, 3.1, 3.3])}
    )
    tables = {
        "many": many,
        "wild": wild,
        "twice": pd.concat([many, many[::-1]]),
        "codes": many[["site", "intensity"]],
        "one": one,
        "felt": one.assign(responses=2),
        "outside": pd.concat(
            [ring.assign(intensity=4.0), pd.DataFrame({"lon": [140], "lat": 38, "intensity": 1})]
        ),
    }
    result = mapped(folder, plain=None, **{name: {"data": table} for name, table in tables.items()})
    return result, truth


def shift(result, name, other="plain", at=CHECKED):
    return estimates(result.folder, name, at)["estimate"] - estimates(result.folder, other, at)["estimate"]


def test_many_readings_shape_the_field_and_narrow_the_error(town):
    result, truth = town
    found, plain = (estimates(result.folder, name, CHECKED).dropna() for name in ("many", "plain"))
    assert np.sqrt(np.mean((found["estimate"] - truth(found)) ** 2)) < 0.2
    assert np.mean(truth(plain) - plain["estimate"]) > 0.4
    assert (found["sd"] < 0.7 * plain["sd"]).all()
    assert result.layers["intensity_many"].shared_sd < 0.3 * result.layers["intensity_plain"].shared_sd


def test_readings_on_unknown_ground_do_not_make_the_noise_vanish():
    random = np.random.default_rng(0)
    xy, residual = random.uniform(0, 5e4, (200, 2)), random.normal(0, 0.3, 200)
    found = fit_departure(
        xy, residual, np.full(200, 0.38**2), np.zeros(200), np.log10(10 + xy[:, 0] / 1e3), 0.1
    )
    assert found.noise_variance > 0.12**2


def test_one_reading_shifts_the_level_and_a_felt_report_less(town):
    result, _ = town
    one, felt = shift(result, "one").dropna(), shift(result, "felt").dropna()
    assert 0.3 < one.min() < one.max() < 0.8
    assert ((felt > 0.1) & (felt < one)).all()
    assert (
        estimates(result.folder, "one", CHECKED)["sd"] < estimates(result.folder, "felt", CHECKED)["sd"]
    ).any()


def test_a_wild_reading_is_named_and_counts_for_less(town):
    result, _ = town
    readings = pd.read_csv(result.folder / "readings.csv").dropna(subset="flags")
    assert readings[["scenario", "site", "flags"]].to_numpy().tolist() == [["wild", "S7", "outlier"]]
    assert any("'wild'" in text and "S7 (-" in text for text in result.warnings)
    assert shift(result, "wild", "many", STATIONS).abs().max() < 0.1


@pytest.mark.parametrize("name", ["twice", "codes"])
def test_the_same_readings_written_another_way_change_nothing(town, name):
    for end in ("", "_sd"):
        first, second = (sampled(town[0].folder / f"intensity_{n}{end}.tif", CHECKED) for n in (name, "many"))
        np.testing.assert_allclose(first, second, atol=1e-3)


def test_a_station_with_no_reading_is_predicted_from_its_own_term(town):
    result, truth = town
    silent, sites = STATIONS[80:], pd.read_csv(result.folder / "sites.csv")[80:]
    own, cell = sites["intensity_many"], estimates(result.folder, "many", silent)["estimate"]
    assert (own - truth(silent)).std() < 0.5 * (cell - truth(silent)).std()


def test_readings_off_the_map_count_and_those_far_away_are_listed(town):
    result, _ = town
    assert shift(result, "outside").min() > 0.1
    assert result.scenarios["outside"]["observed"]["scatter"] == {}
    skipped = pd.read_csv(result.folder / "skipped.csv").query("source == 'outside'")
    assert skipped["reason"].tolist() == ["over 200 km from the map"]


def test_the_readings_test_the_map(town):
    facts = json.loads((town[0].folder / "summary.json").read_text())["scenarios"]["many"]["observed"]
    assert (facts["readings"], facts["at_known_stations"], facts["also_in_sources"]) == (80, 80, [])
    assert facts["scatter"]["with_map"] < 0.8 * facts["scatter"]["without_map"]


def test_an_earthquake_that_is_in_a_source_is_no_independent_test(tmp_path):
    events = pd.DataFrame(
        {"event": [1, 2], "lon": [135.51, 136], "lat": 35, "depth_km": 10, "magnitude": 6.4}
    )
    bulletin = pd.concat(
        STATIONS[:30].assign(event=n, intensity=4.5 - n + STATIONS["increment"]) for n in (1, 2)
    )
    bulletin = bulletin[["event", "site", "lon", "lat", "intensity"]]
    for folder, numbers, named in (("both", [1, 2], ["intensities"]), ("other", [2], [])):
        source = {"kind": "intensities", "data": bulletin[bulletin["event"].isin(numbers)], "events": events}
        result = mapped(tmp_path / folder, "tables", source, a={"data": bulletin, "event": 1})
        assert result.scenarios["a"]["observed"]["also_in_sources"] == named


def read(tmp_path, text, **keys):
    (tmp_path / "readings.csv").write_text(text, encoding="utf-8")
    return read_observed("a", ObservedFile(path=tmp_path / "readings.csv", **keys), {})


def test_classes_are_known_to_within_their_width(tmp_path):
    found = read(
        tmp_path, "観測点,経度,緯度,震度\nA,135.1,35,5弱\nB,135.2,35,4\nC,135.3,35,6+\nD,135.4,35,未入電\n"
    )
    assert found.table["intensity"].tolist() == [4.75, 4, 6.25]
    assert found.table["sd"].tolist() == pytest.approx(np.array([0.5, 1, 0.5]) / 12**0.5)
    assert [each.site for each in found.skipped] == ["D"]


def test_answer_sheets_are_scored_and_gathered_in_cells(tmp_path):
    (tmp_path / "key.csv").write_text("question,answer,score\nq1,a,3\nq1,b,5\n")
    text = "lon,lat,q1\n135.101,35.001,a\n135.102,35.002,b\n135.3,35.001,b\n"
    table = read(tmp_path, text, scoring={"path": tmp_path / "key.csv"}).table
    assert (table["intensity"].tolist(), table["felt"].all()) == ([4, 5], True)
    assert table["sd"][0] < table["sd"][1]


def test_one_earthquake_of_a_bulletin_with_its_station_list(tmp_path):
    (tmp_path / "stations.csv").write_text("station,lon,lat\n07,135.1,35\n08,135.2,35\n")
    text = "event,station,intensity,flags\n1,7,3.1,\n2,7,4.2,\n2,8,6.0,clipped\n"
    found = read(tmp_path, text, event="2", sites=tmp_path / "stations.csv")
    assert found.table[["lon", "intensity", "sd"]].to_numpy().tolist() == [[135.1, 4.2, 0]]
    assert "clipped" in found.skipped[0].reason


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("event,lon,lat,intensity\n1,135,35,3\n2,135,35,4\n", {}, 'of 2 earthquakes.*event = "1"'),
        ("event,lon,lat,intensity\n1,135,35,3\n", {"event": "9"}, "no reading of the earthquake '9'"),
        (
            "date,lon,lat,intensity\n"
            + "".join(f"2016-0{4 + n // 3 * 4}-16,135.{n},35,3\n" for n in range(6)),
            {},
            'of 2 earthquakes.*event = "2016-04-16"',
        ),
        ("site,intensity\nA,3.2\n", {}, "no positions"),
        ("lon,lat,pga\n135,35,100\n", {}, "intensity"),
        (
            "lon,lat,intensity\n" + "".join(f"135.{n % 3},35,2.{n}\n" for n in range(9)),
            {},
            "several readings",
        ),
    ],
)
def test_refusals(tmp_path, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **keys)


def test_the_demos_earthquake_is_called_real_in_every_output_and_tests_the_map(demo_map):
    with rasterio.open(demo_map.folder / "intensity_Yesterday.tif") as raster:
        assert "estimate of a real earthquake" in raster.tags()["title"]
    report = (demo_map.folder / "report.html").read_text(encoding="utf-8")
    scatter = demo_map.scenarios["Yesterday"]["observed"]["scatter"]
    for words in (
        "Yesterday, estimate of a real earthquake",
        f"{scatter['with_map']:.2f} with the map&#39;s increments and {scatter['without_map']:.2f} without",
        "the test is independent",
        "The places that surprised most",
        "Reading, in the colour of its class",
    ):
        assert words in report
    assert scatter["with_map"] < scatter["without_map"]
