import numpy as np
import pytest

from microzone.motion.arias import arias_intensity
from microzone.motion.intensity import jma_intensity
from microzone.motion.peak_values import vector_peak
from microzone.motion.response import response_spectrum
from microzone.scenario.earthquake import earthquake
from microzone.scenario.ensemble import ensemble
from microzone.scenario.site_response import own_amplifications
from microzone.scenario.stochastic import noise_window, simulate
from microzone.site.spectra.band_search import simulated_response

LOSSLESS = {"q0": 1e12, "high_cut": "none"}
# R FS V / (4 π ρ β³) in SI units, with the step in impedance from 3.6 to 3.5 km/s.
CONSTANT = 0.63 * 2 * 0.5**0.5 / (4 * np.pi * 2700 * 3600**3) * (3.6 / 3.5) ** 0.5


def at(east_km, north_km=0.0):
    return np.array([east_km, north_km, 0.0])


def mean_square_spectrum(quake, site, seeds, dt_s=0.02):
    motions = np.array([simulate(quake, site, seed, dt_s=dt_s).acceleration_gal for seed in range(seeds)])
    return np.fft.rfftfreq(motions.shape[-1], dt_s), np.mean(np.abs(np.fft.rfft(motions) * dt_s) ** 2, axis=0)


def test_the_mean_spectrum_is_the_target(scenario):
    f, power = mean_square_spectrum(
        earthquake(scenario(stress_drop_mpa=10, q0=63.8, q_exponent=1)), at(20), 200
    )
    moment, metres = 10 ** (1.5 * 6.5 + 9.1), np.linalg.norm([20e3, 10e3, 500 * 10 ** (0.235 * 6.5 - 0.405)])
    corner = 4.9e6 * 3.6 * (100 / (moment * 1e7)) ** (1 / 3)
    target = (
        100
        * CONSTANT
        * moment
        * (2 * np.pi * f) ** 2
        / (1 + (f / corner) ** 2)
        / 20e3
        * (metres / 20e3) ** -1.3
    )
    target *= np.exp(-np.pi * metres / (63.8 * 3600)) / np.sqrt(1 + (f / 6) ** 3.1)
    for low in 0.2 * 2.0 ** np.arange(7):
        octave = (f >= low) & (f < 2 * low)
        ratios = np.sqrt(np.mean(power[:, octave] / target[octave] ** 2, axis=1))
        np.testing.assert_allclose(ratios, [1, 1, 0.57], rtol=0.04)


def test_the_window_has_boores_shape():
    window = noise_window(5, 0.001)
    assert window.argmax() * 0.001 == pytest.approx(2, abs=0.01)
    assert (window.max(), window[10_000]) == pytest.approx((1, 0.05), rel=0.01)


def test_a_seed_repeats_and_others_differ(scenario):
    quake = earthquake(scenario(fault={"strike": 0}))
    first = simulate(quake, at(20), 3).acceleration_gal
    np.testing.assert_array_equal(first, simulate(quake, at(20), 3).acceleration_gal)
    for other in (simulate(quake, at(20), 4), simulate(quake, at(20), 3, station=1)):
        assert abs(np.corrcoef(first[0], other.acceleration_gal[0])[0, 1]) < 0.5
    assert abs(np.corrcoef(first[0], first[1])[0, 1]) < 0.5


@pytest.mark.parametrize("seed", range(3))
def test_the_record_is_quiet_before_the_s_wave_and_at_its_end(scenario, seed):
    motion = simulate(earthquake(scenario(fault={"strike": 0})), at(50), seed)
    time_s = motion.start_s + motion.dt_s * np.arange(motion.acceleration_gal.shape[1])
    size = np.abs(motion.acceleration_gal[0]) / np.abs(motion.acceleration_gal[0]).max()
    assert size[time_s < np.hypot(50, 10) / 3.6 - 1].max() < 1e-3
    assert size[-200:].max() < 1e-3


@pytest.mark.parametrize("subfault_km", [1, None, 4.5])
def test_a_fault_keeps_its_moment_and_its_short_period_level(scenario, paper_fault, subfault_km):
    keys = paper_fault | LOSSLESS | {"subfault_km": subfault_km, "path_duration_s_km": 0}
    quake, far = earthquake(scenario(**keys)), at(1000, 300)
    f, power = mean_square_spectrum(quake, far, 30)
    spreading = 4**-1.3 / 20e3 * np.sqrt(80 / np.linalg.norm(far))
    source = np.sqrt(power[:2].mean(axis=0)) / 100 / CONSTANT / spreading
    level = 4 * np.pi * 3600**2 * np.hypot(10.8e6 * (81e6 / np.pi) ** 0.5, 4e6 * (297e6 / np.pi) ** 0.5)
    assert np.sqrt(np.mean(source[f > 12] ** 2)) == pytest.approx(level, rel=0.06)
    # A long record reaches below the corner frequency.
    keys["path_duration_s_km"] = 0.15
    f, power = mean_square_spectrum(earthquake(scenario(**keys)), far, 120, dt_s=1)
    low = (f > 0) & (f < 0.02)
    moment = np.sqrt(np.mean(power[:2, low] / (2 * np.pi * f[low]) ** 4)) / 100 / CONSTANT
    assert moment / spreading == pytest.approx(7.0e18, rel=0.05)


def test_shaking_is_stronger_ahead_of_the_rupture(scenario):
    quake = earthquake(scenario(fault={"strike": 0, "length_km": 24}, hypocentre_along_km=0))
    ahead, behind = ensemble(quake, at(0, 12 + 40)), ensemble(quake, at(0, 12 - 40))
    assert ahead.intensity() > behind.intensity() + 0.15
    pulse = [np.interp(0.2, each.frequency_hz, each.power) for each in (ahead, behind)]
    assert pulse[0] > 2**2 * pulse[1]


@pytest.mark.parametrize(
    "keys",
    [{"magnitude": 4}, {}, {"fault": {"strike": 0}}, {"magnitude": 7.3, "fault": {"strike": 20, "dip": 50}}],
    ids=["small", "point", "fault", "long fault"],
)
@pytest.mark.parametrize("site", [at(3, 2), at(10, 60)], ids=["near", "far"])
@pytest.mark.slow
def test_the_ensemble_is_the_mean_of_the_records(scenario, keys, site):
    quake = earthquake(scenario(**keys))
    motions = [simulate(quake, site, seed, dt_s=0.02).acceleration_gal for seed in range(60)]
    mean = ensemble(quake, site)
    assert mean.intensity() == pytest.approx(np.mean([jma_intensity(m, 0.02) for m in motions]), abs=0.07)
    arias = np.mean([arias_intensity(m[row], 0.02) for m in motions for row in (0, 1)])
    assert mean.arias_m_s() == pytest.approx(arias, rel=0.1)


def test_a_sites_own_amplification_is_that_of_records_put_through_it(scenario):
    quake, f = earthquake(scenario(fault={"strike": 0})), np.geomspace(0.1, 25, 200)
    gain = 1 + 5 * np.exp(-(np.log(f / 1.2) ** 2) / 0.1)
    bedrock = [simulate(quake, at(20), seed, dt_s=0.02).acceleration_gal for seed in range(60)]
    surface = [simulated_response(motion, 0.02, (f, gain)) for motion in bedrock]
    increment, arias = own_amplifications(quake, (at(20), f, gain))
    measured = np.mean(
        [jma_intensity(a, 0.02) - jma_intensity(b, 0.02) for a, b in zip(surface, bedrock, strict=True)]
    )
    assert increment == pytest.approx(measured, abs=0.1)
    assert arias == pytest.approx(sum(np.sum(m**2) for m in surface) / np.sum(np.square(bedrock)), rel=0.1)
    assert own_amplifications(quake, (at(20), f, np.full(200, 10.0))) == pytest.approx((2, 100), rel=1e-3)
    assert np.isnan(own_amplifications(quake, (at(20), f[f > 3], gain[f > 3]))).all()


@pytest.mark.parametrize("distance_km", [5, 20])
def test_the_correction_filter_on_the_papers_fault(scenario, paper_fault, distance_km):
    """The paper's sites held P_S, as their spectra came from small earthquakes. Ours is that and no more."""
    measures = []
    for high_cut in ("none", "correction"):
        quake = earthquake(scenario(**paper_fault, high_cut=high_cut))
        f, rows = np.linspace(0, 50, 501), []
        for seed in range(10):
            motion = simulate(quake, at(distance_km), seed).acceleration_gal
            motion = simulated_response(motion, 0.01, (f, (1 + (f / 7.5) ** 2.4) ** -0.5 * (f <= 20)))
            sa = response_spectrum(motion[:2], 0.01, [0.1]).max()
            rows.append((vector_peak(motion[:2]), sa, jma_intensity(motion, 0.01)))
        measures.append(np.array(rows))
    pga, sa, _ = np.mean(measures[1] / measures[0], axis=0)
    change = np.mean(measures[1] - measures[0], axis=0)[2]
    print(f"{distance_km} km: PGA {pga:.3f}, Sa {sa:.3f}, intensity {change:+.3f}")
    assert 0.75 < pga < 0.94
    # The paper has 0.78 to 0.87 on soil, which weakens 10 Hz more than rock does.
    assert 0.76 < sa < 0.87
    assert -0.06 < change < 0


@pytest.mark.parametrize(
    "change",
    [
        *({"stress_drop_mpa": 20}, {"vs_km_s": 4}, {"density_t_m3": 3.2}, {"q0": 80}, {"q_exponent": 1}),
        *({"radiation": 0.5}, {"vertical_ratio": 0.95}, {"path_duration_s_km": 0.2}, {"subfault_km": 1}),
        *({"rupture_velocity_km_s": 1.5}, {"hypocentre_along_km": 0}, {"event_type": "interplate"}),
        {"omega_square": False},
        {"high_cut": {"fmax_hz": 2, "exponent": 2, "shape": "rational"}},
        *({"fault": {"strike": 0} | key} for key in ({"dip": 60}, {"top_km": 8}, {"width_km": 10})),
        *({"fault": {"strike": 0} | key} for key in ({"rise_time_s": 5}, {"stress_drop_mpa": 9})),
    ],
    ids=str,
)
@pytest.mark.slow
def test_each_key_changes_the_motion(scenario, change):
    usual = {"fault": {"strike": 0}}
    quakes = earthquake(scenario(**usual)), earthquake(scenario(**usual | change))
    one, other = np.array([[ensemble(q, site).intensity() for site in (at(10, 30), at(-3))] for q in quakes])
    assert np.abs(one - other).max() > 0.01
