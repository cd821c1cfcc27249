"""Tables with a row per layer, and layered models, read into velocity profiles."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from microzone.errors import InputError
from microzone.formats.dinver import LayeredModel
from microzone.formats.tables.columns import VOCABULARY, Column, translated
from microzone.formats.tables.table import Columns, Table
from microzone.messages import Message
from microzone.site.layered import LAYER_VS_RANGE_M_S, Profile
from microzone.sources.common.places import block_codes, counts_rows, sites_of_rows
from microzone.sources.common.reading import Reading
from microzone.sources.common.rows import blank_rows, first_error, numbers_within
from microzone.sources.profiles.restarts import apart
from microzone.sources.profiles.settings import ProfileSettings

_Q = Column("q", ("qs", "q value", "q値"))
_LAYER = Column("layer", ("layer no", "layer number", "層番号"))
# H and depth are looked for only when nothing plainer gives the layers.
_H = Column("thickness_m", weak=("h",), units=VOCABULARY["thickness_m"].units)
DEPTH = translated(Column("depth_m", ("depth", "深度", "深さ"), ("z",), VOCABULARY["top_m"].units))
_EXTENT = ("thickness_m", "top_m", "bottom_m")
_DEPTHS = ("top_m", "bottom_m", DEPTH.name)
_HALF_SPACE = r"-9{3,}(\.0*)?|inf|infinity|∞|half.?space|bedrock|base|基盤"
RANGES = {"vs_m_s": LAYER_VS_RANGE_M_S, "density_t_m3": (0.8, 3.5), "damping": (0, 0.5), "q": (1, 1e6)}
RANGES |= dict.fromkeys(("thickness_m", *_DEPTHS), (0, 1e5))
_PLACEHOLDER_M = 999.0
"""A last layer this thick stands for the half-space, as in 999 or 9999."""
_LARGEST_GAP_M = 0.5
"""Depths rounded to whole metres may miss each other by this much. More is a missing layer."""


def profiles_of_rows(rows: pd.DataFrame, settings: ProfileSettings, reading: Reading) -> pd.DataFrame:
    """A row per site, with its `profile` and the `depth_m` of its layers."""
    rows = sites_of_rows(rows, reading)
    order = rows["top_m"].fillna(rows["bottom_m"]).fillna(rows[DEPTH.name])
    order = order.where(
        order.notna().groupby(rows["site"]).transform("any"), rows["layer"].where(_counts(rows))
    )
    half_space = rows[["thickness_m", *_DEPTHS]].isna().all(axis=1)
    order = order.mask(half_space & rows["top_m"].groupby(rows["site"]).shift().notna(), np.inf)
    rows = apart(rows, order, ["thickness_m", *_DEPTHS, "vs_m_s"], reading)
    rows = _whole_profiles(_from_depths(rows, reading), reading)
    _assume_missing(rows, settings, reading)
    layers = rows[["thickness_m", "vs_m_s", "density_t_m3", "damping"]].to_numpy()
    profiles = {site: Profile(*layers[at].T) for site, at in rows.groupby("site").indices.items()}
    sites = rows.drop_duplicates("site")
    ordered = [profiles[site] for site in sites["site"]]
    return sites.assign(profile=ordered, depth_m=[profile.thickness_m.sum() for profile in ordered])


def model_rows(models: list[LayeredModel], path: Path, site: str, reading: Reading) -> pd.DataFrame:
    """As `layer_rows`, for the best model of one file, which is one site."""
    best = min(models, key=lambda model: model.misfit)
    layers = pd.DataFrame.from_dict(
        best.layers, "index", columns=["thickness_m", "vs_m_s", "density_t_m3", "q"]
    )
    rows = blank_rows(path, layers.index, site).join(layers)
    rows[[*_DEPTHS, "layer"]], rows["error"] = np.nan, ""
    for name in layers:
        low, high = RANGES[name]
        outside = layers[name].notna() & ~layers[name].between(low, high)
        rows.loc[outside, "error"] = f"{name} is outside {low:g} to {high:g}"
    rows.loc[layers["vs_m_s"].isna(), "error"] = "vs_m_s is blank"
    reading.flag(rows, [len(models) > 1] * len(rows), "best-model")
    return rows.assign(damping=1 / (2 * rows["q"]))


def layer_rows(table: Table, reading: Reading) -> pd.DataFrame:
    """A row per layer, with `error` saying why it cannot be used."""
    if table.find((), ["vs_m_s", "vs30_m_s"], reading.stated(table)).mapping.keys() == {"vs30_m_s"}:
        raise InputError("The table gives Vs30, not layers", 'Use the kind "vs30".', table.path)
    reading.find(table, ["vs_m_s"])  # A table that is no profile is told so first.
    found = reading.find(table, ["vs_m_s"], ["site", *extents(table, reading), "density_t_m3", "damping", _Q])
    _check_has_layers(table, reading)
    rows = reading.rows(table, block_codes(found))
    _check_units(found)
    errors = []
    for name, (low, high) in RANGES.items():
        # Boring logs may count depth below ground level as negative: GL -5 m.
        downward = name in _DEPTHS and name in found and found.numbers(name).max() <= 0
        least, most = (-high, 0) if downward else (low, high)
        values, error = numbers_within(found, name, least, most, required=name == "vs_m_s")
        rows[name] = values.abs()
        if name in found and name in ("thickness_m", "bottom_m", DEPTH.name):
            error = error.mask(found.text(name).str.fullmatch(_HALF_SPACE, case=False), "")
        errors.append(error)
    rows["layer"] = numbers_within(table.find((), [_LAYER]), _LAYER.name, 0, np.inf)[0]
    rows = rows.assign(error=first_error(*errors), damping=rows["damping"].fillna(1 / (2 * rows["q"])))
    return _with_depths(rows, table, reading) if found.mapping.keys().isdisjoint(_DEPTHS) else rows


def has_a_row_per_site(table: Table) -> bool:
    """Whether most rows have a code or a position of their own, which the layers of a profile have not."""
    keys = []
    for names in (["site"], ["lon", "lat"], ["x", "y"]):
        with suppress(InputError):
            found = table.find(names)
            if not (names == ["site"] and counts_rows(table, found.mapping["site"])):
                keys += [found.text(name) for name in names]
    if not keys or len(table.frame) < 2:
        return False
    rows = pd.concat(keys, axis=1)
    return bool(rows.mask(rows == "").ffill().duplicated(keep=False).mean() < 0.5)


def _check_has_layers(table: Table, reading: Reading) -> None:
    if not has_a_row_per_site(table):
        return
    for name, kind in (("f0_hz", "hv"), ("period_s", "hv"), ("vs30_m_s", "vs30")):
        if table.has(name):
            problem = f"The table has one row for each site, with its {name}, and holds no layered profiles"
            raise InputError(problem, f'Use the kind "{kind}".', table.path)
    reading.warn(Message("profiles.one_layer", file=table.path.name))


def _with_depths(rows: pd.DataFrame, table: Table, reading: Reading) -> pd.DataFrame:
    """A bare depth beside thicknesses is the layers' top, middle or bottom: whichever most rows bear out."""
    try:
        found = table.find([replace(DEPTH, weak=())], (), reading.stated(table))
    except InputError:
        return rows
    depth, thickness = found.numbers(DEPTH.name).abs(), rows["thickness_m"].fillna(0)

    def agreement(share: float) -> float:
        top = depth - share * thickness
        meets = [(top - (top + thickness).shift(step)).abs() <= _LARGEST_GAP_M for step in (1, -1)]
        return float(((top.abs() < 0.01) | meets[0] | meets[1])[depth.notna()].mean())

    share = max((1.0, 0.0, 0.5), key=agreement)
    if not agreement(share) > 0.5 or depth.groupby(rows["site"]).nunique().max() < 2:
        return rows  # Such as the depth of the hole, or of the bedrock.
    reading.used_elsewhere(found.mapping)
    # The half-space has no bottom, and its row may repeat the last depth.
    top = (depth - share * thickness).clip(lower=0)
    return rows.assign(top_m=top.where(thickness < _PLACEHOLDER_M if share else depth.notna()))


def extents(table: Table, reading: Reading) -> Sequence[str | Column]:
    """The columns that say where each row lies."""
    choices: list[Sequence[str | Column]] = [_EXTENT, [_H], [DEPTH]]
    for is_there in (Columns.is_usable, Columns.__contains__):
        for names in choices:
            found = table.find((), names, reading.stated(table))
            if any(is_there(found, name) for name in found.mapping):
                return names
    raise table.missing(*_EXTENT)


def _from_depths(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """A bare depth is the layer's top in a profile that starts at zero, and else its bottom."""
    depth = rows[DEPTH.name]
    from_zero = depth.groupby(rows["site"]).transform("min") == 0
    rows = rows.assign(
        top_m=rows["top_m"].fillna(depth.where(from_zero)),
        bottom_m=rows["bottom_m"].fillna(depth.mask(from_zero)),
    )
    if (depth.notna() & ~from_zero).any():
        reading.warn(Message("profiles.depth_is_bottom"))
    # A table made for plotting gives each boundary twice, and the second row begins the next layer.
    rows = rows[~(from_zero & rows.duplicated(["site", DEPTH.name], keep="last") & (rows["error"] == ""))]
    # A first row at the surface, with no extent, only opens the log.
    next_top = rows["top_m"].groupby(rows["site"]).shift(-1)
    flat = (rows["bottom_m"] == 0) | ((rows["top_m"] == 0) & (next_top == 0) & rows["bottom_m"].isna())
    flat |= (rows["thickness_m"] == 0) & rows[["top_m", "bottom_m"]].isna().all(axis=1)
    opens = ~rows.duplicated("site") & rows.duplicated("site", keep="last")
    return rows[~(flat & opens & ~(rows["thickness_m"] > 0))]


def _counts(rows: pd.DataFrame) -> pd.Series:
    """Whether a site's `layer` counts up from 1 or 0, once or several times, as soil codes seldom do."""
    before = rows["layer"].groupby(rows["site"]).shift()
    steps = (rows["layer"] == before + 1) | ((rows["layer"] <= 1) & ~(before <= rows["layer"]))
    return steps.groupby(rows["site"]).transform("all")


def _check_units(found: Columns) -> None:
    """A whole column in another unit is one error, not one for every row.

    Each limit lies between what any ground has in our unit and what it has in the other.
    """
    for name, unit, wrong in (
        ("vs_m_s", "km/s", lambda typical: typical < 10),
        ("density_t_m3", "kg/m3", lambda typical: typical > 500),
        ("density_t_m3", "kN/m3", lambda typical: typical > 8),
        ("damping", "%", lambda typical: typical >= 0.5),
    ):
        if name in found and wrong(found.numbers(name).median()):
            header = found.mapping[name]
            remedy = f"If so, say it in the header, as in '{name.split('_')[0]} ({unit})'."
            raise InputError(f"The column {header!r} seems to be in {unit}", remedy, found.table.path)


def _whole_profiles(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Layers in order, each with its thickness. One bad layer loses the site, since the rest would shift."""
    depth = rows["top_m"].fillna(rows["bottom_m"]).fillna(np.inf)
    # Layer numbers give the order only if they run from 1 or 0 with none missing, as soil codes seldom do.
    numbers = rows.groupby("site")["layer"]
    start, rank = numbers.transform("min"), numbers.rank(method="first")
    counted = ((rows["layer"] - start + 1 == rank) & (start <= 1)).groupby(rows["site"]).transform("all")
    rows = rows.iloc[np.lexsort((rank.where(counted, 0), depth, pd.factorize(rows["site"])[0]))].copy()
    by_site = rows.groupby("site", sort=False)
    last = ~rows.duplicated("site", keep="last")
    above = by_site["bottom_m"].shift(fill_value=0.0)
    top = rows["top_m"].fillna(above)
    bottom = rows["bottom_m"].fillna(by_site["top_m"].shift(-1))
    disagrees = ~last & ((rows["thickness_m"] - (bottom - top)).abs() > 2 * _LARGEST_GAP_M)
    rows["thickness_m"] = rows["thickness_m"].fillna(bottom - top)
    for wrong, why in (
        ((top - above).abs() > _LARGEST_GAP_M, "the layer does not start where the one above it ends"),
        (disagrees, "the layer's thickness disagrees with its depths"),
        (~last & ~(rows["thickness_m"] > 0), "only the last layer, the half-space, may have no thickness"),
        (rows["site"] == "", "no site code"),
    ):
        rows.loc[wrong & (rows["error"] == ""), "error"] = why
    rows.loc[last & ~(rows["thickness_m"] < _PLACEHOLDER_M), "thickness_m"] = 0.0
    bad = rows[rows["error"] != ""].drop_duplicates("site")
    reading.drop(bad, np.ones(len(bad)), bad["error"] + "; the whole profile is left out")
    return rows[~rows["site"].isin(bad["site"])].reset_index(drop=True)


def _assume_missing(rows: pd.DataFrame, settings: ProfileSettings, reading: Reading) -> None:
    """Fill blank densities and dampings from the source's keys, in place."""
    last = ~rows.duplicated("site", keep="last")
    for column, value in (("density_t_m3", settings.density_t_m3), ("damping", settings.layer_damping)):
        # A half-space left blank continues the layer above it.
        rows[column] = rows[column].mask(last & rows[column].isna(), rows.groupby("site")[column].shift())
        missing, quantity = rows[column].isna(), Message(f"profiles.{column}")
        stated = {column, "q" if column == "damping" else column} & settings.model_fields_set
        if missing.any():
            rows[column] = rows[column].fillna(value)
            reading.details[f"assumed_{column}"] = value
        if missing.any() and not stated:
            reading.warn(
                Message("profiles.assumed", count=missing.sum(), quantity=quantity, value=value, name=column)
            )
        elif stated and not missing.any():
            reading.warn(Message("profiles.no_effect", name=min(stated)))
