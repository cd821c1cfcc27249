"""report.html: the result first, then all that a reviewer needs to check it, in one file."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from microzone.messages import translate
from microzone.publish import findings, ground_account, observed, styles, wording
from microzone.publish.plotting.text import our_style
from microzone.publish.report import rows
from microzone.publish.report.figures import Figures
from microzone.publish.templating import render
from microzone.result import Layer, Result
from microzone.version import __version__


def write(result: Result, folder: Path) -> None:
    """Write the report in the project's language."""
    language = result.project.language
    with our_style(language), ThreadPoolExecutor(1) as pool:
        figures = Figures(result, pool)
        page = render(
            "report/report.html",
            result=result,
            language=language,
            version=__version__,
            translate=lambda key, **values: translate(key, language, **values),
            figures=figures,
            **_chapters(result),
            ground_account=ground_account.sentences(result),
            fitted=[layer for layer in result.layers.values() if layer.fit is not None],
            zoned=styles.zoned_layer(result),
            findings=findings,
            observed=observed,
            styles=styles,
            rows=rows,
            wording=wording,
        )
    (folder / "report.html").write_text(figures.filled(page), encoding="utf-8")


def _chapters(result: Result) -> dict[str, list[tuple[Layer, list[Layer]]]]:
    """The maps after the main one, by the section that shows them."""
    sections: dict[str, list[tuple[Layer, list[Layer]]]] = {
        "ground_maps": [],
        "scenario_maps": [],
        "other_maps": [],
    }
    for layer, insets in findings.chapters(result)[1:]:
        if layer.part_of:
            sections["ground_maps"] += [(each, []) for each in (layer, *insets)]
        else:
            sections["scenario_maps" if styles.scenarios_of(result, layer) else "other_maps"].append(
                (layer, insets)
            )
    return sections
