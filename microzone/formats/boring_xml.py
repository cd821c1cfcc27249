"""Japan's boring exchange XML (BED*.XML), versions 1.10 to 4.00: one boring to a file."""

import html
import math
import re
import statistics
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from xml.etree.ElementTree import ParseError, fromstring, tostring

from microzone.errors import InputError
from microzone.ground.boring_log import BoringLog, PenetrationTest, Stratum, VelocityLayer, n_value
from microzone.site.layered import LAYER_VS_RANGE_M_S

_ROOT, _END = "<ボーリング情報", "</ボーリング情報>"
_START_BYTES = _TAIL_BYTES = 512
_ROOTS = {codec: _ROOT.encode(codec) for codec in ("utf-8", "cp932", "euc_jp", "utf-16-le", "utf-16-be")}
_ENTITY = re.compile(rb"&(?!amp;|lt;|gt;|quot;|apos;|#)")
_VERSION = re.compile(rb"""DTD_version\s*=\s*["'](\d)""")
_HEADER = (
    "ボーリング名",
    "測地系",
    "掘進角度",
    "角度",
    *(f"{a}_{p}" for a in ("経度", "緯度") for p in "度分秒"),
)
_STRATA = {
    "岩石土区分": ("下端深度", "岩石土名"),  # 3.00
    "工学的地質区分名現場土質名": ("下端深度", "工学的地質区分名現場土質名"),  # 4.00
    "土質岩種区分": ("下端深度", "土質岩種区分1", "土質岩種区分2"),  # 2.00 to 2.10
    "地質区分": ("深度", "地質名称1", "地質名称2"),  # 1.10
}
_TEST = ("開始深度", "合計打撃回数", "合計貫入量", "備考")
_S_WAVE = ("上端深度", "下端深度", "速度")
_DATUMS: dict[float, int] = {0: 4301, 1: 4612, 2: 6668}
"""The EPSG code of each 測地系: the Tokyo datum, JGD2000 and JGD2011."""
SINKING = re.compile(r"自沈|\bwo[hr]\b", re.IGNORECASE)
"""What logs write for rods that sink under their own weight or the hammer's."""
REFUSAL = re.compile(r"不能|反発|refusal", re.IGNORECASE)
_FULL_TEST_BLOWS = (3, 49)
"""A test of so many blows has neither sunk nor been refused, so it ran about 30 cm."""
_MILLIMETRES_FROM = 100
DEEPEST_M = 10_000.0


@dataclass(frozen=True)
class BoringFile:
    name: str
    lon: float
    lat: float
    """NaN, like `lon`, if the file gives no valid position."""
    epsg: int | None
    """None if the file names no known datum."""
    log: BoringLog
    """With depths along the hole."""
    angle_deg: float
    """From the vertical."""
    unread: int
    """Strata, tests and S-wave layers that were left out, for want of a usable number."""
    row: int = 0
    """The hole's line, in a file of several."""
    on_grid: tuple[float, float] | None = None
    """Easting and northing."""
    grid_epsg: int | None = None


def boring_codec(start: bytes) -> str | None:
    """The encoding of a boring's XML, or None if these first bytes are of something else.

    The root's name tells it, since many files are UTF-8 under a Shift_JIS declaration.
    """
    return next((codec for codec, root in _ROOTS.items() if root in start), None)


def read_boring(data: bytes, path: Path) -> BoringFile:
    data, codec = _plain(data, path)
    (header, *_) = _records(data, codec, "標題情報", _HEADER, prefix="") or [{}]
    tag, rows = next(
        ((tag, rows) for tag, names in _STRATA.items() if (rows := _records(data, codec, tag, names))),
        ("", []),
    )
    strata = [_stratum(*(row.get(name, "") for name in _STRATA[tag])) for row in rows]
    version = _VERSION.search(data, 0, data.find(b">"))
    tests = _tests(_records(data, codec, "標準貫入試験", _TEST), bool(version and int(version[1]) >= 4))
    s_waves = [
        velocity_layer(*(_number(row.get(name)) for name in _S_WAVE))
        for row in _records(data, codec, "S波試験", _S_WAVE)
    ]
    angle = _number(header.get("掘進角度") or header.get("角度"))
    return BoringFile(
        name=" ".join(header.get("ボーリング名", "").split()),
        lon=_degrees(header, "経度", 180),
        lat=_degrees(header, "緯度", 90),
        epsg=_DATUMS.get(_number(header.get("測地系"))),
        log=BoringLog.of(strata, tests, s_waves),
        angle_deg=0.0 if math.isnan(angle) else abs(angle),
        unread=[*strata, *tests, *s_waves].count(None),
    )


def _plain(data: bytes, path: Path) -> tuple[bytes, str]:
    """XML in which a search for tags cannot mislead, and its encoding. Nearly every file is that already."""
    codec = boring_codec(data[:_START_BYTES]) or boring_codec(data)
    if codec is None:
        raise InputError("This is not a boring's exchange XML", "Give the files named BED*.XML.", path)
    # With the prolog goes any DOCTYPE, so no entity can be declared.
    data = data[data.index(_ROOTS[codec]) :]
    whole = _END.encode(codec) in data[-_TAIL_BYTES:]
    # One byte is looked for far more quickly than a pattern.
    marked = (b"!" in data and b"<!" in data) or (b"&" in data and _ENTITY.search(data))
    if whole and not codec.startswith("utf-16") and not marked:
        return data, codec
    try:
        # A maker's own letter in a remark is no reason to lose the hole.
        root = fromstring(data.decode(codec, "replace").rstrip("\x1a\0\ufffd"))
    except ParseError as error:
        raise InputError(f"This is not valid XML ({error})", "Export it again.", path) from None
    return tostring(root, encoding="unicode").encode(), "utf-8"


def _records(
    data: bytes, codec: str, tag: str, names: tuple[str, ...], prefix: str | None = None
) -> list[dict[str, str]]:
    """The named fields of each element with this tag. Most of a file is not needed, and is not parsed."""
    opening, closing, pattern, spelt = _search(codec, tag, names, f"{tag}_" if prefix is None else prefix)
    if (start := data.find(opening)) < 0:
        return []
    end = data.find(closing, start) if prefix == "" else data.rfind(closing, start)
    records: list[dict[str, str]] = []
    for name, text in pattern.findall(data, start, end if end > 0 else len(data)):
        if not name:
            records.append({})
        else:
            records[-1].setdefault(spelt[name], _field(text, codec))
    return records


@cache
def _search(
    codec: str, tag: str, names: tuple[str, ...], prefix: str
) -> tuple[bytes, bytes, re.Pattern[bytes], dict[bytes, str]]:
    """An element's two tags, a pattern for its start or one of its fields, and the fields' names."""
    shared = tag if prefix else ""
    spelt = {(prefix + name).removeprefix(shared).encode(codec): name for name in names}
    start, rest = (re.escape(part.encode(codec)) for part in (shared, tag.removeprefix(shared)))
    pattern = b"<%b(?:%b>|(%b)>([^<]*))" % (start, rest, b"|".join(map(re.escape, spelt)))
    return f"<{tag}>".encode(codec), f"</{tag}>".encode(codec), re.compile(pattern), spelt


@lru_cache(maxsize=1 << 14)
def _field(text: bytes, codec: str) -> str:
    return html.unescape(text.decode(codec, "replace")).strip()


@lru_cache(maxsize=1 << 14)
def _number(text: str | None) -> float:
    try:
        value = float(unicodedata.normalize("NFKC", text or ""))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _degrees(header: dict[str, str], axis: str, limit: float) -> float:
    degrees, minutes, seconds = (header.get(f"{axis}_{part}") for part in "度分秒")
    sixtieths = [_number(minutes), _number(seconds or "0")]
    value = _number(degrees) + sixtieths[0] / 60 + sixtieths[1] / 3600
    return value if all(0 <= part <= 60 for part in sixtieths) and 0 < value <= limit else math.nan


def _stratum(depth: str, *names: str) -> Stratum | None:
    bottom_m = _number(depth)
    return Stratum(bottom_m, "・".join(filter(None, names))) if 0 < bottom_m < DEEPEST_M else None


def velocity_layer(top_m: float, bottom_m: float, vs_m_s: float) -> VelocityLayer | None:
    """None if no ground could have it."""
    layer = VelocityLayer(top_m, bottom_m, vs_m_s)
    slowest, fastest = LAYER_VS_RANGE_M_S
    usable = 0 <= layer.top_m <= layer.bottom_m < DEEPEST_M and slowest <= layer.vs_m_s <= fastest
    return layer if usable else None


def _tests(records: list[dict[str, str]], millimetres: bool) -> list[PenetrationTest | None]:
    """Penetration is in cm, and from version 4.00 in mm. Some files mix them up, so full tests decide."""
    rows = [[_number(record.get(name)) for name in _TEST[:3]] for record in records]
    fewest, most = _FULL_TEST_BLOWS
    if full := [length for _, blows, length in rows if fewest <= blows <= most and length > 0]:
        millimetres = statistics.median(full) > _MILLIMETRES_FROM
    return [
        _test(start_m, blows, length / 10 if millimetres else length, record.get("備考", ""))
        for (start_m, blows, length), record in zip(rows, records, strict=True)
    ]


def _test(start_m: float, blows: float, penetration_cm: float, remark: str) -> PenetrationTest | None:
    if not 0 <= start_m < DEEPEST_M:
        return None
    if blows >= 0 and penetration_cm > 0:
        return PenetrationTest(start_m + penetration_cm / 200, n_value(blows, penetration_cm))
    if SINKING.search(remark):
        return PenetrationTest(start_m, 0.0)
    if REFUSAL.search(remark) or (blows > 0 and penetration_cm == 0):
        return PenetrationTest(start_m, math.inf)
    return None
