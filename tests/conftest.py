import os
import shutil
import typing
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

from microzone.cli import main
from microzone.gis.projection import from_degrees
from microzone.project.schema import Project
from microzone.settings import Settings
from microzone.sources import KINDS

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


# The marks that follow from a test's fixtures. `make test-quick` leaves these tests out.
MARKS = {"shared": "real_data", "chromium": "browser", "demo_map": "slow"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        for fixture in MARKS.keys() & set(item.fixturenames):
            item.add_marker(MARKS[fixture])


def _require(present, reason):
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@pytest.fixture(scope="session")
def require():
    """require(present, reason): skip without something that CI must have, and fail in CI."""
    return _require


@pytest.fixture(scope="session")
def shared():
    _require((SHARED / "data").is_dir(), "the real data in ../shared is absent")
    return SHARED


@pytest.fixture(scope="session")
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    _require(path, "Chromium is not installed")
    return path


@pytest.fixture(scope="session")
def real_map(shared, tmp_path_factory):
    """real_map("osaka"): the Result of a project in ../shared/projects, built once and shared."""
    from microzone.mapping.pipeline import build

    built = {}

    def get(name):
        if name not in built:
            built[name] = build(
                shared / "projects" / f"{name}.toml", tmp_path_factory.mktemp(Path(name).name)
            )
        return built[name]

    return get


@pytest.fixture(scope="module")
def increment_only():
    """Builds skip the other fitted layers, which take the same steps and would treble the time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("microzone.mapping.fit.layer_inputs.VALUE_COLUMNS", ["increment"])
        yield


@pytest.fixture(scope="session")
def demo_map(tmp_path_factory):
    """The Result of the synthetic demo, built once. Leave its folder as it is."""
    from microzone.demo import write_city
    from microzone.mapping.pipeline import build

    folder = tmp_path_factory.mktemp("demo")
    return build(write_city(folder / "inputs"), folder)


def _keys_of(annotation, prefix=""):
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        for key, field in annotation.model_fields.items():
            yield prefix + key
            yield from _keys_of(field.annotation, f"{prefix}{key}.")
    for inner in typing.get_args(annotation):
        yield from _keys_of(inner, prefix)


@pytest.fixture(scope="session")
def project_keys():
    """The dotted keys of the project file, and of each source kind."""
    models = {"project": Project} | {name: kind.settings for name, kind in KINDS.items()}
    return {name: list(_keys_of(model)) for name, model in models.items()}


@dataclass
class Run:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capfd):
    """cli("sites", path, "--kind", "hv"): run a command in this process."""

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code or 0, *capfd.readouterr())

    return run


class Town:
    """Writes small synthetic surveys, and projects over them."""

    def __init__(self, folder):
        self.folder = folder

    @staticmethod
    def truth(lon, lat):
        return 0.8 + 0.4 * np.sin((np.asarray(lon) - 135) * 60) * np.cos((np.asarray(lat) - 35) * 70)

    def sites(self, count=60, seed=0, west=135.0, prefix="S"):
        random = np.random.default_rng(seed)
        lon, lat = west + random.uniform(0, 0.1, count), 35 + random.uniform(0, 0.08, count)
        increment = self.truth(lon, lat) + random.normal(0, 0.03, count)
        codes = [f"{prefix}{number}" for number in range(count)]
        return pd.DataFrame({"site": codes, "lon": lon, "lat": lat, "increment": increment})

    def source(self, table, name="survey", **keys):
        table.to_csv(self.folder / f"{name}.csv", index=False)
        return {"name": name, "kind": "increments", "path": str(self.folder / f"{name}.csv"), **keys}

    def polygons(self, shapes, name="areas", crs=4326):
        """From a dictionary of shapes by name."""
        path = self.folder / f"{name}.gpkg"
        gpd.GeoDataFrame({"name": list(shapes)}, geometry=list(shapes.values()), crs=crs).to_file(path)
        return str(path)

    def project(self, table=None, **tables):
        sources = tables.pop("sources", None) or [
            self.source(self.sites() if table is None else table, reference=600)
        ]
        return {
            "synthetic": True,
            "sources": sources,
            **tables,
            "map": {"cell_m": 200, **tables.get("map", {})},
        }

    def build(self, table=None, out=None, **tables):
        from microzone.mapping.pipeline import build

        return build(self.project(table, **tables), out)

    @staticmethod
    def at(result, lon, lat, layer="increment", sd=False):
        x, y = from_degrees(result.grid.crs, lon, lat)
        return result.grid.sample(result.layers[layer].sd if sd else result.layers[layer].values, x, y)


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path)
