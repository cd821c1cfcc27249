import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microzone.gis.tiled import Tiled, count, extremes, known

ARRAY = np.random.default_rng(0).random((150, 333)).astype(np.float32)
ARRAY[:70, 100:] = np.nan
TILED = Tiled(ARRAY.shape)
TILED[:90, :] = ARRAY[:90]
TILED[90:, 0:333] = ARRAY[90:]
SLICES = st.builds(
    slice, st.none() | st.integers(0, 400), st.none() | st.integers(0, 400), st.integers(1, 100)
)


@given(SLICES, SLICES)
def test_windows_read_as_from_an_array(rows, columns):
    np.testing.assert_array_equal(TILED[rows, columns], ARRAY[rows, columns])


def test_cells_read_as_from_an_array_and_empty_tiles_are_not_kept():
    cells = np.random.default_rng(1).integers(ARRAY.size, size=(20, 30))
    np.testing.assert_array_equal(TILED.take(cells), ARRAY.take(cells))
    np.testing.assert_array_equal(np.asarray(TILED), ARRAY)
    np.testing.assert_array_equal(np.sort(known(TILED)), np.sort(known(ARRAY)))
    assert len(TILED.tiles) == 3 * 6 - 4


@pytest.mark.parametrize("enough", [None, 7, 1000, 10**6])
def test_a_sample_of_the_known_values_is_regular_across_tiles(enough):
    values = np.arange(150 * 200, dtype=np.float32).reshape(150, 200)
    values[values % 3 == 0] = np.nan
    tiled = Tiled(values.shape)
    tiled[:, :] = values
    step = max(1, 20_000 // (enough or 20_000))
    np.testing.assert_array_equal(np.sort(known(tiled)), values[~np.isnan(values)])
    np.testing.assert_array_equal(known(tiled, enough), known(tiled)[::step])


def test_counts_and_extremes_need_no_whole_array():
    tiled = Tiled(ARRAY.shape)
    assert count(tiled) == 0 and np.isnan(extremes(tiled)).all()
    tiled[:, :] = ARRAY
    assert extremes(tiled) == extremes(ARRAY) == (np.nanmin(ARRAY), np.nanmax(ARRAY))
    assert (count(tiled), count(tiled, lambda values: values > 0.5)) == (
        np.isfinite(ARRAY).sum(),
        (ARRAY > 0.5).sum(),
    )
