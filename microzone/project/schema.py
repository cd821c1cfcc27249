"""The project file as typed, validated data."""

import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    SerializeAsAny,
    StrictBool,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from microzone.catalogue import Colour, layer_names, layer_style
from microzone.errors import InputError, InputErrors
from microzone.file_names import file_name
from microzone.formats.text import read_text
from microzone.geostat.covariance import Family
from microzone.messages import LANGUAGES, translate
from microzone.reference import VS_RANGE_M_S
from microzone.scenario.band_factors import ITALIAN_BANDS_S, PERIOD_RANGE_S, PeriodBand
from microzone.scenario.settings import ScenarioSettings
from microzone.settings import InputPath, ReferenceSetting, Settings, suggest
from microzone.sources import source_settings
from microzone.sources.common.base import SourceSettings

S = TypeVar("S", bound=Settings)

FILE_NAME = "microzone.toml"
TOTAL = "total"
"""Stands for an exposure's name where the damage to several is added up."""
FRAGILITY_RANGE = (4.0, 8.5)
"""The JMA intensities at which a curve may have its median or its last row."""
_WIDEST_FRAGILITY_SD = 1.5
_OUTSIDE_QUOTES = re.compile(
    r"""(?P<quoted>"{3}(?:\\.|[^\\])*?"{3}|'{3}.*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*)|[\u00a0\u3000]""",
    re.DOTALL,
)
Names = Annotated[
    tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
]


class MapSettings(Settings):
    boundary: InputPath | None = None
    boundary_crs: str | None = None
    cell_m: PositiveFloat | None = None
    crs: str | None = None
    reference: ReferenceSetting | None = None
    reach_m: PositiveFloat | None = None
    coast: bool = True
    land: InputPath | None = None
    land_crs: str | None = None


class ModelSettings(Settings):
    """Overrides of the automatic fit. Standard deviations are in the unit that is interpolated."""

    method: Literal["kriging", "inverse-distance", "linear"] = "kriging"
    covariance: Family | None = None
    range_m: PositiveFloat | None = None
    field_sd: PositiveFloat | None = None
    noise_sd: float | None = Field(default=None, ge=0)
    geology: bool | None = None
    covariates: bool | None = None
    power: PositiveFloat = 2.0
    ground: bool = True
    path: bool = True


class FileSettings(Settings):
    """A GIS file or a mesh table."""

    path: InputPath
    layer: str | None = None
    crs: str | None = None
    encoding: str | None = None


class GeologySettings(FileSettings):
    unit: str | None = None
    vs30: str | dict[str, Annotated[float, Field(ge=VS_RANGE_M_S[0], le=VS_RANGE_M_S[1])]] | None = None


class GroundSettings(Settings):
    """What is published about the ground. `crs` is for files that state none, `column` for mesh tables."""

    elevation: InputPath | None = None
    vs30: InputPath | None = None
    crs: str | None = None
    elevation_crs: str | None = None
    vs30_crs: str | None = None
    elevation_unit: Literal["m", "ft"] | None = None
    column: str | None = None
    encoding: str | None = None


class DistrictSettings(FileSettings):
    name: Names | None = None
    rank_by: str | None = None
    """An exposure's name, or "area". By default the first exposure."""


class CovariateSettings(FileSettings):
    name: str
    column: str | None = None


class NormalFragility(Settings):
    """The share of buildings damaged, as a normal distribution function of JMA intensity."""

    median: float
    sd: float

    @model_validator(mode="after")
    def _in_jma_intensity(self) -> "NormalFragility":
        least, most = FRAGILITY_RANGE
        if not (least <= self.median <= most and 0 < self.sd <= _WIDEST_FRAGILITY_SD):
            raise ValueError(
                f"Give a curve in JMA intensity, with a median of {least:g} to {most:g} and an sd "
                f"above 0 and up to {_WIDEST_FRAGILITY_SD:g}. Convert one in another scale first"
            )
        return self


def _fragility(value: Any, info: ValidationInfo) -> Any:
    """Checked before the union, which would report a mistake once for each of its members."""
    kind = NormalFragility if isinstance(value, dict | NormalFragility) else InputPath
    TypeAdapter(kind).validate_python(value, context=info.context)
    return value


def damage_name(prefix: str, exposure: str, scenario: str) -> str:
    """Of a layer of damage, or of a column of counts."""
    return f"{prefix}_{file_name(f'{exposure}_{file_name(scenario)}')}"


class ExposureSettings(FileSettings):
    """People or buildings to count in each class. With no `column`, each feature counts once."""

    name: str
    column: str | None = None
    fragility: Annotated[NormalFragility | InputPath, BeforeValidator(_fragility)] | None = None
    curve: str | None = None
    """The column of the `fragility` table that all rows have."""
    class_column: str | None = None
    """The column that names each row's curve."""

    @model_validator(mode="after")
    def _chooses_from_a_table(self) -> "ExposureSettings":
        if (self.curve or self.class_column) and not isinstance(self.fragility, Path):
            raise ValueError("`curve` and `class_column` choose from a table. Set `fragility` to its path")
        if self.curve and self.class_column:
            raise ValueError("Give `curve` or `class_column`, not both")
        return self


class OverlaySettings(FileSettings):
    """Shapes to draw over the map. `label` is a column; by default one called name, and "" for none."""

    name: str
    kind: Literal["road", "railway", "river", "fault", "shelter"] | None = None
    label: str | None = None
    colour: Colour | None = None
    shown: bool = True


class AmplificationSettings(Settings):
    """Amplification by period, and the earthquake whose response spectrum is amplified."""

    bands_s: tuple[tuple[float, float], ...] = Field(default=ITALIAN_BANDS_S, min_length=1, max_length=20)
    magnitude: float = Field(default=6.5, ge=4, le=9)
    distance_km: float = Field(default=20.0, ge=1, le=300)

    @field_validator("bands_s", mode="before")
    @classmethod
    def _bands(cls, bands: Any) -> Any:
        """One band may be written without the list around it."""
        return [bands] if isinstance(bands, list) and bands and isinstance(bands[0], int | float) else bands

    @field_validator("bands_s")
    @classmethod
    def _rising(cls, bands: tuple[PeriodBand, ...]) -> tuple[PeriodBand, ...]:
        shortest, longest = PERIOD_RANGE_S
        if not all(shortest <= low < high <= longest for low, high in bands):
            raise ValueError(
                f"Give each band as [shortest, longest] period, within {shortest:g} to {longest:g} s"
            )
        return bands


class ZoneSettings(Settings):
    layer: str | None = None
    min_area_km2: float | None = Field(default=None, ge=0)


class BaseMapSettings(Settings):
    """Tiles behind the web map: a known `name`, or any name with its `url` and `credit`."""

    name: str
    url: str | None = None
    credit: str | None = None


class OutputSettings(Settings):
    base_maps: tuple[BaseMapSettings, ...] | None = None
    web_tiles: bool | None = None
    paper: Literal["A4", "A3", "A2", "A1", "A0"] = "A3"
    mesh_csv: Literal[4, 6, 8, 9, 10, 11] | None = None
    kmz: bool = False
    towns: bool = True
    openquake: StrictBool | PositiveFloat = False
    """True, or the sites' spacing in metres."""


def _source(table: Any, info: ValidationInfo) -> Any:
    return source_settings(table, info.context) if isinstance(table, dict) else table


class Project(Settings):
    """A whole project file. docs/project-file.md describes each key."""

    language: str = "en"
    title: str = Field(default_factory=lambda keys: translate("project.title", keys.get("language", "en")))
    credit: str = ""
    synthetic: bool = False
    map: MapSettings = MapSettings()
    model: ModelSettings = ModelSettings()
    sources: tuple[Annotated[SerializeAsAny[SourceSettings], BeforeValidator(_source)], ...] = ()
    ground: GroundSettings = GroundSettings()
    geology: GeologySettings | None = None
    districts: DistrictSettings | None = None
    covariates: tuple[CovariateSettings, ...] = ()
    exposure: tuple[ExposureSettings, ...] = ()
    overlays: tuple[OverlaySettings, ...] = ()
    scenarios: tuple[ScenarioSettings, ...] = ()
    amplification: AmplificationSettings | None = None
    zones: ZoneSettings = ZoneSettings()
    outputs: OutputSettings = OutputSettings()
    layers: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @property
    def has_ground(self) -> bool:
        """Whether it asks for a ground model. A map of landforms gives one unasked."""
        given = self.ground.elevation or self.ground.vs30 or (self.geology and self.geology.vs30)
        return self.model.ground and bool(given)

    @model_validator(mode="after")
    def _has_something_to_map(self) -> "Project":
        if not (self.sources or self.has_ground or (self.geology and self.model.ground)):
            raise ValueError(
                "The key `sources` is missing. Add a [[sources]] table, or a [ground] for a first map"
            )
        return self

    @field_validator("language")
    @classmethod
    def _has_catalogue(cls, language: str) -> str:
        if language not in LANGUAGES:
            raise ValueError(f"There is no language {language!r}. {suggest(language, list(LANGUAGES))}")
        return language

    @property
    def band_layers(self) -> dict[str, PeriodBand]:
        """The band of periods behind each layer of [amplification], by the layer's name."""
        bands = self.amplification.bands_s if self.amplification else ()
        return {f"amplification_{1000 * low:.0f}_{1000 * high:.0f}ms": (low, high) for low, high in bands}

    @property
    def damage_layers(self) -> dict[str, str]:
        """The exposure behind each layer of damage, by the layer's name."""
        fragile = [each.name for each in self.exposure if each.fragility]
        return {damage_name("damage", name, each.name): name for each in self.scenarios for name in fragile}

    def weighting(self, layer: str) -> str | None:
        """The exposure by which a layer's means are weighted to rank the districts. None stands for area."""
        names = [each.name for each in self.exposure]
        chosen = self.damage_layers.get(layer) or (self.districts and self.districts.rank_by)
        return next((name for name in names if name == chosen or not chosen), None)

    def ranking_columns(self, layer: str) -> tuple[str, str]:
        """The districts' columns of the mean that ranks them by a layer, and of its flags."""
        ending = f"_{name}" if (name := self.weighting(layer)) else ""
        return f"{layer}_mean{ending}", f"{layer}_flags{ending}"

    @model_validator(mode="after")
    def _exposure_named_clearly(self) -> "Project":
        choices = ["area", *(each.name for each in self.exposure)]
        if (name := self.districts and self.districts.rank_by) and name not in choices:
            raise ValueError(
                f"`districts.rank_by` is {name!r}, which is no exposure. {suggest(name, choices)}"
            )
        fragile = [each.name for each in self.exposure if each.fragility]
        columns = Counter(
            (damage_name("damaged", name, each.name) + ending).casefold()
            for name in fragile + [TOTAL] * (len(fragile) > 1)
            for each in self.scenarios
            for ending in ("", "_low", "_high")
        )
        if twice := [column for column, count in columns.items() if count > 1]:
            raise ValueError(f"Two counts would be named {twice[0]}. Rename the exposure or the scenario")
        return self

    @field_validator("sources", "covariates", "exposure", "overlays", "scenarios")
    @classmethod
    def _named_once(cls, tables: tuple[Any, ...]) -> tuple[Any, ...]:
        for name, count in Counter(table.name.casefold() for table in tables).items():
            if count > 1:
                raise ValueError(f"The name {name!r} is used {count} times. Give each its own")
        return tables

    @field_validator("layers")
    @classmethod
    def _in_catalogue(cls, layers: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        for name, overrides in layers.items():
            if name not in layer_names():
                raise ValueError(f"There is no layer {name!r}. {suggest(name, layer_names())}")
            if "log" in overrides:
                raise ValueError("`log` follows from what a layer measures. Remove the key")
            layer_style(name, overrides)
        return layers


def project_file(path: str | PathLike[str]) -> Path:
    """The file itself, or the project file in a folder."""
    return Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)


def load_project(path: Path) -> Project:
    """Read a project file, and report all its errors together."""
    return validated(Project, read_tables(path), path.parent, path)


def parse_project(tables: dict[str, Any], folder: Path) -> Project:
    return validated(Project, tables, folder)


def parse_source(table: Mapping[str, Any], folder: Path = Path()) -> SourceSettings:
    """One `[[sources]]` table, checked as it would be in a project."""
    return parse_project({"sources": [dict(table)]}, folder).sources[0]


def read_tables(path: Path) -> dict[str, Any]:
    # An input method or a word processor leaves wide and no-break spaces, which TOML does not know.
    text = _OUTSIDE_QUOTES.sub(lambda match: match["quoted"] or " ", read_text(path))
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = (
            "Put text in straight quotes, and write Windows paths with / or in 'single quotes'. "
            "To build from a table with no project file, give its kind (--kind)."
        )
        raise InputError(f"This is not a valid project file: {error}", remedy, path) from None


def validated(model: type[S], tables: dict[str, Any], folder: Path, path: Path | None = None) -> S:
    """Validate the tables of a project or of a part of one, with paths relative to the folder."""
    try:
        return model.model_validate(tables, context={"folder": folder})
    except ValidationError as error:
        # A default that depends on other keys is not made when one of them fails: no error of its own.
        problems = [problem for problem in error.errors() if problem["type"] != "default_factory_not_called"]
        raise InputErrors([_explained(problem, path) for problem in problems]) from None


def _explained(problem: Any, path: Path | None) -> InputError:
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]).lstrip(
        "."
    )
    if problem["type"] == "missing":
        return InputError(f"The key `{key}` is missing", "Add it.", path)
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
        return InputError(f"`{key}`: {message}" if key else message, "", path)
    if problem["type"] == "tuple_type" and isinstance(problem["input"], dict):
        return InputError(f"`{key}` is a list of tables", f"Write its heading as [[{key}]].", path)
    return InputError(f"`{key}` is {problem['input']!r}", f"{problem['msg']}.", path)
