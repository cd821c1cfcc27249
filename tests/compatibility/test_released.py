"""What has been released keeps working. Add to the files here, and never take from them."""

import inspect
import json
import tomllib
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import typer

import microzone
from microzone.cli import make_app

RELEASED = tomllib.loads(Path(__file__).with_name("released.toml").read_text(encoding="utf-8"))


def names_today(result, project_keys):
    """Each group of released names, as the product has it now."""
    commands = typer.main.get_command(make_app()).commands
    summary = json.loads((result.folder / "summary.json").read_text(encoding="utf-8"))
    return {
        "python": {"names": microzone.__all__},
        "options": {
            name: [
                flag for each in command.params for flag in each.opts + each.secondary_opts if flag[0] == "-"
            ]
            for name, command in commands.items()
        },
        "keys": project_keys,
        "outputs": {
            "files": summary["outputs"],
            "sites": list(pd.read_csv(result.folder / "sites.csv")),
            "zones": list(gpd.read_file(result.folder / "microzone.gpkg", layer="zones")),
            "summary": list(summary),
            "summary_layer": list(summary["layers"]["increment"]),
            "summary_source": list(summary["sources"]["stations"]),
        },
    }


@pytest.mark.parametrize("group", ["python", "options", "keys", "outputs"])
def test_no_released_name_is_gone(group, demo_map, project_keys):
    today = names_today(demo_map, project_keys)[group]
    for name, words in RELEASED[group].items():
        assert set(words.split()) - set(today[name]) == set(), name


@pytest.mark.parametrize("function", RELEASED["parameters"])
def test_parameters_keep_their_names_and_places(function):
    released = RELEASED["parameters"][function].split()
    assert list(inspect.signature(getattr(microzone, function)).parameters)[: len(released)] == released


@pytest.mark.parametrize(
    ("method", "released"),
    [("plot", ["layer", "ax"]), ("to_xarray", []), ("sample", ["lon", "lat"]), ("write", ["folder", "only"])],
)
def test_a_result_keeps_its_methods(method, released):
    parameters = list(inspect.signature(getattr(microzone.Result, method)).parameters)
    assert parameters[1 : 1 + len(released)] == released
