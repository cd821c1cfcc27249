"""JMA seismic intensity: instrumental, as reported, and estimated from peaks or a response spectrum.

JMA Notice No. 4 of 1996, and Kanezashi and Kaneko, "Relations between JMA's Measuring Seismic Intensity
Scale (MI) and Physical Parameters of Earthquake Ground Motion".
"""

import math
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from microzone import arrays
from microzone.errors import InputError

CLASS_NAMES = ("0", "1", "2", "3", "4", "5-", "5+", "6-", "6+", "7")
CLASS_LIMITS = (0.5, 1.5, 2.5, 3.5, 4.5, 5.0, 5.5, 6.0, 6.5)
"""The reported value at which each class after the first begins. The paper's Table 2 misprints 3.5 as 4.0."""

RESPONSE_PERIODS_S = (0.1, 2.5)
"""The periods that `intensity_from_response` needs."""

EXCEEDED_FOR_S = 0.3
_HIGH_CUT = (0.000155, 0.00134, 0.009664, 0.0557, 0.241, 0.694, 1.0)


def jma_filter(frequency_hz: ArrayLike) -> NDArray[np.float64]:
    """The product of the period, high-cut and low-cut filters (Eqs. 4 to 6; Eq. 4 misprints k/f as k·f)."""
    f = np.asarray(frequency_hz, dtype=float)
    period = np.divide(1.0, f, out=np.zeros_like(f), where=f > 0)
    high_cut = 1 / np.polyval(_HIGH_CUT, (f / 10) ** 2)
    low_cut = -np.expm1(-((f / 0.5) ** 3))
    return np.sqrt(period * high_cut * low_cut)


@lru_cache(maxsize=32)
def _filter_on_fft(length: int, dt_s: float) -> NDArray[np.float64]:
    return jma_filter(scipy.fft.rfftfreq(length, dt_s))


def intensity_from_level(level_gal: float) -> float:
    """Eq. 8, with the constant of the Notice, from the level that the filtered motion reaches for 0.3 s."""
    return 2 * math.log10(level_gal) + 0.94 if level_gal > 0 else -math.inf


def jma_intensity(
    acceleration_gal: ArrayLike | arrays.Recorded, dt_s: float | None = None, *, rate_hz: float | None = None
) -> float:
    """The JMA instrumental intensity of a record, unrounded.

    It comes from the level that the filtered vector's length reaches for 0.3 s in total.

    Parameters
    ----------
    acceleration_gal : array or Record
        Up to three orthogonal components in gal, one to a row, with no gap.
    dt_s, rate_hz : float
        Of an array, the time between samples in seconds, or the samples a second.

    References
    ----------
    Japan Meteorological Agency, Notice No. 4 of 1996.

    Examples
    --------
    Circular motion of 100 gal at 1 Hz, where the filter's gain is near 1: 2 log 100 + 0.94.

    >>> phase = 2 * np.pi * np.arange(2000) * 0.01
    >>> round(microzone.jma_intensity([100 * np.cos(phase), 100 * np.sin(phase)], 0.01), 2)
    4.94
    """
    motion, dt_s = arrays.components(acceleration_gal, dt_s, rate_hz, "acceleration_gal")
    count = motion.shape[-1]
    rank = math.ceil(EXCEEDED_FOR_S / dt_s - 1e-6)
    if count < rank:
        raise InputError(f"A record of {count * dt_s:g} s has no intensity", "It needs at least 0.3 s.")
    length = scipy.fft.next_fast_len(count, real=True)
    # An offset would become a step where the zeros are appended.
    spectra = scipy.fft.rfft(motion - motion.mean(axis=-1, keepdims=True), length)
    spectra *= _filter_on_fft(length, dt_s)
    filtered = scipy.fft.irfft(spectra, length)
    squared = np.einsum("ij,ij->j", filtered, filtered)
    return intensity_from_level(math.sqrt(np.partition(squared, -rank)[-rank]))


def reported_intensity(intensity: ArrayLike) -> NDArray[np.float64]:
    """The intensity as JMA announces it: rounded to two decimals, and then cut to one.

    Parameters
    ----------
    intensity : float or array
        Unrounded JMA intensity. NaN stays NaN.

    References
    ----------
    Japan Meteorological Agency, Notice No. 4 of 1996.

    Examples
    --------
    >>> microzone.reported_intensity([4.494, 4.495]).tolist()
    [4.4, 4.5]
    """
    # Binary fractions put some written halves a hair below the half.
    thousandths = np.round(arrays.numbers(intensity, "intensity", gaps=True) * 1000, 6)
    return np.floor((thousandths + 5) / 100) / 10


def intensity_class(intensity: float) -> str:
    """The class of an intensity, from "0" to "7", with "5-" for 5-lower and "5+" for 5-upper.

    Parameters
    ----------
    intensity : float
        Unrounded JMA intensity.

    References
    ----------
    Japan Meteorological Agency, Notice No. 4 of 1996.

    Examples
    --------
    >>> microzone.intensity_class(4.495)
    '5-'
    """
    value = arrays.numbers(intensity, "intensity", gaps=True)
    if value.ndim or not value < math.inf:
        raise arrays.ArgumentError(f"{intensity} has no intensity class", "Give one finite number.")
    return CLASS_NAMES[int(np.searchsorted(CLASS_LIMITS, reported_intensity(intensity), side="right"))]


def intensity_from_pga(pga_gal: ArrayLike) -> NDArray[np.float64]:
    """JMA intensity estimated from peak acceleration: 1.957 log PGA + 0.569.

    It was fitted on intensities 1 to 6, mostly beyond 50 km.

    Parameters
    ----------
    pga_gal : float or array
        The peak of the horizontal vector in gal. NaN stays NaN.

    References
    ----------
    Kanezashi and Kaneko, "Relations between JMA's Measuring Seismic Intensity Scale (MI) and Physical
    Parameters of Earthquake Ground Motion", Eq. 11.

    Examples
    --------
    >>> round(float(microzone.intensity_from_pga(100)), 3)
    4.483
    """
    arrays.numbers(pga_gal, "pga_gal", gaps=True, signed=False)
    return 1.957 * np.log10(pga_gal) + 0.569


def intensity_from_pgv(pgv_cm_s: ArrayLike) -> NDArray[np.float64]:
    """JMA intensity estimated from peak velocity: 2.008 log PGV + 2.258.

    It was fitted on intensities 1 to 6, mostly beyond 50 km.

    Parameters
    ----------
    pgv_cm_s : float or array
        The peak of the horizontal vector over 0.1-10 Hz, in cm/s. NaN stays NaN.

    References
    ----------
    Kanezashi and Kaneko, "Relations between JMA's Measuring Seismic Intensity Scale (MI) and Physical
    Parameters of Earthquake Ground Motion", Eq. 15.

    Examples
    --------
    >>> round(float(microzone.intensity_from_pgv(10)), 3)
    4.266
    """
    arrays.numbers(pgv_cm_s, "pgv_cm_s", gaps=True, signed=False)
    return 2.008 * np.log10(pgv_cm_s) + 2.258


def intensity_from_response(period_s: ArrayLike, sa_gal: ArrayLike) -> float:
    """JMA intensity estimated from a response spectrum.

    Eq. 18 prints its factor on the intensity; the paper's Table 5 fits it on the amplitude, as here.

    Parameters
    ----------
    period_s : array
        Periods in seconds, in any order. They must cover 0.1-2.5 s.
    sa_gal : array
        The root sum of squares of the two horizontals' 5 %-damped response, in gal.

    References
    ----------
    Kanezashi and Kaneko, "Relations between JMA's Measuring Seismic Intensity Scale (MI) and Physical
    Parameters of Earthquake Ground Motion", Eqs. 16 to 18.

    Examples
    --------
    Ten times the response is two more in intensity.

    >>> weak, strong = (microzone.intensity_from_response([0.1, 2.5], [sa, sa]) for sa in (10, 100))
    >>> round(strong - weak, 6)
    2.0
    """
    period, response = arrays.spectrum(period_s, sa_gal, ("period_s", "sa_gal"))
    if response.ndim > 1 or not period.size:
        remedy = "Give one spectrum: numpy.hypot(*sa_gal) merges two horizontals."
        raise arrays.ArgumentError(f"`sa_gal` has the shape {response.shape}", remedy)
    shortest, longest = RESPONSE_PERIODS_S
    if period[0] > shortest * 1.001 or period[-1] < longest * 0.999:
        raise InputError(
            f"The response spectrum covers {period[0]:g}-{period[-1]:g} s",
            f"Intensity needs {shortest:g}-{longest:g} s.",
        )
    # The filter bends between the periods of a coarse spectrum.
    fine = np.linspace(shortest, longest, 961)
    filtered_peak_gal = 0.3 * np.trapezoid(np.interp(fine, period, response) * jma_filter(1 / fine), fine)
    exceeded_share, vertical_gain = 0.796, 1.0246
    return intensity_from_level(float(filtered_peak_gal) * exceeded_share * vertical_gain)
