"""The public data sets, with all that is awkward about them."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
import shapely

from microzone.errors import InputError
from microzone.gis.distance import distance_km
from microzone.reference import REGIONAL_MEAN, UNSTATED
from microzone.site.macroseismic.felt_cells import CELL_EVENT_SD, EVENT_PATTERN_SD
from microzone.sources.common.base import VALUE_COLUMNS


@pytest.fixture
def project_source(shared, read):
    def get(project, name, **changes):
        tables = tomllib.loads((shared / "projects" / f"{project}.toml").read_text(encoding="utf-8"))
        keys = next(table for table in tables["sources"] if table["name"] == name) | changes
        keys |= {key: shared / "projects" / keys[key] for key in ("path", "sites", "events") if key in keys}
        values = read(keys.pop("kind"), keys.pop("path"), **keys)
        json.dumps(values.details, allow_nan=False)
        for layer in VALUE_COLUMNS:
            assert not (values.sites[f"{layer}_shared_sd"] > values.sites[f"{layer}_sd"]).any()
        return values

    return get


def test_bay_area_spectra_give_the_independent_values(project_source):
    sites = project_source("bay-area", "spectra").sites
    assert len(sites) == 195
    assert sites["increment"][:3].tolist() == pytest.approx([0.345, 0.755, 0.418], abs=5e-4)
    assert sites["arias_amplification"][:3].tolist() == pytest.approx([1.371, 4.890, 1.594], abs=5e-4)


def test_bay_area_profiles_give_what_their_spectra_give(shared, read, project_source):
    folder = shared / "data/bay-area"
    profiles = read("profiles", folder / "profiles.csv", sites=folder / "sites.csv")
    spectra = project_source("bay-area", "spectra")
    assert (profiles.reference, profiles.origin) == (spectra.reference, "ground-model")
    assert not profiles.notices
    np.testing.assert_allclose(profiles.sites["increment"], spectra.sites["increment"], atol=0.003)
    np.testing.assert_allclose(
        profiles.sites["arias_amplification"], spectra.sites["arias_amplification"], rtol=0.01
    )
    assert profiles.sites["vs30_m_s"]["P1-001"] == pytest.approx(30 / (4.5 / 180 + 13 / 186 + 12.5 / 286))


def test_osaka_station_terms(project_source, said):
    values = project_source("osaka", "jma", min_stations=30, earthquakes="all", listed_from=-9)
    assert 340 <= len(values.sites) <= 358
    assert values.details["residual_sd"] == pytest.approx(0.33, abs=0.01)
    assert values.sites["increment"].std() == pytest.approx(0.24, abs=0.01)
    assert values.reference == REGIONAL_MEAN
    assert "arc-minute" in said(values)


def test_osaka_spread_grows_when_the_bulletins_floor_is_allowed_for(project_source):
    as_listed = project_source("osaka", "jma", earthquakes="all", listed_from=-9)
    assert as_listed.sites["increment"].std() == pytest.approx(0.24, abs=0.01)
    corrected = project_source("osaka", "jma", earthquakes="all")
    assert corrected.details["listed_from"] == 0.5
    assert corrected.sites["increment"].std() == pytest.approx(0.30, abs=0.02)


def test_osakas_unlocated_stations_are_named(project_source):
    values = project_source("osaka", "published")
    assert len(values.sites) == 16
    assert [(item.site, item.row) for item in values.skipped] == [("OCU", 6), ("SRK", 8), ("TYN", 10)]


def test_all_of_japan_is_one_network(project_source):
    values = project_source("japan", "jma")
    assert len(values.sites) + sum(not item.site.startswith("event") for item in values.skipped) == 6318
    assert len(values.sites) > 6000 and "damaging" in str(values.earthquakes)


def test_napa_cells_and_epicentre(shared, read, project_source, said):
    values = project_source("bay-area", "napa")
    assert len(values.sites) == 1353 and "single earthquake" in said(values)
    assert shapely.contains(values.sites["cell"].to_numpy(), values.sites.geometry.to_numpy()).all()
    from_header = read("questionnaire", shared / "data/bay-area/napa-2014/dyfi_dat.xml")
    np.testing.assert_allclose(from_header.sites["increment"], values.sites["increment"], atol=1e-9)
    boxes = read("questionnaire", shared / "data/bay-area/napa-2014/dyfi_geo_10km.geojson")
    (found,) = boxes.details["events"].values()
    assert distance_km(found["lon"], found["lat"], -122.3123, 38.2152) < 0.5


def test_south_carolina_events_are_located_and_combined(project_source):
    values = project_source("south-carolina", "felt")
    events = pd.DataFrame(values.details["events"]).T
    assert len(events) == 6 and events["located_from_distances"].all()
    assert distance_km(events["lon"], events["lat"], -80.73, 34.17).max() < 3
    assert events["cells"].sum() + len(values.skipped) == 6797, "every feature is used or named"
    assert len(values.sites) < events["cells"].sum() / 2
    # No number of replies removes a cell's own error. What they do remove must differ widely between cells.
    sd, lasting = values.sites["increment_sd"], CELL_EVENT_SD**2 - EVENT_PATTERN_SD**2
    assert sd.min() ** 2 > lasting and sd.max() > 2 * sd.min()
    assert sd.max() ** 2 - lasting > 3**2 * (sd.min() ** 2 - lasting)


def test_six_earthquakes_are_not_taken_for_one(project_source):
    with pytest.raises(InputError, match="one earthquake"):
        project_source("south-carolina", "felt", event={"lon": -80.73, "lat": 34.17})


def test_helsinki_needs_the_users_word_on_energy_and_band(shared, read, said):
    path = shared / "data/helsinki/site_energy_amplification.csv"
    with pytest.raises(InputError, match=r"energy.*3–192 Hz.*0\.4–7\.5 Hz.*`quantity`.*`band_hz`"):
        read("spectra", path)
    with pytest.raises(InputError, match="energy"):
        read("spectra", path, band_hz=[3, 12])
    unbanded = read("spectra", path, quantity="energy")
    assert unbanded.sites["increment"].isna().all() and "does not cover 0.4–7.5 Hz" in said(unbanded)

    values = read("spectra", path, quantity="energy", band_hz=[3, 12])
    energy = pd.read_csv(path, index_col="station").loc["HE.HEL1"].iloc[4:9].to_numpy()
    expected = 2 * np.log10(np.trapezoid(np.sqrt(energy), [3, 4.2, 6, 8.5, 12]) / 9)
    assert values.sites["increment"]["HE.HEL1"] == pytest.approx(expected)
    assert len(values.sites) == 100 and values.sites["increment"].notna().all()
    assert "HE.PVF: no values" in said(values) and "HE.ELFV: the sensor is below" in said(values)


def test_new_zealand_gives_periods_and_nothing_invented(shared, read, said):
    values = read("hv", shared / "data/new-zealand/geonet_site_metadata_v1.4.csv")
    assert len(values.sites) == 871 and values.sites["period_s"]["014A"] == pytest.approx(1.1)
    assert values.sites[["increment", "arias_amplification", "peak_amplification"]].isna().all(axis=None)
    assert values.reference == UNSTATED and not values.proxies
    assert "periods only" in said(values) and "exactly 0.05 s" in said(values)


@pytest.mark.parametrize("pattern", ["", "*.hv"])
def test_geopsy_curves_join_their_table(shared, read, pattern):
    folder = shared / "data/brussels/tour-et-taxis"
    values = read("hv", folder / pattern, sites=folder / "HVSR_database_TouretTaxis.csv")
    assert len(values.sites) == len(values.curves) == 27 and not values.skipped
    site = values.sites.loc["BE_00039"]
    assert (site["period_s"], site["peak_amplification"]) == pytest.approx((1 / 0.841265, 0.87 * 7.70717))
    assert site["lat"] == pytest.approx(50.86534735)
    assert (values.curves["BE_00039"].low < values.curves["BE_00039"].high).all()


def test_brussels_peaks_are_proxies(project_source):
    values = project_source("brussels", "survey")
    assert values.proxies == {"increment", "arias_amplification"}
    assert values.sites["increment"].count() == 404 and values.sites["period_s"].count() == 402


def test_a_geopsy_peak_has_the_curves_height_at_its_own_frequency(shared, read):
    """The header's 4.417 is the height at another frequency."""
    site = read("hv", shared / "data/microtremor/wellington/UT_STN11_c150.hv", need_positions=False).sites
    assert 1 / site["period_s"].item() == pytest.approx(0.728194)
    assert site["peak_amplification"].item() == pytest.approx(0.87 * 4.483, rel=1e-3)
