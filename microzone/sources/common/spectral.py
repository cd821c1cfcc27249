"""From a site's spectrum to its values, for the kinds that have or make one."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat

from microzone.errors import ValidityWarning
from microzone.messages import Message
from microzone.settings import Settings
from microzone.site.spectra.band_means import (
    ARIAS_BAND_HZ,
    INTENSITY_BAND_HZ,
    Band,
    arias_amplification,
    band_mean,
    calibrated_arias,
    highest_peak,
    intensity_increment,
)
from microzone.sources.common.base import Curve, SourceSettings
from microzone.sources.common.reading import Reading

# With more of a band interpolated than this, its mean would be mostly guesswork.
_MOST_BRIDGED = 1 / 3


def _rising(band_hz: Band) -> Band:
    if not 0.001 <= band_hz[0] < band_hz[1] <= 1000:
        raise ValueError("Give the band as [low, high] in Hz, with the low end above zero")
    return band_hz


BandSetting = Annotated[Band, AfterValidator(_rising)]
Constant = Annotated[float, Field(ge=-3, le=3)]


class AriasFit(Settings):
    """A region's own log F = intercept + slope · log I_g, with the scatter about it."""

    slope: PositiveFloat = Field(le=5)
    intercept: Constant
    sd: NonNegativeFloat | None = None


class SpectralSettings(SourceSettings):
    band_hz: BandSetting = INTENSITY_BAND_HZ
    band_constant: Constant = 0.0
    arias_band_hz: BandSetting = ARIAS_BAND_HZ
    arias_fit: AriasFit | None = None
    peak_band_hz: BandSetting = (0.1, 20.0)


@dataclass(frozen=True)
class Spectrum:
    frequency_hz: np.ndarray
    amplification: np.ndarray
    log_sd: np.ndarray | None = None
    bridged: np.ndarray | None = None
    """True where the file has no value, and the one here is interpolated."""

    @property
    def curve(self) -> Curve:
        factor = None if self.log_sd is None else 10**self.log_sd
        edges = () if factor is None else (self.amplification / factor, self.amplification * factor)
        return Curve("amplification", self.frequency_hz, self.amplification, *edges)

    def is_whole(self, band_hz: Band) -> bool:
        return self.bridged is None or band_mean(self.frequency_hz, self.bridged, band_hz) <= _MOST_BRIDGED


def with_spectral_values(
    sites: pd.DataFrame, spectra: Mapping[str, Spectrum], settings: SpectralSettings, reading: Reading
) -> pd.DataFrame:
    """The sites with the values of their spectra. What a spectrum cannot give is NaN, with a notice."""
    has_spectrum = sites["site"].isin(spectra)
    means = _band_means(spectra, settings)
    values = [
        means[site] | _peak(spectra[site], settings) if site in spectra else {} for site in sites["site"]
    ]
    columns = ["increment", "increment_sd", "arias_amplification", "arias_amplification_sd", "period_s"]
    columns += ["peak_amplification", "peak_amplification_sd"]
    sites = sites.join(pd.DataFrame(values, index=sites.index, columns=columns, dtype=float))
    for column, key, flag, text in (
        ("increment", "band_hz", "short-band", "hv.short_band"),
        ("arias_amplification", "arias_band_hz", "short-arias-band", "hv.short_arias_band"),
    ):
        short = has_spectrum & sites[column].isna()
        if short.any():
            band = "{:g}–{:g} Hz".format(*getattr(settings, key))
            reach = np.median([spectra[site].frequency_hz[[0, -1]] for site in sites["site"][short]], axis=0)
            reading.flag(sites, short, flag, Message(text, span="{:.3g}–{:.3g} Hz".format(*reach), band=band))
    reading.flag(sites, has_spectrum & sites["period_s"].isna(), "no-peak")
    apply_calibration(sites, settings, reading)
    return sites


def _band_means(spectra: Mapping[str, Spectrum], settings: SpectralSettings) -> dict[str, dict[str, float]]:
    """Spectra on one axis are taken together."""
    values: dict[str, dict[str, float]] = {site: {} for site in spectra}
    for name, formula, band, power in (
        ("increment", intensity_increment, settings.band_hz, 1),
        ("arias_amplification", arias_amplification, settings.arias_band_hz, 2),
    ):
        by_axis = defaultdict(list)
        for site, spectrum in spectra.items():
            if spectrum.is_whole(band):
                by_axis[spectrum.frequency_hz.tobytes()].append(site)
        for sites in by_axis.values():
            frequency, gains = (
                spectra[sites[0]].frequency_hz,
                np.array([spectra[s].amplification for s in sites]),
            )
            for site, gain, value in zip(sites, gains, formula(frequency, gains, band), strict=True):
                values[site][name] = value
                if (log_sd := spectra[site].log_sd) is not None:
                    # The same records err alike at neighbouring frequencies, so the band keeps that error.
                    weighted, total = band_mean(frequency, [gain**power * log_sd, gain**power], band)
                    values[site][f"{name}_sd"] = 2 * weighted / total
    return values


def _peak(spectrum: Spectrum, settings: SpectralSettings) -> dict[str, float]:
    frequency, gain, log_sd = spectrum.frequency_hz, spectrum.amplification, spectrum.log_sd
    values: dict[str, float] = {}
    peak = highest_peak(frequency, gain, settings.peak_band_hz)
    low, high = settings.peak_band_hz
    if peak is not None:
        values |= {"period_s": 1 / frequency[peak], "peak_amplification": gain[peak]}
        values["peak_amplification_sd"] = np.nan if log_sd is None else log_sd[peak]
    elif (searched := gain[(frequency >= low) & (frequency <= high)]).size:
        values["peak_amplification"] = searched.max()
    return values


def apply_calibration(sites: pd.DataFrame, settings: SpectralSettings, reading: Reading) -> None:
    """Apply a region's own constant and fit to the band means, in place, and record what was used."""
    reading.details |= {"band_hz": list(settings.band_hz), "arias_band_hz": list(settings.arias_band_hz)}
    if settings.band_constant:
        sites["increment"] += settings.band_constant
        reading.details["band_constant"] = settings.band_constant
    if fit := settings.arias_fit:
        sites["arias_amplification"] = calibrated_arias(
            sites["arias_amplification"], fit.slope, fit.intercept
        )
        for column in {"arias_amplification_sd", "arias_amplification_shared_sd"} & set(sites):
            sites[column] *= fit.slope
        if fit.sd is not None:
            sites["arias_amplification_sd"] = np.hypot(sites["arias_amplification_sd"].fillna(0), fit.sd)
        reading.details["arias_fit"] = fit.model_dump()
    if settings.band_hz != INTENSITY_BAND_HZ and sites["increment"].notna().any():
        band = "{:g}–{:g} Hz".format(*settings.band_hz)
        reading.warn(Message("hv.other_band", band=band), ValidityWarning)
