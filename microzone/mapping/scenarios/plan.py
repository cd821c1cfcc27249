"""What is settled about each scenario before anything is computed, and every refusal."""

from collections.abc import Mapping
from dataclasses import dataclass

from microzone.errors import InputError, InputErrors, Notice
from microzone.formats.faults import read_scenario_fault
from microzone.mapping.scenarios.names import name_clashes
from microzone.project.schema import Project
from microzone.reference import SEISMIC_BEDROCK, Reference
from microzone.scenario.earthquake import Earthquake, earthquake
from microzone.scenario.event_types import CALIBRATIONS
from microzone.scenario.geometry import Geometry, source_geometry
from microzone.scenario.grounds import GroundStep, arias_step, ground_step
from microzone.scenario.settings import Scenario, ScenarioSettings
from microzone.sources.common.base import MEASURED_KINDS, SiteValues
from microzone.sources.observed import Readings, read_observed


@dataclass(frozen=True)
class ScenarioPlan:
    written: ScenarioSettings
    """As the project has it."""
    settings: Scenario
    geometry: Geometry
    quake: Earthquake | None
    """None for the attenuation relation alone."""
    reference: Reference
    step: GroundStep
    anchors: tuple[SiteValues, ...]
    """The sources that set the map's level. The first decides the high-cut filter."""
    notices: tuple[Notice, ...]
    """From reading the fault file."""
    readings: Readings | None

    def arias_gain(self, reference: Reference | None) -> float | None:
        """log10 of the step from bedrock to the Arias layer's `reference`. None if there is no such layer."""
        if self.settings.method != "stochastic":
            return None
        if reference == self.reference:
            return arias_step(self.settings, self.step)
        return 0.0 if reference == SEISMIC_BEDROCK else None


def plan_scenarios(
    project: Project,
    reference: Reference | None,
    sources: Mapping[str, SiteValues],
    reference_vs30: tuple[float, float] | None = None,
    centre: tuple[float, float] | None = None,
) -> list[ScenarioPlan]:
    """Raises all the scenarios' errors together. `reference` is the increment layer's, if there is one.

    An earthquake beneath every cell takes the crust at the map's `centre`, a longitude and latitude.
    """
    if not project.scenarios:
        return []
    if reference is None:
        raise InputError(
            "Scenarios add the intensity increment to the bedrock's motion, and no source gives one",
            "Add a source that does, or [ground]; or remove [[scenarios]].",
        )
    giving = [source for source in sources.values() if source.sites["increment"].notna().any()]
    # Other sources are shifted onto these by an offset, which takes their high cut out of the map's level.
    stated = [source for source in giving if source.reference.stated_vs_m_s] or giving
    measured = [source for source in stated if source.kind in MEASURED_KINDS]
    anchors = tuple(measured or sorted(stated, key=lambda source: source.kind))
    errors, plans = name_clashes([scenario.name for scenario in project.scenarios]), []
    origin = anchors[0].origin if anchors else None
    for written in project.scenarios:
        own, scenario, readings = [], None, None
        try:
            scenario, notices = read_scenario_fault(written)
            if scenario.beneath_every_cell and centre and not scenario.q0:
                scenario = scenario.model_copy(
                    update={"q0": CALIBRATIONS[scenario.event_type].q0_at(*centre)}
                )
            simulated = scenario.method == "stochastic" or scenario.simulated_share
            quake = earthquake(scenario, origin) if simulated else None
            geometry = quake.geometry if quake else source_geometry(scenario)
        except InputError as error:
            own.append(error)
        try:
            step = ground_step(scenario or written, reference, reference_vs30)
        except InputError as error:
            own.append(error)
        try:
            readings = read_observed(written.name, written.observed, sources) if written.observed else None
        except InputError as error:
            own.append(error)
        errors += [
            InputError(f"Scenario {written.name!r}: {each.problem}", each.remedy, each.path, each.row)
            for each in own
        ]
        if scenario and not own:
            plans.append(
                ScenarioPlan(written, scenario, geometry, quake, reference, step, anchors, notices, readings)
            )
    if errors:
        raise InputErrors(errors)
    return plans
