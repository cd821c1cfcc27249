"""`microzone build` from layers that are open in QGIS, through a project file that is saved."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterString,
)

from ..project_file import SavedProject, Table, project_text
from ..wording import LANGUAGES, qgis_language, translate
from .base import Run
from .build import Building
from .exposure import add_exposure, exposure_table
from .ground import add_ground, ground_table
from .scenario import add_scenario, scenario_table
from .source import add_later_source, add_source, source_tables

_LATER_SOURCES = (2, 3)
_SCENARIOS = (1, 2)
_AREA_FIELDS = {"GEOLOGY": ("GEOLOGY_FIELD", "GEOLOGY_VS30_FIELD"), "DISTRICTS": ("DISTRICTS_FIELD",)}


class BuildLayers(Building):
    NAME = "build_layers"

    def initAlgorithm(self, configuration: Any = None) -> None:
        add_source(self)
        add_ground(self)
        polygons = {"types": [QgsProcessing.SourceType.TypeVectorPolygon], "optional": True}
        self.add(QgsProcessingParameterFeatureSource, "BOUNDARY", **polygons)
        for name, fields in _AREA_FIELDS.items():
            self.add(QgsProcessingParameterFeatureSource, name, **polygons)
            for field in fields:
                picker = {"parentLayerParameterName": name, "allowMultiple": name == "DISTRICTS"}
                self.add(QgsProcessingParameterField, field, optional=True, **picker)
        self.add_number("CELL_M")
        self.add(QgsProcessingParameterString, "TITLE", optional=True)
        for number in _SCENARIOS:
            add_scenario(self, number)
        add_exposure(self)
        for number in _LATER_SOURCES:
            add_later_source(self, number)
        self.add(QgsProcessingParameterString, "MAP_REFERENCE", advanced=True)
        self.add(QgsProcessingParameterCrs, "MAP_CRS", advanced=True)
        self.add(QgsProcessingParameterString, "CREDIT", advanced=True)
        languages = {
            "options": [translate("language.name", language) for language in LANGUAGES],
            "defaultValue": LANGUAGES.index(qgis_language()),
        }
        self.add(QgsProcessingParameterEnum, "LANGUAGE", advanced=True, **languages)
        self.add(QgsProcessingParameterBoolean, "SYNTHETIC", advanced=True, defaultValue=False)
        self.add(QgsProcessingParameterString, "TABLES", advanced=True, multiLine=True)
        self.add_outputs()
        self.addOutput(QgsProcessingOutputFile("PROJECT", translate("parameter.PROJECT")))

    def perform(self, run: Run) -> dict[str, Any]:
        folder = run.destination("OUTPUT")
        project = SavedProject(folder)
        with project.attempt():
            project.write(project_text(_tables(run, project.inputs), run.scratch, run.feedback))
            results = self.build(run, ["build", project.file], folder)
        project.remove_earlier_inputs(run.open_files())
        return {**results, "PROJECT": str(project.file)}


def _tables(run: Run, inputs: Path) -> list[Table]:
    def table(heading: str, keys: dict[str, Any], typed: str = "") -> Table:
        return heading, _relative(keys, inputs.parent), typed

    scenarios = [table("[[scenarios]]", scenario_table(run, number, inputs)) for number in _SCENARIOS]
    top = {
        "title": run.text("TITLE") or run.layer_name("INPUT"),
        "language": run.choice("LANGUAGE", LANGUAGES),
        "credit": run.text("CREDIT"),
        "synthetic": run.value("Boolean", "SYNTHETIC") or None,
    }
    area = {
        "boundary": run.table("BOUNDARY", inputs),
        "cell_m": run.number("CELL_M"),
        "crs": run.crs("MAP_CRS"),
        "reference": run.text("MAP_REFERENCE").strip(),
    }
    tables = [table("", top), table("[map]", area)]
    names: list[str] = []
    for suffix, source in source_tables(run, inputs, ("", *(f"_{n}" for n in _LATER_SOURCES))).items():
        name = run.layer_name(f"INPUT{suffix}") or source["kind"]
        name += suffix if name.casefold() in names else ""
        names.append(name.casefold())
        tables.append(table("[[sources]]", {"name": name, **source}, run.text(f"KEYS{suffix}")))
    ground = ground_table(run, inputs)
    if not (names or any(ground.values()) or run.text("GEOLOGY_VS30_FIELD") or run.text("TABLES")):
        raise QgsProcessingException(translate("error.nothing_to_map"))
    tables.append(table("[ground]", ground))
    if geology := run.table("GEOLOGY", inputs):
        fields = {"unit": run.text("GEOLOGY_FIELD"), "vs30": run.text("GEOLOGY_VS30_FIELD")}
        tables.append(table("[geology]", {"path": geology, **fields}))
    if districts := run.table("DISTRICTS", inputs):
        tables.append(
            table("[districts]", {"path": districts, "name": run.value("Fields", "DISTRICTS_FIELD")})
        )
    tables.append(table("[[exposure]]", exposure_table(run, inputs)))
    return [*tables, *scenarios, table("", {}, run.text("TABLES"))]


def _relative(value: Any, folder: Path) -> Any:
    """Paths as the project file has them: relative, so that the folder can move to another machine."""
    if isinstance(value, dict):
        return {key: _relative(item, folder) for key, item in value.items()}
    if not isinstance(value, Path):
        return value
    return (value.relative_to(folder) if folder in value.parents else value).as_posix()
