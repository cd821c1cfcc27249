"""What a build prints: what is to be checked, once; the layers' errors; and a count of the notes."""

import json
import re
import tomllib

import numpy as np
import pytest

from microzone.cli.console import show_notices, show_table
from microzone.cli.outcome import show_result
from microzone.errors import DataWarning
from microzone.mapping.pipeline import build
from microzone.mapping.scenarios.notices import named
from microzone.messages import catalogue, notice
from microzone.scenario.settings import ScenarioSettings
from microzone.version import __version__


@pytest.fixture
def peaks(town, tmp_path):
    """An H/V survey with a mistyped peak, which is to be checked, and a row with no position, a note."""
    table = town.sites(60)
    table = table.assign(f0_hz=4 / 2 ** table["increment"], a0=2 + 2 * table["increment"])
    table.loc[5, ["f0_hz", "a0"]] = 12.0, 2.0
    table.loc[9, "lon"] = np.nan
    table.drop(columns="increment").to_csv(tmp_path / "peaks.csv", index=False)
    return "build", tmp_path / "peaks.csv", "--kind", "hv", "--cell-m", 400, "-o", tmp_path / "out"


def test_a_build_prints_what_to_check_once_and_leaves_the_notes_to_the_outputs(cli, peaks, tmp_path):
    run = cli(*peaks, "--only", "report")
    lines = run.err.splitlines()
    summary = json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))
    assert (run.code, run.out, summary["version"]) == (0, "", __version__)
    assert lines[0].endswith("59 sites used, 1 entry skipped.")
    assert sum("S5" in text for text in summary["warnings"]) > 1
    (warning,) = (line for line in lines if "S5" in line)
    assert warning.startswith("warning: ") and "period" in warning
    assert "1 note on the data: see report.html, or add --verbose." in lines
    assert "S9" not in run.err and lines[-1].endswith("report.html")

    assert [each["text"] for each in summary["notices"]] == summary["warnings"]
    assert [each["rank"] for each in summary["notices"] if "S9" in each["text"]] == ["note"]
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    to_check, notes = report.split("Check this: ")[1].split("Notes on the data")
    assert ("(S5)" in to_check, "(S9)" in to_check, "(S9)" in notes) == (True, False, True)

    rows = {row[0]: row[1:] for row in (re.split(r"  +", line) for line in lines)}
    increment, period = summary["layers"]["increment"], summary["layers"]["period"]
    error, test = rows["increment (proxy)"]
    level = f"(±{increment['shared_sd']:.2f} in the level)"
    assert error == f"±{increment['expected_error']:.2f} against real shaking {level}"
    assert test.startswith("only the pattern of") and "without the map" not in test
    assert rows["period"][0] == f"×/÷{10 ** period['expected_error']:.2f} against a measurement"
    assert rows["period"][1].startswith(f"×/÷{10 ** period['blocks']['loo_rmse']:.2f}, and")


def test_verbose_adds_the_notes_the_columns_and_the_skipped_rows(cli, peaks):
    said = cli(*peaks, "--only", "tables", "--verbose").err
    assert re.search(r"^note: .*1 entry was skipped \(S9\)", said, re.MULTILINE)
    assert "f0_hz = f0_hz" in said and "skipped: peaks.csv, row 11: S9" in said


@pytest.mark.parametrize(("count", "rank"), [(3, "note"), (40, "check")])
def test_a_note_on_most_of_a_source_is_to_be_checked(town, count, rank):
    table = town.sites(60).assign(vs30_m_s=lambda sites: 200 + 100 * sites["increment"])
    table = table.drop(columns="increment")
    fast, lost = table.copy(), table.copy()
    fast.loc[: count - 1, "vs30_m_s"] *= 9
    lost.loc[: count - 1, "lon"] = np.nan
    for faulty, words in ((fast, "Vs30 is outside"), (lost, "skipped")):
        result = town.build(sources=[town.source(faulty, kind="vs30")], map={"cell_m": 1000})
        assert [each.rank for each in result.notices if words in each.en] == [rank]


def test_scenarios_share_one_warning_with_its_remedy(capsys):
    idle = notice(DataWarning, "scenario.idle_keys", keys="q0")
    show_notices(named(ScenarioSettings.model_construct(name=name), idle) for name in "AB")
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("warning: Scenario 'A'")
    assert line.endswith("Remove them, or change `method`. Much the same holds for B.")


def test_every_remedy_belongs_to_a_message():
    remedied = {key.removeprefix("remedies.") for key in catalogue("en") if key.startswith("remedies.")}
    assert remedied and remedied <= set(catalogue("en"))


def test_a_table_lines_up_under_japanese_names(capsys):
    show_table([("Layer", "Error"), ("南海", "1")])
    assert capsys.readouterr().err == "Layer  Error\n南海   1\n"


def _is_brief(result, capsys):
    capsys.readouterr()
    show_result(result)
    printed = capsys.readouterr()
    lines = (printed.out + printed.err).splitlines()
    assert lines[-1].startswith("Open ") and any(line.startswith("increment") for line in lines)
    return len(lines) <= 15 and not re.search("data/|flatter", printed.err)


def test_osaka_prints_at_most_15_lines(real_map, capsys):
    assert _is_brief(real_map("ground/osaka"), capsys)


@pytest.mark.parametrize("name", ["bay-area", "los-angeles", "wellington"])
def test_projects_with_many_layers_print_at_most_15_lines(name, shared, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(shared / "projects/ground")
    project = tomllib.loads((shared / f"projects/ground/{name}.toml").read_text(encoding="utf-8"))
    project["map"]["cell_m"] *= 4
    assert _is_brief(build(project, tmp_path, only="tables"), capsys)


@pytest.mark.slow
def test_each_scenarios_damage_takes_one_line(demo_map, capsys):
    show_result(demo_map)
    found = re.findall(r"Damaged in (\w+).*houses about ([\d,]+) of 18,000", capsys.readouterr().err)
    expected = {name: facts["damage"]["houses"]["damaged"] for name, facts in demo_map.scenarios.items()}
    assert {name: int(n.replace(",", "")) for name, n in found} == pytest.approx(expected, rel=0.5)


def test_only_keys_that_the_user_wrote_are_called_idle(town):
    beneath = {"name": "a", "magnitude": 6.8, "beneath_every_cell": True, "method": "si-midorikawa"}
    result = town.build(scenarios=[beneath, beneath | {"name": "b", "q0": 100}])
    assert [each.subject for each in result.notices if "`q0`" in each.en] == ["b"]
