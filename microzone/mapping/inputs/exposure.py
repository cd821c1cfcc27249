"""People or buildings: from footprints, other GIS files, tables of points, mesh tables and rasters."""

import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.windows import Window

from microzone import limits
from microzone.errors import DataWarning, InputError, Notice
from microzone.formats.gis.raster import is_raster, open_raster
from microzone.formats.gis.shapes import with_crs
from microzone.formats.gis.vector import is_vector
from microzone.formats.tables.columns import Column
from microzone.formats.tables.headers import quoted_names
from microzone.formats.tables.positions import read_positions
from microzone.formats.tables.reader import read_table
from microzone.formats.tables.table import Table, rows_notice
from microzone.formats.tables.values import each_distinct
from microzone.gis.projection import from_degrees, reproject
from microzone.mapping.inputs.fragility import read_fragility
from microzone.mapping.inputs.frame import valid_in
from microzone.messages import Message, notice
from microzone.project.schema import ExposureSettings, Project
from microzone.scenario.damage import Curve, NormalCurve
from microzone.settings import matching_files

Bounds = tuple[float, float, float, float]

_FOOTPRINT_M2 = 1000.0
"""A smaller polygon is taken as a point, even if it has a count."""
_M_PER_DEGREE = 111_320.0
_MOST_PIXELS = 20_000_000
_OTHER_CLASSES = ("other", "その他")


@dataclass(frozen=True)
class Exposure:
    """A count at each place. The places are points and valid polygons in the map's CRS."""

    name: str
    places: NDArray[np.object_]
    counts: NDArray[np.float64]
    notices: tuple[Notice, ...] = ()
    curves: tuple[tuple[Curve, NDArray[np.bool_]], ...] = ()
    """Each fragility curve, and which places have it."""


def read_exposure(project: Project, crs: CRS, bounds: Bounds | None = None) -> tuple[Exposure, ...]:
    """Read each `[[exposure]]` table. Of a raster, only the part around `bounds` is read."""
    found = tuple(_read(settings, crs, bounds) for settings in project.exposure)
    idle = () if project.scenarios else (notice(DataWarning, "damage.no_scenario"),)
    return tuple(replace(each, notices=each.notices + idle) if each.curves else each for each in found)


def _read(settings: ExposureSettings, crs: CRS, bounds: Bounds | None) -> Exposure:
    curves, notices = _curves(settings)
    parts = []
    for file in matching_files(settings.path):
        if is_raster(file) and not is_vector(file):
            if len(curves) > 1:
                raise _which_curve(settings, curves)
            parts.append(_pixels(file, settings, crs, bounds))
        else:
            parts.append(_rows(file, settings, crs, curves, notices))
    rows = pd.concat(parts, keys=range(len(parts)))
    # Tiles of footprints overlap at their edges. Points may share an address, and are never merged.
    outlines = rows.filter(["outline"]).dropna()
    if len(twice := outlines.index[outlines.duplicated()]):
        for number, file in enumerate(matching_files(settings.path)):
            if repeated := [row for part, row in twice if part == number]:
                notices.append(rows_notice(file, repeated, Message("damage.repeated")))
        rows = rows.drop(twice)
    if rows.empty:
        remedy = "Check that it is the right file, and its `column` and `crs`."
        raise InputError("No row has both a position and a count", remedy, settings.path)
    numbers = rows["curve"].to_numpy()
    used = tuple((curve, has) for n, curve in enumerate(curves.values()) if (has := numbers == n).any())
    places, counts = rows["place"].to_numpy(), rows["count"].to_numpy(float)
    return Exposure(settings.name, places, counts, tuple(dict.fromkeys(notices)), used)


def _rows(
    file: Path, settings: ExposureSettings, crs: CRS, curves: dict[str, Curve], notices: list[Notice]
) -> pd.DataFrame:
    table, outlines = _with_buildings_as_points(
        read_table(file, encoding=settings.encoding, sheet=settings.layer), settings
    )
    positions = read_positions(table, crs=settings.crs)
    if positions is None:
        remedy = "Give a GIS file, or a table with lon and lat or with mesh codes."
        raise InputError("The table has no positions", remedy, file)
    notices += positions.notices
    counts = pd.Series(1.0, index=table.frame.index)
    if settings.column is not None:
        found = table.find([Column("column", large=True)], columns={"column": settings.column})
        counts = found.numbers("column")
        notices += found.notices
    elif "mesh" in positions.mapping and table.frame[positions.mapping["mesh"]].is_unique:
        remedy = "Set `column` in [[exposure]] to the column that holds the counts."
        raise InputError("Without a column of counts, each mesh cell would count as one", remedy, file)

    for bad, why in (
        (positions.lon.isna(), "files.uncounted_position"),
        (~(counts >= 0) & positions.lon.notna(), "files.uncounted_value"),
    ):
        if bad.any():
            notices.append(rows_notice(file, bad.index[bad].tolist(), Message(why)))
    usable = positions.lon.notna() & (counts >= 0)
    places = shapely.points(*from_degrees(crs, positions.lon[usable], positions.lat[usable]))
    if positions.cells is not None:
        # A place with no usable polygon stays a point.
        cells = valid_in(positions.cells[usable], crs).to_numpy()
        places = np.where(shapely.area(cells) > 0, cells, places)
    by_class = len(curves) > 1 or settings.class_column
    curve = _classes(replace(table, frame=table.frame[usable]), settings, curves, notices) if by_class else 0
    return pd.DataFrame({"count": counts[usable], "place": places, "curve": curve}).assign(outline=outlines)


def _with_buildings_as_points(table: Table, settings: ExposureSettings) -> tuple[Table, pd.Series | None]:
    """A building stands whole in one cell and one district. Also a number that tells footprints apart."""
    if table.geometry is None:
        return table, None
    geometry = with_crs(table.geometry, settings.crs, table.path)
    shapes, unit_m = geometry.to_numpy().copy(), geometry.crs.axis_info[0].unit_conversion_factor
    area_m2 = shapely.area(shapes) * (_M_PER_DEGREE if geometry.crs.is_geographic else unit_m) ** 2
    whole = (area_m2 > 0) & ((area_m2 < _FOOTPRINT_M2) | (settings.column is None))
    outlines = pd.util.hash_pandas_object(geometry[whole].bounds.assign(area=area_m2[whole]), index=False)
    shapes[whole] = shapely.point_on_surface(shapes[whole])
    points = gpd.GeoSeries(shapes, index=geometry.index, crs=geometry.crs)
    # Rows with counts may give one footprint a row for each of its classes.
    return replace(table, geometry=points), outlines.astype("UInt64") if settings.column is None else None


def _pixels(file: Path, settings: ExposureSettings, crs: CRS, bounds: Bounds | None) -> pd.DataFrame:
    """Each pixel that holds a count, as a polygon."""
    with open_raster(file, settings.crs, crs) as raster:
        first, last = np.zeros(2, int), np.array([raster.dataset.width, raster.dataset.height])
        if bounds is not None:
            lattice = np.meshgrid(np.linspace(*bounds[::2], 9), np.linspace(*bounds[1::2], 9))
            around = np.reshape(raster.pixels(*lattice), (2, -1))
            first, last = np.clip([around.min(axis=1) - 1, around.max(axis=1) + 2], 0, last).astype(int)
        limits.enforce(np.prod(last - first), _MOST_PIXELS, "pixels", "Sum them into larger ones.", file)
        counts = raster.read(Window(*first, *(last - first)))
        row, column = np.nonzero(counts > 0)
        corners = (column[:, None] + first[0] + [0, 1, 1, 0], row[:, None] + first[1] + [0, 0, 1, 1])
        ring = np.stack(reproject(raster.crs, crs, *(raster.dataset.transform @ corners)), axis=-1)
    return pd.DataFrame({"count": counts[row, column], "place": shapely.polygons(ring), "curve": 0})


def _curves(settings: ExposureSettings) -> tuple[dict[str, Curve], list[Notice]]:
    """One curve, unless the rows' classes are to choose among several."""
    if settings.fragility is None:
        return {}, []
    if not isinstance(settings.fragility, Path):
        return {"": NormalCurve(settings.fragility.median, settings.fragility.sd)}, []
    curves, notices = read_fragility(settings.fragility)
    headers = {_class_key(header): header for header in curves}
    for name in [settings.curve] if settings.curve else [settings.name, settings.column or ""]:
        if settings.class_column is None and (header := headers.get(_class_key(name))):
            return {header: curves[header]}, notices
    if settings.curve:
        remedy = f"Set `curve` to one of {quoted_names([*curves])}."
        raise InputError(f"There is no curve {settings.curve!r}", remedy, settings.fragility)
    return curves, notices


def _class_key(name: str) -> str:
    """Without case, width, spaces and a header's (%). Signs stay, since <1981 and >1981 are two classes."""
    return re.sub(r"[\s_]|[(\[]\s*%\s*[)\]]", "", unicodedata.normalize("NFKC", name)).casefold()


def _class_numbers(cells: pd.Series, curves: dict[str, Curve]) -> pd.Series:
    """The place in `curves` of each cell's class, or NaN."""
    numbers = {_class_key(name): number for number, name in enumerate(curves)}
    return each_distinct(cells, lambda cell: numbers.get(_class_key(cell), np.nan)).astype(float)


def _classes(
    table: Table, settings: ExposureSettings, curves: dict[str, Curve], notices: list[Notice]
) -> pd.Series:
    """The number of each row's curve, from `class_column`, or else from the one column that names curves."""
    if settings.class_column is not None:
        wanted = {"class_column": settings.class_column}
        headers = [*table.find([Column("class_column", text=True)], columns=wanted).mapping.values()]
    else:
        sample = table.frame.iloc[:: max(1, len(table.frame) // 1000)]
        headers = [header for header in sample if _class_numbers(sample[header], curves).notna().any()]
    if len(headers) != 1:
        raise _which_curve(settings, curves)
    cells = table.frame[headers[0]]
    numbers = _class_numbers(cells, curves)
    if not (unknown := numbers.isna()).any():
        return numbers
    classes = quoted_names(cells[unknown].unique(), 5)
    if np.isnan(other := _class_numbers(pd.Series(_OTHER_CLASSES), curves).max()):
        problem = f"These classes have no curve: {classes}"
        remedy = (
            f"The curves are {quoted_names([*curves])}. Add those classes, or a curve `other` for the rest."
        )
        raise InputError(problem, remedy, table.path, unknown.idxmax())
    names = {"name": settings.name, "classes": classes, "curves": quoted_names([*curves])}
    notices.append(notice(DataWarning, "damage.other_curve", other=[*curves][int(other)], **names))
    return numbers.fillna(other)


def _which_curve(settings: ExposureSettings, curves: dict[str, Curve]) -> InputError:
    remedy = (
        f"Set `curve` to one of {quoted_names([*curves])}, "
        "or `class_column` to the column that gives each row's class."
    )
    return InputError(f"It is not clear which curve {settings.name!r} has", remedy, settings.path)
