"""Everything that the page's scripts know about a result."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
import shapely
from numpy.typing import NDArray

from microzone.errors import Rank
from microzone.gis.projection import to_degrees
from microzone.messages import catalogue, in_every_language
from microzone.publish import observed, wording
from microzone.publish.webmap import areas, base_maps, layers, outlines, sites, surroundings
from microzone.publish.webmap.placement import Placement
from microzone.publish.webmap.store import TILE_FOLDER, Store
from microzone.result import Result
from microzone.sources import KINDS
from microzone.version import __version__

_SHARED_WORDS = (
    "poorly_known",
    "poorly_known_meaning",
    "zero_loading",
    "class",
    "area",
    "district",
    "mapped",
    "site",
)


def content(result: Result, store: Store) -> dict[str, Any]:
    """JSON-ready data, with the bulky parts put in the store and named here."""
    grid, placement = result.grid, Placement(result.grid)
    offered = result.project.outputs.base_maps
    if offered is None:
        offered = base_maps.default_base_maps(*to_degrees(grid.crs, *_some_mapped_places(result).T))
    return {
        "language": result.project.language,
        "version": __version__,
        "words": in_every_language(_words),
        "credit": in_every_language(lambda language: wording.credit(result, language)),
        "limits": in_every_language(lambda language: wording.limits(result, language)),
        "notices": {
            rank: [in_every_language(notice.text) for notice in result.notices if notice.rank == rank]
            for rank in get_args(Rank)
        },
        "base_maps": [base_maps.base_map(settings) for settings in offered],
        "tile_folder": TILE_FOLDER,
        "width": grid.width,
        "height": grid.height,
        "cell_m": grid.cell_m,
        "mesh": placement.mesh(),
        "bounds": placement.bounds(result.main_layer.raster),
        "layers": [layers.layer(result, layer, store) for layer in result.layers.values()],
        "scenarios": [_scenario(result, name, facts, placement) for name, facts in result.scenarios.items()],
        "sources": sites.sources(result, placement, store),
        "districts": areas.districts(result, placement, store),
        "geology": areas.geology(result, store),
        "unit_deg": outlines.UNIT_DEG,
        **surroundings.surroundings(result, placement, store),
    }


def _some_mapped_places(result: Result) -> NDArray[np.float64]:
    return shapely.get_coordinates(shapely.centroid(shapely.envelope(result.zones.geometry.to_numpy())))


def _words(language: str) -> dict[str, str]:
    """The templates that the scripts fill: the page's own section, and what it shares with other outputs."""
    texts = catalogue(language)
    own = {key.removeprefix("webmap."): text for key, text in texts.items() if key.startswith("webmap.")}
    shared = {key: texts[f"outputs.{key}"] for key in (*_SHARED_WORDS, *wording.AREA_FLAGS.values())}
    shared |= {key: texts[f"observed.{key}"] for key in ("symbol_instrument", "symbol_felt", "outlier")}
    return own | shared | {f"kind_{kind}": texts[f"kinds.{kind}"] for kind in KINDS}


def _scenario(result: Result, name: str, facts: Mapping[str, Any], placement: Placement) -> dict[str, Any]:
    def positions(lon_lat: Any) -> list[list[float]]:
        lon, lat = np.transpose(lon_lat)
        return np.column_stack([lat, placement.unwrapped(lon)]).tolist()

    readings, layer = [], result.layers[facts["layers"][0]]
    if (table := observed.readings_on(result, layer)) is not None:
        places = np.round(positions(table[["lon", "lat"]].to_numpy()), 5).tolist()
        about = zip(table["site"], table["intensity"].round(2), table["kind"], table["flags"], strict=True)
        readings = [[*place, *each] for place, each in zip(places, about, strict=True)]
    return {
        "name": name,
        "layer": layer.name,
        "readings": readings,
        "summary": facts["summary"],
        "epicentre": facts["epicentre"] and positions([facts["epicentre"]])[0],
        **{part: [positions(line) for line in facts[part]] for part in ("outline", "trace")},
    }
