"""The picture of the inputs: what it holds, and that it is drawn."""

import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from matplotlib.image import imread

from microzone.gis.projection import from_degrees
from microzone.input_view import Cover
from microzone.mapping.inputs.survey import read_survey
from microzone.mapping.inputs.view import input_view
from microzone.mapping.pipeline import open_project
from microzone.publish.plotting.inputs_page import inputs_figure
from microzone.publish.plotting.text import our_style


@pytest.fixture
def flooded(town):
    """A town whose DEM is in feet, and whose `land` leaves out its east."""
    place = {"crs": "EPSG:32653", "transform": Affine(200, 0, 495_000, 0, -200, 3_890_000)}
    with rasterio.open(
        dem := town.folder / "dem.tif", "w", "GTiff", 100, 100, 1, dtype="float32", **place
    ) as file:
        file.write(np.full((100, 100), 1000, np.float32), 1)
    land = town.polygons({"west": shapely.box(134.9, 34.9, 135.05, 35.2)}, "land")
    quake = {"name": "$near^", "lon": 135.3, "lat": 35.2, "depth_km": 10, "magnitude": 6.5}
    return town.project(
        ground={"elevation": dem, "elevation_unit": "ft"}, map={"land": land}, scenarios=[quake]
    )


@pytest.mark.parametrize("language", ["en", "ja"])
def test_a_flooded_town_and_a_file_s_unit_show(town, flooded, language):
    project = open_project(flooded | {"language": language})[0]
    view = input_view(project, read_survey(project))
    cover = view.grid.sample(view.cover, *from_degrees(view.grid.crs, [135.02, 135.08], 35.04))
    assert cover.tolist() == [Cover.MAPPED, Cover.SEA]
    np.testing.assert_allclose(view.panels[0].values, town.sites()["increment"])
    with our_style(language):
        page = " ".join(text.get_text() for text in inputs_figure(view, project).texts)
    synthetic = {"en": "SYNTHETIC", "ja": "合成データ"}[language]
    assert all(words in page for words in ("dem.tif", " ft", "305", "UTM zone 53N", "$near^", synthetic))


def test_check_draws_the_page_in_the_format_asked_for(cli, town):
    town.source(town.sites())
    (town.folder / "microzone.toml").write_text('[[sources]]\nkind = "increments"\npath = "survey.csv"\n')
    cli("check", town.folder, "--plot", picture := town.folder / "new" / "inputs.png")
    assert len(np.unique(imread(picture)[::4, ::4].reshape(-1, 4), axis=0)) > 100
    cli("check", town.folder, "--plot", town.folder / "inputs.pdf")
    assert (town.folder / "inputs.pdf").read_bytes().startswith(b"%PDF")
    refused = cli("check", town.folder, "--plot", town.folder / "survey.csv")
    assert refused.code and ".png" in refused.err
