import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright
from pyproj import CRS, Geod

from microzone.errors import DataWarning, Notice, Skipped, ValidityWarning
from microzone.geostat.covariance import FAMILIES
from microzone.geostat.scores import score
from microzone.gis.grid import Grid
from microzone.gis.projection import to_degrees
from microzone.ground.model import ERRORS
from microzone.ground.terrain import TERMS
from microzone.messages import LANGUAGES, catalogue, translate
from microzone.publish import findings, report, sheet, wording
from microzone.publish.plotting import printed_map
from microzone.publish.plotting.earthquakes import wider_view
from microzone.publish.plotting.frame import MapFrame
from microzone.publish.plotting.png import drawn
from microzone.publish.plotting.printed_map import PrintedMap
from microzone.publish.plotting.text import our_style, wrap
from microzone.publish.report import rows
from microzone.publish.unprintable import unprintable_names
from microzone.sources import KINDS


@pytest.fixture
def poppler(require):
    require(shutil.which("pdftotext"), "Poppler's tools are not installed")
    return lambda *command: subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout


def changed(result, **settings):
    return replace(result, project=result.project.model_copy(update=settings))


def with_main_layer(result, **fields):
    return replace(result, layers=result.layers | {"increment": replace(result.main_layer, **fields)})


def test_the_report_stands_alone_fits_a_phone_and_shows_names_as_typed(awkward_map, awkward, chromium):
    requests, errors = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 360, "height": 700}, offline=True)
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.goto((awkward_map.folder / "report.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 10
        sections = ["result", "districts", "scenarios", "limits", "data", "method", "skill", "agreement"]
        sections += ["geology", "suspects", "next_sites", "inputs"]
        assert page.evaluate("[...document.querySelectorAll('section')].map(each => each.id)") == sections
        text = {name: page.inner_text(f"#{name}") for name in sections}
        assert page.inner_text("h1") == awkward
    assert not errors
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert [name for name in sections if awkward not in text[name]] == ["method", "inputs"]
    assert "lost (s.csv row 62)" in text["data"]
    assert f"±{awkward_map.main_layer.fit.loo_rmse:.3f}" in text["skill"]
    for said in (
        translate("outputs.synthetic", "en"),
        translate("outputs.linear_but_scenarios", "en"),
        "Vs = 600 m/s",
        translate("outputs.poorly_known", "en"),
    ):
        assert said in text["result"]
    assert str(awkward_map.folder.parent) not in (awkward_map.folder / "report.html").read_text("utf-8")


def test_a_map_without_skill_says_so_and_names_no_district(awkward_map, awkward, tmp_path):
    assert awkward in " ".join(findings.sentences(awkward_map, awkward_map.main_layer))
    apart = score(np.arange(7.0), np.zeros(7), np.ones(7))
    fit = replace(awkward_map.main_layer.fit, skilful=False, apart=apart)
    blind = with_main_layer(awkward_map, fit=fit, poor_sd=0.0, proxy=True)
    for layer in blind.layers.values():
        assert findings.leading_districts(blind, layer).empty
    report.write(blind, tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for section in ("result", "districts", "scenarios"):
        assert (
            "no better than the average" in page.split(f'<section id="{section}">')[1].split("</section>")[0]
        )
    assert "is a proxy" in page
    assert re.search(r"One place at a time.*\n<td>7</td>", page)
    assert "100% of the area, is poorly known" in page


def test_a_district_that_a_layer_barely_maps_does_not_lead_in_it(awkward_map):
    layer, districts = awkward_map.layers["intensity_max"], awkward_map.districts
    top, other = findings.leading_districts(awkward_map, layer)["name"]
    flags = np.where(districts["name"] == top, "barely-mapped", "")
    _, column = awkward_map.project.ranking_columns(layer.name)
    thin = replace(awkward_map, districts=districts.assign(**{column: flags}))
    assert findings.leading_districts(thin, layer)["name"].tolist() == [other]
    assert findings.ranking(thin, layer)["name"].tolist() == [other, top]


def test_findings_quote_the_raster(awkward_map):
    ramp = np.linspace(0.2, 0.8, awkward_map.main_layer.values.size, dtype=np.float32)
    values = ramp.reshape(awkward_map.grid.shape)
    result = with_main_layer(awkward_map, raster=values, sd_raster=np.full_like(values, 0.1), poor_sd=1)
    levels, _, sureness = findings.sentences(result, result.main_layer)
    assert re.findall(r"\d\.\d+", levels) == ["0.23", "0.77", "0.50", "1.9"]
    assert sureness == (
        "The map's expected error against real shaking is ±0.10. "
        "Nine times in ten, the error is within ±0.16."
    )


def test_the_leading_sources_limits_stand_beside_the_map_once(awkward_map, awkward):
    notices = (
        Notice(ValidityWarning, (("en", "One earthquake only."), ("ja", "1地震のみ。"))),
        Notice(ValidityWarning, (("en", "Set `listed_from`."), ("ja", "`listed_from`"))),
        Notice(DataWarning, (("en", "A row was repaired."), ("ja", "修正"))),
    )
    sources = {name: replace(source, notices=notices) for name, source in awkward_map.sources.items()}
    facts = awkward_map.scenarios[awkward]
    result = replace(awkward_map, sources=sources, scenarios={awkward: facts, "twin": facts})
    assert wording.cautions(result, result.main_layer, "en")[1:] == ["One earthquake only."]
    worst = wording.cautions(result, result.layers["intensity_max"], "ja")
    assert worst[1:] == ["1地震のみ。", *(caution["ja"] for caution in facts["cautions"])]


def test_a_source_with_zero_loading_is_not_drawn_as_support(awkward_map, awkward):
    def legend(loading):
        fit = awkward_map.main_layer.fit
        ties = fit.ties | {"cells": replace(fit.ties["cells"], loading=loading)}
        result = with_main_layer(awkward_map, fit=replace(fit, ties=ties))
        with our_style("en"):
            return PrintedMap(result, 100, 100).draw(Figure().add_subplot(), result.main_layer).keys()

    assert legend(0.5) - legend(0.0) == {"Sites: cells"}


def test_the_method_lists_only_the_references_that_it_cites(awkward_map):
    source = replace(awkward_map.sources["cells"], kind="hv")
    paragraphs, references = rows.method(replace(awkward_map, sources={"cells": source}, scenarios={}))
    assert re.findall(r"\[(\d)\]", paragraphs[0][1]) == ["1", "2", "3"]
    assert [each.split(",")[0] for each in references] == ["Toshinawa", "Tsurugi", "Nishikawa"]


def test_skipped_rows_are_grouped_by_their_kind_of_reason(awkward_map):
    far = [Skipped(f"{90 + row} km away, beyond 80 km", "/home/me/felt.csv", row) for row in range(20)]
    far[1] = replace(far[1], reason=far[1].reason + " (2 rows)")
    source = replace(awkward_map.sources["cells"], skipped=(Skipped("no position", site="A"), *far))
    many, one = rows.skipped(source, "en")
    assert (many["reason"], many["count"]) == ("… km away, beyond 80 km", 20)
    assert (many["places"][0], many["places"][-1], one["places"]) == ("felt.csv row 0", "…", ["A"])


def test_the_sheet_has_its_paper_its_pages_and_its_words(awkward_map, awkward, poppler):
    path = awkward_map.folder / "sheet.pdf"
    assert "(A4)" in poppler("pdfinfo", path)
    pages = [" ".join(page.split()) for page in poppler("pdftotext", "-raw", path, "-").split("\f")[:-1]]
    assert len(pages) == 2
    for page in pages:
        for said in (f"Data: {awkward}", "Synthetic data", "responds linearly", "EPSG:", " km"):
            assert said.replace(" ", "") in page.replace(" ", "")  # poppler guesses at spaces between fonts.
    assert "Reference ground: firm ground" in pages[0]
    assert "Chance of 6-lower" in pages[1]
    assert "which a scenario allows for" in pages[1]


def test_a_fine_grid_drawn_cell_by_cell_looks_as_its_outlines_do(awkward_map, monkeypatch):
    def picture(vector):
        figure = Figure((4, 4))
        layer = replace(awkward_map.main_layer)  # The zoned layer itself is always drawn as its zones.
        axes = figure.add_axes((0, 0, 1, 1))
        PrintedMap(awkward_map, 100, 100, vector=vector).draw_classes(axes, layer, hatched=False)
        return drawn(figure, 100).astype(int)

    outlined = picture(vector=True)
    monkeypatch.setattr(printed_map, "_CELLS_ACROSS", (max(awkward_map.grid.shape) - 1,) * 2)
    differs = np.abs(picture(vector=False) - outlined).max(axis=2) > 8
    assert 0 < differs.mean() < 0.1


def test_the_png_shows_each_class_in_proportion(awkward_map):
    with Image.open(awkward_map.folder / "sheet.png") as image:
        pixels = {"#" + bytes(rgb).hex(): count for count, rgb in image.convert("RGB").getcolors(2**24)}
    classes = findings.class_rows(awkward_map, awkward_map.main_layer)
    counts = np.array([pixels[row.colour] for row in classes])
    np.testing.assert_allclose(counts / counts.sum(), [row.share for row in classes], atol=0.08)


@pytest.mark.slow
def test_japanese_is_set_in_the_bundled_font_and_the_users_settings_stay(awkward_map, poppler, tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "font.family": "serif"}):
        sheet.write(changed(awkward_map, language="ja", title="揺れやすさマップ"), tmp_path)
        assert matplotlib.rcParams["font.family"] == ["serif"]
    assert re.search(r"IPAexGothic .* yes +yes +yes", poppler("pdffonts", tmp_path / "sheet.pdf"))
    text = poppler("pdftotext", tmp_path / "sheet.pdf", "-")
    assert all(words in text for words in ("揺れやすさマップ", "基準地盤", "線形応答", "合成データ"))


@pytest.mark.parametrize(("crs", "west"), [(3857, 1e6), (32633, 1e5)])
def test_the_scale_bar_and_the_arrow_are_true_on_the_ground(crs, west):
    frame, axes = MapFrame(Grid(CRS(crs), west, 7e6, 100, 100, 100), 150, 150), Figure().add_subplot()
    frame.draw_bearings(axes)

    def on_ground(start, end):
        lon, lat = to_degrees(crs, *np.transpose([start, end]))
        return Geod(ellps="WGS84").inv(lon[0], lat[0], lon[1], lat[1])

    left, right, arrow = axes.patches
    length_km = next(float(text.get_text()[:-3]) for text in axes.texts if text.get_text().endswith(" km"))
    end = right.get_x() + right.get_width(), right.get_y()
    assert on_ground(left.get_xy(), end)[2] == pytest.approx(1000 * length_km, rel=0.005)
    assert on_ground(arrow.get_xy()[2], arrow.get_xy()[0])[0] == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize("language", LANGUAGES)
def test_wrapped_text_fits_and_loses_nothing(language):
    text = translate("outputs.linear", language) + " " + "W" * 60
    lines = wrap(text, 9, 50, language)
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
    assert not any(line[0] in "、。" for line in lines)
    with our_style(language):
        figure = Figure(dpi=254)
        widths_mm = [figure.text(0, 0, line, size=9).get_window_extent().width / 10 for line in lines]
    assert 45 < max(widths_mm) < 50.5


def test_every_source_kind_and_covariance_family_has_its_words():
    wanted = {f"{section}.{kind}" for section in ("kinds", "methods") for kind in KINDS}
    wanted |= {f"terrain.{term.replace(' ', '_')}" for term in TERMS}
    wanted |= {f"report.vs30_from_{origin}" for origin in (*ERRORS, "unknown")}
    assert wanted | {f"covariances.{family}" for family in FAMILIES} <= set(catalogue("en"))


def test_every_key_that_a_template_names_is_in_the_catalogue():
    text = "".join(
        file.read_text("utf-8") for file in Path(report.__file__).parents[1].glob("templates/**/*.*")
    )
    named = set(re.findall(r"""["']((?:report|outputs)\.\w+)["']""", text))
    assert len(named) > 50
    assert named <= set(catalogue("en"))


def test_names_that_the_fonts_cannot_print_are_warned_of(awkward_map):
    assert unprintable_names(changed(awkward_map, title="Đà Nẵng – 髙島")) == ()
    assert "서울" in unprintable_names(changed(awkward_map, title="서울"))[0].en


def test_the_report_sets_the_citys_own_hv_relation_beside_the_built_in_one(awkward_map):
    facts = {
        "stations": "K-NET",
        "pairs": 12,
        "error": 0.21,
        "error_of_california": 0.33,
        "error_of_mean": 0.45,
    }
    source = replace(awkward_map.sources["cells"], details={"local_increment": facts})
    (row,) = rows.local_relations(replace(awkward_map, sources={"cells": source}))
    assert row == facts | {"source": "cells", "layer": awkward_map.main_layer}


def test_a_fault_is_drawn_in_place_and_an_earthquake_beneath_every_cell_has_no_star(awkward_map, awkward):
    top = [[135.51, 34.61], [135.55, 34.65]]
    facts = awkward_map.scenarios[awkward] | {
        "trace": [top],
        "outline": [[*top, [135.56, 34.63], top[0]]],
        "epicentre": None,
    }
    result, axes = replace(awkward_map, scenarios={awkward: facts}), Figure().add_subplot()
    with our_style("en"):
        symbols = PrintedMap(result, 100, 100).draw(axes, result.layers["intensity_max"])
    assert {"Fault, seen from above", "Fault's top edge"} <= set(symbols)
    assert "Epicentre" not in symbols
    (solid,) = (line for line in axes.lines if line.get_color() == "black" and line.get_linestyle() == "-")
    np.testing.assert_allclose(np.transpose(to_degrees(result.grid.crs, *solid.get_data())), top)


def test_an_earthquake_off_the_map_gets_a_wider_view(awkward_map, awkward):
    layer = awkward_map.layers["intensity_max"]
    assert wider_view(awkward_map, layer) is None
    far = replace(
        awkward_map, scenarios={awkward: awkward_map.scenarios[awkward] | {"epicentre": [135.9, 34.2]}}
    )
    with our_style("en"):
        assert "Epicentre" not in PrintedMap(far, 60, 60).draw_locator(Figure().add_subplot(), layer)
        wide = PrintedMap(far, 60, 60, extent=wider_view(far, layer))
        assert "Epicentre" in wide.draw_locator(axes := Figure().add_subplot(), layer)
    # The star lies to the south-east, so the scale bar stands in the west.
    assert max(text.get_position()[0] for text in axes.texts) < np.mean(wide.frame.bounds[::2])
