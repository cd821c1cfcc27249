"""The sentences that several outputs share. All are plain text, not markup."""

import math
from collections.abc import Mapping
from typing import Any

from microzone.errors import ValidityWarning
from microzone.messages import Message, translate
from microzone.project.schema import TOTAL, damage_name
from microzone.publish import styles
from microzone.publish.landmarks import landmarks
from microzone.result import Layer, Result
from microzone.sources.common.base import GROUND_PROPERTIES, MEASURED_KINDS

AREA_FLAGS = {
    "unmapped": "unmapped",
    "barely-mapped": "barely_mapped",
    "poorly-known": "mostly_poor",
    "none-counted": "none_counted",
}
"""The message in `outputs` for each word in the `flags` of a district or a geology unit."""


def percent(share: float) -> str:
    """A share from 0 to 1 in whole per cent. A little is not called none, nor most all."""
    if math.isnan(share):
        return "–"
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"


def signed(value: float, decimals: int) -> str:
    return f"{value:+z.{decimals}f}".replace("-", "−") if math.isfinite(value) else "–"


def spread(layer: Layer, sd: float, decimals: int = 2) -> str:
    """An error in the interpolated unit as a reader meets it: ±0.2, or ×/÷1.6 for a logarithm."""
    if math.isnan(sd):
        return "–"
    return f"×/÷{10**sd:.{decimals}f}" if layer.style.log else f"±{sd:.{decimals}f}"


def spread_in_words(layer: Layer, sd: float) -> Message:
    """The same for a sentence, whose reader may not know the sign ×/÷."""
    return (
        Message("outputs.factor", factor=10**sd) if layer.style.log else Message("outputs.plus_minus", sd=sd)
    )


def heading(layer: Layer, language: str) -> str:
    """A layer's title with its unit."""
    style = layer.style
    return translate(
        "outputs.heading", language, title=style.title.text(language), unit=style.unit.text(language)
    )


def reference(layer: Layer, language: str) -> str:
    """The ground that a layer is measured against. Empty for a layer that needs none."""
    if layer.reference is None:
        return ""
    return translate("outputs.against", language, ground=layer.reference.describe(language))


def expected_error(layer: Layer, language: str) -> str:
    """A layer's headline. Empty for one that has no standard deviation."""
    if layer.expected_error is None:
        return ""
    key = "outputs.error_of_ground" if layer.name in GROUND_PROPERTIES else "outputs.error_of_shaking"
    return translate(key, language, spread=spread_in_words(layer, layer.expected_error))


def own_pattern(result: Result, layer: Layer, language: str) -> str:
    """Empty unless the layer was scored on something other than what it maps."""
    if layer.fit is None or (layer.name in GROUND_PROPERTIES and not layer.proxy):
        return ""
    source = result.sources[layer.fit.leading_source]
    return (
        "" if source.kind in MEASURED_KINDS else translate("outputs.own_pattern", language, name=source.name)
    )


def no_skill(layer: Layer, language: str) -> str:
    """Empty unless the layer predicts left-out sites no better than their mean does."""
    if layer.fit is None or layer.fit.skilful:
        return ""
    return translate("outputs.unskilled", language, title=layer.style.title.text(language))


def weighting(result: Result, layer: Layer) -> Message:
    """What the means that rank the districts are weighted by."""
    name = result.project.weighting(layer.name)
    return Message("ranking.by_area") if name is None else Message("ranking.by_exposure", name=name)


def worst_classes(layer: Layer) -> Message:
    """What `worst_classes_km2` is the area of."""
    style = layer.style
    edges = style.edge_labels[style.worst_classes]
    if style.low_is_worse:
        return Message("ranking.worst_area", values=Message("layers.class_below", edge=edges[-1]))
    return Message("ranking.worst_area", values=Message("layers.class_from", edge=edges[0]))


def rough_counts(damaged: float, low: float, high: float, exposed: float) -> dict[str, str]:
    """To the second digit of the range's upper end, and a much smaller count to its own first digit."""

    def rounded(count: float, size: float) -> str:
        return f"{round(float(count), min(0, 1 - math.floor(math.log10(max(size, 1))))):,.0f}"

    counts = {"damaged": damaged, "low": low, "high": high}
    found = {key: rounded(count, min(max(high, damaged), 10 * count)) for key, count in counts.items()}
    return found | {"exposed": rounded(exposed, exposed)}


def district_damage(result: Result, layer: Layer, row: Mapping[Any, Any]) -> dict[str, str] | None:
    """A district's `rough_counts`, if the layer is one of damage that can be added up."""
    name = result.project.damage_layers.get(layer.name)
    if not (name and layer.scenario and (column := damage_name("damaged", name, layer.scenario)) in row):
        return None
    exposed = row[f"count_{name}"] - row[f"unmapped_{name}"]
    return rough_counts(row[column], row[f"{column}_low"], row[f"{column}_high"], exposed)


def damage_totals(result: Result, layer: Layer, language: str) -> list[str]:
    """For a layer of damage, its count on the whole map, and that of all the exposures together."""
    own = result.project.damage_layers.get(layer.name)
    if own is None or layer.scenario is None:
        return []
    totals, found = result.scenarios[layer.scenario]["damage"], []
    for name in filter(totals.get, dict.fromkeys([own, TOTAL])):
        counts = rough_counts(*(totals[name][key] for key in ("damaged", "low", "high", "exposed")))
        found.append(
            translate("damage.found" if name == own else "damage.together", language, name=name, **counts)
        )
        if name == own and (unmapped := totals[name]["unmapped"]) >= 0.5:
            found[-1] += translate("damage.unmapped", language, count=unmapped)
    return found or [translate("damage.no_total", language)]


def basis(result: Result, layer: Layer) -> Layer:
    """The layer whose pattern a layer has. A scenario's comes from the increment, errors included."""
    return result.layers["increment"] if styles.scenarios_of(result, layer) else layer


def from_ground_alone(result: Result) -> bool:
    """Whether the increment is the ground model's, with no measurement in it."""
    return result.ground is not None and result.main_layer.fit is None


def earthquakes(result: Result, layer: Layer, language: str) -> str:
    """Which earthquakes a layer is for. Empty for a scenario's, and for a property of the ground itself."""
    fit, main = layer.fit, result.main_layer.fit
    led_alike = fit is None or main is None or fit.leading_source == main.leading_source
    applies = layer is result.main_layer or (layer.reference is not None and led_alike)
    return result.earthquakes.text(language) if applies else ""


def scope(result: Result, layer: Layer, language: str) -> str:
    """The ground that a layer is measured against and the earthquakes that it is for, where it has them."""
    sentences = filter(None, [reference(layer, language), earthquakes(result, layer, language)])
    return translate("webmap.between_sentences", language).join(sentences)


def cautions(result: Result, layer: Layer, language: str) -> list[str]:
    """What a reader must see beside this layer: synthetic data, no skill, a proxy, the limits of its data."""
    fitted = basis(result, layer)
    lines = [
        translate("outputs.synthetic", language) if result.project.synthetic else "",
        no_skill(fitted, language),
    ]
    if fitted is result.main_layer and from_ground_alone(result):
        lines.append(translate("ground.alone", language))
    elif fitted.proxy:
        lines.append(translate("outputs.proxy", language, title=fitted.style.title))
    if fitted.fit is not None and fitted.name in ("increment", "arias_amplification"):
        # A notice that names a project key is advice to the map's author, which a reader cannot take.
        notices = result.sources[fitted.fit.leading_source].notices
        lines += [n.text(language) for n in notices if n.category is ValidityWarning and "`" not in n.en]
    if layer.name in result.project.damage_layers:
        lines.append(translate("damage.caution", language))
    for name in styles.scenarios_of(result, layer):
        lines += [caution[language] for caution in result.scenarios[name]["cautions"]]
    return [line for line in dict.fromkeys(lines) if line]


def limits(result: Result, language: str) -> list[str]:
    """What holds for all the maps of a result."""
    nonlinear = any(facts.get("nonlinear") for facts in result.scenarios.values())
    keys = ["outputs.linear_but_scenarios" if nonlinear else "outputs.linear", "outputs.estimates"]
    keys.append("outputs.unseen_ground" if result.ground is None else "outputs.modelled_ground")
    return [translate(key, language) for key in keys]


def credit(result: Result, language: str) -> str:
    """The credit for the project's data, and for the shorelines and towns. Empty if there is none."""
    names = "; ".join(
        filter(
            None, [result.project.credit, *(translate(key, language) for key in landmarks(result).credits)]
        )
    )
    return names and translate("outputs.credit", language, names=names)


def projection(result: Result, language: str) -> str:
    """The map's CRS and cell size. A CRS with no code is spelt out, so that it can be set up again."""
    crs = result.grid.crs
    if code := crs.to_authority(min_confidence=100):
        name = f"{crs.name} ({':'.join(code)})"
    elif (operation := crs.coordinate_operation) is None or crs.datum is None:
        name = crs.name
    else:
        given = [f"{each.name} {each.value:.10g}" for each in operation.params if each.value]
        name = f"{operation.method_name} ({'; '.join([crs.datum.name, *given])})"
    return translate("outputs.projection", language, crs=name, cell=f"{result.grid.cell_m:g}")
