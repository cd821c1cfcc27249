"""The column beside the map: cautions, legend, findings and the leading districts."""

from dataclasses import dataclass

from microzone.messages import translate
from microzone.publish import findings, styles, wording
from microzone.publish.plotting.frame import Keywords
from microzone.publish.plotting.printed_map import HATCHES
from microzone.publish.plotting.text import GREY
from microzone.publish.sheet.page import Page, line_mm
from microzone.result import Layer, Result

_BODY, _SMALL, _HEADING = 9.5, 8.0, 12.0
_ROW_MM, _SWATCH_MM, _TABLE_MM = 5.6, 10.0, 90.0
_MOST_DISTRICTS = 15
_MOST_SYMBOLS = 12
_MOST_CAUTIONS = 4
_CAUTION, _CAUTION_PAPER, _RULE = "#8a3b00", "#fff3df", "#c8ccd0"


@dataclass
class Panel:
    """Written from the top down: `y` is where the next part starts."""

    page: Page
    result: Result
    layer: Layer
    left: float
    width: float
    y: float
    bottom: float

    def draw(self, symbols: dict[str, Keywords]) -> None:
        """The parts in order of need. The last ones give way when the page is full."""
        cautions = wording.cautions(self.result, self.layer, self.page.language)
        if len(cautions) > _MOST_CAUTIONS:
            cautions[_MOST_CAUTIONS - 1 :] = [self._translate("outputs.more_cautions")]
        for caution in cautions:
            height = self.page.paragraph_height(self.width - 5, caution, _BODY) + 4
            self.page.box(self.left, self.y, self.width, height, facecolor=_CAUTION_PAPER, zorder=0)
            self.page.paragraph(self.left + 2.5, self.y + 2, self.width - 5, caution, _BODY, color=_CAUTION)
            self.y += height + 2
        self._heading(wording.heading(self.layer, self.page.language))
        self._paragraph(self.layer.style.explanation.text(self.page.language), _SMALL + 0.5, color=GREY)
        self._paragraph(wording.scope(self.result, self.layer, self.page.language), _SMALL + 0.5)
        self._classes()
        self._symbols(symbols)
        self._heading(self._translate("outputs.result"))
        if self.layer.scenario is not None:
            self._paragraph(self.result.scenarios[self.layer.scenario]["summary"][self.page.language], _BODY)
        for sentence in findings.sentences(self.result, self.layer):
            self._paragraph(sentence, _BODY)
        self._ranking()

    @property
    def _right(self) -> float:
        return self.left + self.width

    @property
    def _table_right(self) -> float:
        """Numbers stay near their labels, however wide the panel."""
        return self.left + min(self.width, _TABLE_MM)

    def _translate(self, key: str, **values: object) -> str:
        return translate(key, self.page.language, **values)

    def _fits(self, height: float) -> bool:
        return self.y + height <= self.bottom

    def _heading(self, text: str) -> None:
        if self._fits(3 * line_mm(_HEADING)):
            self.y = self.page.paragraph(self.left, self.y, self.width, text, _HEADING) + 0.5
            self.page.line(self.left, self._right, self.y, color=_RULE, lw=0.6 * self.page.zoom)
            self.y += 1.5

    def _paragraph(self, text: str, size: float, color: str = styles.INK) -> None:
        if text and self._fits(self.page.paragraph_height(self.width, text, size)):
            self.y = self.page.paragraph(self.left, self.y, self.width, text, size, color=color) + 1.8

    def _swatch(self, box: tuple[float, float, float, float], colour: str, hatched: bool = False) -> None:
        self.page.box(*box, facecolor=colour, edgecolor=GREY, linewidth=0.3)
        for keywords in HATCHES if hatched else ():
            self.page.box(*box, **keywords)

    def _classes(self) -> None:
        page, rows = self.page, findings.class_rows(self.result, self.layer)
        high, low = findings.legend_ends(self.layer, page.language)
        page.text(self._table_right, self.y, self._translate("outputs.area"), _SMALL, ha="right", color=GREY)
        self.y = page.text(self.left, self.y, high, _SMALL, self.width - 12)
        height = min(_ROW_MM, 80 / len(rows))
        size = _BODY * height / _ROW_MM
        for row in rows:
            self._swatch((self.left, self.y, _SWATCH_MM, height), row.colour)
            page.text(
                self.left + _SWATCH_MM + 3, self.y + 0.4, row.label, size, self._table_right - self.left - 26
            )
            page.text(
                self._table_right, self.y + 0.4, wording.percent(row.share), size, ha="right", color=GREY
            )
            self.y += height
        self.y = page.text(self.left, self.y + 1, low, _SMALL, self.width) + 2

    def _symbols(self, symbols: dict[str, Keywords]) -> None:
        page, indent = self.page, self.left + _SWATCH_MM + 3
        if share := findings.poor_share(self.result, self.layer):
            self._swatch((self.left, self.y, _SWATCH_MM, _ROW_MM - 0.6), "white", hatched=True)
            page.text(indent, self.y, self._translate("outputs.poorly_known"), _BODY)
            page.text(self._table_right, self.y, wording.percent(share), _BODY, ha="right", color=GREY)
            self.y += _ROW_MM
        if findings.has_blanks(self.result, self.layer):
            self._swatch((self.left, self.y, _SWATCH_MM, _ROW_MM - 0.6), styles.PAPER)
            page.text(indent, self.y, self._translate("outputs.unmapped"), _BODY)
            self.y += _ROW_MM
        for label, keywords in list(symbols.items())[-_MOST_SYMBOLS:]:
            page.line(self.left, self.left + _SWATCH_MM, self.y + line_mm(_BODY) / 2, **keywords)
            page.text(indent, self.y, label, _BODY, self._right - indent)
            self.y += _ROW_MM
        self.y += 4

    def _ranking(self) -> None:
        page, style = self.page, self.layer.style
        room = int((self.bottom - self.y - 16) / _ROW_MM)
        leading = findings.leading_districts(self.result, self.layer).head(max(0, min(room, _MOST_DISTRICTS)))
        # The findings have named the first three.
        if len(leading) <= 3:
            return
        self.y += 3
        order = "outputs.lowest_districts" if style.low_is_worse else "outputs.highest_districts"
        self._heading(self._translate(order))
        rows, by = leading.to_dict("records"), wording.weighting(self.result, self.layer)
        label, beside = self._beside_the_mean(rows)
        page.text(
            self._table_right,
            self.y,
            self._translate("ranking.mean", by=by),
            _SMALL,
            44,
            ha="right",
            color=GREY,
        )
        page.text(self.left, self.y, label, _SMALL, self._table_right - self.left - 45, color=GREY)
        self.y += 5
        for place, (row, more) in enumerate(zip(rows, beside, strict=True), start=1):
            name = self._translate("outputs.named", name=row["name"], value=more) if more else row["name"]
            page.text(self.left + 5, self.y, str(place), _BODY, ha="right", color=GREY)
            page.text(self.left + 8, self.y, name, _BODY, self._table_right - self.left - 26)
            page.text(self._table_right - 6.5, self.y, style.number(row["mean"]), _BODY, ha="right")
            box = (self._table_right - 5, self.y + 0.6, 5, 3.6)
            self._swatch(box, style.colour_of(row["mean"]), row["poorly_known"])
            self.y += _ROW_MM

    def _beside_the_mean(self, rows: list[dict]) -> tuple[str, list[str]]:
        """A heading, and each district's damage or, in a ranking by area, its area in the worst classes."""
        result, layer = self.result, self.layer
        if damage := [counts for row in rows if (counts := wording.district_damage(result, layer, row))]:
            return self._translate("damage.listed"), [
                self._translate("damage.brief", **each) for each in damage
            ]
        if layer is styles.zoned_layer(result) and not result.project.weighting(layer.name):
            areas = [f"{row['worst_classes_km2']:,.1f} km²" for row in rows]
            return wording.worst_classes(layer).text(self.page.language), areas
        return "", [""] * len(rows)
