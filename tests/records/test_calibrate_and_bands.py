import io
import tomllib

import numpy as np
import pandas as pd
import pytest

from microzone.site.hv.one_layer import layer_spectrum
from microzone.site.spectra.band_means import arias_amplification, intensity_increment
from microzone.sources import read_source, source_settings

FREQUENCY = np.geomspace(0.1, 25, 300)
CODES = [f"{number:03d}" for number in range(1, 13)]
GAINS = layer_spectrum(FREQUENCY, np.geomspace(0.6, 8, 12)[:, None], 3 + np.arange(12)[:, None] % 5)


@pytest.fixture
def spectra(tmp_path):
    rows = {
        "site": np.repeat(CODES, 300),
        "frequency_hz": np.tile(FREQUENCY, 12),
        "amplification": GAINS.ravel(),
    }
    return written(tmp_path / "spectra.csv", rows)


def written(path, columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def with_keys(path, kind, keys_file):
    """The source as `build` reads it once the printed keys are pasted in."""
    keys = tomllib.loads(keys_file.read_text(encoding="utf-8"))
    return read_source(source_settings({"kind": kind, "path": path, **keys}), need_positions=False)


def test_the_fitted_arias_keys_reproduce_the_observed_amplifications(cli, spectra, tmp_path):
    truth = 1.5 * arias_amplification(FREQUENCY, GAINS) ** 0.8
    # A spreadsheet has dropped the codes' zeros.
    observed = written(tmp_path / "f.csv", {"site": [*range(1, 13), 99], "arias_amplification": [*truth, 2]})
    done = cli("calibrate", spectra, "--observed", observed, "-o", tmp_path / "c.csv", "--plots", tmp_path)
    assert "correlation 1.00" in done.err
    assert "(1): 99" in done.err
    assert (tmp_path / "calibration.png").exists()
    values = with_keys(spectra, "spectra", tmp_path / "c.keys.toml")
    assert values.sites["arias_amplification"].to_numpy() == pytest.approx(truth, rel=1e-3)


def test_no_fit_is_offered_for_unrelated_values(cli, spectra, tmp_path):
    falling = 1 / arias_amplification(FREQUENCY, GAINS)
    observed = written(tmp_path / "f.csv", {"site": CODES, "arias_amplification": falling})
    done = cli("calibrate", spectra, "--observed", observed)
    assert "no fit is offered" in done.err
    assert "arias_fit" not in done.err


def test_a_citys_own_ratios_turn_its_hv_peaks_into_the_spectras_peaks(cli, spectra, tmp_path):
    peak, period_s = GAINS.max(axis=1), 1 / FREQUENCY[GAINS.argmax(axis=1)]
    hv = written(tmp_path / "hv.csv", {"site": CODES, "f0_hz": 1.2 / period_s, "a0": peak / 0.6})
    assert cli("calibrate", spectra, "--hv", hv, "--reference", 1200, "-o", tmp_path / "c.csv").code == 0
    values = with_keys(hv, "hv", tmp_path / "c.keys.toml")
    assert values.reference.vs_m_s == 1200
    assert values.sites["peak_amplification"].to_numpy() == pytest.approx(peak, rel=1e-3)
    assert values.sites["period_s"].to_numpy() == pytest.approx(period_s, rel=1e-3)


def test_an_hv_table_with_its_own_headers_can_be_described(cli, spectra, tmp_path):
    hv = written(tmp_path / "hv.csv", {"site": CODES, "f0": 2.0, "top": GAINS.max(axis=1) * 2})
    done = cli("calibrate", spectra, "--hv", hv, "--hv-set", "columns.a0=top")
    assert "peak_ratio = 0.5" in done.err
    assert "period_ratio" not in done.err


def test_a_project_can_use_the_band_that_is_found(cli, spectra, tmp_path):
    truth = intensity_increment(FREQUENCY, GAINS, (1.5, 4.2))
    rows = {"event": np.repeat(["a", "b"], 12), "site": CODES * 2, "increment": [*truth, *truth - 1]}
    observed = written(tmp_path / "observed.csv", rows)
    assert (
        cli("bands", spectra, "--observed", observed, "-o", tmp_path / "b.csv", "--plots", tmp_path).code == 0
    )
    assert len(pd.read_csv(tmp_path / "b.csv")) == 4656
    assert (tmp_path / "bands.png").exists()
    values = with_keys(spectra, "spectra", tmp_path / "b.keys.toml")
    assert values.sites["increment"].to_numpy() == pytest.approx(truth)
    narrow = cli("bands", spectra, "--observed", observed, "--within", 1, 2)
    assert len(pd.read_csv(io.StringIO(narrow.out))) == 55


def test_the_published_band_stands_against_a_best_that_only_fits_the_noise(cli, spectra, tmp_path):
    noisy = intensity_increment(FREQUENCY, GAINS) + np.random.default_rng(1).normal(0, 0.1, 12)
    done = cli(
        "bands", spectra, "--observed", written(tmp_path / "o.csv", {"site": CODES, "increment": noisy})
    )
    assert "Best, 0.4-7.5" not in done.err
    assert "band_hz = [0.4, 7.5]" in done.err


def test_the_arias_scan_gives_its_band_and_fit(cli, spectra, tmp_path):
    truth = 2 * arias_amplification(FREQUENCY, GAINS, (1.3, 20))
    observed = written(tmp_path / "f.csv", {"site": CODES, "arias_amplification": truth})
    cli("bands", spectra, "--arias", "--observed", observed, "-o", tmp_path / "b.csv", "--plots", tmp_path)
    values = with_keys(spectra, "spectra", tmp_path / "b.keys.toml")
    assert values.details["arias_band_hz"] == [1.3, 20]
    assert values.sites["arias_amplification"].to_numpy() == pytest.approx(truth, rel=1e-3)


@pytest.mark.parametrize(
    ("rows", "options", "said"),
    [
        ({"site": CODES[:3], "increment": 0.5}, (), "Only 3 sites"),
        ({"site": CODES * 2, "increment": 0.5}, (), "row 14"),
        ({"site": CODES, "increment": 0.5}, ("--within", 0.05, 10), "--within"),
        ({"site": CODES, "increment": 0.5}, ("--arias",), "arias_amplification"),
        ({"site": CODES, "increment": 0.5}, ("--motions", "x"), "either"),
    ],
)
def test_bands_refuses_with_a_reason(cli, spectra, tmp_path, rows, options, said):
    done = cli("bands", spectra, "--observed", written(tmp_path / "o.csv", rows), *options)
    assert (done.code, done.out) == (2, "")
    assert said in done.err


@pytest.mark.slow
def test_tsurugis_numerical_experiment_on_the_bay_area_spectra(cli, shared, tmp_path):
    keys = ["stress_drop_mpa=10", "q0=63.8", "q_exponent=1", "high_cut={fmax_hz=10,exponent=4}"]
    keys += ["omega_square=false", "path_duration_s_km=0.05"]
    keys.append("fault={strike=0,length_km=20,width_km=20,top_km=0,moment_nm=7.6e18,asperities=[]}")
    settings = [word for key in keys for word in ("--set", key)]
    motions = tmp_path / "motions"
    assert (
        cli("simulate", "--magnitude", 6.5, *settings, "--distance-km", 20, "--count", 10, "-o", motions).code
        == 0
    )
    (motions / "bad.ASC").write_bytes(next(motions.rglob("*.ASC")).read_bytes()[:500])
    done = cli("bands", shared / "data/bay-area/site_spectra.csv", "--motions", motions)
    assert done.code == 2
    assert "bad.ASC" in done.err
    assert "195 sites, input motions: 10" in done.err
    ranks = pd.read_csv(io.StringIO(done.out)).set_index(["low_hz", "high_hz"])
    (low_hz, high_hz), published = ranks.index[0], ranks.loc[0.4, 7.5]
    # The paper's leading bands, on 19 other sites, begin at 0.4 to 0.7 Hz and end at 6 to 8 Hz.
    assert 0.4 <= low_hz <= 0.8
    assert 6 <= high_hz <= 8
    assert published["rank"] < 0.05 * 4656
    assert abs(2 * published["b"]) < 0.06
    assert published["scatter"] < 0.1


def test_simulated_motions_serve_the_arias_scan(cli, spectra, tmp_path):
    """On the Kinki path of the source papers."""
    keys = ["--set", "q0=63.8", "--set", "q_exponent=1", "--set", "path_duration_s_km=0.05"]
    assert (
        cli("simulate", "--magnitude", 6.5, "--distance-km", 20, *keys, "-o", tmp_path / "motions").code == 0
    )
    done = cli("bands", spectra, "--arias", "--motions", tmp_path / "motions")
    scan = pd.read_csv(io.StringIO(done.out))
    assert scan["correlation"].iloc[0] > 0.9 > scan["correlation"].iloc[-1]


def test_input_motions_also_serve_the_arias_scan(cli, spectra, tmp_path):
    """I_g is the Arias amplification of a flat input, which noise is."""
    noise = np.random.default_rng(0).standard_normal((8000, 3))
    written(tmp_path / "noise.csv", dict(zip(("NS (gal)", "EW (gal)", "UD (gal)"), noise.T, strict=True)))
    done = cli("bands", spectra, "--arias", "--motions", tmp_path / "noise.csv", "--rate-hz", 50)
    scan = pd.read_csv(io.StringIO(done.out))
    assert scan["correlation"].iloc[0] > 0.99 and scan["low_hz"].iloc[0] < 1 < scan["low_hz"].iloc[-1]
