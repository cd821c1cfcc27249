"""The rows of the two tables. A row whose answers disagree stops the run."""

import os
import shutil
import tempfile
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from benchmarks import borings, kriging, surveys
from benchmarks.isolated import Run, isolated

Row = tuple[str, ...]
JAPAN = Path(__file__).resolve().parents[2] / "shared/projects/ground/japan.toml"
_TOLERANCE = 0.01
_SCENARIOS = [
    {
        "name": "Inland",
        "magnitude": 7,
        "lon": 135.5,
        "lat": 34.7,
        "depth_km": 12,
        "fault": {"strike": 0, "dip": 70},
    },
    {"name": "Offshore", "magnitude": 8, "lon": 137, "lat": 33.5, "depth_km": 25, "event_type": "interplate"},
]
_AWAJI = {"name": "Awaji", "magnitude": 6.3, "lon": 134.829, "lat": 34.419, "depth_km": 15}
_READINGS = {
    "path": "../../data/kansai/intensities.csv.gz",
    "sites": "../../data/japan/stations_located.csv",
    "event": "20130413053317",
}


def _build(project: Path, scenarios: list[dict[str, Any]] | None = None) -> Callable[[], float]:
    """The whole command with all its outputs. Its imports are timed too."""

    def work() -> float:
        from microzone.mapping.pipeline import build

        folder = tempfile.mkdtemp()
        try:
            os.chdir(project.parent)
            tables = tomllib.loads(project.read_text(encoding="utf-8"))
            tables |= {"scenarios": scenarios} if scenarios else {}
            fit = build(tables, folder).main_layer.fit
        finally:
            shutil.rmtree(folder)
        if not (fit.skilful and 0.8 < fit.coverage_90 < 0.97):
            raise AssertionError(f"The map of {project} is unsound: {fit}")
        return fit.loo_rmse / fit.mean_rmse

    return work


def _records(name: str) -> Callable[[], dict[str, Any]]:
    from benchmarks import records

    return getattr(records, name)


def _cost(run: Run) -> str:
    return f"{run.seconds:.2f} s, {run.peak_mb:,.0f} MB"


def against_peers(wanted: Callable[[str], bool]) -> Iterator[Row]:
    yield "Work", "Ours", "Peer", "Ratio", "Error"
    yield ("---",) * 5
    for sites, side, neighbours in ((150, 1000, None), (5000, 500, 32), (1000, 500, None)):
        if wanted(label := f"Kriging with variance, {sites:,} sites, {side * side:,} cells"):
            yield from _against_pykrige(label, sites, side, neighbours)
    for name, label in (("knet_intensity", "JMA intensity"), ("hv_one_hour", "H/V of a one-hour record")):
        if wanted(label):
            found = isolated(_records, name).answer
            yield (
                found["work"],
                f"{found['ours_s']:.3f} s",
                f"{found['peer']}: {found['peer_s']:.3f} s",
                f"{found['ratio']:.1f}",
                f"{found['difference']:.1g} apart",
            )
    if borings.FUKUI.exists() and wanted("Site values of Fukui's borings"):
        ours, peer = isolated(borings.ours, runs=2), isolated(borings.bare_parse, runs=2)
        if ours.answer != peer.answer:
            raise AssertionError(f"{ours.answer} of {peer.answer} borings were read or named")
        yield (
            f"Site values of Fukui's {ours.answer:,} borings",
            _cost(ours),
            f"Only parsing their XML: {_cost(peer)}",
            f"{peer.seconds / ours.seconds:.2f}",
            "",
        )


def _against_pykrige(label: str, sites: int, side: int, neighbours: int | None) -> Iterator[Row]:
    ours, exact = isolated(kriging.ours, sites, side, runs=3), kriging.exact(sites, side)
    backends = ["C"] if neighbours else ["C", "vectorized"]
    runs = {backend: isolated(kriging.pykrige, sites, side, backend, neighbours) for backend in backends}
    backend, peer = min(runs.items(), key=lambda item: item[1].seconds)
    our_error, peer_error = kriging.error(ours.answer, exact), kriging.error(peer.answer, exact)
    if our_error > _TOLERANCE or (peer_error < our_error if neighbours else peer_error > 1e-6):
        raise AssertionError(f"With {sites} sites the errors are {our_error:g} and {peer_error:g}")
    yield (
        label,
        _cost(ours),
        f"PyKrige ({backend}{f', {neighbours} neighbours' if neighbours else ''}): {_cost(peer)}",
        f"{peer.seconds / ours.seconds:.1f}",
        f"{our_error:.2%}; PyKrige {peer_error:.2%}",
    )
    if sites == 1000:
        with tempfile.TemporaryDirectory() as folder:
            whole = isolated(_build, project := surveys.increments_project(Path(folder), sites, side))
            grounded = isolated(_build, surveys.with_terrain(project))
        for work, run in (("A whole `build` of that", whole), ("The same with a ground model", grounded)):
            yield work, _cost(run), "its kriging alone", f"{peer.seconds / run.seconds:.1f}", ""


def _shaken(folder: Path, readings: int, buildings: int) -> Path:
    project = surveys.with_earthquake(surveys.increments_project(folder, 1000, 500), readings)
    return surveys.with_buildings(project, buildings) if buildings else project


def scaling(wanted: Callable[[str], bool]) -> Iterator[Row]:
    yield "Whole `build`", "Time and peak memory"
    yield "---", "---"
    sizes = (1000, 500), (10_000, 500), (100_000, 500), (1500, 1000), (1000, 1600), (1000, 5000)
    made: dict[str, tuple[Any, ...]] = {
        f"{sites:,} sites, {side * side:,} cells": (surveys.increments_project, sites, side)
        for sites, side in sizes
    }
    made |= {
        "1,000 sites, 250,000 cells, and a scenario": (_shaken, 0, 0),
        "The scenario as an observed earthquake, with 2,000 readings": (_shaken, 2000, 0),
        "The scenario with damage to 500,000 buildings": (_shaken, 0, 500_000),
    }
    label = "100,000 questionnaire cells, with a covariate of 6,000,000 mesh rows"
    made[label] = surveys.mesh_project, 100_000, 6_000_000
    for label in filter(wanted, made):
        make, *size = made[label]
        with tempfile.TemporaryDirectory() as folder:
            yield label, _cost(isolated(_build, make(Path(folder), *size)))
    real = {
        "Japan at 500 m, from 851,363 readings and a DEM": (JAPAN,),
        "Japan with two scenarios": (JAPAN, _SCENARIOS),
        "Osaka Prefecture with one scenario": (JAPAN.with_stem("osaka"), [_AWAJI]),
        "Osaka Prefecture with that earthquake observed": (
            JAPAN.with_stem("osaka"),
            [_AWAJI | {"observed": _READINGS}],
        ),
        "Fukui at 100 m, from intensities, 2,397 borings and a DEM": (JAPAN.with_stem("fukui"),),
    }
    for label in filter(wanted, real if JAPAN.exists() else ()):
        yield label, _cost(isolated(_build, *real[label]))
