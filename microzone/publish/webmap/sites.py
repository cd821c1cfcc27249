"""Each source's sites, questionnaire cells and curves as the page takes them."""

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, NDArray

from microzone.gis.projection import wrapped
from microzone.publish.webmap.boring_logs import drawn_log
from microzone.publish.webmap.placement import Placement
from microzone.publish.webmap.store import Store
from microzone.result import Result
from microzone.sources.common.base import Curve

_MOST_SHOWN_AT_FIRST = 150
"""More sites would hide the map, so the sources that pass this total start hidden, but for the first and
for borings, whose logs people come to look up."""
_CURVES_PER_BLOCK = 64
_CURVE_BINS = 100


def sources(result: Result, placement: Placement, store: Store) -> list[dict[str, Any]]:
    """One entry per source, the leading one first."""
    entries: list[dict[str, Any]] = []
    ties = result.main_layer.fit.ties if result.main_layer.fit else {}
    on_map = 0
    for name, source in result.sources.items():
        sites = result.sites[result.sites["source"] == name]
        cells = source.sites.set_index("site")["cell"].reindex(sites["site"]).to_numpy(object, na_value=None)
        columns = _columns(result, sites, placement) | _cells(cells, sites)
        on_map += sum(columns["on_map"])
        curves = [_curve(source.curves.get(site)) for site in sites["site"]] if source.curves else []
        logs = [drawn_log(source.logs.get(site)) for site in sites["site"]] if source.logs else []
        entries.append(
            {
                "key": f"sites:{name}",
                "name": name,
                "kind": source.kind,
                "count": len(sites),
                "shown": not entries or on_map <= _MOST_SHOWN_AT_FIRST or bool(logs),
                "shifted": name in ties and bool(abs(ties[name].offset) >= 0.005),
                "block": store.add_json(columns, pinned=True),
                "curves_per_block": _CURVES_PER_BLOCK,
                "curves": _in_blocks(curves, store),
                "logs": _in_blocks(logs, store),
            }
        )
    return entries


def _in_blocks(charts: list[Any], store: Store) -> list[str]:
    """A click unpacks only the block that holds its site."""
    starts = range(0, len(charts), _CURVES_PER_BLOCK)
    return [store.add_json(charts[start : start + _CURVES_PER_BLOCK]) for start in starts]


def _columns(result: Result, sites: pd.DataFrame, placement: Placement) -> dict[str, Any]:
    values, suspect = {}, np.zeros(len(sites), dtype=bool)
    for name, layer in result.layers.items():
        if layer.fit is not None:
            # These are against the layer's reference ground, so that a mark's colour compares with the map's.
            left_out = layer.fit.left_out.reindex(sites.index)
            observed = left_out["observed"].to_numpy(dtype=float)
            values[name] = _rounded(10**observed if layer.style.log else observed, layer.style.decimals + 2)
            suspect |= left_out["suspect"].eq(True).to_numpy()
    under = result.grid.sample(result.main_layer.raster, sites.geometry.x, sites.geometry.y)
    return {
        "site": sites["site"].tolist(),
        "lon": _rounded(placement.unwrapped(sites["lon"]), 6),
        "lat": _rounded(sites["lat"], 6),
        "on_map": np.isfinite(under).astype(int).tolist(),
        "suspect": suspect.astype(int).tolist(),
        "values": dict(sorted(values.items())),
    }


def _cells(cells: NDArray[np.object_], sites: pd.DataFrame) -> dict[str, Any]:
    """The distinct outlines, as rings of degrees from their site, and each site's (-1 for none)."""
    parts, site_of_part = shapely.get_parts(cells, return_index=True)
    rings = shapely.get_exterior_ring(parts)
    corners, ring_of_corner = shapely.get_coordinates(rings, return_index=True)
    offsets = corners - sites[["lon", "lat"]].to_numpy()[site_of_part[ring_of_corner]]
    offsets[:, 0] = wrapped(offsets[:, 0])
    # To about a metre, the cells of a mesh all have one shape. Adding zero drops the sign of -0.0.
    offsets = offsets.round(5) + 0.0
    counts = shapely.get_num_coordinates(rings)
    by_site: dict[int, tuple[bytes, ...]] = {}
    for site, end, count in zip(
        site_of_part.tolist(), counts.cumsum().tolist(), counts.tolist(), strict=True
    ):
        by_site[site] = (*by_site.get(site, ()), offsets[end - count : end].tobytes())
    shapes = {shape: number for number, shape in enumerate(dict.fromkeys(by_site.values()))}
    return {
        "shapes": [[np.frombuffer(ring).reshape(-1, 2).tolist() for ring in shape] for shape in shapes],
        "cell": [shapes[by_site[site]] if site in by_site else -1 for site in range(len(sites))],
    }


def _curve(curve: Curve | None) -> dict[str, Any] | None:
    """A curve in thousandths of log10, thinned for a small chart without losing a peak or a trough."""
    if curve is None:
        return None
    columns = {"frequency": curve.frequency_hz, "amplitude": curve.amplitude}
    with np.errstate(all="ignore"):
        usable = np.flatnonzero(np.isfinite(np.log10(list(columns.values()))).all(axis=0))
    if usable.size < 2:
        return None
    kept = usable[_extremes(np.log10(curve.frequency_hz[usable]), curve.amplitude[usable])]
    if (
        curve.low is not None
        and curve.high is not None
        and np.isfinite([curve.low[kept], curve.high[kept]]).all()
    ):
        # Scatter given as mean ± sd can reach below zero, where a logarithmic axis cannot follow.
        floor = curve.amplitude / 10
        columns |= {"low": np.maximum(curve.low, floor), "high": np.maximum(curve.high, floor)}
    return {"kind": curve.kind} | {
        name: np.rint(1000 * np.log10(column[kept])).astype(int).tolist() for name, column in columns.items()
    }


def _extremes(x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.intp]:
    """The indices of the ends, and of the lowest and highest point in each narrow range of a rising x."""
    bins = ((x - x[0]) * (_CURVE_BINS / (x[-1] - x[0] or 1))).astype(np.intp)
    starts = np.flatnonzero(first := np.append(True, bins[1:] != bins[:-1]))
    number = first.cumsum() - 1
    kept = (y == np.minimum.reduceat(y, starts)[number]) | (y == np.maximum.reduceat(y, starts)[number])
    # Of a level stretch, only the ends.
    kept[1:-1] &= (y[1:-1] != y[:-2]) | (y[1:-1] != y[2:])
    kept[[0, -1]] = True
    return np.flatnonzero(kept)


def _rounded(values: ArrayLike, decimals: int) -> list[float | None]:
    rounded = np.asarray(values, dtype=float).round(decimals)
    return [value if math.isfinite(value) else None for value in rounded.tolist()]
