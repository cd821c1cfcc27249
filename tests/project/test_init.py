import re
import tomllib

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

from microzone.project.schema import load_project
from microzone.sources import read_source

SITES = "station,lon,lat\nA1,135.50,34.60\nA2,135.52,34.61\nA3,135.51,34.63\n"
SPECTRUM = "frequency_hz,amplification\n0.1,1\n1,3\n5,2\n30,1\n"
PEAKS = "地点,経度,緯度,卓越周期\nP1,135.5,34.6,0.4\nP2,135.6,34.7,0.8\n"


@pytest.fixture
def drafted(cli, tmp_path):
    def draft(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, encoding="cp932")
        run = cli("init", tmp_path)
        assert run.code == 0, run.err
        text = (tmp_path / "microzone.toml").read_text(encoding="utf-8")
        return tomllib.loads(text), text, run

    return draft


def test_a_folder_of_mixed_files_becomes_a_project_that_reads(drafted, tmp_path):
    boxes = [shapely.box(135.4, 34.5, 135.55, 34.8), shapely.box(135.55, 34.5, 135.7, 34.8)]
    gpd.GeoDataFrame({"id": [1, 2], "ward": ["West", "East"]}, geometry=boxes, crs=4326).to_file(
        tmp_path / "a.shp"
    )
    project, text, _ = drafted(
        {
            **{f"spectra/{site}.csv": SPECTRUM for site in ("A1", "A2", "A3")},
            "stations.csv": SITES,
            "微動 [2024] #1.csv": PEAKS,
            "ground.csv": "# CODE, JCODE, AVS\n5235042011, 8, 250.5\n5235042012, 15, 180\n",
            "budget.csv": "item,cost\nfuel,12\n",
            "~$lock.xlsx": "",
        }
    )
    assert project["sources"] == [
        {"name": "spectra", "kind": "spectra", "path": "spectra/*.csv", "sites": "stations.csv"},
        {"name": "微動 [2024] #1", "kind": "hv", "path": "微動 [2024] #1.csv"},
    ]
    assert project["districts"] == {"path": "a.shp", "name": "ward"}
    assert project["geology"] == {"path": "ground.csv", "unit": "JCODE"}
    assert project["ground"] == {"vs30": "ground.csv", "column": "AVS"}
    assert project["language"] == "ja"
    assert [line.split()[3] for line in text.splitlines() if "Not used" in line] == ["budget.csv."]
    assert [
        len(read_source(source).sites) for source in load_project(tmp_path / "microzone.toml").sources
    ] == [3, 2]


def test_the_suggested_columns_work_when_uncommented(drafted, tmp_path):
    _, text, _ = drafted({"a.csv": PEAKS})
    (tmp_path / "microzone.toml").write_text(text.replace("# columns", "columns"), encoding="utf-8")
    source = load_project(tmp_path / "microzone.toml").sources[0]
    assert source.columns["period_s"] == "卓越周期"
    assert read_source(source).sites["period_s"].tolist() == [0.4, 0.8]


def test_what_must_be_settled_stands_beside_its_source(drafted):
    _, text, run = drafted({"a.csv": "site,x,y,f0\nA,500000,3800000,1.5\nB,500100,3800000,2\n"})
    assert "TO SETTLE" in text
    assert "Set `crs`" in run.err


def test_an_empty_folder_gets_a_template(drafted):
    _, text, run = drafted({})
    assert "# [[sources]]" in text
    assert "No field data" in run.err


def write_raster(path, west=135.5, step=0.005, value=10):
    path.parent.mkdir(exist_ok=True)
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(step, 0, west, 0, -step, 34.65)}
    with rasterio.open(path, "w", "GTiff", 10, 10, 1, dtype="float32", **place) as file:
        file.write(np.full((1, 10, 10), value, "float32"))


def test_a_folder_with_only_a_ground_is_ready_to_build(drafted, cli, tmp_path):
    write_raster(tmp_path / "dem/5235-74.tif")
    write_raster(tmp_path / "dem/5235-75.tif", west=135.55)
    write_raster(tmp_path / "city_Vs30.tif", value=300)
    project, _, run = drafted({})
    assert project["ground"] == {"elevation": "dem/*.tif", "vs30": "city_Vs30.tif"}
    assert "warning" not in run.err
    assert "Ready to build: increment" in cli("check", tmp_path).out


def test_only_a_raster_of_the_surface_is_the_elevation(drafted, tmp_path):
    for name in ("bedrock_elevation", "dem_slope", "demand", "elevation_250m"):
        write_raster(tmp_path / f"{name}.tif")
    write_raster(tmp_path / "elevation_500m.tif", step=0.01)
    project, text, _ = drafted({})
    assert project["ground"] == {"elevation": "elevation_250m.tif"}
    assert [each["name"] for each in project["covariates"]] == ["bedrock_elevation", "dem_slope", "demand"]
    assert "Not used: elevation_500m.tif. It looks like elevation." in text


def test_layers_give_the_geologys_vs30_an_overlay_and_a_scenario_to_switch_on(drafted, tmp_path):
    units = {"kind": ["clay"], "Vs30": [180]}
    gpd.GeoDataFrame(units, geometry=[shapely.box(135, 34, 136, 35)], crs=4326).to_file(tmp_path / "a.gpkg")
    gpd.GeoSeries([shapely.LineString([(135, 34), (135, 35)])], crs=4326).to_file(tmp_path / "faults.gpkg")
    project, text, _ = drafted({"quake_fault.txt": "34 135 2\n35 135 2\n35 135 15\n34 135 15\n34 135 2\n"})
    assert project["geology"] == {"path": "a.gpkg", "unit": "kind", "vs30": "Vs30"}
    assert project["overlays"] == [{"path": "faults.gpkg", "kind": "fault", "name": "faults"}]
    offered = "\n".join(re.findall(r"^# (\[\[scenarios]]|name = .*|fault = .*)$", text, re.MULTILINE))
    faults = [each["fault"] for each in tomllib.loads(offered)["scenarios"]]
    assert faults == [{"path": "faults.gpkg", "dip": 90}, "quake_fault.txt"]


def boring(name, minutes):
    place = {
        "経度_度": 135,
        "経度_分": minutes,
        "経度_秒": 0,
        "緯度_度": 34,
        "緯度_分": 36,
        "緯度_秒": 0,
        "測地系": 1,
    }
    layer = {"S波試験_上端深度": 0, "S波試験_下端深度": 40, "S波試験_速度": 200}
    place, layer = ("".join(f"<{tag}>{value}</{tag}>" for tag, value in x.items()) for x in (place, layer))
    return (
        f'<ボーリング情報 DTD_version="3.00">'
        f"<標題情報><調査基本情報><ボーリング名>{name}</ボーリング名></調査基本情報>"
        f"<経度緯度情報>{place}</経度緯度情報></標題情報><コア情報><S波試験>{layer}</S波試験></コア情報></ボーリング情報>"
    )


def test_borings_models_and_measured_vs30_become_one_source_each(drafted, tmp_path):
    project, text, _ = drafted(
        {
            **{f"job{n}/DATA/BED0001.XML": boring(f"B-{n}", 30 + n) for n in (1, 2)},
            "job1/INDEX_D.XML": "<index/>",
            **{f"models/{site}.txt": "2\n10 500 200 1800\n0 1500 600 2000\n" for site in ("A1", "A2")},
            "stations.csv": "station,lon,lat,Vs30\nA1,135.50,34.60,360\nA2,135.52,34.61,360\n",
            "masw.csv": "site,lon,lat,Vs30\nM1,135.5,34.6,190\n",
            "spt.csv": "site,lon,lat,深度,N値\n"
            + "".join(f"S,135.5,34.6,{m},{m + 4}\n" for m in range(1, 21)),
        }
    )
    sources = load_project(tmp_path / "microzone.toml").sources
    counts = [len(read_source(source).sites) for source in sources]
    assert {
        each["path"]: (each["kind"], count) for each, count in zip(project["sources"], counts, strict=True)
    } == {
        "**/*.XML": ("profiles", 2),
        "models/*.txt": ("profiles", 2),
        "spt.csv": ("profiles", 1),
        "masw.csv": ("vs30", 1),
    }
    assert "stations.csv also gives Vs30" in text


def test_the_outputs_of_a_build_are_no_inputs(drafted):
    outputs = {
        "summary.json": "{}",
        "microzone.gpkg": "",
        "sites.csv": "site,lon,lat,increment\nA,135,35,1\n",
    }
    project, text, _ = drafted({"a.csv": PEAKS, "period.tif": "", "period.qml": "", **outputs})
    assert [source["path"] for source in project["sources"]] == ["a.csv"]
    assert "Not used" not in text


def test_a_project_file_is_never_overwritten(cli, tmp_path):
    (tmp_path / "microzone.toml").write_text("mine", encoding="utf-8")
    assert cli("init", tmp_path).code == 2
    assert (tmp_path / "microzone.toml").read_text(encoding="utf-8") == "mine"


def test_real_folders(cli, shared, tmp_path):
    for name in ("osaka", "brussels"):
        assert cli("init", shared / "data" / name, "-o", tmp_path / f"{name}.toml").code == 0
    osaka = load_project(tmp_path / "osaka.toml")
    (source,) = osaka.sources
    assert (source.kind, source.sites.name, source.events.name) == (
        "intensities",
        "stations.csv",
        "events.csv",
    )
    assert (osaka.geology.unit, osaka.districts.name) == ("unit_ja", ("N03_003", "N03_004"))
    assert osaka.ground.elevation.samefile(shared / "data/osaka/elevation.tif")
    curves = load_project(tmp_path / "brussels.toml").sources[1]
    assert (curves.path.name, curves.sites.name) == ("*.hv", "HVSR_database_TouretTaxis.csv")


def test_buildings_get_the_table_of_damage_ratios_and_people_do_not(drafted, tmp_path):
    files = {
        "peaks.csv": PEAKS,
        "buildings.csv": "building_id,lon,lat,structure\n7,135.5,34.6,木造\n8,135.6,34.7,非木造\n",
        "population.csv": "lon,lat,residents\n135.5,34.6,40\n",
    }
    assert '# fragility = "fragility.csv"' in drafted(files)[1]
    (tmp_path / "microzone.toml").unlink()
    project, _, _ = drafted({"全壊率.csv": "計測震度,木造,非木造\n5.5,0,0\n6.5,30,5\n"})
    assert len(project["sources"]) == 1
    assert project["exposure"] == [
        {"name": "buildings", "path": "buildings.csv", "fragility": "全壊率.csv"},
        {"name": "population", "path": "population.csv", "column": "residents"},
    ]
