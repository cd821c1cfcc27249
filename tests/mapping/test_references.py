"""Sources against different grounds end up on the one that the map states."""

import numpy as np
import pytest

from microzone import InputError


def raised(town, by, seed, **keys):
    table = town.sites(40, seed, prefix=f"P{seed}-")
    return town.source(table.assign(increment=table["increment"] + by), f"source{seed}", **keys)


def level(town, result):
    lon, lat = np.meshgrid(np.linspace(135.02, 135.08, 9), np.linspace(35.02, 35.06, 9))
    return np.mean(town.at(result, lon, lat) - town.truth(lon, lat))


def test_the_first_physical_reference_is_the_default_even_if_it_does_not_lead(town):
    sources = [
        raised(town, -0.8, 1, reference="regional-mean"),
        raised(town, 0.5, 2, reference="seismic-bedrock"),
    ]
    result = town.build(sources=sources)

    ties = result.layers["increment"].fit.ties
    assert str(result.reference) == "seismic-bedrock"
    assert level(town, result) == pytest.approx(0.5, abs=0.04)
    assert (ties["source1"].offset, ties["source2"].offset) == pytest.approx((-1.3, 0), abs=0.04)
    aligned = result.sites["increment_aligned"] - town.truth(result.sites["lon"], result.sites["lat"])
    assert aligned.to_numpy() == pytest.approx(0.5, abs=0.13)


def test_the_regional_mean_and_a_site_as_reference(town):
    table = town.sites()
    assert level(town, town.build(table, map={"reference": "regional-mean"})) == pytest.approx(
        -table["increment"].mean(), abs=0.03
    )
    by_site = town.build(table, map={"reference": "site:S7"})
    assert level(town, by_site) == pytest.approx(-table["increment"][7], abs=0.03)
    assert by_site.sites.set_index("site")["increment_aligned"]["S7"] == pytest.approx(0)


def test_softer_reference_ground_lowers_the_map_by_the_published_relation(town):
    shift = level(town, town.build(map={"reference": 400})) - level(town, town.build())
    assert shift == pytest.approx(-2.008 * np.log10(1.41), abs=0.003)


@pytest.mark.parametrize(("reference", "shift"), [("seismic-bedrock", 0.8), (3000, 0.733)])
def test_the_same_curve_reaches_bedrock(town, reference, shift):
    result = town.build(map={"reference": reference})
    assert level(town, result) - level(town, town.build()) == pytest.approx(shift, abs=0.003)
    assert any(f"{shift:+.2f}" in warning for warning in result.warnings)


@pytest.mark.parametrize("reference", ["seismic-bedrock", 3000, "site:nowhere"])
def test_a_reference_that_nothing_ties_to_is_refused(town, reference):
    with pytest.raises(InputError, match=r"Nothing ties|not among"):
        town.build(sources=[raised(town, -0.8, 1, reference="regional-mean")], map={"reference": reference})


def test_a_measurement_against_the_reference_outranks_the_curve_and_a_scenario_follows_it(town):
    sources = [raised(town, 0, 1, reference=600), raised(town, 1.1, 2, reference="seismic-bedrock")]
    quake = {"name": "Q", "magnitude": 6.5, "lon": 135.3, "lat": 35.0, "depth_km": 10}
    firm, rock = (
        town.build(sources=sources, scenarios=[quake], map={"reference": each})
        for each in (600, "seismic-bedrock")
    )
    assert level(town, rock) - level(town, firm) == pytest.approx(1.1, abs=0.04)
    np.testing.assert_allclose(*(each.layers["intensity_Q"].values for each in (firm, rock)), atol=1e-3)


def test_an_unstated_reference_is_not_given_a_name(town):
    result = town.build(sources=[raised(town, 0, 1)])
    assert str(result.reference) == "unstated"
    assert level(town, result) == pytest.approx(0, abs=0.04)
    assert any("No source states" in notice.en for notice in result.notices)


@pytest.mark.slow
def test_sources_too_far_apart_are_warned_of_and_their_offset_is_uncertain(town):
    near, far = (
        town.build(sources=[raised(town, 0, 1), town.source(town.sites(40, 2, west=west), "other")])
        for west in (135.0, 135.4)
    )
    assert [any("too far apart" in n.en for n in each.notices) for each in (near, far)] == [False, True]
    near_sd, far_sd = (each.layers["increment"].fit.ties["other"].offset_sd for each in (near, far))
    assert far_sd > 3 * near_sd
