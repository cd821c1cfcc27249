"""The XML in which Japan's Geospatial Information Authority hands out its DEMs (基盤地図情報 数値標高モデル).

A tile lists "kind,height" from the north-west, row by row. It may leave out cells before `startPoint`, and
at its end. The lists are long, so they are read as bytes and no XML tree is built.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from numpy.typing import NDArray
from rasterio.windows import Window

from microzone import limits
from microzone.errors import InputError
from microzone.formats import archive
from microzone.in_memory import held

_HEAD_BYTES = 8192
_NAME = re.compile(r"FG-GML-[\d-]+DEM\d+([A-Z])(?:-(\d{8}))?", re.IGNORECASE)
_COVERAGE = re.compile(rb"<(?:\w+:)?coverage[\s>]")
_DIGITS_ONLY = bytes(byte if byte in b"0123456789.-" else 32 for byte in range(256))
"""No byte of a Japanese letter is one of these, in UTF-8 or in Shift_JIS."""
_SEA = [kind.encode(codec) for kind in ("海水面,", "海水底面,") for codec in ("utf-8", "cp932")]
_NO_DATA = -9999
_FINEST_DEG = 0.6 / 3600
"""The meshes of 1 and 5 m are averaged to this, about 15 m, finer than any measure of the terrain."""


@dataclass(frozen=True)
class _Tile:
    name: str
    west: float
    north: float
    pixel_deg: tuple[float, float]
    """Width and height."""
    height_m: NDArray[np.float32]


def is_gsi_dem(path: Path) -> bool:
    """Whether this is a tile, or an archive of tiles or of their archives."""
    if held(path) is not None or not path.is_file():
        return False
    if not archive.is_archive(path):
        return _is_tile(archive.head(path, _HEAD_BYTES))
    names = archive.names(path)
    if any(map(_NAME.search, names)):
        return True
    return all(name.lower().endswith(".xml") for name in names) and any(
        _is_tile(data) for _, data in archive.members(path)
    )


def write_mosaics(files: Sequence[Path], folder: Path) -> list[Path]:
    """Join the tiles into one GeoTIFF for each size of mesh, from the finest to the coarsest."""
    by_size = defaultdict(list)
    for tile in (tile for file in files for tile in _tiles(file)):
        by_size[tuple(round(3600 * side, 3) for side in tile.pixel_deg)].append(tile)
    return [_mosaic(by_size[size], folder / f"{number}.tif") for number, size in enumerate(sorted(by_size))]


def _is_tile(data: bytes) -> bool:
    start = data[:_HEAD_BYTES]
    return b"fgd.gsi.go.jp" in start and re.search(rb"<(\w+:)?DEM[\s>]", start) is not None


def _tiles(path: Path) -> Iterator[_Tile]:
    packed, count = archive.is_archive(path), 0
    for name, data in archive.members(path) if packed else [(path.name, archive.read_bytes(path))]:
        if not (_is_tile(data) or (_NAME.search(Path(name).name) and name.lower().endswith(".xml"))):
            continue
        try:
            for coverage in _COVERAGE.split(data)[1:] or [b""]:
                yield _tile(name, coverage, path)
                count += 1
        except ValueError as error:
            problem = f"The DEM tile {Path(name).name} is damaged ({str(error)[:80]})"
            raise InputError(problem, "Download it again.", path) from None
    if not count:
        raise InputError("The archive holds no DEM tile", "Download it again.", path)


def _tile(name: str, data: bytes, path: Path) -> _Tile:
    def text(tag: str, default: bytes | None = None) -> bytes:
        if opening := re.search(rf"<((?:\w+:)?{tag})(?:\s[^>]*)?(?<!/)>".encode(), data):
            if (end := data.find(b"</" + opening[1], opening.end())) >= 0:
                return data[opening.end() : end]
        elif default is not None:
            return default
        raise ValueError(f"its {tag} is missing or cut short")

    (south, west), (north, east) = (map(float, text(tag).split()) for tag in ("lowerCorner", "upperCorner"))
    width, height = (int(last) + 1 for last in text("high").split())
    if not (-90 <= south < north <= 90 and -180 <= west < east <= 180 and width > 0 and height > 0):
        raise ValueError("its corners or its size are impossible")
    limits.enforce(width * height, limits.MAX_CELLS, "cells in a tile", "Download it again.", path)
    if not re.search(rb"""order\s*=\s*["']\+x-y["']""", data):
        raise ValueError("it does not state the order +x-y for its cells")
    column, row = map(int, text("startPoint", b"0 0").split())
    listed = text("tupleList", b"")
    for kind in filter(listed.__contains__, _SEA):
        listed = re.sub(re.escape(kind) + rb"\s*\S+", b",%d" % _NO_DATA, listed)
    values = np.array(listed.translate(_DIGITS_ONLY).split(), np.float32)
    start, cells = row * width + column, np.full(width * height, np.nan, np.float32)
    if len(values) != listed.count(b",") or not 0 <= start <= len(cells) - len(values):
        raise ValueError("its heights do not fit its grid")
    cells[start : start + len(values)] = np.where(values == _NO_DATA, np.nan, values)

    step = round(_FINEST_DEG * height / (north - south))
    step = step if step and not (height % step or width % step) else 1
    blocks = cells.reshape(height // step, step, width // step, step)
    count = np.isfinite(blocks).sum(axis=(1, 3), dtype=np.float32)
    means = np.nansum(blocks, axis=(1, 3)) / np.where(count > 0, count, np.nan)
    return _Tile(name, west, north, (step * (east - west) / width, step * (north - south) / height), means)


def _precedence(tile: _Tile) -> tuple[str, int]:
    """Laser survey (A) before photogrammetry (B, C), and then the newest."""
    found = _NAME.search(Path(tile.name).name)
    return (found[1].upper(), -int(found[2] or 0)) if found else ("Z", 0)


def _mosaic(tiles: list[_Tile], path: Path) -> Path:
    west, north = min(tile.west for tile in tiles), max(tile.north for tile in tiles)
    across, down = tiles[0].pixel_deg
    windows = [
        Window(
            round((tile.west - west) / across), round((north - tile.north) / down), *tile.height_m.shape[::-1]
        )
        for tile in sorted(tiles, key=_precedence)
    ]
    whole = rasterio.windows.union(*windows)
    # JGD2000, JGD2011 and JGD2024 differ by a few metres at most.
    place = {"crs": "EPSG:6668", "transform": Affine(across, 0, west, 0, -down, north)}
    layout = {"dtype": "float32", "nodata": np.nan, "tiled": True, "sparse_ok": True, "bigtiff": "if_safer"}
    with rasterio.open(path, "w+", "GTiff", whole.width, whole.height, 1, **place, **layout) as mosaic:
        mosaic.units = ["m"]
        for tile, window in zip(sorted(tiles, key=_precedence), windows, strict=True):
            better = mosaic.read(1, window=window)
            mosaic.write(np.where(np.isnan(better), tile.height_m, better), 1, window=window)
    return path
