"""One function's result is the next one's input."""

import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import microzone
from microzone.api.notices import with_keywords

pytestmark = pytest.mark.filterwarnings("ignore::microzone.MicrozoneWarning")

MOTION = np.random.default_rng(0).normal(0, 50, (3, 1000)) * np.hanning(1000) ** 4 * [[1], [1], [3]]


@pytest.fixture(scope="module")
def record():
    return microzone.read_records(MOTION, dt_s=0.02, unit="gal")[0]


def test_a_formula_takes_a_record_a_step_or_a_rate(record):
    gal = record.acceleration_gal
    assert record.rate_hz == 50
    assert microzone.jma_intensity(record) == microzone.jma_intensity([record])
    assert microzone.jma_intensity(record) == microzone.jma_intensity(gal, rate_hz=50)
    assert microzone.jma_intensity(record) == microzone.jma_intensity(gal, 0.02)
    assert microzone.arias_intensity(record) == microzone.arias_intensity(gal[:2], rate_hz=50)
    np.testing.assert_array_equal(
        microzone.response_spectrum(record, period_s=[0.3, 1]),
        microzone.response_spectrum(gal, 0.02, [0.3, 1]),
    )


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda record: microzone.jma_intensity(MOTION), "Give `dt_s` or `rate_hz`"),
        (lambda record: microzone.jma_intensity(MOTION, rate_hz=0.01), "`rate_hz` is 0.01"),
        (lambda record: microzone.jma_intensity(record, 0.01), "its own `dt_s` of 0.02"),
        (lambda record: microzone.jma_intensity([record, record]), "2 records"),
        (lambda record: microzone.response_spectrum(record, [0.3, 1]), "`period_s=`"),
        (lambda record: microzone.measure(MOTION, dt_s=0.02, rate_hz=100), "but `rate_hz` is 100"),
        (lambda record: microzone.measure(record, dt_s=0.02), "`dt_s` comes too late"),
        (lambda record: microzone.intensity_increment([1, 2]), "no `amplification`"),
        (lambda record: microzone.measure(MOTION, unit="gal"), "Give it with `rate_hz`"),
        (lambda record: microzone.read_records(MOTION, rate_hz=50)[0].acceleration_gal, "with `unit`"),
        (
            lambda record: microzone.simulate(magnitude=6, azimuth=3),
            "`azimuth` is the direction of `distance_km`",
        ),
        (lambda record: microzone.ratios(record, reference="A", max_pga_gal=0), "`max_pga_gal` must"),
    ],
)
def test_a_refusal_names_the_keyword(record, call, said):
    with pytest.raises(microzone.InputError, match=said) as refusal:
        call(record)
    assert "--" not in str(refusal.value)


def test_every_option_that_a_message_names_is_a_keyword():
    functions = [each for name in microzone.__all__ if inspect.isfunction(each := getattr(microzone, name))]
    documented = set(re.findall(r"\w+", " ".join(inspect.getdoc(each) for each in functions)))
    package = Path(microzone.__file__).parent
    folders = "records", "formats", "site", "sources", "messages/en"
    files = [
        file for each in folders for file in (package / each).rglob("*") if file.suffix in (".py", ".toml")
    ]
    flags = {
        flag for file in files for flag in re.findall(r"(?<=[ \"(])--[a-z][a-z-]*", file.read_text("utf-8"))
    }
    assert len(flags) > 20
    assert {with_keywords(flag).strip("`") for flag in flags - {"--set"}} - documented == set()


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("Set `sites` (--sites) to a table", "Set `sites` to a table"),
        ("Add --set lon=... --set lat=..., or --band.", "Add `lon=...` `lat=...`, or `band_hz`."),
        ("use `microzone build --kind hv` on a--b.csv", "use `microzone build --kind hv` on a--b.csv"),
    ],
)
def test_only_options_are_reworded(written, shown):
    assert with_keywords(written) == shown


def test_a_transfer_function_is_a_sites_spectrum():
    clay, sand = (microzone.transfer_function([25], [vs, 600]) for vs in (150, 400))
    assert microzone.intensity_increment(clay) == pytest.approx(clay.increment, abs=0.002)
    assert microzone.arias_amplification(clay) == pytest.approx(clay.arias_amplification, rel=0.01)
    values = microzone.site_values({"clay": clay, "sand": sand}).set_index("site")["increment"]
    assert values.to_dict() == pytest.approx({"clay": clay.increment, "sand": sand.increment}, abs=0.002)

    quake = {"magnitude": 5.5, "distance_km": 30}
    table = pd.DataFrame({"site": "site", "frequency_hz": clay.frequency_hz, "amplification": clay.amplitude})
    spelt_out = microzone.simulate(**quake, spectra=table, reference=600, origin="ground-model", rate_hz=50)
    pd.testing.assert_frame_equal(microzone.simulate(**quake, spectra=clay, dt_s=0.02).table, spelt_out.table)
    with pytest.raises(microzone.InputError, match="600 to 3000"):
        microzone.simulate(**quake, spectra={"a": clay, "b": microzone.transfer_function([25], [150, 3000])})


def test_an_analysis_is_a_source():
    frequency_hz, arrays = np.fft.rfftfreq(30_000, 0.02), []
    for seed, f0_hz in enumerate((1, 2, 4)):
        spectra = np.fft.rfft(np.random.default_rng(seed).normal(size=(3, 30_000)))
        spectra[:2] *= 1 + 4 * np.exp(-(((frequency_hz / f0_hz - 1) / 0.25) ** 2))
        arrays.append(np.fft.irfft(spectra))
    places = pd.DataFrame(
        {"site": ["array-1", "array-2", "array-3"], "lon": [4.3, 4.4, 4.35], "lat": [51, 51, 51.05]}
    )
    survey = microzone.hv(arrays, dt_s=0.02, sites=places)
    assert microzone.site_values(survey)["period_s"].tolist() == pytest.approx([1, 0.5, 0.25], rel=0.1)
    for source in (survey, {"name": "survey", "data": survey}):
        assert len(microzone.build({"sources": [source], "map": {"cell_m": 1000}}).sites) == 3

    axes = Figure().subplots()
    assert survey.plot("array-2", ax=axes) is axes and len(axes.figure.axes) == 1
    assert any(np.array_equal(line.get_ydata(), survey.curves[1].amplitude) for line in axes.lines)


def test_every_plot_takes_axes():
    classes = [each for name in microzone.__all__ if hasattr(each := getattr(microzone, name), "plot")]
    assert len(classes) >= 7 and all("ax" in inspect.signature(each.plot).parameters for each in classes)
