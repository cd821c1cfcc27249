"""Increments observed in earthquakes, by two ways of taking the distance out (Tsurugi et al., section 5)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy
from numpy.typing import NDArray

from microzone.arrays import Floats
from microzone.motion.fourier import cosine_taper, detrended
from microzone.motion.intensity import jma_intensity
from microzone.site.spectra.arrivals import rupture_duration_s
from microzone.site.spectra.path import attenuation
from microzone.site.spectra.record_spectra import TAPER
from microzone.site.station_terms import StationTerms, arias_terms, intensity_terms, solve_terms

_CODA_S = 20.0
_TYPICAL_SCATTER = 0.3
"""Of a record's intensity, and of the logarithm of its Arias intensity."""
_SCATTER_WORTH = 4
"""In records, beside the scatter that the records themselves show."""
_SLOPE_SD, _C2_SD_PER_KM = 0.5, 0.012
"""The error of a decay fitted across stations: a quarter of 1/X's slope, and what Q = 64 f absorbs."""


def shaking_window(dt_s: float, p_s: float, s_s: float, magnitude: float) -> slice:
    """From the P wave to well into the coda. The rest of a long record adds only noise and aftershocks."""
    end_s = s_s + (s_s - p_s) + 2 * rupture_duration_s(magnitude) + _CODA_S
    return slice(max(0, round(p_s / dt_s)), round(end_s / dt_s))


def signal_to_noise(shaking_gal: Floats, quiet_gal: Floats, dt_s: float) -> tuple[float, float]:
    """The ratio of the amplitudes that set the intensity, and that of the horizontals' root mean squares.

    When the second is 3, a ninth of the Arias intensity is noise.
    """
    noise = quiet_gal[:2].var(axis=-1).sum()
    if not noise > 0:
        return math.inf, math.inf
    # The abrupt ends of a window of noise would ring in the intensity's filter.
    tapered = detrended(quiet_gal) * cosine_taper(quiet_gal.shape[-1], TAPER)
    difference = jma_intensity(shaking_gal, dt_s) - jma_intensity(tapered, dt_s)
    return 10 ** (difference / 2), math.sqrt(shaking_gal[:2].var(axis=-1).sum() / noise)


@dataclass(frozen=True)
class ObservedTerms:
    """`terms.station_sd` includes `path_sd`, the part that comes from not knowing the decay with distance.

    That is None where the records cannot tell the decay from the ground, so that it is mostly that fitted
    across the stations as if they were all alike.
    """

    terms: StationTerms
    path_sd: Floats | None


def increments_by_decay(
    event: NDArray,
    station: NDArray,
    intensity: Floats,
    distance_km: Floats,
    reference: Sequence[int],
    listed_from: float | None = None,
    weight: Floats | float = 1.0,
) -> ObservedTerms:
    """Method 1: each station carried along I = a log X + b to the reference's distance (eqs. 12 to 14)."""
    fit = partial(
        intensity_terms,
        event,
        intensity=intensity,
        distance_km=distance_km,
        listed_from=listed_from,
        weight=weight,
    )
    return _with_decay(fit, event, station, np.log10(distance_km), _SLOPE_SD, reference)


def arias_by_regression(
    event: NDArray,
    station: NDArray,
    arias_m_s: Floats,
    distance_km: Floats,
    event_type: NDArray,
    crustal: NDArray,
    reference: Sequence[int],
) -> ObservedTerms:
    """log F (Nishikawa et al., eq. 11)."""
    fit = partial(
        arias_terms,
        event,
        arias_m_s=arias_m_s,
        distance_km=distance_km,
        event_type=event_type,
        crustal=crustal,
    )
    return _with_decay(fit, event, station, distance_km, _C2_SD_PER_KM, reference)


def _with_decay(
    fit: Callable[..., StationTerms],
    event: NDArray,
    station: NDArray,
    distance: Floats,
    prior_sd: float,
    reference: Sequence[int],
) -> ObservedTerms:
    """The decay fitted across the stations is a prior, which each station's changes of distance update."""
    # Only the part of the distances that event and station terms cannot mimic tells of the decay.
    layout = solve_terms(event, station, distance, reference=reference)
    leverage = math.sqrt(np.nansum(layout.residual**2))

    def share_at(scatter: float) -> float:
        return round(1 - 1 / (1 + (leverage * prior_sd / scatter) ** 2), 2)

    terms = fit(station, reference=reference) if (share := share_at(_TYPICAL_SCATTER)) else None
    if terms and (spare := len(event) - len(np.unique(event)) - len(np.unique(station))) > 0:
        squares = spare * terms.residual_sd**2 + _SCATTER_WORTH * _TYPICAL_SCATTER**2
        # The solver damps the decay as for the typical scatter, so clean records count only where it is free.
        free = min(2 * share, 1) ** 2
        share += free * (share_at(math.sqrt(squares / (spare + _SCATTER_WORTH))) - share)
    if terms is None or share < 1:
        decay = fit(np.zeros_like(station))
        across = solve_terms(event, station, decay.residual, reference=reference)
        across = replace(across, coefficients=decay.coefficients)
        terms = _between(across, terms, share) if terms else across
    path_sd = np.abs(layout.station) * (terms.residual_sd * share / leverage if share else 0)
    terms = replace(terms, station_sd=np.hypot(terms.station_sd, path_sd))
    return ObservedTerms(terms, path_sd if share >= 0.5 else None)


def _between(first: StationTerms, second: StationTerms, share: float) -> StationTerms:
    names = ("station", "station_sd", "residual", "residual_sd", "coefficients")
    return replace(first, **{n: (1 - share) * getattr(first, n) + share * getattr(second, n) for n in names})


def intensity_at_distance(
    acceleration_gal: Floats, dt_s: float, distance_km: float, to_km: float, q: tuple[float, float]
) -> float:
    """The intensity of the record, had it travelled another distance (method 2, eqs. 15 and 18)."""
    length = scipy.fft.next_fast_len(acceleration_gal.shape[-1], real=True)
    ratio = distance_km / to_km * attenuation(scipy.fft.rfftfreq(length, dt_s), to_km - distance_km, q)
    centred = acceleration_gal - acceleration_gal.mean(axis=-1, keepdims=True)
    return jma_intensity(scipy.fft.irfft(scipy.fft.rfft(centred, length) * ratio, length), dt_s)
