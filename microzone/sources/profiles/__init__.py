"""The kind `profiles`: velocity profiles and borings, turned into Vs30 and SH transfer functions."""

import numpy as np
import pandas as pd

from microzone.ground.observed_errors import PROFILE_ERRORS
from microzone.ground.shallow_profiles import VS30_DEPTH_M, extrapolation_sd
from microzone.messages import Message
from microzone.site.layered import Profile, fundamental_peak, transfer_function, vs30_m_s
from microzone.site.spectra.band_means import axis_over
from microzone.sources.common.base import SiteValues
from microzone.sources.common.from_vs30 import INFERRED, add_vs30_values, vs30_reference
from microzone.sources.common.places import numbered, warn_if_rounded
from microzone.sources.common.reading import Reading
from microzone.sources.common.referencing import is_relative, rebase
from microzone.sources.common.rows import has_flag
from microzone.sources.common.spectral import Spectrum, with_spectral_values
from microzone.sources.profiles import boring_tables, layer_tables
from microzone.sources.profiles.boring_files import boring_sites
from microzone.sources.profiles.borings import with_profiles
from microzone.sources.profiles.common_base import on_one_base
from microzone.sources.profiles.files import profile_files
from microzone.sources.profiles.settings import ProfileSettings

_SPECTRUM_KEYS = {"band_hz", "band_constant", "arias_band_hz", "arias_fit"}


def read(settings: ProfileSettings, reading: Reading) -> SiteValues:
    sites = _sites(settings, reading)
    _add_vs30(sites, reading)
    estimated = bool(has_flag(sites, "from-n-values").any())
    method = settings.increment_from or ("vs30" if estimated else "spectrum")
    declared = vs30_reference(reading) if method == "vs30" else settings.reference
    profiles = dict(zip(sites["site"], sites["profile"], strict=True))
    reference, based = on_one_base(profiles, sites, declared, method, reading)
    spectra = _spectra(based, settings)
    sites = with_spectral_values(sites, spectra, settings, reading)
    if estimated:
        _use_fundamental_peaks(sites, spectra, settings)
    # A period is a travel time, like Vs30, and is as uncertain.
    sites[["period_sd", "period_shared_sd"]] = sites[["vs30_sd", "vs30_shared_sd"]]
    proxies = {"vs30", "period", "peak_amplification"} if estimated else set()
    if method == "vs30":
        reading.details["increment_from"] = method
        add_vs30_values(sites, reading)
        for key in sorted(_SPECTRUM_KEYS & settings.model_fields_set):
            reading.warn(Message("profiles.not_with_vs30", name=key))
    else:
        _add_observed_errors(sites)
    sites = reading.placed(sites)
    if settings.reference is not None and is_relative(settings.reference):
        reference = settings.reference
        rebase(sites, reference, reading)
    warn_if_rounded(sites, reading)
    return reading.result(
        sites,
        reference,
        curves={site: spectrum.curve for site, spectrum in spectra.items()},
        logs=dict(sites.reindex(columns=["site", "log"]).dropna().to_numpy()),
        proxies=frozenset(proxies | INFERRED if estimated or method == "vs30" else proxies),
        origin="ground-model",
    )


def _sites(settings: ProfileSettings, reading: Reading) -> pd.DataFrame:
    """A row per site, with its `profile`, the `depth_m` to which that is known, and a boring's `log`."""
    files = profile_files(reading)
    layers = [layer_tables.model_rows(models, *file, reading) for file, models in files.models.items()]
    tests = []
    for table in map(reading.table, files.tables):
        if boring_tables.has_n_values(table, reading):
            tests.append(boring_tables.n_value_rows(table, reading))
        else:
            layers.append(layer_tables.layer_rows(table, reading))
    borings = [boring_sites(files.borings, reading)] if files.borings else []
    borings += [boring_tables.logs_of_rows(pd.concat(tests), reading)] if tests else []
    parts = [with_profiles(pd.concat(borings, ignore_index=True), settings, reading)] if borings else []
    parts += [layer_tables.profiles_of_rows(pd.concat(layers), settings, reading)] if layers else []
    sites = pd.concat(parts or [pd.DataFrame()], ignore_index=True)
    reading.require(sites)
    return numbered(sites, sites.groupby("site").cumcount(), reading)


def _add_vs30(sites: pd.DataFrame, reading: Reading) -> None:
    sites["vs30_m_s"] = [vs30_m_s(profile) for profile in sites["profile"]]
    reading.flag(sites, sites["depth_m"] < VS30_DEPTH_M, "under-30-m")
    # A half-space with no thickness is the user's word for the ground below, not an extrapolation.
    unknown = sites["depth_m"].map(extrapolation_sd) * [p.thickness_m[-1] > 0 for p in sites["profile"]]
    own = sites.reindex(columns=["vs30_sd", "vs30_shared_sd"]).fillna(0)
    stated = np.hypot(own["vs30_sd"], unknown).any() or np.nan
    sites["vs30_sd"] = np.hypot(own["vs30_sd"], unknown) * stated
    sites["vs30_shared_sd"] = own["vs30_shared_sd"] * stated


def _spectra(profiles: dict[str, Profile], settings: ProfileSettings) -> dict[str, Spectrum]:
    axis = axis_over(settings.band_hz, settings.arias_band_hz, settings.peak_band_hz)
    return {
        site: Spectrum(axis, transfer_function(profile, axis, settings.q_exponent))
        for site, profile in profiles.items()
    }


def _use_fundamental_peaks(
    sites: pd.DataFrame, spectra: dict[str, Spectrum], settings: ProfileSettings
) -> None:
    """In place. The scatter of N-values from metre to metre makes high overtones that the ground has not."""
    low, high = settings.peak_band_hz
    peaks = {}
    for row, site in sites["site"][sites["period_s"].notna()].items():
        frequency_hz, gain = spectra[site].frequency_hz, spectra[site].amplification
        if (peak := fundamental_peak(gain)) is not None and low <= frequency_hz[peak] <= high:
            peaks[row] = {"period_s": 1 / frequency_hz[peak], "peak_amplification": gain[peak]}
    sites.update(pd.DataFrame.from_dict(peaks, "index"))


def _add_observed_errors(sites: pd.DataFrame) -> None:
    """In place. A value that has an error already has it from the region's own fit, which is kept."""
    base_error = sites.reindex(columns=["base_error"])["base_error"].fillna(0)
    for layer, error in PROFILE_ERRORS.items():
        own = sites[f"{layer}_sd"]
        sites[f"{layer}_shared_sd"] = np.where(own.isna(), error.shared, np.nan)
        sites[f"{layer}_sd"] = np.hypot(own.fillna(error.whole), base_error)
