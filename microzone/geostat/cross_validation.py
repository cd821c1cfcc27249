"""Cross-validation by place and by block: predicting a site from its neighbour says little of a map."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial import KDTree

from microzone.geostat.fast.boxes import patches
from microzone.geostat.reach import numbered_places, reach_m

_PLACES_PER_REACH = 25
"""Sites this much closer than the survey's reach are one place, as the sensors of an array are."""
_FEWEST_BLOCKS = 8
"""With fewer, a held-out block takes so much of the survey with it that the score is of another map."""
_CLUSTERED_AT_ONCE = 2000


@dataclass(frozen=True)
class Folds:
    """Sites in groups that are held out together."""

    group: NDArray[np.intp]
    scored: NDArray[np.bool_]
    """One site of each place, so that an array counts once."""
    place: NDArray[np.intp]

    @property
    def places(self) -> "Folds":
        """With each place as a group."""
        return Folds(self.place, self.scored, self.place)


def by_place(xy: NDArray[np.float64]) -> Folds:
    """Co-located sites are held out together."""
    return by_block(xy, 0.0)


def by_block(xy: NDArray[np.float64], width_m: float) -> Folds:
    """Compact blocks no wider than this. They follow the sites, so that none cuts a place in two."""
    spots, spot = numbered_places(xy)
    place_m = reach_m(spots) / _PLACES_PER_REACH
    place, block = np.zeros((2, len(spots)), np.intp)
    for rows in patches(spots, _CLUSTERED_AT_ONCE) if len(spots) > 1 else ():
        tree = linkage(spots[rows], "complete")
        widest = tree[max(len(tree) - _FEWEST_BLOCKS, 0), 2] if len(tree) >= _FEWEST_BLOCKS else 0.0
        for labels, width in ((place, place_m), (block, max(place_m, min(width_m, widest)))):
            labels[rows] = labels.max() + fcluster(tree, width, "distance")
    scored = np.zeros(len(xy), bool)
    scored[np.unique(place[spot], return_index=True)[1]] = True
    return Folds(np.unique(block[spot], return_inverse=True)[1], scored, place[spot] - 1)


def block_width_m(sites: NDArray[np.float64], cells: NDArray[np.float64]) -> float:
    """The width of a block whose middle is as far from other sites as a typical cell of the map is."""
    return 2 * float(np.median(KDTree(sites).query(cells)[0])) if len(cells) else 0.0
