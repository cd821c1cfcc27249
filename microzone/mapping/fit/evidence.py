"""What each dataset is worth as evidence of real shaking, as pairs with observed spectra have shown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from microzone.geostat.covariance import Covariance
from microzone.geostat.observations import EXACT, Method, Prior
from microzone.ground.observed_errors import PROXY_NOISE_SD, SEEN_SD, UNSEEN, relative_spread
from microzone.mapping.fit.datasets import Dataset
from microzone.site.hv.relation import built_in

_LOADING_SD, _ERROR_LOG_SD = 0.25, 0.5
"""How far a city's stations may find a proxy's slope, and its error's variance, from the known ones."""
_MOST_UNSEEN = 0.85
"""Of a proxy's whole error. A relation fitted to the city's own stations may err by less than `UNSEEN`."""
_LEAST_ERROR = 0.02


@dataclass(frozen=True)
class Evidence:
    """The priors of a layer's datasets."""

    layer: str
    datasets: Sequence[Dataset]
    methods: tuple[Method, ...]
    station: int | None
    """The dataset that measures the mapped quantity itself."""
    unseen_field: float
    unseen_noise: float
    """The variances of what no proxy sees: the part that neighbours share, and a site's own."""

    @classmethod
    def of(cls, layer: str, datasets: Sequence[Dataset]) -> "Evidence":
        scale = relative_spread(layer)
        errors = [math.sqrt(np.median(each.variance)) for each in datasets if each.role == "proxy"]
        station = next((number for number, each in enumerate(datasets) if each.role == "measured"), None)
        unseen = min([scale, *(_MOST_UNSEEN * error / UNSEEN.whole for error in errors)]) if errors else 0.0
        field, noise = (unseen * UNSEEN.shared) ** 2, (unseen * UNSEEN.unshared) ** 2

        def method(dataset: Dataset) -> Method:
            proxy = dataset.role == "proxy"
            error = (
                np.median(dataset.variance) - field - noise if proxy else np.median(dataset.shared_variance)
            )
            if not (proxy or error):
                return Method()
            ratio = max(float(error) / (scale * SEEN_SD) ** 2, _LEAST_ERROR)
            # The H/V relation is a regression on observed shaking, which has drawn its values to the mean.
            slope = 1 / (1 + ratio) if proxy and dataset.source.kind == "hv" else 1.0
            tested = station is not None
            loading = Prior(slope, tested * _LOADING_SD)
            nugget = (scale * PROXY_NOISE_SD) ** 2 * proxy
            paths = float(error) * (dataset.role == "felt")
            return Method(
                loading, Prior(math.log(ratio * slope**2), tested * _ERROR_LOG_SD), nugget, proxy, paths
            )

        methods = [
            replace(EXACT, nugget=noise) if number == station else method(dataset)
            for number, dataset in enumerate(datasets)
        ]
        return cls(layer, datasets, tuple(methods), station, field, noise)

    @property
    def site_variance(self) -> NDArray[np.float64]:
        """Of each value's known, independent error. A proxy's usual error is the method's, and no noise."""
        usual = (
            np.median(each.variance) if each.role == "proxy" else each.shared_variance
            for each in self.datasets
        )
        return np.concatenate(
            [each.variance - own for each, own in zip(self.datasets, usual, strict=True)]
        ).clip(0)

    @property
    def basis(self) -> int:
        """The dataset that the map's own error rests on: the stations, else a proxy, else felt reports."""
        proxies = (number for number, method in enumerate(self.methods) if method.proxy)
        return next(proxies, 0) if self.station is None else self.station

    def level_sd(self, number: int, covariance: Covariance) -> float:
        """A proxy cannot fit its known error away: what the survey does not show of it is in its level."""
        dataset = self.datasets[number]
        if dataset.role != "proxy":
            return 0.0
        shown = covariance.parts[0] * (1 - reliability(covariance, number) * covariance.loading[number])
        rest = self._own_variance(dataset)
        # Some of that differs from place to place after all, so a few places say little of the others' level.
        others = (each for each in self.datasets if each.role == "proxy" and each is not dataset)
        between = max(map(self._own_variance, others), default=0.0) / dataset.places
        return math.sqrt(max(rest - shown, rest / 2) + between)

    def _own_variance(self, dataset: Dataset) -> float:
        """Of a proxy's error, less what no proxy sees. A city's own H/V relation does not mend its level."""
        published = built_in(self.layer).scatter ** 2 if dataset.source.kind == "hv" else 0.0
        return max(float(np.median(dataset.variance)), published) - self.unseen_field - self.unseen_noise


def reliability(covariance: Covariance, number: int) -> float:
    """The share of a source's pattern that goes into the map, where it has no other."""
    return float(covariance.with_field[number] / covariance.between_sources[number, number])
