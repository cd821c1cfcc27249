"""The parameters for people or buildings and their fragility, and the `[[exposure]]` table they stand for."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingParameterField, QgsProcessingParameterFile

from ..wording import translate
from .base import Algorithm, Run


def add_exposure(algorithm: Algorithm) -> None:
    field = {"parentLayerParameterName": "EXPOSURE", "optional": True}
    algorithm.add_table("EXPOSURE", optional=True)
    algorithm.add(QgsProcessingParameterField, "EXPOSURE_FIELD", **field)
    algorithm.add(QgsProcessingParameterFile, "FRAGILITY", optional=True)
    algorithm.add(QgsProcessingParameterField, "EXPOSURE_CLASS_FIELD", advanced=True, **field)
    for name in ("FRAGILITY_MEDIAN", "FRAGILITY_SD"):
        algorithm.add_number(name, advanced=True)


def exposure_table(run: Run, folder: Path) -> dict[str, Any]:
    """Empty if the user filled in nothing. The layer is copied into the folder."""
    path, table = run.table("EXPOSURE", folder), run.path("FRAGILITY")
    normal = {"median": run.number("FRAGILITY_MEDIAN"), "sd": run.number("FRAGILITY_SD")}
    given = sum(value is not None for value in normal.values())
    if given == 1 or (given and table) or ((given or table) and not path):
        raise QgsProcessingException(translate("error.half_fragility"))
    return {
        "name": run.layer_name("EXPOSURE"),
        "path": path,
        "column": run.text("EXPOSURE_FIELD"),
        "fragility": normal if given else table,
        "class_column": run.text("EXPOSURE_CLASS_FIELD"),
    }
