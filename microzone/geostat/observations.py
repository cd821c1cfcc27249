"""The site values that one layer is fitted to, and what is known of the ground under them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

_SKEWED = 1.0


@dataclass(frozen=True)
class Prior:
    """What is known of a coefficient before the sites are seen."""

    mean: float
    sd: float


@dataclass(frozen=True)
class Term:
    """An explanatory term at some points. Each point adds `weight` times one of the term's coefficients.

    A weight of NaN means that the term is unknown there: it adds nothing but its variance.
    """

    coefficient: NDArray[np.intp]
    weight: NDArray[np.float64]
    size: int
    prior: Prior | None = None
    """Without one, the coefficients scatter about zero by as much as the sites show."""

    def __getitem__(self, rows: NDArray | slice) -> "Term":
        return Term(self.coefficient[rows], self.weight[rows], self.size, self.prior)

    @property
    def unknown(self) -> NDArray[np.bool_]:
        return np.isnan(self.weight)

    @property
    def mean(self) -> float:
        return self.prior.mean if self.prior else 0.0

    def design(self) -> sparse.csr_array:
        count = len(self.weight)
        entries = (np.nan_to_num(self.weight), self.coefficient, np.arange(count + 1))
        return sparse.csr_array(entries, shape=(count, self.size))


@dataclass(frozen=True)
class UnitCoding:
    """Turns geology unit numbers (-1 for none) into a term. Only units with sites have a coefficient."""

    units: NDArray[np.integer]

    @classmethod
    def of(cls, at_sites: NDArray[np.integer]) -> "UnitCoding | None":
        units = np.unique(at_sites[at_sites >= 0])
        return cls(units) if len(units) else None

    def __call__(self, unit: NDArray) -> Term:
        coefficient = np.minimum(np.searchsorted(self.units, unit), len(self.units) - 1)
        return Term(coefficient, np.where(self.units[coefficient] == unit, 1.0, np.nan), len(self.units))


@dataclass(frozen=True)
class CovariateCoding:
    """Turns a covariate into a standardised term that never leaves the range seen at the sites.

    A skewed one, as elevation usually is, enters by rank, so that a few extreme sites do not set the slope.
    """

    levels: NDArray[np.float64]
    scores: NDArray[np.float64]
    prior: Prior | None = None

    @classmethod
    def of(cls, at_sites: NDArray, prior: Prior | None = None) -> "CovariateCoding | None":
        known = at_sites[np.isfinite(at_sites)].astype(np.float64)
        levels, level, counts = np.unique(known, return_inverse=True, return_counts=True)
        if len(known) < 3 or np.ptp(known) <= 1e-6 * np.abs(known).max():
            return None
        skewed = abs(np.mean(((known - known.mean()) / known.std()) ** 3)) > _SKEWED
        scores = np.cumsum(counts) - counts / 2 if skewed else levels
        scores = (scores - scores[level].mean()) / scores[level].std()
        # A straight line needs only its ends, which spares every cell a search.
        return cls(levels, scores, prior) if skewed else cls(levels[[0, -1]], scores[[0, -1]], prior)

    def __call__(self, value: NDArray) -> Term:
        return Term(np.zeros(len(value), np.intp), np.interp(value, self.levels, self.scores), 1, self.prior)


@dataclass(frozen=True)
class LinearCoding:
    """Turns a quantity with a known effect into a term."""

    centre: float
    spread: float
    """How far the quantity lies from the centre where it is unknown."""
    effect: Prior
    """Per unit of the quantity."""

    def __call__(self, value: NDArray) -> Term:
        prior = Prior(self.effect.mean * self.spread, self.effect.sd * self.spread)
        return Term(np.zeros(len(value), np.intp), (value - self.centre) / self.spread, 1, prior)


Coding = Callable[[NDArray], Term]


@dataclass(frozen=True)
class Method:
    """What is known, before the fit, of how a source sees the mapped quantity."""

    loading: Prior = Prior(1.0, 0.35)
    """Sources are meant to measure the same thing, so a loading leaves 1 only on clear evidence."""
    log_error: Prior = Prior(math.log(0.2), 2.0)
    """Of the variance of its error field, over that of the field which all sources see."""
    nugget: float = 0.0
    """The expected variance of its noise. 0 if unknown."""
    proxy: bool = False
    path_variance: float = 0.0
    """The expected variance of what its earthquakes' paths add."""
    level_sd: float = math.inf
    """How far its level may lie from the mapped quantity's."""


EXACT = Method(Prior(1.0, 0.0), Prior(-30.0, 0.0))
"""Of a source that measures the mapped quantity itself."""


@dataclass(frozen=True)
class Observations:
    """Site values in order of source, at positions in metres. A model is scored on source 0, which leads."""

    xy: NDArray[np.float64]
    value: NDArray[np.float64]
    variance: NDArray[np.float64]
    """Of each value's known, independent error."""
    source: NDArray[np.intp]
    terms: tuple[Term, ...] = ()
    methods: tuple[Method, ...] = ()
    """By default the first source is `EXACT`, and little is known of the others."""
    field_variance: float = 0.0
    """The expected variance of the field that all sources see. 0 if unknown."""
    unseen_variance: float = 0.0
    """The expected variance of the field that no proxy sees."""
    level: Prior | None = None
    """What else is known of the mapped quantity's level."""

    def __post_init__(self) -> None:
        if not self.methods:
            object.__setattr__(self, "methods", (EXACT, *[Method()] * int(self.source.max(initial=0))))

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, rows: NDArray) -> "Observations":
        columns = {name: getattr(self, name)[rows] for name in ("xy", "value", "variance", "source")}
        return replace(self, terms=tuple(term[rows] for term in self.terms), **columns)

    @property
    def leading(self) -> NDArray[np.bool_]:
        return self.source == 0

    @property
    def expected(self) -> NDArray[np.float64]:
        """What the terms add at each site, by their priors."""
        return sum((term.mean * np.nan_to_num(term.weight) for term in self.terms), np.zeros(len(self)))
