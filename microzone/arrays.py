"""Array types, and checks of the numbers that Python users pass in: a wrong array must give no result."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microzone.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.integer]

_COMPONENTS = 3
_LONGEST_STEP_S = 1.0
"""A longer step resolves none of the band of strong motion, and is likelier a rate in Hz."""


class ArgumentError(InputError, ValueError):
    """A bad argument of a formula. Python's callers expect a ValueError."""


class Recorded(Protocol):
    """A record with its own time step, such as `microzone.Record`."""

    @property
    def acceleration_gal(self) -> Floats: ...

    @property
    def dt_s(self) -> float: ...


def numbers(values: ArrayLike, name: str, *, gaps: bool = False, signed: bool = True) -> Floats:
    """An array of finite numbers. With `gaps` NaN is allowed, and masked values become NaN."""
    try:
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values
        array = np.asarray(array, dtype=float)
    except (TypeError, ValueError):
        raise ArgumentError(f"`{name}` is not an array of numbers", "Give rows of one length.") from None
    if not gaps and not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        raise ArgumentError(f"`{name}` is NaN, infinite or masked at {where}", "Leave out what is missing.")
    if not signed and (array < 0).any():
        raise ArgumentError(
            f"`{name}` holds {np.nanmin(array):g}", "Give amplitudes, not signed values or logs."
        )
    return array


def pair(values: ArrayLike, name: str) -> tuple[float, float]:
    array = numbers(values, name)
    if array.shape != (2,):
        raise ArgumentError(f"`{name}` is {values!r}", "Give two numbers.")
    return float(array[0]), float(array[1])


def pair_or_none(values: ArrayLike | None, name: str) -> tuple[float, float] | None:
    return None if values is None else pair(values, name)


def time_step(dt_s: float | None, rate_hz: float | None = None) -> float:
    """From either, or from both if they agree."""
    if rate_hz is not None:
        if np.ndim(rate_hz) or not numbers(rate_hz, "rate_hz") >= 1 / _LONGEST_STEP_S:
            raise ArgumentError(f"`rate_hz` is {rate_hz}", "Give the samples a second: 100 for 0.01 s.")
        if dt_s is not None and not np.isclose(time_step(dt_s) * rate_hz, 1, rtol=1e-6):
            raise ArgumentError(f"`dt_s` is {dt_s}, but `rate_hz` is {rate_hz}", "Give one of them.")
        return 1 / float(rate_hz)
    if dt_s is None:
        raise ArgumentError("The samples' rate is not known", "Give `dt_s` or `rate_hz`.")
    if np.ndim(dt_s) or not 0 < numbers(dt_s, "dt_s") <= _LONGEST_STEP_S:
        raise ArgumentError(f"`dt_s` is {dt_s}", "Give the time between samples: 0.01 for 100 Hz.")
    return float(dt_s)


def one_record(given: Any) -> Any:
    """The record that this is, or is a list or a simulation of. None for an array."""
    # Not by its acceleration, which is read on first use and may be refused.
    if hasattr(type(given), "acceleration_gal"):
        return given
    records = getattr(given, "records", given)
    if not (isinstance(records, list | tuple) and records and one_record(records[0])):
        return None
    if len(records) > 1:
        raise ArgumentError(f"There are {len(records)} records", "Give one, or use `microzone.measure`.")
    return one_record(records[0])


def time_series(samples: Any, dt_s: float | None, rate_hz: float | None, name: str) -> tuple[Floats, float]:
    """Finite samples with time along the last axis, and their time step. A record brings its own."""
    if record := one_record(samples):
        if (dt_s, rate_hz) != (None, None) and not np.isclose(time_step(dt_s, rate_hz), record.dt_s):
            raise ArgumentError(f"The record has its own `dt_s` of {record.dt_s:g}", "Give no other.")
        return record.acceleration_gal, record.dt_s
    array, step = numbers(samples, name), time_step(dt_s, rate_hz)
    if not array.ndim or not array.size or (array.ndim > 1 and array.shape[-1] <= _COMPONENTS):
        raise ArgumentError(
            f"`{name}` has the shape {array.shape}", "Time runs along a row: try its transpose."
        )
    return array, step


def components(samples: Any, dt_s: float | None, rate_hz: float | None, name: str) -> tuple[Floats, float]:
    """One record: up to three components, one to a row. And its time step."""
    array, step = time_series(samples, dt_s, rate_hz, name)
    if array.ndim > 2 or len(array := np.atleast_2d(array)) > _COMPONENTS:
        remedy = "Give one record, with up to three components, one to a row."
        raise ArgumentError(f"`{name}` has the shape {array.shape}", remedy)
    return array, step


def spectrum(
    axis: ArrayLike, values: ArrayLike, names: tuple[str, str], *, gaps: bool = False
) -> tuple[Floats, Floats]:
    """Frequencies or periods in rising order, and the amplitudes along their last axis in the same order."""
    at = numbers(axis, names[0], signed=False)
    amplitude = numbers(
        np.abs(values) if np.iscomplexobj(values) else values, names[1], gaps=gaps, signed=False
    )
    if at.ndim != 1 or amplitude.shape[-1:] != at.shape:
        problem = f"`{names[0]}` has the shape {at.shape}, and `{names[1]}` {amplitude.shape}"
        raise ArgumentError(problem, "Give one axis, and a row of values along it for each spectrum.")
    if (np.diff(at) > 0).all():
        return at, amplitude
    order = np.argsort(at)
    if (twice := at[order][1:][np.diff(at[order]) == 0]).size:
        raise ArgumentError(f"`{names[0]}` holds {twice[0]:g} twice", "Give one spectrum at a time.")
    return at[order], amplitude[..., order]
