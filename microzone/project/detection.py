"""What each file in a folder is, judged by its content."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from pyproj import CRS

from microzone.errors import InputError
from microzone.formats import archive
from microzone.formats.felt_reports import emsc_members, repeated_products
from microzone.formats.gis.gsi_dem import is_gsi_dem
from microzone.formats.gis.raster import is_raster, open_raster
from microzone.formats.gis.vector import is_vector
from microzone.formats.hv_curves import is_curve_file
from microzone.formats.nied_soil import station_code
from microzone.formats.station_lists import FELT, INSTRUMENT, is_station_list
from microzone.formats.tables.reader import TABLE_SUFFIXES, TEXT_SUFFIXES, read_parts
from microzone.formats.tables.table import Table
from microzone.formats.waveforms.files import WaveformFile
from microzone.formats.waveforms.plain import PLAIN
from microzone.formats.waveforms.scan import detect
from microzone.limits import enforce
from microzone.progress import Progress, silent, tracked
from microzone.project.finding import BORING_LAYOUT, CURVE_LAYOUT, MODEL_LAYOUT, Finding
from microzone.project.table_roles import EXPOSURE, table_findings
from microzone.sources.profiles.files import profile_format

_HEAD_BYTES = 8192
_XML_HEAD_BYTES = 1 << 16
"""Room for a DOCTYPE that is written out."""
_IN_DELIVERIES = (".xml", ".ags", ".txt", ".dat")
_PLACED = ("xml", "ags")
"""The formats of profiles that give their own positions."""
_MOST_FILES = 100_000
_SIDECAR = re.compile(
    r"\.(shx|prj|cpg|qix|sb[nx]|qm[dl]|ovr|(aux|shp)\.xml|tfw|hdr|xsd|gfs|mid|toml|md|log|png|jpg|pdf|html)$"
)
_BUILT = re.compile(r"(sites|districts|geology)\.csv|microzone\.gpkg|summary\.json|.*\.kmz")
_GROUND = {
    "ground vs30": re.compile(r"vs[ _-]?30|(?<![a-z])avs(?![a-z])"),
    "elevation": re.compile(
        r"elev|altitud|terrain|topo|srtm|aw3d|(?<![a-z])(g?dem|dtm|mde|mnt|dgm)s?(?![a-z])|標高"
        r"|\.(hgt|dt[12])|^[ns]\d\d_?[ew]\d{3}"
    ),
}
_NOT_THE_SURFACE = re.compile(
    r"slope|aspect|shade|curvat|index|class|depth|thick|bedrock|basement|water|sigma|uncert|[_-]sd\b|傾斜|陰影|基盤"
)
"""Words of a raster that is derived from the elevation or Vs30, or is of another surface."""
_RUPTURE = re.compile(r".*(rupture.*\.(json|xml)|(fault|rupture).*\.txt|\.fsp|ffm\.geojson)", re.IGNORECASE)


def recognise(folder: Path, progress: Progress = silent) -> list[Finding]:
    files = []
    for path in _files(folder):
        files.append(path)
        enforce(len(files), _MOST_FILES, "files", "Give the folder that holds the survey's data.", folder)
    looked_at = tracked(files, len(files), "Looking at files", progress)
    findings = [found for path in looked_at for found in _findings(path)]
    repeated = repeated_products(found.path for found in findings if found.role == "questionnaire")
    for found in findings:
        if found.role == "questionnaire" and found.path in repeated:
            found.role, found.note = "unknown", "Another file holds the same replies."
        elif found.role in ("questionnaire", "intensities"):
            found.codes |= {str(found.path.parent)}  # ShakeMap's event.xml is that of the files beside it.
    return findings


def _files(folder: Path) -> Iterator[Path]:
    """Each dataset once, without what an earlier build wrote."""
    for parent, folders, names in os.walk(folder):
        built = {"summary.json", "microzone.gpkg"} <= set(names)
        yield from (Path(parent, name) for name in sorted(folders) if name.lower().endswith(".gdb"))
        folders[:] = sorted(name for name in folders if not re.match(r"\.|__|.*\.(gdb|curves)$", name))
        lower = {name.lower() for name in names}
        for name in sorted(names):
            path = Path(parent, name)
            stem = path.stem.lower()
            is_part = _SIDECAR.search(name.lower()) or (
                name.lower() == f"{stem}.dbf" and f"{stem}.shp" in lower
            )
            is_output = built and (_BUILT.fullmatch(name) or f"{stem.removesuffix('_sd')}.qml" in lower)
            if not (name.startswith(".") or archive.is_junk(name) or is_part or is_output):
                yield path


def _findings(path: Path) -> list[Finding]:
    try:
        if is_curve_file(path):
            return [Finding(path, "hv", placed=False, codes=frozenset([path.stem]), layout=CURVE_LAYOUT)]
        if is_gsi_dem(path):
            return [Finding(path, "elevation", layout=("GSI",))]
        if found := _of_profiles(path):
            return [found]
        if _RUPTURE.fullmatch(path.name):
            return [Finding(path, "fault")]
        if is_station_list(path):
            return _of_station_list(next(read_parts(path)))
        if emsc_members(path):
            return [Finding(path, "questionnaire", {"scale": "mmi"})]
        if not is_vector(path):
            if _is_record(path):
                return [Finding(path, "records")]
            if is_raster(path):
                return [_of_raster(path)]
            if not (path.suffix.lower() in TABLE_SUFFIXES + TEXT_SUFFIXES or archive.is_archive(path)):
                return [Finding(path, "unknown")]
        return table_findings(next(read_parts(path)))
    except InputError as error:
        return [Finding(path, "unknown", note=f"{error.problem}.")]


def _of_station_list(table: Table) -> list[Finding]:
    if "site" not in table.headers:
        return [Finding(table.path, "events", codes=frozenset([str(table.path.parent)]))]
    types = set(table.frame.get("station_type", [FELT]))
    found = [Finding(table.path, "intensities")] * (INSTRUMENT in types)
    return found + [Finding(table.path, "questionnaire", {"scale": "mmi"})] * (FELT in types)


def _is_record(path: Path) -> bool:
    """Bare columns of numbers may as well be a spectrum, so only formats with a header count."""
    start = archive.head(path, _HEAD_BYTES)
    if archive.is_archive(path):
        if any(name.lower().endswith(TABLE_SUFFIXES) for name in archive.names(path)):
            return False
        start = next((data[:_HEAD_BYTES] for _, data in archive.members(path)), b"")
    return detect(WaveformFile.holding(path.name, start)) not in (None, PLAIN)


def _of_profiles(path: Path) -> Finding | None:
    """A delivery's archive holds much else, so any one of its files tells."""
    if not path.is_file():
        return None
    if not archive.is_archive(path):
        kinds = {path.name: profile_format(archive.head(path, _XML_HEAD_BYTES))}
    elif any(name.lower().endswith(_IN_DELIVERIES) for name in archive.names(path)):
        kinds = {}
        for name, data in archive.members(path):
            kinds[name] = profile_format(data)
            if kinds[name] in _PLACED:
                break
    else:
        return None
    if not (kind := next(filter(None, kinds.values()), None)):
        return None
    if kind in _PLACED:
        return Finding(path, "profiles", layout=(*BORING_LAYOUT, kind))
    files = [Path(name) for name in kinds if kinds[name]]
    if kind == "dinver":
        return Finding(
            path, "profiles", placed=False, codes=frozenset(f.stem for f in files), layout=MODEL_LAYOUT
        )
    codes = frozenset(map(station_code, files))
    return Finding(path, "profiles", placed=False, codes=codes, layout=(*BORING_LAYOUT, "nied"))


def _of_raster(path: Path) -> Finding:
    """Numbers alone do not say what they measure, so the name must: the file's, or else its folder's."""
    for name in (path.name.casefold(), path.parent.name.casefold()):
        if _NOT_THE_SURFACE.search(name):
            break
        if role := next((role for role, words in _GROUND.items() if words.search(name)), None):
            return Finding(path, role, layout=_tile_layout(path))
    if EXPOSURE.search(path.name.casefold()):
        return Finding(path, "exposure", note="Each pixel is taken to hold a count, not a density.")
    return Finding(
        path, "covariates", note="If this is the elevation or Vs30, give it under [ground] instead."
    )


def _tile_layout(path: Path) -> tuple[str, ...]:
    """The height of a pixel, which tiles of one set share. The CRS is for `check` to ask for."""
    with open_raster(path, "EPSG:4326", CRS(4326)) as raster:
        return (f"{raster.dataset.res[1]:.3g}",)
