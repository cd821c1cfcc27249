"""Fitting one layer's spatial model."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from microzone.errors import InputError
from microzone.executor import Executor
from microzone.geostat import scores
from microzone.geostat.deterministic import Interpolator, InverseDistance, Triangulation
from microzone.geostat.kriging import LEAST_LEVEL_SD, LEVEL, Kriging, Prediction
from microzone.geostat.likelihood import Fixed, fit_covariance
from microzone.geostat.observations import Prior
from microzone.ground.amplification import vs30_of_increment
from microzone.ground.model import LEVEL_SD
from microzone.mapping.fit.datasets import at_sites
from microzone.mapping.fit.evidence import Evidence, reliability
from microzone.mapping.fit.layer_inputs import LayerInput
from microzone.mapping.fit.predictors import (
    Predictor,
    ground_predictors,
    observations_of,
    optional_predictors,
)
from microzone.mapping.fit.sampled_ground import SampledGround
from microzone.mapping.inputs.survey import Survey
from microzone.project.schema import ModelSettings

LEAST_RELIABILITY = 0.3
"""A source with less is said to disagree. The methods that cannot weigh their sites leave it out."""


@dataclass(frozen=True)
class Model:
    """A fitted layer. Values are in the interpolated unit."""

    input: LayerInput
    evidence: Evidence
    sampled: SampledGround | None
    kriging: Kriging
    predictors: tuple[Predictor, ...]
    unused: tuple[str, ...]
    """The geology and the covariates that too few sites know."""
    offsets: NDArray[np.float64]
    """What each dataset reads above the layer's reference, and its standard error."""
    aligned: NDArray[np.float64]
    """Each site's value against the layer's reference."""
    cross_validation: Prediction
    """Each site left out in turn, against the layer's reference."""
    widening: float
    """The factor on every variance, for having few sites or a deterministic method."""
    deterministic: Interpolator | None

    @property
    def ground(self) -> Predictor | None:
        return next((each for each in self.predictors if each.kind == "ground"), None)

    @property
    def trend_at_sites(self) -> NDArray[np.float64]:
        """The level and the predictors' effects, against the layer's reference."""
        anchor, observations = self.input.anchor, self.kriging.observations
        return self.kriging.trend(observations.terms, anchor.dataset) + np.full(
            len(observations), anchor.shift
        )

    @property
    def noise_variance(self) -> float:
        """Of a new measurement: at a typical station or, where there is none, what pairs elsewhere show."""
        covariance, station = self.kriging.covariance, self.evidence.basis
        if self.input.datasets[station].role == "proxy":
            return (
                self.evidence.unseen_noise
                + reliability(covariance, station) ** 2 * covariance.nugget[station]
            )
        stated = self.evidence.site_variance[self.kriging.observations.source == station]
        return covariance.nugget[station] + float(np.median(stated))

    @property
    def shared_variance(self) -> float:
        """What all cells may be wrong by, beyond the fit: a measurement's method, and the reference."""
        datasets, anchor = self.input.datasets, self.input.anchor
        levels = [datasets[number] for number in (self.evidence.basis, anchor.dataset) if number != LEVEL]
        methods = [float(np.median(each.shared_variance)) for each in levels if each.role != "proxy"]
        return anchor.variance + max(methods, default=0.0)

    @property
    def level_variance(self) -> float:
        """Of the tie between the sites and the layer's reference."""
        return self.kriging.difference(0, self.input.anchor.dataset)[1] ** 2

    @property
    def reference_vs30(self) -> tuple[float, float] | None:
        """For an increment against a dataset's own ground: the Vs30 that it stands for, and its error."""
        anchor = self.input.anchor
        if anchor.dataset == LEVEL or not (anchor.tied or self.kriging.observations.level):
            return None
        over_firm, sd = self.kriging.difference(LEVEL, anchor.dataset)
        return float(vs30_of_increment(over_firm - anchor.shift)), sd


def fit_model(
    layer: LayerInput,
    survey: Survey,
    ground: SampledGround | None,
    settings: ModelSettings,
    executor: Executor,
) -> Model:
    datasets, anchor, kriged = layer.datasets, layer.anchor, settings.method == "kriging"
    evidence, followed = Evidence.of(layer.name, datasets), ground if kriged else None
    wanted = {"geology": settings.geology is not False, "covariate": settings.covariates is not False}
    optional = optional_predictors(datasets, survey.geology, survey.covariates)
    given = ["geology"] * (survey.geology is not None) + [covariate.name for covariate in survey.covariates]
    unused = tuple(name for name in given if name not in [each.name for each in optional])
    predictors = (
        *ground_predictors(layer.name, datasets, followed),
        *(p for p in optional if kriged and wanted[p.kind]),
    )
    observations = observations_of(layer.name, evidence, predictors, followed)
    source, steps = observations.source, np.array([step or 0.0 for step in anchor.steps])
    try:
        fixed = Fixed.of(settings.range_m, settings.field_sd, settings.noise_sd)
        covariance = fit_covariance(observations, settings.covariance, fixed)
        methods = tuple(
            method if step is None else replace(method, level_sd=evidence.level_sd(number, covariance))
            for number, (method, step) in enumerate(zip(evidence.methods, anchor.steps, strict=True))
        )
        tied = {
            "value": observations.value + steps[source],
            "methods": methods,
            "level": _level(layer, ground),
        }
        kriging = Kriging(replace(observations, **tied), covariance)
    except np.linalg.LinAlgError:
        remedy = "Set a larger `noise_sd` in [model], or leave the fit automatic."
        raise InputError(f"The model of the layer {layer.name!r} cannot be solved", remedy) from None

    above, sd = np.array([kriging.difference(number, anchor.dataset) for number in range(len(datasets))]).T
    above, sd = np.where(sd < 2 * LEAST_LEVEL_SD, 0, [above, sd])  # A source that fixes the level.
    offsets = np.column_stack([above - anchor.shift - steps, np.sqrt(sd**2 + anchor.variance)])
    aligned = observations.value - offsets[source, 0]
    heard = np.array([not n or reliability(covariance, n) >= LEAST_RELIABILITY for n in range(len(steps))])[
        source
    ]
    deterministic = _deterministic(settings, observations.xy[heard], aligned[heard])

    left_out = kriging.leave_one_out(executor)
    predicted = left_out.value - (above - anchor.shift)[source]
    widening = scores.widening(len(observations))
    if deterministic is not None:
        kriged_error = predicted - aligned
        predicted[heard] = deterministic.leave_one_out()
        scored = observations.leading & np.isfinite(predicted)
        if scored.sum() < 2:
            remedy = 'Use `method = "kriging"` in [model].'
            raise InputError("Too few sites lie inside the others' triangles to check the map", remedy)
        widening *= max(
            1, np.square(predicted - aligned)[scored].sum() / np.square(kriged_error[scored]).sum()
        )
    left_out = Prediction(predicted, left_out.variance * widening)
    return Model(
        layer,
        evidence,
        followed,
        kriging,
        predictors,
        unused,
        offsets,
        aligned,
        left_out,
        widening,
        deterministic,
    )


def _level(layer: LayerInput, ground: SampledGround | None) -> Prior | None:
    """Where no source tells the increment's level, the ground model at the sites does."""
    if layer.name != "increment" or layer.anchor.tied or ground is None:
        return None
    increment = np.ma.masked_invalid(at_sites(layer.datasets, ground.increment.at_sites))
    return Prior(float(increment.mean()), LEVEL_SD) if increment.count() else None


def _deterministic(
    settings: ModelSettings, xy: NDArray[np.float64], value: NDArray[np.float64]
) -> Interpolator | None:
    if settings.method == "inverse-distance":
        return InverseDistance(xy, value, settings.power)
    return Triangulation(xy, value) if settings.method == "linear" else None
