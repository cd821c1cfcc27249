import html
import json
import re
import zipfile

import numpy as np
import pyogrio
import pytest
import rasterio

from microzone.mapping.pipeline import build
from microzone.messages import translate
from microzone.publish import wording
from microzone.publish.sheet.page import Page

pytestmark = pytest.mark.slow


def test_the_summary_and_the_report_split_the_increment_and_give_the_block_scores(hilly_map):
    summary = json.loads((hilly_map.folder / "summary.json").read_text(encoding="utf-8"))
    added, fit = (
        hilly_map.main_layer.values - hilly_map.layers["ground_increment"].values,
        hilly_map.main_layer.fit,
    )
    part = summary["ground"]["measured_part"]
    assert [part["low"], part["high"]] == pytest.approx(np.nanpercentile(added, [5, 95]), abs=1e-6)
    assert 0 < part["variance_share"] < 0.5
    assert list(summary["explaining_layers"]) == ["ground_vs30", "ground_increment"]
    assert (list(summary["layers"]), summary["scenario_layers"]) == (["increment"], {})
    assert summary["layers"]["increment"]["blocks"]["loo_rmse"] == pytest.approx(fit.blocks.loo_rmse)

    page = (hilly_map.folder / "report.html").read_text(encoding="utf-8")
    sections = dict(re.findall(r'(?s)<section id="(\w+)">(.*?)</section>', page))
    assert f"by {wording.signed(part['low'], 2)} to {wording.signed(part['high'], 2)}" in sections["ground"]
    assert re.findall(r"±([\d.]+)", sections["skill"])[:3:2] == [
        f"{fit.blocks.loo_rmse:.3f}",
        f"{fit.loo_rmse:.3f}",
    ]
    plain = hilly_map.districts.set_index("name").loc["Plain"]
    assert (
        wording.signed(plain["increment_mean"] - plain["ground_increment_mean"], 2) in sections["districts"]
    )
    assert "scenarios" not in sections


def test_every_output_says_which_earthquakes_it_is_for_and_that_nothing_was_measured(
    hilly_project, tmp_path, monkeypatch
):
    printed, paragraph = [], Page.paragraph
    monkeypatch.setattr(
        Page, "paragraph", lambda *given, **keys: printed.append(given[4]) or paragraph(*given, **keys)
    )
    result = build(hilly_project | {"sources": []}, tmp_path)
    page = (tmp_path / "map.html").read_text(encoding="utf-8")
    with (
        rasterio.open(tmp_path / "increment.tif") as raster,
        zipfile.ZipFile(tmp_path / "microzone.kmz") as kmz,
    ):
        texts = {
            "raster": " ".join(raster.tags().values()),
            "kmz": html.unescape(html.unescape(kmz.read("doc.kml").decode())),
            "geopackage": pyogrio.read_info(tmp_path / "microzone.gpkg", "zones")["layer_metadata"][
                "DESCRIPTION"
            ],
            "summary": (tmp_path / "summary.json").read_text(encoding="utf-8"),
            "report": html.unescape((tmp_path / "report.html").read_text(encoding="utf-8")),
            "map": page.replace("\\u0027", "'"),
            "sheet": " ".join(printed),
        }
    for sentence in (result.earthquakes.text("en"), translate("ground.alone", "en")):
        assert [name for name, text in texts.items() if sentence not in text] == []
    assert json.loads(texts["summary"])["layers"]["increment"]["loo_rmse"] is None
