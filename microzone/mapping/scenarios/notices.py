"""Warnings where a scenario leaves the range in which its relations are known to hold."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from microzone.errors import DataWarning, FitWarning, Notice, ValidityWarning
from microzone.mapping.scenarios.motion import Mapped, MappedMotion, SimulatedMotion
from microzone.mapping.scenarios.observed import ObservedEarthquake
from microzone.mapping.scenarios.plan import ScenarioPlan
from microzone.messages import first_names, notice
from microzone.result import Layer
from microzone.scenario import validity
from microzone.scenario.settings import ScenarioSettings

_WORST_INTERPOLATION = 0.1
"""The step in which intensity is reported."""
_ODD_LEVEL = 1.5
"""Over three times the scatter between earthquakes."""


def on_origin(plans: Sequence[ScenarioPlan]) -> list[Notice]:
    """Where the high-cut filter was chosen without knowing what the amplification holds."""
    if not any(plan.quake and plan.anchors and plan.settings.high_cut is None for plan in plans):
        return []
    first, *others = plans[0].anchors
    if first.origin is None and first.kind in ("spectra", "increments"):
        return [notice(ValidityWarning, "scenario.unknown_origin", name=first.name)]
    return [
        notice(ValidityWarning, "scenario.mixed_origins", first=first.name, other=other.name)
        for other in others
        if (other.origin == "small-earthquakes") != (first.origin == "small-earthquakes")
    ]


def no_arias(plan: ScenarioPlan, amplification: Layer) -> Notice:
    remediable = amplification.reference in (None, plan.reference)
    return named(
        plan.settings, notice(DataWarning, "scenario.no_arias_step" if remediable else "scenario.no_arias")
    )


def on_validity(plan: ScenarioPlan, motion: MappedMotion, mapped: Mapped, intensity: Layer) -> list[Notice]:
    scenario, notices = plan.settings, list(plan.notices)
    if not scenario.nonlinear:
        parts = (intensity.raster[window] for window in mapped.windows)
        counts = [(np.sum(part >= validity.NONLINEAR_INTENSITY), np.sum(np.isfinite(part))) for part in parts]
        strong, cells = np.sum(counts, axis=0)
        if strong:
            notices.append(
                notice(ValidityWarning, "scenario.linear", percent=math.ceil(100 * strong / cells))
            )
    if plan.step.relation == "usual" and not plan.readings:
        notices.append(notice(ValidityWarning, "scenario.usual_ground", vs30=plan.step.vs30_m_s))
    distance_km = np.zeros(1) if scenario.beneath_every_cell else mapped.distances_km(plan.geometry)
    notices += validity.band_cautions(scenario, distance_km)
    notices += validity.source_cautions(plan.written, scenario, plan.geometry, distance_km)
    if isinstance(motion, SimulatedMotion) and motion.error > _WORST_INTERPOLATION:
        notices.append(notice(FitWarning, "scenario.coarse", error=motion.error))
    return notices


def on_readings(plan: ScenarioPlan, observed: ObservedEarthquake) -> list[Notice]:
    assert plan.readings
    notices, table = list(plan.readings.notices), observed.readings
    if count := len(observed.skipped):
        key = "inputs.skipped_one" if count == 1 else "inputs.skipped"
        notices.append(notice(DataWarning, key, source=plan.settings.name, count=count, names=""))
    if len(wild := table[table["flags"] == "outlier"]):
        each = (f"{row.site} ({row.intensity - row.expected:+.1f})" for row in wild.itertuples())
        notices.append(
            named(plan.settings, notice(DataWarning, "observed.outliers", names=first_names(each)))
        )
    if abs(off := observed.level) > _ODD_LEVEL:
        notices.append(named(plan.settings, notice(DataWarning, "observed.odd_level", off=off)))
    return notices


def named(scenario: ScenarioSettings, warning: Notice) -> Notice:
    texts = notice(warning.category, "scenario.named", name=scenario.name, text=warning).texts
    return replace(warning, texts=texts, subject=scenario.name, finding=warning.en)
