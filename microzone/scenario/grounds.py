"""From the ground that a scenario's method stands on to the ground that the amplification is against.

The site is counted once only if the two are the same ground, or are joined by a stated relation.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

from microzone.errors import InputError
from microzone.ground.amplification import (
    BEDROCK_TO_FIRM,
    BEDROCK_TO_FIRM_SD,
    SLOWEST_BEDROCK_M_S,
    VS30_RANGE_M_S,
    vs30_increment,
)
from microzone.reference import REGIONAL_MEAN, SEISMIC_BEDROCK, Reference
from microzone.scenario.settings import ScenarioSettings
from microzone.scenario.si_midorikawa import GROUND_VS_M_S

USUAL_MEAN_GROUND = 360.0, 0.22
"""The Vs30 of the average ground under a region's stations in Japan, and its scatter as an increment."""


@dataclass(frozen=True)
class GroundStep:
    """The intensity on the reference ground less that on the method's ground."""

    relation: Literal["same", "given", "impedance", "vs30", "ground_model", "usual"]
    increment: float = 0.0
    sd: float = 0.0
    vs30_m_s: float | None = None
    """Of the reference ground, where the step follows from it."""


def method_ground(scenario: ScenarioSettings) -> Reference:
    return SEISMIC_BEDROCK if scenario.method == "stochastic" else Reference("velocity", vs_m_s=GROUND_VS_M_S)


def step_to_firm(scenario: ScenarioSettings) -> float:
    """The intensity on 600 m/s ground less that on the method's ground."""
    return BEDROCK_TO_FIRM if scenario.method == "stochastic" else 0.0


def ground_step(
    scenario: ScenarioSettings, reference: Reference, tie: tuple[float, float] | None = None
) -> GroundStep:
    """`tie` is the Vs30 that the map's fit found for the reference, and the error of that as an increment.

    Raises InputError, which says what to supply, if nothing joins the two grounds.
    """
    _check_keys(scenario, reference)
    if reference == method_ground(scenario) and not tie:
        return GroundStep("same")
    given_sd = scenario.reference_increment_sd
    if scenario.reference_increment is not None:
        return GroundStep("given", scenario.reference_increment, given_sd or 0)
    if vs_m_s := scenario.reference_vs30_m_s or (None if tie else reference.stated_vs_m_s):
        if vs_m_s < VS30_RANGE_M_S[0]:
            raise _unjoined(scenario, reference)
        rock = scenario.method == "stochastic" and vs_m_s >= SLOWEST_BEDROCK_M_S
        # On softer ground the step's error is within the motion's, which was measured there.
        sd = BEDROCK_TO_FIRM_SD if vs_m_s > VS30_RANGE_M_S[1] and not rock else 0.0
        step = GroundStep("impedance" if rock else "vs30", float(vs30_increment(vs_m_s)), sd, vs_m_s)
    elif tie or reference == REGIONAL_MEAN:
        vs_m_s, sd = tie or USUAL_MEAN_GROUND
        step = GroundStep("ground_model" if tie else "usual", float(vs30_increment(vs_m_s)), sd, vs_m_s)
    else:
        raise _unjoined(scenario, reference)
    increment = step_to_firm(scenario) + step.increment
    return replace(step, increment=increment, sd=step.sd if given_sd is None else given_sd)


def _check_keys(scenario: ScenarioSettings, reference: Reference) -> None:
    keys = [key for key in type(scenario).model_fields if key.startswith("reference_")]
    given = [f"`{key}`" for key in keys if getattr(scenario, key) is not None]
    if given and reference == method_ground(scenario):
        raise InputError(
            f"The motion and the amplification are both for {reference.describe()}, "
            "so a conversion would count ground twice",
            f"Remove {' and '.join(given)}.",
        )
    if scenario.reference_increment is not None:
        if scenario.reference_vs30_m_s is not None:
            raise InputError("`reference_increment` and `reference_vs30_m_s` do the same job", "Keep one.")
        if scenario.reference_increment_sd is None:
            remedy = "Add `reference_increment_sd`, its standard deviation. The probabilities need it."
            raise InputError("`reference_increment` has no uncertainty", remedy)
    if scenario.reference_vs30_m_s is not None and reference.kind in ("velocity", "seismic-bedrock"):
        problem = f"The reference ground is already stated: {reference.describe()}"
        raise InputError(problem, "Remove `reference_vs30_m_s`.")


def _unjoined(scenario: ScenarioSettings, reference: Reference) -> InputError:
    ground = method_ground(scenario).describe()
    ways = [
        "Give `reference_increment` and `reference_increment_sd`: "
        f"the intensity on that ground less the intensity on {ground}."
    ]
    if reference.kind != "velocity":
        ways.append(
            f"Or give that ground's Vs30 as `reference_vs30_m_s` ({VS30_RANGE_M_S[0]:g} or more), "
            "or add [ground] to a map."
        )
    if reference.kind == "unstated":
        ways.append("If you know the ground, state it as the source's `reference`.")
    return InputError(
        f"The method {scenario.method!r} gives the motion on {ground}, but the amplification is against "
        f"{reference.describe()}, and no relation joins the two",
        " ".join(ways),
    )


def arias_step(scenario: ScenarioSettings, step: GroundStep) -> float | None:
    """log10 of the Arias amplification that goes with an increment's step, where it is known."""
    if scenario.reference_arias_amplification is not None:
        return math.log10(scenario.reference_arias_amplification)
    # A gain that is the same at all frequencies moves both measures by twice its logarithm.
    return step.increment if step.relation in ("same", "impedance") else None
