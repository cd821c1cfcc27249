import tomllib
from pathlib import Path

import numpy as np
import qgis.utils
from osgeo import gdal, osr
from qgis import processing
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRectangle,
)
from qgis.PyQt.QtWidgets import QToolButton
from tools import equal, holds, memory_layer, refusal, survey_layer
from window import click

WHOLE = "Polygon((135.4 34.5, 135.5 34.5, 135.5 34.6, 135.4 34.6, 135.4 34.5))"


def raster_layer(path, values, west=135.4, epsg=4326):
    """A tile of 0.05 by 0.1 degrees."""
    rows, columns = values.shape
    file = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, 1, gdal.GDT_Float32)
    file.SetGeoTransform((west, 0.05 / columns, 0, 34.6, 0, -0.1 / rows))
    if epsg:
        file.SetProjection(osr.GetUserInputAsWKT(f"EPSG:{epsg}"))
    file.GetRasterBand(1).WriteArray(values)
    del file
    return QgsProject.instance().addMapLayer(QgsRasterLayer(str(path), path.stem))


def saved_tables(folder):
    return tomllib.loads(Path(folder, "microzone.toml").read_text(encoding="utf-8"))


def check_a_plain_and_a_hill_are_mapped_from_elevation_tiles_alone(folder):
    """The hill's tile has its CRS and its nodata value only in QGIS."""
    folder, out = Path(folder), Path(folder, "out")
    # The plain lies in a real bay, where one height all over would be the DEM's mark for water.
    plain = raster_layer(folder / "plain.tif", np.tile(1.5 + 0.01 * np.arange(50), (100, 1)))
    slope = np.tile(2 + 20.0 * np.arange(50), (100, 1))
    slope[:20] = -1
    hill = raster_layer(folder / "hill.tif", slope, west=135.45, epsg=None)
    hill.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    hill.dataProvider().setUserNoDataValue(1, [QgsRasterRange(-1, -1)])
    boundary = memory_layer("Polygon?crs=EPSG:4326", "town", [(WHOLE,)])
    parameters = {"ELEVATION": [plain, hill], "BOUNDARY": boundary, "CELL_M": 500, "OUTPUT": str(out)}
    results = processing.runAndLoadResults("microzone:build_layers", parameters)

    equal(saved_tables(out)["ground"], {"elevation": "inputs/elevation/*.tif"})
    copy = gdal.Open(str(out / "inputs/elevation/2.tif"))
    equal(int((copy.GetRasterBand(1).GetMaskBand().ReadAsArray() == 0).sum()), 20 * 50)
    increment = gdal.Open(results["RASTER"]).ReadAsArray()
    row = increment[len(increment) // 2]
    assert row[3] > row[-4] + 0.3, row
    sources = [each.source() for each in QgsProject.instance().mapLayers().values()]
    assert str(out / "ground_vs30.tif") in sources, sources
    shown = [each.name() for each in QgsProject.instance().layerTreeRoot().checkedLayers()]
    assert "Where to measure next" in shown, shown


def check_the_dialogs_ground_and_scenarios_reach_the_project_file(folder):
    """A mistyped table stops the build once the file is written, and is its only error."""
    vs30 = raster_layer(Path(folder, "vs30.tif"), np.full((4, 4), 300.0))
    units = memory_layer(
        "Polygon?crs=EPSG:4326&field=unit:string&field=v:int", "units", [(WHOLE, "clay", 180)]
    )
    trace = memory_layer("LineString?crs=EPSG:4326", "trace", [("LineString(135 34, 135 34.5)",)])
    parameters = {"INPUT": survey_layer(), "KIND": 5, "VS30": vs30.id(), "GEOLOGY": units.id()}
    parameters |= {"GEOLOGY_VS30_FIELD": "v", "SCENARIO_MAGNITUDE": 6.8, "SCENARIO_DEPTH_KM": 0}
    parameters |= {"SCENARIO_STRIKE": 0, "SCENARIO_DIP": 65, "SCENARIO_NONLINEAR": False}
    parameters |= {"SCENARIO_NAME_2": "南海", "SCENARIO_METHOD_2": 2, "SCENARIO_EVENT_TYPE_2": 2}
    parameters |= {"SCENARIO_TRACE_2": trace.id(), "SCENARIO_DIP_2": 40, "SCENARIO_DIP_DIRECTION_2": "E"}
    houses = memory_layer("Point?crs=EPSG:4326&field=n:int", "houses", [("Point(135.45 34.55)", 3)])
    parameters |= {
        "EXPOSURE": houses.id(),
        "EXPOSURE_FIELD": "n",
        "FRAGILITY_MEDIAN": 6.3,
        "FRAGILITY_SD": 0.4,
    }
    readings = memory_layer(
        "Point?crs=EPSG:4326&field=intensity:double", "read", [("Point(135.4 34.5)", 4.6)]
    )
    parameters |= {"SCENARIO_OBSERVED": readings.id()}

    canvas = qgis.utils.iface.mapCanvas()
    canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:6674"))
    canvas.setExtent(QgsRectangle(-0.05, -0.05, 0.05, 0.05))
    dialog = processing.createAlgorithmDialog("microzone:build_layers", parameters)
    dialog.mainWidget().wrappers["SCENARIO_EPICENTRE"].wrappedWidget().findChild(QToolButton).click()
    click(canvas, QgsPointXY(0, 0))
    chosen = dialog.createProcessingParameters()
    dialog.close()

    error = refusal("build_layers", **chosen | {"OUTPUT": folder, "TABLES": "[outputs]\npaper = 'B5'"})
    equal(len(error.splitlines()), 1)
    holds(error, "paper")
    tables = saved_tables(folder)
    equal((tables["ground"], tables["geology"]["vs30"]), ({"vs30": "vs30.tif"}, "v"))
    first = {"name": "scenario-1", "magnitude": 6.8, "lon": 136, "lat": 36, "depth_km": 0, "nonlinear": False}
    first |= {"fault": {"strike": 0, "dip": 65}, "observed": {"path": "inputs/scenario_observed.gpkg"}}
    second = {"name": "南海", "method": "si-midorikawa", "event_type": "interplate"}
    second |= {"fault": {"path": "inputs/scenario_trace_2.gpkg", "dip": 40, "dip_direction": "E"}}
    equal(tables["scenarios"], [first, second])
    counted = {"name": "houses", "path": "inputs/exposure.gpkg", "column": "n"}
    equal(tables["exposure"], [counted | {"fragility": {"median": 6.3, "sd": 0.4}}])


def check_half_filled_fields_are_refused(folder):
    layer = survey_layer()
    for parameters, words in (
        ({}, "Give field data"),
        ({"INPUT_2": layer}, "first source is empty"),
        ({"INPUT": layer, "SCENARIO_MAGNITUDE_2": 7}, "Scenario 2 needs an epicentre"),
        ({"INPUT": layer, "SCENARIO_FAULT": __file__, "SCENARIO_DIP": 30}, "has a fault file"),
        ({"INPUT": layer, "FRAGILITY": __file__}, "give a layer of buildings"),
    ):
        holds(refusal("build_layers", OUTPUT=folder, **parameters), words)
    equal(list(Path(folder).iterdir()), [])
