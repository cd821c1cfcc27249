"""One layer on Matplotlib axes, for `Result.plot`."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from microzone.errors import InputError
from microzone.messages import translate
from microzone.publish import findings, styles, wording
from microzone.publish.plotting.printed_map import HATCHES, PrintedMap
from microzone.publish.plotting.text import GREY, our_style, wrap
from microzone.result import Layer, Result
from microzone.settings import suggest

_INCHES = (9.0, 6.5)
_LEGEND_MM, _NOTE_POINTS = 45.0, 7.5


def plot_layer(result: Result, name: str | None, axes: Axes | None) -> Axes:
    layer, language = named_layer(result, name), result.project.language
    notes = [
        wording.scope(result, layer, language),
        *wording.cautions(result, layer, language),
        wording.credit(result, language),
    ]
    return draw_layer(result, layer, notes, axes)


def draw_layer(result: Result, layer: Layer, notes: list[str], axes: Axes | None) -> Axes:
    language = result.project.language
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(figsize=_INCHES).add_axes((0.02, 0.16, 0.7, 0.77))
    width, height = (np.array(axes.bbox.size) * 25.4 / axes.figure.dpi).tolist()
    with our_style(language):
        symbols = PrintedMap(result, width, height).draw(axes, layer)
        axes.set_aspect("equal")
        entries: list[tuple[Artist, str]] = [
            (Patch(fc=row.colour, ec=GREY, lw=0.3), row.label) for row in findings.class_rows(result, layer)
        ]
        if findings.poor_share(result, layer):
            entries.append((Patch(**HATCHES[-1]), translate("outputs.poorly_known", language)))
        entries += [(Line2D([], [], **keywords), label) for label, keywords in symbols.items()]
        axes.legend(
            [handle for handle, _ in entries],
            ["\n".join(wrap(label, 8, _LEGEND_MM, language)) for _, label in entries],
            loc="upper left",
            bbox_to_anchor=(1, 1),
            fontsize=8,
            frameon=False,
        )
        axes.text(0, 1.015, wording.heading(layer, language), size=12, transform=axes.transAxes)
        lines = wrap(" ".join(notes), _NOTE_POINTS, width, language)
        axes.text(
            0, -0.015, "\n".join(lines), size=_NOTE_POINTS, color=GREY, va="top", transform=axes.transAxes
        )
    return axes


def named_layer(result: Result, name: str | None) -> Layer:
    name = name or result.main_layer.name
    if name in result.layers:
        return result.layers[name]
    owners = {f"{each.name}_sd": each for each in result.layers.values() if each.sd_raster is not None}
    if name in owners and (layer := styles.uncertainty(result, owners[name])):
        return layer
    raise InputError(f"There is no layer {name!r}", suggest(name, [*result.layers, *owners]))
