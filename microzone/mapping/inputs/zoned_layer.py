"""The layer that `[zones]` names, which `check` must judge before any layer is computed."""

from collections.abc import Sequence

from microzone.errors import InputError
from microzone.file_names import file_name
from microzone.mapping.fit.layer_inputs import LayerPlan
from microzone.mapping.scenarios.names import PROBABILITIES
from microzone.mapping.scenarios.plan import ScenarioPlan
from microzone.project.schema import Project
from microzone.settings import suggest


def zoned_layer(project: Project, names: Sequence[str]) -> str:
    """The one of these layers that is divided into zones: by default the first."""
    name = project.zones.layer or names[0]
    if name not in names:
        raise InputError(
            f"`zones.layer` is {name!r}, which this project does not map", suggest(name, [*names])
        )
    return name


def expected_layers(
    project: Project, plan: LayerPlan, scenarios: Sequence[ScenarioPlan], has_ground: bool
) -> list[str]:
    """The layers that a build makes from the fitted ones."""
    has_path = any(each.has_path for each in plan.fitted)
    names = [*plan.names, *["ground_vs30", "ground_increment"] * has_ground, *["path"] * has_path]
    arias = [each.anchor.reference for each in plan.fitted if each.name == "arias_amplification"]
    for scenario in scenarios:
        entries = (
            "intensity",
            *PROBABILITIES,
            *("arias" for to in arias if scenario.arias_gain(to) is not None),
        )
        names += [f"{entry}_{file_name(scenario.settings.name)}" for entry in entries]
    return names + [*project.damage_layers] + ["intensity_max"] * bool(project.scenarios)
