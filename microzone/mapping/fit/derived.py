"""A layer whose sites only restate those of a fitted one, as Arias amplification does a survey's Vs30."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from microzone.geostat.scores import Scores
from microzone.gis.grid import Window
from microzone.gis.tiled import blank
from microzone.mapping.fit.layer_inputs import LayerInput
from microzone.result import Fit, GroundFit, Layer

S = TypeVar("S", Scores, Fit)

_CORRELATION = 0.999
"""Short of 1, because a relation holds its last value beyond the range of Vs30 that it is known for."""


def restates(layer: LayerInput, other: LayerInput) -> bool:
    """Whether each has one dataset, and the values of one are a linear function of the other's."""
    own, others = layer.datasets[0], other.datasets[0]
    if len(layer.datasets + other.datasets) > 2 or not np.array_equal(
        np.sort(own.rows), np.sort(others.rows)
    ):
        return False
    return abs(_values(layer).corr(_values(other))) > _CORRELATION


def derive(given: LayerInput, base_input: LayerInput, base: Layer, windows: Iterable[Window]) -> Layer:
    """The logarithmic layer `given`, from the fitted one that it restates, with its own relation's error."""
    assert base.fit is not None and base.sd_raster is not None
    slope, intercept = np.polyfit(_values(base_input), _values(given), 1).tolist()
    tie, size = base.fit.ties[base.fit.leading_source], abs(slope)
    intercept += slope * tie.offset + given.anchor.shift
    own, others = (float(np.median(each.datasets[0].variance)) for each in (given, base_input))
    extra = math.sqrt(max(own - slope**2 * others, 0) + given.anchor.variance)
    values, sd = blank(base.raster.shape), blank(base.raster.shape)
    for window in windows:
        interpolated = np.log10(base.raster[window]) if base.style.log else base.raster[window]
        values[window] = 10 ** (intercept + slope * interpolated)
        sd[window] = np.hypot(size * base.sd_raster[window], extra)
    tie = replace(
        tie, offset=-given.anchor.shift, own_field_sd=size * tie.own_field_sd, noise_sd=size * tie.noise_sd
    )
    fit = _scaled_fit(base.fit, slope, intercept)
    fit = replace(fit, shared_sd=math.hypot(fit.shared_sd, extra), ties=dict.fromkeys(fit.ties, tie))
    poor_sd = math.hypot(size * base.poor_sd, extra) if base.poor_sd else 0.0
    style = given.style.fitted_to(values, sd)
    return Layer(given.name, style, values, sd, given.anchor.reference, poor_sd, proxy=True, fit=fit)


def _values(layer: LayerInput) -> pd.Series:
    return pd.Series(layer.datasets[0].value, layer.datasets[0].rows).sort_index()


def _scaled_fit(fit: Fit, slope: float, intercept: float) -> Fit:
    size = abs(slope)

    def errors(scores: S) -> S:
        return replace(scores, loo_rmse=size * scores.loo_rmse, mean_rmse=size * scores.mean_rmse)

    def scaled(table: pd.DataFrame, **factors: float) -> pd.DataFrame:
        return table.assign(**{column: table[column] * factor for column, factor in factors.items()})

    left_out, ground = (
        scaled(fit.left_out, observed=slope, predicted=slope, sd=size, z=slope / size),
        fit.ground,
    )
    left_out[["observed", "predicted"]] += intercept
    return replace(
        errors(fit),
        apart=fit.apart and errors(fit.apart),
        blocks=fit.blocks and errors(fit.blocks),
        ground=ground and GroundFit(slope * ground.weight, size * ground.weight_sd, ground.explained),
        field_sd=size * fit.field_sd,
        noise_sd=size * fit.noise_sd,
        shared_sd=size * fit.shared_sd,
        unit_effects=scaled(fit.unit_effects, effect=slope, effect_sd=size),
        covariate_effects=scaled(fit.covariate_effects, effect=slope, effect_sd=size),
        candidates=scaled(fit.candidates, loo_rmse=size, block_rmse=size),
        variogram=scaled(fit.variogram, semivariance=size**2, model=size**2),
        left_out=left_out,
    )
