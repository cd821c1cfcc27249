"""What may explain a layer's values: the ground model, the terrain, the geology and the covariates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from microzone import limits
from microzone.geostat.observations import (
    Coding,
    CovariateCoding,
    LinearCoding,
    Observations,
    Prior,
    UnitCoding,
)
from microzone.gis.tiled import Raster
from microzone.ground.amplification import PER_DECADE
from microzone.ground.model import UNKNOWN_SD
from microzone.mapping.fit.datasets import Dataset, at_sites
from microzone.mapping.fit.evidence import Evidence
from microzone.mapping.fit.sampled_ground import SampledGround
from microzone.mapping.inputs.areas import PlacedAreas
from microzone.mapping.inputs.covariates import Covariate
from microzone.mapping.inputs.ground import PlacedGround

# Arias intensity goes as the inverse of Vs30, both by impedance and at California's stations.
_WEIGHTS = {"increment": 1.0, "arias_amplification": -1 / PER_DECADE, "vs30": 1 / PER_DECADE}
"""How much a layer changes, in its interpolated unit, for a unit of the ground's increment."""
_BAND_WEIGHT = 0.5
"""The increment is twice the logarithm of a factor over a wider band."""
SHARE_OF_WEIGHT = Prior(0.8, 0.35)
"""On the ground that they sample, observed increments follow 0.55 to 0.95 of the published relation."""
_UNKNOWN_WEIGHT_SD = 0.5
_LEAST_SPREAD = 0.1
"""Ground that is not known differs from the sites' by at least this increment."""
_TERRAIN_SHARE = 0.2
"""The prior size of each terrain measure's effect, as a share of the spread of the sites' values."""
_TERRAIN_DECIMALS = 3
_MOST_UNITS = 500


@dataclass(frozen=True)
class Predictor:
    name: str
    kind: Literal["ground", "terrain", "geology", "covariate"]
    coding: Coding
    raster: Raster | NDArray[np.integer]
    at_sites: NDArray


def ground_weight(layer: str) -> float:
    """0 for a layer that has no published relation to the ground."""
    return _BAND_WEIGHT if layer.startswith("amplification_") else _WEIGHTS.get(layer, 0.0)


def ground_predictors(
    layer: str, datasets: Sequence[Dataset], ground: SampledGround | None
) -> list[Predictor]:
    """The ground's increment, and the terrain's measures. Each has a prior, so that few sites suffice.

    There are none if no site stands on known ground: nothing would then tie its level to the sites'.
    """
    if ground is None or np.isnan(increment := at_sites(datasets, ground.increment.at_sites)).all():
        return []
    weight, spread = ground_weight(layer), math.hypot(_LEAST_SPREAD, np.nanstd(increment))
    effect = Prior(weight * SHARE_OF_WEIGHT.mean, abs(weight) * SHARE_OF_WEIGHT.sd)
    coding: Coding | None = LinearCoding(float(np.nanmean(increment)), spread, effect)
    if not weight:
        coding = CovariateCoding.of(
            increment.round(_TERRAIN_DECIMALS), Prior(0.0, _UNKNOWN_WEIGHT_SD * spread)
        )
    prior = Prior(0.0, _TERRAIN_SHARE * float(datasets[0].value.std()))
    own = [Predictor("ground", "ground", coding, ground.increment.raster, increment)] if coding else []
    return own + _covariates(datasets, ground.placed.terrain, prior)


def optional_predictors(
    datasets: Sequence[Dataset], geology: PlacedAreas | None, covariates: Sequence[Covariate]
) -> list[Predictor]:
    """The geology and the covariates that are known at enough of the sites to be fitted at all."""
    predictors = []
    if geology is not None:
        units = geology.numbers_at(np.vstack([dataset.xy for dataset in datasets]))
        if (coding := UnitCoding.of(units)) is not None:
            remedy = "Set `unit` to a column of classes, not of polygon numbers."
            limits.enforce(len(coding.units), _MOST_UNITS, "geology units with sites", remedy)
            predictors.append(Predictor("geology", "geology", coding, geology.on_map.index, units))
    return predictors + _covariates(datasets, covariates, None)


def _covariates(
    datasets: Sequence[Dataset], covariates: Sequence[Covariate], prior: Prior | None
) -> list[Predictor]:
    predictors = []
    for covariate in covariates:
        values = at_sites(datasets, covariate.at_sites)
        # Coding by rank would blow up the rounding errors of a level terrain.
        if coding := CovariateCoding.of(values.round(_TERRAIN_DECIMALS) if prior else values, prior):
            kind: Literal["terrain", "covariate"] = "terrain" if prior else "covariate"
            predictors.append(Predictor(covariate.name, kind, coding, covariate.raster, values))
    return predictors


def observations_of(
    layer: str, evidence: Evidence, predictors: Sequence[Predictor], ground: SampledGround | None
) -> Observations:
    datasets, variance, field_variance = evidence.datasets, evidence.site_variance, 0.0
    if ground is not None:
        gain = ground_weight(layer) ** 2
        variance += gain * at_sites(datasets, ground.placed.position_variance)
        # Neighbours are taken to share half of the ground model's error, until the sites show otherwise.
        field_variance = gain * typical_error(datasets, ground.placed) ** 2 / 2
    return Observations(
        xy=np.vstack([dataset.xy for dataset in datasets]),
        value=np.concatenate([dataset.value for dataset in datasets]),
        variance=variance,
        source=np.repeat(np.arange(len(datasets)), [len(dataset.value) for dataset in datasets]),
        terms=tuple(predictor.coding(predictor.at_sites) for predictor in predictors),
        methods=evidence.methods,
        field_variance=field_variance,
        unseen_variance=evidence.unseen_field,
    )


def typical_error(datasets: Sequence[Dataset], ground: PlacedGround) -> float:
    """The ground model's error at the leading sites."""
    return float(np.median(np.nan_to_num(at_sites(datasets[:1], ground.error.at_sites), nan=UNKNOWN_SD)))
