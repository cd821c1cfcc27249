"""The notices of the record commands, which name the records or sites that they are about."""

from collections.abc import Iterable, Sequence

from microzone.errors import DataWarning, InputError, Notice, Skipped
from microzone.formats.waveforms.grouping import partition
from microzone.messages import Message, catalogue, first_names, notice
from microzone.messages.reasons import SkippedRow


def listing(names: Iterable[str], what: Message, *, every: bool = False) -> list[Notice]:
    """A notice that names the first few, or none if there are none.

    `every` spares no name, and is for stations that will be missing from the map.
    """
    distinct = list(dict.fromkeys(names))
    if not distinct:
        return []
    if every:
        return [notice(DataWarning, "records.all_names", what=what, names=", ".join(distinct))]
    return [
        notice(DataWarning, "records.listing", what=what, count=len(distinct), names=first_names(distinct))
    ]


def flag_notices(records: Iterable[tuple[str, Sequence[str]]]) -> list[Notice]:
    """A notice for each flag that asks for a look at the record, from the records' names and flags."""
    flagged = [(f"flags.{flag}", name) for name, flags in records for flag in flags]
    groups = partition((pair for pair in flagged if pair[0] in catalogue("en")), lambda pair: pair[0])
    return [each for same in groups for each in listing((name for _, name in same), Message(same[0][0]))]


def skipped_notices(skipped: Iterable[Skipped | InputError]) -> list[Notice]:
    """Also of the files that failed, for Python's callers, who get no exit code."""
    rows = (SkippedRow(row) if isinstance(row, Skipped) else row for row in skipped)
    return [notice(DataWarning, "records.skipped", row=row) for row in rows]
