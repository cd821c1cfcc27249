"""What a boring records: its strata, its standard penetration tests and its S-wave log."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

Soil = Literal["clay", "sand", "gravel", "rock", "other"]

TEST_LENGTH_CM = 30.0

# Longer words come before the words that they contain.
_SOIL_WORDS: dict[Soil, str] = {
    "gravel": r"岩[塊屑片砕]|礫|れき|レキ|[玉転砕巨]石|砂利|崖[錐錘]|"
    r"gravel|cobble|boulder|talus|\bg[wpmcs]\b",
    "rock": r"岩|チャート|ホルンフェルス|メランジ|[サラタ]イト|"
    r"rock|stone|shale|granite|tuff|basalt|andesite|schist|gneiss|chert|slate|greywacke|conglomerate|"
    r"breccia|rhyolite|diorite|dolerite|gabbro|quartzite|marble|psammite|pelite",
    "sand": r"砂|マサ|まさ|真砂|シラス|しらす|sand|\bs[wpmc]\b",
    "clay": r"粘土|粘性土|シルト|ローム|腐[植食]土|有機質土|泥炭|"
    r"clay|silt|loam|peat|mud|\b[cmo][lh]\b|\bpt\b",
}
_SOIL_WORD = re.compile("|".join(f"(?P<{soil}>{words})" for soil, words in _SOIL_WORDS.items()))
_ASIDE = re.compile(r"\(.*|\b(with|trace|some)\b.*")
_ADMIXTURE = re.compile(r".*混(じり|り|入)")
_LOOSE_GROUND = re.compile(r"盛土|埋土|崩積土|\bfill\b")


class Stratum(NamedTuple):
    bottom_m: float
    name: str


class PenetrationTest(NamedTuple):
    depth_m: float
    """Of the middle of the test."""
    n_value: float
    """Blows per 30 cm. Infinite where the sampler did not advance."""


class VelocityLayer(NamedTuple):
    top_m: float
    bottom_m: float
    vs_m_s: float


@dataclass(frozen=True)
class BoringLog:
    """Each part runs from the surface down, and may be empty."""

    strata: tuple[Stratum, ...] = ()
    tests: tuple[PenetrationTest, ...] = ()
    s_waves: tuple[VelocityLayer, ...] = ()
    velocities: tuple[VelocityLayer, ...] = ()
    """Those that were taken for the hole, once they have been worked out from the rest."""

    @classmethod
    def of(
        cls,
        strata: Iterable[Stratum | None],
        tests: Iterable[PenetrationTest | None],
        s_waves: Iterable[VelocityLayer | None],
    ) -> "BoringLog":
        """From parts in any order. None stands for one that could not be read."""
        return cls(
            tuple(sorted(filter(None, strata), key=lambda stratum: stratum.bottom_m)),
            tuple(sorted(filter(None, tests))),
            tuple(sorted(filter(None, s_waves))),
        )

    def scaled(self, factor: float) -> "BoringLog":
        """With every depth multiplied, as from along a leaning hole to the vertical."""
        if factor == 1:
            return self
        return BoringLog(
            tuple(Stratum(bottom_m * factor, name) for bottom_m, name in self.strata),
            tuple(PenetrationTest(depth_m * factor, n) for depth_m, n in self.tests),
            tuple(VelocityLayer(top * factor, bottom * factor, vs) for top, bottom, vs in self.s_waves),
        )


def n_value(blows: float, penetration_cm: float = TEST_LENGTH_CM) -> float:
    """Blows scaled to 30 cm. A test ends early at refusal, and overruns in very soft ground.

    >>> n_value(50, 10), n_value(1, 60), n_value(50, 0)
    (150.0, 0.5, inf)
    """
    return blows * TEST_LENGTH_CM / penetration_cm if penetration_cm > 0 else math.inf


@cache
def soil_of(name: str) -> Soil:
    """The main material of a stratum, from its name in Japanese or English or its Unified symbol.

    Both languages name it last, after what is mixed in. A remark in brackets counts if nothing else does.

    >>> [soil_of(name) for name in ("礫混じり砂質シルト", "砂岩", "盛土（砂礫）", "sand with clay")]
    ['clay', 'rock', 'gravel', 'sand']
    """
    text = unicodedata.normalize("NFKC", name).casefold()
    for part in (_ASIDE.sub("", text), text):
        words = [word.lastgroup for word in _SOIL_WORD.finditer(_ADMIXTURE.sub("", part))]
        for soil in _SOIL_WORDS:
            if words[-1:] == [soil]:
                return "gravel" if soil == "rock" and _LOOSE_GROUND.search(text) else soil
    return "other"
