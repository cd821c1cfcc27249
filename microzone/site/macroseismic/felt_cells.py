"""A cell's increment from its residuals in one or more earthquakes, with an error that suits felt reports."""

from dataclasses import dataclass

import numpy as np
import scipy

from microzone.arrays import Floats, Integers
from microzone.site.station_terms import EVENT_PATTERN_SD

# From the differences between six South Carolina earthquakes of 2021-22 in the same 1 km cells (USGS "Did
# You Feel It?"), in JMA units: the scatter of one reply, and what more replies do not remove.
REPLY_SD, CELL_EVENT_SD = 0.85, 0.3
_LASTING_VARIANCE = CELL_EVENT_SD**2 - EVENT_PATTERN_SD**2
"""The part that is one cell's own. Northridge's best-answered postal codes err by 0.28 against the site
spectra of stations beside them, so a survey that is smooth or repeats well is not let off this part."""
_PRIOR_CELLS = 10
"""The figures above count as much as this many repeats or cells of the survey itself."""

WEAK_SHAKING = 3.5
"""JMA's class 4, about Mercalli V. Where hardly a cell reaches it, the earthquake was small or far."""


@dataclass(frozen=True)
class CellIncrements:
    increment: Floats
    increment_sd: Floats
    shared_sd: Floats
    """The part that neighbouring cells have in common, because they felt the same few earthquakes."""


def combine_events(
    event: Integers, cell: Integers, residual: Floats, replies: Floats, place_km: Floats
) -> CellIncrements:
    """Weighted means over events, a value per cell. Cells are numbered from 0 and lie at `place_km`.

    The error has the form measured on felt reports, with the replies' part scaled to this survey.
    """
    weight = 1 / (CELL_EVENT_SD**2 + REPLY_SD**2 / replies)
    total, events = np.bincount(cell, weight), np.bincount(cell)
    # An event felt only on soft ground has too high a standard. The cells that it shares with others tell.
    again = events[cell] > 1
    overlap = np.bincount(event, weight * again) + 1 / EVENT_PATTERN_SD**2
    aligned = residual
    for _ in range(30 if again.any() else 0):
        mean = np.bincount(cell, weight * aligned) / total
        aligned = residual - (np.bincount(event, weight * again * (residual - mean[cell])) / overlap)[event]
    mean = np.bincount(cell, weight * aligned) / total

    of_replies = np.bincount(cell, weight**2 * REPLY_SD**2 / replies) / total**2
    shared = EVENT_PATTERN_SD**2 * np.bincount(cell, weight**2) / total**2
    repeats = len(cell) - len(total)
    scale = np.sum(weight * (aligned - mean[cell]) ** 2) / max(repeats, 1)
    # Earthquakes that disagree more than usual do so in every part of the error.
    excess = max(scale - 1, 0) * CELL_EVENT_SD**2 * np.bincount(cell, weight**2) / total**2
    by_repeats = np.array([of_replies * scale + excess, shared * min(1.0, scale)])
    variances = np.array([of_replies, shared])
    if len(total) > 1 and np.isfinite(place_km).all():
        by_neighbours = _by_neighbours(mean, of_replies, shared, place_km)
        variances += (by_neighbours - variances) * len(total) / (len(total) + _PRIOR_CELLS)
    of_replies, shared = variances + (by_repeats - variances) * repeats / (repeats + _PRIOR_CELLS)
    return CellIncrements(mean, np.sqrt(of_replies + _LASTING_VARIANCE + shared), np.sqrt(shared))


def _by_neighbours(mean: Floats, of_replies: Floats, shared: Floats, place_km: Floats) -> Floats:
    """The two variances as one earthquake shows them."""
    # Cells cannot be noisier than the differences between nearest neighbours show.
    nearest = scipy.spatial.KDTree(place_km).query(place_km, k=2)[1]
    rough = np.mean(np.diff(mean[nearest]) ** 2) / 2
    # Where a network tells them apart, one event's pattern is about as strong as the ground's own. With
    # no second event to check against, half of the smooth variance is therefore in doubt.
    scale = min(1.0, rough / (of_replies.mean() + _LASTING_VARIANCE))
    return np.array([of_replies * scale, np.maximum(shared, (mean.var() - rough) / 2)])
