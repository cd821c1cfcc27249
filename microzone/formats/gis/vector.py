"""Points, lines and polygons from any local format that GDAL reads, plain or packed."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from microzone import limits
from microzone.errors import DataWarning, InputError, Notice
from microzone.formats import archive
from microzone.formats.gis import offline
from microzone.formats.gis.shapes import finite_only, joined_across_180, valid_polygons, with_crs
from microzone.formats.library_warnings import passed_on
from microzone.formats.tables.headers import named_header, quoted_names
from microzone.formats.text import choose_encoding, decode, known_encoding
from microzone.formats.unknown import GIS_FILES, UnknownFormat, looks_like
from microzone.in_memory import held
from microzone.messages import notice

_SUFFIXES: tuple[str, ...] = (".shp", ".gpkg", ".geojson", ".json", ".topojson", ".geojsonl", ".geojsons")
_SUFFIXES += (".fgb", ".kml", ".kmz", ".gml", ".gpx", ".mif", ".sqlite", ".dxf", ".gdb", ".gmt", ".jml")
_SUFFIXES += (".dbf",)
_CONTENT = re.compile(
    rb'^(\xef\xbb\xbf)?\s*(\{\s*"|!table)|^SQLite format 3|<(\w+:)?(kml|gpx|FeatureCollection|OGRVRT)'
)
_JSON = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*\{")
_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{[^{}]*(\{[^{}]*\}[^{}]*)?"type"\s*:\s*"(link|url|URL)"')
_OPTIONS = offline.GDAL_OPTIONS | {
    "OGR_GEOMETRY_ACCEPT_UNCLOSED_RING": "YES",
    "OGR_GEOJSON_MAX_OBJ_SIZE": "0",
}
_UNREADABLE = (DataSourceError, DataLayerError, shapely.errors.ShapelyError, ValueError, RuntimeError)
_HARMLESS = (
    "Non closed ring|Measured \\(M\\)|Several features with id|invalid winding order|[Ss]elf-intersection"
)
"""Rings are closed and polygons repaired here, with a notice of our own. M values and ids are not used."""


@dataclass(frozen=True)
class Features:
    frame: gpd.GeoDataFrame
    """In the file's own CRS, indexed by feature number from 1."""
    notices: tuple[Notice, ...]


def is_vector(path: Path) -> bool:
    """Whether a file, or an archive's content, is GIS features and not a plain table or a raster."""
    if (content := held(path)) is not None:
        return isinstance(content, gpd.GeoDataFrame)
    path = Path(path)
    if path.is_dir():
        return path.suffix.lower() == ".gdb" or any(path.glob("*.shp"))
    if path.suffix.lower() in _SUFFIXES:
        return True
    if archive.is_archive(path):
        suffixes = {Path(name).suffix.lower() for name in archive.names(path)}
        beside_a_table = {".json", ".dbf"} if suffixes & {".csv", ".tsv", ".xlsx"} else set()
        return bool(suffixes & {*_SUFFIXES, ".gdbtable"} - beside_a_table)
    return bool(_CONTENT.search(archive.head(path)))


def read_vector(
    path: Path,
    *,
    crs: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    crs_key: str = "crs",
) -> Features:
    """A layer with shapes and a CRS. `crs_key` is the setting that gives a CRS."""
    read = read_features(path, layer=layer, encoding=encoding)
    features = read.frame
    if features.geometry.isna().all():
        raise InputError("The file holds no shapes", "Give a GIS file with points or polygons.", path)
    return Features(features.set_geometry(with_crs(features.geometry, crs, path, crs_key)), read.notices)


def read_polygons(
    path: Path,
    *,
    crs: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    crs_key: str = "crs",
) -> Features:
    """As `read_vector`, with invalid polygons repaired and other shapes left out."""
    read = read_vector(path, crs=crs, layer=layer, encoding=encoding, crs_key=crs_key)
    frame = read.frame
    shapes = frame.geometry.to_numpy()
    if frame.crs.is_geographic:
        shapes = joined_across_180(shapes)
    shapes, invalid = valid_polygons(shapes)
    kept = ~shapely.is_missing(shapes)
    if not kept.any():
        raise InputError(
            "The file holds no polygons", "Give areas, not points or outlines drawn as lines.", path
        )

    notices, name = list(read.notices), Path(path).name
    if repaired := int((invalid & kept).sum()):
        notices.append(notice(DataWarning, "files.repaired", file=name, count=repaired, total=len(frame)))
    if not kept.all():
        count, first = int((~kept).sum()), frame.index[~kept][0]
        notices.append(notice(DataWarning, "files.no_area", file=name, count=count, first=first))
    frame = frame.set_geometry(
        gpd.GeoSeries(shapes, index=frame.index, crs=frame.crs, name=frame.geometry.name)
    )
    return Features(frame[kept], tuple(notices))


def as_text(column: pd.Series) -> pd.Series:
    """An attribute as text: "" for a missing value, and 12 rather than 12.0."""

    def text(value: Any) -> str:
        if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
            return str(int(value))
        return "" if pd.isna(value) is True else str(value)

    values = (
        column.to_numpy().astype(str).astype(float).tolist()
        if column.dtype == np.float32
        else column.tolist()
    )
    texts = [str(value) if isinstance(value, str | int) else text(value) for value in values]
    return pd.Series(texts, index=column.index, dtype=object)


def attributes(frame: gpd.GeoDataFrame) -> list[str]:
    return [header for header in frame.columns if header != frame.geometry.name]


def attribute_text(frame: gpd.GeoDataFrame, column: str, key: str, path: Path) -> pd.Series:
    """The trimmed text of the attribute that the setting `key` names."""
    if (header := named_header(column, attributes(frame))) is None:
        remedy = f"Set `{key}` to one of {quoted_names(attributes(frame))}."
        raise InputError(f"There is no column {column!r}", remedy, path)
    return as_text(frame[header]).str.strip().rename(header)


def read_features(
    path: Path, *, layer: str | None = None, encoding: str | None = None, layer_key: str = "layer"
) -> Features:
    """A layer as the file has it, perhaps with no CRS."""
    if (content := held(path)) is not None:
        if not isinstance(content, gpd.GeoDataFrame):
            raise InputError("The data have no shapes", "Give a GeoDataFrame.", path)
        flat = content.set_geometry(content.geometry.force_2d().rename(content.geometry.name))
        return Features(_numbered(with_index_as_columns(flat)), ())
    path = Path(path)
    if not path.exists():
        raise InputError("There is no such file", "Check the path.", path)
    encoding = encoding and known_encoding(encoding, path)
    with tempfile.TemporaryDirectory() as scratch, passed_on(path, "GDAL", _HARMLESS) as notices, _gdal(path):
        file = _dataset(path, Path(scratch), layer, layer_key)
        offline.refuse_pointers(file, path)
        source, own_crs = _source(file, path, Path(scratch), encoding)
        names = _layers(source, layer if layer != file.stem or file == path else None, path, layer_key)
        if file.suffix.lower() in (".shp", ".dbf"):
            encoding = encoding or _shapefile_encoding(file)
        elif file.suffix.lower() not in (".mif", ".tab", ".dxf", ".csv"):
            encoding = None
        # Counting a GeoJSON's features means parsing it, and its size has been limited already.
        for name in names if file.suffix.lower() != ".geojson" else ():
            count = pyogrio.read_info(source, layer=name, encoding=encoding)["features"]
            limits.enforce(count, limits.MAX_ROWS, "features", "Cut the file down to the area needed.", path)
        frames = [
            pyogrio.read_dataframe(source, layer=name, encoding=encoding, force_2d=True, on_invalid="fix")
            for name in names
        ]
    features = pd.concat(frames) if len(frames) > 1 else frames[0]
    if not isinstance(features, gpd.GeoDataFrame):
        features = gpd.GeoDataFrame(
            features, geometry=gpd.GeoSeries([None] * len(features), index=features.index)
        )
    if features.crs is not None and (not own_crs or features.crs.name.lower().startswith("undefined")):
        features = features.set_crs(None, allow_override=True)
    return Features(_numbered(features), tuple(notices))


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """A user's DataFrame with rows counted from 1. An index with a name, or of text, becomes a column."""
    if frame.index.name is None and frame.index.inferred_type == "string":
        frame = frame.rename_axis("label")
    names = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return (frame.reset_index(names) if names else frame).set_axis(pd.RangeIndex(1, len(frame) + 1))


def _numbered(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    features = features.set_axis(pd.RangeIndex(1, len(features) + 1))
    return features.set_geometry(finite_only(features.geometry))


@contextmanager
def _gdal(path: Path) -> Iterator[None]:
    with offline.unexempted():
        before = {name: pyogrio.get_gdal_config_option(name) for name in _OPTIONS}
        pyogrio.set_gdal_config_options(_OPTIONS)
        try:
            yield
        except _UNREADABLE as error:
            if "not recognized as" in str(error) and path.suffix.lower() != ".shp":
                seems = looks_like(archive.head(path)) if path.is_file() else None
                raise UnknownFormat(path, GIS_FILES, seems) from None
            reason = str(error).split("; It might help")[0].split("\n")[0][:200]
            remedy = "Check that it opens in QGIS, and check `encoding`. A shapefile needs its .shx."
            raise InputError(f"This cannot be read as a GIS file ({reason})", remedy, path) from None
        finally:
            pyogrio.set_gdal_config_options(before)


def _dataset(path: Path, scratch: Path, layer: str | None, layer_key: str) -> Path:
    """The one dataset in a folder or an archive. We unpack it ourselves, to hold it to our limits."""
    if path.is_dir():
        files = [path] if path.suffix.lower() == ".gdb" else sorted(path.iterdir())
    elif archive.is_archive(path):
        files = archive.unpack(path, scratch / "unpacked")
        files = [file.parent if file.suffix == ".gdbtable" else file for file in files]
    else:
        return path
    found = list(dict.fromkeys(file for file in files if file.suffix.lower() in (*_SUFFIXES[:-1], ".tab")))
    found = [file for file in found if layer in (file.stem, file.name)] or found or files
    shapefiles = [file for file in found if file.suffix.lower() == ".shp"]
    # MLIT packs the same layer as a shapefile, as GeoJSON and as GML.
    if len(shapefiles) == 1 and len({file.stem for file in found}) == 1:
        return shapefiles[0]
    if len(found) != 1:
        remedy = (
            f"Set `{layer_key}` to one of {quoted_names([file.stem for file in found], 10)}." if found else ""
        )
        raise InputError(f"It holds {len(found)} GIS files where one is expected", remedy, path)
    return found[0]


def _source(file: Path, shown: Path, scratch: Path, encoding: str | None) -> tuple[str, bool]:
    """An absolute path, which GDAL cannot take for a connection string; and whether to trust its CRS."""
    start = archive.head(file, 4096) if file.is_file() else b""
    linked_crs = False
    if _JSON.match(start):
        data = archive.read_bytes(file)
        linked_crs = bool(_LINKED_CRS.search(data))  # Unable to fetch it, GDAL would assume degrees.
        if choose_encoding(data, encoding, shown) != "utf-8":  # GDAL reads JSON only as UTF-8.
            file = scratch / "recoded.json"
            file.write_text(decode(data, encoding, shown), encoding="utf-8")
    # GDAL leaves an index beside a GML file, and pyogrio takes what precedes a ! for an archive.
    if b"opengis.net/gml" in start or (start and "!" in str(file.absolute())):
        for part in file.parent.iterdir():
            if part.stem == file.stem and part.is_file():
                shutil.copyfile(part, scratch / part.name.replace("!", "_"))
        file = scratch / file.name.replace("!", "_")
    return str(file.absolute()), not linked_crs


def _layers(source: str, layer: str | None, path: Path, layer_key: str) -> list[str | None]:
    """The layer that is meant. A KML's folders are layers to GDAL, and one dataset to its author."""
    if source.lower().endswith((".geojson", ".shp")) and layer is None:
        return [None]
    listed = [(str(name), kind) for name, kind in pyogrio.list_layers(source)]
    if layer is not None:
        name = named_header(layer, [name for name, _ in listed])
        if name is None:
            remedy = f"Set `{layer_key}` to one of {quoted_names([name for name, _ in listed])}."
            raise InputError(f"There is no layer {layer!r}", remedy, path)
        return [name]
    names = [name for name, kind in listed if kind] or [name for name, _ in listed]
    if len(names) > 1:
        names = [
            name
            for name in names
            if pyogrio.read_info(source, layer=name, force_feature_count=True)["features"]
        ]
    if not names:
        raise InputError("The file holds no features", "Check that this is the right file.", path)
    if len(names) > 1 and not source.lower().endswith(".kml"):
        raise InputError(
            f"The file has {len(names)} layers", f"Set `{layer_key}` to one of {quoted_names(names)}.", path
        )
    return list(names)


def _shapefile_encoding(file: Path) -> str | None:
    """None leaves it to GDAL. A .cpg that says UTF-8 or Shift JIS is too often only nearly right."""
    parts = {part.suffix.lower(): part for part in file.parent.iterdir() if part.stem == file.stem}
    stated = archive.head(parts[".cpg"]) if ".cpg" in parts else b""
    if ".dbf" not in parts or (stated.strip() and not re.search(rb"(?i)utf|jis", stated)):
        return None
    data = archive.head(parts[".dbf"], 1 << 22)
    start = int.from_bytes(data[8:10], "little")
    names = [data[place : place + 11].split(b"\0")[0] for place in range(32, start - 31, 32)]
    codec = choose_encoding(b"\n".join([*names, *data[start:].replace(b"\0", b" ").split()]))
    states_another = data[29:30] not in (b"\0", b"\x57", b"\x13")
    return None if codec in ("cp1252", "latin-1") and states_another else codec.replace("_", "-")
