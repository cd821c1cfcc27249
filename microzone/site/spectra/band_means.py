"""A site spectrum's band means, and the intensity increment and Arias amplification that they give.

Frequencies rise along the last axis, and several spectra may be stacked before it. A spectrum that does not
cover the band gives NaN: nothing is extrapolated.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microzone import arrays

Band = tuple[float, float]

INTENSITY_BAND_HZ: Band = (0.4, 7.5)
ARIAS_BAND_HZ: Band = (0.2, 20.0)

INCREMENT_CONSTANTS = {
    "seismic-bedrock": 0.0,
    "numerical-fit": 0.096,
    "weathered-rock": -0.112,
    "osaka-mean": -1.158,
}
"""Added to 2 log G_A of a spectrum against seismic bedrock (Tsurugi et al., eqs. 32, 27, 29 and 31)."""

# Tables round their frequencies, so an axis that ends at 19.99 Hz has reached 20 Hz.
EDGE_TOLERANCE = 0.005
LEAST_PEAK = 1.1
"""A spectrum that rises by less has only a ripple."""

_NAMES = ("frequency_hz", "amplification")


def covers(frequency_hz: ArrayLike, band_hz: Band) -> bool:
    """Whether a rising frequency axis reaches both ends of the band."""
    axis = np.asarray(frequency_hz, dtype=float)
    low, high = band_hz
    return bool(
        axis.size > 1 and axis[0] <= low * (1 + EDGE_TOLERANCE) and axis[-1] >= high * (1 - EDGE_TOLERANCE)
    )


def axis_over(*bands_hz: Band) -> NDArray[np.float64]:
    """Frequencies that span all the bands. Steps of 1 % resolve the peak of ground with a damping of 1 %."""
    low, high = min(band[0] for band in bands_hz), max(band[1] for band in bands_hz)
    return np.geomspace(low, high, int(100 * np.log(high / low)) + 2)


def band_mean(frequency_hz: ArrayLike, values: ArrayLike, band_hz: Band) -> Any:
    """The mean over the band on a linear frequency axis, by the trapezoid rule (Tsurugi et al., eq. 6).

    Values are interpolated at the band's edges. A NaN that the band needs gives NaN.

    >>> float(band_mean([0, 1, 10], [0, 1, 10], (2, 4)))
    3.0
    """
    axis, values = np.asarray(frequency_hz, dtype=float), np.asarray(values, dtype=float)
    if not band_hz[0] < band_hz[1] or np.any(np.diff(axis) <= 0):
        raise arrays.ArgumentError(f"The frequencies and the band {band_hz} must both rise")
    if not covers(axis, band_hz):
        return np.full(values.shape[:-1], np.nan)[()]
    weights = _trapezoid_weights(axis, band_hz)
    needed = weights > 0
    return values[..., needed] @ weights[needed] / weights.sum()


def _trapezoid_weights(axis: NDArray[np.float64], band_hz: Band) -> NDArray[np.float64]:
    # The integral over the part of a segment that lies in the band is its length times its middle value.
    clipped = np.clip(axis, *band_hz)
    length = np.diff(clipped)
    middle = ((clipped[:-1] + clipped[1:]) / 2 - axis[:-1]) / np.diff(axis)
    return np.append(length * (1 - middle), 0) + np.append(0, length * middle)


def intensity_increment(
    frequency_hz: Any, amplification: ArrayLike | None = None, band_hz: Band = INTENSITY_BAND_HZ
) -> Any:
    """The intensity increment of a site spectrum: 2 log G_A, where G_A is the band mean of |G|.

    It does not hold for small near events or far ones, whose spectra peak outside the band.

    Parameters
    ----------
    frequency_hz : array or TransferFunction
        Frequencies in Hz, in any order. A transfer function brings its own amplification.
    amplification : array
        |G| at those frequencies, as a ratio of amplitudes. A row for each of several spectra.
    band_hz : (float, float)
        The band in Hz. A spectrum that does not cover it, or is NaN within it, gives NaN.

    References
    ----------
    Tsurugi, Sawada, Miyajima and Kitaura, "A method to estimate site effects on seismic intensity based on
    amplification spectra", Eq. 32.

    Examples
    --------
    >>> round(float(microzone.intensity_increment([0.1, 20], [10, 10])), 6)
    2.0
    """
    return 2 * np.log10(band_mean(*_spectrum(frequency_hz, amplification), band_hz))


def arias_amplification(
    frequency_hz: Any, amplification: ArrayLike | None = None, band_hz: Band = ARIAS_BAND_HZ
) -> Any:
    """I_g, the band mean of G²: the factor by which a site raises the Arias intensity of a flat input.

    Parameters
    ----------
    frequency_hz : array or TransferFunction
        Frequencies in Hz, in any order. A transfer function brings its own amplification.
    amplification : array
        |G| at those frequencies, as a ratio of amplitudes. A row for each of several spectra.
    band_hz : (float, float)
        The band in Hz. A spectrum that does not cover it, or is NaN within it, gives NaN.

    References
    ----------
    Nishikawa, Noguchi, Ikemoto and Miyajima, "Relationship between site amplification factors for Arias
    intensity and site effects", Eq. 10.

    Examples
    --------
    >>> round(float(microzone.arias_amplification([0.1, 20], [3, 3])), 6)
    9.0
    """
    axis, amplitude = _spectrum(frequency_hz, amplification)
    return band_mean(axis, amplitude**2, band_hz)


def _spectrum(given: Any, amplification: ArrayLike | None) -> tuple[NDArray, NDArray]:
    if amplification is not None:
        return arrays.spectrum(given, amplification, _NAMES, gaps=True)
    # An H/V curve has an amplitude too, but it is against no ground.
    if not hasattr(given, "reference_m_s"):
        remedy = "Give it, or a transfer function. For H/V peaks, use `microzone.site_values`."
        raise arrays.ArgumentError(f"A {type(given).__name__} has no `amplification`", remedy)
    return arrays.spectrum(given.frequency_hz, given.amplitude, _NAMES)


def calibrated_arias(band_mean_square: ArrayLike, slope: float, intercept: float) -> NDArray[np.float64]:
    """F from a region's own fit of log F = slope · log I_g + intercept."""
    return 10.0**intercept * np.asarray(band_mean_square, dtype=float) ** slope


def highest_peak(frequency_hz: ArrayLike, amplitude: ArrayLike, band_hz: Band) -> int | None:
    """The index of one curve's highest local maximum within the band; None if it is flat or only slopes.

    A peak stands at least 10 % above the lowest value before it.
    """
    axis, curve = np.asarray(frequency_hz, dtype=float), np.asarray(amplitude, dtype=float)
    steps = np.flatnonzero(np.diff(curve))
    rising = np.diff(curve)[steps] > 0
    tops = steps[:-1][rising[:-1] & ~rising[1:]] + 1
    tops = tops[(axis[tops] >= band_hz[0]) & (axis[tops] <= band_hz[1])]
    tops = tops[curve[tops] >= LEAST_PEAK * np.minimum.accumulate(curve)[tops]]
    return int(tops[np.argmax(curve[tops])]) if len(tops) else None
