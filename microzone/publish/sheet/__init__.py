"""sheet.pdf, the map for the wall with a page per layer, and its first page as sheet.png."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from matplotlib.backends.backend_pdf import PdfPages

from microzone.messages import translate
from microzone.publish import findings, styles, wording
from microzone.publish.plotting.earthquakes import wider_view
from microzone.publish.plotting.png import png
from microzone.publish.plotting.printed_map import PrintedMap
from microzone.publish.plotting.text import GREY, our_style, width_mm
from microzone.publish.sheet.page import Page, line_mm
from microzone.publish.sheet.panel import Panel
from microzone.result import Layer, Result
from microzone.version import __version__

_A3_MM = (297.0, 420.0)
_MARGIN_MM, _GAP_MM = 14.0, 7.0
_PANEL_MM = (94.0, 130.0)
_LEAST_INSET_MM = 60.0
_MAP_TOP_MM = 40.0
_INSET_SHARE = 0.27
_NOTE_POINTS = 7.5
_PNG_DPI_AT_A3 = 150


def write(result: Result, folder: Path) -> None:
    """Write the sheet on the project's paper, upright or lying as suits the mapped area."""
    project = result.project
    zoom = 2 ** ((3 - int(project.outputs.paper[1])) / 2)
    width, height = _A3_MM if result.grid.height > 1.15 * result.grid.width else _A3_MM[::-1]
    pages = findings.chapters(result)
    map_of_size = cache(partial(PrintedMap, result, zoom=zoom))
    metadata = {"Title": project.title, "Creator": f"microzone {__version__}", "CreationDate": None}
    with our_style(project.language), PdfPages(folder / "sheet.pdf", metadata=metadata) as pdf:
        for number, (layer, insets) in enumerate(pages, start=1):
            page = Page(width, height, zoom, project.language)
            _draw(page, result, layer, insets, map_of_size)
            if len(pages) > 1:
                page.text(width - _MARGIN_MM, 28, f"{number} / {len(pages)}", 9, ha="right", color=GREY)
            pdf.savefig(page.figure, dpi=300)
            if number == 1:
                (folder / "sheet.png").write_bytes(png(page.figure, _PNG_DPI_AT_A3 / zoom))


def _draw(
    page: Page,
    result: Result,
    layer: Layer,
    insets: list[Layer],
    map_of_size: Callable[[float, float], PrintedMap],
) -> None:
    title, inner = result.project.title, page.width - 2 * _MARGIN_MM
    size = max(12, min(26, 0.99 * inner / max(width_mm(title, 1, page.language), 1)))
    page.text(_MARGIN_MM, 25 - line_mm(size), title, size, inner)
    page.text(_MARGIN_MM, 26, layer.style.title.text(page.language), 15, inner - 20, color=GREY)
    page.line(_MARGIN_MM, _MARGIN_MM + inner, 35.5, color=styles.INK, lw=1.2 * page.zoom)
    bottom = _footer(page, result, inner)
    height = bottom - _MAP_TOP_MM
    # A scenario's small maps stand under its map, and all others where the panel has room.
    below, beside = (insets, []) if layer.scenario else ([], insets)
    if layer is result.main_layer and (sd := styles.uncertainty(result, layer)):
        beside = [sd]
    strip = _INSET_SHARE * height if below else 0
    # The panel takes what the map does not need, within bounds.
    spare = inner - _GAP_MM - (height - strip) * result.grid.width / result.grid.height
    panel_width = min(max(spare, _PANEL_MM[0]), _PANEL_MM[1])
    width = inner - _GAP_MM - panel_width
    symbols = map_of_size(width, height - strip).draw(
        page.axes(_MARGIN_MM, _MAP_TOP_MM, width, height - strip), layer
    )
    extent = wider_view(result, layer) if below else None
    step = (width + 3) / max(len(below) + bool(extent), 1)
    for number, inset in enumerate(below):
        _inset(page, inset, map_of_size, _MARGIN_MM + number * step, bottom - strip + 2, step - 3, strip - 2)
    if extent:
        left, top = _MARGIN_MM + len(below) * step, bottom - strip + 11
        page.text(left, top - 4.6, translate("outputs.locator", page.language), 8, step - 3)
        locator = PrintedMap(result, step - 3, strip - 19, page.zoom, extent)
        symbols |= locator.draw_locator(page.axes(left, top, step - 3, strip - 19), layer)
    panel = Panel(page, result, layer, _MARGIN_MM + width + _GAP_MM, panel_width, _MAP_TOP_MM, bottom)
    panel.draw(symbols)
    room = min((bottom - panel.y - 3) / max(len(beside), 1), 1.3 * panel_width)
    for number, inset in enumerate(reversed(beside) if room > _LEAST_INSET_MM else (), start=1):
        _inset(page, inset, map_of_size, panel.left, bottom - number * room, panel_width, room)


def _inset(
    page: Page,
    layer: Layer,
    map_of_size: Callable[[float, float], PrintedMap],
    left: float,
    top: float,
    width: float,
    height: float,
) -> None:
    """A small map under its heading, and its legend in one strip with the breaks below."""
    heading, map_height, ramp_top = wording.heading(layer, page.language), height - 17, top + height - 6.5
    page.paragraph(left, top + 8.5 - page.paragraph_height(width, heading, 8), width, heading, 8)
    map_of_size(width, map_height).draw_classes(page.axes(left, top + 9, width, map_height), layer)
    colours = layer.style.class_colours
    step = width / len(colours)
    for number, colour in enumerate(colours):
        page.box(left + number * step, ramp_top, step, 2.8, facecolor=colour, edgecolor=GREY, linewidth=0.3)
    for number, edge in enumerate(layer.style.breaks, start=1):
        page.text(left + number * step, ramp_top + 3, f"{edge:g}", 7, ha="center")


def _footer(page: Page, result: Result, width: float) -> float:
    """Write the limits, the CRS and the credits, and return where the map must end."""
    about = [
        wording.projection(result, page.language),
        translate("outputs.made_with", page.language, version=__version__),
    ]
    notes = [
        translate("webmap.between_sentences", page.language).join(wording.limits(result, page.language)),
        " ".join(about),
        wording.credit(result, page.language),
    ]
    notes = [note for note in notes if note]
    top = y = page.height - 11 - sum(page.paragraph_height(width, note, _NOTE_POINTS) for note in notes)
    for note in notes:
        y = page.paragraph(_MARGIN_MM, y, width, note, _NOTE_POINTS, color=GREY)
    return top - 4
