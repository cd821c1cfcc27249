"""openquake/: the map as a site model, and as an amplification table, for the OpenQuake engine. On request.

A calculation takes the ground from one or the other. Both at once would count it twice, so the table comes
with a site model of its own, in which every site stands on the reference ground.
"""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from microzone.errors import InputError
from microzone.gis.projection import to_degrees
from microzone.ground.amplification import VS30_RANGE_M_S, vs30_increment, vs30_of_increment
from microzone.ground.observed_errors import PEAK_FACTOR_SD
from microzone.project.schema import Project
from microzone.reference import Reference
from microzone.result import Result

FOLDER = "openquake"
_USUAL_SITES = 20_000
"""With no spacing given, about as many as a hazard calculation gets through on one computer."""
_MOST_CODES = 200
"""The engine's time grows with the codes times the sites."""
_FINEST_STEP = 0.02
"""Sites whose factors and errors agree this well in ln share a code."""
_FROM_VS30 = -999
"""For a basin's depths. Each ground-motion model then takes them from Vs30, by its own relation."""
_LEAST_SPACING_M = 2.0
"""The engine rounds positions to 0.00001°, and refuses two sites at one."""

Tie = tuple[float, float]


def check(project: Project, has_increment: bool, reference: Reference, tie: Tie | None) -> None:
    """Refuse, before any work, to export a map that the engine could not place."""
    if not project.outputs.openquake:
        return
    if not has_increment:
        raise InputError("The OpenQuake export needs increments", "Add a source that gives them.")
    _reference_velocity(reference, tie)


def write(result: Result, folder: Path) -> None:
    reference_m_s, tie_sd = _reference_velocity(result.reference, result.reference_vs30)
    cells = _cells(result)
    rows, columns = np.divmod(cells, result.grid.width)
    lon, lat = to_degrees(result.grid.crs, result.grid.x[columns], result.grid.y[rows])
    sites = pd.DataFrame({"lon": lon, "lat": lat}).round(5)
    sites = sites.assign(
        vs30=_vs30(result, cells, reference_m_s), vs30measured=0, z1pt0=_FROM_VS30, z2pt5=_FROM_VS30
    )
    codes, table = _coded(_log_factors(result, cells, tie_sd))
    (folder := folder / FOLDER).mkdir(exist_ok=True)
    sites.to_csv(folder / "site_model.csv", index=False)
    sites.assign(vs30=round(reference_m_s), ampcode=codes).to_csv(folder / "reference_sites.csv", index=False)
    heading = f"#{',' * len(table.columns)}vs30_ref={round(reference_m_s)}\n"
    (folder / "amplification.csv").write_text(heading + table.to_csv(lineterminator="\n"), encoding="ascii")


def _reference_velocity(reference: Reference, tie: Tie | None) -> Tie:
    """The reference ground's Vs30, and the error of that as an increment."""
    if vs_m_s := reference.stated_vs_m_s:
        return vs_m_s, 0.0
    if tie is None:
        problem = (
            f"OpenQuake needs the reference ground's Vs30, and the map is against {reference.describe()}"
        )
        raise InputError(problem, "Add a [ground], or a source whose `reference` is a velocity.")
    return tie


def _cells(result: Result) -> np.ndarray:
    """Mapped cells on a regular lattice, counted row by row."""
    grid, mapped = result.grid, np.isfinite(result.layers["increment"].values)
    usual_m = grid.cell_m * math.ceil(math.sqrt(mapped.sum() / _USUAL_SITES))
    asked = result.project.outputs.openquake
    step = max(
        round((usual_m if asked is True else asked) / grid.cell_m), math.ceil(_LEAST_SPACING_M / grid.cell_m)
    )
    rows, columns = np.nonzero(mapped[step // 2 :: step, step // 2 :: step])
    if not len(rows):
        raise InputError("No OpenQuake site falls on the map", "Give `openquake` a smaller spacing.")
    return (rows * step + step // 2) * grid.width + columns * step + step // 2


def _vs30(result: Result, cells: np.ndarray, reference_m_s: float) -> np.ndarray:
    """The mapped Vs30, and where there is none, the one that would give the mapped increment."""
    increment = result.layers["increment"].raster.take(cells) + vs30_increment(reference_m_s)
    vs30_m_s = vs30_of_increment(increment).clip(*VS30_RANGE_M_S)
    if "vs30" in result.layers:
        mapped = result.layers["vs30"].raster.take(cells)
        vs30_m_s = np.where(np.isfinite(mapped), mapped, vs30_m_s)
    return vs30_m_s.round().astype(int)


def _log_factors(result: Result, cells: np.ndarray, tie_sd: float) -> pd.DataFrame:
    """ln of each cell's factor on each measure of shaking, and its standard deviation."""
    increment = result.layers["increment"]
    assert increment.sd_raster is not None
    # Intensity is twice the logarithm of the amplitude.
    mean, sd = increment.raster.take(cells) / 2, np.hypot(increment.sd_raster.take(cells), tie_sd) / 2
    measures = {name: (mean, np.hypot(sd, own_sd)) for name, own_sd in PEAK_FACTOR_SD.items()}
    for name, band_s in result.project.band_layers.items():
        layer = result.layers.get(name)
        if layer and layer.sd_raster is not None and layer.reference == increment.reference:
            own, own_sd = (
                np.log10(layer.raster.take(cells)),
                np.hypot(layer.sd_raster.take(cells), tie_sd / 2),
            )
            # Beyond the reach of the spectra, the increment stands in, as it does for the peak velocity.
            known, (other, other_sd) = np.isfinite(own), measures["PGV"]
            period_s = round(sum(band_s) / 2, 4)
            measures[f"SA({period_s})"] = np.where(known, own, other), np.where(known, own_sd, other_sd)
    columns = {name: mean for name, (mean, _) in measures.items()}
    columns |= {f"sigma_{name}": sd for name, (_, sd) in measures.items()}
    return pd.DataFrame(columns, dtype=float) * math.log(10)


def _coded(logs: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """Each site's code, and each code's row. What the sites of a code differ by is added to its error."""
    step = _FINEST_STEP
    while len(np.unique(rounded := (logs / step).round().to_numpy(), axis=0)) > _MOST_CODES:
        step *= 1.25
    numbers = np.unique(rounded, axis=0, return_inverse=True)[1].ravel()
    codes = np.strings.mod("A%03d", numbers + 1)
    means = [name for name in logs if not name.startswith("sigma_")]
    by_code = logs[means].groupby(codes)
    variance = (logs.drop(columns=means) ** 2).groupby(codes).mean() + by_code.var(ddof=0).to_numpy()
    return codes, np.exp(by_code.mean()).join(np.sqrt(variance)).round(4).rename_axis("ampcode")
