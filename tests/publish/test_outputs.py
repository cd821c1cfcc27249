import json
import warnings
from dataclasses import replace
from importlib import import_module
from threading import Barrier

import numpy as np
import pytest
import rasterio
import rioxarray  # noqa: F401 (it adds `.rio`)
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from microzone import InputError
from microzone.publish.outputs import OUTPUTS


def names(folder):
    listed = json.loads((folder / "summary.json").read_text(encoding="utf-8"))["outputs"]
    assert listed == sorted(path.name for path in folder.iterdir())
    return set(listed) - {"summary.json"}


def test_outputs_that_are_not_named_stay_only_while_they_show_the_same_map(awkward_map, tmp_path):
    assert awkward_map.write(tmp_path, only="map").folder == tmp_path
    assert names(tmp_path) == {"map.html"}
    awkward_map.write(tmp_path, only=["kmz"])
    assert names(tmp_path) == {"map.html", "microzone.kmz"}
    replace(awkward_map, inputs={"s.csv": "another checksum"}).write(tmp_path, only="kmz")
    assert names(tmp_path) == {"microzone.kmz"}


@pytest.mark.slow
def test_the_command_writes_only_what_is_named_and_refuses_a_wrong_name(town, cli, tmp_path):
    table = town.source(town.sites(20))["path"]
    build = ("build", table, "--kind", "increments", "--cell-m", 500, "--out", tmp_path / "out", "--only")
    assert cli(*build, "tables,geopackage").code == 0
    assert names(tmp_path / "out") == {"sites.csv", "microzone.gpkg"}
    assert "Did you mean 'map'" in cli(*build, "maps").err
    assert "Set `kmz` in [outputs]" in cli(*build, "kmz").err


def test_writing_never_replaces_an_input(awkward_map, tmp_path):
    (tmp_path / "sites.csv").write_text("mine")
    with pytest.raises(InputError, match="would replace this input"):
        replace(awkward_map, input_files=(tmp_path / "sites.csv",)).write(tmp_path)
    assert (tmp_path / "sites.csv").read_text() == "mine"


def test_the_dataset_lies_where_the_geotiff_does_for_rioxarray(awkward_map, tmp_path):
    maps = awkward_map.to_xarray()
    maps["increment_sd"].rio.to_raster(tmp_path / "sd.tif")
    with (
        rasterio.open(tmp_path / "sd.tif") as ours,
        rasterio.open(awkward_map.folder / "increment_sd.tif") as built,
    ):
        assert (ours.crs, ours.transform) == (built.crs, built.transform)
        np.testing.assert_array_equal(ours.read(1), built.read(1, masked=True).filled(np.nan))
    assert maps.rio.crs == built.crs
    assert (maps["increment"].attrs["reference"], maps["increment"].attrs["units"]) == (
        "600",
        "JMA intensity",
    )
    assert not np.shares_memory(maps["increment"].to_numpy(), awkward_map.main_layer.values)


def test_a_plot_is_in_the_maps_metres_with_the_legends_colours(awkward_map):
    layer, figure = awkward_map.main_layer, Figure((8, 6))
    axes = awkward_map.plot(ax=figure.add_axes((0, 0.2, 0.7, 0.7)))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    largest = awkward_map.zones.nlargest(3, "area_km2")
    inner = shapely.get_coordinates(
        shapely.get_point(shapely.maximum_inscribed_circle(largest.geometry.values), 0)
    )
    for (x, y), number in zip(axes.transData.transform(inner).astype(int), largest["class"], strict=True):
        around = np.asarray(canvas.buffer_rgba())[::-1][y - 8 : y + 8, x - 8 : x + 8, :3].reshape(-1, 3)
        assert layer.style.class_colours[number - 1] in {"#" + bytes(rgb).hex() for rgb in around}
    assert layer.style.class_labels("en")[1] in [text.get_text() for text in axes.get_legend().get_texts()]
    with pytest.raises(InputError, match="Did you mean 'increment_sd'"):
        awkward_map.plot("increment-sd")


@pytest.mark.parametrize("writer", ["geotiff", "sites"])
def test_a_writers_error_is_raised_once_and_leaves_nothing(awkward_map, tmp_path, monkeypatch, writer):
    calls = []

    def fail(result, folder):
        calls.append(folder)
        raise OSError("the disk is full")

    monkeypatch.setattr(f"microzone.publish.{writer}.write", fail)
    with pytest.raises(OSError, match="disk is full"):
        awkward_map.write(tmp_path, only="rasters,tables")
    assert len(calls) == 1 and not list(tmp_path.iterdir())


def test_writers_in_two_threads_leave_the_users_warnings_as_they_were(awkward_map, tmp_path, monkeypatch):
    together = Barrier(2, timeout=30)

    def first_in_and_out(result, folder):
        with warnings.catch_warnings(action="ignore"):
            together.wait()
            together.wait()
        together.wait()

    def last_in_and_out(result, folder):
        together.wait()
        with warnings.catch_warnings():
            together.wait()
            together.wait()

    monkeypatch.setattr("microzone.publish.geotiff.write", first_in_and_out)
    monkeypatch.setattr("microzone.publish.sites.write", last_in_and_out)
    before = list(warnings.filters)
    awkward_map.write(tmp_path, only="rasters,tables")
    assert warnings.filters == before


@pytest.mark.slow
def test_every_writer_is_safe_to_repeat(awkward_map, tmp_path):
    outputs = awkward_map.project.outputs.model_copy(update={"openquake": True, "web_tiles": True})
    result = replace(awkward_map, project=awkward_map.project.model_copy(update={"outputs": outputs}))
    rounds = []
    for _ in range(2):
        for writer in (writer for output in OUTPUTS.values() for writer in output.writers):
            import_module(f"microzone.publish.{writer}").write(result, tmp_path)
        files = [path for path in tmp_path.rglob("*") if path.is_file()]
        # A GeoPackage holds the time of its writing.
        rounds.append(
            {path: path.stat().st_size if path.suffix == ".gpkg" else path.read_bytes() for path in files}
        )
    assert tmp_path / "openquake/site_model.csv" in rounds[0]
    assert rounds[0] == rounds[1]


def test_writing_starts_no_process(awkward_map, tmp_path, monkeypatch):
    """A copy of a notebook's or QGIS's process would inherit the locks of their threads, and could hang."""
    monkeypatch.setattr("os.fork", lambda: pytest.fail("forked"), raising=False)
    awkward_map.write(tmp_path, only="tables,map")
    assert "map.html" in names(tmp_path)
