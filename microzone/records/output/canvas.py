"""Where a drawing goes: into a PNG file, or onto the user's screen. Matplotlib is loaded only then."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from microzone.file_names import file_stems
from microzone.records.batch import Runner

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Canvas: TypeAlias = "Figure | Axes"
Drawing = Callable[[Canvas], None]
"""Fills an empty figure, or draws its main panel on axes. It is picklable, so that any worker can draw it."""


def figure_and_panel(canvas: Canvas, title: str) -> tuple["Figure", "Axes | None"]:
    """The figure to fill, and the user's axes for its main panel. With those, the figure is never shown."""
    from matplotlib.figure import Figure

    if isinstance(canvas, Figure):
        return canvas, None
    canvas.set_title(title, loc="left", pad=24)
    return Figure(), canvas


def shown(drawing: Drawing) -> "Figure":
    """A figure of pyplot's, which a notebook displays."""
    from matplotlib import pyplot

    from microzone.publish.plotting.text import our_style

    with our_style("en"):
        return _drawn(drawing, pyplot.figure())


def on_axes(draw: Callable[["Axes"], None], ax: "Axes | None") -> "Axes":
    """Draw on the user's axes, or on those of a new figure."""
    from matplotlib import pyplot

    from microzone.publish.plotting.text import our_style

    with our_style("en"):
        axes = pyplot.subplots(layout="constrained")[1] if ax is None else ax
        draw(axes)
        _plain_numbers(axes)
    return axes


def save_figures(folder: Path, drawings: Sequence[tuple[str, Drawing]], runner: Runner) -> None:
    """PNG images, each under a name that may be a user's text."""
    folder.mkdir(parents=True, exist_ok=True)
    images = runner.map(_png, [drawing for _, drawing in drawings], "Drawing")
    for stem, image in zip(file_stems(name for name, _ in drawings), images, strict=True):
        (folder / f"{stem}.png").write_bytes(image)


def _png(drawing: Drawing) -> bytes:
    from matplotlib.figure import Figure

    from microzone.publish.plotting.text import our_style

    buffer = io.BytesIO()
    with our_style("en"):
        _drawn(drawing, Figure()).savefig(buffer, format="png", dpi=100)
    return buffer.getvalue()


def _drawn(drawing: Drawing, figure: "Figure") -> "Figure":
    drawing(figure)
    for axes in figure.axes:
        _plain_numbers(axes)
    return figure


def _plain_numbers(axes: "Axes") -> None:
    """On log axes. Our text is literal, so powers of ten would show as their source."""
    from matplotlib import ticker

    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            low, high = axis.get_view_interval()
            steps = (1,) if high > 1000 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 7)
            axis.set_major_locator(ticker.LogLocator(subs=steps))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(ticker.NullFormatter())
