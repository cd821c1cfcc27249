"""From a site's Vs30 to its increment and Arias amplification, for the kinds that have one."""

import numpy as np
import pandas as pd

from microzone.errors import ValidityWarning
from microzone.ground.amplification import VS30_RANGE_M_S, vs30_increment
from microzone.ground.observed_errors import VS30_ERRORS
from microzone.messages import Message
from microzone.reference import Reference
from microzone.site.layered import impedance_gain
from microzone.sources.common.reading import Reading

INFERRED = frozenset(VS30_ERRORS)
"""The layers that Vs30 gives by a relation."""
_ENGINEERING_BEDROCK = Reference("velocity", 600.0)


def vs30_reference(reading: Reading) -> Reference:
    """The declared ground if it has a velocity, or else the 600 m/s that the relation was published for."""
    declared = reading.settings.reference
    return declared if declared and declared.stated_vs_m_s else _ENGINEERING_BEDROCK


def add_vs30_values(sites: pd.DataFrame, reading: Reading) -> Reference:
    """Give the sites their values, in place, and return the ground that these are against.

    The errors are those observed for a measured Vs30, with whatever error the site's own Vs30 has.
    """
    reference = vs30_reference(reading)
    assert reference.stated_vs_m_s
    slowest, fastest = VS30_RANGE_M_S
    vs30_m_s = sites["vs30_m_s"].clip(slowest, fastest)
    beyond = Message("profiles.vs30_beyond", slowest=slowest, fastest=fastest)
    reading.flag(sites, vs30_m_s != sites["vs30_m_s"], "vs30-beyond-range", beyond, ValidityWarning)
    sites["increment"] = vs30_increment(vs30_m_s, reference.stated_vs_m_s)
    sites["arias_amplification"] = impedance_gain(vs30_m_s, reference.stated_vs_m_s) ** 2
    own = sites.reindex(columns=["vs30_sd", "vs30_shared_sd"]).fillna(0)
    for layer, per_decade in (("increment", vs30_increment(1, 10)), ("arias_amplification", 1)):
        error = VS30_ERRORS[layer]
        sites[f"{layer}_sd"] = np.hypot(error.whole, per_decade * own["vs30_sd"])
        sites[f"{layer}_shared_sd"] = np.hypot(error.shared, per_decade * own["vs30_shared_sd"])
    return reference
