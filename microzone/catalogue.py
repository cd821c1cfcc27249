"""The layer catalogue: what each map layer is called, what it means and how it is coloured."""

import math
import tomllib
from bisect import bisect_right
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict, StringConstraints, model_validator

from microzone.errors import InputError
from microzone.gis.tiled import Raster, known
from microzone.messages import LANGUAGES, Message, Translatable, catalogue, in_every_language, translate
from microzone.settings import Settings, suggest

Colour = Annotated[str, StringConstraints(pattern=r"^#[0-9a-fA-F]{6}$")]

_FEWEST_CLASSES, _MOST_CLASSES = 3, 7
_NARROWEST_CLASS_SD = 0.4
_SAMPLE_CELLS = 250_000
_LOG_LADDERS = (
    (1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8, 2, 2.2, 2.4, 2.6, 2.8, 3, 3.5, 4, 4.5, 5, 5.5, 6, 6.5, 7, 8, 9),
    (1, 1.2, 1.4, 1.7, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8),
    (1, 1.5, 2, 3, 4, 5, 7),
    (1, 1.5, 2, 3, 5),
    (1, 2, 5),
    (1, 3),
    (1,),
)


class Text(BaseModel):
    """Words by language. A plain string stands for all, and English for a language that is not given."""

    model_config = ConfigDict(frozen=True, extra="allow", coerce_numbers_to_str=True)
    __pydantic_extra__: dict[str, str]

    en: str

    @model_validator(mode="before")
    @classmethod
    def _by_language(cls, value: Any) -> Any:
        for language in value if isinstance(value, dict) else ():
            if language not in LANGUAGES:
                raise ValueError(f"Unknown key {language!r}. {suggest(str(language), list(LANGUAGES))}")
        return dict.fromkeys(LANGUAGES, value) if isinstance(value, str) else value

    @classmethod
    def of(cls, message: Translatable) -> "Text":
        """A message in every language."""
        return cls(**in_every_language(message.text))

    def text(self, language: str) -> str:
        return getattr(self, language, self.en)


class LayerStyle(Settings):
    """One file of `layers/`, with its words from the section `layers.<name>` of the message catalogue."""

    title: Text
    explanation: Text
    unit: Text
    log: bool = False
    """Whether the layer is interpolated as log10, which is then also the unit of its standard deviation."""
    decimals: int = 2
    colours: tuple[Colour, ...]
    """A ramp from low to high. With as many colours as classes, each class gets its own."""
    breaks: tuple[float, ...] = ()
    """The edges between classes; a class includes its lower edge. Left empty, they follow the data."""
    labels: tuple[Text, ...] = ()
    """A name for each class, where the classes are fixed."""
    low: Text
    high: Text
    """What the two ends of the legend mean, in plain words."""
    low_is_worse: bool = False
    """Whether districts are ranked from the lowest value up."""

    @model_validator(mode="after")
    def _consistent(self) -> "LayerStyle":
        if any(upper <= lower for lower, upper in pairwise(self.breaks)):
            raise ValueError(f"The breaks {list(self.breaks)} must rise")
        if self.log and self.breaks and self.breaks[0] <= 0:
            raise ValueError("The breaks of this layer must be above zero")
        if self.labels and len(self.labels) != len(self.breaks) + 1:
            raise ValueError("Give one label more than there are breaks")
        if len(self.colours) < 2:
            raise ValueError("Give at least two colours")
        return self

    def fitted_to(self, values: Raster, sd: Raster | None = None) -> "LayerStyle":
        """This style with round breaks that suit a raster, unless it has breaks already.

        Classes far narrower than the uncertainty would paint noise as a pattern, so `sd` can make them fewer.
        """
        if self.breaks:
            return self
        low, high = percentiles(values, [0.5, 99.5])
        most = _MOST_CLASSES
        if sd is not None and (typical := percentiles(sd, [50])[0]) > 0:
            told_apart = np.ptp(self.interpolated([low, high])) / (_NARROWEST_CLASS_SD * typical)
            most = min(most, max(_FEWEST_CLASSES, math.ceil(told_apart) + 1))
        return self.model_copy(
            update={"breaks": round_breaks(low, high, self.log, 10.0**-self.decimals, most)}
        )

    def qualified(self, name: str | Translatable) -> "LayerStyle":
        """This style with a name, such as a scenario's, after its title."""
        return self.model_copy(
            update={"title": Text.of(Message("layers.qualified", title=self.title, name=name))}
        )

    @property
    def class_colours(self) -> list[str]:
        """One colour per class along the ramp. Two or three keep off its ends, which would overstate them."""
        ramp = np.array([list(bytes.fromhex(colour[1:])) for colour in self.colours])
        middle, steps = (len(ramp) - 1) / 2, len(self.breaks)
        at = np.linspace(middle - min(middle, steps), middle + min(middle, steps), steps + 1)
        at = np.rint(at) if len(at) <= len(ramp) else at
        channels = np.column_stack([np.interp(at, np.arange(len(ramp)), channel) for channel in ramp.T])
        return ["#" + bytes(row).hex() for row in np.rint(channels).astype(np.uint8)]

    @property
    def worst_classes(self) -> slice:
        """The two classes at the bad end of the legend, or the one if there are three or fewer."""
        count = 2 if len(self.breaks) > 2 else 1
        return slice(count) if self.low_is_worse else slice(-count, None)

    def class_labels(self, language: str) -> list[str]:
        """One label per class, from low to high."""
        if self.labels:
            return [label.text(language) for label in self.labels]
        edges = self.edge_labels
        return [
            translate("layers.class_below", language, edge=edges[0]),
            *(translate("layers.class_between", language, lower=a, upper=b) for a, b in pairwise(edges)),
            translate("layers.class_from", language, edge=edges[-1]),
        ]

    @property
    def edge_labels(self) -> list[str]:
        """The breaks as a legend prints them."""
        decimals = next((d for d in range(6) if all(round(b, d) == b for b in self.breaks)), 6)
        return [
            (f"{edge:g}" if self.log else f"{edge:.{decimals}f}").replace("-", "−") for edge in self.breaks
        ]

    def class_columns(self, prefix: str) -> list[str]:
        """A table column per class, named after its range so that a spreadsheet needs no key."""
        edges = [f"{edge:.10g}" for edge in self.breaks]
        ranges = [f"below_{edges[0]}", *(f"{a}_to_{b}" for a, b in pairwise(edges)), f"from_{edges[-1]}"]
        return [f"{prefix}_{each}" for each in ranges]

    def interpolated(self, values: ArrayLike) -> NDArray:
        """Values in the unit of the layer's standard deviation."""
        return np.log10(values) if self.log else np.asarray(values)

    def number(self, value: float) -> str:
        """A value as the outputs print it."""
        return f"{value:z,.{self.decimals}f}".replace("-", "−") if np.isfinite(value) else "–"

    def colour_of(self, value: float) -> str:
        """The colour of a value's class."""
        return self.class_colours[bisect_right(self.breaks, value)]

    def classify(self, values: NDArray) -> NDArray[np.int16]:
        """Each value's class from 0, and -1 for NaN."""
        classes = np.full(values.shape, -1, np.int16)
        for edge in np.array([-np.inf, *self.breaks], dtype=values.dtype):
            classes += values >= edge
        return classes


def percentiles(raster: Raster, percents: list[float]) -> list[float]:
    """Of the mapped cells, or of a regular sample of a large raster's. NaN if there are none."""
    # Sorting is quicker than NumPy's search for each percentile.
    if not len(sample := np.sort(known(raster, _SAMPLE_CELLS))):
        return [math.nan] * len(percents)
    places = np.divide(percents, 100) * (len(sample) - 1)
    below, above = (sample[side(places).astype(int)].astype(float) for side in (np.floor, np.ceil))
    return list((below + places % 1 * (above - below)).tolist())


def round_breaks(
    low: float, high: float, log: bool, finest: float, most: int = _MOST_CLASSES
) -> tuple[float, ...]:
    """The finest round edges that cut a range into no more classes than a reader can tell apart."""
    if log and high / low > 1.6:
        decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        for ladder in _LOG_LADDERS:
            rungs = [float(f"{rung * 10.0**decade:.3g}") for decade in decades for rung in ladder]
            inside = tuple(rung for rung in rungs if low < rung < high)
            if len(inside) < most or len(ladder) == 1:
                return inside
    decade = finest
    while True:
        for step in (decade, 2 * decade, 2.5 * decade, 5 * decade):
            first, last = math.floor(low / step) + 1, math.ceil(high / step) - 1
            if step >= 5 * finest and last - first + 1 < most:
                # A flat map gets one edge just below it, so that all of it falls in one class.
                multiples = range(first, last + 1) or [max(1, first - 1) if log else first - 1]
                return tuple(round(multiple * step, 10) for multiple in multiples)
        decade *= 10


def catalogue_folder() -> Path:
    """The wheel holds the catalogue inside the package; a checkout holds it beside."""
    inside = Path(__file__).with_name("layer_catalogue")
    return inside if inside.is_dir() else inside.parents[1] / "layers"


@cache
def _entries() -> dict[str, dict[str, Any]]:
    files = sorted(catalogue_folder().glob("*.toml"))
    return {path.stem: tomllib.loads(path.read_text(encoding="utf-8")) for path in files}


def _entry(name: str) -> dict[str, Any]:
    """A layer's file and its words, over those of the entry that it says it is `like`."""
    entry, prefix = dict(_entries()[name]), f"layers.{name}."
    for key in catalogue("en"):
        if key.startswith(prefix):
            field, _, number = key.removeprefix(prefix).partition(".")
            text = Text.of(Message(key))
            entry[field] = (*entry.get(field, ()), text) if number else text
    return _entry(entry.pop("like")) | entry if "like" in entry else entry


def layer_names() -> list[str]:
    """The catalogue's entries."""
    if not _entries():
        raise InputError("This installation has no layer catalogue", "Install microzone again.")
    return list(_entries())


def layer_style(name: str, overrides: dict[str, Any] | None = None) -> LayerStyle:
    """A catalogue entry, with a project's `[layers.<name>]` keys laid over it."""
    entry, overrides = _entry(name), overrides or {}
    if "breaks" in overrides:
        entry.pop("labels", None)
    return LayerStyle.model_validate(entry | overrides)
