"""The bookkeeping that all kinds share: which columns were used, which rows were not, and why."""

from collections.abc import Iterator, Mapping, Sequence, Sized
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from microzone.errors import DataWarning, InputError, MicrozoneWarning, Notice, Skipped
from microzone.formats.archive import is_junk
from microzone.formats.gis.vector import is_vector
from microzone.formats.tables.columns import Column
from microzone.formats.tables.mesh_codes import clean_codes
from microzone.formats.tables.positions import Positions, read_positions
from microzone.formats.tables.reader import TABLE_SUFFIXES, TEXT_SUFFIXES, read_table
from microzone.formats.tables.table import Columns, Table
from microzone.gis.distance import distance_km
from microzone.gis.projection import isolated, middle
from microzone.messages import Message, first_names, notice
from microzone.messages.reasons import SkippedRow
from microzone.progress import Progress, tracked
from microzone.reference import Reference
from microzone.settings import matching_files, suggest
from microzone.sources.common.base import VALUE_COLUMNS, SiteValues, SourceSettings
from microzone.sources.common.rows import blank_rows, has_flag, numbers_within

POSITION_SD = Column("position_sd_m", large=True)
_WIDEST_POSITION_SD_M = 20_000
"""A position that is less sure than this names a region, and is taken as not stated."""
FLAGS = Column("flags", text=True)


class Reading:
    """One source while it is being read."""

    def __init__(self, settings: SourceSettings, progress: Progress, need_positions: bool) -> None:
        self.settings, self.progress, self.need_positions = settings, progress, need_positions
        self.skipped: list[Skipped] = []
        self.notices: list[Notice] = []
        self.details: dict[str, Any] = {}
        self.has_positions = settings.sites is not None
        self._columns: dict[str, str] = {}
        self._position_sd_m: dict[tuple[float, float], float] = {}
        self._found: list[Columns] = []
        self._asked = {"lon", "lat", "x", "y", "mesh"}
        self._honoured: set[str] = set()

    def files(self, suffixes: Sequence[str] = ()) -> list[Path]:
        """The source's files. A folder gives its files with these suffixes, or else its tables."""
        others = {path.resolve() for path in self.settings.paths() if path != self.settings.path}
        files = []
        for match in matching_files(self.settings.path):
            if not match.is_dir() or is_vector(match):
                files.append(match)
                continue
            inside = sorted(path for path in match.iterdir() if path.is_file())
            chosen = [path for path in inside if path.suffix.lower() in suffixes]
            files += chosen or [p for p in inside if p.suffix.lower() in TABLE_SUFFIXES + TEXT_SUFFIXES]
        if len(files) > 1:
            files = [path for path in files if path.resolve() not in others and not is_junk(path.name)]
        if not files:
            raise InputError("There is no table in this folder", "Give the file's path.", self.settings.path)
        return files

    def each(self, files: Sequence[Path]) -> Iterator[Path]:
        return tracked(files, len(files), f"Reading {self.settings.name}", self.progress)

    def table(self, path: Path) -> Table:
        return read_table(path, encoding=self.settings.encoding, sheet=self.settings.sheet)

    def stated(self, table: Table) -> dict[str, str]:
        """The user's `columns` that apply to this table. One mapping serves all of a source's files."""
        return {name: header for name, header in self.settings.columns.items() if table.header(header)}

    def find(
        self, table: Table, required: Sequence[str | Column], optional: Sequence[str | Column] = ()
    ) -> Columns:
        """`Table.find`, with the choice and what was assumed kept for the result."""
        names = {name if isinstance(name, str) else name.name for name in (*required, *optional)}
        self._asked |= names
        # Codes may be headed differently in each file. Any other stated column has to be here.
        stated = {name: header for name, header in self.settings.columns.items() if name in names}
        stated = {name: header for name, header in stated.items() if name not in ("site", "event")}
        found = table.find(required, optional, stated | self.stated(table))
        self._found.append(found)
        self.used(table, found.mapping)
        return found

    def positions(self, table: Table, mesh: str | None = None) -> Positions | None:
        """With `mesh`, that column's codes come before any coordinates beside them."""
        stated = self.stated(table) | ({"mesh": mesh} if mesh else {})
        positions = read_positions(table, columns=stated, crs=self.settings.crs)
        if positions is not None:
            self.notices += positions.notices
            self.used(table, positions.mapping)
            if POSITION_SD.name in (found := self.find(table, (), [POSITION_SD])):
                stated_m = numbers_within(found, POSITION_SD.name, 0, _WIDEST_POSITION_SD_M)[0]
                self._position_sd_m |= zip(
                    zip(positions.lon, positions.lat, strict=True), stated_m, strict=True
                )
        return positions

    def used(self, table: Table, mapping: Mapping[str, str]) -> None:
        self._columns = {**mapping, **self._columns}
        self._honoured |= set(mapping) & set(self.stated(table))

    def used_elsewhere(self, mapping: Mapping[str, str]) -> None:
        """Columns that another reader took, so that the user's `columns` may name them."""
        self._asked |= set(mapping)
        self._honoured |= set(mapping)

    def rows(self, table: Table, site: Any = None, mesh: str | None = None) -> pd.DataFrame:
        """The frame that a kind adds its columns to. It has the table's positions unless `sites` is set."""
        index = table.frame.index
        rows = blank_rows(table.path, index, "" if site is None else site)
        positions = self.positions(table, mesh) if self.settings.sites is None else None
        if positions is not None:
            self.has_positions = True
            rows["lon"], rows["lat"] = positions.lon, positions.lat
            rows["unplaced"] = positions.errors.reindex(index, fill_value="")
            if positions.cells is not None:
                rows["cell"] = pd.Series(positions.cells.to_numpy(), index=index, dtype=object)
            if site is None and "mesh" in positions.mapping:
                rows["site"] = clean_codes(table.frame[positions.mapping["mesh"]].to_numpy())
        if FLAGS.name in table.headers:
            rows["flags"] = table.find([FLAGS]).text(FLAGS.name)
        return rows

    def drop(self, rows: pd.DataFrame, unusable: ArrayLike, reason: str | pd.Series) -> pd.DataFrame:
        """The other rows. Each that goes is recorded with the reason, which may differ by row."""
        mask = np.asarray(unusable, dtype=bool)
        if not mask.any():
            return rows
        gone = rows[mask]
        reasons = [reason] * len(gone) if isinstance(reason, str) else reason.loc[gone.index]
        for why, path, row, site in zip(reasons, gone["path"], gone["row"], gone["site"], strict=True):
            self.skipped.append(Skipped(why, path, int(row) or None, site or None))
        return rows[~mask]

    def drop_groups(
        self, rows: pd.DataFrame, unusable: ArrayLike, by: str, reason: str | pd.Series
    ) -> pd.DataFrame:
        """As `drop`, with one record for each site or event, which counts its rows."""
        mask = np.asarray(unusable, dtype=bool)
        if not mask.any():
            return rows
        gone = rows[mask]
        sizes, first = gone[by].value_counts().to_dict(), gone.drop_duplicates(by)
        reasons = [reason] * len(first) if isinstance(reason, str) else reason.loc[first.index]
        for why, name, path, row in zip(reasons, first[by], first["path"], first["row"], strict=True):
            text = why if sizes[name] == 1 else f"{why} ({sizes[name]:,} rows)"
            label = name if by == "site" else f"event {name}"
            self.skipped.append(Skipped(text, path, int(row) or None, label if name else None))
        return rows[~mask]

    def warn(self, message: Message, category: type[MicrozoneWarning] = DataWarning) -> None:
        """Give a notice under the source's name."""
        self.notices.append(notice(category, "sites.of_source", source=self.settings.name, text=message))

    def flag(
        self,
        sites: pd.DataFrame,
        which: ArrayLike,
        word: str,
        message: Message | None = None,
        category: type[MicrozoneWarning] = DataWarning,
    ) -> None:
        """Add a word to some sites' flags, in place. With a message, also give a notice that names them."""
        mask = np.asarray(which, dtype=bool)
        if not mask.any():
            return
        new = mask & ~has_flag(sites, word)
        sites.loc[new, "flags"] = [f"{flags};{word}".lstrip(";") for flags in sites["flags"][new]]
        if message is not None:
            names = sites["site"][mask].unique()
            key = "sites.at_sites" if len(names) > 1 else "sites.at_site"
            counts = {"count": len(names), "of_most": mask.mean() > 0.5}
            self.warn(Message(key, **counts, names=first_names(names), text=message), category)

    def require(self, rows: Sized, remedy: str = "Check the file and the source's keys.") -> None:
        """Refuse to go on with nothing, and say what became of the rows."""
        if len(rows):
            return
        examples = list({item.reason[:12]: item for item in reversed(self.skipped)}.values())[:3]
        why = "; ".join(str(Skipped(item.reason, None, item.row, item.site)) for item in examples)
        problem = "No site is left to use" + (f" ({len(self.skipped):,} skipped, as {why})" if why else "")
        raise InputError(problem, remedy, self.settings.path)

    def require_positions(self) -> None:
        if not self.has_positions:
            remedy = (
                "Add lon and lat columns, or set `sites` (--sites) to a table or GIS file that locates the "
                "site codes. `columns` names columns that were not recognised."
            )
            raise InputError("The sites have no positions", remedy, self.settings.path)

    def placed(self, sites: pd.DataFrame) -> pd.DataFrame:
        """The sites that the caller can use: for a map, those with a position on the surface."""
        if self.need_positions:
            self.require_positions()
            sites = self.drop(sites, sites["lon"].isna(), sites["unplaced"])
            sites = self.drop(sites, has_flag(sites, "borehole"), "the sensor is below the surface")
        elif self.has_positions and (lost := sites["lon"].isna()).any():
            self.flag(sites, lost, "no-position")
            why = (Skipped(s.unplaced, None, s.row or None, s.site) for s in sites[lost].itertuples())
            self.warn(Message("sites.unplaced", count=lost.sum(), why=first_names(map(SkippedRow, why))))
        self.require(sites)
        return sites.reset_index(drop=True)

    def result(self, sites: pd.DataFrame, reference: Reference, **more: Any) -> SiteValues:
        """The sites in the form that `SiteValues` promises."""
        self._check_stated_columns()
        self.flag(sites, has_flag(sites, "synthetic"), "synthetic", Message("sites.synthetic"))
        self._flag_strays(sites)
        numbers = [*VALUE_COLUMNS.values()]
        numbers += [f"{layer}_{part}" for layer in VALUE_COLUMNS for part in ("sd", "shared_sd")]
        frame = sites.reindex(columns=["site", "lon", "lat", "flags", *numbers, "cell"]).reset_index(
            drop=True
        )
        frame[numbers] = frame[numbers].astype(float)
        places = zip(frame["lon"], frame["lat"], strict=True)
        frame[POSITION_SD.name] = np.array(
            [self._position_sd_m.get(place, np.nan) for place in places], float
        )
        for layer, column in VALUE_COLUMNS.items():
            frame.loc[frame[column].isna(), [f"{layer}_sd", f"{layer}_shared_sd"]] = np.nan
        points = np.where(frame["lon"].notna(), shapely.points(frame[["lon", "lat"]].to_numpy(float)), None)
        if "curves" in more:
            more["curves"] = {site: more["curves"][site] for site in frame["site"] if site in more["curves"]}
        notices = [*(each for found in self._found for each in found.notices), *self.notices]
        return SiteValues(
            self.settings.name,
            self.settings.kind,
            reference,
            gpd.GeoDataFrame(frame, geometry=points, crs=4326),
            skipped=tuple(self.skipped),
            notices=tuple(dict.fromkeys(notices)),
            columns=self._columns,
            details=self.details,
            **more,
        )

    def _flag_strays(self, sites: pd.DataFrame) -> None:
        """One wrong digit puts a site's values on ground that nobody measured."""
        places = sites[["lon", "lat"]].dropna().drop_duplicates().astype(float)
        if not len(places):
            return
        centre = middle(*places.to_numpy().T)
        away_km = distance_km(*centre, *places.to_numpy().T)
        if (far := isolated(away_km)).any():
            message = Message("sites.stray", km=away_km[far].min(), reach_km=away_km[~far].max())
            stray = distance_km(*centre, *sites[["lon", "lat"]].to_numpy(float).T) >= away_km[far].min()
            self.flag(sites, stray, "stray-position", message)

    def _check_stated_columns(self) -> None:
        for name, header in self.settings.columns.items():
            if name not in self._asked:
                problem = f"`columns` names {name!r}, which is not read from this source"
                raise InputError(problem, suggest(name, sorted(self._asked)), self.settings.path)
            if name not in self._honoured:
                problem = f"`columns` gives {header!r} for {name}, but no such column was read"
                raise InputError(problem, "Check its spelling, or remove it.", self.settings.path)
