"""A scenario with every default settled, ready to simulate."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from microzone.arrays import Floats
from microzone.errors import InputError
from microzone.scenario import recipe
from microzone.scenario.asperities import Region, fault_regions
from microzone.scenario.event_types import CALIBRATIONS
from microzone.scenario.geometry import Geometry, source_geometry
from microzone.scenario.high_cut import FILTERS, HighCut, Origin, filter_name_for
from microzone.scenario.settings import HighCutSettings, Scenario
from microzone.scenario.spectrum import (
    Crust,
    corner_frequency_hz,
    moment_nm,
    omega_square,
    short_period_level,
)
from microzone.scenario.subfaults import Subfaults, default_subfault_km, fault_subfaults, point_subfault
from microzone.scenario.volcanic_front import VolcanicFront, volcanic_front

_PIVOT_KM, _GUIDED_KM = 20.0, 80.0
_PATH_DURATION = (0, 7, 45, 125, 175, 270), (0, 2.4, 8.4, 10.9, 17.4, 34.2)
"""Distances in km and seconds: Table 1 of Boore and Thompson (2014), for active crust."""
_SCALED_AT_HZ = np.geomspace(0.005, 50, 100)
_DIRECTIONS = 48
_FAR_KM = 1e6


@dataclass(frozen=True)
class Earthquake:
    """Its methods take a site as a point of `geometry`."""

    geometry: Geometry
    crust: Crust
    high_cut: HighCut | None
    subfaults: Subfaults
    regions: tuple[Region, ...]
    stress_mpa: float
    """Of the point source, or the greatest on the fault."""
    rupture_velocity_km_s: float
    vertical_ratio: float
    path_duration_s_km: float | None
    saturation_km: float
    """Added to each distance in quadrature: close to a rupture the motion stops growing."""
    front: VolcanicFront | None
    scaled: bool
    """Whether the subfaults' sum is scaled to an ω² source."""

    def distances_km(self, site: Floats) -> Floats:
        """To each subfault, saturated. Within a subfault's radius the far-field wave has no meaning."""
        distance = np.linalg.norm(self.subfaults.centres - site, axis=-1)
        return np.maximum(np.hypot(distance, self.saturation_km), self.subfaults.radii_km)

    def contributions(self, frequency_hz: Floats, site: Floats) -> NDArray[np.complex128]:
        """Each subfault's spectrum on one horizontal component in gal s, without its delay."""
        distance = self.distances_km(site)[:, None]
        # The crust's transfer already spreads as 1/X.
        spreading = distance * _spreading(distance)
        gain = self.scaling(frequency_hz) * (self.front.gain(site) if self.front else 1)
        if self.high_cut:
            gain *= self.high_cut(frequency_hz)
        return self.subfaults.spectra(frequency_hz) * (
            self.crust.transfer(frequency_hz, distance) * spreading * gain
        )

    def scaling(self, frequency_hz: Floats) -> Floats:
        return np.interp(frequency_hz, _SCALED_AT_HZ, self._scaling)

    @cached_property
    def _scaling(self) -> Floats:
        """What makes the subfaults' sum an ω² source, far away and on average over all directions.

        The sum has the right moment and short-period level. Between the two it sags or bulges, by an amount
        that depends on the subfaults' size, and that is where the intensity is measured. A rise time
        of the user's own is left to move the spectrum off that shape.
        """
        f, subfaults = _SCALED_AT_HZ, self.subfaults
        if not (self.scaled and self.geometry.planes):
            return np.ones_like(f)
        usual = tuple(replace(each, rise_time_s=each.usual_rise_time_s) for each in subfaults.events)
        spectra, power = replace(subfaults, events=usual).spectra(f), np.zeros_like(f)
        for site in _FAR_KM * _even_directions(_DIRECTIONS):
            shared, delays_s = self.coherence(f, site), self.arrivals_s(subfaults.centres, site)
            in_phase = (spectra * shared * np.exp(-2j * np.pi * np.outer(delays_s, f))).sum(axis=0)
            power += np.abs(in_phase) ** 2 + (np.abs(spectra) ** 2 * (1 - shared**2)).sum(axis=0)
        moment = sum(region.moment_nm for region in self.regions)
        corner_hz = math.sqrt(np.linalg.norm(subfaults.levels) / moment) / (2 * math.pi)
        return np.abs(omega_square(f, moment, corner_hz)) / np.sqrt(power / _DIRECTIONS)

    def arrivals_s(self, places: Floats, site: Floats) -> Floats:
        """After the origin time: the rupture runs to each place, then the S wave to the site."""
        rupture_km = np.linalg.norm(places - self.geometry.hypocentre, axis=-1)
        wave_km = np.linalg.norm(places - site, axis=-1)
        return rupture_km / self.rupture_velocity_km_s + wave_km / self.crust.vs_km_s

    @cached_property
    def timing_sd_s(self) -> float:
        """A rupture front is ragged. We scatter it as a time drawn evenly from a default subfault's."""
        return default_subfault_km(self.geometry) / self.rupture_velocity_km_s / math.sqrt(12)

    def coherence(self, frequency_hz: Floats, site: Floats) -> Floats:
        """The mean of exp(iωt) over each subfault's random place and timing."""
        centres, sides = self.subfaults.centres[:, None], self.subfaults.sides
        spans_s = self.arrivals_s(centres + sides / 2, site) - self.arrivals_s(centres - sides / 2, site)
        within = np.sinc(np.outer(spans_s[:, 0], frequency_hz)) * np.sinc(
            np.outer(spans_s[:, 1], frequency_hz)
        )
        return within * np.exp(-2 * (np.pi * self.timing_sd_s * frequency_hz) ** 2)

    def duration_s(self, site: Floats) -> float:
        """The Green's function's 1/fc plus the path's duration, over the subfaults as they are felt."""
        corner_hz = np.array([event.corner_hz for event in self.subfaults.events])[self.subfaults.kinds]
        distance = self.distances_km(site)
        if self.path_duration_s_km is None:
            path_s = np.interp(distance, *_PATH_DURATION)
        else:
            # Like the table it ends, which keeps the records of distant cells short.
            path_s = self.path_duration_s_km * np.minimum(distance, _PATH_DURATION[0][-1])
        return float(np.average(1 / corner_hz + path_s, weights=(self.subfaults.levels / distance) ** 2))

    @property
    def pulse_s(self) -> float:
        """Long enough to hold the pulse of any subfault."""
        return max(event.rise_time_s + 2 / event.corner_hz for event in self.subfaults.events)


def _spreading(distance_km: Floats) -> Floats:
    """X^-1.3 and then X^-0.5, as in Yenier and Atkinson, turning at 80 km as in Nishikawa et al.

    We make it equal to 1/X at 20 km, so that a stress drop keeps its usual meaning there.
    """
    direct = (np.minimum(distance_km, _GUIDED_KM) / _PIVOT_KM) ** -1.3 / _PIVOT_KM
    return direct * np.sqrt(_GUIDED_KM / np.maximum(distance_km, _GUIDED_KM))


def _even_directions(count: int) -> Floats:
    """Unit vectors spread evenly over the sphere, on a Fibonacci spiral."""
    down, turn = (2 * np.arange(count) + 1) / count - 1, np.pi * (3 - math.sqrt(5)) * np.arange(count)
    return np.column_stack([np.sqrt(1 - down**2) * np.cos(turn), np.sqrt(1 - down**2) * np.sin(turn), down])


def saturation_km(magnitude: float) -> float:
    """Half of Yenier and Atkinson's pseudo-depth, which also stands for the extent that subfaults give."""
    return 10 ** (-0.405 + 0.235 * magnitude) / 2


def earthquake(scenario: Scenario, origin: Origin | None = None) -> Earthquake:
    """`origin` is that of the site amplification which will be applied, and decides the high-cut filter."""
    geometry, vs, moment = source_geometry(scenario), scenario.vs_km_s, moment_nm(scenario.magnitude)
    stress = CALIBRATIONS[scenario.event_type].stress_drop_mpa(scenario.magnitude, geometry.middle_km)
    regions = []
    if geometry.planes:
        level = short_period_level(moment, corner_frequency_hz(moment, stress, vs))
        regions = fault_regions(scenario, geometry, level)
        subfaults = fault_subfaults(
            geometry, regions, scenario.subfault_km or default_subfault_km(geometry), vs
        )
        stress = max(region.stress_mpa for parts in regions for region in parts)
    else:
        stress = scenario.stress_drop_mpa or stress
        subfaults = point_subfault(geometry, moment, stress, vs)
    return Earthquake(
        geometry,
        Crust(vs, scenario.density_t_m3, scenario.q, scenario.radiation),
        _high_cut(scenario.high_cut, origin),
        subfaults,
        tuple(region for parts in regions for region in parts),
        stress,
        scenario.rupture_velocity_km_s or recipe.RUPTURE_VELOCITY_OVER_VS * vs,
        scenario.vertical_ratio,
        scenario.path_duration_s_km,
        saturation_km(scenario.magnitude),
        None if scenario.event_type == "crustal" else volcanic_front(geometry),
        scenario.omega_square,
    )


def _high_cut(choice: str | HighCutSettings | None, origin: Origin | None) -> HighCut | None:
    if isinstance(choice, HighCutSettings):
        return HighCut(choice.fmax_hz, choice.exponent, choice.shape)
    if origin == "small-earthquakes" and choice not in (None, "none", "correction"):
        raise InputError(
            f"The site amplification came from small earthquakes and holds their high cut, "
            f"so the filter {choice!r} would cut twice",
            'Remove `high_cut`, or set it to "correction" or "none".',
        )
    return None if choice == "none" else FILTERS[choice or filter_name_for(origin)]
