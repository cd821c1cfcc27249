"""A site's values from its H/V peak."""

import numpy as np
import pandas as pd

from microzone.errors import ValidityWarning
from microzone.ground.amplification import vs30_increment
from microzone.messages import Message
from microzone.site.hv import heights, one_layer, relation, toshinawa
from microzone.sources.common.reading import Reading
from microzone.sources.common.referencing import leave_out
from microzone.sources.common.rows import has_flag
from microzone.sources.common.spectral import apply_calibration
from microzone.sources.hv.settings import HvSettings


def add_values(sites: pd.DataFrame, settings: HvSettings, reading: Reading) -> None:
    """Add the columns of `SiteValues`, against the source's own ground or the velocity that was asked for."""
    to_toshinawa = (heights.TOSHINAWA / sites["height_factor"]).fillna(1)
    # A city's own ratio was fitted to its heights as they are written.
    ratio = settings.peak_ratio * (1 if settings.has_own_ratio else to_toshinawa)
    period_s, peak = 1 / sites["f0_hz"], ratio * sites["a0"]
    readable = toshinawa.period_is_readable(period_s, to_toshinawa * sites["a0"])
    sites["period_s"] = (settings.period_ratio * period_s).where(readable)
    reading.flag(sites, ~readable, "low-peak")
    sites["peak_amplification"] = peak
    sites["peak_amplification_sd"] = np.hypot(
        toshinawa.log_peak_sd(peak, settings.peak_ratio_sd), one_layer.log_excess(peak)
    )
    reading.flag(sites, peak > one_layer.HIGHEST_PEAK, "implausible-height", Message("hv.implausible_height"))

    for layer in settings.bands_hz:
        sites[[layer, f"{layer}_sd", f"{layer}_shared_sd"]] = np.nan
    if sites[["f0_hz", "a0"]].notna().all(axis=1).any():
        # Leaving flat curves out would spread the soft ground's values over the rock.
        reading.flag(sites, has_flag(sites, "no-peak"), "no-peak", Message("hv.flat_curve"), ValidityWarning)
        if settings.relation == "one-layer":
            _add_one_layer(sites, settings, reading)
        else:
            _add_fitted(sites, settings, gain=ratio / (toshinawa.PEAK_RATIO * to_toshinawa))
        reading.details["relation"] = "one-layer" if settings.relation == "one-layer" else "california"
    if settings.needs_converting and settings.reference and settings.reference.stated_vs_m_s:
        grounds = toshinawa.REFERENCE_M_S, settings.reference.stated_vs_m_s
        sites["increment"] += reference_shift("increment", *grounds)
        sites["arias_amplification"] *= 10 ** reference_shift("arias_amplification", *grounds)
        leave_out(sites, reading, "peak_amplification")
    apply_calibration(sites, settings, reading)
    if peak.isna().all():
        reading.warn(Message("hv.periods_only"))
        return
    reading.details |= {"peak_ratio": settings.peak_ratio, "period_ratio": settings.period_ratio}
    if not settings.has_own_ratio and (to_toshinawa != 1).any():
        reading.details["height_to_major_axis"] = sorted(set(to_toshinawa.round(2)))
    reading.flag(sites, peak.isna() & period_s.notna(), "no-height")


def relation_peaks(sites: pd.DataFrame, settings: HvSettings) -> pd.DataFrame:
    """`f0_hz` and `a0` as the relation takes them: heights by SESAME's recipe, and 1 for a flat curve."""
    f0_hz, a0 = sites["f0_hz"] / settings.period_ratio, sites["a0"] / sites["height_factor"].fillna(1)
    flat = has_flag(sites, "no-peak")
    return pd.DataFrame({"f0_hz": f0_hz.mask(flat, 1.0), "a0": a0.mask(flat, 1.0)})


def _add_fitted(sites: pd.DataFrame, settings: HvSettings, gain: pd.Series) -> None:
    """`gain` is how much more the sites amplify against the source's own ground than against 600 m/s."""
    peaks = relation_peaks(sites, settings)
    for layer, band_hz in settings.bands_hz.items():
        fitted, terms = relation.built_in(layer), relation.terms(peaks["f0_hz"], peaks["a0"], band_hz)
        value = fitted.value(terms) + 2 * np.log10(gain)
        value += reference_shift(layer, relation.stored()["reference_m_s"], toshinawa.REFERENCE_M_S)
        sites[layer] = value if layer == "increment" else 10**value
        sites[f"{layer}_sd"], sites[f"{layer}_shared_sd"] = fitted.sd(terms), fitted.shared_sd(terms)


def reference_shift(layer: str, from_m_s: float, to_m_s: float) -> float:
    """What puts an increment, or log10 of an Arias amplification, against another ground."""
    if layer == "increment":
        return float(vs30_increment(from_m_s, to_m_s))
    return relation.stored()["arias_vs30_exponent"] * np.log10(from_m_s / to_m_s)


def _add_one_layer(sites: pd.DataFrame, settings: HvSettings, reading: Reading) -> None:
    options = settings.peak_ratio_sd, settings.band_hz, settings.arias_band_hz
    columns = ["increment", "increment_sd", "arias_amplification", "arias_amplification_sd"]
    whole = sites[["f0_hz", "a0"]].notna().all(axis=1)
    f0_hz, peak = sites.loc[whole, ["f0_hz", "peak_amplification"]].to_numpy().T
    own = one_layer.peak_proxies(f0_hz / settings.period_ratio, peak, *options)
    sites.loc[whole, columns] = np.column_stack(
        [own.increment, own.increment_sd, own.arias_amplification, own.log_arias_sd]
    )
    increment_sd, log_arias_sd = one_layer.flat_curve_sd(settings.peak_ratio, *options)
    sites.loc[has_flag(sites, "no-peak"), columns] = [0.0, increment_sd, 1.0, log_arias_sd]
    for layer, scatter in (
        ("increment", one_layer.INCREMENT_SCATTER),
        ("arias_amplification", one_layer.LOG_ARIAS_SCATTER),
    ):
        sites[f"{layer}_sd"], sites[f"{layer}_shared_sd"] = np.hypot(sites[f"{layer}_sd"], scatter), scatter
    reading.warn(Message("hv.one_layer"), ValidityWarning)
