"""Vs30 from Japan's landform classes, by the relations in landforms.toml."""

import tomllib
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike, NDArray

HILLS_RANGE_KM = (1.0, 30.0)
"""The distance from mountains or hills counts within these limits. The lower one is J-SHIS's."""
_USUAL_HILLS_KM = 10.0
"""Assumed where a map of landforms has neither, as that of a wide plain."""
_USUAL_ELEVATION_M, _USUAL_SLOPE = 20.0, 0.02
"""Assumed where there is no DEM."""


@dataclass(frozen=True)
class Landform:
    name: str
    relation: Sequence[float]
    jshis: Sequence[int]
    names: Sequence[str]
    upland: bool = False
    """Whether it is a slope on rock, and so no softer than its steepness implies."""

    def vs30_m_s(
        self, elevation_m: NDArray, slope: NDArray, hills_km: ArrayLike = np.nan
    ) -> NDArray[np.float64]:
        """From the elevation, the slope at 250 m and the distance from mountains or hills. Any may be NaN."""
        a, b, c, d = self.relation
        height = np.maximum(np.nan_to_num(elevation_m, nan=_USUAL_ELEVATION_M), 1)
        gradient = np.maximum(1000 * np.nan_to_num(slope, nan=_USUAL_SLOPE), 1)
        distance = np.clip(np.nan_to_num(hills_km, nan=_USUAL_HILLS_KM), *HILLS_RANGE_KM)
        return 10**a * height**b * gradient**c * distance**d


def recognise_landforms(units: Sequence[str], jshis_codes: bool = False) -> list[Landform | None]:
    """The class of each unit's name or, with `jshis_codes`, of each J-SHIS class number."""
    known = {
        str(key): each
        for each in _landforms().values()
        for key in (each.jshis if jshis_codes else each.names)
    }
    found = [known.get(_plain(unit)) for unit in units]
    if jshis_codes or "丘陵" in "".join(units):
        return found
    # A legend with no hills counts them among its mountains.
    return [_landforms()["hill"] if each and each.name == "mountain" else each for each in found]


def is_water(unit: str) -> bool:
    """Whether a unit of a map of landforms or of geology is the sea, a lake or a river."""
    return _plain(unit).casefold() in (*_landforms()["water"].names, "water", "sea", "ocean")


def _plain(unit: str) -> str:
    """Without spaces or a remark in brackets, and with one kind of separator."""
    text = "".join(unicodedata.normalize("NFKC", unit).partition("(")[0].split())
    return text.translate(str.maketrans("/、,·", "・・・・")).removesuffix(".0")


@cache
def _landforms() -> dict[str, Landform]:
    tables = tomllib.loads((files("microzone.ground") / "landforms.toml").read_text(encoding="utf-8"))
    return {name: Landform(name, **table) for name, table in tables.items()}
