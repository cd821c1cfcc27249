"""Which sources make each layer, and which of them leads."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from microzone.catalogue import LayerStyle, layer_style
from microzone.errors import DataWarning, InputError, InputErrors, Notice, ValidityWarning
from microzone.ground.model import REFERENCE_M_S
from microzone.mapping.fit.anchors import Anchor, default_reference, find_anchor
from microzone.mapping.fit.datasets import (
    FEWEST_PLACES,
    Dataset,
    at_sites,
    datasets_of,
    leader_of,
    unfit_to_lead,
)
from microzone.mapping.fit.path import path_share
from microzone.mapping.inputs.frame import Frame
from microzone.mapping.inputs.ground import PlacedGround
from microzone.mapping.inputs.period_bands import band_styles
from microzone.messages import Message, notice
from microzone.project.schema import Project
from microzone.reference import REGIONAL_MEAN, UNSTATED, Reference
from microzone.sources.common.base import VALUE_COLUMNS, SiteValues

_RELATIVE_LAYERS = ("increment", "arias_amplification", "peak_amplification")


@dataclass(frozen=True)
class LayerInput:
    name: str
    style: LayerStyle
    datasets: tuple[Dataset, ...]
    """The layer is scored on the first."""
    anchor: Anchor
    has_path: bool = False
    """Whether the first is to give up what its earthquakes' paths share."""


@dataclass(frozen=True)
class LayerPlan:
    """The layers that a project's sources and ground support."""

    reference: Reference
    fitted: tuple[LayerInput, ...]
    from_ground_alone: bool
    """Whether no source gives increments, so that the ground model does."""
    tied: bool
    """Whether the fit will tell what Vs30 the increment's reference ground stands for."""
    notices: tuple[Notice, ...]

    @property
    def names(self) -> list[str]:
        return ["increment"] * self.from_ground_alone + [layer.name for layer in self.fitted]


def plan_layers(
    project: Project, sources: Mapping[str, SiteValues], frame: Frame, ground: PlacedGround | None
) -> LayerPlan:
    # Landforms give a ground model unasked, but add no layer to a survey of periods.
    stand_in = ground if project.has_ground or not project.sources else None
    supported, notices = _supported(project, sources, frame, stand_in is not None)
    relative_layers = (*_RELATIVE_LAYERS, *project.band_layers)
    relative = next((supported[name][1] for name in relative_layers if name in supported), ())
    reference = project.map.reference or default_reference(relative, list(sources))
    tied = alone = "increment" not in supported and stand_in is not None
    if alone:
        reference = _reference_of_ground(project)
        notices.append(notice(ValidityWarning, "ground.alone"))
    fitted = []
    for name, (style, datasets) in supported.items():
        anchor, has_path = Anchor(None, (None,) * len(datasets)), False
        grounded = ground is not None and bool(
            np.isfinite(at_sites(datasets, ground.increment.at_sites)).any()
        )
        if name in relative_layers:
            anchor = find_anchor(name, style, datasets, reference, grounded, notices)
        if name == "increment":
            tied, has_path = anchor.tied or grounded, project.model.path and path_share(datasets[0]) > 0
        if has_path:
            notices.append(notice(ValidityWarning, "ground.path" if ground else "ground.path_without_ground"))
        fitted.append(LayerInput(name, style, datasets, anchor, has_path))
    if relative and reference == UNSTATED:
        notices.append(notice(DataWarning, "reference.none_stated"))
    return LayerPlan(reference, tuple(fitted), alone, tied, tuple(notices))


def _supported(
    project: Project, sources: Mapping[str, SiteValues], frame: Frame, ground_stands_in: bool
) -> tuple[dict[str, tuple[LayerStyle, tuple[Dataset, ...]]], list[Notice]]:
    """The layers that some source can lead, each with its datasets. The leader comes first."""
    supported, notices, refusals = {}, [], []
    styles = {name: layer_style(name, project.layers.get(name)) for name in VALUE_COLUMNS}
    for name, style in (styles | band_styles(project)).items():
        datasets = datasets_of(sources, name, style.log, frame)
        then = Message("fit.ground_instead" if ground_stands_in and name == "increment" else "fit.not_mapped")
        if leader := leader_of(datasets):
            supported[name] = style, (leader, *(dataset for dataset in datasets if dataset is not leader))
            then = Message("fit.led_by", source=leader.source.name)
        if datasets and (reason := unfit_to_lead(datasets[0])):
            first, title = datasets[0].source.name, style.title
            why = notice(DataWarning, "fit.cannot_lead", title=title, source=first, reason=reason, then=then)
            notices.append(replace(why, subject=name, finding=f"{first} {reason} {then}"))
            path = next(settings.path for settings in project.sources if settings.name == first)
            remedy = f"A map needs differing values at {FEWEST_PLACES} or more places."
            refusals.append(InputError(f"The source {first!r} {reason}", remedy, path))
    if not supported and not ground_stands_in:
        causes = " ".join(each.en for source in sources.values() for each in source.notices)
        nothing = InputError("No site has a value that can be mapped", causes, project.sources[0].path)
        raise InputErrors(refusals[:1] or [nothing])
    return supported, notices


def _reference_of_ground(project: Project) -> Reference:
    """For a map of the ground model alone."""
    reference = project.map.reference or Reference("velocity", REFERENCE_M_S)
    if not (reference.stated_vs_m_s or reference == REGIONAL_MEAN):
        problem = f"With no measured increments, nothing ties the map to {reference.describe()}"
        raise InputError(problem, 'Set `reference` in [map] to a velocity or "regional-mean".')
    return reference
