"""The ground's files as they come, in small synthetic grids, and what must not change the ground model."""

import tomllib
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine

from microzone import InputError
from microzone.gis import mesh
from microzone.gis.projection import from_degrees, to_degrees
from microzone.mapping.inputs.coverage import Coverage
from microzone.mapping.pipeline import build
from microzone.project.detection import recognise
from microzone.project.draft import draft_project

UTM, FEET = "EPSG:32633", "EPSG:2232"
SLOPE_OF_ONE_IN_FIFTY_M_S = 372


def write(path, values, west, north, step, crs=None, unit=None):
    transform = Affine(step, 0, west, 0, -step, north)
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], 1, crs, transform, "float32") as file:
        file.write(np.float32(values), 1)
        file.units = [unit or ""]
    return path


def ramp(rise_per_pixel, pixels=40):
    return 1000 + rise_per_pixel * np.indices((pixels, pixels))[1]


def vs30_of(cell_m=200, **ground):
    result = build({"ground": ground, "map": {"cell_m": cell_m}})
    return np.nanmedian(result.layers["ground_vs30"].values), " ".join(result.warnings)


def test_a_dem_narrower_than_the_slope_s_scale_is_no_plain(tmp_path):
    hillside = write(tmp_path / "dem.tif", ramp(10, 16), 500_000, 5_200_000, 50, UTM)
    assert vs30_of(50, elevation=hillside)[0] >= 760
    with pytest.raises(InputError, match="wide to show a slope"):
        vs30_of(20, elevation=write(tmp_path / "plot.tif", ramp(2, 16), 500_000, 5_200_000, 10, UTM))


@pytest.mark.parametrize(
    ("crs", "band", "key", "warned"),
    [
        (FEET, None, None, True),
        (FEET, "ft", None, False),
        (FEET, "m", None, False),
        (FEET, None, "m", False),
        (f"{FEET}+5703", None, None, False),
        (UTM, None, "ft", False),
        (UTM, "m", "ft", False),
    ],
)
def test_heights_are_read_in_their_own_unit(tmp_path, crs, band, key, warned):
    in_metres = (key or band) == "m" or "5703" in crs
    place = (500_000, 5_200_000, 152.4) if crs == UTM else (3_140_000, 1_700_000, 500)
    dem = write(tmp_path / "dem.tif", ramp(3.048 if in_metres else 10), *place, crs, band)
    vs30, said = vs30_of(elevation=dem, elevation_unit=key)
    assert vs30 == pytest.approx(SLOPE_OF_ONE_IN_FIFTY_M_S, rel=0.01)
    assert ("elevation_unit" in said) == warned


def test_each_ground_file_is_read_in_its_own_system(tmp_path):
    stated, bare = (
        write(tmp_path / f"{bool(crs)}.tif", ramp(2), 500_000, 5_200_000, 100, crs) for crs in (UTM, None)
    )
    vs30 = write(tmp_path / "vs30.tif", np.full((20, 20), 350), 14.95, 47.0, 0.01)
    assert vs30_of(elevation=stated, vs30=vs30, crs="EPSG:4326")[0] == pytest.approx(350)
    assert vs30_of(elevation=bare, vs30=vs30, elevation_crs=UTM, crs="EPSG:4326")[0] == pytest.approx(350)
    with pytest.raises(InputError, match=r"False.tif.*off the Earth.*elevation_crs"):
        vs30_of(elevation=bare, vs30=vs30, crs="EPSG:4326")
    mislabelled = write(tmp_path / "wrong.tif", ramp(2), 500_000, 5_200_000, 100, "EPSG:3857")
    assert vs30_of(elevation=mislabelled, crs=UTM)[0] == pytest.approx(SLOPE_OF_ONE_IN_FIFTY_M_S, rel=0.01)


@pytest.mark.parametrize("key", ["elevation", "vs30"])
@pytest.mark.parametrize(
    "content", [b"<?xml version='1.0'?><a/>", b"\x01\x02\0\x03" * 50, b"x y\n1 2\n3 4\n"]
)
def test_a_file_in_no_known_format_is_told_what_its_key_takes(tmp_path, key, content):
    (path := tmp_path / "ground.dat").write_bytes(content)
    with pytest.raises(InputError, match=f"ground.dat.*`{key}` takes a raster"):
        vs30_of(**{key: path})


def test_the_map_s_crs_cell_and_boundary_do_not_change_the_ground(town):
    x, y = np.meshgrid(*[np.arange(120) * 100.0] * 2)
    hills = 300 + 40 * np.sin(x / 900) * np.cos(y / 700) + 8 * np.sin(x / 170 + y / 230)
    dem = write(town.folder / "dem.tif", hills, 500_000, 3_885_000, 100, "EPSG:32653")
    wide, tight = (
        town.polygons({"a": shapely.box(135.02, 35.01, east, 35.09)}, str(east)) for east in (135.11, 135.06)
    )
    first, *others = (
        build({"ground": {"elevation": dem}, "map": {"cell_m": 150, "boundary": wide} | keys})
        for keys in (
            {},
            {"cell_m": 50},
            {"boundary": tight},
            {"crs": "EPSG:6674", "cell_m": 20, "boundary": tight},
        )
    )
    lon, lat = to_degrees(first.grid.crs, *first.grid.centres(*np.mgrid[5:55, 5:20].reshape(2, -1)).T)
    assert np.ptp(town.at(first, lon, lat)) > 0.15
    for other in others:
        np.testing.assert_allclose(town.at(other, lon, lat), town.at(first, lon, lat), atol=0.01)


@pytest.mark.parametrize("as_mesh", [False, True])
def test_a_landform_softens_with_its_distance_from_hills_beyond_the_boundary(town, as_mesh):
    if as_mesh:
        codes = np.unique(mesh.encode(*np.mgrid[134.95:135.2:0.002, 35:35.04:0.002].reshape(2, -1), 10))
        table = pd.DataFrame({"CODE": codes, "JCODE": np.where(mesh.centres(codes)[0] < 135, 3, 15)})
        table.to_csv(path := town.folder / "classes.csv", index=False)
    else:
        edges = {"丘陵": (134.95, 135), "三角州": (135, 135.2), "段丘崖": (135.15, 135.16)}
        path = town.polygons(
            {name: shapely.box(west, 35, east, 35.04) for name, (west, east) in edges.items()}
        )
    boundary = town.polygons({"plain": shapely.box(135.002, 35.01, 135.19, 35.03)}, "boundary")
    result = build({"geology": {"path": path}, "map": {"cell_m": 100, "boundary": boundary}})
    lon, lat = to_degrees(32653, 500_000 + np.array([500, 4000, 16_000]), from_degrees(32653, 135, 35.02)[1])
    expected = 10**2.317 * np.array([1, 4, 16]) ** -0.103
    assert town.at(result, lon, lat, "ground_vs30") == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("known_to", "grounded"), [(135.05, False), (135.1, True)])
def test_the_boundary_does_not_decide_whether_landforms_give_a_ground_model(town, known_to, grounded):
    edges = {"三角州": (134.9, known_to), "unit 7": (known_to, 135.3)}
    units = {name: shapely.box(west, 34.9, east, 35.2) for name, (west, east) in edges.items()}
    for east in (135.04, 135.15):
        boundary = town.polygons({"city": shapely.box(135, 35, east, 35.08)}, f"to{east}")
        result = town.build(geology={"path": town.polygons(units)}, map={"boundary": boundary, "cell_m": 500})
        assert (result.ground is not None) == grounded


def tile(lines, south=36.0, west=138.0, size=(3, 2), start="0 0", codec="utf-8"):
    return f"""<?xml version="1.0" encoding="{codec}"?>
<Dataset xmlns:gml="http://www.opengis.net/gml/3.2" xmlns="http://fgd.gsi.go.jp/spec/2008/FGD_GMLSchema">
<DEM gml:id="DEM001"><type>5mメッシュ（標高）</type><coverage gml:id="DEM001-3">
<gml:boundedBy><gml:Envelope srsName="fguuid:jgd2024.bl">
<gml:lowerCorner>{south:.9f} {west:.4f}</gml:lowerCorner>
<gml:upperCorner>{south + 1 / 120:.9f} {west + 0.0125:.4f}</gml:upperCorner></gml:Envelope></gml:boundedBy>
<gml:gridDomain><gml:Grid><gml:limits><gml:GridEnvelope><gml:low>0 0</gml:low>
<gml:high>{size[0] - 1} {size[1] - 1}</gml:high></gml:GridEnvelope></gml:limits></gml:Grid></gml:gridDomain>
<gml:rangeSet><gml:DataBlock><gml:tupleList>
{lines}
</gml:tupleList></gml:DataBlock></gml:rangeSet><gml:coverageFunction><gml:GridFunction>
<gml:sequenceRule order="+x-y">Linear</gml:sequenceRule><gml:startPoint>{start}</gml:startPoint>
</gml:GridFunction></gml:coverageFunction></coverage></DEM></Dataset>""".encode(codec)


def mosaic(path):
    coverage = Coverage(path)
    with rasterio.open(coverage.rasters[0].path) as file:
        return file.read(1), file.bounds


@pytest.mark.parametrize("codec", ["utf-8", "shift_jis"])
def test_a_gsi_tile_is_read_from_its_start_point_without_its_sea(tmp_path, codec):
    lines = "地表面,720.5\n海水面,0.30\nその他,-1.25\nデータなし,-9999."
    (path := tmp_path / "renamed.xml").write_bytes(tile(lines, start="1 0", codec=codec))
    heights, bounds = mosaic(path)
    np.testing.assert_array_equal(heights, [[np.nan, 720.5, np.nan], [-1.25, np.nan, np.nan]])
    assert bounds == pytest.approx((138, 36, 138.0125, 36 + 1 / 120), abs=1e-8)


def test_gsi_s_laser_survey_comes_first_and_photogrammetry_fills_its_gaps(tmp_path):
    for kind, lines in {
        "5A-20100101": "地表面,1\n地表面,2",
        "5A-20200101": "地表面,3",
        "5B-20240101": "地表面,9\n" * 3,
    }.items():
        (tmp_path / f"FG-GML-5438-00-00-DEM{kind}.xml").write_bytes(tile(lines))
    assert mosaic(tmp_path / "FG-GML-*.xml")[0][0].tolist() == [3, 2, 9]


def test_zips_of_gsi_tiles_make_one_seamless_slope(tmp_path):
    pixel_m = 0.0125 / 225 * 90_160
    with zipfile.ZipFile(inner := tmp_path / "FG-GML-5438-00-DEM5A.zip", "w") as packed:
        packed.writestr("fmdid15-3101.xml", "<metadata/>")
        for column in range(3):
            lines = (
                "".join(f"地表面,{500 + 0.02 * pixel_m * (225 * column + x):.2f}\n" for x in range(225)) * 150
            )
            for row in range(3):
                content = tile(lines, 36 + row / 120, 138 + column / 80, (225, 150))
                packed.writestr(f"FG-GML-5438-00-{row}{column}-DEM5A-20200101.xml", content)
    with zipfile.ZipFile(outer := tmp_path / "PackDLMap.zip", "w") as packed:
        packed.write(inner, inner.name)
    values = build({"ground": {"elevation": outer}, "map": {"cell_m": 100}}).layers["ground_vs30"].values
    assert [np.nanmin(values), np.nanmax(values)] == pytest.approx([SLOPE_OF_ONE_IN_FIFTY_M_S] * 2, rel=0.01)


def test_init_finds_gsi_s_tiles(tmp_path):
    for column in range(2):
        content = tile("地表面,1", west=138 + column / 80)
        (tmp_path / f"FG-GML-5438-00-0{column}-DEM5A-20200101.xml").write_bytes(content)
    draft = tomllib.loads(draft_project(recognise(tmp_path), "town", tmp_path).text)
    assert len(list(tmp_path.glob(draft["ground"]["elevation"]))) == 2


@pytest.mark.parametrize(
    "content",
    [
        tile("地表面,1\n" * 7),
        tile("地表面,high"),
        tile("地表面,1", south=360),
        tile("地表面,1").replace(b"+x-y", b"+y+x"),
        tile("地表面,1").partition(b"</gml:tupleList>")[0],
    ],
    ids=["too many", "no number", "off the Earth", "another order", "cut short"],
)
def test_a_damaged_gsi_tile_is_named(tmp_path, content):
    (path := tmp_path / "tile.xml").write_bytes(content)
    with pytest.raises(InputError, match=r"tile.xml is damaged"):
        Coverage(path)
