"""Why a row was skipped, in the reader's language.

A reason is English text: it travels in columns of tables, and `Skipped.reason` is public. It is translated by
finding the template in reasons.toml that it fills.
"""

import re
from dataclasses import dataclass
from functools import cache
from string import Formatter

from microzone.errors import Skipped
from microzone.messages import catalogue, translate

_ANY_TEXT = ("why", "what", "header", "file", "flags", "error")
_PATTERNS = dict.fromkeys(_ANY_TEXT, ".*?") | {"cell": "'.*'|\".*\"|…"}
"""Any other placeholder is one word or number."""


@dataclass(frozen=True)
class Reason:
    """Stays English if no template fits."""

    english: str

    def text(self, language: str) -> str:
        return self.english if language == "en" else _translated(self.english, language) or self.english


@dataclass(frozen=True)
class SkippedRow:
    """The row's place and its reason, as a value for a message."""

    skipped: Skipped

    def text(self, language: str) -> str:
        row, path = self.skipped.row, self.skipped.path
        parts = [str(path) if path else "", translate("report.row", language, row=row) if row else ""]
        where = ", ".join(filter(None, parts))
        return ": ".join(filter(None, [where, self.skipped.site, Reason(self.skipped.reason).text(language)]))


def _translated(english: str, language: str) -> str | None:
    for key, pattern in _templates().items():
        if found := pattern.fullmatch(english):
            values = found.groupdict()
            if "what" in values:
                values["what"] = Reason(values["what"]).text(language)
            if "why" in values:
                values["why"] = _translated(values["why"], language)
            if None not in values.values():
                return catalogue(language)[key].format(**values)
    return None


@cache
def _templates() -> dict[str, re.Pattern[str]]:
    def pattern(template: str) -> str:
        return "".join(
            re.escape(text) + (f"(?P<{name}>{_PATTERNS.get(name, '[^ ]+')})" if name else "")
            for text, name, _, _ in Formatter().parse(template)
        )

    own = {key: text for key, text in catalogue("en").items() if key.startswith("reasons.")}
    return {key: re.compile(pattern(text)) for key, text in own.items()}
