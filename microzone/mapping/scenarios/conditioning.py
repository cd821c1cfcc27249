"""What an earthquake did beyond its scenario: a level, a trend with distance and a field, fitted to readings.

The usual values are the medians of the 23 earthquakes of 1997 to 2012 that reached intensity 5.5 in Japan.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from microzone.arrays import Floats
from microzone.geostat.covariance import Covariance
from microzone.geostat.kriging import Kriging, Prediction
from microzone.geostat.likelihood import fit_covariance
from microzone.geostat.observations import LinearCoding, Observations, Prior, Term
from microzone.geostat.reach import places_of
from microzone.geostat.scores import suspect

_USUAL_RANGE_M, _USUAL_FIELD_SD, _USUAL_NOISE_SD = 90_000.0, 0.37, 0.17
_USUAL_WORTH = 20
"""The usual covariance counts as much as this many readings."""
_PER_DECADE = Prior(0.0, 0.5)
"""How much faster or slower than its scenario an earthquake fades with distance."""
_TRUSTED_Z, _ROUNDS = 3.0, 4
_EXACT_READINGS = 700
_ELSEWHERE_M = 3e6


@dataclass(frozen=True)
class Departure:
    """The intensity on firm ground less the scenario's."""

    kriging: Kriging
    codings: tuple[LinearCoding, LinearCoding]
    """For log10 of the distance, and for the error that felt reports share."""
    left_out: Prediction
    """Each reading as the others predict it."""
    outlier: NDArray[np.bool_]

    @property
    def noise_variance(self) -> float:
        """What one place does differently from its neighbours, in this one earthquake."""
        return self.kriging.covariance.nugget[0]

    def terms(self, log_km: Floats) -> tuple[Term, Term]:
        """For instruments at these distances."""
        return self.codings[0](log_km), self.codings[1](np.zeros(len(log_km)))


def fit_departure(
    xy: Floats, residual: Floats, variance: Floats, shared_sd: Floats, log_km: Floats, level_sd: float
) -> Departure:
    """`shared_sd` is of an error that felt reports have in common, and `level_sd` of the ground's level.

    The scenario itself counts as one more reading, of the average kind and from far away, so that a few
    readings do not overrule it.
    """
    codings = LinearCoding(float(log_km.mean()), 1.0, _PER_DECADE), LinearCoding(0.0, 1.0, Prior(0.0, 1.0))
    terms = zip(codings, (log_km, shared_sd), strict=True)
    readings = Observations(
        np.vstack([xy, xy.mean(axis=0) + _ELSEWHERE_M]),
        np.append(residual, 0),
        np.append(variance, level_sd**2),
        np.zeros(len(xy) + 1, np.intp),
        tuple(coding(np.append(values, values.mean())) for coding, values in terms),
        field_variance=_USUAL_FIELD_SD**2,
    )
    # Wild readings would widen the fitted covariance until they looked tame, so the usual one judges first.
    tempered = _tempered(readings, _usual(readings))[0].observations
    kriging, left_out = _tempered(readings, _covariance(tempered[np.arange(len(xy))]))
    left_out = Prediction(left_out.value[:-1], left_out.variance[:-1])
    outlier = suspect((residual - left_out.value) / np.sqrt(left_out.variance))
    return Departure(kriging, codings, left_out, outlier)


def _usual(readings: Observations) -> Covariance:
    of_terms = tuple(term.prior.sd**2 for term in readings.terms if term.prior)
    return Covariance(
        "exponential", _USUAL_RANGE_M, _USUAL_FIELD_SD**2, (_USUAL_NOISE_SD**2,), term_variance=of_terms
    )


def _covariance(readings: Observations) -> Covariance:
    """Between the usual one and the readings' own, by their number."""
    usual, spare = _usual(readings), len(places_of(readings.xy)) - 2
    if spare < 1 or np.ptp(readings.value) < 1e-3:
        return usual
    own, share = fit_covariance(readings, "exponential"), spare / (spare + _USUAL_WORTH)
    # A reading on little-known ground cannot tell its noise from its ground.
    telling = np.sum((usual.nugget[0] / (usual.nugget[0] + readings.variance)) ** 2)
    of_noise = min(share, telling / (telling + _USUAL_WORTH))
    return replace(
        usual,
        range_m=own.range_m**share * usual.range_m ** (1 - share),
        field_variance=share * own.field_variance + (1 - share) * usual.field_variance,
        nugget=(of_noise * own.nugget[0] + (1 - of_noise) * usual.nugget[0],),
    )


def _tempered(readings: Observations, covariance: Covariance) -> tuple[Kriging, Prediction]:
    """The fit, once each reading that the others contradict has the error that would explain it.

    The left-out variances are without that error.
    """
    added = np.zeros(len(readings))
    for _ in range(_ROUNDS):
        kriging = Kriging(replace(readings, variance=readings.variance + added), covariance, _EXACT_READINGS)
        left_out = kriging.leave_one_out()
        variance = left_out.variance - added
        before, added = added, np.maximum(((readings.value - left_out.value) / _TRUSTED_Z) ** 2 - variance, 0)
        if np.allclose(added, before, atol=1e-3):
            break
    return kriging, Prediction(left_out.value, variance)
