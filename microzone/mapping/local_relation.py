"""Updating each H/V source's increments from the stations that stand among its points."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from microzone.arrays import Floats
from microzone.errors import ValidityWarning
from microzone.messages import Message, notice
from microzone.project.schema import Project
from microzone.site.hv import local, relation
from microzone.site.spectra.band_means import Band
from microzone.sources.common.base import MEASURED_KINDS, SiteValues
from microzone.sources.common.places import position_sd_m
from microzone.sources.hv.settings import HvSettings
from microzone.sources.hv.values import reference_shift

_USUAL_HEIGHT = 4.0
"""Stands for the heights of a survey that has none. The pairs then set how much a period tells."""


def with_local_relations(
    project: Project, sources: Mapping[str, SiteValues], xy: Mapping[str, Floats]
) -> dict[str, SiteValues]:
    """The sources, with those of H/V updated. `xy` holds each one's positions in metres."""
    updated = dict(sources)
    stations = [source for source in sources.values() if source.kind in MEASURED_KINDS]
    for settings in project.sources:
        if isinstance(settings, HvSettings) and settings.relation == "local":
            for layer, band_hz in settings.bands_hz.items():
                updated[settings.name] = _updated(updated[settings.name], layer, band_hz, stations, xy)
    return updated


def _updated(
    hv: SiteValues, layer: str, band_hz: Band, stations: list[SiteValues], xy: Mapping[str, Floats]
) -> SiteValues:
    assert hv.peaks is not None
    peaks, built_in, value = hv.peaks.loc[hv.sites["site"]], relation.built_in(layer), _values(hv, layer)
    periods_only = bool(np.isnan(value).all())
    rows = local.terms(peaks["f0_hz"], peaks["a0"].fillna(_USUAL_HEIGHT), band_hz)
    if periods_only:
        value = built_in.value(rows[:, :-1])
    used = np.isfinite(value)
    rows, value, point_xy = rows[used], value[used], xy[hv.name][used]
    # A source has one reference ground, and one that follows has taken that of its stations.
    stations = [each for each in stations if not hv.follows or each.reference == hv.reference]
    if not stations or len(value) < local.FEWEST_PAIRS:
        return hv
    source, pairs, observed = max(
        (_paired(each, layer, xy[each.name], point_xy) for each in stations), key=lambda found: len(found[2])
    )
    if len(observed) < local.FEWEST_PAIRS:
        return hv

    misfit = observed - pairs.of_points @ value
    found = local.correct(built_in, pairs, rows, point_xy, misfit)
    facts: dict[str, Any] = {
        "stations": source.name,
        "pairs": len(observed),
        "reach_m": round(pairs.reach_m),
        "error_of_mean": _left_out_rms(observed),
        "error_of_california": _left_out_rms(misfit),
        "error": float(np.sqrt(np.mean(found.left_out**2))),
    }
    if periods_only and not facts["error"] < facts["error_of_mean"]:
        return _reported(hv, layer, "hv.periods_tell_nothing", facts)
    value = value + found.change
    if periods_only:
        hv = replace(hv, reference=source.reference, proxies=hv.proxies | {layer}, follows=True)
    else:
        value += _to_own_ground(hv, source, layer, found.change, hv.sites["site"][used])
    sites = hv.sites.copy()
    sites.loc[used, layer] = value if layer == "increment" else 10**value
    sites.loc[used, f"{layer}_sd"] = found.sd
    sites.loc[used, f"{layer}_shared_sd"] = found.relation.shared_sd(rows)
    facts["change"] = dict(zip(local.TERMS, found.relation.coefficients.round(3).tolist(), strict=True))
    hv = replace(hv, sites=sites, details={**hv.details, "relation": "local"})
    return _reported(hv, layer, "hv.from_periods" if periods_only else "hv.local_relation", facts)


def _values(source: SiteValues, layer: str) -> Floats:
    """As a relation gives them: the increment, or log10 of Arias amplification."""
    values = source.sites[layer].to_numpy(float)
    return values if layer == "increment" else np.log10(values)


def _paired(
    source: SiteValues, layer: str, xy: Floats, point_xy: Floats
) -> tuple[SiteValues, local.Pairs, Floats]:
    values = _values(source, layer)
    known = np.isfinite(values) & (position_sd_m(source.sites) <= local.REACH_M[0])
    pairs = local.find_pairs(xy[known], point_xy)
    return source, pairs, pairs.of_stations @ values[known]


def _left_out_rms(values: Floats) -> float:
    """The error of predicting each value by the mean of the others."""
    return float(values.std() * len(values) / (len(values) - 1))


def _to_own_ground(
    hv: SiteValues, stations: SiteValues, layer: str, change: Floats, sites: pd.Series
) -> float:
    """Corrected values are against the stations' ground. With no tie to it, the level stays as it was."""
    if stations.reference.stated_vs_m_s and hv.reference.stated_vs_m_s:
        return reference_shift(layer, stations.reference.stated_vs_m_s, hv.reference.stated_vs_m_s)
    at_reference = (sites == hv.reference.site).to_numpy()
    return -float(change[at_reference].mean() if at_reference.any() else change.mean())


def _reported(hv: SiteValues, layer: str, key: str, facts: dict[str, Any]) -> SiteValues:
    """Both layers are in the details. One notice, on the increment, is enough."""
    warning = notice(ValidityWarning, "sites.of_source", source=hv.name, text=Message(key, **facts))
    notices = (*hv.notices, warning) if layer == "increment" else hv.notices
    return replace(hv, notices=notices, details={**hv.details, f"local_{layer}": facts})
