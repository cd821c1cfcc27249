"""From borings' logs to velocity profiles that reach 30 m, with the error of their Vs30."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from microzone.errors import ValidityWarning
from microzone.ground import n_values, shallow_profiles
from microzone.ground.boring_log import BoringLog, VelocityLayer
from microzone.ground.shallow_profiles import LEAST_DEPTH_M, LEAST_FIRM_DEPTH_M, VS30_DEPTH_M
from microzone.messages import Message
from microzone.site.layered import Profile, travel_time_s
from microzone.sources.common.reading import Reading
from microzone.sources.profiles.settings import ProfileSettings


def with_profiles(sites: pd.DataFrame, settings: ProfileSettings, reading: Reading) -> pd.DataFrame:
    """The sites whose `log` gives a `profile`. The others are named, with the reason."""
    found = [_profile(log, settings) for log in sites["log"]]
    columns = ["log", "profile", "depth_m", "estimated", "error"]
    sites = sites.drop(columns="log").join(pd.DataFrame(found, index=sites.index, columns=columns))
    sites = reading.drop(sites, sites["error"].notna(), sites["error"]).copy()
    estimated = sites["estimated"].astype(float)
    sites["vs30_sd"] = n_values.N_VALUE_SD * estimated
    sites["vs30_shared_sd"] = n_values.N_VALUE_SHARED_SD * estimated
    reading.flag(sites, estimated > 0, "from-n-values")
    if (estimated > 0).any():
        reading.details |= {"n_to_vs": dict(settings.relation), "refusal_n": settings.refusal_n}
        short = int((sites["depth_m"] < VS30_DEPTH_M).sum())
        reading.warn(
            Message("profiles.from_n_values", count=(estimated > 0).sum(), short=short), ValidityWarning
        )
    reading.details |= {
        "assumed_density_t_m3": settings.density_t_m3,
        "assumed_damping": settings.layer_damping,
    }
    return sites


def _profile(log: BoringLog, settings: ProfileSettings) -> dict[str, object]:
    if not (log.tests or log.s_waves):
        return {"error": "the boring has neither N-values nor an S-wave log"}
    layers = n_values.velocities(log, settings.relation, settings.refusal_n)
    below_m_s = shallow_profiles.velocity_below_m_s(layers.thickness_m, layers.vs_m_s)
    if math.isnan(below_m_s):
        return {"error": _too_short(layers.depth_m)}
    # The ground below the hole, down to 30 m, is also the half-space.
    whole = layers.continued(max(VS30_DEPTH_M - layers.depth_m, 0), below_m_s)
    thickness_m, vs_m_s, each = whole.thickness_m, whole.vs_m_s, np.ones(len(whole.vs_m_s))
    time_s = travel_time_s(thickness_m, vs_m_s, VS30_DEPTH_M)
    unlogged_vs = np.where(whole.logged, np.inf, vs_m_s)
    depths_m = [0.0, *layers.thickness_m.cumsum().tolist()]
    return {
        "log": replace(
            log, velocities=tuple(map(VelocityLayer, depths_m, depths_m[1:], layers.vs_m_s.tolist()))
        ),
        "profile": Profile(thickness_m, vs_m_s, settings.density_t_m3 * each, settings.layer_damping * each),
        "depth_m": round(layers.depth_m, 3),
        "estimated": travel_time_s(thickness_m, unlogged_vs, VS30_DEPTH_M) / time_s,
    }


def _too_short(depth_m: float) -> str:
    if not depth_m:
        return "the soil near the surface has neither N-values nor an S-wave log"
    if depth_m < LEAST_FIRM_DEPTH_M:
        return f"velocities are known to {depth_m:.1f} m only, and Vs30 needs {LEAST_FIRM_DEPTH_M:g} m"
    return f"velocities end in soft ground at {depth_m:.1f} m, and Vs30 then needs {LEAST_DEPTH_M:g} m"
