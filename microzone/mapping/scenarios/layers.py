"""Scenario earthquakes as map layers: the motion on the reference ground, plus the site's increment."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from microzone.errors import Notice
from microzone.executor import LOCAL, Executor
from microzone.file_names import file_name
from microzone.gis.grid import Grid
from microzone.gis.projection import to_degrees
from microzone.mapping.scenarios import notices as scenario_notices
from microzone.mapping.scenarios.facts import also_in, observed_facts, scenario_facts
from microzone.mapping.scenarios.motion import Mapped, mapped_motion
from microzone.mapping.scenarios.observed import condition
from microzone.mapping.scenarios.plan import ScenarioPlan, plan_scenarios
from microzone.mapping.scenarios.surface import Surface
from microzone.progress import Progress, silent
from microzone.project.schema import Project
from microzone.reference import SEISMIC_BEDROCK
from microzone.result import Layer, Observed
from microzone.scenario.earthquake import Earthquake
from microzone.scenario.site_response import own_amplifications
from microzone.sources.common.base import SiteValues


@dataclass(frozen=True)
class ScenarioLayers:
    layers: dict[str, Layer] = field(default_factory=dict)
    facts: dict[str, dict[str, Any]] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    sites: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["source", "site"]))
    """`source`, `site`, and what each site's spectrum does to each stochastic scenario's own spectrum; and
    each station's intensity in each observed earthquake."""
    observed: dict[str, Observed] = field(default_factory=dict)


def scenario_layers(
    project: Project,
    grid: Grid,
    layers: Mapping[str, Layer],
    sources: Mapping[str, SiteValues],
    *,
    reference_vs30: tuple[float, float] | None = None,
    executor: Executor = LOCAL,
    progress: Progress = silent,
) -> ScenarioLayers:
    """`reference_vs30` is the ground model's Vs30 for the reference ground, and its error as an increment."""
    increment, amplification = layers.get("increment"), layers.get("arias_amplification")
    reference = (increment.reference or SEISMIC_BEDROCK) if increment else None
    lon, lat = to_degrees(grid.crs, grid.x.mean(), grid.y.mean())
    plans = plan_scenarios(project, reference, sources, reference_vs30, (float(lon), float(lat)))
    if not plans or increment is None:
        return ScenarioLayers()
    mapped = Mapped.of(grid, increment.raster)
    path = layers["path"].raster if "path" in layers else None
    surface = Surface(project, mapped, increment, amplification, path, executor, progress)
    readings = {}
    made: dict[str, Layer] = {}
    facts, notices, intensities, tables = {}, scenario_notices.on_origin(plans), [], []
    for plan in plans:
        name, gain = plan.settings.name, plan.arias_gain(amplification.reference) if amplification else None
        observed = condition(plan, mapped, increment, sources, executor, progress) if plan.readings else None
        motion = observed.motion if observed else mapped_motion(plan, mapped, executor, progress)
        if plan.quake and plan.settings.method == "stochastic":
            tables.append(_site_table(plan, plan.quake, sources, executor))
            if amplification and gain is None and not observed:
                notices.append(scenario_notices.no_arias(plan, amplification))
        own = surface.layers(plan, motion, gain, observed.conditioned if observed else None)
        intensities.append(own[0])
        made |= {layer.name: layer for layer in own}
        cautions = scenario_notices.on_validity(plan, motion, mapped, own[0])
        facts[name] = scenario_facts(plan, motion, [layer.name for layer in own], cautions)
        if observed:
            facts[name] |= observed_facts(
                plan, observed, also_in(plan, project, sources), facts[name]["rows"]
            )
            notices += scenario_notices.on_readings(plan, observed)
            readings[name] = Observed(observed.readings, observed.skipped)
            tables.append(observed.stations.set_axis([own[0].name, f"{own[0].name}_sd"], axis=1))
        notices += [scenario_notices.named(plan.settings, caution) for caution in cautions]
    made["intensity_max"] = surface.maximum(intensities)
    sites = pd.concat(tables, axis=1).reset_index() if tables else ScenarioLayers().sites
    return ScenarioLayers(made, facts, tuple(notices), sites, readings)


def _site_table(
    plan: ScenarioPlan, quake: Earthquake, sources: Mapping[str, SiteValues], executor: Executor
) -> pd.DataFrame:
    """Against each source's own reference, like the band means beside which it goes."""
    keys, tasks = [], []
    for source in sources.values():
        for site, lon, lat in source.sites[["site", "lon", "lat"]].itertuples(index=False):
            if (curve := source.curves.get(site)) and curve.kind == "amplification":
                keys.append((source.name, site))
                place = (0, 0) if plan.settings.beneath_every_cell else (lon, lat)
                tasks.append((quake.geometry.surface_points(*place), curve.frequency_hz, curve.amplitude))
    name = file_name(plan.settings.name)
    return pd.DataFrame(
        list(executor.map(partial(own_amplifications, quake), tasks)),
        index=pd.MultiIndex.from_tuples(keys, names=["source", "site"]),
        columns=[f"scenario_increment_{name}", f"scenario_arias_amplification_{name}"] if tasks else [],
    )
