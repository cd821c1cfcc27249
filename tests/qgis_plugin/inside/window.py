import ast
import importlib
import json
from pathlib import Path

import qgis.utils
from qgis import processing
from qgis.core import (
    QgsApplication,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.gui import QgsMapMouseEvent
from qgis.PyQt.QtCore import QEvent, QObject, QPoint, QSize, Qt, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QTextEdit
from tools import command_line, equal, holds, setting, survey_layer, wait_until

NAMES = ["build_layers", "build_project", "check_project", "demo", "hv", "measure", "mesh", "sites"]


def menu():
    return qgis.utils.plugins["microzone_qgis"].menu


def algorithms():
    return QgsApplication.processingRegistry().providerById("microzone").algorithms()


def colours(image):
    image = image.convertToFormat(image.Format.Format_ARGB32)
    pixels = memoryview(image.constBits().asstring(image.width() * image.height() * 4)).cast("I")
    return {f"#{pixel & 0xFFFFFF:06x}" for pixel in set(pixels) if pixel >> 24 == 255}


def drawn(layer):
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setExtent(layer.extent())
    settings.setOutputSize(QSize(400, 400))
    settings.setBackgroundColor(Qt.GlobalColor.transparent)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def click(canvas, point):
    pixel = canvas.getCoordinateTransform().transform(point)
    place = QPoint(round(pixel.x()) + 2, round(pixel.y()))
    left = Qt.MouseButton.LeftButton
    canvas.mapTool().canvasPressEvent(QgsMapMouseEvent(canvas, QEvent.Type.MouseButtonPress, place, left))
    canvas.mapTool().canvasReleaseEvent(QgsMapMouseEvent(canvas, QEvent.Type.MouseButtonRelease, place, left))


class Browser(QObject):
    @pyqtSlot(QUrl)
    def open(self, url):
        self.file = Path(url.toLocalFile())


def check_the_demo_loads_in_the_catalogues_colours_and_shows_a_spectrum(folder):
    project, canvas, actions = QgsProject.instance(), qgis.utils.iface.mapCanvas(), menu().actions
    actions["demo"].trigger()
    wait_until(actions["demo"].isEnabled)
    (group,) = project.layerTreeRoot().children()
    equal(group.name(), "Valley Town (synthetic)")
    order = ["Where to measure next", "Sites", "Districts", "Questionnaire cells", "Maps (one at a time)"]
    equal([node.name() for node in group.children()], ["Sites with a spectrum", *order])
    shown = [layer.name() for layer in project.layerTreeRoot().checkedLayers()]
    main = "Intensity increment (JMA intensity), against Vs = 600 m/s"
    equal(shown, ["Sites with a spectrum", "Sites", "Districts", "Poorly known ground", main])

    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser, "open")
    actions["web_map"].trigger()
    QDesktopServices.unsetUrlHandler("file")
    out = browser.file.parent
    equal(browser.file, Path(project.mapLayersByName(main)[0].source()).with_name("map.html"))

    summary = json.loads((out / "summary.json").read_bytes())
    facts = summary["layers"] | summary["explaining_layers"] | summary["scenario_layers"]
    rasters = [each for each in project.mapLayers().values() if isinstance(each, QgsRasterLayer)]
    equal({Path(each.source()).name for each in rasters}, {path.name for path in out.glob("*.tif")})
    for layer in (each for each in rasters if each.name() != "Poorly known ground"):
        name, image = Path(layer.source()).stem, drawn(layer)
        assert colours(image), name
        if name not in facts:
            style = (out / f"{name}.qml").read_text(encoding="utf-8")
            holds(style, *colours(image))
            continue
        assert colours(image) <= {colour.lower() for colour in facts[name]["colours"]}, name
        value, _ = layer.dataProvider().sample(layer.extent().center(), 1)
        expected = facts[name]["colours"][sum(value >= edge for edge in facts[name]["breaks"])]
        assert expected.lower() in {image.pixelColor(x, y).name() for x in (199, 200) for y in (199, 200)}, (
            name
        )
    for layer in (each for each in project.mapLayers().values() if isinstance(each, QgsVectorLayer)):
        found = colours(drawn(layer))
        if layer.name() in ("Sites", "Zones", "Questionnaire cells"):
            assert len(found & set(facts["increment"]["colours"])) >= 4, layer.name()
        elif layer.name() == "Sites with a spectrum":
            equal(({row["source"] for row in layer.getFeatures()}, bool(found)), ({"stations"}, True))
        else:
            assert found and (layer.labelsEnabled() or layer.renderer().categories()), layer.name()

    wait_until(lambda: canvas.layers())
    (sites,) = project.mapLayersByName("Sites")
    panel = menu().panel
    station = next(sites.getFeatures("site = 'ST001'"))
    canvas.setExtent(station.geometry().buffer(100, 4).boundingBox())
    click(canvas, station.geometry().asPoint())
    equal(panel.choice.currentText(), "ST001 (stations)")
    lines = (out / "inputs" / "spectra.csv").read_text(encoding="utf-8-sig").splitlines()
    spectrum = [tuple(map(float, line.split(",")[1:])) for line in lines if line.startswith("ST001,")]
    for shown, typed in zip(panel.chart.curve.line, spectrum, strict=True):
        assert all(abs(one / other - 1) < 1e-4 for one, other in zip(shown, typed, strict=True)), typed
    assert panel.isVisible() and "#0b6fa4" in colours(panel.chart.grab().toImage())
    point = next(sites.getFeatures("site = 'MT001'")).geometry()
    canvas.setExtent(point.buffer(20, 4).boundingBox())
    click(canvas, point.asPoint())
    equal((panel.choice.currentText(), panel.chart.curve), ("MT001 (microtremor)", None))
    holds(panel.facts.text(), "Period: ", "no spectrum")


def check_the_dialog_shows_an_error_with_the_users_text_as_typed(folder):
    name = "<b>a</b> &amp; <img src=x>"
    parameters = {"INPUT": survey_layer(name), "KIND": 5, "KEYS": f'sheet = "{name}"'}
    dialog = processing.createAlgorithmDialog("microzone:sites", parameters)
    finished = []
    dialog.algorithmFinished.connect(lambda succeeded, results: finished.append(succeeded))
    dialog.runAlgorithm()
    wait_until(lambda: finished)
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    dialog.close()
    equal(finished, [False])
    holds(log, f"{name}: 30 features", f"There is no layer '{name}'")
    assert "Traceback" not in log, log


def check_a_map_is_built_and_loaded_in_batch_mode(folder):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    algorithm = QgsApplication.processingRegistry().createAlgorithmById("microzone:build_layers")
    dialog, context = BatchAlgorithmDialog(algorithm), QgsProcessingContext()
    context.setProject(QgsProject.instance())
    panel = dialog.mainWidget()
    values = {"INPUT": survey_layer().id(), "KIND": 5, "VALUE_FIELD": "z", "CELL_M": 500, "TITLE": "Batch"}
    for wrapper in filter(None, panel.wrappers[0]):
        if (name := wrapper.parameterDefinition().name()) in values:
            wrapper.setParameterValue(values[name], context)
    panel.tblParameters.cellWidget(1, panel.parameter_to_column["OUTPUT"]).setValue(folder)
    panel.checkLoadLayersOnCompletion.setChecked(True)
    dialog.runAlgorithm()
    dialog.close()
    equal([group.name() for group in QgsProject.instance().layerTreeRoot().findGroups()], ["Batch"])


def check_every_algorithm_has_a_dialog_and_help_in_both_languages(folder):
    equal(sorted(algorithm.name() for algorithm in algorithms()), NAMES)
    for algorithm in algorithms():
        holds(algorithm.shortHelpString(), "Method.")
        processing.createAlgorithmDialog(algorithm.id()).close()
    with setting("locale/overrideFlag", True), setting("locale/userLocale", "ja"):
        qgis.utils.reloadPlugin("microzone_qgis")
        equal(menu().actions["demo"].text(), "デモを実行")
        for algorithm in algorithms():
            holds(algorithm.shortHelpString(), "手法")
            assert not algorithm.displayName().isascii()
            assert not any(each.description().isascii() for each in algorithm.parameterDefinitions())
    qgis.utils.unloadPlugin("microzone_qgis")
    equal(QgsApplication.processingRegistry().providerById("microzone"), None)
    assert qgis.utils.loadPlugin("microzone_qgis") and qgis.utils.startPlugin("microzone_qgis")


def check_the_settings_dialog_tests_and_saves_a_program(folder):
    from microzone_qgis.installation import SETTING
    from microzone_qgis.settings_dialog import SettingsDialog

    with setting(SETTING, ""):
        dialog = SettingsDialog(None)
        dialog.test()
        equal(dialog.outcome.text(), command_line("--version").strip())
        dialog.program.setFilePath(f"{folder}/none")
        dialog.test()
        holds(dialog.outcome.text(), "could not be started")
        dialog.accept()
        equal(QgsSettings().value(SETTING), f"{folder}/none")


def check_enums_are_scoped_as_qt_6_needs(folder):
    plugin, looked_at = Path(qgis.utils.home_plugin_path, "microzone_qgis"), 0
    for file in plugin.rglob("*.py"):
        name = ".".join(file.relative_to(plugin.parent).with_suffix("").parts).removesuffix(".__init__")
        names = vars(importlib.import_module(name))
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", "").startswith("Q"):
                looked_at += 1
                assert not isinstance(getattr(names[node.value.id], node.attr), int), ast.unparse(node)
    assert looked_at > 30
