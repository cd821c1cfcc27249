"""The ground model: each point's Vs30 from the best that is known, and how well that predicts shaking."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microzone.ground.amplification import VS30_RANGE_M_S, vs30_increment
from microzone.ground.landforms import Landform
from microzone.ground.slope_vs30 import vs30_from_slope
from microzone.ground.terrain import Terrain

ERRORS = {"map": 0.36, "geology": 0.36, "landform": 0.36, "slope": 0.38}
"""The origins of a Vs30, best first, each with the error of the increment that it gives.

docs/validation.md has the measurements. A geology and landforms are taken to be as good as a Vs30 map.
"""
UNKNOWN_SD = 0.43
"""The scatter of observed increments where nothing is known of the ground."""
LEVEL_SD = 0.2
"""How far a region's mean increment lies from the one that its mean Vs30 gives."""
REGION_M = 50_000.0
"""The size of the regions that `LEVEL_SD` was measured on. Sites farther away say nothing of the level."""
REFERENCE_M_S = 600.0


@dataclass(frozen=True)
class Unit:
    """What a geology unit says of its ground."""

    vs30_m_s: float = np.nan
    landform: Landform | None = None

    @property
    def known(self) -> bool:
        return bool(self.landform or self.vs30_m_s > 0)


def best_vs30(
    mapped_m_s: NDArray, units: Sequence[Unit], unit: NDArray[np.integer], terrain: Terrain, hills_km: NDArray
) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """Vs30 at some points, and its origin's place in `ERRORS`. NaN and -1 where nothing is known.

    `mapped_m_s` is the user's map, and `unit` numbers each point's place in `units`, or is -1.
    """
    by_slope, by_landform = vs30_from_slope(terrain.coarse_slope), np.full(len(unit), np.nan)
    for number in np.unique(unit[unit >= 0]):
        if landform := units[number].landform:
            here = unit == number
            vs30 = landform.vs30_m_s(terrain.elevation_m[here], terrain.fine_slope[here], hills_km[here])
            by_landform[here] = np.fmax(vs30, by_slope[here]) if landform.upland else vs30
    by_unit = np.array([*(each.vs30_m_s for each in units), np.nan])[unit]
    candidates = np.array([mapped_m_s, by_unit, by_landform, by_slope])
    origin = np.isfinite(candidates).argmax(axis=0)
    vs30 = candidates[origin, np.arange(len(unit))]
    return vs30, np.where(np.isnan(vs30), -1, origin)


def ground_increment(vs30_m_s: NDArray) -> NDArray[np.float64]:
    """Against `REFERENCE_M_S`. Ground beyond the relation's range counts as that at its end."""
    return vs30_increment(np.clip(vs30_m_s, *VS30_RANGE_M_S), REFERENCE_M_S)


def support(difference: ArrayLike, width: float) -> NDArray[np.float64]:
    """How much of what is known at one place holds at another: most within `width`, and little beyond."""
    return np.exp(-np.square(np.square(np.divide(difference, width))))


def misplacement(value: NDArray, mapped: NDArray, variance: NDArray) -> tuple[NDArray, NDArray]:
    """What takes each site of a survey from its `mapped` ground to the survey's usual one, and the log of the
    likelihood ratio by which the site's own `value` speaks for that.

    A coarse cell says little about a point near its edge, and surveys choose their ground. The `variance` of
    value less ground is the known one, so that no number of such sites can overrule the relation itself.
    """
    gap, misfit = np.median(mapped) - mapped, value - mapped - np.median(value - mapped)
    return gap, (misfit**2 - (misfit - gap) ** 2) / (2 * variance)
