"""Matplotlib set up for our figures: bundled fonts, text taken literally, and lines broken to a width."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import accumulate
from pathlib import Path

from matplotlib import get_data_path, style
from matplotlib.font_manager import fontManager, get_font
from matplotlib.ft2font import LoadFlags

from microzone.messages import translate
from microzone.publish.styles import INK

MM_PER_POINT = 25.4 / 72
GREY = "#5b6670"

_SETTINGS_LOCK = threading.RLock()
_SETTINGS = {
    "text.parse_math": False,
    "text.color": INK,
    "text.hinting": "no_hinting",
    "pdf.fonttype": 42,
    "ps.fonttype": 42,  # Matplotlib 3.11 reads this for a PDF, and else embeds a font anew every 256 glyphs.
    "pdf.compression": 3,
    "svg.fonttype": "none",
    "svg.hashsalt": "microzone",
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "xtick.color": GREY,
    "ytick.color": GREY,
}
_WIDE = "\u2e80-\u9fff\uff00-\uffef"
# A line may break between words or Japanese characters, but not after an opening bracket or before a stop.
_WORD = re.compile(rf"[「（［]?(?:[{_WIDE}]|[^\s{_WIDE}]+)[、。）」］：・ー%]*\s*")


@contextmanager
def our_style(language: str) -> Iterator[None]:
    """Draw and save inside this. It sets the user's own Matplotlib settings aside and then restores them."""
    families = [get_font(path).family_name for path in _font_files(language)]
    settings = _SETTINGS | {"font.family": [*families, "sans-serif"]}
    with _SETTINGS_LOCK, style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


@lru_cache(maxsize=4096)
def width_mm(text: str, size: float, language: str) -> float:
    """The width of a line of text, whose size is in points."""
    return sum(_advance_em(character, language) for character in text) * size * MM_PER_POINT


def wrap(text: str, size: float, most_mm: float, language: str) -> list[str]:
    """Break text into lines that fit a width."""
    lines = [""]
    for word in _WORD.findall(" ".join(text.split())):
        for piece in word if width_mm(word.rstrip(), size, language) > most_mm else [word]:
            if lines[-1] and width_mm(lines[-1] + piece.rstrip(), size, language) > most_mm:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]


def shorten(text: str, size: float, most_mm: float, language: str) -> str:
    """One line that fits a width, ending in an ellipsis if it was cut."""
    text = " ".join(text.split())
    if width_mm(text, size, language) <= most_mm:
        return text
    widths = accumulate(width_mm(character, size, language) for character in "…" + text)
    return text[: max(0, sum(width <= most_mm for width in widths) - 1)] + "…"


@cache
def _font_files(language: str) -> tuple[str, str]:
    # Found without importing matplotlib_fontja, which would change the font of the user's own figures.
    package = find_spec("matplotlib_fontja")
    assert package is not None and package.origin is not None
    japanese = str(Path(package.origin).parent / "fonts" / "ipaexg.ttf")
    fontManager.addfont(japanese)
    latin = str(Path(get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf")
    # The font that can write the language's own name leads.
    name = translate("webmap.language_name", language)
    return (latin, japanese) if get_font(latin).get_char_index(ord(name[0])) else (japanese, latin)


@cache
def _advance_em(character: str, language: str) -> float:
    for font in map(get_font, _font_files(language)):
        if font.get_char_index(ord(character)):
            return font.load_char(ord(character), LoadFlags.NO_SCALE).horiAdvance / font.units_per_EM
    return 1.0


def in_first_font(text: str, language: str) -> bool:
    return all(map(get_font(_font_files(language)[0]).get_char_index, map(ord, text)))


def has_glyph(character: str) -> bool:
    return any(get_font(path).get_char_index(ord(character)) for path in _font_files("en"))
