"""The menu and the toolbar button in QGIS's window."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

from qgis import processing
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsCoordinateTransform,
    QgsMapLayer,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.gui import QgsMapToolPan
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QAction

from . import layer_group
from .settings_dialog import SettingsDialog
from .spectrum import SiteTool, SpectrumPanel, is_site_layer
from .wording import icon, translate

_MENU = "&microzone"


class _Errors(QgsProcessingFeedback):
    """Keeps the errors of a run that has no dialog to show them in."""

    def __init__(self) -> None:
        super().__init__()
        self.errors: list[str] = []

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.errors.append(error)


class Menu:
    def __init__(self, iface: Any) -> None:
        self.iface, self.canvas = iface, iface.mapCanvas()
        self.panel = SpectrumPanel()
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.hide()
        self.tool = SiteTool(self.canvas, self.panel.show_sites)
        self._demo: tuple[Any, ...] | None = None
        entries = {
            "build": self.build,
            "check": self.check,
            "demo": self.run_demo,
            "web_map": self.open_web_map,
            "spectrum": self.pick_sites,
            "settings": self.edit_settings,
        }
        self.actions = {name: QAction(translate(f"menu.{name}"), iface.mainWindow()) for name in entries}
        for name, action in self.actions.items():
            action.setObjectName(f"microzone_{name}")
            action.triggered.connect(entries[name])
            iface.addPluginToMenu(_MENU, action)
        button = self.actions["spectrum"]
        button.setIcon(icon())
        button.setCheckable(True)
        self.tool.setAction(button)
        iface.addToolBarIcon(button)
        QgsProject.instance().layersAdded.connect(self._offer_tool)

    def remove(self) -> None:
        QgsProject.instance().layersAdded.disconnect(self._offer_tool)
        if self._demo is not None:
            self._demo[0].executed.disconnect()
            self._demo[0].cancel()
            self._demo[0].waitForFinished()
        self.canvas.unsetMapTool(self.tool)
        self.iface.removeToolBarIcon(self.actions["spectrum"])
        self.iface.removeDockWidget(self.panel)
        for action in self.actions.values():
            self.iface.removePluginMenu(_MENU, action)
        for part in (self.tool, self.panel, *self.actions.values()):
            sip.delete(part)

    def build(self) -> None:
        self._dialog("build_layers")

    def check(self) -> None:
        if picture := self._dialog("check_project").get("OUTPUT"):
            self._open(Path(picture))

    def _dialog(self, algorithm: str) -> dict[str, Any]:
        if hasattr(processing, "execAlgorithmDialog"):
            return processing.execAlgorithmDialog(f"microzone:{algorithm}") or {}
        self._tell(translate("error.no_processing"), Qgis.MessageLevel.Warning)
        return {}

    def _open(self, file: Path) -> None:
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(file))):
            self._tell(translate("error.no_browser", file=file), Qgis.MessageLevel.Warning)

    def run_demo(self) -> None:
        """In the background, into a temporary folder."""
        context, feedback = QgsProcessingContext(), _Errors()
        algorithm = QgsApplication.processingRegistry().algorithmById("microzone:demo")
        task = QgsProcessingAlgRunnerTask(algorithm, {"OUTPUT": "TEMPORARY_OUTPUT"}, context, feedback)
        task.executed.connect(lambda built, results: self._show_demo(built, results, feedback))
        self._demo = (task, context, feedback)  # The task does not keep the other two alive.
        self.actions["demo"].setEnabled(False)
        self._tell(translate("menu.demo_started"), Qgis.MessageLevel.Info)
        QgsApplication.taskManager().addTask(task)

    def _show_demo(self, built: bool, results: dict[str, Any], feedback: _Errors) -> None:
        self._demo = None
        self.actions["demo"].setEnabled(True)
        if not built:
            if not feedback.isCanceled():
                self._tell("\n".join(feedback.errors), Qgis.MessageLevel.Critical)
            return
        project = QgsProject.instance()
        group = layer_group.load_group(project, Path(results["OUTPUT"]))
        raster = next(
            node.layer() for node in group.findLayers() if node.layer().source() == results["RASTER"]
        )
        if not project.crs().isValid():
            project.setCrs(raster.crs())
        to_canvas = QgsCoordinateTransform(raster.crs(), project.crs(), project)
        self.canvas.setExtent(to_canvas.transformBoundingBox(raster.extent()).scaled(1.05))
        self.canvas.refresh()
        self._tell(translate("menu.demo_done"), Qgis.MessageLevel.Success)

    def open_web_map(self) -> None:
        """That of the current layer or group, or else of the topmost map."""
        node = self.iface.layerTreeView().currentNode()
        nearest = [] if node is None else node.findLayers() if node.children() else [node]
        for each in (*nearest, *QgsProject.instance().layerTreeRoot().findLayers()):
            layer = each.layer() if hasattr(each, "layer") else None
            file = layer and layer.customProperty(layer_group.FOLDER) and layer_group.file_of(layer)
            if file and (page := file.with_name("map.html")).is_file():
                self._open(page)
                return
        self._tell(translate("error.no_map"), Qgis.MessageLevel.Warning)

    def pick_sites(self) -> None:
        self.canvas.setMapTool(self.tool)
        self.actions["spectrum"].setChecked(True)
        self.panel.setUserVisible(True)

    def _offer_tool(self, layers: list[QgsMapLayer]) -> None:
        """Ours also pans, so it can stand in for QGIS's pan tool. Any other is the user's choice."""
        current = self.canvas.mapTool()
        if any(map(is_site_layer, layers)) and (current is None or type(current) is QgsMapToolPan):
            self.canvas.setMapTool(self.tool)

    def edit_settings(self) -> None:
        dialog = SettingsDialog(self.iface.mainWindow())
        dialog.exec()
        dialog.deleteLater()

    def _tell(self, message: str, level: Any) -> None:
        seconds = 0 if level == Qgis.MessageLevel.Critical else 8
        self.iface.messageBar().pushMessage(
            "microzone", escape(message).replace("\n", "<br>"), level, seconds
        )
