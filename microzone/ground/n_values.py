"""A boring's S-wave velocities: those that were logged, and elsewhere those of its N-values."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from microzone.arrays import Floats
from microzone.ground.boring_log import BoringLog, Soil, soil_of

PowerLaws = Mapping[str, tuple[float, float]]
"""(a, b) of Vs = a N^b in m/s, by soil. "other" serves every soil that has none of its own."""

RELATIONS: dict[str, PowerLaws] = {
    "imai": {"other": (89.8, 0.341)},
    "road-bridges": {"clay": (100.0, 1 / 3), "other": (80.0, 1 / 3)},
}
"""Imai et al. (1975), and the Japan Road Association's Specifications for Highway Bridges (2002)."""

LEAST_N = 1.0
"""The relations start here. Ground that the rods sink into has no blows, but it still carries S waves."""
REFUSAL_N = 300.0
"""50 blows in 5 cm. Shorter penetrations tell of the stone under the shoe, and of the ground no more."""
SURFACE_SOIL_N = 6.0
"""For soil that lies above a hole's first test in soil: the median in the top 2 m of Fukui's borings."""
N_VALUE_SD = 0.15
"""Of log10 Vs30 from one power law on N-values, as found on 37 holes with S-wave logs."""
N_VALUE_SHARED_SD = 0.13
"""The part of that which neighbours share: what is left by the scatter of Fukui's holes within 30 m, 0.07."""

_REACH_M = 1.0
"""A measurement stands for the ground this far from it, which is the usual spacing of tests."""
_LONGEST_GAP_M = 5.0
"""Soil further than this from every measurement is unknown, and the profile ends above it."""


@dataclass(frozen=True)
class Velocities:
    """Layers from the surface down to where the boring tells no more."""

    thickness_m: Floats
    vs_m_s: Floats
    logged: NDArray[np.bool_]
    """True where the velocity is from the S-wave log."""

    @property
    def depth_m(self) -> float:
        return float(self.thickness_m.sum())

    def continued(self, thickness_m: float, vs_m_s: float) -> "Velocities":
        """With one more layer, which is of the same origin as the last."""
        return _merged(
            np.concatenate([self.thickness_m, [thickness_m]]),
            np.concatenate([self.vs_m_s, [vs_m_s]]),
            np.concatenate([self.logged, self.logged[-1:]]),
        )


def vs_of_n(n_value: Floats, soils: list[Soil], relation: PowerLaws, refusal_n: float = REFUSAL_N) -> Floats:
    """Vs = a N^b, with N held between 1 and that of refusal."""
    a, b = (
        np.fromiter(chain(*(relation.get(soil, relation["other"]) for soil in soils)), float).reshape(-1, 2).T
    )
    return a * np.clip(n_value, LEAST_N, refusal_n) ** b


def velocities(log: BoringLog, relation: PowerLaws, refusal_n: float = REFUSAL_N) -> Velocities:
    """The velocities of a boring that has tests or an S-wave log.

    The S-wave log holds where it reaches. Other ground takes the nearest test in its stratum or, in a stratum
    with none, the nearest in its like: soil or rock. Rock below the last test was too hard to test.
    """
    bottoms = np.array([stratum.bottom_m for stratum in log.strata])
    test_m, test_n = np.fromiter(chain(*log.tests), float).reshape(-1, 2).T
    top_m, bottom_m, logged_vs = np.fromiter(chain(*log.s_waves), float).reshape(-1, 3).T
    soils: list[Soil] = [*(soil_of(stratum.name) for stratum in log.strata), "other"]
    is_rock = np.array([soil == "rock" for soil in soils])

    end_m = max(bottoms.max(initial=0), bottom_m.max(initial=0), test_m.max(initial=0) + _REACH_M / 4)
    midway = [(test_m[1:] + test_m[:-1]) / 2, (top_m[1:] + bottom_m[:-1]) / 2]
    reached = [test_m[-1:] + _REACH_M, bottom_m[-1:] + _REACH_M, top_m[:1] - _REACH_M]
    unreached = _ends_of_reach(np.concatenate([test_m, top_m]), np.concatenate([test_m, bottom_m]))
    edges = np.concatenate([[0, end_m], bottoms, top_m, bottom_m, *midway, *reached, unreached])
    edges = np.unique(edges.clip(0, end_m).round(3))
    middle = (edges[1:] + edges[:-1]) / 2
    # A last test may run on below the last stratum's stated bottom.
    stratum, test_stratum = (bottoms[:-1].searchsorted(depth) for depth in (middle, test_m))
    rock = is_rock[stratum]

    vs, logged, gap = np.zeros(len(middle)), np.zeros(len(middle), bool), np.full(len(middle), np.inf)
    if log.tests:
        away = np.abs(middle[:, None] - test_m)
        unlike = (stratum[:, None] != test_stratum).astype(int) + (rock[:, None] != is_rock[test_stratum])
        nearest = np.argmin(away + unlike * end_m, axis=1)
        n, has_like = test_n[nearest], unlike.min(axis=1) < 2
        n = np.where(rock & (~has_like | (middle > test_m[-1] + _REACH_M)), np.inf, n)
        on_top = ~rock & (~has_like | (stratum < test_stratum[0])) & (stratum < test_stratum[nearest])
        n = np.where(on_top, np.minimum(n, SURFACE_SOIL_N), n)
        vs = vs_of_n(n, [soils[number] for number in stratum.tolist()], relation, refusal_n)
        gap = np.where(rock, 0, away.min(axis=1))
    if log.s_waves:
        away = np.maximum(top_m - middle[:, None], middle[:, None] - bottom_m)
        logged = (away.min(axis=1) <= _REACH_M) | (not log.tests)
        vs = np.where(logged, logged_vs[away.argmin(axis=1)], vs)
        gap = np.minimum(gap, away.min(axis=1))

    deepest_m = max(test_m.max(initial=0), bottom_m.max(initial=0))
    unknown = gap > np.where(middle > deepest_m, _REACH_M, _LONGEST_GAP_M)
    known = ~np.logical_or.accumulate(unknown)
    return _merged((edges[1:] - edges[:-1])[known], vs[known], logged[known])


def _ends_of_reach(tops_m: Floats, bottoms_m: Floats) -> list[float]:
    """The depths between which the ground above the last measurement is too far from every one."""
    ends, known_m = [], 0.0
    for top, bottom in sorted(zip(tops_m.tolist(), bottoms_m.tolist(), strict=True)):
        ends += [known_m, top - _LONGEST_GAP_M] if top - _LONGEST_GAP_M > known_m else []
        known_m = max(known_m, bottom + _LONGEST_GAP_M)
    return ends


def _merged(thickness_m: Floats, vs_m_s: Floats, logged: NDArray[np.bool_]) -> Velocities:
    """With neighbours of one velocity as one layer."""
    rounded, first = vs_m_s.round(2), np.ones(len(vs_m_s), bool)
    first[1:] = rounded[1:] != rounded[:-1]
    return Velocities(np.add.reduceat(thickness_m, first.nonzero()[0]), vs_m_s[first], logged[first])
