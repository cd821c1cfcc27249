"""A region's own coefficients, frequency band and high-cut filter."""

from typing import Any, Literal, Unpack

import pandas as pd

from microzone import arrays
from microzone.api.inputs import (
    RecordOptions,
    Records,
    SourceLike,
    TableLike,
    analysed,
    record_inputs,
    source_keys,
    table_path,
)
from microzone.api.notices import for_python
from microzone.errors import InputError
from microzone.progress import Progress, silent
from microzone.records.commands import bands as bands_command
from microzone.records.commands import calibrate as calibrate_command
from microzone.records.commands import highcut as highcut_command
from microzone.records.output.analysis import Analysis


@for_python
def calibrate(
    spectra: SourceLike,
    *,
    observed: TableLike | None = None,
    hv: SourceLike | None = None,
    progress: Progress = silent,
) -> Analysis:
    """A region's own fit of the Arias amplification on I_g, and of site spectra's peaks on H/V peaks.

    Its table pairs the sites' values. `findings` gives the fits, and `project_keys()` the keys that use them.

    Parameters
    ----------
    spectra : path, DataFrame or dict
        Site spectra, or the keys of a source of the kind `spectra` or `profiles`.
    observed : path or DataFrame
        `site` and `arias_amplification`, a ratio.
    hv : path, DataFrame or dict
        H/V peaks at the same sites, or the keys of a source of the kind `hv`.
    progress : callable
        As for `read_records`.

    References
    ----------
    The papers of `invert` (section 6) and of `ratios` (Eq. 2).

    Examples
    --------
    Flat spectra of height G have I_g = G², and these sites are observed at twice that.

    >>> rows = [(f"S{gain}", hz, gain) for gain in range(2, 8) for hz in (0.1, 1, 5, 10, 30)]
    >>> spectra = pd.DataFrame(rows, columns=["site", "frequency_hz", "amplification"])
    >>> rows = [(f"S{gain}", 2 * gain**2) for gain in range(2, 8)]
    >>> seen = pd.DataFrame(rows, columns=["site", "arias_amplification"])
    >>> microzone.calibrate(spectra, observed=seen).findings[0]
    'log F = 1.00 log I_g +0.30 over 0.2-20 Hz: correlation 1.00, scatter 0.00, 6 sites.'
    """
    keys = {"observed": table_path(observed, "observed"), "hv": None if hv is None else _source(hv, "hv")}
    return analysed({"progress": progress}, calibrate_command.calibrate, _source(spectra, "spectra"), **keys)


@for_python
def bands(
    spectra: SourceLike,
    *,
    observed: TableLike | None = None,
    motions: Records = None,
    arias: bool = False,
    within_hz: tuple[float, float] | None = None,
    **options: Unpack[RecordOptions],
) -> Analysis:
    """The frequency bands of site spectra, ranked by how well their mean explains the sites' increments.

    Parameters
    ----------
    spectra : path, DataFrame or dict
        As for `calibrate`.
    observed : path or DataFrame
        `site`, `increment` and optionally `event`.
    motions, **options
        Instead, records to put through each spectrum, as for `read_records`.
    arias : bool
        Scan the lower limit of the band of the Arias amplification instead.
    within_hz : (float, float)
        The range in Hz. By default 0.4 to 10, or 0.2 to 20 with `arias`.

    References
    ----------
    Tsurugi, Sawada, Miyajima and Kitaura, "A method to estimate site effects on seismic intensity based on
    amplification spectra", Eqs. 7 to 11.

    Examples
    --------
    Increments that were made from the band of 1 to 3 Hz give that band back.

    >>> hz = np.geomspace(0.2, 20, 40)
    >>> gains = np.random.default_rng(0).uniform(1, 5, (8, 40))
    >>> rows = {"site": np.repeat(list("ABCDEFGH"), 40), "frequency_hz": np.tile(hz, 8)}
    >>> spectra = pd.DataFrame(rows | {"amplification": gains.ravel()})
    >>> seen = {"site": list("ABCDEFGH"), "increment": microzone.intensity_increment(hz, gains, (1, 3))}
    >>> best = microzone.bands(spectra, observed=pd.DataFrame(seen)).table.iloc[0]
    >>> float(best["low_hz"]), float(best["high_hz"])
    (1.0, 3.0)
    """
    if motions is None and (idle := set(options) - {"scheduler", "progress"}):
        raise InputError(f"`{min(idle)}` describes records", "Give `motions`, or leave it out.")
    unused = ("events", "sites", "crs", "encoding", "borehole")
    keys = {
        "motions": None if motions is None else record_inputs(motions, options, unused),
        "observed": table_path(observed, "observed"),
        "within_hz": arrays.pair_or_none(within_hz, "within_hz"),
    }
    return analysed(options, bands_command.bands, _source(spectra, "spectra"), arias=arias, **keys)


@for_python
def highcut(
    records: Records,
    *,
    shape: Literal["butterworth", "rational"] = "butterworth",
    band_hz: tuple[float, float] = (0.2, 20),
    free_level: bool = False,
    corner_hz: float | None = None,
    moment_nm: float | None = None,
    distance_km: float | None = None,
    q: tuple[float, float] | None = None,
    **options: Unpack[RecordOptions],
) -> Analysis:
    """The high-cut filter that fits a spectral ratio, or one earthquake's records on rock.

    Parameters
    ----------
    records, **options
        A path or DataFrame with `frequency_hz` and `ratio` or, with `corner_hz`, as for `read_records`.
    shape : "butterworth" or "rational"
        1/√(1 + (f/fmax)^2s), or 1/(1 + (f/fmax)^n).
    band_hz : (float, float)
        The frequencies to fit, in Hz.
    free_level : bool
        Also fit a constant factor, such as a site's.
    corner_hz : float
        The corner frequency of the records' ω² source, in Hz.
    moment_nm : float
        Its seismic moment in N m. Without it the level is fitted.
    distance_km : float
        The hypocentral distance, in place of the records' own.
    q : (float, float)
        Q0 and n of Q = Q0 fⁿ. By default Kinki's.

    References
    ----------
    Tsurugi, Kagawa, Okazaki, Hada and Irikura, "Study on a high-cut filter for strong ground motion
    prediction".

    Examples
    --------
    >>> hz = np.linspace(0.2, 20, 100)
    >>> ratio = pd.DataFrame({"frequency_hz": hz, "ratio": (1 + (hz / 6) ** 3.1) ** -0.5})
    >>> microzone.highcut(ratio).table[["fmax_hz", "exponent"]].round(2).values.tolist()
    [[6.0, 1.55]]
    """
    if shape not in ("butterworth", "rational"):
        raise InputError(f"{shape!r} is no shape", "Use butterworth or rational.")
    model = highcut_command.source_model(corner_hz, moment_nm, arrays.pair_or_none(q, "q"), distance_km)
    is_table = model is None and isinstance(records, pd.DataFrame)
    inputs = record_inputs(table_path(records, "ratios") if is_table else records, options)
    band = arrays.pair(band_hz, "band_hz")
    return analysed(options, highcut_command.highcut, inputs, shape, band, free_level, model)


def _source(source: SourceLike, kind: str) -> dict[str, Any]:
    keys = source_keys(source)
    path = table_path(keys.pop("data", keys.pop("path", None)), kind)
    return {"name": kind, "kind": kind, "path": path, **keys}
