"""Reading records, and the numbers of each: intensity and peaks, or the H/V curve."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from microzone import arrays
from microzone.api.inputs import RecordOptions, Records, analysed, record_inputs
from microzone.api.notices import for_python, warn
from microzone.api.record import Record
from microzone.errors import InputError, InputErrors, naming
from microzone.progress import silent
from microzone.records.commands import hv as hv_command
from microzone.records.commands import measure as measure_command
from microzone.records.inputs.collection import find_earthquake_records, find_records, placed
from microzone.records.notices import flag_notices, skipped_notices
from microzone.records.output.analysis import Analysis
from microzone.records.output.hv_curves import HvCurve
from microzone.site.hv.curve import from_preset


@for_python
def read_records(records: Records, **options: Unpack[RecordOptions]) -> list[Record]:
    """The three-component records in files, folders, archives, ObsPy streams or arrays.

    The format is told from the content. A file that cannot be used gives a `DataWarning`, and the rest are
    read. Every other function on records takes these records, or the same arguments as this one.

    Parameters
    ----------
    records : path, ObsPy stream, array or DataFrame, or a list of them
        An array has a row for each of north, east and up, and a DataFrame a column.
    **options
        The keywords below, which supply what the records do not say.
    stations : path or ObsPy inventory, or a list of them
        The responses, positions and orientations of records in counts.
    events : path or DataFrame
        `event`, `lon`, `lat`, `depth_km`, `magnitude` and `time`.
    sites : path or DataFrame
        Positions by `site` or by `file`, which outrank the headers'.
    crs, encoding : str
        Of the positions in `sites`, and of the tables' text.
    unit : str
        Of samples that are ground motion and do not say so, such as "gal" or "m/s".
    rate_hz, dt_s : float
        Samples a second, or the time between them in seconds, of arrays and of plain columns with no times.
    channels : str
        The order of unnamed components, such as "ZNE".
    borehole : bool
        Whether to keep sensors below the surface.
    progress : callable
        Called with a stage's name, the steps done and the steps in all.
    scheduler : str
        For the functions that return an `Analysis`, the address of a Dask cluster.

    References
    ----------
    The formats are listed in the manual's page on records.

    Examples
    --------
    >>> pulse = np.sin(np.arange(1000) / 5) * np.hanning(1000) ** 4
    >>> (record,) = microzone.read_records([pulse, pulse, pulse / 2], rate_hz=100, unit="m/s2")
    >>> record.acceleration_gal.shape, record.dt_s, round(record.acceleration_gal.max())
    ((3, 1000), 0.01, 99)
    """
    inputs = record_inputs(records, options, without=["scheduler"])
    found = find_records(inputs, options.get("progress") or silent)
    as_read = {id(entry.components): entry for entry in found.entries}
    named = find_earthquake_records(replace(inputs, paths=found.entries, stations=None))
    if not named.entries:
        raise InputErrors([*found.failed, *named.failed])
    warn(dict.fromkeys([*found.notices, *named.notices, *skipped_notices([*found.failed, *named.failed])]))
    return [Record(entry, as_read[id(entry.components)], inputs) for entry in named.entries]


@for_python
def measure(
    records: Records,
    *,
    periods_s: Sequence[float] = (),
    damping: float = 0.05,
    **options: Unpack[RecordOptions],
) -> Analysis:
    """JMA intensity, PGA, PGV and Arias intensity of each station in each earthquake.

    Its table is what the source kind `intensities` reads.

    Parameters
    ----------
    records, **options
        As for `read_records`.
    periods_s : list of float
        Periods in seconds at which to add the pseudo-spectral acceleration in gal.
    damping : float
        Of that response, as a fraction of critical.

    References
    ----------
    Those of `jma_intensity`, `arias_intensity` and `response_spectrum`.

    Examples
    --------
    Ten times the motion is two more in intensity.

    >>> motion = np.random.default_rng(0).normal(size=(3, 1000)) * np.hanning(1000) ** 4
    >>> table = microzone.measure([motion, 10 * motion], rate_hz=100, unit="gal").table
    >>> round(float(table["intensity"].diff()[1]), 4)
    2.0
    """
    inputs, periods = record_inputs(records, options), arrays.numbers(periods_s, "periods_s").ravel().tolist()
    return analysed(options, measure_command.measure, inputs, periods_s=periods, damping=damping)


@for_python
def hv_curve(
    record: Records,
    dt_s: float | None = None,
    *,
    preset: str = "sesame",
    window_s: float | None = None,
    smoothing: float | None = None,
    horizontal: str | None = None,
    band_hz: tuple[float, float] | None = None,
    transient_limit: float | None = None,
    pick_hz: float | None = None,
    **options: Any,
) -> HvCurve:
    """The horizontal-to-vertical spectral ratio of one microtremor record, with its peak.

    Parameters
    ----------
    record, **options
        As for `read_records`. The samples may be in any unit, and NaN marks a gap.
    dt_s : float
        The time between an array's samples in seconds, unless `rate_hz` is given.
    preset : "sesame" or "toshinawa"
        It sets the five below, unless they are given. The defaults are those of "sesame".
    window_s : float
        The windows' length in seconds: 60, or 30 or 20 for a short record.
    smoothing : float
        Konno and Ohmachi's b: 40.
    horizontal : "squared-average", "geometric-mean" or "major-axis"
        How the two horizontals are merged.
    band_hz : (float, float)
        Where to look for the peak: 0.2 to 20 Hz.
    transient_limit : float
        A window is rejected if a second of it is this many times the median level: 6.
    pick_hz : float
        Take the summit near this frequency in Hz, in place of the highest.

    References
    ----------
    SESAME (2004), "Guidelines for the implementation of the H/V spectral ratio technique on ambient
    vibrations". Toshinawa, Nishida, Midorikawa and Abe, "Comparison between spectral characteristics
    evaluated from strong motions and microtremors at strong-motion sites in Yokohama".

    Examples
    --------
    Noise whose horizontals are amplified five times near 2 Hz.

    >>> spectra = np.fft.rfft(np.random.default_rng(0).normal(size=(3, 90_000)))
    >>> spectra[:2] *= 1 + 4 * np.exp(-(((np.fft.rfftfreq(90_000, 0.02) - 2) / 0.5) ** 2))
    >>> curve = microzone.hv_curve(np.fft.irfft(spectra), 0.02)
    >>> round(curve.f0_hz, 1), round(curve.a0), curve.reliable
    (2.0, 5, True)
    """
    inputs = record_inputs(
        record, {**options, "dt_s": dt_s}, without=["events", "sites", "crs", "encoding", "scheduler"]
    )
    changes = {"window_s": window_s, "smoothing": smoothing, "horizontal": horizontal, "band_hz": band_hz}
    processing = from_preset(preset, **changes, transient_limit=transient_limit)
    found = find_records(inputs, options.get("progress") or silent)
    entry, *others = found.entries
    if others:
        raise InputError(
            f"There are {len(found.entries)} records", "Give one, or use `microzone.hv` for a survey."
        )
    named = (
        record.entry
        if isinstance(record, Record)
        else placed(replace(entry, site=entry.site or entry.source.stem), None)
    )
    with naming(entry.name):
        curve = HvCurve(named, *hv_command.read_point(processing, pick_hz, entry, entry.read()), processing)
    warn([*found.notices, *skipped_notices(found.failed), *flag_notices([(curve.site, curve.flags)])])
    return curve


@for_python
def hv(
    records: Records,
    *,
    preset: str = "sesame",
    window_s: float | None = None,
    smoothing: float | None = None,
    horizontal: str | None = None,
    band_hz: tuple[float, float] | None = None,
    transient_limit: float | None = None,
    **options: Unpack[RecordOptions],
) -> Analysis:
    """The H/V peak and SESAME results of every point of a survey, and in `curves` each point's `HvCurve`.

    Its table is what the source kind `hv` reads.

    Parameters
    ----------
    records, **options
        As for `read_records`. A column `pick_hz` in `sites` chooses peaks.
    preset, window_s, smoothing, horizontal, band_hz, transient_limit
        As for `hv_curve`.

    References
    ----------
    Those of `hv_curve`.

    Examples
    --------
    White noise has no peak.

    >>> noise = np.random.default_rng(0).normal(size=(3, 90_000))
    >>> microzone.hv(noise, rate_hz=50).table["flags"].tolist()
    ['no-peak']
    """
    inputs = record_inputs(records, options, without=["events", "unit"])
    changes = {"window_s": window_s, "smoothing": smoothing, "horizontal": horizontal, "band_hz": band_hz}
    processing = from_preset(preset, **changes, transient_limit=transient_limit)
    return analysed(options, hv_command.hv, inputs, processing)
