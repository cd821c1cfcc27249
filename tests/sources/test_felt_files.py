"""ShakeMap's, DYFI's and EMSC's files, written here from synthetic earthquakes on known ground."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

from microzone.errors import InputError
from microzone.gis.distance import distance_km, hypocentral_distance_km
from microzone.motion.mercalli import jma_from_mercalli
from microzone.project.detection import recognise
from microzone.project.draft import draft_project

EVENT = {"lon": 139.0, "lat": 37.0, "depth_km": 10}
EVENT_XML = '<earthquake id="xx01" lon="139" lat="37" depth="10" mag="6.5" time="2030-01-05T03:00:00Z"/>'
DTD = '<!DOCTYPE stationlist [<!ATTLIST station dist CDATA "10.0">]>'
ALARM = "still fall"


def places(count=30):
    """A spiral about the epicentre, on uniform ground."""
    turn, reach = np.arange(count) * 2.4, 0.07 * 14 ** np.linspace(0, 1, count)
    table = pd.DataFrame({"lon": 139 + reach * np.sin(turn), "lat": 37 + reach * np.cos(turn)}).round(4)
    table["km"] = hypocentral_distance_km(139, 37, 10, table["lon"], table["lat"])
    scale = np.arange(2, 10, 0.01)
    mmi = np.interp(7.4 - 2 * np.log10(table["km"]), jma_from_mercalli(scale), scale)
    return table.assign(mmi=mmi.round(2), pgv=400 / table["km"])


def felt_xml(head="", more=""):
    station = '<station code="{0}" name="ZIP Code {0} (Intensity V, {1} responses)" netid="CIIM" {2}/>'
    rows = (
        station.format(n, 3 + n, f'lon="{p.lon}" lat="{p.lat}" intensity="{p.mmi}" {more}')
        for n, p in enumerate(places().itertuples())
    )
    return f"{head}<stationlist>{''.join(rows)}</stationlist>"


def feature(place, **properties):
    geometry = {"type": "Point", "coordinates": [place.lon, place.lat]}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def felt_features(nresp=5):
    keys = {"network": "DYFI", "station_type": "macroseismic", "nresp": nresp, "name": None}
    return [
        feature(p, code=f"C{p.Index}", intensity=p.mmi, intensity_flag="0", distance=p.km, **keys)
        for p in places().itertuples()
    ]


def instrument_features():
    """S3 stands on ground that doubles the motion. S4 has only a spike, and every vertical is large."""

    def channel(name, value, flag="0"):
        return {"name": name, "amplitudes": [{"name": "pgv", "value": value, "units": "cm/s", "flag": flag}]}

    keys = {"network": "XX", "station_type": "seismic", "nresp": "null", "intensity_flag": ""}
    features = []
    for p in places().itertuples():
        pgv, flag = p.pgv * (2 if p.Index == 3 else 1), "Outlier" if p.Index == 4 else "0"
        channels = [channel("--.HNE", pgv, flag), channel("--.HNN", "null"), channel("--.HNZ", 500)]
        distances = {"distance": p.km, "distances": {"rhypo": p.km}}
        features.append(
            feature(p, code=f"S{p.Index}", intensity=p.mmi, channels=channels, **distances, **keys)
        )
    return features


def collection(features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_a_default_in_the_dtd_is_no_distance(read, write, said):
    path = write("felt_dat.xml", felt_xml(DTD))
    values = read("questionnaire", path, event=EVENT)
    assert values.sites["increment"].abs().max() < 0.03 and ALARM not in said(values)
    assert values.sites.index[0] == "ZIP Code 0" and values.sites["increment_sd"].is_monotonic_decreasing
    with pytest.raises(InputError, match="Set `event`"):
        read("questionnaire", path)


def test_one_distance_for_every_place_is_a_placeholder(read, write, said):
    path = write("felt_dat.xml", felt_xml(more='dist="10.0"'))
    values = read("questionnaire", path, event=EVENT)
    assert values.sites["increment"].abs().max() < 0.03 and "placeholder" in said(values)
    with pytest.raises(InputError, match="Set `event`"):
        read("questionnaire", path)


@pytest.mark.parametrize(
    ("column", "keys"),
    [("distance_km", {"event": EVENT}), ("distance_km", {}), ("standard_intensity", {"event": EVENT})],
)
def test_decay_left_in_the_increments_is_an_alarm_whatever_its_cause(read, said, column, keys):
    table = places()[["lon", "lat", "mmi"]]
    wrong = table.assign(**{column: np.random.default_rng(0).uniform(5, 5.5, len(table))})
    assert ALARM in said(read("questionnaire", wrong, **keys))
    right = table.assign(**{column: places()["km" if column == "distance_km" else "mmi"]})
    assert ALARM not in said(read("questionnaire", right, **keys))


@pytest.mark.parametrize("nresp", [5, -1, -999, "null", None])
@pytest.mark.slow
def test_a_json_station_list_is_mercalli_even_in_japan(read, write, nresp):
    features = felt_features(nresp)
    features[8]["properties"]["intensity"] += 1
    features[9]["properties"]["intensity_flag"] = "M"
    values = read("questionnaire", write("any name.json", collection(features)))
    step = np.diff(jma_from_mercalli([6, 7]))[0]
    assert values.sites["increment"]["C8"] - values.sites["increment"]["C7"] == pytest.approx(step, abs=0.02)
    assert [(item.site, item.row) for item in values.skipped] == [("C9", 10)]
    with pytest.raises(InputError, match="Mercalli"):
        read("questionnaire", "any name.json", scale="jma")


def test_each_kind_takes_its_own_part_of_a_station_list(read, write, said):
    path = write("stationlist.json", collection(instrument_features() + felt_features()))
    felt, measured = read("questionnaire", path), read("intensities", path)
    assert len(felt.sites) == 30 and '30 instruments, which a source of the kind "intensities"' in said(felt)
    increment = measured.sites["increment"]
    assert increment["XX.S3"] - increment["XX.S2"] == pytest.approx(2 * np.log10(2), abs=0.05)
    assert len(increment) == 29 and "row 5: XX.S4: no unflagged horizontal PGV" in said(measured)
    with pytest.raises(InputError, match="no instruments"):
        read("intensities", write("felt.json", collection(felt_features())))


def test_instruments_alone_still_read_as_mercalli_with_their_hypocentre(read, write, said):
    values = read("questionnaire", write("stationlist.json", collection(instrument_features())))
    event = values.details["events"]["stationlist"]
    assert distance_km(event["lon"], event["lat"], 139, 37) < 0.1 and "no felt reports" in said(values)


def test_shakemap_input_of_several_networks_is_one_earthquake(read, write):
    station = (
        '<station code="{0}" netid="{1}" lon="{2.lon}" lat="{2.lat}"><comp name="HNE">{3}</comp></station>'
    )
    for network, part in (("AA", places()[::2]), ("BB", places()[1::2])):
        peak = f'<acc value="{{}}" flag="0"/><vel value="{"nan" if network == "BB" else 1}" flag="T"/>'
        rows = [station.format(p.Index, network, p, peak.format(p.pgv)) for p in part.itertuples()]
        write(f"current/{network}_dat.xml", f"<stationlist>{''.join(rows)}</stationlist>")
    write("current/event.xml", EVENT_XML)
    values = read("intensities", "current")
    assert (len(values.sites), values.details["events"], values.details["intensity_from"]) == (30, 1, "PGA")
    assert values.sites["increment"].abs().max() < 0.05


@pytest.mark.parametrize("path", ["event", "event/*"])
def test_a_shakemap_folder_is_one_earthquake_with_the_hypocentre_of_its_event_xml(read, write, path):
    write("event/dyfi_dat.xml", felt_xml(DTD))
    write(
        "event/dyfi_geo_10km.geojson", collection([feature(p, cdi=5, nresp=9) for p in places().itertuples()])
    )
    write("event/event.xml", EVENT_XML)
    write("event/grid.xml", "<shakemap_grid/>")
    values = read("questionnaire", path)
    assert list(values.details["events"]) == ["xx01"] and values.details["events"]["xx01"]["magnitude"] == 6.5
    assert len(values.sites) == 30 and values.sites["increment"].abs().max() < 0.03
    assert {item.path.name for item in values.skipped} == {"dyfi_geo_10km.geojson", "grid.xml"}


def test_a_folder_per_earthquake(read, write):
    for name in ("a", "b"):
        write(f"{name}/dyfi_dat.xml", felt_xml())
        write(f"{name}/event.xml", EVENT_XML.replace("xx01", f"xx{name}"))
    assert list(read("questionnaire", "?").details["events"]) == ["xxa", "xxb"]


def test_init_drafts_both_parts_of_a_list_with_its_event(write, tmp_path):
    write("stationlist.json", collection(instrument_features() + felt_features()))
    write("event.xml", EVENT_XML)
    draft = draft_project(recognise(tmp_path), "t", tmp_path)
    assert not draft.problems and draft.text.count('events = "event.xml"') == 2
    assert 'kind = "intensities"' in draft.text and 'kind = "questionnaire"' in draft.text


def emsc_text(repeats):
    rows = places().loc[[*range(30), *repeats]]
    return "#20300105_0000001\n#longitude,latitude,iraw,icorr\n" + "".join(
        f"{p.lon},{p.lat},1,{p.mmi}\n" for p in rows.itertuples()
    )


def test_emsc_replies_are_counted(read, write, said):
    values = read("questionnaire", write("20300105_0000001.txt", emsc_text([5] * 8)), event=EVENT)
    error = values.sites["increment_sd"].to_numpy()
    assert len(error) == 30 and error[5] < np.delete(error, 5).min() and values.details["scale"] == "mmi"
    assert "those with fewer were kept" in said(values)


def test_emsc_archive(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "res.zip", "w") as archive:
        archive.writestr("20300105_0000001.csv", emsc_text([*range(25)] * 2))
        archive.writestr("events.csv", "id|name\n20300105_0000001|x\n")
    values = read("questionnaire", "res.zip", event=EVENT)
    assert len(values.sites) == 25 and list(values.details["events"]) == ["20300105_0000001"]


def test_rows_merged_at_one_place_count_and_are_named(read, said):
    values = read("questionnaire", places()[["lon", "lat", "mmi"]].loc[[*range(30), 5, 5]], event=EVENT)
    error = values.sites["increment_sd"].to_numpy()
    assert error[5] < np.delete(error, 5).min() and "(rows 32, 33)" in said(values)


@pytest.mark.parametrize("text", ["# EMS-98 intensities\n{}", "{}"])
def test_a_scale_stated_in_a_title_or_a_column(read, text):
    table = places()[["lon", "lat", "mmi"]].rename(columns={"mmi": "intensity"})
    table = table if "#" in text else table.assign(scale="MMI")
    assert (
        read("questionnaire", text.format(table.to_csv(index=False)), event=EVENT).details["scale"] == "mmi"
    )


@pytest.mark.parametrize(
    ("magnitude", "weaker", "warning"),
    [(3.4, 0, "under magnitude 5 (data, M 3.4)"), (None, 3.5, "not given"), (None, 0, ""), (6.5, 3.5, "")],
)
def test_small_earthquakes_get_a_warning(read, said, magnitude, weaker, warning):
    table = places()[["lon", "lat"]].assign(mmi=places()["mmi"] - weaker)
    text = said(read("questionnaire", table, event=EVENT | {"magnitude": magnitude}))
    assert warning in text and ("deep soft ground" in text) == bool(warning)


@pytest.mark.parametrize("marker", ["", "-1", "-999", "-9999", "null"])
def test_optional_columns_that_say_nothing_lose_no_row(read, marker):
    table = places()[["lon", "lat", "mmi"]]
    unknown = dict.fromkeys(["nresp", "distance_km", "standard_intensity", "event", "site"], marker)
    values = read("questionnaire", table.assign(**unknown), event=EVENT)
    assert values.table().equals(read("questionnaire", table, event=EVENT).table()) and not values.skipped
    partly = table.assign(nresp=[marker, "4"] * 15, distance_km=places()["km"].astype(object))
    partly.loc[::3, "distance_km"] = marker
    values = read("questionnaire", partly, event=EVENT)
    assert len(values.sites) == 30 and values.sites["increment"].abs().max() < 0.03


@pytest.mark.slow
@pytest.mark.parametrize(
    ("event", "stations"), [("bay-area/napa-2014", "bay-area"), ("california/northridge-1994", "los-angeles")]
)
def test_the_stated_error_is_that_observed_against_site_spectra(shared, read, said, event, stations):
    felt = read("questionnaire", shared / "data" / event)
    assert ALARM not in said(felt) and len(felt.details["events"]) == 1
    cells = felt.sites
    observed = read("spectra", shared / f"data/california/{stations}/site_spectra.csv").sites
    observed = observed.dropna(subset="increment")
    apart_km = distance_km(
        *observed[["lon", "lat"]].to_numpy().T[..., None], cells["lon"].values, cells["lat"].values
    )
    near = apart_km.min(axis=1) < 0.7
    cells = cells.iloc[apart_km.argmin(axis=1)[near]]
    error = cells["increment"].to_numpy() - observed["increment"].to_numpy()[near]
    inside = np.abs(error - error.mean()) < 1.645 * cells["increment_sd"].to_numpy()
    assert near.sum() > 50 and 0.85 <= inside.mean() <= 0.95


def test_a_networks_placeholder_distances_raise_the_alarm(read, said):
    table = places()[["lon", "lat"]].assign(site=range(30), intensity=8 - 2 * np.log10(places()["km"]))
    assert ALARM in said(read("intensities", table.assign(distance_km=10)))
    unknown = dict.fromkeys(["event_lon", "event_lat", "depth_km"], -999)
    values = read("intensities", table.assign(distance_km=places()["km"], **unknown))
    assert len(values.sites) == 30 and ALARM not in said(values)


def test_a_dyfi_product_is_mercalli_whatever_its_header(read, write):
    features = [feature(p, intensity=min(p.mmi, 7), nresp=3) for p in places().itertuples()]
    path = write("dyfi_geo_1km.geojson", collection(features))
    assert read("questionnaire", path, event=EVENT).details["scale"] == "mmi"


def test_a_users_own_layer_of_stations_is_no_station_list(read, write):
    keys = {"network": "XX", "station_type": "seismic", "increment": 0.1}
    features = [feature(p, code=f"S{p.Index}", **keys) for p in places().itertuples()]
    assert read("increments", write("stations.geojson", collection(features))).sites.index[0] == "S0"
