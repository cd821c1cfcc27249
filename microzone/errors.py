"""The errors and warnings that microzone gives its users."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from typing import Literal


class MicrozoneError(Exception):
    """Something the user can put right. The command line prints it and exits with 2."""


class InputError(MicrozoneError):
    """Bad input: what is wrong, what to do about it and, where known, the file and its row."""

    def __init__(
        self, problem: str, remedy: str = "", path: str | PathLike[str] | None = None, row: int | None = None
    ) -> None:
        super().__init__(problem, remedy, path, row)
        self.problem, self.remedy, self.path, self.row = problem, remedy, path, row

    def __str__(self) -> str:
        stop = "" if self.problem.endswith((".", "?")) else "."
        return f"{_place(self.path, self.row)}{self.problem}{stop} {self.remedy}".rstrip()


class InputErrors(InputError):
    """Several problems found in one pass, so that the user can mend them together."""

    def __init__(self, errors: Sequence[MicrozoneError]) -> None:
        super().__init__("\n".join(map(str, errors)))
        self.args = (tuple(errors),)
        self.errors = tuple(errors)

    def __str__(self) -> str:
        return self.problem


@contextmanager
def naming(path: str | PathLike[str]) -> Iterator[None]:
    """Put the file's name on the errors of code that sees only its content."""
    try:
        yield
    except InputError as error:
        if error.path is not None:
            raise
        raise InputError(error.problem, error.remedy, path, error.row) from error
    except OSError as error:
        raise InputError(error.strerror or str(error), "Check the file and its permissions.", path) from error


class MicrozoneWarning(UserWarning):
    """The base of all our warnings."""


class DataWarning(MicrozoneWarning):
    """Input was skipped, repaired or looks wrong."""


class FitWarning(MicrozoneWarning):
    """The data support the map poorly."""


class ValidityWarning(MicrozoneWarning):
    """A relation is used as a proxy, or outside the range where it is known to hold."""


Rank = Literal["check", "note"]
"""What is to be checked may make the map wrong. A note describes the data."""


@dataclass(frozen=True)
class Notice:
    """A warning as data, so that it reaches the terminal, the summary and the report in every language."""

    category: type[MicrozoneWarning]
    texts: tuple[tuple[str, str], ...]
    """Each language with its text."""
    rank: Rank = "check"
    remedies: tuple[tuple[str, str], ...] = ()
    """Each language with what the map's author can do, where the text does not say."""
    subject: str = ""
    """The layer or scenario that it is about."""
    finding: str = ""
    """The same for all notices that say one thing of several subjects."""

    def text(self, language: str) -> str:
        return dict(self.texts)[language]

    def remedy(self, language: str) -> str:
        return dict(self.remedies).get(language, "") if self.rank == "check" else ""

    @property
    def en(self) -> str:
        return self.text("en")


@dataclass(frozen=True)
class Skipped:
    """A row, site or file that could not be used. `row` counts as an editor or a spreadsheet does."""

    reason: str
    path: str | PathLike[str] | None = None
    row: int | None = None
    site: str | None = None

    def __str__(self) -> str:
        return _place(self.path, self.row) + (f"{self.site}: " if self.site else "") + self.reason


def _place(path: str | PathLike[str] | None, row: int | None) -> str:
    parts = ([] if path is None else [str(path)]) + ([] if row is None else [f"row {row}"])
    return ", ".join(parts) + ": " if parts else ""
