import base64
import configparser
import csv
import hashlib
import io
import sys
import zipfile
from pathlib import Path

import pytest

from microzone import __version__

ROOT = Path(__file__).parents[2]


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name.removeprefix("microzone_qgis/"): archive.read(name) for name in archive.namelist()}


@pytest.fixture
def written(cli, tmp_path):
    def write(*options):
        run = cli("qgis-plugin", "-o", tmp_path / "plugin.zip", *options)
        assert run.code == 0, run.err
        files, metadata = members((tmp_path / "plugin.zip").read_bytes()), configparser.ConfigParser()
        metadata.read_string(files["metadata.txt"].decode())
        return files, metadata["general"], run.err

    return write


def test_the_zip_carries_a_whole_wheel_and_the_licence_and_no_path_or_contact(written):
    files, metadata, said = written("--portable")
    wheel = members(files[f"microzone-{__version__}-py3-none-any.whl"])
    assert files["LICENSE"] == (ROOT / "LICENSE").read_bytes()
    assert {"microzone/layer_catalogue/increment.toml", "microzone/messages/ja/report.toml"} < set(wheel)
    *record, own = csv.reader(wheel[f"microzone-{__version__}.dist-info/RECORD"].decode().splitlines())
    assert {own[0], *(row[0] for row in record)} == set(wheel)
    for name, digest, _ in record:
        assert base64.urlsafe_b64decode(digest[7:] + "=") == hashlib.sha256(wheel[name]).digest()
    for name, data in (files | wheel).items():
        assert not name.endswith(".pyc")
        assert not any(f"{path}/".encode() in data for path in (ROOT, sys.prefix)), name
    assert not {"email", "homepage", "repository", "tracker"} & set(metadata)
    assert "--email, --homepage, --repository, --tracker" in said


def test_the_publishers_contact_reaches_the_metadata_as_typed(written):
    contact = {"author": "地震研究室", "email": "maps@example.org", "homepage": "https://example.org/a%20b"}
    contact |= {"repository": "https://example.org/code", "tracker": "https://example.org/issues#open"}
    _, metadata, _ = written(*(f"--{name}={value}" for name, value in contact.items()))
    assert {name: metadata[name] for name in contact} == contact


@pytest.mark.parametrize("option", ["--email=nobody", "--tracker=example.org", "--author=a\nversion=9"])
def test_a_malformed_contact_is_refused(option, cli, tmp_path):
    run = cli("qgis-plugin", "-o", tmp_path / "plugin.zip", option)
    assert (run.code, list(tmp_path.iterdir())) == (2, [])
    assert option.split("=")[0] in run.err


@pytest.mark.qgis
def test_nothing_is_installed_unasked(portable_qgis, tmp_path):
    portable_qgis.call("portable.declining_installs_nothing")
    ran = portable_qgis.run_process("run", "microzone:demo", "--", f"OUTPUT={tmp_path}")
    assert ran.returncode != 0
    assert "qgis_process run microzone:install" in ran.stdout + ran.stderr


@pytest.mark.qgis
def test_an_install_that_is_offline_or_cancelled_says_so_and_leaves_nothing(portable_qgis):
    portable_qgis.call("portable.offline_behind_a_proxy_and_then_cancelled")


@pytest.mark.qgis
def test_from_an_empty_profile_to_the_demos_map(portable_qgis, tmp_path):
    """The one test that uses the package index."""
    portable_qgis.call("portable.first_use_installs_and_shows_the_demo", tmp_path, timeout_s=900)
