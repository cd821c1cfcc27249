"""Real earthquakes mapped from their readings, at stations left out of both the map and the readings."""

import pytest

from benchmarks.scenarios import observed

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::microzone.MicrozoneWarning")]


def test_the_damaging_earthquakes_of_2013_to_2017_beat_inverse_distance(shared, tmp_path):
    """One fold, by the quick method. `python -m benchmarks.scenarios observed` takes all, by the default."""
    rows = observed.japan(shared / "data/japan", tmp_path, 0, 1000, method="si-midorikawa")
    unknown = observed.scores(rows[rows["unknown"]])
    own = observed.scores(rows[rows["history"]], "own", "own_sd")
    print(unknown, own)
    assert unknown["readings"] >= 0.95 * rows["unknown"].sum() > 500
    assert unknown["error"] <= 0.93 * unknown["peer"]
    assert 0.85 <= unknown["coverage"] <= 0.95
    assert own["error"] < 0.8 * unknown["error"]


def test_shakemaps_folder_gives_both_its_stations_and_its_felt_reports(shared):
    file = observed.ObservedFile(path=shared / "data/bay-area/napa-2014")
    table = observed.read_observed("Napa", file, {}).table
    assert table["felt"].value_counts().to_dict() == {True: 1353, False: 333}
