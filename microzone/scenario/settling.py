"""From a `[[scenarios]]` table to a scenario that has a type, a hypocentre and segments."""

import math
from typing import Any

from pydantic import ValidationError

from microzone.errors import InputError
from microzone.scenario import recipe
from microzone.scenario.event_types import usual_type
from microzone.scenario.settings import Scenario, ScenarioSettings
from microzone.scenario.si_midorikawa import SATURATION_MAGNITUDE
from microzone.scenario.spectrum import moment_nm
from microzone.scenario.validity import idle_keys

BENEATH_TOP_KM = 4.0
"""The depth of the top of the fault beneath every cell, unless the scenario gives another."""
_ALL_BY_RELATION = 9.0
"""The Mw of Tohoku in 2011, for which the relation's saturation was made."""


def settled(settings: ScenarioSettings, **found: Any) -> Scenario:
    """`found` are the keys that follow from a fault file."""
    keys = dict(settings) | found
    if settings.beneath_every_cell:
        keys |= _beneath(settings)
    if keys["event_type"] is None and keys["magnitude"] and keys["depth_km"] is not None:
        keys["event_type"] = usual_type(keys["magnitude"], keys["depth_km"])
    try:
        scenario = Scenario.model_validate({key: value for key, value in keys.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        key = first["loc"][-1] if first["loc"] else "fault"
        raise InputError(f"The file gives no usable `{key}`", f"{first['msg']}.") from None
    return scenario if "method" in settings.model_fields_set else _by_usual_method(settings, scenario)


def _by_usual_method(written: ScenarioSettings, scenario: Scenario) -> Scenario:
    """Above the largest earthquake tried, the stochastic method falls far below the published relations.

    So the relation takes over by degrees, unless a key was written for the stochastic method or its ground.
    """
    share = max(0, (_ALL_BY_RELATION - scenario.magnitude) / (_ALL_BY_RELATION - SATURATION_MAGNITUDE))
    by_relation = scenario.model_copy(update={"method": "si-midorikawa", "simulated_share": share})
    bound = idle_keys(written, by_relation) or scenario.reference_increment is not None
    return by_relation if scenario.magnitude > SATURATION_MAGNITUDE and not bound else scenario


def _beneath(settings: ScenarioSettings) -> dict[str, Any]:
    """A vertical fault of the usual size, at no place in particular. A map's every cell is above it."""
    assert settings.magnitude is not None
    top_km = BENEATH_TOP_KM if settings.depth_km is None else settings.depth_km
    event_type = settings.event_type or usual_type(settings.magnitude, top_km)
    width_km = math.sqrt(recipe.rupture_area_km2(moment_nm(settings.magnitude), event_type == "crustal"))
    if event_type == "crustal":
        top, bottom = recipe.SEISMOGENIC_DEPTHS_KM
        width_km = min(width_km, bottom - top)
    fault = {"strike": 0, "top_km": top_km, "width_km": width_km}
    return {"event_type": event_type, "lon": 0, "lat": 0, "depth_km": top_km + width_km / 2, "fault": fault}
