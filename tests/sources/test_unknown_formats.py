import pickle

import pytest

from microzone.errors import InputError
from microzone.formats.gis.vector import read_polygons
from microzone.sources import KINDS, read_source, source_settings

UNKNOWN = {
    "cone.xml": '<?xml version="1.0"?>\n<soundings><cone id="1"><qc>2.5</qc></cone></soundings>\n',
    "cone.gef": "#GEFID= 1, 1, 0\nPROCEDURE cone\nCOLUMN 1, m, length, 1\nCOLUMN 2\nEOH\n0.1 2.5\n0.2 2.7\n",
    "cone.json": '{"soundings": [{"qc": 2.5}]}',
    "log.pdf": "%PDF-1.7\n1 0 obj\n",
    "log.bin": "\x01\x00\x00\x07\x09\x05\n" * 40,
    "notes.txt": "The survey was made in May\nand the weather was fine\n",
}


def refusal(**keys):
    with pytest.raises(InputError) as caught:
        read_source(source_settings(keys))
    caught.value.__context__ = None  # Once Dask is imported, pickle would take GDAL's own error along.
    return str(pickle.loads(pickle.dumps(caught.value)))


@pytest.mark.parametrize("name", UNKNOWN)
@pytest.mark.parametrize("kind", KINDS)
def test_a_source_in_no_known_format_is_told_what_its_kind_takes(tmp_path, kind, name):
    (path := tmp_path / name).write_text(UNKNOWN[name])
    said = refusal(kind=kind, path=path)
    assert f"{name}: This is in no format" in said
    assert f'The kind "{kind}" takes a table' in said
    assert KINDS[kind].formats in said
    assert "spreadsheet" not in said


@pytest.mark.parametrize("key", ["sites", "events"])
def test_a_second_file_is_told_what_its_own_key_takes(tmp_path, key):
    (tmp_path / "readings.csv").write_text("site,event,lon,lat,intensity,distance_km\nA,1,135,35,4,20\n")
    (tmp_path / "cone.xml").write_text(UNKNOWN["cone.xml"])
    said = refusal(kind="intensities", path=tmp_path / "readings.csv", **{key: tmp_path / "cone.xml"})
    assert f"XML of another kind. `{key}` takes a table" in said


def test_polygons_in_no_known_format_are_told_the_gis_formats(tmp_path):
    (tmp_path / "wards.json").write_text(UNKNOWN["cone.json"])
    with pytest.raises(InputError, match=r"no format .*JSON of another kind.*GeoPackage"):
        read_polygons(tmp_path / "wards.json")
