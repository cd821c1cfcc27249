"""A `[[scenarios]]` table. A key that is left out follows from the magnitude; docs/scenarios.md says how."""

import os
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from microzone.scenario.event_types import CALIBRATIONS, Q_EXPONENT, EventType
from microzone.scenario.high_cut import FILTERS, Shape
from microzone.scenario.spectrum import Crust
from microzone.settings import InputPath, Latitude, Longitude, Settings, suggest
from microzone.site.macroseismic.scoring import Scoring

Depth = Annotated[float, Field(ge=0, le=700)]
Magnitude = Annotated[float, Field(ge=2, le=9.5)]
Stress = Annotated[float, Field(ge=0.01, le=500)]
RiseTime = Annotated[float, Field(ge=0.01, le=100)]
Extent = Annotated[float, Field(ge=0.01, le=1500)]


class AsperitySettings(Settings):
    """A patch of strong radiation. `along_km` and `down_km` place its first corner on its segment."""

    along_km: float = Field(ge=0)
    down_km: float = Field(ge=0)
    length_km: Extent
    width_km: Extent
    moment_nm: PositiveFloat | None = None
    stress_drop_mpa: Stress | None = None
    rise_time_s: RiseTime | None = None


class SegmentSettings(Settings):
    """A rectangle that dips to the right of its strike. `lon` and `lat` are where its top edge starts."""

    strike: float = Field(ge=-360, le=360)
    dip: float = Field(default=90, ge=1, le=90)
    lon: Longitude | None = None
    lat: Latitude | None = None
    top_km: Depth | None = None
    length_km: Extent | None = None
    width_km: Extent | None = None
    moment_nm: PositiveFloat | None = None
    stress_drop_mpa: Stress | None = None
    """Of the ground outside the asperities, as is `rise_time_s`."""
    rise_time_s: RiseTime | None = None
    asperities: tuple[AsperitySettings, ...] | None = None
    """An empty list makes the segment uniform."""

    @model_validator(mode="after")
    def _whole_position(self) -> Self:
        if (self.lon is None) != (self.lat is None):
            raise ValueError("Give both `lon` and `lat` of the segment, or neither")
        return self


class HighCutSettings(Settings):
    """A filter of the user's own, with the columns that `microzone highcut` prints."""

    fmax_hz: float = Field(ge=0.1, le=1000)
    exponent: float = Field(gt=0, le=20)
    shape: Shape = "butterworth"


_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def _bearing(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if value.upper() not in _COMPASS:
        raise ValueError(
            f"{value!r} is no direction. Give degrees from north, or one of {', '.join(_COMPASS)}"
        )
    return 45 * _COMPASS.index(value.upper())


class FaultFile(Settings):
    """A published rupture or slip model; or, with a `dip`, a GIS file of traces."""

    path: InputPath
    dip: float | None = Field(default=None, ge=1, le=90)
    dip_direction: Annotated[Annotated[float, Field(ge=0, le=360)] | None, BeforeValidator(_bearing)] = None
    top_km: Depth | None = None
    bottom_km: Depth | None = None
    name: str | None = None
    """Picks the features that have this value in any column."""
    layer: str | None = None
    crs: str | None = None
    encoding: str | None = None


class ObservedFile(Settings):
    """The readings of an earthquake that has happened. The keys mean what they do in a source."""

    path: InputPath
    sites: InputPath | None = None
    event: str | None = None
    """Picks one earthquake from a table of many."""
    kind: Literal["intensities", "questionnaire"] | None = None
    scale: Literal["jma", "mmi"] | None = None
    scoring: Scoring | None = None
    cell_m: float | None = Field(default=None, ge=10, le=100_000)
    crs: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    encoding: str | None = None
    sheet: str | None = None


_SEGMENTS = TypeAdapter(tuple[SegmentSettings, ...])


class ScenarioSettings(Settings):
    """One earthquake. `lon`, `lat` and `depth_km` are its hypocentre, and `magnitude` is Mw."""

    name: str = Field(min_length=1)
    method: Literal["stochastic", "si-midorikawa"] = "stochastic"
    magnitude: Magnitude | None = None
    lon: Longitude | None = None
    lat: Latitude | None = None
    depth_km: Depth | None = None
    fault: tuple[SegmentSettings, ...] | FaultFile = ()
    beneath_every_cell: bool = False
    observed: ObservedFile | None = None
    event_type: EventType | None = None
    nonlinear: bool = True
    motion_sd: float | None = Field(default=None, ge=0, le=3)

    reference_increment: float | None = Field(default=None, ge=-4, le=4)
    """The intensity on the map's reference ground, less that on the ground of the scenario's method."""
    reference_increment_sd: float | None = Field(default=None, ge=0, le=3)
    reference_vs30_m_s: PositiveFloat | None = None
    reference_arias_amplification: PositiveFloat | None = None

    high_cut: str | HighCutSettings | None = None
    stress_drop_mpa: Stress | None = None
    vs_km_s: float = Field(default=Crust.vs_km_s, ge=1, le=7)
    density_t_m3: float = Field(default=Crust.density_t_m3, ge=1.5, le=5)
    q0: float | None = Field(default=None, ge=1)
    q_exponent: float | None = Field(default=None, ge=0, le=2)
    radiation: float = Field(default=Crust.radiation, gt=0, le=1)
    vertical_ratio: float = Field(default=0.57, ge=0.01, le=0.99)
    path_duration_s_km: float | None = Field(default=None, ge=0, le=0.5)
    rupture_velocity_km_s: float | None = Field(default=None, ge=0.5, le=7)
    subfault_km: Extent | None = None
    omega_square: bool = True
    """False leaves the subfaults' sum as it is, as the classic stochastic Green's function method does."""
    hypocentre_along_km: float | None = Field(default=None, ge=0)

    @field_validator("fault", mode="before")
    @classmethod
    def _segments_or_file(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str | os.PathLike):
            value = {"path": value}
        if isinstance(value, FaultFile) or (isinstance(value, dict) and "path" in value):
            return FaultFile.model_validate(value, context=info.context)
        return _SEGMENTS.validate_python([value] if isinstance(value, dict | SegmentSettings) else value)

    @field_validator("observed", mode="before")
    @classmethod
    def _file_or_table(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str | os.PathLike) else value

    @model_validator(mode="after")
    def _placed(self) -> Self:
        if isinstance(self, Scenario):
            return self
        needed = ["magnitude", "lon", "lat", "depth_km"]
        if self.beneath_every_cell:
            if self.fault or self.lon is not None or self.lat is not None:
                raise ValueError(
                    "An earthquake beneath every cell has no one place. Remove `lon`, `lat` and `fault`"
                )
            if self.observed:
                raise ValueError("An `observed` earthquake has a place. Remove `beneath_every_cell`")
            needed = ["magnitude"]
        elif isinstance(self.fault, FaultFile):
            needed = [] if self.lon is None and self.lat is None else ["lon", "lat"]
        if missing := [f"The key `{key}` is missing." for key in needed if getattr(self, key) is None]:
            raise ValueError(" ".join([*missing, "Add it." if len(missing) == 1 else "Add them."]))
        return self

    @field_validator("high_cut", mode="before")
    @classmethod
    def _known_filter(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return HighCutSettings.model_validate(value)
        known = [*FILTERS, "none"]
        if not (value is None or isinstance(value, HighCutSettings) or value in known):
            raise ValueError(f"There is no high-cut filter {value!r}. {suggest(str(value), known)}")
        return value


class Scenario(ScenarioSettings):
    """A scenario whose type, magnitude and hypocentre are settled, and whose fault is a list of segments."""

    magnitude: Magnitude
    lon: Longitude
    lat: Latitude
    depth_km: Depth
    fault: tuple[SegmentSettings, ...] = ()
    event_type: EventType = "crustal"
    simulated_share: float = 0.0
    """Of a great earthquake that is passing from the stochastic method to the relation."""

    @property
    def q(self) -> tuple[float, float]:
        """Q0 and n of Q = Q0 fⁿ."""
        q0 = self.q0 or CALIBRATIONS[self.event_type].q0_at(self.lon, self.lat)
        return q0, Q_EXPONENT if self.q_exponent is None else self.q_exponent
