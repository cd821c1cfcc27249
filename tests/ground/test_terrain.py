import numpy as np
import pytest

from microzone.ground.amplification import vs30_increment, vs30_of_increment
from microzone.ground.landforms import recognise_landforms
from microzone.ground.slope_vs30 import vs30_from_slope
from microzone.ground.terrain import measure_terrain


def surface(height, cell_m, side_m=12_000):
    x = np.arange(-side_m / 2, side_m / 2 + 1, cell_m)
    return measure_terrain(height(*np.meshgrid(x, x)).astype(np.float32), cell_m), len(x) // 2


@pytest.mark.parametrize("cell_m", [62.5, 100, 250])
def test_a_plane_has_its_slope_at_both_scales_whatever_the_cells(cell_m):
    terrain, middle = surface(lambda x, y: 500 + 0.03 * x + 0.04 * y, cell_m)
    at = {name: values[middle, middle] for name, values in vars(terrain).items()}
    expected = {"fine_slope": 0.05, "coarse_slope": 0.05, "above_lowest_m": 70, "above_mean_m": 0}
    assert at == pytest.approx(expected | {"elevation_m": 500}, rel=1e-3, abs=1e-3)


def test_short_ripples_count_in_the_fine_slope_only_and_a_crest_is_no_plain():
    ripples, middle = surface(lambda x, y: 100 + 20 * np.sin(2 * np.pi * x / 926), 62.5)
    assert ripples.fine_slope[middle, middle] > 0.03 > 0.002 > ripples.coarse_slope[middle, middle]
    ridge, middle = surface(lambda x, y: 2000 - 0.3 * np.abs(x), 250)
    assert vs30_from_slope(ridge.coarse_slope[middle, middle]) > 490


def test_the_edge_of_a_dem_is_no_cliff():
    terrain, middle = surface(lambda x, y: np.where(x > 0, np.nan, 300.0), 250)
    assert terrain.coarse_slope[middle, : middle + 1] == pytest.approx(0, abs=1e-6)
    assert np.isnan(terrain.coarse_slope[middle, middle + 1 :]).all()


@pytest.mark.parametrize("known", [lambda x, y: x + 2 * y < 0, lambda x, y: np.fmax(abs(x), abs(y)) < 400])
def test_a_slope_holds_up_to_the_edge_of_the_known_ground(known):
    terrain, _ = surface(lambda x, y: np.where(known(x, y), 500 + 0.03 * x + 0.04 * y, np.nan), 62.5, 4000)
    assert terrain.coarse_slope[np.isfinite(terrain.elevation_m)] == pytest.approx(0.05, rel=0.01)


def test_a_slope_that_cannot_be_measured_is_unknown():
    strip, _ = surface(lambda x, y: np.where(abs(x) < 50, 100 + 0.2 * x, np.nan), 62.5, 4000)
    assert np.isnan(strip.coarse_slope).all()


def test_vs30_follows_the_published_table_and_its_limits():
    slopes = [0, 3.5e-3, np.sqrt(0.018 * 0.05), 0.14, 1, np.nan]
    np.testing.assert_allclose(vs30_from_slope(slopes), [180, 240, np.sqrt(360 * 490), 760, 900, np.nan])


def test_the_increment_of_a_vs30_and_back():
    assert vs30_increment(400) == pytest.approx(2.008 * np.log10(1.41), abs=0.002)
    assert vs30_of_increment(vs30_increment(237, 800), 800) == pytest.approx(237)


def test_landforms_are_known_by_name_and_by_class_number():
    names = ["山地", "丘陵", "後背低地･湿地", " 埋立地（1945年以降）", "三角州／海岸低地", "granite"]
    found = [each and each.name for each in recognise_landforms(names)]
    assert found == ["mountain", "hill", "back-marsh", "fill", "delta", None]
    assert recognise_landforms(["山地", "扇状地"])[0].name == "hill"
    assert recognise_landforms(["16"]) == [None]
    classes = recognise_landforms([str(number) for number in range(25)], jshis_codes=True)
    assert all(classes)
    # J-SHIS gives 260.2 m/s for its cell 5235042033, a sand bar, and the other two to classes 18 and 21.
    found = [classes[number].vs30_m_s(np.array(3.0), np.array(0.0)) for number in (16, 18, 21)]
    assert found == pytest.approx([260.2, 194.5, 429.1], rel=0.002)
