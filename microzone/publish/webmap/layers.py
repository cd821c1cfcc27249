"""A map layer as the page takes it: its words, its classes and its tiles."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microzone.catalogue import percentiles
from microzone.geostat.scores import Scores
from microzone.gis.grid import Window
from microzone.messages import in_every_language
from microzone.publish import findings, relief, styles, wording
from microzone.publish.once import once
from microzone.publish.webmap.store import Store
from microzone.publish.webmap.tiles import numbers, pyramid
from microzone.result import Fit, Layer, Result

_LOG_SD_DECIMALS = 3


def layer(result: Result, layer: Layer, store: Store) -> dict[str, Any]:
    """Everything about one layer."""
    style, fit = layer.style, layer.fit
    tiled, blocks = tiles(result, layer)
    store.include(blocks)
    basis = wording.basis(result, layer).fit
    return {
        "name": layer.name,
        "kind": layer.name.split("_")[0]
        if layer.scenario or layer.name in result.project.band_layers
        else layer.name,
        "scenario": layer.scenario,
        "happened": layer.scenario in result.observed,
        "earthquakes": styles.scenarios_of(result, layer),
        **{
            key: in_every_language(getattr(style, key).text)
            for key in ("title", "explanation", "unit", "low", "high")
        },
        **style.model_dump(include={"log", "low_is_worse"}),
        "breaks": style.breaks,
        "edges": None if style.labels else style.edge_labels,
        "colours": style.class_colours,
        "labels": in_every_language(style.class_labels),
        "ground": layer.reference and in_every_language(layer.reference.describe),
        "reference": in_every_language(lambda language: wording.scope(result, layer, language)),
        "cautions": in_every_language(lambda language: wording.cautions(result, layer, language)),
        "totals": in_every_language(lambda language: wording.damage_totals(result, layer, language)),
        "error": in_every_language(lambda language: wording.expected_error(layer, language)),
        "own_pattern": in_every_language(lambda language: wording.own_pattern(result, layer, language)),
        "scores": fit and _scores(fit),
        "blocks": fit and fit.blocks and _scores(fit.blocks),
        "block_km": fit and fit.blocks and fit.block_m / 1000,
        "relief": result.elevation is not None and relief.strength(findings.colours_shown(layer)),
        "part_of": layer.part_of,
        "is_increment": layer.name in ("increment", "ground_increment", "path"),
        "ignored": [name for name, tie in fit.ties.items() if tie.loading == 0] if fit else [],
        "skilful": basis is None or bool(basis.skilful),
        "poor_share": findings.poor_share(result, layer),
        **tiled,
    }


@once
def tiles(result: Result, layer: Layer) -> tuple[dict[str, Any], Store]:
    """What is said of a layer's cells, and the blocks that it names."""
    style, store = layer.style, Store()
    hundredths = percentiles(layer.raster, [middle + 0.5 for middle in range(100)])
    decimals = style.decimals
    if style.log and hundredths[0] > 0:
        # A period of 0.024 s must not show as 0.02.
        decimals = min(6, max(decimals, 1 - math.floor(math.log10(hundredths[0]))))
    sd_decimals = _LOG_SD_DECIMALS if style.log else decimals + 1
    planes = [(layer.raster, decimals)] + (
        [] if layer.sd_raster is None else [(layer.sd_raster, sd_decimals)]
    )
    return {
        "percentiles": np.round(hundredths, decimals).tolist(),
        "decimals": decimals,
        "sd_decimals": sd_decimals,
        "levels": pyramid(layer.raster.shape, lambda window: _codes(result, layer, window), store),
        "numbers": numbers(planes, store),
    }, store


def _scores(scores: Fit | Scores) -> dict[str, float] | None:
    found = {name: float(getattr(scores, name)) for name in ("n", "loo_rmse", "mean_rmse", "coverage_90")}
    return found if all(map(math.isfinite, found.values())) else None


def _codes(result: Result, layer: Layer, window: Window) -> NDArray[np.integer]:
    """Twice the class from 1, plus 1 if poorly known. Classes come from the values before rounding."""
    codes = 2 * (layer.style.classify(layer.raster[window]) + 1)
    sd, poor_sd = styles.hatching_limit(result, layer)
    if sd is not None:
        codes += (codes > 0) & (sd[window] > poor_sd)
    return codes
