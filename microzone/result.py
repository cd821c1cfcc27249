"""What a build gives: everything that the outputs are made from."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from microzone.arrays import ArgumentError, numbers
from microzone.catalogue import LayerStyle, percentiles
from microzone.errors import Notice, Skipped
from microzone.geostat.scores import Scores
from microzone.gis.grid import Grid
from microzone.gis.projection import from_degrees
from microzone.gis.tiled import Raster, lean, parts
from microzone.input_view import InputView
from microzone.messages import Message
from microzone.project.schema import OverlaySettings, Project
from microzone.reference import Reference
from microzone.sources.common.base import SiteValues

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import Dataset


@dataclass(frozen=True)
class Tie:
    """How one source relates to a layer. Its values less `offset` are against the layer's reference."""

    offset: float
    offset_sd: float
    loading: float
    """How much of the mapped pattern the source sees, from 0 to 1. The first measurement's is 1."""
    own_field_sd: float
    noise_sd: float
    correlation: float | None
    """Between the source's values and the leading source's, at sites near each other."""


@dataclass(frozen=True)
class GroundFit:
    """What the sites made of the ground model."""

    weight: float
    """λ: the layer's change for a unit of the ground's increment. For the increment, 1 is as published."""
    weight_sd: float
    explained: float
    """The share of the leading sites' variance that the ground, the terrain and the geology explain."""


@dataclass(frozen=True, repr=False)
class Fit:
    """How a layer was interpolated and how well, in the interpolated unit (log10 for a log layer).

    The scores are at the leading source's sites. If that is a proxy, they tell only how well its own pattern
    is interpolated: quote the layer's `expected_error`.

    Attributes
    ----------
    blocks : Scores or None
        The scores with whole blocks of sites held out. These speak for a typical cell of the map.
    block_m : float
        The blocks' width in metres.
    n, loo_rmse, mean_rmse, coverage_90, skilful
        As in `Scores`, with each site left out alone. Close neighbours flatter these.
    """

    method: str
    leading_source: str
    n: int
    loo_rmse: float
    mean_rmse: float
    coverage_90: float
    skilful: bool
    """False if the map predicts left-out sites no better than their mean does."""
    apart: Scores | None
    """Where many sites are co-located, the scores with each place held out whole."""
    blocks: Scores | None
    """The scores with blocks of sites held out, which speak for a typical cell. None if not kriged."""
    block_m: float
    ground: GroundFit | None
    covariance: str
    range_m: float
    local_range_m: float | None
    """The shorter range of a two-scale covariance."""
    field_sd: float
    noise_sd: float
    shared_sd: float
    """The error that all cells share, which the map's standard deviation holds and the scores cannot see."""
    ties: Mapping[str, Tie]
    unit_effects: pd.DataFrame
    """`unit`, `sites`, `effect`, `effect_sd`. Empty if geology is not in the model."""
    covariate_effects: pd.DataFrame
    """`covariate`, `effect` and `effect_sd`, per standard deviation, of those in the model."""
    candidates: pd.DataFrame
    """One row, for the model: `covariance`, `geology`, `covariates`, `loo_rmse`, `block_rmse`, `chosen`."""
    variogram: pd.DataFrame
    """Of the leading source: `distance_m`, `semivariance`, `pairs`, `model`."""
    left_out: pd.DataFrame
    """A row per site of every source, indexed like `Result.sites`: `source`, `site`, `observed` and
    `predicted` (both against the layer's reference), `sd`, `z`, and `suspect` for those that look wrong."""

    def __repr__(self) -> str:
        scores = self.blocks or self
        held = f"blocks of {self.block_m:,.0f} m" if self.blocks else "single sites"
        errors = f"error {scores.loo_rmse:.3g} against {scores.mean_rmse:.3g} for the mean"
        return f"<microzone.Fit of {self.n:,} sites: {errors}, on {held}>"


@dataclass(frozen=True, repr=False)
class Layer:
    """One raster on the result's grid, written as `<name>.tif`. NaN is ground that is not mapped.

    Attributes
    ----------
    name : str
    values : array
        float32, with the northern row first.
    sd : array or None
        The standard deviation, of log10 for a ratio, a period or a velocity. None for a probability.
    reference : Reference or None
        The ground that the values are against. Its `str` is its spelling in a project file.
    expected_error : float or None
        The root mean square of `sd` over the map: its expected error against real shaking.
    proxy : bool
        Whether the values are inferred from something other than shaking.
    fit : Fit or None
        None for a layer that was not fitted to sites.
    """

    name: str
    style: LayerStyle
    """With its breaks settled."""
    raster: Raster
    """In the style's unit, never as logarithms."""
    sd_raster: Raster | None
    """Of a new site's value in the cell; of log10 if `style.log`."""
    reference: Reference | None
    """None for a layer that needs none, such as the period."""
    poor_sd: float = np.inf
    """Cells with a larger `sd` are poorly known: the sites say little about them."""
    proxy: bool = False
    fit: Fit | None = None
    scenario: str | None = None
    """The name of the scenario that the layer belongs to."""
    part_of: str | None = None
    """The name of the layer that this one explains."""
    shared_sd: float = 0.0
    """Of a layer with no `fit`, such as a scenario's: the part of `sd` that all cells have in common."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "raster", lean(self.raster))
        object.__setattr__(self, "sd_raster", None if self.sd_raster is None else lean(self.sd_raster))

    @property
    def values(self) -> NDArray[np.float32]:
        """The raster as one array. On a large grid it is put together at each use."""
        return np.asarray(self.raster)

    @property
    def sd(self) -> NDArray[np.float32] | None:
        return None if self.sd_raster is None else np.asarray(self.sd_raster)

    @cached_property
    def expected_error(self) -> float | None:
        if self.sd_raster is None:
            return None
        squares = sum(float(np.nansum(np.square(part))) for part in parts(self.sd_raster))
        cells = sum(int(np.count_nonzero(~np.isnan(part))) for part in parts(self.sd_raster))
        return float(np.sqrt(squares / cells)) if cells else None

    def __repr__(self) -> str:
        low, high = map(self.style.number, percentiles(self.raster, [5, 95]))
        against = f", against {self.reference.describe()}" if self.reference else ""
        error = "" if (size := self.expected_error) is None else f"; expected error {size:.2g}"
        error += " in log10" if error and self.style.log else ""
        return f"<microzone.Layer {self.name}: mostly {low} to {high} ({self.style.unit.en}){against}{error}>"


@dataclass(frozen=True)
class Ground:
    """What the ground model was made from."""

    elevation: Raster | None
    shares: Mapping[str, float]
    """Of the mapped cells, by the origin of their Vs30."""


@dataclass(frozen=True)
class Areas:
    """Geology units or districts."""

    polygons: gpd.GeoDataFrame
    """A row per `name`, valid and without overlaps, in the map's CRS."""
    index: NDArray[np.integer]
    """The row of `polygons` at each cell's centre, or -1."""


@dataclass(frozen=True)
class Overlay:
    """The user's own landmarks, such as railways or shelters."""

    settings: OverlaySettings
    shapes: NDArray[np.object_]
    """Single points and lines in the map's CRS. An area is its outline."""
    labels: NDArray[np.object_]
    area_labels: tuple[tuple[str, float, float], ...] = ()
    """Each area's text with an x and a y inside it. Its outline has no label."""
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Observed:
    """The readings of an earthquake that has happened."""

    readings: pd.DataFrame
    """The columns of readings.csv, but for `scenario`."""
    skipped: tuple[Skipped, ...] = ()


@dataclass(frozen=True)
class Result:
    """A finished map. GeoDataFrames are in the map's CRS, and arrays lie on `grid`.

    Attributes
    ----------
    layers : dict of Layer
        By name. The first is the main one: the increment, where the sources give it.
    grid : Grid
        `crs`, `transform`, `shape`, `bounds`, `cell_m`, and the cells' centres `x` and `y`.
    sites, zones, next_sites : GeoDataFrame
        With the columns of the outputs of those names.
    districts, geology : GeoDataFrame or None
        Likewise, if the project has them.
    reference : Reference
        The ground that the map is against.
    warnings : list of str
    folder : Path or None
        Where the outputs are, once written.
    """

    project: Project
    grid: Grid
    reference: Reference
    layers: Mapping[str, Layer]
    """The first is the main one: the increment, where the sources give it."""
    sites: gpd.GeoDataFrame
    """The columns of sites.csv, and `vs30_m_s` if a source gives it."""
    sources: Mapping[str, SiteValues]
    zones: gpd.GeoDataFrame
    districts: gpd.GeoDataFrame | None
    """The columns of districts.csv, in order of rank."""
    geology: gpd.GeoDataFrame | None
    """The columns of geology.csv."""
    district_areas: Areas | None
    geology_areas: Areas | None
    next_sites: gpd.GeoDataFrame
    """Where new measurements would help most: `rank`, `lon`, `lat`, `variance_cut` (the share of the main
    layer's mean variance that each removes after those before it), `district`, `geology`."""
    scenarios: Mapping[str, Mapping[str, Any]]
    """For each scenario, JSON-ready facts on how it was computed."""
    notices: tuple[Notice, ...]
    settings: Mapping[str, Any]
    """The project as JSON-ready data, with relative paths."""
    inputs: Mapping[str, str]
    """Each input's SHA-256, by its path relative to the project file."""
    overlays: tuple[Overlay, ...] = ()
    input_files: tuple[Path, ...] = ()
    """What no output may replace."""
    folder: Path | None = None
    """Where the outputs are, once written."""
    ground: Ground | None = None
    reference_vs30: tuple[float, float] | None = None
    """For a reference that is a source's own ground: the Vs30 that the fit gives it, and that tie's error."""
    input_view: InputView | None = None
    """The inputs as they were understood, for the report."""
    observed: Mapping[str, Observed] = field(default_factory=dict)
    """By the name of each scenario that has readings."""

    @property
    def earthquakes(self) -> Message:
        """A sentence on which earthquakes the map is for."""
        fit = self.main_layer.fit
        if fit is None:
            return Message("ground.for_published")
        chosen = self.sources[fit.leading_source].earthquakes
        if chosen is None:
            return Message("ground.for_source")
        return Message("ground.for_earthquakes", earthquakes=chosen)

    @property
    def main_layer(self) -> Layer:
        return next(iter(self.layers.values()))

    @property
    def elevation(self) -> Raster | None:
        return self.ground.elevation if self.ground else None

    @property
    def warnings(self) -> list[str]:
        return [notice.en for notice in self.notices]

    def sample(self, lon: ArrayLike, lat: ArrayLike) -> pd.DataFrame:
        """The values of the cells under some points: a column per layer, and per `<layer>_sd`.

        There is a row per point, which is NaN where the ground is not mapped.

        Parameters
        ----------
        lon, lat : float, array or Series
            In degrees on WGS 84. A Series gives its index to the result, so that the two can be joined.

        Examples
        --------
        >>> sites = pd.DataFrame({"lon": [4.3, 4.4, 4.35], "lat": [51, 51, 51.05], "increment": [0, 1, 0.4]})
        >>> result = microzone.build({"sources": [{"kind": "increments", "data": sites}]})
        >>> result.sample([4.35, 10], [51.02, 51])[["increment", "increment_sd"]].notna().values.tolist()
        [[True, True], [False, False]]
        """
        east, north = (np.atleast_1d(numbers(*each, gaps=True)) for each in ((lon, "lon"), (lat, "lat")))
        if east.ndim > 1 or east.shape != north.shape:
            problem = f"`lon` has the shape {east.shape}, and `lat` {north.shape}"
            raise ArgumentError(problem, "Give one row of each, of the same length.")
        if (off_earth := (np.abs(east) > 360) | (np.abs(north) > 90)).any():
            problem = f"{east[off_earth][0]:g}, {north[off_earth][0]:g} is no position"
            raise ArgumentError(problem, "Give the longitude and then the latitude, in degrees.")
        x, y = from_degrees(self.grid.crs, east, north)
        columns = {name: self.grid.sample(raster, x, y).astype(float) for name, raster in self._rasters()}
        return pd.DataFrame(columns, index=lon.index if isinstance(lon, pd.Series) else None)

    def _rasters(self) -> Iterator[tuple[str, Raster]]:
        for name, layer in self.layers.items():
            yield name, layer.raster
            if layer.sd_raster is not None:
                yield f"{name}_sd", layer.sd_raster

    def plot(self, layer: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw a layer as the sheet does, with its legend.

        The axes are in the metres of `grid.crs`, so that `sites`, `zones` and your own data can go on top.

        Parameters
        ----------
        layer : str
            A name in `layers`, by default the main one, or `<name>_sd` for its standard deviation.
        ax : matplotlib.axes.Axes
            Where to draw. By default, in a new figure.

        Examples
        --------
        >>> sites = pd.DataFrame({"lon": [4.3, 4.4, 4.35], "lat": [51, 51, 51.05], "increment": [0, 1, 0.4]})
        >>> result = microzone.build({"sources": [{"kind": "increments", "data": sites}]})
        >>> ax = result.plot("increment")
        >>> ax = result.next_sites.plot(ax=ax, color="blue")
        >>> ax.figure.savefig("increment.png")
        """
        from microzone.publish.plotting.layer_plot import plot_layer

        return plot_layer(self, layer, ax)

    def to_xarray(self) -> "Dataset":
        """A copy of the layers, and of their standard deviations as `<name>_sd`, with dimensions `y` and `x`.

        Coordinates are the cells' centres in metres, and NaN is ground that is not mapped. Each variable has
        its `units` and the GeoTIFF's tags. The coordinate `spatial_ref` holds the CRS for rioxarray.

        Examples
        --------
        >>> sites = pd.DataFrame({"lon": [4.3, 4.4, 4.35], "lat": [51, 51, 51.05], "increment": [0, 1, 0.4]})
        >>> result = microzone.build({"sources": [{"kind": "increments", "data": sites}]})
        >>> maps = result.to_xarray()
        >>> maps["increment"].attrs["units"], maps["increment_sd"].dims
        ('JMA intensity', ('y', 'x'))
        """
        from microzone.publish.dataset import to_xarray

        return to_xarray(self)

    def write(self, folder: str | PathLike[str], only: str | Iterable[str] | None = None) -> "Result":
        """Write the outputs as `build` does, and return this result with its `folder` set.

        Parameters
        ----------
        folder : path
            Where to write. The outputs of any other map in it are removed; other files are never touched.
        only : str or list of str
            Some of "map", "report", "sheet", "rasters", "tables", "geopackage", "mesh", "kmz" and
            "openquake". summary.json is always written.

        Examples
        --------
        >>> sites = pd.DataFrame({"lon": [4.3, 4.4, 4.35], "lat": [51, 51, 51.05], "increment": [0, 1, 0.4]})
        >>> result = microzone.build({"sources": [{"kind": "increments", "data": sites}]})
        >>> sorted(file.name for file in result.write("out", only="map").folder.iterdir())
        ['map.html', 'summary.json']
        """
        from microzone.publish.outputs import write_folder

        return write_folder(self, Path(folder), only)

    def _repr_html_(self) -> str | None:
        if self.folder is None or not (self.folder / "map.html").exists():
            return None
        page = escape((self.folder / "map.html").read_text(encoding="utf-8"))
        return f'<iframe title="Map" srcdoc="{page}" style="width:100%;height:600px;border:0"></iframe>'

    def __repr__(self) -> str:
        sites = f"; {len(self.sites)} sites" if hasattr(self, "sites") else ""
        names = [name for name, layer in self.layers.items() if not layer.scenario]
        quakes = f"; scenarios {', '.join(self.scenarios)}" if self.scenarios else ""
        return f"<microzone.Result {self.project.title!r}: {', '.join(names)}{quakes}{sites}>"
