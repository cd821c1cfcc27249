"""Keeps GDAL on this machine. Two guards, either of which should be enough.

Files whose content only points elsewhere (VRT, WMS, WFS and the like) are refused before GDAL sees them,
whatever their name. And while GDAL reads, its HTTP client is unusable, which covers links inside real data:
a GeoJSON's linked CRS, a GML's schema, a GeoTIFF's external overviews.
"""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from microzone.errors import InputError
from microzone.formats import archive

# A proxy with no host is a syntax error to curl, so each request fails before any socket is opened.
_NO_PROXY_HOST = "offline://:"
GDAL_OPTIONS = {
    "GDAL_HTTP_PROXY": _NO_PROXY_HOST,
    "GDAL_HTTPS_PROXY": _NO_PROXY_HOST,
    "GDAL_HTTP_MAX_RETRY": "0",
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    "OGR_SQLITE_STATIC_VIRTUAL_OGR": "NO",
}
_POINTERS = (
    rb"<(?:\w+:)?(ogrvrt|vrtdataset|ogrwfs|wfs_capabilities|gdal_wm|wms_capabilities|wmt_ms_capabilities"
    rb"|wcs_gdal|gdaltileindex|mrf_meta|tilemap|wms_tile_service)",
    rb"gdal_streamed_alg",
    rb"virtualogr\s*\(",
)
"""In lower case, and each with a fixed start: one pattern for all of them is ten times as slow."""
_HEAD_BYTES = 1 << 20
_lock = threading.RLock()


def refuse_pointers(file: Path, shown: Path) -> None:
    """Refuse a file that describes other files or services. GDAL also takes such a description as a name."""
    start = archive.head(file, _HEAD_BYTES) if file.is_file() else b""
    texts = start.lower(), os.fsencode(file).lower()
    if any(re.search(pointer, text) for pointer in _POINTERS for text in texts):
        remedy = "Give the data itself: export it as a GeoPackage or a GeoTIFF."
        problem = (
            "This file points to other files or to a server (VRT, WMS, WFS or the like), and is not read"
        )
        raise InputError(problem, remedy, shown)
    if b"<!ENTITY" in start.replace(b"\0", b""):
        remedy = "Export it again, as a GeoPackage if you can."
        raise InputError("The XML declares entities, which microzone does not expand", remedy, shown)


@contextmanager
def unexempted() -> Iterator[None]:
    """No host is exempt from the unusable proxy. That holds for the whole process."""
    with _lock:
        exempt = {name: os.environ.pop(name) for name in ("no_proxy", "NO_PROXY") if name in os.environ}
        try:
            yield
        finally:
            os.environ.update(exempt)
