"""The ground model as the sites have sampled it: where they show another ground, and what they speak for."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.special import expit, logit

from microzone.gis.tiled import blank, spread_over
from microzone.ground.model import ground_increment, misplacement, support
from microzone.ground.observed_errors import UNSEEN
from microzone.mapping.fit.datasets import Dataset, at_sites
from microzone.mapping.inputs.covariates import Covariate
from microzone.mapping.inputs.frame import Frame
from microzone.mapping.inputs.ground import PlacedGround
from microzone.sources.common.base import SiteValues

AROUND_M = 500.0
"""How far a site tells of the ground about it: half a cell of the coarse maps of Vs30 and slope."""
NEAREST = 6
_MISPLACED_SHARE = 0.1
"""The chance, before its value is seen, that a site stands on other ground than is mapped. Our assumption."""
ALIKE = 0.3
"""Sites speak for ground that is softer or stiffer than theirs by up to this increment."""
_STIFFEST_PERCENTILE = 2.5


class SampledGround:
    def __init__(
        self,
        placed: PlacedGround,
        datasets: Sequence[Dataset],
        sources: Mapping[str, SiteValues],
        frame: Frame,
    ) -> None:
        """`datasets` are the increment's. Without any on known ground, the model stays as it is."""
        self.placed, self.increment = placed, placed.increment
        """The latter is corrected around the sites that contradict it or stand in its gaps."""
        self.limits, self.softer = (-np.inf, np.inf), 0.0
        """The increments of the sampled ground, and by how much measured Vs30 shows it to be softer still."""
        if not datasets or np.isnan(mapped := at_sites(datasets, placed.increment.at_sites)).all():
            return
        gap, evidence = np.hstack([_misplacement(dataset, placed) for dataset in datasets])
        # Surveys are made in soil, so a site vouches for stiff ground only as far as its value does.
        vouched = mapped + np.maximum(gap, 0) * expit(evidence)
        self.limits = np.nanpercentile(vouched, _STIFFEST_PERCENTILE), np.nanmax(mapped)
        moved = gap * np.maximum(2 * expit(evidence + logit(_MISPLACED_SHARE)) - 1, 0)
        correct = _Correction(np.vstack([dataset.xy for dataset in datasets]), mapped, moved)
        raster = blank(frame.grid.shape)
        for window in frame.windows:
            cells, centres = placed.land[window], frame.cell_centres(window, placed.land)
            raster[window] = spread_over(cells, correct(centres, placed.increment.raster[window][cells]))
        by_source = {name: correct(frame.xy[name], each) for name, each in placed.increment.at_sites.items()}
        self.increment = Covariate(placed.increment.name, raster, by_source)
        vs30_m_s = at_sites(
            datasets, {name: each.sites["vs30_m_s"].to_numpy(float) for name, each in sources.items()}
        )
        self.softer = float(np.nan_to_num(ground_increment(vs30_m_s) - at_sites(datasets, by_source)).mean())

    def sampled(self, increment: NDArray) -> NDArray[np.float64]:
        """How far the sites speak for ground of this increment, from 0 to 1."""
        return support(np.nan_to_num(increment - np.clip(increment, *self.limits)), ALIKE)


class _Correction:
    """Of the ground's increment at any points."""

    def __init__(self, xy: NDArray[np.float64], mapped: NDArray, moved: NDArray) -> None:
        """`mapped` is the ground model at the sites, and `moved` what each adds to it."""
        self._usual = float(np.nanmedian(mapped))
        self._sites, self._away = KDTree(xy), np.r_[np.nan_to_num(mapped - self._usual), np.nan]
        self._misplaced, self._moved = KDTree(xy[moved != 0]), np.r_[moved[moved != 0], 0]

    def __call__(self, xy: NDArray[np.float64], mapped: NDArray) -> NDArray[np.float64]:
        mapped, gaps = mapped.astype(np.float64), np.isnan(mapped)
        distance_m, site = self._sites.query(xy[gaps], distance_upper_bound=2 * AROUND_M)
        mapped[gaps] = self._usual + support(distance_m, AROUND_M) * self._away[site]
        near = np.isfinite(self._misplaced.query(xy, distance_upper_bound=2 * AROUND_M)[0])
        distance_m, site = self._misplaced.query(xy[near], NEAREST)
        # A site moves the ground about it as far as its own, and never beyond the survey's usual ground.
        gap = self._usual - mapped[near, None]
        pull = np.clip(self._moved[site] * support(distance_m, AROUND_M), gap.clip(max=0), gap.clip(min=0))
        mapped[near] += pull.max(axis=1).clip(min=0) + pull.min(axis=1).clip(max=0)
        return mapped


def _misplacement(dataset: Dataset, ground: PlacedGround) -> NDArray[np.float64]:
    mapped, error = (at_sites([dataset], each.at_sites) for each in (ground.increment, ground.error))
    # What no proxy sees is missing from the ground model and from a proxy alike.
    own = np.maximum(dataset.variance - 2 * UNSEEN.whole**2 * (dataset.role == "proxy"), -(UNSEEN.whole**2))
    found, known = np.zeros((2, len(mapped))), np.isfinite(mapped)
    if known.any():
        found[:, known] = misplacement(dataset.value[known], mapped[known], (error**2 + own)[known])
    return found
