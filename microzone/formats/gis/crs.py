"""A coordinate reference system, from a user's setting or a file's own statement."""

from pathlib import Path
from typing import Any

from pyproj import CRS
from pyproj.exceptions import CRSError

from microzone.errors import InputError


def parse_crs(text: Any, path: Path | None = None, key: str = "crs") -> CRS:
    """A geographic or projected CRS, without any vertical part."""
    remedy = f'Set `{key}` to its EPSG code, such as "EPSG:6674".'
    try:
        crs = CRS.from_user_input(text).to_2d()
    except (CRSError, ValueError):
        raise InputError(f"{str(text)[:80]!r} is no known coordinate system", remedy, path) from None
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{crs.name!r} does not say where on Earth a place is", remedy, path)
    return crs


def crs_name(crs: CRS | None) -> str:
    """For people: its name, with its code if it has one."""
    if crs is None:
        return ""
    code = crs.to_authority(min_confidence=90)
    name = (
        crs.name
        if crs.name != "unknown" or not crs.coordinate_operation
        else crs.coordinate_operation.method_name
    )
    return f"{name} ({':'.join(code)})" if code else name


def settled_crs(own: Any, stated: Any, path: Path, key: str = "crs") -> CRS:
    """The user's CRS if there is one, since files do state wrong ones; else the file's."""
    if stated is None and not own:
        remedy = f'Set `{key}`, such as "EPSG:4326" for degrees, or save the file with its coordinate system.'
        raise InputError("The file does not say which coordinate system (CRS) it uses", remedy, path)
    return parse_crs(own if stated is None else stated, path, key)
