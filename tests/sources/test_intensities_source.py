import numpy as np
import pandas as pd
import pytest

from microzone.errors import InputError
from microzone.gis.distance import hypocentral_distance_km
from microzone.sources.common.events import read_events


@pytest.fixture
def network():
    """Synthetic readings of 20 events at 15 stations, with each station's true term."""
    random = np.random.default_rng(1)
    stations = pd.DataFrame({"site": [f"S{k}" for k in range(15)], "truth": random.normal(0, 0.3, 15)})
    stations[["lon", "lat"]] = random.uniform([135, 34], [135.6, 34.6], (15, 2))
    stations["truth"] -= stations["truth"].mean()
    events = pd.DataFrame({"event": [f"E{k}" for k in range(20)], "magnitude": np.linspace(4, 6, 20)})
    events[["event_lon", "event_lat", "depth_km"]] = random.uniform([134.5, 33.5, 5], [136, 35, 40], (20, 3))
    rows = events.merge(stations, how="cross")
    distance = hypocentral_distance_km(
        *rows[["event_lon", "event_lat", "depth_km", "lon", "lat"]].to_numpy().T
    )
    noise = random.normal(0, 0.05, len(rows))
    rows["intensity"] = rows["magnitude"] + 2 - 2.4 * np.log10(distance) + rows["truth"] + noise
    rows["arias_m_s"] = 10 ** (rows["magnitude"] - 6 - 0.01 * distance + rows["truth"] + noise) / distance
    return rows


def truth(network):
    return network.drop_duplicates("site").set_index("site")["truth"]


def test_terms_are_recovered_from_one_table(read, network):
    values = read("intensities", network, earthquakes="all")
    np.testing.assert_allclose(values.sites["increment"], truth(network), atol=0.04)
    np.testing.assert_allclose(np.log10(values.sites["arias_amplification"]), truth(network), atol=0.04)
    assert values.details["arias"]["c2_per_km"]["all"] == pytest.approx(-0.01, abs=0.001)
    assert values.sites["increment_sd"].mean() == pytest.approx(0.05 / np.sqrt(20), rel=0.3)


def test_three_tables_give_what_one_gives(read, write, network):
    write("stations.csv", network[["site", "lon", "lat"]].drop_duplicates())
    events = network[["event", "event_lon", "event_lat", "depth_km", "magnitude"]].drop_duplicates()
    write("events.csv", events.set_axis(["id", "lon", "lat", "dep", "mag"], axis=1))
    readings = pd.concat([network, network[:2].assign(event="lost"), network[:1].assign(site="X")])
    values = read(
        "intensities", readings[["event", "site", "intensity"]], sites="stations.csv", events="events.csv"
    )
    np.testing.assert_allclose(values.sites["increment"], read("intensities", network).sites["increment"])
    assert [(item.site, item.reason) for item in values.skipped] == [
        ("X", "no position: the code is not in stations.csv"),
        ("event lost", "no hypocentre in events.csv (2 rows)"),
    ]


def test_distances_stand_for_hypocentres_and_positions(read, network):
    places = ["event_lon", "event_lat", "depth_km", "lon", "lat"]
    table = network.assign(distance_km=hypocentral_distance_km(*network[places].to_numpy().T))
    sites = read("intensities", table.drop(columns=places), need_positions=False).sites
    np.testing.assert_allclose(sites["increment"], read("intensities", network).sites["increment"])


def test_arias_alone(read, network):
    sites = read("intensities", network.drop(columns="intensity")).sites
    assert sites["increment"].isna().all() and sites["arias_amplification"].notna().all()


def test_a_reference_site_is_subtracted_and_a_ground_is_refused(read, network):
    mean = read("intensities", network).sites
    sites = read("intensities", network, reference="site:S3").sites
    np.testing.assert_allclose(sites["increment"], mean["increment"] - mean["increment"]["S3"])
    assert sites["arias_amplification"]["S3"] == 1 and (sites["increment_sd"] > mean["increment_sd"]).all()
    with pytest.raises(ValueError, match="regional-mean"):
        read("intensities", network, reference=600)


@pytest.mark.parametrize(
    ("key", "limit"),
    [
        ("min_magnitude", 5),
        ("max_magnitude", 5),
        ("min_distance_km", 50),
        ("max_distance_km", 90),
        ("min_stations", 15),
        ("min_readings", 20),
    ],
)
@pytest.mark.slow
def test_each_filter_counts_what_it_removes(read, network, key, limit):
    table = network[1:].drop(columns="arias_m_s")
    values = read("intensities", table, **{key: limit})
    removed = [
        int(item.reason.split("(")[-1].split()[0]) if "rows)" in item.reason else 1 for item in values.skipped
    ]
    assert any(key in item.reason for item in values.skipped)
    assert values.details["readings"] + sum(removed) == len(table)


def test_stations_that_share_no_event_are_named(read, network, said):
    island = network[network["site"].isin(["S0", "S1"])]
    island = island.assign(site="far" + island["site"], event="far" + island["event"])
    both = pd.concat([network, island])
    values = read("intensities", both, min_stations=2)
    assert len(values.sites) == 15 and "farS0: shares no event" in said(values)
    assert len(read("intensities", both, min_stations=2, reference="site:farS0").sites) == 2


def test_spoilt_and_strong_records_are_screened(read, network, said):
    network["flags"], network["pga_gal"] = "synthetic", 50.0
    network.loc[0, ["intensity", "flags"]] = 7.0, "clipped"
    network.loc[16, ["arias_m_s", "pga_gal"]] = 99.0, 600.0
    values = read("intensities", network)
    assert (values.details["readings"], values.details["arias"]["readings"]) == (299, 298)
    assert "flagged clipped" in said(values) and "synthetic records" in said(values)


def test_a_doubled_table_is_no_surer(read, network):
    doubled = read("intensities", pd.concat([network, network])).sites
    np.testing.assert_allclose(doubled["increment_sd"], read("intensities", network).sites["increment_sd"])


def test_one_event_is_warned_about(read, network, said):
    values = read("intensities", network[network["event"] == "E5"])
    assert "single earthquake" in said(values) and values.details["distance_slope"] == pytest.approx(
        -2, abs=0.1
    )
    assert (values.sites["increment_sd"] == 0.33).all()


def test_what_is_missing_is_asked_for(read, network):
    with pytest.raises(InputError, match="`events`"):
        read("intensities", network.drop(columns="event_lon"))
    with pytest.raises(InputError, match="recognised as event"):
        read("intensities", network[["site", "lon", "lat", "intensity"]].assign(distance_km=30))
    with pytest.raises(InputError, match="Mercalli"):
        read("intensities", network.rename(columns={"intensity": "MMI"}))
    with pytest.raises(InputError, match="listed_from"):
        read("intensities", network, listed_from=4)


def test_event_tables(write):
    text = "event,time,lon,lat,depth_km,Mj,type\n1,2016/04/14 21:26:34 JST,130.8,32.7,11,6.5,Crustal\n"
    text += "2,01/02/2024,130,32,9,,\n3,,130,32,,5,\n4,,130,32,5,5,\n4,,131,32,5,5,\n"
    events = read_events(write("events.csv", text))
    assert events.frame["time"].tolist() == [pd.Timestamp("2016-04-14 12:26:34Z"), pd.NaT]
    assert events.frame.loc["1", ["magnitude", "type"]].tolist() == [6.5, "crustal"]
    assert [item.row for item in events.skipped] == [4, 5, 6]
    with pytest.raises(InputError, match="metres"):
        read_events(write("events.csv", "event,lon,lat,depth\n1,130,32,11000\n"))


@pytest.mark.parametrize("events", [1, 6])
def test_the_decay_from_one_place_is_not_taken_for_the_ground(read, said, events):
    random = np.random.default_rng(0)
    stations = pd.DataFrame({"site": [f"S{k}" for k in range(60)], "X": np.geomspace(10, 200, 60)})
    rows = pd.DataFrame({"event": range(events)}).merge(stations, how="cross")
    distance = rows["distance_km"] = rows.pop("X") + random.normal(0, 0.2, len(rows))
    rows["intensity"] = 8 - 3 * np.log10(distance)
    rows["arias_m_s"] = 10 ** (-0.012 * distance) / distance
    values = read("intensities", rows, need_positions=False)
    assert values.sites["increment"].abs().max() < 0.05 and "too close together" in said(values)
    assert np.log10(values.sites["arias_amplification"]).abs().max() < 0.05
    assert values.details["arias"]["c2_per_km"]["all"] == pytest.approx(-0.012, rel=0.02)


@pytest.mark.parametrize("header", ["Intensity (MMI)", "EMS-98"])
def test_mercalli_is_not_taken_for_jma(read, network, header):
    with pytest.raises(InputError, match="Mercalli"):
        read("intensities", network.rename(columns={"intensity": header}))


def test_terms_are_those_of_large_earthquakes_and_small_ones_fill_in(read, network):
    small = network["magnitude"] < 5
    other_ground = network["site"].map(
        dict(zip(truth(network).index, np.resize([0.3, -0.3, 0], 15), strict=True))
    )
    network["intensity"] += small * other_ground
    network = network[small | (network["site"] != "S2")]

    values, every = read("intensities", network), read("intensities", network, earthquakes="all")

    np.testing.assert_allclose(values.sites["increment"], truth(network)[values.sites.index], atol=0.07)
    assert values.sites["increment_sd"]["S2"] > 0.2 > 0.03 > values.sites["increment_sd"].drop("S2").max()
    assert np.abs(every.sites["increment"] - truth(network)).max() > 0.12
    assert "10 of magnitude 5 and over" in str(values.earthquakes) and "median magnitude" in str(
        every.earthquakes
    )


def test_small_earthquakes_alone_are_warned_of(read, said, network):
    assert "may rank places differently" in said(read("intensities", network.assign(magnitude=4)))
    assert "may rank places differently" not in said(read("intensities", network))


def test_a_floor_is_found_where_readings_are_cut_off_and_nowhere_else(read, network):
    network["intensity"] = network["intensity"].round(1)
    cut = network[network["intensity"] >= 2.5]
    assert read("intensities", cut).details["listed_from"] == 2.5
    assert "listed_from" not in read("intensities", network).details


def test_a_few_known_magnitudes_do_not_speak_for_the_rest(read, said, network):
    values = read("intensities", network.assign(magnitude=network["magnitude"].where(lambda m: m > 5.85)))
    assert "unstated magnitude" in values.earthquakes.text("en") and "too few earthquakes" in said(values)


def test_a_stated_position_error_survives_the_table_of_sites(read, network):
    table = read("intensities", network.assign(position_sd_m=300)).table()
    assert (read("increments", table).sites["position_sd_m"] == 300).all()
