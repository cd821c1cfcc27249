"""Sorting a source's files into borings, layered models and tables."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from microzone.errors import InputError, Skipped
from microzone.formats import archive
from microzone.formats.ags import is_ags, read_ags
from microzone.formats.boring_xml import BoringFile, boring_codec, read_boring
from microzone.formats.dinver import LayeredModel, is_layered_model, read_models
from microzone.formats.nied_soil import (
    is_kiknet_soil,
    is_knet_soil,
    read_kiknet_soil,
    read_knet_soil,
    station_code,
)
from microzone.formats.text import choose_encoding, plain_lines
from microzone.settings import matching_files
from microzone.sources.common.reading import Reading
from microzone.sources.profiles.boring_tables import N_VALUE
from microzone.sources.profiles.layer_tables import extents

_HEAD_BYTES = 1 << 16
"""Enough to pass a DOCTYPE that is written out, or the comments above a model."""
_BORING_NAME = re.compile(r"BED.*\.XML", re.IGNORECASE)
_SEARCHED = (".xml", ".ags", ".zip", ".gz", ".tgz", ".tar")
_STATION_FILES = (".txt", ".dat")
_MODEL_SUFFIXES = (".model", ".gm")

Format = Literal["xml", "ags", "knet", "kiknet", "dinver"]


@dataclass
class ProfileFiles:
    """A file in an archive has the archive's path, followed by its own name."""

    borings: list[tuple[Path, BoringFile]] = field(default_factory=list)
    models: dict[tuple[Path, str], list[LayeredModel]] = field(default_factory=dict)
    """By file and site."""
    tables: list[Path] = field(default_factory=list)


def profile_format(start: bytes) -> Format | None:
    """The format that a file's first bytes show, unless it is a plain table."""
    start = start[:_HEAD_BYTES]
    if boring_codec(start):
        return "xml"
    wide = start[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = _text(start, "utf-16" if wide else "utf-8")
    signs: dict[Format, Callable[[str], bool]] = {
        "ags": is_ags,
        "kiknet": is_kiknet_soil,
        "knet": is_knet_soil,
    }
    return "dinver" if is_layered_model(start) else next((n for n, fits in signs.items() if fits(text)), None)


def profile_files(reading: Reading) -> ProfileFiles:
    """A delivery of borings is a tree of folders with much else in it. What is no profile is passed over."""
    found = ProfileFiles()
    folders = [match for match in matching_files(reading.settings.path) if match.is_dir()]
    below = {path for folder in folders for path in folder.rglob("*") if _may_hold_borings(path)}
    for path in reading.each(sorted(below)):
        try:
            _take(path, found, reading)
        except InputError as error:
            reading.skipped.append(Skipped(error.problem, path))
    try:
        files = [path for path in reading.files(_MODEL_SUFFIXES) if path not in below]
    except InputError:
        if not (found.borings or found.models or reading.skipped):
            raise
        return found
    found.tables = [path for path in reading.each(files) if not _take(path, found, reading)]
    if found.borings or found.models:
        found.tables = [path for path in found.tables if _holds_profiles(path, reading)]
    return found


def _holds_profiles(path: Path, reading: Reading) -> bool:
    try:
        table = reading.table(path)
        return bool(
            extents(table, reading) and table.find((), ["vs_m_s", N_VALUE], reading.stated(table)).mapping
        )
    except InputError:
        return False


def _may_hold_borings(path: Path) -> bool:
    if archive.is_junk(path.name) or not path.is_file():
        return False
    if path.suffix.lower() in _STATION_FILES:
        return profile_format(archive.head(path, _HEAD_BYTES)) in ("ags", "knet", "kiknet")
    return path.suffix.lower() in _SEARCHED


def _take(path: Path, found: ProfileFiles, reading: Reading) -> bool:
    """Whether a file, or any in an archive, holds borings or a model. One that is damaged is named."""
    taken = False
    for name, kind, data in _contents(path):
        taken = True
        try:
            text = (
                "" if kind == "xml" else _text(data, choose_encoding(data, reading.settings.encoding, name))
            )
            if kind == "xml":
                found.borings.append((name, read_boring(data, name)))
            elif kind == "ags":
                found.borings += [(name, hole) for hole in read_ags(text, name)]
            elif kind == "knet":
                found.borings.append((name, read_knet_soil(text, name)))
            elif kind == "kiknet":
                found.models[name, station_code(name)] = [read_kiknet_soil(text, name)]
            else:
                found.models[name, name.stem] = read_models(text, name)
        except InputError as error:
            reading.skipped.append(Skipped(error.problem, name, error.row, name.stem))
    return taken


def _text(data: bytes, codec: str) -> str:
    """A stray byte in a remark is no reason to lose the holes."""
    return plain_lines(data.decode(codec, "replace")).replace("\xa0", " ")


def _contents(path: Path) -> Iterator[tuple[Path, Format, bytes]]:
    def format_of(name: Path, start: bytes) -> Format | None:
        return "xml" if _BORING_NAME.fullmatch(name.name) else profile_format(start)

    if archive.is_archive(path):
        for name, data in archive.members(path):
            if kind := format_of(Path(name), data):
                yield path / name.lstrip("/"), kind, data
    elif path.is_file() and (kind := format_of(path, archive.head(path, _HEAD_BYTES))):
        yield path, kind, archive.read_bytes(path)
