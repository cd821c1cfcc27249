"""The intensity increment of a ground, from its Vs30: one curve from soft soil to seismic bedrock."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microzone.motion.intensity import intensity_from_pgv
from microzone.reference import SEISMIC_BEDROCK_VS_M_S

VS30_RANGE_M_S = (100.0, 1500.0)
"""Where a site's Vs30 tells its increment: the range of Matsuoka and Midorikawa's relation of this form."""
SLOWEST_BEDROCK_M_S = 3000.0
BEDROCK_TO_FIRM, BEDROCK_TO_FIRM_SD = 0.8, 0.2
"""The intensity on 600 m/s ground less that on seismic bedrock, and how much it varies between regions."""
PER_DECADE = float(intensity_from_pgv(10**-0.852) - intensity_from_pgv(1.0))
"""For a tenfold Vs30, from Fujimoto and Midorikawa's PGV ∝ Vs30^-0.852."""

_LOG_VS = np.log10([1e-3, VS30_RANGE_M_S[1], SLOWEST_BEDROCK_M_S, 1e9])
# In bedrock, amplitude goes as the inverse root of the impedance, and intensity as twice its logarithm.
_OVER_FIRM = np.r_[
    PER_DECADE * (_LOG_VS[:2] - np.log10(600)),
    np.log10(SEISMIC_BEDROCK_VS_M_S) - _LOG_VS[2:] - BEDROCK_TO_FIRM,
]


def vs30_increment(vs30_m_s: ArrayLike, reference_m_s: float = 600.0) -> NDArray[np.float64]:
    """Over the reference ground. The relations for soil and for bedrock are joined by a straight line."""
    ground, reference = (np.interp(np.log10(each), _LOG_VS, _OVER_FIRM) for each in (vs30_m_s, reference_m_s))
    return np.asarray(ground - reference)[()]


def vs30_of_increment(increment: ArrayLike, reference_m_s: float = 600.0) -> NDArray[np.float64]:
    """The inverse of `vs30_increment`."""
    over_firm = np.add(increment, vs30_increment(reference_m_s))
    return np.asarray(10 ** np.interp(-over_firm, -_OVER_FIRM, _LOG_VS))[()]
