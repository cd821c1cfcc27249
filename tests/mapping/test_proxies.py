"""Proxies as evidence of real shaking, and what their sites may say of other ground. Synthetic surveys."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio
from affine import Affine

import microzone
from microzone.gis.projection import to_degrees
from microzone.ground.amplification import vs30_increment
from microzone.sources.common.base import VALUE_COLUMNS

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("increment_only"),
    pytest.mark.filterwarnings("ignore::microzone.MicrozoneWarning"),
]
CRS, ORIGIN = "EPSG:32654", np.array([500_000, 3_540_000])


def source(kind, xy, name=None, seed=0, level=200):
    vs30 = level * 10 ** (
        0.05 * np.sin(xy / 900).sum(axis=1) + np.random.default_rng(seed).normal(0, 0.02, len(xy))
    )
    values = {
        "vs30": {"vs30": vs30},
        "hv": {"f0_hz": (vs30 / 160) ** 2, "a0": 4.0},
        "increments": {"increment": vs30_increment(vs30)},
    }[kind]
    table = pd.DataFrame(xy + ORIGIN, columns=["easting", "northing"]).assign(**values)
    return {"kind": kind, "name": name or kind, "data": table, "crs": CRS, "reference": 600}


def scattered(count, seed=0, low=(0, 0), high=(8000, 8000)):
    return np.random.default_rng(seed).uniform(low, high, (count, 2))


def build(*sources, out=None, **tables):
    frame = {"cell_m": 200, "crs": CRS, "coast": False}
    return microzone.build(
        {"synthetic": True, "sources": list(sources), "map": frame} | tables, out, only="rasters"
    )


def at(result, x, y):
    return result.sample(*to_degrees(CRS, ORIGIN[0] + x, ORIGIN[1] + y)).iloc[0]


@pytest.mark.parametrize(("kind", "known_error"), [("hv", 0.38), ("vs30", 0.29)])
def test_no_number_of_sites_fits_a_proxy_s_error_away(tmp_path, kind, known_error):
    layer = build(source(kind, scattered(500)), out=tmp_path).layers["increment"]
    headline = json.loads((tmp_path / "summary.json").read_text())["layers"]["increment"]["expected_error"]
    assert layer.fit.blocks.loo_rmse < known_error / 2
    assert min(headline, np.nanmin(layer.sd)) >= known_error
    assert np.mean(layer.sd[np.isfinite(layer.sd)] > layer.poor_sd) < 0.5


def test_a_second_method_lowers_the_error_and_a_second_file_of_one_does_not():
    first, others = source("hv", scattered(150)), scattered(150, 1)
    alone, more, both = (
        build(first, *second).layers["increment"].expected_error
        for second in ([], [source("hv", others, "more")], [source("vs30", others)])
    )
    assert both < 0.38 <= min(alone, more)


def test_two_surveys_of_one_proxy_keep_the_difference_between_their_wards():
    soft = source("vs30", scattered(40, high=(3000, 8000)), "west")
    result = build(soft, source("vs30", scattered(40, 1, low=(5000, 0)), "east", level=500))
    assert at(result, 1500, 4000)["increment"] - at(result, 6500, 4000)["increment"] > 0.5


def test_three_stations_do_not_upset_a_dense_survey():
    survey = source("vs30", scattered(300))
    alone, helped = (
        build(*stations, survey).layers["increment"]
        for stations in ([], [source("increments", scattered(3, 5, (2000, 2000), (6000, 6000)))])
    )
    assert np.nanmax(np.abs(helped.values - alone.values)) < 0.1
    assert helped.expected_error < alone.expected_error and helped.fit.skilful


@pytest.mark.parametrize(("kind", "in_rock_cells"), [("vs30", 10), ("vs30", 120), ("increments", 60)])
def test_soft_sites_in_rock_cells_leave_the_other_rock_as_it_is(tmp_path, kind, in_rock_cells):
    """A valley that the coarse map misses, with the sites that were made in it."""
    cells = np.repeat([[210] * 10 + [1000] * 6], 16, axis=0).T.astype("float32")
    transform = Affine(1000, 0, ORIGIN[0] - 4000, 0, -1000, ORIGIN[1] + 10_000)
    with rasterio.open(tmp_path / "vs30.tif", "w", "GTiff", 16, 16, 1, CRS, transform, "float32") as file:
        file.write(cells, 1)
    xy = np.vstack([scattered(400), scattered(in_rock_cells, 1, (900, -1500), (1100, 0))])

    result = build(source(kind, xy), ground={"vs30": tmp_path / "vs30.tif"})

    rock, valley, plain = (at(result, *place) for place in ((2700, -1300), (1000, -800), (4000, 4000)))
    assert rock["increment"] == pytest.approx(vs30_increment(1000), abs=0.15)
    assert valley["increment"] == pytest.approx(vs30_increment(200), abs=0.2)
    assert plain["increment_sd"] < result.layers["increment"].poor_sd < rock["increment_sd"]


@pytest.mark.parametrize("stations", [0, 30])
def test_arias_amplification_from_vs30_is_not_fitted_again_and_keeps_its_own_error(monkeypatch, stations):
    monkeypatch.setattr("microzone.mapping.fit.layer_inputs.VALUE_COLUMNS", VALUE_COLUMNS)
    sources = [source("increments", scattered(stations, 1))] if stations else []
    shared = build(*sources, source("vs30", scattered(150))).layers
    monkeypatch.setattr("microzone.mapping.fit.layers.restates", lambda *_: False)
    fitted = build(*sources, source("vs30", scattered(150))).layers
    ours, full = (each["arias_amplification"] for each in (shared, fitted))
    assert list(shared) == list(fitted) and ours.fit.range_m != full.fit.range_m
    assert np.nanmax(np.abs(np.log10(ours.values / full.values))) <= 0.03
    assert np.nanmin(ours.sd) >= 0.34 and ours.expected_error == pytest.approx(full.expected_error, abs=0.03)
    assert ours.fit.blocks.loo_rmse == pytest.approx(full.fit.blocks.loo_rmse, rel=0.1)
    np.testing.assert_allclose(ours.fit.left_out["observed"], full.fit.left_out["observed"], atol=1e-3)


def test_stations_with_no_stated_ground_do_not_mend_the_level_that_hv_gives():
    stations = source("increments", scattered(30, 2)) | {"reference": None}
    layer = build(stations, source("hv", scattered(100))).layers["increment"]
    assert str(layer.reference) == "600" and layer.fit.shared_sd >= 0.2


def test_felt_reports_do_not_raise_the_error_of_a_proxy():
    peaks, felt = source("hv", scattered(30)), source("increments", scattered(80, 5), "felt")
    table = felt["data"].assign(
        intensity=lambda rows: 4 + rows.pop("increment"), standard_intensity=4, responses=10
    )
    felt = {"kind": "questionnaire", "data": table, "crs": CRS}
    alone, helped = (build(*each).layers["increment"].expected_error for each in ([peaks], [felt, peaks]))
    assert helped <= alone


def test_felt_cells_given_twice_count_once():
    cells = source("increments", scattered(60))["data"].rename(columns={"increment": "intensity"})
    cells = cells.assign(intensity=cells["intensity"] + 4, standard_intensity=4, responses=4)
    once, twice = (
        build({"kind": "questionnaire", "data": pd.concat([cells] * times), "crs": CRS}).main_layer
        for times in (1, 2)
    )
    np.testing.assert_allclose([twice.values, twice.sd], [once.values, once.sd], atol=1e-6)
