"""Response spectra of a damped oscillator."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from microzone import arrays
from microzone.errors import InputError

# With this many samples to a cycle, straight lines between them and a peak between two cost under 0.5 %.
_SAMPLES_PER_PERIOD = 40
_MOST_UPSAMPLING = 16


def response_spectrum(
    acceleration_gal: ArrayLike | arrays.Recorded,
    dt_s: float | None = None,
    period_s: ArrayLike = (),
    damping: float = 0.05,
    *,
    rate_hz: float | None = None,
) -> NDArray[np.float64]:
    """Pseudo-spectral acceleration in gal. Time, the record's last axis, gives way to period.

    Each step is solved exactly for motion that is straight between samples. For short periods the record is
    first resampled within its own band.

    Parameters
    ----------
    acceleration_gal : array or Record
        Acceleration in gal, one component to a row, with no gap.
    dt_s, rate_hz : float
        Of an array, the time between samples in seconds, or the samples a second.
    period_s : float or array
        The oscillators' natural periods in seconds.
    damping : float
        As a fraction of critical.

    References
    ----------
    Nigam and Jennings (1969), "Calculation of response spectra from strong-motion earthquake records".

    Examples
    --------
    At resonance, a steady sine is amplified 1 / (2 × damping) times.

    >>> sine = np.sin(2 * np.pi * np.arange(6000) * 0.01)
    >>> microzone.response_spectrum(sine, 0.01, [1.0]).round(1).tolist()
    [10.0]
    """
    from scipy.signal import lfilter, resample

    if not np.size(period_s):
        raise arrays.ArgumentError("There are no periods", "Give them in seconds as `period_s=`.")
    motion, dt_s = arrays.time_series(acceleration_gal, dt_s, rate_hz, "acceleration_gal")
    periods = np.atleast_1d(arrays.numbers(period_s, "period_s"))
    if not (periods.ndim == 1 and periods.size and (periods > 0).all() and 0 <= damping < 1):
        raise InputError("Periods must be above zero, and damping from 0 to below 1", "5 % damping is 0.05.")
    count = motion.shape[-1]
    # An oscillator may reach its peak within half a cycle after the ground has stopped.
    length = scipy.fft.next_fast_len(count + min(math.ceil(periods.max() / 2 / dt_s), 100 * count), real=True)
    padded = np.zeros((*motion.shape[:-1], length))
    padded[..., :count] = motion
    wanted = np.clip(_SAMPLES_PER_PERIOD * dt_s / periods, 1, _MOST_UPSAMPLING)
    factors = 2 ** np.ceil(np.log2(wanted)).astype(int)
    spectrum = np.empty((*motion.shape[:-1], periods.size))
    for factor in np.unique(factors):
        fine = padded if factor == 1 else resample(padded, length * factor, axis=-1)
        for index in np.flatnonzero(factors == factor):
            numerator, denominator = _oscillator(2 * math.pi * dt_s / factor / periods[index], damping)
            spectrum[..., index] = np.abs(lfilter(numerator, denominator, fine)).max(axis=-1)
    return spectrum


def _oscillator(step_radians: float, damping: float) -> tuple[list[float], list[float]]:
    """The ramp-invariant recursion from ground acceleration to pseudo-acceleration."""
    root = math.sqrt(1 - damping**2)
    decay = math.exp(-damping * step_radians)
    cosine = decay * math.cos(root * step_radians)
    sine = decay * math.sin(root * step_radians) * (2 * damping**2 - 1) / root
    now = 1 + (2 * damping * (cosine - 1) + sine) / step_radians
    last = -2 * cosine + 2 * (damping * (1 - decay**2) - sine) / step_radians
    before = decay**2 + (2 * damping * (decay**2 - cosine) + sine) / step_radians
    return [now, last, before], [1.0, -2 * cosine, decay**2]
