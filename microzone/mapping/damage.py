"""Damage in each scenario: the share in each cell, and counts for the districts and the whole map."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import scipy
import shapely
from numpy.typing import NDArray

from microzone.catalogue import Text, layer_style
from microzone.errors import ValidityWarning
from microzone.file_names import file_name
from microzone.gis.grid import Grid
from microzone.gis.overlay import count_within
from microzone.gis.tiled import Raster, blank, spread_over
from microzone.mapping.inputs.exposure import Exposure
from microzone.mapping.scenarios.layers import ScenarioLayers
from microzone.messages import Message, notice
from microzone.project.schema import TOTAL, Project, damage_name
from microzone.result import Areas, Layer
from microzone.scenario.damage import Curve, Stock, damaged_counts

_ENDINGS = ("", "_low", "_high")
_NEIGHBOURHOOD_M = 250.0
"""The map mixes the classes within a square this wide, so that it singles out no one's house."""
_NONE = 1e-9


@dataclass(frozen=True)
class _Placed:
    """The buildings of one curve, by area and by cell. Area 0 is the whole map, and the districts follow."""

    curve: Curve
    area: NDArray[np.intp]
    cell: NDArray[np.intp]
    count: NDArray

    def shaken(self, grid: Grid, intensity: Layer) -> Stock:
        """Those that stand on mapped ground."""
        assert intensity.sd_raster is not None
        mapped = ~np.isnan(intensity.raster.take(self.cell))
        cell = self.cell[mapped]
        shaking = (raster.take(cell).astype(float) for raster in (intensity.raster, intensity.sd_raster))
        xy_m = grid.centres(*np.divmod(cell, grid.width))
        return Stock(self.curve, self.area[mapped], self.count[mapped], xy_m, *shaking)


def with_damage(
    project: Project,
    grid: Grid,
    scenarios: ScenarioLayers,
    exposure: Sequence[Exposure],
    districts: Areas | None,
) -> tuple[ScenarioLayers, pd.DataFrame]:
    """The scenarios with their damage layers and totals, and the districts' counts, indexed by name."""
    names = [] if districts is None else districts.polygons["name"].tolist()
    fragile = {each.name: each for each in exposure if each.curves and scenarios.facts}
    placed = {name: _placed(grid, each, districts) for name, each in fragile.items()}
    layers: dict[str, Layer] = {}
    facts, notices, columns = dict(scenarios.facts), list(scenarios.notices), {}
    for scenario, known in scenarios.facts.items() if placed else ():
        intensity = scenarios.layers[f"intensity_{file_name(scenario)}"]
        stocks = {name: [each.shaken(grid, intensity) for each in placed[name]] for name in placed}
        own = [_layer(project, grid, intensity, name, stocks[name]) for name in placed]
        # Each scenario's layers stay together.
        layers |= {each.name: each for each in (*(scenarios.layers[name] for name in known["layers"]), *own)}
        totals: dict[str, dict[str, Any]] = {}
        facts[scenario] = known | {"layers": known["layers"] + [each.name for each in own], "damage": totals}
        if known["beneath_every_cell"]:
            notices.append(notice(ValidityWarning, "damage.no_total_for", name=scenario))
            continue
        given = {name: each.counts.sum() for name, each in fragile.items()}
        if _add_up(project):
            stocks[TOTAL], given[TOTAL] = [*chain(*stocks.values())], sum(given.values())
        for name, together in stocks.items():
            counts = damaged_counts(together, intensity.shared_sd, 1 + len(names))
            exposed = sum(stock.count[stock.area == 0].sum() for stock in together)
            totals[name] = dict(zip(("damaged", "low", "high"), counts[:, 0].tolist(), strict=True))
            totals[name] |= {"exposed": exposed, "unmapped": round(given[name] - exposed, 3)}
            for ending, row in zip(_ENDINGS, counts[:, 1:], strict=True):
                columns[damage_name("damaged", name, scenario) + ending] = row
    made = replace(scenarios, layers=layers | scenarios.layers, facts=facts, notices=tuple(notices))
    return made, pd.DataFrame(columns, index=names)


def _add_up(project: Project) -> bool:
    """Not where the same buildings are given twice, as for two states of damage."""
    counted = [(each.path, each.layer, each.column) for each in project.exposure if each.fragility]
    return len(set(counted)) == len(counted) > 1


def _placed(grid: Grid, exposure: Exposure, districts: Areas | None) -> list[_Placed]:
    frames = [np.array([shapely.box(*grid.bounds)])]
    frames += [] if districts is None else [districts.polygons.geometry.to_numpy()]
    size, placed = grid.height * grid.width, []
    for curve, has in exposure.curves:
        keys, counts = [], []
        for first, polygons in enumerate(frames):
            by_cell = count_within(grid, polygons, exposure.places[has], exposure.counts[has]).by_cell
            for runs, cells in by_cell.in_batches():
                keys.append((runs.owner + first).repeat(runs.length) * size + cells)
                counts.append(runs.weight.repeat(runs.length))
        distinct, which = np.unique(np.concatenate(keys), return_inverse=True)
        placed.append(_Placed(curve, *np.divmod(distinct, size), np.bincount(which, np.concatenate(counts))))
    return placed


def _layer(project: Project, grid: Grid, intensity: Layer, exposure: str, stocks: list[Stock]) -> Layer:
    assert intensity.scenario is not None
    happened = any(each.observed for each in project.scenarios if each.name == intensity.scenario)
    quake = Message("observed.title", name=intensity.scenario) if happened else intensity.scenario
    words = {"explanation": Text.of(Message("observed.explanation_damage"))} if happened else {}
    style = layer_style("damage", words | project.layers.get("damage", {}))
    style = style.qualified(Message("damage.of_in", exposure=exposure, scenario=quake))
    name, percent = damage_name("damage", exposure, intensity.scenario), _percent(grid, intensity, stocks)
    return Layer(name, style, percent, None, None, proxy=intensity.proxy, scenario=intensity.scenario)


def _percent(grid: Grid, intensity: Layer, stocks: list[Stock]) -> Raster:
    """A cell has the classes of the buildings around it or, where there are none, those of the whole map."""
    assert intensity.sd_raster is not None
    percent, margin = blank(grid.shape), int(_NEIGHBOURHOOD_M / 2 // grid.cell_m)
    on_map = [(stock.xy_m[stock.area == 0], stock.count[stock.area == 0]) for stock in stocks]
    overall = np.array([count.sum() + _NONE for _, count in on_map])
    for rows, columns in grid.windows(512):
        mean, sd = intensity.raster[rows, columns], intensity.sd_raster[rows, columns]
        if not (mapped := ~np.isnan(mean)).any():
            continue
        around = grid.part(
            (
                slice(rows.start - margin, rows.stop + margin),
                slice(columns.start - margin, columns.stop + margin),
            )
        )
        counts = np.zeros((len(stocks), *around.shape))
        for of_class, (xy_m, count) in zip(counts, on_map, strict=True):
            row, column, inside = around.cells_at(*xy_m.T)
            of_class[row[inside], column[inside]] = count[inside]
        side = 2 * margin + 1
        near = scipy.ndimage.uniform_filter(counts, (1, side, side)).clip(0)[:, np.pad(mapped, margin)]
        weights = np.where(near.sum(axis=0) > _NONE, near, overall[:, None])
        shares = [stock.curve.expected(mean[mapped], sd[mapped]) for stock in stocks]
        percent[rows, columns] = spread_over(mapped, 100 * np.average(shares, axis=0, weights=weights))
    return percent
