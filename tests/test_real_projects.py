"""The figures that the real projects must reach."""

import json
import tomllib
from pathlib import Path

import numpy as np
import rasterio

from microzone.gis.projection import to_degrees
from microzone.mapping.inputs.survey import read_survey
from microzone.mapping.pipeline import build, open_project


def summary(result):
    return json.loads((result.folder / "summary.json").read_text(encoding="utf-8"))


def test_osaka(real_map):
    result = real_map("osaka")
    facts = summary(result)
    layer, jma, published = (
        facts["layers"]["increment"],
        facts["sources"]["jma"],
        facts["sources"]["published"],
    )
    assert layer["loo_rmse"] <= 0.85 * layer["mean_rmse"]
    assert 0.85 <= layer["coverage_90"] <= 0.95
    assert 1.1 <= published["offset"] - jma["offset"] <= 1.4
    assert (facts["reference"], published["used"], published["skipped"]) == ("seismic-bedrock", 16, 3)
    assert any("OCU, SRK, TYN" in warning for warning in facts["warnings"])
    assert "大阪市都島区" in set(result.districts["name"])


def test_brussels(real_map):
    layers = summary(real_map("brussels"))["layers"]
    assert layers["period"]["loo_rmse"] <= 0.035
    assert all(0.85 <= layer["coverage_90"] <= 0.95 for layer in layers.values())
    assert [name for name, layer in layers.items() if layer["proxy"]] == ["increment", "arias_amplification"]
    assert np.nanmin(real_map("brussels").layers["increment"].sd) > 0.11


def test_felt_reports_do_not_spoil_the_bay_area(real_map, shared, monkeypatch):
    layers = summary(real_map("bay-area"))["layers"]
    monkeypatch.chdir(shared / "projects")
    spectra = tomllib.loads((shared / "projects/bay-area.toml").read_text(encoding="utf-8"))["sources"][0]
    without = build({"sources": [spectra], "map": {"cell_m": 2000}})
    alone, cells = without.main_layer.fit, np.nonzero(np.isfinite(without.main_layer.values))
    places = to_degrees(without.grid.crs, *without.grid.centres(*cells).T)
    assert layers["increment"]["n"] == alone.n == 195
    change = (real_map("bay-area").sample(*places) - without.sample(*places))["increment"]
    assert change.count() > 100 and np.sqrt((change**2).mean()) <= 0.03
    assert layers["increment"]["loo_rmse"] <= 1.02 * alone.loo_rmse
    assert all(0.85 <= layer["coverage_90"] <= 0.95 for layer in layers.values())


def test_south_carolina_shows_how_noisy_felt_reports_are(real_map):
    result = real_map("south-carolina")
    layer = result.layers["increment"]
    assert str(result.reference) == "regional-mean"
    assert np.nanmin(layer.sd) > 2 * np.nanstd(layer.values)


def test_the_geotiff_reopens_as_written(real_map):
    result = real_map("osaka")
    for name, values in (
        ("increment", result.layers["increment"].values),
        ("increment_sd", result.layers["increment"].sd),
    ):
        with rasterio.open(result.folder / f"{name}.tif") as raster:
            assert (raster.crs.to_epsg(), raster.res, raster.dtypes) == (6674, (100, 100), ("float32",))
            assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            assert (raster.tags()["reference"], raster.tags()["unit"]) == ("seismic-bedrock", "JMA intensity")
            assert "linear" in raster.tags()["limits"]
            np.testing.assert_array_equal(raster.read(1, masked=True).filled(np.nan), values)


def test_osaka_follows_its_ground(real_map):
    result = real_map("ground/osaka")
    increment, height = result.layers["increment"].values, result.ground.elevation
    slope = np.hypot(*np.gradient(height, result.grid.cell_m))
    assert np.nanmean(increment[height < 5]) - np.nanmean(increment[slope > 0.15]) >= 0.35
    rank = result.districts.set_index("name")["rank"]
    bay = rank[[f"大阪市{ward}区" for ward in ("西淀川", "此花", "港", "大正", "住之江")]]
    kawachi = rank[["門真市", "寝屋川市", "守口市", "大東市", "東大阪市"]]
    print(bay.tolist(), kawachi.tolist(), rank[["三島郡島本町", "交野市", "豊能郡能勢町"]].tolist())
    assert max(bay.mean(), kawachi.mean()) < len(rank) / 3
    assert rank[["三島郡島本町", "交野市", "豊能郡能勢町"]].min() > max(bay.mean(), kawachi.mean())
    assert 0.85 <= result.layers["increment"].fit.blocks.coverage_90 <= 0.95


def test_yokohama_s_valleys_and_new_land_stand_above_its_terraces(shared, monkeypatch):
    monkeypatch.chdir(shared / "projects/ground")
    project = tomllib.loads(Path("yokohama.toml").read_text(encoding="utf-8"))
    project["map"]["cell_m"] = 200
    mean = build(project).geology.set_index("name")["increment_mean"]
    print(mean.round(2).to_dict())
    assert mean[["氾濫平野", "後背低地・湿地", "旧水部"]].min() > mean[["台地・段丘", "山地"]].max()


def test_los_angeles_is_a_map_of_the_city_and_not_of_the_felt_area(shared, monkeypatch):
    monkeypatch.chdir(shared / "projects/ground")
    project = tomllib.loads(Path("los-angeles.toml").read_text(encoding="utf-8"))
    west, south, east, north = read_survey(open_project(project)[0]).frame.grid.bounds
    assert max(east - west, north - south) < 200_000
