import json
import os
import shutil
import tomllib
from pathlib import Path

from qgis import processing
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsPointXY,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedPointXY,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDateTime, Qt
from tools import (
    Log,
    command_line,
    equal,
    holds,
    in_background,
    memory_layer,
    refusal,
    same_raster,
    survey,
    survey_layer,
)

INCREMENTS = {"KIND": 5, "SITE_FIELD": "番地", "VALUE_FIELD": "z"}
AWKWARD = '"谷" \\ <b>{x}</b>\n[map]\x7f 🌏'
WEST = "Polygon((135.39 34.49, 135.44 34.49, 135.44 34.59, 135.39 34.59, 135.39 34.49))"
TWISTED = "Polygon((135.44 34.49, 135.49 34.59, 135.49 34.49, 135.44 34.59, 135.44 34.49))"


def open_files(folder):
    links = (os.path.realpath(link) for link in Path("/proc/self/fd").glob("*"))
    return [link for link in links if Path(link).parent == folder]


def check_a_map_from_what_the_user_sees_and_its_rebuilding(folder):
    folder, project = Path(folder), QgsProject.instance()
    out, root = folder / "結果 1", project.layerTreeRoot()
    layer = survey_layer(AWKWARD)
    layer.setSubsetString("番地 NOT LIKE '000'")
    layer.startEditing()
    layer.changeAttributeValue(3, 2, 1.5)
    layer.selectByExpression("番地 NOT LIKE '001'")
    areas = memory_layer("Polygon?crs=EPSG:4326&field=geom:string", "areas", [(WEST, "西"), (TWISTED, "東")])
    parameters = {
        **INCREMENTS,
        "INPUT": QgsProcessingFeatureSourceDefinition(layer.id(), True),
        "REFERENCE": "600",
        "CELL_M": 250,
        "MAP_CRS": "EPSG:6674",
        **dict.fromkeys(("BOUNDARY", "GEOLOGY", "DISTRICTS"), areas.id()),
        "GEOLOGY_FIELD": "geom",
        "DISTRICTS_FIELD": ["geom"],
        "CREDIT": AWKWARD,
        "LANGUAGE": 1,
        "SYNTHETIC": True,
        "TITLE": "試験",
        "TABLES": "[outputs]\nkmz = true",
        "OUTPUT": str(out),
    }
    log = Log()
    results = processing.runAndLoadResults("microzone:build_layers", dict(parameters), feedback=log)
    layer.rollBack()
    holds(log.text, "28 sites used", "repaired")
    assert not any("repaired" in text for text in log.warnings), "A note is no warning"
    assert len(set(log.percents)) > 8
    saved = Path(results["PROJECT"]).read_bytes()
    tables = tomllib.loads(saved.decode())
    equal((tables["credit"], tables["sources"][0]["name"]), (AWKWARD, AWKWARD))
    assert (out / "microzone.kmz").exists()
    groups = root.findGroups()
    equal([group.name() for group in groups], ["試験 （合成データ）"])
    equal(len(root.children()), 3)
    equal(sum(each.source() == results["RASTER"] for each in project.mapLayers().values()), 1)

    # The same data, typed into plain files, give the same raster on the command line.
    rows = [(code, lon, lat, 1.5 if code == "002" else value) for code, lon, lat, value in survey()[2:]]
    lines = ["site,lon,lat,increment", *(",".join(map(str, row)) for row in rows)]
    (folder / "sites.csv").write_text("\n".join(lines), encoding="utf-8")
    features = [json.loads(feature.geometry().asJson()) for feature in areas.getFeatures()]
    features = [
        {"type": "Feature", "geometry": shape, "properties": {"unit": name}}
        for shape, name in zip(features, "西東", strict=True)
    ]
    collection = json.dumps({"type": "FeatureCollection", "features": features})
    (folder / "areas.geojson").write_text(collection, encoding="utf-8")
    (folder / "microzone.toml").write_text(
        'map = { boundary = "areas.geojson", cell_m = 250, crs = "EPSG:6674" }\n'
        'geology = { path = "areas.geojson" }\n'
        'sources = [{ kind = "increments", path = "sites.csv", reference = 600 }]',
        encoding="utf-8",
    )
    command_line("build", folder, "-o", folder / "plain")
    same_raster(results["RASTER"], folder / "plain" / "increment.tif")

    # A failed build leaves the earlier project, and the layers as the user had them.
    (sites,) = project.mapLayersByName("地点")
    sites.setOpacity(0.5)
    holds(refusal("build_layers", **parameters | {"TABLES": "[mpa]"}), "mpa")
    equal((out / "microzone.toml").read_bytes(), saved)
    equal([path.name for path in out.glob("inputs*")], ["inputs"])
    equal([each.opacity() for each in project.mapLayersByName("地点")], [0.5])

    # The saved project builds from anywhere, also into the folder whose layers are loaded.
    moved, count, seen = folder / "moved", project.count(), []
    shutil.copytree(out, moved, ignore=shutil.ignore_patterns("*.tif", "microzone.gpkg*"))
    root.findLayer(project.mapLayersByName("地点")[0]).setItemVisibilityChecked(False)
    stale = out / "increment_sd.tif.aux.xml"
    stale.write_text("<PAMDataset><!-- old --></PAMDataset>", encoding="utf-8")
    assert open_files(out) or not Path("/proc").exists()
    log, written = Log(), Path(results["RASTER"]).stat().st_mtime_ns

    def watch():
        if 0 < log.progress() < 90:
            seen.append(open_files(out))

    assert in_background("build_project", log, watch, PROJECT=str(moved / "microzone.toml"), OUTPUT=str(out))
    assert not stale.exists() or b"old" not in stale.read_bytes()
    assert seen and not any(seen), seen[-1]
    equal(log.percents, sorted(log.percents))
    assert Path(results["RASTER"]).stat().st_mtime_ns > written
    same_raster(results["RASTER"], folder / "plain" / "increment.tif")
    equal((project.count(), len(root.findGroups())), (count, 1))
    assert not root.findLayer(project.mapLayersByName("地点")[0]).itemVisibilityChecked()

    project.addMapLayer(QgsRasterLayer(results["RASTER"], "mine"))
    holds(refusal("build_layers", **parameters), '"mine" keeps open')


def check_files_that_the_user_wrote_or_edited_are_kept(folder):
    from microzone_qgis.project_file import SavedProject

    folder = Path(folder)

    def save(in_use=()):
        project = SavedProject(folder)
        with project.attempt():
            project.inputs.mkdir()
            (project.inputs / "input.gpkg").write_bytes(b"copy")
            project.write('title = "x"')
        project.remove_earlier_inputs(in_use)
        return sorted(path.name for path in folder.glob("inputs*"))

    equal(save(), ["inputs"])
    equal(save(), ["inputs-2"])
    (folder / "inputs-2" / "input.gpkg").write_bytes(b"edited")
    equal(save(), ["inputs", "inputs-2"])
    equal(save([folder / "inputs" / "input.gpkg"]), ["inputs", "inputs-2", "inputs-3"])
    edited = (folder / "microzone.toml").read_bytes() + b"[map]\n"
    for text in (edited, b'title = "mine"'):
        (folder / "microzone.toml").write_bytes(text)
        holds(refusal("build_layers", INPUT=survey_layer(), OUTPUT=folder), "by hand")
        equal((folder / "microzone.toml").read_bytes(), text)


def check_later_sources_and_earthquakes_reach_the_project_file(folder):
    layer, time = survey_layer(), "2018-06-18T07:58:34.140+09:00"
    rows = [(None, QDateTime.fromString(time, Qt.DateFormat.ISODateWithMs)), (None, None)]
    events = memory_layer("None?field=time:datetime", "events", rows)
    error = refusal(
        "build_layers",
        INPUT=layer,
        KIND=2,
        MESH_FIELD="z",
        RESPONSES_FIELD="fid",
        EPICENTRE=QgsReferencedPointXY(QgsPointXY(0, 0), QgsCoordinateReferenceSystem("EPSG:6674")),
        DEPTH_KM=0,
        INPUT_3=layer,
        KIND_3=3,
        SITES_3=layer,
        KEYS_3="min_magnitud = 4",
        EVENTS=events,
        MAP_REFERENCE="regional-mean",
        OUTPUT=folder,
    )
    holds(error, "Did you mean 'min_magnitude'?")
    tables = tomllib.loads(Path(folder, "microzone.toml").read_text(encoding="utf-8"))
    copy = QgsVectorLayer(f"{folder}/inputs/events.gpkg")
    equal([row["time"] or "" for row in copy.getFeatures()], [time, ""])
    equal(tables["map"], {"reference": "regional-mean"})
    first = {"name": "survey", "kind": "questionnaire", "path": "inputs/input.gpkg"}
    first |= {"columns": {"mesh": "z", "responses": "fid"}, "event": {"lon": 136, "lat": 36, "depth_km": 0}}
    third = {"name": "survey_3", "kind": "intensities", "path": "inputs/input_3.gpkg", "min_magnitud": 4}
    equal(
        tables["sources"], [first, third | {"sites": "inputs/sites_3.gpkg", "events": "inputs/events.gpkg"}]
    )


def check_what_would_be_misread_or_ignored_is_refused(folder):
    layer = survey_layer()
    for more, words in (
        ({"CRS": "EPSG:4301"}, "CRS of its own"),
        ({"EPICENTRE": "135,35 [EPSG:4326]"}, "Epicentre"),
        ({"DEPTH_KM": 5}, "needs an epicentre"),
        ({"INPUT": QgsProcessingFeatureSourceDefinition(layer.id(), True)}, "no features"),
    ):
        holds(refusal("build_layers", **{"INPUT": layer, "OUTPUT": folder, **INCREMENTS, **more}), words)
    layer.setCrs(QgsCoordinateReferenceSystem())
    holds(refusal("build_layers", INPUT=layer, OUTPUT=folder), "no coordinate system")
    equal(list(Path(folder).iterdir()), [])


def check_the_inputs_of_a_project_file_are_drawn(folder):
    folder = Path(folder)
    (folder / "sites.csv").write_text(
        "lon,lat,increment\n135,35,0\n135.1,35,1\n135,35.1,0.5\n", encoding="utf-8"
    )
    (file := folder / "microzone.toml").write_text('[[sources]]\nkind = "increments"\npath = "sites.csv"\n')
    assert in_background("check_project", Log(), PROJECT=str(file), OUTPUT=str(folder / "inputs.png"))
    assert (folder / "inputs.png").read_bytes().startswith(b"\x89PNG")
