"""The page of a project's inputs: a small map of each, and a table of the files."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from microzone.formats.gis.world import read_shorelines, read_towns
from microzone.gis.grid import Grid
from microzone.gis.projection import box_in_degrees, from_degrees, shapes_from_degrees
from microzone.input_view import FileLine, InputView, Panel, Words
from microzone.messages import Message
from microzone.project.schema import Project
from microzone.publish import styles
from microzone.publish.plotting.frame import Keywords, MapFrame
from microzone.publish.plotting.labels import Labels
from microzone.publish.plotting.text import GREY, our_style, shorten, width_mm, wrap

_DPI = 150
_FAULT = "#c1121f"
_PAGE_MM, _EDGE_MM, _GAP_MM, _ACROSS = 280.0, 8.0, 5.0, 3
_MAP_MM = (_PAGE_MM - 2 * _EDGE_MM - (_ACROSS - 1) * _GAP_MM) / _ACROSS
_HEAD_MM, _TITLE_MM, _KEY_MM, _LINE_MM = 20.0, 6.0, 17.0, 4.2
_TEXT_POINTS = 8.0
_COLUMNS_MM = (30.0, 58.0, 64.0, 112.0)
_COVER = ("#f3dfa2", "#b9a9c9", "#5b9bd5")
_PALETTES = {"linear": "plasma_r", "log": "plasma_r", "velocity": "plasma", "height": "gist_earth"}
_TOWNS = 8


def write_inputs_page(view: InputView, project: Project, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with our_style(project.language):
        inputs_figure(view, project).savefig(path, dpi=_DPI)


def inputs_figure(view: InputView, project: Project, with_text: bool = True) -> Figure:
    """Call it inside `our_style`. The report sets the heading and the table as text of its own."""
    return _Page(view, project, with_text).figure


class _Page:
    """Places are in millimetres from the upper left corner."""

    def __init__(self, view: InputView, project: Project, with_text: bool) -> None:
        self._view, self._project, self._language = view, project, project.language
        self._map_height = _MAP_MM * float(np.clip(view.grid.height / view.grid.width, 0.7, 1.2))
        self._top, self._row = _HEAD_MM if with_text else 0, _TITLE_MM + self._map_height + _KEY_MM
        table, table_top = self._table(), self._top + self._row * math.ceil((2 + len(view.panels)) / _ACROSS)
        self._height = table_top + with_text * _LINE_MM * (sum(max(map(len, row)) + 0.3 for row in table) + 3)
        self.figure = Figure((_PAGE_MM / 25.4, self._height / 25.4))
        self._sites = np.vstack([np.empty((0, 2)), *(each.xy for each in view.panels if each.xy is not None)])
        self._frame = MapFrame(view.grid, _MAP_MM, self._map_height, zoom=0.8)
        self._shores: dict[tuple[float, ...], list[tuple[Outline, str]]] = {}
        self._locator(0)
        self._land_and_sea(1)
        for number, panel in enumerate(view.panels, start=2):
            self._panel(number, panel)
        if with_text:
            self._heading()
            self._draw_table(table, table_top)

    def _words(self, words: Words) -> str:
        return words if isinstance(words, str) else words.text(self._language)

    def _text(
        self,
        x: float,
        y: float,
        words: Words,
        most_mm: float,
        size: float = _TEXT_POINTS,
        colour: str = styles.INK,
    ) -> None:
        text = shorten(self._words(words), size, most_mm, self._language)
        self.figure.text(x / _PAGE_MM, 1 - y / self._height, text, size=size, color=colour, va="center")

    def _axes(self, x: float, y: float, width: float, height: float) -> Axes:
        box = (x / _PAGE_MM, 1 - (y + height) / self._height, width / _PAGE_MM, height / self._height)
        return self.figure.add_axes(box)

    def _corner(self, number: int) -> tuple[float, float]:
        """Of a small map."""
        row, column = divmod(number, _ACROSS)
        return _EDGE_MM + column * (_MAP_MM + _GAP_MM), self._top + row * self._row + _TITLE_MM

    def _map(self, number: int, title: Words, frame: MapFrame) -> Axes:
        """An empty map with the world's land and sea, and the boundary."""
        x, y = self._corner(number)
        self._text(x, y - _TITLE_MM / 2, title, _MAP_MM, 9.5)
        axes = self._axes(x, y, _MAP_MM, self._map_height)
        frame.prepare(axes)
        if frame.bounds not in self._shores:
            self._shores[frame.bounds] = self._shore(frame)
        for path, face in self._shores[frame.bounds]:
            axes.add_artist(PathPatch(path, fc=face, lw=0, zorder=0.2))
            axes.add_artist(PathPatch(path, fc="none", ec=styles.SHORE, lw=0.3, zorder=3))
        self._shapes(axes, frame, self._view.boundary, fc="none", ec=styles.INK, lw=0.7, zorder=4)
        frame.draw_scale_bar(axes)
        return axes

    def _shore(self, frame: MapFrame) -> list[tuple[Outline, str]]:
        """The sea, the land and its lakes, each with its colour."""
        box = box_in_degrees(frame.grid.crs, frame.bounds, frame.metres_per_mm)
        if not (self._project.map.coast and np.isfinite(box).all()):
            return []
        found = read_shorelines(box)
        shapes = shapes_from_degrees(frame.grid.crs, found.polygons)
        parts = (np.array([shapely.box(*frame.bounds)]), shapes[~found.lakes], shapes[found.lakes])
        faces = (styles.SEA, styles.PAPER, styles.SEA)
        return [(frame.path(part), face) for part, face in zip(parts, faces, strict=True) if len(part)]

    def _shapes(self, axes: Axes, frame: MapFrame, shapes: NDArray[np.object_], **style: Any) -> None:
        if len(shapes):
            axes.add_artist(PathPatch(frame.path(shapes), **style))

    def _raster(self, axes: Axes, values: NDArray, colours: ScalarMappable) -> None:
        west, south, east, north = self._view.grid.bounds
        image = colours.to_rgba(np.ma.masked_invalid(values), bytes=True)
        limits = axes.axis()
        axes.imshow(
            image, extent=(west, east, south, north), aspect="auto", interpolation="nearest", zorder=1
        )
        axes.axis(limits)

    def _cover(self, axes: Axes, frame: MapFrame) -> None:
        view = self._view
        self._raster(
            axes, view.cover, ScalarMappable(Normalize(-0.5, len(_COVER) - 0.5), ListedColormap(_COVER))
        )
        axes.plot(
            *self._sites.T,
            ".",
            ms=2.5 if len(self._sites) < 2000 else 1.5,
            mew=0,
            color="black",
            zorder=5,
            rasterized=True,
        )
        self._shapes(axes, frame, view.faults, fc="none", ec=_FAULT, lw=1.1, zorder=6)
        axes.plot(*view.epicentres.T, "*", ms=9, mfc=_FAULT, mec="white", mew=0.5, zorder=6)

    def _locator(self, number: int) -> None:
        """Wide enough for every site and earthquake, and to tell the place by its towns."""
        view, crs = self._view, self._view.grid.crs
        corners = np.reshape(view.grid.bounds, (2, 2))
        margin = np.ptp(corners, axis=0).max()
        around = corners + np.array([[-1], [1]]) * np.clip(margin / 2, 15_000, 100_000)
        xy = np.vstack([around, self._sites, view.epicentres, shapely.get_coordinates(view.faults)])
        xy = xy[np.isfinite(xy).all(axis=1)]
        frame = MapFrame(
            Grid.covering((*xy.min(axis=0), *xy.max(axis=0)), 100, crs), _MAP_MM, self._map_height, 0.8
        )
        axes = self._map(number, Message("view.where"), frame)
        self._cover(axes, frame)
        frame.draw_graticule(axes)
        if self._project.outputs.towns and np.isfinite(box := box_in_degrees(crs, frame.bounds)).all():
            labels, towns, shown = Labels(frame, self._language), read_towns(box).head(5 * _TOWNS), 0
            for names, x, y in zip(
                towns["names"], *from_degrees(crs, towns["lon"], towns["lat"]), strict=True
            ):
                shown += shown < _TOWNS and labels.add(
                    names.get(self._language, names["en"]), (x, y), 6.5, styles.INK
                )
            labels.draw(axes)
        symbols = [("●", "black", Message("view.site"))] * bool(len(self._sites))
        symbols += [("★", _FAULT, Message("outputs.epicentre"))] * bool(len(view.epicentres))
        self._key(number, symbols + [("□", _FAULT, Message("outputs.fault"))] * bool(len(view.faults)))

    def _land_and_sea(self, number: int) -> None:
        axes, cover = self._map(number, Message("view.land_and_sea"), self._frame), self._view.cover
        self._cover(axes, self._frame)
        self._shapes(axes, self._frame, self._view.districts, fc="none", ec=GREY, lw=0.3, zorder=3)
        counts = np.bincount(cover[np.isfinite(cover)].astype(int), minlength=len(_COVER))
        km2 = counts * self._view.grid.cell_m**2 / 1e6
        names = [Message("view.mapped"), Message("view.blank"), Message("view.sea")]
        entries = zip(_COVER, names, km2, strict=True)
        self._key(
            number,
            [
                ("■", colour, Message("view.cover", name=name, km2=area))
                for colour, name, area in entries
                if area
            ],
        )

    def _panel(self, number: int, panel: Panel) -> None:
        axes, known = self._map(number, panel.title, self._frame), panel.values[np.isfinite(panel.values)]
        if not len(known):
            return
        if panel.classes:
            largest = np.argsort(-np.bincount(known.astype(int), minlength=len(panel.classes)), kind="stable")
            faces = [styles.UNIT_COLOURS[rank % len(styles.UNIT_COLOURS)] for rank in np.argsort(largest)]
            self._raster(
                axes, panel.values, ScalarMappable(Normalize(-0.5, len(faces) - 0.5), ListedColormap(faces))
            )
            self._key(number, [("■", faces[unit], panel.classes[unit]) for unit in largest])
            return
        colours = _colours(panel, known)
        if panel.xy is None:
            self._raster(axes, panel.values, colours)
        else:
            size = float(np.clip(6000 / len(known), 3, 30))
            dots: Keywords = {
                "s": size,
                "c": colours.to_rgba(np.ma.masked_invalid(panel.values)),
                "lw": 0.2 * (size > 5),
            }
            axes.scatter(panel.xy[:, 0], panel.xy[:, 1], ec=styles.INK, zorder=5, rasterized=True, **dots)
        self._colour_bar(number, colours, panel)

    def _colour_bar(self, number: int, colours: ScalarMappable, panel: Panel) -> None:
        x, y = self._corner(number)
        y += self._map_height
        bar = self.figure.colorbar(
            colours, self._axes(x + 4, y + 2, _MAP_MM - 8, 2.5), orientation="horizontal"
        )
        least, most = colours.get_clim()
        ticks = np.asarray(MaxNLocator(5).tick_values(least, most)).round(9) + 0.0
        if isinstance(colours.norm, LogNorm | PowerNorm) and most > 1.5 * least:
            even = colours.norm.inverse(np.linspace(0.04, 0.96, 5))
            ticks = np.unique([float(f"{tick:.2g}") for tick in even])
        ticks = ticks[(ticks >= least) & (ticks <= most)]
        bar.set_ticks(list(ticks), labels=[f"{tick:,g}" for tick in ticks], size=7)
        bar.minorticks_off()
        hollow = panel.xy is not None and np.isnan(panel.values).any()
        caption = Message("view.hollow", quantity=panel.quantity) if hollow else panel.quantity
        self._text(x + 4, y + 12, caption, _MAP_MM - 8, colour=GREY)

    def _key(self, number: int, entries: Sequence[tuple[str, str, Words]]) -> None:
        """As many as fit in three lines."""
        (left, top), x, line = self._corner(number), 0.0, 0
        for glyph, colour, words in entries:
            width = min(width_mm(self._words(words), 7, self._language) + 6.5, _MAP_MM)
            x, line = (0, line + 1) if x + width > _MAP_MM else (x, line)
            if line == 3:
                break
            y = top + self._map_height + (line + 0.8) * _LINE_MM
            self._text(left + x, y, glyph, 9, 8, colour)
            self._text(left + x + 3.5, y, words, _MAP_MM - 4, 7)
            x += width

    def _heading(self) -> None:
        project, width = self._project, _PAGE_MM - 2 * _EDGE_MM
        heading = Message("view.synthetic" if project.synthetic else "view.heading", title=project.title)
        self._text(_EDGE_MM, 9, heading, width, 14)
        self._text(_EDGE_MM, 16, self._view.summary, width, colour=GREY)

    def _table(self) -> list[list[list[str]]]:
        """The lines of each cell of each row."""
        header = FileLine(Message("view.input"), "", Message("view.crs"), (Message("view.content"),))

        def lines(cell: Words, mm: float) -> list[str]:
            return wrap(self._words(cell), _TEXT_POINTS, mm - 3, self._language)[:4]

        role_mm, file_mm, crs_mm, content_mm = _COLUMNS_MM
        return [
            [
                lines(row.role, role_mm),
                lines(Message("view.file") if row is header else row.file, file_mm),
                lines(row.crs, crs_mm),
                [line for part in row.content for line in lines(part, content_mm)],
            ]
            for row in (header, *self._view.files)
        ]

    def _draw_table(self, table: list[list[list[str]]], y: float) -> None:
        lefts = _EDGE_MM + np.cumsum([0, *_COLUMNS_MM[:-1]])
        for row in table:
            for x, lines, mm in zip(lefts, row, _COLUMNS_MM, strict=True):
                for number, line in enumerate(lines):
                    self._text(
                        x,
                        y + (number + 0.65) * _LINE_MM,
                        line,
                        mm,
                        colour=GREY if row is table[0] else styles.INK,
                    )
            y += (max(map(len, row)) + 0.3) * _LINE_MM
            rule = Line2D(
                [_EDGE_MM / _PAGE_MM, 1 - _EDGE_MM / _PAGE_MM],
                [1 - y / self._height] * 2,
                lw=0.4,
                color=styles.BLANK,
            )
            self.figure.add_artist(rule)
        credits = [Message("outputs.shore_credit")] * self._project.map.coast
        credits += [Message("outputs.town_credit")] * self._project.outputs.towns
        words = [*filter(None, [self._project.credit]), *map(self._words, credits)]
        self._text(_EDGE_MM, y + 1.2 * _LINE_MM, "; ".join(words), _PAGE_MM - 2 * _EDGE_MM, 6.5, GREY)


def _colours(panel: Panel, known: NDArray) -> ScalarMappable:
    """Over all but the outermost hundredth at each end, so that one wild value does not hide the pattern."""
    least, most = np.percentile(known, [1, 99]).tolist()
    if np.isclose(least, most, rtol=1e-3):
        least, most = least - (spread := 0.1 * abs(least) or 1), most + spread
    palette = colormaps[_PALETTES[panel.scale]]
    if panel.scale == "height":  # The plain needs most of the colours, and none of them may be the sea's.
        return ScalarMappable(
            PowerNorm(0.5, least, most), ListedColormap(palette(np.linspace(0.38, 0.97, 128)))
        )
    logarithmic = panel.scale != "linear" and least > 0
    return ScalarMappable((LogNorm if logarithmic else Normalize)(least, most), palette)
