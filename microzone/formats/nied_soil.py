"""The soil data of NIED's strong-motion stations, a file to a station, and NIED's list of their positions.

KiK-net's file has a row per layer down to a half-space. K-NET's has a row per metre down to 20 m at most,
with N, Vp, Vs and density, and the strata listed beside those rows.
"""

import math
import re
from pathlib import Path

import pandas as pd

from microzone.errors import InputError
from microzone.formats.boring_xml import BoringFile, velocity_layer
from microzone.formats.dinver import LayeredModel
from microzone.formats.tables.cells import parse_number
from microzone.ground.boring_log import BoringLog, PenetrationTest, Stratum

_CODE = re.compile(r"(?<![A-Z])[A-Z]{3}[H\d]\d\d(?!\d)")
_KIKNET = re.compile(r"^ *No +Thickness +Depth +Vp +Vs *\n\s*\(m\) +\(m\) +\(m/s\) +\(m/s\) *$", re.MULTILINE)
_KNET = re.compile(r"\A(?=[^;]*N-?Value)(?=[^;]*Soil +Column)(?=[^;]*Density)", re.IGNORECASE)
_STRATUM = re.compile(r"[\d.]+ *m? *-+ *(\d[\d.]*) *m? +([^\W\d].*)")
_METRE = re.compile(r"\s*(\d+(?:\.\d+)?) *m?(?:\s|$)")
_KM_S_BELOW = 10
"""A few files are in km/s, under the usual header."""
_DENSEST = 4


def station_code(path: Path) -> str:
    """From a name such as ABCH01_soil_image.txt."""
    found = _CODE.search(path.stem)
    return found[0] if found else path.stem


def is_kiknet_soil(start: str) -> bool:
    return bool(_KIKNET.search(start))


def is_knet_soil(start: str) -> bool:
    head = start.strip().split("\n")[:12]
    return bool(_KNET.match("\n".join(head[:4]))) and not any(re.search(r"\d *,", line) for line in head)


def read_kiknet_soil(text: str, path: Path) -> LayeredModel:
    layers, above_m = {}, 0.0
    for row, line in enumerate(text.split("\n"), start=1):
        if not re.match(r"\s*\d+[,\s]", line):
            continue
        cells = [parse_number(cell) for cell in (line.split(",") if "," in line else line.split())]
        _, thickness_m, depth_m, _, vs = (*cells, None, None, None, None)[:5]
        if thickness_m and depth_m and abs(depth_m - above_m - thickness_m) > 0.5:
            raise InputError("The layer does not start where the one above it ends", "Mend it.", path, row)
        layers[row], above_m = (thickness_m or 0.0, vs or math.nan), depth_m or above_m
    # A log may end on layers in which only P waves were read.
    while layers and math.isnan(layers[max(layers)][1]):
        layers.popitem()
    if not layers:
        raise InputError("The file gives no S-wave velocity", "Leave it out.", path)
    factor = 1000 if all(not vs > _KM_S_BELOW for _, vs in layers.values()) else 1
    return LayeredModel(0, {row: (h, vs * factor, math.nan, math.nan) for row, (h, vs) in layers.items()})


def read_knet_soil(text: str, path: Path) -> BoringFile:
    """A row's values hold for the metre above its depth. Any of them may be left blank."""
    strata, tests, s_waves, above_m = [], [], [], 0.0
    for line in text.split("\n"):
        if stratum := _STRATUM.search(line):
            strata.append(Stratum(parse_number(stratum[1]) or above_m, stratum[2].strip()))
            line = line[: stratum.start()]
        if not (metre := _METRE.match(line)):
            continue
        cells, depth_m = re.findall(r"\d+(?:\.\d+)?", line[metre.end() :]), float(metre[1])
        values = list(
            map(float, cells[:-1] if cells and "." in cells[-1] and float(cells[-1]) < _DENSEST else cells)
        )
        if len(values) in (1, 3) and values[0] < 100:
            tests.append(PenetrationTest(depth_m, values[0]))
        if len(values) > 1 and values[-1] > 0:
            # The P wave is the faster. If it is not, these are other columns.
            s_waves.append(velocity_layer(above_m, depth_m, values[-1]) if values[-2] > values[-1] else None)
        above_m = depth_m
    log = BoringLog.of(strata, tests, s_waves)
    return BoringFile(station_code(path), math.nan, math.nan, None, log, 0.0, s_waves.count(None))


def station_list_headers(frame: pd.DataFrame) -> dict[str, str]:
    """Names for the columns of NIED's list, which has no header: the code, one or two names, the position."""
    if (
        len(frame.columns) < 4
        or not len(frame)
        or frame.iloc[:, 0].str.strip().str.fullmatch(_CODE).mean() < 0.5
    ):
        return {}
    for lat, lon in (frame.columns[2:4], frame.columns[3:5])[: len(frame.columns) - 3]:
        north, east = (pd.to_numeric(frame[name], errors="coerce").dropna().median() for name in (lat, lon))
        if 20 < north < 46 and 122 < east < 154:
            return {frame.columns[0]: "site", lat: "lat", lon: "lon"}
    return {}
