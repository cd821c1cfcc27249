"""Source kinds: files in, site values out. A kind is one module and one line of `KINDS`."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from microzone.formats.unknown import TABLES, taking
from microzone.progress import Progress, silent
from microzone.settings import suggest
from microzone.sources.common.base import SiteValues, SourceSettings
from microzone.sources.common.reading import Reading


@dataclass(frozen=True)
class Kind:
    """A module here with a function `read` and a class of settings. It is imported on first use."""

    module: str
    settings_class: str
    formats: str = ""
    """What its `path` takes beside tables."""

    @property
    def settings(self) -> type[SourceSettings]:
        return getattr(import_module(f"{__name__}.{self.module}"), self.settings_class)

    def read(self, settings: SourceSettings, reading: Reading) -> SiteValues:
        with taking(f'The kind "{self.module}"', TABLES + (self.formats and f"; or {self.formats}")):
            return import_module(f"{__name__}.{self.module}").read(settings, reading)


KINDS = {
    "spectra": Kind("spectra", "SpectraSettings"),
    "hv": Kind("hv", "HvSettings", "the H/V curves of Geopsy, hvsrpy or Grilla"),
    "questionnaire": Kind(
        "questionnaire", "QuestionnaireSettings", "the felt reports of ShakeMap, Did You Feel It? or EMSC"
    ),
    "intensities": Kind("intensities", "IntensitySettings", "ShakeMap's station lists"),
    "profiles": Kind(
        "profiles",
        "ProfileSettings",
        "Japan's boring XML, AGS 3 or 4, K-NET's or KiK-net's soil data, or Dinver's models",
    ),
    "increments": Kind("increments", "IncrementSettings"),
    "vs30": Kind("vs30", "SourceSettings"),
}


def source_settings(table: Mapping[str, Any], context: Mapping[str, Any] | None = None) -> SourceSettings:
    """Validate one `[[sources]]` table as its kind's settings. The name defaults to the kind."""
    kind = table.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        problem = "The key `kind` is missing" if kind is None else f"There is no source kind {kind!r}"
        raise ValueError(f"{problem}. {suggest(str(kind or ''), list(KINDS))}")
    return KINDS[kind].settings.model_validate({"name": kind, **table}, context=context)


def read_source(
    settings: SourceSettings, progress: Progress = silent, need_positions: bool = True
) -> SiteValues:
    """Read a source's files. Without `need_positions`, sites that have none are kept, with NaN for it."""
    return KINDS[settings.kind].read(settings, Reading(settings, progress, need_positions))
