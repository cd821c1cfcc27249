"""Japan's boring exchange XML (BED*.XML), versions 1.10 to 4.00: one boring to a file."""

import math
import re
import statistics
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

from microzone.errors import InputError
from microzone.ground.boring_log import BoringLog, PenetrationTest, Stratum, VelocityLayer, n_value
from microzone.site.layered import LAYER_VS_RANGE_M_S

_ROOT, _END = "<ボーリング情報", "</ボーリング情報>"
_START_BYTES = _TAIL_BYTES = 512
_ROOTS = {codec: _ROOT.encode(codec) for codec in ("utf-8", "cp932", "euc_jp", "utf-16-le", "utf-16-be")}
_STRATA = {
    "地質区分": ("深度", "地質名称1", "地質名称2"),  # 1.10
    "土質岩種区分": ("下端深度", "土質岩種区分1", "土質岩種区分2"),  # 2.00 to 2.10
    "岩石土区分": ("下端深度", "岩石土名"),  # 3.00
    "工学的地質区分名現場土質名": ("下端深度", "工学的地質区分名現場土質名"),  # 4.00
}
_CORE = (*_STRATA, "標準貫入試験", "S波試験")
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
    root = _root(data, path)
    core = root.find("コア情報")
    parts = {tag: [] if core is None else core.findall(tag) for tag in _CORE}
    strata = [_stratum(element) for tag in _STRATA for element in parts[tag]]
    tests = _tests(parts["標準貫入試験"], _number(root.get("DTD_version")) >= 4)
    s_waves = [_velocity_layer(element) for element in parts["S波試験"]]
    angle = _number(_header(root, "掘進角度") or _header(root, "角度"))
    return BoringFile(
        name=" ".join(_header(root, "ボーリング名").split()),
        lon=_degrees(root, "経度", 180),
        lat=_degrees(root, "緯度", 90),
        epsg=_DATUMS.get(_number(_header(root, "測地系"))),
        log=BoringLog.of(strata, tests, s_waves),
        angle_deg=0.0 if math.isnan(angle) else abs(angle),
        unread=[*strata, *tests, *s_waves].count(None),
    )


def _root(data: bytes, path: Path) -> Element:
    codec = boring_codec(data[:_START_BYTES]) or boring_codec(data)
    if codec is None:
        raise InputError("This is not a boring's exchange XML", "Give the files named BED*.XML.", path)
    # With the prolog goes any DOCTYPE, so no entity can be declared. A maker's own letter in a remark is no
    # reason to lose the hole.
    data = data[data.index(_ROOT.encode(codec)) :]
    if excerpt := _excerpt(data, codec):
        with suppress(ParseError):
            return fromstring(excerpt)
    try:
        return fromstring(data.decode(codec, "replace").rstrip("\x1a\0\ufffd"))
    except ParseError as error:
        raise InputError(f"This is not valid XML ({error})", "Export it again.", path) from None


def _excerpt(data: bytes, codec: str) -> str | None:
    """The XML with only the elements that are read, since most of a file is remarks and laboratory tests.

    None where a search for tags could mislead, or the file has lost its end.
    """
    if codec.startswith("utf-16") or b"<!" in data or _END.encode(codec) not in data[-_TAIL_BYTES:]:
        return None
    runs: dict[str, str] = {}
    for tag in ("標題情報", *reversed(_CORE)):
        # No version has two kinds of strata.
        if (
            not (tag in _STRATA and runs.keys() & _STRATA)
            and (start := data.find(f"<{tag}>".encode(codec))) >= 0
        ):
            closing = f"</{tag}>".encode(codec)
            end = data.find(closing, start) if tag == "標題情報" else data.rfind(closing, start)
            runs[tag] = data[start : max(end, start) + len(closing)].decode(codec, "replace")
    head, root = runs.pop("標題情報", None), data[: data.find(b">") + 1].decode(codec, "replace")
    # Runs that overlap would give their elements twice.
    if head is None or any(f"<{tag}>" in run for name, run in runs.items() for tag in runs if tag != name):
        return None
    return f"{root}{head}<コア情報>{''.join(runs.values())}</コア情報>{_END}"


def _header(root: Element, tag: str) -> str:
    return next(
        (element.text or "" for part in root.findall("標題情報") for element in part.iter(tag)), ""
    ).strip()


def _field(element: Element, name: str) -> str:
    return (element.findtext(f"{element.tag}_{name}") or "").strip()


@lru_cache(maxsize=1 << 14)
def _number(text: str | None) -> float:
    try:
        value = float(unicodedata.normalize("NFKC", text or ""))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _degrees(root: Element, axis: str, limit: float) -> float:
    degrees, minutes, seconds = (_header(root, f"{axis}_{part}") for part in "度分秒")
    sixtieths = [_number(minutes), _number(seconds or "0")]
    value = _number(degrees) + sixtieths[0] / 60 + sixtieths[1] / 3600
    return value if all(0 <= part <= 60 for part in sixtieths) and 0 < value <= limit else math.nan


def _stratum(element: Element) -> Stratum | None:
    depth, *names = (_field(element, name) for name in _STRATA[element.tag])
    bottom_m = _number(depth)
    return Stratum(bottom_m, "・".join(filter(None, names))) if 0 < bottom_m < DEEPEST_M else None


def _velocity_layer(element: Element) -> VelocityLayer | None:
    return velocity_layer(*(_number(_field(element, name)) for name in ("上端深度", "下端深度", "速度")))


def velocity_layer(top_m: float, bottom_m: float, vs_m_s: float) -> VelocityLayer | None:
    """None if no ground could have it."""
    layer = VelocityLayer(top_m, bottom_m, vs_m_s)
    slowest, fastest = LAYER_VS_RANGE_M_S
    usable = 0 <= layer.top_m <= layer.bottom_m < DEEPEST_M and slowest <= layer.vs_m_s <= fastest
    return layer if usable else None


def _tests(elements: list[Element], millimetres: bool) -> list[PenetrationTest | None]:
    """Penetration is in cm, and from version 4.00 in mm. Some files mix them up, so full tests decide."""
    tags = [f"標準貫入試験_{name}" for name in ("開始深度", "合計打撃回数", "合計貫入量")]
    rows = [[_number(element.findtext(tag)) for tag in tags] for element in elements]
    fewest, most = _FULL_TEST_BLOWS
    if full := [length for _, blows, length in rows if fewest <= blows <= most and length > 0]:
        millimetres = statistics.median(full) > _MILLIMETRES_FROM
    return [
        _test(start_m, blows, length / 10 if millimetres else length, _field(element, "備考"))
        for (start_m, blows, length), element in zip(rows, elements, strict=True)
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
