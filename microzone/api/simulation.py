"""Synthetic records of a scenario earthquake."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from microzone import arrays
from microzone.api.inputs import SourceLike, TableLike, source_keys, table_path
from microzone.api.notices import for_python, warn
from microzone.api.record import Record
from microzone.errors import InputError
from microzone.executor import open_executor
from microzone.formats.waveforms.files import WaveformFile
from microzone.formats.waveforms.scan import scan
from microzone.progress import Progress, silent
from microzone.records.batch import Runner
from microzone.records.commands.simulate import TABLE_NAME, earlier_records, simulate_records, write_record
from microzone.records.inputs.collection import RecordInputs
from microzone.records.inputs.simulation import read_places, read_scenario
from microzone.records.output.analysis import Analysis


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Analysis):
    """An `Analysis` with a row for each synthetic record. The functions on records take it as it is.

    Attributes
    ----------
    records : list of Record
        In the order of the table's rows.
    """

    records: Sequence[Record] = ()
    files: dict[Path, str] = field(default_factory=dict)

    def write(self, path: str | PathLike[str]) -> None:
        """Save the records as ESM files, and the table, into the folder `path`."""
        for name, text in self.files.items():
            write_record(Path(path) / name, text)
        super().write(Path(path) / TABLE_NAME)
        warn(earlier_records(Path(path), (Path(path) / name for name in self.files)))


@for_python
def simulate(
    project: str | PathLike[str] | None = None,
    *,
    scenario: str | None = None,
    distance_km: float | Sequence[float] = (),
    azimuth: float | None = None,
    sites: TableLike | None = None,
    spectra: SourceLike | None = None,
    reference: str | float | None = None,
    origin: str | None = None,
    seed: int = 1,
    count: int = 1,
    rate_hz: float | None = None,
    crs: str | None = None,
    encoding: str | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
    **keys: Any,
) -> Simulation:
    """Synthetic acceleration records in gal, on seismic bedrock or through site spectra.

    A point source follows the stochastic method. A `fault` is summed over its subfaults.

    Parameters
    ----------
    project, scenario : path, str
        A project file, and the name of one of its `[[scenarios]]`.
    **keys
        Keys of a scenario, alone or over the project's, such as `magnitude`, `lon`, `lat` and `fault`.
    distance_km, azimuth : float or list, float
        Places at these epicentral distances in km, in one direction in degrees from north.
    sites : path or DataFrame
        Instead, places by `site`, `lon` and `lat`. `crs` and `encoding` describe the table.
    spectra : path, DataFrame, TransferFunction, dict of them by site, or Analysis
        Site spectra to put the motion through. A table needs its `reference` and `origin` as in a project
        file. A transfer function states both, and so does what `ratios` or `invert` returns, where it can.
    seed, count : int
        The first random seed, and the number of motions at each place.
    rate_hz, dt_s : float
        Samples a second, by default 100, or the time between them in seconds.
    scheduler, progress
        As for `read_records`.

    References
    ----------
    Tsurugi, Kagawa, Okazaki, Hada and Irikura, "Study on a high-cut filter for strong ground motion
    prediction". The manual's "How a scenario is computed" gives the model.

    Examples
    --------
    >>> quake = microzone.simulate(magnitude=6, distance_km=[10, 50])
    >>> near, far = quake.table["pga_gal"]
    >>> near > 3 * far, quake.records[0].flags
    (True, ('synthetic',))

    Soft ground raises the intensity by about its increment.

    >>> clay = microzone.transfer_function([25], [150, 3500])
    >>> on_clay = microzone.simulate(magnitude=6, distance_km=50, spectra=clay)
    >>> rise = microzone.jma_intensity(on_clay) - microzone.jma_intensity(quake.records[1])
    >>> abs(rise - clay.increment) < 0.4
    True
    """
    dt_s = keys.pop("dt_s", None)
    source = read_scenario(table_path(project, "project"), scenario, (), keys)
    stated = source_keys(spectra)
    if stated.pop("kind", "spectra") != "spectra":
        raise InputError("`spectra` holds no site spectra", "Give those of `ratios`, `invert` or layers.")
    tables = {
        "sites": table_path(sites, "sites"),
        "path": table_path(stated.pop("data", stated.get("path")), "spectra"),
    }
    given = {**tables, "reference": reference, "origin": origin, "crs": crs, "encoding": encoding}
    described = given | stated | {key: value for key, value in given.items() if value is not None}
    if rate_hz is None or dt_s is not None:
        rate_hz = 100 if dt_s is None else 1 / arrays.time_step(dt_s, rate_hz)
    places = read_places(
        arrays.numbers(distance_km, "distance_km").ravel().tolist(), azimuth, described, progress
    )
    files: dict[Path, str] = {}
    with open_executor(scheduler) as executor:
        made = simulate_records(
            source, places, seed, count, rate_hz, files.__setitem__, Runner(executor, progress)
        )
    warn(made.notices)
    held = [WaveformFile.holding(name.as_posix(), text.encode()) for name, text in files.items()]
    entries = {entry.name: entry for entry in scan(held).entries}
    records = [
        Record(entries[each.name], entries[each.name], RecordInputs([]))
        for each in held
        if each.name in entries
    ]
    drawings = [(f"{each.site} {each.entry.event.id}", each.drawing) for each in records if each.entry.event]
    inputs = [path for path in (table_path(project, "project"), *tables.values()) if path]
    more: dict[str, Any] = {
        "drawings": drawings,
        "inputs": inputs,
        "settings": {**made.settings, "inputs": described},
    }
    return Simulation(**vars(made) | more, records=records, files=files)
