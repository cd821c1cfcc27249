"""Arias intensity, as in Nishikawa, Noguchi, Ikemoto and Miyajima."""

import numpy as np
from numpy.typing import ArrayLike

from microzone import arrays

GRAVITY_GAL = 980.665


def arias_intensity(
    horizontals_gal: ArrayLike | arrays.Recorded, dt_s: float | None = None, *, rate_hz: float | None = None
) -> float:
    """The Arias intensity π/(2g) ∫ a² dt of the larger component, in m/s.

    Parameters
    ----------
    horizontals_gal : array or Record
        Acceleration in gal, one component to a row, with no gap. A record's vertical is left out.
    dt_s, rate_hz : float
        Of an array, the time between samples in seconds, or the samples a second.

    References
    ----------
    Nishikawa, Noguchi, Ikemoto and Miyajima, "Relationship between site amplification factors for Arias
    intensity and site effects".

    Examples
    --------
    1 m/s² for 10 s gives 10 π / (2 × 9.80665).

    >>> round(microzone.arias_intensity(np.full(1000, 100), 0.01), 3)
    1.602
    """
    motion, dt_s = arrays.components(horizontals_gal, dt_s, rate_hz, "horizontals_gal")
    motion = motion[:2] if arrays.one_record(horizontals_gal) else motion
    integral = np.einsum("ij,ij->i", motion, motion).max() * dt_s
    return float(np.pi / (2 * GRAVITY_GAL) * integral / 100)
