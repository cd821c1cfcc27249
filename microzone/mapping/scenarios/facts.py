"""How a scenario was computed, as numbers for summary.json and as words for the map and the report."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import reduce
from typing import Any

from microzone.errors import Notice, ValidityWarning
from microzone.gis.distance import distance_km
from microzone.gis.projection import wrapped
from microzone.mapping.scenarios.motion import MappedMotion, SimulatedMotion
from microzone.mapping.scenarios.observed import ObservedEarthquake
from microzone.mapping.scenarios.plan import ScenarioPlan
from microzone.messages import LANGUAGES, Message
from microzone.project.schema import Project
from microzone.scenario.earthquake import Earthquake
from microzone.scenario.exceedance import motion_sd
from microzone.scenario.grounds import method_ground
from microzone.scenario.high_cut import FILTERS, HighCut
from microzone.sources.common.base import SiteValues

_STATED = {
    "method",
    "magnitude",
    "depth_km",
    "event_type",
    "nonlinear",
    "beneath_every_cell",
    "simulated_share",
}
_SEGMENTS_LISTED = 3
_SAME_EPICENTRE_KM, _SAME_MAGNITUDE = 5.0, 0.5
"""About how far two catalogues, or JMA's magnitude and Mw, differ on one earthquake."""


def scenario_facts(
    plan: ScenarioPlan, motion: MappedMotion, layers: list[str], notices: list[Notice]
) -> dict[str, Any]:
    scenario, quake, beneath = plan.settings, plan.quake, plan.settings.beneath_every_cell
    facts: dict[str, Any] = {
        "layers": layers,
        **scenario.model_dump(include=_STATED),
        **_place(plan),
        "ground": method_ground(scenario).spelling,
        "reference_increment": plan.step.increment,
        "reference_increment_sd": plan.step.sd,
        "motion_sd": motion_sd(plan.settings),
    }
    event = {"magnitude": round(scenario.magnitude, 2), "type": _words(f"type_{scenario.event_type}")}
    rows = {
        "earthquake": _words("earthquake" if plan.written.event_type else "earthquake_assumed", **event),
        "hypocentre": _words("beneath") if beneath else _hypocentre(plan),
        "source": _source(plan),
        "method": _method(plan),
        "ground": _ground(plan),
        "soil": _words("soil_nonlinear" if scenario.nonlinear else "soil_linear"),
        "scatter": f"± {motion_sd(plan.settings):.2f}",
    }
    if quake:
        facts |= {
            "high_cut": quake.high_cut and asdict(quake.high_cut),
            "stress_drop_mpa": quake.stress_mpa,
            "subfaults": len(quake.subfaults.kinds),
        }
        q = "Q = {:g} f^{:g}".format(*scenario.q)
        rows |= {
            "stress": _stress(quake),
            "path": _words("volcanic_front", q=q) if quake.front else q,
            "high_cut": _high_cut(quake.high_cut),
        }
    if isinstance(motion, SimulatedMotion):
        facts |= {"nodes": motion.nodes.nodes, "interpolation_error": motion.error}
        rows["interpolation"] = _words(
            "interpolation", nodes=motion.nodes.nodes, error=max(motion.error, 0.01)
        )
    summary = _words(
        "summary_beneath" if beneath else "summary", **event, depth_km=scenario.depth_km, method=_method(plan)
    )
    return facts | {
        "summary": _texts(summary),
        "cautions": [_texts(each) for each in notices if each.category is ValidityWarning],
        "rows": _rows(rows),
    }


def observed_facts(
    plan: ScenarioPlan,
    observed: ObservedEarthquake,
    also_in_sources: list[str],
    rows: list[dict[str, Any]],
) -> dict[str, Any]:
    """What takes the place of a scenario's facts, whose `rows` these are, once it has readings."""
    scenario, table, covariance = plan.settings, observed.readings, observed.departure.kriging.covariance
    numbers: dict[str, Any] = {
        "readings": len(table),
        "felt": int((table["kind"] == "felt").sum()),
        "at_known_stations": int(table["station_term"].notna().sum()),
        "outliers": table["site"][table["flags"] == "outlier"].tolist(),
        "skipped": len(observed.skipped),
        "level": observed.level,
        "per_decade": float(observed.departure.kriging.coefficients[1]),
        "range_km": covariance.range_m / 1e3,
        "field_sd": covariance.field_variance**0.5,
        "noise_sd": observed.departure.noise_variance**0.5,
        "left_out_rmse": float(((table["intensity"] - table["expected"]) ** 2).mean() ** 0.5),
        "tested": int((table["with_map"].notna() & (table["flags"] == "")).sum()),
        "scatter": observed.scatter,
        "also_in_sources": also_in_sources,
    }
    event = {"magnitude": round(scenario.magnitude, 2), "type": _words(f"type_{scenario.event_type}")}
    own = {
        "earthquake": Message("observed.earthquake", **event),
        **{key: Message(f"observed.{key}", **numbers) for key in ("readings", "departure", "left_out")},
    }
    replaced = [_texts(_words(f"label_{key}")) for key in ("earthquake", "scatter")]
    summary = Message("observed.summary", **event, depth_km=scenario.depth_km, readings=len(table))
    return {
        "observed": numbers,
        "summary": _texts(summary),
        "rows": _rows(own) + [row for row in rows if row["label"] not in replaced],
    }


def also_in(plan: ScenarioPlan, project: Project, sources: Mapping[str, SiteValues]) -> list[str]:
    """The sources that hold the readings' own file, or an earthquake at its place and of its size."""
    scenario = plan.settings
    names = [
        each.name for each in project.sources if scenario.observed and each.path == scenario.observed.path
    ]
    for name, source in sources.items():
        lon, lat, magnitude = source.epicentres.T
        near = distance_km(scenario.lon, scenario.lat, lon, lat) <= _SAME_EPICENTRE_KM
        if (near & ~(abs(magnitude - scenario.magnitude) > _SAME_MAGNITUDE)).any():
            names.append(name)
    return list(dict.fromkeys(names))


def _rows(rows: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [{"label": _texts(_words(f"label_{key}")), "value": _texts(value)} for key, value in rows.items()]


def _place(plan: ScenarioPlan) -> dict[str, Any]:
    """What a map draws of the source, in lon and lat."""
    if plan.settings.beneath_every_cell:
        return {"lon": None, "lat": None, "epicentre": None, "fault": [], "outline": [], "trace": []}
    lon, lat, rectangles = plan.settings.lon, plan.settings.lat, plan.geometry.rectangles()
    return {
        "lon": lon,
        "lat": lat,
        "epicentre": [lon, lat],
        "fault": rectangles,
        "outline": plan.geometry.outline(),
        "trace": [ring[:2] for ring in rectangles],
    }


def _words(key: str, /, **values: object) -> Message:
    return Message(f"scenario.{key}", **values)


def _texts(words: Any) -> dict[str, str]:
    """A message or a notice in every language. A plain string is the same in all."""
    return {language: words if isinstance(words, str) else words.text(language) for language in LANGUAGES}


def _method(plan: ScenarioPlan) -> Message:
    if share := plan.settings.simulated_share:
        return _words("method_mixed", share=share)
    kind = "fault" if plan.geometry.planes else "point"
    return _words(f"method_{kind if plan.quake else plan.settings.method}")


def _hypocentre(plan: ScenarioPlan) -> Message:
    lon, lat = float(wrapped(plan.settings.lon)), plan.settings.lat
    place = f"{abs(lat):.3f}°{'NS'[lat < 0]} {abs(lon):.3f}°{'EW'[lon < 0]}"
    return _words("hypocentre", place=place, depth_km=plan.settings.depth_km)


def _source(plan: ScenarioPlan) -> Message:
    planes, segments = plan.geometry.planes, plan.settings.fault
    if not planes:
        return _words("point")
    length_km, top_km = sum(plane.length_km for plane in planes), min(plane.origin[2] for plane in planes)
    size = {"length_km": length_km, "width_km": plan.geometry.area_km2 / length_km, "top_km": top_km}
    if plan.settings.beneath_every_cell:
        return _words("vertical_fault", **size)
    if len(planes) > _SEGMENTS_LISTED:
        return _words("segments", count=len(planes), **size)
    each = [
        _words(
            "segment",
            length_km=plane.length_km,
            width_km=plane.width_km,
            top_km=plane.origin[2],
            strike=segment.strike,
            dip=segment.dip,
        )
        for plane, segment in zip(planes, segments, strict=True)
    ]
    return reduce(lambda first, second: _words("and", first=first, second=second), each)


def _ground(plan: ScenarioPlan) -> Message:
    ground, step = method_ground(plan.settings), plan.step
    if step.relation == "same":
        return _words("same_ground", ground=ground)
    amount = f"{step.increment:+.2f}".replace("-", "−") + (f" ± {step.sd:.2f}" if step.sd else "")
    relation = _words(f"step_{step.relation}", vs30=step.vs30_m_s)
    return _words("step", ground=ground, reference=plan.reference, amount=amount, relation=relation)


def _stress(quake: Earthquake) -> Message | str:
    stress, count = f"{quake.stress_mpa:.1f} MPa", sum(region.patch is not None for region in quake.regions)
    return _words("asperities", stress=stress, count=count) if count else stress


def _high_cut(cut: HighCut | None) -> Message:
    if cut is None:
        return _words("filter_none")
    name = next((name for name, known in FILTERS.items() if known == cut), "own")
    numbers = f"{cut.fmax_hz:g} Hz, {'s' if cut.shape == 'butterworth' else 'n'} = {cut.exponent:g}"
    return _words("filter", name=_words(f"filter_{name}"), numbers=numbers)
