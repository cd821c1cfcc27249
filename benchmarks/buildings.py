"""What half a million synthetic footprints, in three classes, add to a build with a scenario."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.isolated import isolated

BUILDINGS = 500_000
_CRS, _SIDE_M = 6674, 25_000


def _write_inputs(folder: Path) -> Callable[[], None]:
    import geopandas as gpd
    import pandas as pd
    import shapely
    from scipy.special import ndtr

    random = np.random.default_rng(0)

    def write(stem: str, shapes: np.ndarray, **columns: object) -> None:
        gpd.GeoDataFrame(columns, geometry=shapes, crs=_CRS).to_crs(4326).to_file(folder / f"{stem}.gpkg")

    x, y = random.uniform(0, _SIDE_M, (2, 200))
    write("sites", shapely.points(x, y), increment=0.5 + 0.4 * np.sin(x / 3000) * np.cos(y / 4000))
    town = shapely.box(0, 0, _SIDE_M, _SIDE_M)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(shapely.points(x, y)[:100])))
    write("districts", shapely.intersection(cells, town), name=[f"D{n}" for n in range(len(cells))])
    x, y = random.uniform(0, _SIDE_M - 12, (2, BUILDINGS))
    medians = {"old": 6.3, "new": 6.8, "concrete": 7.3}
    columns = {"kind": random.choice([*medians], BUILDINGS), "id": np.arange(BUILDINGS)}
    write("houses", shapely.box(x, y, x + 12, y + 9), **columns)
    intensity = np.arange(45, 71) / 10
    ratios = {name: 100 * ndtr((intensity - median) / 0.4) for name, median in medians.items()}
    pd.DataFrame({"intensity": intensity, **ratios}).to_csv(folder / "curves.csv", index=False)
    return lambda: None


def _build(folder: Path, with_buildings: bool) -> Callable[[], float]:
    """The answer is how many buildings the districts hold."""
    from microzone.mapping.pipeline import build

    quake = {"method": "si-midorikawa", "magnitude": 7, "lon": 136.1, "lat": 36.1, "depth_km": 10}
    houses = {"name": "houses", "path": folder / "houses.gpkg", "fragility": folder / "curves.csv"}
    project = {
        "synthetic": True,
        "map": {"cell_m": 50, "boundary": folder / "districts.gpkg"},
        "sources": [{"kind": "increments", "path": folder / "sites.gpkg", "reference": 600}],
        "districts": {"path": folder / "districts.gpkg"},
        "scenarios": [{"name": "near", **quake}],
        "exposure": [houses] * with_buildings,
    }
    return lambda: build(project, folder / "out").districts.filter(["count_houses"]).to_numpy().sum()


def added_by_buildings(wanted: Callable[[str], bool]) -> Iterator[list[str]]:
    label = f"{BUILDINGS:,} footprints, 100 districts, 250,000 cells"
    if not wanted(label):
        return
    with tempfile.TemporaryDirectory() as name:
        isolated(_write_inputs, Path(name))
        bare, full = (isolated(_build, Path(name), with_buildings) for with_buildings in (False, True))
    assert full.answer == BUILDINGS, full.answer
    yield ["Whole `build`", "Without the buildings", "With them"]
    yield ["---"] * 3
    yield [label, *(f"{run.seconds:.1f} s, {run.peak_mb:,.0f} MB" for run in (bare, full))]
