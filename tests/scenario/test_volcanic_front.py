import numpy as np
import pytest

from microzone.gis.distance import distance_km
from microzone.scenario.geometry import Geometry
from microzone.scenario.volcanic_front import volcanic_front


def change(source, lon, lat):
    return 2 * np.log10(volcanic_front(source).gain(source.surface_points(lon, lat)))


def test_the_north_east_shakes_harder_towards_the_pacific():
    source = Geometry(141.6, 39.7, 108)
    # The front runs almost due north at 141.1 E.
    expected = 2 * 0.000061 * 78 * distance_km(141.1, 40.95, 141.8, 40.95)
    assert [change(source, lon, 40.95) for lon in (140.4, 141.8)] == pytest.approx(
        [-expected, expected], rel=0.05
    )
    assert change(source, 140.5, 35.3) == 0


def test_the_south_west_gains_no_more_beyond_75_km():
    assert change(Geometry(131.2, 32.2, 70), 133.5, 33.5) == pytest.approx(2 * 0.000059 * 40 * 75)


def test_the_south_west_term_is_for_kyushus_slab_and_for_sites_west_of_osaka():
    oita, iyo_nada = Geometry(131.4, 33.1, 145), Geometry(131.89, 33.69, 78)
    assert change(oita, 130.4, 33.6) < -1
    assert change(oita, 140.9, 38.3) == change(oita, 137.0, 35.2) == 0
    assert change(iyo_nada, 135.5, 34.7) == 0 < change(iyo_nada, 133.5, 33.5)


@pytest.mark.parametrize(
    "place", [(141.6, 39.7, 30), (131.2, 32.2, 50), (135.5, 34, 70), (131, 43, 500), (-122.7, 47.1, 100)]
)
def test_no_term_for_shallow_earthquakes_or_outside_japan(place):
    assert volcanic_front(Geometry(*place)) is None
