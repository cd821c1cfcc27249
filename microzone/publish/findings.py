"""A result summarised for a reader: the findings in sentences, the legend's rows and the ranking."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from microzone.catalogue import percentiles
from microzone.gis.tiled import count, extremes, parts
from microzone.messages import Message, translate
from microzone.publish import styles, wording
from microzone.publish.once import once
from microzone.result import Layer, Result

_NAMED_DISTRICTS = 3
_LEAST_RATIO_TOLD = 1.05
"""A smaller ratio of shaking would be printed as 1.0."""


@dataclass(frozen=True)
class ClassRow:
    label: str
    colour: str
    share: float
    """Of the mapped area."""
    probability: float = np.nan
    """That ground shown in this class is in it. Only the zoned layer has one."""
    counts: dict[str, float] = field(default_factory=dict)


def chapters(result: Result) -> list[tuple[Layer, list[Layer]]]:
    """Each layer that gets a full map, with those shown small beside it.

    Those are a scenario's probabilities, and all but the first of the layers that explain the increment.
    """
    found: list[tuple[Layer, list[Layer]]] = []
    for layer in result.layers.values():
        if layer.name.startswith("probability_") or (layer.part_of and found[-1][0].part_of):
            found[-1][1].append(layer)
        # The maximum over one scenario is that scenario again.
        elif layer.name != "intensity_max" or len(result.scenarios) > 1:
            found.append((layer, []))
    return found


@once
def class_rows(result: Result, layer: Layer) -> list[ClassRow]:
    """The legend, from the highest class on the map down to the lowest."""
    style, size = layer.style, len(layer.style.breaks) + 1
    probability = np.full(size, np.nan)
    names = [each.name for each in result.project.exposure]
    area: np.ndarray
    counts = {}
    if layer is styles.zoned_layer(result):
        zones = result.zones
        total = partial(np.bincount, zones["class"] - 1, minlength=size)
        area = total(zones["area_km2"])
        probability = total(zones["area_km2"] * zones["probability"]) / np.where(area > 0, area, np.nan)
        counts = {name: total(zones[f"count_{name}"]) for name in names}
    else:
        classes = (style.classify(part[~np.isnan(part)]) for part in parts(layer.raster))
        area = np.sum([np.bincount(each, minlength=size) for each in classes], axis=0)
        for name in names:
            columns = style.class_columns(f"{layer.name}_count_{name}")
            if result.districts is not None and columns[0] in result.districts:
                heading = translate("outputs.in_districts", result.project.language, name=name)
                counts[heading] = result.districts[columns].sum().to_numpy()
    labels, colours, shown = (
        style.class_labels(result.project.language),
        style.class_colours,
        area.nonzero()[0],
    )
    return [
        ClassRow(
            labels[k], colours[k], area[k] / area.sum(), probability[k], {n: c[k] for n, c in counts.items()}
        )
        for k in range(shown[-1], shown[0] - 1, -1)
    ]


@once
def colours_shown(layer: Layer) -> list[str]:
    """Those of the classes from the layer's lowest value to its highest."""
    lowest, highest = layer.style.classify(np.array(extremes(layer.raster)))
    return layer.style.class_colours[lowest : highest + 1]


def legend_ends(layer: Layer, language: str) -> tuple[str, str]:
    """What the top and the bottom of a legend mean. Classes with names of their own need neither."""
    style = layer.style
    return ("", "") if style.labels else (style.high.text(language), style.low.text(language))


@once
def poor_share(result: Result, layer: Layer) -> float:
    """How much of the mapped area is poorly known."""
    sd, poor_sd = styles.hatching_limit(result, layer)
    return 0.0 if sd is None else count(sd, lambda values: values > poor_sd) / max(count(sd), 1)


def has_blanks(result: Result, layer: Layer) -> bool:
    """Whether so much of a district is unmapped that the legend must explain the blank."""
    flags = [] if result.districts is None else result.districts.get(f"{layer.name}_flags", [])
    return any("mapped" in each for each in flags)


def ranking(result: Result, layer: Layer) -> pd.DataFrame:
    """The districts, worst first by a layer and the barely mapped last, with that `mean` and its `flags`."""
    assert result.districts is not None
    mean, flags = (result.districts[column] for column in result.project.ranking_columns(layer.name))
    severity = np.round(mean if layer.style.low_is_worse else -mean, 6)
    order = np.lexsort((severity, mean.isna() | flags.str.contains("mapped")))
    return pd.DataFrame(result.districts).assign(mean=mean, flags=flags).iloc[order]


def leading_districts(result: Result, layer: Layer) -> pd.DataFrame:
    """The mostly mapped rows of `ranking`, with `poorly_known`.

    Empty where the map has no skill, or only explains another, since the order would mislead.
    """
    if result.districts is None or layer.part_of or wording.no_skill(wording.basis(result, layer), "en"):
        return pd.DataFrame({"name": [], "mean": [], "poorly_known": []})
    table = ranking(result, layer).dropna(subset="mean")
    table = table[~table["flags"].str.contains("mapped")]
    return table.assign(poorly_known=table["flags"].str.contains("poorly-known"))


@once
def sentences(result: Result, layer: Layer) -> list[str]:
    """What a layer shows, where it is worst and how sure that is, in plain sentences."""
    language = result.project.language
    low, middle, high = percentiles(layer.raster, [5, 50, 95])
    totals = wording.damage_totals(result, layer, language)
    paragraphs = [
        [] if totals else _levels(result, layer, low, middle, high),
        _worst_districts(result, layer) if layer.style.number(low) != layer.style.number(high) else [],
        _uncertainty(result, layer, low, high),
    ]
    return totals + ["".join(message.text(language) for message in each) for each in paragraphs if each]


def _levels(result: Result, layer: Layer, low: float, middle: float, high: float) -> list[Message]:
    style = layer.style
    if style.labels:
        rows = class_rows(result, layer)
        top, usual = rows[0], max(rows, key=lambda row: row.share)
        first = Message("outputs.found_top_class", label=top.label, share=wording.percent(top.share))
        more = Message("outputs.found_usual_class", label=usual.label, share=wording.percent(usual.share))
        return [first] if usual is top else [first, more]
    numbers = {"low": style.number(low), "middle": style.number(middle), "high": style.number(high)}
    if numbers["low"] == numbers["high"]:
        return [Message("outputs.found_flat", title=style.title, unit=style.unit, **numbers)]
    if layer.name != "increment" or layer.reference is None:
        return [Message("outputs.found_range", title=style.title, unit=style.unit, **numbers)]
    key = "outputs.found_higher" if low >= 0 else "outputs.found_increment"
    found = [Message(key, ground=layer.reference.describe(result.project.language), **numbers)]
    # Intensity is twice the logarithm of the amplitude.
    if (ratio := 10 ** ((high - low) / 2)) >= _LEAST_RATIO_TOLD and not wording.no_skill(layer, "en"):
        found.append(Message("outputs.found_ratio", ratio=f"{ratio:.1f}"))
    return found


def _worst_districts(result: Result, layer: Layer) -> list[Message]:
    language = result.project.language
    names = [
        translate(
            "outputs.named_poor" if row.poorly_known else "outputs.named",
            language,
            name=row.name,
            value=layer.style.number(row.mean) + ("%" if layer.style.unit.en == "%" else ""),
        )
        for row in leading_districts(result, layer).head(_NAMED_DISTRICTS).itertuples()
    ]
    key = "outputs.found_lowest" if layer.style.low_is_worse else "outputs.found_highest"
    listed, by = translate("outputs.comma", language).join(names), wording.weighting(result, layer)
    return [Message(key, names=listed, by=by)] if len(names) > 1 else []


def _uncertainty(result: Result, layer: Layer, low: float, high: float) -> list[Message]:
    if layer.expected_error is None:
        return []
    margin = ndtri(0.95) * layer.expected_error
    headline = wording.expected_error(layer, result.project.language)
    found = [Message("outputs.found_error", headline=headline, spread=wording.spread_in_words(layer, margin))]
    if layer.fit and layer.fit.skilful and 2 * margin > np.ptp(layer.style.interpolated([low, high])):
        found.append(Message("outputs.found_tendency"))
    if share := poor_share(result, layer):
        found.append(Message("outputs.found_poor", share=wording.percent(share)))
    return found
