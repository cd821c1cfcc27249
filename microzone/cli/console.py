"""Messages and progress, all on standard error. Users' text is never read as markup."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from microzone.errors import MicrozoneWarning, Notice, Skipped
from microzone.progress import Progress, silent

_SKIPPED_SHOWN = 10


def show(message: str, style: str | None = None) -> None:
    """One message, unwrapped, so that paths can be copied and logs searched."""
    if style and sys.stderr.isatty():
        from rich.console import Console

        Console(stderr=True).print(message, style=style, markup=False, highlight=False, soft_wrap=True)
    else:
        sys.stderr.write(message + "\n")
        sys.stderr.flush()


def show_error(message: str) -> None:
    for line in message.splitlines():
        show(f"error: {line}", "red")


def show_warning(message: str) -> None:
    show(f"warning: {message}", "yellow")


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show our own Python warnings as notices are shown, without a line of source code."""
    usual = warnings.showwarning

    def shown(message: Warning | str, *details: Any, **more: Any) -> None:
        if isinstance(message, MicrozoneWarning):
            show_warning(str(message))
        else:
            usual(message, *details, **more)

    warnings.showwarning = shown
    try:
        yield
    finally:
        warnings.showwarning = usual


def show_notices(notices: Iterable[Notice]) -> None:
    """What is to be checked as warnings, and then the notes."""
    for first, *others in once_each(notices):
        also = f"Much the same holds for {', '.join(each.subject for each in others)}." if others else ""
        text = " ".join(filter(None, [first.en, first.remedy("en"), also]))
        if first.rank == "check":
            show_warning(text)
        else:
            show(f"note: {text}")


def once_each(notices: Iterable[Notice]) -> list[list[Notice]]:
    """The notices by rank, with those together that say one thing of several layers or scenarios."""
    groups: dict[tuple[str, str], list[Notice]] = {}
    for notice in sorted(dict.fromkeys(notices), key=lambda each: each.rank):
        groups.setdefault((notice.rank, notice.finding or notice.en), []).append(notice)
    return list(groups.values())


def show_table(rows: Sequence[Sequence[str]]) -> None:
    """Aligned columns under a header, with one line to a row at any width."""
    from rich.cells import cell_len, set_cell_size

    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        show("  ".join(map(set_cell_size, row, widths)).rstrip(), "bold" if row is rows[0] else None)


def show_skipped(skipped: Iterable[Skipped], rest: str | None = None) -> None:
    """Name what was skipped. With `rest`, which says where the whole list is, only the first few."""
    items = list(skipped)
    shown = items if rest is None else items[:_SKIPPED_SHOWN]
    for item in shown:
        show(f"skipped: {item}")
    if len(shown) < len(items):
        show(f"skipped: {len(items) - len(shown):,} more; {rest}")


@contextmanager
def progress_display() -> Iterator[Progress]:
    """Bars on a terminal. With MICROZONE_PROGRESS=lines, `progress: DONE/TOTAL STAGE` for a program."""
    if os.environ.get("MICROZONE_PROGRESS") == "lines":
        yield lambda stage, done, total: show(f"progress: {done}/{total} {stage}")
        return
    if not sys.stderr.isatty():
        yield silent
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    tasks: dict[str, bars.TaskID] = {}
    with bars.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as display:

        def report(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = display.add_task(stage)
            display.update(tasks[stage], completed=done, total=total, visible=done < total)

        yield report
