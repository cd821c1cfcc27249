"""What a release wrote opens whole. Each archive in stored/ is a synthetic town, as that commit built it."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from matplotlib.figure import Figure
from rasterio.warp import transform

import microzone

ARCHIVES = sorted(Path(__file__).with_name("stored").glob("*.zip"))


def unpacked(archive, folder):
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder)
    return folder


def change_summary(folder, change):
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    change(summary)
    (folder / "summary.json").write_text(json.dumps(summary), encoding="utf-8")


@pytest.fixture
def stored(tmp_path):
    return unpacked(ARCHIVES[-1], tmp_path)


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.stem)
def test_a_build_of_each_release_opens_whole(archive, tmp_path):
    result = microzone.read_result(unpacked(archive, tmp_path))
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    lon, lat = [135.81, 135.85, 136.5], [34.62, 34.65, 34.62]
    values, maps = result.sample(lon, lat), result.to_xarray()
    assert set(values) == set(maps) == {path.stem for path in tmp_path.glob("*.tif")}
    for name in values:
        with rasterio.open(tmp_path / f"{name}.tif") as raster:
            cells = raster.sample(zip(*transform(4326, raster.crs, lon[:2], lat[:2]), strict=True))
            np.testing.assert_array_equal(values[name], [*np.ravel(list(cells)), np.nan])
            assert maps[name].attrs["units"] == raster.tags()["unit"]

    layer, written = result.layers["increment"], summary["layers"]["increment"]
    assert (layer.fit.n, layer.fit.loo_rmse, str(layer.reference)) == (30, written["loo_rmse"], "600")
    assert (layer.fit.blocks and layer.fit.blocks.loo_rmse) == written.get("blocks", {}).get("loo_rmse")
    assert result.layers["intensity_near"].fit is None and result.layers["intensity_near"].scenario == "near"
    assert result.warnings == summary["warnings"] and result.geology is None
    assert result.sites["site"][1] == "001" and set(result.districts["name"]) == {"West", "東"}
    for name in ("increment_sd", "intensity_near"):
        axes = result.plot(name, Figure().subplots())
        assert "synthetic" in " ".join(text.get_text() for text in axes.texts).lower()


def test_todays_build_reads_back_as_it_was_made(demo_map):
    read = microzone.read_result(demo_map.folder)
    assert next(iter(read.layers)) == "increment" and set(read.layers) == set(demo_map.layers)
    assert (read.grid, read.reference, read.warnings) == (
        demo_map.grid,
        demo_map.reference,
        demo_map.warnings,
    )
    for name, layer in demo_map.layers.items():
        again = read.layers[name]
        np.testing.assert_array_equal(again.values, layer.values)
        np.testing.assert_array_equal(again.sd, layer.sd)
        assert (repr(again), repr(again.fit), again.proxy) == (repr(layer), repr(layer.fit), layer.proxy)
        assert again.style.class_colours == layer.style.class_colours
    for name in ("sites", "zones", "districts", "geology", "next_sites"):
        assert getattr(read, name).shape == getattr(demo_map, name).shape
    assert read.layers["intensity_Inland"].shared_sd == pytest.approx(
        demo_map.layers["intensity_Inland"].shared_sd, abs=1e-3
    )
    ranked = [[(each.rank, each.remedy("en")) for each in result.notices] for result in (read, demo_map)]
    assert ranked[0] == ranked[1] and ("note", "") in ranked[0]
    assert read.observed.keys() == demo_map.observed.keys()
    assert read.to_xarray()["increment"].attrs == demo_map.to_xarray()["increment"].attrs
    for printed in (demo_map, demo_map.grid, demo_map.main_layer, demo_map.main_layer.fit):
        assert "\n" not in repr(printed) and len(repr(printed)) < 500


def test_keys_and_layers_that_it_does_not_know_are_no_obstacle(stored):
    def add(summary):
        summary["novelty"] = {"a": 1}
        summary["layers"]["increment"]["novelty"] = 2
        summary["novel_layers"] = {"novel": summary["scenario_layers"]["intensity_near"]}
        summary["outputs"].append("novel.tif")

    change_summary(stored, add)
    (stored / "novel.tif").write_bytes((stored / "intensity_near.tif").read_bytes())
    values = microzone.read_result(stored).sample(135.83, 34.63)
    assert values["novel"][0] == values["intensity_near"][0]


def test_samples_keep_a_tables_index_and_refuse_swapped_positions(stored):
    result = microzone.read_result(stored)
    schools = pd.DataFrame({"lon": [135.83, np.nan], "lat": [34.63, np.nan]}, index=["east", "lost"])
    assert schools.join(result.sample(schools["lon"], schools["lat"]))["increment"].isna().tolist() == [0, 1]
    assert result.sample([], []).shape[0] == 0
    with pytest.raises(microzone.InputError, match="longitude and then the latitude"):
        result.sample(34.63, 135.83)
    with pytest.raises(ValueError, match="same length"):
        result.sample([135.8, 135.9], [34.6])


@pytest.mark.parametrize(
    ("harm", "said"),
    [
        (lambda folder: (folder / "summary.json").unlink(), "no folder with a summary.json"),
        (lambda folder: (folder / "summary.json").write_text("{"), "not the summary of a build"),
        (lambda folder: change_summary(folder, lambda each: each.update(format=99)), "Upgrade"),
        (lambda folder: change_summary(folder, lambda each: each.pop("grid")), "summary is damaged"),
        (
            lambda folder: change_summary(folder, lambda each: each["grid"].update(cell_m=1)),
            "not on the grid",
        ),
        (lambda folder: change_summary(folder, lambda each: each.update(outputs=[])), "did not write"),
        (lambda folder: (folder / "increment_sd.tif").unlink(), "increment_sd.tif: This raster is missing"),
        (lambda folder: (folder / "microzone.gpkg").write_text("x"), "gpkg: This file is missing or damaged"),
    ],
)
def test_a_folder_that_is_not_whole_is_named(stored, harm, said):
    harm(stored)
    with pytest.raises(microzone.InputError, match=said):
        microzone.read_result(stored)


def test_what_was_not_stored_says_so(stored, tmp_path):
    change_summary(stored, lambda summary: summary["outputs"].remove("microzone.gpkg"))
    result = microzone.read_result(stored)
    assert "increment" in repr(result)
    with pytest.raises(microzone.InputError, match="Write its `geopackage` too"):
        result.plot(ax=Figure().subplots())
    with pytest.raises(microzone.InputError, match="Copy the folder"):
        result.write(tmp_path / "again")
