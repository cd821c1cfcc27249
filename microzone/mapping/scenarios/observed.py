"""An earthquake that has happened: its scenario, conditioned on its readings. The map is the site term."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from microzone.arrays import Floats
from microzone.errors import InputError, Skipped
from microzone.executor import Executor
from microzone.geostat.fast.boxes import distance_to_box
from microzone.geostat.fast.tiles import krige_grid
from microzone.geostat.scores import POORLY_KNOWN
from microzone.gis.grid import Grid
from microzone.gis.projection import from_degrees
from microzone.gis.tiled import Raster, blank, spread_over
from microzone.mapping.scenarios.conditioning import Departure, fit_departure
from microzone.mapping.scenarios.motion import Mapped, MappedMotion, mapped_motion
from microzone.mapping.scenarios.plan import ScenarioPlan
from microzone.mapping.scenarios.surface import Conditioned, layer_sd, shared_sd, surface_of
from microzone.progress import Progress
from microzone.result import Layer
from microzone.scenario.earthquake import saturation_km
from microzone.sources.common.base import MEASURED_KINDS, SiteValues
from microzone.sources.common.places import matched_codes

_REACH_KM = 200.0
"""Twice the usual range of an earthquake's own pattern."""
_SAME_CODE_M, _SAME_PLACE_M = 2000.0, 30.0
"""A reading is a known station's if it has its code, allowing for a position in arc-minutes, or its place."""
_SPREAD = (-1.2247, 0.0, 1.2247)
"""Three points with a standard deviation of 1."""
_UNMAPPED_SD = 0.35
"""How much ground varies where the map says nothing of it, as among the stations of one region."""
_LEVEL_CELLS = 300
_FEWEST_TO_TEST = 8


@dataclass(frozen=True)
class ObservedEarthquake:
    motion: MappedMotion
    conditioned: Conditioned
    departure: Departure
    readings: pd.DataFrame
    """The columns of readings.csv."""
    stations: pd.DataFrame
    """The `intensity` and its `sd` at the map's stations, by `source` and `site`."""
    skipped: tuple[Skipped, ...]
    scatter: dict[str, float]
    """Of the readings on the map about their trend with distance, `with_map` and `without_map`, if enough."""

    @property
    def level(self) -> float:
        """How far the middle reading lies above the scenario."""
        return float(np.median(self.departure.kriging.observations.value[:-1]))


def condition(
    plan: ScenarioPlan,
    mapped: Mapped,
    increment: Layer,
    sources: Mapping[str, SiteValues],
    executor: Executor,
    progress: Progress,
) -> ObservedEarthquake:
    """Fit the plan's readings, and test the increments against them."""
    readings, skipped = _near_the_map(plan, mapped.grid)
    stations = _known_stations(increment, sources, mapped.grid)
    inside = stations[mapped.grid.cells_at(stations["x"], stations["y"])[2]]
    wanted = mapped.including(pd.concat([readings, inside])[["x", "y"]].to_numpy())
    motion = mapped_motion(plan, wanted, executor, progress)
    xy, intensity, felt = readings[["x", "y"]].to_numpy(), readings["intensity"].to_numpy(), readings["felt"]
    on_map, term, variance = _ground_under(readings, increment, mapped)
    station = np.where(felt, -1, _station_of(readings, stations))
    known = station >= 0
    term[known], variance[known] = stations[["term", "variance"]].to_numpy()[station[known]].T
    scenario, log_km = motion.at(*xy.T), _log_km(plan, mapped, *xy.T)
    residual = _on_bare_ground(plan, intensity, term) - scenario
    level_sd = math.hypot(plan.step.sd, shared_sd(increment))
    variance += readings["sd"].to_numpy() ** 2
    departure = fit_departure(xy, residual, variance, readings["shared_sd"].to_numpy(), log_km, level_sd)

    table = readings[["site", "lon", "lat"]].assign(
        kind=np.where(felt, "felt", "instrument"),
        intensity=intensity,
        distance_km=plan.geometry.distance_km(mapped.points(plan.geometry, *xy.T)),
        increment=on_map,
        station_term=np.where(known, term, np.nan),
        expected=surface_of(plan.settings, plan.step, scenario + departure.left_out.value, term),
        expected_sd=np.sqrt(departure.left_out.variance),
        with_map=np.nan,
        without_map=np.nan,
        flags=np.where(departure.outlier, "outlier", ""),
    )
    tested, scatter = np.isfinite(on_map) & ~departure.outlier, {}
    if tested.sum() >= _FEWEST_TO_TEST:
        design = np.column_stack([np.ones(len(xy)), log_km, felt])
        for name, site in (("with_map", on_map), ("without_map", on_map * 0 + on_map[tested].mean())):
            table[name], scatter[name] = _by_trend(plan, intensity, scenario, site, design, tested)

    at_stations = _at_stations(plan, inside, departure, motion, mapped)
    read = pd.DataFrame({"intensity": intensity, "sd": readings["sd"].to_numpy()}, index=station)
    at_stations.update(read[known & ~departure.outlier].groupby(level=0).mean())
    at_stations.index = pd.MultiIndex.from_frame(inside[["source", "site"]])
    conditioned = _on_grid(plan, departure, mapped, increment, executor, progress)
    return ObservedEarthquake(motion, conditioned, departure, table, at_stations, skipped, scatter)


def _near_the_map(plan: ScenarioPlan, grid: Grid) -> tuple[pd.DataFrame, tuple[Skipped, ...]]:
    """The readings that can tell something of the map, with their `x` and `y`, and all that was skipped."""
    assert plan.readings and plan.settings.observed
    table = plan.readings.table
    x, y = from_degrees(grid.crs, table["lon"], table["lat"])
    near = distance_to_box(np.column_stack([x, y]), grid.bounds) <= 1e3 * _REACH_KM
    if not near.any():
        problem = f"Scenario {plan.settings.name!r}: no reading lies within {_REACH_KM:g} km of the map"
        raise InputError(problem, "Check their `lon` and `lat`.", plan.settings.observed.path)
    far = [
        Skipped(f"over {_REACH_KM:g} km from the map", row.path, row.row, row.site)
        for row in table[~near].itertuples()
    ]
    return table.assign(x=x, y=y)[near].reset_index(drop=True), (*plan.readings.skipped, *far)


def _known_stations(increment: Layer, sources: Mapping[str, SiteValues], grid: Grid) -> pd.DataFrame:
    """Each measured site's own `term` with its `variance`, by `source` and `site`, at `x` and `y`.

    That is its value against the map's reference, drawn towards its neighbours' as far as it is uncertain.
    """
    columns = ["source", "site", "x", "y", "term", "variance"]
    parts = []
    for name, rows in increment.fit.left_out.groupby("source", sort=False) if increment.fit else ():
        source = sources[str(name)]
        if source.kind not in MEASURED_KINDS or "increment" in source.proxies:
            continue
        sites = source.sites.set_index("site").loc[rows["site"]].set_axis(rows.index)
        own = (sites["increment_sd"] ** 2 - sites["increment_shared_sd"].fillna(0) ** 2).fillna(0).clip(0)
        doubt = (own / rows["sd"] ** 2).fillna(0).clip(upper=1)
        term = rows["observed"] + doubt * (rows["predicted"] - rows["observed"]).fillna(0)
        x, y = from_degrees(grid.crs, sites["lon"], sites["lat"])
        parts.append(rows.assign(x=x, y=y, term=term, variance=own * (1 - doubt))[columns])
    if not parts:
        return pd.DataFrame(columns=columns).astype(dict.fromkeys(columns[2:], float))
    return pd.concat(parts, ignore_index=True)


def _log_km(plan: ScenarioPlan, mapped: Mapped, x: Floats, y: Floats) -> Floats:
    distance_km = plan.geometry.distance_km(mapped.points(plan.geometry, x, y))
    return np.log10(np.hypot(distance_km, saturation_km(plan.settings.magnitude)))


def _local_variance(increment: Layer, sd: ArrayLike) -> Floats:
    """The error that the whole map shares goes into the fitted level."""
    return np.maximum(np.square(sd) - shared_sd(increment) ** 2, 0)


def _ground_under(readings: pd.DataFrame, increment: Layer, mapped: Mapped) -> tuple[Floats, Floats, Floats]:
    """The increment where each reading may be, NaN off the map; that or the map's mean; its variance."""
    grid, spread_m = mapped.grid, readings["position_sd_m"].to_numpy()
    east, north = np.array(list(product(_SPREAD, repeat=2))).T[..., None] * spread_m
    x, y = readings["x"].to_numpy() + east, readings["y"].to_numpy() + north
    values = np.ma.masked_invalid(grid.sample(increment.raster, x, y).astype(float))
    variance = _local_variance(increment, layer_sd(increment, grid.cells_at(x, y)[:2])) + np.zeros(x.shape)
    variance = np.ma.array(variance, mask=values.mask).mean(axis=0)
    usual = grid.sample(increment.raster, mapped.x, mapped.y)
    on_map = values.mean(axis=0)
    return on_map.filled(np.nan), on_map.filled(usual.mean()), variance.filled(_UNMAPPED_SD**2 + usual.var())


def _station_of(readings: pd.DataFrame, stations: pd.DataFrame) -> NDArray[np.intp]:
    """The row of `stations` that each reading was made at, or -1."""
    found, xy = np.full(len(readings), -1), readings[["x", "y"]].to_numpy()
    if not len(stations):
        return found
    places = stations[["x", "y"]].to_numpy()
    away_m, nearest = KDTree(places).query(xy)
    found[away_m <= _SAME_PLACE_M] = nearest[away_m <= _SAME_PLACE_M]
    for _, own in stations.groupby("source"):
        rows = pd.Series(own.index, own["site"]).reindex(matched_codes(readings["site"], own["site"]))
        rows = rows.fillna(-1).to_numpy(int)
        same = (rows >= 0) & (np.hypot(*(xy - places[rows]).T) <= _SAME_CODE_M)
        found[same] = rows[same]
    return found


def _on_bare_ground(plan: ScenarioPlan, intensity: Floats, increment: Floats) -> Floats:
    """The motion on the method's ground that gives this intensity at the surface."""
    motion = intensity - increment - plan.step.increment
    for _ in range(8 * plan.settings.nonlinear):
        motion = motion + intensity - surface_of(plan.settings, plan.step, motion, increment)
    return motion


def _by_trend(
    plan: ScenarioPlan, intensity: Floats, scenario: Floats, increment: Floats, design: Floats, used: NDArray
) -> tuple[Floats, float]:
    """The intensities by a trend that is fitted to the `used` ones, with no field, and their scatter."""
    residual = _on_bare_ground(plan, intensity, increment) - scenario
    trend, _, rank, _ = np.linalg.lstsq(design[used], residual[used])
    fitted = surface_of(plan.settings, plan.step, scenario + design @ trend, increment)
    return fitted, float(np.sqrt(np.sum((intensity - fitted)[used] ** 2) / (used.sum() - rank)))


def _at_stations(
    plan: ScenarioPlan, stations: pd.DataFrame, departure: Departure, motion: MappedMotion, mapped: Mapped
) -> pd.DataFrame:
    if not len(stations):
        return pd.DataFrame(columns=["intensity", "sd"], dtype=float)
    xy = stations[["x", "y"]].to_numpy()
    found = departure.kriging.predict(xy, departure.terms(_log_km(plan, mapped, *xy.T)))
    intensity = surface_of(
        plan.settings, plan.step, motion.at(*xy.T) + found.value, stations["term"].to_numpy()
    )
    sd = np.sqrt(found.variance + departure.noise_variance + stations["variance"])
    return pd.DataFrame({"intensity": intensity, "sd": sd})


def _on_grid(
    plan: ScenarioPlan,
    departure: Departure,
    mapped: Mapped,
    increment: Layer,
    executor: Executor,
    progress: Progress,
) -> Conditioned:
    grid, kriging = mapped.grid, departure.kriging
    cells, log_km = np.zeros(grid.shape, bool), blank(grid.shape)
    for window in mapped.windows:
        cells[window] = here = np.isfinite(increment.raster[window])
        log_km[window] = spread_over(
            here, _log_km(plan, mapped, *grid.part(window).centres(*here.nonzero()).T)
        )
    rasters: tuple[Raster, Raster] = log_km, np.broadcast_to(np.float32(0), grid.shape)
    terms, stage = list(zip(departure.codings, rasters, strict=True)), f"Readings of {plan.settings.name}"
    values, sd = krige_grid(kriging, grid, cells, terms, 0, executor, progress, stage)
    for window in mapped.windows:
        of_ground = _local_variance(increment, layer_sd(increment, window))
        sd[window] = np.sqrt(sd[window] + departure.noise_variance + of_ground)

    xy = np.column_stack([mapped.x, mapped.y])[:: -(-len(mapped.x) // _LEVEL_CELLS)]
    level = kriging.error_covariance(xy, departure.terms(_log_km(plan, mapped, *xy.T))).mean()
    typical = np.median(layer_sd(increment, grid.cells_under(xy)))
    poor = _local_variance(increment, max(increment.poor_sd, float(typical))) + departure.noise_variance
    poor += POORLY_KNOWN * kriging.covariance.field_variance
    return Conditioned(values, sd, math.sqrt(max(level, 0)), math.sqrt(poor))
