"""Sorting a source's files into borings' XML, Dinver's models and tables."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from microzone.errors import InputError, Skipped
from microzone.formats import archive
from microzone.formats.boring_xml import BoringFile, boring_codec, read_boring
from microzone.formats.dinver import LayeredModel, is_layered_model, read_models
from microzone.formats.text import decode
from microzone.settings import matching_files
from microzone.sources.common.reading import Reading
from microzone.sources.profiles.boring_tables import N_VALUE
from microzone.sources.profiles.layer_tables import extents

_HEAD_BYTES = 1 << 16
"""Enough to pass a DOCTYPE that is written out, or the comments above a model."""
_BORING_NAME = re.compile(r"BED.*\.XML", re.IGNORECASE)
_SEARCHED = (".xml", ".zip", ".gz", ".tgz", ".tar")
_MODEL_SUFFIXES = (".model", ".gm")


@dataclass
class ProfileFiles:
    """A file in an archive has the archive's path, followed by its own name."""

    borings: dict[Path, BoringFile] = field(default_factory=dict)
    models: dict[Path, list[LayeredModel]] = field(default_factory=dict)
    tables: list[Path] = field(default_factory=list)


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
    if found.borings:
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
    return path.suffix.lower() in _SEARCHED and path.is_file() and not archive.is_junk(path.name)


def _take(path: Path, found: ProfileFiles, reading: Reading) -> bool:
    """Whether a file, or any in an archive, is a boring or a model. One that is damaged is named."""
    taken = False
    for name, data in _contents(path):
        taken = True
        try:
            if not data.startswith(b"<") and is_layered_model(data[:_HEAD_BYTES]):
                found.models[name] = read_models(decode(data, None, name), name)
            else:
                found.borings[name] = read_boring(data, name)
        except InputError as error:
            reading.skipped.append(Skipped(error.problem, name, error.row, name.stem))
    return taken


def _contents(path: Path) -> Iterator[tuple[Path, bytes]]:
    def wanted(name: Path, start: bytes) -> bool:
        return bool(_BORING_NAME.fullmatch(name.name) or boring_codec(start) or is_layered_model(start))

    if archive.is_archive(path):
        for name, data in archive.members(path):
            if wanted(Path(name), data[:_HEAD_BYTES]):
                yield path / name.lstrip("/"), data
    elif path.is_file() and wanted(path, archive.head(path, _HEAD_BYTES)):
        yield path, archive.read_bytes(path)
