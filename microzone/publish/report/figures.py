"""The report's pictures, as data URIs. Call these inside `our_style`."""

import base64
import re
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from uuid import uuid4

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from microzone.input_view import InputView
from microzone.publish import styles
from microzone.publish.plotting.earthquakes import wider_view
from microzone.publish.plotting.frame import Keywords
from microzone.publish.plotting.inputs_page import inputs_figure
from microzone.publish.plotting.png import drawn, packed
from microzone.publish.plotting.printed_map import PrintedMap
from microzone.publish.report import charts
from microzone.result import Layer, Result

_MAP_MM, _SMALL_MAP_MM = 150.0, 70.0
_MAP_DPI, _INPUTS_DPI = 190, 110
_NEXT_SITE: Keywords = {"marker": "o", "ms": 13, "mfc": styles.ACCENT, "mec": "white", "ls": ""}
_RANK: Keywords = {"color": "white", "size": 8, "ha": "center", "va": "center_baseline"}
_GLYPHS = {"o": "●○", "^": "▲△", "s": "■□", "D": "◆◇", "v": "▼▽", "*": "★☆", "P": "✚✚"}


@dataclass(frozen=True)
class Picture:
    uri: str
    symbols: list[tuple[str, str, str]]
    """The legend's further entries: a character like the symbol, its colour and its label."""


class Figures:
    """A PNG is packed in `pool` while the next is drawn. A short mark stands for it until `filled`."""

    def __init__(self, result: Result, pool: Executor) -> None:
        self._result, self._pool, self._mark = result, pool, uuid4().hex
        self._pictures: list[Future[str]] = []
        tall = float(np.clip(result.grid.height / result.grid.width, 0.6, 1.3))
        self._large, self._small = (
            PrintedMap(result, mm, mm * tall, vector=False) for mm in (_MAP_MM, _SMALL_MAP_MM)
        )

    def map(self, layer: Layer, next_sites: bool = False) -> Picture:
        """A full map, on request with the places to measure next."""
        figure, axes = _canvas(self._large)
        symbols = self._large.draw(axes, layer)
        if next_sites:
            places = self._result.next_sites
            for rank, point in zip(places["rank"], places.geometry, strict=True):
                above = 10 - rank / (len(places) + 1)  # Where marks overlap, the better place is on top.
                axes.plot(point.x, point.y, zorder=above, **_NEXT_SITE)
                axes.text(point.x, point.y, rank, zorder=above, **_RANK)
        return Picture(self._png(figure), [(*_glyph(keywords), label) for label, keywords in symbols.items()])

    def small_map(self, layer: Layer) -> str:
        figure, axes = _canvas(self._small)
        self._small.draw_classes(axes, layer)
        return self._png(figure)

    def locator(self, layer: Layer) -> str | None:
        """A small map that reaches to a scenario's earthquake, if the full one does not."""
        if (extent := wider_view(self._result, layer)) is None:
            return None
        printed = PrintedMap(
            self._result, self._small.frame.width_mm, self._small.frame.height_mm, extent=extent
        )
        figure, axes = _canvas(printed)
        printed.draw_locator(axes, layer)
        return self._png(figure)

    def inputs(self, view: InputView) -> str:
        return self._png(inputs_figure(view, self._result.project, with_text=False), _INPUTS_DPI)

    def variogram(self, layer: Layer) -> str:
        return _uri("image/svg+xml", charts.variogram(layer, self._result.project.language).encode())

    def left_out(self, layer: Layer, rows: pd.DataFrame) -> str:
        return _uri("image/svg+xml", charts.left_out(layer, rows, self._result.project.language).encode())

    def readings(self, rows: pd.DataFrame, column: str) -> str:
        return _uri("image/svg+xml", charts.readings(rows, column, self._result.project.language).encode())

    def filled(self, page: str) -> str:
        return re.sub(rf"{self._mark}(\d+)", lambda found: self._pictures[int(found[1])].result(), page)

    def _png(self, figure: Figure, dpi: float = _MAP_DPI) -> str:
        pixels = drawn(figure, dpi)
        self._pictures.append(self._pool.submit(lambda: _uri("image/png", packed(pixels, dpi))))
        return f"{self._mark}{len(self._pictures) - 1}"


def _canvas(printed: PrintedMap) -> tuple[Figure, Axes]:
    figure = Figure((printed.frame.width_mm / 25.4, printed.frame.height_mm / 25.4))
    return figure, figure.add_axes((0, 0, 1, 1))


def _glyph(keywords: Keywords) -> tuple[str, str]:
    if "marker" not in keywords:
        return "─" if keywords.get("ls", "-") == "-" else "╌", keywords["color"]
    hollow = keywords["mfc"] == "white"
    return _GLYPHS[keywords["marker"]][hollow], keywords["mec" if hollow else "mfc"]


def _uri(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode('ascii')}"
