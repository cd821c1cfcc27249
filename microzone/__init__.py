"""Seismic microzonation maps from a city's field data.

The names in `__all__` are the public API, and docs/functions.md lists them. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from microzone.errors import (
    DataWarning,
    FitWarning,
    InputError,
    MicrozoneError,
    MicrozoneWarning,
    ValidityWarning,
)
from microzone.version import __version__

if TYPE_CHECKING:
    from microzone.api.fits import bands, calibrate, highcut
    from microzone.api.kriging import KrigedField, krige
    from microzone.api.layered import TransferFunction, transfer_function, vs30
    from microzone.api.maps import build, check, site_values
    from microzone.api.record import Record
    from microzone.api.records import hv, hv_curve, measure, read_records
    from microzone.api.simulation import Simulation, simulate
    from microzone.api.site_spectra import invert, observed, ratios
    from microzone.api.stored import read_result
    from microzone.geostat.scores import Scores
    from microzone.motion.arias import arias_intensity
    from microzone.motion.intensity import (
        intensity_class,
        intensity_from_pga,
        intensity_from_pgv,
        intensity_from_response,
        jma_intensity,
        reported_intensity,
    )
    from microzone.motion.response import response_spectrum
    from microzone.records.output.analysis import Analysis
    from microzone.records.output.hv_curves import HvCurve
    from microzone.result import Fit, Layer, Result
    from microzone.site.spectra.band_means import arias_amplification, intensity_increment

__all__ = [
    "Analysis",
    "DataWarning",
    "Fit",
    "FitWarning",
    "HvCurve",
    "InputError",
    "KrigedField",
    "Layer",
    "MicrozoneError",
    "MicrozoneWarning",
    "Record",
    "Result",
    "Scores",
    "Simulation",
    "TransferFunction",
    "ValidityWarning",
    "__version__",
    "arias_amplification",
    "arias_intensity",
    "bands",
    "build",
    "calibrate",
    "check",
    "highcut",
    "hv",
    "hv_curve",
    "intensity_class",
    "intensity_from_pga",
    "intensity_from_pgv",
    "intensity_from_response",
    "intensity_increment",
    "invert",
    "jma_intensity",
    "krige",
    "measure",
    "observed",
    "ratios",
    "read_records",
    "read_result",
    "reported_intensity",
    "response_spectrum",
    "simulate",
    "site_values",
    "transfer_function",
    "vs30",
]

_HOMES = {
    "api.fits": "bands calibrate highcut",
    "api.kriging": "KrigedField krige",
    "api.layered": "TransferFunction transfer_function vs30",
    "api.maps": "build check site_values",
    "api.record": "Record",
    "api.records": "hv hv_curve measure read_records",
    "api.simulation": "Simulation simulate",
    "api.site_spectra": "invert observed ratios",
    "api.stored": "read_result",
    "geostat.scores": "Scores",
    "motion.arias": "arias_intensity",
    "motion.intensity": "intensity_class jma_intensity reported_intensity"
    " intensity_from_pga intensity_from_pgv intensity_from_response",
    "motion.response": "response_spectrum",
    "records.output.analysis": "Analysis",
    "records.output.hv_curves": "HvCurve",
    "result": "Fit Layer Result",
    "site.spectra.band_means": "arias_amplification intensity_increment",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line starts without the scientific stack.
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"microzone.{home}"), name)
    raise AttributeError(f"module 'microzone' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
