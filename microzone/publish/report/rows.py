"""The rows of the report's tables that take more than a look-up."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from microzone.errors import Skipped
from microzone.ground.terrain import TERMS
from microzone.messages import Message, translate
from microzone.messages.reasons import Reason
from microzone.publish import styles, wording
from microzone.result import Layer, Result
from microzone.sources.common.base import SiteValues

_NAMED_IN_FULL, _EXAMPLES = 12, 3
_LONGEST_DETAIL = 200
_CITATION = re.compile(r"\[(\d+)\]")
_ROW_COUNT = re.compile(r" \([\d,]+ rows\)$")
_PARTICULARS = re.compile(r"'[^']*'|\"[^\"]*\"|[-+]?\d[\d.,]*")


def areas(result: Result, table: pd.DataFrame, site_column: str) -> list[dict[str, Any]]:
    """Districts or geology units, each with its remarks, its count of sites and its bar of classes."""
    layer, language = styles.zoned_layer(result), result.project.language
    sites, site_means = result.sites[site_column].value_counts(), {}
    if (fit := layer.fit) is not None:
        observed = fit.left_out["observed"][fit.left_out["source"] == fit.leading_source]
        by_area = observed.groupby(result.sites[site_column])
        sites, means = by_area.size(), by_area.mean()
        site_means = dict(10**means if layer.style.log else means)
    shares = table[layer.style.class_columns(f"{layer.name}_share")].to_numpy()
    classes = list(zip(layer.style.class_labels(language), layer.style.class_colours, strict=True))
    return [
        row
        | {
            "rank": "–" if pd.isna(row["rank"]) else row["rank"],
            "remarks": [
                translate(f"outputs.{wording.AREA_FLAGS[flag]}", language)
                for flag in row["flags"].split(";")
                if flag
            ],
            "sites": sites.get(row["name"], 0),
            "site_mean": site_means.get(row["name"], np.nan),
            "bar": [(*each, share) for each, share in zip(classes, row_shares, strict=True) if share > 0],
        }
        for row, row_shares in zip(table.to_dict("records"), shares, strict=True)
    ]


def scores(result: Result) -> list[dict[str, Any]]:
    """Each fitted layer's cross-validations, the hardest first."""
    rows = []
    for layer in result.layers.values():
        if (fit := layer.fit) is not None:
            tests = [
                (Message("report.by_block", km=rough(fit.block_m / 1000, 2)), fit.blocks),
                (Message("report.by_place"), fit.apart),
                (Message("report.by_site"), fit),
            ]
            made = [(how.text(result.project.language), each) for how, each in tests if each]
            rows += [
                {"layer": layer, "first": not n, "held_out": how, "scores": each}
                for n, (how, each) in enumerate(made)
            ]
    return rows


def unit_effects(layer: Layer) -> dict[str, str]:
    """Each geology unit's effect in the layer's model. Empty if geology is not in it."""
    rows = [] if layer.fit is None else layer.fit.unit_effects.itertuples()
    return {row.unit: effect(layer, row.effect, row.effect_sd) for row in rows}


def covariate_effects(layer: Layer, language: str) -> str:
    """Each covariate and terrain measure of a fitted layer, with its effect."""
    assert layer.fit is not None
    names = {term: translate(f"terrain.{term.replace(' ', '_')}", language) for term in TERMS}
    return translate("outputs.comma", language).join(
        f"{names.get(row.covariate, row.covariate)} {effect(layer, row.effect, row.effect_sd)}"
        for row in layer.fit.covariate_effects.itertuples()
    )


def local_relations(result: Result) -> list[dict[str, Any]]:
    """The relations from H/V peaks that were tried against the city's own stations."""
    return [
        {"source": source.name, "layer": layer, **facts}
        for source in result.sources.values()
        for layer in result.layers.values()
        if isinstance(facts := source.details.get(f"local_{layer.name}"), Mapping)
    ]


def effect(layer: Layer, value: float, sd: float) -> str:
    """A term of the model with its standard error. In a log layer it is a factor."""
    shown = f"×{10**value:.2f}" if layer.style.log else wording.signed(value, 2)
    return f"{shown} ({wording.spread(layer, sd)})" if sd > 0 else shown


def rough(value: float, digits: int) -> str:
    """To some significant digits, and never with an exponent."""
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def method(result: Result) -> tuple[list[tuple[str, str]], list[str]]:
    """The method's paragraphs, each with any heading, and the references that they cite, in that order."""
    language = result.project.language
    kinds = dict.fromkeys(source.kind for source in result.sources.values())
    steps = [*dict.fromkeys(layer.fit.method for layer in result.layers.values() if layer.fit), "uncertainty"]
    steps = ["ground", *steps] if result.ground else steps
    steps += (
        ["scenarios"] * bool(result.scenarios) + ["damage"] * bool(result.project.damage_layers) + ["zones"]
    )
    cited: dict[str, int] = {}

    def paragraph(key: str) -> str:
        return _CITATION.sub(
            lambda found: f"[{cited.setdefault(found[1], len(cited) + 1)}]",
            translate(f"methods.{key}", language),
        )

    paragraphs = [(translate(f"kinds.{kind}", language), paragraph(kind)) for kind in kinds]
    paragraphs += [
        ("" if number else translate("report.mapping", language), paragraph(step))
        for number, step in enumerate(steps)
    ]
    return paragraphs, [translate(f"citations.{number}", language) for number in cited]


def skipped(source: SiteValues, language: str) -> list[dict[str, Any]]:
    """What a source left out, grouped by reasons that differ only in their numbers and quotations."""
    groups = defaultdict(list)
    for each in source.skipped:
        reason = _ROW_COUNT.sub("", each.reason)
        groups[_PARTICULARS.sub("", reason)].append(replace(each, reason=reason))
    return [
        {
            "reason": Reason(_common_reason(group)).text(language),
            "count": len(group),
            "places": _places(group, language),
        }
        for group in sorted(groups.values(), key=len, reverse=True)
    ]


def details(facts: Mapping[str, object], prefix: str = "") -> dict[str, str]:
    """A source's settings and fitted values, flattened to short text."""
    flat: dict[str, str] = {}
    for key, value in facts.items():
        if isinstance(value, Mapping):
            flat |= details(value, f"{prefix}{key}.")
        elif value is not None:
            rounded = json.loads(
                json.dumps(value, default=str), parse_float=lambda x: float(f"{float(x):.4g}")
            )
            text = value if isinstance(value, str) else json.dumps(rounded, ensure_ascii=False)
            flat[f"{prefix}{key}"] = text[:_LONGEST_DETAIL] + "…" * (len(text) > _LONGEST_DETAIL)
    return flat


def suspects(result: Result) -> list[dict[str, Any]]:
    """The sites that look wrong, worst first, each in the layer where it looks worst."""
    found: dict[Any, dict[str, Any]] = {}
    for layer in result.layers.values():
        if layer.fit is None:
            continue
        rows = layer.fit.left_out[layer.fit.left_out["suspect"]].join(result.sites[["lon", "lat", "flags"]])
        if layer.style.log:
            rows[["observed", "predicted"]] = np.power(10, rows[["observed", "predicted"]])
        for index, row in rows.to_dict("index").items():
            if index not in found or abs(row["z"]) > abs(found[index]["z"]):
                found[index] = row | {"layer": layer}
    return sorted(found.values(), key=lambda row: -abs(row["z"]))


def _common_reason(group: list[Skipped]) -> str:
    """The reason, with an ellipsis for each particular that is not the same throughout."""
    particulars = zip(*(_PARTICULARS.findall(each.reason) for each in group), strict=False)
    shared = (values[0] if len(set(values)) == 1 else "…" for values in particulars)
    return _PARTICULARS.sub(lambda _: next(shared, "…"), group[0].reason)


def _places(group: list[Skipped], language: str) -> list[str]:
    if len(group) <= _NAMED_IN_FULL:
        return [_place(each, language) for each in group]
    return [*_places(group[:_EXAMPLES], language), "…"]


def _place(skipped: Skipped, language: str) -> str:
    # Only the file's name: a published report must not show the author's disk.
    where = [Path(skipped.path).name] if skipped.path else []
    where += [translate("report.row", language, row=skipped.row)] if skipped.row is not None else []
    place = " ".join(where)
    return f"{skipped.site} ({place})" if skipped.site and place else skipped.site or place
