import ast
import re
from pathlib import Path
from string import Formatter

import pytest

import microzone
from microzone.messages import catalogue
from microzone.messages.reasons import Reason
from microzone.publish.report import rows
from microzone.sources import read_source, source_settings


@pytest.mark.parametrize(
    ("english", "japanese"),
    [
        ("no site code", "地点コードがありません"),
        ("lon is blank in sites.csv (12 rows)", "sites.csv で、lon が空欄です（12 行）"),
        ("no hypocentre in a b.csv (1,200 rows)", "a b.csv に震源がありません（1,200 行）"),
        ("Vs (m/s) '{x} is blank' is not a number", "Vs (m/s) の '{x} is blank' は数値ではありません"),
        ("intensities at fewer than min_stations = 10", "震度のある観測点が min_stations = 10 未満です"),
        ("a reason of tomorrow", "a reason of tomorrow"),
    ],
)
def test_a_reason_keeps_its_particulars(english, japanese):
    assert (Reason(english).text("en"), Reason(english).text("ja")) == (english, japanese)


def test_every_template_is_still_what_the_code_writes():
    trees = (ast.parse(file.read_text("utf-8")) for file in Path(microzone.__file__).parent.rglob("*.py"))
    nodes = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant))
    written = "\n".join(node.value for node in nodes if isinstance(node.value, str))
    templates = [text for key, text in catalogue("en").items() if key.startswith("reasons.")]
    parts = {part.strip() for text in templates for part, *_ in Formatter().parse(text)}
    assert {part for part in parts if part not in written} == {"is outside what ground can have"}


def test_a_japanese_report_gives_the_reasons_in_japanese(tmp_path):
    path = tmp_path / "holes.csv"
    path.write_text(
        "site,lon,lat,vs30\nA,135,35,200\nA,135,35,200\nB,0,0,300\nC,135,35.1,?x\nD,135,35.2,?y\nE,135,35.3,9\n"
        "F,135,35.4,\nG,135,35.5,300,1\n"
    )
    source = read_source(source_settings({"kind": "vs30", "path": path}))
    reasons = [group["reason"] for group in rows.skipped(source, "ja")]
    assert len(reasons) == 6 and reasons[0] == "vs30 の … は数値ではありません"
    assert not re.search("[a-z]{3}", " ".join(reasons))
    assert source.skipped[0].reason == "vs30 '?x' is not a number"
