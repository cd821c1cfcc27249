"""A page to write on, measured in millimetres from the top left of an A3 sheet whatever the paper."""

from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from microzone.publish.plotting.text import MM_PER_POINT, in_first_font, shorten, width_mm, wrap

_LEADING = 1.45
_SHARE_BEFORE = {"left": 0.0, "center": 0.5, "right": 1.0}
# A ligature makes Matplotlib embed the font a second time, which is slow.
_PLAIN: dict[str, Any] = {"fontfeatures": ["-liga"]} if hasattr(Text, "set_fontfeatures") else {}


def line_mm(size: float) -> float:
    """The height of a line of text."""
    return size * MM_PER_POINT * _LEADING


class _Line(Text):
    """One line from the left end of its baseline, which needs none of Matplotlib's slow measuring."""

    def draw(self, renderer: RendererBase) -> None:
        x, y = self.get_transform().transform(self.get_position())
        y = renderer.get_canvas_width_height()[1] - y if renderer.flipy() else y
        context = renderer.new_gc()
        context.set_foreground(self.get_color())
        if self.get_text():
            renderer.draw_text(context, x, y, self.get_text(), self.get_fontproperties(), 0, mtext=self)
        context.restore()


class Page:
    """Sizes of text are in points at A3. `zoom` takes everything to the real paper."""

    def __init__(self, width: float, height: float, zoom: float, language: str) -> None:
        self.width, self.height, self.zoom, self.language = width, height, zoom, language
        self.figure = Figure((width * zoom / 25.4, height * zoom / 25.4))
        self._mm = Affine2D().scale(1 / width, -1 / height).translate(0, 1) + self.figure.transFigure

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        bottom = 1 - (top + height) / self.height
        return self.figure.add_axes((left / self.width, bottom, width / self.width, height / self.height))

    def text(
        self,
        x: float,
        top: float,
        text: str,
        size: float,
        most: float = 1e3,
        ha: str = "left",
        **keywords: Any,
    ) -> float:
        """Write one line, cut to `most` millimetres, and return where the next would start."""
        text, baseline = shorten(text, size, most, self.language), top + 0.72 * line_mm(size)
        # Matplotlib looks every font of a list up again for each line, so name one that suffices.
        font = {"family": rcParams["font.family"][0]} if in_first_font(text, self.language) else {}
        keywords = {"size": size * self.zoom, "transform": self._mm, **_PLAIN, **font, **keywords}
        x -= _SHARE_BEFORE[ha] * width_mm(text, size, self.language)
        self.figure.add_artist(_Line(x, baseline, text, **keywords))
        return top + line_mm(size)

    def paragraph(self, x: float, top: float, width: float, text: str, size: float, **keywords: Any) -> float:
        """Write wrapped text, and return where the next line would start."""
        for line in wrap(text, size, width, self.language):
            top = self.text(x, top, line, size, **keywords)
        return top

    def paragraph_height(self, width: float, text: str, size: float) -> float:
        return len(wrap(text, size, width, self.language)) * line_mm(size)

    def box(self, left: float, top: float, width: float, height: float, **keywords: Any) -> None:
        keywords = {"linewidth": 0} | keywords
        self.figure.add_artist(Rectangle((left, top), width, height, transform=self._mm, **keywords))

    def line(self, left: float, right: float, y: float, **keywords: Any) -> None:
        """A level line, or its marker at the middle."""
        x = [left, (left + right) / 2, right]
        self.figure.add_artist(Line2D(x, [y] * 3, markevery=[1], transform=self._mm, **keywords))
