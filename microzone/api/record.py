"""One three-component record, as Python users see it."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from microzone.api.notices import for_python
from microzone.errors import InputError, naming
from microzone.formats.waveforms.entry import Entry
from microzone.formats.waveforms.fields import utc_time
from microzone.formats.waveforms.trace import Event
from microzone.motion.conditioning import Acceleration
from microzone.records.inputs.collection import RecordInputs
from microzone.records.output.canvas import Canvas, on_axes
from microzone.records.output.record_figures import draw_components

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """Two horizontals and the vertical of one instrument. Its samples are read when they are first used.

    The functions on records take it as it is, and so do `jma_intensity` and the other formulas.

    Attributes
    ----------
    site : str
    lon, lat : float or None
        In degrees on WGS 84.
    event : Event or None
        The earthquake, if a header or a table gives it: `id`, `lon`, `lat`, `depth_km` and `magnitude`.
    dt_s, rate_hz : float
        The time between samples in seconds, and the samples a second.
    start : datetime or None
        Of the first of `samples`, in UTC.
    samples : array
        As stored, often in counts: north (or the first horizontal), east and up, with NaN in gaps.
    acceleration_gal : array
        The same rows as ground acceleration in gal, over the unbroken stretch that holds the strongest
        motion. A record with no unit or response raises `InputError`.
    flags : tuple of str
        Those of the acceleration, as `measure` gives them, or without one those of the file.
    """

    entry: Entry
    as_read: Entry
    """Before the tables of sites and events were applied."""
    inputs: RecordInputs

    @property
    def site(self) -> str:
        return self.entry.site

    @property
    def lon(self) -> float | None:
        return self.entry.lon

    @property
    def lat(self) -> float | None:
        return self.entry.lat

    @property
    def event(self) -> Event | None:
        return self.entry.event if self.as_read.event or self.inputs.events else None

    @property
    def dt_s(self) -> float:
        return self.entry.header.dt_s or np.nan

    @property
    def rate_hz(self) -> float:
        return 1 / self.dt_s

    @property
    def start(self) -> datetime | None:
        return None if self.entry.start is None else utc_time(self.entry.start)

    @cached_property
    def samples(self) -> NDArray[np.float64]:
        return self.entry.read().samples

    @property
    def acceleration_gal(self) -> NDArray[np.float64]:
        return self._motion.samples_gal

    @property
    def flags(self) -> tuple[str, ...]:
        try:
            flags = self._motion.flags
        except InputError:
            flags = self.entry.read().flags
        return (*flags, *self.entry.flags)

    @cached_property
    @for_python
    def _motion(self) -> Acceleration:
        with naming(self.entry.name):
            return self.entry.read().acceleration()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the components on one scale: in gal where the record has a unit, and else as stored."""
        return on_axes(self._draw, ax)

    def drawing(self, canvas: Canvas) -> None:
        from matplotlib.figure import Figure

        if isinstance(canvas, Figure):
            canvas.set_layout_engine("constrained")
            canvas = canvas.subplots()
        self._draw(canvas)

    def _draw(self, axes: "Axes") -> None:
        try:
            samples, unit = self.acceleration_gal, "gal"
        except InputError:
            samples, unit = self.samples, "as stored"
        title = ", ".join([self.site, *([self.event.id] if self.event else []), *self.flags])
        draw_components(title, samples, self.dt_s, unit, axes)

    def __repr__(self) -> str:
        event = f" of {self.event.id}" if self.event else ""
        return f"<microzone.Record at {self.site}{event}, {self.rate_hz:g} Hz>"
