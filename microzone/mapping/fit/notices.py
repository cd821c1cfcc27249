"""Warnings about what a fitted layer can and cannot be trusted for."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from microzone.errors import DataWarning, FitWarning, Notice
from microzone.gis import tiled
from microzone.gis.grid import Window
from microzone.mapping.fit.datasets import FEW_SITES
from microzone.mapping.fit.evidence import reliability
from microzone.mapping.fit.model import LEAST_RELIABILITY, Model
from microzone.mapping.fit.predictors import Predictor
from microzone.mapping.inputs.ground import PlacedGround
from microzone.mapping.inputs.survey import Survey
from microzone.messages import Message, first_names, notice
from microzone.result import Fit, Layer

_NOTED_BLANK, _NOTED_PART = 0.01, 0.05
"""The shares of a map worth a warning: one that is left blank, and one that rests on other inputs."""
_WEAK_GROUND = 0.25
"""A weight of the ground model far below the 0.55 to 0.95 that stations have shown."""


def fit_notices(layer: Layer, fit: Fit, model: Model, survey: Survey) -> list[Notice]:
    findings = [*_on_scores(fit), *_on_ties(fit, model, survey), *_on_ground(layer, model, survey)]
    if layer.name == "increment" and survey.ground:
        findings += _on_ground_model(fit, model, survey.ground)
    notices = [_of_layer(layer, each) for each in findings]
    suspects = fit.left_out[fit.left_out["suspect"]].sort_values("z", key=np.abs, ascending=False)["site"]
    if count := len(suspects):
        key = "fit.outlier" if count == 1 else "fit.outliers"
        found = notice(DataWarning, key, title=layer.style.title, count=count, names=first_names(suspects))
        notices.append(replace(found, subject=layer.name, finding="outliers"))
    return notices


def ground_alone_notices(layer: Layer, ground: PlacedGround, survey: Survey) -> list[Notice]:
    """For an increment that no site gives."""
    findings = _on_origins(ground)
    blank = 1 - tiled.count(layer.raster) / ground.land.sum()
    if survey.frame.settings.boundary and blank > _NOTED_BLANK:
        findings.append(Message("ground.blank", share=blank))
    return [_of_layer(layer, each) for each in findings]


def _of_layer(layer: Layer, finding: Message) -> Notice:
    """Two layers have the same finding if only its figures differ."""
    found = notice(FitWarning, "fit.of_layer", title=layer.style.title, finding=finding)
    names = [str(finding.values.get(each, "")) for each in ("source", "leader", "name")]
    rank = "check" if finding.values.get("level") else found.rank  # The whole map's level rests on it.
    return replace(found, rank=rank, subject=layer.name, finding=" ".join([finding.key, *names]))


def _on_scores(fit: Fit) -> list[Message]:
    findings = []
    if apart := fit.apart:
        errors = {"error": apart.loo_rmse, "mean_error": apart.mean_rmse}
        findings.append(Message("fit.co_located", sites=fit.n, places=apart.n, **errors))
    if not fit.skilful:
        scores = fit.apart if fit.apart and not fit.apart.skilful else fit
        findings.append(Message("fit.no_skill", error=scores.loo_rmse, mean_error=scores.mean_rmse))
    if fit.n < FEW_SITES:
        findings.append(Message("fit.few_sites", count=fit.n))
    elif fit.coverage_90 < min(0.85, 0.9 - 2 * math.sqrt(0.09 / fit.n)):
        findings.append(Message("fit.low_coverage", share=fit.coverage_90))
    return findings


def _on_ties(fit: Fit, model: Model, survey: Survey) -> list[Message]:
    findings = []
    observations, lead = model.kriging.observations, fit.leading_source
    for number, dataset in list(enumerate(model.input.datasets))[1:]:
        name, anchor = dataset.source.name, model.input.anchor
        own, others = (
            observations.xy[observations.source == number],
            observations.xy[observations.source < number],
        )
        gap_m = KDTree(others).query(own)[0].min()
        level = Message("fit.level_rests") if anchor.dataset == number else ""
        tied = anchor.steps[0] is not None and anchor.steps[number] is not None
        if not tied and gap_m > min(
            fit.range_m, max(survey.frame.reach_m(others), survey.frame.reach_m(own))
        ):
            findings.append(Message("fit.too_far_to_tie", source=name, km=gap_m / 1000, level=level))
        elif reliability(model.kriging.covariance, number) < LEAST_RELIABILITY:
            key = "fit.untested" if fit.ties[name].correlation is None else "fit.disagrees"
            findings.append(Message(key, source=name, leader=lead, level=level))
    return findings


def _on_ground(layer: Layer, model: Model, survey: Survey) -> list[Message]:
    findings = []
    frame, cells = survey.frame, tiled.count(layer.raster)
    if frame.boundary and (blank := 1 - cells / frame.may_be_mapped.sum()) > _NOTED_BLANK:
        findings.append(Message("fit.blank", share=blank))
    findings += [Message("fit.unused", name=name) for name in model.unused]
    for predictor in model.predictors:
        if predictor.kind in ("terrain", "ground") and predictor is not model.ground:
            continue
        unknown = sum(
            np.count_nonzero(_unknown(predictor, w) & ~np.isnan(layer.raster[w])) for w in frame.windows
        )
        if (share := unknown / cells) > _NOTED_PART:
            name = predictor.name if predictor.kind == "covariate" else Message(f"fit.{predictor.kind}")
            findings.append(Message("fit.partly_unknown", name=name, share=share))
    return findings


def _on_ground_model(fit: Fit, model: Model, ground: PlacedGround) -> list[Message]:
    if model.ground is None or fit.ground is None:
        return [Message("ground.no_site" if fit.method == "kriging" else "ground.needs_kriging")]
    findings = _on_origins(ground)
    if fit.ground.weight < _WEAK_GROUND:
        findings.append(Message("ground.disagrees", weight=fit.ground.weight))
    return findings


def _on_origins(ground: PlacedGround) -> list[Message]:
    cells = np.bincount(tiled.known(ground.origin).astype(np.intp))
    return [Message("ground.mixed")] if cells.max() < (1 - _NOTED_PART) * cells.sum() else []


def _unknown(predictor: Predictor, window: Window) -> np.ndarray:
    values = predictor.raster[window]
    return values < 0 if predictor.kind == "geology" else np.isnan(values)
