"""Taking out of a wide network's increments what the earthquakes' paths share."""

from dataclasses import replace

import numpy as np

from microzone.geostat.reach import extent_m
from microzone.geostat.regional import RegionalField, fit_regional_field
from microzone.mapping.fit.datasets import Dataset
from microzone.mapping.fit.evidence import Evidence
from microzone.mapping.fit.predictors import ground_predictors, observations_of
from microzone.mapping.fit.sampled_ground import SampledGround

_EXTENTS_M = (200_000, 300_000)
"""In a narrower network the paths cannot be told from a plain or a basin. In a wider one they count whole."""


def path_share(dataset: Dataset) -> float:
    return float(np.interp(extent_m(dataset.xy), _EXTENTS_M, (0, 1))) if dataset.source.earthquakes else 0.0


def without_path(dataset: Dataset, ground: SampledGround | None) -> tuple[Dataset, RegionalField]:
    predictors = ground_predictors("increment", [dataset], ground)
    sites = observations_of("increment", Evidence.of("increment", [dataset]), predictors, ground)
    whole, share = fit_regional_field(sites), path_share(dataset)
    path = replace(whole, weights=share * whole.weights, level=share * whole.level)
    return replace(dataset, value=dataset.value - path.at(dataset.xy)), path
