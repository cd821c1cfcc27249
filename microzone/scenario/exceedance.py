"""How far real earthquakes scatter about a scenario, and the chance that the intensity reaches a class."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from microzone.scenario.event_types import CALIBRATIONS
from microzone.scenario.settings import Scenario
from microzone.scenario.si_midorikawa import INTENSITY_SD

_BETWEEN_EARTHQUAKES = {"crustal": 0.35, "interplate": 0.63, "intraplate": 0.63}
"""The share of the misses' variance that lies between earthquakes, in docs/validation.md."""


def motion_sd(scenario: Scenario) -> float:
    """Seeds differ far less than earthquakes do, so a simulation too gets the observed scatter."""
    if scenario.motion_sd is not None:
        return scenario.motion_sd
    share = 1 if scenario.method == "stochastic" else scenario.simulated_share
    return share * CALIBRATIONS[scenario.event_type].motion_sd + (1 - share) * INTENSITY_SD


def between_earthquakes_sd(scenario: Scenario) -> float:
    """The part of `motion_sd` by which one earthquake is stronger or weaker everywhere."""
    return motion_sd(scenario) * _BETWEEN_EARTHQUAKES[scenario.event_type] ** 0.5


def exceedance_percent(intensity: NDArray, sd: NDArray, threshold: float) -> NDArray:
    """The chance of `threshold` or more, for an intensity that is normal about its mean."""
    return 100 * ndtr((intensity - threshold) / np.maximum(sd, 1e-6))
