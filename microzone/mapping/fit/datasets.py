"""The values that one layer is fitted to, in an order that does not depend on how the project was written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from microzone.geostat.reach import places_of
from microzone.mapping.inputs.frame import Frame
from microzone.messages import Message
from microzone.sources.common.base import GROUND_PROPERTIES, MEASURED_KINDS, VALUE_COLUMNS, SiteValues

FEWEST_PLACES = 3
FEW_SITES = 20
"""Fewer say little of how good a map is."""

Role = Literal["measured", "felt", "proxy"]


@dataclass(frozen=True)
class Dataset:
    """One method's part in one layer, in the unit that is interpolated. Repeated rows count once."""

    source: SiteValues
    """Or the first of several that hold one proxy, and so share its errors."""
    role: Role
    rows: NDArray[np.intp]
    """In the table of all the sources' sites."""
    xy: NDArray[np.float64]
    value: NDArray[np.float64]
    variance: NDArray[np.float64]
    shared_variance: NDArray[np.float64]
    """The part of `variance` that is the method's own error."""
    listed: pd.DataFrame
    """The `source` and `site` of every row that it stands for, and the `row` that counts in its place."""

    @property
    def places(self) -> int:
        return len(places_of(self.xy))


def datasets_of(sources: Mapping[str, SiteValues], layer: str, log: bool, frame: Frame) -> list[Dataset]:
    """Measurements come first, in the project's order. Then come the others, the largest first."""
    # A layer that the project asks for has a column of its own name, in the sources that can give it.
    columns = {VALUE_COLUMNS.get(layer, layer): "value", f"{layer}_sd": "sd", f"{layer}_shared_sd": "shared"}
    roles = {name: _role(source, layer) for name, source in sources.items()}
    parts, methods = [], dict[object, str]()
    for name, source in sources.items():
        part = pd.DataFrame(source.sites).reindex(columns=list(columns)).astype(float).rename(columns=columns)
        for error in ("sd", "shared"):
            part[error] = part[error].fillna(part[error].dropna().median()).fillna(0) ** 2
        part[["x", "y"]] = frame.xy[name].round(1)
        pooled = roles[name] == "proxy" and source.reference.stated_vs_m_s
        key = (
            (source.kind, source.reference, source.details.get("relation"), source.proxies)
            if pooled
            else name
        )
        method = methods.setdefault(key, name)
        parts.append(part.assign(source=name, site=source.sites["site"], kind=source.kind, method=method))
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame({"value": []})
    table = table[np.isfinite(table["value"]) & ((table["value"] > 0) | (not log))]
    if table.empty:
        return []
    same = table.assign(row=table.index).groupby(["kind", "x", "y", "value"])[["row", "method"]]
    table = table.assign(**same.transform("first"))
    datasets = []
    for name, listed in table.groupby("method", sort=False):
        own = listed[listed["row"] == listed.index].sort_values(["y", "x", "value"])
        rows, (value, variance, shared) = own.index.to_numpy(), own[list(columns.values())].to_numpy().T
        xy, value, names = (
            frame.every_site[rows],
            np.log10(value) if log else value,
            listed[["source", "site", "row"]],
        )
        datasets.append(Dataset(sources[name], roles[name], rows, xy, value, variance, shared, names))
    return sorted(
        datasets, key=lambda each: () if each.role == "measured" else (-each.places, each.source.kind)
    )


def _role(source: SiteValues, layer: str) -> Role:
    if layer in GROUND_PROPERTIES or source.kind in MEASURED_KINDS:
        return "measured"
    return "felt" if source.kind == "questionnaire" else "proxy"


def unfit_to_lead(dataset: Dataset) -> Message | None:
    """Why a map cannot be made from this dataset alone, or be scored on it."""
    if (places := dataset.places) < FEWEST_PLACES:
        return Message("fit.one_place") if places == 1 else Message("fit.few_places", count=places)
    if np.ptp(dataset.value) < 1e-6:
        return Message("fit.same_value")
    return None


def leader_of(datasets: Sequence[Dataset]) -> Dataset | None:
    """The dataset that the map is scored on: the first with enough sites, or else with any to speak of."""
    able = [dataset for dataset in datasets if not unfit_to_lead(dataset)]
    first = [each for each in able[:1] if each.places >= FEW_SITES]
    others = [each for each in able if each.role != "measured" and each.places >= FEW_SITES]
    return next(iter(first + others + able), None)


def at_sites(datasets: Sequence[Dataset], by_source: Mapping[str, NDArray]) -> NDArray:
    """Values that are given at all the sites of each source, at those of the datasets."""
    return np.concatenate(list(by_source.values()))[np.concatenate([each.rows for each in datasets])]
