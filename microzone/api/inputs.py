"""What Python users pass for records and tables, in the form that the commands take."""

import tomllib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from microzone import arrays
from microzone.api.layered import TransferFunction
from microzone.api.notices import reworded, warn, with_keywords
from microzone.api.record import Record
from microzone.errors import InputError
from microzone.executor import open_executor
from microzone.formats.waveforms.held import Held
from microzone.formats.waveforms.scan import Hints
from microzone.in_memory import InMemory
from microzone.progress import Progress, silent
from microzone.records.batch import Runner
from microzone.records.inputs.collection import RecordInputs
from microzone.records.notices import skipped_notices
from microzone.records.output.analysis import Analysis
from microzone.settings import suggest

TableLike: TypeAlias = str | PathLike[str] | pd.DataFrame | Analysis
"""A table's file, the table, or the analysis that made it."""

SourceLike: TypeAlias = TableLike | TransferFunction | Mapping[str, Any]
"""A table, one or several sites' transfer functions, or the keys of a `[[sources]]` table."""

Records = Any
"""A path or pattern, an ObsPy stream, an array or DataFrame of components, a `Record`, or a list of these."""


class RecordOptions(TypedDict, total=False):
    """The keywords that every function on records takes. `read_records` describes them."""

    stations: Any
    events: TableLike
    sites: TableLike
    crs: str
    encoding: str
    unit: str
    rate_hz: float
    dt_s: float
    channels: str
    borehole: bool
    scheduler: str
    progress: Progress


_OF_FILES = ("stations", "unit", "rate_hz", "channels")


_KINDS = {"measure": "intensities", "simulate": "intensities", "hv": "hv"}
"""The kind of source that reads the table of an analysis which has no keys of its own."""


def source_keys(source: SourceLike | None) -> dict[str, Any]:
    """As the keys of a `[[sources]]` table. A result of ours states its own kind and reference ground."""
    if isinstance(source, Analysis):
        stated = tomllib.loads("\n".join(source.keys or ())) if source.source_kind else {}
        if not (kind := source.source_kind or _KINDS.get(source.command)):
            raise InputError(f"The table of `{source.command}` holds no values of sites")
        return {"kind": kind, "path": source.table, **stated}
    if isinstance(source, TransferFunction):
        return _spectra({"site": source})
    if not isinstance(source, Mapping):
        return {} if source is None else {"path": source}
    keys = dict(source)
    for key in ("data", "path"):
        if isinstance(keys.get(key), Analysis | TransferFunction | Mapping):
            return source_keys(keys.pop(key)) | keys
    return (
        _spectra(keys) if keys and all(isinstance(each, TransferFunction) for each in keys.values()) else keys
    )


def _spectra(sites: Mapping[str, TransferFunction]) -> dict[str, Any]:
    if len(bases := {each.reference_m_s for each in sites.values()}) > 1:
        problem = f"The transfer functions stand on half-spaces of {min(bases):g} to {max(bases):g} m/s"
        raise InputError(problem, "Give the profiles one half-space.")
    table = pd.concat(
        pd.DataFrame({"site": site, "frequency_hz": each.frequency_hz, "amplification": each.amplitude})
        for site, each in sites.items()
    )
    table = table[table["frequency_hz"] > 0].reset_index(drop=True)
    return {"kind": "spectra", "path": table, "reference": bases.pop(), "origin": "ground-model"}


def table_path(table: TableLike | None, name: str) -> Path | None:
    table = table.table if isinstance(table, Analysis) else table
    if isinstance(table, pd.DataFrame):
        return InMemory.of(table.copy(), name)
    if table is not None and not isinstance(table, str | PathLike):
        raise InputError(f"`{name}` is a {type(table).__name__}", "Give a path or a DataFrame.")
    return table if table is None or isinstance(table, Path) else Path(table)


def record_inputs(
    records: Records, options: Mapping[str, Any], without: Collection[str] = ()
) -> RecordInputs:
    """`without` names the options that would have no effect."""
    known = [name for name in RecordOptions.__annotations__ if name not in without]
    if unknown := next((name for name in options if name not in known), None):
        raise InputError(f"There is no option `{unknown}` here", suggest(unknown, known))
    given = {name: value for name, value in options.items() if value is not None}
    given = {name: value for name, value in given.items() if name not in ("scheduler", "progress")}
    if "dt_s" in given:
        given["rate_hz"] = 1 / arrays.time_step(given.pop("dt_s"), given.get("rate_hz"))
    given |= {name: table_path(given[name], name) for name in ("events", "sites") if name in given}
    if "stations" in given:
        listed = given["stations"] if isinstance(given["stations"], list | tuple) else [given["stations"]]
        given["stations"] = [
            each if hasattr(each, "networks") else table_path(each, "stations") for each in listed
        ]
    items = list(_items(records))
    if read := [item for item in items if isinstance(item, Record)]:
        if len(read) == len(items) and (late := next((name for name in _OF_FILES if name in given), None)):
            late = "dt_s" if late == "rate_hz" and options.get("dt_s") else late
            raise InputError(
                f"`{late}` comes too late for records that are read", "Give it to `read_records`."
            )
        given = _described(read, given) | given
    order = Hints(channels=given.get("channels")).order
    return RecordInputs([_source(item, number, order) for number, item in enumerate(items, start=1)], **given)


def analysed(
    options: Mapping[str, Any], command: Callable[..., Analysis], /, *args: Any, **keys: Any
) -> Analysis:
    """Run a command as the options say, and give its notices and failures as warnings."""
    with open_executor(options.get("scheduler")) as executor:
        analysis = command(*args, **keys, runner=Runner(executor, options.get("progress") or silent))
    warn([*analysis.notices, *skipped_notices(analysis.failed)])
    return replace(
        analysis,
        failed=list(map(reworded, analysis.failed)),
        findings=list(map(with_keywords, analysis.findings)),
    )


def _items(records: Records) -> Iterator[Any]:
    if isinstance(records, str | PathLike):
        yield records if isinstance(records, Path) else Path(records)
    elif hasattr(records, "stats"):
        yield _Traces([records])
    elif isinstance(records, Record | np.ndarray | pd.DataFrame) or hasattr(records, "traces"):
        yield records
    elif isinstance(records, Analysis) and hasattr(records, "records"):
        yield from records.records
    elif isinstance(records, Iterable) and not isinstance(records, Mapping | bytes):
        members = list(records)
        if members and all(hasattr(each, "stats") for each in members):
            yield _Traces(members)
        elif members and _is_component(members[0]):
            yield members
        else:
            yield from (item for member in members for item in _items(member))
    else:
        remedy = "Give paths, ObsPy streams, arrays of three rows, or what `read_records` returns."
        raise InputError(f"A {type(records).__name__} is no record", remedy)


class _Traces(list):
    """ObsPy traces that are in no stream."""


def _is_component(value: Any) -> bool:
    is_sequence = isinstance(value, np.ndarray | pd.Series | list | tuple)
    return is_sequence and isinstance(next(iter(value), None), int | float | np.number)


def _source(item: Any, number: int, order: str) -> Any:
    if isinstance(item, Record | Path):
        return item.as_read if isinstance(item, Record) else item
    if isinstance(item, _Traces) or hasattr(item, "traces"):
        return Held.of_stream(f"stream-{number}", item)
    if isinstance(item, pd.DataFrame):
        return Held.of_table(f"table-{number}", item, order)
    return Held.of_array(f"array-{number}", item, order)


def _described(records: Iterable[Record], given: Mapping[str, Any]) -> dict[str, Any]:
    """The tables with which the records were read, which go on serving them."""
    described: dict[str, Any] = {}
    for record in records:
        for name in ("events", "sites", "crs", "encoding", "borehole"):
            value = getattr(record.inputs, name)
            if value and name not in given and not _same(described.setdefault(name, value), value):
                raise InputError(f"The records were read with different `{name}`", "Give one for them all.")
    return described


def _same(first: Any, second: Any) -> bool:
    return (
        first.content.equals(getattr(second, "content", None))
        if isinstance(first, InMemory)
        else first == second
    )
