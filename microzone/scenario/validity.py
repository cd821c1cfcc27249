"""The range in which a scenario's relations are known to hold."""

import math

import numpy as np
from numpy.typing import NDArray

from microzone.errors import DataWarning, Notice, ValidityWarning
from microzone.messages import notice
from microzone.scenario import recipe
from microzone.scenario.event_types import CALIBRATIONS, DEEPEST_KM
from microzone.scenario.geometry import Geometry
from microzone.scenario.settings import FaultFile, Scenario, ScenarioSettings
from microzone.scenario.si_midorikawa import SATURATION_MAGNITUDE
from microzone.scenario.spectrum import moment_nm

NONLINEAR_INTENSITY = 4.5
"""About 100 gal, where Beresnev and Wen find that nonlinear response begins to show."""

# In Tsurugi et al. the band mean held at magnitude 5.3 and at about 100 km. It failed at 4.0 and at 200 km.
_SMALLEST_MAGNITUDE = 5.0
_FARTHEST_KM = 150.0
_MAGNITUDE_SLACK = 0.3
"""About how far catalogues differ on one earthquake."""
_ELSEWHERE_KM = 1000.0
"""No one maps a scenario from so far: the position is more likely mistyped."""
_ODD_AREA_FACTOR = 4.0
"""What 0.6 in magnitude does to the area."""
_SIMULATION_KEYS = (
    *("high_cut", "stress_drop_mpa", "vs_km_s", "density_t_m3", "q0", "q_exponent", "radiation"),
    *("vertical_ratio", "path_duration_s_km", "reference_arias_amplification"),
)
_RUPTURE_KEYS = ("rupture_velocity_km_s", "subfault_km")


def band_cautions(scenario: Scenario, distance_km: NDArray[np.float64]) -> list[Notice]:
    """Warnings where the motion peaks outside 0.4-7.5 Hz, so that the increment does not describe it."""
    notices = []
    if scenario.magnitude < _SMALLEST_MAGNITUDE:
        notices.append(notice(ValidityWarning, "scenario.small", magnitude=_SMALLEST_MAGNITUDE))
    if far := math.ceil(100 * np.mean(distance_km > _FARTHEST_KM)):
        notices.append(notice(ValidityWarning, "scenario.far", percent=far, distance_km=_FARTHEST_KM))
    return notices


def source_cautions(
    written: ScenarioSettings, scenario: Scenario, geometry: Geometry, distance_km: NDArray[np.float64]
) -> list[Notice]:
    """Warnings of a source that looks mistyped, or that its method does not suit."""
    notices = []
    nearest_km = float(distance_km.min())
    usual_km2 = recipe.rupture_area_km2(moment_nm(scenario.magnitude), scenario.event_type == "crustal")
    if nearest_km > _ELSEWHERE_KM:
        notices.append(notice(DataWarning, "scenario.elsewhere", distance_km=nearest_km))
    if not geometry.planes and nearest_km < (size_km := math.sqrt(usual_km2)):
        notices.append(notice(ValidityWarning, "scenario.point_too_near", size_km=size_km))
    if geometry.planes and abs(math.log(geometry.area_km2 / usual_km2)) > math.log(_ODD_AREA_FACTOR):
        notices.append(
            notice(DataWarning, "scenario.odd_area", area_km2=geometry.area_km2, usual_km2=usual_km2)
        )
    if idle := ", ".join(f"`{key}`" for key in idle_keys(written, scenario)):
        notices.append(notice(DataWarning, "scenario.idle_keys", keys=idle))
    # Readings set the level of an observed earthquake, whatever its type and size.
    return notices if scenario.observed else notices + _level_cautions(written, scenario)


def _level_cautions(written: ScenarioSettings, scenario: Scenario) -> list[Notice]:
    notices, stochastic = [], scenario.method == "stochastic"
    if written.event_type is None and isinstance(written.fault, FaultFile) and scenario.fault:
        notices.append(notice(DataWarning, "scenario.type_of_fault", type=scenario.event_type))
    elif written.event_type is None and (
        scenario.event_type != "crustal" or isinstance(written.fault, FaultFile)
    ):
        notices.append(notice(DataWarning, "scenario.assumed_type", type=scenario.event_type))
    largest = CALIBRATIONS[scenario.event_type].largest
    if stochastic and scenario.magnitude > SATURATION_MAGNITUDE:
        notices.append(notice(ValidityWarning, "scenario.great", magnitude=SATURATION_MAGNITUDE))
    elif stochastic and scenario.magnitude > largest + _MAGNITUDE_SLACK:
        notices.append(notice(ValidityWarning, "scenario.beyond_magnitudes", magnitude=largest))
    if scenario.depth_km > DEEPEST_KM:
        notices.append(notice(ValidityWarning, "scenario.beyond_depths", depth_km=DEEPEST_KM))
    if not stochastic and scenario.magnitude > SATURATION_MAGNITUDE:
        notices.append(notice(ValidityWarning, "scenario.saturated", magnitude=SATURATION_MAGNITUDE))
    return notices


def idle_keys(written: ScenarioSettings, scenario: Scenario) -> list[str]:
    """The keys that were given, and have no effect with this method and source."""
    stochastic, fault = scenario.method == "stochastic", scenario.fault
    idle = _changed(written, () if stochastic else _SIMULATION_KEYS)
    idle += _changed(written, () if stochastic and fault else _RUPTURE_KEYS)
    from_file = isinstance(written.fault, FaultFile) and written.lon is None
    idle += _changed(
        written, () if fault and (from_file or fault[0].lon is None) else ("hypocentre_along_km",)
    )
    if not stochastic:
        keys = ("moment_nm", "stress_drop_mpa", "rise_time_s", "asperities")
        idle += [f"fault.{key}" for key in keys if any(getattr(segment, key) for segment in fault)]
    return idle


def _changed(written: ScenarioSettings, keys: tuple[str, ...]) -> list[str]:
    return [key for key in keys if getattr(written, key) != ScenarioSettings.model_fields[key].default]
