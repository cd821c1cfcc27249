"""The layer that `[zones]` names, which `check` must judge before any layer is computed."""

from collections.abc import Sequence

from microzone.errors import InputError
from microzone.file_names import file_name
from microzone.mapping.scenarios.names import PROBABILITIES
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


def expected_layers(project: Project, fitted: Sequence[str], has_ground: bool, has_path: bool) -> list[str]:
    """The layers that a build makes from the fitted ones."""
    names = [*fitted, *["ground_vs30", "ground_increment"] * has_ground, *["path"] * has_path]
    for scenario in project.scenarios:
        has_arias = scenario.method == "stochastic" and "arias_amplification" in fitted
        entries = ("intensity", *PROBABILITIES, *["arias"] * has_arias)
        names += [f"{entry}_{file_name(scenario.name)}" for entry in entries]
    return names + [*project.damage_layers] + ["intensity_max"] * bool(project.scenarios)
