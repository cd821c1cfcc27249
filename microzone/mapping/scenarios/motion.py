"""A scenario's motion over the map, on the ground that its method stands on."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from microzone.arrays import Floats
from microzone.executor import Executor
from microzone.gis.grid import Grid, Window
from microzone.gis.projection import to_degrees
from microzone.gis.tiled import Raster
from microzone.mapping.scenarios.plan import ScenarioPlan
from microzone.progress import Progress, tracked
from microzone.scenario.earthquake import Earthquake
from microzone.scenario.ensemble import ensemble
from microzone.scenario.geometry import Geometry
from microzone.scenario.grounds import step_to_firm
from microzone.scenario.nested_grid import NestedGrid, Squares, nested_grid
from microzone.scenario.settings import Scenario
from microzone.scenario.si_midorikawa import relation_intensity

_TOLERANCE = 0.03
"""In intensity: well under the tenth in which it is reported."""
_NODES_PER_TASK = 32
_SAMPLES_PER_WINDOW = 64
_BLOCK = 8
"""The side, in cells, of the squares that tell the nested grid where the map is."""
_PLACES_ALONG = 9
_CHECKED_CELLS = 32
_NOTHING = -30.0
"""An intensity or a log10 of Arias intensity that stands for no motion, so that splines stay finite."""


@dataclass(frozen=True)
class Mapped:
    """Where the map has values: the windows and the blocks that hold any, and a sample of the cells."""

    grid: Grid
    windows: tuple[Window, ...]
    region: Squares
    x: Floats
    y: Floats

    @classmethod
    def of(cls, grid: Grid, values: Raster) -> "Mapped":
        windows, blocks, x, y = [], [], [], []
        all_windows = list(grid.windows())
        for window in all_windows:
            rows, columns = np.nonzero(np.isfinite(values[window]))
            if len(rows):
                count = min(len(rows), max(_SAMPLES_PER_WINDOW, 4096 // len(all_windows)))
                chosen = np.random.default_rng(0).choice(len(rows), count, replace=False)
                windows.append(window)
                part = grid.part(window)
                x.append(part.x[columns[chosen]])
                y.append(part.y[rows[chosen]])
                across, down = np.divmod(
                    np.unique(columns // _BLOCK * part.height + rows // _BLOCK), part.height
                )
                offsets = (np.column_stack([across, -1 - down]) + 0.5) * _BLOCK * grid.cell_m
                blocks.append(offsets + np.array([part.west, part.north]))
        region = Squares(np.concatenate(blocks), _BLOCK * grid.cell_m / 2)
        return cls(grid, tuple(windows), region, np.concatenate(x), np.concatenate(y))

    def including(self, xy: Floats) -> "Mapped":
        """With more places at which the motion is wanted."""
        return replace(self, region=replace(self.region, places=np.vstack([self.region.places, xy])))

    def points(self, geometry: Geometry, x: Floats, y: Floats) -> Floats:
        """Map coordinates as places in a source's frame."""
        return geometry.surface_points(*to_degrees(self.grid.crs, x, y))

    def distances_km(self, geometry: Geometry) -> Floats:
        """From the sampled cells to the source."""
        return geometry.distance_km(self.points(geometry, self.x, self.y))


@dataclass(frozen=True)
class RelationMotion:
    """Si and Midorikawa's relation, which is cheap enough for every cell."""

    scenario: Scenario
    geometry: Geometry
    mapped: Mapped

    def on(self, window: Window, wanted: NDArray[np.bool_]) -> Floats:
        """One row, the intensity, with a column for each wanted cell."""
        return self.at(*self.mapped.grid.part(window).centres(*np.nonzero(wanted)).T)[None]

    def at(self, x: Floats, y: Floats) -> Floats:
        """The intensity at some places of the map's plane."""
        points = self.mapped.points(self.geometry, x, y)
        return relation_intensity(self.scenario, self.geometry.distance_km(points))


@dataclass(frozen=True)
class EvenMotion:
    """The motion right above a fault, given to every cell."""

    values: Floats

    def on(self, window: Window, wanted: NDArray[np.bool_]) -> Floats:
        """As the method's own motion, with one column that stands for all."""
        return self.values[:, None]

    def at(self, x: Floats, y: Floats) -> Floats:
        return np.full(len(x), self.values[0])


@dataclass(frozen=True)
class SimulatedMotion:
    """The mean of the stochastic simulation, interpolated between nodes."""

    grid: Grid
    nodes: NestedGrid
    error: float
    """The interpolation's greatest error in intensity at cells that were also computed directly."""

    def on(self, window: Window, wanted: NDArray[np.bool_]) -> Floats:
        """The intensity and log10 of the Arias intensity, with a column for each wanted cell."""
        part = self.grid.part(window)
        return self.nodes(part.x, part.y[::-1]).transpose(0, 2, 1)[:, ::-1][:, wanted]

    def at(self, x: Floats, y: Floats) -> Floats:
        return self.nodes.at(x, y)


@dataclass(frozen=True)
class MixedMotion:
    """A great earthquake's intensity on the relation's ground, with a `share` from the simulation."""

    relation: "MappedMotion"
    simulated: "MappedMotion"
    share: float
    to_firm: float

    def on(self, window: Window, wanted: NDArray[np.bool_]) -> Floats:
        return self._mixed(self.relation.on(window, wanted), self.simulated.on(window, wanted)[:1])

    def at(self, x: Floats, y: Floats) -> Floats:
        return self._mixed(self.relation.at(x, y), self.simulated.at(x, y))

    def _mixed(self, relation: Floats, simulated: Floats) -> Floats:
        return relation + self.share * (simulated + self.to_firm - relation)


MappedMotion = RelationMotion | EvenMotion | SimulatedMotion | MixedMotion


def mapped_motion(plan: ScenarioPlan, mapped: Mapped, executor: Executor, progress: Progress) -> MappedMotion:
    scenario, quake = plan.settings, plan.quake
    if quake and (share := scenario.simulated_share):
        stochastic = scenario.model_copy(update={"method": "stochastic", "simulated_share": 0})
        relation, simulated = (
            mapped_motion(each, mapped, executor, progress)
            for each in (replace(plan, quake=None), replace(plan, settings=stochastic))
        )
        return MixedMotion(relation, simulated, share, step_to_firm(stochastic))
    if scenario.beneath_every_cell:
        # A cell may lie anywhere along the fault, over an asperity or between two.
        (plane,) = plan.geometry.planes
        above = plane.at((np.arange(_PLACES_ALONG) + 0.5) / _PLACES_ALONG * plane.length_km, 0) * (1, 1, 0)
        values = (
            _means(quake, above)
            if quake
            else relation_intensity(scenario, plan.geometry.distance_km(above))[:, None]
        )
        return EvenMotion(values.mean(axis=0))
    if quake:
        return _simulated_motion(quake, mapped, f"Scenario {scenario.name}", executor, progress)
    return RelationMotion(scenario, plan.geometry, mapped)


def _simulated_motion(
    quake: Earthquake, mapped: Mapped, stage: str, executor: Executor, progress: Progress
) -> SimulatedMotion:
    def evaluate(x: Floats, y: Floats) -> Floats:
        sites = mapped.points(quake.geometry, x, y)
        tasks = [sites[start : start + _NODES_PER_TASK] for start in range(0, len(sites), _NODES_PER_TASK)]
        done = executor.map(partial(_means, quake), tasks)
        return np.concatenate(list(tracked(done, len(tasks), stage, progress)))

    def widest_m(x: Floats, y: Floats) -> Floats:
        distance = quake.geometry.distance_km(mapped.points(quake.geometry, x, y))
        return 1e3 * np.hypot(distance, quake.saturation_km)

    nodes = nested_grid(mapped.region, evaluate, widest_m, _TOLERANCE, mapped.grid.cell_m)
    # Most of the checks are near the source, where the motion changes fastest.
    order = np.argsort(mapped.distances_km(quake.geometry))
    checked = np.unique(order[np.geomspace(1, len(order), _CHECKED_CELLS).astype(int) - 1])
    x, y = mapped.x[checked], mapped.y[checked]
    return SimulatedMotion(mapped.grid, nodes, float(np.abs(evaluate(x, y)[:, 0] - nodes.at(x, y)).max()))


def _means(quake: Earthquake, sites: Floats) -> Floats:
    records = (ensemble(quake, site) for site in sites)
    means = [(each.intensity(), np.log10(max(each.arias_m_s(), 10**_NOTHING))) for each in records]
    return np.maximum(means, _NOTHING)
