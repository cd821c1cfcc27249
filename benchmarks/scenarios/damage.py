"""How often the range of a count holds the damage that JMA's observed intensities would give.

Squares stand for districts, and each station for many buildings of a made-up curve. The curve is moved to the
square's expected shaking, so that weak earthquakes test the range too.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.scenarios import bulletin
from microzone.gis.projection import from_degrees
from microzone.ground.model import LEVEL_SD
from microzone.scenario.damage import NormalCurve, Stock, damaged_counts
from microzone.scenario.exceedance import between_earthquakes_sd

SQUARES = {10: 3, 30: 5, 100: 10}
"""Each side in km, and the fewest stations of a square that counts."""
_CURVE, _BUILDINGS = NormalCurve(0.8, 0.4), 1e6


def in_squares(rows: pd.DataFrame, side_km: int) -> pd.DataFrame:
    """The readings of the left-out earthquakes that share a `square` with enough others."""
    x, y = from_degrees(6690, rows["lon"], rows["lat"])
    rows = rows.assign(x=x, y=y)
    squares = rows.groupby(["event", x // (1000 * side_km), y // (1000 * side_km)])
    enough = squares["x"].transform("size") >= SQUARES[side_km]
    return rows.assign(square=squares.ngroup())[enough & (rows["event"] >= bulletin.LEFT_OUT_FROM)]


def outside(found: pd.DataFrame, events: pd.DataFrame, **keys: object) -> np.ndarray:
    """For each square, whether the observed intensities give less than the range, and whether more."""
    parts = []
    for code, own in found.groupby("event"):
        area, squares = pd.factorize(own["square"])
        level = own.groupby("square")["surface"].transform("mean")
        places, shaking = own[["x", "y"]].to_numpy(), (own["surface"] - level).to_numpy()
        stock = Stock(_CURVE, area, np.full(len(own), _BUILDINGS), places, shaking, own["sd"].to_numpy())
        between = between_earthquakes_sd(bulletin.as_scenario(events.loc[code], **keys))
        _, low, high = damaged_counts([stock], np.hypot(between, LEVEL_SD), len(squares))
        real = np.bincount(area, _BUILDINGS * _CURVE.expected(own["intensity"] - level, np.zeros(1)))
        parts.append(np.column_stack([real < low, real > high]))
    return np.concatenate(parts)


if __name__ == "__main__":
    data = Path(__file__).resolve().parents[3] / "shared/data/japan"
    events = bulletin.earthquakes(data)
    dense = in_squares(bulletin.readings(data), min(SQUARES))
    for keys in ({}, {"method": "si-midorikawa"}):
        found = bulletin.predicted(dense, events, **keys)
        print(keys, f"predicted less observed {found['miss'].mean():+.2f}")
        for side_km in SQUARES:
            missed = outside(in_squares(found, side_km), events, **keys)
            print(f"| {side_km} km | {len(missed):,} |", *(f"{share:.0%} |" for share in missed.mean(axis=0)))
