"""Three-component records by Boore's stochastic method, summed over a fault's subfaults."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from microzone.scenario.earthquake import Earthquake

_QUIET_S = 5.0
"""Before and after the motion, for the filters and the site to ring in."""
_WINDOW_DURATIONS = 4
_FREQUENCIES_AT_ONCE = 512


@dataclass(frozen=True)
class Motion:
    acceleration_gal: NDArray[np.float64]
    """North, east and up."""
    dt_s: float
    start_s: float
    """The time of the first sample after the origin time."""


def noise_window(duration_s: float, dt_s: float) -> NDArray[np.float64]:
    """Saragoni and Hart's window as Boore sets it: 1 at 0.4 durations, and 0.05 at two durations."""
    peak_at, level_at_end = 0.2, 0.05
    b = -peak_at * math.log(level_at_end) / (1 + peak_at * (math.log(peak_at) - 1))
    time_s = (np.arange(math.ceil(_WINDOW_DURATIONS * duration_s / dt_s)) + 0.5) * dt_s
    over_peak = time_s / (2 * duration_s * peak_at)
    return (over_peak * np.exp(1 - over_peak)) ** b


def record_span(quake: Earthquake, site: NDArray[np.float64], dt_s: float) -> tuple[float, int]:
    """The start after the origin time, and the number of samples, that hold all the motion."""
    arrivals = quake.arrivals_s(quake.subfaults.centres, site)
    margin = _QUIET_S + 8 * quake.timing_sd_s
    length_s = np.ptp(arrivals) + 2 * margin + quake.pulse_s + _WINDOW_DURATIONS * quake.duration_s(site)
    return float(arrivals.min() - margin), fft.next_fast_len(math.ceil(length_s / dt_s), real=True)


def simulate(
    quake: Earthquake, site: NDArray[np.float64], seed: int, station: int = 0, dt_s: float = 0.01
) -> Motion:
    """One record on outcropping seismic bedrock.

    The seed draws the rupture. Each station of that rupture has its own noise. All subfaults share the
    noise, so that they add in phase at long periods and ahead of the rupture.
    """
    start_s, count = record_span(quake, site, dt_s)
    frequency_hz = fft.rfftfreq(count, dt_s).astype(np.float64)
    delays_s = quake.arrivals_s(_radiating_places(quake, seed), site) - start_s
    delays_s += np.random.default_rng([seed, 1]).normal(0, quake.timing_sd_s, len(delays_s))
    spectrum = np.concatenate(
        [
            (quake.contributions(f, site) * np.exp(-2j * np.pi * np.outer(delays_s, f))).sum(axis=0)
            for f in np.array_split(frequency_hz, math.ceil(len(frequency_hz) / _FREQUENCIES_AT_ONCE))
        ]
    )
    # With no phase of its own, the scaling would ring before the first wave arrives.
    spectrum *= np.exp(1j * _minimum_phase(quake.scaling(frequency_hz), count))
    window = noise_window(quake.duration_s(site), dt_s)
    noise = np.random.default_rng([seed, 2, station]).standard_normal((3, len(window))) * window
    # By Parseval's theorem, this gives the noise a spectrum whose mean square is 1.
    noise /= np.linalg.norm(noise, axis=-1, keepdims=True)
    acceleration = fft.irfft(fft.rfft(noise, count) * spectrum, count) / dt_s
    acceleration[2] *= quake.vertical_ratio
    return Motion(acceleration, dt_s, start_s)


def _minimum_phase(gain: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """The phase that makes a filter of this gain causal: that of its cepstrum, folded onto later times."""
    cepstrum = fft.irfft(np.log(gain), count)
    return np.asarray(fft.rfft(2 * cepstrum[: count // 2], count).imag)


def _radiating_places(quake: Earthquake, seed: int) -> NDArray[np.float64]:
    """A random place in each subfault: a regular lattice would ring at a false frequency."""
    subfaults = quake.subfaults
    shares = np.random.default_rng([seed, 0]).uniform(-0.5, 0.5, (len(subfaults.centres), 2, 1))
    return subfaults.centres + (shares * subfaults.sides).sum(axis=1)
