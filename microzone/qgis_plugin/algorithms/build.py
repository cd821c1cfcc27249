"""`microzone build` and `check` from a project file, `microzone demo`, and what all builds give back."""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputFile,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
)

from .. import layer_group
from ..command import run_microzone
from ..reloading import layers_released, refuse_foreign_layers
from ..wording import translate
from .base import Algorithm, Run, options

_OUTPUTS = {
    "RASTER": QgsProcessingOutputRasterLayer,
    "SITE_POINTS": QgsProcessingOutputVectorLayer,
    "ZONES": QgsProcessingOutputVectorLayer,
    # Not HTML outputs, on which the batch dialog of QGIS 3.22 fails.
    "WEB_MAP": QgsProcessingOutputFile,
    "REPORT": QgsProcessingOutputFile,
}


class _Grouper(QgsProcessingLayerPostProcessorInterface):
    """Processing loads the main raster, if the caller wants layers at all. This brings the rest."""

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        _GROUPERS.remove(self)
        layer_group.load_group(context.project(), Path(layer.source()).parent, main=layer)


_GROUPERS: list[_Grouper] = []
"""Python must hold them until they have run, which is after the algorithm is gone."""


class Building(Algorithm):
    GROUP = "maps"

    def add_outputs(self) -> None:
        self.add(QgsProcessingParameterFolderDestination, "OUTPUT", label=translate("output.folder"))
        for name, kind in _OUTPUTS.items():
            self.addOutput(kind(name, translate(f"output.{name}")))

    def build(self, run: Run, arguments: list[Any], folder: Path) -> dict[str, Any]:
        project = run.context.project()
        if project:
            refuse_foreign_layers(project, folder)
        loaded = project and layer_group.layers_of(project, folder)
        with layers_released(project, folder, run.feedback) if loaded else nullcontext():
            run_microzone([*arguments, "--verbose", *options(out=folder)], run.feedback)
            for name in layer_group.read_summary(folder)["outputs"]:
                # QGIS keeps a raster's statistics there, and would show the old map's.
                (folder / f"{name}.aux.xml").unlink(missing_ok=True)
        raster = layer_group.main_raster(folder)
        if project and not loaded:
            run.context.addLayerToLoadOnCompletion(
                str(raster), QgsProcessingContext.LayerDetails(raster.stem, project, "RASTER")
            )
            _GROUPERS.append(_Grouper())
            run.context.layerToLoadOnCompletionDetails(str(raster)).setPostProcessor(_GROUPERS[-1])
        return {
            "OUTPUT": str(folder),
            "RASTER": str(raster),
            "SITE_POINTS": layer_group.vector_source(folder, "sites"),
            "ZONES": layer_group.vector_source(folder, "zones"),
            "WEB_MAP": str(folder / "map.html"),
            "REPORT": str(folder / "report.html"),
        }


class BuildProject(Building):
    NAME = "build_project"

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.add(QgsProcessingParameterFile, "PROJECT", fileFilter="TOML (*.toml)")
        self.add_outputs()

    def perform(self, run: Run) -> dict[str, Any]:
        return self.build(run, ["build", run.path("PROJECT")], run.destination("OUTPUT"))


class CheckProject(Algorithm):
    NAME, GROUP = "check_project", "maps"

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.add(QgsProcessingParameterFile, "PROJECT", fileFilter="TOML (*.toml)")
        label, formats = translate("output.picture"), "PNG (*.png);;PDF (*.pdf);;SVG (*.svg)"
        self.add(QgsProcessingParameterFileDestination, "OUTPUT", label=label, fileFilter=formats)

    def perform(self, run: Run) -> dict[str, Any]:
        picture = run.destination("OUTPUT")
        run_microzone(["check", run.path("PROJECT"), *options(plot=picture)], run.feedback)
        return {"OUTPUT": str(picture)}


class Demo(Building):
    NAME = "demo"

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.add_outputs()

    def perform(self, run: Run) -> dict[str, Any]:
        return self.build(run, ["demo"], run.destination("OUTPUT"))
