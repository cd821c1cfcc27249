"""A synthetic town whose increment follows its period, in detail that 30 stations cannot see."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from microzone.executor import LOCAL
from microzone.gis.projection import from_degrees
from microzone.mapping.fit.layers import site_layers
from microzone.mapping.inputs.survey import read_survey
from microzone.progress import silent
from microzone.project.schema import parse_project


def log_period(lon, lat):
    return -0.3 + 0.45 * np.sin((lon - 135) * 170) * np.cos((lat - 35) * 190)


def rising(lon, lat):
    return 0.9 + 0.9 * log_period(lon, lat)


def falling(lon, lat):
    """Against what California shows."""
    return 0.2 - 0.9 * log_period(lon, lat)


def unrelated(lon, lat):
    return np.random.default_rng(1).normal(0.5, 0.3, len(lon))


def survey(town, truth, heights=True, stations=30, reference=600, **keys):
    """The sources of the stations, and of H/V points on a lattice of about 650 m."""
    random = np.random.default_rng(0)
    table = town.sites(stations)
    table["increment"] = truth(table["lon"], table["lat"]) + random.normal(0, 0.08, stations)
    lon, lat = (each.ravel() for each in np.meshgrid(np.linspace(135, 135.1, 15), np.linspace(35, 35.08, 15)))
    points = pd.DataFrame({"site": np.char.add("M", np.arange(len(lon)).astype(str)), "lon": lon, "lat": lat})
    points["period_s"] = 10 ** (log_period(lon, lat) + random.normal(0, 0.03, len(lon)))
    if heights:
        points["a0"] = 5 * 10 ** random.normal(0, 0.05, len(lon))
    return town.source(table, "stations", reference=reference), town.source(points, "hv", kind="hv", **keys)


def read(town, *sources):
    return read_survey(parse_project(town.project(sources=list(sources)), town.folder))


def error(values, truth):
    sites = values.sites
    return sites["increment"] - truth(sites["lon"], sites["lat"])


@pytest.mark.parametrize("truth", [rising, falling])
def test_pairs_correct_the_relation_and_it_is_reported(town, truth):
    own = read(town, *survey(town, truth)).sources["hv"]
    fixed = read(town, *survey(town, truth, relation="california")).sources["hv"]
    assert error(own, truth).pow(2).mean() < 0.3 * error(fixed, truth).pow(2).mean()
    assert (error(own, truth).abs() < 1.645 * own.sites["increment_sd"]).mean() > 0.85
    assert (own.sites["increment_shared_sd"] < fixed.sites["increment_shared_sd"]).all()
    facts = own.details["local_increment"]
    assert facts["stations"] == "stations" and facts["error"] < facts["error_of_california"]
    assert f"updated from {facts['pairs']} stations" in own.notices[-1].en
    assert (own.details["relation"], fixed.details["relation"]) == ("local", "california")


@pytest.mark.slow
def test_the_values_stay_against_their_own_ground(town):
    def level(reference, **keys):
        return read(town, *survey(town, rising, reference=reference, **keys)).sources["hv"].sites["increment"]

    assert (level(600) - level(1200)).to_numpy() == pytest.approx(0.515, abs=0.005)
    assert (level(600) - level("seismic-bedrock")).to_numpy() == pytest.approx(0.8, abs=0.005)
    assert level(None).mean() == pytest.approx(level(600, relation="california").mean())
    stations, hv = survey(town, rising)
    against_one = read(town, stations, hv | {"reference": "site:M7"}).sources["hv"].sites.set_index("site")
    assert against_one["increment"]["M7"] == pytest.approx(0)


def test_a_station_does_not_come_back_through_its_neighbours(town):
    stations, hv = survey(town, rising, stations=8)
    before = read(town, stations, hv).sources["hv"].sites
    table = pd.read_csv(stations["path"])
    table.loc[0, "increment"] += 0.5
    after = read(town, town.source(table, "stations", reference=600), hv).sources["hv"].sites
    distance = np.hypot(before["lon"] - table["lon"][0], before["lat"] - table["lat"][0])
    change = (after["increment"] - before["increment"]).abs()
    assert change[distance.idxmin()] < 0.2 * change.median()


def test_too_few_pairs_change_nothing(town):
    hv = read(town, *survey(town, falling, stations=4)).sources["hv"]
    assert hv.details["relation"] == "california" and "local_increment" not in hv.details


def test_periods_that_tell_nothing_give_no_increment(town):
    hv = read(town, *survey(town, unrelated, heights=False)).sources["hv"]
    assert hv.sites["increment"].isna().all() and "no better than its mean" in hv.notices[-1].en


def increment_map(tables, folder):
    """The increment alone, under one covariance family, and its grid."""
    project = parse_project(tables | {"model": {"covariance": "matern32"}}, folder)
    survey = read_survey(project)
    layers = site_layers(project, replace(survey, layers=survey.layers[:1]), LOCAL, silent).layers
    return layers["increment"], survey.frame.grid


@pytest.mark.slow
@pytest.mark.parametrize(("truth", "heights"), [(rising, False), (falling, True)])
def test_a_dense_period_map_sharpens_the_increment(town, truth, heights):
    stations, hv = survey(town, truth, heights)
    lon, lat = np.random.default_rng(2).uniform([135.02, 35.02], [135.08, 35.06], (300, 2)).T
    errors = []
    # Periods alone never lead the increment, wherever they are listed.
    for sources in ([stations], [stations, hv] if heights else [hv, stations]):
        layer, grid = increment_map(town.project(sources=sources), town.folder)
        value, sd = (
            grid.sample(each, *from_degrees(grid.crs, lon, lat)) for each in (layer.values, layer.sd)
        )
        errors.append(value - truth(lon, lat))
        assert layer.fit.leading_source == "stations"
    alone, helped = np.sqrt(np.mean(np.square(errors), axis=1))
    held = np.mean(np.abs(errors[1]) < 1.645 * sd)
    print(f"\nBetween the stations: {alone:.3f} alone, {helped:.3f} with H/V, {held:.0%} in the interval")
    assert helped < 0.6 * alone and held > 0.85


@pytest.mark.slow
def test_hv_does_no_harm_in_los_angeles(shared, town):
    """In the basin's south, where the H/V points are."""
    folder = shared / "data/california/los-angeles"
    spectra = pd.read_csv(folder / "site_spectra.csv").query("lat < 33.95")
    stations = town.source(spectra, "stations", kind="spectra", reference=800)
    hv = {"kind": "hv", "path": folder / "hv.csv"}
    alone, helped = (
        increment_map({"sources": sources, "map": {"cell_m": 2000}}, town.folder)[0].fit
        for sources in ([stations], [stations, hv])
    )
    print(f"\n{alone.n} stations: {alone.loo_rmse:.3f} alone, {helped.loo_rmse:.3f} with H/V")
    assert helped.loo_rmse < 1.02 * alone.loo_rmse
