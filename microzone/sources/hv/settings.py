"""The keys of the kind `hv`."""

from typing import Literal

from pydantic import Field

from microzone.reference import UNSTATED, Reference
from microzone.settings import InputPath
from microzone.site.hv import toshinawa
from microzone.site.hv.heights import Horizontal
from microzone.site.spectra.band_means import Band
from microzone.sources.common.referencing import is_relative
from microzone.sources.common.spectral import SpectralSettings

_PUBLISHED_GROUND = Reference("velocity", vs_m_s=toshinawa.REFERENCE_M_S)
# From kilometres of sediment to a metre of soil. A number outside is no ground's resonance.
_CREDIBLE_HZ = (0.01, 100.0)


class HvSettings(SpectralSettings):
    relation: Literal["local", "california", "one-layer"] = "local"
    horizontal: Horizontal | None = None
    peak_ratio: float = Field(default=toshinawa.PEAK_RATIO, ge=0.05, le=20)
    peak_ratio_sd: float = Field(default=toshinawa.PEAK_RATIO_SD, ge=0, le=100)
    period_ratio: float = Field(default=1.0, ge=0.2, le=5)
    curves: InputPath | None = None

    @property
    def has_own_ratio(self) -> bool:
        return self.peak_ratio != toshinawa.PEAK_RATIO

    @property
    def own_ground(self) -> Reference:
        """A city's own ratio is against the ground of the spectra that it was fitted to."""
        return UNSTATED if self.has_own_ratio else _PUBLISHED_GROUND

    @property
    def needs_converting(self) -> bool:
        """Whether `reference` is a particular ground other than the one that the peak ratio is for."""
        return not (
            self.has_own_ratio or self.reference in (None, _PUBLISHED_GROUND) or is_relative(self.reference)
        )

    @property
    def bands_hz(self) -> dict[str, Band]:
        """The band of each layer that a relation gives."""
        return {"increment": self.band_hz, "arias_amplification": self.arias_band_hz}

    def accepts(self, f0_hz: float) -> bool:
        """A peak that the analyst picked stands, unless the user has asked for a band."""
        low, high = self.peak_band_hz if "peak_band_hz" in self.model_fields_set else _CREDIBLE_HZ
        return low <= f0_hz <= high
