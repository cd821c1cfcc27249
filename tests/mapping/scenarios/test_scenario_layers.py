"""The scenario step, on a made-up increment whose every cell is known."""

import json
import pickle
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from pyproj import CRS, Transformer
from scipy.stats import norm

from microzone.catalogue import layer_style
from microzone.errors import InputError, InputErrors
from microzone.gis.grid import Grid
from microzone.mapping.scenarios.layers import scenario_layers
from microzone.mapping.scenarios.names import name_clashes
from microzone.mapping.scenarios.plan import plan_scenarios
from microzone.motion.intensity import CLASS_LIMITS
from microzone.project.schema import parse_project
from microzone.reference import REGIONAL_MEAN, SEISMIC_BEDROCK, Reference
from microzone.result import Layer
from microzone.scenario.earthquake import earthquake
from microzone.scenario.ensemble import ensemble
from microzone.scenario.event_types import CALIBRATIONS
from microzone.scenario.high_cut import FILTERS
from microzone.scenario.settings import Scenario
from microzone.scenario.si_midorikawa import INTENSITY_SD
from microzone.sources.common.base import Curve, SiteValues

pytestmark = pytest.mark.slow

GRID = Grid(CRS("+proj=aeqd +lon_0=135 +lat_0=35 +ellps=WGS84"), -30_100, 20_100, 200, 201, 301)
CENTRE, EDGE = (100, 150), (100, 300)
QUAKE = {"name": "A", "magnitude": 6.5, "lon": 135, "lat": 35, "depth_km": 10, "nonlinear": False}
RELATION = QUAKE | {"method": "si-midorikawa"}
FIRM = Reference.parse(600)


def constant(name, value, sd, reference):
    values = np.full(GRID.shape, value, dtype=np.float32)
    values[:20, :20] = np.nan
    return Layer(name, layer_style(name), values, values * 0 + np.float32(sd), reference, poor_sd=0.4)


def source(name="s", reference=SEISMIC_BEDROCK, origin="ground-model", increment=1.0):
    sites = gpd.GeoDataFrame({"site": ["x"], "lon": [135.1], "lat": [35.0], "increment": [increment]})
    flat = Curve("amplification", np.array([0.1, 25]), np.array([3.0, 3.0]))
    return SiteValues(name, "spectra", reference, sites, {"x": flat}, origin=origin)


@pytest.fixture
def run(tmp_path):
    def run(
        *scenarios, reference=SEISMIC_BEDROCK, sources=None, arias=None, styles=None, path=None, **options
    ):
        tables = {"sources": [{"kind": "increments", "path": "x.csv"}], "scenarios": scenarios}
        project = parse_project(tables | {"layers": styles or {}}, tmp_path)
        layers = {"increment": constant("increment", 1, 0.3, reference)}
        if path:
            layers["path"] = constant("path", path, 0, None)
        if arias:
            layers["arias_amplification"] = constant("arias_amplification", 4, 0.2, arias)
            layers["arias_amplification"].values[0, 0] = 4
        sources = {each.name: each for each in sources or [source(reference=reference)]}
        plan_scenarios(project, reference, sources)
        return scenario_layers(project, GRID, layers, sources, **options)

    return run


def warnings_of(made):
    return " ".join(notice.en for notice in made.notices)


def test_the_relation_plus_the_increment(run):
    made = run(RELATION | {"magnitude": 7}, reference=FIRM)
    layer, expected = made.layers["intensity_A"], 2.002 + 2.603 * 1.5126 - 0.213 * 1.5126**2 + 1
    sd = np.hypot(INTENSITY_SD, 0.3)
    assert (layer.values[CENTRE], layer.sd[CENTRE]) == pytest.approx((expected, sd), abs=1e-3)
    for name, threshold in (("5upper", 5), ("6lower", 5.5), ("6upper", 6)):
        chance = made.layers[f"probability_{name}_A"].values[CENTRE]
        assert chance == pytest.approx(100 * norm.sf(threshold, expected, sd), abs=0.1)
    for each in made.layers.values():
        assert each.values.dtype == np.float32
        assert np.isnan(each.values).sum() == np.isnan(each.values[:20, :20]).sum() == 400


def test_all_cells_share_the_earthquakes_own_level_and_the_steps_error(run):
    step = {"reference_increment": 0.1, "reference_increment_sd": 0.3}
    plain = run(RELATION, reference=FIRM).layers["intensity_A"]
    stepped = run(RELATION | step, reference=REGIONAL_MEAN).layers["intensity_A"]
    assert 0.25 < plain.shared_sd < INTENSITY_SD
    assert stepped.shared_sd == pytest.approx(np.hypot(plain.shared_sd, 0.3))


@pytest.mark.parametrize(("kind", "added"), [("crustal", 0), ("interplate", 0.3), ("intraplate", 0.3)])
def test_a_wide_maps_path_is_added_to_subduction_earthquakes(run, kind, added):
    made = (run(RELATION | {"event_type": kind}, reference=FIRM, path=path) for path in (0.3, None))
    with_path, without = (each.layers["intensity_A"].values[EDGE] for each in made)
    assert with_path - without == pytest.approx(added, abs=1e-5)


def test_soft_ground_yields_by_default_and_then_needs_no_warning(run):
    usual = {key: value for key, value in QUAKE.items() if key != "nonlinear"}
    yielding, linear = (
        run(keys | {"reference_arias_amplification": 3}, reference=FIRM, arias=FIRM)
        for keys in (usual, QUAKE)
    )
    change = yielding.layers["intensity_A"].values - linear.layers["intensity_A"].values
    assert -0.6 < change[CENTRE] < change[EDGE] < -0.05
    ratio = yielding.layers["arias_A"].values / linear.layers["arias_A"].values
    np.testing.assert_allclose(np.log10(ratio), change, atol=1e-4)
    assert "nonlinear" in warnings_of(linear) and "nonlinear" not in warnings_of(yielding)


@pytest.mark.parametrize("method", ["stochastic", "si-midorikawa"])
def test_an_earthquake_beneath_every_cell_is_as_strong_everywhere_as_over_a_fault(run, method):
    usual = {"magnitude": 6.8, "method": method, "nonlinear": False}
    fault = QUAKE | {"depth_km": 13, "fault": {"strike": 0, "top_km": 4}}
    made = run(fault | usual, {"name": "B", "beneath_every_cell": True} | usual, reference=FIRM)
    over, beneath = (made.layers[f"intensity_{name}"].values for name in "AB")
    assert np.nanmin(beneath) == np.nanmax(beneath) == pytest.approx(over[35:166, 150].mean(), abs=0.03)
    assert (made.facts["B"]["epicentre"], made.facts["B"]["outline"]) == (None, [])
    assert "beneath each place" in made.facts["B"]["summary"]["en"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (QUAKE | {"beneath_every_cell": True}, "no one place"),
        ({"name": "A", "magnitude": 6}, "`lon` is missing"),
    ],
)
def test_an_earthquake_is_somewhere_or_everywhere(run, keys, message):
    with pytest.raises(InputError, match=message):
        run(keys)


def test_a_great_earthquake_goes_to_the_relation_unless_its_keys_are_for_the_other_method(run):
    great = QUAKE | {"magnitude": 8.8, "lon": 137, "event_type": "interplate"}
    usual = run(great, reference=FIRM)
    assert (usual.facts["A"]["method"], usual.facts["A"]["reference_increment"]) == ("si-midorikawa", 0)
    given = {"reference_increment": 0.7, "reference_increment_sd": 0.2}
    for keys in ({"method": "stochastic"}, {"stress_drop_mpa": 20}, given):
        assert "stochastic method is untested" in warnings_of(run(great | keys, reference=FIRM))


def test_a_regional_mean_is_tied_by_the_ground_model_or_else_assumed(run):
    on_firm = run(RELATION, reference=FIRM).layers["intensity_A"]
    tied = run(RELATION, reference=REGIONAL_MEAN, reference_vs30=(400, 0.2))
    layer = tied.layers["intensity_A"]
    assert layer.values[EDGE] - on_firm.values[EDGE] == pytest.approx(0.3, abs=0.005)
    assert layer.sd[EDGE] == pytest.approx(np.hypot(on_firm.sd[EDGE], 0.2))
    assert "Add [ground]" not in warnings_of(tied)
    assert "Add [ground]" in warnings_of(run(RELATION, reference=REGIONAL_MEAN))


def test_the_same_surface_from_either_reference_ground(run):
    on_600, on_400 = (run(RELATION, reference=Reference.parse(vs)).layers["intensity_A"] for vs in (600, 400))
    np.testing.assert_allclose((on_400.values - on_600.values)[50:], 2.008 * np.log10(1.41), atol=0.003)
    given = RELATION | {"reference_increment": -0.5, "reference_increment_sd": 0.2, "motion_sd": 0.1}
    layer = run(given).layers["intensity_A"]
    assert layer.values[EDGE] == pytest.approx(on_600.values[EDGE] - 0.5)
    assert layer.sd[EDGE] == pytest.approx(np.sqrt(0.1**2 + 0.2**2 + 0.3**2))


@pytest.mark.parametrize(
    "keys",
    [
        {"magnitude": 5, "depth_km": 1},
        {"depth_km": 12, "fault": {"strike": 30, "dip": 60, "top_km": 0}, "hypocentre_along_km": 0},
        {"magnitude": 7.3, "fault": [{"strike": 80, "length_km": 40}, {"strike": 30, "length_km": 35}]},
    ],
    ids=["shallow point", "fault at the surface", "two segments"],
)
def test_the_coarse_grid_is_as_good_as_every_cell(run, keys):
    made, quake = run(QUAKE | keys), earthquake(Scenario(**QUAKE | keys))
    points = np.stack(np.broadcast_arrays(GRID.x / 1e3, GRID.y[:, None] / 1e3, 0.0), axis=-1)[20:]
    order = np.argsort(quake.geometry.distance_km(points), axis=None)
    cells = order[np.unique(np.geomspace(1, len(order), 200).astype(int)) - 1]
    direct = [ensemble(quake, point).intensity() + 1 for point in points.reshape(-1, 3)[cells]]
    error = np.abs(made.layers["intensity_A"].values[20:].ravel()[cells] - direct).max()
    print(f"interpolation error {error:.4f} from {made.facts['A']['nodes']} nodes")
    assert error < 0.05
    assert 0 < made.facts["A"]["interpolation_error"] < 0.05


def test_any_executor_gives_the_same_map(run):
    class Pickling:
        def map(self, work, items):
            return (pickle.loads(pickle.dumps(work))(pickle.loads(pickle.dumps(item))) for item in items)

    both = QUAKE, RELATION | {"name": "B", "reference_increment": -0.5, "reference_increment_sd": 0.2}
    local, remote = run(*both), run(*both, executor=Pickling())
    for name, layer in local.layers.items():
        np.testing.assert_array_equal(layer.values, remote.layers[name].values)
    assert json.loads(json.dumps(local.facts)) == remote.facts


def test_the_maximum_takes_the_governing_scenario_and_its_uncertainty(run):
    east = Transformer.from_crs(GRID.crs, 4326, always_xy=True).transform(30e3, 0)[0]
    layers = run(RELATION, RELATION | {"name": "B", "lon": east, "motion_sd": 0}, reference=FIRM).layers
    a, b, highest = (layers[f"intensity_{name}"] for name in ("A", "B", "max"))
    np.testing.assert_array_equal(highest.values, np.maximum(a.values, b.values))
    assert (highest.sd[CENTRE], highest.sd[EDGE]) == pytest.approx((a.sd[CENTRE], 0.3))
    assert a.values[EDGE] < b.values[EDGE]
    assert highest.style.breaks == a.style.breaks == CLASS_LIMITS
    assert a.style.class_colours[-1] == "#b40068"


def test_a_project_restyles_intensity_and_its_maximum_together(run):
    layers = run(QUAKE, styles={"intensity": {"breaks": [4, 5], "title": "Shindo"}}).layers
    assert layers["intensity_A"].style.title.en == "Shindo: A"
    assert layers["intensity_max"].style.breaks == (4, 5)
    assert "Highest" in layers["intensity_max"].style.title.en


def test_arias_intensity_only_where_its_ground_is_known(run):
    bedrock = ensemble(earthquake(Scenario(**QUAKE)), np.array([30.0, 0, 0])).arias_m_s()
    assert run(QUAKE, arias=SEISMIC_BEDROCK).layers["arias_A"].values[EDGE] == pytest.approx(
        4 * bedrock, 0.02
    )
    given = QUAKE | {"reference_increment": 0.5, "reference_increment_sd": 0.2}
    unknown = run(given, reference=FIRM, arias=FIRM)
    assert "arias_A" not in unknown.layers
    assert "reference_arias_amplification" in warnings_of(unknown)
    given["reference_arias_amplification"] = 3
    assert run(given, reference=FIRM, arias=FIRM).layers["arias_A"].values[EDGE] == pytest.approx(
        12 * bedrock, 0.02
    )
    assert "arias_A" not in run(given, reference=FIRM, arias=REGIONAL_MEAN).layers
    assert "arias_A" not in run(RELATION, reference=FIRM, arias=FIRM).layers


def test_arias_intensity_keeps_to_the_ground_of_the_intensity(run):
    layers = run(QUAKE | {"lon": 137}, arias=SEISMIC_BEDROCK).layers
    np.testing.assert_array_equal(np.isnan(layers["arias_A"].values), np.isnan(layers["intensity_A"].values))
    assert layers["arias_A"].sd[EDGE] == pytest.approx(np.hypot(CALIBRATIONS["crustal"].motion_sd, 0.2))


def test_the_source_that_sets_the_level_chooses_the_filter(run):
    relative = source("relative", REGIONAL_MEAN)
    made = run(QUAKE, sources=[relative, source(origin="small-earthquakes")])
    assert made.facts["A"]["high_cut"]["fmax_hz"] == FILTERS["correction"].fmax_hz
    assert "high-cut" not in warnings_of(made)
    assert "does not say where" in warnings_of(run(QUAKE, sources=[source(origin=None)]))
    mixed = run(QUAKE, sources=[source("model"), source(origin="small-earthquakes")])
    assert "different high-cut" in warnings_of(mixed)
    assert mixed.layers["intensity_A"].values[EDGE] < made.layers["intensity_A"].values[EDGE]


def test_each_spectrum_gets_the_scenarios_own_values(run):
    hv = replace(source("hv"), curves={"x": Curve("hv", np.array([0.1, 25]), np.ones(2))})
    (row,) = run(QUAKE, sources=[source(), hv]).sites.to_dict("records")
    own = {"scenario_increment_A": 2 * np.log10(3), "scenario_arias_amplification_A": 9}
    assert (row.pop("source"), row.pop("site")) == ("s", "x")
    assert row == pytest.approx(own, rel=1e-3)
    assert list(run(QUAKE, sources=[hv]).sites) == ["source", "site"]


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"magnitude": 6, "lon": 135.3}, "nonlinear"),
        ({"magnitude": 4}, "above 7.5 Hz"),
        ({"lon": 137}, "below 0.4 Hz"),
        ({"lon": 35, "lat": 35}, "Check its `lon` and `lat`"),
        ({"magnitude": 7, "lon": 135.4}, "Give a `fault`"),
        ({"depth_km": 60}, 'taken for `event_type = "intraplate"`'),
        ({"depth_km": 300, "event_type": "intraplate"}, "down to 150 km"),
        ({"magnitude": 7.8, "lon": 136.5}, "up to Mw 7"),
        ({"subfault_km": 3}, "no effect: `subfault_km`"),
        ({"fault": {"strike": 0, "length_km": 3, "width_km": 3}}, "Check both"),
    ],
)
def test_warnings(run, keys, warning):
    calm = QUAKE | {"magnitude": 5.5, "lon": 135.8}
    assert warnings_of(run(calm)) == ""
    made = run(calm | keys)
    assert warning in warnings_of(made)
    assert all(caution["en"] in warnings_of(made) for caution in made.facts["A"]["cautions"])


def test_all_refusals_come_together(run):
    with pytest.raises(InputErrors) as refused:
        run(
            QUAKE | {"name": "max"},
            RELATION | {"fault": {"strike": 0, "top_km": 30}, "reference_increment": 1},
        )
    assert [str(error).split()[1] for error in refused.value.errors] == ["'max'", "'A':", "'A':"]


def test_a_map_without_an_increment_has_no_scenario(tmp_path):
    project = parse_project({"sources": [{"kind": "hv", "path": "x.csv"}], "scenarios": [QUAKE]}, tmp_path)
    with pytest.raises(InputError, match="no source gives one"):
        plan_scenarios(project, None, {})


@pytest.mark.parametrize(
    "names", [["max"], ["MAX"], ["max_sd"], ["amplification"], ["x", "x_sd"], ["x_sd", "X"], ["a/b", "a:b"]]
)
def test_names_that_would_share_a_file_are_refused(names):
    assert len(name_clashes(names)) == 1
    assert not name_clashes(["x", "x2", "maximum"])


def test_the_demos_scenarios_reach_every_output(demo_map):
    folder = demo_map.folder
    districts = (folder / "districts.csv").read_text(encoding="utf-8-sig").partition("\n")[0].split(",")
    pages = [(folder / page).read_text(encoding="utf-8") for page in ("map.html", "report.html")]
    rasters = {}
    for name in [
        "intensity_max",
        *(name for facts in demo_map.scenarios.values() for name in facts["layers"]),
    ]:
        with rasterio.open(folder / f"{name}.tif") as raster:
            rasters[name] = raster.read(1, masked=True).filled(np.nan)
        assert f"{name}_mean" in districts
        assert all(demo_map.layers[name].style.title.en in page for page in pages)
    own = [rasters[f"intensity_{name}"] for name in demo_map.scenarios]
    assert len(own) == 3
    np.testing.assert_array_equal(rasters["intensity_max"], np.max(own, axis=0))
    assert "scenario_increment_Inland" in demo_map.sites
