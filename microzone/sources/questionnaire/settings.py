"""The keys of the kind `questionnaire`."""

from typing import Literal

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from microzone.settings import InputPath, Latitude, Longitude, Settings
from microzone.site.macroseismic.scoring import Scoring
from microzone.sources.common.base import SourceSettings

USUAL_DEPTH_KM = 10.0


class FeltEarthquake(Settings):
    """The earthquake of a survey. With `fault`, a line of [lon, lat] points, distances are to that line."""

    lon: Longitude
    lat: Latitude
    depth_km: float = Field(default=USUAL_DEPTH_KM, ge=0, le=750)
    magnitude: float | None = None
    """Only to tell whether it was a small one: the level of shaking is fitted."""
    fault: tuple[tuple[Longitude, Latitude], ...] | None = Field(default=None, min_length=2)


class QuestionnaireSettings(SourceSettings):
    scale: Literal["jma", "mmi"] | None = None
    event: FeltEarthquake | None = None
    events: InputPath | None = None
    min_responses: PositiveInt | None = None
    max_distance_km: PositiveFloat | None = None
    directivity: bool | None = None
    cell_m: float | None = Field(default=None, ge=10, le=100_000)
    scoring: Scoring | None = None

    @model_validator(mode="after")
    def _one_of(self) -> "QuestionnaireSettings":
        if self.event is not None and self.events is not None:
            raise ValueError("Give `event` or `events`, not both")
        return self
