import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

from microzone.gis.projection import from_degrees
from microzone.sources import read_source, source_settings

TABLE = (
    "site,lon,lat,Vs30\nA,172.51,-43.51,150\nB,172.53,-43.52,600\nC,172.55,-43.54,2500\nD,172.5,-43.5,-999\n"
)


def test_increments_follow_the_published_relation_within_its_range(read, said):
    values = read("vs30", TABLE)
    assert values.reference.vs_m_s == 600 and values.sites["vs30_m_s"].tolist() == [150, 600, 2500]
    np.testing.assert_allclose(values.sites["increment"], -1.704 * np.log10([0.25, 1, 2.5]), atol=0.01)
    assert values.sites["arias_amplification"]["A"] == pytest.approx(4)
    assert "(C) Vs30 is outside" in said(values) and [item.site for item in values.skipped] == ["D"]


def test_the_reference_ground(read):
    for reference in (150, "site:A"):
        assert read("vs30", TABLE, reference=reference).sites["increment"]["A"] == pytest.approx(0)
    firm, rock = (read("vs30", TABLE, reference=each).sites["increment"] for each in (600, "seismic-bedrock"))
    assert (rock - firm).to_numpy() == pytest.approx(0.8)


def test_an_uncertain_vs30_widens_the_error(read):
    sites = read("vs30", "lon,lat,AVS30 (km/s),vs30_sd\n135,35,0.2,\n135.1,35,0.2,0.2\n").sites
    assert np.diff(sites["increment_sd"] ** 2) == pytest.approx((0.2 * 1.704) ** 2, rel=0.02)


@pytest.fixture(scope="module")
def observed(shared):
    table = {"kind": "spectra", "path": shared / "data/california/site_spectra.csv", "reference": 800}
    return read_source(source_settings(table)).sites.set_index("site")


def coverage(values, observed, layer):
    scale = np.log10 if layer == "arias_amplification" else np.asarray
    z = (scale(observed[layer].to_numpy()) - scale(values[layer].to_numpy())) / values[f"{layer}_sd"]
    return np.mean(np.abs(z.dropna()) < 1.645)


@pytest.mark.slow
def test_intervals_from_vs30_hold_the_observed_shaking(read, shared, observed):
    stations = pd.read_csv(shared / "data/california/stations.csv").query("vs30_code == 0")
    sites = read("vs30", stations[["site", "lon", "lat", "vs30_m_s"]], reference=800).sites
    for layer in ("increment", "arias_amplification"):
        assert 0.85 <= coverage(sites, observed.reindex(sites.index), layer) <= 0.95


@pytest.mark.slow
@pytest.mark.parametrize("method", ["spectrum", "vs30"])
def test_intervals_from_profiles_hold_the_observed_shaking(read, shared, observed, method):
    folder = shared / "data/bay-area"
    sites = read("profiles", folder / "profiles.csv", sites=folder / "sites.csv", increment_from=method).sites
    profiles, stations = (np.column_stack(from_degrees(32610, s["lon"], s["lat"])) for s in (sites, observed))
    distance_m, nearest = KDTree(profiles).query(stations)
    near = observed[distance_m < 300].copy()
    # From 800 to 600 m/s.
    near["increment"] -= 1.704 * np.log10(800 / 600)
    near["arias_amplification"] *= 600 / 800
    for layer in ("increment", "arias_amplification"):
        # The lower bound of a binomial 90 % with some 35 pairs.
        assert coverage(sites.iloc[nearest[distance_m < 300]], near, layer) >= 0.8
