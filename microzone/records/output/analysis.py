"""What a record command returns: its table, what goes with it, and the means to draw and save them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from microzone.errors import InputError, Notice
from microzone.formats.tables.csv_output import write_csv
from microzone.overwriting import protect_inputs
from microzone.records.output import saving
from microzone.records.output.canvas import Drawing, on_axes, shown
from microzone.records.output.hv_curves import HvCurve, write_curves
from microzone.records.output.project_keys import source_heading
from microzone.settings import suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The result of a record command. Column names end in their units.

    Attributes
    ----------
    table : DataFrame
        What the command prints.
    tables : dict of DataFrame
        Further tables, such as `events`, `records` and `q`.
    findings : list of str
        What was found, in words.
    curves : list of HvCurve
        From `hv`, one for each row of the table.
    failed : list of InputError
        The files and records that could not be used.
    """

    command: str
    table: pd.DataFrame
    settings: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    findings: Sequence[str] = ()
    curves: Sequence[HvCurve] = ()
    failed: Sequence[InputError] = ()
    notices: Sequence[Notice] = ()
    drawings: Sequence[tuple[str, Drawing]] = ()
    source_kind: str | None = None
    """The kind of source that reads the table, if `keys` belong to that source."""
    keys: Sequence[str] | None = None
    inputs: Sequence[Path] = ()
    """The files that were read, which no output may replace."""

    @property
    def figures(self) -> list[str]:
        """The names that `plot` takes."""
        return [name for name, _ in self.drawings]

    def plot(self, name: str | None = None, ax: "Axes | None" = None) -> "Figure | Axes":
        """The figure of one site or record, by default the first, as the command draws it.

        With `ax`, only the figure's main panel is drawn, on those axes, and they are returned.
        """
        for each, drawing in self.drawings:
            if name in (None, each):
                return shown(drawing) if ax is None else on_axes(drawing, ax)
        raise InputError(f"There is no figure named {name!r}", suggest(str(name), self.figures))

    def project_keys(self, path: Path | None = None) -> str:
        """The lines of a project file that follow from the table, once it is saved at `path`."""
        heading = source_heading(self.source_kind, path) if self.source_kind else []
        return "\n".join([*heading, *(self.keys or ())])

    def write(self, path: str | PathLike[str]) -> None:
        """Save the table as CSV, with its settings, project keys, curves and further tables beside it."""
        out, table = Path(path), self.table
        texts = {saving.SETTINGS_SUFFIX: saving.settings_text(self.command, self.settings, self.findings)}
        if self.keys is not None:
            texts["keys.toml"] = self.project_keys(out) + "\n"
        tables = {f"{name}.csv": frame for name, frame in self.tables.items()}
        protect_inputs([out, *(saving.beside(out, end) for end in (*texts, *tables))], self.inputs)
        if out.exists() and not out.is_file():  # A pipe or a device has nothing beside it.
            write_csv(table, out)
            return
        if self.curves:
            table = table.assign(curve=write_curves(saving.beside(out, "curves"), self.curves))
        write_csv(table, out)
        for end, text in texts.items():
            saving.beside(out, end).write_text(text, encoding="utf-8", errors="replace")
        for end, frame in tables.items():
            write_csv(frame, saving.beside(out, end))

    def __repr__(self) -> str:
        return "\n".join(
            [f"<microzone.{type(self).__name__} of {self.command}>", *self.findings, repr(self.table)]
        )

    def _repr_html_(self) -> str | None:
        return self.table._repr_html_()
