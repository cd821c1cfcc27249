"""The figures of `ratios`, `invert`, `observed`, `calibrate`, `bands` and `highcut`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from microzone.records.output.canvas import Canvas, figure_and_panel
from microzone.records.output.record_figures import BLUE, GREY, GRID, INK, ORANGE, thinned
from microzone.scenario.high_cut_fit import HighCutFit
from microzone.site.spectra.band_means import INTENSITY_BAND_HZ
from microzone.site.spectra.inversion import Inversion
from microzone.site.spectra.record_spectra import TAPER, SiteSpectra, SpectrumProcessing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PALE, _FAINT = "#cfe5f3", "#c8ccd0"
_MOST_TRACES = 20
_MOST_LABELS = 40
_AXIS_NAMES = {
    "i_g": "I_g, the band mean of G²",
    "f": "F, the observed Arias amplification",
    "tp_s": "Tp, the H/V period (s)",
    "ts_s": "Ts, the site spectrum's period (s)",
    "ap": "Ap, the H/V peak",
    "as": "As, the site spectrum's peak",
}


def spectrum_figure(
    title: str,
    records: pd.DataFrame,
    processing: SpectrumProcessing,
    spectra: SiteSpectra,
    site: int,
    rows: NDArray,
    valid: NDArray[np.bool_],
    canvas: Canvas,
) -> None:
    """A site's records with their windows, and its spectrum over those of the single events."""
    traces, axes = _page(canvas, title, 2, main=1)
    shown = records.sort_values("distance_km").iloc[:: 1 + (len(records) - 1) // _MOST_TRACES]
    for level, record in enumerate(shown.itertuples()):
        window_s = processing.window_for(record.magnitude)
        traces.broken_barh([(-TAPER * window_s, window_s)], (level - 0.45, 0.9), color=_PALE)
        motion = record.entry.read().acceleration()
        time_s = np.arange(motion.samples_gal.shape[1]) * motion.dt_s - record.s_onset_s
        p_s = record.p_onset_s - record.s_onset_s
        around = np.flatnonzero((time_s >= p_s - 6) & (time_s < 30))
        after_s, trace = thinned(motion.samples_gal[0, around], motion.dt_s)
        traces.plot(
            time_s[around[0]] + after_s, level + 0.45 * trace / np.abs(trace).max(), INK, linewidth=0.5
        )
        traces.vlines(p_s, level - 0.4, level + 0.4, color=ORANGE)
    labels = [f"{row.event}, {row.distance_km:.0f} km, {row.s_from}" for row in shown.itertuples()]
    traces.set_yticks(range(len(shown)), labels, fontsize=8)
    traces.set_xlabel("Time after S (s). Shaded: the window. Orange: P")

    frequency_hz = spectra.frequency_hz
    mean, factor = np.where(valid, spectra.amplification[site], np.nan), 10 ** spectra.log_sd[site]
    axes.axhline(1, color=GREY, linewidth=0.8)
    axes.plot(frequency_hz, spectra.single[rows].T, color=_FAINT, linewidth=0.6)
    axes.fill_between(frequency_hz, mean / factor, mean * factor, color=_PALE, label="± 1 standard error")
    axes.plot(frequency_hz, mean, color=INK, linewidth=2, label="Mean")
    axes.plot([], [], color=_FAINT, label="Single events")
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.set(xscale="log", xlim=frequency_hz[[0, -1]], ylim=(min(low, 0.3), max(high, 3)))
    axes.set(xlabel="Frequency (Hz)", ylabel="Amplification")
    axes.legend(frameon=False, ncols=3, fontsize=9, loc="lower left", bbox_to_anchor=(0, 1))


def path_figure(solved: Inversion, types: Sequence[str], distance_km: NDArray, canvas: Canvas) -> None:
    """1/Q with its error, and the site terms against distance, where a wrong path shows as a slope."""
    panels = _page(canvas, "The path", 2 if types else 1)
    frequency_hz, axes = solved.sites.frequency_hz, panels[0]
    for name, inverse_q, sd in zip(types, solved.inverse_q, solved.inverse_q_sd, strict=True):
        axes.fill_between(frequency_hz, inverse_q - sd, inverse_q + sd, alpha=0.25)
        axes.plot(frequency_hz, inverse_q, label=f"{name} events, ± 1 standard error")
    if types:
        axes.set(xscale="log", xlabel="Frequency (Hz)", ylabel="1/Q")
        axes.legend(frameon=False)
    level = 10 ** pd.DataFrame(np.log10(solved.sites.amplification)).mean(axis=1)
    panels[-1].plot(distance_km, level, "o", color=BLUE)
    panels[-1].axhline(1, color=GREY, linewidth=0.8)
    panels[-1].set(yscale="log", ylabel="A site's mean amplification")
    panels[-1].set_xlabel("Mean distance (km). A slope here may be the path's")


def observed_figure(site: pd.Series, records: pd.DataFrame, canvas: Canvas) -> None:
    """A site's value in each event, among those of all other sites."""
    own = records[records["site"] == site["site"]]
    panels = _page(canvas, ", ".join(filter(None, [site["site"], site.get("flags")])), 2)
    names = {"increment": "Intensity increment", "arias_amplification": "Arias amplification"}
    for axes, (column, label) in zip(panels, names.items(), strict=True):
        axes.plot(records["distance_km"], records[column], ".", color=_FAINT, label="Other sites")
        axes.plot(own["distance_km"], own[column], "o", color=BLUE, label="Single events")
        if pd.notna(site[column]):
            axes.axhline(site[column], color=INK, label="Mean")
        axes.set(xscale="log", xlabel="Hypocentral distance (km)", ylabel=label)
    if records["arias_amplification"].notna().any():
        panels[1].set_yscale("log")
    panels[0].legend(frameon=False, ncols=3, loc="lower left", bbox_to_anchor=(0, 1))


def pairs_figure(
    pairs: pd.DataFrame, panels: Sequence[tuple[str, str, float, float]], canvas: Canvas
) -> None:
    """Each panel is two columns and the line y = factor · x^exponent."""
    all_axes = _page(canvas, "Calibration", len(panels))
    for axes, (x, y, factor, exponent) in zip(all_axes, panels, strict=True):
        both = pairs[[x, y]].dropna()
        ends = np.array([both.min(axis=None) / 1.3, both.max(axis=None) * 1.3])
        axes.loglog(ends, ends, "--", color=GREY, linewidth=0.8, label="Equal")
        axes.plot(ends, factor * ends**exponent, color=ORANGE, label="Fit")
        axes.plot(both[x], both[y], "o", color=BLUE, markersize=4)
        for site, *point in both.itertuples() if len(both) <= _MOST_LABELS else ():
            axes.annotate(site, point, (3, 3), textcoords="offset points", fontsize=7)
        axes.set(xlim=ends, ylim=ends, xlabel=_AXIS_NAMES[x], ylabel=_AXIS_NAMES[y])
        axes.legend(frameon=False)


def search_figure(bands: pd.DataFrame, canvas: Canvas) -> None:
    (axes,) = _page(canvas, "Scatter of the increments about 2 log G_A, by band", 1)
    grid = bands.pivot(index="high_hz", columns="low_hz", values="scatter").clip(lower=1e-3)
    mesh = axes.pcolormesh(grid.columns, grid.index, grid, cmap="viridis", norm="log")
    axes.figure.colorbar(mesh, ax=axes, label="Scatter (intensity)")
    axes.plot(*bands.iloc[0][["low_hz", "high_hz"]], "o", color=ORANGE, mec="white", label="Best")
    axes.plot(*INTENSITY_BAND_HZ, "s", color="white", mec=INK, label="0.4-7.5 Hz")
    axes.set(xlabel="Lower limit (Hz)", ylabel="Upper limit (Hz)")
    axes.legend(frameon=False, loc="lower right")


def scan_figure(bands: pd.DataFrame, canvas: Canvas) -> None:
    (axes,) = _page(canvas, "Correlation of log F with log I_g", 1)
    axes.semilogx(*bands.sort_values("low_hz")[["low_hz", "correlation"]].to_numpy().T, color=BLUE)
    axes.set(xlabel="Lower limit (Hz)", ylabel="Correlation")


def highcut_figure(
    title: str, frequency_hz: NDArray, ratio: NDArray, fit: HighCutFit, canvas: Canvas
) -> None:
    fitted = (frequency_hz >= fit.band_hz[0]) & (frequency_hz <= fit.band_hz[1])
    f, cut = frequency_hz[fitted], fit.filter
    (axes,) = _page(canvas, title, 1)
    axes.loglog(f, ratio[fitted] / fit.level, color=GREY, linewidth=1, label="Observed")
    label = f"{cut.shape.capitalize()}: {cut.fmax_hz:.1f} Hz, exponent {cut.exponent:.2f}"
    axes.loglog(f, cut(f), color=BLUE, linewidth=2, label=label)
    axes.grid(color=GRID, linewidth=0.5)
    axes.set(xlabel="Frequency (Hz)", ylabel="Ratio")
    axes.legend(frameon=False)


def _page(canvas: Canvas, title: str, panels: int, main: int = 0) -> list["Axes"]:
    figure, given = figure_and_panel(canvas, title)
    figure.set(size_inches=(max(7.5, 12 if panels == 2 else 5 * panels), 5.4), layout_engine="constrained")
    figure.suptitle(title)
    made = enumerate(figure.subplots(1, panels, squeeze=False)[0])
    return [given if given and number == main else axes for number, axes in made]
