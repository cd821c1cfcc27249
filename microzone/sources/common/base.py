"""What every source kind takes and gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from microzone.errors import Notice, Skipped
from microzone.ground.boring_log import BoringLog
from microzone.messages import Message
from microzone.reference import Reference
from microzone.scenario.high_cut import Origin
from microzone.settings import InputPath, ReferenceSetting, Settings

VALUE_COLUMNS = {
    "increment": "increment",
    "arias_amplification": "arias_amplification",
    "period": "period_s",
    "peak_amplification": "peak_amplification",
    "vs30": "vs30_m_s",
}
"""The column of `SiteValues.sites` behind each map layer."""
GROUND_PROPERTIES = ("period", "peak_amplification", "vs30")
"""The layers that are no measure of shaking. H/V and borings measure these, and stand in for nothing."""
MEASURED_KINDS = ("spectra", "intensities", "increments")
"""The kinds whose values are measurements of shaking by instruments."""


class SourceSettings(Settings):
    """One `[[sources]]` table. Each kind adds its own keys."""

    name: str
    kind: str
    path: InputPath
    sites: InputPath | None = None
    crs: str | None = None
    reference: ReferenceSetting | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    encoding: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Curve:
    """A site's amplification spectrum or H/V curve, with its scatter where known."""

    kind: Literal["amplification", "hv"]
    frequency_hz: NDArray[np.float64]
    amplitude: NDArray[np.float64]
    low: NDArray[np.float64] | None = None
    high: NDArray[np.float64] | None = None


@dataclass(frozen=True)
class SiteValues:
    """One source's values, a row per site, against the source's own reference ground.

    `sites` holds points in EPSG:4326 and these columns, with NaN where a site has no value:

    - `site` (unique text), `lon`, `lat`, and `flags` (short words joined by ";").
    - Each of `VALUE_COLUMNS`.
    - `<layer>_sd`, for each layer there: the whole standard deviation of the site's value, of log10 for
      every layer but the increment. NaN where the source cannot tell.
    - `<layer>_shared_sd`: the part of that which is the method's own error. Neighbours share it, so more
      sites do not average it away and cross-validation cannot see it.
    - `position_sd_m`: the position's error in each direction, or NaN if none is stated.
    - `cell`: the site's polygon in EPSG:4326, or None.
    """

    name: str
    kind: str
    reference: Reference
    sites: gpd.GeoDataFrame
    curves: Mapping[str, Curve] = field(default_factory=dict)
    logs: Mapping[str, BoringLog] = field(default_factory=dict, kw_only=True)
    """What each boring recorded, by site."""
    proxies: frozenset[str] = frozenset()
    """The layers whose values are inferred from something else."""
    peaks: pd.DataFrame | None = None
    """Of an H/V source: `f0_hz` and `a0` by site, for the city's own relation."""
    follows: bool = False
    """Whether its `proxies` were fitted to another source, which then leads those layers."""
    origin: Origin | None = None
    """Where the spectra came from, which decides a scenario's high-cut filter."""
    earthquakes: Message | None = None
    """For station terms, which earthquakes they are for. They hold what those earthquakes' paths share."""
    epicentres: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 3)), kw_only=True)
    """The longitude, latitude and magnitude of each earthquake that the values come from, where known."""
    skipped: tuple[Skipped, ...] = ()
    notices: tuple[Notice, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    """Our name for each column that was used, and the file's."""
    details: Mapping[str, object] = field(default_factory=dict)
    """Bands, counts and fitted coefficients for the report and the summary, as JSON-ready values."""

    def table(self) -> pd.DataFrame:
        """The sites as a plain, rounded table. The kind `increments` reads it back."""
        names = ["increment", "increment_sd", "arias_amplification", "period_s", "peak_amplification"]
        extras = ("arias_amplification_sd", "vs30_m_s", "position_sd_m")
        names += [name for name in extras if self.sites[name].notna().any()]
        values = self.sites[names].map(lambda value: float(f"{value:.5g}"))
        values["increment"] = self.sites["increment"].round(4) + 0.0
        table = pd.concat([self.sites["site"], self.sites[["lon", "lat"]].round(6), values], axis=1)
        return table.assign(flags=self.sites["flags"])
