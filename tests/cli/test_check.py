import pytest

import microzone
from microzone.mapping.fit.layer_inputs import plan_layers
from microzone.mapping.inputs.survey import read_survey
from microzone.mapping.inputs.zoned_layer import expected_layers
from microzone.mapping.scenarios.plan import plan_scenarios


def test_a_zoned_layer_that_will_not_be_there_is_refused(town):
    with pytest.raises(microzone.InputError, match=r"zones\.layer.*Did you mean 'increment'"):
        microzone.check(town.project(zones={"layer": "incremnt"}))
    with pytest.raises(microzone.InputError, match="does not map"):
        microzone.check(town.project(zones={"layer": "period"}))


@pytest.mark.slow
def test_the_layers_that_check_expects_are_those_that_are_built(demo_map):
    survey = read_survey(demo_map.project)
    plan = plan_layers(demo_map.project, survey.sources, survey.frame, survey.ground)
    scenarios = plan_scenarios(demo_map.project, plan.reference, survey.sources, (600, 0))
    expected = expected_layers(demo_map.project, plan, scenarios, survey.ground is not None)
    assert "arias_Inland" in expected and "arias_Yesterday" not in expected
    assert sorted(expected) == sorted(demo_map.layers)


def test_exposure_rows_that_will_not_be_counted_are_named(town, tmp_path):
    people = tmp_path / "people.csv"
    people.write_text("lon,lat,people\n135.05,35.05,10\n135.06,35.05,-3\n,,7\n")
    project = town.project(exposure=[{"name": "people", "path": str(people), "column": "people"}])
    first, second = (warning for warning in microzone.check(project) if "people.csv" in warning)
    assert ("4" in first, "3" in second) == (True, True)
