"""Several profiles under one code and at one position, told apart by their depths."""

import numpy as np
import pandas as pd

from microzone.sources.common.places import numbered
from microzone.sources.common.reading import Reading

_SAME_START_M = 3.0
"""Two logs begin this near to one another, be it at the surface or below a pit."""


def apart(rows: pd.DataFrame, depth: pd.Series, values: list[str], reading: Reading) -> pd.DataFrame:
    """Where a site's depths begin again, the rows from there on are a site of their own.

    A profile whose `values` repeat an earlier one's is left out.
    """
    site = rows["site"]
    depth = depth.groupby(site).ffill()
    new_file = rows["path"].ne(rows["path"].groupby(site).shift()) & site.duplicated()
    run = ((depth.groupby(site).diff() < 0) | (new_file & depth.isna())).groupby(site).cumsum()
    if not run.any():
        return rows
    # Rows that are merely out of order make runs of one row, or runs that lie below one another.
    runs = depth.groupby([site, run]).agg(["size", "min", "max"]).groupby(level=0)
    overlap = ~(runs["min"].max() >= runs["max"].min()) & (runs["size"].min() > 1)
    tops = rows["top_m"].groupby([site, run]).min().groupby(level=0)
    overlap &= ~(tops.max() - tops.min() > _SAME_START_M)
    run = run.where(site.map(overlap | ((tops.max() == 0) & (tops.count() == tops.size()))), 0)
    content = pd.util.hash_pandas_object(rows[values], index=False).groupby([site, run]).transform("sum")
    again = run > run.groupby([site, content]).transform("min")
    first = rows[again & ~pd.concat([site, run], axis=1).duplicated()]
    reading.drop(first, np.ones(len(first)), "repeats an earlier profile")
    place = run[~again].groupby(site).rank(method="dense").astype(int) - 1
    return numbered(rows[~again], place, reading)
