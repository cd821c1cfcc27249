"""Source parameters that follow from the seismic moment (N m), after Irikura and Miyake's recipe.

The published coefficients take the moment in dyne cm, which is the factor 1e7.
"""

import math

import numpy as np
import scipy

ASPERITY_AREA_SHARE = 0.22
"""Table 3 of Tsurugi et al. has 81 of 378 km²."""
ASPERITY_SLIP_RATIO = 2.0
RUPTURE_VELOCITY_OVER_VS = 0.72
SEISMOGENIC_DEPTHS_KM = (2.0, 20.0)
"""The top and bottom of the crustal fault in Table 3 of Tsurugi et al."""

_SUBDUCTION_STRESS_MPA = 3.0


def crack_moment_nm(area_km2: float, stress_mpa: float) -> float:
    """Of a circular crack."""
    return 16 / 7 * stress_mpa * 1e6 * (area_km2 * 1e6 / math.pi) ** 1.5


def rupture_area_km2(moment: float, crustal: bool) -> float:
    """In the crust, by rising moment: Somerville et al., Irikura and Miyake, Murotani et al."""
    if not crustal:
        return (moment / crack_moment_nm(1, _SUBDUCTION_STRESS_MPA)) ** (2 / 3)
    small = 2.23e-15 * (min(moment, 7.5e18) * 1e7) ** (2 / 3)
    # The second relation starts 8 % below where the first ends. The area stays level until it has caught up.
    return small if moment < 7.5e18 else max(small, 4.24e-11 * (moment * 1e7) ** 0.5, 1e-17 * moment)


def area_moment_nm(area_km2: float, crustal: bool) -> float:
    """The inverse of `rupture_area_km2`."""
    return 10 ** scipy.optimize.brentq(lambda log: rupture_area_km2(10**log, crustal) - area_km2, 0, 30)


def crack_stress_mpa(level: float, area_km2: float, vs_km_s: float) -> float:
    """Of a circular crack whose acceleration spectrum has this short-period level, in N m/s²."""
    return level / (4 * math.pi * (vs_km_s * 1e3) ** 2 * math.sqrt(area_km2 * 1e6 / math.pi)) / 1e6


def rise_time_s(moment: float) -> float:
    """It gives the three rise times of Tables 3 and 4 of Tsurugi et al. from their moments."""
    return 2.03e-9 * (moment * 1e7) ** (1 / 3)


def asperity_count(length_km: float) -> float:
    """One up to 25 km, two from 35 to 45 km, three from 110 km. In between, the next one is growing."""
    return float(np.interp(length_km, (25, 35, 45, 110), (1, 2, 2, 3)))
