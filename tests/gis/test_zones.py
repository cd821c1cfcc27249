import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS
from scipy.ndimage import gaussian_filter

from microzone.gis.grid import Grid
from microzone.gis.zones import class_probability, find_zones

CELL_M = 100.0


def zone(values, breaks, min_cells=0):
    grid = Grid(CRS(6674), 0, 0, CELL_M, *values.shape)
    classes = np.where(np.isnan(values), -1, np.searchsorted(breaks, values, "right")).astype(np.int16)
    return grid, classes, find_zones(grid, classes, values, breaks, min_cells * CELL_M**2)


@st.composite
def rough_maps(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**16)))
    shape = draw(st.tuples(st.integers(1, 25), st.integers(1, 25)))
    values = gaussian_filter(random.normal(size=shape), draw(st.sampled_from([0, 0.7, 2])))
    values /= values.std() + 1e-9
    values[random.random(shape) < draw(st.sampled_from([0, 0.1, 0.45]))] = np.nan
    values[0, 0] = 0
    return values.astype(np.float32)


@given(rough_maps(), st.sampled_from([0, 4, 30]))
def test_zones_are_a_valid_coverage_of_exactly_the_mapped_cells(values, min_cells):
    grid, classes, zones = zone(values, [-1, 0, 1], min_cells)
    assert (shapely.get_type_id(zones.polygons) == shapely.GeometryType.POLYGON).all()
    assert shapely.is_valid(zones.polygons).all()
    assert shapely.coverage_is_valid(zones.polygons)
    holds = shapely.contains_xy(zones.polygons[:, None, None], *np.meshgrid(grid.x, grid.y))
    assert (holds.sum(axis=0) == (classes >= 0)).all()
    if not min_cells:
        assert (zones.classes[holds.argmax(axis=0)] == classes)[classes >= 0].all()
    for sliver in zones.polygons[shapely.area(zones.polygons) < min_cells * CELL_M**2 - 1e-6]:
        others = zones.polygons[zones.polygons != sliver]
        assert not shapely.length(shapely.intersection(sliver, others)).any()


@given(rough_maps())
def test_a_map_without_holes_has_no_gaps(values):
    zones = zone(np.nan_to_num(values), [-1, 0, 1], 3)[2]
    whole = shapely.union_all(zones.polygons)
    assert whole.geom_type == "Polygon"
    assert not whole.interiors


def test_a_cone_gives_circles_inside_and_at_the_outer_edge():
    radius_m = CELL_M * np.hypot(*np.mgrid[-49.5:50, -49.5:50])
    zones = zone(np.where(radius_m < 4500, radius_m, np.nan), [2000])[2]
    ring, disc = zones.polygons
    assert disc.area == pytest.approx(np.pi * 2000**2, rel=0.001)
    assert disc.length == pytest.approx(2 * np.pi * 2000, rel=0.001)
    # Cell steps would be 27 % longer than the circle, and steps with cut corners 5 %.
    assert ring.exterior.length == pytest.approx(2 * np.pi * 4500, rel=0.004)
    assert ring.area + disc.area == pytest.approx((radius_m < 4500).sum() * CELL_M**2, rel=0.001)


@pytest.mark.parametrize("breaks", [[1], [1, 2, 3]])
def test_a_jump_in_the_values_is_straightened(breaks):
    row, column = np.mgrid[:60, :60]
    high, low = zone(np.where(row > 20 + column / 3, 5.0, 0.0), breaks)[2].polygons
    assert high.intersection(low).length == pytest.approx(CELL_M * np.hypot(60, 20), rel=0.005)


def test_a_sliver_joins_the_nearest_class_and_not_the_largest_neighbour():
    values = np.zeros((20, 20))
    values[:, 15:], values[9:11, 13:15] = 2.5, 3.5
    assert zone(values, [1, 2, 3])[2].classes.tolist() == [3, 2, 0]
    zones = zone(values, [1, 2, 3], min_cells=9)[2]
    assert zones.classes.tolist() == [2, 0]
    assert shapely.contains_xy(zones.polygons[0], 1350, -950)


def test_a_flat_map_is_one_zone_and_a_lone_cell_keeps_its_size():
    values = np.full((12, 12), 0.5)
    values[:3, :3] = np.nan
    values[0, 0] = 0.5
    mainland, island = zone(values, [0.5], min_cells=9)[2].polygons
    assert mainland.area == pytest.approx(135 * CELL_M**2, rel=0.02)
    assert island.area == pytest.approx(CELL_M**2 / 2)


def test_class_probability_follows_the_normal_law():
    found = class_probability(np.zeros(3), np.array([1, 1, 0]), [-1, 0, -1], [1, np.inf, 1])
    assert found == pytest.approx([0.682689, 0.5, 1], abs=1e-6)


def test_a_large_raster_loses_its_specks_but_no_patch_that_two_strips_share(monkeypatch):
    monkeypatch.setattr("microzone.gis.zones.WHOLE_CELLS", 0)
    monkeypatch.setattr("microzone.gis.zones._STRIP_ROWS", 16)
    values = np.zeros((40, 20), np.float32)
    values[14:18, 3] = values[15:25, 9] = values[23:33, 15] = 1
    grid = Grid(CRS(6674), 0, 0, CELL_M, *values.shape)
    zones = find_zones(grid, values.astype(np.int16), values, [0.5], 9 * CELL_M**2 - 1)
    assert zones.classes.tolist() == [1, 1, 0]
    assert not shapely.contains_xy(zones.polygons[:2], grid.x[3], grid.y[15]).any()
