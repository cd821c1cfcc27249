"""The report's two kinds of chart, as SVG. Matplotlib would take longer over their axes than over a map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from microzone.catalogue import round_breaks
from microzone.messages import translate
from microzone.publish import styles
from microzone.publish.plotting.text import GREY
from microzone.publish.templating import render
from microzone.result import Layer

_LEFT, _RIGHT, _BOTTOM, _TOP = 56, 270, 202, 12
_FEW_DOTS = 400
_SUSPECT = "#c2410c"


def variogram(layer: Layer, language: str) -> str:
    assert layer.fit is not None
    table = layer.fit.variogram
    km, highest = table["distance_m"] / 1000, table[["semivariance", "model"]].max(axis=None)
    x, y = _Axis(0, 1.05 * km.max() or 1, _LEFT, _RIGHT), _Axis(0, 1.05 * highest or 1, _BOTTOM, _TOP)
    radii = (np.sqrt(8 + 45 * np.sqrt(table["pairs"] / table["pairs"].max())) / 2).round(1)
    dots = zip(x.at(km), y.at(table["semivariance"]), radii, strict=True)
    line = zip(x.at(km), y.at(table["model"]), strict=True)
    return _svg(
        x,
        y,
        "report.distance_km",
        "report.semivariance",
        language,
        line=line,
        dots=dots,
        opacity=1,
        crosses=(),
    )


def left_out(layer: Layer, rows: pd.DataFrame, language: str) -> str:
    """Observed against predicted, for some rows of the layer's `left_out`."""
    both = rows[["observed", "predicted"]].to_numpy()
    return _against(rows, both, layer.style.log, ("report.predicted", "report.observed"), language)


def readings(rows: pd.DataFrame, column: str, language: str) -> str:
    """An earthquake's readings against those predicted `with_map` or `without_map`, on the same axes."""
    points = {"observed": rows["intensity"], "predicted": rows[column], "suspect": rows["flags"] != ""}
    both = rows[["intensity", "with_map", "without_map"]].to_numpy()
    keys = f"observed.axis_{column}", "observed.axis_observed"
    return _against(pd.DataFrame(points), both, False, keys, language)


def _against(rows: pd.DataFrame, both: np.ndarray, log: bool, keys: tuple[str, str], language: str) -> str:
    margin = max(0.05 * np.ptp(both), 0.01)
    limits = both.min() - margin, both.max() + margin
    x, y = (_Axis(*limits, *ends, log) for ends in ((_LEFT, _RIGHT), (_BOTTOM, _TOP)))
    radius = 2 if len(rows) <= _FEW_DOTS else 1.25

    def marks(chosen: pd.DataFrame) -> list[list[float]]:
        """To half a point, and no place twice: a large survey has no more marks than the chart has room."""
        places = np.column_stack([x.at(chosen["predicted"]), y.at(chosen["observed"])])
        return [[*place, radius] for place in np.unique((2 * places).round() / 2, axis=0).tolist()]

    dots, crosses = marks(rows[~rows["suspect"]]), marks(rows[rows["suspect"]])
    line = (_LEFT, _BOTTOM), (_RIGHT, _TOP)
    return _svg(x, y, *keys, language, line=line, dots=dots, opacity=0.6, crosses=crosses)


class _Axis:
    """From values to points on the picture. The values of a `log` axis are logarithms already."""

    def __init__(self, low: float, high: float, start: float, end: float, log: bool = False) -> None:
        self._low, self._high, self.start, self.end = low, high, start, end
        shown: Sequence[float]
        if log:
            shown = round_breaks(10**low, 10**high, log=True, finest=0.001)
        else:
            ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
            shown = [round(tick, 12) + 0.0 for tick in ticks if low <= tick <= high]
        labels = [f"{value:.4g}".replace("-", "−") for value in shown]
        self.ticks = list(zip(self.at(np.log10(shown) if log else shown), labels, strict=True))

    def at(self, values: ArrayLike) -> list[float]:
        share = (np.asarray(values, float) - self._low) / (self._high - self._low)
        return list((self.start + share * (self.end - self.start)).round(1).tolist())


def _svg(x: _Axis, y: _Axis, x_key: str, y_key: str, language: str, **marks: Any) -> str:
    titles = [translate(key, language) for key in (x_key, y_key)]
    colours = {"ink": styles.INK, "grey": GREY, "accent": styles.ACCENT, "suspect": _SUSPECT}
    return render("report/chart.svg", x=x, y=y, titles=titles, **colours, **marks)
