"""Site spectra and observed increments from earthquake records."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from microzone import arrays
from microzone.api.inputs import RecordOptions, Records, TableLike, analysed, record_inputs, table_path
from microzone.api.notices import for_python
from microzone.records.commands import invert as invert_command
from microzone.records.commands import observed as observed_command
from microzone.records.commands import ratios as ratios_command
from microzone.records.inputs.shaking import EarthquakeSurvey
from microzone.records.output.analysis import Analysis
from microzone.site.spectra.record_spectra import SpectrumProcessing


@for_python
def ratios(
    records: Records,
    *,
    reference: str | Sequence[str],
    picks: TableLike | None = None,
    q: tuple[float, float] | None = None,
    band_hz: tuple[float, float] = (0.2, 20),
    window_s: float = 20.48,
    smoothing: float = 20,
    min_snr: float = 3,
    min_events: int = 2,
    max_pga_gal: float = 200,
    **options: Unpack[RecordOptions],
) -> Analysis:
    """Site spectra as ratios to reference stations, for a city that is far from its earthquakes.

    Its table is what the source kind `spectra` reads. `tables["records"]` says why any record was left out.

    Parameters
    ----------
    records, **options
        As for `read_records`.
    reference : str or list of str
        The codes of stations on firm ground.
    picks : path or DataFrame
        `event`, `site`, `phase` and `time`. Other onsets are found from the waveforms.
    q : (float, float)
        Q0 and n of Q = Q0 fⁿ, to correct for unequal distances.
    band_hz : (float, float)
        The spectra's frequencies in Hz.
    window_s : float
        The length of the S window in seconds.
    smoothing : float
        Konno and Ohmachi's b.
    min_snr : float
        The least ratio of signal to noise at a frequency. 0 screens nothing.
    min_events : int
        The fewest earthquakes behind a value.
    max_pga_gal : float
        Stronger records are left out, as soil may yield.

    References
    ----------
    Toshinawa, Nishida, Midorikawa and Abe, "Comparison between spectral characteristics evaluated from
    strong motions and microtremors at strong-motion sites in Yokohama", Eq. 1.

    Examples
    --------
    >>> sites = pd.DataFrame({"site": ["A", "B"], "lon": [135.0, 135.01], "lat": [35.0, 35.0]})
    >>> quakes = microzone.simulate(magnitude=6, lon=135, lat=35.5, sites=sites, count=3)
    >>> table = microzone.ratios(quakes, reference="A", window_s=5, min_snr=0).table
    >>> table.groupby("site")["amplification"].median().round().to_dict()
    {'A': 1.0, 'B': 1.0}
    """
    survey = _survey(records, options, picks, reference, max_pga_gal)
    band, q = arrays.pair(band_hz, "band_hz"), arrays.pair_or_none(q, "q")
    processing = SpectrumProcessing(band, window_s, major_axis=True, smoothing=smoothing, min_snr=min_snr)
    return analysed(options, ratios_command.ratios, survey, processing, q=q, min_events=min_events)


@for_python
def invert(
    records: Records,
    *,
    reference: str | Sequence[str] = (),
    reference_spectra: TableLike | None = None,
    picks: TableLike | None = None,
    q: tuple[float, float] | None = None,
    spreading: float = 1,
    band_hz: tuple[float, float] = (0.2, 20),
    window_s: float | None = None,
    smoothing: float = 40,
    parzen_hz: float | None = None,
    min_snr: float = 3,
    min_events: int = 2,
    max_pga_gal: float = 200,
    **options: Unpack[RecordOptions],
) -> Analysis:
    """Site spectra, separated from the sources and the path, from the records of several earthquakes.

    Its table is what the source kind `spectra` reads. `tables` has `q`, `sources` (in gal·s) and `records`.

    Parameters
    ----------
    records, **options
        As for `read_records`.
    reference : str or list of str
        The codes of stations on firm ground. With none, values are against the mean of all stations.
    reference_spectra : path or DataFrame
        The reference stations' own amplification, in place of 1.
    q : (float, float)
        Q0 and n of Q = Q0 fⁿ, which is then not solved for.
    spreading : float
        Amplitude spreads as distance to minus this power.
    window_s : float
        The length of the S window in seconds. By default 5, 10 or 15, by magnitude.
    parzen_hz : float
        Smooth with a Parzen window of this width in Hz instead.
    picks, band_hz, smoothing, min_snr, min_events, max_pga_gal
        As for `ratios`.

    References
    ----------
    Nishikawa, Noguchi, Ikemoto and Miyajima, "Relationship between site amplification factors for Arias
    intensity and site effects".

    Examples
    --------
    Both stations stand on bedrock, so neither amplifies.

    >>> sites = pd.DataFrame({"site": ["near", "far"], "lon": [135.0, 135.0], "lat": [35.3, 35.25]})
    >>> quakes = microzone.simulate(magnitude=5, lon=135, lat=35.5, sites=sites, count=3)
    >>> table = microzone.invert(quakes, reference="near", q=(63.8, 1), min_snr=0).table
    >>> table.groupby("site")["amplification"].median().round().to_dict()
    {'far': 1.0, 'near': 1.0}
    """
    survey = _survey(records, options, picks, reference, max_pga_gal)
    band, q = arrays.pair(band_hz, "band_hz"), arrays.pair_or_none(q, "q")
    processing = SpectrumProcessing(band, window_s, smoothing=smoothing, parzen_hz=parzen_hz, min_snr=min_snr)
    given = table_path(reference_spectra, "reference_spectra")
    keys = {"q": q, "spreading": spreading, "min_events": min_events, "reference_spectra": given}
    return analysed(options, invert_command.invert, survey, processing, **keys)


@for_python
def observed(
    records: Records,
    *,
    reference: str | Sequence[str] = (),
    picks: TableLike | None = None,
    method: int = 1,
    q: tuple[float, float] | None = None,
    min_snr: float = 3,
    min_events: int = 1,
    min_pga_gal: float = 1,
    max_pga_gal: float = 200,
    **options: Unpack[RecordOptions],
) -> Analysis:
    """Each station's observed intensity increment and Arias amplification.

    Its table is what the source kind `increments` reads. `tables["records"]` has each record's values.

    Parameters
    ----------
    records, **options
        As for `read_records`.
    method : 1 or 2
        1 fits the decay of intensity with distance. 2 corrects each waveform for its path.
    q : (float, float)
        For method 2, Q0 and n of Q = Q0 fⁿ. By default Kinki's 63.8 f.
    min_pga_gal : float
        The weakest record that counts for the Arias amplification, in gal.
    reference, picks, min_snr, min_events, max_pga_gal
        As for `invert`.

    References
    ----------
    Tsurugi, Sawada, Miyajima and Kitaura, "A method to estimate site effects on seismic intensity based on
    amplification spectra", section 5. The Arias amplification follows the paper of `invert`.

    Examples
    --------
    Both stations stand on bedrock, so neither has an increment.

    >>> sites = pd.DataFrame({"site": ["near", "far"], "lon": [135.0, 135.0], "lat": [35.3, 35.25]})
    >>> quakes = microzone.simulate(magnitude=5.5, lon=135, lat=35.5, sites=sites, count=3)
    >>> table = microzone.observed(quakes, reference="near", method=2, min_snr=0).table
    >>> bool(table["increment"].abs().max() < 0.3)
    True
    """
    survey = _survey(records, options, picks, reference, max_pga_gal)
    keys = {"method": method, "min_snr": min_snr, "min_pga_gal": min_pga_gal, "min_events": min_events}
    return analysed(options, observed_command.observed, survey, q=arrays.pair_or_none(q, "q"), **keys)


def _survey(
    records: Records, options: Mapping[str, Any], picks: TableLike | None, reference: Any, max_pga_gal: float
) -> EarthquakeSurvey:
    codes = [str(reference)] if isinstance(reference, str | int) else list(map(str, reference))
    return EarthquakeSurvey(record_inputs(records, options), table_path(picks, "picks"), codes, max_pga_gal)
