"""The standard intensity of one earthquake: what average ground would have felt at each place.

A questionnaire cell's increment is its intensity less this (Tsurugi et al., section 6). Whatever is fitted
here is lost from the map, so each term has a prior, and leaves it only as far as the survey can tell the
term from the ground.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy
import shapely
from numpy.typing import ArrayLike

from microzone.arrays import Floats
from microzone.gis.distance import east_north_km
from microzone.site.station_terms import SPREADING_SLOPE

# Nearer than this, the size of the source matters more than the distance.
_NEAREST_KM = 3.0
_DECAY_PRIOR = ((0.8, (SPREADING_SLOPE, 0.0), (0.7, 0.001)), (0.2, (SPREADING_SLOPE, -0.007), (1.2, 0.005)))
"""The chance, means and standard deviations of the coefficients of log X and of X in km.

Most surveys show only the spreading. In some, absorption rules. It can steepen a fall but never make a rise.
"""
_GROUND_SD, _GROUND_RANGE_KM, _CELL_SD = 0.4, 25.0, 0.35
"""What a trend has to stand out from: the pattern that neighbours share, and each place's own scatter.

From the residuals of 81 earthquakes in JMA's readings of 1997 to 2010.
"""
_BLOCKS = 30
"""Along each side of a survey. Cells are summed in these, so that a hundred thousand cost no more."""

_SECTORS = 12
_LEAST_CELLS_IN_SECTOR = 3
_DIRECTIVITY_ODDS, _DIRECTIVITY_SIZE = 0.05, 50.0
"""The prior odds of each shape of directivity, and its variance over that which the ground mimics."""

_SIGNIFICANCE = 0.01
_LEAST_TO_JUDGE = 5
_PLAIN_CORRELATION, _PLAIN_FALL = -0.5, 0.5
"""Distance explains a quarter of the variance, and as much intensity as lies between firm and soft ground."""


@dataclass(frozen=True)
class StandardIntensity:
    """I = constant + b · log X + q · X + amplitude · cos(order · (azimuth − direction))."""

    values: Floats
    slope: float
    """Of both terms in X together, against log X, over the survey."""
    slope_fitted: bool
    """Whether that owes more to the survey than to the prior."""
    directivity_order: int = 0
    """1 for a rupture that ran one way, 2 for one that ran both ways, 0 if neither is likely."""
    directivity_amplitude: float = 0.0
    directivity_azimuth_deg: float = 0.0


def standard_intensity(
    intensity: Floats, distance_km: Floats, azimuth_deg: Floats | None = None, force_directivity: bool = False
) -> StandardIntensity:
    """Fit the trend to JMA intensities; the residuals average zero.

    Without azimuths there is no directivity. With them, the fits with none and with each shape of it are
    averaged by their probabilities. `force_directivity` takes the likelier shape whole.
    """
    distance_km = np.maximum(distance_km, _NEAREST_KM)
    plain = _fit(intensity, distance_km, azimuth_deg, 0)
    if azimuth_deg is None:
        return plain
    fits = [plain, *(_fit(intensity, distance_km, azimuth_deg, order) for order in (1, 2))]
    odds = np.array([1, *(directivity_odds(intensity - plain.values, azimuth_deg, n) for n in (1, 2))])
    if force_directivity:
        return fits[2 if odds[2] > max(odds[:2]) else 1]
    likeliest, chances = fits[odds.argmax()], odds / odds.sum()
    values = chances @ [fit.values for fit in fits]
    removed = likeliest.directivity_amplitude * float(chances.max())
    return replace(likeliest, values=values, directivity_amplitude=removed)


def trace_distance_km(
    trace: ArrayLike, depth_km: float, epicentre: tuple[float, float], lon: Floats, lat: Floats
) -> Floats:
    """The distance of each place from a line of [lon, lat] points that lies at a depth."""
    line = shapely.linestrings(*east_north_km(*epicentre, *np.transpose(trace)))
    return np.hypot(shapely.distance(line, shapely.points(*east_north_km(*epicentre, lon, lat))), depth_km)


def remaining_decay(residual: Floats, distance_km: Floats) -> float:
    """How far residuals fall from the nearest places to the furthest; 0 unless they plainly do."""
    log_distance = np.log10(np.maximum(distance_km, _NEAREST_KM))
    if len(residual) < _LEAST_TO_JUDGE or not (np.ptp(log_distance) > 0 and np.ptp(residual) > 0):
        return 0.0
    correlation, freedom = np.corrcoef(log_distance, residual)[0, 1], len(residual) - 2
    slope = correlation * np.std(residual) / np.std(log_distance)
    p_value = scipy.special.betainc(freedom / 2, 0.5, 1 - correlation**2)  # Student's t, two-sided.
    fall = -slope * np.ptp(np.percentile(log_distance, [5, 95]))
    plain = correlation < _PLAIN_CORRELATION and p_value < _SIGNIFICANCE and fall > _PLAIN_FALL
    return float(fall) if plain else 0.0


def _harmonic(azimuth_deg: Floats, order: int) -> Floats:
    angle = order * np.radians(azimuth_deg)
    return np.column_stack([np.cos(angle), np.sin(angle)])


def _fit(intensity: Floats, distance_km: Floats, azimuth_deg: Floats | None, order: int) -> StandardIntensity:
    """The posterior decay, with a free constant and a free directivity of this order."""
    # Places of unknown azimuth are put on one line, where they tell least.
    azimuth = np.zeros(len(intensity)) if azimuth_deg is None else azimuth_deg
    free = np.column_stack([np.ones(len(intensity)), _harmonic(azimuth, order)])[:, : 3 if order else 1]
    terms = np.column_stack([np.log10(distance_km), distance_km])
    own = terms - free @ np.linalg.lstsq(free, terms)[0]
    shared = _ground_products(own, distance_km[:, None] * _harmonic(azimuth, 1))
    decay, fitted = _decay(own, intensity, shared)
    coefficients = np.linalg.lstsq(free, intensity - terms @ decay)[0]

    spread = np.cov(terms.T, bias=True)[0]
    slope = decay @ spread / spread[0] if spread[0] > 1e-12 else decay[0]
    fit = StandardIntensity(terms @ decay + free @ coefficients, float(slope), fitted)
    if not order:
        return fit
    _, north, east = coefficients
    return replace(
        fit,
        directivity_order=order,
        directivity_amplitude=float(np.hypot(north, east)),
        directivity_azimuth_deg=float(np.degrees(np.arctan2(east, north)) % 360 / order),
    )


def _decay(terms: Floats, intensity: Floats, shared: Floats) -> tuple[Floats, bool]:
    """The posterior mean, and whether the data outweigh the prior. They are the two products with `terms`."""
    gram = terms.T @ terms
    noise = shared + _CELL_SD**2 * gram + 1e-9 * np.eye(2)
    means, followed, evidence = [], [], []
    for chance, mean, sd in _DECAY_PRIOR:
        surprise, scaled = terms.T @ (intensity - terms @ mean), gram * np.square(sd)
        covariance = scaled @ gram + noise
        gain = np.linalg.solve(covariance, scaled).T
        means.append(mean + gain @ surprise)
        followed.append(np.trace(gram @ gain @ gram))
        misfit = surprise @ np.linalg.solve(covariance, surprise)
        evidence.append(np.log(chance) - (misfit + np.linalg.slogdet(covariance)[1]) / 2)
    chances = scipy.special.softmax(evidence)
    return chances @ means, bool(chances @ followed > np.trace(gram) / 2)


def _ground_products(columns: Floats, place_km: Floats) -> Floats:
    """The covariance of the ground's products with some columns."""
    blocks = ((place_km - place_km.min(axis=0)) / (np.ptp(place_km, axis=0).max() + 1e-9) * _BLOCKS).round()
    group = np.unique(blocks @ [1, _BLOCKS + 1], return_inverse=True)[1]
    sums = np.column_stack([np.bincount(group, column) for column in (*columns.T, *place_km.T)])
    centres = sums[:, -2:] / np.bincount(group)[:, None]
    correlation = np.exp(-scipy.spatial.distance.cdist(centres, centres) / _GROUND_RANGE_KM)
    return _GROUND_SD**2 * sums[:, :-2].T @ correlation @ sums[:, :-2]


def directivity_odds(residual: Floats, azimuth_deg: Floats, order: int) -> float:
    """The odds on an azimuthal term against the ground alone, by Zellner's g-prior.

    Neighbouring cells share their ground, so a thousand cells are not a thousand tests. The data are the
    means of 30° sectors. Adjoining ones are alike too, so five are not counted, and a survey that lies to
    one side cannot show the term at all.
    """
    sector = (azimuth_deg % 360 * _SECTORS / 360).astype(int) % _SECTORS
    cells = np.bincount(sector, minlength=_SECTORS)
    filled = cells >= _LEAST_CELLS_IN_SECTOR
    if (freedom := filled.sum() - 5) <= 2:
        return 0.0
    columns = np.column_stack([residual, np.ones(len(residual)), _harmonic(azimuth_deg, order)])
    means = np.column_stack([np.bincount(sector, c, _SECTORS)[filled] / cells[filled] for c in columns.T])
    target, design = means[:, 0], means[:, 1:]
    unexplained = np.sum((target - design @ np.linalg.lstsq(design, target)[0]) ** 2) + 1e-12
    share = unexplained / (np.sum((target - target.mean()) ** 2) + 1e-12)
    size = _DIRECTIVITY_SIZE
    return float(_DIRECTIVITY_ODDS * ((1 + size) / (1 + size * share)) ** (freedom / 2) / (1 + size))
