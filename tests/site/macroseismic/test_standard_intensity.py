import itertools

import numpy as np
import pandas as pd
import pytest

from microzone.gis.distance import distance_and_azimuth, distance_km
from microzone.site.macroseismic.felt_cells import combine_events
from microzone.site.macroseismic.standard_intensity import standard_intensity
from microzone.site.station_terms import intensity_terms

PLACES = np.random.default_rng(0).uniform(-30, 30, (400, 2))
DISTANCE = np.hypot(np.hypot(*PLACES.T), 5)
AZIMUTH = np.degrees(np.arctan2(*PLACES.T)) % 360


def ground(range_km, count):
    """Synthetic site patterns of standard deviation 0.3, with 0.2 of noise."""
    apart = np.hypot(*(PLACES[:, None] - PLACES).T)
    factor = np.linalg.cholesky(0.09 * np.exp(-apart / range_km) + 0.04 * np.eye(len(PLACES)))
    return np.random.default_rng(1).normal(size=(count, len(PLACES))) @ factor.T


def test_the_slope_leaves_its_prior_by_degrees_as_the_range_of_distance_grows():
    fits = [
        standard_intensity(7 - 3.5 * np.log10(km), km, AZIMUTH) for km in np.add.outer(range(100), DISTANCE)
    ]
    slopes = np.array([fit.slope for fit in fits])
    assert slopes[0] < -2.75 < slopes[-1] < -2 and np.abs(np.diff(slopes)).max() < 0.1
    assert fits[0].slope_fitted and not fits[-1].slope_fitted


@pytest.mark.parametrize("towns", [6, 900])
def test_a_steep_fall_far_away_is_not_left_in_the_increments(towns):
    random = np.random.default_rng(0)
    centres = random.uniform([220, 0], [380, 60], (towns, 2))[random.integers(towns, size=900)]
    km, azimuth = (centres + random.normal(0, [4, 1], (900, 2))).T
    intensity = 12 - 2 * np.log10(km) - 0.0125 * km + random.normal(0, 0.4, 900)
    left = intensity - standard_intensity(intensity, km, azimuth).values
    assert abs(np.polyfit(km, left, 1)[0] * 160) < 0.5, "of a fall of 2; at 0.5 the user is warned"


def test_cells_at_one_distance_keep_their_differences():
    fit = standard_intensity(np.array([3.0, 4.0, 5.0]), np.full(3, 40.0))
    np.testing.assert_allclose(fit.values, 4)


@pytest.mark.real_data
@pytest.mark.slow
def test_later_earthquakes_leave_the_stations_own_terms(shared):
    """Each survey is the stations around one station in one earthquake after those that gave the terms."""
    readings, events, stations = (
        pd.read_csv(shared / "data/japan" / name)
        for name in ("intensities.csv.gz", "events.csv", "stations_located.csv")
    )
    rows = readings.merge(events.query("magnitude >= 5.5"), on="event").merge(stations, on="station")
    km, rows["azimuth"] = distance_and_azimuth(*rows[["lon_x", "lat_x", "lon_y", "lat_y"]].to_numpy().T)
    rows = rows.assign(km=np.hypot(km, rows["depth_km"]), number=pd.factorize(rows["station"])[0])
    early = rows[rows["event"] < 2011e10]
    columns = (early[name].to_numpy() for name in ("number", "intensity", "km"))
    terms = intensity_terms(pd.factorize(early["event"])[0], *columns, listed_from=0.5)
    rows["term"] = rows["number"].map(pd.Series(terms.station)[terms.readings >= 5])
    later = rows.drop(early.index).dropna(subset="term").query("depth_km < 70")
    # Where the usual reading nears the bulletin's floor, only soft ground is listed.
    later = later[later.groupby(["event", later["km"] // 20])["intensity"].transform("median") >= 1.7]
    errors = []
    for _, event in later.groupby("event"):
        lon, lat = event[["lon_y", "lat_y"]].to_numpy().T
        for centre, radius_km in itertools.product(range(0, len(event), 200), (20, 50, 120)):
            survey = event[distance_km(lon[centre], lat[centre], lon, lat) < radius_km]
            if len(survey) >= 20:
                value, km, azimuth, term = survey[["intensity", "km", "azimuth", "term"]].to_numpy().T
                free = np.polyval(np.polyfit(np.log10(km), value, 1), np.log10(km))
                trends = standard_intensity(value, km, azimuth).values, -2 * np.log10(km), free
                errors.append([np.median(km) > 200, *(np.var(value - trend - term) for trend in trends)])
    table = pd.DataFrame(errors, columns=["far", "prior", "fixed", "free"]).groupby("far").mean() ** 0.5
    assert len(table) == 2 and (table["prior"] <= table[["fixed", "free"]].min(axis=1) + 0.01).all()


@pytest.mark.parametrize("order", [1, 2])
def test_directivity_is_recovered(order):
    intensity = 7 - 2 * np.log10(DISTANCE) + 0.5 * np.cos(order * np.radians(AZIMUTH - 140)) + ground(1, 1)[0]
    fit = standard_intensity(intensity, DISTANCE, AZIMUTH)
    assert fit.directivity_order == order
    assert (fit.directivity_amplitude, fit.directivity_azimuth_deg) == pytest.approx((0.5, 140), rel=0.15)
    half = AZIMUTH < 180
    assert standard_intensity(intensity[half], DISTANCE[half], AZIMUTH[half]).directivity_order == 0


@pytest.mark.parametrize(("range_km", "most"), [(3, 0.01), (10, 0.03), (30, 0.15)])
def test_correlated_ground_is_seldom_taken_for_directivity(range_km, most):
    fits = [
        standard_intensity(row - 2 * np.log10(DISTANCE), DISTANCE, AZIMUTH) for row in ground(range_km, 200)
    ]
    assert np.mean([fit.directivity_order > 0 for fit in fits]) <= most


@pytest.mark.parametrize("reply_sd", [0.4, 1.2])
def test_cell_errors_follow_the_replies_and_the_surveys_own_scatter(reply_sd):
    random = np.random.default_rng(2)
    event, cell = np.nonzero((random.random((4, 400)) < 0.5) | (np.arange(4) == 0)[:, None])
    replies, truth = random.integers(1, 20, len(cell)), random.normal(0, 0.3, 400)
    noise = random.normal(0, reply_sd * np.sqrt(0.12 + 1 / replies))
    noise += random.normal(0, 0.22, 400)[cell]  # A cell's own bias, which no comparison of events shows.
    cells = combine_events(event, cell, truth[cell] + noise, replies, PLACES)
    assert np.std((cells.increment - truth) / cells.increment_sd) == pytest.approx(1, abs=0.15)
