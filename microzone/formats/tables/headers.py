"""Which header is which of our columns, and in what unit."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from enum import IntEnum
from functools import lru_cache
from pathlib import Path

from microzone.errors import DataWarning, InputError, Notice
from microzone.formats.tables.columns import VOCABULARY, Column
from microzone.messages import notice

_BRACKETS = re.compile(r"[(\[{【〔]([^)\]}】〕]*)[)\]}】〕]")
_WORD = re.compile(r"[\u3041-\u30fa\u30fc-\u9fff]+|[^\W_\u3041-\u9fff]+|[%°]")
_ACCENT = re.compile(r"[\u0300-\u036f]")
_TURKISH = str.maketrans("\u0131ýþð", "iisg")
"""The dotless i, and what Turkish letters become when cp1254 is read as cp1252."""
_COPY = re.compile(r" <\d+>$")
# Words that leave a quantity what it is, and words that make it another one.
_NEUTRAL = {"mean", "median", "average", "avg", "value", "obs", "observed", "measured", "hv", "hvsr", "平均"}
_NEUTRAL |= {"promedio", "medio", "valor", "valore", "valeur", "moyenne", "ortalama", "degeri", "nilai", "en"}
_NEUTRAL |= {"epsg", "4326", "epsg4326"}
_NEUTRAL |= {"wgs84", "wgs", "84", "jgd2000", "jgd2011", "世界測地系", "gps", "utm", "jma", "in", "gl"}
_OTHER = {"min", "max", "sd", "std", "stddev", "sigma", "err", "error", "diff", "ref", "type", "class", "low"}
_OTHER |= {"high", "lower", "upper", "flag", "quality", "source", "unit", "reported", "aligned", "var"}
_OTHER |= {"最小", "最大", "標準偏差", "誤差"}
_FOREIGN_UNITS = {"db", "log", "log10", "ln", "rad", "radians", "gal", "g", "pcf", "kpa", "mhz", "rads"}
_SHORTEST_MISSPELT = 7
"""Letters. A shorter name with one letter changed is as likely another word."""


class Rank(IntEnum):
    """How surely a header names a column. The lowest wins."""

    EXACT = 0
    ALIAS = 1
    QUALIFIED = 2
    WEAK = 3
    MISSPELT = 4


@dataclass(frozen=True)
class Match:
    header: str
    factor: float = 1.0
    notice: Notice | None = None


@dataclass(frozen=True)
class _HeaderParts:
    name: str
    rest: tuple[str, ...] = ()
    """The words after the name that are not neutral."""
    remarks: tuple[str, ...] = ()
    """What stands in brackets."""
    qualified: bool = False
    """Whether a neutral word was passed over."""


@lru_cache(maxsize=1 << 16)
def _words(text: str) -> tuple[str, ...]:
    text = unicodedata.normalize("NFKC", _COPY.sub("", text)).replace("∆", "Δ").replace("⊿", "Δ")
    plain = _ACCENT.sub("", unicodedata.normalize("NFD", text.casefold().translate(_TURKISH)))
    return tuple(_WORD.findall(unicodedata.normalize("NFC", plain)))


def key(text: str) -> str:
    """A header without case, accents, spaces, punctuation and character width."""
    return "".join(_words(text))


def unit_factor(text: str, column: Column) -> float | None:
    """The factor from this unit to the column's own, if it is one of the column's units."""
    spelt = unicodedata.normalize("NFKC", text).casefold().replace(" ", "")
    if spelt in column.units:
        return column.units[spelt]
    # Punctuation is dropped only now: m_s and m/s are one unit, but ms is another.
    return next((factor for unit, factor in column.units.items() if key(unit) == key(text)), None)


def names_of(column: Column) -> set[str]:
    return {key(name) for name in (column.name, *column.aliases, *column.weak)}


_ALL_NAMES = {name for column in VOCABULARY.values() for name in names_of(column)}
_ALL_UNITS = {key(unit) for column in VOCABULARY.values() for unit in column.units} - {""} | _FOREIGN_UNITS


def is_unit(text: str) -> bool:
    return key(text) in _ALL_UNITS


def _readings(header: str) -> Iterator[_HeaderParts]:
    """Each way to cut a header into a name and what follows it, the longest name first."""
    text = unicodedata.normalize("NFKC", header[:200])
    remarks = tuple(remark.strip() for remark in _BRACKETS.findall(text) if key(remark))
    if remarks:
        yield _HeaderParts(key(text))
    words = _words(_BRACKETS.sub(" ", text)) or _words(text)
    for start in (0, 1) if words and words[0] in _NEUTRAL else (0,):
        for end in range(len(words), start, -1):
            rest = tuple(word for word in words[end:] if word not in _NEUTRAL)
            qualified = end - start + len(rest) < len(words)
            yield _HeaderParts("".join(words[start:end]), rest, remarks, qualified)


def _own_readings(header: str, column: Column) -> Iterator[_HeaderParts]:
    """The readings that begin with a name of the column, less its symbol, as in "Site period T0"."""
    names = names_of(column)
    for reading in _readings(header):
        if reading.name in names:
            repeats = not column.text and reading.rest and reading.rest[0] in names
            yield replace(reading, rest=reading.rest[1:]) if repeats else reading


def is_known(header: str) -> bool:
    """Whether a cell reads like the header of any of our columns."""
    return any(
        reading.name in _ALL_NAMES and (not reading.rest or is_unit("".join(reading.rest)))
        for reading in _readings(header)
    )


def is_position(header: str) -> bool:
    return any(_rank(header, VOCABULARY[name]) for name in ("lon", "lat", "x", "y"))


def _rank(header: str, column: Column) -> tuple[Rank, int] | None:
    strong, weak = {key(name) for name in (column.name, *column.aliases)}, list(map(key, column.weak))
    for reading in _own_readings(header, column):
        rest = "".join(reading.rest)
        if _OTHER & {*reading.rest, *_words(" ".join(reading.remarks))}:
            return None
        if column.hemispheres and {rest, *map(key, reading.remarks)} & {"sec", "seconds", "分", "秒"}:
            return None
        if column.text and (rest or reading.qualified):
            continue
        own_unit = not rest or unit_factor(rest, column) is not None
        if reading.name in strong and (own_unit or is_unit(rest)):
            exact = reading.name == key(column.name) and not rest
            return Rank.QUALIFIED if reading.qualified else Rank.EXACT if exact else Rank.ALIAS, 0
        if reading.name in weak and own_unit:
            return Rank.WEAK, weak.index(reading.name) if column.text else 0
    if is_known(header):
        return None
    for reading in _readings(header):
        if any(key(remark) in strong and not is_unit(remark) for remark in reading.remarks):
            if not column.text and not _OTHER & set(_words(header)):
                return Rank.WEAK, 0
        elif (not reading.rest or is_unit("".join(reading.rest))) and any(
            _is_typo(reading.name, known) for known in strong
        ):
            return Rank.MISSPELT, 0
    return None


def _is_typo(word: str, known: str) -> bool:
    """One letter added, lost, changed or moved in a long word. Altitude is not a misspelt latitude."""
    if (
        len(known) < _SHORTEST_MISSPELT
        or abs(len(word) - len(known)) > 1
        or word[:1] != known[:1]
        or not word.isalpha()
    ):
        return False
    shared = sum(block.size for block in SequenceMatcher(None, word, known).get_matching_blocks())
    return shared >= max(len(word), len(known)) - 1


def _variants(headers: Sequence[str], column: Column) -> list[str]:
    """Headers such as f0_ip and f0_win: our name with a word that we cannot judge."""
    return [
        header
        for header in headers
        if any(reading.rest and not _OTHER & set(reading.rest) for reading in _own_readings(header, column))
    ]


def _possible_units(header: str, column: Column) -> list[str]:
    """The remarks in a header's brackets, and the unit that it ends with."""
    reading = next(_own_readings(header, column), None)
    if reading is None:
        readings = list(_readings(header))
        reading = max(readings, key=lambda one: (len(one.rest), len(one.remarks)), default=_HeaderParts(""))
    endings = ("".join(reading.rest[start:]) for start in range(len(reading.rest)))
    ending = next((text for text in endings if is_unit(text)), None)
    # A last letter that is no unit of this column is more likely a label, as in amp_n.
    is_label = ending is None or (
        len(ending) == 1 and unit_factor(ending, column) is None and not is_known(header)
    )
    return [*([] if is_label else [str(ending)]), *reading.remarks]


def _factor(header: str, column: Column, path: Path, stated: bool) -> float:
    """The factor to our unit. What may be a unit is converted or refused, never passed over."""
    if column.text or not (column.units or column.name in VOCABULARY):
        return 1.0
    harmless = _NEUTRAL | names_of(column) | ({"x", "y"} if column.hemispheres else set())
    factor = 1.0
    for remark in _possible_units(header, column):
        unit = "".join(word for word in _words(remark) if word not in harmless)
        found = unit_factor(remark, column) or (unit_factor(unit, column) if unit else 1.0)
        if found is not None:
            factor = factor if found == 1 else found
        elif is_unit(unit) and key(remark) not in harmless:
            problem = f"The column {header!r} is in {remark}, which cannot be converted to {column.name}"
            raise InputError(problem, "Convert the values, or name another column in `columns`.", path)
        elif column.name in ("x", "y") and re.search("[0-9]", remark):
            continue  # The name of a CRS, which the user has to give anyway.
        elif column.units and not stated and key(remark) not in harmless:
            problem = (
                f"The column {header!r} looks like {column.name}, but {remark!r} is no unit that we know"
            )
            remedy = f"If its values need no conversion, set {_setting(column.name, header)}."
            if column.hemispheres:
                remedy += " If it names a datum, set `crs` too (the Tokyo datum is EPSG:4301)."
            raise InputError(problem, remedy, path)
    return factor


def _setting(name: str, header: str) -> str:
    return f'`columns = {{ {name} = "{header}" }}`'


def named_header(wanted: str, headers: Sequence[str]) -> str | None:
    """The header that a user means by this spelling."""
    if wanted in headers:
        return wanted
    alike = [header for header in headers if key(header) == key(wanted)]
    return alike[0] if len(alike) == 1 else None


def quoted_names(headers: Sequence[str], most: int = 40) -> str:
    shown = ", ".join(repr(header[:40]) for header in headers[:most])
    return shown + (f" and {len(headers) - most} more" if len(headers) > most else "")


def missing(columns: Sequence[Column], headers: Sequence[str], path: Path) -> InputError:
    """The error for a table that has none of these columns."""
    likely = [(column.name, header) for column in columns for header in _variants(headers, column)]
    example = _setting(*likely[0]) if likely else _setting(columns[0].name, "its header")
    problem = f"No column was recognised as {' or '.join(column.name for column in columns)}"
    return InputError(problem, f"Name it, as in {example}. The file has {quoted_names(headers)}.", path)


def match_columns(
    headers: Sequence[str],
    wanted: Sequence[Column],
    stated: Mapping[str, str],
    path: Path,
    is_usable: Callable[[str, Column], bool] = lambda *_: True,
) -> dict[str, Match]:
    """The header of each wanted column that is there: the user's choice, else the one best guess.

    A column with no usable value is never preferred to one that has some.
    """
    matches = {}
    for column in wanted:
        if column.name in stated:
            header = named_header(stated[column.name], headers)
            if header is None:
                problem = (
                    f"`columns` gives {stated[column.name]!r} for {column.name}, but there is no such column"
                )
                raise InputError(problem, f"The file has {quoted_names(headers)}.", path)
            matches[column.name] = Match(header, _factor(header, column, path, stated=True))

    taken = {named_header(header, headers) for header in stated.values()}
    ranks = {
        column.name: {
            header: rank for header in headers if header not in taken and (rank := _rank(header, column))
        }
        for column in wanted
        if column.name not in matches
    }
    for column in wanted:
        # A header goes to the column that it names most surely.
        own = {
            header: rank
            for header, rank in ranks.get(column.name, {}).items()
            if all(rank[0] <= other.get(header, rank)[0] for other in ranks.values())
        }
        if len(own) > 1:
            own = {header: rank for header, rank in own.items() if is_usable(header, column)} or own
        if own:
            free = [header for header in headers if header not in taken]
            matches[column.name] = _best(own, column, free, path)
    return matches


def stand_in(unusable: Match, usable: Sequence[str], column: Column, path: Path) -> Match:
    """For a column with no usable value, the only usable one whose header adds a word to its name."""
    variants = [] if column.text else _variants(usable, column)
    if len(variants) != 1:
        return unusable
    told = notice(DataWarning, "files.stand_in", file=path.name, header=variants[0], other=unusable.header)
    return Match(variants[0], _factor(variants[0], column, path, stated=False), told)


def _best(ranks: dict[str, tuple[Rank, int]], column: Column, headers: Sequence[str], path: Path) -> Match:
    best = min(ranks.values())
    rivals = [header for header, rank in ranks.items() if rank == best]
    if best[0] == Rank.QUALIFIED:
        rivals = list(dict.fromkeys(rivals + _variants(headers, column)))
    if len(rivals) > 1:
        problem = f"More than one column could be {column.name}: {quoted_names(rivals)}"
        raise InputError(problem, f"Say which, as in {_setting(column.name, rivals[0])}.", path)
    header, misspelt = rivals[0], None
    if best[0] == Rank.MISSPELT:
        misspelt = notice(DataWarning, "files.misspelt", file=path.name, header=header, column=column.name)
    return Match(header, _factor(header, column, path, stated=False), misspelt)
