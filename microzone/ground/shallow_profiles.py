"""Vs30 of a profile that ends above 30 m.

Boore, "Estimating Vs(30) (or NEHRP site classes) from shallow velocity models (depths < 30 m)" (2004), gives
two ways: to continue the last velocity, and a regression on the mean velocity so far. The first suits ground
that has become firm and the second ground that has not. The faster of the two picks the one that suits.
"""

import math

import numpy as np

from microzone.arrays import Floats
from microzone.site.layered import travel_time_s

VS30_DEPTH_M = 30.0
FIRM_VS_M_S = 300.0
"""Ground this fast is the base of seismic design in the Japan Road Association's specifications."""
LEAST_DEPTH_M, LEAST_FIRM_DEPTH_M = 10.0, 5.0
"""Where the published regressions and the published errors begin."""

_BOTTOM_M = 2.0
"""The last velocity is the mean over this length, so that one test on a cobble does not decide it."""
_REGRESSION = (
    *((0.042062, 1.0292), (0.02214, 1.0341), (0.012571, 1.0352), (0.014186, 1.0318), (0.0123, 1.0297)),
    *((0.013795, 1.0263), (0.013893, 1.0237), (0.019565, 1.019), (0.024879, 1.0144), (0.025614, 1.0117)),
    *((0.025439, 1.0095), (0.025311, 1.0072), (0.0269, 1.0044), (0.022207, 1.0042), (0.016891, 1.0043)),
    *((0.011483, 1.0045), (0.0065646, 1.0045), (0.002519, 1.0043), (0.00077322, 1.0031)),
    *((0.00043143, 1.0015), (0.0, 1.0)),
)
"""a and b of log Vs30 = a + b log VsZ for Z = 10, 11, ... 30 m (Boore 2004, California)."""
_ERRORS = {5: 0.119, 7: 0.103, 10: 0.084, 15: 0.056, 20: 0.035, 25: 0.016, 30: 0.0}
"""By Z, from Boore, Thompson and Cadet (2011, Japan). They are wider than California's, and begin higher."""


def velocity_below_m_s(thickness_m: Floats, vs_m_s: Floats) -> float:
    """The mean velocity from a profile's end to 30 m, or its last if it goes deeper. NaN if it is too short.

    >>> round(velocity_below_m_s(np.array([6.0, 4.0]), np.array([150.0, 500.0])))
    500
    >>> round(velocity_below_m_s(np.array([10.0]), np.array([150.0])))
    222
    """
    depth_m = round(float(thickness_m.sum()), 3)
    if depth_m < LEAST_FIRM_DEPTH_M:
        return math.nan
    time_s = travel_time_s(thickness_m, vs_m_s, depth_m)
    last = round(_BOTTOM_M / (time_s - travel_time_s(thickness_m, vs_m_s, depth_m - _BOTTOM_M)), 3)
    if depth_m < LEAST_DEPTH_M:
        return last if last >= FIRM_VS_M_S else math.nan
    # Within a metre of 30 m the regression is the difference of two nearly equal times.
    if depth_m > VS30_DEPTH_M - 1:
        return last
    row, share = divmod(depth_m - LEAST_DEPTH_M, 1)
    a, b = (low + share * (high - low) for low, high in zip(*_REGRESSION[int(row) :][:2], strict=True))
    vs30_m_s = 10**a * (depth_m / time_s) ** b
    return max(last, float((VS30_DEPTH_M - depth_m) / (VS30_DEPTH_M / vs30_m_s - time_s)))


def extrapolation_sd(depth_m: float) -> float:
    """The standard deviation of log10 Vs30 that comes of not knowing the ground below a depth."""
    return float(np.interp(depth_m, list(_ERRORS), list(_ERRORS.values())))
