"""What the checks share. All files of this folder run in QGIS's Python, without pytest."""

import json
import math
import os
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import qgis.utils
from osgeo import gdal
from qgis import processing
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsSettings,
    QgsVectorLayer,
)

PLAIN_ENVIRONMENT = {"PATH": os.defpath, "LANG": "C.UTF-8", "HOME": str(Path.home())}


def install(plugin):
    """As "Install from ZIP" does. Then QGIS gets the variables that its Windows and macOS launchers set."""
    import pyplugin_installer

    assert "microzone_qgis" not in qgis.utils.available_plugins
    pyplugin_installer.instance().installFromZipFile(plugin)
    assert "microzone_qgis" in qgis.utils.active_plugins
    QgsSettings().sync()
    os.environ.update(PYTHONHOME="/usr", PROJ_LIB="/usr/share/proj", GDAL_DATA="/usr/share/gdal")


def python():
    record = Path(qgis.utils.home_plugin_path, "microzone_qgis", "installation.json")
    return json.loads(record.read_text(encoding="utf-8"))["python"]


def command_line(*arguments):
    ran = subprocess.run(
        [python(), "-m", "microzone", *arguments], env=PLAIN_ENVIRONMENT, capture_output=True
    )
    assert ran.returncode == 0, ran.stderr.decode()
    return ran.stdout.decode()


def equal(actual, expected):
    assert actual == expected, f"{actual!r}\nis not\n{expected!r}"


def holds(text, *parts):
    assert all(part in text for part in parts), f"{parts} is not all in\n{text}"


def same_raster(one, other):
    one, other = gdal.Open(str(one)), gdal.Open(str(other))
    equal(one.GetGeoTransform(), other.GetGeoTransform())
    assert one.ReadRaster() == other.ReadRaster()


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__(False)
        self.text, self.percents, self.warnings = "", [], []
        self.progressChanged.connect(self.percents.append)

    def pushInfo(self, text, fatal=False):
        self.text += text + "\n"

    def pushWarning(self, text):
        self.warnings.append(text)
        self.pushInfo(text)

    pushCommandInfo = pushConsoleInfo = reportError = pushInfo


def run(name, feedback=None, **parameters):
    parameters = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
    return processing.run(
        f"microzone:{name}", {"OUTPUT": "TEMPORARY_OUTPUT", **parameters}, feedback=feedback
    )


def refusal(name, **parameters):
    log = Log()
    try:
        run(name, log, **parameters)
    except QgsProcessingException as error:
        assert "Traceback" not in str(error) + log.text, str(error) + log.text
        return str(error)
    raise AssertionError(f"{name} has run")


def wait_until(ready):
    deadline = time.monotonic() + 800
    while not ready():
        assert time.monotonic() < deadline
        QgsApplication.processEvents()
        time.sleep(0.02)


def in_background(name, log, meanwhile=lambda: None, **parameters):
    """As the dialog runs an algorithm. Says whether it succeeded."""
    context, outcome = QgsProcessingContext(), []
    context.setProject(QgsProject.instance())
    algorithm = QgsApplication.processingRegistry().algorithmById(f"microzone:{name}")
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, log)
    task.executed.connect(lambda succeeded, results: outcome.append(succeeded))
    QgsApplication.taskManager().addTask(task)
    wait_until(lambda: outcome or meanwhile())
    return outcome[0]


def memory_layer(address, name, rows):
    """Each row is a shape as WKT, or None, and then the fields' values."""
    layer = QgsVectorLayer(address, name, "memory")
    for shape, *values in rows:
        feature = QgsFeature(layer.fields())
        feature.setAttributes(values)
        if shape:
            feature.setGeometry(QgsGeometry.fromWkt(shape))
        assert layer.dataProvider().addFeatures([feature])[0]
    return QgsProject.instance().addMapLayer(layer)


def survey():
    """Synthetic increments: code, longitude, latitude, value."""
    places = [(number % 6, number // 6 + number % 3 / 4) for number in range(30)]
    return [
        (f"{number:03}", 135.4 + x / 64, 34.5 + y / 64, round(math.sin(x / 2) + y / 5, 3))
        for number, (x, y) in enumerate(places)
    ]


def survey_layer(name="survey"):
    rows = [(f"Point({lon} {lat})", 7, code, value) for code, lon, lat, value in survey()]
    return memory_layer("Point?crs=EPSG:4326&field=fid:int&field=番地:string&field=z:double", name, rows)


@contextmanager
def setting(key, value):
    QgsSettings().setValue(key, value)
    try:
        yield
    finally:
        QgsSettings().remove(key)
