"""Sea, towns, relief and the user's overlays as the page takes them."""

from dataclasses import asdict
from typing import Any

import numpy as np
import shapely

from microzone.publish import relief, styles
from microzone.publish.landmarks import METRES_PER_DEGREE, label_anchors, landmarks
from microzone.publish.webmap import outlines
from microzone.publish.webmap.placement import Placement
from microzone.publish.webmap.store import Store
from microzone.publish.webmap.tiles import pyramid
from microzone.result import Overlay, Result

_MOST_SHORE_VERTICES, _MOST_OVERLAY_VERTICES = 60_000, 100_000
_MOST_LINE_LABELS = 5000


def surroundings(result: Result, placement: Placement, store: Store) -> dict[str, Any]:
    found = landmarks(result)
    # Both are in degrees that may lie a turn away from the page's.
    turn = float(np.round(placement.unwrapped(found.box[0]) - found.box[0]))
    towns = [[round(town.lat, 5), round(town.lon + turn, 5), town.names] for town in found.towns.itertuples()]
    water = None
    if len(found.shores):
        shores = outlines.simplified(
            found.shores, result.grid.cell_m / 4 / METRES_PER_DEGREE, _MOST_SHORE_VERTICES
        )
        rings = shapely.get_rings(shapely.get_parts([shapely.box(*found.box), *shores]))
        steps = outlines.steps(shapely.transform(rings, lambda xy: np.add(xy, (turn, 0))))
        water = {
            "rings": store.add_json(steps, pinned=True),
            "outlined": found.ends_at_shore,
            "fill": styles.SEA,
            "line": styles.SHORE,
        }
    return {
        "water": water,
        "towns": store.add_json(towns, pinned=True) if towns else None,
        "relief": _relief(result, store),
        "overlays": [_overlay(overlay, placement, store) for overlay in result.overlays],
    }


def _relief(result: Result, store: Store) -> dict[str, Any] | None:
    if result.elevation is None:
        return None
    veil = relief.of(result).veil
    return {"steps": relief.STEPS, "levels": pyramid(result.grid.shape, veil, store)}


def _overlay(overlay: Overlay, placement: Placement, store: Store) -> dict[str, Any]:
    grid, lines = placement.grid, shapely.get_dimensions(overlay.shapes) == 1
    merged = (
        shapely.get_parts(shapely.line_merge(shapely.multilinestrings(overlay.shapes[lines])))
        if lines.any()
        else overlay.shapes[:0]
    )
    anchors = label_anchors(overlay, shapely.box(*grid.bounds)).dropna().head(_MOST_LINE_LABELS)

    def positions(x: Any, y: Any) -> list[list[float]]:
        return np.column_stack(placement.degrees(x, y)[::-1]).round(6).tolist()

    points = positions(*shapely.get_coordinates(overlay.shapes[~lines]).T)
    along = zip(positions(anchors["x"], anchors["y"]), anchors["text"], anchors["degrees"], strict=True)
    shapes = {
        "lines": outlines.steps(
            outlines.simplified(merged, grid.cell_m / 20, _MOST_OVERLAY_VERTICES), placement
        ),
        "points": [[*at, text] for at, text in zip(points, overlay.labels[~lines], strict=True)],
        "line_labels": [[*at, text, round(degrees)] for at, text, degrees in along],
    }
    return {
        "key": f"overlay:{overlay.settings.name}",
        "name": overlay.settings.name,
        "shown": overlay.settings.shown,
        "has_lines": bool(lines.any()),
        **asdict(styles.overlay_symbol(overlay)),
        "block": store.add_json(shapes, pinned=True),
    }
