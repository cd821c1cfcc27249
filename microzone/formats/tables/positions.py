"""Where a table's rows are: from shapes, degrees, projected coordinates or mesh codes, as WGS 84."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from microzone.errors import InputError, Notice
from microzone.formats.gis.crs import parse_crs
from microzone.formats.gis.shapes import finite_only, joined_across_180, with_crs
from microzone.formats.tables.coordinates import east_and_north, in_wgs84, read_coordinate, unswapped
from microzone.formats.tables.datums import row_systems
from microzone.formats.tables.mesh_codes import clean_codes, mesh_header
from microzone.formats.tables.table import Columns, Table
from microzone.gis import mesh

_WKT = r"(?i)\s*(multi)?(point|linestring|polygon)"


@dataclass(frozen=True)
class Positions:
    lon: pd.Series
    lat: pd.Series
    """For each of the table's rows; NaN where it has no usable position."""
    errors: pd.Series
    """The reason for each of those rows."""
    cells: gpd.GeoSeries | None = None
    """Each row's polygon or None, where the rows are areas."""
    mapping: Mapping[str, str] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()


def read_positions(
    table: Table, *, columns: Mapping[str, str] | None = None, crs: str | None = None
) -> Positions | None:
    """The rows' positions, or None if the table has nothing to give them."""
    columns = columns or {}
    if table.geometry is not None and not {"lon", "x", "mesh"} & set(columns):
        return _from_shapes(table, with_crs(table.geometry, crs, table.path))
    systems, notices = row_systems(table, crs)
    if systems is None:
        found = _in_one_system(table, columns, crs)
        return found and replace(found, notices=(*found.notices, *notices))
    parts = []
    for system, rows in table.frame.groupby(systems, sort=False):
        broken = {row: why for row, why in table.broken.items() if row in rows.index}
        if part := _in_one_system(replace(table, frame=rows, broken=broken), columns, system or None):
            parts.append(part)
    if not parts:
        return None
    index, cells = table.frame.index, [part.cells for part in parts if part.cells is not None]
    return Positions(
        pd.concat([part.lon for part in parts]).reindex(index),
        pd.concat([part.lat for part in parts]).reindex(index),
        pd.concat([part.errors for part in parts]).sort_index(),
        pd.concat(cells).reindex(index) if cells else None,
        parts[0].mapping,
        tuple(dict.fromkeys([*(each for part in parts for each in part.notices), *notices])),
    )


def _in_one_system(table: Table, columns: Mapping[str, str], crs: str | None) -> Positions | None:
    if "mesh" in columns and not {"lon", "x"} & set(columns):
        return mesh_positions(table, columns=columns, crs=crs)
    system = None if crs is None else parse_crs(crs, table.path)
    projected_first = "x" in columns or (system is not None and system.is_projected and "lon" not in columns)
    pairs = [("x", "y"), ("lon", "lat")] if projected_first else [("lon", "lat"), ("x", "y")]
    # A form may have room for two kinds of position, and only the second filled in.
    if not set(pairs[0]) & set(columns) and _left_blank(table.find((), pairs[0], columns)):
        other = table.find((), pairs[1], columns).is_usable(pairs[1][0]) or mesh_header(table, columns)
        pairs = pairs[1:] if other else pairs
    for pair in pairs:
        found = table.find((), pair, columns)
        if len(found.mapping) == 2:
            if pair == ("x", "y") and system is None and mesh_header(table, columns):
                break
            return _from_coordinates(found, pair, system, stated="x" in columns)
        if found.mapping and pair == ("lon", "lat"):
            raise table.missing(*(name for name in pair if name not in found))
    if header := table.header("wkt") or table.header("geometry") or table.header("wkt_geom"):
        cells = table.frame[header]
        with np.errstate(all="ignore"):
            shapes = shapely.from_wkt(np.where(cells.str.match(_WKT), cells, ""), on_invalid="ignore")
        geometry = finite_only(gpd.GeoSeries(shapes, index=cells.index))
        if geometry.notna().any():
            return _from_shapes(table, with_crs(geometry, crs, table.path))
    return mesh_positions(table, columns=columns, crs=crs)


def _left_blank(found: Columns) -> bool:
    return bool(found.mapping) and not any(map(found.is_usable, found.mapping))


def mesh_positions(
    table: Table, *, columns: Mapping[str, str] | None = None, crs: str | None = None
) -> Positions | None:
    """The centres and cells of the table's JIS mesh codes, in the datum of `crs`; None if it has no codes."""
    header = mesh_header(table, columns or {})
    if header is None:
        return None
    datum = None if crs is None else parse_crs(crs, table.path)
    places, codes = pd.factorize(clean_codes(table.frame[header].to_numpy()))
    reasons = mesh.decode(codes).reasons
    good = reasons == ""
    lon, lat = np.full((2, len(codes)), np.nan)
    shapes = np.full(len(codes), None)
    if good.any():
        lon[good], lat[good] = mesh.centres(codes[good], datum)
        shapes[good] = mesh.polygons(codes[good], datum)
    for place in np.flatnonzero(~good):
        code = codes[place]
        reasons[place] = f"{code[:30]!r} is no mesh code: {reasons[place]}" if code else "no mesh code"
    index = table.frame.index
    errors = pd.Series(reasons[places], index=index, dtype=object)[~good[places]]
    cells = gpd.GeoSeries(shapes[places], index=index, crs=4326)
    found = _checked(table, lon[places], lat[places], errors)
    return replace(found, cells=cells, mapping={"mesh": header})


def _from_shapes(table: Table, geometry: gpd.GeoSeries) -> Positions:
    shapes = geometry.to_numpy()
    shapes = joined_across_180(shapes) if geometry.crs.is_geographic else shapes
    centres = shapely.centroid(shapes)
    centres[shapely.is_empty(centres)] = None
    x, y = shapely.get_x(centres), shapely.get_y(centres)
    errors = pd.Series("no shape", index=geometry.index[np.isnan(x)], dtype=object)
    found = _checked(table, *in_wgs84(x, y, geometry.crs), errors, origin=(x == 0) & (y == 0))
    areas = shapes.copy()
    areas[shapely.get_dimensions(shapes) != 2] = None
    if shapely.is_missing(areas).all():
        return found
    cells = gpd.GeoSeries(areas, index=geometry.index, crs=geometry.crs).to_crs(4326)
    return replace(
        found, cells=gpd.GeoSeries(joined_across_180(cells.to_numpy()), index=cells.index, crs=4326)
    )


def _from_coordinates(found: Columns, pair: tuple[str, str], system: CRS | None, stated: bool) -> Positions:
    table = found.table
    x, y = (read_coordinate(found, name) for name in pair)
    errors = found.errors(pair[0]).combine_first(found.errors(pair[1]))
    origin = (x == 0) & (y == 0)
    in_degrees = pair == ("lon", "lat") and not (
        system is not None and system.is_projected and _median(x, y) > 360
    )
    if pair == ("x", "y") and system is None:
        names = f"{found.mapping['x']!r} and {found.mapping['y']!r}"
        remedy = 'Set `crs` to their EPSG code ("EPSG:4326" if they are degrees), or add lon and lat columns.'
        raise InputError(f"The coordinate system (CRS) of {names} is not known", remedy, table.path)
    if system is None or (in_degrees and system.is_projected):
        system = CRS(4326) if system is None else system.geodetic_crs
    assert system is not None
    if system.is_geographic:
        if _median(x, y) > 360:
            remedy = "Write decimal degrees, or set `crs` to the projected system that they are in."
            raise InputError(f"Values such as {_median(x, y):.8g} are not degrees", remedy, table.path)
        x, y, notices = unswapped(table, x, y)
    else:
        x, y, notices = east_and_north(found, pair, x, y, system, stated)
    positions = _checked(table, *in_wgs84(x, y, system), errors, origin)
    return replace(positions, mapping=found.mapping, notices=(*found.notices, *notices))


def _median(x: np.ndarray, y: np.ndarray) -> float:
    sizes = np.maximum(np.abs(x), np.abs(y))
    sizes = sizes[np.isfinite(sizes)]
    return float(np.sort(sizes)[(len(sizes) - 1) // 2]) if len(sizes) else 0.0


def _checked(
    table: Table, lon: np.ndarray, lat: np.ndarray, errors: pd.Series, origin: np.ndarray | None = None
) -> Positions:
    index = table.frame.index
    reasons = np.full(len(index), "", dtype=object)
    for place in np.flatnonzero((np.abs(lat) > 90) | (lon < -180) | (lon > 360)):
        reasons[place] = f"longitude {lon[place]:.8g}, latitude {lat[place]:.8g} is not on Earth"
    reasons[np.isnan(lon) | np.isnan(lat)] = "no position"
    if origin is not None:
        reasons[origin] = "the position is 0, 0, which stands for a missing one"
    for known in (errors, pd.Series(table.broken, dtype=object)):
        reasons[index.get_indexer(known.index)] = known.to_numpy()
    bad = reasons != ""
    lon, lat = np.where(bad, np.nan, np.where(lon > 180, lon - 360, lon)), np.where(bad, np.nan, lat)
    return Positions(
        pd.Series(lon, index=index, name="lon"),
        pd.Series(lat, index=index, name="lat"),
        pd.Series(reasons[bad], index=index[bad], dtype=object),
        notices=table.notices,
    )
