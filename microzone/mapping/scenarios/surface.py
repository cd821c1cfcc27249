"""A scenario's rasters at the surface, made a window at a time from the mapped cells alone."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from microzone.arrays import Floats
from microzone.catalogue import Text, layer_style
from microzone.executor import Executor
from microzone.file_names import file_name
from microzone.gis.grid import Window
from microzone.gis.tiled import Raster, blank
from microzone.mapping.scenarios.motion import Mapped, MappedMotion
from microzone.mapping.scenarios.names import PROBABILITIES
from microzone.mapping.scenarios.plan import ScenarioPlan
from microzone.messages import Message
from microzone.progress import Progress, tracked
from microzone.project.schema import Project
from microzone.result import Layer
from microzone.scenario.exceedance import between_earthquakes_sd, exceedance_percent, motion_sd
from microzone.scenario.grounds import GroundStep, step_to_firm
from microzone.scenario.nonlinear import surface_intensity
from microzone.scenario.settings import Scenario

Cells = NDArray[np.float32]

_FAINTEST = -3.0
"""The intensity of about 0.01 gal. The formulas go lower, and mean nothing there."""
_FAINTEST_ARIAS_M_S = 1e-6


@dataclass(frozen=True)
class Conditioned:
    """What the readings of an earthquake make of its scenario."""

    departure: Raster
    """To be added to the motion."""
    sd: Raster
    shared_sd: float
    poor_sd: float


@dataclass(frozen=True)
class Surface:
    """The map's ground, on which each scenario's layers are made."""

    project: Project
    mapped: Mapped
    increment: Layer
    arias_amplification: Layer | None
    path: Raster | None
    executor: Executor
    progress: Progress
    _sds: dict[tuple[str, float], Raster] = field(default_factory=dict)
    """Scenarios with the same uncertainty share its raster."""

    def layers(
        self,
        plan: ScenarioPlan,
        motion: MappedMotion,
        arias_step: float | None,
        conditioned: Conditioned | None = None,
    ) -> list[Layer]:
        """The intensity, its probabilities and, given the step to its ground, the Arias intensity."""
        amplification = None if arias_step is None else self.arias_amplification
        sites = [self.increment.raster] + ([amplification.raster] if amplification else [])
        rasters, windows, has_arias = [self._blank() for _ in sites], self.mapped.windows, False
        # Crustal earthquakes have a regional Q instead, and the path only worsens them.
        path = None if plan.settings.event_type == "crustal" else self.path
        added = conditioned.departure if conditioned else path
        tasks = ((w, None if added is None else added[w], [site[w] for site in sites]) for w in windows)
        parts = self.executor.map(partial(_shaken, motion, plan.settings, plan.step, arias_step), tasks)
        stage = f"Surface intensity of {plan.settings.name}"
        for part, window in zip(tracked(parts, len(windows), stage, self.progress), windows, strict=True):
            for raster, values in zip(rasters, part, strict=True):
                raster[window] = values
            has_arias |= bool(np.isfinite(part[1:]).any())
        intensity = self._with_sd(self._layer("intensity", plan, rasters[0]), plan, self.increment)
        if conditioned:
            sd, shared, poor = conditioned.sd, conditioned.shared_sd, conditioned.poor_sd
            intensity = replace(intensity, sd_raster=sd, shared_sd=shared, poor_sd=poor)
        layers = [intensity, *(self._probability(entry, plan, intensity) for entry in PROBABILITIES)]
        if amplification and has_arias:
            # Intensity and log10 of the Arias intensity are both twice log10 of an amplitude.
            layers.append(self._with_sd(self._layer("arias", plan, rasters[1]), plan, amplification))
        return layers

    def maximum(self, intensities: list[Layer]) -> Layer:
        """The highest of the scenarios, with the uncertainty of the one that governs each cell."""
        first = intensities[0]
        values, sd = first.raster, first.sd_raster
        if len(intensities) > 1:
            values = self._blank()
            sd = sd if all(layer.sd_raster is sd for layer in intensities) else self._blank()
            for window in self.mapped.windows:
                each = np.array([layer.raster[window] for layer in intensities])
                values[window] = each.max(axis=0)
                if sd is not None and sd is not first.sd_raster:
                    sds = np.array([layer_sd(layer, window) for layer in intensities])
                    sd[window] = np.take_along_axis(sds, each.argmax(axis=0)[None], axis=0)[0]
        # `[layers.intensity]` recolours the maximum too, but does not rename it.
        own = self.project.layers.get("intensity", {})
        own = {key: value for key, value in own.items() if key not in ("title", "explanation")}
        style = layer_style("intensity_max", own | self.project.layers.get("intensity_max", {}))
        poor_sd = max(layer.poor_sd for layer in intensities)
        return Layer("intensity_max", style.fitted_to(values), values, sd, None, poor_sd, first.proxy)

    def _probability(self, entry: str, plan: ScenarioPlan, intensity: Layer) -> Layer:
        values = self._blank()
        for window in self.mapped.windows:
            values[window] = exceedance_percent(
                intensity.raster[window], layer_sd(intensity, window), PROBABILITIES[entry]
            )
        return replace(self._layer(entry, plan, values), proxy=intensity.proxy)

    def _blank(self) -> Raster:
        return blank(self.mapped.grid.shape)

    def _layer(self, entry: str, plan: ScenarioPlan, values: Raster) -> Layer:
        name, kind = plan.settings.name, entry.partition("_")[0]
        words, quake = {}, Text.model_validate(name)
        if plan.readings:
            words["explanation"] = Text.of(Message(f"observed.explanation_{kind}"))
            words |= {"title": Text.of(Message("observed.intensity"))} if kind == "intensity" else {}
            quake = Text.of(
                Message("observed.short" if kind == "probability" else "observed.title", name=name)
            )
        style = (
            layer_style(entry, words | self.project.layers.get(entry, {})).fitted_to(values).qualified(quake)
        )
        return Layer(f"{entry}_{file_name(name)}", style, values, None, None, scenario=name)

    def _with_sd(self, layer: Layer, plan: ScenarioPlan, site: Layer) -> Layer:
        """The errors of the motion, of the step between grounds and of the site are independent."""
        rest = math.hypot(motion_sd(plan.settings), plan.step.sd)
        if (site.name, rest) not in self._sds:
            sd = self._sds[site.name, rest] = self._blank()
            for window in self.mapped.windows:
                sd[window] = np.where(
                    np.isnan(layer.raster[window]), np.nan, np.hypot(layer_sd(site, window), rest)
                )
        poor_sd = math.hypot(site.poor_sd, rest)
        shared = math.hypot(between_earthquakes_sd(plan.settings), plan.step.sd, shared_sd(site))
        sd = self._sds[site.name, rest]
        return replace(layer, sd_raster=sd, poor_sd=poor_sd, proxy=site.proxy, shared_sd=shared)


def shared_sd(layer: Layer) -> float:
    """The part of a site layer's error that all cells have in common."""
    return layer.fit.shared_sd if layer.fit else layer.shared_sd


def layer_sd(layer: Layer, window: Window | tuple[NDArray, NDArray]) -> Cells:
    """A layer without a standard deviation per cell has its leave-one-out error everywhere."""
    if layer.sd_raster is not None:
        return layer.sd_raster[window]
    return np.array(layer.fit.loo_rmse if layer.fit else 0, np.float32)


def surface_of(scenario: Scenario, step: GroundStep, motion: Floats, increment: NDArray) -> Floats:
    """The intensity at the surface, from that on the method's ground."""
    linear = motion + step.increment + increment
    return surface_intensity(linear, motion + step_to_firm(scenario)) if scenario.nonlinear else linear


def _shaken(
    motion: MappedMotion,
    scenario: Scenario,
    step: GroundStep,
    arias_step: float | None,
    task: tuple[Window, Cells | None, list[Cells]],
) -> Cells:
    """A window's intensity and Arias intensity, from what is added to its motion and from its site layers."""
    window, added, (increment, *amplification) = task
    wanted = np.isfinite(increment)
    found = np.full((1 + len(amplification), *wanted.shape), np.nan, np.float32)
    ground = motion.on(window, wanted) + (0 if added is None else added[wanted])
    intensity = surface_of(scenario, step, ground[0], increment[wanted])
    found[0, wanted] = np.maximum(intensity, _FAINTEST)
    if amplification:
        yielded = intensity - (ground[0] + step.increment + increment[wanted])
        arias = amplification[0][wanted] * 10 ** (ground[1] + arias_step + yielded)
        found[1, wanted] = np.maximum(arias, _FAINTEST_ARIAS_M_S)
    return found
