"""What a reviewer needs to know of a fitted layer: scores, ties, effects and the variogram."""

import math

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from microzone.geostat.cross_validation import Folds, block_width_m, by_block, by_place
from microzone.geostat.observations import UnitCoding
from microzone.geostat.reach import spacing_m
from microzone.geostat.scores import Scores, score, suspect, variogram
from microzone.mapping.fit.datasets import at_sites
from microzone.mapping.fit.model import Model
from microzone.mapping.fit.predictors import SHARE_OF_WEIGHT, ground_weight
from microzone.mapping.inputs.survey import Survey
from microzone.result import Fit, GroundFit, Tie

_ALWAYS_NEAR_M = 500.0
"""Borings stand in tight clusters, whose spacing would leave no station near any of them."""
_FEWEST_PAIRS = 8
_UNIFORM_GROUND = 0.05
"""Sites whose ground differs by less than this increment cannot show its weight."""
_CO_LOCATED = 0.85
"""A survey with fewer places than this share of its sites is scored by place too."""


def describe_fit(model: Model, survey: Survey, method: str) -> Fit:
    datasets, covariance = model.input.datasets, model.kriging.covariance
    leading = model.kriging.observations.leading
    left_out = model.cross_validation
    sd = np.sqrt(left_out.variance)
    scores = score(model.aligned[leading], left_out.value[leading], sd[leading])
    # Stations are predicted with the proxies beside them. A proxy's pattern is predicted with none.
    xy = datasets[0].xy if datasets[0].role == "measured" else model.kriging.sites.xy
    folds = by_block(xy, block_m := block_width_m(datasets[0].xy, survey.frame.some_cells(datasets[0].xy)))
    co_located = 3 <= folds.scored[: scores.n].sum() <= _CO_LOCATED * scores.n
    apart = _held_out_scores(model, folds.places) if co_located else None
    blocks = None if model.deterministic else _held_out_scores(model, folds)
    z = (model.aligned - left_out.value) / sd
    sites = pd.DataFrame(
        {"observed": model.aligned, "predicted": left_out.value, "sd": sd, "z": z, "suspect": suspect(z)},
        index=np.concatenate([dataset.rows for dataset in datasets]),
    )
    sites = pd.concat(dataset.listed for dataset in datasets).join(sites, on="row").drop(columns="row")
    ties = [_tie(model, number) for number in range(len(datasets))]
    in_model = {
        each.kind: [p.name for p in model.predictors if p.kind == each.kind] for each in model.predictors
    }
    candidate = {
        "covariance": covariance.family,
        "geology": "geology" in in_model,
        "covariates": ", ".join(in_model.get("covariate", ())),
        "loo_rmse": scores.loo_rmse,
        "block_rmse": blocks.loo_rmse if blocks else np.nan,
        "chosen": True,
    }
    return Fit(
        method=method,
        leading_source=datasets[0].source.name,
        n=scores.n + len(datasets[0].listed) - len(datasets[0].rows),
        loo_rmse=scores.loo_rmse,
        mean_rmse=scores.mean_rmse,
        coverage_90=scores.coverage_90,
        skilful=scores.skilful and (apart is None or apart.skilful),
        apart=apart,
        blocks=blocks,
        block_m=block_m,
        ground=_ground_fit(model),
        covariance=covariance.family,
        range_m=covariance.range_m,
        local_range_m=covariance.local_range_m if covariance.local_share else None,
        field_sd=math.sqrt(covariance.field_variance),
        noise_sd=math.sqrt(model.noise_variance),
        shared_sd=math.sqrt(model.shared_variance + model.level_variance),
        ties={
            name: tie
            for each, tie in zip(datasets, ties, strict=True)
            for name in each.listed["source"].unique()
        },
        unit_effects=_unit_effects(model, survey),
        covariate_effects=_covariate_effects(model),
        candidates=pd.DataFrame([candidate]),
        variogram=_variogram(model),
        left_out=sites.sort_index(),
    )


def _held_out_scores(model: Model, folds: Folds) -> Scores:
    """At one site of each place."""
    kriging, count = model.kriging, len(model.input.datasets[0].value)
    held, kept = kriging.hold_out(folds.group), np.flatnonzero(folds.scored[:count])
    predicted, sd = held.value[kept], np.sqrt(held.variance[kept] * model.widening)
    if model.ground and model.sampled and model.input.datasets[0].role != "proxy":
        # A station that is held out cannot have corrected the ground model beneath it.
        published = at_sites(model.input.datasets, model.sampled.placed.increment.at_sites)
        terms = tuple(
            each.coding(published if each.kind == "ground" else each.at_sites) for each in model.predictors
        )
        correction = kriging.trend(kriging.observations.terms, 0) - kriging.trend(terms, 0)
        predicted -= kriging.covariance.loading[0] * correction[kept]
    return score(kriging.observations.value[kept], predicted, sd, folds.group[kept])


def _ground_fit(model: Model) -> GroundFit | None:
    """The terrain and the geology overlap with the ground's increment, so its weight is that of them all."""
    if model.ground is None:
        return None
    kriging, leading = model.kriging, model.kriging.observations.leading
    left = (model.aligned - model.trend_at_sites)[leading].var() / model.aligned[leading].var()
    explained = max(0.0, 1 - float(left))
    ground = np.ma.masked_invalid(model.ground.at_sites[leading])
    centred = (ground - ground.mean()).filled(0)
    if centred.std() < _UNIFORM_GROUND:
        weight = ground_weight(model.input.name)
        return GroundFit(weight * SHARE_OF_WEIGHT.mean, abs(weight) * SHARE_OF_WEIGHT.sd, explained)
    slope = centred / (centred @ centred)
    root = kriging.trend_root(kriging.observations[leading].terms, 0) @ slope
    return GroundFit(float(model.trend_at_sites[leading] @ slope), float(np.linalg.norm(root)), explained)


def _tie(model: Model, number: int) -> Tie:
    covariance, observations = model.kriging.covariance, model.kriging.observations
    noise = covariance.nugget[number] + np.median(observations.variance[observations.source == number])
    offset, offset_sd = model.offsets[number].tolist()
    own_sd = math.sqrt(covariance.own_variance[number])
    correlation = _correlation(model, number) if number else None
    return Tie(offset, offset_sd, covariance.loading[number], own_sd, math.sqrt(noise), correlation)


def _correlation(model: Model, number: int) -> float | None:
    """Between each site of the sparser source and the nearest of the other, where that is near."""
    few, many = sorted(
        (model.input.datasets[0], model.input.datasets[number]), key=lambda dataset: len(dataset.value)
    )
    tree = KDTree(many.xy)
    distance, nearest = tree.query(few.xy)
    near = distance <= max(2 * spacing_m(many.xy), _ALWAYS_NEAR_M)
    first, second = few.value[near], many.value[nearest[near]]
    if (
        near.sum() < _FEWEST_PAIRS
        or by_place(few.xy[near]).scored.sum() < _FEWEST_PAIRS
        or np.ptp(first) == 0
        or np.ptp(second) == 0
    ):
        return None
    return float(np.corrcoef(first, second)[0, 1])


def _unit_effects(model: Model, survey: Survey) -> pd.DataFrame:
    kriging = model.kriging
    for start, predictor in zip(kriging.term_start, model.predictors, strict=True):
        if isinstance(predictor.coding, UnitCoding) and survey.geology is not None:
            units = predictor.coding.units
            own = slice(start, start + len(units))
            return pd.DataFrame(
                {
                    "unit": survey.geology.names[units],
                    "sites": np.bincount(predictor.at_sites[predictor.at_sites >= 0])[units],
                    "effect": kriging.coefficients[own],
                    "effect_sd": kriging.coefficient_sd[own],
                }
            )
    return pd.DataFrame(columns=["unit", "sites", "effect", "effect_sd"])


def _covariate_effects(model: Model) -> pd.DataFrame:
    kriging = model.kriging
    rows = [
        (predictor.name, kriging.coefficients[start], kriging.coefficient_sd[start])
        for start, predictor in zip(kriging.term_start, model.predictors, strict=True)
        if predictor.kind in ("terrain", "covariate")
    ]
    return pd.DataFrame(rows, columns=["covariate", "effect", "effect_sd"])


def _variogram(model: Model) -> pd.DataFrame:
    """Of the leading source's values less the fitted geology and covariates."""
    kriging, covariance = model.kriging, model.kriging.covariance
    sites = kriging.observations[kriging.observations.leading]
    trend = covariance.loading[0] * kriging.trend(sites.terms, 0)
    distance_m, semivariance, pairs = variogram(sites.xy, sites.value - trend)
    noise = kriging.sites.noise[kriging.observations.leading].mean()
    fitted = noise + covariance.between_sources[0, 0] * (
        covariance.field_variance - covariance.shared(distance_m)
    )
    return pd.DataFrame(
        {"distance_m": distance_m, "semivariance": semivariance, "pairs": pairs, "model": fitted}
    )
