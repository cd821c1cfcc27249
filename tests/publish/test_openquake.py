"""The rules are those of the engine's readers, in release 3.26: `read_csv`, `_smparse` and `Amplifier`."""

import numpy as np
import pandas as pd
import pytest

import microzone
from microzone.errors import InputError
from microzone.gis.projection import from_degrees
from microzone.ground.amplification import BEDROCK_TO_FIRM

pytestmark = pytest.mark.filterwarnings("ignore::microzone.MicrozoneWarning")

BAND = "amplification_700_1100ms"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Made-up soil that deepens to the east."""
    path = tmp_path_factory.mktemp("openquake") / "profiles.csv"
    places = np.random.default_rng(0).random((20, 2))
    rows = [
        (f"P{n}", 135.4 + east / 20, 34.6 + north / 20, *layer)
        for n, (east, north) in enumerate(places)
        for layer in ((5 + 40 * east, 180), (0, 600))
    ]
    pd.DataFrame(rows, columns=["site", "lon", "lat", "thickness_m", "vs_m_s"]).to_csv(path, index=False)
    return {
        "map": {"cell_m": 200},
        "sources": [{"kind": "profiles", "path": path}],
        "amplification": {"bands_s": [0.7, 1.1]},
        "outputs": {"openquake": 400},
    }


@pytest.fixture(scope="module")
def exported(project, tmp_path_factory):
    result = microzone.build(project, tmp_path_factory.mktemp("exported"), only="openquake")
    return result, result.folder / "openquake"


def under(result, sites, raster):
    return result.grid.sample(raster, *from_degrees(result.grid.crs, sites["lon"], sites["lat"]))


@pytest.mark.slow
def test_the_site_model_holds_the_mapped_vs30(exported):
    result, folder = exported
    sites = pd.read_csv(folder / "site_model.csv")
    assert list(sites) == ["lon", "lat", "vs30", "vs30measured", "z1pt0", "z2pt5"]
    assert not sites.duplicated(["lon", "lat"]).any()
    assert len(sites) == pytest.approx(np.isfinite(result.main_layer.values).sum() / 4, rel=0.15)
    np.testing.assert_allclose(sites["vs30"], under(result, sites, result.layers["vs30"].values), atol=0.51)


@pytest.mark.slow
def test_the_table_gives_back_the_map_and_counts_the_ground_once(exported):
    result, folder = exported
    sites = pd.read_csv(folder / "reference_sites.csv")
    assert (folder / "amplification.csv").read_text().split("\n")[0].strip("#,") == "vs30_ref=600"
    assert (sites["vs30"] == 600).all() and sites["ampcode"].str.len().max() <= 4
    table = pd.read_csv(folder / "amplification.csv", skiprows=1, index_col="ampcode")
    assert table.index.is_unique and len(table) <= 200
    rows, band = table.loc[sites["ampcode"]], result.layers[BAND]
    np.testing.assert_allclose(
        rows["PGA"], 10 ** (under(result, sites, result.main_layer.values) / 2), rtol=0.05
    )
    np.testing.assert_allclose(rows["SA(0.9)"], under(result, sites, band.values), rtol=0.05)
    np.testing.assert_allclose(rows["sigma_SA(0.9)"], np.log(10) * under(result, sites, band.sd), rtol=0.05)
    assert result.sites[BAND].notna().all()


@pytest.mark.slow
@pytest.mark.parametrize(("reference", "to_600"), [(400, 0.3), ("seismic-bedrock", -BEDROCK_TO_FIRM)])
def test_with_no_vs30_the_increment_gives_its_equivalent(tmp_path, reference, to_600):
    east, north = np.random.default_rng(0).random((2, 15))
    table = pd.DataFrame({"lon": 135 + east / 20, "lat": 35 + north / 20, "increment": 0.5 + east / 2})
    source = {"kind": "increments", "data": table, "reference": reference}
    project = {"map": {"cell_m": 500}, "sources": [source], "outputs": {"openquake": True}}
    result = microzone.build(project, tmp_path, only="openquake")
    sites = pd.read_csv(tmp_path / "openquake/site_model.csv")
    expected = 600 * 10 ** ((under(result, sites, result.main_layer.values) + to_600) / -1.704)
    np.testing.assert_allclose(sites["vs30"], expected, rtol=0.02)


def test_a_map_against_no_velocity_is_refused(project):
    with pytest.raises(InputError, match="reference ground's Vs30"):
        microzone.build(project | {"sources": [project["sources"][0] | {"reference": "regional-mean"}]})
