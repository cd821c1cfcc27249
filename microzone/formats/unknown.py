"""What a file in no known format is told: what it seems to be, and the formats that its key takes."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from microzone.errors import InputError

GIS_FILES = "a GIS file (GeoPackage, shapefile, GeoJSON, KML or GML)"
TABLES = f"a table (CSV, text, Excel or ODS) or {GIS_FILES}"

_SIGNS = {
    "a web page, perhaps saved in place of a download": rb"(?i)\s*<(!doctype html|html|table)",
    "XML of another kind": rb"\s*<(\?xml|!--|!DOCTYPE|[\w:]+\s+xmlns|\w+>\s*<\w+>\w)",
    "JSON of another kind": rb'\s*(\{\s*"|\[\s*[\[{])',
    "an AGS file of borings": rb'\s*"(GROUP","|\*\*)[A-Z]{4}"',
    "a GEF file of a sounding": rb"#GEFID",
    "a PDF document": rb"%PDF-",
    "a word processor's document": rb"\{\\rtf",
    "a raster or a picture": rb"\x89PNG|\xff\xd8\xff|GIF8|II[*+]\0|MM\0[*+]",
    "a 7z or RAR archive, which has to be unpacked": rb"7z\xbc\xaf|Rar!",
    "a Git LFS pointer, saved in place of its file": rb"version https://git-lfs",
}


class UnknownFormat(InputError):
    """`takes` lists the formats of the reader that gave up. `taking` puts a key's own in their place."""

    def __init__(self, path: Path | None, takes: str, seems: str | None = None, key: str = "") -> None:
        problem = "This is in no format that microzone knows here" + (f": it is {seems}" if seems else "")
        super().__init__(problem, f"{key} takes {takes}." if key else f"Give {takes}.", path)
        self.args = (path, takes, seems, key)
        self.seems, self.key = seems, key


def looks_like(start: bytes) -> str | None:
    """What the first bytes of a file show it to be, among the things that no reader takes as they are."""
    if start[:2] in (b"\xff\xfe", b"\xfe\xff"):
        start = start.decode("utf-16", "ignore").encode()
    start = start.removeprefix(b"\xef\xbb\xbf")
    return next((name for name, sign in _SIGNS.items() if re.match(sign, start)), None)


@contextmanager
def taking(key: str, takes: str) -> Iterator[None]:
    """Say what a key, such as "`sites`", takes if a file read within is unknown. The innermost key holds."""
    try:
        yield
    except UnknownFormat as error:
        if error.key:
            raise
        raise UnknownFormat(error.args[0], takes, error.seems, key) from None
