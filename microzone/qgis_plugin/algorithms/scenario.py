"""The parameters that describe a scenario earthquake, and the `[[scenarios]]` table that they stand for."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterPoint,
    QgsProcessingParameterString,
)

from ..wording import translate
from .base import Algorithm, Run

# The empty choice leaves it to follow from the earthquake's size and depth.
METHODS = ("", "stochastic", "si-midorikawa")
EVENT_TYPES = ("", "crustal", "interplate", "intraplate")
_CHOICES = {"method": METHODS, "event_type": EVENT_TYPES}
_SIZE = {"magnitude": (2, 9.5), "depth_km": (0, 700)}
_SEGMENT = {"strike": (-360, 360), "dip": (1, 90), "length_km": (0, 1500), "width_km": (0, 1500)}
_STEP = {"reference_increment": (-4, 4), "reference_increment_sd": (0, 3)}
"""Keys that are numbers, and their ranges."""
_SWITCHES = {"beneath_every_cell": False, "nonlinear": True}


def add_scenario(algorithm: Algorithm, number: int) -> None:
    """Only what the first scenario cannot do without is outside the advanced parameters."""

    def named(key: str) -> dict[str, Any]:
        label = translate("scenario.label", number=number, label=translate(f"scenario.{key}"))
        advanced = number > 1 or key not in ("epicentre", "method", "observed", *_SIZE)
        return {"name": _parameter(key, number), "label": label, "advanced": advanced}

    algorithm.add(QgsProcessingParameterPoint, optional=True, **named("epicentre"))
    for key, (low, high) in _SIZE.items():
        algorithm.add_number(low=low, high=high, **named(key))
    algorithm.add_table(optional=True, **named("observed"))
    algorithm.add(QgsProcessingParameterFile, **named("observed_file"))
    algorithm.add_table(**named("observed_sites"))
    for key, choices in _CHOICES.items():
        labels = [translate(f"scenario.{choice}" if choice else "parameter.automatic") for choice in choices]
        algorithm.add(QgsProcessingParameterEnum, options=labels, defaultValue=0, **named(key))
    algorithm.add(QgsProcessingParameterString, **named("name"))
    algorithm.add(QgsProcessingParameterFile, **named("fault"))
    lines = [QgsProcessing.SourceType.TypeVectorLine]
    algorithm.add(QgsProcessingParameterFeatureSource, types=lines, **named("trace"))
    algorithm.add(QgsProcessingParameterString, **named("dip_direction"))
    for key, (low, high) in (_SEGMENT | _STEP).items():
        algorithm.add_number(low=low, high=high, **named(key))
    for key, default in _SWITCHES.items():
        algorithm.add(QgsProcessingParameterBoolean, defaultValue=default, **named(key))


def scenario_table(run: Run, number: int, folder: Path) -> dict[str, Any]:
    """Empty if the user filled in nothing. Layers are copied into the folder."""
    table: dict[str, Any] = {"name": run.text(_parameter("name", number)).strip()}
    table |= {key: run.number(_parameter(key, number)) for key in _SIZE | _STEP}
    table |= {**run.position(_parameter("epicentre", number)), "fault": _fault(run, number, folder)}
    table["observed"] = _observed(run, number, folder)
    for key, default in _SWITCHES.items():
        table[key] = None if run.value("Boolean", _parameter(key, number)) == default else not default
    table = _filled(table)
    if set(table) <= {"nonlinear"}:
        return {}
    if not ({"lon", *_SIZE} <= set(table) or {"fault", "beneath_every_cell"} & set(table)):
        raise QgsProcessingException(translate("error.half_scenario", number=number))
    choices = {key: run.choice(_parameter(key, number), choices) for key, choices in _CHOICES.items()}
    return {"name": f"scenario-{number}", **table, **_filled(choices)}


def _fault(run: Run, number: int, folder: Path) -> Path | dict[str, Any]:
    keys: dict[str, Any] = {"path": run.table(_parameter("trace", number), folder)}
    keys |= {key: run.number(_parameter(key, number)) for key in _SEGMENT}
    keys = _filled({**keys, "dip_direction": run.text(_parameter("dip_direction", number)).strip()})
    file = run.path(_parameter("fault", number))
    if file and keys:
        raise QgsProcessingException(translate("error.fault_twice", number=number))
    return file or keys


def _observed(run: Run, number: int, folder: Path) -> dict[str, Any]:
    layer, sites = (run.table(_parameter(key, number), folder) for key in ("observed", "observed_sites"))
    file = run.path(_parameter("observed_file", number))
    if layer and file:
        raise QgsProcessingException(translate("error.data_twice"))
    return _filled({"path": layer or file, "sites": sites})


def _filled(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value not in (None, "", {})}


def _parameter(key: str, number: int) -> str:
    return f"SCENARIO_{key.upper()}" + (f"_{number}" if number > 1 else "")
