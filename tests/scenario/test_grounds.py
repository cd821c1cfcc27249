import numpy as np
import pytest

from microzone.errors import InputError
from microzone.ground.amplification import BEDROCK_TO_FIRM, vs30_increment, vs30_of_increment
from microzone.motion.intensity import intensity_from_pga
from microzone.reference import UNSTATED, Reference
from microzone.scenario.grounds import ground_step
from microzone.scenario.si_midorikawa import intensity_from_larger_pgv, peak_velocity_cm_s
from microzone.scenario.validity import NONLINEAR_INTENSITY

RELATION = {"method": "si-midorikawa"}
GIVEN = {"reference_increment": 0.7, "reference_increment_sd": 0.2}
TO_400 = 2.008 * np.log10(1.41)


def reference(spelling):
    return UNSTATED if spelling is None else Reference.parse(spelling)


def test_si_and_midorikawa():
    crustal = peak_velocity_cm_s(7, 10, 10)
    assert crustal == pytest.approx(32.55, abs=0.01)
    assert peak_velocity_cm_s(7, 10, 10, "interplate") == pytest.approx(crustal * 10**-0.02)
    assert peak_velocity_cm_s(7, 10, 10, "intraplate") == pytest.approx(crustal * 10**0.12)
    assert peak_velocity_cm_s(9, 20, 100) == peak_velocity_cm_s(8.3, 20, 100)


def test_fujimoto_and_midorikawas_intensity():
    assert intensity_from_larger_pgv([1, 100]) == pytest.approx([2.165, 2.002 + 2 * 2.603 - 4 * 0.213])
    assert (np.diff(intensity_from_larger_pgv(np.geomspace(0.01, 500, 9999))) >= 0).all()


def test_stiffer_ground_always_amplifies_less():
    velocities = np.geomspace(50, 5000, 200)
    steps = np.diff(increments := vs30_increment(velocities, 400))
    assert -0.02 < steps.min() < steps.max() < 0
    assert vs30_of_increment(increments, 400) == pytest.approx(velocities)


def test_the_ground_model_ties_a_map_unless_the_scenario_does(scenario):
    for ground in ("regional-mean", "site:A", None):
        step = ground_step(scenario(), reference(ground), (400, 0.25))
        assert (step.increment, step.sd) == pytest.approx((BEDROCK_TO_FIRM + TO_400, 0.25), abs=0.003)
    own = ground_step(scenario(reference_vs30_m_s=600), reference("site:A"), (400, 0.25))
    assert (own.increment, own.sd) == (BEDROCK_TO_FIRM, 0)


def test_soil_goes_nonlinear_from_about_100_gal():
    assert intensity_from_pga(100) == pytest.approx(NONLINEAR_INTENSITY, abs=0.05)


@pytest.mark.parametrize(
    ("keys", "ground", "increment", "sd"),
    [
        ({}, "seismic-bedrock", 0, 0),
        ({}, 3500, 0, 0),
        ({}, 3000, 0.067, 0),
        ({}, 600, BEDROCK_TO_FIRM, 0),
        ({"reference_vs30_m_s": 400}, "site:A", BEDROCK_TO_FIRM + TO_400, 0),
        (RELATION, "regional-mean", 2.008 * 0.852 * np.log10(600 / 360), 0.22),
        (RELATION, "seismic-bedrock", -BEDROCK_TO_FIRM, 0.2),
        (RELATION, 600, 0, 0),
        (RELATION, 400, TO_400, 0),
        (RELATION | {"reference_vs30_m_s": 400}, "site:A", TO_400, 0),
        (RELATION | {"reference_vs30_m_s": 600, "reference_increment_sd": 0.3}, "regional-mean", 0, 0.3),
        *((GIVEN, ground, 0.7, 0.2) for ground in (600, "regional-mean", "site:A", None)),
    ],
)
def test_grounds_that_can_be_joined(scenario, keys, ground, increment, sd):
    step = ground_step(scenario(**keys), reference(ground))
    assert (step.increment, step.sd) == pytest.approx((increment, sd), abs=0.003)


@pytest.mark.parametrize(
    ("keys", "ground", "remedy"),
    [
        ({}, 80, "reference_increment"),
        ({}, None, "the source's `reference`"),
        (RELATION, "site:A", r"reference_increment.*reference_vs30_m_s.*\[ground\]"),
        (RELATION | {"reference_vs30_m_s": 300}, 400, "already stated"),
        (RELATION | GIVEN | {"reference_vs30_m_s": 300}, "site:A", "Keep one"),
        (GIVEN, "seismic-bedrock", "twice"),
        (RELATION | GIVEN, 600, "twice"),
        ({"reference_increment": 0.7}, 600, "Add `reference_increment_sd`"),
    ],
)
def test_other_grounds_are_refused_with_a_remedy(scenario, keys, ground, remedy):
    with pytest.raises(InputError, match=remedy):
        ground_step(scenario(**keys), reference(ground))
