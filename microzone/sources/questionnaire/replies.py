"""Single replies to a questionnaire: scored with the user's table, and gathered into cells."""

import numpy as np
import pandas as pd
import shapely

from microzone.errors import InputError
from microzone.formats.tables.columns import Column
from microzone.formats.tables.reader import read_table
from microzone.formats.tables.table import Table
from microzone.formats.tables.values import read_text_cells
from microzone.gis import mesh
from microzone.gis.projection import utm_zone, wrapped
from microzone.gis.squares import utm_indices, utm_squares
from microzone.site.macroseismic.scoring import Scoring
from microzone.sources.common.reading import Reading

_QUESTION = Column("question", ("質問", "設問", "質問番号"), text=True)
_ANSWER = Column("answer", ("category", "回答", "選択肢"), text=True)
_SCORE, _FACTOR = Column("score", ("coefficient", "震度係数")), Column("factor", ("条件係数",))
_MESH_DIGITS = {1000: 8, 500: 9, 250: 10, 125: 11}
_MOSTLY_IN_JAPAN = 0.9
"""A few strays from abroad do not cost a Japanese survey its mesh."""


def scored(table: Table, scoring: Scoring, encoding: str | None) -> tuple[pd.Series, pd.Series]:
    """Each row's intensity from its answers, and the error of each row that has none."""
    found = read_table(scoring.path, encoding=encoding).find([_QUESTION, _ANSWER], [_SCORE, _FACTOR])
    if _SCORE.name not in found:
        raise found.table.missing(_SCORE)
    key = pd.DataFrame({"question": found.text("question"), "answer": found.text("answer"), "factor": np.nan})
    for name in {"score", "factor"} & set(found.mapping):
        key[name] = found.numbers(name)
        for row, why in found.errors(name).items():
            raise InputError(why, "Write a number, or leave the cell blank.", scoring.path, row)
    for row in key.index[key.duplicated(["question", "answer"])]:
        raise InputError("This answer is listed twice", "Keep one row for it.", scoring.path, row)
    errors = pd.Series("", index=table.frame.index, dtype=object)
    scores, factors = {}, {}
    for question, entries in key.set_index("answer").groupby("question"):
        header = table.header(question)
        if header is None:
            remedy = f"Head a column with each question of {scoring.path.name}."
            raise InputError(f"There is no column for the question {question!r}", remedy, table.path)
        answers = read_text_cells(table.frame[header])
        unknown = (answers != "") & ~answers.isin(entries.index)
        errors[unknown] = [
            f"{header} {answer!r} is not in {scoring.path.name}" for answer in answers[unknown]
        ]
        scores[header], factors[header] = answers.map(entries["score"]), answers.map(entries["factor"])
    mean = pd.DataFrame(scores).mean(axis=1) * pd.DataFrame(factors).prod(axis=1)
    errors[mean.isna() & (errors == "")] = "no answer has a score"
    errors.update(pd.Series(table.broken, dtype=object))
    return scoring.gain * (mean - scoring.offset).clip(lower=0) ** scoring.exponent, errors


def in_cells(rows: pd.DataFrame, size_m: float, reading: Reading) -> pd.DataFrame:
    """Rows moved to the centres of their cells: JIS meshes in Japan, UTM squares elsewhere."""
    lon, lat = rows["lon"].to_numpy(), rows["lat"].to_numpy()
    names = np.full(len(rows), "", dtype=object)
    if size_m in _MESH_DIGITS:
        names = mesh.encode(lon, lat, _MESH_DIGITS[int(size_m)]).astype(object)
    meshed = (names != "") & (np.mean(names != "") > _MOSTLY_IN_JAPAN)
    cells = np.full(len(rows), None)
    if meshed.any():
        number, codes = pd.factorize(names[meshed])
        cells[meshed] = mesh.polygons(codes)[number]
    # One zone serves all the ground near the survey, so that no cell is cut by a zone's edge.
    zones = utm_zone(lon)
    usual = np.bincount(zones).argmax()
    zones[(zones - usual + 1) % 60 <= 2] = usual
    southern = bool(np.median(lat) < 0)
    for zone in np.unique(zones[~meshed]).tolist():
        at = ~meshed & (zones == zone)
        squares, number = np.unique(
            utm_indices(zone, southern, lon[at], lat[at], size_m), axis=1, return_inverse=True
        )
        cells[at] = utm_squares(zone, southern, squares[0], squares[1], size_m)[number]
        names[at] = np.array(
            [f"UTM{zone}-{column:.0f}-{row:.0f}" for column, row in squares.T], dtype=object
        )[number]
    reading.details["cell_m"] = size_m
    centres = shapely.get_coordinates(shapely.centroid(cells))
    return rows.assign(site=names, cell=cells, lon=wrapped(centres[:, 0]), lat=centres[:, 1])
