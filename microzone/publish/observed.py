"""What the outputs show of an earthquake that has happened: its readings, and its test of the map."""

from typing import Any

import pandas as pd

from microzone.gis.projection import from_degrees
from microzone.messages import Message, first_names
from microzone.result import Layer, Result

_SURPRISES = 5
_FEW_READINGS = 30


def readings_on(result: Result, layer: Layer) -> pd.DataFrame | None:
    """The readings to draw on a layer, if it is an observed earthquake's intensity. The strongest last."""
    name = layer.scenario
    if name is None or name not in result.observed or layer.name != result.scenarios[name]["layers"][0]:
        return None
    return result.observed[name].readings.sort_values(["kind", "intensity"])


def tested(result: Result, name: str) -> pd.DataFrame:
    """The readings that the map of increments predicts."""
    return result.observed[name].readings.dropna(subset="with_map")


def test_sentences(result: Result, name: str) -> list[str]:
    facts = result.scenarios[name]["observed"]
    if not (scatter := facts["scatter"]):
        return [Message("observed.test_none").text(result.project.language)]
    better = scatter["with_map"] < scatter["without_map"]
    share = 1 - (scatter["with_map"] / scatter["without_map"]) ** 2 if better else 0
    key = "observed.test_better" if better else "observed.test_worse"
    found = [Message(key, count=facts["tested"], share=share, **scatter)]
    if facts["tested"] < _FEW_READINGS:
        found.append(Message("observed.test_few"))
    names = facts["also_in_sources"]
    found.append(
        Message("observed.not_independent", names=first_names(names))
        if names
        else Message("observed.independent")
    )
    return [each.text(result.project.language) for each in found]


def surprises(result: Result, name: str) -> list[dict[Any, Any]]:
    """The readings farthest from what the map predicts, each with its `district`."""
    rows = tested(result, name)
    rows = rows.loc[(rows["intensity"] - rows["with_map"]).abs().nlargest(_SURPRISES).index]
    if areas := result.district_areas:
        numbers = result.grid.sample(
            areas.index, *from_degrees(result.grid.crs, rows["lon"], rows["lat"]), -1
        )
        rows = rows.assign(district=[[*areas.polygons["name"], ""][int(number)] for number in numbers])
    return rows.to_dict("records")
