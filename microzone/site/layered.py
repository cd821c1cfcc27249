"""Horizontally layered ground under vertically incident SH waves, with linear response."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microzone.arrays import Floats
from microzone.site.spectra.band_means import LEAST_PEAK

LAYER_VS_RANGE_M_S = (10.0, 6000.0)
"""A velocity outside this is no ground's."""
BASE_RATIO_RANGE = (280 / 600, 760 / 600)
"""A profile's last velocity over the base's, within which Toshinawa et al. tried the rule of `on_base`."""
_TRANSITION_M = 5.0


@dataclass(frozen=True)
class Profile:
    """Layers from the surface down. The last is the half-space, whose thickness is not used."""

    thickness_m: Floats
    vs_m_s: Floats
    density_t_m3: Floats
    damping: Floats
    """As a fraction of critical, at 1 Hz if it depends on frequency. It is 1/(2Q)."""


def transfer_function(profile: Profile, frequency_hz: ArrayLike, q_exponent: float = 0.0) -> Floats:
    """|surface / outcrop of the half-space|, with Q(f) = Q(1 Hz) · f^q_exponent in every layer.

    The complex modulus is ρ Vs² (√(1 − 4h²) + 2ih), which holds for h up to 0.5.
    """
    frequency = np.asarray(frequency_hz, dtype=float)
    damping = np.minimum(profile.damping[:, None] / (frequency**q_exponent if q_exponent else 1), 0.5)
    velocity = profile.vs_m_s[:, None] * np.sqrt(np.sqrt(1 - 4 * damping**2) + 2j * damping)
    impedance = profile.density_t_m3[:, None] * velocity
    # The waves leave out each layer's common factor, so that thick, damped layers cannot overflow.
    per_hz = -2j * np.pi * profile.thickness_m[:-1, None] / velocity[:-1]
    up, down = np.ones((2, len(frequency)), dtype=complex)
    echoes = _squared_exponential(per_hz.real * frequency, per_hz.imag * frequency)
    for echo, step in zip(echoes, (impedance[:-1] / impedance[1:] - 1) / 2, strict=True):
        down *= echo
        jump = (up - down) * step
        up += jump
        down -= jump
    return np.exp(per_hz.real.sum(axis=0) * frequency) / np.abs(up)


def _squared_exponential(real: Floats, imaginary: Floats) -> NDArray[np.complex128]:
    """exp(2z), by the tangent. NumPy has vector code for that, and none for a complex exponential."""
    tangent, found = np.tan(imaginary), np.empty(real.shape, complex)
    size = np.exp(2 * real) / (1 + tangent**2)
    found.real, found.imag = size * (1 - tangent**2), 2 * size * tangent
    return found


def fundamental_peak(gain: Floats) -> int | None:
    """The index of a transfer function's first resonance, or None if it has none."""
    peaks = np.flatnonzero((gain[1:-1] > np.maximum(gain[:-2], LEAST_PEAK)) & (gain[1:-1] >= gain[2:]))
    return int(peaks[0]) + 1 if len(peaks) else None


def vs30_m_s(profile: Profile) -> float:
    """30 m over the travel time through the top 30 m. The half-space fills what the layers leave."""
    above_s = travel_time_s(profile.thickness_m[:-1], profile.vs_m_s[:-1], 30)
    return float(30 / (above_s + max(30 - profile.thickness_m[:-1].sum(), 0) / profile.vs_m_s[-1]))


def travel_time_s(thickness_m: Floats, vs_m_s: Floats, depth_m: float) -> float:
    """Of a vertical S wave, from the surface to a depth or to the layers' end."""
    time_s = 0.0
    for thickness, vs in zip(thickness_m.tolist(), vs_m_s.tolist(), strict=True):
        if thickness >= depth_m:
            return time_s + depth_m / vs
        time_s, depth_m = time_s + thickness / vs, depth_m - thickness
    return time_s


def impedance_gain(vs_m_s: ArrayLike, base_vs_m_s: float) -> Floats:
    """The gain in amplitude of a wave that keeps its energy flux into slower ground of the same density."""
    return np.sqrt(base_vs_m_s / np.asarray(vs_m_s, dtype=float))


def on_base(profile: Profile, base_vs_m_s: float) -> Profile:
    """The profile brought to a common base, by the rule of Toshinawa et al. (whose base is 600 m/s).

    The half-space is the first layer from which the ground stays at least that fast. A boring that ends
    slower keeps its last layer, then gets 5 m at the mean of the two velocities, then the base; both take
    the last layer's density and damping. The paper's borings ended at 280 to 760 m/s.
    """
    columns = (profile.thickness_m, profile.vs_m_s, profile.density_t_m3, profile.damping)
    slower = np.flatnonzero(profile.vs_m_s < base_vs_m_s)
    if profile.vs_m_s[-1] >= base_vs_m_s:
        return Profile(*(column[: slower.max(initial=-1) + 2] for column in columns))
    return Profile(
        np.append(profile.thickness_m, [_TRANSITION_M, 0]),
        np.append(profile.vs_m_s, [(profile.vs_m_s[-1] + base_vs_m_s) / 2, base_vs_m_s]),
        np.append(profile.density_t_m3, [profile.density_t_m3[-1]] * 2),
        np.append(profile.damping, [profile.damping[-1]] * 2),
    )
