"""What `build`, `demo` and `check` tell the user when they end."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from microzone.cli.console import once_each, show, show_notices, show_skipped, show_table

if TYPE_CHECKING:
    from microzone.result import Layer, Result
    from microzone.sources.common.base import SiteValues


def show_sources(sources: "Iterable[SiteValues]", rest: str | None) -> None:
    """`rest` says where all the skipped rows are listed. Without it, all are shown."""
    for source in sources:
        columns = ", ".join(f"{ours} = {theirs}" for ours, theirs in source.columns.items())
        show(_counts(source) + (f"; columns: {columns}" if columns else ""))
        show_skipped((replace(s, path=s.path and Path(s.path).name) for s in source.skipped), rest)


def show_result(result: "Result", verbose: bool = False) -> None:
    """What was used, what is to be checked, how good each layer is, and where the map is."""
    if verbose:
        show_sources(result.sources.values(), "skipped.csv lists them all")
    elif result.sources:
        show("; ".join(map(_counts, result.sources.values())) + ".")
    show_notices(each for each in result.notices if verbose or each.rank == "check")
    _show_errors(result, verbose)
    _show_damage(result)
    if any(layer.reference for layer in result.layers.values()):
        show(f"Reference ground: {result.reference.describe()}. Increments are for linear response.")
        if verbose:
            show(str(result.earthquakes))
    if not verbose and (count := len(once_each(each for each in result.notices if each.rank == "note"))):
        place = _first_written(result, "report.html") or Path("summary.json")
        show(f"{count} note{'s' * (count > 1)} on the data: see {place.name}, or add --verbose.")
    if result.folder is not None:
        page = _first_written(result, "map.html", "report.html", "sheet.pdf")
        show(f"Open {page or result.folder}", "bold green")


def _counts(source: "SiteValues") -> str:
    count = len(source.skipped)
    skipped = f", {count:,} {'entry' if count == 1 else 'entries'} skipped" if count else ""
    return f"{source.name}: {len(source.sites):,} sites used{skipped}"


def _first_written(result: "Result", *names: str) -> Path | None:
    return (
        next(filter(Path.exists, (result.folder / name for name in names)), None) if result.folder else None
    )


def _show_errors(result: "Result", verbose: bool) -> None:
    """The layers of the ground and each scenario's intensity. With `verbose`, all that have an error."""
    from microzone.publish import wording
    from microzone.sources.common.base import GROUND_PROPERTIES

    rows = [("Layer", "Expected error", "Test on sites left out")]
    for name, layer in result.layers.items():
        wanted = verbose or layer.scenario is None or name == f"intensity_{layer.scenario}"
        if wanted and name != "intensity_max" and layer.expected_error is not None:
            truth = "a measurement" if name in GROUND_PROPERTIES else "real shaking"
            error = f"{wording.spread(layer, layer.expected_error)} against {truth}"
            # The test beside it cannot see an error of the level, and would seem to contradict it.
            if layer.fit and name == "increment" and layer.fit.shared_sd > layer.expected_error / 2:
                error += f" ({wording.spread(layer, layer.fit.shared_sd)} in the level)"
            rows.append((name + " (proxy)" * layer.proxy, error, _test(result, layer)))
    show_table(rows if any(test for *_, test in rows[1:]) else [row[:2] for row in rows])


def _show_damage(result: "Result") -> None:
    from microzone.publish.wording import rough_counts

    for scenario, facts in result.scenarios.items():
        counts = [
            "{} about {damaged} of {exposed} ({low} to {high})".format(
                name, **rough_counts(*(total[key] for key in ("damaged", "low", "high", "exposed")))
            )
            for name, total in facts.get("damage", {}).items()
        ]
        if counts:
            show(f"Damaged in {scenario}, with the 90% range: {'; '.join(counts)}.")


def _test(result: "Result", layer: "Layer") -> str:
    """The score that close neighbours flatter least."""
    from microzone.publish import wording

    if layer.fit is None:
        return ""
    scores = layer.fit.blocks or layer.fit.apart or layer.fit
    error, without = (wording.spread(layer, each) for each in (scores.loo_rmse, scores.mean_rmse))
    if wording.own_pattern(result, layer, "en"):
        return f"only the pattern of {layer.fit.leading_source!r}, interpolated to {error}"
    return f"{error}, and {without} without the map"
