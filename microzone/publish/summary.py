"""summary.json: how a map was made and how good it is, for programs."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from microzone.gis.tiled import extremes
from microzone.publish import ground_account, styles, wording
from microzone.result import Layer, Result
from microzone.sources.common.base import SiteValues
from microzone.version import __version__

FILE_NAME = "summary.json"
FORMAT = 1
_SKIPPED_LISTED = 200
_FIT_KEYS = (
    *("n", "loo_rmse", "mean_rmse", "coverage_90", "skilful", "leading_source", "method"),
    *("covariance", "range_m", "local_range_m", "field_sd", "noise_sd", "shared_sd", "block_m"),
)


def write(result: Result, folder: Path, earlier: Path | None = None) -> None:
    """Written last, since it lists the other outputs: also those in `earlier`, if that is the same map."""
    grid = result.grid
    layers: dict[str, dict[str, Any]] = {"layers": {}, "scenario_layers": {}, "explaining_layers": {}}
    for name, layer in result.layers.items():
        if layer.part_of:
            layers["explaining_layers"][name] = {"part_of": layer.part_of} | _layer(layer)
        elif styles.scenarios_of(result, layer):
            own = {"scenario": layer.scenario, "shared_sd": layer.shared_sd}
            layers["scenario_layers"][name] = own | _layer(layer)
        else:
            layers["layers"][name] = {
                key: layer.fit and getattr(layer.fit, key) for key in _FIT_KEYS
            } | _layer(layer)
    summary = {
        "format": FORMAT,
        "version": __version__,
        "title": result.project.title,
        "synthetic": result.project.synthetic,
        "reference": result.reference.spelling,
        "limits": wording.limits(result, "en"),
        "earthquakes": result.earthquakes.text("en"),
        "warnings": result.warnings,
        "notices": [{"rank": n.rank, "text": n.en, "remedy": n.remedy("en") or None} for n in result.notices],
        "grid": {
            "crs": grid.crs.to_string(),
            "cell_m": grid.cell_m,
            "shape": grid.shape,
            "bounds": grid.bounds,
        },
        **layers,
        "ground": _ground(result),
        "sources": {name: _source(source, result) for name, source in result.sources.items()},
        "scenarios": result.scenarios,
        "settings": result.settings,
        "inputs": result.inputs,
    }
    summary, outputs = _plain(summary), {FILE_NAME, *(path.name for path in folder.iterdir())}
    if earlier is not None and _read(earlier / FILE_NAME) | {"outputs": None} == summary | {"outputs": None}:
        outputs |= {path.name for path in earlier.iterdir()}.intersection(listed_outputs(earlier / FILE_NAME))
    text = json.dumps(summary | {"outputs": sorted(outputs)}, ensure_ascii=False, indent=2, allow_nan=False)
    (folder / FILE_NAME).write_text(text + "\n", encoding="utf-8")


def listed_outputs(path: Path) -> list[str]:
    """The outputs that a summary lists. None if the file is absent or is not one of ours."""
    summary = _read(path)
    names = summary.get("outputs") if summary.get("format") else None
    return [name for name in names if isinstance(name, str)] if isinstance(names, list) else []


def _read(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError):
        return {}
    return summary if isinstance(summary, dict) else {}


def _layer(layer: Layer) -> dict[str, Any]:
    style, fit, (low, high) = layer.style, layer.fit, extremes(layer.raster)
    entry: dict[str, Any] = {
        "title": style.title.model_dump(),
        "unit": style.unit.en,
        "log": style.log,
        "reference": layer.reference and layer.reference.spelling,
        "proxy": layer.proxy,
        "min": low,
        "max": high,
        "breaks": style.breaks,
        "colours": style.class_colours,
        "poor_sd": layer.poor_sd,
        "expected_error": layer.expected_error,
    }
    if fit:
        entry["apart"] = fit.apart and asdict(fit.apart)
        entry["blocks"] = fit.blocks and asdict(fit.blocks)
        entry["ground"] = fit.ground and asdict(fit.ground)
        entry["ties"] = {name: asdict(tie) for name, tie in fit.ties.items()}
        entry["geology"] = fit.unit_effects.to_dict("records")
        entry["covariates"] = fit.covariate_effects.to_dict("records")
    return entry


def _ground(result: Result) -> dict[str, Any] | None:
    if result.ground is None:
        return None
    return {
        "alone": wording.from_ground_alone(result),
        "vs30_from": result.ground.shares,
        "measured_part": ground_account.measured_part(result),
        "reference_vs30": result.reference_vs30
        and dict(zip(("m_s", "increment_sd"), result.reference_vs30, strict=True)),
    }


def _source(source: SiteValues, result: Result) -> dict[str, Any]:
    fit = result.layers["increment"].fit if "increment" in result.layers else None
    tie = fit.ties.get(source.name) if fit else None
    return {
        "kind": source.kind,
        "used": len(source.sites),
        "skipped": len(source.skipped),
        "offset": tie and tie.offset,
        "offset_sd": tie and tie.offset_sd,
        "reference": source.reference.spelling,
        "earthquakes": source.earthquakes and source.earthquakes.text("en"),
        "proxies": sorted(source.proxies),
        "columns": source.columns,
        "details": source.details,
        "first_skipped": [
            {
                "file": each.path and Path(each.path).name,
                "row": each.row,
                "site": each.site,
                "reason": each.reason,
            }
            for each in source.skipped[:_SKIPPED_LISTED]
        ],
    }


def _plain(value: Any) -> Any:
    """JSON's own types, with null for what is not a number."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, float | np.floating):
        return float(f"{value:.12g}") + 0.0 if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value
