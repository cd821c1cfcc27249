"""An epicentre moved by 200 m, or Mw by 0.01, changes a written scenario by at most 0.03.

Each pair of earthquakes straddles a place where a rule changes, at a seeded position along it.
"""

import numpy as np
import pandas as pd
import pytest
import rasterio

from microzone.mapping.pipeline import build
from microzone.scenario import recipe
from microzone.scenario.spectrum import moment_magnitude

pytestmark = pytest.mark.slow

CRUSTAL = {"event_type": "crustal", "magnitude": 7.0, "depth_km": 12}
SLAB = {"event_type": "intraplate", "magnitude": 6.8, "depth_km": 140}
GREAT = {"event_type": "interplate", "depth_km": 25, "lon": 136.5, "lat": 33.2}
BURIED = CRUSTAL | {"lon": 135, "lat": 35, "depth_km": 14, "fault": {"strike": 0, "top_km": 4}}
SHALLOW = BURIED | {"depth_km": 8, "fault": {"strike": 0, "top_km": 2}}
THRUST = BURIED | {"depth_km": 6, "fault": {"strike": 0, "dip": 45, "top_km": 2}}
STEPS = {"lon": 0.0022, "lat": 0.0018, "depth_km": 0.2, "magnitude": 0.01}


def of_length(length_km):
    return moment_magnitude(recipe.area_moment_nm(18 * length_km, crustal=True))


# The earthquake, the key that steps across its value, and the map's centre.
EDGES = {
    "Q at Nagoya": (CRUSTAL | {"lon": 136.9, "lat": 35.2}, "lon", (135.5, 34.7)),
    "Q in Kyushu": (CRUSTAL | {"lon": 131, "lat": 33.4}, "lat", (132.5, 34.4)),
    "Q in the north": (CRUSTAL | {"lon": 136.5, "lat": 37.5}, "lat", (136.6, 36.5)),
    "between the slabs": (SLAB | {"lon": 136.9, "lat": 35}, "lon", (136.7, 36.8)),
    "Kyushu's slab ends": (SLAB | {"lon": 132.25, "lat": 33.2}, "lon", (129.9, 33.2)),
    "Kyushu's slab begins": (SLAB | {"lon": 131, "lat": 32, "depth_km": 60}, "depth_km", (129.9, 32.8)),
    "the Pacific slab begins": (SLAB | {"lon": 142, "lat": 39, "depth_km": 30}, "depth_km", (140.1, 39.7)),
    "Japan ends in the west": (SLAB | {"lon": 122, "lat": 24.5}, "lon", (124.2, 24)),
    "the relation begins": (GREAT | {"magnitude": 8.3}, "magnitude", (135.5, 34.7)),
    "the simulation ends": (GREAT | {"magnitude": 9.0}, "magnitude", (135.5, 34.7)),
    "the second area relation": (BURIED | {"magnitude": moment_magnitude(7.5e18)}, "magnitude", (135, 35.1)),
    "a second asperity": (BURIED | {"magnitude": of_length(25)}, "magnitude", (135, 35)),
    "a third asperity": (BURIED | {"magnitude": of_length(45)}, "magnitude", (135, 35)),
    "it grows, near the surface": (SHALLOW | {"magnitude": of_length(80)}, "magnitude", (135, 35)),
    "and on a thrust": (THRUST | {"magnitude": 7.445}, "magnitude", (135, 35)),
}


@pytest.mark.parametrize(("seed", "edge"), list(enumerate(EDGES)))
def test_a_small_change_to_the_earthquake_is_a_small_change_to_the_map(tmp_path, seed, edge):
    (quake, key, centre), random = EDGES[edge], np.random.default_rng(seed)
    lon, lat = (centre + random.uniform(-0.02, 0.02, (6, 2))).T
    sites = pd.DataFrame({"lon": lon, "lat": lat, "increment": random.uniform(0, 0.8, 6)})
    quake = quake | {
        other: quake[other] + random.uniform(-0.03, 0.03) for other in ("lon", "lat") if other != key
    }
    before = quake[key] - random.uniform(0.1, 0.9) * STEPS[key]
    project = {
        "map": {"cell_m": 1000, "coast": False},
        "sources": [{"kind": "increments", "data": sites, "reference": 600}],
        "scenarios": [quake | {"name": "a", key: before}, quake | {"name": "b", key: before + STEPS[key]}],
    }
    build(project, tmp_path, only="rasters")
    for end in ("", "_sd"):
        with (
            rasterio.open(tmp_path / f"intensity_a{end}.tif") as a,
            rasterio.open(tmp_path / f"intensity_b{end}.tif") as b,
        ):
            assert np.abs(a.read(1, masked=True) - b.read(1, masked=True)).max() <= 0.03
