"""Kriging of any quantity at scattered points, with the covariance fitted as it is for a map."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS
from pyproj.exceptions import CRSError
from scipy.spatial import KDTree

from microzone import arrays
from microzone.api.notices import warn
from microzone.arrays import ArgumentError
from microzone.errors import DataWarning, FitWarning
from microzone.geostat import scores
from microzone.geostat.covariance import Family
from microzone.geostat.cross_validation import Folds, block_width_m, by_block, by_place
from microzone.geostat.fast.boxes import patches
from microzone.geostat.kriging import Kriging
from microzone.geostat.likelihood import Fixed, fit_covariance
from microzone.geostat.observations import Observations
from microzone.geostat.reach import places_of, reach_m
from microzone.gis.projection import from_degrees, local_crs, to_degrees, wrapped
from microzone.messages import notice
from microzone.project.schema import ModelSettings, validated
from microzone.records.output.canvas import on_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import Dataset

_FEWEST_PLACES = 3
_USUAL_CELLS, _MOST_CELLS = 120, 25_000_000
_POINTS_AT_ONCE = 8000
_WIDEST_DEG = (65, 30)
"""In longitude and latitude. Japan and the United States fit."""


class _Unstated(str):
    """A default, which can be told from the same words given by the user."""


_DEGREES = _Unstated("EPSG:4326")


@dataclass(frozen=True, eq=False, repr=False)
class KrigedField:
    """A field fitted to points. Values and standard deviations are in the unit of the points' values.

    Attributes
    ----------
    covariance : str
        The family of the covariance.
    range_m, field_sd, noise_sd : float
        The distance at which correlation is 0.05, and the scatter of the field and of a point about it.
    fit : Scores
        Of predicting each place from the others: `n`, `loo_rmse`, `mean_rmse`, `coverage_90`, `skilful`.
    blocks : Scores
        The same with whole blocks of points held out. These speak for a typical place among the points.
    block_m : float
        The blocks' width in metres.
    """

    covariance: str
    range_m: float
    field_sd: float
    noise_sd: float
    fit: scores.Scores
    blocks: scores.Scores
    block_m: float
    _kriging: Kriging
    _points: NDArray[np.float64]
    _projection: "_Projection"

    def predict(self, x: ArrayLike, y: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The value at positions in the points' CRS, and the standard deviation of a new point there.

        `x` and `y` broadcast, so that a row of x and a column of y give a grid.
        """
        east, north = _broadcast(x, y)
        if not east.size:
            return east.copy(), east.copy()
        sites = self._kriging.observations
        xy = self._projection.metres(east.ravel(), north.ravel())
        value, variance = np.empty((2, len(xy)))
        for rows in patches(xy, _POINTS_AT_ONCE):
            predicted = self._kriging.predict(xy[rows])
            value[rows], variance[rows] = predicted.value, predicted.variance
        noise = self.noise_sd**2 + np.median(sites.variance)
        sd = np.sqrt((variance + noise) * scores.widening(len(sites)))
        return value.reshape(east.shape)[()], sd.reshape(east.shape)[()]

    def to_xarray(self, spacing: float | None = None, bounds: ArrayLike | None = None) -> "Dataset":
        """The field on a grid in the points' CRS: `value` and `sd`, with dimensions `y` and `x`.

        The coordinate `spatial_ref` holds the CRS for rioxarray, so `value` can be a covariate's `data`.

        Parameters
        ----------
        spacing : float
            Between the cells' centres, in the unit of the positions. By default a 120th of the longer side.
        bounds : (west, south, east, north)
            By default those of the points, with a margin.

        Examples
        --------
        >>> x, y = np.random.default_rng(0).uniform(0, 1000, (2, 40))
        >>> grid = microzone.krige(x, y, x / 100, crs=None).to_xarray(100, (0, 0, 1000, 500))
        >>> grid["value"].shape, round(float(grid["value"].sel(x=450, y=250)), 1)
        ((5, 10), 4.5)
        """
        import xarray as xr

        x, y = self._lattice(spacing, bounds)
        crs, (value, sd) = self._projection.crs, self.predict(x, y[:, None])
        placed = {} if crs is None else {"grid_mapping": "spatial_ref"}
        variables = {
            name: xr.Variable(("y", "x"), each, encoding=placed)
            for name, each in (("value", value), ("sd", sd))
        }
        return xr.Dataset(
            variables, {"y": y, "x": x} | ({} if crs is None else {"spatial_ref": ((), 0, crs.to_cf())})
        )

    def _lattice(self, spacing: float | None, bounds: ArrayLike | None) -> tuple[NDArray, NDArray]:
        """The cells' centres, from the west and from the north."""
        low, high = self._points.min(axis=0), self._points.max(axis=0)
        margin = 0.05 * (high - low).max()
        box = np.r_[low - margin, high + margin] if bounds is None else arrays.numbers(bounds, "bounds")
        if box.shape != (4,) or not ((size := box[2:] - box[:2]) > 0).all():
            raise ArgumentError(f"`bounds` is {bounds!r}", "Give west, south, east and north.")
        step = size.max() / _USUAL_CELLS if spacing is None else float(arrays.numbers(spacing, "spacing"))
        if step <= 0 or (size / step).prod() > _MOST_CELLS:
            remedy = f"Give it in the unit of the positions, for at most {_MOST_CELLS:,} cells."
            raise ArgumentError(f"`spacing` is {step:g}, and the grid {size[0]:g} by {size[1]:g}", remedy)
        across, down = (step * (np.arange(cells) + 0.5) for cells in np.ceil(size / step * (1 - 1e-9)))
        return box[0] + across, box[3] - down

    def plot(self, ax: "Axes | None" = None, *, sd: bool = False) -> "Axes":
        """Draw the field, or with `sd` its standard deviation, around the points and in their CRS."""
        x, y = self._lattice(None, None)
        values, observed = self.predict(x, y[:, None])[sd], self._kriging.observations.value
        colours: dict[str, Any] = {"cmap": "Greys" if sd else "viridis"}
        colours |= {} if sd else {"vmin": observed.min(), "vmax": observed.max()}
        degrees = self._projection.crs is not None and self._projection.crs.is_geographic

        def draw(axes: "Axes") -> None:
            mesh = axes.pcolormesh(x, y, values, **colours)
            dots: dict[str, Any] = {"c": "tab:blue"} if sd else {"c": observed, **colours}
            axes.scatter(
                self._points[:, 0], self._points[:, 1], s=18, edgecolors="white", linewidths=0.6, **dots
            )
            axes.figure.colorbar(mesh, ax=axes, label="Standard deviation" if sd else "Value")
            axes.set(xlabel="Longitude" if degrees else "x", ylabel="Latitude" if degrees else "y")
            axes.set_aspect(1 / np.cos(np.radians(y.mean())) if degrees else 1)

        return on_axes(draw, ax)

    def __repr__(self) -> str:
        error = f"error {self.fit.loo_rmse:.3g} against {self.fit.mean_rmse:.3g} for the mean"
        return f"<microzone.KrigedField: {self.covariance}, range {self.range_m:,.0f} m, {error}>"


@dataclass(frozen=True)
class _Projection:
    """From the user's CRS to a local one in true metres. With none, positions are metres already."""

    crs: CRS | None
    local: CRS | None = None

    def degrees(self, x: NDArray, y: NDArray) -> tuple[NDArray, NDArray]:
        assert self.crs is not None
        lon, lat = to_degrees(self.crs, x, y)
        if not (on_earth := (np.abs(lat) <= 90) & (np.abs(lon) <= 360)).all():
            problem = f"The position {x[~on_earth][0]:g}, {y[~on_earth][0]:g} is not one of {self.crs.name}"
            raise ArgumentError(
                problem, "x is the longitude. Give `crs` for another system, or None for metres."
            )
        return lon, lat

    def metres(self, x: NDArray, y: NDArray) -> NDArray[np.float64]:
        return np.column_stack(
            (x, y) if self.local is None else from_degrees(self.local, *self.degrees(x, y))
        )


def krige(
    x: ArrayLike | str | None = None,
    y: ArrayLike | str | None = None,
    values: ArrayLike | str | None = None,
    *,
    data: pd.DataFrame | None = None,
    sd: ArrayLike | str = 0.0,
    crs: Any = _DEGREES,
    covariance: Family | None = None,
    range_m: float | None = None,
    field_sd: float | None = None,
    noise_sd: float | None = None,
) -> KrigedField:
    """Ordinary kriging of values at points, with the covariance fitted by restricted maximum likelihood.

    Points may coincide. Krige the logarithm of a ratio or of a period. If the field predicts a place no
    better than the mean does, there is a `FitWarning`. For a map of the ground, use `build`.

    Parameters
    ----------
    x, y, values : array, or the name of a column of `data`
        Longitude and latitude in degrees, or coordinates in `crs`; and the values in any unit.
    data : DataFrame or GeoDataFrame
        A GeoDataFrame's points and CRS serve if `x` and `y` are left out.
    sd : float, array or name
        Each value's known error, as a standard deviation in its unit.
    crs : str, int or None
        Of the positions, which are projected to metres. None says that they are metres on a plane. If it is
        left out and the positions do not look like degrees, there is a `DataWarning`.
    covariance : "exponential", "matern32", "matern52" or "two-scale"
        By default "two-scale", or "exponential" if `range_m` is given.
    range_m, field_sd, noise_sd : float
        Fix these in place of fitting them. See `KrigedField`.

    References
    ----------
    The manual's page on methods gives the model.

    Examples
    --------
    Between points on a slope, the field lies on the slope.

    >>> x, y = np.random.default_rng(0).uniform(0, 1000, (2, 40))
    >>> field = microzone.krige(x, y, x / 100, crs=None)
    >>> value, sd = field.predict(500, 500)
    >>> round(float(value), 1), field.fit.skilful
    (5.0, True)
    """
    given = {"covariance": covariance, "range_m": range_m, "field_sd": field_sd, "noise_sd": noise_sd}
    validated(ModelSettings, given, Path())
    if x is None and y is None and data is not None and hasattr(data, "crs"):
        if not (data.geom_type == "Point").all():
            raise ArgumentError("Not all the shapes of `data` are points", "Give `x` and `y`.")
        x, y, crs = data.geometry.x, data.geometry.y, data.crs or crs
    named = {"x": x, "y": y, "values": values, "sd": sd}
    east, north, value, error = (_column(name, each, data) for name, each in named.items())
    if (
        value.ndim != 1
        or not east.shape == north.shape == value.shape
        or error.shape not in ((), value.shape)
    ):
        problem = (
            f"The shapes of x, y, values and sd are {east.shape}, {north.shape}, {value.shape}, {error.shape}"
        )
        raise ArgumentError(problem, "Give one of each for every point.")
    points = np.column_stack([east, north])
    if len(places_of(points)) < _FEWEST_PLACES or not np.ptp(value):
        raise ArgumentError(
            "There is nothing to interpolate", "Give values that differ, at three places or more."
        )
    projection = _projection(str(crs) if crs is _DEGREES else crs, east, north)
    if crs is _DEGREES and _unlike_degrees(points):
        ranges = {"x": f"{east.min():g}–{east.max():g}", "y": f"{north.min():g}–{north.max():g}"}
        warn([notice(DataWarning, "krige.unlike_degrees", **ranges)])
    xy = projection.metres(east, north)
    sites = Observations(xy, value, np.broadcast_to(error**2, value.shape), np.zeros(value.size, np.intp))
    fixed = Fixed.of(range_m, field_sd, noise_sd)
    block_m = block_width_m(xy, _among(xy))
    try:
        model = fit_covariance(sites, covariance, fixed)
        kriging = Kriging(sites, model)
        fit, blocks = (_scores(kriging, folds) for folds in (by_place(xy), by_block(xy, block_m)))
    except np.linalg.LinAlgError:
        raise ArgumentError(
            "The model cannot be solved", "Give a larger `noise_sd`, or leave it out."
        ) from None
    if not fit.skilful:
        warn([notice(FitWarning, "records.no_skill", error=fit.loo_rmse, mean=fit.mean_rmse)])
    sizes = model.range_m, model.field_variance**0.5, model.nugget[0] ** 0.5
    return KrigedField(model.family, *sizes, fit, blocks, block_m, kriging, points, projection)


def _scores(kriging: Kriging, folds: Folds) -> scores.Scores:
    value, held = kriging.observations.value, kriging.hold_out(folds.group)
    sd = np.sqrt(held.variance * scores.widening(value.size))
    return scores.score(value, np.where(folds.scored, held.value, np.nan), sd, folds.group)


def _among(xy: NDArray[np.float64]) -> NDArray[np.float64]:
    """An even sample of the places among the points and within their reach."""
    places = np.stack(np.meshgrid(*np.linspace(xy.min(axis=0), xy.max(axis=0), 50).T), axis=-1).reshape(-1, 2)
    return places[KDTree(xy).query(places)[0] <= reach_m(xy)]


def _unlike_degrees(points: NDArray[np.float64]) -> bool:
    """Whether they would span a continent, or start from 0, 0 as a plot's metres do and no land does."""
    size = np.array([min(np.ptp(points[:, 0]), np.ptp(wrapped(points[:, 0] + 180))), np.ptp(points[:, 1])])
    from_origin = np.abs(np.clip(0, points.min(axis=0), points.max(axis=0))).max()
    return bool((size > _WIDEST_DEG).any() or from_origin < size.max() / 4)


def _column(name: str, given: Any, data: pd.DataFrame | None) -> NDArray[np.float64]:
    if given is None or (isinstance(given, str) and (data is None or given not in data)):
        raise ArgumentError(f"`{name}` is {given!r}", "Give an array, or the name of a column of `data`.")
    return arrays.numbers(
        data[given] if isinstance(given, str) and data is not None else given, name, signed=name != "sd"
    ).copy()


def _broadcast(x: ArrayLike, y: ArrayLike) -> tuple[NDArray, ...]:
    east, north = arrays.numbers(x, "x"), arrays.numbers(y, "y")
    try:
        return np.broadcast_arrays(east, north)
    except ValueError:
        raise ArgumentError(f"`x` has the shape {east.shape}, and `y` {north.shape}") from None


def _projection(crs: Any, x: NDArray, y: NDArray) -> _Projection:
    if crs is None:
        return _Projection(None)
    try:
        projection = _Projection(CRS.from_user_input(crs))
    except CRSError:
        raise ArgumentError(f"{crs!r} is no coordinate system", 'Give one such as "EPSG:6674".') from None
    return _Projection(projection.crs, local_crs(*projection.degrees(x, y)))
