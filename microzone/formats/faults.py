"""A scenario's fault file: a published rupture or slip model, or a trace in a GIS layer."""

import json
import re

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from microzone.errors import InputError, naming
from microzone.formats.archive import head
from microzone.formats.gis.vector import as_text, is_vector, read_vector
from microzone.formats.openquake_rupture import read_nrml
from microzone.formats.shakemap_rupture import Rupture, read_fault_txt, read_rupture_json
from microzone.formats.slip_models import is_finite_fault, is_fsp, read_finite_fault, read_fsp
from microzone.formats.text import read_text
from microzone.formats.unknown import UnknownFormat, looks_like, taking
from microzone.formats.xml import read_xml
from microzone.messages import first_names
from microzone.scenario.fault_shapes import Found, with_quadrilaterals, with_trace
from microzone.scenario.settings import FaultFile, ScenarioSettings
from microzone.scenario.settling import settled

_FORMATS = (
    "ShakeMap's rupture.json or fault.txt, an FSP slip model, the USGS's finite-fault GeoJSON, "
    "OpenQuake's rupture XML, or a GIS file of the fault's trace"
)


def read_scenario_fault(settings: ScenarioSettings) -> Found:
    """The scenario with its fault as segments, and the magnitude and hypocentre that follow from a file."""
    file = settings.fault
    if not isinstance(file, FaultFile):
        return settled(settings), ()
    if not file.path.exists():
        raise InputError(
            "There is no such file", "Check the path; it is relative to the project file.", file.path
        )
    with naming(file.path), taking("`fault`", _FORMATS):
        if rupture := _rupture(settings, file):
            idle = [
                f"`{key}`" for key, value in file if value is not None and key not in ("path", "encoding")
            ]
            if idle:
                raise InputError("This file holds its fault's whole shape", f"Remove {', '.join(idle)}.")
            if not (abs(rupture.origin.get("lon", 0)) <= 360 and abs(rupture.origin.get("lat", 0)) <= 90):
                raise InputError("The file's epicentre is not on the Earth", "Mend it, in degrees.")
            return with_quadrilaterals(settings, rupture.quadrilaterals, rupture.origin)
        read = read_vector(file.path, crs=file.crs, layer=file.layer, encoding=file.encoding)
        scenario, notices = with_trace(settings, file, _lines(read.frame, file.name))
        return scenario, (*read.notices, *notices)


def _rupture(settings: ScenarioSettings, file: FaultFile) -> Rupture | None:
    """None for what may be a layer of traces."""
    path = file.path
    if is_vector(path) and path.suffix.lower() not in (".json", ".geojson"):
        return None
    start = head(path)
    if re.search(rb"<(\w+:)?nrml\b", start.replace(b"\0", b"")):
        return read_nrml(read_xml(path), path)
    if (seems := looks_like(start)) and not seems.startswith("JSON"):
        raise UnknownFormat(path, _FORMATS, seems)
    text = read_text(path, file.encoding)
    if is_fsp(text):
        return read_fsp(text, path)
    if not text.lstrip().startswith("{"):
        near = None if settings.lon is None or settings.lat is None else (settings.lon, settings.lat)
        return read_fault_txt(text, path, near)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"This is not valid JSON ({error})", "Download it again.") from None
    if "type" not in document and "features" not in document:
        raise UnknownFormat(path, _FORMATS, seems)
    return (read_finite_fault if is_finite_fault(document) else read_rupture_json)(document, path)


def _lines(features: gpd.GeoDataFrame, name: str | None) -> list[NDArray[np.float64]]:
    """The lon and lat along each line of the features that `name` picks."""
    if name is not None:
        texts = features.drop(columns=features.geometry.name).apply(as_text)
        chosen = (texts == name).any(axis=1)
        if not chosen.any():
            values = {value for value in texts.to_numpy().ravel() if value}
            similar = [value for value in values if name.casefold() in value.casefold()]
            remedy = f"Set `name` to a value in any column, such as {first_names(sorted(similar or values))}."
            raise InputError(f"No feature is named {name!r}", remedy if values else "Remove `name`.")
        features = features[chosen]
    shapes = shapely.get_parts(features.geometry.dropna().to_crs(4326).to_numpy())
    if not len(shapes) or (shapely.get_dimensions(shapes) != 1).any():
        raise InputError("A fault's trace is made of lines, and this is not", "Give a layer of lines only.")
    merged = shapely.line_merge(shapely.multilinestrings(shapes))
    return [shapely.get_coordinates(line) for line in shapely.get_parts(merged)]
