"""The source and the path of Japan's three types of earthquake, calibrated on JMA's intensities.

docs/validation.md gives the data and the errors, and `python -m benchmarks.scenarios calibrate` the fit.
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

EventType = Literal["crustal", "interplate", "intraplate"]

DEEPEST_KM = 150.0
"""Of the earthquakes that the defaults were tried on."""
Q_EXPONENT = 0.45
"""That of western North America. Intensities alone cannot tell it from Q0."""
_SOUTH_WEST = (129.0, 33.4), (136.9, 37.5)
_BLUR_DEGREES = 0.4
"""Where its earthquakes lie, from the south-west to the north-east, and the Gaussian that smooths that."""
_PIVOT_MAGNITUDE = 6.5
_DEEPEST_CRUSTAL_KM, _LARGEST_CRUSTAL = 30.0, 8.0
_STEEPEST_INTERPLATE, _DEEPEST_INTERPLATE_KM = 35.0, 60.0
_WIDEST_CRUSTAL_KM = 60.0


def usual_type(magnitude: float, depth_km: float) -> EventType:
    """The type of an earthquake that states none. Of the two deep ones, intraplate shakes harder."""
    if magnitude > _LARGEST_CRUSTAL:
        return "interplate"
    return "intraplate" if depth_km > _DEEPEST_CRUSTAL_KM else "crustal"


def type_of_fault(dip: float, width_km: float, middle_km: float, bottom_km: float) -> EventType:
    """A plate boundary dips gently, and is wider or deeper than a fault in the crust can be."""
    beyond_crust = width_km > _WIDEST_CRUSTAL_KM or bottom_km > _DEEPEST_CRUSTAL_KM
    if dip <= _STEEPEST_INTERPLATE and beyond_crust and middle_km <= _DEEPEST_INTERPLATE_KM:
        return "interplate"
    return "intraplate" if middle_km > _DEEPEST_CRUSTAL_KM else "crustal"


@dataclass(frozen=True)
class Calibration:
    """The defaults of one type. Beyond the ranges that its earthquakes span, the stress drop stays level."""

    stress_mpa: float
    """Brune's stress drop at Mw 6.5 and the shallowest of `depths_km`."""
    per_magnitude: float
    magnitudes: tuple[float, float]
    per_km: float
    """As `per_magnitude`, the change in log10 of the stress drop."""
    depths_km: tuple[float, float]
    q0: float
    """Of Q = Q0 fⁿ."""
    motion_sd: float
    """The scatter of intensities between earthquakes and within one, less the errors of the ground."""
    largest: float
    """The greatest Mw that was tried."""
    south_west_q0: float | None = None
    """The crust from Kinki to northern Kyushu has few volcanoes, and absorbs less."""

    def q0_at(self, lon: float, lat: float) -> float:
        """A smooth field of the epicentre. The loss 1/Q is what changes evenly between the regions."""
        if self.south_west_q0 is None:
            return self.q0
        past_start, past_end = np.vectorize(NormalDist().cdf)(
            np.subtract((lon, lat), _SOUTH_WEST) / _BLUR_DEGREES
        )
        share = float(np.prod(past_start - past_end))
        return round(1 / (share / self.south_west_q0 + (1 - share) / self.q0), 1)

    def stress_drop_mpa(self, magnitude: float, depth_km: float) -> float:
        larger = np.clip(magnitude, *self.magnitudes) - _PIVOT_MAGNITUDE
        deeper = np.clip(depth_km, *self.depths_km) - self.depths_km[0]
        return float(self.stress_mpa * 10 ** (self.per_magnitude * larger + self.per_km * deeper))


CALIBRATIONS: dict[EventType, Calibration] = {
    "crustal": Calibration(5.1, 0.34, (5.0, 6.5), 0.049, (5.0, 20.0), 106.0, 0.49, 7.0, 196.0),
    "interplate": Calibration(11.9, 0.11, (5.5, 7.5), 0.012, (20.0, 60.0), 91.0, 0.48, 8.3),
    "intraplate": Calibration(16.8, 0.05, (5.5, 7.0), 0.0104, (30.0, 110.0), 98.0, 0.49, 7.4),
}
