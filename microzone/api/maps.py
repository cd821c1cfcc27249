"""Building and checking a map, and one source's values per site."""

import warnings
from collections.abc import Mapping
from os import PathLike
from typing import Any

import geopandas as gpd

from microzone.api.inputs import SourceLike, source_keys
from microzone.api.notices import for_python, warn
from microzone.errors import DataWarning
from microzone.mapping import pipeline
from microzone.mapping.inputs.survey import read_survey
from microzone.progress import Progress, silent
from microzone.project.schema import parse_source
from microzone.publish.outputs import Only
from microzone.result import Result
from microzone.sources import read_source


@for_python
def build(
    project: pipeline.ProjectLike,
    out: str | PathLike[str] | None = None,
    *,
    scheduler: str | None = None,
    progress: Progress = silent,
    only: Only = None,
) -> Result:
    """Build a map. Its grid is in metres, and increments are in JMA intensity.

    Parameters
    ----------
    project : path or dict
        A project file, its folder, or its tables. In a dictionary, an input may have `data` for `path`.
        A source, or its `data`, may be an `Analysis`, such as that of `hv` or `ratios`.
    out : path
        A folder to write the outputs into.
    scheduler : str
        The address of a Dask cluster.
    progress : callable
        Called with a stage's name, the steps done and the steps in all.
    only : str or list of str
        The outputs to write, as for `Result.write`.

    References
    ----------
    The manual's page on methods gives the model and its sources.

    Examples
    --------
    >>> sites = pd.DataFrame({"lon": [4.3, 4.4, 4.35], "lat": [51, 51, 51.05], "increment": [0, 1, 0.4]})
    >>> result = microzone.build({"sources": [{"kind": "increments", "data": sites}]})
    >>> list(result.layers), len(result.sites)
    (['increment'], 3)
    """
    result = pipeline.build(_with_tables(project), out, scheduler=scheduler, progress=progress, only=only)
    warn(result.notices)
    return result


@for_python
def check(project: pipeline.ProjectLike) -> list[str]:
    """Read every input without building. Returns the warnings, or raises one error with all the problems.

    Parameters
    ----------
    project : path or dict
        As for `build`.

    References
    ----------
    The manual's page on the project file gives the keys.

    Examples
    --------
    >>> microzone.check({"sources": [{"kind": "hv", "path": "absent.csv"}]})
    Traceback (most recent call last):
    microzone.errors.InputError: absent.csv: There is no such file...
    """
    return [notice.en for notice in read_survey(pipeline.open_project(_with_tables(project))[0]).notices]


@for_python
def site_values(path: SourceLike | None = None, kind: str | None = None, **keys: Any) -> gpd.GeoDataFrame:
    """One source's values per site, against its own reference ground.

    `increment` is in JMA intensity, `period_s` in seconds, and the amplifications are ratios.

    Parameters
    ----------
    path : path, DataFrame, GeoDataFrame, Analysis or TransferFunction
        The source's table. What is not a file may also be given as `data`.
    kind : str
        What it holds, such as "spectra", "hv" or "profiles". An analysis or a transfer function knows.
    **keys
        Those of that kind's `[[sources]]` table.

    References
    ----------
    The manual's page on sources gives each kind's method and paper.

    Examples
    --------
    >>> flat = pd.DataFrame({"site": "A", "frequency_hz": [0.1, 1, 5, 10, 30], "amplification": 10})
    >>> microzone.site_values(flat, "spectra")["increment"].tolist()
    [2.0]
    """
    source = source_keys(
        keys | {key: value for key, value in (("kind", kind), ("path", path)) if value is not None}
    )
    values = read_source(parse_source(source), need_positions=False)
    if values.skipped:
        warnings.warn("\n".join(["Skipped:", *map(str, values.skipped)]), DataWarning, stacklevel=2)
    warn(values.notices)
    return gpd.GeoDataFrame(values.table(), geometry=values.sites.geometry.values)


def _with_tables(project: pipeline.ProjectLike) -> pipeline.ProjectLike:
    if isinstance(project, Mapping) and isinstance(sources := project.get("sources"), list | tuple):
        return {**project, "sources": list(map(source_keys, sources))}
    return project
