"""The figures of `measure` and `hv`: a record beside its spectrum."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from microzone.formats.waveforms.entry import Entry
from microzone.motion.response import response_spectrum
from microzone.records.output.canvas import Canvas, figure_and_panel
from microzone.site.hv.reading import HvReading
from microzone.site.hv.windows import WindowStatus

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COMPONENTS = ("N or H1", "E or H2", "Up")
INK, GREY, GRID, BLUE, ORANGE = "0.15", "0.4", "0.88", "tab:blue", "#c8551b"
_STATUS_COLOURS = {
    WindowStatus.USED: "#cfe5f3",
    WindowStatus.TRANSIENT: "#f8d9b0",
    WindowStatus.CLIPPED: "#e59a9a",
    WindowStatus.SILENT: "#b9bec4",
}
_TRACE_COLUMNS = 1500


def motion_figure(title: str, entry: Entry, damping: float, canvas: Canvas) -> None:
    motion = entry.read().acceleration()
    periods_s = np.geomspace(0.04, 10, 60)
    spectra = response_spectrum(motion.samples_gal, motion.dt_s, periods_s, damping)
    _, right = _page(canvas, title, motion.samples_gal, motion.dt_s, " (gal)")
    for spectrum, name, colour in zip(spectra, _COMPONENTS, (BLUE, ORANGE, GREY), strict=True):
        if spectrum.any():
            right.loglog(periods_s, spectrum, color=colour, label=name)
    right.set(xlabel="Period (s)", ylabel=f"Pseudo-acceleration, {damping * 100:g} % damping (gal)")
    right.legend(frameon=False)


def hv_figure(title: str, entry: Entry, reading: HvReading, canvas: Canvas) -> None:
    record, curve = entry.read(), reading.curve
    windows, samples = curve.windows, record.balanced()
    traces, right = _page(
        canvas, title, samples - np.nanmedian(samples, axis=1, keepdims=True), record.dt_s, ""
    )
    for status, colour in _STATUS_COLOURS.items():
        spans = [(start * record.dt_s, curve.window_s) for start in windows.starts[windows.status == status]]
        for axes in traces if spans else ():
            bars = axes.broken_barh(
                spans, (0, 1), transform=axes.get_xaxis_transform(), fc=colour, ec="white"
            )
            bars.set(zorder=0, label=f"{status.name.lower()} ({len(spans)})")
    traces[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)
    draw_hv(reading, right)


def draw_hv(reading: HvReading, axes: "Axes") -> None:
    curve, peak, others, band_hz = reading.curve, reading.peak, reading.others, reading.band_hz
    f = curve.frequency_hz
    axes.semilogx(f, curve.ratios[:: 1 + len(curve.ratios) // 200].T, color="#c8ccd0", linewidth=0.4)
    axes.plot(f, curve.mean, color=INK, linewidth=2, label="Mean")
    axes.plot(f, curve.mean * curve.scatter, "--", color=INK, linewidth=0.9, label="± 1 standard deviation")
    axes.plot(f, curve.mean / curve.scatter, "--", color=INK, linewidth=0.9)
    if peak is not None:
        axes.plot(peak.frequency_hz, peak.height, "o", color=ORANGE, label="Peak")
    if others:
        places = np.array([(other.frequency_hz, other.height) for other in others])
        axes.plot(*places.T, "o", color=ORANGE, markerfacecolor="white", label="Other peaks")
    for outside in ((f[0], max(band_hz[0], f[0])), (min(band_hz[1], f[-1]), f[-1])):
        axes.axvspan(*outside, color="#eef0f2", zorder=0)
    in_band = (f >= band_hz[0]) & (f <= band_hz[1])
    top = max(4, 1.8 * curve.mean[in_band].max(), 1.2 * peak.height if peak else 0)
    axes.set(xlabel="Frequency (Hz); not searched where shaded", ylabel="H/V", xlim=f[[0, -1]], ylim=(0, top))
    axes.legend(frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))


def draw_components(title: str, samples: NDArray, dt_s: float, unit: str, axes: "Axes") -> None:
    """One above another on one scale, each with its peak."""
    centred = samples - np.nanmedian(samples, axis=1, keepdims=True)
    peaks = np.nanmax(np.abs(centred), axis=1)
    levels = 2.1 * (peaks.max() or 1) * np.array([2, 1, 0])
    for level, row in zip(levels, centred, strict=True):
        axes.plot(*thinned(row + level, dt_s), color=INK, linewidth=0.5)
    axes.set_yticks(levels, [f"{name}\n{peak:.3g}" for name, peak in zip(_COMPONENTS, peaks, strict=True)])
    axes.set(title=title, xlabel="Time (s)", ylabel=f"Component and peak ({unit})", xmargin=0)


def _page(
    canvas: Canvas, title: str, samples: NDArray, dt_s: float, unit: str
) -> tuple[list["Axes"], "Axes"]:
    """The three traces on the left, on one scale, and empty axes on the right."""
    figure, given = figure_and_panel(canvas, title)
    figure.set_size_inches(12, 5.4)
    figure.suptitle(title, x=0.09, ha="left")
    cells = figure.add_gridspec(
        3, 2, width_ratios=(3, 2), left=0.09, right=0.98, top=0.83, bottom=0.1, wspace=0.2
    )
    count = samples.shape[1]
    reach = 1.05 * float(np.nanmax(np.abs(samples))) or 1.0
    traces = []
    for row, (values, name) in enumerate(zip(samples, _COMPONENTS, strict=True)):
        axes = figure.add_subplot(cells[row, 0])
        axes.plot(*thinned(values, dt_s), color=INK, linewidth=0.5)
        axes.set(xlim=(0, count * dt_s), ylim=(-reach, reach), ylabel=name + unit)
        axes.tick_params(labelbottom=row == 2)
        traces.append(axes)
    traces[2].set_xlabel("Time (s)")
    figure.align_ylabels(traces)
    right = given or figure.add_subplot(cells[:, 1])
    right.grid(color=GRID, linewidth=0.5)
    return traces, right


def thinned(values: NDArray, dt_s: float) -> tuple[NDArray, NDArray]:
    """Times and values of each column's extremes, which draw the same picture as a million samples would."""
    edges = np.unique(np.linspace(0, values.size, _TRACE_COLUMNS, endpoint=False).astype(int))
    extremes = np.stack([np.minimum.reduceat(values, edges), np.maximum.reduceat(values, edges)], axis=1)
    return np.repeat(edges * dt_s, 2), extremes.ravel()
