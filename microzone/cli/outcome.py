"""What `build`, `demo` and `check` tell the user when they end."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from microzone.cli.console import show, show_notices, show_skipped

if TYPE_CHECKING:
    from microzone.result import Result
    from microzone.sources.common.base import SiteValues


def show_sources(sources: "Iterable[SiteValues]", rest: str | None) -> None:
    """`rest` says where all the skipped rows are listed. Without it, all are shown."""
    for source in sources:
        columns = ", ".join(f"{ours} = {theirs}" for ours, theirs in source.columns.items())
        counts = f"{len(source.sites):,} sites used, {len(source.skipped):,} skipped"
        show(f"{source.name}: {counts}" + (f"; columns: {columns}" if columns else ""))
        show_skipped(source.skipped, rest)


def show_result(result: "Result") -> None:
    from microzone.publish import wording

    show_sources(result.sources.values(), "skipped.csv lists them all")
    show_notices(result.notices)
    for layer in result.layers.values():
        if layer.expected_error is not None and layer.name != "intensity_max":
            show(f"{layer.name}{' (proxy)' if layer.proxy else ''}: {wording.expected_error(layer, 'en')}")
    if any(layer.reference for layer in result.layers.values()):
        show(f"Reference ground: {result.reference.describe()}. Increments are for linear response.")
        show(str(result.earthquakes))
    if result.folder is not None:
        pages = (result.folder / name for name in ("map.html", "report.html", "sheet.pdf"))
        show(f"Open {next(filter(Path.exists, pages), result.folder)}", "bold green")
