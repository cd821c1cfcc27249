"""How far values from a velocity profile or a Vs30 lie from the shaking observed at the same place.

Each is a root mean square against the site spectra of Californian stations (Kuehn et al., NGA-West3), in the
increment, and in log10 of the Arias amplification. docs/validation.md has the method.
"""

import math
from typing import NamedTuple

import numpy as np


class ObservedError(NamedTuple):
    whole: float
    unshared: float
    """What stations within 2 km of each other differ by."""

    @property
    def shared(self) -> float:
        return math.sqrt(self.whole**2 - self.unshared**2)


VS30_ERRORS = {"increment": ObservedError(0.29, 0.20), "arias_amplification": ObservedError(0.34, 0.22)}
PROFILE_ERRORS = {"increment": ObservedError(0.44, 0.20), "arias_amplification": ObservedError(0.48, 0.22)}
"""Too few stations with a profile are neighbours, so the unshared part is that of Vs30."""

UNSEEN = ObservedError(0.25, 0.18)
"""The part of the increment that neither H/V nor Vs30 sees, with a region's level. How their errors go
together gives 0.22 in California and 0.19 in Wellington, without the level."""
SEEN_SD = 0.39
"""The spread of the rest, which is 0.41 in California and 0.33 in Wellington."""
PROXY_NOISE_SD = 0.08
"""Of a proxy's value at one place, until the survey shows its own. H/V sensors side by side give 0.06."""

PEAK_FACTOR_SD = {"PGA": 0.07, "PGV": 0.18}
"""Of log10 of a peak's amplification, when that is taken as the increment's: 10^(increment / 2)."""
_BAND_FACTOR_ERRORS = {0.3: 0.22, 0.6: 0.28, 0.9: 0.33, 1.5: 0.37, 3.0: 0.41}


def band_factor_error(band_s: tuple[float, float]) -> ObservedError:
    """Of log10 of a profile's factor. It grows with the period, as the ground below the base counts more."""
    whole = np.interp(sum(band_s) / 2, list(_BAND_FACTOR_ERRORS), list(_BAND_FACTOR_ERRORS.values()))
    return ObservedError(float(whole), PROFILE_ERRORS["increment"].unshared / 2)


def relative_spread(layer: str) -> float:
    """How much a layer of shaking varies, in its interpolated unit, beside the increment."""
    if layer in VS30_ERRORS:
        return VS30_ERRORS[layer].whole / VS30_ERRORS["increment"].whole
    return 0.6  # The logarithm of a band's factor spreads by 0.23 to 0.27, where the increment does by 0.44.
